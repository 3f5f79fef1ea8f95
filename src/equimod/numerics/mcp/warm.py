"""Plain Newton steps for a small problem that starts next to its solution, as it does after a change to a parameter.

There is no scaling, line search or change of active set. So it gives up at once unless it converges
quadratically.
"""

import numpy as np

from equimod.numerics.arrays import Floats, largest
from equimod.numerics.control import Control
from equimod.numerics.linear_algebra.matrices import DenseLayout
from equimod.numerics.mcp.polish import SMALL_STEP
from equimod.numerics.mcp.problem import Mcp

_LONGEST_FIRST_STEP = 0.6
"""The limit on the first step, relative to the starting levels."""
_SHRINKING = 2.0
"""Each step must be this many times shorter than the last."""
_MOST_STEPS = 7


def warm_newton(mcp: Mcp, x: Floats, control: Control) -> Floats | None:
    """The isolated root of the rows whose variables are between their bounds, or None.

    The other variables stay where they are, and it is for the caller to check that their pairs
    hold.
    """
    if not isinstance(mcp.layout, DenseLayout):
        return None
    inner = ((x > mcp.lower) & (x < mcp.upper)).nonzero()[0]
    some_are_on_bounds = len(inner) < len(x)
    sizes = x[inner]
    longest = _LONGEST_FIRST_STEP
    x = x.copy()
    for count in range(_MOST_STEPS):
        f = mcp.values(x)
        jacobian = mcp.layout.matrix(mcp.slopes(x)).array
        if some_are_on_bounds:
            f = f[inner]
            jacobian = jacobian[inner[:, None], inner]
        try:
            step = np.linalg.solve(jacobian, f)
        except np.linalg.LinAlgError:
            return None

        length = largest(step / sizes)
        if not 0 < length < longest:
            return None
        x[inner] -= step
        longest = length / _SHRINKING
        control.proceed("warm start", length, length)
        if count > 0 and length <= SMALL_STEP:  # it takes two steps to show that they shrink
            within_bounds = (mcp.clip(x) == x).all()
            return x if within_bounds else None
    return None
