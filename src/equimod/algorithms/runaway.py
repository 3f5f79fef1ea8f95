"""Tell a solution from a residual that only fades as variables run off, as exp(-x) or 1/x does.

Each test takes a point whose residual is small, and names a variable that runs away, or none.
"""

import numpy as np

from equimod.algorithms.mcp import Mcp
from equimod.numeric.arrays import Floats, largest
from equimod.numeric.matrices import Matrix

_FLAT = 1e-9


def escaping(mcp: Mcp, x: Floats, f: Floats, size: Floats, activity: Floats) -> int | None:
    """More of Newton's steps keep shrinking a row, and keep carrying a variable outwards without slowing down.

    Where rounding has made the Jacobian singular, the step enlarges whatever the rows no longer pin down.
    """
    at_bound = mcp.gaps(x, f * size / activity) != f * size / activity
    a, b = at_bound / size, ~at_bound / activity
    path, shrinking = [x], f * b != 0
    for count in range(5):
        if not shrinking.any():
            return None
        jacobian = mcp.jacobian(x)
        step = jacobian.factor(a, b)(-b * f)
        if (
            step is None
            and (pinned := jacobian.least_squares(a, b, a * x + b * (jacobian.dot(x) - f), 1e-5 / size)) is not None
        ):
            step = np.where(at_bound, 0.0, 0.3 * (x - pinned))
            fix = jacobian.least_squares(a, b, -b * mcp.values(mcp.clip(x + step)), 1e-5 / size)
            step = None if fix is None else step + fix
        if step is None or largest(step / size) < 1e-5:
            return None
        before, x = np.abs(f), mcp.clip(x + step)
        f = mcp.values(x)
        shrinking = (f * b != 0) & (shrinking & (np.abs(f) < 0.8 * before) | (count == 0))
        path.append(x)
    levels = np.abs(np.array(path[1:]))
    steps = np.diff(levels, axis=0)
    running = (steps > 1e-5 * levels[1:]).all(axis=0) & (steps[-1] > 0.85 * steps[0]) & shrinking.any()
    return int(np.argmax(levels[-1] * running)) if running.any() else None


def fading(mcp: Mcp, x: Floats, f: Floats, jacobian: Matrix) -> int | None:
    """A row has rounded to zero and lost its slope: it is zero further out, and not further in."""
    flat = jacobian.absolute_dot(np.abs(x) + 1) + np.abs(f) <= _FLAT
    if mcp.plateaus or not (flat.any() and (flat := flat & (x > mcp.lower) & (x < mcp.upper)).any()):
        return None
    order = np.argsort(-np.abs(x))[:30]
    for moving in (*order[:, None], np.arange(len(x))):
        outwards, *inwards = (
            x + (factor - 1) * x * np.isin(np.arange(len(x)), moving) for factor in (8, 0.125, 1e-3, 1e-9, 1e-30)
        )
        if (mcp.clip(outwards) == outwards)[moving].any():
            nearer = np.fmax.reduce([np.abs(mcp.values(mcp.clip(point))) for point in inwards])
            further = np.abs(mcp.values(mcp.clip(outwards)))
            if (flat & ~(further > np.abs(f) + 1e-14 * np.minimum(nearer, 1e3)) & (nearer > 1e3 * _FLAT)).any():
                return int(moving[np.abs(x[moving]).argmax()])
    return None


def propped(mcp: Mcp, x: Floats, f: Floats, jacobian: Matrix) -> int | None:
    """A huge variable makes up for another that should be zero and is only tiny, as in x = 0, x y = 1."""
    if largest(x) < 1e6:
        return None
    level = np.abs(x)
    unmet = (np.abs(f) > 1e-3 * jacobian.absolute_dot(level)) & (mcp.gaps(x, f) != 0)
    tiny = (level < 1e-6) & (jacobian.absolute_transposed_dot(1.0 * unmet) > 0)
    return int(level.argmax()) if tiny.any() and mcp.residual(mcp.clip(x * ~tiny)) > 1e-4 else None
