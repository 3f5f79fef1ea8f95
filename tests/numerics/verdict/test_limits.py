"""Points that pass only because they are far out, and large points that are true solutions."""

from math import inf

import pyomo.environ as pyo
import pytest
from made_up import FREE, at_least, either_side, equal, judged, paired, w, x, y, z
from pyomo.core.expr.numeric_expr import MaxExpression

from equimod.numerics.verdict.judge import Outcome

SOLVED, BROKEN, LIMIT = Outcome.SOLVED, Outcome.BROKEN, Outcome.LIMIT


@pytest.mark.parametrize(
    ("row", "level"),
    [
        (equal(pyo.tanh(x), 1), 40),
        (equal(pyo.tanh(x), -1), -40),
        (at_least(pyo.tanh(x), 1), 40),
        (equal(pyo.exp(-x), 0), 800),
        (equal(x / (1 + x), 1), 1e17),
    ],
    ids=["upwards", "downwards", "an inequality", "underflow", "a share"],
)
def test_a_row_that_holds_only_at_infinity_is_a_limit(row, level):
    assert judged([level], row).outcome is LIMIT


def test_a_price_that_clears_its_market_only_at_infinity_is_a_limit():
    assert judged([800], paired(-pyo.exp(-x)), bounds=[(0, inf)]).outcome is LIMIT


@either_side(LIMIT, within=BROKEN)
def test_rows_that_contradict_each_other_are_broken_and_then_a_limit(share, outcome):
    """At x = y the second row is off by 1. It is allowed 1e-12 of x + y, which is 1 at levels of 5e11."""
    assert judged([share * 5e11] * 2, equal(x, y), equal(x, y + 1)).outcome is outcome


def test_only_the_levels_that_diverge_are_named():
    verdict = judged([3, 40, 6], equal(x, 3), equal(pyo.tanh(y), 1), equal(z, 2 * x))
    assert verdict.growing.tolist() == [1]


def test_a_limit_is_found_in_a_row_that_also_has_a_determined_level():
    assert judged([3, 800], equal(x, 3), equal(x + pyo.exp(-y), 3)).growing.tolist() == [1]


@either_side(LIMIT)
def test_a_term_that_fades_must_be_a_thousandth_of_its_row_to_count(share, outcome):
    """As x shrinks, the row comes to be off by the weight, against a size of about 2."""
    weight = share * 2e-3
    verdict = judged([40, 1], equal(y + weight * pyo.tanh(x), 1 + weight), bounds=[FREE, (1, 1)])
    assert verdict.outcome is outcome


def test_a_huge_level_that_its_row_determines_is_a_solution():
    assert judged([1e17], equal(x, 1e17)).outcome is SOLVED


@pytest.mark.parametrize("level", [1, 1e17])
def test_prices_without_a_numeraire_are_a_solution(level):
    assert judged([2 * level, level], equal(x / y, 2)).outcome is SOLVED


def test_a_level_that_could_grow_in_a_slack_row_is_a_solution():
    assert judged([1e17], at_least(x, 5)).outcome is SOLVED


def test_a_level_that_could_grow_away_from_a_binding_row_is_a_solution():
    assert judged([5], at_least(x, 5)).outcome is SOLVED


def test_a_row_that_is_truly_constant_from_some_level_on_has_solutions_there():
    assert judged([40], equal(MaxExpression((0, 5 - x)), 0)).outcome is SOLVED


@pytest.mark.parametrize(("bounds", "outcome"), [((0, inf), LIMIT), ((-inf, 50), SOLVED)])
def test_only_a_bound_on_the_way_out_keeps_a_level_from_diverging(bounds, outcome):
    assert judged([40], equal(pyo.tanh(x), 1), bounds=[bounds]).outcome is outcome


def test_a_point_that_is_known_to_be_isolated_is_no_limit():
    assert judged([40], equal(pyo.tanh(x), 1), isolated=True).outcome is SOLVED


def test_an_infimum_that_is_never_attained_is_a_limit():
    assert judged([800], minimize=pyo.exp(-x), multipliers=[]).outcome is LIMIT


def test_so_it_is_if_a_variable_stands_for_the_objective():
    verdict = judged([800, 1], equal(y, 1 + pyo.exp(-x)), minimize=y, multipliers=[1])
    assert verdict.growing.tolist() == [0]


def test_a_minimum_that_is_far_out_is_a_solution():
    assert judged([1e12], minimize=(x - 1e12) ** 2, multipliers=[]).outcome is SOLVED


def test_a_ray_of_minima_is_a_solution():
    assert judged([1e12, 1e12], minimize=(x - y) ** 2, multipliers=[]).outcome is SOLVED


def test_a_linear_program_attains_its_optimum_even_on_a_ray():
    verdict = judged([1e17, 1e17], at_least(x, y + 1), minimize=x - y, multipliers=[1])
    assert verdict.outcome is SOLVED


def test_a_limit_is_found_beside_a_chain_of_levels_that_determine_each_other():
    chain = equal(x, 1), equal(y, x), equal(z, y)
    assert judged([1, 1, 1, 40], *chain, equal(pyo.tanh(w), 1)).growing.tolist() == [3]
