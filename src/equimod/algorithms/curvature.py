"""Tell a minimum from a saddle, a peak or a flat spot."""

import numpy as np

from equimod.algorithms.optimality import reduced_costs, weights
from equimod.algorithms.program import Optimum, Program
from equimod.numeric.arrays import Floats, largest

_LIMIT = 400  # variables: the test is dense


def downhill(program: Program, optimum: Optimum) -> list[Floats]:
    """Points beside a stationary one, along its active constraints, from which the objective may fall further."""
    function, x, y = program.function, optimum.x, optimum.multipliers
    if len(x) > _LIMIT or function.tape.is_linear:
        return []
    cost, terms = reduced_costs(program, x, y)
    loose = (program.lower < program.upper) & (np.abs(cost) <= 1e-7 * np.maximum(terms, 1.0))
    hessian, jacobian = np.zeros((len(x), len(x))), np.zeros((len(y), len(x)))
    hessian[function.hessian_pattern] = function.hessian(x, weights(y))
    jacobian[function.jacobian_pattern] = function.jacobian(x)
    held = jacobian[(program.row_lower == program.row_upper) | (np.abs(y) > 1e-7 * largest(y))][:, loose]
    hessian = hessian[np.ix_(loose, loose)]
    if not (loose.any() and np.isfinite(hessian).all() and np.isfinite(held).all()):
        return []
    held = held / np.maximum(np.abs(held).max(axis=1, keepdims=True), 1e-300)
    _, singular, basis = np.linalg.svd(held if len(held) <= held.shape[1] else np.linalg.qr(held, "r"))
    if not len(free := basis[int((singular > 1e-9).sum()) :]):
        return []
    curvatures, directions = np.linalg.eigh(free @ hessian @ free.T)
    zero = 1e-7 * largest(hessian.ravel())
    chosen = curvatures < -zero if curvatures[0] < -zero else curvatures <= max(zero, 1e-12)
    if not chosen.any():
        return []
    direction = np.zeros(len(x))
    direction[loose] = directions[:, chosen] @ np.random.default_rng(0).uniform(0.5, 1, chosen.sum()) @ free
    step = 0.1 * max(1.0, largest(x * direction) / largest(direction)) * direction / largest(direction)
    starts = [np.clip(x + side * step, program.lower, program.upper) for side in (1, -1)]
    if curvatures[0] < -zero:
        return starts
    level = weights(y) @ function.values(x)
    return [start for start in starts if weights(y) @ function.values(start) < level - 1e-11 * (1 + abs(level))]
