"""A table: a header and rows, in which every fault can be named by its file, line and column."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

from equimod.errors import DataError, suggestion
from equimod.formats.tables.cells import Cell
from equimod.formats.tables.numbers import decimal_mark, parse_number
from equimod.formats.tables.sources import Source
from equimod.formats.text import is_remark, key

_OVER_ROW_NUMBERS = re.compile(r"|unnamed: \d+(\.\d+)?|\.\.\.\d+")
"""The headings that pandas and R give a column of row numbers, on writing it and after reading it back."""


@dataclass
class Usage:
    """Which of a source's columns were used, over all the times that the model read it."""

    unread: dict[tuple[int, int], Cell] = field(default_factory=dict)
    """The headings of the unread columns, by line and column."""
    taken: set[tuple[int, int]] = field(default_factory=set)
    absent: dict[str, None] = field(default_factory=dict)
    """The columns that the model looked for, and can do without."""
    notes: dict[str, None] = field(default_factory=dict)


@dataclass(frozen=True)
class Table:
    source: Source
    header: list[Cell]
    rows: list[list[Cell]]
    """Each as long as the header."""
    delimiter: str = ","
    usage: Usage = field(default_factory=Usage)
    titles: Sequence[list[Cell]] = ()
    """The rows above the header."""

    @cached_property
    def keys(self) -> list[str]:
        """The headings, normalised by `key` for matching."""
        return [key(head.text) for head in self.header]

    def take(self, *places: int) -> None:
        """Mark these columns as read, and record any other columns of data that are still unread."""
        usage = self.usage
        usage.taken.update((self.header[k].line, self.header[k].column) for k in places)
        for k, head in enumerate(self.header):
            place = head.line, head.column
            if place in usage.taken:
                usage.unread.pop(place, None)
            elif place not in usage.unread and not is_remark(head.text) and any(row[k].text for row in self.rows):
                usage.unread[place] = head

    def note(self, cell: Cell, text: str) -> None:
        self.usage.notes[f"{self.where(cell)}: {text}"] = None

    def where(self, cell: Cell) -> str:
        if self.source.is_records:
            return f"{self.source}, record {cell.line}"
        name = next((head.text for head in self.header if head.column == cell.column and head.line < cell.line), "")
        return f"{self.source}, line {cell.line}, column {cell.column + 1}" + (f" ({name})" if name else "")

    def error(self, cell: Cell, cause: str) -> DataError:
        return DataError(f"{self.where(cell)}: {cause}")

    def find(self, name: str) -> int | None:
        places = [k for k, head in enumerate(self.keys) if head == key(name)]
        if len(places) > 1:
            raise self.error(self.header[places[1]], f"the column {name!r} appears twice")
        return places[0] if places else None

    def column(self, name: str) -> int:
        if (place := self.find(name)) is None:
            names = [head.text for head in self.header]
            raise DataError(
                f"{self.source}, line {self.header[0].line}: there is no column {name!r}. {suggestion(name, names)}"
            )
        return place

    @cached_property
    def _texts(self) -> list[list[str]]:
        """By column: the cells that may show a decimal mark."""
        return [[cell.text for cell in column if cell.number is None] for column in zip(*self.rows)]

    @cached_property
    def _mark_of_the_table(self) -> str | None:
        """The decimal mark: empty if the numbers show none, None if both. The first of several columns is skipped."""
        return decimal_mark(itertools.chain(*(self._texts[1:] or self._texts)), default="")

    @cached_property
    def _marks_of_the_columns(self) -> dict[int, str | None]:
        return {head.column: decimal_mark(texts, default="") for head, texts in zip(self.header, self._texts)}

    def _decimal_mark(self, cell: Cell, used: str) -> str | None:
        """The decimal mark for a number such as 1,234, where `used` may mark decimals or thousands. None if unknown.

        Without other evidence, 1.234 has a decimal point, except in a semicolon-separated file. There, a point counts
        as the decimal mark only if the number's own column shows it.
        """
        has_semicolons = self.delimiter == ";"
        mark = self._mark_of_the_table
        if has_semicolons and mark == ".":
            mark = self._marks_of_the_columns.get(cell.column, mark)
        if mark != "":
            return mark
        return "." if used == "." and not has_semicolons else None

    def number(self, cell: Cell) -> float:
        if cell.number is not None:
            return cell.number
        try:
            return parse_number(cell.text, partial(self._decimal_mark, cell))
        except ValueError as error:
            raise self.error(cell, cell.fault or str(error)) from None

    def is_number(self, cell: Cell) -> bool:
        try:
            self.number(cell)
        except DataError:
            return False
        return True

    def starts_with_an_entry(self) -> bool:
        """Whether the header ends in a number that is neither a year nor the 0 that pandas writes above a Series."""
        last = self.header[-1]
        return self.is_number(last) and not re.fullmatch(r"0|(19|20|21)\d\d", last.text)

    def label(self, cell: Cell) -> str:
        if not cell.text:
            raise self.error(cell, "the cell is empty, and needs a label")
        if cell.text[0] in "#=" and cell.fault:
            raise self.error(cell, cell.fault)
        return cell.text

    def without_row_numbers(self) -> "Table":
        """The table without any leading columns of whole numbers under no heading, as pandas and R write by default."""
        if len(self.header) < 2 or not _OVER_ROW_NUMBERS.fullmatch(key(self.header[0].text)):
            return self
        if not all(row[0].text.isdigit() for row in self.rows):
            return self
        self.take(0)
        return replace(self, header=self.header[1:], rows=[row[1:] for row in self.rows]).without_row_numbers()

    def with_header_as_data(self, headings: Sequence[str], titles_too: bool = False) -> "Table":
        """The table with its header line moved into the data, and `headings` as the new header."""
        header = [Cell(text, 0, head.column) for text, head in zip(headings, self.header)]
        above = [row[: len(header)] for row in self.titles] if titles_too else []
        return replace(self, header=header, rows=[*above, self.header, *self.rows])

    def headed(self, names: Sequence[str]) -> "Table":
        """A GDX symbol's table, with these names for its indices."""
        if len(names) != len(self.header) - 1:
            raise DataError(
                f"{self.source} has {len(self.header) - 1} indices, and the model reads it with {len(names)}"
            )
        return replace(self, header=[*(Cell(name, 0, k) for k, name in enumerate(names)), self.header[-1]])

    def lengthened(self) -> "Table":
        """A table of one row as a column of names and a column of values."""
        self.take(*range(len(self.header)))
        header = [Cell(text, self.header[0].line, -1) for text in ("name", "value")]
        return replace(self, header=header, rows=[list(pair) for pair in zip(self.header, self.rows[0])])

    def widened(self, by: int) -> "Table":
        """A long table of (label, name, value) with a column for each name. Any other table as it is."""
        value = self.find("value") if len(self.header) == 3 else None
        has_repeats = len({key(row[by].text) for row in self.rows}) < len(self.rows)
        if value is None or value == by or not has_repeats:
            return self
        (name,) = {0, 1, 2} - {by, value}
        self.take(by, name, value)
        heads = {key(self.label(row[name])): row[name] for row in reversed(self.rows)}
        labels: dict[str, Cell] = {}
        values: dict[tuple[str, str], Cell] = {}
        for row in self.rows:
            label = labels.setdefault(key(row[by].text), row[by])
            place = key(label.text), key(row[name].text)
            if place in values:
                raise self.error(row[name], f"{label.text!r} has a duplicate {row[name].text!r}")
            values[place] = row[value]
        rows = [
            [label, *(values.get((own, head), Cell("", label.line, value)) for head in heads)]
            for own, label in labels.items()
        ]
        return replace(self, header=[self.header[by], *heads.values()], rows=rows)
