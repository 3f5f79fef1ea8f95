"""Which bounds and rows bind at a solution, and so go on binding after a small change to the data.

A bound or an inequality is degenerate if it binds while its marginal is zero. The solution then has a kink:
it stays there for a change in one direction, and leaves for the other. A degenerate variable is taken to
stay at its bound, and a degenerate row to go slack.
"""

from dataclasses import dataclass

import numpy as np

from equimod.numerics.arrays import Floats, Mask, add_up
from equimod.numerics.verdict.optimality import cost_sizes
from equimod.numerics.verdict.rows import ROUNDING
from equimod.solving.solution import Solution

TIE = 1e-7
"""A slack or a marginal below this share of its own size counts as none."""


@dataclass(frozen=True)
class ActiveSet:
    held: Mask
    """The variables that stay at a bound."""
    binding: Mask
    """The rows that stay at a limit."""
    degenerate_variables: Mask
    degenerate_rows: Mask


def _cost_sizes(solution: Solution) -> Floats:
    """Of the terms that cancel in each variable's reduced cost."""
    return cost_sizes(solution.instance.whole_program(), solution.candidate.x, solution.multipliers)


def variable_units(solution: Solution) -> Floats:
    """Of each variable: its level or, if that is more, the least level at which it would fill one of its rows."""
    function = solution.instance.whole()
    x = solution.candidate.x
    row, column = function.jacobian_pattern
    slopes = np.abs(function.jacobian(x))
    # The objective's slopes cancel at an optimum, so their terms stand for them.
    slopes[row == 0] = _cost_sizes(solution)[column[row == 0]]
    sizes = solution.checked.verdict.rows.sizes[row]
    known = (sizes > 0) & (slopes > 0)
    filling = np.full(len(x), np.inf)
    np.minimum.at(filling, column[known], (sizes / slopes)[known])
    return np.maximum(np.abs(x), np.where(np.isinf(filling), 0.0, filling))


def _nonzero_marginals(solution: Solution) -> tuple[Mask, Mask]:
    """The rows, and the variables, whose marginals count against the terms that they balance."""
    instance = solution.instance
    x = solution.candidate.x
    row_count = len(solution.row_values)
    if solution.objective is None:
        rows = solution.checked.verdict.rows
        pair_rows = instance.compiled.pair_rows
        by_variable = np.zeros(len(x), dtype=bool)
        by_variable[: len(pair_rows)] = np.abs(rows.values[pair_rows]) > TIE * rows.sizes[pair_rows]
        return np.zeros(row_count, dtype=bool), by_variable

    # A row's marginal counts if its term in the reduced cost of some variable does.
    marginals = solution.marginals
    function = instance.whole()
    row, column = function.jacobian_pattern
    slopes = np.abs(np.nan_to_num(function.jacobian(x), posinf=0, neginf=0))
    weights = np.append(1.0, np.abs(marginals.by_row[1:]))
    least = TIE * _cost_sizes(solution)
    term_counts = slopes * weights[row] > least[column]
    by_row = add_up(row, term_counts.astype(float), row_count) > 0
    return by_row, np.abs(marginals.by_variable) > least


def _fixed(solution: Solution) -> Mask:
    """The variables that no small change moves: the user's fixed ones, an economy's held ones, and integers."""
    instance = solution.instance
    fixed = np.array([variable.fixed for variable in instance.compiled.variables], bool)
    fixed[list(instance.own_bounds_of_held)] = True
    fixed[instance.integers] = True
    return fixed


def active_set(solution: Solution, units: Floats) -> ActiveSet:
    """`units` are the `variable_units`, against which the distance to a bound is measured."""
    instance = solution.instance
    x, f = solution.candidate.x, solution.row_values
    row_presses, variable_presses = _nonzero_marginals(solution)

    room = np.minimum(x - instance.lower, instance.upper - x)
    held = room <= np.where(variable_presses, TIE, ROUNDING) * units
    held[instance.integers] = True

    no_slack = TIE * solution.checked.verdict.rows.sizes
    slack = np.minimum(f - instance.row_lower, instance.row_upper - f)
    binding = (slack <= no_slack) & ~instance.compiled.empty
    is_inequality = instance.row_lower < instance.row_upper
    degenerate_rows = binding & is_inequality & ~row_presses

    pair_rows = instance.compiled.pair_rows
    paired = slice(len(pair_rows))
    unpaired = slice(len(pair_rows), None)
    binding[pair_rows] |= ~held[paired]
    if solution.objective is None:
        # The bounds of an unpaired variable complement nothing, so they hold it only if they are equal.
        held[unpaired] = (instance.lower == instance.upper)[unpaired]
        variable_presses[unpaired] = True
    else:
        # A leader may choose to keep a pair on its corner, with both sides at zero.
        corner = held[paired] & (np.abs(f[pair_rows]) <= no_slack[pair_rows])
        binding[pair_rows] |= corner & row_presses[pair_rows]
        degenerate_rows[pair_rows] = corner & ~row_presses[pair_rows]
        variable_presses[paired] |= ~corner

    return ActiveSet(
        held=held,
        binding=binding & ~degenerate_rows,
        degenerate_variables=held & ~_fixed(solution) & ~variable_presses,
        degenerate_rows=degenerate_rows,
    )
