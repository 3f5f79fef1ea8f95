"""Games with markets, named multipliers and leaders, against closed forms and enumeration."""

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

import equimod as em


def duopoly():
    """The price is 10 - q1 - q2, and costs are 1."""
    m = em.Model()
    m.q, m.permit = pyo.Var([1, 2], bounds=(0, None)), pyo.Var(bounds=(0, None), initialize=0)
    m.limit = pyo.Param(initialize=4, mutable=True)
    m.cap = em.le(m.q[1] + m.q[2], m.limit)
    m.profit = pyo.Expression([1, 2], rule=lambda m, i: (9 - m.q[1] - m.q[2]) * m.q[i])
    return m


@pytest.mark.parametrize("argument", ["shared", "markets"])
def test_a_cap_with_its_price(argument):
    m = duopoly()
    firms = [em.Player(i, maximize=m.profit[i] - m.permit * m.q[i], over=m.q[i]) for i in m.q]
    game = em.Game(firms, **{argument: [(m.cap, m.permit)]})
    nash = game.nash()
    for limit, output, permit in (4, 2, 3), (7, 3, 0):
        m.limit = limit
        em.solve(nash)
        assert m.q[1].value == approx(output)
        assert m.permit.value == approx(permit)
        assert game.check()
    m.limit = 5
    assert "do not clear: cap" in repr(game.check())


def test_each_player_can_have_its_own_multiplier():
    """Any split of the cap is then an equilibrium, and a row between the multipliers would choose one."""
    m = duopoly()
    m.own = pyo.Var([1, 2])
    firms = [em.Player(i, maximize=m.profit[i], over=m.q[i], subject_to=(m.cap, m.own[i])) for i in m.q]
    with pytest.raises(em.ModelError, match="two multipliers"):
        em.Game(firms).nash()
    nash = em.Game(firms, apart=m.cap).nash()
    m.own[1].fix(4)
    em.solve(nash)
    assert m.q[1].value == approx(1)
    assert m.q[2].value == approx(3)
    assert m.own[2].value == approx(2)


def test_a_leader_earns_a_followers_multiplier():
    """A rival offers 60 at 10 and any more at 30, against a demand of 100. The best is to sell 40 at 30."""
    m = em.Model()
    m.offer, m.cheap, m.dear = pyo.Var(bounds=(0, 90)), pyo.Var(bounds=(0, 60)), pyo.Var(bounds=(0, None))
    m.price = pyo.Var()
    m.balance = em.eq(m.offer + m.cheap + m.dear, 100)
    firm = em.Player("firm", maximize=(m.price - 5) * m.offer, over=m.offer)
    operator = em.Player(
        "operator", minimize=10 * m.cheap + 30 * m.dear, over=[m.cheap, m.dear], subject_to=[(m.balance, m.price)]
    )
    solution = em.solve(em.Game([firm, operator]).leader("firm"))
    assert m.offer.value == approx(40)
    assert m.price.value == approx(30)
    assert solution.objective == approx(1000)
    assert solution.gap == approx(0)


def test_a_leaders_point_is_judged_as_one():
    m = duopoly()
    game = em.Game([em.Player(i, maximize=m.profit[i], over=m.q[i]) for i in m.q])
    em.solve(game.leader(1))
    assert game.check(leaders=[1])
    assert not game.check()
    em.solve(game.nash())
    assert game.check(leaders=[1]).gains == approx({1: 81 / 8 - 9, 2: 0}, abs=1e-7)


def on_a_block(m):
    m.part = em.Model()
    m.part.c = em.le(m.y, m.x + 4)
    return m.part.c


def as_a_constraint(m):
    m.part = pyo.Block([1])
    m.part[1].c = pyo.Constraint([1, 2], rule=lambda _, k: pyo.inequality(-50, m.y - m.x, 3 + k))
    return m.part[1].c


@pytest.mark.parametrize(
    "limit", [on_a_block, as_a_constraint, lambda m: [m.y <= m.x + 4], lambda m: em.le(m.y, m.x + 4)]
)
def test_any_form_of_constraint_and_a_minimising_leaders_sign(limit):
    m = em.Model()
    m.x, m.y = pyo.Var(bounds=(3, None)), pyo.Var(bounds=(0, 12))
    follower = em.Player("low", maximize=m.y, over=m.y, subject_to=limit(m))
    solution = em.solve(em.Game([em.Player("up", minimize=m.x + m.y, over=m.x), follower]).leader("up"))
    assert m.x.value == approx(3)
    assert m.y.value == approx(7)
    assert solution.objective == approx(10)


def tolls(seed):
    random = np.random.default_rng(seed)
    volume, via, saving = random.integers(10, 60, 10), random.integers(5, 30, 10), random.integers(5, 40, 10)
    m, trips = em.Model(), range(10)
    m.toll, m.x, m.y = pyo.Var(bounds=(0, 100)), pyo.Var(trips, bounds=(0, None)), pyo.Var(trips, bounds=(0, None))
    bill = sum((via[i] + m.toll) * m.x[i] + (via[i] + saving[i]) * m.y[i] for i in trips)
    port = em.Player("port", maximize=m.toll * sum(m.x.values()), over=m.toll)
    shipper = em.Player(
        "shipper", minimize=bill, over=[m.x, m.y], subject_to=[m.x[i] + m.y[i] == volume[i] for i in trips]
    )
    return em.Game([port, shipper]).leader("port"), max(toll * volume[saving >= toll].sum() for toll in saving)


@pytest.mark.parametrize("seed", range(12))
def test_the_best_toll_is_found_and_proved(seed):
    problem, best = tolls(seed)
    solution = em.solve(problem)
    assert solution.objective == approx(best)
    assert solution.gap == approx(0)


def test_a_search_that_is_cut_short_states_its_gap(monkeypatch):
    monkeypatch.setattr("equimod.numerics.mpec.bilevel._MOST_NODES", 3)
    problem, best = tolls(0)
    solution = em.solve(problem)
    assert solution.gap > 0
    assert solution.objective <= best + 1e-6 <= solution.objective / (1 - solution.gap) + 2e-6


def two_roads(free_capacity, most_toll=None):
    """Ten travel, and the free road costs 3. Above that toll, only those who do not fit on it pay."""
    m = em.Model()
    m.toll, m.x, m.y = pyo.Var(bounds=(0, most_toll)), pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, free_capacity))
    owner = em.Player("owner", maximize=m.toll * m.x, over=m.toll)
    users = em.Player("users", minimize=m.toll * m.x + 3 * m.y, over=[m.x, m.y], subject_to=m.x + m.y == 10)
    return em.Game([owner, users]).leader("owner")


@pytest.mark.parametrize("free_capacity", [0.5, 5, 9])
def test_a_toll_on_captive_users_is_unbounded(free_capacity):
    with pytest.raises(em.SolveError, match=r"unbounded.*toll") as caught:
        em.solve(two_roads(free_capacity))
    assert caught.value.diagnosis.verdict == "unbounded"


@pytest.mark.parametrize(("free_capacity", "most_toll", "best"), [(5, 100, 500), (9, 20, 30), (12, None, 30)])
def test_a_toll_with_a_limit_is_proved(free_capacity, most_toll, best):
    solution = em.solve(two_roads(free_capacity, most_toll))
    assert solution.objective == approx(best)
    assert solution.gap == approx(0)


def wanting_five(relation, bounds):
    """Held to 3, the player would pay 2 (5 - 3) for a unit more."""
    m = em.Model()
    m.x, m.price = pyo.Var(bounds=(0, None)), pyo.Var(bounds=bounds)
    m.limit = relation(m.x, 3)
    player = em.Player("a", minimize=(m.x - 5) ** 2, over=m.x, subject_to=[(m.limit, m.price)])
    return m, em.Game([player]).nash()


@pytest.mark.parametrize(
    ("relation", "bounds", "price"), [(em.eq, (None, 0), -4), (em.le, (-9, 9), 4), (em.ge, (-9, None), 0)]
)
def test_a_named_multiplier_within_its_bounds(relation, bounds, price):
    m, nash = wanting_five(relation, bounds)
    em.solve(nash)
    assert m.x.value == approx(3 if price else 5)
    assert m.price.value == approx(price)


@pytest.mark.parametrize(("relation", "bounds"), [(em.eq, (0, None)), (em.le, (0, 1)), (em.le, (1, 1))])
def test_bounds_on_a_named_multiplier_do_not_cancel_its_constraint(relation, bounds):
    _, nash = wanting_five(relation, bounds)
    with pytest.raises(em.SolveError, match="cannot hold together"):
        em.solve(nash)


def test_nor_do_they_in_an_export():
    _, nash = wanting_five(em.le, (0, 1))
    with pytest.raises(em.SolveError, match="cannot hold together"):
        em.solve(nash.to_pyomo())


def test_a_leader_cannot_cancel_a_followers_constraint():
    """The follower takes y = min(x, 3) at a multiplier of 2 (x - 3), which is at most 1."""
    m = em.Model()
    m.x, m.y, m.price = pyo.Var(bounds=(0, 10)), pyo.Var(), pyo.Var(bounds=(0, 1))
    follower = em.Player("low", minimize=(m.y - m.x) ** 2, over=m.y, subject_to=[(m.y <= 3, m.price)])
    em.solve(em.Game([em.Player("up", maximize=m.x + m.y, over=m.x), follower]).leader("up"))
    assert m.x.value == approx(3.5)
    assert m.y.value == approx(3)


def test_a_market_can_be_a_pyomo_constraint():
    m = duopoly()
    m.permits = pyo.Constraint(expr=m.q[1] + m.q[2] <= 4)
    m.exactly = pyo.Constraint(expr=m.q[1] + m.q[2] == 4)
    firms = [em.Player(i, maximize=m.profit[i] - m.permit * m.q[i], over=m.q[i]) for i in m.q]
    em.solve(em.Game(firms, markets=[(m.permits, m.permit)]).nash())
    assert m.q[1].value == approx(2)
    assert m.permit.value == approx(3)
    with pytest.raises(em.ModelError, match="sides of its equation matter"):
        em.Game(firms, markets=[(m.exactly, m.permit)])
