"""A mixed complementarity problem in numbers.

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
"""Stands for an infinite slope."""
LEAST_SIZE = 1e-12
"""The natural unit of a variable of which nothing else is known."""
_JUST_INSIDE = 1e-10
"""How far from a bound a slope is taken if it is infinite there, as a share of the level or of 1."""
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
        """The variables that are on a bound, with a row that presses them against it."""
        return ((x <= self.lower) & (f > 0)) | ((x >= self.upper) & (f < 0))

    def residual(self, x: Floats) -> float:
        """The largest gap in the user's units, or infinity where F is undefined."""
        f = self.values(x)
        return largest(self.gaps(x, f)) if np.isfinite(f).all() else math.inf

    def inside(self, x: Floats, margin: Floats | float) -> Floats:
        """The nearest point that is `margin` from each limit, or a quarter of the way across."""
        margin = np.minimum(margin, (self.ceiling - self.floor) / 4)
        return np.minimum(np.maximum(x, self.floor + margin), self.ceiling - margin)

    def jacobian(self, x: Floats) -> Matrix:
        """The Jacobian. A slope that is infinite at a bound, as of a root at 0, is taken just inside."""
        slopes = self.slopes(x)
        if not math.isfinite(slopes @ slopes):
            off_zero = np.where(x == 0, _JUST_INSIDE, x)
            nearby = self.inside(off_zero, margin=_JUST_INSIDE * np.maximum(1, np.abs(x)))
            slopes = np.where(np.isfinite(slopes), slopes, self.slopes(nearby))
            slopes = np.nan_to_num(slopes, nan=0.0, posinf=STEEP, neginf=-STEEP)
        return self.layout.matrix(slopes)


def derivatives(function: Function) -> tuple[Callable[[Floats], Floats], Layout]:
    """The slopes of a square function and their layout. A large one keeps its intermediates."""
    tape = function.tape
    if tape.variables <= DENSE_JACOBIAN and tape.intermediates:
        return function.jacobian, layout(*function.jacobian_pattern, tape.variables)
    return function.slopes, layout(*function.slope_pattern, tape.variables, tape.intermediates, tape.depth)


def natural_units(x: Floats, f: Floats, jacobian: Matrix, least: float = LEAST_SIZE) -> tuple[Floats, Floats]:
    """A `size` for each variable and a `row_scale` for each row, which follow the model's own units.

    A row's scale is the sum of its terms. A variable's size is its level, or else the level at
    which it would begin to matter in its rows:

        row_scale_i = |F_i| + sum over j of |J_ij| size_j
        size_j      = max(|x_j|, 1 / sum over i of (|J_ij| / row_scale_i)) + least

    Each depends on the other, so the row scales are first estimated from the levels. Dividing by
    these makes a method blind to a change of units.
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
