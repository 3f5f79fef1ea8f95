"""Excel ranges as gdxxrw takes them: `Sheet!A1:C9`, `Sheet!A1`, `Sheet!`, `A1..C9`, or a defined name."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from equimod.errors import DataError, suggestion
from equimod.formats.excel.reading import Book, Grid
from equimod.formats.excel.writing import MOST_COLUMNS, MOST_ROWS

_CELL = r"\$?([A-Z]{1,3})\$?([1-9]\d{0,6})"
_BLOCK = re.compile(rf"{_CELL}(?:(?::|\.\.){_CELL})?", re.IGNORECASE | re.ASCII)
_COLUMNS = re.compile(r"\$?([A-Z]{1,3}):\$?([A-Z]{1,3})", re.IGNORECASE | re.ASCII)


@dataclass(frozen=True)
class Range:
    """Rows and columns count from 0. A range that is only a corner has no `bottom` and no `right`."""

    sheet: str
    """The sheet's name, or empty for the first sheet."""
    top: int = 0
    left: int = 0
    bottom: int | None = None
    right: int | None = None

    def title_among(self, titles: Sequence[str]) -> str | None:
        return next((title for title in titles if not self.sheet or title.lower() == self.sheet.lower()), None)

    def grid_in(self, book: Book) -> Grid:
        """The whole sheet that the range is on."""
        title = self.title_among(book.titles)
        if title is None:
            raise DataError(f"there is no sheet {self.sheet!r}. {suggestion(self.sheet, book.titles)}")
        return book.grid(title)

    def contains(self, row: int, column: int) -> bool:
        """Whether a cell is in the range. A range that is only a corner extends to the end of the sheet."""
        if row < self.top or column < self.left:
            return False
        return (self.bottom is None or row <= self.bottom) and (self.right is None or column <= self.right)


def _column(letters: str) -> int:
    number = 0
    for letter in letters.upper():
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1


def cell_name(row: int, column: int) -> str:
    from openpyxl.utils import get_column_letter

    return f"{get_column_letter(column + 1)}{row + 1}"


def _block(sheet: str, cells: str) -> Range | None:
    """The range of `A1`, `A1:C9` or `A:C`. None if it is none of those, or is not on a sheet."""
    if whole_columns := _COLUMNS.fullmatch(cells):
        cells = f"{whole_columns[1]}1:{whole_columns[2]}{MOST_ROWS}"
    corners = _BLOCK.fullmatch(cells)
    if not corners:
        return None
    first_column, first_row, last_column, last_row = corners.groups()
    top, bottom = sorted([int(first_row) - 1, int(last_row or first_row) - 1])
    left, right = sorted([_column(first_column), _column(last_column or first_column)])
    if bottom >= MOST_ROWS or right >= MOST_COLUMNS:
        return None
    return Range(sheet, top, left, bottom, right) if last_row else Range(sheet, top, left)


def parse_range(text: str, names: Mapping[str, str], *, bare_is_sheet: bool = False) -> Range:
    """Parse a range, or one of the defined `names`. With `bare_is_sheet`, any other text without ! is a sheet."""
    sheet, mark, cells = text.strip().rpartition("!")
    if cells.lower() in names:
        return parse_range(names[cells.lower()].lstrip("="), {})
    if bare_is_sheet and not mark:
        sheet = cells
        cells = ""
    if re.fullmatch("'.*'", sheet):
        sheet = sheet[1:-1].replace("''", "'")
    if not cells:
        return Range(sheet)
    if block := _block(sheet, cells):
        return block
    advice = "" if mark else f" For a whole sheet, write {text}!"
    raise DataError(f"{text!r} is not a range such as Sheet!A1:C9, nor a name that the workbook defines.{advice}")
