"""Active-set Newton steps: the last phase of every method, and the first try from a good start.

This is Newton's method on the natural residual

    r(x) = max(min(F(x), x - lower), x - upper),

which is zero exactly at a solution. Each step guesses that a variable is at a bound if that bound
gives its entry of r, puts it there exactly, and solves the linearised rows of the others. It takes
full steps only, and stops as soon as they fail to help. Where the solution is not unique the
Jacobian is singular, and a damped least-squares step takes the place of Newton's.

Errors and step lengths are scaled by `natural_units`, unless stated otherwise.

Hintermueller, Ito and Kunisch, SIAM J. Optimization 13, 2002.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from equimod.numerics.arrays import Floats, Mask, largest
from equimod.numerics.control import Control
from equimod.numerics.linear_algebra.matrices import Matrix, Solve
from equimod.numerics.mcp.problem import LEAST_SIZE, Mcp, natural_units
from equimod.numerics.sizes import LARGE

SMALL_STEP = 1e-6
"""After a Newton step this short, the next would be no larger than rounding error."""
NEAR = 1e-3
"""Below this error a point is near a solution, and worth finishing by rescaling or by rounding to exact zeros."""
_CONVERGED = 1e-11
"""The error at which a point is offered as a solution without further tries."""
_GOAL = 1e-10
"""The target for the unscaled residual. Rows with large terms may be unable to reach it."""
_MACHINE_ERROR = 1e-15
"""An error that no step can reduce."""

_MOST_STEPS = 80
_PROGRESS = 0.9
"""A step helps if it leaves less than this share of the least error so far."""
_SETBACKS = 2
"""How many consecutive steps may raise the error, as they can while the active set is still changing."""
_SETBACKS_IF_LARGE = 1
_WORTH_A_LARGE_STEP = 0.05
"""Above this error a large problem is not polished: steps are expensive, and the active set is probably wrong."""

_SINGULAR = 1e4
"""Near a solution, a step longer than this times sqrt(error) is taken to mean a singular Jacobian."""
_WORTH_DAMPING = 1e-2
"""The error below which damped steps are tried once Newton's have failed. It is also the most damping."""
_LEAST_DAMPING = 1e-9

_NEW_UNITS_AFTER = 0.2
"""After a step longer than this, the scales are recomputed."""
_FEW_STEPS = 3
"""After more steps than this, the scales are recomputed however short the steps are."""
_NO_LEAST_SIZE = 1e-140
"""A floor on a variable's scale that only prevents division by zero."""


@dataclass(frozen=True)
class Polished:
    x: Floats
    error: float
    """The largest entry of the scaled natural residual."""
    isolated: bool = False
    """Whether Newton's method converged as it does at a solution with a regular Jacobian."""


@dataclass(frozen=True)
class _Iterate:
    """A point, measured in the units `size` for the variables and `row_scale` for the rows."""

    x: Floats
    f: Floats
    size: Floats
    row_scale: Floats
    gaps: Floats
    """The natural residual, with each row converted to the units of its variable."""
    at_lower: Mask
    at_bound: Mask
    """The active set: the variables that the next step puts on a bound."""
    error: float


def _measured(mcp: Mcp, x: Floats, f: Floats, size: Floats, row_scale: Floats) -> _Iterate:
    scaled_f = f * size / row_scale
    gaps = mcp.gaps(x, scaled_f)
    at_lower = scaled_f >= x - mcp.lower
    at_bound = at_lower | (gaps != scaled_f)
    error = largest(gaps / size) if np.isfinite(f).all() else math.inf
    return _Iterate(x, f, size, row_scale, gaps, at_lower, at_bound, error)


def _meets_target(mcp: Mcp, at: _Iterate) -> bool:
    return largest(mcp.gaps(at.x, at.f)) <= _GOAL


def _is_exact(mcp: Mcp, at: _Iterate) -> bool:
    """Whether only rounding is left in the rows, and the active variables are exactly on their bounds."""
    return at.error <= _MACHINE_ERROR and not at.gaps[at.at_bound].any() and _meets_target(mcp, at)


def _step(at: _Iterate, jacobian: Matrix, *, damped: bool) -> tuple[Floats | None, Solve | None]:
    """The step (None on failure), and the factorisation if it is a Newton step rather than a damped one.

    In that system an active variable has a row of the identity, and any other its row of the
    Jacobian.
    """
    diagonal = at.at_bound / at.size
    row_weights = ~at.at_bound / at.row_scale
    right = -at.gaps / at.size
    if not damped:
        factored = jacobian.factor(diagonal, row_weights)
        step = factored(right)
        is_far = at.error >= 1 / _SINGULAR
        if step is not None and (is_far or largest(step / at.size) <= _SINGULAR * at.error**0.5):
            return step, factored
    damping = max(min(at.error, _WORTH_DAMPING), _LEAST_DAMPING)
    return jacobian.least_squares(diagonal, row_weights, right, damping / at.size), None


def _take_step(mcp: Mcp, at: _Iterate, step: Floats) -> _Iterate:
    """The point that a step leads to, with the active variables exactly on their bounds, in the same units."""
    bounds = np.where(at.at_lower, mcp.lower, mcp.upper)
    x = mcp.clip(np.where(at.at_bound, bounds, at.x + step))
    return _measured(mcp, x, mcp.values(x), at.size, at.row_scale)


def _is_well_conditioned(at: _Iterate, factored: Solve) -> bool:
    """Whether the solution is well conditioned: residuals of the order of `_CONVERGED` hardly move any level."""
    uneven = 2 + np.cos(np.arange(len(at.x)))  # equal errors might cancel
    moves = factored(_CONVERGED * uneven * ~at.at_bound)
    if moves is None:
        return False
    hardly_moves = np.abs(moves) <= NEAR * np.abs(at.x)
    return bool((hardly_moves | (at.x == 0)).all())


class _Progress:
    """The current iterate, the best one so far, and the stopping rule.

    A few steps may make things worse. When those setbacks are used up, the search goes back to the
    best point, and from there takes damped steps only.
    """

    def __init__(self, mcp: Mcp, start: _Iterate, most_setbacks: int) -> None:
        self._mcp = mcp
        self._most_setbacks = most_setbacks
        self._setbacks = 0
        self.at = start
        self.best = start
        self.damped = False

    def has_converged(self, length: float) -> bool:
        """Whether the last step, of this length, was tiny and the best error is within `_CONVERGED`."""
        return length <= SMALL_STEP and self.best.error <= _CONVERGED

    def remeasure(self, jacobian: Matrix, least_size: float) -> None:
        """Recompute the scales at the current point, unless its error must stay comparable with earlier ones."""
        at = self.at
        if at is self.best and not self.damped:
            size, row_scale = natural_units(at.x, at.f, jacobian, least_size)
            self.at = self.best = _measured(self._mcp, at.x, at.f, size, row_scale)

    def record(self, new: _Iterate, length: float, *, by_newton: bool) -> bool:
        """Take in the point that a step has reached, and say whether another step is worth taking."""
        least = self.best.error
        self.at = new
        if new.error < _PROGRESS * least or new.error <= _MACHINE_ERROR:
            self.best = new
            self._setbacks = 0
            if new.error >= least:  # only rounding is left, and it no longer falls
                return False
            return not (self.has_converged(length) and _meets_target(self._mcp, new))

        if self.damped:
            return False
        if self._setbacks < self._most_setbacks and SMALL_STEP < least <= new.error < math.inf:
            self._setbacks += 1
            return True
        if least > _WORTH_DAMPING or (by_newton and self.has_converged(length)):
            return False
        self.at = self.best
        self.damped = True
        return True


def _iterate(mcp: Mcp, x: Floats, control: Control, least_size: float, steps: int) -> Polished:
    """The best point in up to `steps` steps from x. `least_size` is the floor on the variables' scales."""
    f = mcp.values(x)
    if not np.isfinite(f).all():
        return Polished(x, math.inf)
    jacobian = mcp.jacobian(x)
    size, row_scale = natural_units(x, f, jacobian, least_size)
    is_large = len(x) > LARGE
    most_setbacks = _SETBACKS_IF_LARGE if is_large else _SETBACKS
    progress = _Progress(mcp, _measured(mcp, x, f, size, row_scale), most_setbacks)

    length = math.inf
    factored: Solve | None = None
    for count in range(steps):
        if count > 0:
            jacobian = mcp.jacobian(progress.at.x)
            if length > _NEW_UNITS_AFTER or count > _FEW_STEPS:
                progress.remeasure(jacobian, least_size)
        at = progress.at
        if _is_exact(mcp, at) or (is_large and progress.best.error > _WORTH_A_LARGE_STEP):
            break
        step, factored = _step(at, jacobian, damped=progress.damped)
        if step is None:
            break
        length = largest(step / at.size)
        new = _take_step(mcp, at, step)
        if not control.proceed("active set", new.error, length):
            break
        if not progress.record(new, length, by_newton=factored is not None):
            break

    best = progress.best
    isolated = progress.has_converged(length) and factored is not None and _is_well_conditioned(best, factored)
    return Polished(best.x, best.error, isolated=isolated)


def _is_near_in_user_units(mcp: Mcp, x: Floats, start: Floats) -> bool:
    residual = largest(mcp.gaps(x, mcp.values(x)))
    return residual <= NEAR * min(largest(start), 1.0)


def polish(mcp: Mcp, x: Floats, control: Control, steps: int = _MOST_STEPS) -> Iterator[Polished]:
    """Yield the polished point. If it is near a solution, two more attempts follow for a caller that rejects it.

    The attempts differ in the floor on the variables' scales. Where both sides of a pair are nearly zero, their own
    scales are noise, so the second takes its floor from the largest level. A true level can also be far below any
    floor, as the market share of an expensive product is, so the third has none.
    """
    first = _iterate(mcp, x, control, LEAST_SIZE, steps)
    if first.error <= _CONVERGED:
        yield first
    if first.error > NEAR and not _is_near_in_user_units(mcp, first.x, start=x):
        yield first
        return

    common_size = min(1.0, largest(x)) or 1.0
    second = _iterate(mcp, x, control, common_size, steps)
    not_yet_offered = [first, second] if first.error > _CONVERGED else [second]
    yield from sorted(not_yet_offered, key=lambda each: mcp.residual(each.x))
    yield _iterate(mcp, first.x, control, _NO_LEAST_SIZE, steps)
