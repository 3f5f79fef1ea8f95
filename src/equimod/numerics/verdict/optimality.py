"""Measure the Karush-Kuhn-Tucker conditions of a program without pairs, each against its own size.

With multipliers y, the reduced cost `f' - y r'` of a variable may be above zero only at its lower
bound, and below zero only at its upper bound. A row may have a multiplier only where it binds. A
reduced cost is a row like any other: its size is the sum of its terms, and of their change with the
levels.

Some conditions cannot matter. In the last periods of a discounted model, every term is a billionth
of those in the first, and an optimiser leaves them inexact. So a condition also passes if all that
could be gained by meeting it is a negligible share of the objective.
"""

import math
from dataclasses import dataclass

import numpy as np

from equimod.numerics.arrays import Floats, Mask, add_up
from equimod.numerics.program import Program
from equimod.numerics.verdict.rows import Rows, terms_in

_LAST_DIGITS = 1e-14
_NEGLIGIBLE_GAIN = 1e-2
"""A gain is negligible below this, times the tolerance, times the objective's size."""


@dataclass(frozen=True)
class Optimality:
    """Arrays by condition: the variables' reduced costs, and then the rows' multipliers."""

    errors: Floats
    """Each as a share of its own size."""
    gains: Floats
    """What meeting each could gain, on the scale of the errors."""
    tolerance: float

    @property
    def inexact(self) -> Mask:
        """The conditions that do not hold against their own size."""
        return ~(self.errors <= self.tolerance)

    @property
    def broken(self) -> Mask:
        """The inexact conditions whose gain is not negligible."""
        return self.inexact & ~(self.gains <= self.tolerance)

    @property
    def residual(self) -> float:
        worst = float(np.fmin(self.errors, self.gains).max(initial=0.0))
        return np.inf if math.isnan(worst) else worst


def lagrangian_weights(multipliers: Floats) -> Floats:
    """The weight of each row in the Lagrangian `f - y r`, with the objective in place 0."""
    own = -multipliers
    own[0] = 1.0
    return own


def reduced_costs(program: Program, x: Floats, multipliers: Floats) -> Floats:
    return program.function.gradient(x, lagrangian_weights(multipliers))


def curvature_terms(program: Program, x: Floats, multipliers: Floats) -> Floats:
    """For each reduced cost, the sum of |its derivative by x_k| |x_k|."""
    own, other = program.function.hessian_pattern
    terms = np.abs(program.function.hessian(x, lagrangian_weights(multipliers)) * x[other])
    return add_up(own, np.where(np.isfinite(terms), terms, 0.0), len(x))


def cost_sizes(program: Program, x: Floats, multipliers: Floats) -> Floats:
    """The size against which each reduced cost is measured."""
    return program.function.gradient_terms(x, lagrangian_weights(multipliers)) + curvature_terms(
        program, x, multipliers
    )


def _ratio(parts: Floats, wholes: Floats | float) -> Floats:
    """The quotients, where zero is no share even of nothing."""
    return np.where(parts == 0, 0.0, parts / wholes)


def _objective_size(program: Program, x: Floats, multipliers: Floats) -> float:
    """The terms of the objective, with those of the rows that define its variables, as `z = revenue - cost` does.

    A row counts for no more than the objective's own slope gives it, however large its multiplier.
    The objective's own value counts too, so that it makes no difference whether a variable stands
    for it.
    """
    function = program.function
    rows, columns = function.jacobian_pattern
    slopes = np.abs(np.nan_to_num(function.jacobian(x), posinf=0, neginf=0))
    in_objective = rows == 0
    costs = add_up(columns[in_objective], slopes[in_objective], len(x))
    # The most that one unit of each row is worth to the objective, through any one of its variables.
    worth = np.zeros(len(multipliers))
    np.maximum.at(worth, rows, np.where(slopes > 0, costs[columns] / slopes, 0.0))
    row_weights = np.minimum(worth, np.abs(lagrangian_weights(multipliers)))
    terms = float(row_weights @ terms_in(function, x, x))
    return max(terms, abs(program.objective(x)))


def _moves_that_fill_a_row(program: Program, x: Floats, rows: Rows) -> Floats:
    """For each variable, the least move that changes one of its constraints by that row's whole size."""
    row, column = program.function.jacobian_pattern
    slopes = np.abs(program.function.jacobian(x))
    is_constraint = np.isfinite(rows.low) | np.isfinite(rows.high)
    limiting = (rows.sizes[row] > 0) & (slopes > 0) & is_constraint[row]
    moves = np.full(len(x), np.inf)
    np.minimum.at(moves, column[limiting], (rows.sizes[row] / slopes)[limiting])
    return moves


def _newton_steps(program: Program, x: Floats, multipliers: Floats, costs: Floats) -> Floats:
    """For each variable alone, the move at which its own curvature brings its reduced cost to zero."""
    own, other = program.function.hessian_pattern
    hessian = program.function.hessian(x, lagrangian_weights(multipliers))
    on_diagonal = own == other
    diagonal = add_up(own[on_diagonal], hessian[on_diagonal], len(x))
    return np.where(diagonal > 0, np.abs(costs) / diagonal, np.inf)


def _longest_moves(program: Program, x: Floats, multipliers: Floats, rows: Rows, costs: Floats) -> Floats:
    """How far each variable might move: by its own level, or until it fills a row or its own curvature stops it."""
    stopped_at = np.fmin(_moves_that_fill_a_row(program, x, rows), _newton_steps(program, x, multipliers, costs))
    furthest: Floats = np.maximum(np.abs(x), stopped_at)
    return furthest


def _rounding_of_the_data(program: Program, x: Floats, multipliers: Floats, costs: Floats) -> Floats:
    """How far each reduced cost moves when the inputs change in their last digits.

    Data that cancel within one term, as price less cost does on the brink of entry, do not show in the term's size.
    """
    function = program.function
    inputs = function.inputs.copy()
    function.load(inputs * (1 + _LAST_DIGITS * np.sin(np.arange(len(inputs)))))  # input 0 stays the number 1
    moved = np.abs(reduced_costs(program, x, multipliers) - costs)
    function.load(inputs)
    return np.where(np.isfinite(moved), moved, 0.0)


def measure_optimality(program: Program, x: Floats, multipliers: Floats, rows: Rows, tolerance: float) -> Optimality:
    """The error of each condition and, only if some are inexact, what meeting each could gain."""
    # A reduced cost is an error if its variable has room to move the way that lowers the objective.
    costs = reduced_costs(program, x, multipliers)
    room = np.where(costs > 0, x - program.lower, program.upper - x)
    is_held = (program.lower == program.upper) | ((room <= 0) & ~np.isnan(costs))
    cost_errors = np.where(is_held, 0.0, np.abs(costs))

    # A row's slack is an error if its multiplier says that it binds on that side.
    slack = np.where(multipliers > 0, rows.values - rows.low, rows.high - rows.values)
    slack_errors = np.where((multipliers == 0) | (slack <= rows.allowed), 0.0, slack)

    cost_shares = _ratio(cost_errors, cost_sizes(program, x, multipliers))
    if (cost_shares > tolerance).any():
        cost_shares[cost_errors <= _rounding_of_the_data(program, x, multipliers, costs)] = 0.0
    errors = np.append(cost_shares, _ratio(slack_errors, rows.sizes))
    if (errors <= tolerance).all():
        return Optimality(errors, gains=np.full(len(errors), np.inf), tolerance=tolerance)

    moves = np.minimum(room, _longest_moves(program, x, multipliers, rows, costs))
    gains_by_variable = np.where(cost_errors == 0, 0.0, cost_errors * moves)
    row_moves = np.minimum(slack_errors, np.where(rows.sizes > 0, rows.sizes, np.inf))
    gains_by_row = np.abs(multipliers) * row_moves
    scale = _NEGLIGIBLE_GAIN * _objective_size(program, x, multipliers)
    gains = _ratio(np.append(gains_by_variable, gains_by_row), scale)
    return Optimality(errors, gains, tolerance)
