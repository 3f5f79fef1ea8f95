"""`em.calibrate` against closed forms and nested least squares, and `em.statics` of expressions."""

import math

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from helpers import close, levels
from scipy.optimize import curve_fit

import equimod as em

SEEN = {"ash": 20, "elm": 15, "oak": 5}


def cournot(guess=25, fixed=False):
    """With p = 120 - 2 Q, a firm that sells has the cost p - 2 q."""
    m = em.Model()
    if fixed:
        m.c = pyo.Var(list(SEEN), initialize=guess)
        m.c.fix()
    else:
        m.c = pyo.Param(list(SEEN), initialize=guess, mutable=True)
    m.q = pyo.Var(list(SEEN), bounds=(0, None))
    m.price = pyo.Expression(expr=120 - 2 * sum(m.q.values()))
    m.profit = pyo.Expression(list(SEEN), rule=lambda m, i: (m.price - m.c[i]) * m.q[i])
    m.nash = em.Game([em.Player(i, maximize=m.profit[i], over=m.q[i]) for i in SEEN]).nash()
    return m


@pytest.mark.parametrize("fixed", [False, True])
@pytest.mark.parametrize(
    "guess", [25, 0, 500, {"ash": 1, "elm": 1, "oak": 90}], ids=["near", "zero", "all out", "one out"]
)
def test_costs_from_outputs(guess, fixed):
    m = cournot(guess, fixed)
    found = em.calibrate(m.nash, free=[m.c], targets=[(m.q, pd.Series(SEEN))])
    assert found.values == close({"c[ash]": 0, "c[elm]": 10, "c[oak]": 30})
    assert levels(m.c) == close([0, 10, 30])
    assert levels(m.q) == close(list(SEEN.values()))
    assert all(map(math.isnan, found.standard_errors.values()))
    assert found.fit["residual"].abs().max() < 1e-8


def test_a_target_may_be_an_expression():
    m = cournot()
    shares = {i: m.q[i] / sum(m.q.values()) for i in SEEN}
    found = em.calibrate(m.nash, [m.c], [(m.price, 40), (shares, {"ash": 0.5, "elm": 0.375})])
    assert list(found.values.values()) == close([0, 10, 30])


@pytest.mark.parametrize("guess", [25, 500])
def test_the_cost_of_a_firm_that_sells_nothing_is_named_and_gets_no_number(guess):
    m = cournot(guess)
    with pytest.raises(em.ModelError, match=r"do not identify c\[oak\]:"):
        em.calibrate(m.nash, [m.c], [(m.q, SEEN | {"oak": 0})])
    assert levels(m.c) == [guess] * 3
    assert levels(m.q) == [None] * 3


def test_too_few_targets_name_the_unknowns_that_they_leave_open():
    m = cournot()
    with pytest.raises(em.ModelError, match=r"do not identify c\[elm\], c\[oak\]:"):
        em.calibrate(m.nash, [m.c], [(m.q["ash"], 20), (m.price, 40)])


def test_targets_that_no_values_give_are_an_error():
    m = cournot()
    with pytest.raises(em.SolveError, match=r"No values were found.*q\[oak\] is 0 for -5"):
        em.calibrate(m.nash, [m.c], [(m.q, SEEN | {"oak": -5})])


def test_a_capacity_that_is_slack_at_the_first_guess():
    m = em.Model()
    m.capacity = pyo.Param(initialize=500, mutable=True)
    m.q = pyo.Var(bounds=(0, m.capacity))
    m.foc = em.free(2 * m.q - 100)
    assert em.calibrate(em.MCP((m.foc, m.q)), [m.capacity], [(m.q, 12)]).values == close({"capacity": 12})


@pytest.mark.parametrize("seed", range(3))
def test_weighted_least_squares_agree_with_scipy_on_the_closed_form(seed):
    """A monopolist in each town sells (a - cost) / 2 b, but nothing below 0, and no more than 30."""
    random = np.random.default_rng(seed)
    costs, weights = np.linspace(5, 130, 12), random.uniform(0.5, 2, 12)

    def sales(cost, a, b):
        return np.clip((a - cost) / (2 * b), 0, 30)

    seen = sales(costs, 100, 1.2) + random.normal(0, 0.5, 12)
    expected, covariance = curve_fit(sales, costs, seen, p0=[90, 1], sigma=weights**-0.5, xtol=1e-14, ftol=1e-14)

    m = em.Model()
    m.a, m.b = pyo.Param(initialize=90, mutable=True), pyo.Param(initialize=1, mutable=True)
    m.q = pyo.Var(range(12), bounds=(0, 30))
    m.Equation(range(12), name="foc")(lambda m, k: em.free(costs[k] - m.a + 2 * m.b * m.q[k]))
    found = em.calibrate(em.MCP((m.foc, m.q)), [m.a, m.b], [(m.q, pd.Series(seen))], weights=[pd.Series(weights)])
    assert list(found.values.values()) == pytest.approx(expected, rel=1e-6)
    assert list(found.standard_errors.values()) == pytest.approx(np.sqrt(np.diag(covariance)), rel=1e-4)


def test_an_unknown_keeps_to_its_bounds_and_then_has_no_standard_error():
    m = cournot(fixed=True)
    m.c["ash"].setlb(5)
    found = em.calibrate(m.nash, [m.c], [(m.q, SEEN), (m.price, 40)])
    assert found.values["c[ash]"] == 5
    assert math.isnan(found.standard_errors["c[ash]"])
    assert found.standard_errors["c[elm]"] > 0


@pytest.mark.parametrize("guess", [0.3, 1, 4])
def test_an_elasticity_of_an_economy(guess):
    """With twice the labour, the wage over the rent is 2 ** (-1 / elasticity)."""
    m = em.Model()
    m.Y, m.P, m.W, m.R, m.H = (pyo.Var() for _ in range(5))
    m.sigma = pyo.Param(initialize=guess, mutable=True)
    m.economy = em.Economy()
    firm, home = m.economy.sector(m.Y, m.sigma), m.economy.consumer(m.H)
    firm.output(m.P, 100)
    home.demand(m.P, 100)
    for factor, used, owned in (m.W, 60, 120), (m.R, 40, 40):
        firm.input(factor, used)
        home.endowment(factor, owned)
    assert em.calibrate(m.economy, [m.sigma], [(m.W / m.R, 2 ** (-1 / 1.6))]).values == close({"sigma": 1.6})


def test_slips_in_the_arguments():
    m = cournot()
    with pytest.raises(em.DataError, match=r"there is no q\[ahs\]"):
        em.calibrate(m.nash, [m.c], [(m.q, {"ahs": 1})])
    with pytest.raises(em.ModelError, match="as a variable it is not fixed"):
        em.calibrate(m.nash, [m.q], [(m.price, 40)])
    with pytest.raises(em.DataError, match=r"no entry for q\[elm\]"):
        em.calibrate(m.nash, [m.c], [(m.q, SEEN)], weights=[{"ash": 1}])


@pytest.mark.parametrize("fixed", [False, True])
def test_statics_of_expressions(fixed):
    """q = (120 - 3 c + the others' costs) / 8, and profit is 2 q^2."""
    m = cournot({"ash": 0, "elm": 10, "oak": 30}, fixed)
    slopes = em.statics(m.nash, m.c["elm"], of=[m.profit, {"surplus": sum(m.q.values()) ** 2}]).derivatives["c[elm]"]
    assert slopes["q[elm]"] == close(-3 / 8)
    assert slopes["profit[elm]"] == close(4 * 15 * -3 / 8)
    assert slopes["profit[ash]"] == close(4 * 20 / 8)
    assert slopes["surplus"] == close(2 * 40 * -1 / 8)


def test_a_cost_that_has_no_effect_at_its_guess():
    """With three sellers, p = (120 + the sum of the costs) / 4."""
    m = cournot({"ash": 0, "elm": 10, "oak": 90})
    assert em.calibrate(m.nash, free=[m.c["oak"]], targets=[(m.price, 40)]).values == close({"c[oak]": 30})


def test_an_elasticity_that_the_economy_stops_at_zero_has_no_standard_error():
    m = em.Model()
    m.Y, m.P, m.W, m.H = pyo.Var([0, 1]), pyo.Var([0, 1]), pyo.Var(), pyo.Var()
    m.s = pyo.Param(initialize=0.5, mutable=True)
    m.economy = em.Economy()
    household = m.economy.consumer(m.H, elasticity=m.s)
    household.endowment(m.W, 200)
    for j in 0, 1:
        sector = m.economy.sector(m.Y[j])
        sector.output(m.P[j], 100, taxes=[(m.H, 0.3 * j)])
        sector.input(m.W, 100)
        household.demand(m.P[j], 100)
    found = em.calibrate(m.economy, [m.s], [(m.Y, {0: 0.97, 1: 1.05})])  # more of the taxed good
    assert found.values == close({"s": 0})
    assert math.isnan(found.standard_errors["s"])


def test_a_label_that_is_observed_twice_is_refused():
    m = cournot()
    with pytest.raises(em.DataError, match="a label twice"):
        em.calibrate(m.nash, [m.c["ash"]], [(m.q, pd.Series([20, 21], ["ash", "ash"]))])


def test_an_unknown_keeps_to_the_limits_that_it_was_read_with(tmp_path):
    (tmp_path / "scalars.csv").write_text("name,value\nc,10\n")
    m = em.Model()
    m.c, m.q = em.Data(tmp_path).scalar("c", at_least=0), pyo.Var()
    m.foc = em.eq(100 - 2 * m.q, m.c)
    with pytest.raises(em.SolveError, match="A bound stops the search at c = 0"):
        em.calibrate(em.MCP((m.foc, m.q)), [m.c], [(m.q, 60)])


def test_a_plain_number_is_no_target_and_has_no_derivative():
    m = cournot()
    with pytest.raises(em.ModelError, match="welfare is the plain number"):
        em.statics(m.nash, m.c, of={"welfare": 12.5})
    with pytest.raises(em.ModelError, match="a target is the plain number"):
        em.calibrate(m.nash, [m.c["ash"]], [(12.5, 10)])
