"""Active-set Newton steps: the last phase of every method, and the first try from a good start.

Each step guesses which variables are at a bound, puts them there exactly, and solves the linearised rows
of the others. This is Newton's method on the natural residual (Hintermueller, Ito and Kunisch, SIAM J.
Optimization 13, 2002). It takes full steps only, and stops as soon as they fail to help.
"""

import math
from dataclasses import dataclass

import numpy as np

from equimod.algorithms.control import Control
from equimod.algorithms.mcp import Mcp, natural_units
from equimod.algorithms.runaway import escaping, fading, propped
from equimod.numeric.arrays import Floats, largest

SMALL_STEP = 1e-6
_ROUNDING = 1e-15
GOAL = 1e-10
_LIMIT = 80
_LARGE = 2000  # variables


@dataclass(frozen=True)
class Polished:
    x: Floats
    residual: float
    settled: bool
    """Whether more steps would change nothing that matters. A small residual alone may be small units."""
    runaway: int | None = None
    """A variable that only has to grow for the residual to fade."""
    isolated: bool = False
    """Whether Newton's method converged as it does at a solution with a regular Jacobian."""


def polish(mcp: Mcp, x: Floats, control: Control) -> Polished:
    """Step from x while that helps. A large problem is left alone unless x is close already."""
    found = _polish(mcp, x, control, 1e-12)
    if found.runaway is None and found.residual < 1e-3 and not (found.settled and found.residual <= 10 * GOAL):
        # Where both sides of a pair are nearly zero, their own sizes are noise. Measure them by the others'.
        again = _polish(mcp, x, control, min(1.0, largest(x)) or 1.0)
        if again.residual < found.residual or (again.settled and not found.settled):
            return again
    return found


def _polish(mcp: Mcp, x: Floats, control: Control, least_size: float) -> Polished:
    patience, reach = (2, math.inf) if len(x) <= _LARGE else (1, 0.05)
    f = mcp.values(x)
    if not np.isfinite(f).all():
        return Polished(x, math.inf, False)
    best, setbacks, moved, damped = (x, f), 0, 1.0, False
    regular = False
    for count in range(_LIMIT):
        jacobian = mcp.jacobian(x)
        if (moved > 0.2 or count > 3) and not setbacks:
            size, activity = natural_units(x, f, jacobian, least_size)
            ratio = size / activity
            gaps = mcp.gaps(x, push := ratio * f)
            error = least = largest(gaps / size)
        at_lower = push >= x - mcp.lower
        at_bound = at_lower | (gaps != push)
        if least > reach or (error <= _ROUNDING and not gaps[at_bound].any() and largest(gaps / ratio) <= GOAL):
            break
        a, b, right = at_bound / size, ~at_bound / activity, gaps / -size
        step = None if damped else jacobian.factor(a, b)(right)
        moved = math.inf if step is None else largest(step / size)
        regular = moved < math.inf and (error >= 1e-4 or moved <= 1e4 * error**0.5)
        if step is None or not regular:
            if (step := jacobian.least_squares(a, b, right, max(min(error, 1e-2), 1e-9) / size)) is None:
                break
            moved = largest(step / size)
        x = mcp.clip(np.where(at_bound, np.where(at_lower, mcp.lower, mcp.upper), x + step))
        f = mcp.values(x)
        gaps = mcp.gaps(x, push := ratio * f)
        error = largest(gaps / size) if math.isfinite(f @ f) else math.inf
        if not control.proceed("active set", error, moved):
            break
        if error < 0.9 * least or error <= _ROUNDING:
            stuck = error >= least
            best, least, setbacks = (x, f), error, 0
            if stuck or (moved <= SMALL_STEP and error <= 1e-11 and largest(mcp.gaps(x, f)) <= GOAL):
                break
        elif setbacks < patience and SMALL_STEP < least <= error < math.inf:
            setbacks += 1
        elif damped or least > 1e-2:
            break
        else:
            (x, f), error, setbacks, moved, damped = best, least, patience, 0.0, True
            gaps = mcp.gaps(x, push := ratio * f)
    x, f = best
    residual = largest(mcp.gaps(x, f))
    converged = regular and moved <= SMALL_STEP and least <= 1e-11
    if not converged and residual <= 1e-4:
        jacobian = mcp.jacobian(x)
        size, activity = natural_units(x, f, jacobian, least_size)
        least = largest(mcp.gaps(x, f * size / activity) / size)
    runaway = fading(mcp, x, f, jacobian) if min(least, residual) <= 1e-6 else None
    if runaway is None and not converged and residual <= 1e-4:
        runaway = escaping(mcp, x, f, size, activity)
    if runaway is None and not converged and residual <= 1e-4:
        runaway = propped(mcp, x, f, jacobian)
    settled = runaway is None and (least <= 1e-6 or (residual <= 1e-14 and least < 1e-3))
    return Polished(x, residual, settled, runaway, converged)
