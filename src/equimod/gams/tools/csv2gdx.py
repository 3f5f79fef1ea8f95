"""`csv2gdx`: one set or parameter from the columns of a CSV file.

A record's labels are the row's number if `autoRow` is given, then the `index` columns, and last the
heading of its column if there are several `values`. With no `values` the symbol is a set. The labels
of each index also become a set of their own: Dim1, Dim2 and so on.
"""

import csv
import io
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from equimod.errors import DataError, suggestion
from equimod.formats.encodings import decoded
from equimod.formats.gdx.layout import MOST_INDICES
from equimod.formats.gdx.symbols import Gdx, Kind, Labels, Symbol
from equimod.formats.special_values import NA, UNDF
from equimod.gams.tools.cell_values import SPECIAL_WORDS, LabelOrder, finite_number
from equimod.gams.tools.options import ToolOption, ToolSettings

_SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t"}
_DECIMAL_MARKS = {"period": ".", "comma": ","}
_SWAP_MARKS = str.maketrans(",.", ".,")
_WORDS = SPECIAL_WORDS | {"n/a": NA, "undef": UNDF, "true": 1.0, "false": 0.0, "none": 0.0, "null": 0.0}
_OPTIONS = """input output id index value values useheader fieldsep decimalsep colcount storezero
    autorow autocol text valuedim acceptbaduels checkdate trace""".split()
_SPAN = re.compile(r"(?P<first>\d{1,6})(?:(?:\.\.|:|\*)(?P<last>\d{1,6}))?", re.ASCII)


class _Row(NamedTuple):
    line: int
    cells: list[str]


def _cell(cells: list[str], column: int) -> str:
    """The text in a column, or "" if the row is too short."""
    return cells[column] if column < len(cells) else ""


def _choice(settings: ToolSettings, name: str, choices: dict[str, str]) -> str:
    """The value in `choices` for the option `name`. The first choice is the default."""
    word = settings.text(name, next(iter(choices))).lower()
    if word not in choices:
        raise DataError(f"{name}={word} should be one of {', '.join(choices)}")
    return choices[word]


def _columns(text: str, count: int) -> list[int]:
    """The columns, from 0, of a list such as `1,2` or `(3..lastCol)`."""
    listed = text.strip("()").lower().replace("lastcol", str(count))
    columns: list[int] = []
    for part in filter(None, re.split("[,;]", listed)):
        span = _SPAN.fullmatch(part.strip())
        numbers = range(int(span["first"]), int(span["last"] or span["first"]) + 1) if span else range(0)
        if not numbers or numbers[0] < 1 or numbers[-1] > count:
            raise DataError(f"{part!r} is not among its {count} columns. Is fieldSep right?")
        columns += (number - 1 for number in numbers)
    return columns


def _rows(text: str, separator: str) -> Iterator[_Row]:
    """The rows that are not blank, with their line numbers."""
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            if any(cells):
                yield _Row(reader.line_num, cells)
    except csv.Error as error:
        raise DataError(f"line {reader.line_num}: {error}") from None


def _number(text: str, decimal_mark: str) -> float:
    """Parse a cell. Text that is not a number gives UNDF, which a program can load only under $onundf."""
    number = finite_number(text if decimal_mark == "." else text.translate(_SWAP_MARKS))
    return _WORDS.get(text.lower(), UNDF) if number is None else number


class _Converter:
    """Converts the rows of a CSV file to records, with the columns that the options select."""

    def __init__(self, settings: ToolSettings, rows: list[_Row]) -> None:
        self._settings = settings
        self._decimal_mark = _choice(settings, "decimalsep", _DECIMAL_MARKS)
        self._width = settings.number("colcount", len(rows[0].cells))
        has_header = settings.flag("useheader", default=False)
        self._header = rows[0].cells if has_header else []
        self._rows = rows[1:] if has_header else rows
        self._index_columns = _columns(settings.text("index"), self._width)
        self._value_columns = _columns(settings.text("values") or settings.text("value"), self._width)
        self._text_columns = _columns(settings.text("text"), self._width)
        self._row_prefix = settings.text("autorow")
        self._columns_are_an_index = len(self._value_columns) > 1 or settings.flag("valuedim", default=False)
        self._keeps_zeros = settings.flag("storezero", default=False)
        self.order = LabelOrder()

    def _column_labels(self) -> dict[int, Labels]:
        """What each column of values adds to a record's labels: its heading, a numbered name, or nothing."""
        if not self._columns_are_an_index:
            return dict.fromkeys(self._value_columns, ())
        header = [] if "autocol" in self._settings.given else self._header
        prefix = self._settings.text("autocol", "val")
        labels: dict[int, Labels] = {}
        for number, column in enumerate(self._value_columns, 1):
            heading = _cell(header, column) or f"{prefix}{number}"
            labels[column] = (self.order.add(heading),)
        return labels

    def _row_labels(self, row: _Row, number: int) -> Labels:
        labels = [_cell(row.cells, column) for column in self._index_columns]
        if not all(labels):
            raise DataError(f"line {row.line} has a blank among its labels")
        if self._row_prefix:
            labels.insert(0, f"{self._row_prefix}{number}")
        return tuple(map(self.order.add, labels))

    def _row_records(self, row: _Row, labels: Labels, column_labels: dict[int, Labels]) -> dict[Labels, Any]:
        if not self._value_columns:
            return {labels: _cell(row.cells, self._text_columns[0]) if self._text_columns else ""}
        records = {}
        for column, last_labels in column_labels.items():
            if text := _cell(row.cells, column):
                records[labels + last_labels] = _number(text, self._decimal_mark)
        return records

    def _read(self) -> tuple[dict[Labels, Any], list[dict[Labels, str]]]:
        """The symbol's records, and the members of each index."""
        column_labels = self._column_labels()
        row_dimension = len(self._index_columns) + (1 if self._row_prefix else 0)
        members: list[dict[Labels, str]] = [{} for _ in range(row_dimension)]
        records: dict[Labels, Any] = {}
        for number, row in enumerate(self._rows, 1):
            if any(row.cells[self._width :]) and "colcount" not in self._settings.given:
                raise DataError(f"line {row.line} has more columns than the first")
            labels = self._row_labels(row, number)
            for of_index, label in zip(members, labels):
                of_index[(label,)] = ""
            for record_labels, record in self._row_records(row, labels, column_labels).items():
                if record_labels and record_labels in records:
                    raise DataError(f"line {row.line} has {'.'.join(record_labels)} a second time")
                records[record_labels] = record
        if self._columns_are_an_index:
            members.append(dict.fromkeys(column_labels.values(), ""))
        return records, members

    def symbols(self) -> list[Symbol]:
        records, members = self._read()
        is_parameter = bool(self._value_columns)
        may_be_scalar = is_parameter and len(self._rows) == 1
        if not (members or may_be_scalar) or len(members) > MOST_INDICES:
            raise DataError(f"csv2gdx needs index=, with at most {MOST_INDICES} columns, or autoRow=")
        if is_parameter and not self._keeps_zeros:
            records = {labels: value for labels, value in records.items() if value}
        sets = [Symbol(f"Dim{number}", Kind.SET, ("*",), each) for number, each in enumerate(members, 1)]
        kind = Kind.PARAMETER if is_parameter else Kind.SET
        domain = tuple(each.name for each in sets)
        return [Symbol(self._settings.text("id"), kind, domain, records), *sets]


def _require_valid(settings: ToolSettings) -> None:
    for option in settings.given:
        if option not in _OPTIONS:
            advice = suggestion(option, _OPTIONS)
            raise DataError(f"csv2gdx's option {option!r} is not known or not supported. {advice}")
    if not settings.text("id"):
        raise DataError("csv2gdx needs id=, the name of the symbol")


def read_csv(content: bytes, name: str, options: list[ToolOption]) -> Gdx:
    settings = ToolSettings({option.name: option.value for option in options if option.value is not None})
    text = decoded(content, name, lenient=True)
    try:
        _require_valid(settings)
        rows = list(_rows(text, _choice(settings, "fieldsep", _SEPARATORS)))
        if not rows:
            raise DataError("the file is empty")
        converter = _Converter(settings, rows)
        symbols = converter.symbols()
        return Gdx(name, symbols, converter.order.labels)
    except DataError as error:
        raise DataError(f"{name}: {error}") from None
