"""`solve`: compile, try methods, check, and write back."""

import contextlib
import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from equimod.errors import DataError, ModelError, some, suggestion
from equimod.formats.listings.counterparts import counterpart, shared_rows
from equimod.formats.listings.report import LEVEL, Frames, SolveReport
from equimod.instances.checking import Candidate, Checked, check_candidate, check_levels
from equimod.instances.compiled import Compiled, collector_paused, compile_problem
from equimod.instances.instance import Instance
from equimod.language.equations import labels
from equimod.language.model import listed_name
from equimod.language.problems import Problem
from equimod.numerics.arrays import Floats
from equimod.numerics.control import OPTCR, Control
from equimod.numerics.mcp.polish import NEAR
from equimod.numerics.optimisers.optimiser import Optimiser
from equimod.numerics.verdict.rows import TOLERANCE
from equimod.numerics.waiting import OutOfTime, watched_by
from equimod.solving import external_ipopt, numeraire, price_level, requirements, walras
from equimod.solving.diagnosis.diagnosis import (
    Diagnosis,
    SolveError,
    diagnose_failure,
    diagnose_start,
    diagnose_timeout,
    diagnose_unwanted,
)
from equimod.solving.portfolios import mcp, mip, optimisation
from equimod.solving.progress import watched
from equimod.solving.solution import Solution

METHODS = ("auto", *mcp.METHODS, "ipopt", "highs")
_SOLVE_OPTIONS = "method tolerance time_limit optcr log ipopt".split()
_RUN_OPTIONS = "data settings problem processes scheduler out count seed define allow_include".split()
"""Those of a run or a sweep, which pass the rest on to `solve`. A misspelt option may have meant one of them."""
_UNMOVED = 1e-13
"""A level that has moved by no more than this share of its start has not moved."""


class NoSharedVariable(DataError):
    """A start belongs to another problem."""


def methods_for(instance: Instance) -> tuple[str, ...]:
    """The methods that the user can ask for by name, for this kind of problem."""
    if len(instance.integers):
        return mip.METHODS
    return mcp.methods(instance) if instance.selection.square else optimisation.methods(instance)


def suits(problem: Any, method: str) -> bool:
    """Whether a method can solve this kind of problem. An unknown one passes, for `solve` to refuse."""
    if method == "auto" or method not in METHODS:
        return True
    return method in methods_for(Instance(compile_problem(problem)))


def candidates(instance: Instance, method: str, optimiser: Optimiser, control: Control) -> Iterator[Candidate]:
    """The points of the portfolio that suits this kind of problem."""
    if not len(instance.selection.free):
        return iter([Candidate(instance.start, "evaluation")])
    if len(instance.integers):
        return mip.candidates(instance, method, optimiser, control)
    if instance.compiled.formulation.closure and instance.selection.square:
        return numeraire.candidates(instance, method, optimiser, control)
    portfolio = mcp.candidates if instance.selection.square else optimisation.candidates
    return portfolio(instance, method, optimiser, control)


def _accepted(instance: Instance, candidate: Candidate, tolerance: float) -> Checked | None:
    """The checked point, if it is a solution. One that its own method puts far from that is not checked."""
    if not candidate.error <= max(NEAR, tolerance):
        return None
    with collector_paused():
        checked = check_candidate(instance, candidate, tolerance)
    if checked.verdict.solved and not walras.objection(instance, checked):
        return checked
    return None


def solutions(
    instance: Instance, method: str, optimiser: Optimiser, control: Control, failures: list[Candidate]
) -> Iterator[Checked]:
    """The candidates that pass the check, until the time runs out. The others are added to `failures`."""
    for candidate in candidates(instance, method, optimiser, control):
        checked = _accepted(instance, candidate, control.tolerance)
        if checked is None:
            failures.append(candidate)
        else:
            yield checked
        if control.expired:
            return


def _guided(instance: Instance, method: str, optimiser: Optimiser, control: Control) -> Checked | None:
    """A solution that meets the conditions of `require`, if one is found with their help.

    The problem is solved with them as constraints. That point is then the start for the problem as it is.
    """
    control.note("again, with the conditions as constraints")
    limit = control.optimiser_limit
    constrained = requirements.with_conditions_as_rows(instance)
    guide = next(solutions(constrained, "auto", optimiser, control, failures=[]), None)
    found = None
    if guide is not None:
        from_the_guide = instance.starting_at(guide.candidate.x)
        found = next(solutions(from_the_guide, method, optimiser, control, failures=[]), None)
    control.optimiser_limit = limit  # the caller's portfolio goes on, and these two set their own
    if found is None or requirements.unmet(instance, found.candidate.x, control.tolerance):
        return None
    return found


def _wanted_solution(
    name: str, instance: Instance, method: str, optimiser: Optimiser, control: Control, time_limit: float
) -> Checked:
    """The first solution that meets the problem's conditions. Raises SolveError if none is found."""
    tolerance = control.tolerance
    if requirements.ruled_out_by_the_data(instance, tolerance):
        at_start = check_levels(instance, instance.start, tolerance)
        raise SolveError(diagnose_unwanted(name, instance, at_start, tolerance))

    failures: list[Candidate] = []
    first_unwanted = None
    with contextlib.suppress(OutOfTime):
        for checked in solutions(instance, method, optimiser, control, failures):
            if not requirements.unmet(instance, checked.candidate.x, tolerance):
                return checked
            if first_unwanted is None:
                first_unwanted = checked
                if found := _guided(instance, method, optimiser, control):
                    return found

    if first_unwanted is not None:
        raise SolveError(diagnose_unwanted(name, instance, first_unwanted, tolerance))
    if not control.expired:
        with contextlib.suppress(OutOfTime):
            control.begin("looking for the cause")
            raise SolveError(diagnose_failure(name, instance, failures, tolerance))
    with watched_by(None):  # the time is up, and this last look must not be stopped for that
        raise SolveError(diagnose_timeout(name, instance, failures, tolerance, time_limit))


def _at_the_starts_price_level(instance: Instance, checked: Checked, tolerance: float) -> Checked:
    """Scale the prices of a model without a numeraire back to the level of its start.

    A method can end at any price level, even one so low that every price is listed as zero.
    """
    candidate = checked.candidate
    if candidate.isolated or not instance.selection.square or np.array_equal(candidate.x, instance.start):
        return checked
    degrees = price_level.arbitrary_prices(instance, checked)
    if degrees is None:
        return checked
    x = price_level.at_the_starts_price_level(instance, candidate.x, degrees)
    scaled = check_candidate(instance, replace(candidate, x=x), tolerance)
    return scaled if scaled.verdict.solved and not requirements.unmet(instance, x, tolerance) else checked


def _the_start_if_unmoved(instance: Instance, checked: Checked, tolerance: float) -> Checked:
    """Put back the start of each level that an optimiser only confirmed.

    It leaves its rounding on such a level, which a later test for equality in the model would see.
    """
    candidate = checked.candidate
    if candidate.answer is None:
        return checked
    start = instance.start
    unmoved = np.abs(candidate.x - start) <= _UNMOVED * (np.abs(start) + _UNMOVED)
    if np.array_equal(candidate.x[unmoved], start[unmoved]):
        return checked
    x = np.where(unmoved, start, candidate.x)
    restored = check_candidate(instance, replace(candidate, x=x), tolerance)
    return restored if restored.verdict.solved else checked


def require_options(
    *, method: str = "auto", tolerance: float = 1.0, time_limit: float = 1.0, optcr: float = 0.0, **others: Any
) -> None:
    """Refuse options that `solve` would not take. The defaults here are only values that pass."""
    for name in others.keys() - {"log", "ipopt", "start"}:
        known = _SOLVE_OPTIONS + _RUN_OPTIONS
        completions = [each for each in known if each.startswith(name)]
        raise DataError(f"there is no option {name!r}. {suggestion(name, completions or known)}")
    if method not in METHODS:
        raise DataError(f"there is no method {method!r}. {suggestion(method, METHODS)}")
    if not (0 < tolerance < np.inf and time_limit > 0):
        raise DataError("the tolerance and the time limit must be positive numbers")
    if not optcr >= 0:
        raise DataError(f"optcr is a share of the objective, of 0 or more, and not {optcr}")


def _instance_in_time(name: str, problem: Any, tolerance: float, time_limit: float) -> Instance:
    """Compile the problem if need be. Raises SolveError if that takes all of the time."""
    try:
        with collector_paused():
            compiled = problem if isinstance(problem, Compiled) else compile_problem(problem)
            return Instance(compiled)
    except OutOfTime:
        raise SolveError(diagnose_timeout(name, None, [], tolerance, time_limit)) from None


def _require_suitable(method: str, instance: Instance) -> None:
    suitable = methods_for(instance)
    if method not in suitable:
        raise ModelError(f"the method {method!r} does not solve this {instance.type}. Use auto, {', '.join(suitable)}.")


def _to_standard_error(line: str) -> None:
    print(line, file=sys.stderr, flush=True)


def _levels_by_name(instance: Instance, given: Frames) -> Floats:
    """The instance's start, with each level replaced that is `given` under the same name and labels."""
    levels = instance.start.copy()
    shared = 0
    for symbol, indices, places in instance.compiled.declared:
        block = counterpart(given, listed_name(symbol))
        if block is None:
            continue
        own, theirs = shared_rows(list(map(labels, indices)), block.labels)
        their_levels = block.values[theirs, LEVEL]
        known = np.isfinite(their_levels)
        levels[places[own[known]]] = their_levels[known]
        shared += known.sum()
    if not shared:
        raise NoSharedVariable(f"the start has no level for a variable of this problem: it has {some(given)}")
    return levels


def _start_from(instance: Instance, start: Solution | SolveReport) -> None:
    """A solution of the same compiled problem brings its multipliers too. Anything else is matched by name."""
    if isinstance(start, Solution) and start.instance.compiled is instance.compiled:
        levels = start.candidate.x
        instance.earlier_answer = start.candidate.answer
    else:
        levels = _levels_by_name(instance, start.variables)
    instance.start = instance.clip(levels)


def _fill_suffix(model: Any, name: str, entries: Iterable[Any], solution: Solution) -> None:
    """Give a Pyomo model the marginals of these entries, if it asks for them by a Suffix of that name."""
    suffix = model.component(name)
    if suffix is not None and suffix.ctype.__name__ == "Suffix" and suffix.import_enabled():
        suffix.clear()
        suffix.update((entry, solution.marginal(entry)) for entry in entries)


def _write_back(solution: Solution, problem: Any) -> None:
    """Leave the levels in the model, and the answer for the next solve to start from."""
    compiled = solution.instance.compiled
    solution.restore()
    compiled.latest_answer = solution.candidate.answer
    if compiled.formulation.type or isinstance(problem, Compiled):  # not a plain Pyomo model
        return
    rows = compiled.formulation.rows
    constraints = (row.symbol[row.index] for row in rows if row.symbol.ctype.__name__ == "Constraint")
    _fill_suffix(problem, "dual", constraints, solution)
    _fill_suffix(problem, "rc", compiled.variables, solution)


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
            instance = _instance_in_time(name, problem, tolerance, time_limit)
            if start is not None:
                _start_from(instance, start)
            if method != "auto":
                _require_suitable(method, instance)

            try:
                checked = _wanted_solution(name, instance, method, optimiser, control, time_limit)
            except SolveError as error:
                if control.expired or not (
                    isinstance(problem, Problem) and problem._relax_after_failure(error.diagnosis.point)
                ):
                    raise
                # The problem has restated itself in view of the point at which it failed.
                control.note("again, in a more forgiving form")
                with watched_by(None):
                    instance = Instance(compile_problem(problem))
                if start is not None:
                    _start_from(instance, start)
                checked = _wanted_solution(name, instance, method, optimiser, control, time_limit)

            with contextlib.suppress(OutOfTime):  # these only tidy a solution that is in hand
                checked = _at_the_starts_price_level(instance, checked, tolerance)
                checked = _the_start_if_unmoved(instance, checked, tolerance)

        solution = Solution(name, instance, checked, control.iterations, time.monotonic() - began)
        _write_back(solution, problem)
    return solution


def check(problem: Any, *, tolerance: float = TOLERANCE) -> Diagnosis:
    """How well the present levels satisfy the rows, without solving: GAMS's `iterlim = 0`."""
    with np.errstate(all="ignore"):
        return diagnose_start(problem.name, Instance(compile_problem(problem)), tolerance)
