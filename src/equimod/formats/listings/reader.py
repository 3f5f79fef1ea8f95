"""Read a GAMS listing, some blocks pasted from one, or our own output."""

import itertools
import os
import re
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

from equimod.errors import DataError
from equimod.formats.files import read_text
from equimod.formats.gdx.reading import is_gdx, read_gdx
from equimod.formats.listings.cells import Line, Unreadable, read_cell
from equimod.formats.listings.display_blocks import indexed_display, scalar_displays
from equimod.formats.listings.from_gdx import gdx_listing
from equimod.formats.listings.pages import DISPLAY_TITLE, SOLUTION_TITLE, sections
from equimod.formats.listings.report import Block, Display, Frames, Listing, SolveReport
from equimod.formats.listings.solution_blocks import described, heading, indexed_block, scalar_block
from equimod.formats.text import key

_SUMMARY_TITLE = re.compile(r"\s*S O L V E\s+S U M M A R Y")
_SUMMARY_FIELDS = {
    "name": re.compile(r"MODEL\s+(?!STATUS)(\S+)"),
    "type": re.compile(r"TYPE\s+(\S+)"),
    "method": re.compile(r"SOLVER\s+(?!STATUS)(\S+)"),
    "objective_name": re.compile(r"OBJECTIVE\s+(?!VALUE)(\S+)"),
    "direction": re.compile(r"DIRECTION\s+(\S+)"),
}
_SUMMARY_LINES = 8
"""How far under its title the fields of a summary are looked for."""
_CONTINUATION_INDENT = " " * 9
"""The least indent of a line on which the text of a block's title goes on."""
_TEXT_DISPLAY = re.compile(r"----\s+\d+\s")
# What follows the name in the display of a scalar. GAMS's titles have a line number, and ours do not.
_GAMS_SCALAR = re.compile(r"\s+=\s")
_OUR_SCALAR = re.compile(r"(\s\S+)*\s+=\s+[-+.\dU]\S*(\s\s|$)")
_FAULTS = {
    "GAMS found compilation errors, and ran nothing": re.compile(r"^\*{4} +[1-9]\d* ERROR\(S\)", re.MULTILINE),
    "GAMS stopped for a licence failure": re.compile(
        r"^\*{3,4} .{0,80}(licensing (error|problem)|exceeds .{0,40}license limit|no license|license .{0,20}expired)",
        re.MULTILINE | re.IGNORECASE,
    ),
}


def _summary(body: list[Line]) -> SolveReport:
    fields: dict[str, Any] = {"name": "", "type": ""}
    for field, pattern in _SUMMARY_FIELDS.items():
        for line in body[:_SUMMARY_LINES]:
            if found := pattern.search(line.text):
                fields[field] = found[1]
                break
    return SolveReport(**fields)


def _first_heading(section: list[Line]) -> Line | None:
    """The first line such as `LOWER LEVEL UPPER` that has anything under it.

    One that ends a section is for the scalars that follow, each of which is a section of its own.
    """
    filled = [line for line in section if line.text]
    return next((line for line in filled[:-1] if heading(line.text)), None)


def _first_line_under_title(body: list[Line]) -> Line | None:
    def continues_title(line: Line) -> bool:
        return line.text.startswith(_CONTINUATION_INDENT) and not heading(line.text)

    return next((line for line in itertools.dropwhile(continues_title, body) if line.text), None)


def _add_scalar(blocks: list[Block], scalar: Block, body: list[Line]) -> None:
    """Append a scalar, and attach the descriptions in `body`. GAMS prints those after a whole run of scalars."""
    first = len(blocks)
    while first and blocks[first - 1].labels in ([()], []) and not blocks[first - 1].text:
        first -= 1
    blocks[first:] = described([*blocks[first:], scalar], body)


def _solution_blocks(solve: SolveReport, kind: str) -> Frames:
    return solve.equations if kind == "EQU" else solve.variables


class _Reader:
    """Takes the sections in their order, and collects the solves and the displays."""

    def __init__(self) -> None:
        self.events: list[SolveReport | Display] = []
        self.unread: list[str] = []
        self._solve: SolveReport | None = None
        """The solve whose blocks are being read."""
        self._solve_position = 0
        """Its place among the events."""
        self._scalar_columns: list[int] | None = None
        """The columns of the heading over the current run of scalars."""

    def read(self, section: list[Line]) -> None:
        try:
            self._read_section(section)
        except Unreadable as fault:
            self.unread.append(str(fault))
        last_text = next((line.text for line in reversed(section) if line.text), "")
        if columns := heading(last_text):
            self._scalar_columns = columns
        elif last_text and not SOLUTION_TITLE.match(last_text):
            self._scalar_columns = None

    def _read_section(self, section: list[Line]) -> None:
        title = section[0]
        body = section[1:]
        solution = SOLUTION_TITLE.match(title.text)
        has_rows = False
        if first_heading := _first_heading(section):
            has_rows = solution is not None and first_heading is _first_line_under_title(body)
            if not has_rows:
                fault = Unreadable(first_heading, "these columns are under no title such as ---- VAR x")
                self.unread.append(str(fault))

        if _SUMMARY_TITLE.match(title.text):
            self._start(_summary(body))
        elif solution:
            self._read_solution_block(title, solution, body, has_rows=has_rows)
        elif display := DISPLAY_TITLE.match(title.text):
            self._read_display(title, display, body)
        else:
            self._read_status(title)
            if _TEXT_DISPLAY.match(title.text):  # scalars may follow the text
                self.events += scalar_displays(body)

    def _start(self, solve: SolveReport) -> SolveReport:
        self._solve = solve
        self._solve_position = len(self.events)
        self.events.append(solve)
        return solve

    def _amend(self, solve: SolveReport) -> None:
        self._solve = solve
        self.events[self._solve_position] = solve

    def _read_status(self, line: Line) -> None:
        if self._solve is None:
            return
        if found := re.match(r"\W+MODEL STATUS\s+(\d+)", line.text):
            self._amend(replace(self._solve, model_status=int(found[1])))
        elif found := re.match(r"\W+OBJECTIVE VALUE\s+(\S+)", line.text):
            cell = read_cell(found[1])
            if cell is None:
                raise Unreadable(line, "the objective is not a number")
            value, margin = cell
            self._amend(replace(self._solve, objective=value, objective_margin=margin))
        elif "REPORT SUMMARY" in line.text:
            self._solve = None

    def _blocks_for(self, kind: str, name: str) -> list[Block]:
        """The list that a new block belongs in.

        Pasted blocks have no summary, so a symbol that comes again starts another solve. A name
        that is cut short by ~ does not, since two symbols can share it.
        """
        if self._solve is not None:
            frames = _solution_blocks(self._solve, kind)
            if name.endswith("~") or key(name) not in map(key, frames):
                return frames.blocks
        return _solution_blocks(self._start(SolveReport("", "")), kind).blocks

    def _read_solution_block(self, title: Line, parts: re.Match[str], body: list[Line], *, has_rows: bool) -> None:
        name = parts["name"]
        blocks = self._blocks_for(parts["kind"], name)
        scalar = None if has_rows else scalar_block(title, name, parts["rest"], self._scalar_columns)
        if scalar is None:
            blocks.append(indexed_block(title, name, parts["rest"].strip(), body))
        else:
            _add_scalar(blocks, scalar, body)

    def _read_display(self, title: Line, parts: re.Match[str], body: list[Line]) -> None:
        is_by_gams = bool(parts["line"])
        scalar = _GAMS_SCALAR if is_by_gams else _OUR_SCALAR
        if scalar.match(parts["rest"]):
            self.events += scalar_displays([title, *body])
        elif parts["kind"] not in ("MODEL", "FILE"):
            display = indexed_display(title, parts["kind"], parts["name"], parts["rest"], body)
            self.events.append(replace(display, sparse=is_by_gams or display.name != "RESULTS"))


def _parse(text: str, name: str) -> Listing:
    reader = _Reader()
    for section in sections(text, name):
        reader.read(section)
    faults = [f"{name} says that {fault}" for fault, pattern in _FAULTS.items() if pattern.search(text)]
    return Listing(name, reader.events, [f"{name}, {fault}" for fault in reader.unread], faults=faults)


def load_listing(path: str | os.PathLike[str]) -> Listing:
    """As `read_listing`, but without the warnings. A GDX file can stand for a listing."""
    if Path(path).is_dir():
        raise DataError(f"{path} is a folder, and no listing. To compare two saved runs: equimod diff BEFORE AFTER")
    if is_gdx(path):
        return gdx_listing(read_gdx(path))
    listing = _parse(read_text(Path(path), lenient=True), os.fspath(path))
    if listing.faults and not listing.events:
        raise DataError(f"{listing.faults[0]}. So it holds no results")
    if not (listing.events or listing.unread):
        raise DataError(f"{path}: there is no solve summary, EQU or VAR block, or DISPLAY in this file")
    return listing


def read_listing(path: str | os.PathLike[str]) -> Listing:
    """The solves and displays of a listing. Each block that cannot be read is in `unread`, and gives a warning."""
    listing = load_listing(path)
    for fault in listing.unread:
        warnings.warn(fault, stacklevel=2)
    return listing
