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
from equimod.numeric.arrays import Floats, Indices, add_up, largest
from equimod.numeric.matrices import layout


def weights(multipliers: Floats) -> Floats:
    """Of the rows in the Lagrangian."""
    return np.append(1.0, -multipliers[1:])


def reduced_costs(program: Program, x: Floats, multipliers: Floats) -> tuple[Floats, Floats]:
    """The reduced costs, and the sum of the magnitudes of the terms in each."""
    rows, columns = program.function.jacobian_pattern
    weight = weights(multipliers)[rows]
    terms = np.where(weight == 0, 0.0, program.function.jacobian(x) * weight)
    return add_up(columns, terms, len(x)), add_up(columns, np.abs(terms), len(x))


def violation(program: Program, x: Floats) -> float:
    values = program.function.values(x)
    return largest(values - np.clip(values, program.row_lower, program.row_upper))


def units(program: Program, x: Floats) -> tuple[Floats, Floats]:
    """A size for each variable, and the change in each row that goes with it."""
    size = np.maximum(np.abs(x), np.clip(largest(x) or 1.0, 1e-4, 1.0))
    rows, columns = program.function.jacobian_pattern
    slopes = np.abs(np.nan_to_num(program.function.jacobian(x), posinf=0, neginf=0))
    activity = add_up(rows, slopes * size[columns], len(program.row_lower))
    return size, np.where(activity > 1e-200, activity, 1.0)


def relative_violation(program: Program, x: Floats) -> float:
    """A row that only comes near its bound as the variables run off is as far from it as ever, by this measure."""
    values = program.function.values(x)
    return largest((values - np.clip(values, program.row_lower, program.row_upper)) / units(program, x)[1]) / 1e3


def optimality_error(program: Program, optimum: Optimum) -> float:
    """The worst of feasibility and optimality, each in the user's units and in relative terms.

    A reduced cost is small if it is so against its own terms, or if following it as far as the variables reach
    would hardly change the objective. Infinite where anything is undefined.
    """
    function, x, y = program.function, optimum.x, optimum.multipliers
    cost, terms = reduced_costs(program, x, y)
    cost = np.abs(signed := np.where(np.isinf(cost), np.sign(cost), cost))
    room = np.where(signed > 0, x - program.lower, program.upper - x)
    values = function.values(x)
    slack = np.abs(np.where(y > 0, values - program.row_lower, program.row_upper - values))
    size, activity = units(program, x)
    a, b = function.hessian_pattern
    bending = add_up(a, np.abs(np.nan_to_num(function.hessian(x, weights(y)), posinf=0, neginf=0)) * size[b], len(x))
    worth, reach = (activity[0] + bending @ size) / 10, max(largest(x), 1.0)
    errors: list[Floats] = [
        np.array([violation(program, x), relative_violation(program, x)]),
        np.minimum(cost / np.maximum(terms + bending, 1.0), room),
        np.minimum(cost / (terms + bending + 1e-300), cost * np.minimum(room, reach) / worth),
        np.minimum(np.abs(y), slack),
        np.abs(y) * np.minimum(slack, activity * reach) / worth / 10,
    ]
    error = largest(np.concatenate(errors))
    return error if error == error else np.inf


def is_flat(program: Program, optimum: Optimum) -> bool:
    """Whether a point passes only because nothing matters there any more, as far out on the tail of a demand curve."""
    cost, terms = reduced_costs(program, optimum.x, optimum.multipliers)
    inside = np.minimum(optimum.x - program.lower, program.upper - optimum.x) > 1e-6
    return bool((inside & ((np.abs(cost) > 1e-3 * terms) | (terms < 1e-9))).any())


def conditions_pattern(program: Program) -> tuple[Indices, Indices]:
    """The row and the column of each of the slopes of `conditions`."""
    (rows, columns), (a, b) = program.function.jacobian_pattern, program.function.hessian_pattern
    rows, columns = rows[rows > 0] + len(program.lower) - 1, columns[rows > 0]
    return np.concatenate([a, columns, rows]), np.concatenate([b, rows, columns])


def conditions(program: Program, near: Floats) -> Mcp:
    """The conditions as an MCP in `[x, y[1:]]`. A row with two bounds keeps the one nearer to `near`."""
    function, n = program.function, len(near)
    low, high, values = program.row_lower[1:], program.row_upper[1:], function.values(near)[1:]
    from_below = np.isfinite(low) & ((values - low <= high - values) | (low == high))
    from_above = np.isfinite(high) & (~from_below | (low == high))
    bound = np.where(from_below, low, np.where(from_above, high, 0.0))
    own, pattern = function.jacobian_pattern[0] > 0, conditions_pattern(program)

    def residuals(z: Floats) -> Floats:
        cost, _ = reduced_costs(program, z[:n], z[n - 1 :])
        return np.append(np.where(np.isinf(cost), 1e12 * np.sign(cost), cost), function.values(z[:n])[1:] - bound)

    def slopes(z: Floats) -> Floats:
        jacobian = function.jacobian(z[:n])[own]
        return np.concatenate([function.hessian(z[:n], weights(z[n - 1 :])), -jacobian, jacobian])

    lower = np.append(program.lower, np.where(from_above, -np.inf, 0.0))
    upper = np.append(program.upper, np.where(from_below, np.inf, 0.0))
    return Mcp(residuals, slopes, layout(*pattern, len(lower)), lower, upper, lower, upper, function.tape.has_plateaus)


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
