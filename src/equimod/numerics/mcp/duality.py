"""Solve a linear MCP as a linear program, if its rows are the KKT conditions of one.

A competitive market with constant costs is such a problem. Its variables fall into quantities x and
prices y, and with a suitable weight for each row, the rows are

    c - A'y   for x,          A x - b   for y.

These are the conditions of: minimise c x, with A x = b. A bound on a price lets its row be violated,
at that price. The simplex method has no trouble with tied costs, which leave Newton's method with
singular Jacobians.
"""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from equimod.numerics.arrays import NO_INDICES, Floats, Indices, Mask, add_up
from equimod.numerics.control import Control
from equimod.numerics.derivatives.function import Function
from equimod.numerics.derivatives.shapes import LINEAR
from equimod.numerics.derivatives.tape import Tape
from equimod.numerics.mcp.problem import Mcp
from equimod.numerics.optimisers.highs import highs
from equimod.numerics.optimisers.optimiser import Optimum, Stop
from equimod.numerics.optimisers.units import units_from_data
from equimod.numerics.program import Program

_SAME = 1e-9
"""The relative tolerance in the test for skew symmetry."""


def _spanning_forest(matrix: Any, component: Indices) -> tuple[Any, Any]:
    """A spanning forest of the matrix's graph: the non-root nodes in breadth-first order, and their parents.

    An extra node is joined to the root of each component, so that a single search finds all the trees.
    """
    size = len(component)
    _, firsts = np.unique(component, return_index=True)
    root = sparse.csr_array((np.ones(len(firsts)), (np.zeros_like(firsts), firsts)), shape=(1, size))
    graph = sparse.block_array([[abs(matrix), sparse.csr_array((size, 1))], [root, None]], format="csr")
    order, parents = csgraph.breadth_first_order(graph, size)
    children = order[1 + len(firsts) :]
    return children, parents[children]


def _along_trees(matrix: Any, component: Indices) -> tuple[Floats, Floats]:
    """Row weights that make the matrix skew-symmetric on a spanning forest, and a 2-colouring of it by 1 and -1."""
    children, parents = _spanning_forest(matrix, component)
    ratios = -matrix[parents, children] / matrix[children, parents]
    weights = [1.0] * len(component)
    sides = [1.0] * len(component)
    for child, parent, ratio in zip(children.tolist(), parents.tolist(), ratios.tolist()):
        weights[child] = weights[parent] * ratio
        sides[child] = -sides[parent]
    return np.array(weights), np.array(sides)


def _weights_and_prices(matrix: Any, bounded: Mask) -> tuple[Floats, Mask] | None:
    """Row weights that make the matrix skew-symmetric, and a mask of the prices. None if no such weights exist.

    A spanning forest of the matrix's graph leaves only one choice of each, up to signs, which is
    then tested on all entries.
    """
    pattern = matrix != 0
    has_symmetric_pattern = (pattern != pattern.T).nnz == 0
    if matrix.diagonal().any() or not has_symmetric_pattern or not matrix.nnz:
        return None
    count, labels = csgraph.connected_components(pattern)
    component = labels.astype(np.intp)
    weights, sides = _along_trees(matrix, component)

    def sign_of_majority(votes: Floats) -> Indices:
        """For each variable, the sign of the sum of `votes` over its connected component."""
        return np.where(add_up(component, votes, count) < 0, -1, 1)[component]

    # In each component, the rows of bounded variables must keep their direction, and the smaller side is the prices.
    weights *= sign_of_majority(np.sign(weights) * bounded)
    sides *= sign_of_majority(sides)

    entries = matrix.tocoo()
    weighted = weights[entries.row] * entries.data
    mirrored = weights[entries.col] * matrix[entries.col, entries.row]
    is_skew = (np.abs(weighted + mirrored) <= _SAME * np.abs(weighted)).all()
    is_bipartite = (sides[entries.row] != sides[entries.col]).all()
    reverses_an_inequality = (weights[bounded] <= 0).any()
    if not is_skew or not is_bipartite or reverses_an_inequality:
        return None
    return weights, sides < 0


def _program(mcp: Mcp, matrix: Any, constants: Floats, is_price: Mask) -> Program:
    """The linear program of an MCP whose weighted rows are `matrix @ x + constants`.

    It has a row for each price. Its variables are the quantities, then a shortfall for each price
    with a ceiling, and then a surplus for each price with a floor.
    """
    uses = matrix[is_price][:, ~is_price].tocoo()
    needs = -constants[is_price]
    floors = mcp.lower[is_price]
    ceilings = mcp.upper[is_price]
    with_ceiling = np.flatnonzero(np.isfinite(ceilings))
    with_floor = np.flatnonzero(np.isfinite(floors))
    costs = np.concatenate([constants[~is_price], ceilings[with_ceiling], -floors[with_floor]])
    columns = np.arange(len(costs))
    misses = columns[uses.shape[1] :]
    shortfalls, surpluses = np.split(misses, [len(with_ceiling)])

    tape = Tape(len(costs), 1 + len(needs), 1, NO_INDICES, ())
    tape = tape.add(LINEAR, np.zeros_like(columns), [columns], costs)
    tape = tape.add(LINEAR, 1 + uses.row, [uses.col], uses.data)
    tape = tape.add(LINEAR, 1 + with_ceiling, [shortfalls])
    tape = tape.add(LINEAR, 1 + with_floor, [surpluses], -1.0)
    function = Function(tape)
    function.load(np.ones(1))
    return Program(
        function,
        lower=np.append(mcp.lower[~is_price], np.zeros(len(misses))),
        upper=np.append(mcp.upper[~is_price], np.full(len(misses), np.inf)),
        row_lower=np.append(-np.inf, needs),
        row_upper=np.append(np.inf, needs),
    )


def _optimum(program: Program, control: Control) -> Optimum:
    """Solve the LP with HiGHS, scaling it first if it is badly scaled."""
    start = program.clip(np.zeros(len(program.lower)))
    units = units_from_data(program, start)
    if units.are_ordinary:
        return highs(program, start, control)
    return units.restored(highs(units.applied_to(program), start / units.variables, control))


def as_linear_program(mcp: Mcp, function: Function, control: Control) -> Floats | None:
    """Solve an MCP with these linear rows as an LP. None if they are no LP's KKT conditions, or no optimum is found."""
    size = len(mcp.lower)
    origin = np.zeros(size)
    matrix = sparse.csr_array((function.jacobian(origin), function.jacobian_pattern), shape=(size, size))
    matrix.eliminate_zeros()
    found = _weights_and_prices(matrix, bounded=np.isfinite(mcp.lower) | np.isfinite(mcp.upper))
    if found is None:
        return None
    weights, is_price = found
    program = _program(mcp, sparse.diags_array(weights) @ matrix, weights * function.values(origin), is_price)

    optimum = _optimum(program, control)
    if optimum.stop is not Stop.CONVERGED:
        return None
    x = np.zeros(size)
    x[~is_price] = optimum.x[: np.count_nonzero(~is_price)]
    x[is_price] = optimum.multipliers[1:]
    return mcp.clip(x)
