"""Which rows and variables make an MCP singular, for a diagnosis.

There are three tests: structural rank of the Jacobian, its numerical rank, and whether the rows are homogeneous in some
variables, as they are in prices without a numeraire.
"""

from dataclasses import dataclass

import numpy as np

from equimod.numerics.arrays import NO_INDICES, Floats, Indices, Mask
from equimod.numerics.derivatives.function import Function
from equimod.numerics.linear_algebra.matching import matched_rows
from equimod.numerics.mcp.problem import Mcp, natural_units
from equimod.numerics.sizes import QUICK_FACTORISATION

_DEPENDENT = 1e-9
"""A singular value of the scaled Jacobian below this shows a dependent row."""
_NAMED_SHARE = 0.01
"""A row or variable is reported only if its entry in a null vector exceeds this share of the largest entry."""
_NEARBY = 0.8, 1.25
"""The range of the random factors on the levels that give an arbitrary point."""
_POINTS = 3
"""The number of random points at which Euler's identity must hold."""
_WHOLE = 1e-5
"""A variable counts as homogeneous if its s in `homogeneous_variables` is within this of 1."""
_GREATEST_DEGREE = 2
"""The bound on the absolute value of a row's degree of homogeneity."""


@dataclass(frozen=True)
class Singularity:
    rows: Indices
    variables: Indices


def _unmatched_side(a: Indices, b: Indices, partner_of_b: Indices, size: int) -> Indices:
    """The nodes on one side of a bipartite graph that some maximum matching leaves out.

    The edges join a[k] to b[k], and `partner_of_b` is one such matching, with -1 for no partner.
    The nodes are those that it leaves out, and all that alternating paths reach from them.
    """
    reached = ~np.isin(np.arange(size), partner_of_b)
    while True:
        partners_of_neighbours = partner_of_b[b[reached[a]]]
        new = np.setdiff1d(partners_of_neighbours, np.append(np.flatnonzero(reached), -1))
        if not len(new):
            return np.flatnonzero(reached)
        reached[new] = True


def structural_singularity(mcp: Mcp, function: Function) -> Singularity | None:
    """The rows that are too many for their variables, and the variables that are too many for their rows.

    These are the over- and underdetermined parts of the Dulmage-Mendelsohn decomposition. A bounded
    variable can always be matched to its own row, since its bound may determine it. So can an
    intermediate.
    """
    tape = function.tape
    size = tape.first_input
    bounded = np.flatnonzero(np.isfinite(mcp.lower) | np.isfinite(mcp.upper))
    diagonal = np.append(bounded, np.arange(tape.variables, size))
    rows, columns = (np.append(places, diagonal) for places in function.slope_pattern)
    row_of = matched_rows(rows, columns, size)
    is_matched = row_of >= 0
    if is_matched.all():
        return None
    column_of = np.full(size, -1)
    column_of[row_of[is_matched]] = np.flatnonzero(is_matched)
    surplus = _unmatched_side(rows, columns, row_of, size)
    undetermined = _unmatched_side(columns, rows, column_of, size)
    return Singularity(rows=surplus[surplus < tape.rows], variables=undetermined[undetermined < tape.variables])


def _random_point_near(mcp: Mcp, x: Floats, random: np.random.Generator) -> Floats:
    """A random point with about the magnitudes of x, within the bounds."""
    return mcp.clip(np.where(x == 0, 1.0, x) * random.uniform(*_NEARBY, len(x)))


def _euler_equations(mcp: Mcp, x: Floats) -> Floats:
    """The coefficients of s and then of k in `J (x s) - k F = 0`, with each row scaled to a sum of 1."""
    equations = np.hstack([mcp.jacobian(x).dense() * x, -np.diag(mcp.values(x))])
    sizes = np.abs(equations).sum(axis=1, keepdims=True)
    return equations / np.where(sizes > 0, sizes, 1.0)


def homogeneous_variables(mcp: Mcp, x: Floats) -> Indices:
    """Variables in which every row seems to be homogeneous, for the caller to test.

    By Euler's theorem J (x s) = k F at any point, where s is 1 for those variables and 0 for the
    others, and k is each row's degree. A linear program finds the s with the greatest sum for which
    that holds at a few arbitrary points near x.
    """
    from scipy.optimize import linprog

    n = len(x)
    if n > QUICK_FACTORISATION:
        return NO_INDICES
    random = np.random.default_rng(0)
    system = np.vstack([_euler_equations(mcp, _random_point_near(mcp, x, random)) for _ in range(_POINTS)])
    if not np.isfinite(system).all():
        return NO_INDICES
    costs = np.append(-np.ones(n), np.zeros(n))
    bounds = [(0, 1)] * n + [(-_GREATEST_DEGREE, _GREATEST_DEGREE)] * n
    found = linprog(costs, A_eq=system, b_eq=np.zeros(len(system)), bounds=bounds)
    return NO_INDICES if found.x is None else np.flatnonzero(found.x[:n] > 1 - _WHOLE)


def _prominent(null_vectors: Floats) -> Mask:
    """A mask of the entries that are significant in any null vector. Each row of the argument is one vector."""
    weights = np.abs(null_vectors).max(axis=0)
    prominent: Mask = weights > _NAMED_SHARE * weights.max()
    return prominent


def dependent_rows(mcp: Mcp, x: Floats, start: Floats) -> Singularity | None:
    """The linearly dependent rows, among those whose variables are strictly between their bounds at x, or None.

    A method that fails stops where the Jacobian happens to be singular: far out, or with a variable
    on a bound that it should leave. So the rows must be dependent in all of the variables, at an
    arbitrary point near the start. The left null vectors there name the rows, and the right ones
    the variables.
    """
    inner = np.flatnonzero((x > mcp.lower) & (x < mcp.upper))
    if len(x) > QUICK_FACTORISATION or not len(inner):
        return None
    point = _random_point_near(mcp, start, np.random.default_rng(0))
    jacobian = mcp.jacobian(point)
    size, row_scale = natural_units(point, mcp.values(point), jacobian)
    scaled = (jacobian.dense() * size / row_scale[:, None])[inner]
    if not np.isfinite(scaled).all():
        return None

    left, singular_values, _ = np.linalg.svd(scaled, full_matrices=False)
    left_null_vectors = left.T[singular_values < _DEPENDENT]
    if not len(left_null_vectors):
        return None
    _, singular_values, right = np.linalg.svd(scaled[:, inner])
    right_null_vectors = right[singular_values < _DEPENDENT]
    return Singularity(rows=inner[_prominent(left_null_vectors)], variables=inner[_prominent(right_null_vectors)])
