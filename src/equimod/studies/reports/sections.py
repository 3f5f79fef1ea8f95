"""The parts of a report that come from runs."""

import math
from collections.abc import Mapping
from dataclasses import replace

from equimod.formats.tables.sheets import Sheet
from equimod.inputs.contents import summary
from equimod.studies.reports import page
from equimod.studies.reports.saved_runs import changes_sheet
from equimod.studies.running.results import Results
from equimod.studies.running.study import Solved, Study

_MOST_LINES = 30


def changed_inputs(study: Study, title: str = "This run") -> list[str]:
    changes = study.changes
    if not changes:
        return [page.paragraph("The data are the model's own.")]
    whole = page.tables([changes_sheet(changes)]) if len(changes) > _MOST_LINES else []
    return [
        page.paragraph(f"{title} has these inputs in place of the model's own:"),
        *page.bullets(summary(changes, _MOST_LINES)),
        *whole,
    ]


def displays(studies: Mapping[str, Study]) -> list[str]:
    """What a runner displays beside its results, such as its estimates, with a column for each run."""
    shown = Results()
    for name, study in studies.items():
        if study.results:  # otherwise the displays are among the results already
            parameters = (each for each in study.displays if each.kind == "PARAMETER")
            shown[name or "value"] = {
                each.name: {labels: x for labels, x in each.values.items() if not math.isnan(x)} for each in parameters
            }
    return page.tables([replace(shown.sheet(), title="As last displayed")]) if any(shown.values()) else []


def _solve_rows(study: Study) -> list[list[str]]:
    """In the order of the run, with those that failed among them."""
    rows = []
    for event in (each for each in study.events if isinstance(each, Solved)):
        solution = event.solution
        name = ", ".join(filter(None, (solution.name, event.title)))
        rows.append(
            [name, solution.type, f"solved by {solution.method}", f"{solution.residual:.1e}", "; ".join(solution.notes)]
        )
    for each in reversed(study.unsolved):
        status = "a check of the start, not a solution" if each.is_a_check else "NOT SOLVED"
        rows.insert(each.solves_before, [each.problem, "", status, "", each.reason])
    return rows


def solves(studies: Mapping[str, Study]) -> list[str]:
    """Each solve's status and notes, and then the notes of the runs. A lone run has the name ""."""
    header = ["run"] * any(studies) + ["problem", "type", "status", "residual", "notes"]
    rows = [[name] * any(studies) + row for name, study in studies.items() for row in _solve_rows(study)]
    notes = (f"{name}: {note}" if name else note for name, study in studies.items() for note in study.notes)
    table = page.tables([Sheet("Each solve", header, rows, labels=len(header))]) if rows else []
    return [*table, *page.bullets(notes)]
