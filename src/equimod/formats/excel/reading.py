"""The cells of an Excel workbook, .xlsx or .xls, by sheet, row and column."""

import contextlib
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from equimod.errors import DataError
from equimod.formats.files import MAX_BYTES
from equimod.formats.tables.cells import MAX_CELLS

_XLS_MARK = b"\xd0\xcf\x11\xe0"
"""The first bytes of an .xls file."""
_NO_STORED_VALUE = re.compile(
    rb"(?:</(?:\w+:)?f>|<(?:\w+:)?f [^>]*/>)"  # the end of a formula in a sheet's XML,
    rb"\s*(?:<(?:\w+:)?v ?/>|<v></v>|</(?:\w+:)?c>)"  # and then an empty value or the end of the cell
)
_MOST_UNPACKED_BYTES = 2 * MAX_BYTES


@dataclass(frozen=True)
class Fault:
    """A cell that is not blank, and has no value: an error such as #DIV/0!, or a formula that was never worked out."""

    text: str
    is_formula: bool = False

    def __str__(self) -> str:
        return self.text


Value = str | float | Fault
Block = tuple[int, int, int, int]
"""The first row, first column, last row and last column, from 0."""


@dataclass(frozen=True)
class Grid:
    """One sheet. A blank cell is not in it."""

    title: str
    cells: dict[tuple[int, int], Value]
    merged: list[Block] = field(default_factory=list)


def is_xls(content: bytes) -> bool:
    return content.startswith(_XLS_MARK)


@contextlib.contextmanager
def _reading(name: str) -> Iterator[None]:
    """Give one DataError for a damaged file, for which the libraries raise errors of many classes.

    Their warnings are about styles, which are not read, and are dropped.
    """
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except DataError:
        raise
    except Exception as error:
        raise DataError(f"{name}: this is not an Excel workbook that can be read ({error})") from None


def open_xlsx(content: bytes, name: str, **options: Any) -> Any:
    import openpyxl

    with _reading(name):
        unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist())
        if unpacked > _MOST_UNPACKED_BYTES:
            raise DataError(f"{name}: unpacked, the workbook is over the limit of {_MOST_UNPACKED_BYTES / 1e6:,.0f} MB")
        return openpyxl.load_workbook(io.BytesIO(content), **options)


def _xlsx_value(cell: Any) -> Value | None:
    """A cell's value, or None for blank text. A date becomes the number that Excel stores for it."""
    from openpyxl.utils.datetime import to_excel

    value = cell.value
    if cell.data_type == "e":
        return Fault(str(value))
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
        return float(to_excel(value))  # type: ignore[no-untyped-call]
    if isinstance(value, int | float):
        return float(value)
    return str(value).strip() or None


def _cells(sheet: Any, name: str) -> Iterator[Any]:
    """The cells that an .xlsx sheet stores. Those that openpyxl adds to fill a row have no `row`."""
    if hasattr(sheet, "reset_dimensions"):
        sheet.reset_dimensions()  # some programs record them wrongly
    count = 0
    for row in sheet.iter_rows():
        count += len(row)
        if count > MAX_CELLS:
            raise DataError(f"{name}, sheet {sheet.title}: a sheet can have at most {MAX_CELLS:,} cells")
        yield from (cell for cell in row if hasattr(cell, "row"))


def may_lack_values(content: bytes) -> bool:
    """Whether a quick scan finds formulas with no saved value, as pandas and openpyxl write them."""
    archive = zipfile.ZipFile(io.BytesIO(content))
    return any(_NO_STORED_VALUE.search(archive.read(part)) for part in archive.namelist() if "worksheets/" in part)


def formulas(content: bytes, name: str, title: str) -> dict[tuple[int, int], str]:
    """The formulas of one sheet, by row and column from 0."""
    sheet = open_xlsx(content, name, read_only=True)[title]
    return {
        (cell.row - 1, cell.column - 1): "=" + str(getattr(cell.value, "text", cell.value)).removeprefix("=")
        for cell in _cells(sheet, name)
        if cell.data_type == "f"
    }


class _Xlsx:
    def __init__(self, content: bytes, name: str, merged: bool) -> None:
        self._content = content
        self._name = name
        self._merged = merged
        self._book = open_xlsx(content, name, read_only=not merged, data_only=True)
        self.titles = [sheet.title for sheet in self._book.worksheets]
        scopes = [*self._book.worksheets, self._book]
        self.names = {name.lower(): each.attr_text for scope in scopes for name, each in scope.defined_names.items()}

    def grid(self, title: str) -> Grid:
        """Read a sheet. A formula with no saved value looks like an empty number, so such cells are checked."""
        sheet = self._book[title]
        cells: dict[tuple[int, int], Value] = {}
        empty_numbers = set()
        for cell in _cells(sheet, self._name):
            place = cell.row - 1, cell.column - 1
            if cell.value is None:
                if cell.data_type == "n":
                    empty_numbers.add(place)
            elif (value := _xlsx_value(cell)) is not None:
                cells[place] = value
        if empty_numbers and may_lack_values(self._content):
            for place, formula in formulas(self._content, self._name, title).items():
                if place in empty_numbers:
                    cells[place] = Fault(formula, is_formula=True)
        blocks = sheet.merged_cells.ranges if self._merged else ()
        merged = [(b.min_row - 1, b.min_col - 1, b.max_row - 1, b.max_col - 1) for b in blocks]
        return Grid(title, cells, merged)


class _Xls:
    def __init__(self, content: bytes, name: str, merged: bool) -> None:
        import xlrd

        self._book = xlrd.open_workbook(
            file_contents=content, formatting_info=merged, ragged_rows=True, logfile=io.StringIO()
        )
        self.titles = self._book.sheet_names()
        self.names = {each.name.lower(): str(getattr(each.result, "text", "")) for each in self._book.name_obj_list}

    def grid(self, title: str) -> Grid:
        import xlrd

        sheet = self._book.sheet_by_name(title)
        cells: dict[tuple[int, int], Value] = {}
        for row in range(sheet.nrows):
            for column, cell in enumerate(sheet.row(row)):
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    cells[row, column] = Fault(xlrd.error_text_from_code.get(int(cell.value), "#ERROR"))
                elif cell.ctype == xlrd.XL_CELL_BOOLEAN:
                    cells[row, column] = "TRUE" if cell.value else "FALSE"
                elif not isinstance(cell.value, str):
                    cells[row, column] = float(cell.value)
                elif text := cell.value.strip():
                    cells[row, column] = text
        merged = [(top, left, bottom - 1, right - 1) for top, bottom, left, right in sheet.merged_cells]
        return Grid(title, cells, merged)


class Book:
    """A workbook, whose sheets are read when they are asked for.

    The format goes by the content, not by the name. Merged cells are known only if `merged`, which is slower.
    """

    def __init__(self, content: bytes, name: str, merged: bool = False) -> None:
        self.name = name
        reader = _Xls if is_xls(content) else _Xlsx
        with _reading(name):
            self._reader = reader(content, name, merged)
        self.titles: list[str] = self._reader.titles
        self.names: dict[str, str] = self._reader.names
        """The range of each defined name, by the name in lower case."""
        self._grids: dict[str, Grid] = {}

    def grid(self, title: str) -> Grid:
        if title not in self._grids:
            with _reading(self.name):
                self._grids[title] = self._reader.grid(title)
        return self._grids[title]
