"""`gdxxrw FILE.gdx`: write symbols into ranges of a new or existing workbook, keeping its other content."""

import io
import re
from collections.abc import Iterable, Iterator
from typing import Any

from equimod.errors import DataError
from equimod.formats.excel.reading import Book, Fault, is_xls, open_xlsx
from equimod.formats.excel.writing import MOST_COLUMNS, MOST_ROWS
from equimod.formats.gdx.symbols import SUFFIXES, Gdx, Kind, Labels, Symbol, default_record
from equimod.formats.special_values import special_name
from equimod.formats.text import key
from equimod.gams.tools.cell_values import cell_text
from equimod.gams.tools.index_option import with_index
from equimod.gams.tools.options import Request, ToolOption, ToolSettings, requests
from equimod.gams.tools.ranges import Range

_WORDS = {"EPS": "Eps", "NA": "NA", "+INF": "+Inf", "-INF": "-Inf", "UNDF": "Undf"}
_WORD_OPTIONS = {"EPS": "epsout", "NA": "naout", "+INF": "pinfout", "-INF": "minfout", "UNDF": "undfout"}
"""The options that give other words, or numbers, for the special values."""
_NUMBER = re.compile(r"[+-]?\d+\.?\d*([eE][+-]?\d{1,2})?")
_KINDS = {"par": Kind.PARAMETER, "set": Kind.SET, "dset": Kind.SET, "var": Kind.VARIABLE, "equ": Kind.EQUATION}
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f]")
# Excel's rules for the name of a sheet.
_LONGEST_TITLE = 31
_NOT_IN_TITLES = re.compile(r"[\\/?*:\[\]\x00-\x1f]")

_Contents = dict[Labels, str | float]
"""What the cell of each record is to hold."""


def _put(sheet: Any, row: int, column: int, content: str | float | None) -> None:
    """Write one cell. Text stays text, even if it starts with = or is all digits."""
    if row >= MOST_ROWS or column >= MOST_COLUMNS:
        raise DataError(f"it does not fit on a sheet, which has {MOST_ROWS:,} rows and {MOST_COLUMNS:,} columns")
    cell = sheet.cell(row + 1, column + 1)
    if type(cell).__name__ == "MergedCell":  # only the first cell of a merged block can be written
        return
    if isinstance(content, str):
        cell.value = _NOT_IN_XML.sub(" ", content)
        cell.data_type = "s"
    else:
        cell.value = content


def _opened(content: bytes | None, name: str) -> Any:
    """The workbook to write into. Of an .xls file only the values are kept."""
    import openpyxl

    if content is not None and not is_xls(content):
        return open_xlsx(content, name)
    book = openpyxl.Workbook()
    book.remove(book.worksheets[0])
    if content is None:
        return book
    old = Book(content, name)
    for grid in map(old.grid, old.titles):
        sheet = book.create_sheet(grid.title)
        for (row, column), value in grid.cells.items():
            _put(sheet, row, column, str(value) if isinstance(value, Fault) else value)
    return book


def _sheet(book: Any, area: Range) -> Any:
    """The sheet of a range, which is added if the book lacks it."""
    title = area.title_among(book.sheetnames)
    if title is not None:
        return book[title]
    if len(area.sheet) > _LONGEST_TITLE or _NOT_IN_TITLES.search(area.sheet):
        raise DataError(f"{area.sheet!r} cannot be the name of a sheet")
    return book.create_sheet(area.sheet or "Sheet1")


def _number_content(value: float, settings: ToolSettings) -> str | float:
    """A number's cell: a word for a special value, or for zero under `zeroout`. A numeric word becomes a number."""
    if name := special_name(value):
        word = settings.text(_WORD_OPTIONS[name], _WORDS[name]) if name in _WORDS else name
    elif not value and "zeroout" in settings.given:
        word = settings.text("zeroout")
    else:
        return value
    return float(word) if _NUMBER.fullmatch(word) else word


def _set_contents(symbol: Symbol, settings: ToolSettings, *, is_grid: bool) -> _Contents:
    """The cell for each member of a set: Y, its text or nothing, according to the option `values`."""
    values = settings.text("values", "auto").lower()
    if values == "yn" or (values == "auto" and is_grid):
        return dict.fromkeys(symbol.records, "Y")
    if values == "nodata":
        return dict.fromkeys(symbol.records, "")
    return symbol.records


def _attribute(symbol: Symbol, suffix: str, settings: ToolSettings) -> dict[Labels, float]:
    """The numbers of a variable or an equation. `squeeze` leaves out an indexed one's defaults, but not EPS."""
    if suffix not in SUFFIXES:
        raise DataError(f"it has no .{suffix}")
    is_squeezed = settings.flag("squeeze", default=True)
    numbers = symbol.column(suffix)
    if not (is_squeezed and symbol.dimension):
        return numbers
    default = default_record(symbol.subtype)[SUFFIXES.index(suffix)]
    return {labels: x for labels, x in numbers.items() if x != default or special_name(x) == "EPS"}


def _contents(symbol: Symbol, suffix: str, request: Request, *, is_grid: bool) -> _Contents:
    settings = request.settings
    if symbol.kind != _KINDS[request.kind]:
        raise DataError(f"it is a {symbol.kind}")
    if symbol.kind == Kind.SET:
        return _set_contents(symbol, settings, is_grid=is_grid)
    numbers = symbol.records if symbol.kind == Kind.PARAMETER else _attribute(symbol, suffix or "l", settings)
    return {labels: _number_content(value, settings) for labels, value in numbers.items()}


def _label_keys(values: list[Any]) -> Labels:
    return tuple(key(cell_text(value).strip()) for value in values)


def _numbered(parts: Iterable[Labels], order: dict[str, int], first: int) -> dict[Labels, int]:
    """A row or a column for each of the distinct parts, from `first` on, in the `order` of their labels."""
    ranked = sorted(set(parts), key=lambda labels: [order[label] for label in labels])
    return {labels: line for line, labels in enumerate(ranked, first)}


class _Table:
    """A range to write into. Its first `rdim` columns label the rows, and its first `cdim` rows the columns."""

    def __init__(self, sheet: Any, area: Range, rdim: int, cdim: int) -> None:
        self._sheet = sheet
        self._area = area
        self._rdim = rdim
        self._label_rows = range(area.top, area.top + cdim)
        self._label_columns = range(area.left, area.left + rdim)
        self._first_row = area.top + cdim
        self._first_column = area.left + rdim

    def _used_ends(self) -> tuple[int, int]:
        """The first row and the first column that are past the range, or past all that the sheet has."""
        end_row = self._sheet.max_row
        end_column = self._sheet.max_column
        if self._area.bottom is not None:
            end_row = min(end_row, self._area.bottom + 1)
        if self._area.right is not None:
            end_column = min(end_column, self._area.right + 1)
        return end_row, end_column

    def _value(self, row: int, column: int) -> Any:
        return self._sheet.cell(row + 1, column + 1).value

    def _labelled_rows(self, end: int) -> Iterator[tuple[int, Labels]]:
        """Yield each row whose labels are all filled in, with their keys."""
        for row in range(self._first_row, end) if self._label_columns else [self._first_row]:
            values = [self._value(row, column) for column in self._label_columns]
            if None not in values:
                yield row, _label_keys(values)

    def _labelled_columns(self, end: int) -> Iterator[tuple[int, Labels]]:
        for column in range(self._first_column, end) if self._label_rows else [self._first_column]:
            values = [self._value(row, column) for row in self._label_rows]
            if None not in values:
                yield column, _label_keys(values)

    def merge(self, contents: _Contents, *, clear: bool) -> None:
        """Write under the labels that the sheet has already. With `clear`, a cell without a record is emptied."""
        end_row, end_column = self._used_ends()
        rows = list(self._labelled_rows(end_row))
        columns = list(self._labelled_columns(end_column))
        by_key = {tuple(map(key, labels)): content for labels, content in contents.items()}
        for row, row_keys in rows:
            for column, column_keys in columns:
                keys = row_keys + column_keys
                if clear or keys in by_key:
                    _put(self._sheet, row, column, by_key.get(keys))

    def _clear(self) -> None:
        end_row, end_column = self._used_ends()
        for row in range(self._area.top, end_row):
            for column in range(self._area.left, end_column):
                _put(self._sheet, row, column, None)

    def _put_inside(self, row: int, column: int, content: str | float) -> None:
        if content != "" and self._area.contains(row, column):
            _put(self._sheet, row, column, content)

    def replace(self, contents: _Contents, label_order: list[str]) -> None:
        """Empty the range, and write the labels and the records, as far as they fit into it."""
        self._clear()
        rdim = self._rdim
        order = {label: rank for rank, label in enumerate(label_order)}
        rows = _numbered((labels[:rdim] for labels in contents), order, self._first_row)
        columns = _numbered((labels[rdim:] for labels in contents), order, self._first_column)
        for labels, row in rows.items():
            for column, label in zip(self._label_columns, labels):
                self._put_inside(row, column, label)
        for labels, column in columns.items():
            for row, label in zip(self._label_rows, labels):
                self._put_inside(row, column, label)
        for labels, content in contents.items():
            self._put_inside(rows[labels[:rdim]], columns[labels[rdim:]], content)


def _write_text(sheet: Any, area: Range, gdx: Gdx, request: Request) -> None:
    """`text=` writes the text that it gives, and `textid=` a symbol's name and its own text."""
    _put(sheet, area.top, area.left, request.name)
    if request.kind == "textid":
        _put(sheet, area.top, area.left + 1, gdx.symbol(request.name).text)


def _write_symbol(sheet: Any, area: Range, gdx: Gdx, request: Request) -> None:
    name, _, suffix = request.name.partition(".")
    symbol = gdx.symbol(name)
    rdim, cdim = request.dimensions(symbol.dimension)
    contents = _contents(symbol, suffix.lower(), request, is_grid=bool(rdim and cdim))
    table = _Table(sheet, area, rdim, cdim)
    given = request.settings.given
    if "merge" in given or "clear" in given:
        table.merge(contents, clear="clear" in given)
    else:
        table.replace(contents, gdx.labels)


def _write(book: Any, gdx: Gdx, request: Request) -> None:
    defined_names = {name.lower(): each.attr_text for name, each in book.defined_names.items()}
    area = request.area(defined_names)
    sheet = _sheet(book, area)
    if request.kind in _KINDS:
        _write_symbol(sheet, area, gdx, request)
    else:
        _write_text(sheet, area, gdx, request)


def write_workbook(gdx: Gdx, earlier: bytes | None, name: str, options: list[ToolOption]) -> bytes:
    """The workbook's bytes, always in .xlsx format. `earlier` is the file's existing content, if any."""
    book = _opened(earlier, name)
    for request in requests(with_index(options, lambda: Book(earlier or b"", name))):
        try:
            _write(book, gdx, request)
        except DataError as error:
            raise DataError(f"{name}, {request}: {error}") from None
    if not book.sheetnames:
        book.create_sheet("Sheet1")
    saved = io.BytesIO()
    book.save(saved)
    return saved.getvalue()
