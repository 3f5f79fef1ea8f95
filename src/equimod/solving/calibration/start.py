"""A start for the unknowns, from fitting the equilibrium's rows and the targets all at once.

A firm that is out of the market at the first guess does not answer a small change in its cost, so a search over solved
equilibria never brings it in. Here the levels start at what was observed, and are free along with the unknowns. Each
pair counts by its Fischer-Burmeister function, which is zero only where it holds, and has a slope in both of its sides.
"""

from typing import Any

import numpy as np

from equimod.compiler import internals
from equimod.compiler.record import record
from equimod.instances.instance import Instance
from equimod.numerics.arrays import Floats
from equimod.numerics.derivatives.function import Function
from equimod.numerics.sizes import MEDIUM
from equimod.numerics.verdict.rows import row_sizes
from equimod.solving.calibration.targets import Observation
from equimod.solving.sensitivity.derivatives import value_of

_EVALUATIONS = 200
_NO_BOUND = 1e6
"""Stands for the distance to a bound that is not there, in units of the variable. The function then equals the row."""


def _fischer_burmeister(a: Floats, b: Floats) -> tuple[Floats, Floats, Floats]:
    """a + b - sqrt(a^2 + b^2), which is near the lesser of the two, with its slopes in a and in b."""
    root = np.maximum(np.hypot(a, b), 1e-150)
    return a + b - root, 1 - a / root, 1 - b / root


class _AllAtOnce:
    """The residuals, in z: the free variables and then the unknowns."""

    def __init__(self, instance: Instance, unknowns: list[Any], observed: list[Observation]) -> None:
        compiled, selection = instance.compiled, instance.selection
        variables = [compiled.variables[k] for k in selection.free]
        self._count = len(variables)
        is_paired = np.arange(self._count) < len(selection.live)
        self._has_lower = is_paired & np.isfinite(instance.lower[selection.free])
        self._has_upper = is_paired & np.isfinite(instance.upper[selection.free])

        # A bound may be one of the unknowns, so the distances to the bounds are rows too.
        lower, upper, _ = internals.own_bounds(variables)
        above, below = [], []
        for variable, k, low, high in zip(variables, selection.free.tolist(), lower, upper):
            above.append((variable, _bound(low, instance.lower[k])))
            below.append((_bound(high, instance.upper[k]), variable))
        misses = [(each.expression, each.observed) for each in observed]
        rows = [*(compiled.sides[row] for row in selection.rows), *above, *below, *misses]
        recording = record(rows, [*variables, *unknowns])
        held = recording.variables[self._count + len(unknowns) :]
        self._function = Function(recording.tape.restrict(np.arange(len(rows)), np.arange(self._count + len(unknowns))))
        levels = dict(zip(compiled.identities, instance.start.tolist()))
        self._function.load(np.append(recording.inputs(), [levels.get(id(each), each.value or 0.0) for each in held]))

        levels |= {id(each.expression): each.observed for each in observed}
        self.start = np.array([*(levels[id(variable)] for variable in variables), *map(value_of, unknowns)])
        sizes = row_sizes(self._function, self.start, self._function.values(self.start))
        self._row_scales = np.where(sizes > 0, sizes, 1.0)

    def _evaluate(self, z: Floats) -> tuple[Floats, Floats]:
        """The residuals, and the weight that each of the function's rows has in its residual."""
        count = self._count
        f, above, below, misses = np.split(self._function.values(z) / self._row_scales, [count, 2 * count, 3 * count])
        inner, by_below, by_f = _fischer_burmeister(np.where(self._has_upper, below, _NO_BOUND), -f)
        pairs, by_above, by_inner = _fischer_burmeister(np.where(self._has_lower, above, _NO_BOUND), -inner)
        weights = [
            by_inner * by_f,
            by_above * self._has_lower,
            -by_inner * by_below * self._has_upper,
            np.ones(len(misses)),
        ]
        return np.append(pairs, misses), np.concatenate(weights) / self._row_scales

    def residuals(self, z: Floats) -> Floats:
        return self._evaluate(z)[0]

    def jacobian(self, z: Floats) -> Any:
        from scipy import sparse

        residuals, weights = self._evaluate(z)
        rows, columns = self._function.jacobian_pattern
        slopes = np.nan_to_num(self._function.jacobian(z) * weights[rows], posinf=0, neginf=0)
        places = np.where(rows < 3 * self._count, rows % self._count, rows - 2 * self._count)
        matrix = sparse.csr_array((slopes, (places, columns)), shape=(len(residuals), len(z)))
        return matrix.toarray() if len(z) <= MEDIUM else matrix


def _bound(written: Any, value: float) -> Any:
    """As the user wrote it if that is in parameters, and otherwise as a number. None is given as 0."""
    if not np.isfinite(value):
        return 0.0
    return value if written is None or isinstance(written, int | float) else written


def fitted_all_at_once(
    instance: Instance, unknowns: list[Any], observed: list[Observation], lower: Floats, upper: Floats
) -> tuple[Floats, Floats] | None:
    """The levels of all of the problem's variables, and the unknowns. None if the problem is not a square system."""
    from scipy.optimize import least_squares

    free = instance.selection.free
    if not (instance.selection.square and len(free)):
        return None
    system = _AllAtOnce(instance, unknowns, observed)
    if not np.isfinite(system.residuals(system.start)).all():
        return None
    bounds = np.append(np.full(len(free), -np.inf), lower), np.append(np.full(len(free), np.inf), upper)
    z = least_squares(system.residuals, system.start, system.jacobian, bounds, x_scale="jac", max_nfev=_EVALUATIONS).x
    return instance.clip(instance.expand(z)), z[len(free) :]
