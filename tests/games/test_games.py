"""Derived conditions against hand-written ones, closed forms and Nashpy."""

import itertools
import math

import nashpy
import numpy as np
import pyomo.environ as pyo
import pytest
from collection import KOJIMA_SHINDO
from helpers import bundled, close, levels

import equimod as em
from equimod.compiler.gradient import gradient


def oligopoly():
    m = bundled("oligopoly")
    players = (em.Player(i, maximize=m.profit[i], over=m.q[i]) for i in m.i)
    return m, em.Game(players, shared=[(m.demand_function, m.p), (m.summation, m.tq)])


def test_oligopoly_agrees_with_the_hand_written_problems():
    m, game = oligopoly()
    for derived, by_hand in (
        (game.nash(), m.cournot),
        (game.cartel(), m.monopoly),
        (game.price_taking(m.p), m.competition),
    ):
        found = em.solve(derived).variables["q"]
        expected = em.solve(by_hand).variables["q"]
        assert found.level.tolist() == close(expected.level.tolist())
        assert found.marginal.abs().tolist() == close(expected.marginal.abs().tolist())
    assert not game.check()
    game.best_replies()
    assert m.p.value == close(18.300581)
    assert game.check()


def test_a_price_that_is_defined_implicitly():
    m, _ = oligopoly()
    m.demand_function = em.eq(m.tq * m.p**m.eta, m.scale)
    m.p.value = 20
    game = em.Game(
        (em.Player(i, maximize=m.profit[i], over=m.q[i]) for i in m.i), [(m.demand_function, m.p), (m.summation, m.tq)]
    )
    solution = em.solve(game.nash())
    assert m.p.value == close(18.300581)
    assert list(solution.variables["nash_mu_demand_function"].index) == list(m.i)
    em.solve(game.price_taking(m.p))
    assert m.p.value == close(16.154941)


def test_duopoly_agrees_with_the_hand_written_problems():
    m = bundled("duopoly", CF=2)
    shared = [(m.PROFITH, m.PROFH), (m.PROFITF, m.PROFF), (m.PRICEH, m.PH), (m.PRICEF, m.PF)]
    game = em.Game([em.Player("h", maximize=m.PROFH, over=m.XH), em.Player("f", maximize=m.PROFF, over=m.XF)], shared)
    derived = game.nash(), game.cartel(), game.price_taking(m.PH, m.PF), game.leader("h")
    for ours, by_hand in zip(derived, (m.COURNOT, m.COLLUSION, m.COMP, m.STACKELBERG)):
        em.solve(ours)
        found = m.XH.value, m.XF.value
        em.solve(by_hand)
        assert found == close((m.XH.value, m.XF.value))


def test_network_agrees_and_lists_and_exports_its_multipliers():
    m = bundled("network")
    m.derived = em.Game(
        [em.Player("firm", maximize=m.earnings, over=[m.X, m.D], subject_to=[m.SUPPLY, m.DEMAND])]
    ).nash()
    plain, solution = m.derived.to_pyomo(), em.solve(m.derived)
    assert levels(m.X) == close([1.72, 0.28, 2, 0, 3, 0, 2.12, 0, 0])
    assert solution.variables["nash_lambda_SUPPLY"].level.tolist() == close([0.74, 1.82, 0])
    assert "---- EQU nash_foc_X  first-order condition for X" in str(solution)
    em.solve(plain)
    assert levels(plain.nash_lambda_SUPPLY) == close([0.74, 1.82, 0])


def test_spatial_cournot_agrees():
    m = bundled("spatial_cournot")

    def firm(i):
        profit = sum((m.P[j] - m.cost[i] - m.freight * m.distance[i, j]) * m.X[i, j] for j in m.J)
        return em.Player(i, maximize=profit, over=m.X[i, :], subject_to=m.SUPPLY[i])

    game = em.Game(map(firm, m.I), [(m.SALES, m.Q), (m.DEMAND, m.P)])
    em.solve(game.nash())
    found = levels(m.X) + levels(m.nash_lambda_SUPPLY)
    assert game.check(starts=3)
    em.solve(m.cournot)
    assert found == close(levels(m.X) + levels(m.LAMBDA))


@pytest.mark.parametrize("as_constraints", [False, True])
def test_cournot_with_capacities_and_a_merger(as_constraints):
    m, cost, capacity = em.Model(), [10, 20, 70], [15, 40, 40]
    m.q = pyo.Var(range(3), bounds=lambda m, i: (0, None if as_constraints else capacity[i]))

    @m.Equation(range(3))
    def limit(m, i):
        return em.le(m.q[i], capacity[i])

    price = 120 - 2 * sum(m.q.values())
    game = em.Game(
        em.Player(i, minimize=(cost[i] - price) * m.q[i], over=m.q[i], subject_to=[m.limit[i]] * as_constraints)
        for i in range(3)
    )
    em.solve(game.nash())
    assert [*levels(m.q), em.value(price)] == close([15, 17.5, 0, 55])
    assert game.check()
    em.solve(game.merge(0, 1).nash())  # a monopoly with a marginal cost of 20 charges 70, which just keeps 2 out
    assert levels(m.q) == close([15, 10, 0])


def test_two_stages():
    m, firms = em.Model(), (1, 2)
    m.x, m.q = pyo.Var(firms, bounds=(0, 8)), pyo.Var(firms, bounds=(0, None))
    profit = {i: (20 - m.q[1] - m.q[2] - 8 + m.x[i]) * m.q[i] - m.x[i] ** 2 for i in firms}
    game = em.Game(em.Player((v.name, i), maximize=profit[i], over=v[i]) for v in (m.x, m.q) for i in firms)
    game.best_replies(leaders=[("x", 1), ("x", 2)])
    assert [*levels(m.x), *levels(m.q), em.value(profit[1])] == close([24 / 7] * 2 + [36 / 7] * 2 + [720 / 49])
    assert game.check([("q", 1), ("q", 2)])
    assert not m.x[1].fixed


def test_stationary_but_not_nash():
    m = em.Model()
    m.x = pyo.Var(bounds=(0, 3), initialize=1)
    game = em.Game([em.Player("one", maximize=(m.x - 1) ** 2, over=m.x)])
    assert em.check(game.nash())
    found = game.check()
    assert not found
    assert m.x.value == 1
    assert found.gains == close({"one": 4})
    assert "one: gains 4 at x = 3" in str(found)
    m.x.setub(None)
    assert game.check().gains == {"one": math.inf}


def test_a_linear_payoff_and_a_shared_constraint():
    m = em.Model()
    m.x, m.y, m.z = pyo.Var(), pyo.Var(), pyo.Var(bounds=(0, 2))
    m.pool = em.le(m.x + m.y, 4)
    game = em.Game([
        em.Player("x", minimize=(m.x - 5) ** 2, over=m.x, subject_to=m.pool),
        em.Player("y", minimize=(m.y - 3) ** 2, over=m.y, subject_to=m.pool),
        em.Player("z", maximize=3 * m.z, over=m.z),
    ])  # fmt: skip
    em.solve(game.nash())
    assert m.x.value == close(3)
    assert m.y.value == close(1)
    assert m.z.value == close(2)
    assert m.nash_lambda_pool.value == close(4)
    m.x.value = 9
    assert "the present levels break pool" in str(game.check())


def test_best_replies_that_circle_are_an_error():
    m = em.Model()
    m.x, m.y = pyo.Var(initialize=1), pyo.Var(initialize=1)
    game = em.Game(
        [em.Player("x", minimize=(m.x - m.y) ** 2, over=m.x), em.Player("y", minimize=(m.y + m.x) ** 2, over=m.y)]
    )
    with pytest.raises(em.SolveError, match="not settled after 5 rounds"):
        game.best_replies(rounds=5)
    assert m.x.value == 1
    assert m.y.value == 1
    assert not m.x.fixed


def test_mistakes_in_a_game_are_named():
    m, game = oligopoly()
    with pytest.raises(em.ModelError, match="Did you mean 'firm"):
        game.merge("firm1", "frim2")
    with pytest.raises(em.ModelError, match="p is chosen by b, but is also chosen by a"):
        em.Game(em.Player(name, maximize=m.p, over=m.p) for name in "ab")
    with pytest.raises(em.ModelError, match=r"the player a: abs\(\)"):
        em.Game([em.Player("a", maximize=-abs(m.p), over=m.p)]).nash()


@pytest.mark.parametrize(
    "function",
    [
        "exp",
        "log",
        "log10",
        "sqrt",
        "sin",
        "cos",
        "tan",
        "asin",
        "acos",
        "atan",
        "sinh",
        "cosh",
        "tanh",
        "asinh",
        "acosh",
        "atanh",
    ],
)
def test_symbolic_derivatives_against_finite_differences(function):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(initialize=0.4), pyo.Var(initialize=1.3)
    root = -getattr(pyo, function)(m.x + int(function == "acosh")) * m.y**m.x / (1 + m.x * m.y) + m.x**2.5
    for variable, slope in zip((m.x, m.y), gradient(root, [m.x, m.y], {}, ())):
        found, before = pyo.value(slope), pyo.value(root)
        variable.value += 1e-7
        assert found == close((pyo.value(root) - before) / 1e-7, 1e-5)


def test_a_search_finds_all_four_solutions_of_comp():
    m = bundled("duopoly")
    found = em.search(m.COMP)
    prices = sorted(tuple(round(each.variables[name].level.iloc[0], 6) for name in ("PH", "PF")) for each in found)
    assert prices == [(0, 0), (0, 1), (1, 0), (1, 1)]
    assert m.XH.value is None
    next(each for each in found if each.variables["XH"].level.iloc[0] == close(3.428571)).restore()
    assert m.XF.value == close(3.428571)
    assert m.PH.value == close(0)


def test_a_search_finds_the_network_that_sells_nothing():
    found = em.search(bundled("network").MMCP)
    assert any(each.variables["D"].level.tolist() == close([3.84, 3.28, 2]) for each in found)
    idle = next(each for each in found if not each.variables["D"].level.any())
    assert idle.variables["X"].level.groupby(level=0, sort=False).sum().tolist() == close([4, 3, 4])


def test_a_search_finds_both_of_kojima_shindo():
    found = sorted(each.variables["x"].level.tolist() for each in em.search(KOJIMA_SHINDO.model(0).problem))
    assert np.array(found) == close(np.array(sorted(KOJIMA_SHINDO.answers)))


def test_ties():
    found = em.pure_equilibria([[1, 2], [1, 5]], [[1, 4], [3, 1]])
    assert found.equilibria == [(1, 0)]
    assert "degenerate" in str(found)


@pytest.mark.parametrize("seed", range(30))
def test_two_players_against_nashpy(seed):
    random = np.random.default_rng(seed)
    shape = (2, *random.integers(2, 5, 2))
    a, b = random.normal(size=shape) if seed % 2 else random.integers(0, 3, shape)
    peer, (x, y) = nashpy.Game(a, b), em.mixed_equilibrium(a, b)
    cells = itertools.product(*map(range, a.shape))
    pure = [(i, j) for i, j in cells if all(peer.is_best_response(np.eye(len(a))[i], np.eye(a.shape[1])[j]))]
    assert em.pure_equilibria(a, b).equilibria == pure
    assert [(a @ y).max(), (x @ b).max()] == close(list(peer[x, y]))
    assert x.sum() == close(1)
    assert y.sum() == close(1)
    if seed % 2:
        assert any(np.allclose(x, u) and np.allclose(y, v) for u, v in peer.vertex_enumeration())


def test_the_mixed_equilibrium_is_properly_mixed_where_one_is():
    assert np.concatenate(em.mixed_equilibrium([[3, 0], [0, 2]], [[2, 0], [0, 3]])) == close([0.6, 0.4, 0.4, 0.6])


def test_three_players_who_want_to_agree():
    agree = np.array([len(set(profile)) == 1 for profile in itertools.product(range(2), repeat=3)]).reshape(2, 2, 2)
    assert em.pure_equilibria(agree, agree, agree).equilibria == [(0, 0, 0), (1, 1, 1)]
    with pytest.raises(em.DataError, match="one axis for each player"):
        em.pure_equilibria(agree, agree)


def test_plant_game():
    study = em.run("plant_game")
    shown = [[cell for cell, value in each.values.items() if value] for each in study.displays if each.name == "NASHEQ"]
    assert shown == [[("SH1", "SF1")], [("SH0", "SF2"), ("SH1", "SF1"), ("SH2", "SF0")], [("SH2", "SF2")]]
    assert study.results["CASE1"] == {"equilibria": 1, "PROFHNE[SH1,SF1]": 6, "PROFFNE[SH1,SF1]": 6}
    assert study.results["CASE2"]["PROFHNE[SH1,SF1]"] == close((14**2 + 8**2) / 9 - 26)
    assert study.results["CASE2"]["PROFHNE[SH2,SF0]"] == close(2 * 12**2 / 4 - 36)


def test_market_shares():
    results = em.run("market_shares").results
    assert results["BENCHMARK"]["total"] == close(11755719, 0.005)
    assert results["BENCHMARK"]["HHI"] == close(1908.09, 0.005)
    assert results["BENCHMARK"]["P"] == close(1)
    assert results["BENCHMARK"]["X[Mazda]"] == close(75200)
    # Summing p (1 - s / sigma) = mc over the n active firms gives p. The merged firm shuts its dearer plant.
    for case, active in ("MERGER", 10), ("COST_CHANGE", 9):
        found = results[case]
        costs = [found["mc" + row[1:]] for row in found if row.startswith("X[") and found[row] > 0]
        assert len(costs) == close(active)
        assert found["P"] == close(sum(costs) / (active - 0.5))
