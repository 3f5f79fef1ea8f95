"""The rows of an .xlsx sheet that is a table of data."""

import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from equimod.errors import DataError
from equimod.formats.excel.reading import formulas, may_lack_values, open_xlsx
from equimod.formats.files import read_bytes
from equimod.formats.tables import cells
from equimod.formats.tables.cells import Cell, filled_width
from equimod.formats.text import is_remark

_DEFAULT_TITLE = re.compile(r"(sheet|tabelle|feuil|hoja|planilha|foglio|blad) ?\d*", re.IGNORECASE)


def is_default_title(title: str) -> bool:
    return bool(_DEFAULT_TITLE.fullmatch(title))


def _cell(cell: Any, line: int, column: int, formula: str | None) -> Cell:
    """Convert an openpyxl cell. A whole number shown with leading zeros, such as 007, keeps them in its text."""
    if cell.value is None:
        is_pending = formula is not None and cell.data_type == "n"  # a formula whose value is "" has a type of text
        return Cell(str(formula), line, column, lacks_its_value=True) if is_pending else Cell("", line, column)
    if type(cell.value) not in (int, float):
        return Cell(str(cell.value).strip(), line, column)
    width = len(cell.number_format) if set(cell.number_format) == {"0"} else 0
    return Cell(f"{cell.value:0{width}.15g}", line, column, float(cell.value))


def sheet_rows(path: Path, title: str) -> Iterator[list[Cell]]:
    content = read_bytes(path)
    sheet = open_xlsx(content, str(path), read_only=True, data_only=True)[title]
    sheet.reset_dimensions()  # some programs record them wrongly
    count = 0
    try:
        written = formulas(content, str(path), title) if may_lack_values(content) else {}
        for line, found in enumerate(sheet.iter_rows(), 1):
            row = [_cell(cell, line, k, written.get((line - 1, k))) for k, cell in enumerate(found)]
            del row[filled_width(row) :]
            count += len(row)
            if count > cells.MAX_CELLS:
                raise DataError(f"{path}, sheet {title}: a table can have at most {cells.MAX_CELLS:,} cells")
            yield row
    except DataError:
        raise
    except (zipfile.BadZipFile, SyntaxError, ValueError) as error:
        raise DataError(f"{path}, sheet {title}: the sheet is damaged ({error})") from None


def titles_with_data(path: Path) -> list[str]:
    """The sheets that hold anything but remarks, or else the first."""
    book = open_xlsx(read_bytes(path), str(path), read_only=True)
    titles = [sheet.title for sheet in book.worksheets]
    used = [title for title in titles if any(sheet_rows(path, title))] or titles[:1]
    return [title for title in used if not is_remark(title)] or used
