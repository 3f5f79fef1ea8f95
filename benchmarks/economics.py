"""Bertrand pricing against PyBLP, and the learning simulation."""

import warnings
from statistics import median

import numpy as np
import pandas as pd
from measuring import report, seconds

import equimod as em


def bertrand() -> None:
    import pyblp

    pyblp.options.verbose = False
    warnings.simplefilter("ignore")
    products, agents = map(pd.read_csv, (pyblp.data.NEVO_PRODUCTS_LOCATION, pyblp.data.NEVO_AGENTS_LOCATION))
    form = pyblp.Formulation
    forms = form("0 + prices", absorb="C(product_ids)"), form("1 + prices + sugar + mushy")
    problem = pyblp.Problem(forms, products, form("0 + income + income_squared + age + child"), agents)
    pi = [[2.292, 0, 1.284, 0], [588.3, -30.19, 0, 11.05], [-0.385, 0, 0.0522, 0], [0.748, 0, -1.353, 0]]
    results = problem.solve(
        np.diag([0.558, 3.312, 0.0058, 0.0934]), pi, optimization=pyblp.Optimization("return"), method="1s"
    )
    markets, change = (
        em.bertrand.from_pyblp(results),
        {"firm_ids": products.firm_ids.replace(2, 1), "costs": results.compute_costs()},
    )
    rounds = [
        [seconds(lambda each=each: each.compute_prices(**change)) for each in (results, markets)] for _ in range(15)
    ]
    theirs, ours = map(median, zip(*rounds))
    gap = np.abs(markets.compute_prices(**change) / results.compute_prices(**change) - 1).max()
    detail = f"{ours * 1e3:.0f} ms against {theirs * 1e3:.0f} ms; prices differ by {gap:.0e}"
    report("merger on the Nevo data: PyBLP / ours", theirs / ours, detail, at_least=4)


def learning() -> None:
    one, many = (seconds(lambda n=n: em.run("learning", settings={"replications": n}), 3) for n in (1, 1000))
    report(
        "learning, 1,000 runs of 10,000 periods / one run", many / one, f"{many:.1f} s against {one:.2f} s", at_most=20
    )
