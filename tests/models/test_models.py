"""The bundled models against their sources, closed forms and independent computations."""

import numpy as np
import pytest
from helpers import close
from scipy import optimize

import equimod as em

REFORMULATIONS = ["relaxation", "penalty", "smoothing"]
METHODS = ["auto", *REFORMULATIONS]


def column(study, name):
    return list(study.results[name].values())


@pytest.mark.parametrize("method", METHODS)
def test_oligopoly(method):
    study = em.run("oligopoly", method=method)
    cournot = [18.300581, 36.932511, 41.818142, 43.706579, 42.659240, 39.178953, 204.295423]
    competition = [16.154941, 44.262780, 50.295938, 50.774706, 47.342106, 41.657812, 234.333343]
    assert column(study, "cournot") == close(cournot)
    assert column(study, "monopoly") == close([80.319525, 0, 0, 6.508875, 14.650172, 18.989216, 40.148263])
    assert column(study, "competition") == close(competition)
    assert method in ("auto", study.solutions[0].method)
    assert max(solution.residual for solution in study.solutions) < 1e-9


@pytest.mark.parametrize("seed", range(4))
def test_oligopoly_of_forty_firms_some_of_which_shut_down(tables, seed):
    random = np.random.default_rng(seed)
    c, size, beta = random.uniform(1, 25, 40), random.uniform(2, 9, 40), random.uniform(0.6, 2.5, 40)
    rows = "".join(f"f{k},{c[k]},{size[k]},{beta[k]}\n" for k in range(40))
    study = em.run("oligopoly", tables(firms="firm,c,K,beta\n" + rows))
    for case in "cournot", "monopoly", "competition":
        price, *q, total = column(study, case)
        q = np.array(q)
        seen = {"cournot": q, "monopoly": total, "competition": 0}[case]
        loss = c + (q / size) ** (1 / beta) - price * (1 - seen / (1.1 * total))
        assert price == close((5000 / q.sum()) ** (1 / 1.1))
        assert total == close(q.sum())
        assert np.abs(np.minimum(q, loss)).max() < 1e-6
        assert 0 < (q == 0).sum() < 40


@pytest.mark.parametrize("method", METHODS)
def test_monopoly(method):
    study = em.run("monopoly", method=method)
    for case in "NLP", "MCP", "MONO":
        assert column(study, case) == close([1.25, 3.2768, 1.024, 0.8192, 1.8432])
    assert column(study, "COMP") == close([1, 10, 2.5, 0, 2.5])
    assert column(study, "MONO_FC") == close([1.25, 3.2768, 1.024, 0.3192, 1.3432])
    assert column(study, "COMP_FC") == close([1, 10, 2.5, -0.5, 2.0])


@pytest.mark.parametrize("method", METHODS)
def test_free_entry(method):
    study = em.run("free_entry", method=method)
    assert column(study, "BENCHMARK") == close([25, 2.5, 1, 10, 0.08, 1, 0.25])
    assert column(study, "LARGER")[:6] == close([50, 3.742633, 0.971939, 15.402750, 0.053438, 0.971939])
    assert study.results["LARGER"]["welfare per head"] == close(0.971939**-4 / 4)


@pytest.mark.parametrize("method", METHODS)
def test_duopoly(method):
    study = em.run("duopoly", method=method)
    assert list(study.results["COURNOT"]) == ["PROFH", "PROFF", "XH", "XF", "PH", "PF"]
    assert list(study.results)[:3] == ["COURNOT", "JMAX", "COMP"]
    symmetric = {
        "COURNOT": (8, 2, 5),
        "REPLIES": (8, 2, 5),
        "JMAX": (8.642857, 1.571429, 6.5),
        "COMP": (0, 3.142857, 1),
        "BERTRAND": (5.531429, 2.514286, 3.2),
    }
    for case, figures in symmetric.items():
        assert column(study, case) == close(np.repeat(figures, 2).tolist())
    assert column(study, "STACKELBERG")[2:] == close([2.391304, 1.853261, 4.4375, 4.706522])


def test_duopoly_with_different_costs():
    study = em.run("duopoly", settings={"CF": 2})
    cournot = np.linalg.solve([[4, 1.5], [1.5, 4]], [11, 10])
    for case in "COURNOT", "REPLIES":
        assert column(study, case)[2:4] == close(cournot)
    assert column(study, "JMAX")[2:4] == close(np.linalg.solve([[4, 3], [3, 4]], [11, 10]))
    assert column(study, "COMP")[4:] == close([1, 2])
    # With demand q_i = (6 - 2 p_i + 1.5 p_j) / 1.75, each price solves 6 - 4 p_i + 1.5 p_j + 2 c_i = 0.
    assert column(study, "BERTRAND")[4:] == close(np.linalg.solve([[4, -1.5], [-1.5, 4]], [8, 10]))


@pytest.mark.parametrize(("cost", "price"), [(7, 16 / 3), (9, 6.5)])
def test_bertrand_with_a_rival_that_is_priced_out(cost, price):
    """At a cost of 7, h holds f's choke price 12 - 1.5 XH at 7. At 9, h is a plain monopoly."""
    found = em.run("duopoly", settings={"CF": cost}).results["BERTRAND"]
    assert found["PH"] == close(price)
    assert found["XF"] == close(0)


def test_transport():
    first, second = em.run("transport").solutions
    assert first.objective == close(11.85)
    assert second.objective == close(20.56)
    assert first.variables["X"].level.tolist() == close([3, 0, 0, 0, 2, 1, 0, 0, 0])
    assert first.variables["X"].marginal.tolist() == close([0, 0.18, 0.09, 0, 0, 0, 0.74, 1.1, 1.37])
    assert second.variables["X"].level.tolist() == close([1, 2, 1, 0, 3, 0, 2, 0, 0])
    assert second.variables["X"].marginal.tolist() == close([0, 0, 0, 0.18, 0, 0.09, 0, 0.18, 0.54])


NETWORK = [
    {
        "X": ([1.72, 0.28, 2, 0, 3, 0, 2.12, 0, 0], [0, 0, 0, 0.18, 0, 0.09, 0, 0.18, 0.54]),
        "D": ([3.84, 3.28, 2], [0, 0, 0]),
        "LAMBDA": ([0.74, 1.82, 0], [0, 0, 1.88]),
    },
    {
        "X": ([0, 2.458, 1.542, 0, 3, 0, 3.547, 0.453, 0], [0.18, 0, 0, 0.36, 0, 0.09, 0, 0, 0.36]),
        "D": ([3.547, 5.911, 1.542], [0, 0, 0]),
        "LAMBDA": ([0.969, 2.049, 0.049], [0, 0, 0]),
    },
]


@pytest.mark.parametrize("method", METHODS)
def test_network(method):
    study = em.run("network", method=method)
    assert [figures["PROFIT"] for figures in study.results.values()] == close([11.9936, 13.607689] * 2)
    final = {(event.solution.type, "counterfactual" in event.title): event.solution for event in study.events}
    for (kind, larger), solution in final.items():
        for name, (level, marginal) in NETWORK[larger].items():
            if kind == "NLP" and name == "LAMBDA":
                assert (-solution.equations["SUPPLY"].marginal).tolist() == close(level, 5e-4)
                continue
            assert solution.variables[name].level.tolist() == close(level, 5e-4)
            assert solution.variables[name].marginal.tolist() == close(
                np.multiply(marginal, 1 if kind == "MCP" else -1)
            )
    assert len(study.solutions) == 4


def other_places(tables, seed, scale):
    random = np.random.default_rng(seed)
    plants, markets = random.integers(2, 7, 2)
    capacity, cost = random.uniform(2, 6, plants), random.uniform(0.5, 3, plants)
    size, distance = random.uniform(0.2, 1, markets) * scale, random.uniform(1, 12, (plants, markets))
    folder = tables(
        plants="plant,capacity,cost\n" + "".join(f"p{i},{capacity[i]},{cost[i]}\n" for i in range(plants)),
        markets="market,size\n" + "".join(f"m{j},{size[j]}\n" for j in range(markets)),
        distance="plant," + ",".join(f"m{j}" for j in range(markets)) + "\n"
        + "".join(f"p{i}," + ",".join(map(str, distance[i])) + "\n" for i in range(plants)),
    )  # fmt: skip
    by_plant, by_market = np.kron(np.eye(plants), np.ones(markets)), np.kron(np.ones(plants), np.eye(markets))
    return folder, capacity, size, (cost[:, None] + 0.18 * distance).ravel(), by_plant, by_market


@pytest.mark.parametrize("seed", range(3))
def test_transport_with_other_places(tables, seed):
    folder, capacity, size, cost, by_plant, by_market = other_places(tables, seed, 1)
    peer = optimize.linprog(cost, np.vstack([by_plant, -by_market]), np.append(capacity, -size), method="highs-ipm")
    study = em.run("transport", folder)
    assert study.results["BENCHMARK"]["COST"] == close(peer.fun)
    assert "CHICAGO" in study.notes[0]


@pytest.mark.parametrize("seed", range(12))
def test_network_with_other_places(tables, seed):
    folder, capacity, size, cost, by_plant, by_market = other_places(tables, seed, 12)
    peer = optimize.minimize(
        lambda x: cost @ x - (4 - by_market @ x / size) @ (by_market @ x),
        0 * cost,
        bounds=[(0, None)] * len(cost),
        constraints=optimize.LinearConstraint(by_plant, ub=capacity),
        method="SLSQP",
        options={"ftol": 1e-13, "maxiter": 1000},
    )
    study = em.run("network", folder)
    assert [study.results[case]["PROFIT"] for case in ("NLP", "MCP")] == close([-peer.fun] * 2)


def test_only_the_routes_in_the_data_exist(tables):
    folder = tables(
        plants="plant,capacity,cost\na,5,1\nb,5,2\n",
        markets="market,size\nx,1\ny,2\nz,3\n",
        distance="plant,market,value\na,x,0\na,y,0\nb,z,0\n",
    )
    assert em.run("transport", folder).results["BENCHMARK"] == close({"COST": 9, "X[a,x]": 1, "X[a,y]": 2, "X[b,z]": 3})
    mcp = em.run("network", folder).solutions[-1]
    assert list(mcp.equations["FOC"].index) == list(mcp.variables["X"].index) == [("a", "x"), ("a", "y"), ("b", "z")]


@pytest.mark.parametrize("model", ["transport", "network"])
def test_a_capacity_of_inf_is_no_limit(model):
    endless, large = (em.run(model, settings={"capacity[HERMOSILLO]": size}) for size in ("INF", 1000))
    assert [column(endless, case)[0] for case in endless.results] == close([column(large, c)[0] for c in large.results])
    row = endless.solutions[-1].equations["SUPPLY"].loc["HERMOSILLO"]
    assert row.lower == close(-np.inf)
    assert row.level == close(large.solutions[-1].equations["SUPPLY"].level["HERMOSILLO"])


@pytest.mark.parametrize("method", METHODS)
def test_refinery(method):
    study = em.run("refinery", method=method)
    for case in "NLP", "MCP", "CLOSED_FORM":
        assert column(study, case)[:4] == close([1.071448, 55.999004, 27.999502, 14.933068])


def test_spatial_cournot_leaves_no_firm_a_better_plan():
    solution = em.run("spatial_cournot").solutions[0]
    x = solution.variables["X"].level.to_numpy().reshape(4, 5)
    size, elasticity = np.array([120, 200, 90, 260, 150]), np.array([1.5, 1.8, 1.3, 2, 1.6])
    distance = np.array([[1, 4, 9, 12, 7], [11, 7, 2, 4, 6], [8, 2, 6, 1, 12], [3, 10, 7, 14, 1]])
    for firm, (capacity, cost) in enumerate([(30, 1), (25, 1.4), (60, 2), (15, 0.8)]):
        others, delivered = x.sum(axis=0) - x[firm], cost + 0.15 * distance[firm]
        reply = optimize.minimize(
            lambda own, o=others, d=delivered: -((size / (o + own)) ** (1 / elasticity) - d) @ own,
            np.ones(5),
            bounds=[(0, None)] * 5,
            constraints=optimize.LinearConstraint(np.ones(5), ub=capacity),
            method="SLSQP",
            options={"ftol": 1e-14},
        )
        assert reply.x == close(x[firm], 1e-4)


@pytest.mark.parametrize("setting", [{"C": 0.5}, {"C": 0.3}, {"SI": 10}, {"SI": 15}, {"P0": 1.75}])
def test_the_monopoly_nlp_does_not_stop_far_out_where_profit_is_flat(setting):
    c, si = setting.get("C", 1), setting.get("SI", 5)
    assert em.run("monopoly", settings=setting).results["NLP"]["P"] == close(c * si / (si - 1))


@pytest.mark.parametrize("setting", [{"growth": 5}, {"growth": 100}, {"C": 1.26}])
def test_free_entry_ends_where_one_more_firm_would_lose(setting):
    for found in em.run("free_entry", settings=setting).results.values():
        cost, firms = setting.get("C", 0.92), np.array([1, 1.01]) * found["N"]
        profits = found["M"] * (cost / (1 - 1 / (5 * firms))) ** -4 / (5 * firms**2) - 0.8
        assert profits[0] == close(0)
        assert profits[1] < 0
