"""Lemke's method, for a small MCP whose rows are linear.

The problem is first put in the form of a linear complementarity problem (LCP):

    w = M z + q,    w >= 0,    z >= 0,    w'z = 0.

An artificial variable, times a positive covering vector, is added to q and lifts every w to zero or
more. From there each pivot brings in the complement of the variable that last left the basis, until
the artificial one leaves too, or the path ends on a ray. It ends at a solution if M is monotone or
strictly copositive, and one exists.

On the conditions of a matrix game that path is a ray at once. There one of the z takes the
artificial variable's place, which is Lemke and Howson's method.

With n pairs, columns 0 to n - 1 of the tableau are the w, the next n are the z, and column 2n is
the artificial variable.

Lemke, Management Science 11, 1965. Lemke and Howson, J. SIAM 12, 1964.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from equimod.numerics.arrays import Floats, Indices, add_up, largest
from equimod.numerics.control import Control
from equimod.numerics.mcp.pivoting import PIVOT_TOLERANCE, Tableau
from equimod.numerics.mcp.problem import Mcp

_PIVOTS_PER_VARIABLE = 60
"""A path is abandoned after this many pivots per LCP variable."""
_PIVOTS_BETWEEN_REPORTS = 50
_LAST_DIGITS = 1e-15
"""A level below this share of the largest is rounding error, and is set to zero."""
_ATTEMPTS = 8
"""The number of attempts. Each uses a new covering vector for Lemke, and a new dropped label for Lemke-Howson."""
_COVERING_RANGE = 0.1, 1.0
"""The entries of each covering vector after the first are drawn from this."""


@dataclass(frozen=True)
class _Lcp:
    """The LCP's M and q, scaled so that the largest entries of rows and columns are near 1, and the map from z to x."""

    matrix: Floats
    constants: Floats
    row_scales: Floats
    origin: Floats
    """The MCP's x where z is zero."""
    variables: Indices
    """The variable of the MCP that each z moves. The multipliers come last, and move none."""
    steps: Floats
    """How far one unit of each z moves its variable."""

    def as_x(self, z: Floats) -> Floats:
        return self.origin + add_up(self.variables, z * self.steps, len(self.origin))


def _as_lcp(mcp: Mcp) -> _Lcp:
    """Convert a linear MCP to an LCP.

    A bounded variable becomes one z, its distance from the bound. A free one becomes the difference of two.

    The upper bound of a variable that has two becomes a row, whose multiplier is one more z.
    """
    has_lower = np.isfinite(mcp.lower)
    has_upper = np.isfinite(mcp.upper)
    origin = np.where(has_lower, mcp.lower, np.where(has_upper, mcp.upper, 0.0))
    matrix = mcp.jacobian(origin).dense()
    constants = mcp.values(origin)

    rising = (has_lower | ~has_upper).nonzero()[0]
    falling = (~has_lower).nonzero()[0]
    variables = np.append(rising, falling)
    signs = np.append(np.ones(len(rising)), -np.ones(len(falling)))
    if len(falling):
        matrix = signs[:, None] * matrix[np.ix_(variables, variables)] * signs
        constants = signs * constants[variables]

    boxed = (has_lower & has_upper).nonzero()[0]
    if len(boxed):
        limits = (variables[:, None] == boxed).astype(float)
        matrix = np.block([[matrix, limits], [-limits.T, np.zeros((len(boxed), len(boxed)))]])
        constants = np.append(constants, (mcp.upper - mcp.lower)[boxed])

    row_scales, column_scales = _scales(np.abs(matrix), np.abs(constants))
    return _Lcp(
        matrix=row_scales[:, None] * matrix * column_scales,
        constants=row_scales * constants,
        row_scales=row_scales,
        origin=origin,
        variables=variables,
        steps=signs * column_scales[: len(variables)],
    )


def _reciprocals(sizes: Floats) -> Floats:
    return 1 / np.where(sizes > 0, sizes, 1.0)


def _scales(matrix: Floats, constants: Floats) -> tuple[Floats, Floats]:
    """Factors for the rows and the columns that bring these magnitudes near 1.

    The rows are first scaled by their constants. Columns, rows and columns again are then scaled in
    turn.
    """
    rows = (constants > 0) * _reciprocals(constants)
    columns = _reciprocals(rows @ matrix / len(constants))
    rows = _reciprocals(np.maximum(matrix @ columns, constants))
    columns = _reciprocals(rows @ matrix)
    return rows, columns


def _tableau(lcp: _Lcp, covering: Floats) -> Tableau:
    """The initial tableau, in which the w are basic."""
    count = len(covering)
    array = np.hstack([np.eye(count), -lcp.matrix, -covering[:, None], lcp.constants[:, None]])
    return Tableau(array, list(range(count)))


def _lift(tableau: Tableau, entering: int) -> int | None:
    """Bring `entering` into the basis at the least level that makes feasible every row that it increases.

    Returns the pivot row, or None if none of those rows is infeasible.
    """
    column = tableau.array[:, entering]
    right = tableau.array[:, -1]
    needed = np.where((column < -PIVOT_TOLERANCE) & (right < 0), right / column, 0.0)
    if not needed.any():
        return None
    row = len(needed) - 1 - int(needed[::-1].argmax())  # the last of those that tie
    tableau.pivot(row, entering)
    return row


def _follow_path(tableau: Tableau, left: int, ends: tuple[int, ...], control: Control) -> bool:
    """Do complementary pivots from a feasible basis, which `left` has just left, until one of `ends` leaves.

    `ends[0]` is basic, and wins any tie in the ratio test. Returns False if the path ends on a ray, or at the limit on
    pivots or time.
    """
    count = len(tableau.basis)
    tableau.tie_breakers = list(tableau.basis)
    end_row = tableau.basis.index(ends[0])
    for pivots in range(1, _PIVOTS_PER_VARIABLE * count):
        if left in ends:
            return True
        complement = (left + count) % (2 * count)
        row = tableau.blocking_row(complement, preferred=end_row)
        if row is None:
            break
        left = tableau.pivot(row, complement)
        control.iterations += 1
        if pivots % _PIVOTS_BETWEEN_REPORTS == 0 and not control.proceed("lemke", tableau.array[end_row, -1]):
            break
    return False


def _with_artificial_variable(lcp: _Lcp, covering: Floats, control: Control) -> Tableau | None:
    """Lemke's path. Gives the tableau of a solution, if it ends at one."""
    tableau = _tableau(lcp, covering)
    artificial = 2 * len(covering)
    left = _lift(tableau, artificial)
    if left is None:  # q has no negative entry, so z = 0 is a solution
        return tableau
    return tableau if _follow_path(tableau, left, (artificial,), control) else None


def _with_dropped_label(lcp: _Lcp, label: int, control: Control) -> Tableau | None:
    """Lemke and Howson's path, on which only the pair `label` may fail to be complementary.

    Its z enters to make one player's rows feasible, and the best reply to it does the same for the other's. Returns the
    tableau of a solution, or None. If those two pivots give no feasible basis, the LCP is not that of a game.
    """
    count = len(lcp.constants)
    tableau = _tableau(lcp, covering=np.zeros(count))
    best_reply = _lift(tableau, count + label)
    if best_reply is None:
        return None
    left = _lift(tableau, count + best_reply)
    if left is None or left == best_reply or (tableau.array[:, -1] < -PIVOT_TOLERANCE).any():
        return None
    return tableau if _follow_path(tableau, left, (count + label, label), control) else None


def _ends_of_paths(lcp: _Lcp, attempts: int, control: Control) -> Iterator[Tableau | None]:
    covering = lcp.row_scales / largest(lcp.row_scales)  # equal weights, in the user's units
    for attempt in range(min(attempts, len(covering))):
        if control.expired:
            return
        yield _with_artificial_variable(lcp, covering, control)
        yield _with_dropped_label(lcp, attempt, control)
        covering = np.random.default_rng(attempt).uniform(*_COVERING_RANGE, len(covering))


def _refined_levels(lcp: _Lcp, tableau: Tableau) -> Floats:
    """The z, after a step of iterative refinement has removed the rounding of all the pivots."""
    count = len(lcp.constants)
    levels = tableau.levels()
    errors = lcp.constants + lcp.matrix @ levels[count:-1] - levels[:count]
    basis_inverse = tableau.array[:, :count]  # these columns began as the identity
    tableau.array[:, -1] += basis_inverse @ errors
    z: Floats = tableau.levels()[count : count + len(lcp.variables)]
    return np.where(z > _LAST_DIGITS * largest(z), z, 0.0)


def lemke(mcp: Mcp, control: Control, patient: bool = True) -> Iterator[Floats]:
    """Yield the solution from each pivoting path that ends at one, exact but for rounding. No start is needed.

    Unless `patient`, only one Lemke path and one Lemke-Howson path are followed.
    """
    lcp = _as_lcp(mcp)
    attempts = _ATTEMPTS if patient else 1
    for tableau in _ends_of_paths(lcp, attempts, control):
        if tableau is not None:
            yield mcp.clip(lcp.as_x(_refined_levels(lcp, tableau)))
