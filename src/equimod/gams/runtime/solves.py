"""Solves as GAMS does them: by its options, and with the outcome in the model's attributes."""

import math
from dataclasses import fields
from typing import Any

import numpy as np

from equimod.formats.special_values import NA
from equimod.gams.host import CHECK_OF_THE_START, Host, Unsolved
from equimod.gams.runtime.attributes import (
    INFEASIBLE,
    INTERMEDIATE_INFEASIBLE,
    ITERATION_INTERRUPT,
    LOCALLY_INFEASIBLE,
    NORMAL_COMPLETION,
    UNBOUNDED,
    Options,
    Status,
)
from equimod.gams.runtime.dependence import variables_named
from equimod.gams.runtime.emp.problem import EMP
from equimod.gams.runtime.mpsge import Economy
from equimod.gams.runtime.transfers import unload
from equimod.gams.tools.workspace import INFO_FILE
from equimod.instances.checking import check_levels
from equimod.instances.compiled import compile_problem
from equimod.instances.instance import Instance
from equimod.language.model import listed_name
from equimod.language.values import value
from equimod.notes import Note
from equimod.numerics.control import OPTCR
from equimod.numerics.verdict.rows import TOLERANCE
from equimod.solving import solve as solving
from equimod.solving.diagnosis.diagnosis import MODEL_STATUS, Diagnosis, SolveError
from equimod.solving.solution import Solution

_LARGEST = 1e299
"""The cap on the infeasibilities in a status, which keeps them finite."""

# Values of `solveopt`.
_REPLACE = 0
_CLEAR = 2

# Values of `savepoint`.
_ONE_FILE = 1
_NUMBERED_FILES = 2

_OPTIONS = tuple(field.name for field in fields(Options))
_SET_BY_THE_PROGRAM = (*_OPTIONS, "holdfixed")
"""The attributes of a problem that a solve leaves as they are."""


def optcr(own: float, option: float) -> float:
    """The model's own `optcr`, or else the option, or else GAMS's default. One that was never set is NA."""
    if own != NA:
        return own
    if option != NA:
        return option
    return OPTCR


def _unsolved(study: Host, problem: Any, diagnosis: Diagnosis, modelstat: int, solvestat: int) -> Status:
    """Enter a problem in the study as not solved, and give its status."""
    is_a_check = modelstat == INTERMEDIATE_INFEASIBLE
    study.display(f"NOT SOLVED: {problem.name} has model status {modelstat}, and its levels are those of the start")
    study.unsolved.append(Unsolved(problem.name, str(diagnosis), is_a_check, len(study.solutions), len(study.events)))
    study.notes.append(Note("not_solved", str(diagnosis)))

    count = len(diagnosis.rows)
    if modelstat != UNBOUNDED and not is_a_check:
        count = max(count, 1)
    worst = min(diagnosis.residual, _LARGEST)
    total = sum(row.residual for row in diagnosis.rows)
    total = min(max(total, worst), _LARGEST)
    return Status(
        modelstat=modelstat,
        solvestat=solvestat,
        objval=worst if problem.objective is None else 0.0,  # an MCP's objval is its residual, in GAMS
        numinfes=count,
        suminfes=total,
        maxinfes=worst,
        meaninfes=total / max(count, 1),
    )


def attempt(study: Host, problem: Any, **options: Any) -> Status:
    """`study.solve`, except that a failure is a note, a line in the listing and a model status of 3, 4, 5 or 10."""
    try:
        return Status.of(study.solve(problem, **options))
    except SolveError as error:
        modelstat = MODEL_STATUS[error.diagnosis.verdict]
        is_linear = problem.type in ("LP", "MIP") or compile_problem(problem).recording.tape.is_linear
        if modelstat == INFEASIBLE and not is_linear:
            modelstat = LOCALLY_INFEASIBLE  # GAMS keeps status 4 for linear problems
        return _unsolved(study, problem, error.diagnosis, modelstat, NORMAL_COMPLETION)


def check(study: Host, problem: Any) -> Status:
    """A solve with `iterlim = 0`. It is listed as solved only if the present levels are a solution already."""
    tolerance = study.options.get("tolerance", TOLERANCE)
    diagnosis = solving.check(problem, tolerance=tolerance)
    if diagnosis and compile_problem(problem).formulation.objective is None:
        return Status.of(study.solve(problem, CHECK_OF_THE_START))
    if diagnosis.residual < math.inf:  # the marginals then show what each row is off by
        instance = Instance(compile_problem(problem))
        with np.errstate(all="ignore"):
            checked = check_levels(instance, instance.start, tolerance)
        Solution(problem.name, instance, checked, iterations=0, seconds=0.0).restore()
    status = _unsolved(study, problem, diagnosis, INTERMEDIATE_INFEASIBLE, ITERATION_INTERRUPT)
    if problem.objective is not None:
        status.objval = value(problem.objective)
    return status


def _drop_earlier_results(solution: Solution, problem: Any, *, also_absent: bool) -> None:
    """`solveopt = replace`: the symbols of this solve keep only the entries that took part in it.

    With `also_absent`, as under `solveopt = clear`, a variable that an equation names and no row has keeps none.
    """
    kept = {id(symbol): (symbol, set(indices)) for symbol, indices, _ in solution.instance.compiled.declared}
    for equation in (each for part in problem.with_its_parts() for each in part.equations):
        equation.reset()
        if also_absent:
            for variable in variables_named(problem.model(), equation.rule):
                kept.setdefault(id(variable), (variable, set()))
    for variable, indices in kept.values():
        variable.reset(kept=indices)
    solution.restore()


def _settings(model: Any, holder: Any) -> Options:
    """Each option as the problem's own attribute gives it, or else as `m.option` does."""
    general = vars(model).get("option") or Options()
    settings = Options()
    for name in _OPTIONS:
        own = getattr(holder, name)
        setattr(settings, name, getattr(general, name) if own == NA else own)
    return settings


def _outcome(study: Host, problem: Any, settings: Options, *, go_on: bool) -> Status:
    if settings.iterlim == 0:
        return check(study, problem)
    options: dict[str, Any] = {}
    if problem.type == "MIP" and settings.optcr != NA:
        options["optcr"] = settings.optcr
    if go_on:
        return attempt(study, problem, **options)
    return Status.of(study.solve(problem, **options))


def _keep_status(model: Any, holder: Any, status: Status) -> None:
    """Give the solve its number, and write its outcome into the problem's attributes."""
    model._solve_count = vars(model).get("_solve_count", 0) + 1
    status.number = model._solve_count
    for name, number in vars(status).items():
        if name not in _SET_BY_THE_PROGRAM:
            vars(holder)[name] = number


def _save_point(study: Host, model: Any, holder: Any, *, numbered: bool) -> None:
    file = f"{listed_name(holder)}_p"
    if numbered:
        file += str(holder.number)
    report = study.solutions[-1].report
    unload(study, model, file, *report.variables, *report.equations)


def solve(study: Host, problem: Any, *, go_on: bool = False, attributes: Any = None) -> None:
    """GAMS's SOLVE. It keeps to `m.option` and to the problem's own `iterlim`, `optcr`, `solveopt` and `savepoint`.

    The outcome is in the problem's `modelstat` and its kin. With `go_on`, a failure does not stop the run. A model
    that is solved in several ways has several problems, and the first holds the `attributes` of all.
    """
    model = problem.model()
    holder = problem if attributes is None else attributes
    settings = _settings(model, holder)
    problem.holdfixed = holder.holdfixed
    if isinstance(problem, EMP) and study.files.has(INFO_FILE):
        problem.info = study.files.read(INFO_FILE).decode(errors="replace")

    failures_before = len(study.unsolved)
    status = _outcome(study, problem, settings, go_on=go_on)
    for part in problem.with_its_parts():
        if isinstance(part, Economy):
            part.keeps_its_data = False
    if isinstance(problem, EMP) and problem.objective is not None:
        status.objval = value(problem.objective)
    _keep_status(model, holder, status)
    if len(study.unsolved) > failures_before:
        return

    if settings.solveopt in (_REPLACE, _CLEAR):
        _drop_earlier_results(study.solutions[-1], problem, also_absent=settings.solveopt == _CLEAR)
    if settings.savepoint in (_ONE_FILE, _NUMBERED_FILES):
        _save_point(study, model, holder, numbered=settings.savepoint == _NUMBERED_FILES)
