"""The same answer, or the same refusal, in any units of quantity and of money."""

import numpy as np
import pyomo.environ as pyo
import pytest
from helpers import close, levels, rows
from restated import SOLVABLE, STARTS, UNSOLVABLE, elastic_monopoly, units

import equimod as em


@pytest.mark.parametrize(
    ("state", "start"),
    # A price of 1 can be 1e19 times the monopolist's, where profit has no slope that a double can hold.
    [(state, start) for state in SOLVABLE for start in STARTS if state is not elastic_monopoly or start == "unit"],
)
def test_the_answer_is_the_same(state, start):
    for q, v in units(np.random.default_rng(SOLVABLE.index(state)), 2):
        m, answers = state(q, v, STARTS[start])
        em.solve(m.problem)
        found = [variable.value / unit for variable, _, unit in answers]
        assert found == close([answer for _, answer, _ in answers]), (q, v)


@pytest.mark.parametrize("state", SOLVABLE)
def test_huge_bounds_that_stand_for_none_change_nothing(state):
    random = np.random.default_rng(SOLVABLE.index(state))
    q, v = 10 ** random.uniform(-3, 3, 2)
    for none in 10 ** random.uniform(12, 17), 10 ** random.uniform(17, 25):
        m, answers = state(q, v, STARTS["unit"])
        for variable in m.component_data_objects(pyo.Var):
            if variable.lb is not None or m.problem.objective is not None:  # an MCP's free variables must stay so
                variable.bounds = -none if variable.lb is None else variable.lb, variable.ub or none
        em.solve(m.problem)
        found = [variable.value / unit for variable, _, unit in answers]
        assert found == close([answer for _, answer, _ in answers]), (q, v, none)


@pytest.mark.parametrize("state", UNSOLVABLE)
def test_a_problem_without_a_solution_stays_refused(state):
    """A refusal takes seconds, since every method and start is tried. So it gets two opposite corners and a draw."""
    *corners, drawn = units(np.random.default_rng(UNSOLVABLE.index(state)), 1)
    for q, v in *corners[1:3], drawn:
        with pytest.raises(em.SolveError):
            em.solve(state(q, v, STARTS["unit"]).problem)


def test_crops_in_dollars():
    margin, area = np.array([812.37, 1934.11, 2711.93]), np.array([6.1234567e7, 4.7654321e7, 2.9876543e7])
    m = em.Model()
    m.x, m.z = pyo.Var(range(3), bounds=(0, None)), pyo.Var()
    m.total = em.eq(m.z, sum(margin[c] * m.x[c] for c in range(3)))
    m.land = rows(range(3), lambda c: em.le(1.3 * m.x[c], area[c]))
    solution = em.solve(em.LP(m.total, m.land, maximize=m.z))
    assert solution.objective == pytest.approx(margin @ area / 1.3, rel=1e-12)
    assert solution.residual <= 1e-6


def test_profit_in_billions():
    m = em.Model()
    m.x, m.y, m.z = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None)), pyo.Var()
    m.land, m.profit = em.le(m.x + m.y, 5e9), em.eq(m.z, (0.2 * m.x + 0.6 * m.y) / 1e9)
    solution = em.solve(em.LP(m.land, m.profit, maximize=m.z))
    assert solution.objective == close(3)
    assert 1e9 * solution.marginal(m.land) == close(0.6)


@pytest.mark.parametrize("dollars", [1e-6, 1, 1e13])
def test_two_countries_trade_in_dollars(dollars):
    """With Cobb-Douglas demand, trade balances at the wage 0.3 * 5 / (0.2 * 2)."""
    m = em.Model()
    m.w, m.income = pyo.Var(bounds=(0, None), initialize=1), pyo.Var(initialize=dollars)
    m.earned = em.eq(m.income, 2 * dollars * m.w)
    m.market = em.ge(2 * dollars, (0.8 * m.income + 0.3 * 5 * dollars) / m.w)
    em.solve(em.MCP((m.market, m.w), (m.earned, m.income)))
    assert m.w.value == close(3.75)


def test_the_residual_of_an_ordinary_row_is_in_the_users_units():
    m = em.Model()
    m.x = pyo.Var(initialize=100.00001)
    m.row = em.eq(m.x, 100)
    assert em.check(em.MCP(m.row)).residual == pytest.approx(1e-5)
    assert not em.check(em.MCP(m.row))
    assert em.check(em.MCP(m.row), tolerance=1e-4)


@pytest.mark.parametrize(("q", "v"), units(np.random.default_rng(0), 2))
def test_elasticities_are_the_same(q, v):
    """Sales are (10 - c) / 2 at a cost c of 2, and the plant that costs 6 stays shut."""
    m = em.Model()
    m.c = pyo.Param(initialize=2 * v / q, mutable=True)
    m.x = pyo.Var(range(2), bounds=(0, None))
    price, costs = (10 - (m.x[0] + m.x[1]) / q) * (v / q), [m.c, 6 * v / q]
    m.foc = rows(range(2), lambda k: em.ge(costs[k], 2 * price - 10 * v / q))
    best = em.NLP(maximize=sum((price - costs[k]) * m.x[k] for k in range(2)))
    for problem in best, em.MCP((m.foc, m.x)):
        found = em.statics(problem, m.c)
        assert np.array(levels(m.x)) / q == close([4, 0])
        assert found.elasticities.iloc[0, 0] == close(-0.25)
        assert found.derivatives.iloc[1, 0] == 0
        assert found.kinks == ()


@pytest.mark.parametrize("shares", [[0.7, 0.2, 0.1], [0.1] * 10, [0.5, 0.3, 0.2]])
def test_shares_that_sum_to_one_within_rounding_leave_no_outside_good(shares):
    table = {"market_ids": ["a"] * len(shares), "firm_ids": range(len(shares)), "shares": shares}
    with pytest.raises(em.DataError, match="outside good"):
        em.bertrand.from_table(table | {"prices": [10] * len(shares)}, -0.5)


@pytest.mark.parametrize("seed", range(12))
def test_one_huge_payoff_hides_no_gain(seed):
    a, b = np.random.default_rng(seed).integers(-3, 4, (2, 3, 3)).astype(float)
    a[2, 2] = b[2, 2] = -(10.0 ** (6 + seed % 5))
    x, y = em.mixed_equilibrium(a, b)
    assert max((a @ y).max() - x @ a @ y, (x @ b).max() - x @ b @ y) < 1e-6
