"""`gdxxrw BOOK`: read sets and parameters from ranges of a workbook, by the rules of its manual.

The first `rdim` columns of a range label its rows, and the first `cdim` rows label its columns. A
record has the labels of its row and then those of its column. Rows and columns are treated alike,
so the code calls either a *line*.
"""

import bisect
import itertools
import re
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from equimod.errors import DataError, some
from equimod.formats.excel.reading import Book, Fault, Grid, Value
from equimod.formats.gdx.symbols import Gdx, Kind, Labels, Symbol
from equimod.formats.special_values import NA, UNDF, acronym
from equimod.formats.tables.cells import MAX_CELLS
from equimod.gams.tools.cell_values import SPECIAL_WORDS, LabelOrder, cell_text, finite_number
from equimod.gams.tools.index_option import with_index
from equimod.gams.tools.options import Request, ToolOption, ToolSettings, requests
from equimod.gams.tools.ranges import cell_name, parse_range

_NO_MEMBER = ("", "0", "n", "no", "false")
_SET_VALUES = ("auto", "nodata", "yn", "string", "dense", "sparse", "all")

_Place = tuple[int, int]
"""A cell's row and column."""
_Headings = dict[int, Labels]
"""The labels of each row, or of each column."""


@dataclass(frozen=True)
class _Axis:
    """The rows of a range that can have data, or the columns."""

    is_rows: bool
    first: int
    last: int | None
    """None if only the corner of the range is given."""
    label_lines: range
    """The columns that label the rows, or the rows that label the columns."""
    ignored: set[int]

    def place(self, line: int, crossing: int) -> _Place:
        """The (row, column) at which one of its lines crosses a line of the other axis."""
        return (line, crossing) if self.is_rows else (crossing, line)

    def lines_with_labels(self, cells: dict[_Place, Value]) -> list[int]:
        places = cells if self.is_rows else ((column, row) for row, column in cells)
        labelled = {line for line, crossing in places if crossing in self.label_lines and line >= self.first}
        lines = sorted(labelled - self.ignored)
        return lines if self.last is None else lines[: bisect.bisect_right(lines, self.last)]

    def count_between(self, earlier: int, later: int) -> int:
        return sum(line not in self.ignored for line in range(earlier + 1, later))


def _row_number(text: str) -> int:
    return parse_range(f"A{text}", {}).top


def _column_number(text: str) -> int:
    return int(text) - 1 if text.isdecimal() else parse_range(f"{text}1", {}).left


def _listed_lines(text: str, number_of: Callable[[str], int]) -> set[int]:
    """The rows or columns of a list such as `2,5:7`."""
    lines: set[int] = set()
    for span in filter(None, text.split(",")):
        ends = [number_of(end) for end in span.split(":")]
        lines.update(range(ends[0], ends[-1] + 1))
    return lines


def _with_merged_filled(grid: Grid) -> dict[_Place, Value]:
    """The cells, with the content of each merged block repeated all over it."""
    cells = dict(grid.cells)
    for top, left, bottom, right in grid.merged:
        rows = range(top, bottom + 1)
        columns = range(left, right + 1)
        if (top, left) in cells and len(cells) + len(rows) * len(columns) <= MAX_CELLS:
            cells.update(dict.fromkeys(itertools.product(rows, columns), cells[top, left]))
    return cells


class _Table:
    """The range of one request, with its labels and its data."""

    def __init__(self, book: Book, request: Request) -> None:
        self._title = f"{book.name}, {request}"
        self._kind = request.kind
        self._settings = request.settings
        self._area = request.area(book.names)
        self._grid = self._area.grid_in(book)
        self._rdim, self._cdim = request.dimensions()
        merging = self._settings.number("cmerge", 0)  # 1 fills merged labels, and 2 merged data too
        self._label_cells = _with_merged_filled(self._grid) if merging else self._grid.cells
        self._data_cells = self._label_cells if merging > 1 else self._grid.cells

    @property
    def dimension(self) -> int:
        return self._rdim + self._cdim

    def where(self, place: _Place) -> str:
        return f"{self._grid.title}!{cell_name(*place)}"

    def _rows(self) -> _Axis:
        area = self._area
        return _Axis(
            is_rows=True,
            first=area.top + self._cdim,
            last=area.bottom,
            label_lines=range(area.left, area.left + self._rdim),
            ignored=_listed_lines(self._settings.text("ignorerows"), _row_number),
        )

    def _columns(self) -> _Axis:
        area = self._area
        return _Axis(
            is_rows=False,
            first=area.left + self._rdim,
            last=area.right,
            label_lines=range(area.top, area.top + self._cdim),
            ignored=_listed_lines(self._settings.text("ignorecolumns"), _column_number),
        )

    def _content(self, cells: dict[_Place, Value], place: _Place) -> Value | None:
        value = cells.get(place)
        if isinstance(value, Fault) and value.is_formula:
            raise DataError(
                f"the formula in {self.where(place)} has no stored value. "
                "Open the workbook in a spreadsheet program, and save it."
            )
        return value

    def _headings(self, axis: _Axis, order: LabelOrder) -> _Headings:
        """The labels of each line of the axis. Lines without labels are skipped.

        If only the range's corner is given, more than `skipempty` such lines in a row end it. In the first `colmerge`
        columns, a blank label repeats the one above it.
        """
        if not axis.label_lines:
            return {axis.first: ()}
        most_skipped = self._settings.number("skipempty", 1)
        repeating = self._settings.number("colmerge", 0) if axis.is_rows else 0
        headings: _Headings = {}
        previous = axis.first - 1
        for line in axis.lines_with_labels(self._label_cells):
            if axis.last is None and axis.count_between(previous, line) > most_skipped:
                break
            places = [axis.place(line, crossing) for crossing in axis.label_lines]
            labels = [cell_text(self._content(self._label_cells, place)) for place in places]
            for position, above in enumerate(headings.get(previous, ())[:repeating]):
                labels[position] = labels[position] or above
            headings[line] = tuple(order.add(label) if label else "" for label in labels)
            previous = line
        return headings

    def entries(self, order: LabelOrder) -> Iterator[tuple[Labels, Value | None, _Place]]:
        """The labels, the content and the place of each cell under the headings.

        A blank cell counts only for a set, of which the labels alone can make a member.
        """
        column_axis = self._columns()
        columns = self._headings(column_axis, order)
        row_axis = self._rows()
        rows = self._headings(row_axis, order)
        if len(rows) * len(columns) > MAX_CELLS:
            raise DataError(f"a range can have at most {MAX_CELLS:,} cells")
        self._note_bad_labels(row_axis, rows, crossing=columns)
        self._note_bad_labels(column_axis, columns, crossing=rows)
        for row, row_labels in rows.items():
            for column, column_labels in columns.items():
                value = self._content(self._data_cells, (row, column))
                if value is not None or (self._kind != "par" and all(row_labels + column_labels)):
                    yield row_labels + column_labels, value, (row, column)

    def _is_number(self, value: Value) -> bool:
        """Whether a cell would give a parameter a value: it is neither zero nor other text, such as a remark."""
        number = self._nonzero_number(value)
        return number is not None and number is not UNDF

    def _unlabelled_lines(self, axis: _Axis, headings: _Headings, crossing: _Headings) -> list[int]:
        """The lines of the range that have numbers, but are skipped because they have no label.

        If only its corner is given, the range includes the `skipempty` lines after its last label, and any that adjoin
        it. Numbers further on belong to something else on the sheet.
        """
        lines = set()
        for place, value in self._data_cells.items():
            line, crossed = axis.place(*place)  # swapping is its own inverse
            if line >= axis.first and line not in headings and crossed in crossing and self._is_number(value):
                lines.add(line)
        lines -= {*axis.ignored, *axis.lines_with_labels(self._label_cells)}
        last = axis.last
        if last is None:
            last_labelled = max(headings, default=axis.first - 1)
            last = last_labelled
            while last + 1 in lines or last + 1 in axis.ignored:
                last += 1
            last = max(last, last_labelled + self._settings.number("skipempty", 1))
        return sorted(line for line in lines if line <= last)

    def _note_bad_labels(self, axis: _Axis, headings: _Headings, crossing: _Headings) -> None:
        """Warn of the labels that are blank or errors. As in GAMS, the range is read all the same."""
        if not axis.label_lines:
            return
        line_word = "row" if axis.is_rows else "column"
        errors = []
        for line, label_line in itertools.product(headings, axis.label_lines):
            place = axis.place(line, label_line)
            if isinstance(label := self._label_cells.get(place), Fault):
                errors.append(f"{self.where(place)} ({label})")
        if errors:
            warnings.warn(
                f"{self._title}: there is an Excel error in place of a {line_word}'s label at {some(errors)}. "
                f"It is taken as the label, so the {line_word} is left out of any domain that lacks it",
                stacklevel=1,
            )
        unlabelled = self._unlabelled_lines(axis, headings, crossing) if self._kind == "par" else []
        if unlabelled:
            blanks = (self.where(axis.place(line, axis.label_lines[0])) for line in unlabelled)
            warnings.warn(
                f"{self._title}: a {line_word} has numbers but no label at {some(blanks)}, so it is left out",
                stacklevel=1,
            )

    def _number(self, value: Value) -> float:
        """A cell's number. Other text and Excel errors give UNDF, which a program can load only under $onundf."""
        if not isinstance(value, str):
            return UNDF if isinstance(value, Fault) else value
        if value.lower() == self._settings.text("nain").lower():
            return NA
        if (number := finite_number(value)) is not None:
            return number
        is_acronym = self._settings.number("acronyms", 0) and re.fullmatch(r"[A-Za-z]\w*", value, re.ASCII)
        return SPECIAL_WORDS.get(value.lower(), acronym(value) if is_acronym else UNDF)

    def _nonzero_number(self, value: Value | None) -> float | None:
        return None if value is None else self._number(value) or None

    def _any_number(self, value: Value | None) -> float | None:
        return None if value is None else self._number(value) or 0.0  # never -0.0

    def _has_only_labels(self) -> bool:
        """Whether a range with labels on one side ends where its data would start."""
        area = self._area
        if self._rdim:
            return area.right == area.left + self._rdim - 1
        return area.bottom == area.top + self._cdim - 1

    def _set_values(self) -> str:
        """The option `values`, which says what the cells of a set mean, with `auto` resolved."""
        word = self._settings.text("values", "auto").lower()
        if word not in _SET_VALUES:
            raise DataError(f"values={word} should be auto, nodata, yn, string, dense or sparse")
        if word != "auto":
            return word
        if self._rdim and self._cdim:
            return "yn"
        return "nodata" if self._kind == "dset" or self._has_only_labels() else "string"

    def converter(self) -> Callable[[Value | None], Any]:
        """The function from a cell to a parameter's number or a member's text, or to None for no record."""
        if self._kind == "par":
            return self._nonzero_number if self._settings.flag("squeeze", default=True) else self._any_number
        match self._set_values():
            case "nodata":
                return lambda cell: ""
            case "yn":
                return lambda cell: None if cell_text(cell).lower() in _NO_MEMBER else ""
            case "sparse":
                return lambda cell: cell_text(cell) or None
        return cell_text


def _symbol(book: Book, request: Request, order: LabelOrder, allowed_repeats: int) -> Symbol:
    """Read one symbol. Of duplicate records the first is kept, and only a `dset` may have any number of them."""
    if request.kind not in ("par", "set", "dset"):
        raise DataError("only par=, set= and dset= can be read from a workbook")
    table = _Table(book, request)
    convert = table.converter()
    records: dict[Labels, Any] = {}
    repeats = 0
    for labels, cell, place in table.entries(order):
        record = convert(cell)
        if record is None:
            continue
        if not all(labels):
            raise DataError(f"{table.where(place)} has a blank among its labels. For merged cells, give cmerge=1.")
        if labels not in records:
            records[labels] = record
        elif request.kind != "dset":
            repeats += 1
            if repeats > allowed_repeats:
                raise DataError(f"{'.'.join(labels)} comes a second time, at {table.where(place)}")
    kind = Kind.PARAMETER if request.kind == "par" else Kind.SET
    return Symbol(request.name, kind, ("*",) * table.dimension, records)


def read_workbook(content: bytes, name: str, options: list[ToolOption]) -> Gdx:
    may_need_merged = any(option.name in ("cmerge", "index") for option in options)
    book = Book(content, name, merged=may_need_merged)
    settings = ToolSettings({option.name: option.value or "" for option in options})
    allowed_repeats = settings.number("maxdupeerrors", 0)
    order = LabelOrder()
    symbols: dict[str, Symbol] = {}
    for request in requests(with_index(options, lambda: book)):
        try:
            if request.name.lower() in symbols:
                raise DataError("it is asked for twice")
            symbols[request.name.lower()] = _symbol(book, request, order, allowed_repeats)
        except DataError as error:
            raise DataError(f"{name}, {request}: {error}") from None
    return Gdx(name, symbols.values(), order.labels)
