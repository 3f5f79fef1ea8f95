"""`equimod statics`: differentiate each solve of a run by numbers that are named as for `--set`."""

import math
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from equimod.cli.reporting import NOT_SOLVED, note
from equimod.cli.running import perform, show
from equimod.errors import DataError, ModelError
from equimod.language.data import Data
from equimod.language.readings import Index, Reading, pyomo_index
from equimod.language.settings import Target
from equimod.solving.solution import Solution
from equimod.solving.solve import solve
from equimod.solving.statics import statics_at
from equimod.studies.project import Project
from equimod.studies.scripts import load
from equimod.studies.study import Study
from equimod.sweeps.reuse import Reusable, ValueWasUsed
from equimod.tables.sheets import Sheet

_HEADER = "solve", "name", "variable", "parameter", "derivative", "elasticity"


def _cells(data: Data, target: Target) -> list[tuple[Reading, Index]]:
    """A name without labels stands for all of its cells."""
    named = (reading for reading in data.readings if target.is_named(reading.name, reading.table))
    cells = [
        (reading, index)
        for reading in named
        for index in (reading.targets(target) if target.labels else reading.values)
        if math.isfinite(reading.values[index])
    ]
    if not cells:
        data.require(target)
    if any(reading.param is None for reading, _ in cells):
        raise DataError(f"the model reads {target.text} as a plain number, so it has no derivatives. Sweep it.")
    return cells


def _is_built_from_values(project: Project, unread: Data, cells: list[tuple[Reading, Index]]) -> bool:
    whole = {Target.parse(f"{r.table}.{r.name}[{','.join('*' * len(index))}]") for r, index in cells}
    try:
        Reusable(load(project.model(), "build"), unread, list(whole))
    except ValueWasUsed:
        return True
    return False


def statics(
    project: Project, names: Sequence[str], data: Sequence[Path], settings: Mapping[str, str], form: str, **options: Any
) -> None:
    targets, unread = list(map(Target.parse, names)), Data(project.data, *data, settings=settings)
    tables: list[Sheet] = []
    rows: list[list[Any]] = []
    cells: list[tuple[Reading, Index]] = []

    def differentiated(problem: Any, **own: Any) -> Solution:
        solution, count = solve(problem, **own), len(study.solutions) + 1
        cells[:] = [cell for target in targets for cell in _cells(study.data, target)]
        try:
            slopes, ratios = statics_at(solution, *(reading.param[pyomo_index(k)] for reading, k in cells)).sheets
        except ModelError as error:
            study.notes.append(str(error))
            return solution
        tables.extend(Sheet(f"solve {count}, {each.title}", each.header, each.rows) for each in (slopes, ratios))
        for (variable, *first), (_, *second) in zip(slopes.rows, ratios.rows):
            rows.extend([count, solution.name, variable, *each] for each in zip(slopes.header[1:], first, second))
        return solution

    study = Study(project, unread.under({}), options, solver=differentiated)
    perform(study, None, quiet=True)
    if not tables:
        note(f"error: {'no solve of this run has derivatives' if study.solutions else 'nothing calls study.solve'}")
        sys.exit(NOT_SOLVED)
    if project.model().is_file() and _is_built_from_values(project, unread, cells):
        note(
            "note: the model also computes with the value of one of these numbers as it is built. The derivatives "
            "leave out any effect through that: a sweep shows the whole of it"
        )
    show(form, tables, Sheet("statics", _HEADER, rows))
