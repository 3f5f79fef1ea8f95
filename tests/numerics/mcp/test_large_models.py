"""The methods for large models, on the benchmarks' own generators at sizes that are just large enough."""

import growth
import numpy as np
import power
import pyomo.environ as pyo
import pytest
import trade
from helpers import close, levels, rows
from scipy import optimize, sparse

import equimod as em
from equimod.numerics.linear_algebra import factoring
from equimod.numerics.linear_algebra.layouts import layout


def after_a_tariff_war(regions, goods, seed):
    world = trade.draw(regions, goods, seed)
    m, tariffs = trade.model(world), trade.tariff_war(world)
    assert em.check(m.world)
    m.tariff.store_values({link: float(tariffs[link]) for link in m.links})
    return m


@pytest.mark.parametrize(("regions", "goods", "seed"), [(4, 3, 0), (12, 10, 1), (14, 24, 2)])
def test_trade_balances_after_a_tariff_war(regions, goods, seed):
    m = after_a_tariff_war(regions, goods, seed)
    solution = em.solve(m.world)
    assert trade.imbalance(m) == close(0)
    assert solution.notes == []
    assert solution.iterations < 40


def test_a_system_that_would_fill_in_needs_no_factors(monkeypatch):
    """Prices and outputs, each in the other's row and not in its own."""
    random, half = np.random.default_rng(0), 1500
    uses = sparse.eye_array(half) - sparse.random(half, half, 20 / half, random_state=0) / 20
    matrix = sparse.block_array([[None, -uses.T], [uses, sparse.eye_array(half)]], format="coo")
    monkeypatch.setattr(factoring, "splu", None)
    jacobian = layout(matrix.row.astype(np.intp), matrix.col.astype(np.intp), 2 * half).matrix(matrix.data)
    wanted = random.normal(size=2 * half)
    assert jacobian.factor(np.zeros(2 * half), np.ones(2 * half))(matrix @ wanted) == close(wanted)


@pytest.mark.parametrize("kind", power.KINDS)
@pytest.mark.parametrize("method", ["auto", "interior"])
def test_a_power_market_with_storage_from_zero(kind, method):
    grid = power.draw(hours=12)
    m = power.model(grid, kind)
    solution = em.solve(m.market, method=method)
    assert solution.method == ("highs" if method == "auto" and kind != "elastic" else "interior")
    assert power.merit_order_error(m, grid) < 1e-6
    served = sum(levels(m.use)) if kind == "elastic" else grid.load.sum() - sum(levels(m.use))
    assert sum(levels(m.output)) == close(served + 0.1 * sum(levels(m.charge)), 1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_a_programs_conditions_are_found_under_any_weights_and_bounds(seed):
    """Each price has a floor and a ceiling, and each row has a weight of its own."""

    random, count, prices = np.random.default_rng(seed), 240, 40
    uses = random.uniform(0.5, 2, (prices, count)) * (random.random((prices, count)) < 0.1)
    costs, needs = random.integers(1, 5, count), random.uniform(5, 40, prices)
    weights = (10 ** random.uniform(-3, 3, count + prices)).tolist()
    m = em.Model()
    m.x, m.p = pyo.Var(range(count), bounds=(0, 1)), pyo.Var(range(prices), bounds=(0.1, 1.5))
    x, p = np.array(list(m.x.values())), np.array(list(m.p.values()))
    m.profit = rows(range(count), lambda j: em.free(weights[j] * (costs[j] - uses[:, j] @ p + 0 * x[j])))
    m.market = rows(range(prices), lambda i: em.free(weights[count + i] * (uses[i] @ x - needs[i])))
    assert em.solve(em.MCP((m.profit, m.x), (m.market, m.p))).method == "highs"

    misses, bounds = np.eye(prices), [(0, 1)] * count + [(0, None)] * 2 * prices
    prices_of_misses = np.repeat([1.5, -0.1], prices)
    peer = optimize.linprog([*costs, *prices_of_misses], None, None, np.hstack([uses, misses, -misses]), needs, bounds)
    short = needs - uses @ levels(m.x)
    assert costs @ levels(m.x) + np.maximum(1.5 * short, 0.1 * short).sum() == close(peer.fun)


def test_sectors_with_too_much_capital_stop_investing_and_the_economy_returns():
    m = growth.model(6, 120)
    assert em.check(m.path)
    growth.shock(m)
    em.solve(m.path)
    assert m.invest[0, 0].value == 0
    assert m.invest[1, 0].value > 0
    assert growth.distance_from_the_steady_state(m) < 1e-3
