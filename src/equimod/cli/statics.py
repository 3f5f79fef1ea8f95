"""`equimod statics`: differentiate a run by numbers that are named as for `--set`, or by a model's own."""

import contextlib
import sys
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from equimod.cli.reporting import NOT_SOLVED, note
from equimod.cli.running import perform, print_tables
from equimod.formats.tables.sheets import Sheet
from equimod.inputs.data import Data
from equimod.inputs.settings import Target
from equimod.studies.counterfactuals.run_statics import RunStatics, Table
from equimod.studies.running.project import Project

_HEADER = "solve", "name", "variable", "parameter", "derivative", "elasticity"


def _tidy_rows(found: Table) -> Iterator[list[Any]]:
    parameters = found.derivatives.header[1:]
    for (variable, *derivatives), (_, *elasticities) in zip(found.derivatives.rows, found.elasticities.rows):
        for parameter, derivative, elasticity in zip(parameters, derivatives, elasticities):
            yield [found.solve, found.name, variable, parameter, derivative, elasticity]


def statics(
    project: Project, names: Sequence[str], data: Sequence[Path], settings: Mapping[str, str], form: str, **options: Any
) -> None:
    targets = [Target.parse(name) for name in names]
    run = RunStatics(project, Data(project.data, *data, settings=settings), targets, options)
    perform(run.study, None, quiet=True)
    with contextlib.redirect_stdout(None):  # what the runner prints has been shown once
        tables = run.tables()
    for text in dict.fromkeys(run.notes):
        note(f"note: {text}")
    if not tables:
        note(f"error: {'no solve of this run has derivatives' if run.study.solutions else 'nothing calls study.solve'}")
        sys.exit(NOT_SOLVED)
    wide = [
        Sheet(f"{'results' if each.solve is None else f'solve {each.solve}'}, {sheet.title}", sheet.header, sheet.rows)
        for each in tables
        for sheet in (each.derivatives, each.elasticities)
    ]
    print_tables(form, wide, Sheet("statics", _HEADER, [row for each in tables for row in _tidy_rows(each)]))
