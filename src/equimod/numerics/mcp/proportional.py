"""Newton's method for a model whose positive variables stay positive, as prices and outputs do after a shock.

The linear step often takes hundreds of prices below zero, although none ends there. Projecting them
onto their bounds ruins the step. Here a variable that falls does so in proportion. If `room` is its
distance from the bound, the new distance is

    room * exp(step / room),

which is Newton's step for the logarithm of the room. A rise towards an upper bound is treated
alike. A variable that starts on a bound stays there for as long as its row allows.

It gives up soon if the error does not fall, as happens when many variables should go to their
bounds.
"""

import numpy as np

from equimod.numerics.arrays import Floats, largest
from equimod.numerics.control import Control
from equimod.numerics.mcp.problem import Mcp, natural_units

_MOST_STEPS = 30
_STEP_LENGTHS = 1.0, 0.5, 0.25, 0.125
_GREATEST_FALL = 3.0
"""In one step, the logarithm of the room falls by no more than this."""
_CLOSE = 1e-6
"""The scaled residual at which the method stops, and the polish takes over."""
_WORSENING = 2.0
"""The factor by which a step may raise the error. The first steps after a large shock often do."""
_PROGRESS = 0.7
"""A step stalls unless it brings the error below this share of the least so far."""
_MOST_STALLS = 3
"""The method gives up after this many consecutive stalls."""


def _moved(mcp: Mcp, x: Floats, step: Floats) -> Floats:
    """x after a step that is proportional where it heads for a bound, and plain elsewhere."""
    room = np.where(step < 0, x - mcp.floor, mcp.ceiling - x)
    fall = np.minimum(np.abs(step) / room, _GREATEST_FALL)
    share_used = -np.expm1(-fall)
    proportional = np.sign(step) * room * share_used
    heads_for_a_bound = np.isfinite(room) & (room > 0)
    return mcp.clip(x + np.where(heads_for_a_bound, proportional, step))


def _unmet(mcp: Mcp, x: Floats, f: Floats) -> Floats:
    """The residual: F, with zero for each row whose variable is at a strictly active bound."""
    return np.where(mcp.held(x, f), 0.0, f)


def _line_search(
    mcp: Mcp, x: Floats, step: Floats, row_scale: Floats, error: float
) -> tuple[Floats, Floats, float] | None:
    """The first point along a step at which the error is not much worse, with F there and the step length."""
    for length in _STEP_LENGTHS:
        trial = _moved(mcp, x, length * step)
        f = mcp.values(trial)
        if np.isfinite(f).all() and np.linalg.norm(_unmet(mcp, trial, f) / row_scale) < _WORSENING * error:
            return trial, f, length
    return None


def proportional_newton(mcp: Mcp, x: Floats, control: Control) -> Floats:
    """Iterate from x, where F must be defined, until it is near a solution or stalls."""
    f = mcp.values(x)
    least_error = np.inf
    stalls = 0
    for _ in range(_MOST_STEPS):
        jacobian = mcp.jacobian(x)
        size, row_scale = natural_units(x, f, jacobian)
        unmet = _unmet(mcp, x, f)
        residual = unmet / row_scale
        error = float(np.linalg.norm(residual))
        stalls = 0 if error < _PROGRESS * least_error else stalls + 1
        least_error = min(least_error, error)
        if largest(residual) <= _CLOSE or stalls >= _MOST_STALLS:
            break

        held = unmet != f
        solve = jacobian.factor(held / size, ~held / row_scale)
        step = solve(-residual)
        if step is None:
            break
        found = _line_search(mcp, x, step, row_scale, error)
        if found is None:
            break
        x, f, length = found
        if not control.proceed("proportional", largest(_unmet(mcp, x, f) / row_scale), length):
            break
    return x
