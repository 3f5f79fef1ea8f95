"""Find a solution of an MCP within given intervals for its variables and rows, such as rounded figures imply.

The intervals are narrow enough to fix the active side of each pair, and for the rows to be almost linear across them.
That leaves a short sequence of linear programs that minimise the rows' violations.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from equimod.numerics.arrays import Floats, Mask, largest
from equimod.numerics.mcp.problem import Mcp

_ZERO = 1e-5
"""A row within this of zero counts as zero, in the user's units."""
_ON_THE_BOUND = _ZERO / 5
"""A level whose whole box is within this of a bound is on it."""
_STEPS = 6
"""The limit on the number of linear programs."""
_NO_MOVE = 1e-12
"""A step shorter than this ends the sequence."""
_COST_OF_MOVING = 1e-5
"""The cost of moving a known level, against 1 for violating a row. It only breaks ties between steps."""
_COST_OF_SLACK = 1e-3
"""The cost of a miss that is allowed. Without one, rows that could hold exactly would miss too."""
_LP_UNIT = 1e-4
"""The unit of the linear programs' variables, so that the solver's tolerances are far below ours."""
_SECONDS_FOR_A_STEP = 20.0


@dataclass(frozen=True)
class Box:
    """An interval for each entry of a vector, infinite where nothing is known."""

    low: Floats
    high: Floats

    @staticmethod
    def whole(size: int) -> "Box":
        return Box(np.full(size, -np.inf), np.full(size, np.inf))

    @property
    def known(self) -> Mask:
        return np.isfinite(self.low)

    def narrow(self, places: Any, centres: Floats, margins: Floats) -> None:
        """Intersect the intervals at `places` with centres +- margins. If disjoint, keep the nearest old endpoint."""
        low = self.low[places]
        high = self.high[places]
        new_low = np.clip(centres - margins, low, high)
        new_high = np.clip(centres + margins, low, high)
        self.low[places] = new_low
        self.high[places] = new_high

    def centre(self, otherwise: Floats) -> Floats:
        return np.where(self.known, (self.low + self.high) / 2, otherwise)


@dataclass(frozen=True)
class Attempt:
    z: Floats
    misses: Floats
    """The violation of each pair at `z`, the best point in the box."""
    gave_up: bool
    """Whether a linear program failed or ran out of time. Then `z` is not the best point, and `misses` show nothing."""


def _misses(mcp: Mcp, z: Floats, f: Floats, rows: Box) -> Floats:
    """For each row, the larger of its distance outside its interval and its absolute natural residual."""
    outside = np.maximum(rows.low - f, f - rows.high)
    return np.maximum(outside, np.abs(mcp.gaps(z, f)))


def _with_sides_chosen(mcp: Mcp, levels: Box, rows: Box) -> tuple[Box, Box]:
    """Choose the active set. Returns the intervals that it implies for the levels and for the rows.

    A variable is at a bound if its box reaches the bound, and either its row is clearly not zero or
    the box reaches hardly further.
    """
    reaches_lower = (levels.low <= mcp.lower) & np.isfinite(mcp.lower)
    reaches_upper = (levels.high >= mcp.upper) & np.isfinite(mcp.upper)
    at_lower = reaches_lower & ((rows.low > _ZERO) | (levels.high <= mcp.lower + _ON_THE_BOUND))
    at_upper = reaches_upper & ((rows.high < -_ZERO) | (levels.low >= mcp.upper - _ON_THE_BOUND))

    at_bound = at_lower | at_upper
    bound = np.where(at_lower, mcp.lower, mcp.upper)
    chosen_levels = Box(np.where(at_bound, bound, levels.low), np.where(at_bound, bound, levels.high))
    signs_of_rows = Box(np.where(at_upper, -np.inf, 0.0), np.where(at_lower, np.inf, 0.0))
    return chosen_levels, signs_of_rows


def _inequalities(jacobian: Any, f: Floats, boxes: list[Box]) -> tuple[Any, Floats]:
    """The A and b for which `A d <= b` says that `f + jacobian @ d` is in all of the boxes."""
    from scipy import sparse

    limits = [(1, box.high) for box in boxes] + [(-1, box.low) for box in boxes]
    blocks = []
    rights = []
    for sign, limit in limits:
        finite = np.flatnonzero(np.isfinite(limit))
        blocks.append(sign * jacobian[finite])
        rights.append(sign * (limit - f)[finite])
    return sparse.vstack(blocks), np.concatenate(rights)


def _step(jacobian: Any, f: Floats, targets: list[Box], slack: Floats, moves: Box, costs: Floats) -> Floats | None:
    """The step within `moves` that least violates `targets` in the linearised rows, or None if the LP fails.

    With the move written as `up - down`, the linear program is to minimise

        costs (up + down) + sum(misses),    where    A (up - down) - misses <= b.

    With any `slack`, only what is beyond it counts in full.
    """
    from scipy import optimize, sparse

    rows, right = _inequalities(jacobian, f, targets)
    weights = np.ones(len(right))
    if slack.any():
        _, wider = _inequalities(jacobian, f, [Box(each.low - slack, each.high + slack) for each in targets])
        rows, right = sparse.vstack([rows, rows]), np.append(right, wider)
        weights = np.append(_COST_OF_SLACK * weights, weights)
    count = len(right)
    lower = np.concatenate([np.maximum(moves.low, 0), np.maximum(-moves.high, 0), np.zeros(count)])
    upper = np.concatenate([np.maximum(moves.high, 0), np.maximum(-moves.low, 0), np.full(count, np.inf)])
    matrix: Any = sparse.hstack([rows, -rows, -sparse.identity(count)])
    found = optimize.linprog(
        np.concatenate([costs, costs, weights]),
        A_ub=matrix,
        b_ub=right / _LP_UNIT,
        bounds=np.column_stack([lower, upper]) / _LP_UNIT,
        options={"time_limit": _SECONDS_FOR_A_STEP},
    )
    if found.x is None or not found.success:
        return None
    up = found.x[: len(f)]
    down = found.x[len(f) : 2 * len(f)]
    return _LP_UNIT * (up - down)


def solution_in_box(
    mcp: Mcp, jacobian: Callable[[Floats], Any], guess: Floats, levels: Box, rows: Box, slack: Floats
) -> Attempt:
    """The point in the box of `levels` that comes nearest to solving the MCP with its rows in the box of `rows`.

    `guess` stands in where a level is not known, and `jacobian` gives a sparse array. Each row may miss by its `slack`.
    """
    z = mcp.clip(levels.centre(guess))
    f = mcp.values(z)
    allowed = Box(mcp.clip(levels.low), mcp.clip(levels.high))
    widths = np.where(levels.known, allowed.high - allowed.low, 0.0)
    rounding = abs(jacobian(z)) @ (widths / 2) + _ZERO  # how far each row can move from the centre

    likely_rows = Box(np.where(rows.known, rows.low, f - rounding), np.where(rows.known, rows.high, f + rounding))
    allowed, signs_of_rows = _with_sides_chosen(mcp, allowed, likely_rows)
    z = np.clip(z, allowed.low, allowed.high)
    gave_up = False
    for _ in range(_STEPS):
        f = mcp.values(z)
        if not np.isfinite(f).all():
            break
        slopes = jacobian(z)
        influence = np.minimum(abs(slopes).sum(axis=0), 1.0)
        costs = np.where(levels.known, _COST_OF_MOVING * influence, 0.0)
        moves = Box(allowed.low - z, allowed.high - z)
        step = _step(slopes, f, [signs_of_rows, rows], slack, moves, costs)
        gave_up = step is None
        if step is None or largest(step) < _NO_MOVE:
            break
        z = np.clip(z + step, allowed.low, allowed.high)

    misses = _misses(mcp, z, mcp.values(z), rows)
    return Attempt(z, np.nan_to_num(misses, nan=np.inf), gave_up)
