"""Solve a small MPEC with linear constraints to proven global optimality, by branch and bound on its pairs.

Each pair's row is written with two slacks that are at least zero:

    F = below - above.

`below` may be positive only if the pair's variable z is at its lower bound l, and `above` only if z
is at its upper bound u. Without those two conditions the problem is an LP. Each node of the search
takes one more finite bound, and either holds z at it or holds its slack at zero (Bard and Moore,
SIAM J. Scientific and Statistical Computing 11, 1990).

A leader's objective often multiplies its price by a follower's quantity. At any feasible point

    z F - (l below - u above) = 0,

so any multiple of the sum of these can be added to the objective. If one multiple cancels the
products, the objective is linear after all. For tolls this is the use of strong duality by Labbe,
Marcotte and Savard, Management Science 44, 1998.
"""

import heapq
import itertools
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from equimod.numerics.arrays import Floats, largest
from equimod.numerics.certificates import Ray, checked_ray
from equimod.numerics.control import Control
from equimod.numerics.program import Program
from equimod.numerics.sizes import MEDIUM

_MOST_NODES = 20_000
_PROBES = 4
"""The number of random points, each ten times as far out, at which a linear function's gradients must agree."""
_SAME = 1e-9
"""The relative tolerance for that agreement."""
_ZERO = 1e-8
"""A side of a pair counts as zero below this times min(largest level, 1)."""
CLOSED = 1e-7
"""The relative optimality gap that counts as closed."""


@dataclass(frozen=True)
class Bounded:
    """The result of branch and bound: the best point found, if any, and a lower bound on the objective."""

    x: Floats | None
    bound: float
    nodes: int
    ray: Ray | None = None
    """The evidence of unboundedness, if the objective is unbounded on some branch."""


@dataclass(frozen=True)
class _LinearForm:
    """All rows as `slopes @ x + constants`. The objective has had `multiple` times the sum of z F added to it."""

    slopes: Floats
    constants: Floats
    multiple: float


def _slopes(program: Program, x: Floats) -> Floats:
    """The dense Jacobian, with the objective's gradient in row 0."""
    slopes = np.zeros((len(program.row_lower), len(x)))
    np.add.at(slopes, program.function.jacobian_pattern, program.function.jacobian(x))
    return slopes


def _agree(slopes: list[Floats], size: Floats) -> bool:
    return all(bool((np.abs(each - slopes[0]) <= _SAME * size).all()) for each in slopes)


def _cancelling_multiple(of_objective: list[Floats], of_products: list[Floats]) -> float | None:
    """The multiple of the products that makes the objective linear, from the gradients of both at each probe."""
    objective_change = of_objective[-1] - of_objective[0]
    products_change = of_products[-1] - of_products[0]
    squared_change = float(products_change @ products_change) or 1.0
    multiple = -float(objective_change @ products_change) / squared_change  # by least squares

    combined = [objective + multiple * products for objective, products in zip(of_objective, of_products)]
    size = np.abs(of_objective).max(axis=0) + abs(multiple) * largest(of_products[-1])
    return multiple if _agree(combined, size) else None


def _linear_form(program: Program) -> _LinearForm | None:
    """The program's linear form. None if a constraint is nonlinear, or no multiple of z'F linearises the objective."""
    pairs = program.pairs
    random = np.random.default_rng(0)
    origin = np.zeros(len(program.lower))
    probes = [random.uniform(-1, 1, len(origin)) * 10.0**k for k in range(_PROBES)]
    jacobians = [_slopes(program, x) for x in probes]
    of_constraints = [jacobian[1:] for jacobian in jacobians]
    if not (np.isfinite(jacobians).all() and _agree(of_constraints, np.abs(of_constraints[0]))):
        return None
    constants = program.function.values(origin)
    if not np.isfinite(constants).all():
        return None
    slopes = jacobians[0]
    paired = slopes[pairs.rows]

    def gradient_of_products(x: Floats) -> Floats:
        gradient: Floats = x[pairs.variables] @ paired
        gradient[pairs.variables] += paired @ x + constants[pairs.rows]
        return gradient

    multiple = _cancelling_multiple(
        of_objective=[jacobian[0] for jacobian in jacobians],
        of_products=[gradient_of_products(x) for x in probes],
    )
    if multiple is None:
        return None
    slopes[0] = _slopes(program, origin)[0] + multiple * gradient_of_products(origin)
    return _LinearForm(slopes, constants, multiple)


class _Choice(NamedTuple):
    """A branching decision on one side of a pair. A side is a finite bound together with its slack."""

    side: int
    at_bound: bool
    """Whether the variable is held at the bound. If not, the slack is held at zero."""


_Choices = tuple[_Choice, ...]


def _loaded_solver(
    matrix: Floats, constants: Floats, lower: Floats, upper: Floats, row_lower: Floats, row_upper: Floats
) -> Any:
    """HiGHS, ready to minimise row 0 of `matrix @ x + constants` with x and the other rows within their bounds."""
    import highspy
    from scipy import sparse

    rows = sparse.csc_array(matrix[1:])
    model = highspy.HighsLp()
    model.num_row_, model.num_col_ = rows.shape
    model.col_cost_ = matrix[0]
    model.offset_ = constants[0]
    model.col_lower_ = lower
    model.col_upper_ = upper
    model.row_lower_ = (row_lower - constants)[1:]
    model.row_upper_ = (row_upper - constants)[1:]
    entries: Any = model.a_matrix_
    entries.start_ = rows.indptr
    entries.index_ = rows.indices
    entries.value_ = rows.data

    solver: Any = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("presolve", "off")
    solver.passModel(model)
    return solver


class _Relaxation:
    """The LP without complementarity. Its columns are the program's variables, and then a slack for each side."""

    def __init__(self, program: Program, form: _LinearForm) -> None:
        self._program = program
        self._count = len(program.lower)
        pairs = program.pairs
        bounds = np.append(pairs.lower, pairs.upper)
        finite = np.flatnonzero(np.isfinite(bounds))
        sides = np.arange(len(finite))

        # By side:
        self._variables = np.tile(pairs.variables, 2)[finite]
        self._bounds = bounds[finite]
        self._slacks = self._count + sides
        rows = np.tile(pairs.rows, 2)[finite]
        signs = np.where(finite < len(pairs.rows), 1.0, -1.0)

        slack_columns = np.zeros((len(form.constants), len(sides)))
        slack_columns[rows, sides] = -signs
        slack_columns[0] = -form.multiple * signs * self._bounds
        matrix = np.hstack([form.slopes, slack_columns])
        row_lower = program.row_lower.copy()
        row_upper = program.row_upper.copy()
        row_lower[pairs.rows] = row_upper[pairs.rows] = 0.0
        self._lower = np.append(program.lower, np.zeros(len(sides)))
        self._upper = np.append(program.upper, np.full(len(sides), np.inf))
        self._solver = _loaded_solver(matrix, form.constants, self._lower, self._upper, row_lower, row_upper)

    def _column_bounds(self, choices: _Choices) -> tuple[Floats, Floats]:
        lower = self._lower.copy()
        upper = self._upper.copy()
        for side, at_bound in choices:
            column = self._variables[side] if at_bound else self._slacks[side]
            level = self._bounds[side] if at_bound else 0.0
            lower[column] = max(lower[column], level)
            upper[column] = min(upper[column], level)
        return lower, upper

    def solve(self, choices: _Choices) -> tuple[float, Floats | None]:
        """The least objective at a node, and the levels of all columns there.

        Where there are no levels, the objective is infinity if the node is empty, and otherwise
        minus infinity, since nothing is known to bound it.
        """
        lower, upper = self._column_bounds(choices)
        if (lower > upper).any():
            return np.inf, None
        self._solver.changeColsBounds(len(lower), np.arange(len(lower)), lower, upper)
        self._solver.run()
        status = self._solver.getModelStatus().name
        if status == "kInfeasible":
            return np.inf, None
        if status != "kOptimal":
            return -np.inf, None
        return self._solver.getInfo().objective_function_value, np.array(self._solver.getSolution().col_value)

    def ray(self, choices: _Choices, tolerance: float) -> Ray | None:
        """The unbounded ray of the LP that was just solved, if it is also a ray of the MPEC. Otherwise None."""
        levels = np.array(self._solver.getSolution().col_value)
        _, exists, direction = self._solver.getPrimalRay()
        if not exists:
            return None
        vertex = np.clip(levels, *self._column_bounds(choices))
        return checked_ray(self._program, vertex[: self._count], np.array(direction)[: self._count], tolerance)

    def side_to_branch_on(self, levels: Floats | None, choices: _Choices) -> int | None:
        """The side that most violates complementarity, if any does. Without levels, the first undecided one."""
        if levels is None:
            products = np.ones(len(self._slacks))
        else:
            gaps = np.abs(levels[self._variables] - self._bounds)
            slacks = levels[self._slacks]
            both_positive = np.minimum(gaps, slacks) > _ZERO * min(largest(levels), 1.0)
            products = gaps * slacks * both_positive
        products[[choice.side for choice in choices]] = 0.0
        return int(products.argmax()) if len(products) and products.max() > 0 else None


class _Node(NamedTuple):
    bound: float
    """The objective of its parent's LP."""
    rank: int
    """Breaks ties between nodes with the same bound, in favour of the newest."""
    choices: _Choices


class _OpenNodes:
    """The nodes that are still to be solved.

    After a branching, the child whose slack is zero comes next, since diving gives a point early.
    Once a dive ends, the node with the least bound does.
    """

    def __init__(self) -> None:
        self._heap = [_Node(bound=-np.inf, rank=0, choices=())]
        self._dive: _Node | None = None
        self._made = itertools.count()

    def __bool__(self) -> bool:
        return self._dive is not None or bool(self._heap)

    def pop(self) -> _Node:
        node = self._dive
        self._dive = None
        return heapq.heappop(self._heap) if node is None else node

    def branch(self, choices: _Choices, side: int, bound: float) -> None:
        def child(at_bound: bool) -> _Node:
            return _Node(bound, -next(self._made), (*choices, _Choice(side, at_bound)))

        self._dive = child(at_bound=False)
        heapq.heappush(self._heap, child(at_bound=True))

    def least_bound(self) -> float:
        nodes = self._heap if self._dive is None else [*self._heap, self._dive]
        return min((node.bound for node in nodes), default=np.inf)


def _cannot_beat(bound: float, best: float) -> bool:
    """Whether a node with this lower bound can be pruned, given the incumbent `best`. Never if it is infinite."""
    return bool(np.isfinite(bound)) and bound >= best - CLOSED * abs(bound)


def branch_and_bound(program: Program, control: Control) -> Bounded | None:
    """Search until the gap is closed, or the nodes or the time run out.

    Returns None if the program is too large or not a linear MPEC, or if a branch has neither a bound nor a ray.
    """
    if len(program.lower) > MEDIUM or program.function.tape.has_kinks or not program.has_objective:
        return None
    form = _linear_form(program)
    if form is None:
        return None

    relaxation = _Relaxation(program, form)
    open_nodes = _OpenNodes()
    best_objective = np.inf
    best_x = None
    solved = 0
    while open_nodes and solved < _MOST_NODES and not control.expired:
        node = open_nodes.pop()
        if _cannot_beat(node.bound, best_objective):
            continue
        objective, levels = relaxation.solve(node.choices)
        solved += 1
        control.under_way("branching", solved)
        if objective >= best_objective:
            continue

        side = relaxation.side_to_branch_on(levels, node.choices)
        if side is not None:
            open_nodes.branch(node.choices, side, bound=objective)
        elif levels is not None:
            best_objective = objective
            best_x = levels[: len(program.lower)]
        else:  # every pair is decided, and still nothing bounds the objective
            ray = relaxation.ray(node.choices, control.tolerance)
            if ray is None or not ray.unbounded:
                return None
            return Bounded(ray.x, bound=-np.inf, nodes=solved, ray=ray)
    return Bounded(best_x, bound=min(best_objective, open_nodes.least_bound()), nodes=solved)
