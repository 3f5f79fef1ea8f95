"""Read what a DISPLAY statement prints.

A scalar is one line, `PARAMETER a = 1.000`. A symbol of one index is a list, `x 1.000,    y 2.000`.
One of more indices is a table, with the last index across and the others down.
"""

import itertools
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from equimod.formats.listings.cells import QUOTED, Cell, Line, Unreadable, read_cell, split_labels, unquoted
from equimod.formats.listings.report import Display, Labels

KINDS = "PARAMETER|VARIABLE|EQUATION|SET|MODEL|SCALAR|FILE"
_SCALAR = re.compile(
    rf"(?:-{{4}})?\s+(?:\d+\s+)?(?P<kind>{KINDS})\s+(?P<name>.*?\S)\s+=\s+(?P<value>\S+)\s*(?P<text>.*)"
)
_NO_ENTRIES = re.compile(r"\(\s*(ALL\s+0?\.0*|ALL\s+0|EMPTY)\s*\)")
_LIST_ENTRY = re.compile(rf"(?:{QUOTED}|[^,]|,(?=\S))+")
"""One entry of a list: the text up to an unquoted comma that is followed by a space."""
_COLUMN_LABEL = re.compile(rf"{QUOTED}|\S+(?: \S+)*")
"""A column's label, which may contain single spaces."""
_WORD = re.compile(r"\S+")
_PLANE = "INDEX 1 = "
"""How GAMS starts each plane of a table whose first indices it prints above it."""
_MISALIGNMENT = 3
"""A word that ends at most this far left of the first column is a misplaced value, and no part of the labels."""
_FULL_TITLE = 70
"""A title longer than this many bytes may continue on the next line."""
_CONTINUATION_INDENT = " " * 14

_Entries = dict[Labels, Cell]


def _display(kind: str, name: str, text: str, entries: _Entries) -> Display:
    values = {labels: value for labels, (value, _) in entries.items()}
    margins = {labels: margin for labels, (_, margin) in entries.items()}
    return Display(name, values, text.strip(), kind, margins)


def scalar_displays(lines: Sequence[Line]) -> Iterator[Display]:
    """Yield the scalars of a DISPLAY statement. The first has dashes before it, and the others are indented."""
    for line in lines:
        if scalar := _SCALAR.match(re.sub(r"\s+", " ", line.text)):
            cell = read_cell(scalar["value"])
            if cell is None:
                raise Unreadable(line, f"the value of {scalar['name']} is not a number")
            yield _display(scalar["kind"], scalar["name"], scalar["text"], {(): cell})


def _distinct(first_line: Line, labels: list[Labels], cells: list[Cell]) -> _Entries:
    entries = dict(zip(labels, cells))
    if len(entries) < len(labels):
        raise Unreadable(first_line, "the display that starts here has a label twice")
    return entries


def _list_line(text: str, *, is_set: bool) -> list[tuple[str, Cell]] | None:
    """The stub and the value of each entry on a line, or None if one is not a label and a number."""
    entries = []
    for entry in map(str.strip, _LIST_ENTRY.findall(text)):
        if not entry:
            continue
        words = [entry, "YES"] if is_set else entry.rsplit(None, 1)
        cell = read_cell(words[1]) if len(words) == 2 else None
        if cell is None:
            return None
        entries.append((words[0], cell))
    return entries


def _list(lines: Sequence[Line], *, is_set: bool) -> _Entries:
    """`label value,  label value`, or labels alone for a set. After a blank line, prose may follow."""
    stubs = []
    cells = []
    after_blank = False
    for line in lines:
        entries = _list_line(line.text, is_set=is_set)
        if after_blank and line.text and (is_set or entries is None):
            break
        if entries is None:
            raise Unreadable(line, "an entry is not a label and a number")
        for stub, cell in entries:
            stubs.append(stub)
            cells.append(cell)
        after_blank = not line.text
    return _distinct(lines[0], split_labels(stubs), cells)


def _words(text: str, pattern: re.Pattern[str], encoding: str) -> list[tuple[int, int, str]]:
    """Where each word starts, its right edge, and the word.

    GAMS lines columns up by bytes, so an edge is counted in those of the `encoding`, if there is
    one. A paste may have tabs instead, and then the edge is the number of the field.
    """
    if "\t" in text:
        fields = text.split("\t")
        starts = itertools.accumulate((len(field) + 1 for field in fields), initial=0)
        numbered = enumerate(zip(starts, fields))
        return [(start, number, field.strip()) for number, (start, field) in numbered if field.strip()]
    words = pattern.finditer(text)
    if text.isascii() or not encoding:
        return [(word.start(), word.end(), word[0]) for word in words]
    return [(word.start(), len(text[: word.end()].encode(encoding, "replace")), word[0]) for word in words]


class _Row(NamedTuple):
    plane: Labels
    stub: str
    values: list[tuple[Labels, Cell]]
    """Each value with the labels of its column."""


class _Table:
    """Reads a table line by line. A zero is left blank, so a value belongs to the column whose right edge it shares."""

    def __init__(self, encoding: str) -> None:
        self._encoding = encoding
        self._rows: list[_Row] = []
        self._plane: Labels = ()
        self._columns: dict[int, Labels] = {}
        """The labels of each column, by its right edge."""
        self._cut_labels: Counter[str] = Counter()
        """How often each label that is cut short by ~ has headed a column in this plane."""

    def read(self, lines: Sequence[Line]) -> _Entries:
        previous = ""
        for line in lines:
            text = line.text
            if text.startswith(_PLANE):
                self._start_plane(text)
            elif text[:1].isspace() or re.match(r"\+\s", text):
                self._read_heading(text, is_stacked=previous[:1].isspace())
            elif text:
                words = _words(text, _WORD, self._encoding)
                *_, last_word = words[-1]
                if self._rows and not previous and read_cell(last_word) is None:
                    break  # prose
                self._read_row(line, words)
            previous = text
        if not self._rows:
            raise Unreadable(lines[0], "the table has no values")
        return self._entries(lines[0])

    def _start_plane(self, text: str) -> None:
        _, *labels = re.split(r"INDEX \d+ = ", text)
        self._plane = tuple(label.strip() for label in labels)
        self._cut_labels = Counter()

    def _read_heading(self, text: str, *, is_stacked: bool) -> None:
        """Read column labels. If `is_stacked`, they add an index to those above. A + marks a continued table."""
        without_plus = re.sub(r"^(\s*)\+(?=\s)", r"\1 ", text)
        columns = {}
        for _, edge, word in _words(without_plus, _COLUMN_LABEL, self._encoding):
            label = unquoted(word)
            if word.endswith("~"):  # labels that are cut alike are told apart by a number
                self._cut_labels[word] += 1
                if self._cut_labels[word] > 1:
                    label += str(self._cut_labels[word])
            above = self._columns.get(edge, ()) if is_stacked else ()
            columns[edge] = (*above, label)
        self._columns = columns

    def _read_row(self, line: Line, words: list[tuple[int, int, str]]) -> None:
        least_edge = min(self._columns, default=0)
        if "\t" not in line.text:
            least_edge -= _MISALIGNMENT
        in_columns = [(start, edge, word) for start, edge, word in words[1:] if edge >= least_edge]
        values = []
        for _, edge, word in in_columns:
            cell = read_cell(word)
            if cell and edge in self._columns:
                values.append((self._columns[edge], cell))
        if not values or len(values) < len(in_columns):
            raise Unreadable(line, "a value is not a number at the right edge of a column")
        end_of_stub, _, _ = in_columns[0]
        self._rows.append(_Row(self._plane, line.text[:end_of_stub].rstrip(), values))

    def _entries(self, first_line: Line) -> _Entries:
        labels = []
        cells = []
        for row, row_labels in zip(self._rows, split_labels([row.stub for row in self._rows])):
            for column_labels, cell in row.values:
                labels.append((*row.plane, *row_labels, *column_labels))
                cells.append(cell)
        return _distinct(first_line, labels, cells)


def _table(lines: Sequence[Line]) -> _Entries:
    """Parse a table, trying its columns as aligned by characters, by UTF-8 bytes, and then by GBK bytes."""
    for encoding in "", "utf-8":
        try:
            return _Table(encoding).read(lines)
        except Unreadable:
            continue
    return _Table("gbk").read(lines)


def _under_title(title: Line, lines: Sequence[Line]) -> list[Line]:
    """The lines from the first that is neither blank nor the rest of the title's text."""
    is_full = len(title.text.encode(errors="replace")) > _FULL_TITLE
    if is_full and lines and lines[0].text.startswith(_CONTINUATION_INDENT):
        lines = list(itertools.dropwhile(lambda line: line.text, lines))
    return list(itertools.dropwhile(lambda line: not line.text, lines))


def indexed_display(title: Line, kind: str, name: str, text: str, lines: Sequence[Line]) -> Display:
    body = _under_title(title, lines)
    if not body:
        raise Unreadable(title, f"{name} has no values")
    first = body[0].text
    if _NO_ENTRIES.fullmatch(first.strip()):
        entries = {}
    elif first[0].isspace() or first.startswith(_PLANE):
        entries = _table(body)
    else:
        entries = _list(body, is_set=kind == "SET")
    return _display(kind, name, text, entries)
