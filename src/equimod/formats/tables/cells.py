"""A cell of a table, with its place in the file."""

from typing import NamedTuple

MAX_CELLS = 20_000_000
"""The limit on the number of cells in one table."""

_EXCEL_ERRORS = "#DIV/0! #N/A #NAME? #NULL! #NUM! #REF! #VALUE! #SPILL! #CALC!".split()


class Cell(NamedTuple):
    text: str
    line: int
    column: int
    """From 0."""
    number: float | None = None
    """Set where a spreadsheet holds the cell as a number."""
    lacks_its_value: bool = False
    """Whether it is a formula with no saved value."""

    @property
    def fault(self) -> str | None:
        """The error message for an Excel error or a formula with no saved value, and None for any other cell."""
        if self.lacks_its_value:
            return f"the formula {self.text[:40]} has no saved value. Open the workbook in a spreadsheet, and save it"
        return f"the cell holds the error {self.text}" if self.text in _EXCEL_ERRORS else None


def filled_width(row: list[Cell]) -> int:
    """The length of a row without its trailing blanks."""
    return next((cell.column + 1 for cell in reversed(row) if cell.text), 0)
