"""An unknown function as a sum of Chebyshev polynomials, whose coefficients make a residual zero at nodes.

Miranda and Fackler, Applied Computational Economics and Finance, 2002, chapter 6.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyomo.core as pyo
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike

from equimod.compiler import nodes
from equimod.errors import DataError, ModelError
from equimod.language.equations import Equation
from equimod.language.relations import Relation, as_relation
from equimod.language.values import value
from equimod.numeric.arrays import Floats


class Chebyshev:
    """A function on [lower, upper] with `size` coefficients, at first the constant `start`.

    Put `.coefficients` on the model, and `.equation(residual)` too. Calling it gives an expression.
    """

    def __init__(self, size: int, lower: float, upper: float, *, start: float = 0.0, doc: str = "") -> None:
        if size != int(size) or size < 1 or not -np.inf < lower < upper < np.inf:
            raise DataError(f"a basis needs one or more nodes and a finite interval, not {size} on [{lower}, {upper}]")
        self.size, self.lower, self.upper = int(size), lower, upper
        self.nodes: Floats = lower + (chebyshev.chebpts1(self.size) + 1) * (upper - lower) / 2
        self.coefficients = pyo.Var(
            range(self.size), initialize={k: start * (k == 0) for k in range(self.size)}, doc=doc
        )

    def _require_inside(self, low: float, high: float, what: str) -> None:
        slack = 1e-12 * (self.upper - self.lower)
        if not self.lower - slack <= low <= high <= self.upper + slack:
            raise ModelError(
                f"{what} is outside the interval [{self.lower:g}, {self.upper:g}] of the basis, where the function is "
                "not known. Widen the interval."
            )

    def _unit(self, x: Any) -> Any:
        return (2 * x - self.lower - self.upper) / (self.upper - self.lower)

    def __call__(self, x: Any, derivative: int = 0) -> Any:
        """The function or a derivative at a number, or at a variable whose bounds are within the interval."""
        slopes = chebyshev.chebder(np.eye(self.size), derivative, 2 / (self.upper - self.lower))
        unknowns = list(self.coefficients.values())
        if nodes.KINDS[type(x)] == nodes.NUMBER:
            self._require_inside(x, x, f"{x:g}")
            return sum(w * c for w, c in zip(chebyshev.chebval(self._unit(x), slopes).tolist(), unknowns))
        from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr

        low, high = compute_bounds_on_expr(x)
        self._require_inside(-np.inf if low is None else low, np.inf if high is None else high, f"the range of {x}")
        terms = [sum(w * c for w, c in zip(row, unknowns) if w) for row in slopes.tolist()]
        z, ahead, behind = self._unit(x), 0, 0
        for term in terms[:0:-1]:  # Clenshaw's recurrence
            ahead, behind = term + 2 * z * ahead - behind, ahead
        return terms[0] + z * ahead - behind

    def at(self, x: ArrayLike) -> Floats:
        """The values at these points, for the present coefficients."""
        points = np.asarray(x, dtype=float)
        self._require_inside(
            points.min(), points.max(), f"{points.min() if points.min() < self.lower else points.max():g}"
        )
        return np.asarray(chebyshev.chebval(self._unit(points), [value(c) for c in self.coefficients.values()]))

    def equation(self, residual: Callable[[float], Relation], doc: str = "") -> Equation:
        """The relation `residual(x)` at each node."""
        return Equation(range(self.size), rule=lambda _, k: residual(float(self.nodes[k])), doc=doc)

    def errors(self, residual: Callable[[float], Relation], x: ArrayLike) -> Floats:
        """Left minus right at these points. Off the nodes, it shows how good the approximation is."""
        relations = [as_relation(residual(point)) for point in np.asarray(x, dtype=float).tolist()]
        return np.array([value(each.left - each.right) for each in relations])
