"""Plain Newton steps for a small problem that starts next to its solution, as it does after a change to a parameter.

There is no scaling, line search or change of active set. So it gives up at once unless it converges quadratically.
"""

import numpy as np

from equimod.algorithms.control import Control
from equimod.algorithms.mcp import Mcp
from equimod.algorithms.polish import GOAL, SMALL_STEP
from equimod.algorithms.runaway import fading
from equimod.numeric.arrays import Floats, largest
from equimod.numeric.matrices import DenseLayout

_NEAR = 0.3


def warm_newton(mcp: Mcp, x: Floats, control: Control) -> tuple[Floats, float] | None:
    """The solution with the start's active set, and its residual."""
    if not isinstance(mcp.layout, DenseLayout):
        return None
    inner = ((x > mcp.lower) & (x < mcp.upper)).nonzero()[0]
    part, sizes, every = (inner[:, None], inner), x[inner], len(inner) == len(x)
    f, limit = mcp.values(x), _NEAR
    for count in range(6):
        jacobian = mcp.layout.matrix(mcp.slopes(x))
        try:
            step = np.linalg.solve(jacobian.array, f) if every else np.linalg.solve(jacobian.array[part], f[inner])
        except np.linalg.LinAlgError:
            return None
        if not 0 < (moved := largest(step / sizes)) < limit:
            return None
        if every:
            x = x - step
        else:
            x = x.copy()
            x[inner] -= step
        f, limit = mcp.values(x), moved / 3
        control.proceed("warm start", moved, moved)
        if count and moved <= SMALL_STEP:
            residual = largest(mcp.gaps(x, f))
            # A pair at its bound must hold exactly, since in small units any row is within the goal.
            holds = every or not np.delete(mcp.gaps(x, f), inner).any()
            inside = largest(mcp.clip(x) - x) == 0
            return (
                (x, residual) if residual <= GOAL and holds and inside and fading(mcp, x, f, jacobian) is None else None
            )
    return None
