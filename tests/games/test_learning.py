import numpy as np
import pytest
from helpers import close

import equimod as em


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
