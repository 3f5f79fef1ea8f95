"""Bertrand pricing against known answers and against PyBLP."""

import warnings
from functools import cache

import numpy as np
import pandas as pd
import pyblp
import pytest
from helpers import close

import equimod as em
from equimod import bertrand
from equimod.bertrand import pricing

pyblp.options.verbose = False
pytestmark = pytest.mark.filterwarnings("ignore:the recovered cost is negative")
OBSERVED, COSTS = np.array([1.929957, 1.686036, 1.448618]), np.array([1, 0.8, 0.6])


def three_firms(**columns):
    table = {"market_ids": ["town"] * 3, "product_ids": list("ABC"), "firm_ids": [1, 2, 3], "prices": OBSERVED}
    return {**table, "mean_utilities": np.array([3, 2.5, 2]) - 1.5 * OBSERVED, **columns}


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"costs": None}, OBSERVED),
        ({"prices": [9, 0, 5]}, OBSERVED),
        ({"firm_ids": [1, 1, 3]}, [2.181685, 1.981685, 1.488245]),
        ({"costs": [0.7, 0.8, 0.6], "held": [False, True, True]}, [1.724821, *OBSERVED[1:]]),
        ({"taxes": 0.2}, [2.097871, 1.829759, 1.564707]),
    ],
)
def test_logit(change, expected):
    assert bertrand.from_table(three_firms(), -1.5).compute_prices(**{"costs": COSTS, **change})[:, 0] == close(
        expected
    )


def test_asymmetric_linear_demand():
    assert bertrand.linear_prices([20, 16], [[-2, 1], [0.5, -2]], 2, ["one", "one"]) == close([8.654545, 7.745455])
    rivals = np.linalg.solve([[4, -1], [-0.5, 4]], [24, 20])
    assert bertrand.linear_prices([20, 16], [[-2, 1], [0.5, -2]], [2, 2], ["one", "two"]) == close(rivals)


@pytest.mark.parametrize("nested", [False, True])
def test_large_utilities_do_not_overflow(nested):
    table = three_firms(mean_utilities=[900, 0, -900], **({"nesting_ids": [1, 1, 2]} if nested else {}))
    markets = bertrand.from_table(table, -1.5, rho=0.5 * nested)
    prices = markets.compute_prices(costs=COSTS)[:, 0]
    share = markets.compute_shares(prices)[0, 0]
    assert prices[2] == close(0.6 + 1 / 1.5)
    assert prices[0] > 500
    assert nested or prices[0] - 1 == pytest.approx(1 / (1.5 * (1 - share)))
    assert np.isfinite(markets.compute_consumer_surpluses()).all()


@pytest.mark.parametrize(
    ("table", "alpha", "message"),
    [
        (
            {k: v for k, v in three_firms().items() if k != "firm_ids"},
            -1.5,
            "no column 'firm_ids'.*product A in market town",
        ),
        (three_firms(firm_ids=[1, None, 3]), -1.5, "firm_ids is missing for product B in market town"),
        (three_firms(shares=[0.5, 0.4, 0.3]), -1.5, "product A in market town.* sum to 1.2"),
        (three_firms(shares=[0.5, 0, 0.3]), -1.5, "positive, and is not for product B in market town"),
        (three_firms(prices=[1, np.nan, 1]), -1.5, "prices is not a finite number for product B in market town"),
        (three_firms(), 1.5, "does not slope down for product A in market town"),
    ],
)
def test_bad_data_name_the_market_and_product(table, alpha, message):
    with pytest.raises(em.DataError, match=message):
        bertrand.from_table(table, alpha)


def test_a_negative_cost_is_a_warning(equimod):
    result = equimod("run", "merger", "--set", "price_coefficient=-0.83")
    assert result.exit_code == 0
    assert "cost is negative for product C in market town" in result.stderr


def test_a_market_that_does_not_converge_is_named():
    with pytest.raises(em.SolveError, match="market town: the first-order conditions are not met"):
        bertrand.from_table(three_firms(), -1.5).compute_prices(
            [1, 1, 1], iteration=bertrand.Iteration(max_evaluations=2)
        )


def test_a_stationary_price_that_is_no_maximum_is_named():
    """Two kinds of buyers give a monopoly two peaks, with a trough between them."""
    agents = {"market_ids": ["town"] * 2, "weights": [0.9, 0.1], "rich": [0, 1]}
    table = {"market_ids": ["town"], "firm_ids": [1], "prices": [0.0], "mean_utilities": [5.0]}
    markets = bertrand.from_table(table, -5, agents=agents, coefficients={"prices": {"rich": 4.5}})
    grid = np.linspace(1, 4, 3001)
    trough = grid[np.argmin([markets.compute_profits([p], costs=0)[0, 0] for p in grid])]
    cost = trough + trough / markets.compute_elasticities([trough])[0, 0]
    with pytest.raises(em.SolveError, match="market town: the second-order conditions fail"):
        markets.compute_prices(costs=cost, prices=[trough])


def estimates(products, formulations, agents=None, agent_formulation=None, problem=(), **fixed):
    with warnings.catch_warnings(action="ignore"):
        problem = pyblp.Problem(formulations, products, agent_formulation, agents, **dict(problem))
        return problem.solve(
            optimization=pyblp.Optimization("return"), method="1s", check_optimality="gradient", **fixed
        )


@cache
def case(name):
    """PyBLP's results at given parameters, and the firms after a merger."""
    form = pyblp.Formulation
    if name.startswith("cars"):
        products, agents = (
            pd.read_csv(path) for path in (pyblp.data.BLP_PRODUCTS_LOCATION, pyblp.data.BLP_AGENTS_LOCATION)
        )
        supply = "1 + log(hpwt) + air + log(space)" + " + log(shares)" * (name == "cars with scale")
        forms = form("1 + hpwt + air + mpd + space"), form("1 + prices + hpwt + air + mpd + space"), form(supply)
        fixed = {"sigma": np.diag([3.612, 0, 4.628, 1.818, 1.05, 2.056]), "pi": np.c_[[0, -43.501, 0, 0, 0, 0]]}
        results = estimates(
            products,
            forms,
            agents,
            form("0 + I(1 / income)"),
            {"costs_type": "log"},
            costs_bounds=(0.001, None),
            **fixed,
        )
        return results, products.firm_ids.replace(19, 18)
    products = pd.read_csv(pyblp.data.NEVO_PRODUCTS_LOCATION)
    linear = form("0 + prices", absorb="C(product_ids)")
    merged = products.firm_ids.replace(2, 1)
    if name == "logit":
        return estimates(products, linear), merged
    if name == "nested":
        return estimates(products.assign(nesting_ids=products.mushy), linear, rho=[0.3, 0.6]), merged
    agents, forms = pd.read_csv(pyblp.data.NEVO_AGENTS_LOCATION), (linear, form("1 + prices + sugar + mushy"))
    pi = [[2.292, 0, 1.284, 0], [588.3, -30.19, 0, 11.05], [-0.385, 0, 0.0522, 0], [0.748, 0, -1.353, 0]]
    fixed = {"sigma": np.diag([0.558, 3.312, 0.0058, 0.0934]), "pi": pi}
    if name == "cereal in nests":
        products, fixed = products.assign(nesting_ids=products.mushy), {**fixed, "pi": np.divide(pi, 4), "rho": 0.3}
    return estimates(products, forms, agents, form("0 + income + income_squared + age + child"), **fixed), merged


def same(ours, theirs, digits=1e-8):
    assert ours.shape == theirs.shape
    np.testing.assert_allclose(ours, theirs, rtol=digits, atol=1e-13)


@pytest.mark.parametrize("name", ["logit", "nested", "cereal", "cereal in nests", "cars"])
def test_against_pyblp(name):
    results, merged = case(name)
    markets, costs = bertrand.from_pyblp(results), results.compute_costs()
    prices = results.compute_prices(firm_ids=merged, costs=costs)
    same(markets.compute_costs(), costs)
    same(markets.compute_prices(firm_ids=merged), prices)
    same(markets.compute_prices(), results.problem.products.prices)
    same(markets.compute_approximate_prices(merged), results.compute_approximate_prices(merged))
    same(markets.compute_shares(prices), shares := results.compute_shares(prices))
    same(markets.compute_elasticities(), results.compute_elasticities())
    same(markets.compute_diversion_ratios(), results.compute_diversion_ratios(), 1e-7)
    same(markets.compute_hhi(merged, shares), results.compute_hhi(merged, shares))
    same(markets.compute_profits(prices), results.compute_profits(prices, shares, costs))
    same(markets.compute_consumer_surpluses(prices), results.compute_consumer_surpluses(prices))


@pytest.mark.parametrize("name", ["cereal in nests", "cars"])
def test_all_six_arguments_with_one_sided_ownership(name):
    results, _ = case(name)
    market_id = results.problem.unique_market_ids[1]
    products = results.problem.products[results.problem.products.market_ids[:, 0] == market_id]
    ownership = pyblp.build_ownership(products, lambda f, g: 1 if f == g else 0.4 * (f < g))
    arguments = {
        "ownership": ownership,
        "costs": 0.9 * results.compute_costs(market_id=market_id),
        "prices": 1.1 * products.prices,
        "iteration": pyblp.Iteration("squarem", {"atol": 1e-14}),
        "market_id": market_id,
    }
    same(bertrand.from_pyblp(results).compute_prices(**arguments), results.compute_prices(**arguments))


@pytest.mark.parametrize("constant", [False, True])
def test_costs_that_depend_on_shares(constant):
    results, merged = case("cars with scale")
    markets, year = bertrand.from_pyblp(results), 1974  # in which the iteration is very slow
    rows = results.problem.products.market_ids[:, 0] == year
    arguments = {"firm_ids": merged[rows], "market_id": year, "constant_costs": constant}
    # PyBLP stops on first-order conditions that are weighted by shares, and some cars' are tiny.
    theirs = results.compute_prices(**arguments, iteration=pyblp.Iteration("simple", {"atol": 1e-15}))
    same(markets.compute_prices(**arguments), theirs)
    if constant:
        same(markets.compute_prices(firm_ids=merged)[rows], theirs)
    else:
        assert not np.allclose(markets.compute_prices(**arguments | {"constant_costs": True}), theirs)


@pytest.mark.parametrize("name", ["nested", "cereal in nests"])
def test_second_order_conditions_against_finite_differences(name):
    markets = bertrand.from_pyblp(case(name)[0])._in("C01Q1")
    owner, outcomes = markets.firms[0], []
    for raised in np.linspace(1, 1.9, 19):
        prices, costs = raised * markets.demand.prices[0], markets.compute_costs()[:, 0]

        def gradient(p, costs=costs):
            responses = markets.compute_elasticities(p) * (shares := markets.compute_shares(p)) / p
            return shares[:, 0] + ((owner[:, None] == owner) * responses.T) @ (p - costs)

        hessian = np.array([gradient(prices + h) - gradient(prices - h) for h in 1e-7 * np.eye(len(prices))])
        outcomes.append(np.linalg.eigvalsh(hessian * (owner[:, None] == owner)).max() < 0)
        conduct = pricing.Conduct(markets._ownership(), costs[None], np.ones((1, len(costs))), markets.stacking.present)
        assert pricing.at_a_maximum(markets.demand, conduct, prices[None])[0] == outcomes[-1]
    assert set(outcomes) == {True, False}


@pytest.mark.parametrize(
    ("formula", "options", "name"),
    [
        ("0 + log(prices)", {}, r"log\(prices\)"),
        ("0 + prices + prices:sugar", {}, "sugar"),
        ("0 + prices", {"epsilon_scale": 0.5}, "epsilon_scale"),
    ],
)
def test_what_is_not_covered_is_refused_by_name(formula, options, name):
    results = estimates(pd.read_csv(pyblp.data.NEVO_PRODUCTS_LOCATION), pyblp.Formulation(formula), problem=options)
    with pytest.raises(em.ModelError, match=f"{name}.* is not covered"):
        bertrand.from_pyblp(results)


def after(whole):
    return [cells["after"] for row, cells in whole["results"].items() if row.startswith("price[")]


def test_the_merger_model_and_its_mcp(as_json, tables):
    whole = as_json("run", "merger")
    assert after(whole) == close([2.181685, 1.981685, 1.488245])
    assert [entry["level"] for entry in whole["solves"][0]["variables"]["price"]] == close(after(whole), 1e-9)
    shares = bertrand.from_table(three_firms(), -1.5).compute_shares()[:, 0]
    plain = pd.DataFrame(three_firms(shares=shares, costs=COSTS)).drop(columns="mean_utilities")
    held = tables("held", products=plain.assign(merger_costs=[0.7, 0.8, 0.6], held=[0, 1, 1]).to_csv(index=False))
    assert after(as_json("run", "merger", "--data", held)) == close([1.724821, *OBSERVED[1:]])
    taxed = as_json("run", "merger", "--data", tables(products=plain.to_csv(index=False)), "--set", "tax=0.2")
    assert after(taxed) == close([2.097871, 1.829759, 1.564707])


def test_a_misspelt_merger_column_is_not_the_baseline(tables):
    products = pd.DataFrame(three_firms(shares=0.2, merger_id=1)).to_csv(index=False)
    with pytest.raises(em.DataError, match="Did you mean 'merger_ids'"):
        em.run("merger", tables(products=products))


@pytest.mark.parametrize("rho", [0, 0.4])
def test_the_merger_model_with_random_coefficients_against_pyblp(as_json, tables, rho):
    folder = em.run("merger").project.data / "random_coefficients"
    products, agents = pd.read_csv(folder / "products.csv"), pd.read_csv(folder / "agents.csv")
    products = products.assign(nesting_ids=products.sugar > 0.6) if rho else products
    forms = pyblp.Formulation("0 + prices + sugar"), pyblp.Formulation("0 + prices + sugar")
    fixed = {"sigma": np.diag([0.2, 1.5]), "pi": [[0.3], [-0.8]], "beta": [-1.5, np.nan], "rho": rho or None}
    instruments = {f"demand_instruments{k}": np.random.default_rng(k).random(10) for k in range(7)}
    results = estimates(products.assign(**instruments), forms, agents, pyblp.Formulation("0 + income"), **fixed)
    nests = ["--data", tables(products=products.to_csv(index=False)), "--set", f"rho={rho}"] if rho else []
    whole = as_json("run", "merger", "--data", "random_coefficients", *nests)
    same(np.c_[after(whole)], results.compute_prices(firm_ids=products.merger_ids))
