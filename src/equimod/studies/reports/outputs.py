"""Write a study as a listing, JSON, CSV, Markdown or LaTeX."""

import itertools
import json
import math
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Any

from equimod.formats.files import FORMAT_VERSION
from equimod.formats.listings.report import COLUMNS, Block, Display
from equimod.formats.listings.writer import display_text, solve_text
from equimod.formats.tables import sheets
from equimod.formats.tables.sheets import Sheet
from equimod.gams.tools.workspace import flat_name, plain_name
from equimod.studies.reports.saved_runs import CHANGED, READ, changes_sheet, contents_csv
from equimod.studies.running.study import Solved, Study


def events_text(study: Study) -> list[str]:
    """The listing of each solve and display."""
    parts = []
    for event in study.events:
        if isinstance(event, Display):
            parts.append(display_text(event))
        elif event.listed:
            parts.append(solve_text(event.report) + "\n")
    return parts


def listing(study: Study) -> str:
    parts = [*study.changes_text(), *events_text(study)]
    if study.results:
        parts.append(repr(study.results))
    return "\n".join(parts)


def finite(number: float | None) -> float | None:
    """The number, or None if it is not finite, since JSON has no infinity or NaN."""
    return number if number is not None and math.isfinite(number) else None


def _json_block(block: Block) -> list[dict[str, Any]]:
    entries = []
    for labels, values, flag in zip(block.labels, block.values.tolist(), block.flags):
        entry: dict[str, Any] = {"index": list(labels), **dict(zip(COLUMNS, map(finite, values)))}
        if flag:
            entry["flag"] = flag
        entries.append(entry)
    return entries


def _json_solve(event: Solved) -> dict[str, Any]:
    solution = event.solution
    report = event.report
    fields = "name", "type", "status", "method", "restarted", "residual", "objective"
    found = {name: getattr(solution, name) for name in fields}
    if solution.gap is not None:
        found["gap"] = solution.gap
    found["notes"] = list(report.notes)
    found["variables"] = {block.name: _json_block(block) for block in report.variables.blocks}
    found["equations"] = {block.name: _json_block(block) for block in report.equations.blocks}
    return found


def _json_display(display: Display) -> dict[str, Any]:
    values = [{"index": list(labels), "value": finite(x)} for labels, x in display.values.items()]
    return {"name": display.name, "values": values}


def as_json(study: Study) -> str:
    results = {row: {column: finite(x) for column, x in cells.items()} for row, cells in study.results.by_row().items()}
    whole = {
        "format_version": FORMAT_VERSION,
        "model": study.project.name,
        "results": results,
        "solves": [_json_solve(event) for event in study.events if isinstance(event, Solved)],
        "displays": [_json_display(display) for display in study.displays],
        "notes": study.notes,
    }
    return json.dumps(whole, allow_nan=False, default=str) + "\n"


def _level_only(level: float) -> tuple[float | None, ...]:
    """The four COLUMNS of a value that has no bounds and no marginal."""
    return None, level, None, None


def _tidy_rows(study: Study) -> Iterator[tuple[Any, ...]]:
    """The results, and then the solves and displays in order. A display has the number of the solve before it."""
    for row, cells in study.results.by_row().items():
        for column, x in cells.items():
            yield None, column, "result", row, "", *_level_only(x)
    solves = 0
    for event in study.events:
        if isinstance(event, Display):
            for labels, x in event.values.items():
                yield solves or None, "", "display", event.name, ".".join(map(str, labels)), *_level_only(x)
            continue
        solves += 1
        report = event.report
        for kind, frames in ("equation", report.equations), ("variable", report.variables):
            for block in frames.blocks:
                for labels, values in zip(block.labels, block.values.tolist()):
                    yield solves, report.name, kind, block.name, ".".join(map(str, labels)), *values


def tidy(study: Study) -> Sheet:
    """Every value, one to a row. A result or a displayed value has only a level."""
    labels = "solve", "name", "kind", "symbol", "index"
    return Sheet("values", (*labels, *COLUMNS), list(_tidy_rows(study)), labels=len(labels))


WRITERS: dict[str, Callable[[Study], str]] = {
    "text": listing,
    "json": as_json,
    "csv": lambda study: sheets.as_csv(tidy(study)),
    "markdown": lambda study: sheets.as_markdown(study.outcomes().sheet()),
    "latex": lambda study: sheets.as_latex(study.outcomes().sheet()),
}


def files(study: Study, written: Mapping[str, str]) -> dict[str, str | bytes]:
    """The files that `--out` saves, by name. `written` has the text of formats already rendered, which is reused."""
    values = tidy(study)
    results = study.outcomes().sheet()
    return {
        "listing.lst": written.get("text") or listing(study),
        "results.json": written.get("json") or as_json(study),
        "values.csv": written.get("csv") or sheets.as_csv(values),
        **sheets.in_every_format("results", [results], more=[values]),
        READ: contents_csv(study.contents),
        CHANGED: sheets.as_csv(changes_sheet(study.changes)),
        **study.figures.files(),
    }


def _names_to_try(given: str) -> Iterator[str]:
    """An endless sequence of candidate names for a file that a GAMS program wrote, simplest first."""
    yield plain_name(given)
    flat = flat_name(given)
    yield flat
    yield f"program_{flat}"
    for number in itertools.count(2):
        yield f"program{number}_{flat}"


def program_files(study: Study, taken: Collection[str]) -> dict[str, bytes]:
    """The files that a GAMS program wrote, each under a unique name with no folder, whatever path it gave."""
    found: dict[str, bytes] = {}
    for given, content in study.written.items():
        # gdxxrw writes only .xlsx, which is a zip archive, even if the program asked for .xls.
        is_misnamed = given.lower().endswith(".xls") and content.startswith(b"PK")
        ending = "x" if is_misnamed else ""
        used = {name.lower() for name in (*taken, *found)}
        names = (name + ending for name in _names_to_try(given))
        free = next(name for name in names if name.lower() not in used)
        found[free] = content
    return found
