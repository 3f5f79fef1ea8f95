"""Multipliers and levels that are not unique, and bounds that stand for none."""

import shutil

import numpy as np
import pyomo.environ as pyo
import pytest
from helpers import close, levels
from scipy.optimize import linprog

import equimod as em

STEP = 1e-4


def plants(seed):
    """Plants with rising costs sell in two markets. The first is closed."""
    random = np.random.default_rng(seed)
    count = 3
    m = em.Model()
    m.capacity = pyo.Param(
        range(count), initialize=dict(enumerate([0, *random.integers(0, 30, count - 1).tolist()])), mutable=True
    )
    m.x = pyo.Var(range(count), range(2), bounds=(0, None))
    m.Equation(range(count), name="room")(lambda m, i: em.le(m.x[i, 0] + m.x[i, 1], m.capacity[i]))
    cost = random.uniform(1, 20, (count, 2))
    sold = [sum(m.x[:, j]) for j in range(2)]
    m.welfare = pyo.Expression(
        expr=sum(100 * q - q**2 / count for q in sold) - sum(cost[k] * x + x**2 / 9 for k, x in m.x.items())
    )
    return m


def as_nlp(m, **options):
    solution = em.solve(em.NLP(m.room, maximize=m.welfare), **options)
    return solution.marginal(m.room[0])


def by_external_ipopt(m):
    return as_nlp(m, ipopt="external")


def as_mpec(m):
    m.y = pyo.Var(bounds=(0, None))
    m.follows = em.ge(m.y, m.x[1, 0] - 1)
    return em.solve(em.MPEC(m.room, (m.follows, m.y), maximize=m.welfare)).marginal(m.room[0])


def as_game(m, **options):
    game = em.Game([em.Player("planner", maximize=m.welfare, over=m.x, subject_to=m.room)])
    return em.solve(game.nash(), **options).marginal(m.room[0])


def by_an_interior_method(m):
    return as_game(m, method="interior")


needs_ipopt = pytest.mark.skipif(not shutil.which("ipopt"), reason="needs an Ipopt executable")


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    "route", [as_nlp, pytest.param(by_external_ipopt, marks=needs_ipopt), as_mpec, as_game, by_an_interior_method]
)
def test_a_closed_plants_marginal_is_what_its_first_unit_is_worth(route, seed):
    m = plants(seed)
    found = route(m)
    closed = em.value(m.welfare)
    m.capacity[0] = STEP
    as_nlp(m)
    assert found == close((em.value(m.welfare) - closed) / STEP, 1e-3)


def test_the_same_among_many_plants():
    """Each sells at 100 - x, and every other one is closed."""
    m = em.Model()
    m.x = pyo.Var(range(700), bounds=(0, None))
    m.Equation(range(700), name="room")(lambda m, i: em.le(m.x[i], 10 * (i % 2)))
    solution = em.solve(em.NLP(m.room, maximize=sum(100 * x - x**2 / 2 for x in m.x.values())))
    assert solution.equations["room"].marginal.tolist() == close([100, 90] * 350)


def test_a_multiplier_that_was_too_high_for_new_data_comes_down():
    """The price is 100 - q - tax. With a quota of 0, the first unit is worth 100 - tax."""
    m = em.Model()
    m.tax, m.q = pyo.Param(initialize=0, mutable=True), pyo.Var(bounds=(0, None))
    m.permit = pyo.Var(bounds=(0, None))
    m.quota = em.le(m.q, 0)
    firm = em.Player("firm", maximize=(100 - m.q - m.tax - m.permit) * m.q, over=m.q)
    problem = em.Game([firm], markets=[(m.quota, m.permit)]).nash()
    for tax in 0, 30, 10:
        m.tax = tax
        em.solve(problem)
        assert m.permit.value == close(100 - tax)


@pytest.mark.parametrize("demand", [em.ge, em.eq])
@pytest.mark.parametrize("unit", [1e-4, 1, 1e6])
def test_where_supply_equals_demand_a_price_is_what_one_unit_less_saves(demand, unit):
    """Each plant splits its output evenly, at marginal costs of 13, 24 and 16."""
    cost, capacity = [10, 20, 15], [30, 40, 10]
    m = em.Model()
    m.x = pyo.Var(range(3), range(2), bounds=(0, None))
    m.Equation(range(3), name="supply")(lambda m, i: em.le(sum(m.x[i, :]), capacity[i] * unit))
    m.Equation(range(2), name="demand")(lambda m, j: demand(sum(m.x[:, j]), 40 * unit))
    solution = em.solve(
        em.NLP(m.supply, m.demand, minimize=sum(cost[i] * x + x**2 / 10 / unit for (i, _), x in m.x.items()))
    )
    assert solution.equations["demand"].marginal.tolist() == close([24, 24], 1e-5)
    assert solution.equations["supply"].marginal.tolist() == close([-11, 0, -8], 1e-5)


def test_the_marginals_are_those_of_their_own_solve_when_they_are_read_later():
    m = plants(0)
    problem = em.NLP(m.room, maximize=m.welfare)
    first = em.solve(problem)
    m.capacity[1] = 100
    em.solve(problem)
    assert first.marginal(m.room[0]) == close(as_nlp(plants(0)))


@pytest.mark.parametrize("upper", [None, 1000])
@pytest.mark.parametrize(("start", "expected"), [([40, 40, 40], [40, 40, 40]), ([40, 40, 70], [40, 40, 40])])
def test_flows_that_cost_nothing_stay_near_their_start(start, expected, upper):
    m = em.Model()
    m.flow = pyo.Var(range(3), bounds=(0, upper), initialize=dict(enumerate(start)))
    m.rate = pyo.Var()
    m.Equation(range(3), name="balance")(lambda m, k: em.eq(m.flow[k], m.flow[(k + 1) % 3]))
    em.solve(em.NLP(m.balance, minimize=pyo.exp(m.rate) - 2 * m.rate))
    assert levels(m.flow) == close(expected)


def test_an_exact_fit_at_the_start_is_kept():
    m = em.Model()
    m.x = pyo.Var(range(2), bounds=(0, None), initialize={0: 0.1, 1: 0.9})
    em.solve(em.NLP(minimize=(m.x[0] + m.x[1] - 1) ** 2))
    assert levels(m.x) == close([0.1, 0.9])


def ring(seed, none, as_rows):
    """Regions make a good at their own cost, and ship it round a ring for nothing."""
    random = np.random.default_rng(seed)
    count = int(random.integers(3, 6))
    need, cost = random.integers(1, 9, count).tolist(), random.integers(1, 9, count).tolist()
    m = em.Model()
    m.make = pyo.Var(range(count), bounds=(0, 20))
    m.ship = pyo.Var(range(count), bounds=(None, None) if as_rows else (-none, none))
    m.Equation(range(count), name="balance")(
        lambda m, r: em.ge(m.make[r] + m.ship[(r - 1) % count] - m.ship[r], need[r])
    )
    m.Equation(range(count) if as_rows else [], name="limit")(lambda m, r: em.le(m.ship[r], none))
    m.cost = pyo.Expression(expr=sum(c * x for c, x in zip(cost, m.make.values())))
    return m, linprog(cost, [[-1] * count], [-sum(need)], bounds=(0, 20)).fun, need


@pytest.mark.parametrize("none", [1e10, 1e13, 1e17, 1e20, 1e30])
@pytest.mark.parametrize("as_rows", [False, True])
@pytest.mark.parametrize("method", ["highs", "ipopt"])
def test_huge_limits_do_not_change_the_optimum(none, as_rows, method):
    for seed in range(3):
        m, best, _ = ring(seed, none, as_rows)
        assert em.solve(em.LP(m.balance, m.limit, minimize=m.cost), method=method).objective == close(best, 1e-5)


@pytest.mark.parametrize("none", [1e13, 1e17, 1e20])
@pytest.mark.parametrize("as_rows", [False, True])
def test_a_point_whose_huge_levels_hide_a_shortage_does_not_pass(none, as_rows):
    m, _, _ = ring(0, none, as_rows)
    for r in m.ship:
        m.ship[r].value, m.make[r].value = none, 0
    assert not em.check(em.LP(m.balance, m.limit, minimize=m.cost))


def test_a_huge_bound_that_matters_still_binds():
    m = em.Model()
    m.x, m.y = pyo.Var(bounds=(0, 1e20)), pyo.Var()
    m.link = em.le(m.y, m.x + 4)
    assert em.solve(em.LP(m.link, maximize=m.y)).objective == pytest.approx(1e20)


@pytest.mark.parametrize("as_a_row", [False, True])
def test_a_followers_zero_capacity_is_worth_what_its_first_unit_brings_the_leader(as_a_row):
    """A tax on two Cournot firms, of which one is limited to k, raises at most (80 + k)^2 / 8."""
    m = em.Model()
    m.q, m.tax, m.k = pyo.Var([0, 1], bounds=(0, None)), pyo.Var(bounds=(0, 90)), pyo.Var()
    m.room, m.limit = em.le(m.q[1], m.k), em.le(m.k, 0)
    total = m.q[0] + m.q[1]
    firms = [
        em.Player(i, maximize=(80 + 10 * i - total - m.tax) * m.q[i], over=m.q[i], subject_to=[m.room] * i) for i in m.q
    ]
    if not as_a_row:
        m.k.fix(0)
    solution = em.solve(em.MPEC(em.Game(firms).nash(), *[m.limit] * as_a_row, maximize=m.tax * total))
    assert solution.marginal(m.limit if as_a_row else m.k) == close(20)


def test_closed_plants_in_an_mpec_with_rows_that_do_not_bind():
    """The third plant's 50 are shared so that both prices are 55. The closed plants' costs are 10 and 5."""
    m = em.Model()
    m.g, m.d, m.f = pyo.Var(range(3), bounds=(0, None)), pyo.Var([0, 1], bounds=(0, None)), pyo.Var()
    m.Equation(range(3), name="room")(lambda m, i: em.le(m.g[i], [0, 0, 50][i]))
    m.up, m.down, m.quota = em.le(m.f, 10), em.ge(m.f, -10), em.le(m.g[0] + 0.4 * m.g[1] + 0.3 * m.g[2], 200)
    m.here, m.there = em.eq(m.g[0] + m.g[1] - m.f, m.d[0]), em.eq(m.g[2] + m.f, m.d[1])
    m.y = pyo.Var(bounds=(0, None))
    m.follows = em.ge(m.y, m.d[0] - 20)
    costs = sum(c * g + 0.05 * g**2 for c, g in zip([10, 5, 40], m.g.values()))
    welfare = 60 * m.d[0] - m.d[0] ** 2 / 2 + 100 * m.d[1] - m.d[1] ** 2 / 2 - costs
    solution = em.solve(em.MPEC(m.quota, m.here, m.there, m.room, m.up, m.down, (m.follows, m.y), maximize=welfare))
    assert [solution.marginal(m.room[i]) for i in range(2)] == close([45, 50])


def test_a_price_on_a_step_of_the_supply_curve_does_not_depend_on_the_last_solve():
    m = em.Model()
    m.demand = pyo.Param(initialize=100, mutable=True)
    m.g, m.p = pyo.Var(range(3), bounds=lambda m, i: (0, [30, 40, 50][i])), pyo.Var(bounds=(0, None))
    m.market = em.ge(sum(m.g.values()), m.demand)
    players = [em.Player(i, maximize=(m.p - c) * m.g[i], over=m.g[i]) for i, c in enumerate([10, 25, 60])]
    nash = em.Game(players, markets=[(m.market, m.p)]).nash()
    em.solve(nash)
    m.demand = 70
    em.solve(nash)
    assert m.p.value == close(25)


@pytest.mark.parametrize("none", [1e12, 1e20])
def test_a_huge_capacity_beside_parallel_lines(none):
    m = em.Model()
    m.g, m.f = pyo.Var(range(3), bounds=(0, None)), pyo.Var([0, 1], bounds=(-none, none))
    m.Equation(range(3), name="room")(lambda m, i: em.ge([30.5, 40.25, none][i], m.g[i]))
    m.here, m.there = em.eq(m.g[0] + m.g[1] - m.f[0] - m.f[1], 20.1), em.eq(m.g[2] + m.f[0] + m.f[1], 60.7)
    em.solve(
        em.NLP(m.here, m.there, m.room, minimize=10.3 * m.g[0] + 22.7 * m.g[1] + 41.1 * m.g[2] + 1e-9 * m.g[0] ** 2)
    )
    assert levels(m.g) == close([30.5, 40.25, 10.05])
