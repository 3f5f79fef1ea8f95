"""Timing, the baseline, and the line that each benchmark prints."""

import multiprocessing
import shutil
import statistics
import sys
import sysconfig
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import networks
import pyomo.environ as pyo
from pyomo.mpec import Complementarity, complements

import equimod as em
from equimod.solving.external_ipopt import find_executable

_T = TypeVar("_T")


def seconds(work: Callable[[], Any], repeats: int = 1) -> float:
    """The median time."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return statistics.median(times)


def _warm_up() -> None:
    em.solve(networks.model(networks.draw(5, 50), plain=False).cournot)
    import highspy  # noqa: F401


def alone(work: Callable[..., _T], *arguments: Any) -> _T:
    """In a fresh process, whose libraries are loaded before the clock starts."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        pool.submit(_warm_up).result()
        return pool.submit(work, *arguments).result()


def peak_memory() -> float:
    """Of this process, in GB."""
    if sys.platform == "win32":
        return float("nan")
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6)


def report(work: str, ratio: float, detail: str, at_least: float = 0.0, at_most: float = float("inf")) -> None:
    target = f"at least {at_least:g}" if at_least else f"at most {at_most:g}"
    verdict = "met" if at_least <= ratio <= at_most else "MISSED"
    print(f"{work:<62}{ratio:8.2f}  {target:<12} {verdict:<7}{detail}", flush=True)


@cache
def _solver() -> Any:
    """Ipopt if it is installed, or else POUNCE's own binary, without the Python launcher that would slow it."""
    found = find_executable() or shutil.which("pounce", path=Path(sysconfig.get_path("purelib"), "pounce", "bin"))
    if not found:
        raise SystemExit("the baseline needs an ipopt executable, or the test extra")
    print(f"baseline: Pyomo's mpec.simple_nonlinear, solved by the executable {Path(found).name}")
    return pyo.SolverFactory("ipopt", executable=str(found))


def plain_oligopoly(first_cost: float = 10.0) -> Any:
    c, beta = [first_cost, 8, 6, 4, 2], [1.2, 1.1, 1, 0.9, 0.8]
    m = pyo.ConcreteModel()
    m.c = pyo.Param(range(5), initialize=dict(enumerate(c)), mutable=True)
    m.q, m.p, m.tq = pyo.Var(range(5), bounds=(0, None), initialize=10), pyo.Var(initialize=65), pyo.Var(initialize=50)
    m.equilibrium = Complementarity(
        range(5),
        rule=lambda m, i: complements(
            m.c[i] + (m.q[i] / 5) ** (1 / beta[i]) >= m.p * (1 - m.q[i] / (1.1 * m.tq)), m.q[i] >= 0
        ),
    )
    m.demand = pyo.Constraint(expr=m.p == (5000 / m.tq) ** (1 / 1.1))
    m.total = pyo.Constraint(expr=m.tq == sum(m.q.values()))
    return m


def baseline_case() -> None:
    """Rebuild the oligopoly and solve it with stock Pyomo."""
    m = plain_oligopoly()
    pyo.TransformationFactory("mpec.simple_nonlinear").apply_to(m, mpec_bound=1e-7)
    _solver().solve(m)
    assert abs(m.p.value - 18.300581) < 1e-3
