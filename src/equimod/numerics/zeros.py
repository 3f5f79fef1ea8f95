"""Set to exactly zero, or exactly to a bound, what a method has left next to it.

A row in which every term should be zero has no size, so rounding of 1e-17 in its levels breaks it.
The same goes for a reduced cost and its multipliers. Any guess at what is rounding is safe here,
since the new point is judged afresh.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from equimod.numerics.arrays import Floats, Mask, largest
from equimod.numerics.optimisers.units import units_from_data
from equimod.numerics.program import Program, lifted_if_dense
from equimod.numerics.verdict.judge import Outcome, Verdict, judge

_NEXT_TO_NOTHING = 1e-11, 1e-7, 1e-3
"""Shares of a unit, tried in turn. The last is for where a bound and its multiplier both vanish, or a power does."""
_ROUNDS = 6
"""Clearing one row can break the next, whose levels were only rounding too."""


class Cleared(NamedTuple):
    """A solution whose rounding has been cleared."""

    x: Floats
    multipliers: Floats | None
    verdict: Verdict


class _Choice(NamedTuple):
    """Some of a point's levels and some of its multipliers."""

    levels: Mask
    multipliers: Mask


def _nearest_ends(program: Program, x: Floats) -> Floats:
    """For each level, whichever of its bounds and zero is nearest."""
    ends = np.array([program.lower, program.upper, program.clip(np.zeros(len(x)))])
    nearest: Floats = ends[np.abs(ends - x).argmin(axis=0), np.arange(len(x))]
    return nearest


def _suspects(program: Program, verdict: Verdict) -> _Choice:
    """The levels and the multipliers that appear in a broken condition."""
    function = program.function
    if verdict.optimality is None:
        pairs = program.pairs
        broken_rows = verdict.rows.broken
        levels = function.variables_in(broken_rows)
        levels[pairs.variables[broken_rows[pairs.rows]]] = True
        return _Choice(levels, multipliers=np.zeros(len(broken_rows), dtype=bool))

    # A reduced cost depends on the levels in its row of the Hessian, and the multipliers of its variable's rows.
    broken_costs, multipliers = np.split(verdict.optimality.broken, [function.tape.variables])
    own, other = function.hessian_pattern
    levels = broken_costs.copy()
    levels[other[broken_costs[own]]] = True
    rows, columns = function.jacobian_pattern
    multipliers[rows[broken_costs[columns]]] = True
    return _Choice(levels, multipliers)


def _guesses(
    program: Program, x: Floats, y: Floats, distances: Floats, start: Floats, boldest: float
) -> Iterator[_Choice]:
    """Ever bolder guesses at which of the levels x and the multipliers y are only rounding.

    `distances` are those of the levels from their nearest ends. Each share is taken first of every
    number's own unit, and then of the largest number of its kind.
    """
    units = units_from_data(*lifted_if_dense(program, start))
    level_units = np.maximum(units.variables[: len(x)], np.abs(start))
    multiplier_units = units.multipliers[: len(y)]
    for share in _NEXT_TO_NOTHING:
        if share <= boldest:
            yield _Choice(distances <= share * level_units, np.abs(y) <= share * multiplier_units)
            yield _Choice(distances <= share * largest(x), np.abs(y) <= share * largest(y))


def with_exact_zeros(
    program: Program,
    x: Floats,
    multipliers: Floats | None,
    verdict: Verdict,
    start: Floats,
    tolerance: float,
    boldest: float = 1.0,
) -> Cleared | None:
    """A solution that differs from x, whose `verdict` is given, only in what is tiny.

    `start` shows the model's units, and nothing above the share `boldest` of a unit is tiny. For
    each guess at what is tiny, the rounds clear only what appears in a broken condition, except
    that the last clears all of it.
    """
    if verdict.outcome not in (Outcome.BROKEN, Outcome.NOT_OPTIMAL):
        return None
    ends = _nearest_ends(program, x)
    given = np.zeros(len(program.row_lower)) if multipliers is None else multipliers
    for tiny in _guesses(program, x, given, np.abs(x - ends), start, boldest):
        point = x
        y = given
        latest = verdict
        for remaining in reversed(range(_ROUNDS)):
            suspects = _suspects(program, latest) if remaining else tiny
            levels_to_clear = suspects.levels & tiny.levels & (point != ends)
            multipliers_to_clear = suspects.multipliers & tiny.multipliers & (y != 0)
            if not (levels_to_clear.any() or multipliers_to_clear.any()):
                break
            point = np.where(levels_to_clear, ends, point)
            y = np.where(multipliers_to_clear, 0.0, y)
            new_multipliers = None if multipliers is None else y
            latest = judge(program, point, tolerance, multipliers=new_multipliers)
            if latest.solved:
                return Cleared(point, new_multipliers, latest)
    return None
