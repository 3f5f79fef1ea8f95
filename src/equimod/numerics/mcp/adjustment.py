"""Tatonnement: each variable falls while its row is positive, and rises while it is negative.

Newton's method heads for wherever the rows are smallest, which may be far out where demand has
faded, as it does in a logit price game. The process dx/dt = -F heads for a stable equilibrium
instead. It is followed by implicit Euler steps d, in natural units:

    (J + I / dt) d = -F

These turn into Newton's steps as the time step dt grows. This is pseudo-transient continuation.

Kelley and Keyes, "Convergence analysis of pseudo-transient continuation", SIAM J. Numerical
Analysis 35, 1998.
"""

import numpy as np

from equimod.numerics.arrays import Floats, largest
from equimod.numerics.control import Control
from equimod.numerics.mcp.polish import SMALL_STEP
from equimod.numerics.mcp.problem import Mcp, natural_units

_MOST_STEPS = 150
_FIRST_TIME_STEP = 0.25
"""In natural units no slope exceeds 1, so a step this short cannot reverse the direction of adjustment."""
_LONGEST_MOVE = 0.25
"""The limit on one step, as a share of a variable's natural unit."""
_FASTER = 1.5
"""The factor on the time step after a step is taken."""
_SLOWER = 0.25
"""The factor on the time step after a step is refused."""


def _follows_the_process(step: Floats, velocity: Floats) -> bool:
    """Whether a scaled step is short enough, and makes an acute angle with the velocity -F."""
    return largest(step) <= _LONGEST_MOVE and bool(step @ velocity > 0)


def adjust(mcp: Mcp, x: Floats, control: Control) -> Floats:
    """Follow dx/dt = -F from x, where F must be defined. Returns the steady state, or else the last iterate."""
    f = mcp.values(x)
    time_step = _FIRST_TIME_STEP
    for _ in range(_MOST_STEPS):
        jacobian = mcp.jacobian(x)
        size, row_scale = natural_units(x, f, jacobian)
        moving = ~mcp.held(x, f)
        velocity = -f * moving / row_scale
        speed = largest(velocity)
        if speed <= SMALL_STEP or not control.proceed("adjustment", speed, time_step):
            break

        solve = jacobian.factor(1 / (time_step * size), moving / row_scale)
        step = solve(velocity)
        if step is not None and _follows_the_process(step / size, velocity):
            trial = mcp.clip(x + step)
            values = mcp.values(trial)
            if np.isfinite(values).all():
                x, f = trial, values
                time_step *= _FASTER
                continue
        time_step *= _SLOWER
    return x
