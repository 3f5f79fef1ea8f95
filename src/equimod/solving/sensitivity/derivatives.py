"""The derivatives of a solution by its parameters, from the implicit function theorem.

Write the rows that bind, and the bounds that hold a variable, as g(x, p) = 0. For a square system,

    g_x dx = -g_p dp.

An optimum also keeps its Lagrangian L stationary, with multipliers y that change too:

    [ L_xx  g_x' ] [ dx ]     [ L_xp ]
    [ g_x   0    ] [ dy ] = - [ g_p  ] dp.

The parameters are recorded as further variables, z = (x, p), so that one tape gives all of these blocks.
The level of a fixed variable is a parameter too: that of the bound which holds it.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from equimod.compiler import internals
from equimod.compiler.record import record
from equimod.numerics.arrays import Floats, Mask, largest
from equimod.numerics.derivatives.function import Function
from equimod.solving.sensitivity.active_set import TIE, ActiveSet
from equimod.solving.solution import Solution

_SAME_SLOPE = 1e-3
"""A change below this share of a row's terms is none: in its slopes across a point, or in its value along a step."""
_SOUND = 1e-4
"""The error with which the factors must give back a vector of about 1, in the variables' units."""


def value_of(parameter: Any) -> float:
    """Of a mutable Param, or of a variable that is fixed, perhaps only by its bounds."""
    is_held_by_bounds = parameter.is_variable_type() and not parameter.fixed
    return float(parameter.lb if is_held_by_bounds else parameter.value)


def set_value(parameter: Any, number: float) -> None:
    if not parameter.is_variable_type():
        parameter.set_value(number)
        return
    if not parameter.fixed:
        parameter.bounds = number, number
    parameter.set_value(number, skip_validation=True)


def _probe(size: int) -> Floats:
    """Numbers near 1 that are unlikely to cancel, and are the same each time."""
    return np.random.default_rng(0).uniform(1, 2, size)


def _row_sides(solution: Solution) -> list[tuple[Any, Any]]:
    """The two sides of each row. A ranged row is set against the limit that it is nearer to."""
    instance = solution.instance
    compiled = instance.compiled
    f = solution.row_values
    sides = list(compiled.sides)
    for row in compiled.ranged:
        lower, upper = compiled.formulation.rows[row - 1].limits
        nearer_the_upper = f[row] - instance.row_lower[row] > instance.row_upper[row] - f[row]
        sides[row] = sides[row][0], upper if nearer_the_upper else lower
    return sides


def _bound_expressions(solution: Solution) -> tuple[list[Any], list[Any]]:
    """Each variable's lower and upper bound as the user wrote it, or None if no parameter can move it."""
    instance = solution.instance
    compiled = instance.compiled
    lower, upper, _ = internals.own_bounds(compiled.variables)
    for row, (low, high) in compiled.formulation.pair_bounds.items():
        k = int(np.searchsorted(compiled.pair_rows, row + 1))
        if instance.pair_lower[k] == instance.lower[k]:
            lower[k] = low
        if instance.pair_upper[k] == instance.upper[k]:
            upper[k] = high
    for k in instance.integers.tolist():
        lower[k] = upper[k] = None
    for k in instance.held_at_level:
        lower[k] = upper[k] = None
    return lower, upper


def _bound_sides(solution: Solution, held: Mask, levels: Mapping[int, Any]) -> list[tuple[Any, Any]]:
    """Each held variable with the bound that it is at. Of two that meet, that is the one that it presses on.

    Only slopes are needed, so 0 stands for any constant. `levels` has a parameter for the level of each fixed
    variable that is differentiated by, under its `id`.
    """
    instance = solution.instance
    x = solution.candidate.x
    lower, upper = _bound_expressions(solution)
    pressing_up = solution.sign * solution.marginals.by_variable < 0
    nearer_the_upper = instance.upper - x < x - instance.lower
    at_upper = np.where(instance.lower == instance.upper, pressing_up, nearer_the_upper)
    sides = []
    for k in np.flatnonzero(held):
        variable = instance.compiled.variables[k]
        bound = upper[k] if at_upper[k] else lower[k]
        sides.append((variable, levels.get(id(variable), 0 if variable.fixed or bound is None else bound)))
    return sides


class Sensitivity:
    """The equations g(z) = 0 at a solution. Matrices are SciPy's sparse arrays."""

    def __init__(self, solution: Solution, parameters: list[Any], active: ActiveSet, variable_units: Floats) -> None:
        self._solution = solution
        self._n = len(solution.candidate.x)
        self._bound_count = int(active.held.sum())

        rows = _row_sides(solution)
        levels = {id(each): internals.LooseParameter(value_of(each)) for each in parameters if each.is_variable_type()}
        parameters = [levels.get(id(each), each) for each in parameters]
        bounds = _bound_sides(solution, active.held, levels)
        recording = record([*rows, *bounds], [*solution.instance.compiled.variables, *parameters])
        self._function = Function(recording.tape)
        """The objective, every row, and then the bounds of the held variables."""
        self._function.load(recording.inputs())
        self._equations = np.append(np.flatnonzero(active.binding), len(rows) + np.arange(len(bounds)))
        """The rows of that function which make up g."""

        self._z = np.append(solution.candidate.x, [parameter.value for parameter in parameters])
        self._held = np.append(active.held, np.zeros(len(parameters), bool))
        self._units = np.append(variable_units, np.abs(self._z[self._n :]))
        self._units[self._units == 0] = 1.0
        self._jacobian = self._jacobian_at(self._z)

    def _jacobian_at(self, z: Floats) -> Any:
        """An infinite slope, as of a root at 0, does no harm in a held variable. In any other it becomes NaN."""
        from scipy import sparse

        function = self._function
        shape = function.tape.rows, len(z)
        jacobian = sparse.csr_array((function.jacobian(z), function.jacobian_pattern), shape)[self._equations]
        slopes = jacobian.data
        slopes[~np.isfinite(slopes) & ~self._held[jacobian.indices]] = np.nan
        slopes[np.isinf(slopes)] = 0.0
        return jacobian

    def is_on_a_kink(self) -> bool:
        """Whether an abs, min or max gives g other slopes on one side of the solution than on the other."""
        if not self._function.tape.has_kinks:
            return False
        nudge = TIE * self._units * _probe(len(self._z))
        jump = abs(self._jacobian_at(self._z + nudge) - self._jacobian_at(self._z - nudge))
        row_sizes = abs(self._jacobian) @ self._units
        return bool((jump @ self._units > _SAME_SLOPE * row_sizes).any())

    def _linear_system(self) -> tuple[Any, Any]:
        """The matrices on the left and on the right of the equations above."""
        from scipy import sparse

        n, z = self._n, self._z
        g_x, g_p = self._jacobian[:, :n], self._jacobian[:, n:]
        if self._solution.objective is None:
            return g_x, g_p
        weights = np.concatenate([[1.0], -self._solution.multipliers[1:], np.zeros(self._bound_count)])
        entries = np.nan_to_num(self._function.hessian(z, weights), posinf=0, neginf=0)
        hessian = sparse.csr_array((entries, self._function.hessian_pattern), (len(z), len(z)))[:n]
        left = sparse.block_array([[hessian[:, :n], g_x.T], [g_x, None]])
        right = sparse.vstack([hessian[:, n:], g_p])
        return left, right

    def _scales(self) -> tuple[Floats, Floats]:
        """Factors for the rows and for the columns of the left matrix, which bring its entries near 1."""
        row_sizes = abs(self._jacobian) @ self._units
        row_units = np.where(row_sizes > 0, row_sizes, 1.0)
        variable_units = self._units[: self._n]
        if self._solution.objective is None:
            return 1 / row_units, variable_units
        objective_unit = self._solution.checked.verdict.rows.sizes[0] or 1.0
        by_column = np.append(variable_units, objective_unit / row_units)  # the last are those of the multipliers
        return by_column / objective_unit, by_column

    def _keeps_the_rows(self, derivatives: Floats, share: Floats) -> bool:
        """Whether g still holds after the parameters move by this small share, and the variables with them.

        At a singular root, rounding leaves a slope that is not quite zero. A step along it is huge, and breaks g.
        """
        nudge = share * self._units[self._n :]
        step = np.append(derivatives @ nudge, nudge)
        if not (np.abs(step) > self._units).any():
            return True
        after = self._function.values(self._z + step)[self._equations]
        before = self._function.values(self._z)[self._equations]
        terms = abs(self._jacobian) @ np.abs(step)
        return bool((np.abs(after - before) <= _SAME_SLOPE * terms).all())

    def derivatives(self) -> Floats | None:
        """dx/dp, with the variables down and the parameters across. None if the equations do not determine it."""
        from scipy import sparse
        from scipy.sparse.linalg import splu

        left, right = self._linear_system()
        if left.shape[0] != left.shape[1]:
            return None
        by_row, by_column = self._scales()
        scaled = sparse.csc_array(sparse.diags_array(by_row) @ left @ sparse.diags_array(by_column))
        try:
            factors = splu(scaled)
        except (RuntimeError, ValueError):
            return None
        changes: Floats = -by_column[:, None] * factors.solve(by_row[:, None] * right.toarray())

        probe = _probe(scaled.shape[0])
        is_regular = largest(factors.solve(scaled @ probe) - probe) < _SOUND
        if not (is_regular and np.isfinite(changes).all()):
            return None
        derivatives = changes[: self._n]
        if not self._keeps_the_rows(derivatives, share=TIE * probe[:1]):
            return None
        return derivatives + 0.0  # which turns -0.0 into 0.0


def of_expressions(
    solution: Solution, expressions: Sequence[Any], parameters: list[Any], derivatives: Floats
) -> tuple[Floats, Floats]:
    """The values of some expressions at a solution, and their total derivatives, from the `derivatives` dx/dp."""
    compiled = solution.instance.compiled
    count = len(compiled.variables)
    outside = [k for k, each in enumerate(parameters) if id(each) not in compiled.place]
    recording = record([(each, 0) for each in expressions], [*compiled.variables, *(parameters[k] for k in outside)])
    function = Function(recording.tape)
    function.load(recording.inputs())
    z = np.append(solution.candidate.x, [each.value or 0.0 for each in recording.variables[count:]])
    moves = np.zeros((len(z), len(parameters)))
    moves[:count] = derivatives
    moves[count + np.arange(len(outside)), outside] = 1.0

    rows, columns = function.jacobian_pattern
    slopes = function.jacobian(z)[:, None]
    totals = np.zeros((len(expressions), len(parameters)))
    np.add.at(totals, rows, np.where(moves[columns] == 0, 0.0, slopes * moves[columns]))  # a slope may be infinite
    return function.values(z), totals + 0.0
