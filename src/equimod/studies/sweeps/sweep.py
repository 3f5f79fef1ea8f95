"""`sweep`: plan the cases, have them solved, and make one table of them."""

import contextlib
import os
import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from equimod.errors import DataError, some
from equimod.formats.files import as_first_read, read_text
from equimod.formats.tables.sheets import Sheet, as_csv
from equimod.gams.tools.workspace import COPIES
from equimod.numerics.arrays import Floats, Indices
from equimod.solving.options import require_options
from equimod.studies.reports.saving import OutputFolder, digest, digests
from equimod.studies.running.project import Project, bundled, find_project
from equimod.studies.running.study import DataFolders, as_folders
from equimod.studies.sweeps import journal, resuming, workers
from equimod.studies.sweeps.cases import batches, make_cases
from equimod.studies.sweeps.parcels import OWN, Parcel
from equimod.studies.sweeps.plot import picture
from equimod.studies.sweeps.solver import CaseResult, CaseSolver, Job

if TYPE_CHECKING:
    import pandas as pd

_STATE = ("status", "reason", "residual", "restarted")
_TABLE, _PICTURE = "sweep.csv", "sweep.png"
_THE_OPTIONS, _THE_CASES, _THE_PROGRAM = "the options", "the cases", "the GAMS files or their --define"
_DRAWS = 100
_GOING_ON = re.compile(r"gams\.(attempt|check|solve)\(")
"""The calls with which a runner can go on after a solve that failed."""


def _table(names: tuple[str, ...], cases: Floats, outcomes: list[CaseResult]) -> Sheet:
    """A result that has the name of an earlier column gets `.L` after it."""
    results = list(dict.fromkeys(name for outcome in outcomes for name in outcome.results))
    first_columns = ["case", *names, *_STATE]
    header = [*first_columns, *(f"{name}.L" if name in first_columns else name for name in results)]
    rows = []
    for number, (values, outcome) in enumerate(zip(cases.tolist(), outcomes), 1):
        state = ["failed" if outcome.reason else "solved", outcome.reason, outcome.residual, outcome.restarted]
        rows.append([number, *values, *state, *map(outcome.results.get, results)])
    return Sheet("sweep", header, rows)


def _files(table: Sheet, job: Job, cases: Floats, is_grid: bool) -> dict[str, str | bytes]:
    """The table, and a picture if any case has results."""
    files: dict[str, str | bytes] = {_TABLE: as_csv(table)}
    first = 1 + len(job.names) + len(_STATE)
    values = np.array([row[first:] for row in table.rows], dtype=float)
    results = dict(zip(table.header[first:], values.T))
    if results:
        title = " ".join(filter(None, (job.runner.stem, job.problem)))
        files[_PICTURE] = picture(title, job.names, cases, results, is_grid=is_grid)
    return files


@dataclass(frozen=True)
class _Plan:
    """A sweep whose names have been checked, and whose files have been read."""

    solver: CaseSolver
    cases: Floats
    problem: str | None
    """As the user wrote it."""
    parcel: Parcel
    hashes: dict[str, str]
    """Of the user's own files, by their paths."""

    @staticmethod
    def of(job: Job, project: Project, cases: Floats) -> "_Plan":
        solver = CaseSolver(job, project)
        baseline = solver.rehearse()
        if baseline.written:
            names = some(baseline.written)
            print(f"note: the program's files are saved only by equimod run --out: {names}", file=sys.stderr)
        copies = project.data.glob(f"{COPIES}/*")
        inputs = list(dict.fromkeys([*baseline.inputs, *baseline.data.folders.files, *copies]))
        return _Plan(
            solver, cases, job.problem, Parcel.of(solver.job, project.root, inputs), digests(project.origins(inputs))
        )

    @cached_property
    def batches(self) -> list[Indices]:
        return batches(self.cases)

    @property
    def options(self) -> dict[str, Any]:
        job = self.solver.job
        of_solves = {name: str(value) for name, value in job.options.items()}
        of_files = {"encoding": self.parcel.encoding} if self.parcel.encoding else {}
        return {"problem": self.problem, "settings": job.settings, "cold": job.cold, **of_solves, **of_files}

    def _identity(self) -> dict[str, Any]:
        """All that the results depend on, under names that can be shown."""
        identity: dict[str, Any] = {
            resuming.VERSION: self.parcel.version,
            _THE_OPTIONS: self.options,
            _THE_CASES: [self.solver.job.names, digest(self.cases.tobytes())],
            **{name.removeprefix(f"{OWN}/"): digest(content) for name, content in self.parcel.files.items()},
        }
        if made := self.solver.project.transcription:
            identity[_THE_PROGRAM] = [[self.hashes[str(path)] for path in made.sources], made.values]
        return identity

    def resume(self, saved: journal.Journal) -> None:
        project = self.solver.project
        is_supplied = project.transcription is not None or project in bundled().values()
        sweep = resuming.Sweep(
            identity=self._identity(),
            is_our_file=lambda name: is_supplied and name.startswith(("models/", "runners/", "data/")),
            new_names=[_THE_PROGRAM],
            may_hide_failures=bool(_GOING_ON.search(read_text(project.runner))),
            solve_again=lambda k: self.solver.batch(self.cases[self.batches[k]]),
        )
        resuming.resume(saved, sweep)

    def _solved(self, left: dict[int, Floats], processes: int, scheduler: str | None) -> workers.Finished:
        if scheduler and left:
            return workers.on_cluster(self.parcel, left, scheduler)
        if processes > 1 and left:
            return workers.on_processes(self.parcel, left, min(processes, len(left)))
        return ((k, self.solver.batch(cases)) for k, cases in left.items())

    def table(self, saved: journal.Journal | None, processes: int, scheduler: str | None) -> Sheet:
        """Solve the batches that are not yet saved."""
        from tqdm import tqdm

        done = dict(saved.batches) if saved else {}
        left = {k: self.cases[batch] for k, batch in enumerate(self.batches) if k not in done}
        is_watched = sys.stderr.isatty() or "ipykernel" in sys.modules
        bar = tqdm(total=len(self.cases), initial=sum(map(len, done.values())), unit="case", disable=not is_watched)
        with bar, contextlib.closing(self._solved(left, processes, scheduler)) as finished:
            for k, outcomes in finished:
                if saved:
                    saved.append(k, outcomes)
                done[k] = outcomes
                bar.update(len(outcomes))
        by_case = {case: each for k, batch in enumerate(self.batches) for case, each in zip(batch.tolist(), done[k])}
        return _table(self.solver.job.names, self.cases, [by_case[case] for case in range(len(self.cases))])


def sweep_table(
    model: str | os.PathLike[str],
    grid: Mapping[str, str | Iterable[float]] | None = None,
    draws: Mapping[str, str] | None = None,
    *,
    count: int | None = None,
    seed: int | None = None,
    problem: str | None = None,
    data: DataFolders = (),
    settings: Mapping[str, float | str] | None = None,
    out: str | os.PathLike[str] | None = None,
    processes: int = 1,
    scheduler: str | None = None,
    cold: bool = False,
    define: Mapping[str, str] | None = None,
    allow_include: Sequence[str | os.PathLike[str]] = (),
    **options: Any,
) -> Sheet:
    """Solve every case of the grid and the draws, and give a row for each.

    With `out`, finished batches go to a journal in that folder, so that a stopped sweep resumes from them.
    """
    if processes < 1 or (processes > 1 and scheduler):
        raise DataError("give at least one process, or else a scheduler")
    if not draws and (count, seed) != (None, None):
        raise DataError("a count or a seed is for draws, and there are none")
    require_options(**options)
    count, seed = _DRAWS if count is None else count, seed or 0
    cases = make_cases(grid or {}, draws or {}, count, seed)
    with as_first_read():  # so that an edit meanwhile cannot mix two models in one table
        project = find_project(model, define, allow_include)
        job = Job(
            runner=project.runner,
            overlays=as_folders(project, data),
            settings=dict(settings or {}),
            names=(*(grid or {}), *(draws or {})),
            problem=problem,
            cold=cold,
            finite=bool(np.isfinite(cases).all()),
            options=options,
        )
        plan = _Plan.of(job, project, cases)
        if out is None:
            return plan.table(None, processes, scheduler)
        folder = OutputFolder(Path(out), "sweep")
        folder.require_free([project.data, *job.overlays], [_TABLE, _PICTURE])
        with journal.opened(folder.path) as saved:
            plan.resume(saved)
            table = plan.table(saved, processes, scheduler)
            files = _files(table, job, cases, is_grid=not draws)
            how = {"model": model, "data": job.overlays, "grid": grid, "draws": draws, "count": count, "seed": seed}
            saved.require_still_ours()
            folder.save(files, how | plan.options, plan.hashes)
        return table


def sweep(
    model: str | os.PathLike[str],
    grid: Mapping[str, str | Iterable[float]] | None = None,
    draws: Mapping[str, str] | None = None,
    **options: Any,
) -> "pd.DataFrame":
    """`equimod sweep` from Python: a row for each case.

    `grid` gives the values of each name, and `draws` a distribution such as "uniform(1, 2)". The options are `count`
    and `seed` for the draws; `problem`, to solve one problem in place of the whole runner; `data` and `settings`;
    `out`, a folder to save in and resume from; `processes` or `scheduler`; `cold`, not to start from a neighbour;
    `define` and `allow_include` for a .gms file; and those of `em.solve`.
    """
    return sweep_table(model, grid, draws, **options).frame()
