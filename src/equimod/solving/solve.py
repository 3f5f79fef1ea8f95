"""`solve`: compile, try methods, judge their points, and report."""

import os
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from equimod.formats.listings.report import SolveReport
from equimod.instances.compiled import Compiled, collector_paused, compile_problem
from equimod.instances.instance import Instance
from equimod.numerics.control import OPTCR, Control
from equimod.numerics.verdict.rows import TOLERANCE
from equimod.numerics.waiting import OutOfTime, watched_by
from equimod.solving import external_ipopt
from equimod.solving.attempts import first_solution
from equimod.solving.diagnosis.diagnosis import (
    Diagnosis,
    SolveError,
    diagnose_start,
    diagnose_timeout,
)
from equimod.solving.options import require_options, require_suitable
from equimod.solving.progress import watched
from equimod.solving.reporting import as_reported
from equimod.solving.solution import Solution
from equimod.solving.starts import start_from
from equimod.solving.writing_back import write_back


def _instance(problem: Any, start: Solution | SolveReport | None) -> Instance:
    """The problem, compiled if need be, with its present data."""
    with collector_paused():
        instance = Instance(problem if isinstance(problem, Compiled) else compile_problem(problem))
    if start is not None:
        start_from(instance, start)
    return instance


def _is_restated(instance: Instance, error: SolveError) -> bool:
    return any(hooks.restate(error.point) for hooks in instance.compiled.formulation.hooks)


def _to_standard_error(line: str) -> None:
    print(line, file=sys.stderr, flush=True)


def solve(
    problem: Any,
    *,
    method: str = "auto",
    tolerance: float = TOLERANCE,
    time_limit: float = 300.0,
    log: bool | Callable[[str], None] = False,
    ipopt: str | os.PathLike[str] | None = None,
    start: Solution | SolveReport | None = None,
    optcr: float = OPTCR,
) -> Solution:
    """Solve one of our problems, or a plain Pyomo model, from the present levels.

    Success writes the levels into the model. It means that the model's own equations and bounds hold to `tolerance`,
    each measured against its own size. Otherwise SolveError is raised and the levels stay.

    `time_limit` is in seconds. `log=True` prints the iterations to standard error. `ipopt` is "builtin",
    "external" or the path of an executable; the default is the EQUIMOD_IPOPT setting, or else "builtin".
    `start` is an earlier solution, or a solve of a listing, whose levels are used in place of the present ones.
    `optcr` is the share of the objective by which an integer solution may fall short of the best possible.
    """
    began = time.monotonic()
    require_options(method=method, tolerance=tolerance, time_limit=time_limit, optcr=optcr)
    optimiser = external_ipopt.optimiser(ipopt)
    write_line = _to_standard_error if log is True else log
    control = Control(began + time_limit, log=write_line or None, tolerance=tolerance, optcr=optcr)
    name = getattr(problem, "name", "")

    with np.errstate(all="ignore"):
        with watched(name, control):
            try:
                instance = _instance(problem, start)
            except OutOfTime:
                raise SolveError(diagnose_timeout(name, None, [], tolerance, time_limit)) from None
            require_suitable(method, instance)

            try:
                checked = first_solution(name, instance, method, optimiser, control, time_limit)
            except SolveError as error:
                if control.expired or not _is_restated(instance, error):
                    raise
                control.note("again, as the problem has restated itself")
                with watched_by(None):
                    instance = _instance(problem, start)
                checked = first_solution(name, instance, method, optimiser, control, time_limit)
            checked = as_reported(instance, checked, control)

        solution = Solution(name, instance, checked, control.iterations, time.monotonic() - began)
        write_back(solution, problem)
    return solution


def check(problem: Any, *, tolerance: float = TOLERANCE) -> Diagnosis:
    """How well the present levels satisfy the rows, without solving: GAMS's `iterlim = 0`."""
    with np.errstate(all="ignore"):
        return diagnose_start(problem.name, Instance(compile_problem(problem)), tolerance)
