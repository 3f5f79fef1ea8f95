"""The KKT conditions, just inside and just outside of what they are allowed.

A reduced cost may be off by 1e-6 of its size, which is the sum of its terms and of their change with the levels. A row
with a multiplier may be slack by 1e-6 of its size. Either passes anyway if meeting it could gain no more than 1e-8 of
the objective's size.
"""

from math import inf, nan

import pyomo.environ as pyo
import pytest
from made_up import FREE, Row, at_least, at_most, either_side, equal, judged, named, w, x, y, z

from equimod.numerics.verdict.judge import Outcome

SOLVED, NOT_OPTIMAL = Outcome.SOLVED, Outcome.NOT_OPTIMAL
either_way = pytest.mark.parametrize("sign", [1, -1])
in_any_units = pytest.mark.parametrize("unit", [1e-9, 1, 1e9])


@either_side(NOT_OPTIMAL)
@either_way
@in_any_units
def test_a_slope_is_measured_against_its_change_with_the_level(unit, sign, share, outcome):
    """At 3 + d the slope is 2 d, and its size is about 2 * 3. So d may be 3e-6."""
    assert judged([3 + sign * share * 3e-6], minimize=unit * (x - 3) ** 2, multipliers=[]).outcome is outcome


@either_side(NOT_OPTIMAL)
@either_way
@in_any_units
def test_a_reduced_cost_is_measured_against_the_terms_that_cancel_in_it(unit, sign, share, outcome):
    """With a multiplier of 1 + d the reduced cost is -d, and its terms add up to about 2."""
    multiplier = unit * (1 + sign * share * 2e-6)
    assert judged([5], at_least(x, 5), minimize=unit * x, multipliers=[multiplier]).outcome is outcome


@either_side(NOT_OPTIMAL)
def test_stationarity_follows_the_tolerance(share, outcome):
    assert judged([3 + share * 3e-4], minimize=(x - 3) ** 2, multipliers=[], tolerance=1e-4).outcome is outcome


@pytest.mark.parametrize(
    ("level", "slope", "outcome"),
    [(2, 1, SOLVED), (2, -1, NOT_OPTIMAL), (5, -1, SOLVED), (5, 1, NOT_OPTIMAL), (3, 1, NOT_OPTIMAL)],
)
def test_a_reduced_cost_may_only_press_its_variable_against_a_bound(level, slope, outcome):
    assert judged([level], minimize=slope * x, bounds=[(2, 5)], multipliers=[]).outcome is outcome


@either_side(NOT_OPTIMAL)
@pytest.mark.parametrize(("bound", "inwards"), [(2, 1), (5, -1)])
def test_a_reduced_cost_may_pull_from_a_bound_only_by_the_tolerance(bound, inwards, share, outcome):
    """With the minimum d inside of the bound, the slope is 2 d and its size is about twice the bound."""
    best = bound + inwards * share * bound * 1e-6
    assert judged([bound], minimize=(x - best) ** 2, bounds=[(2, 5)], multipliers=[]).outcome is outcome


@either_way
def test_a_fixed_variable_may_have_any_reduced_cost(sign):
    assert judged([3], minimize=sign * x, bounds=[(3, 3)], multipliers=[]).outcome is SOLVED


@pytest.mark.parametrize(("sign", "outcome"), [(1, SOLVED), (-1, NOT_OPTIMAL)])
def test_an_infinite_slope_at_a_bound_counts_by_its_sign(sign, outcome):
    assert judged([0], minimize=sign * pyo.sqrt(x), bounds=[(0, 1)], multipliers=[]).outcome is outcome


@pytest.mark.parametrize("level", [0, 5, 10])
def test_an_undefined_multiplier_shows_no_optimum(level):
    verdict = judged([level], equal(x, level), minimize=x, bounds=[(0, 10)], multipliers=[nan])
    assert verdict.outcome is NOT_OPTIMAL


@pytest.mark.parametrize(
    ("relation", "multiplier", "outcome"),
    [
        (at_least, 1, SOLVED),
        (at_least, -1, NOT_OPTIMAL),
        (at_most, -1, SOLVED),
        (at_most, 1, NOT_OPTIMAL),
        (equal, 1, SOLVED),
        (equal, -1, SOLVED),
    ],
)
def test_a_multiplier_must_have_the_sign_of_its_row(relation, multiplier, outcome):
    """The objective's slope equals the multiplier, so that the point is stationary in each case."""
    assert judged([5], relation(x, 5), minimize=multiplier * x, multipliers=[multiplier]).outcome is outcome


@pytest.mark.parametrize(
    ("level", "multiplier", "outcome"), [(2, 1, SOLVED), (2, -1, NOT_OPTIMAL), (5, -1, SOLVED), (5, 1, NOT_OPTIMAL)]
)
def test_the_multiplier_of_a_range_must_have_the_sign_of_the_end_that_binds(level, multiplier, outcome):
    assert judged([level], Row(x, 2, 5), minimize=multiplier * x, multipliers=[multiplier]).outcome is outcome


@either_side(NOT_OPTIMAL)
@pytest.mark.parametrize(("relation", "sign"), [(at_least, 1), (at_most, -1)])
def test_a_row_with_a_multiplier_may_be_slack_only_by_a_share_of_its_size(relation, sign, share, outcome):
    """The size is 10, so the slack may be 1e-5."""
    verdict = judged([5 + sign * share * 1e-5], relation(x, 5), minimize=sign * x, multipliers=[sign])
    assert verdict.outcome is outcome


def test_a_row_without_a_multiplier_may_be_slack():
    assert judged([7], at_least(x, 5), minimize=(x - 7) ** 2, multipliers=[0]).outcome is SOLVED


# In the tests below the objective's size is 1,000, so a gain is negligible up to 1e-5.
NEGLIGIBLE = 1e-5


@either_side(NOT_OPTIMAL)
@pytest.mark.parametrize(("sign", "room"), [(1, 4), (-1, 6)])
@pytest.mark.parametrize("constant", [1000, -1000])
def test_a_slope_is_excused_if_the_way_to_the_bound_gains_next_to_nothing(constant, sign, room, share, outcome):
    slope = sign * share * NEGLIGIBLE / room
    assert judged([4], minimize=constant + slope * x, bounds=[(0, 10)], multipliers=[]).outcome is outcome


@either_side(NOT_OPTIMAL)
def test_a_negligible_gain_follows_the_tolerance(share, outcome):
    slope = share * 100 * NEGLIGIBLE / 4
    verdict = judged([4], minimize=1000 + slope * x, bounds=[(0, 10)], multipliers=[], tolerance=1e-4)
    assert verdict.outcome is outcome


@either_side(NOT_OPTIMAL)
@pytest.mark.parametrize(("level", "slope", "move"), [(1, 18, 9), (9, 2, 9)], ids=["Newton's step", "its own level"])
def test_a_free_variable_might_move_by_newtons_step_or_by_its_level(level, slope, move, share, outcome):
    weight = share * NEGLIGIBLE / (slope * move)
    assert judged([level], minimize=1000 + weight * (x - 10) ** 2, multipliers=[]).outcome is outcome


@either_side(NOT_OPTIMAL)
def test_a_variable_might_move_until_it_fills_a_row(share, outcome):
    """The row's size is 2 + 14, which x fills by a move of 8."""
    slope = share * NEGLIGIBLE / 8
    assert judged([1], at_most(2 * x, 14), minimize=1000 - slope * x, multipliers=[0]).outcome is outcome


def test_no_slope_is_negligible_if_nothing_stops_the_variable():
    assert judged([1], minimize=1000 - 1e-30 * x, multipliers=[]).outcome is NOT_OPTIMAL


def test_no_slope_is_negligible_on_a_hill():
    assert judged([1], minimize=1000 - 1e-30 * x**2, multipliers=[]).outcome is NOT_OPTIMAL


@either_side(NOT_OPTIMAL)
def test_a_multiplier_on_a_slack_row_is_excused_if_the_slack_is_worth_next_to_nothing(share, outcome):
    price = share * NEGLIGIBLE / 2
    assert judged([7], at_least(x, 5), minimize=1000 + price * x, multipliers=[price]).outcome is outcome


@either_side(NOT_OPTIMAL)
def test_a_multiplier_of_the_wrong_sign_is_excused_if_its_whole_row_is_worth_next_to_nothing(share, outcome):
    """The row's size is 10."""
    price = -share * NEGLIGIBLE / 10
    assert judged([5], at_least(x, 5), minimize=1000 + price * x, multipliers=[price]).outcome is outcome


@either_side(NOT_OPTIMAL)
def test_the_objectives_size_includes_the_terms_of_the_row_that_defines_it(share, outcome):
    """The objective is near 0, as the difference of two terms of 500."""
    slope = share * NEGLIGIBLE / 4
    bounds = [(500, 500), (500, 500), FREE, (0, 10)]
    verdict = judged([500, 500, 4 * slope, 4], equal(z, x - y + slope * w), minimize=z, bounds=bounds, multipliers=[1])
    assert verdict.outcome is outcome


@either_side(NOT_OPTIMAL)
def test_a_large_multiplier_on_an_unrelated_row_excuses_nothing(share, outcome):
    slope = share * NEGLIGIBLE / 4
    verdict = judged([4, 50], equal(y, 50), minimize=1000 + slope * x, bounds=[(0, 10), (50, 50)], multipliers=[1e9])
    assert verdict.outcome is outcome


def test_one_excused_condition_does_not_excuse_another():
    verdict = judged([4, 4], minimize=1000 + 1e-9 * x + y, bounds=[(0, 10), (0, inf)], multipliers=[])
    assert verdict.optimality.broken[:2].tolist() == [False, True]


@pytest.mark.parametrize(("level", "exact"), [(0, True), (4, False)])
def test_a_solution_with_an_excused_condition_is_not_exact(level, exact):
    assert judged([level], minimize=1000 + 1e-9 * x, bounds=[(0, 10)], multipliers=[]).exact == exact


@either_side(NOT_OPTIMAL)
def test_the_objectives_size_includes_the_terms_of_a_named_expression(share, outcome):
    slope = share * NEGLIGIBLE / 4
    bounds = [(500, 500), (500, 500), (0, 10)]
    verdict = judged([500, 500, 4], minimize=named(x - y) + slope * z, bounds=bounds, multipliers=[])
    assert verdict.outcome is outcome


@either_side(NOT_OPTIMAL)
def test_a_large_row_without_a_multiplier_excuses_nothing(share, outcome):
    slope = share * NEGLIGIBLE / 4
    bounds = [(0, 10), (0, inf), (1e6, 1e6)]
    verdict = judged([4, 0, 1e6], at_most(y, z), minimize=1000 + slope * x + y, bounds=bounds, multipliers=[0])
    assert verdict.outcome is outcome


@pytest.mark.parametrize(("slack", "error"), [(0.9e-6, 0), (1.1e-6, 1.1e-7)])
def test_slack_is_no_error_at_all_while_its_row_counts_as_binding(slack, error):
    verdict = judged([5 + slack], at_least(x, 5), minimize=x, multipliers=[1])
    assert verdict.optimality.errors[-1] == pytest.approx(error)
