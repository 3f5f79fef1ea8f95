"""Rows and pairs, just inside and just outside of what they are allowed.

A row's size is the sum of |dF/dx| |x| over its variables, plus |F - J x|. So `x = a` has a size of 2 a near its
solution. The gap may be the tolerance times min(size, 1), or 1e-12 of the size if that is more.
"""

from math import inf

import pyomo.environ as pyo
import pytest
from made_up import Row, at_least, at_most, either_side, equal, judged, named, paired, x, y, z
from pytest import approx

from equimod.numerics.verdict.judge import Outcome

SOLVED, BROKEN, UNDEFINED = Outcome.SOLVED, Outcome.BROKEN, Outcome.UNDEFINED
either_way = pytest.mark.parametrize("sign", [1, -1], ids=["above", "below"])


@pytest.mark.parametrize(
    ("levels", "function", "size"),
    [
        ([100], x - 100, 100 + 100),
        ([-2], 3 * x + 6, 6 + 6),
        ([5, 5], x - y, 5 + 5),
        ([3], x**2 - 9, 18 + 18),
        ([2, 3], x * y - 1, 6 + 6 + 7),
        ([4], 1 / x, 0.25 + 0.5),
    ],
    ids=["a constant", "a negative level", "terms that cancel", "a square", "a product", "a quotient"],
)
def test_the_size_of_a_row_is_the_sum_of_its_terms_once_it_is_linear(levels, function, size):
    assert judged(levels, equal(function, 0)).rows.sizes[1] == approx(size)


def test_terms_that_cancel_inside_a_named_expression_count_in_the_size():
    assert judged([5, 5], equal(2 * named(x - y), 0)).rows.sizes[1] == approx(2 * (5 + 5))


@either_side(BROKEN)
@either_way
@pytest.mark.parametrize(
    ("level", "allowed"),
    [(1e-9, 2e-15), (0.25, 5e-7), (0.5, 1e-6), (100, 1e-6), (5e5, 1e-6), (1e6, 2e-6), (1e12, 2)],
)
def test_an_equation_may_be_off_by_what_its_size_allows(level, allowed, sign, share, outcome):
    assert judged([level + sign * share * allowed], equal(x, level)).outcome is outcome


@either_side(BROKEN)
@pytest.mark.parametrize(("level", "tolerance", "allowed"), [(100, 1e-3, 1e-3), (100, 1e-9, 1e-9), (0.01, 1e-3, 2e-5)])
def test_the_allowance_follows_the_tolerance(level, tolerance, allowed, share, outcome):
    assert judged([level + share * allowed], equal(x, level), tolerance=tolerance).outcome is outcome


@either_side(BROKEN)
@pytest.mark.parametrize(("tolerance", "of_the_size"), [(1e-3, 1e-12), (1e-8, 1e-14), (1e-12, 1e-15)])
def test_a_huge_row_is_allowed_between_1e_15_and_1e_12_of_its_size(tolerance, of_the_size, share, outcome):
    level = 1e12 + share * of_the_size * 2e12
    assert judged([level], equal(x, 1e12), tolerance=tolerance).outcome is outcome


@either_side(BROKEN)
def test_large_terms_without_a_slope_may_lose_their_last_digits(share, outcome):
    """The terms add up to 2e12, of which 1e-15 may be lost."""
    row = equal(1e12 * pyo.cos(x) - 1e12 * pyo.cos(y), z)
    assert judged([0, 0, share * 2e-3], row, isolated=True).outcome is outcome


@pytest.mark.parametrize(("function", "level"), [(1 / x, 1e12), (pyo.exp(-x), 50), (x, 1e-30)])
def test_a_row_is_not_solved_by_being_small(function, level):
    assert judged([level], equal(function, 0)).outcome is BROKEN


def test_a_row_whose_terms_are_all_zero_holds():
    assert judged([0, 0], equal(x, y)).outcome is SOLVED


@either_side(BROKEN)
@pytest.mark.parametrize(("relation", "sign"), [(at_least, -1), (at_most, 1)])
def test_an_inequality_may_be_passed_by_the_tolerance(relation, sign, share, outcome):
    assert judged([100 + sign * share * 1e-6], relation(x, 100)).outcome is outcome


@pytest.mark.parametrize(("relation", "level"), [(at_least, 150), (at_most, 50)])
def test_an_inequality_may_be_slack(relation, level):
    assert judged([level], relation(x, 100)).outcome is SOLVED


@either_side(BROKEN)
@pytest.mark.parametrize(("limit", "sign"), [(10, -1), (20, 1)])
def test_a_range_holds_at_both_of_its_ends(limit, sign, share, outcome):
    assert judged([limit + sign * share * 1e-6], Row(x, 10, 20)).outcome is outcome


@pytest.mark.parametrize(("slack", "binds"), [(-1, True), (0.9e-6, True), (1.1e-6, False)])
@pytest.mark.parametrize(("relation", "sign"), [(at_least, 1), (at_most, -1)])
def test_a_row_binds_within_its_allowance_of_the_limit(relation, sign, slack, binds):
    assert judged([100 + sign * slack], relation(x, 100)).rows.binding[1] == binds


def test_each_row_is_measured_against_its_own_size():
    verdict = judged([1e12 + 1, 1.001], equal(x, 1e12), equal(y, 1))
    assert verdict.rows.broken[1:].tolist() == [False, True]


def pair_at(level, value, bounds=(2, 5)):
    """The verdict on x at this level, when the row that it complements has this value and a size near 200."""
    return judged([level, 100 + value], paired(y - 100), bounds=[bounds])


@pytest.mark.parametrize(("level", "value"), [(2, 30), (5, -30)], ids=["lower", "upper"])
def test_a_pair_may_press_its_variable_against_a_bound(level, value):
    assert pair_at(level, value).outcome is SOLVED


@either_side(BROKEN)
@pytest.mark.parametrize(("level", "sign"), [(2, -1), (5, 1)], ids=["lower", "upper"])
def test_a_pair_may_pull_its_variable_from_a_bound_only_by_the_tolerance(level, sign, share, outcome):
    assert pair_at(level, sign * share * 1e-6).outcome is outcome


@either_side(BROKEN)
@either_way
def test_a_pair_between_its_bounds_is_an_equation(sign, share, outcome):
    assert pair_at(3, sign * share * 1e-6).outcome is outcome


@pytest.mark.parametrize(("level", "value"), [(2 + 1e-12, 30), (5 - 1e-12, -30)], ids=["lower", "upper"])
def test_a_variable_that_is_only_near_its_bound_does_not_excuse_its_row(level, value):
    assert pair_at(level, value).outcome is BROKEN


@pytest.mark.parametrize(("value", "residual"), [(30, 1), (-30, 2), (0.5, 0.5)])
def test_a_pair_is_off_by_its_row_or_by_the_way_to_the_bound_that_would_mend_it(value, residual):
    assert pair_at(3, value).residual == approx(residual)


@either_way
def test_a_fixed_variable_drops_its_row(sign):
    assert pair_at(3, sign * 30, bounds=(3, 3)).outcome is SOLVED


def test_a_fixed_variable_drops_its_row_even_if_that_is_undefined():
    assert judged([-1], paired(pyo.log(x)), bounds=[(-1, -1)]).outcome is SOLVED


@pytest.mark.parametrize(
    ("row", "level"),
    [
        (equal(pyo.log(x), 0), -1),
        (at_most(pyo.log(x), 0), 0),
        (at_least(1 / x, 0), 0),
        (at_least(pyo.exp(x), 0), 1000),
        (at_least(x, 0), float("nan")),
    ],
    ids=["log of -1", "log of 0", "division by 0", "overflow", "no level"],
)
def test_a_row_without_a_finite_value_is_undefined_even_on_its_slack_side(row, level):
    assert judged([level], row).outcome is UNDEFINED


def test_a_pair_without_a_finite_value_is_undefined_even_at_its_bound():
    assert judged([0], paired(1 / x), bounds=[(0, inf)]).outcome is UNDEFINED


def test_an_infinite_slope_does_not_make_a_row_undefined():
    assert judged([0], equal(pyo.sqrt(x), 0)).outcome is SOLVED


def test_an_infinite_slope_does_not_excuse_a_gap():
    assert judged([0], equal(pyo.sqrt(x), 1e-3)).outcome is BROKEN


@pytest.mark.parametrize(("relation", "outcome"), [(at_most, SOLVED), (at_least, BROKEN)])
def test_an_infinite_constant_is_a_limit_like_any_other(relation, outcome):
    assert judged([7], relation(x, inf)).outcome is outcome


def test_named_expressions_are_opened_three_levels_deep():
    assert judged([5, 5], equal(7 * named(3 * named(2 * named(x - y))), 0)).rows.sizes[1] == approx(7 * 3 * 2 * 10)


def test_the_residual_of_a_pair_that_holds_is_the_gap_of_its_row():
    assert pair_at(2 + 1e-9, 5e-7).residual == approx(5e-7)
