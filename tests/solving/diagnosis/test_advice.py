"""Advice after a failure, and cautions after a success, name the mistake and leave correct rows alone."""

import pyomo.environ as pyo
import pytest
from helpers import close, failure, levels, rows

import equimod as em

ECONOMY = """
scalar tax /0.2/, rebate /{rebate}/;
positive variables x, y, px, py, w, r, income;
equations make_x, make_y, buy_x, buy_y, labour, capital, earn;
make_x..  (1 + tax) * w**0.4 * r**0.6 =g= px;
make_y..  w**0.7 * r**0.3 =g= py;
buy_x..   x =g= 0.5 * income / px;
buy_y..   y =g= 0.5 * income / py;
labour..  55 =g= (0.4 * x * px / (1 + tax) + 0.7 * y * py) / w;
capital.. 45 =g= (0.6 * x * px / (1 + tax) + 0.3 * y * py) / r;
earn..    income =e= 55 * w + 45 * r + rebate * tax * x * px / (1 + tax);
model ge /make_x.x, make_y.y, buy_x.px, buy_y.py, labour.w, capital.r, earn.income/;
x.l = 50; y.l = 50; px.l = 1; py.l = 1; w.l = 1; r.l = 1; income.l = 100;
{numeraire}
solve ge using mcp;
"""
RENT = 55 / 45 * (0.6 / 1.2 + 0.3) / (0.4 / 1.2 + 0.7)


@pytest.mark.parametrize("numeraire", ["w.fx = 1;", "py.fx = 3;", "income.fx = 100;"])
def test_a_correct_economy_gets_no_note(gms, numeraire):
    study = em.run(gms(ECONOMY.format(rebate=1, numeraire=numeraire)))
    assert study.notes == []
    assert study.solutions[0].notes == []


def test_without_a_numeraire_prices_keep_their_level_and_get_a_note(gms, equimod):
    path = gms(ECONOMY.format(rebate=1, numeraire=""))
    (solution,) = em.run(path).solutions
    wage, rent = (solution.variables[name].level.item() for name in "wr")
    assert rent / wage == close(RENT)
    assert 0.5 < wage < 2
    assert "no numeraire, so the price level is arbitrary: px, py, w, r, income" in solution.notes[0]
    assert "note: ge: there is no numeraire" in equimod("run", path, "--format", "csv").stderr


def test_revenue_that_goes_to_nobody_breaks_walras_law(gms, equimod):
    path = gms(ECONOMY.format(rebate=0, numeraire="w.fx = 1;"))
    assert "Walras' law fails: w is the numeraire, and its market labour is off" in em.run(path).notes[0]
    said = equimod("sweep", path, "--grid", "tax=0,0.1,0.2").stderr
    assert said.count("Walras' law fails") == 1
    assert "note: at tax=0.2" in said


def power_market(way_round=1, rent_sign=1):
    """Two Cournot firms with capacities. The first is at its limit of 10, so the second makes 19."""
    m, cost, capacity = em.Model(), [5, 12], [10, 25]
    m.sold, m.made, m.rent = (pyo.Var(range(2), bounds=(0, None)) for _ in range(3))
    m.worth = pyo.Var(range(2))
    revenue = [60 - sum(m.sold.values()) - m.sold[f] for f in range(2)]
    m.sell = rows(range(2), lambda f: em.ge(*(m.worth[f], revenue[f])[::way_round]))
    m.make = rows(range(2), lambda f: em.ge(cost[f] + rent_sign * m.rent[f], m.worth[f]))
    m.limit = rows(range(2), lambda f: em.ge(capacity[f], m.made[f]))
    m.balance = rows(range(2), lambda f: em.eq(m.made[f], m.sold[f]))
    m.market = em.MCP((m.sell, m.sold), (m.make, m.made), (m.limit, m.rent), (m.balance, m.worth))
    return m


def test_the_correct_market_gets_no_note():
    m = power_market()
    assert em.solve(m.market).notes == []
    assert levels(m.sold) == close([10, 19])


def test_a_row_the_wrong_way_round_gets_a_note_at_its_trivial_solution():
    m = power_market(way_round=-1)
    (note,) = em.solve(m.market).notes
    assert note.startswith("sell may be the wrong way round")
    assert levels(m.sold) == [0, 0]


def test_a_rent_with_the_wrong_sign_is_named_and_no_numeraire_is():
    said = failure(power_market(rent_sign=-1).market)
    assert "rent may have the wrong sign in make" in said
    assert "numeraire" not in said


def test_an_industry_that_is_rightly_idle_gets_no_note():
    """With increasing returns the row falls with its variable, and zero is a true equilibrium."""
    m = em.Model()
    m.q = pyo.Var(bounds=(0, None))
    m.profit = em.ge(1 + 4 / (1 + m.q), 3 - 0.01 * m.q)
    assert em.solve(em.MCP((m.profit, m.q))).notes == []
    assert m.q.value == 0


def test_a_free_factor_at_the_leontief_limit_is_not_blamed_on_a_sign():
    m, use, have = em.Model(), [0.7, 0.3], [0.8, 0.3]
    m.sigma = pyo.Param(initialize=0, mutable=True)
    m.w, m.y = pyo.Var(range(2), bounds=(0, None), initialize=1), pyo.Var(bounds=(0, None), initialize=1)
    cost = sum(use[f] * m.w[f] ** (1 - m.sigma) for f in range(2)) ** (1 / (1 - m.sigma))
    m.profit = em.ge(cost, 1)
    m.market = rows(range(2), lambda f: em.ge(have[f], use[f] * m.y * (cost / m.w[f]) ** m.sigma))
    said = failure(em.MCP((m.profit, m.y), (m.market, m.w)))
    assert "w[0] falls to 0, where market[0] cannot be evaluated" in said
    assert "sign" not in said


def test_a_numeraire_whose_good_is_free_is_not_called_missing():
    """One unit of each factor makes a unit of the good, and there are two of labour for one of capital."""
    m = em.Model()
    m.y, m.p, m.w, m.r, m.h = (pyo.Var(bounds=(0, None), initialize=1) for _ in range(5))
    m.profit, m.good = em.ge(m.w + m.r, m.p), em.ge(m.y, m.h / m.p)
    m.labour, m.capital, m.income = em.ge(2, m.y), em.ge(1, m.y), em.eq(m.h, 2 * m.w + m.r)
    m.w.fix(1)
    economy = em.MCP((m.profit, m.y), (m.good, m.p), (m.labour, m.w), (m.capital, m.r), (m.income, m.h))
    m.p.value = m.r.value = m.h.value = 1e13
    (note,) = em.solve(economy).notes
    assert "numeraire's good is free: w" in note
