"""A mixed complementarity problem (MCP) as arrays and callables.

Find x in [lower, upper] such that, for each variable and the row of F that is paired with it,

    F(x) >= 0   if x is at its lower bound,
    F(x) <= 0   if x is at its upper bound,
    F(x) = 0    if x is between them.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from equimod.numerics.arrays import Floats, Mask, largest
from equimod.numerics.derivatives.function import Function
from equimod.numerics.linear_algebra.layouts import layout
from equimod.numerics.linear_algebra.matrices import Layout, Matrix
from equimod.numerics.sizes import DENSE_JACOBIAN

STEEP = 1e12
"""The finite value that replaces an infinite derivative."""
LEAST_SIZE = 1e-12
"""The default floor on a variable's scale in `natural_units`."""
_JUST_INSIDE = 1e-10
"""A derivative that is infinite at a bound is evaluated this far inside it, relative to max(1, |x|)."""
_NOT_ZERO = 1e-150
"""Added to a denominator that may be zero. Its square is still a normal double."""


@dataclass(frozen=True)
class Mcp:
    values: Callable[[Floats], Floats]
    """F."""
    slopes: Callable[[Floats], Floats]
    """The entries of its Jacobian, which `layout` makes into a matrix."""
    layout: Layout
    lower: Floats
    upper: Floats
    floor: Floats
    """Iterates stay within [floor, ceiling]. That is tighter than the bounds where a variable has limits
    that complement no row, as in a square system of equations."""
    ceiling: Floats

    def clip(self, x: Floats) -> Floats:
        return np.minimum(np.maximum(x, self.floor), self.ceiling)

    def gaps(self, x: Floats, f: Floats) -> Floats:
        """The natural residual: zero exactly where a pair holds."""
        return np.maximum(np.minimum(f, x - self.lower), x - self.upper)

    def held(self, x: Floats, f: Floats) -> Mask:
        """A mask of the strictly active bounds: x at its lower bound with F > 0, or at its upper bound with F < 0."""
        return ((x <= self.lower) & (f > 0)) | ((x >= self.upper) & (f < 0))

    def residual(self, x: Floats) -> float:
        """The largest entry of the unscaled natural residual, or infinity where F is undefined."""
        f = self.values(x)
        return largest(self.gaps(x, f)) if np.isfinite(f).all() else math.inf

    def inside(self, x: Floats, margin: Floats | float) -> Floats:
        """x moved at least `margin` inside its floor and ceiling. The margin is capped at a quarter of the range."""
        margin = np.minimum(margin, (self.ceiling - self.floor) / 4)
        return np.minimum(np.maximum(x, self.floor + margin), self.ceiling - margin)

    def jacobian(self, x: Floats) -> Matrix:
        """The Jacobian. A derivative that is infinite at a bound, as for sqrt(x) at 0, is evaluated just inside."""
        slopes = self.slopes(x)
        if not math.isfinite(slopes @ slopes):
            off_zero = np.where(x == 0, _JUST_INSIDE, x)
            nearby = self.inside(off_zero, margin=_JUST_INSIDE * np.maximum(1, np.abs(x)))
            slopes = np.where(np.isfinite(slopes), slopes, self.slopes(nearby))
            slopes = np.nan_to_num(slopes, nan=0.0, posinf=STEEP, neginf=-STEEP)
        return self.layout.matrix(slopes)


def derivatives(function: Function) -> tuple[Callable[[Floats], Floats], Layout]:
    """The callable that gives a square function's Jacobian entries, and the layout that assembles them.

    For a large function, the intermediates stay as extra rows and columns instead of being substituted out.
    """
    tape = function.tape
    if tape.variables <= DENSE_JACOBIAN and tape.intermediates:
        return function.jacobian, layout(*function.jacobian_pattern, tape.variables)
    return function.slopes, layout(*function.slope_pattern, tape.variables, tape.intermediates, tape.depth)


def natural_units(x: Floats, f: Floats, jacobian: Matrix, least: float = LEAST_SIZE) -> tuple[Floats, Floats]:
    """Scale factors at x: a `size` for each variable and a `row_scale` for each row. These are the "natural units".

    A row's scale is the sum of its terms' magnitudes. A variable's size is its level, or else the level at
    which it would begin to matter in its rows:

        row_scale_i = |F_i| + sum over j of |J_ij| size_j
        size_j      = max(|x_j|, 1 / sum over i of (|J_ij| / row_scale_i)) + least

    Each depends on the other, so the row scales are first estimated from the levels. Dividing by
    these makes a method invariant to a change of units.
    """
    level = np.abs(x)
    value = np.abs(f)
    row_scale = jacobian.absolute_dot(level) + value
    reciprocals = (row_scale > 0) / (row_scale + _NOT_ZERO)
    influence = jacobian.absolute_transposed_dot(reciprocals)
    level_that_matters = 1 / np.where(influence > 0, influence, 1.0)
    size = np.maximum(level, level_that_matters) + least
    row_scale = jacobian.absolute_dot(size) + value
    return size, np.where(row_scale > _NOT_ZERO**2, row_scale, 1.0)
