"""Solve the cases of a batch, each from the nearest one that is already solved.

A case is solved in one of three ways:

- With `--problem`, the model is built and that problem is solved, without the runner.
- With `--problem` and a GAMS program, the runner is followed up to that problem's solve.
- Otherwise the whole runner runs.

In the first and the last, the model is built only once if `reuse.py` finds that safe.
"""

import contextlib
import sys
import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from equimod.errors import DataError, EquimodError, ModelError, suggestion
from equimod.formats.text import key
from equimod.gams.host import CHECK_OF_THE_START
from equimod.gams.runtime.model import Model as GamsModel
from equimod.inputs.data import Data
from equimod.inputs.settings import Target
from equimod.language.equations import entry_name
from equimod.language.model import Model, listed_name
from equimod.language.problems import Problem
from equimod.numerics.arrays import Floats
from equimod.solving.diagnosis.diagnosis import SolveError
from equimod.solving.solution import Solution
from equimod.solving.solve import solve
from equimod.solving.starts import NoSharedVariable
from equimod.studies.running.project import Project
from equimod.studies.running.scripts import load
from equimod.studies.running.study import Solved, Study
from equimod.studies.sweeps.reuse import Reusable, ValueWasUsed

OTHERS = "[*]"
"""After a symbol's name among the results, it stands for the entries that a case does not list."""


class CaseResult(NamedTuple):
    """Of one case. A journal stores it as a list, in this order."""

    reason: str
    """Why it failed, or empty if it was solved."""
    residual: float | None
    """The largest among its solves."""
    restarted: bool | None
    results: dict[str, float]


_Step = tuple[str, str, int]
"""Tells a solve from the others of a run: its problem, its title, and which of those it is, from 1."""
_Solutions = dict[_Step, Solution]

_REMEMBERED = 12
"""How many solved cases are kept as starts. Each may hold a whole model."""
_FAR = 1e100
"""Stands for INF in the distance between two cases."""
_NOT_ZERO = 1e-200
"""Added to the range of a swept number, which may not vary within a batch."""


@dataclass(frozen=True)
class Job:
    """What any process needs to know to solve cases of a sweep."""

    runner: Path
    overlays: tuple[Path, ...]
    settings: dict[str, float | str]
    names: tuple[str, ...]
    """Of the swept numbers, in the order of a case's values."""
    problem: str | None
    cold: bool
    """Whether each case starts from the model's own levels."""
    keeps_its_sets: bool
    """Whether every case has the same members. An INF can take one out of a domain, and a new cell can add one."""
    options: dict[str, Any]
    follows_the_runner: bool = False
    """Whether the `problem` is solved where the runner solves it, and not straight after the model is built."""


class _Reached(BaseException):
    """Ends a program at the solve that a sweep is about. The program's own `except` must not catch it."""

    def __init__(self, solution: Solution) -> None:
        self.solution = solution


class _CaseStudy(Study):
    """A run that takes the model that is already built, if there is one, and starts each solve from a neighbour's."""

    def __init__(self, owner: "CaseSolver", data: Data, starts: _Solutions) -> None:
        super().__init__(owner.project, data, owner.job.options)
        self._model = owner.reusable.model if owner.reusable else None
        self._starts = starts
        self._owner = owner
        self._counts: Counter[tuple[str, str]] = Counter()
        self.found: _Solutions = {}

    def _cautions(self) -> list[str]:
        return []  # looking at every case would cost as much as solving it

    def build(self, model: str | None = None) -> Any:
        if model is None and self._model is not None:
            built, self._model = self._model, None
            return built
        built = super().build(model)
        is_the_first = len(self.models) == 1 and built is self.models[0]
        if is_the_first:
            latest = self._owner.latest_model
            if latest is not None and latest._take_state_of(built):
                built = latest
                self.models[0] = latest
            self._owner.latest_model = built
        return built

    def solve(self, problem: Any, title: str = "", **options: Any) -> Solution:
        """Try from the neighbour's solution of the same step, and then from the model's own levels."""
        self._counts[problem.name, title] += 1
        step = problem.name, title, self._counts[problem.name, title]
        if step in self._starts and "start" not in options:
            with contextlib.suppress(SolveError, NoSharedVariable):
                self.found[step] = super().solve(problem, title, start=self._starts[step], **options)
        if step not in self.found:
            self.found[step] = super().solve(problem, title, **options)
        job = self._owner.job
        if job.follows_the_runner and key(problem.name) == key(job.problem) and title != CHECK_OF_THE_START:
            raise _Reached(self.found[step])
        return self.found[step]

    def perform_up_to_the_problem(self) -> Solution:
        try:
            self.perform()
        except _Reached as reached:
            return reached.solution
        raise EquimodError(self.reason_for_failure() or f"the program does not solve {self._owner.job.problem}")


def _require_no_failure(study: Study) -> None:
    """A program may go on after a solve that failed, but its case is then not solved."""
    if reason := study.reason_for_failure():
        raise EquimodError(reason)


def _distances(cases: Floats) -> Floats:
    """Between each two cases: the sum of their differences, each as a share of that number's range."""
    scaled = np.nan_to_num(cases, posinf=_FAR, neginf=-_FAR)
    scaled /= np.ptp(scaled, axis=0) + _NOT_ZERO
    distances: Floats = np.abs(scaled[:, None] - scaled).sum(axis=2)
    return distances


def case_text(names: Sequence[str], values: Sequence[float]) -> str:
    return ", ".join(f"{name}={value:g}" for name, value in zip(names, values))


class _LevelReader:
    """Gives a solution's objective and variables by name. The names are worked out once for a compiled problem."""

    def __init__(self) -> None:
        self._compiled: object = None
        self._names: list[str] = []
        self._places: list[int] = []

    def __call__(self, solution: Solution) -> dict[str, float]:
        compiled = solution.instance.compiled
        if compiled is not self._compiled:
            declared = compiled.declared
            self._names = [entry_name(listed_name(symbol), k) for symbol, indices, _ in declared for k in indices]
            self._places = [k for *_, places in declared for k in places.tolist()]
            self._compiled = compiled
        levels = dict(zip(self._names, solution.candidate.x[self._places].tolist()))
        return levels if solution.objective is None else {"objective": solution.objective} | levels


class CaseSolver:
    """Solves batches of one job in one process, and keeps what later cases can use again."""

    def __init__(self, job: Job, project: Project | None = None) -> None:
        self.job = job
        self.project = project or Project(job.runner)
        self._data = Data(self.project.data, *job.overlays, settings=job.settings)
        self._targets = [Target.parse(name) for name in job.names]
        self._levels = _LevelReader()
        self.notes: list[str] = []
        """Those that this process has printed."""
        self._has_noted: set[str] = set()
        """Which of the two groups of notes on a case have been printed, since that is done for one case only."""
        self._latest: Study | None = None
        self.latest_model: Model | None = None
        """The model of the case before, whose compiled problems may serve the next."""
        self.reusable = self._reusable_model()

    def _reusable_model(self) -> Reusable | None:
        """The model, built once for all cases, or None if each must build its own."""
        job = self.job
        if not job.keeps_its_sets or job.follows_the_runner or not self.project.model().is_file():
            return None
        try:
            reusable = Reusable(load(self.project.model(), "build"), self._data, self._targets)
        except ValueWasUsed:
            return None
        if job.problem is None and reusable.keeps_own_state:
            return None
        return reusable

    def _problem(self, model: Any) -> Any:
        """The job's problem in a model, by its attribute or by its name in any letter case."""
        assert self.job.problem is not None
        found = getattr(model, self.job.problem, None)
        if isinstance(found, Problem):
            return found
        known = {key(problem.name): problem for problem in model.component_objects(Problem)}
        if key(self.job.problem) not in known:
            names = suggestion(self.job.problem, (problem.name for problem in known.values()))
            raise DataError(f"the model has no problem {self.job.problem!r}. {names}")
        return known[key(self.job.problem)]

    def _note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)
            print(f"note: {text}", file=sys.stderr)

    def _rehearsed(self, data: Data) -> Study:
        study = Study(self.project, data.fresh(), self.job.options)
        if self.job.problem is None:
            with contextlib.suppress(SolveError):
                study.perform()
        elif isinstance(model := study.build(), GamsModel):
            study = self._rehearse_the_program(self._problem(model).name, data.fresh())
        else:
            self._problem(model)
            study.data.refuse_unused()
        return study

    def rehearse(self, first_case: list[float]) -> Study:
        """Run the baseline, as far as is needed to refuse a misspelt name before any case is run.

        Only its notes on the files are true of the cases. A swept cell that the tables lack is given its first value.
        """
        with warnings.catch_warnings(action="ignore"):
            study = self._rehearsed(self._data)
            readings = study.data.readings
            absent = {
                target: x
                for target, x in zip(self._targets, first_case)
                if not any(each.targets(target) for each in readings)
            }
            if absent:
                self.job = replace(self.job, keeps_its_sets=False)
                self.reusable = None
                study = self._rehearsed(self._data.under(absent))
        for text in study.data.folders.notes():
            self._note(text)
        self._require_effective_targets(study.data)
        return study

    def _require_effective_targets(self, data: Data) -> None:
        """Each swept name must be one that the model reads, and must set a number that no other overrides."""
        for target in self._targets:
            data.require(target)
        effective = {target for reading in data.readings for target in reading.setters(self._targets).values()}
        for target in self._targets:
            if target not in effective:
                raise DataError(f"{target.text} would change nothing, since other swept names set the same numbers")

    def _rehearse_the_program(self, name: str, data: Data) -> Study:
        """Run a GAMS program, and decide whether the cases follow its runner up to the problem's solve.

        They must, since the runner may still assign to the data. The exception is a runner of the
        user's own that never solves the problem.
        """
        study = Study(self.project, data, self.job.options)
        try:
            with contextlib.redirect_stdout(sys.stderr):
                study.perform()
        except (DataError, ModelError):
            raise
        except EquimodError:  # a failed solve or an abort, which the cases need not share
            pass
        solves = [each for each in study.events if isinstance(each, Solved) and each.title != CHECK_OF_THE_START]
        count = sum(each.solution.name == name for each in solves)
        if count > 1:
            self._note(f"the program solves {name} {count} times, and --problem gives the first")
        is_never_solved = study.finished and not count and all(each.problem != name for each in study.unsolved)
        if self.project.transcription or not is_never_solved:
            self.job = replace(self.job, problem=name, follows_the_runner=True)
            self.reusable = None
        return study

    def _solve(self, settings: dict[Target, float], starts: _Solutions) -> tuple[dict[str, float], _Solutions]:
        """One case's results, and its solutions as starts for its neighbours."""
        shared = self.reusable
        if shared and self.job.problem is not None and starts:
            # The usual case of a large sweep needs no study, and no reset, since the start sets the levels.
            shared.change(settings)
            with contextlib.suppress(SolveError):
                ((step, start),) = starts.items()
                solution = solve(self._problem(shared.model), start=start, **self.job.options)
                return self._levels(solution), {step: solution}
            starts = {}

        data = self._data
        if shared:
            shared.reset()
            shared.change(settings)
            data = shared.data
        study = _CaseStudy(self, data.under(settings), starts)
        self._latest = study
        if self.job.follows_the_runner:
            solution = study.perform_up_to_the_problem()
            _require_no_failure(study)
            return self._levels(solution), study.found
        if self.job.problem is not None:
            solution = study.solve(self._problem(study.build()))
            return self._levels(solution), study.found
        return self._whole_run(study), study.found

    def _whole_run(self, study: Study) -> dict[str, float]:
        """The results of the runner. If it changes the shared model's structure, later cases build their own."""
        try:
            study.perform()
        finally:
            if self.reusable and not self.reusable.is_intact:
                self.reusable = None
        _require_no_failure(study)
        found = study.outcomes()
        zeros = {f"{column}: {symbol}{OTHERS}": 0.0 for column, symbol in sorted(found.sparse)}
        return {f"{column}: {row}": x for column, rows in found.items() for row, x in rows.items()} | zeros

    def _case(self, values: list[float], starts: _Solutions) -> tuple[CaseResult, _Solutions]:
        """Any error is the reason for this case's failure, and does not end the sweep."""
        try:
            results, found = self._solve(dict(zip(self._targets, values)), starts)
        except ValueWasUsed:
            self.reusable = None
            return self._case(values, starts)
        except Exception as error:
            cause = str(error) if isinstance(error, EquimodError) else f"{type(error).__name__}: {error}"
            reason = " ".join(cause.split()) or "failed"
            return CaseResult(reason, residual=None, restarted=None, results={}), {}
        residual = max((solution.residual for solution in found.values()), default=None)
        restarted = any(solution.restarted for solution in found.values())
        return CaseResult("", residual, restarted, results), found

    def _print_notes(self, values: list[float], found: _Solutions) -> None:
        """Those on this case's data, and those on its solutions, unless another case's were printed."""
        study = self._latest
        if study is None:
            return
        groups = {
            "data": lambda: [*study.warnings, *study.data.notes],
            "solutions": lambda: [*study.overwritten, *(text for each in found.values() for text in each.cautions)],
        }
        for name in sorted(groups.keys() - self._has_noted):
            for text in groups[name]():
                self._note(f"at {case_text(self.job.names, values)}, and perhaps in other cases: {text}")
                self._has_noted.add(name)

    def batch(self, cases: Floats) -> list[CaseResult]:
        """Solve the cases in order. Each starts from the nearest of the last few solved, or the latest if tied."""
        distances = _distances(cases)
        outcomes: list[CaseResult] = []
        solved: dict[int, _Solutions] = {}
        with contextlib.redirect_stdout(sys.stderr):
            for k, values in enumerate(cases.tolist()):
                distance_to = distances[k].tolist()
                nearest = min(reversed(solved), key=distance_to.__getitem__, default=None)
                outcome, found = self._case(values, {} if nearest is None else solved[nearest])
                outcomes.append(outcome)
                if k in (0, len(cases) - 1):  # cautions are costly, so only the ends are examined
                    self._print_notes(values, found)
                if found and not self.job.cold:
                    solved[k] = found
                    if len(solved) > _REMEMBERED:
                        oldest = next(iter(solved))
                        del solved[oldest]
        return outcomes
