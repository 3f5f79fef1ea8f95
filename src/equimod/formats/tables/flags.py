"""A column that says, by yes and no or 1 and 0, which rows of a list are members."""

import re
from collections.abc import Sequence

from equimod.errors import DataError
from equimod.formats.tables.cells import Cell
from equimod.formats.tables.table import Table
from equimod.formats.text import is_remark, key

_HEADINGS = re.compile(r"value|members?|included?|active|selected|flag|used?|in")
_YES = frozenset("yes y true t x ja oui sí si wahr vrai ✓".split())
_NO = frozenset("no n false f na nein non falsch faux".split())


def is_flag(cell: Cell) -> bool:
    """Whether a cell is a word for yes or no, 1, 0 or blank (which means no)."""
    text = key(cell.text)
    return text in _YES or text in _NO or bool(re.fullmatch(r"([01]([.,]0*)?)?", text))


def says_no_in_words(table: Table, column: int) -> bool:
    return any(key(row[column].text) in _NO for row in table.rows)


def says_yes(table: Table, cell: Cell) -> bool:
    """Whether a flag means yes. As in GAMS, any nonzero number does."""
    text = key(cell.text)
    if not text or text in _NO:
        return False
    if text in _YES:
        return True
    try:
        return bool(table.number(cell))
    except DataError:
        raise table.error(cell, cell.fault or f"{cell.text[:40]!r} should be yes, no, 1 or 0") from None


def is_headed_as_flags(table: Table, column: int, name: str) -> bool:
    """Whether the column's heading is the set's name, or a word such as `member`."""
    head = key(table.header[column].text)
    return head == key(name) or bool(_HEADINGS.fullmatch(head))


def further_columns(table: Table, places: Sequence[int]) -> list[int]:
    """The non-empty columns other than the labels (`places`) and remarks."""
    others = (k for k, head in enumerate(table.header) if k not in places and not is_remark(head.text))
    return [k for k in others if any(row[k].text for row in table.rows)]


def flag_column(table: Table, name: str, candidates: Sequence[int]) -> int | None:
    """The column of membership flags: one headed as such, or else the only one with nothing but flags, or None."""
    with_flags = [k for k in candidates if any(row[k].text and is_flag(row[k]) for row in table.rows)]
    headed = [k for k in with_flags if is_headed_as_flags(table, k, name)]
    if headed:
        return next((k for k in headed if key(table.header[k].text) == key(name)), headed[0])
    all_flags = [k for k in with_flags if all(is_flag(row[k]) for row in table.rows)]
    if not all_flags:
        return None
    head = table.header[all_flags[-1]]
    if len(all_flags) > 1:
        raise table.error(head, f"several columns say yes or no. Head the right one {name!r}.")
    table.note(head, f"the column {head.text!r} is read as saying which rows are members")
    return all_flags[0]
