"""The Karush-Kuhn-Tucker conditions of a program without pairs: to polish an optimum, and to test it.

With multipliers y, the reduced cost `f' - y r'` complements each variable, and `r - bound` complements
each multiplier. That is an MCP, so the active-set polish puts levels exactly on their bounds, where an
interior-point method leaves them near.
"""

import numpy as np

from equimod.algorithms.control import Control
from equimod.algorithms.mcp import Mcp
from equimod.algorithms.polish import polish
from equimod.algorithms.program import Optimum, Program
from equimod.numeric.arrays import Floats, add_up, largest
from equimod.numeric.matrices import layout

_CURVATURE_LIMIT = 400  # variables: the test is dense


def _weights(multipliers: Floats) -> Floats:
    return np.append(1.0, -multipliers[1:])


def reduced_costs(program: Program, x: Floats, multipliers: Floats) -> tuple[Floats, Floats]:
    """The reduced costs, and the sum of the magnitudes of the terms in each."""
    rows, columns = program.function.jacobian_pattern
    weights = _weights(multipliers)[rows]
    terms = np.where(weights == 0, 0.0, program.function.jacobian(x) * weights)
    return add_up(columns, terms, len(x)), add_up(columns, np.abs(terms), len(x))


def violation(program: Program, x: Floats) -> float:
    values = program.function.values(x)
    return largest(values - np.clip(values, program.row_lower, program.row_upper))


def optimality_gaps(program: Program, optimum: Optimum) -> tuple[Floats, Floats]:
    """How far each variable and each multiplier is from its condition, relative to its terms above 1."""
    x, y = optimum.x, optimum.multipliers
    cost, terms = reduced_costs(program, x, y)
    cost = np.where(np.isinf(cost), np.sign(cost), cost / np.maximum(terms, 1.0))
    values = program.function.values(x)
    slack = np.where(y > 0, values - program.row_lower, program.row_upper - values)
    by_variable = np.maximum(np.minimum(cost, x - program.lower), x - program.upper)
    return np.abs(by_variable), np.minimum(np.abs(y), np.abs(slack))


def optimality_error(program: Program, optimum: Optimum) -> float:
    """The worst of feasibility and optimality. Infinite where anything is undefined."""
    error = largest(np.concatenate([[violation(program, optimum.x)], *optimality_gaps(program, optimum)]))
    return error if error == error else np.inf


def conditions(program: Program, near: Floats) -> Mcp:
    """The conditions as an MCP in `[x, y[1:]]`. A row with two bounds keeps the one nearer to `near`."""
    function, n = program.function, len(near)
    low, high, values = program.row_lower[1:], program.row_upper[1:], function.values(near)[1:]
    from_below = np.isfinite(low) & ((values - low <= high - values) | (low == high))
    from_above = np.isfinite(high) & (~from_below | (low == high))
    bound = np.where(from_below, low, np.where(from_above, high, 0.0))
    rows, columns = function.jacobian_pattern
    own = rows > 0
    a, b = function.hessian_pattern
    rows, columns = rows[own] + n - 1, columns[own]

    def residuals(z: Floats) -> Floats:
        cost, _ = reduced_costs(program, z[:n], z[n - 1 :])
        return np.append(np.where(np.isinf(cost), 1e12 * np.sign(cost), cost), function.values(z[:n])[1:] - bound)

    def slopes(z: Floats) -> Floats:
        jacobian = function.jacobian(z[:n])[own]
        return np.concatenate([function.hessian(z[:n], _weights(z[n - 1 :])), -jacobian, jacobian])

    pattern = np.concatenate([a, columns, rows]), np.concatenate([b, rows, columns])
    lower = np.append(program.lower, np.where(from_above, -np.inf, 0.0))
    upper = np.append(program.upper, np.where(from_below, np.inf, 0.0))
    smooth = not function.tape.has_kinks
    return Mcp(residuals, slopes, layout(*pattern, len(lower)), lower, upper, lower, upper, smooth)


def refine(program: Program, optimum: Optimum, control: Control) -> tuple[Optimum, int | None]:
    """The optimum after a polish, if that improves it, and a variable that runs away, if one does."""
    n, system = len(optimum.x), conditions(program, optimum.x)
    found = polish(system, system.clip(np.append(optimum.x, optimum.multipliers[1:])), control)
    if found.runaway is not None and found.runaway < n and found.residual < 1e-6:
        return optimum, found.runaway
    better = Optimum(found.x[:n], np.append(0.0, found.x[n:]), optimum.status)
    before, after = (program.function.values(each.x)[0] for each in (optimum, better))
    no_worse = after <= before + 1e-5 * (1 + abs(before)) or violation(program, optimum.x) > 1e-6
    improved = optimality_error(program, better) <= max(optimality_error(program, optimum), 1e-10)
    return (better if no_worse and improved else optimum), None


def downhill(program: Program, optimum: Optimum) -> Floats | None:
    """A direction along the active constraints in which the objective curves down: a saddle or a peak."""
    function, x, y = program.function, optimum.x, optimum.multipliers
    if len(x) > _CURVATURE_LIMIT or not len(function.hessian_pattern[0]):
        return None
    cost, terms = reduced_costs(program, x, y)
    loose = (program.lower < program.upper) & (np.abs(cost) <= 1e-7 * np.maximum(terms, 1.0))
    hessian, jacobian = np.zeros((len(x), len(x))), np.zeros((len(y), len(x)))
    hessian[function.hessian_pattern] = function.hessian(x, _weights(y))
    jacobian[function.jacobian_pattern] = function.jacobian(x)
    held = jacobian[(program.row_lower == program.row_upper) | (np.abs(y) > 1e-7)][:, loose]
    hessian = hessian[np.ix_(loose, loose)]
    if not (loose.any() and np.isfinite(hessian).all() and np.isfinite(held).all()):
        return None
    held = held / np.maximum(np.abs(held).max(axis=1, keepdims=True), 1e-300)
    _, singular, basis = np.linalg.svd(held if len(held) <= held.shape[1] else np.linalg.qr(held, "r"))
    free = basis[int((singular > 1e-9).sum()) :]
    if not len(free):
        return None
    curvatures, directions = np.linalg.eigh(free @ hessian @ free.T)
    if curvatures[0] >= -1e-7 * largest(hessian.ravel()):
        return None
    direction = np.zeros(len(x))
    direction[loose] = directions[:, 0] @ free
    return direction
