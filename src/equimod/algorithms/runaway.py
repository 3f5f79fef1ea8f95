"""Tell a solution from a residual that only fades as a variable runs off, as exp(-x) or 1/x does."""

import numpy as np

from equimod.algorithms.mcp import Mcp
from equimod.numeric.arrays import Floats, largest
from equimod.numeric.matrices import Matrix

_FLAT = 1e-9


def drifting(path: list[Floats]) -> int | None:
    """A variable that Newton's last steps kept carrying outwards, without slowing down."""
    if len(path) < 5:
        return None
    levels = np.abs(np.array(path))
    steps = np.diff(levels, axis=0)
    running = (steps > 1e-5 * levels[1:]).all(axis=0) & (steps[-1] > 0.7 * steps[0]) & (levels[-1] > 1)
    return int(np.argmax(levels[-1] * running)) if running.any() else None


def fading(mcp: Mcp, x: Floats, f: Floats, size: Floats, jacobian: Matrix) -> int | None:
    """A variable so far out that a row has rounded to zero: it is zero further out, and not further in."""
    flat = jacobian.absolute_dot(size) + np.abs(f) <= _FLAT
    if not (mcp.smooth and flat.any() and (flat := flat & (x > mcp.lower) & (x < mcp.upper)).any()):
        return None
    far = np.flatnonzero(np.abs(x) > 1)
    for variable in far[np.argsort(-np.abs(x[far]))][:50]:
        outwards, inwards = x.copy(), x.copy()
        outwards[variable] *= 8
        inwards[variable] = np.sign(x[variable])
        if mcp.clip(outwards)[variable] == outwards[variable]:
            further, nearer = np.abs(mcp.values(outwards)), np.abs(mcp.values(mcp.clip(inwards)))
            if (flat & (further <= np.abs(f) + 1e-14 * nearer) & (nearer > 1e3 * _FLAT)).any():
                return int(variable)
    return None


def propped(mcp: Mcp, x: Floats, f: Floats, jacobian: Matrix) -> int | None:
    """A huge variable that makes up for another which should be zero and is only tiny, as in x = 0, x y = 1."""
    level = np.abs(x)
    if largest(x) < 1e6:
        return None
    unmet = (np.abs(f) > 1e-3 * jacobian.absolute_dot(level)) & (mcp.gaps(x, f) != 0)
    tiny = (level < 1e-6) & (jacobian.absolute_transposed_dot(1.0 * unmet) > 0)
    return int(level.argmax()) if tiny.any() and mcp.residual(mcp.clip(x * ~tiny)) > 1e-4 else None
