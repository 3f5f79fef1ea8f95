"""The speed and memory of solving."""

import itertools
import subprocess
import sys
import tempfile
import tracemalloc
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import networks
import numpy as np
import pandas as pd
from measuring import alone, baseline_case, peak_memory, plain_oligopoly, report, seconds

import equimod as em
from equimod.studies.running.project import find_project
from equimod.studies.running.scripts import load

FORMS = {False: "em.MCP", True: "pyomo.mpec"}


def _again(problem: Any, cost: Any, costs: Iterator[float]) -> None:
    cost.set_value(next(costs))
    em.solve(problem)


def resolve() -> None:
    project = find_project("oligopoly")
    ours, plain = load(project.model(), "build")(em.Data(project.data)), plain_oligopoly()
    for form, problem, cost in (FORMS[False], ours.cournot, ours.c["firm1"]), (FORMS[True], plain, plain.c[0]):
        costs = itertools.cycle([10.0, 11.0])
        change = partial(_again, problem, cost, costs)
        rounds = [
            (seconds(baseline_case), seconds(change, 60)) for _ in range(41)
        ]  # in turn, so both meet the same load
        baseline, again = map(median, zip(*rounds))
        detail = f"{again * 1e3:.2f} ms against {baseline * 1e3:.0f} ms"
        report(f"oligopoly again, {form}: baseline / ours", baseline / again, detail, at_least=100)


def _sweep(work: str, count: int, target: float, **options: Any) -> None:
    before = seconds(baseline_case, 31)
    draws = {"c[firm1]": "uniform(5, 15)", "eta": "uniform(1.05, 1.5)"}
    found: list[Any] = []
    each = seconds(lambda: found.append(em.sweep("oligopoly", draws=draws, count=count, **options))) / count
    assert (found[0].status == "solved").sum() == count
    baseline = (before + seconds(baseline_case, 31)) / 2
    detail = f"{each * 1e3:.2f} ms against {baseline * 1e3:.0f} ms a case"
    report(f"sweep of {count:,} cases, {work}: baseline / ours", baseline / each, detail, at_least=target)


def sweep() -> None:
    _sweep("Cournot alone", 10_000, target=25, problem="cournot")
    _sweep("the whole runner", 10_000, target=10)


def saving() -> None:
    """The transport model with 200 plants and 200 markets, from the command line."""
    random, names = np.random.default_rng(0), [f"town{k}" for k in range(200)]
    tables = {
        "plants": pd.DataFrame({"capacity": random.uniform(5, 9, 200), "cost": 1}, pd.Index(names, name="plant")),
        "markets": pd.DataFrame({"size": random.uniform(2, 6, 200)}, pd.Index(names, name="market")),
        "distance": pd.DataFrame(random.uniform(1, 9, (200, 200)), pd.Index(names, name="plant"), names),
        "counterfactual": pd.DataFrame({"size": [9]}, pd.Index(names[:1], name="market")),
    }
    with tempfile.TemporaryDirectory() as data, tempfile.TemporaryDirectory() as out:
        for name, table in tables.items():
            table.round(3).to_csv(Path(data, f"{name}.csv"))
        command = "-m", "equimod", "run", "transport", "--data", data
        run, both = _process(*command), _process(*command, "--out", out)
    report(
        "saving 40,000 routes with --out / the run",
        both / run - 1,
        f"{both - run:.1f} s against {run:.1f} s",
        at_most=1,
    )


def _process(*arguments: str) -> float:
    return seconds(lambda: subprocess.run([sys.executable, *arguments], check=True, capture_output=True))


def _network(firms: int, markets: int, plain: bool) -> tuple[float, float, float, float]:
    """Seconds to build, to compile and solve, and to list; and the process's peak memory in GB."""
    network, made = networks.draw(firms, markets), []
    build = seconds(lambda: made.append(networks.model(network, plain)))
    solve = seconds(lambda: made.append(em.solve(made[0] if plain else made[0].cournot)))
    listing = seconds(lambda: str(made[1]))
    return build, solve, listing, peak_memory()


def _allocated(firms: int, markets: int, plain: bool) -> int:
    tracemalloc.start()
    _network(firms, markets, plain)
    return tracemalloc.get_traced_memory()[1]


def large() -> None:
    for (firms, markets), plain in itertools.product([(20, 500), (100, 1000)], FORMS):
        build, solve, _, peak = alone(_network, firms, markets, plain)
        work = f"spatial Cournot {firms} x {markets}, {FORMS[plain]}"
        report(f"{work}: solve / build", solve / build, f"{solve:.2f} s against {build:.2f} s", at_most=6)
        if firms == 100:
            report(f"{work}: peak GB", peak, "the whole process", at_most=2)


def scaling() -> None:
    for plain in FORMS:
        small, big = (sum(alone(_network, 20, markets, plain)[1:3]) for markets in (500, 5000))
        work = f"ten times the variables, {FORMS[plain]}"
        report(f"{work}: time", big / small, f"{big:.1f} s against {small:.2f} s", at_most=20)
        small, big = (alone(_allocated, 20, markets, plain) / 1e6 for markets in (500, 5000))
        report(f"{work}: memory", big / small, f"{big:.0f} MB against {small:.0f} MB", at_most=12)


def start() -> None:
    pairs = [
        (_process("-m", "equimod", "run", "oligopoly"), _process("-c", "import pyomo.environ, pandas"))
        for _ in range(7)
    ]
    ours, imports = map(median, zip(*pairs))
    report(
        "equimod run oligopoly / import pyomo.environ, pandas",
        ours / imports,
        f"{ours:.2f} s against {imports:.2f} s",
        at_most=1.5,
    )
