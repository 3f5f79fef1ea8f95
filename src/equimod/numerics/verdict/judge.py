"""The one verdict on a point.

A point is a solution if it is within its bounds, every row and pair holds against its own size
(`rows.py`), so does every condition of optimality (`optimality.py`), and it is not merely far out
on the way to a limit (`limits.py`).
"""

import enum
import math
from dataclasses import dataclass, field

import numpy as np

from equimod.numerics.arrays import NO_INDICES, Floats, Indices, largest
from equimod.numerics.program import Program
from equimod.numerics.verdict.limits import cancelling_levels, diverging_variables
from equimod.numerics.verdict.optimality import Optimality, measure_optimality
from equimod.numerics.verdict.rows import Rows, allowance, measure_rows


class Outcome(enum.Enum):
    SOLVED = enum.auto()
    UNDEFINED = enum.auto()
    """A row cannot be evaluated."""
    BROKEN = enum.auto()
    """A row, a pair or a bound does not hold, or an integer variable is no whole number."""
    NOT_OPTIMAL = enum.auto()
    """All of those hold, but the multipliers do not show an optimum."""
    LIMIT = enum.auto()
    """The point passes only because some levels are so large that rounding hides what is left."""


@dataclass(frozen=True)
class Verdict:
    outcome: Outcome
    rows: Rows
    residual: float
    """The worst gap of a row or a bound, in the user's units, or the worst error of optimality. The gap of a row
    that is too large to hold to the tolerance counts in proportion to what that row is allowed."""
    optimality: Optimality | None = None
    growing: Indices = field(default_factory=NO_INDICES.copy)
    """The levels that make the outcome a LIMIT."""

    @property
    def solved(self) -> bool:
        return self.outcome is Outcome.SOLVED

    @property
    def feasible(self) -> bool:
        return self.outcome not in (Outcome.UNDEFINED, Outcome.BROKEN)

    @property
    def exact(self) -> bool:
        """Whether it is solved with no condition of optimality excused as negligible."""
        return self.solved and (self.optimality is None or not self.optimality.inexact.any())


def natural_gaps(program: Program, x: Floats, rows: Rows) -> Floats:
    """The rows' gaps, except that a pair is off by no more than its variable is from the bound that would mend it."""
    pairs = program.pairs
    levels = x[pairs.variables]
    to_the_bound = np.where(rows.values[pairs.rows] > 0, levels - pairs.lower, pairs.upper - levels)
    paired = rows.gaps[pairs.rows]
    undefined = np.isinf(paired)
    gaps = rows.gaps.copy()
    gaps[pairs.rows] = np.where(undefined, paired, np.minimum(paired, np.abs(to_the_bound)))
    return gaps


def _residual(gaps: Floats, allowed: Floats, tolerance: float) -> float:
    """The worst gap. One that is allowed more than the tolerance is scaled down by as much."""
    leniency = np.maximum(allowed / tolerance, 1.0)
    return float((gaps / leniency).max(initial=0.0))


def _feasibility(program: Program, x: Floats, rows: Rows, tolerance: float) -> tuple[bool, float]:
    """Whether any row, bound or whole number is broken, and the worst residual among them."""
    broken = bool(rows.broken.any())
    gaps = natural_gaps(program, x, rows) if broken else rows.gaps
    residual = _residual(gaps, rows.allowed, tolerance)

    outside = np.abs(x - program.clip(x))
    if outside.any():
        allowed = allowance(np.abs(x), tolerance)
        broken |= bool((outside > allowed).any())
        residual = max(_residual(outside, allowed, tolerance), residual)

    if len(program.integers):
        levels = x[program.integers]
        fraction = largest(levels - np.round(levels))
        broken |= fraction > tolerance
        residual = max(fraction, residual)
    return broken, residual


def judge(
    program: Program,
    x: Floats,
    tolerance: float,
    *,
    multipliers: Floats | None = None,
    values: Floats | None = None,
    isolated: bool = False,
) -> Verdict:
    """Whether x solves the program. Optimality is judged only if there are `multipliers`.

    `values` are the rows at x by the user's own expressions. A point is `isolated` if Newton's
    method has converged to it with a regular Jacobian, which proves that it is no limit.
    """
    rows = measure_rows(program, x, tolerance, values)
    broken, residual = _feasibility(program, x, rows, tolerance)
    if not math.isfinite(residual):
        return Verdict(Outcome.UNDEFINED, rows, np.inf)
    if broken:
        return Verdict(Outcome.BROKEN, rows, residual)

    optimality = None
    if multipliers is not None:
        optimality = measure_optimality(program, x, multipliers, rows, tolerance)
        residual = max(residual, optimality.residual)
        if optimality.broken.any():
            return Verdict(Outcome.NOT_OPTIMAL, rows, residual, optimality)

    growing = cancelling_levels(program, x, rows, tolerance)
    if not (isolated or len(growing)):
        growing = diverging_variables(program, x, rows, optimising=multipliers is not None)
    if len(growing):
        return Verdict(Outcome.LIMIT, rows, residual, optimality, growing)
    return Verdict(Outcome.SOLVED, rows, residual, optimality)
