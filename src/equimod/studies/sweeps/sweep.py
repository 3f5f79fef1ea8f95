"""`sweep`: plan the cases, have them solved, and make one table of them."""

import contextlib
import os
import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from equimod.errors import DataError, some
from equimod.formats.files import as_first_read, read_text
from equimod.formats.tables.sheets import Sheet, as_csv, in_every_format
from equimod.formats.text import key
from equimod.gams.tools.workspace import COPIES
from equimod.inputs.contents import Change, as_paragraph, summary
from equimod.inputs.settings import Target
from equimod.numerics.arrays import Floats, Indices
from equimod.solving.options import require_options
from equimod.studies.reports import page
from equimod.studies.reports.saving import OutputFolder, digest, digests
from equimod.studies.running.pictures import Figures
from equimod.studies.running.project import Project, bundled, find_project
from equimod.studies.running.study import DataFolders, as_folders
from equimod.studies.sweeps import journal, resuming, workers
from equimod.studies.sweeps.cases import batches, make_cases
from equimod.studies.sweeps.parcels import OWN, Parcel
from equimod.studies.sweeps.plot import picture
from equimod.studies.sweeps.solver import OTHERS, CaseResult, CaseSolver, Job, case_text
from equimod.studies.sweeps.summary import Swept

if TYPE_CHECKING:
    import pandas as pd

_STATE = ("status", "reason", "residual", "restarted")
_TABLE, _PICTURE = "sweep.csv", "sweep.png"
_THE_OPTIONS, _THE_CASES, _THE_PROGRAM = "the options", "the cases", "the GAMS files or their --define"
_DRAWS = 100
_SOBOL_DRAWS = 128
"""A Sobol' sequence is most even at a power of 2."""
_GOING_ON = re.compile(r"gams\.(attempt|check|solve)\(")
"""The calls with which a runner can go on after a solve that failed."""


def _table(names: tuple[str, ...], cases: Floats, outcomes: list[CaseResult]) -> Sheet:
    """A result that has the name of an earlier column gets `.L` after it."""
    results = list(dict.fromkeys(name for outcome in outcomes for name in outcome.results if not name.endswith(OTHERS)))
    first_columns = ["case", *names, *_STATE]
    header = [*first_columns, *(f"{name}.L" if name in first_columns else name for name in results)]
    rows = []
    for number, (values, outcome) in enumerate(zip(cases.tolist(), outcomes), 1):
        state = ["failed" if outcome.reason else "solved", outcome.reason, outcome.residual, outcome.restarted]
        rows.append(
            [
                number,
                *values,
                *state,
                *(outcome.results.get(name, outcome.results.get(name.partition("[")[0] + OTHERS)) for name in results),
            ]
        )
    return Sheet("sweep", header, rows)


def _is_swept(change: Change, swept: list[Target]) -> bool:
    """With or without the name of its table before it."""
    name = key(change.symbol.name).rpartition(".")[2]
    return any(target.name.rpartition(".")[2] == name and target.among([change.labels]) for target in swept)


class Tables(NamedTuple):
    """What a sweep gives."""

    cases: Sheet
    swept: Swept


def _tables(table: Sheet, cases: Floats, grid: Iterable[str], draws: Iterable[str]) -> Tables:
    first = 1 + cases.shape[1] + len(_STATE)
    values = np.array([row[first:] for row in table.rows], dtype=float)
    failed = np.array([row[first - len(_STATE)] == "failed" for row in table.rows])
    return Tables(table, Swept(list(grid), list(draws), cases, dict(zip(table.header[first:], values.T)), failed))


def _files(tables: Tables, plan: "_Plan", command: str) -> dict[str, str | bytes]:
    """The table and the report, and a summary and a picture if any case has results."""
    table, swept = tables
    job = plan.solver.job
    title = " ".join(filter(None, (job.runner.stem, job.problem)))
    files: dict[str, str | bytes] = {_TABLE: as_csv(table)}
    sheets = swept.sheets() if swept.results else []
    if sheets:
        files |= in_every_format("summary", sheets) | {"summary.csv": as_csv(swept.tidy)}
        files |= Figures(sweep=picture(title, swept)).files()

    reason = list(table.header).index("reason")
    failures = [[str(row[0]), case_text(job.names, row[1:]), row[reason]] for row in table.rows if row[reason]]
    varied = (
        f"{name}: its cases lie between {values.min():g} and {values.max():g}"
        for name, values in zip(job.names, swept.cases.T)
    )
    each_case = Sheet(
        "Each case",
        [*table.header[:reason], *table.header[reason + 1 :]],
        [[*row[:reason], *row[reason + 1 :]] for row in table.rows],
    )
    parts = {
        "What was changed": page.bullets([*varied, *plan.changes]),
        "Results": page.tables(sheets),
        "Pictures": page.images(files),
        "Solves and notes": [
            *page.bullets(plan.solver.notes),
            *page.tables([Sheet("Failed cases", ["case", "at", "reason"], failures, labels=3)] if failures else []),
            *page.tables([each_case]),
        ],
        "How to repeat it": page.how_to_repeat(command, plan.hashes),
    }
    alerts = (
        [f"{len(failures):,} of {len(table.rows):,} cases failed. The summary leaves them out."] if failures else []
    )
    return files | {page.REPORT: page.page(f"{title}: sweep", plan.solver.project.summary, parts, alerts)}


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
    changes: list[str]
    """The inputs that differ from the model's own in every case."""

    @staticmethod
    def of(job: Job, project: Project, cases: Floats) -> "_Plan":
        solver = CaseSolver(job, project)
        baseline = solver.rehearse(cases[0].tolist())
        swept = list(map(Target.parse, job.names))
        changes = summary([each for each in baseline.changes if not _is_swept(each, swept)])
        if job.settings or job.overlays:
            print(as_paragraph("Inputs that differ from the model's own", changes), file=sys.stderr)
        if baseline.written:
            names = some(baseline.written)
            print(f"note: the program's files are saved only by equimod run --out: {names}", file=sys.stderr)
        copies = project.data.glob(f"{COPIES}/*")
        inputs = list(dict.fromkeys([*baseline.inputs, *baseline.data.folders.files, *copies]))
        return _Plan(
            solver,
            cases,
            job.problem,
            Parcel.of(solver.job, project.root, inputs),
            digests(project.origins(inputs)),
            changes,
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


def _listed(values: Any) -> Any:
    """An iterator is read only once. Anything that is not one is left for `make_cases` to refuse."""
    return list(values) if isinstance(values, Iterable) else values


def sweep_tables(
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
    sobol: bool = False,
    define: Mapping[str, str] | None = None,
    allow_include: Sequence[str | os.PathLike[str]] = (),
    **options: Any,
) -> Tables:
    """Solve every case of the grid and the draws, and give a row for each.

    With `out`, finished batches go to a journal in that folder, so that a stopped sweep resumes from them.
    """
    if processes < 1 or (processes > 1 and scheduler):
        raise DataError("give at least one process, or else a scheduler")
    if not draws and (count, seed, sobol) != (None, None, False):
        raise DataError("a count or a seed is for draws, and so is sobol, and there are none")
    require_options(**options)
    count, seed = (_SOBOL_DRAWS if sobol else _DRAWS) if count is None else count, seed or 0
    grid = {name: given if isinstance(given, str) else _listed(given) for name, given in (grid or {}).items()}
    draws = draws or {}
    cases = make_cases(grid, draws, count, seed, sobol=sobol)
    with as_first_read():  # so that an edit meanwhile cannot mix two models in one table
        project = find_project(model, define, allow_include)
        job = Job(
            runner=project.runner,
            overlays=as_folders(project, data),
            settings=dict(settings or {}),
            names=(*grid, *draws),
            problem=problem,
            cold=cold,
            keeps_its_sets=bool(np.isfinite(cases).all()),
            options=options,
        )
        plan = _Plan.of(job, project, cases)
        if out is None:
            return _tables(plan.table(None, processes, scheduler), cases, grid, draws)
        folder = OutputFolder(Path(out), "sweep")
        folder.require_free([project.data, *job.overlays], [_TABLE, _PICTURE, page.REPORT])
        with journal.opened(folder.path) as saved:
            plan.resume(saved)
            tables = _tables(plan.table(saved, processes, scheduler), cases, grid, draws)
            how = {"data": job.overlays, "grid": grid, "draws": draws, "count": count, "seed": seed} | plan.options
            how |= {"sobol": True} if sobol else {}
            flags = how | {"define": define, "allow_include": allow_include, "out": out}
            command = page.command_line(["sweep", model], flags if draws else flags | {"count": None, "seed": None})
            files = _files(tables, plan, command)
            saved.require_still_ours()
            folder.save(files, {"options": {"model": model} | how, "inputs": plan.hashes})
        return tables


def sweep(
    model: str | os.PathLike[str],
    grid: Mapping[str, str | Iterable[float]] | None = None,
    draws: Mapping[str, str] | None = None,
    **options: Any,
) -> "pd.DataFrame":
    """`equimod sweep` from Python: a row for each case.

    `grid` gives the values of each name, and `draws` a distribution such as "uniform(1, 2)". The options are `count`,
    `seed` and `sobol` for the draws; `summary`, for a row for each result in place of each case;
    `problem`, to solve one problem in place of the whole runner; `data` and `settings`;
    `out`, a folder to save in and resume from; `processes` or `scheduler`; `cold`, not to start from a neighbour;
    `define` and `allow_include` for a .gms file; and those of `em.solve`.
    """
    wants_a_summary = options.pop("summary", False)
    tables = sweep_tables(model, grid, draws, **options)
    return (tables.swept.tidy if wants_a_summary else tables.cases).frame()
