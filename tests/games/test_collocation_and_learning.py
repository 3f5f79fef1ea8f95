import math

import numpy as np
import pyomo.environ as pyo
import pytest
from helpers import close

import equimod as em


def test_supply_function():
    study = em.run("supply_function", plots=True)
    found = list(study.results["cournot"].values())
    assert found[:4] == close([0.206714688, 0.449020034, 0.399685322, 0.227561751], 1e-9)
    assert found[4] == close(1.3e-9, 0.05e-9)
    assert found[5:] == close([1.2477435, 0.9296504, 0.8255958, 0.7088721, 0.6505158, 0.6127499, 0.5853079], 1e-7)
    assert len(study.figures) == 4


def test_a_price_outside_the_interval_is_an_error(equimod):
    result = equimod("run", "supply_function", "--set", "firms[25]=500")
    assert (result.exit_code, "with 500 firms the price is outside the interval [0.5, 2]" in result.stderr) == (2, True)


def test_a_differential_equation_and_no_extrapolation():
    m, f = em.Model(), em.Chebyshev(14, 0, 1)
    m.c, m.x = f.coefficients, pyo.Var(bounds=(0, 1))

    def growth(x):
        return em.eq(f(0), 1) if x == f.nodes[0] else em.eq(f(x, derivative=1), f(x))

    m.growth = f.equation(growth)
    em.solve(em.CNS(m.growth))
    assert f.at([0.3, 1]) == close(np.exp([0.3, 1]), 1e-12)
    assert np.abs(f.errors(growth, [0.123, 0.77])).max() < 1e-11
    m.c.fix()
    m.double = em.eq(f(m.x, derivative=1), 2)
    em.solve(em.CNS(m.double))
    assert m.x.value == close(math.log(2))
    for outside in lambda: f(1.01), lambda: f.at([0.5, -0.1]), lambda: f(2 * m.x):
        with pytest.raises(em.ModelError, match=r"outside the interval \[0, 1\]"):
            outside()


@pytest.mark.parametrize(("firms", "learned", "cartel", "cournot"), [(2, 36.04, 36, 45), (4, 40.13, 40, 60)])
def test_learning_leads_to_the_cartel(firms, learned, cartel, cournot):
    results = em.run("learning", settings={"n": firms}).results
    assert results["simulation"]["Q[learning]"] == close(learned, 0.025)  # five standard errors of 100 runs
    assert results["simulation"]["sd of Q over runs"] == close(0.05, 0.025)
    assert results["MCP"] == close(results["closed form"])
    totals = [results["MCP"][f"Q[{case}]"] for case in ("cartel", "cournot", "monopoly", "perfect competition")]
    assert totals == close([cartel, cournot, 30, 90])


def by_the_book(profits, start, periods, seed):
    """One run with whole histories, looking back for the last change, on the same random numbers."""
    random, history = np.random.default_rng(seed), [np.array(start, dtype=float)]
    first_is_up = random.random(len(start)) < 0.5
    for _ in range(periods):
        draws, steps = random.random(len(start)), []
        for i in range(len(start)):
            changes = [t for t in range(1, len(history)) if history[t][i] != history[t - 1][i]]
            up = first_is_up[i]
            if changes:
                now, before = history[changes[-1]], history[changes[-1] - 1]
                up = (now[i] > before[i]) == (profits(now)[i] > profits(before)[i])
                up = not up if draws[i] < 0.2 else up
            steps.append(0.5 if up else -0.5)
        history.append(np.maximum(history[-1] + steps, 0))
    return [each.sum() for each in history]


@pytest.mark.parametrize("seed", range(6))
def test_the_vectorised_rule_is_the_stated_one(seed):
    def profits(q):
        return (3 - q.sum(axis=0) - q / 2) * q  # a small market, in which firms often sit at 0

    found = em.trial_and_error(profits, [[0], [0.75], [2]], step=0.5, irrationality=0.2, periods=80, seed=seed)
    assert found[:, 0].tolist() == by_the_book(profits, [0, 0.75, 2], 80, seed)
