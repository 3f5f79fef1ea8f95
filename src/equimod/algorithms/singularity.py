"""Which rows and variables make an MCP singular at a point."""

from dataclasses import dataclass

import numpy as np

from equimod.algorithms.mcp import Mcp, natural_units
from equimod.numeric.arrays import NO_INDICES, Floats, Indices
from equimod.numeric.function import Function

_DENSE_LIMIT = 1200


@dataclass(frozen=True)
class Singularity:
    kind: str
    """"structure", "scale" (the variables can be multiplied by any number) or "numbers"."""
    rows: Indices
    variables: Indices


def _unmatched_side(a: Indices, b: Indices, partner_of_b: Indices, size: int) -> Indices:
    """The a that some maximum matching leaves out: all that alternating paths reach from an unmatched one."""
    reached = ~np.isin(np.arange(size), partner_of_b)
    while len(new := np.setdiff1d(partner_of_b[b[reached[a]]], np.append(np.flatnonzero(reached), -1))):
        reached[new] = True
    return np.flatnonzero(reached)


def _structural(mcp: Mcp, function: Function) -> Singularity | None:
    from scipy.sparse import csgraph, csr_array

    tape = function.tape
    size = tape.first_input
    own = np.append(np.flatnonzero(np.isfinite(mcp.lower) | np.isfinite(mcp.upper)), np.arange(tape.variables, size))
    rows, columns = (np.append(part, own).astype(np.int32) for part in function.slope_pattern)
    graph = csr_array((np.ones(len(rows)), (rows, columns)), (size, size))
    row_of = csgraph.maximum_bipartite_matching(graph, perm_type="row").astype(np.intp)
    if (row_of >= 0).all():
        return None
    column_of = np.full(size, -1)
    column_of[row_of[row_of >= 0]] = np.flatnonzero(row_of >= 0)
    a, b = rows.astype(np.intp), columns.astype(np.intp)
    surplus, lacking = _unmatched_side(a, b, row_of, size), _unmatched_side(b, a, column_of, size)
    return Singularity("structure", surplus[surplus < tape.rows], lacking[lacking < tape.variables])


def _scalable(x: Floats, f: Floats, jacobian: Floats, activity: Floats) -> Indices:
    """Two or more variables in which every row is homogeneous of degree 0 or 1, if there are such.

    By Euler's theorem J (x s) = k F, where s marks those variables and k is each row's degree.
    """
    count = len(x)
    system = jacobian * x / activity[:, None]
    # A row that does not hold may have either degree, so only the others and the bounds on k can tell.
    from scipy.optimize import linprog

    slack = np.abs(f / activity) > 1e-9
    degrees = np.diag(-f / activity)[:, slack]
    cost = np.append(-1.0 * (x > 0), np.zeros(slack.sum()))
    limits = np.column_stack([np.zeros(len(cost)), np.append(x > 0, np.ones(slack.sum()))])
    both = np.hstack([system, degrees])
    found = linprog(cost, A_ub=np.vstack([both, -both]), b_ub=np.full(2 * count, 1e-8), bounds=limits)
    if found.status or (np.abs(found.x - np.round(found.x)) > 1e-4).any():
        return NO_INDICES
    chosen = np.flatnonzero(found.x[:count] > 0.5)
    return chosen if len(chosen) > 1 else NO_INDICES


def singularity(mcp: Mcp, function: Function, x: Floats) -> Singularity | None:
    if found := _structural(mcp, function):
        return found
    if len(x) > _DENSE_LIMIT:
        return None
    f, matrix = mcp.values(x), mcp.jacobian(x)
    size, activity = natural_units(x, f, matrix)
    jacobian = np.column_stack([matrix.dot(unit) for unit in np.eye(len(x))])
    if not (np.isfinite(jacobian).all() and np.isfinite(activity).all()):
        return None
    if len(x) <= 300 and len(prices := _scalable(x, f, jacobian, activity)):
        doubled = x.copy()
        doubled[prices] *= 2
        after = mcp.values(doubled)
        if (np.minimum(np.abs(after - f), np.abs(after - 2 * f)) <= 1e-7 * activity).all():
            return Singularity("scale", NO_INDICES, prices)
    target = x - f * size / activity
    inner = np.flatnonzero((target > mcp.lower) & (target < mcp.upper))
    if not len(inner):
        return None
    left, values, right = np.linalg.svd((jacobian * size / activity[:, None])[np.ix_(inner, inner)])
    null = values < 1e-9
    if not null.any():
        return None
    weights = np.abs(left[:, null]).max(axis=1), np.abs(right[null]).max(axis=0)
    rows, variables = (inner[np.argsort(-w, kind="stable")[: (w > 0.01 * w.max()).sum()]] for w in weights)
    return Singularity("numbers", np.sort(rows), np.sort(variables))
