"""The speed and memory of solving."""

import itertools
import multiprocessing
import subprocess
import sys
import tracemalloc
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from statistics import median
from typing import Any, TypeVar

import networks
from measuring import baseline_case, plain_oligopoly, report, seconds

import equimod as em
from equimod.studies.project import find_project
from equimod.studies.scripts import load

_T = TypeVar("_T")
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
        report(f"oligopoly again, {form}: baseline / ours", baseline / again, detail, at_least=50)


def sweep() -> None:
    before = seconds(baseline_case, 31)
    draws = {"c[firm1]": "uniform(5, 15)", "eta": "uniform(1.05, 1.5)"}
    found: list[Any] = []
    each = seconds(lambda: found.append(em.sweep("oligopoly", draws=draws, count=10_000, problem="cournot"))) / 10_000
    assert (found[0].status == "solved").sum() == 10_000
    baseline = (before + seconds(baseline_case, 31)) / 2
    detail = f"{each * 1e3:.2f} ms against {baseline * 1e3:.0f} ms a case"
    report("sweep of 10,000 Cournot cases, one process: baseline / ours", baseline / each, detail, at_least=25)


def _alone(work: Callable[..., _T], *arguments: Any) -> _T:
    """In a fresh process, whose libraries are loaded before the clock starts."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        pool.submit(_network, 5, 50, False).result()
        return pool.submit(work, *arguments).result()


def _network(firms: int, markets: int, plain: bool) -> tuple[float, float, float, float]:
    """Seconds to build, to compile and solve, and to list; and the process's peak memory in GB."""
    network, made = networks.draw(firms, markets), []
    build = seconds(lambda: made.append(networks.model(network, plain)))
    solve = seconds(lambda: made.append(em.solve(made[0] if plain else made[0].cournot)))
    listing = seconds(lambda: str(made[1]))
    if sys.platform == "win32":
        return build, solve, listing, float("nan")
    import resource

    return (
        build,
        solve,
        listing,
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6),
    )


def _allocated(firms: int, markets: int, plain: bool) -> int:
    tracemalloc.start()
    _network(firms, markets, plain)
    return tracemalloc.get_traced_memory()[1]


def large() -> None:
    for (firms, markets), plain in itertools.product([(20, 500), (100, 1000)], FORMS):
        build, solve, _, peak = _alone(_network, firms, markets, plain)
        work = f"spatial Cournot {firms} x {markets}, {FORMS[plain]}"
        report(f"{work}: solve / build", solve / build, f"{solve:.2f} s against {build:.2f} s", at_most=6)
        if firms == 100:
            report(f"{work}: peak GB", peak, "the whole process", at_most=2)


def scaling() -> None:
    for plain in FORMS:
        small, big = (sum(_alone(_network, 20, markets, plain)[1:3]) for markets in (500, 5000))
        work = f"ten times the variables, {FORMS[plain]}"
        report(f"{work}: time", big / small, f"{big:.1f} s against {small:.2f} s", at_most=20)
        small, big = (_alone(_allocated, 20, markets, plain) / 1e6 for markets in (500, 5000))
        report(f"{work}: memory", big / small, f"{big:.0f} MB against {small:.0f} MB", at_most=12)


def start() -> None:
    def process(*arguments: str) -> float:
        return seconds(lambda: subprocess.run([sys.executable, *arguments], check=True, capture_output=True))

    pairs = [
        (process("-m", "equimod", "run", "oligopoly"), process("-c", "import pyomo.environ, pandas")) for _ in range(7)
    ]
    ours, imports = map(median, zip(*pairs))
    report(
        "equimod run oligopoly / import pyomo.environ, pandas",
        ours / imports,
        f"{ours:.2f} s against {imports:.2f} s",
        at_most=1.5,
    )
