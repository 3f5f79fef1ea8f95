"""`equimod statics`: differentiate each solve of a run by numbers that are named as for `--set`, or by Params.

A Pyomo model keeps its numbers as Params, so the implicit function theorem gives its derivatives.
A model of `equimod.gams` holds plain numbers, so it is run again with each of them moved a little.
"""

import contextlib
import math
import sys
import warnings
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pyomo.core import Param

from equimod.cli.reporting import NOT_SOLVED, note
from equimod.cli.running import perform, print_tables
from equimod.errors import DataError, ModelError
from equimod.formats.tables.sheets import Sheet
from equimod.gams.runtime.model import Model
from equimod.inputs.data import Data
from equimod.inputs.readings import Index, Reading
from equimod.inputs.settings import Target
from equimod.language.equations import pyomo_index
from equimod.language.model import listed_name
from equimod.notes import Note
from equimod.numerics.arrays import Floats
from equimod.solving.sensitivity.statics import statics_at
from equimod.solving.solution import Solution
from equimod.solving.solve import solve
from equimod.studies.counterfactuals.finite_differences import Slopes, slopes
from equimod.studies.running.project import Project
from equimod.studies.running.scripts import load
from equimod.studies.running.study import Study
from equimod.studies.sweeps.reuse import Reusable, ValueWasUsed

_HEADER = "solve", "name", "variable", "parameter", "derivative", "elasticity"


class _Cell(NamedTuple):
    """One number to differentiate by."""

    reading: Reading
    labels: Index


class _OfASolve(NamedTuple):
    number: int
    """The solve's place in the run, from 1."""
    name: str
    derivatives: Sheet
    elasticities: Sheet


def _cells_in(reading: Reading, target: Target) -> list[_Cell]:
    """A name without labels stands for all of its cells."""
    indices = reading.targets(target) if target.labels else reading.values
    return [_Cell(reading, index) for index in indices]


def _readings(data: Data, target: Target) -> list[Reading]:
    return [reading for reading in data.readings if target.is_named(reading.name, reading.table)]


def _table_cells(data: Data, target: Target) -> list[_Cell]:
    """The finite numbers that the model has read under this name."""
    cells = [cell for reading in _readings(data, target) for cell in _cells_in(reading, target)]
    finite = [cell for cell in cells if math.isfinite(cell.reading.values[cell.labels])]
    if not finite:
        data.require(target)
    return finite


def _table_params(data: Data, target: Target) -> list[_Cell]:
    """The same, where each must have been read as a Param."""
    cells = _table_cells(data, target)
    if any(cell.reading.param is None for cell in cells):
        raise DataError(f"the model reads {target.text} as a plain number, so it has no derivatives. Sweep it.")
    return cells


def _as_tuple(index: Any) -> Index:
    if index is None:
        return ()
    return index if isinstance(index, tuple) else (index,)


def _model_params(models: Sequence[Any], data: Data, target: Target) -> list[_Cell]:
    """The cells of a model's own mutable Param, such as one that it calibrates.

    There are none if a number of that name was read from the data, which comes first.
    """
    if _readings(data, target):
        return []
    cells: list[_Cell] = []
    for param in (each for model in models for each in model.component_objects(Param) if each.mutable):
        if target.is_named(listed_name(param), ""):
            values = {_as_tuple(index): entry.value for index, entry in param.items()}
            reading = Reading(listed_name(param), "", values, {}, param)
            cells += _cells_in(reading, target)
            if not cells:
                raise DataError(f"{target.text}: the model's {reading.name} has no such entry")
    return cells


def _is_built_from_values(project: Project, unread: Data, cells: list[_Cell]) -> bool:
    """Whether building the model computes with the value of one of these numbers, as a calibration does."""
    if not cells or not project.model().is_file():
        return False
    whole_tables = set()
    for reading, labels in cells:
        stars = ",".join("*" * len(labels))
        whole_tables.add(Target.parse(f"{reading.table}.{reading.name}[{stars}]"))
    try:
        Reusable(load(project.model(), "build"), unread, list(whole_tables))
    except ValueWasUsed:
        return True
    return False


class _DifferentiatedRun:
    """A study whose solver also differentiates each solution, before the runner changes anything."""

    def __init__(self, project: Project, data: Data, targets: list[Target], options: dict[str, Any]) -> None:
        self.study = Study(project, data, options, solver=self._solve)
        self.found: list[_OfASolve] = []
        self.from_tables: list[_Cell] = []
        """Those of the latest solve's numbers that were read from the data."""
        self._targets = targets
        self._of_the_model: dict[Target, list[_Cell]] = {}

    def _parameters(self) -> list[Any]:
        """The entries of Params that the targets name."""
        data = self.study.data
        # This is settled at the first solve, since a counterfactual may later read values under the same name.
        if not self._of_the_model:
            self._of_the_model = {each: _model_params(self.study.models, data, each) for each in self._targets}
        cells: list[_Cell] = []
        self.from_tables = []
        for target in self._targets:
            own = self._of_the_model[target]
            if not own:
                own = _table_params(data, target)
                self.from_tables += own
            cells += own
        return [reading.param[pyomo_index(labels)] for reading, labels in cells]

    def _solve(self, problem: Any, **options: Any) -> Solution:
        solution = solve(problem, **options)
        parameters = self._parameters()
        try:
            derivatives, elasticities = statics_at(solution, *parameters).sheets
        except ModelError as error:
            self.study.notes.append(Note("no_derivative", str(error)))
        else:
            number = len(self.study.solutions) + 1
            self.found.append(_OfASolve(number, solution.name, derivatives, elasticities))
        return solution


def _by_implicit_functions(
    project: Project, unread: Data, targets: list[Target], options: dict[str, Any]
) -> list[_OfASolve]:
    run = _DifferentiatedRun(project, unread.fresh(), targets, options)
    perform(run.study, None, quiet=True)
    if not run.found:
        cause = "no solve of this run has derivatives" if run.study.solutions else "nothing calls study.solve"
        note(f"error: {cause}")
        sys.exit(NOT_SOLVED)
    if _is_built_from_values(project, unread, run.from_tables):
        note(
            "note: the model also computes with the value of one of these numbers as it is built. The derivatives "
            "leave out any effect through that: a sweep shows the whole of it"
        )
    return run.found


def _tabulated(number: int, solution: Solution, columns: list[Slopes]) -> _OfASolve:
    """A row for each declared variable of one solve, and a column for each number that was moved."""
    derivatives = np.column_stack([column.by_solve[number - 1] for column in columns])
    values = np.array([column.value for column in columns])
    levels = solution.candidate.x[:, None]
    undefined = np.full(derivatives.shape, np.nan)
    elasticities = np.divide(derivatives * values, levels, out=undefined, where=levels != 0)

    compiled = solution.instance.compiled
    places = [place for *_, own in compiled.declared for place in own.tolist()]
    header = ["", *(column.name for column in columns)]

    def sheet(title: str, table: Floats) -> Sheet:
        rows = [[compiled.variable_names[place], *table[place].tolist()] for place in places]
        return Sheet(f"{solution.name}: {title}", header, rows)

    return _OfASolve(number, solution.name, sheet("derivatives", derivatives), sheet("elasticities", elasticities))


def _by_differences(project: Project, unread: Data, targets: list[Target], options: dict[str, Any]) -> list[_OfASolve]:
    study = Study(project, unread.fresh(), options)
    perform(study, None, quiet=True)
    if not study.solutions:
        note("error: nothing calls study.solve")
        sys.exit(NOT_SOLVED)
    study.notes.clear()  # those of the run itself are printed already
    with contextlib.redirect_stdout(sys.stderr):
        columns = [slopes(study, unread, *cell) for target in targets for cell in _table_cells(study.data, target)]
    for text in dict.fromkeys(study.notes):
        note(f"note: {text}")
    return [_tabulated(number, solution, columns) for number, solution in enumerate(study.solutions, 1)]


def _holds_plain_numbers(project: Project, unread: Data) -> bool:
    """Whether the model is one of `equimod.gams`. It is built silently to find that out."""
    with contextlib.suppress(Exception), contextlib.redirect_stdout(None), warnings.catch_warnings(action="ignore"):
        return isinstance(Study(project, unread.fresh(), {}).build(), Model)
    return False  # the run itself will show the fault


def _tidy_rows(found: _OfASolve) -> Iterator[list[Any]]:
    parameters = found.derivatives.header[1:]
    for (variable, *derivatives), (_, *elasticities) in zip(found.derivatives.rows, found.elasticities.rows):
        for parameter, derivative, elasticity in zip(parameters, derivatives, elasticities):
            yield [found.number, found.name, variable, parameter, derivative, elasticity]


def statics(
    project: Project, names: Sequence[str], data: Sequence[Path], settings: Mapping[str, str], form: str, **options: Any
) -> None:
    targets = [Target.parse(name) for name in names]
    unread = Data(project.data, *data, settings=settings)
    method = _by_differences if _holds_plain_numbers(project, unread) else _by_implicit_functions
    wide: list[Sheet] = []
    tidy_rows: list[list[Any]] = []
    for found in method(project, unread, targets, options):
        for sheet in found.derivatives, found.elasticities:
            wide.append(Sheet(f"solve {found.number}, {sheet.title}", sheet.header, sheet.rows))
        tidy_rows += _tidy_rows(found)
    print_tables(form, wide, Sheet("statics", _HEADER, tidy_rows))
