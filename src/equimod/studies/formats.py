"""A study as a listing, as JSON and as one tidy table."""

import csv
import io
import json
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from equimod.listings.report import COLUMNS, Display, Frames
from equimod.listings.writer import display_text, solve_text
from equimod.studies.study import Solved, Study

FORMAT_VERSION = 1
TIDY_COLUMNS = ("solve", "name", "kind", "symbol", "index", *COLUMNS)


def listing(study: Study) -> str:
    parts = []
    for event in study.events:
        if isinstance(event, Display):
            parts.append(display_text(event))
        elif event.listed:
            parts.append(solve_text(event.report) + "\n")
    if study.results:
        parts.append(repr(study.results))
    return "\n".join(parts)


def finite(number: float | None) -> float | None:
    """JSON has no infinity."""
    return number if number is not None and math.isfinite(number) else None


def _symbols(frames: Frames) -> dict[str, list[dict[str, Any]]]:
    return {
        block.name: [
            {"index": list(labels), **dict(zip(COLUMNS, map(finite, values))), **({"flag": flag} if flag else {})}
            for labels, values, flag in zip(block.labels, block.values.tolist(), block.flags)
        ]
        for block in frames.blocks
    }


def _solve(event: Solved) -> dict[str, Any]:
    solution, report = event.solution, event.report
    return {
        **{name: getattr(solution, name) for name in ("name", "type", "status", "method", "restarted", "residual")},
        "objective": solution.objective,
        "notes": list(report.notes),
        "variables": _symbols(report.variables),
        "equations": _symbols(report.equations),
    }


def as_json(study: Study) -> str:
    whole = {
        "format_version": FORMAT_VERSION,
        "model": study.project.name,
        "results": {row: {c: finite(x) for c, x in cells.items()} for row, cells in study.results.by_row().items()},
        "solves": [_solve(event) for event in study.events if isinstance(event, Solved)],
        "displays": [
            {"name": shown.name, "values": [{"index": list(k), "value": finite(x)} for k, x in shown.values.items()]}
            for shown in study.displays
        ],
    }
    return json.dumps(whole, allow_nan=False, default=str) + "\n"


def tidy_rows(study: Study) -> Iterator[tuple[Any, ...]]:
    """Every value in the order of TIDY_COLUMNS. A result or a displayed value has only a level."""
    for row, cells in study.results.by_row().items():
        yield from ((None, column, "result", row, "", None, x, None, None) for column, x in cells.items())
    count = 0
    for event in study.events:
        if isinstance(event, Display):
            for labels, x in event.values.items():
                yield count or None, "", "display", event.name, ".".join(map(str, labels)), None, x, None, None
            continue
        count += 1
        report = event.report
        for kind, frames in ("equation", report.equations), ("variable", report.variables):
            for block in frames.blocks:
                for labels, values in zip(block.labels, block.values.tolist()):
                    yield count, report.name, kind, block.name, ".".join(map(str, labels)), *values


def csv_text(rows: Iterable[Sequence[Any]]) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    out = io.StringIO()
    csv.writer(out, lineterminator="\n").writerows(
        ["'" + cell if isinstance(cell, str) and cell[:1] in (*"=+-@\t\r",) else cell for cell in row] for row in rows
    )
    return out.getvalue()


def as_csv(study: Study) -> str:
    return csv_text([TIDY_COLUMNS, *tidy_rows(study)])
