"""How much a player may gain before `game.check()` says that the levels are no equilibrium."""

import math

import pyomo.environ as pyo
import pytest

import equimod as em

either_side = pytest.mark.parametrize(("share", "passes"), [(0.9, True), (1.1, False)], ids=["inside", "outside"])


def short_of_the_best(best, gain, curvature=1.0):
    """A game of one player, who would get the payoff `best` at x = 3, and stands where it gets `gain` less."""
    m = em.Model()
    m.x = pyo.Var(bounds=(0, 10), initialize=3 + math.sqrt(gain / curvature))
    return m, em.Game([em.Player("firm", maximize=best - curvature * (m.x - 3) ** 2, over=m.x)])


@either_side
@pytest.mark.parametrize("best", [1000, -1000])
def test_a_gain_may_be_a_millionth_of_the_payoff(best, share, passes):
    _, game = short_of_the_best(best, gain=share * 1e-3)
    assert bool(game.check(starts=1)) == passes


@either_side
def test_a_gain_may_be_a_millionth_where_the_payoff_is_zero(share, passes):
    _, game = short_of_the_best(0, gain=share * 1e-6)
    assert bool(game.check(starts=1)) == passes


@either_side
def test_a_gain_in_small_units_is_measured_against_the_payoffs_terms(share, passes):
    """Those of second order are 2 * 1e-4 * 3 * 3, and the others are next to nothing."""
    _, game = short_of_the_best(0, gain=share * 1e-6 * 18e-4, curvature=1e-4)
    assert bool(game.check(starts=1)) == passes


@either_side
def test_the_user_can_set_the_tolerance(share, passes):
    _, game = short_of_the_best(1000, gain=share * 1e-1)
    assert bool(game.check(starts=1, tolerance=1e-4)) == passes
