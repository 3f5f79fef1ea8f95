"""A runner's context: its data, and a record of what it solves and shows."""

import contextlib
import html
import itertools
import math
import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from equimod.errors import DataError, ModelError
from equimod.formats.listings.report import LEVEL, Display, SolveReport
from equimod.formats.tables.folders import overlay_paths
from equimod.gams.host import Unsolved
from equimod.gams.tools.workspace import INFO_FILE, Workspace
from equimod.inputs.contents import Change, Contents, as_paragraph, changes_between, contents, own_contents, summary
from equimod.inputs.data import Data
from equimod.inputs.frames import Overlay, as_folder
from equimod.instances.compiled import is_compiled
from equimod.language.model import Model, listed_name
from equimod.language.problems import Problem
from equimod.notes import Note
from equimod.solving.diagnosis.diagnosis import Proven, SolveError
from equimod.solving.options import require_options, suits
from equimod.solving.solution import Solution
from equimod.solving.solve import solve
from equimod.studies.running import pictures
from equimod.studies.running.displays import DisplayOptions, displayed
from equimod.studies.running.project import Project, find_project
from equimod.studies.running.results import Results
from equimod.studies.running.scripts import load

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

DataFolders = Overlay | Sequence[Overlay]


@dataclass(frozen=True)
class Solved:
    """A solve that succeeded, and how the listing shows it."""

    solution: Solution
    title: str
    listed: bool
    shows_slack: bool = False

    @property
    def report(self) -> SolveReport:
        report = replace(self.solution.report, shows_slack=self.shows_slack)
        return replace(report, notes=(self.title, *report.notes)) if self.title else report


class Study:
    """What a runner's `run(study)` is given, and what `em.run` returns."""

    def __init__(
        self,
        project: Project,
        data: Data,
        options: Mapping[str, Any],
        plots: bool = False,
        solver: Callable[..., Solution] = solve,
    ) -> None:
        require_options(**options)
        self.project = project
        self.data = data
        self.options = dict(options)
        """Those of `em.solve`, for every solve."""
        self.layout = DisplayOptions()
        self.files: Workspace = project.workspace()
        """What a GAMS program reads and writes as it runs."""

        # What the run produces.
        self.models: list[Any] = []
        self.results = Results()
        self.events: list[Solved | Display] = []
        """The solves and displays, in order."""
        self.figures = pictures.Figures()
        self.unsolved: list[Unsolved] = []
        """The solves that failed, in a run that went on."""
        self.failed_solves: list[tuple[int, str, Proven]] = []
        """For each solve that raised an error: how many events came before it, its name, and what was proven."""
        self.finished = False
        """Whether the runner came to its end."""

        # What the user is told.
        self.notes: list[str] = []
        """Warnings and remarks, for standard error. A runner may add plain strings. After the run, each is a `Note`."""
        self.warnings: list[str] = []
        """Those of the notes that reading the data gave, or that the runner's code raised as warnings."""
        self.overwritten: list[str] = []
        """The notes on numbers that the user gave, and that the model then replaced."""

        self.after_build: Callable[[Any], None] | None = None
        """Called with each model that the runner builds, before the runner gets it."""

        self.draws_pictures = plots
        self._solver = solver
        self._unread = data.fresh()  # the data before anything is read, for a second run
        self._scripts = [project.runner]
        self._runner: Callable[[Study], None] | None = None
        self._has_solved = False

    @property
    def solutions(self) -> list[Solution]:
        return [event.solution for event in self.events if isinstance(event, Solved)]

    @property
    def failures(self) -> int:
        return len(self.unsolved)

    def reason_for_failure(self) -> str:
        """Why the first solve that failed did so, or "" if none did.

        A failed check of the start does not count if the same problem was solved later.
        """
        for each in self.unsolved:
            later = (solution.name for solution in self.solutions[each.solves_before :])
            if not each.is_a_check or each.problem not in later:
                return each.reason
        return ""

    @property
    def displays(self) -> list[Display]:
        return [event for event in self.events if isinstance(event, Display) and event.kind != "TEXT"]

    @property
    def inputs(self) -> list[Path]:
        """The scripts and tables that were read."""
        tables = (source.path for source in self.data.folders.read)
        return list(dict.fromkeys([*self._scripts, *tables, *self.files.inputs]))

    @cached_property
    def contents(self) -> Contents:
        """All that the run has read. Ask for it only when the run has ended."""
        return contents(self.data)

    @cached_property
    def changes(self) -> list[Change]:
        """How that differs from the model's own data."""
        if not (self.data.settings or self.data.folders.overlays):
            return []
        with warnings.catch_warnings(action="ignore"):
            return changes_between(own_contents(self.data), self.contents)

    @property
    def written(self) -> dict[str, bytes]:
        """The content of each file that the program wrote, by the name that it gave."""
        return {file.name: file.content for key, file in self.files.written.items() if key != INFO_FILE}

    @property
    def origins(self) -> list[Path]:
        """The inputs, with the GAMS files in place of what was transcribed from them for this run."""
        return self.project.origins(self.inputs)

    def _cautions(self) -> list[str]:
        return [Note(note.kind, f"{each.name}: {note}") for each in self.solutions for note in each.cautions]

    def outcomes(self) -> Results:
        """The results. If the runner records none: the levels of each solve, and each parameter as last displayed."""
        if self.results:
            return self.results
        found = Results()
        solves = [event.solution for event in self.events if isinstance(event, Solved) and event.listed]
        found.solves = len(solves)
        for number, solution in enumerate(solves, 1):
            column = f"{solution.name} {number}" if len(solves) > 1 else solution.name
            found[column] = {
                block.name: dict(zip(block.labels, block.values[:, LEVEL].tolist()))
                for block in solution.variables.blocks
            }
        return self._with_displays(found)

    def reported(self) -> Results:
        """The results or, if the runner records none, each parameter as last displayed."""
        return self.results or self._with_displays(Results())

    def _with_displays(self, found: Results) -> Results:
        parameters = {display.name: display.values for display in self.displays if display.kind == "PARAMETER"}
        defined = {name: {k: x for k, x in values.items() if not math.isnan(x)} for name, values in parameters.items()}
        replaced = (
            each.name
            for each in self.displays
            if each.name in defined
            and each.values is not parameters[each.name]
            and not each.values.items() <= parameters[each.name].items()
        )
        found.last_only = list(dict.fromkeys(replaced))
        if parameters:
            found["displayed"] = defined
            found.sparse = {("displayed", name) for name in defined if len(defined[name]) == len(parameters[name])}
        return found

    def build(self, model: str | None = None) -> Any:
        """`build(data)` of the file in models/ that has the runner's name, or the name given."""
        path = self.project.model(model)
        build = load(path, "build", self._scripts)
        built = build(self.data)
        if built is None:
            raise DataError(f"{path}: build() returned nothing. End it with: return m")
        if isinstance(built, Model):
            built._finish()
            self.models.append(built)
        if self.after_build:
            self.after_build(built)
        return built

    def _note_overwritten(self) -> None:
        """Note each number that the user changed and the model then assigned to, since it may have no effect.

        This is done once, at the first solve. Later assignments are a program's counterfactuals.
        """
        if self._has_solved:
            return
        self._has_solved = True
        for model, reading in itertools.product(self.models, self.data.readings):
            remarks = model._overwritten(reading.name, self.data.given(reading))
            self.overwritten += itertools.islice(remarks, 1)  # one is enough for a whole table
        self.notes += (Note("overwritten", text) for text in self.overwritten)

    def solve(self, problem: Any, title: str = "", *, listed: bool = True, **options: Any) -> Solution:
        """`em.solve` with the study's options. A step that is not `listed` is left out of the text listing.

        The study's method applies to the problems that it can solve, and the others use "auto".
        """
        self._note_overwritten()
        own = dict(self.options)
        if not suits(problem, own.get("method", "auto")):
            del own["method"]
        try:
            solution = self._solver(problem, **(own | options))
        except SolveError as error:
            self.failed_solves.append((len(self.events), problem.name, error.diagnosis.verdict))
            raise
        self.events.append(Solved(solution, title, listed, shows_slack=bool(self.layout.solslack)))
        return solution

    def display(self, *components: Any, title: str = "", **named: Any) -> None:
        """GAMS's DISPLAY: of text, of a model's components under their own names, and of values under a keyword.

        A dictionary stands for keywords, for names that cannot be one.
        """
        for component in *components, named:
            if isinstance(component, str):
                self.events.append(Display(component, {}, kind="TEXT"))
            elif isinstance(component, dict):
                self.events += [displayed(name, thing, title, self.layout) for name, thing in component.items()]
            elif not hasattr(component, "name"):
                raise ModelError(f"a displayed value needs a name, as in study.display(price={str(component)[:40]})")
            else:
                self.events.append(displayed(listed_name(component), component, title, self.layout))

    def figure(self, name: str, title: str, x: str = "", y: str = "") -> "Axes | None":
        """Labelled axes that are saved as NAME.png, or None when no pictures are wanted."""
        if not self.draws_pictures:
            return None
        axes = pictures.new_axes(title, x, y)
        self.figures[name] = cast("Figure", axes.figure)
        return axes

    def bars(self, name: str, title: str, unit: str, symbol: str) -> None:
        """A picture of an indexed result, such as "X", with a bar for each column of the results."""
        if axes := self.figure(name, title, unit):
            pictures.bars(axes, self.results, symbol)

    def perform(self, runner: Any = None) -> None:
        """Run the runner, and refuse data that it never read: a misspelt change must not pass as a result."""
        self._runner = runner
        self._call_the_runner()
        self.finished = True
        self._note_overwritten()
        self.notes += dict.fromkeys([*self.warnings, *self._cautions()])
        self.notes += (Note("data", text) for text in (*self.data.refuse_unused(), *self.data.missing_labels()))
        self._note_if_nothing_was_solved()

    def _call_the_runner(self) -> None:
        """Its warnings are kept in `warnings`, even if it fails."""
        with contextlib.ExitStack() as context:
            caught = context.enter_context(warnings.catch_warnings(record=True))
            warnings.simplefilter("default", UserWarning)
            if self.draws_pictures:
                from equimod.studies.running.figures import plain_text

                context.enter_context(plain_text())
            try:
                runner = self._runner or load(self.project.runner, "run", self._scripts)
                runner(self)
            except Exception as error:
                self.project.locate(error)
                raise
            finally:
                on_data = [Note("data", text) for text in self.data.notes]
                raised = [Note("runner", str(each.message)) for each in caught]
                self.warnings = list(dict.fromkeys([*on_data, *raised]))
                self.notes[:] = [text if isinstance(text, Note) else Note("runner", text) for text in self.notes]

    def _note_if_nothing_was_solved(self) -> None:
        problems = [problem for model in self.models for problem in model.component_objects(Problem)]
        if not (self.results and problems) or self.events:
            return
        if not any(map(is_compiled, problems)):  # a runner may also call em.solve itself
            self.notes.append(
                Note(
                    "nothing_solved",
                    f"nothing was solved, so these are starting levels. Add study.solve(m.{problems[0].name})",
                )
            )

    def again(self, solver: Callable[..., Solution], *, may_stop: bool = False) -> "Study":
        """The same run with another solver. If it `may_stop`, a solve that fails only ends it."""
        other = Study(self.project, self._unread.fresh(), self.options | {"log": False}, solver=solver)
        with contextlib.suppress(*[SolveError] * may_stop):
            other.perform(self._runner)
        return other

    def __getstate__(self) -> dict[str, Any]:
        """A pickle has what the run produced, and not its models, whose rules may be local functions."""
        _ = self.contents, self.changes
        state: dict[str, Any] = vars(self) | {"models": [], "after_build": None, "_solver": solve, "_runner": None}
        return state | {"data": self._unread, "options": self.options | {"log": False}}

    def __repr__(self) -> str:
        return "\n".join([*self.changes_text(), repr(self.outcomes())])

    def changes_text(self) -> list[str]:
        """One paragraph if the run was given any data of the user's, and otherwise none."""
        if not (self.data.settings or self.data.folders.overlays):
            return []
        return [as_paragraph("Inputs that differ from the model's own", summary(self.changes))]

    def _repr_html_(self) -> str:
        changes = "".join(f"<pre>{html.escape(text)}</pre>" for text in self.changes_text())
        return changes + self.outcomes()._repr_html_() + self.figures._repr_html_()


def as_folders(project: Project, data: DataFolders) -> tuple[Path, ...]:
    """The paths that a user's `data` argument stands for, which go on top of the project's own data."""
    is_one = isinstance(data, str | os.PathLike | Mapping) or hasattr(data, "columns")
    given: Any = [data] if is_one else data
    return tuple(overlay_paths(project.data, list(map(as_folder, given))))


def run_project(
    project: Project,
    /,
    data: DataFolders = (),
    settings: Mapping[str, float | str] | None = None,
    *,
    plots: bool = False,
    **options: Any,
) -> Study:
    tables = Data(project.data, *as_folders(project, data), settings=settings)
    study = Study(project, tables, options, plots=plots)
    study.perform()
    return study


def run(
    model: str | os.PathLike[str],
    data: DataFolders = (),
    settings: Mapping[str, float | str] | None = None,
    *,
    plots: bool = False,
    define: Mapping[str, str] | None = None,
    allow_include: Sequence[str | os.PathLike[str]] = (),
    **options: Any,
) -> Study:
    """`equimod run` from Python: a bundled model or a path, with the options of `em.solve`.

    `data` is a folder, a dictionary of DataFrames by the names of their tables, or a list of those.
    `define` and `allow_include` are for a .gms file, as in `em.transcribe`.
    """
    return run_project(find_project(model, define, allow_include), data, settings, plots=plots, **options)
