"""Where tables come from: the CSV files and Excel sheets in a folder."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

from equimod.errors import DataError
from equimod.formats.tables.cells import Cell
from equimod.formats.tables.csv_files import csv_rows
from equimod.formats.tables.worksheets import is_default_title, sheet_rows, titles_with_data
from equimod.formats.text import key

FRAMES = "equimod's DataFrames"
"""The name of a temporary folder that DataFrames were written to."""
_FIGURE = re.compile(r"[-+.,\d]+")
_COMMENT = re.compile("# |#$|```")
_SUFFIXES = (".csv", ".tsv", ".xlsx")


def _holds_data(row: list[Cell]) -> bool:
    """Whether a row is neither blank nor a comment. One like `# 3,1.5`, which ends in a number, is data."""
    texts = [cell.text for cell in row if cell.text]
    if not texts or not _COMMENT.match(row[0].text):
        return bool(texts)
    return len(texts) > 1 and bool(_FIGURE.fullmatch(texts[-1]))


@dataclass(frozen=True)
class Source:
    path: Path
    sheet: str | None = None
    is_records: ClassVar[bool] = False
    """Whether it has a GDX symbol's layout: labels by position, a value last, and no entry for a zero."""

    def __str__(self) -> str:
        if self.path.parent.name == FRAMES:
            return f"the DataFrame {self.path.stem!r}"
        return str(self.path) if self.sheet is None else f"{self.path}, sheet {self.sheet}"

    def read(self) -> tuple[list[list[Cell]], str]:
        """The rows that hold anything, and the delimiter."""
        rows, delimiter = csv_rows(self.path) if self.sheet is None else (sheet_rows(self.path, self.sheet), "")
        return list(filter(_holds_data, rows)), delimiter


def _named_sources(path: Path) -> list[tuple[str, Source]]:
    if path.suffix.lower() != ".xlsx":
        return [(path.stem, Source(path))]
    titles = titles_with_data(path)
    found = [(title, Source(path, title)) for title in titles if title != titles[0] or not is_default_title(title)]
    if key(path.stem) not in (key(name) for name, _ in found):
        found.append((path.stem, Source(path, titles[0])))
    return found


def first_source(path: Path) -> Source:
    """A CSV file, or the first sheet of a workbook that holds anything."""
    return _named_sources(path)[0][1]


def sources_in(folder: Path) -> dict[str, Source]:
    """The tables of a folder by the key of their names. A workbook's first sheet also goes by the file's name."""
    found: dict[str, Source] = {}
    for path in sorted(folder.iterdir()):
        if path.suffix.lower() in _SUFFIXES and path.is_file() and not path.name.startswith((".", "~$")):
            for name, source in _named_sources(path):
                if found.setdefault(key(name.strip()), source) != source:
                    raise DataError(f"the table {name} is given twice: in {found[key(name.strip())]} and in {source}")
    return found
