"""Write solves and displays in GAMS's layout, so that the two can be read side by side."""

import itertools
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from equimod.formats.listings.report import LEVEL, LOWER, UPPER, Block, Display, Labels, SolveReport
from equimod.formats.special_values import EPS, special_name

MODEL_STATUS = {1: "Optimal", 2: "Locally Optimal", 8: "Integer Solution", 16: "Solved"}

_NOISE = 1e-9
"""Smaller numbers are a solver's rounding, and print as zero."""
_LARGE = 1e9
"""From here on a number is in scientific notation, as is one that would round to zero."""
_LEAST_SCIENTIFIC_DECIMALS = 4

# Widths, in characters.
_PAGE_WIDTH = 110
_LEAST_SOLUTION_COLUMN = 10
_LEAST_DISPLAY_COLUMN = 12
_LEAST_NAME_WIDTH = 10
_EMPTY_INDENT = " " * 22
_LIST_SEPARATOR = ",    "

_NEEDS_QUOTES = re.compile(r"""[.'\t]|[, ] |^(--|[*+" ])|[, ~]$""")
_IN_BRACKETS = re.compile(r"\[[\w.,]*\]")


def _digits(value: float, decimals: int = 3) -> str:
    if 0.5 * 10.0**-decimals <= abs(value) < _LARGE:
        return f"{value:.{decimals}f}"
    scientific = f"{value:.{max(decimals, _LEAST_SCIENTIFIC_DECIMALS)}E}"
    return re.sub(r"E([+-])0(\d)", r"E\1\2", scientific)  # GAMS writes E-4, and not E-04


def _label(label: object) -> str:
    """A label, in quotes if it could be taken for two labels or for a part of the layout."""
    text = " ".join(str(label).splitlines())
    if text and not _NEEDS_QUOTES.search(_IN_BRACKETS.sub("[]", text)):
        return text
    return "'" + text.replace("'", "''") + "'"


def _stubs(labels: Sequence[Labels]) -> list[str]:
    """Each row's labels, joined by dots, and padded so that the dots line up and all are equally long."""
    texts = [[_label(label) for label in each] for each in labels]
    widths = [max(map(len, column)) for column in itertools.zip_longest(*texts, fillvalue="")]
    stubs = [".".join(text.ljust(width) for text, width in zip(each, widths)) for each in texts]
    longest = max(map(len, stubs), default=0)
    return [stub.ljust(longest) for stub in stubs]


def _right_aligned(texts: Iterable[str], width: int) -> str:
    return "".join(text.rjust(width) for text in texts)


def _one_line(text: str) -> str:
    return " ".join(text.split())


# Solves


def _solution_cell(value: float) -> str:
    if special := special_name(value):
        return special + " "
    return ".   " if abs(value) < _NOISE else _digits(value)


def _solution_table(stubs: list[str], blocks: Sequence[Block], headings: Sequence[str]) -> Iterator[str]:
    """The lines of the blocks' rows under one heading. `stubs` has the label text of each row."""
    rows = [row[: len(headings)] for block in blocks for row in block.values.tolist()]
    flags = [flag for block in blocks for flag in block.flags]
    cells = [[_solution_cell(value) for value in row] for row in rows]
    longest = max((len(cell) for row in cells for cell in row), default=0)
    width = max(_LEAST_SOLUTION_COLUMN, longest + 1)
    yield " " * len(stubs[0]) + _right_aligned(headings, width)
    yield ""
    for stub, row, flag in zip(stubs, cells, flags):
        yield f"{stub}{_right_aligned(row, width)} {flag}"
    yield ""


def _scalar_lines(kind: str, scalars: list[Block], headings: Sequence[str]) -> Iterator[str]:
    """The lines for consecutive scalars: one shared table, followed by their descriptions."""
    width = max(_LEAST_NAME_WIDTH, *(len(block.name) for block in scalars))
    stubs = [f"---- {kind} {block.name:<{width}}" for block in scalars]
    yield from _solution_table(stubs, scalars, headings)
    texts = [f"  {block.name}  {_one_line(block.text)}" for block in scalars if block.text]
    if texts:
        yield from texts
        yield ""


def _block_lines(kind: str, blocks: Sequence[Block], headings: Sequence[str]) -> Iterator[str]:
    for are_scalars, neighbours in itertools.groupby(blocks, key=lambda block: block.is_scalar):
        if are_scalars:
            yield from _scalar_lines(kind, list(neighbours), headings)
            continue
        for block in neighbours:
            yield f"---- {kind} {block.name}  {_one_line(block.text)}"
            yield ""
            yield from _solution_table(_stubs(block.labels), [block], headings)


def _with_slack(block: Block) -> Block:
    """The distance to the nearer bound in place of the level."""
    values = block.values.copy()
    values[:, LEVEL] = np.minimum(values[:, LEVEL] - values[:, LOWER], values[:, UPPER] - values[:, LEVEL])
    return replace(block, values=values)


def _solve_summary(report: SolveReport) -> Iterator[str]:
    objective = f"OBJECTIVE  {report.objective_name}" if report.objective_name else ""
    direction = "" if report.objective is None else f"DIRECTION  {report.direction}"
    yield "               S O L V E      S U M M A R Y"
    yield ""
    yield f"     MODEL   {report.name:<18}  {objective}"
    yield f"     TYPE    {report.type:<18}  {direction}"
    yield f"     SOLVER  {report.method}"
    yield ""
    yield "**** SOLVER STATUS     1 Normal Completion"
    yield f"**** MODEL STATUS {report.model_status:>6} {MODEL_STATUS[report.model_status or 1]}"
    if report.objective is not None:
        yield f"**** OBJECTIVE VALUE {report.objective:>21.4f}"
    yield ""
    yield f" ITERATION COUNT {report.iterations:>15}"
    yield f" RESIDUAL, CHECKED {report.residual:>13.1E}"
    if report.gap is not None:
        yield f" RELATIVE GAP {report.gap:>18.6f}"
    for note in report.notes:
        yield f" NOTE: {note}"
    yield ""


def _solution(report: SolveReport) -> Iterator[str]:
    headings = ["LOWER ", "LEVEL ", "UPPER "]
    if report.type != "CNS":
        headings.append("MARGINAL")
    equations = report.equations.blocks
    equation_headings = list(headings)
    if report.shows_slack:
        equations = [_with_slack(block) for block in equations]
        equation_headings[LEVEL] = "SLACK "
    yield from _block_lines("EQU", equations, equation_headings)
    yield from _block_lines("VAR", report.variables.blocks, headings)


def _report_summary(report: SolveReport) -> Iterator[str]:
    """The REPORT SUMMARY lines. Only solutions are printed, so the counts of infeasible and such rows are zero."""
    yield "**** REPORT SUMMARY :        0     NONOPT"
    yield f"{0:>30} INFEASIBLE"
    yield f"{0:>30}  UNBOUNDED"
    if report.type in ("MCP", "MPEC"):
        redefined = sum(block.flags.count("REDEF") for block in report.equations.blocks)
        yield f"{redefined:>30}  REDEFINED"


def solve_text(report: SolveReport) -> str:
    lines = [*_solve_summary(report), *_solution(report), *_report_summary(report)]
    return "\n".join(line.rstrip() for line in lines) + "\n"


# Displays


def _is_zero(value: float) -> bool:
    return math.fabs(value) < _NOISE and value is not EPS


def _display_cell(value: float, decimals: int) -> str:
    if special := special_name(value):
        return special
    return f"{0:.{decimals}f}" if abs(value) < _NOISE else _digits(value, decimals)


def _side_by_side(entries: list[str]) -> Iterator[str]:
    """Lay out entries of equal length, with as many on a line as fit."""
    per_line = max(1, _PAGE_WIDTH // (len(entries[0]) + len(_LIST_SEPARATOR)))
    for first in range(0, len(entries), per_line):
        yield _LIST_SEPARATOR.join(entries[first : first + per_line]).rstrip()


def _display_list(values: dict[Labels, float], decimals: int) -> Iterator[str]:
    numbers = [_display_cell(value, decimals) for value in values.values()]
    width = max(map(len, numbers))
    return _side_by_side([f"{stub} {number:>{width}}" for stub, number in zip(_stubs(list(values)), numbers)])


def _display_table(values: dict[Labels, float], decimals: int, column_order: tuple[Any, ...]) -> Iterator[str]:
    """The lines of a table, with the last index across. Columns that do not fit follow in parts, each marked by +."""
    rows = list(dict.fromkeys(labels[:-1] for labels in values))
    in_use = dict.fromkeys(labels[-1] for labels in values)
    columns = [label for label in column_order if label in in_use] or list(in_use)
    stubs = _stubs(rows)
    stub_width = len(stubs[0])
    cells = {labels: _display_cell(value, decimals) for labels, value in values.items()}
    longest = max(map(len, [*cells.values(), *map(_label, columns)]))
    width = max(_LEAST_DISPLAY_COLUMN, longest + 2)  # the reader takes one space to be inside a label
    per_part = max(1, (_PAGE_WIDTH - stub_width) // width)
    for first in range(0, len(columns), per_part):
        part = columns[first : first + per_part]
        corner = ""
        if first:
            corner = "+"
            yield ""
        yield corner.rjust(stub_width) + _right_aligned(map(_label, part), width)
        yield ""
        for row, stub in zip(rows, stubs):
            line = _right_aligned((cells.get((*row, column), "") for column in part), width)
            if line.strip():
                yield (stub + line).rstrip()


def _display_body(display: Display, values: dict[Labels, float], decimals: int) -> Iterable[str]:
    if not values:
        nothing = "( EMPTY )" if display.kind == "SET" else f"( ALL {0:>11.{decimals}f} )"
        return [_EMPTY_INDENT + nothing]
    if display.kind == "SET":
        return _side_by_side(_stubs(list(values)))
    if len(next(iter(values))) == 1:
        return _display_list(values, decimals)
    return _display_table(values, decimals, display.columns)


def display_text(display: Display, decimals: int | None = None, zeros: bool = False) -> str:
    """A DISPLAY block. GAMS leaves zeros out, and so does this unless `zeros` is set."""
    if display.kind == "TEXT":
        return f"---- TEXT {_one_line(display.name)}\n"
    if decimals is None:
        decimals = display.decimals
    title = f"---- {display.kind} {display.name}"
    text = _one_line(display.text)
    if () in display.values:
        number = _display_cell(display.values[()], decimals)
        return f"{title:<34} = {number:>12}  {text}".rstrip() + "\n"
    values = {labels: value for labels, value in display.values.items() if zeros or not _is_zero(value)}
    lines = [f"{title}  {text}".rstrip(), "", *_display_body(display, values, decimals)]
    return "\n".join(lines) + "\n"
