"""Proof that a listing comes from another model: its levels break one of our rows or bounds, whatever was rounded.

Only levels count, since a solver's marginals may be far less exact. A row is evidence only if the listing prints every
level in it, and its slopes are finite all over the rounding. That leaves out a row in which MPSGE puts a floor under a
price of zero.
"""

from typing import NamedTuple

import numpy as np

from equimod.formats.listings.report import LEVEL, SolveReport
from equimod.numerics.arrays import Floats, add_up
from equimod.numerics.verdict.rows import ranges, row_sizes
from equimod.solving.solution import Solution
from equimod.studies.comparing.differences import overlaps

_NAMED = 5
_LEAST_ROUNDING = 1e-5
"""A level that is printed as a dot may be this large, and an integer this far from a whole number."""
_SAFETY = 2
"""For the curvature of a row across the rounding."""
_BEYOND_ANY_SOLVER = 1e-4
_SHARE_BEYOND_ANY_SOLVER = 1e-5
"""A row must be off by the first, plus the second as a share of its size."""


class PrintedLevels(NamedTuple):
    x: Floats
    """Ours stand in for those that are not printed."""
    rounding: Floats
    """NaN where none is printed."""


def printed_levels(ours: Solution, theirs: SolveReport) -> PrintedLevels:
    x = ours.candidate.x.copy()
    rounding = np.full(len(x), np.nan)
    for part in overlaps(ours.report, theirs):
        if part.kind == "VAR":
            printed = np.isfinite(part.values[:, LEVEL] + part.margins[:, LEVEL])
            places = ours.places["VAR", part.ours.name][part.rows][printed]
            x[places], rounding[places] = part.values[printed, LEVEL], part.margins[printed, LEVEL]
    return PrintedLevels(x, rounding)


def _off_bounds(ours: Solution, x: Floats, rounding: Floats) -> dict[str, float]:
    instance = ours.instance
    if instance.compiled.formulation.hooks:
        return {}  # such a problem may set bounds of its own, as for a numeraire
    gaps = np.abs(x - instance.clip(x))
    allowed = _SAFETY * rounding + _BEYOND_ANY_SOLVER + _SHARE_BEYOND_ANY_SOLVER * np.abs(x)
    return {f"the bound of {instance.compiled.variable_names[k]}": gaps[k] for k in np.flatnonzero(gaps > allowed)}


def _off_rows(ours: Solution, x: Floats, rounding: Floats) -> dict[str, float]:
    instance = ours.instance
    program = instance.whole_program()
    function = program.function
    rows, columns = function.jacobian_pattern
    width = np.nan_to_num(rounding)
    corners = (
        np.maximum(x - width, np.minimum(instance.lower, x)),
        x,
        np.minimum(x + width, np.maximum(instance.upper, x)),
    )
    slopes = np.max([np.abs(function.jacobian(each)) for each in corners], axis=0)
    values = function.values(x).copy()
    reach = add_up(rows, np.where(rounding[columns] == 0, 0.0, slopes * rounding[columns]), len(values))  # NaN spreads

    at_bounds = np.where(x - width <= instance.lower, instance.lower, x)
    low, high = ranges(program, np.where(x + width >= instance.upper, instance.upper, at_bounds))
    gaps = np.maximum(low - values, values - high)
    allowed = _SAFETY * reach + _BEYOND_ANY_SOLVER + _SHARE_BEYOND_ANY_SOLVER * row_sizes(function, x, values)
    broken = np.flatnonzero(np.isfinite(gaps) & (gaps > allowed)).tolist()
    return {instance.compiled.row_name(row): gaps[row] for row in broken}


def broken_by(ours: Solution, theirs: SolveReport) -> dict[str, float]:
    """How far off each row or bound is that their levels break. Empty if there is no proof."""
    instance = ours.instance
    x, rounding = printed_levels(ours, theirs)
    is_held = instance.lower == instance.upper
    is_data = is_held & (np.isnan(rounding) | (np.abs(x - instance.lower) <= rounding))
    x = np.where(is_data, instance.lower, x)
    rounding = np.where(is_data, 0.0, np.maximum(rounding, _LEAST_ROUNDING))
    with np.errstate(all="ignore"):
        return _off_bounds(ours, x, rounding) | _off_rows(ours, x, rounding)


def worst_lines(gaps: dict[str, float]) -> list[str]:
    worst = sorted(gaps, key=lambda name: -gaps[name])
    more = [f"  and {len(worst) - _NAMED:,} more"] if len(worst) > _NAMED else []
    return [*(f"  {name} is off by {gaps[name]:.3g}" for name in worst[:_NAMED]), *more]
