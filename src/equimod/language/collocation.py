"""An unknown function as a sum of Chebyshev polynomials, whose coefficients make a residual zero at nodes.

The function is f(x) = sum of c[k] T_k(z), where z is x mapped from the interval onto [-1, 1]. The nodes
are the zeros of the first polynomial that is left out, so there is one equation for each coefficient.
See Miranda and Fackler, Applied Computational Economics and Finance, 2002, chapter 6.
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
from equimod.numerics.arrays import Floats

_OVERSHOOT = 1e-12
"""How far outside the interval a point may lie, as a share of the interval's length."""


class Chebyshev:
    """A function on [lower, upper] with `size` coefficients, at first the constant `start`.

    Put `.coefficients` on the model, and `.equation(residual)` too. Calling it gives an expression.
    """

    def __init__(self, size: int, lower: float, upper: float, *, start: float = 0.0, doc: str = "") -> None:
        if size != int(size) or size < 1 or not -np.inf < lower < upper < np.inf:
            raise DataError(f"a basis needs one or more nodes and a finite interval, not {size} on [{lower}, {upper}]")
        self.size = int(size)
        self.lower = lower
        self.upper = upper
        self.nodes: Floats = lower + (chebyshev.chebpts1(self.size) + 1) * (upper - lower) / 2
        initial = {k: start if k == 0 else 0.0 for k in range(self.size)}
        self.coefficients = pyo.Var(range(self.size), initialize=initial, doc=doc)

    def _require_inside(self, low: float, high: float, what: str) -> None:
        slack = _OVERSHOOT * (self.upper - self.lower)
        if not self.lower - slack <= low <= high <= self.upper + slack:
            raise ModelError(
                f"{what} is outside the interval [{self.lower:g}, {self.upper:g}] of the basis, where the function is "
                "not known. Widen the interval."
            )

    def _standardised(self, x: Any) -> Any:
        """The point of [-1, 1] that stands for x."""
        return (2 * x - self.lower - self.upper) / (self.upper - self.lower)

    def __call__(self, x: Any, derivative: int = 0) -> Any:
        """The function or a derivative at a number, or at a variable whose bounds are within the interval."""
        # Column k is the Chebyshev series of the derivative of polynomial k.
        series = chebyshev.chebder(np.eye(self.size), derivative, 2 / (self.upper - self.lower))
        if nodes.KINDS[type(x)] == nodes.NUMBER:
            return self._at_number(x, series)
        return self._at_expression(x, series)

    def _at_number(self, x: float, series: Any) -> Any:
        self._require_inside(x, x, f"{x:g}")
        weights = chebyshev.chebval(self._standardised(x), series).tolist()
        return sum(weight * unknown for weight, unknown in zip(weights, self.coefficients.values()))

    def _at_expression(self, x: Any, series: Any) -> Any:
        """Sum the series by Clenshaw's recurrence: b[k] = terms[k] + 2 z b[k+1] - b[k+2]."""
        from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr

        low, high = compute_bounds_on_expr(x)
        low = -np.inf if low is None else low
        high = np.inf if high is None else high
        self._require_inside(low, high, f"the range of {x}")

        unknowns = list(self.coefficients.values())
        terms = [
            sum(weight * unknown for weight, unknown in zip(weights, unknowns) if weight) for weights in series.tolist()
        ]
        z = self._standardised(x)
        latest = previous = 0
        for term in reversed(terms[1:]):
            latest, previous = term + 2 * z * latest - previous, latest
        return terms[0] + z * latest - previous

    def at(self, x: ArrayLike) -> Floats:
        """The values at these points, for the present coefficients."""
        points = np.asarray(x, dtype=float)
        low, high = points.min(), points.max()
        outermost = low if low < self.lower else high
        self._require_inside(low, high, f"{outermost:g}")
        coefficients = [value(each) for each in self.coefficients.values()]
        return np.asarray(chebyshev.chebval(self._standardised(points), coefficients))

    def equation(self, residual: Callable[[float], Relation], doc: str = "") -> Equation:
        """The relation `residual(x)` at each node."""
        return Equation(range(self.size), rule=lambda _, k: residual(float(self.nodes[k])), doc=doc)

    def errors(self, residual: Callable[[float], Relation], x: ArrayLike) -> Floats:
        """Left minus right at these points. Off the nodes, it shows how good the approximation is."""
        relations = [as_relation(residual(point)) for point in np.asarray(x, dtype=float).tolist()]
        return np.array([value(each.left - each.right) for each in relations])
