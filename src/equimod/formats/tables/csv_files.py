"""The rows of a CSV file, whatever separates its cells."""

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from equimod.errors import DataError
from equimod.formats.files import read_text, require_version
from equimod.formats.tables import cells
from equimod.formats.tables.cells import Cell

_DELIMITERS = "\t;,|"
_SAMPLE_LINES = 200


def _delimiter(text: str) -> str:
    """The delimiter that splits the most of the first lines into the same number of cells. The default is a comma."""
    lines = [found[0] for found in itertools.islice(re.finditer(r".*\S.*\n?", text), _SAMPLE_LINES)]

    def agreement(delimiter: str) -> int:
        widths = Counter(len(row) for row in csv.reader(lines, delimiter=delimiter, skipinitialspace=True))
        return max((count for width, count in widths.items() if width > 1), default=0)

    best = max(_DELIMITERS, key=agreement)
    return best if agreement(best) else ","


def _require_within_the_limit(path: Path, text: str, delimiter: str) -> None:
    """Raise DataError for too many cells. They are counted in the text, since parsing that many takes a minute."""
    if text.count(delimiter) + text.count("\n") < cells.MAX_CELLS:
        return
    unquoted = re.sub(r'"[^"]*"', "x", text) if '"' in text else text
    lines = re.sub(r"\n{2,}", "\n", unquoted).strip("\n").count("\n") + 1
    if (count := unquoted.count(delimiter) + lines) > cells.MAX_CELLS:
        raise DataError(f"{path}: a table can have at most {cells.MAX_CELLS:,} cells, and this has {count:,}")


def without_apostrophe(text: str) -> str:
    """An apostrophe keeps a spreadsheet from taking text for a formula."""
    return text[1:] if text[:2] in ("'=", "'+", "'-", "'@") else text


def _plain(cell: str) -> str:
    return without_apostrophe(cell.strip().strip("\u200b"))


def _rows(path: Path, text: str, delimiter: str) -> Iterator[list[Cell]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            if reader.line_num > line and row[-1].endswith("\n") and text.count('"') % 2:
                raise DataError(f"{path}, line {line}: a quotation mark is opened and never closed")
            yield [Cell(_plain(cell), line, column) for column, cell in enumerate(row)]
            line = reader.line_num + 1
    except csv.Error as error:
        raise DataError(f"{path}, line {line}: {error}") from None


def csv_rows(path: Path) -> tuple[Iterator[list[Cell]], str]:
    """The rows, and the delimiter."""
    text = read_text(path)
    if versioned := re.match(r'"?# format_version (\d{1,9})', text):
        require_version(path, int(versioned[1]))
    declared = re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.IGNORECASE)
    text = text[declared.end() - 1 :] if declared else text
    try:
        delimiter = declared[1] if declared else _delimiter(text)
    except csv.Error as error:
        raise DataError(f"{path}: {error}") from None
    _require_within_the_limit(path, text, delimiter)
    return _rows(path, text, delimiter), delimiter
