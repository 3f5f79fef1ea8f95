"""`solve`: compile, try methods, check, and write back."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from equimod.algorithms.control import Control
from equimod.algorithms.program import Optimiser
from equimod.errors import DataError, ModelError, some, suggestion
from equimod.language.equations import labels
from equimod.language.model import listed_name
from equimod.listings.counterparts import counterpart, shared_rows
from equimod.listings.report import LEVEL, SolveReport
from equimod.solving import equilibria, executable, optima
from equimod.solving.checking import Candidate, check_point
from equimod.solving.compiled import Compiled, collector_paused, compile_problem
from equimod.solving.diagnosis import Diagnosis, SolveError, diagnose
from equimod.solving.instance import Instance
from equimod.solving.solution import Solution

METHODS = ("auto", *equilibria.METHODS, "ipopt", "highs")
TOLERANCE = 1e-6


class NoSharedVariable(DataError):
    """A start belongs to another problem."""


def methods_for(instance: Instance) -> tuple[str, ...]:
    return equilibria.METHODS if instance.selection.square else optima.methods(instance)


def suits(problem: Any, method: str) -> bool:
    """Whether a known method can solve this kind of problem."""
    return method == "auto" or method not in METHODS or method in methods_for(Instance(compile_problem(problem)))


def candidates(instance: Instance, method: str, optimiser: Optimiser, control: Control) -> Iterator[Candidate]:
    if not len(instance.selection.free):
        multipliers = None if instance.selection.square else np.zeros(len(instance.row_lower))
        return iter([Candidate(instance.start, "evaluation", multipliers=multipliers, estimate=0.0)])
    portfolio = equilibria.candidates if instance.selection.square else optima.candidates
    return portfolio(instance, method, optimiser, control)


def require_options(*, method: str = "auto", tolerance: float = 1.0, time_limit: float = 1.0, **others: Any) -> None:
    for name in others.keys() - {"log", "ipopt", "start"}:
        known = "method tolerance time_limit log ipopt data settings problem processes scheduler out count seed".split()
        advice = suggestion(name, [each for each in known if each.startswith(name)] or known)
        raise DataError(f"there is no option {name!r}. {advice}")
    if method not in METHODS:
        raise DataError(f"there is no method {method!r}. {suggestion(method, METHODS)}")
    if not (0 < tolerance < np.inf and time_limit > 0):
        raise DataError("the tolerance and the time limit must be positive numbers")


def _to_standard_error(line: str) -> None:
    print(line, file=sys.stderr, flush=True)


def _start_from(instance: Instance, start: Solution | SolveReport) -> None:
    levels = instance.start
    if isinstance(start, Solution) and start.instance.compiled is instance.compiled:
        levels = start.candidate.x
    else:
        given, shared = start.variables, 0
        for symbol, indices, places in instance.compiled.declared:
            if (block := counterpart(given, listed_name(symbol))) is not None:
                own, theirs = shared_rows(list(map(labels, indices)), block.labels)
                known = np.isfinite(block.values[theirs, LEVEL])
                levels[places[own[known]]] = block.values[theirs[known], LEVEL]
                shared += known.sum()
        if not shared:
            raise NoSharedVariable(f"the start has no level for a variable of this problem: it has {some(given)}")
    instance.start = np.minimum(np.maximum(levels, instance.lower), instance.upper)


def _write_back(instance: Instance, solution: Solution, problem: Any) -> None:
    solution.restore()
    statement = instance.compiled.statement
    if statement.type or isinstance(problem, Compiled):
        return
    constraints = (row.symbol[row.index] for row in statement.rows if row.symbol.ctype.__name__ == "Constraint")
    for name, entries in ("dual", constraints), ("rc", instance.compiled.variables):
        suffix = problem.component(name)
        if suffix is not None and suffix.ctype.__name__ == "Suffix" and suffix.import_enabled():
            suffix.clear()
            suffix.update((entry, solution.marginal(entry)) for entry in entries)


def solve(
    problem: Any,
    *,
    method: str = "auto",
    tolerance: float = TOLERANCE,
    time_limit: float = 300.0,
    log: bool | Callable[[str], None] = False,
    ipopt: str | os.PathLike[str] | None = None,
    start: Solution | SolveReport | None = None,
) -> Solution:
    """Solve one of our problems, or a plain Pyomo model, from the present levels.

    Success writes the levels into the model. It means that the residual, recomputed from the model's own
    equations and bounds, is within `tolerance`. Otherwise SolveError is raised and the levels stay.

    `time_limit` is in seconds. `log=True` prints the iterations to standard error. `ipopt` is "builtin",
    "external" or the path of an executable; the default is the EQUIMOD_IPOPT setting, or else "builtin".
    `start` is an earlier solution, or a solve of a listing, whose levels are used in place of the present ones.
    """
    began = time.monotonic()
    require_options(method=method, tolerance=tolerance, time_limit=time_limit)
    optimiser = executable.optimiser(ipopt)
    control = Control(began + time_limit, _to_standard_error if log is True else log or None)
    with np.errstate(all="ignore"):
        with collector_paused():
            instance = Instance(problem if isinstance(problem, Compiled) else compile_problem(problem))
        if start is not None:
            _start_from(instance, start)
        if method != "auto" and method not in methods_for(instance):
            raise ModelError(
                f"the method {method!r} does not solve this {instance.type}. "
                f"Use auto, {', '.join(methods_for(instance))}."
            )
        failures = []
        for candidate in candidates(instance, method, optimiser, control):
            if not candidate.objection and candidate.estimate <= 10 * tolerance:
                with collector_paused():
                    checked = check_point(instance, candidate)
                if checked.residual <= tolerance:
                    solution = Solution(problem.name, instance, checked, control.iterations, time.monotonic() - began)
                    _write_back(instance, solution, problem)
                    return solution
            failures.append(candidate)
            if control.expired:
                break
        raise SolveError(diagnose(problem.name, instance, failures, tolerance, time_limit if control.expired else None))


def check(problem: Any, *, tolerance: float = TOLERANCE) -> Diagnosis:
    """How well the present levels satisfy the rows, without solving: GAMS's `iterlim = 0`."""
    with np.errstate(all="ignore"):
        return diagnose(problem.name, Instance(compile_problem(problem)), None, tolerance)
