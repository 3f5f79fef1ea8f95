"""Snap levels and multipliers that are within rounding error of zero, or of a bound, exactly onto it.

Residuals are relative to a row's terms. So if every term should be zero, an error of 1e-17 in a level violates the row.
The same goes for a reduced cost and its multipliers. A wrong guess at what is rounding error does no harm, since the
new point is checked again.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from equimod.numerics.arrays import Floats, Mask, largest
from equimod.numerics.optimisers.units import units_from_data
from equimod.numerics.program import Program, lifted_if_dense
from equimod.numerics.verdict.judge import Outcome, Verdict, judge

_THRESHOLDS = 1e-11, 1e-7, 1e-3
"""Relative thresholds, tried in turn. The last is for degenerate bounds, and for powers that vanish."""
_ROUNDS = 6
"""The most rounds of snapping. Fixing one row can violate another whose levels were also rounding error."""


class Cleared(NamedTuple):
    """A solution after snapping, with its verdict."""

    x: Floats
    multipliers: Floats | None
    verdict: Verdict


class _Choice(NamedTuple):
    """Masks that select levels and multipliers."""

    levels: Mask
    multipliers: Mask


def _nearest_ends(program: Program, x: Floats) -> Floats:
    """For each level, whichever of its bounds and zero is nearest."""
    ends = np.array([program.lower, program.upper, program.clip(np.zeros(len(x)))])
    nearest: Floats = ends[np.abs(ends - x).argmin(axis=0), np.arange(len(x))]
    return nearest


def _suspects(program: Program, verdict: Verdict) -> _Choice:
    """The levels and the multipliers that appear in a violated row or optimality condition."""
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
    """Masks of the levels x and multipliers y that may be rounding error, at ever larger thresholds.

    `distances` are from each level to its nearest bound or zero. Each threshold is applied relative to each entry's own
    scale, and then relative to the largest level or multiplier.
    """
    units = units_from_data(*lifted_if_dense(program, start))
    level_units = np.maximum(units.variables[: len(x)], np.abs(start))
    multiplier_units = units.multipliers[: len(y)]
    for share in _THRESHOLDS:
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
    """A solution obtained by snapping tiny entries of x and its multipliers, or None. `verdict` is that of x.

    `start` is used to estimate the scales, and `boldest` is the largest relative threshold to try. For each threshold,
    the rounds snap only entries that appear in a violated condition, except that the last snaps all tiny entries.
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
