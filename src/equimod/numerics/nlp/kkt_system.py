"""The Karush-Kuhn-Tucker conditions of a program without pairs, as an MCP.

To minimise f(x) with rows r(x) within bounds, and with multipliers y for those rows:

    f'(x) - y r'(x)    complements each variable, within its own bounds,
    r(x) - bound       complements each multiplier.

A multiplier is at least zero for a lower bound, at most zero for an upper one, and free for an
equation. The active-set polish of this MCP puts levels exactly on their bounds, where an
interior-point method leaves them near.
"""

import math

import numpy as np

from equimod.numerics.arrays import Floats, Indices
from equimod.numerics.linear_algebra.layouts import layout
from equimod.numerics.mcp.problem import STEEP, Mcp
from equimod.numerics.program import Program
from equimod.numerics.verdict.optimality import lagrangian_weights, reduced_costs


def kkt_pattern(program: Program) -> tuple[Indices, Indices]:
    """The sparsity pattern of the Jacobian of `kkt_system`: the Hessian, then -r' transposed, and then r'."""
    rows, columns = program.function.jacobian_pattern
    hessian_rows, hessian_columns = program.function.hessian_pattern
    of_constraints = rows > 0
    multipliers = rows[of_constraints] + len(program.lower) - 1
    variables = columns[of_constraints]
    return (
        np.concatenate([hessian_rows, variables, multipliers]),
        np.concatenate([hessian_columns, multipliers, variables]),
    )


def kkt_system(program: Program, near: Floats) -> Mcp:
    """The conditions as an MCP in `[x, y[1:]]`. A row with two bounds keeps the one nearer to `near`."""
    function = program.function
    n = len(near)
    low = program.row_lower[1:]
    high = program.row_upper[1:]
    values = function.values(near)[1:]
    is_equation = low == high
    keeps_low = np.isfinite(low) & ((values - low <= high - values) | is_equation)
    keeps_high = np.isfinite(high) & (~keeps_low | is_equation)
    bound = np.where(keeps_low, low, np.where(keeps_high, high, 0.0))
    of_constraints = function.jacobian_pattern[0] > 0

    def split(z: Floats) -> tuple[Floats, Floats]:
        """Split z into x and y. y[0], the objective's multiplier, overlaps the last level and is never read."""
        return z[:n], z[n - 1 :]

    def residuals(z: Floats) -> Floats:
        x, y = split(z)
        values = function.values(x)[1:]
        costs = reduced_costs(program, x, y)
        if not math.isfinite(costs @ costs):
            costs = np.where(np.isinf(costs), STEEP * np.sign(costs), costs)
        return np.concatenate([costs, values - bound])

    def slopes(z: Floats) -> Floats:
        x, y = split(z)
        jacobian = function.jacobian(x)[of_constraints]
        return np.concatenate([function.hessian(x, lagrangian_weights(y)), -jacobian, jacobian])

    lower = np.append(program.lower, np.where(keeps_high, -np.inf, 0.0))
    upper = np.append(program.upper, np.where(keeps_low, np.inf, 0.0))
    pattern = layout(*kkt_pattern(program), len(lower))
    return Mcp(residuals, slopes, pattern, lower, upper, floor=lower, ceiling=upper)
