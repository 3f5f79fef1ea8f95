"""Primal-dual path following with a line search: the method for large networks.

With slacks s and t for the lower and upper bounds, it follows the solutions of

    F(x) = s - t,    (x - lower) s = mu,    (upper - x) t = mu

as mu falls to zero, by Mehrotra's predictor and corrector. The number of steps hardly depends on
how many variables end at a bound, which is what slows Newton's method.

A nonlinear problem starts near the user's levels, since its rows may mean nothing far from them. A
linear one starts well inside its bounds with large slacks, from where the steps are long.

Wright, Primal-Dual Interior-Point Methods, SIAM, 1997, chapters 8 and 10.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from equimod.numerics.arrays import Floats, add_up, largest
from equimod.numerics.control import Control
from equimod.numerics.linear_algebra.matrices import Matrix, Solve
from equimod.numerics.mcp.problem import Mcp, natural_units

_MOST_STEPS = 200

_MARGINS = 0.1, 1e-3, 1e-6
"""How far a near start is moved off its bounds, in natural units. The first at which F is defined is used."""
_LEAST_SLACK = 0.1
"""The least initial slack of a near start, as a share of the row's scale. It is less for a distant bound."""
_FAR = 10.0
"""The distance of a far start from a variable's only bound, in multiples of the variable's scale."""

_NEAR_REGULARISATION = 1e-12
"""Added to the diagonal of the Newton system, in natural units."""
_FAR_REGULARISATION = 1e-8
"""A linear problem needs more, for its tied costs and its free variables without a slope."""
_LEAST_CENTRING = 1e-3
_MOST_CENTRING = 0.9
"""The limits on the centring parameter: the share of mu that a step aims to leave."""

_TO_THE_BOUNDARY = 0.99
"""The share of the way to the nearest bound that a step may go. It nears 1 as mu falls."""
_HALVINGS = 25
_WORSENING = 2.0
"""The factor by which a step may raise the merit."""
_SHORT_STEP = 1e-2
_MOST_SHORT_STEPS = 8
"""The method gives up after more steps than this in a row whose length is below `_SHORT_STEP`."""

_FIRST_GOAL = 1e-5
"""The error at which the first point is yielded."""
_NEXT_GOAL = 1e-2
"""Another point is yielded whenever the error falls to this share of its value at the last one."""
_LAST_GOAL = 1e-12
"""The error at which the method ends."""


class _Bounds:
    """The finite bounds, with the lower ones first. Gaps and slacks are arrays in this order."""

    def __init__(self, mcp: Mcp) -> None:
        below = np.flatnonzero(np.isfinite(mcp.lower))
        above = np.flatnonzero(np.isfinite(mcp.upper))
        self.variable = np.append(below, above)
        self.level = np.append(mcp.lower[below], mcp.upper[above])
        self.sign = np.append(np.ones(len(below)), -np.ones(len(above)))
        self._variable_count = len(mcp.lower)

    def gaps(self, x: Floats) -> Floats:
        """How far x is inside each bound."""
        return self.sign * (x[self.variable] - self.level)

    def sum_by_variable(self, values: Floats) -> Floats:
        return add_up(self.variable, values, self._variable_count)


@dataclass(frozen=True)
class _Point:
    x: Floats
    f: Floats
    gaps: Floats
    slacks: Floats


@dataclass(frozen=True)
class _Step:
    """A search direction: the changes in x, the gaps and the slacks."""

    x: Floats
    gaps: Floats
    slacks: Floats
    length: float
    """The largest step length, up to 1, that keeps the gaps and the slacks non-negative."""


def _longest_step(values: Floats, steps: Floats) -> float:
    """The ratio test: the largest share of the steps, up to 1, that takes none of the values below zero."""
    fastest_fall = float((-steps / values).max(initial=0.0))
    return 1 / max(1.0, fastest_fall)


def _near_start(mcp: Mcp, bounds: _Bounds, x: Floats) -> _Point | None:
    """x moved just off its bounds, with slacks that match its rows where their signs allow."""
    size, _ = natural_units(x, mcp.values(x), mcp.jacobian(x))
    for margin in _MARGINS:
        start = mcp.inside(x, margin * size)
        f = mcp.values(start)
        if np.isfinite(f).all():
            size, row_scale = natural_units(start, f, mcp.jacobian(start))
            gaps = bounds.gaps(start)
            nearness = np.minimum(1, size[bounds.variable] / gaps)
            least_slacks = _LEAST_SLACK * row_scale[bounds.variable] * nearness
            slacks = np.maximum(bounds.sign * f[bounds.variable], 0) + least_slacks
            return _Point(start, f, gaps, slacks)
    return None


def _far_start(mcp: Mcp, bounds: _Bounds, x: Floats, units: Floats) -> _Point:
    """A start well inside the bounds, with all products gap * slack equal, and each slack at least its row's scale."""
    half_width = (mcp.ceiling - mcp.floor) / 2
    margin = np.minimum(_FAR * np.maximum(units, np.abs(x)), half_width)
    start = np.minimum(np.maximum(x, mcp.floor + margin), mcp.ceiling - margin)
    f = mcp.values(start)
    gaps = bounds.gaps(start)
    _, row_scale = natural_units(start, f, mcp.jacobian(start))
    product = largest(gaps * row_scale[bounds.variable])
    return _Point(start, f, gaps, slacks=product / gaps)


class _Path:
    """The central path through a start, on which each product of a gap and its slack is mu times its first value.

    So mu starts at 1, whatever the units of the products.
    """

    def __init__(self, mcp: Mcp, bounds: _Bounds, start: _Point) -> None:
        self._mcp = mcp
        self._bounds = bounds
        self._first_products = start.gaps * start.slacks
        self._has_unpaired_limits = (mcp.floor > mcp.lower).any() or (mcp.ceiling < mcp.upper).any()

    def _mu(self, gaps: Floats, slacks: Floats) -> float:
        return float(np.mean(gaps * slacks / self._first_products)) if len(gaps) else 0.0

    def _merit(self, at: _Point, row_scale: Floats) -> float:
        """The root mean square of F - s + t in natural units, plus mu."""
        mismatch = at.f - self._bounds.sum_by_variable(self._bounds.sign * at.slacks)
        infeasibility = float(np.sqrt(np.mean((mismatch / row_scale) ** 2)))
        return infeasibility + self._mu(at.gaps, at.slacks)

    def _towards(self, products: Floats, at: _Point, solve: Solve, row_scale: Floats) -> _Step | None:
        """The Newton step that aims at gaps * slacks = `products`. The slacks are eliminated from its system."""
        bounds = self._bounds
        wanted_f = bounds.sum_by_variable(bounds.sign * products / at.gaps)
        step = solve((wanted_f - at.f) / row_scale)
        if step is None:
            return None
        gaps = bounds.sign * step[bounds.variable]
        slacks = (products - at.slacks * gaps) / at.gaps - at.slacks
        length = min(_longest_step(at.gaps, gaps), _longest_step(at.slacks, slacks))
        return _Step(step, gaps, slacks, length)

    def direction(self, at: _Point, solve: Solve, row_scale: Floats) -> _Step | None:
        """Mehrotra's direction: the progress of a predictor, aimed at mu = 0, sets the centring of the corrector."""
        predictor = self._towards(0 * at.gaps, at, solve, row_scale)
        if predictor is None or not len(at.gaps):
            return predictor
        length = predictor.length
        mu = self._mu(at.gaps, at.slacks)
        predicted_mu = self._mu(at.gaps + length * predictor.gaps, at.slacks + length * predictor.slacks)
        centring = np.clip(np.divide(predicted_mu, mu) ** 3, _LEAST_CENTRING, _MOST_CENTRING)
        products = centring * mu * self._first_products
        second_order = length**2 * predictor.gaps * predictor.slacks
        return self._towards(products - second_order, at, solve, row_scale)

    def _first_length(self, at: _Point, step: _Step) -> float:
        """The longest share of a step that stays strictly inside all limits."""
        length = step.length
        if self._has_unpaired_limits:
            to_floor = _longest_step(at.x - self._mcp.floor, step.x)
            to_ceiling = _longest_step(self._mcp.ceiling - at.x, -step.x)
            length = min(length, to_floor, to_ceiling)
        if length < 1 or len(at.gaps):
            kept_back = max(self._mu(at.gaps, at.slacks), _FIRST_GOAL)
            length *= max(_TO_THE_BOUNDARY, 1 - kept_back)
        return length

    def line_search(self, at: _Point, step: _Step, row_scale: Floats) -> tuple[_Point, float] | None:
        """Backtrack along a step. Returns the new point and the step length, or None if no length is acceptable."""
        length = self._first_length(at, step)
        merit = self._merit(at, row_scale)
        for _ in range(_HALVINGS):
            x = self._mcp.clip(at.x + length * step.x)
            gaps = at.gaps + length * step.gaps
            slacks = at.slacks + length * step.slacks
            trial = _Point(x, self._mcp.values(x), gaps, slacks)
            if self._merit(trial, row_scale) < _WORSENING * merit:
                return trial, length
            length /= 2
        return None


def _sizes_and_row_scales(at: _Point, jacobian: Matrix, units: Floats | None) -> tuple[Floats, Floats]:
    """The natural units, in which no variable's size is below its entry of `units`, if those are given.

    Without that floor, the scales of a degenerate pair fall to zero with its two sides, and its scaled error never
    falls.
    """
    if units is None:
        return natural_units(at.x, at.f, jacobian)
    size = np.maximum(np.abs(at.x), units)
    return size, jacobian.absolute_dot(size) + np.abs(at.f)


def interior(mcp: Mcp, x: Floats, control: Control, units: Floats | None = None) -> Iterator[Floats]:
    """Yield successively more accurate points on the path from x, where F must be defined.

    It starts near x, or far inside the bounds if it is given the variables' `units`. The caller
    polishes each point, and stops asking once one gives a solution.
    """
    bounds = _Bounds(mcp)
    if units is None:
        at = _near_start(mcp, bounds, x)
        regularisation = _NEAR_REGULARISATION
    else:
        at = _far_start(mcp, bounds, x, units)
        regularisation = _FAR_REGULARISATION
    if at is None or not (at.gaps > 0).all():
        return

    path = _Path(mcp, bounds, at)
    jacobian = mcp.jacobian(at.x)
    size, row_scale = _sizes_and_row_scales(at, jacobian, units)
    goal = _FIRST_GOAL
    short_steps = 0
    for _ in range(_MOST_STEPS):
        barrier = bounds.sum_by_variable(at.slacks / at.gaps)
        solve = jacobian.factor(barrier / row_scale + regularisation / size, 1 / row_scale)
        step = path.direction(at, solve, row_scale)
        if step is None:
            break
        found = path.line_search(at, step, row_scale)
        if found is None:
            break
        at, length = found

        jacobian = mcp.jacobian(at.x)
        size, row_scale = _sizes_and_row_scales(at, jacobian, units)
        error = largest(mcp.gaps(at.x, at.f * size / row_scale) / size)
        short_steps = short_steps + 1 if length < _SHORT_STEP else 0
        if not control.proceed("interior", error, length) or short_steps > _MOST_SHORT_STEPS:
            break
        if error < goal:
            yield at.x
            goal = _NEXT_GOAL * error
            if error < _LAST_GOAL:
                return
    yield at.x
