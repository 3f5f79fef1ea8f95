"""Bounds and whole numbers, the order of the outcomes, and what a verdict reports."""

from math import inf

import pyomo.environ as pyo
import pytest
from made_up import at_least, either_side, equal, judged, x, y
from pytest import approx

from equimod.numerics.verdict.judge import Outcome

SOLVED, BROKEN, UNDEFINED = Outcome.SOLVED, Outcome.BROKEN, Outcome.UNDEFINED
by_size = pytest.mark.parametrize(("bound", "allowed"), [(1e-3, 1e-9), (100, 1e-6), (-100, 1e-6), (1e9, 1e-3)])
"""A bound is allowed as much as a row whose size is the level."""


@either_side(BROKEN)
@by_size
def test_a_lower_bound_may_be_passed_by_what_its_size_allows(bound, allowed, share, outcome):
    assert judged([bound - share * allowed], bounds=[(bound, inf)]).outcome is outcome


@either_side(BROKEN)
@by_size
def test_an_upper_bound_may_be_passed_by_what_its_size_allows(bound, allowed, share, outcome):
    assert judged([bound + share * allowed], bounds=[(-inf, bound)]).outcome is outcome


def test_a_bound_of_zero_may_not_be_passed_at_all():
    assert judged([-1e-30], bounds=[(0, inf)]).outcome is BROKEN


def test_one_broken_bound_fails_a_point_at_which_all_else_holds():
    assert judged([3, 3], equal(x, y), bounds=[(0, 5), (0, 2)]).outcome is BROKEN


def test_a_bound_that_nearly_holds_does_not_excuse_a_row():
    assert judged([5 + 1e-7], equal(x, 4), bounds=[(0, 5)]).outcome is BROKEN


@either_side(BROKEN)
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("whole", [0, 3, -3, 10**8])
def test_an_integer_may_be_off_by_the_tolerance_whatever_its_size(whole, sign, share, outcome):
    assert judged([whole + sign * share * 1e-6], integers=[0]).outcome is outcome


def test_only_the_integer_variables_must_be_whole():
    assert judged([0.5, 2], integers=[1]).outcome is SOLVED


def test_a_whole_number_does_not_excuse_a_row():
    assert judged([3], equal(x, 4), integers=[0]).outcome is BROKEN


@pytest.mark.parametrize(
    ("levels", "residual"),
    [([10.3, 5.2, 1.1], 0.3), ([10.1, 5.3, 1.2], 0.3), ([10.2, 5.1, 0.7], 0.3), ([10, 5, 1], 0)],
    ids=["a row", "a bound", "an integer", "none"],
)
def test_the_residual_is_the_worst_gap(levels, residual):
    assert judged(levels, equal(x, 10), bounds=[(0, 20), (0, 5)], integers=[2]).residual == approx(residual)


def test_the_residual_of_a_small_row_is_in_the_users_units():
    assert judged([0.003], equal(x, 0.001)).residual == approx(0.002)


def test_the_residual_of_a_huge_row_is_in_proportion_to_its_allowance():
    """The row is off by 1, which is half of the 2 that it is allowed."""
    assert judged([1e12 + 1], equal(x, 1e12)).residual == approx(0.5e-6)


def test_the_residual_includes_the_error_of_optimality():
    """The slope is 2, its one term is 2, and its change with the level is 4."""
    assert judged([2], minimize=(x - 1) ** 2, multipliers=[]).residual == approx(2 / (2 + 4))


def test_the_residual_of_an_undefined_point_is_infinite():
    assert judged([-1], equal(pyo.log(x), 0)).residual == inf


def test_an_undefined_objective_makes_the_point_undefined():
    assert judged([-1], minimize=pyo.log(x), multipliers=[]).outcome is UNDEFINED


@pytest.mark.parametrize(("level", "value", "outcome"), [(1, 0.5, BROKEN), (1.5, 0, SOLVED)])
def test_values_from_the_users_own_expressions_overrule_the_programs(level, value, outcome):
    assert judged([level], equal(x, 1), values=[value], isolated=True).outcome is outcome


def test_an_undefined_row_is_reported_before_a_broken_one():
    assert judged([-1], equal(x, 5), equal(pyo.log(x), 0)).outcome is UNDEFINED


def test_a_broken_row_is_reported_before_optimality():
    assert judged([4], at_least(x, 5), minimize=x, multipliers=[0]).outcome is BROKEN


def test_optimality_is_reported_before_a_limit():
    verdict = judged([40, 2], equal(pyo.tanh(x), 1), minimize=y**2, multipliers=[0])
    assert verdict.outcome is Outcome.NOT_OPTIMAL


def test_optimality_is_not_judged_without_multipliers():
    assert judged([6], at_least(x, 5), minimize=x).outcome is SOLVED


def with_outcome(outcome):
    return {
        SOLVED: lambda: judged([1], equal(x, 1)),
        UNDEFINED: lambda: judged([-1], equal(pyo.log(x), 0)),
        BROKEN: lambda: judged([2], equal(x, 1)),
        Outcome.NOT_OPTIMAL: lambda: judged([2], minimize=x**2, multipliers=[]),
        Outcome.LIMIT: lambda: judged([40], equal(pyo.tanh(x), 1)),
    }[outcome]()


@pytest.mark.parametrize("outcome", Outcome)
def test_only_one_outcome_counts_as_solved(outcome):
    assert with_outcome(outcome).solved == (outcome is SOLVED)


@pytest.mark.parametrize("outcome", Outcome)
def test_a_point_is_feasible_unless_it_is_undefined_or_broken(outcome):
    assert with_outcome(outcome).feasible == (outcome in (SOLVED, Outcome.NOT_OPTIMAL, Outcome.LIMIT))


@pytest.mark.parametrize("outcome", Outcome)
def test_only_a_solution_is_exact(outcome):
    assert with_outcome(outcome).exact == (outcome is SOLVED)
