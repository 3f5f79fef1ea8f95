"""Parse the data of a `table` statement, in aligned columns or under `$ondelim`."""

import bisect
from collections.abc import Iterator
from operator import attrgetter
from typing import NamedTuple

from equimod.errors import some
from equimod.formats.text import key
from equimod.gams.transcriber.parsing.data_entries import LABEL, read_keys, read_value, require_room_for, store
from equimod.gams.transcriber.parsing.scanner import KEYWORDS, Scanner
from equimod.gams.transcriber.preprocessing.words import unquoted
from equimod.gams.transcriber.tree import DeclaredSymbol, Key, Place

_MOST_MISALIGNED = 2
"""The most characters by which a value may be misaligned with the nearest heading."""


def read_table(scanner: Scanner, symbol: DeclaredSymbol, *, merging: bool) -> None:
    if "delim" in scanner.line.switches:
        _DelimitedTable(scanner, symbol, merging=merging).read()
    else:
        _aligned_table(scanner, symbol, merging=merging)


class _Heading(NamedTuple):
    """A column's heading, with the positions in its line of its first and last characters."""

    first: int
    last: int
    keys: list[Key]


def _aligned_table(scanner: Scanner, symbol: DeclaredSymbol, *, merging: bool) -> None:
    """Read a line of headings and then rows. A line that starts with `+` has new headings, for the rows after it."""
    headings: list[_Heading] = []
    while not _table_ends(scanner):
        if scanner.take(r"\+") or not headings:
            headings = _headings(scanner)
            continue
        place = scanner.place
        column_width = next((len(heading.keys[0]) for heading in headings if heading.keys), 1)
        row_width = symbol.dimension - column_width if symbol.domain else None
        for keys, value in _aligned_row(scanner, headings, row_width):
            store(scanner, symbol, keys, value, place, merging=merging)


def _table_ends(scanner: Scanner) -> bool:
    """Whether a semicolon or a new statement comes next. A keyword before a number is only a row's label."""
    if scanner.done or scanner.sees(";"):
        return True
    return scanner.word() in KEYWORDS and bool(scanner.sees(r"\w+\b\s*[(a-z'\"$]"))


def _headings(scanner: Scanner) -> list[_Heading]:
    headings: list[_Heading] = []
    while not headings or not scanner.line_ends():
        first = scanner.column(scanner.ahead())
        keys = read_keys(scanner)
        last = scanner.column(scanner.at - 1)
        headings.append(_Heading(first, last, keys))
    return headings


def _headings_over(headings: list[_Heading], first: int, last: int) -> list[_Heading]:
    """The headings that overlap the positions `first` to `last`, or else the nearest within `_MOST_MISALIGNED`."""
    leftmost = first - _MOST_MISALIGNED
    rightmost = last + _MOST_MISALIGNED
    start = bisect.bisect_left(headings, leftmost, key=attrgetter("last"))
    nearby = headings[start : start + rightmost - leftmost + 1]  # each heading takes at least one position
    for gap in range(_MOST_MISALIGNED + 1):
        found = [each for each in nearby if each.first <= last + gap and first <= each.last + gap]
        if found:
            return found
    return []


def _aligned_row(scanner: Scanner, headings: list[_Heading], width: int | None) -> Iterator[tuple[list[Key], float]]:
    """Yield each value of a row with its keys. `width` is the number of labels that start the row, if it is known."""
    rows = read_keys(scanner, width, before_value=True)
    while not scanner.line_ends():
        place = scanner.place
        first = scanner.column(scanner.ahead())
        value = read_value(scanner)
        last = scanner.column(scanner.at - 1)
        over = _headings_over(headings, first, last)
        if len(over) != 1:
            raise place.error(f"the value {value:g} in column {first + 1} is under {len(over)} headings, and not one")
        columns = over[0].keys
        require_room_for(scanner, len(rows) * len(columns))
        yield [row + column for row in rows for column in columns], value


class _DelimitedTable:
    """A table under `$ondelim`, whose cells are separated by commas or by blanks.

    The first headings are the corner: they stand over the rows' labels, and mean nothing. The values of a row go to
    the other headings in turn. As in GAMS, a run of blanks or tabs parts two cells just as one comma does. That can
    move a value to another column than its author meant, so the first row of each doubtful kind gets a note.
    """

    def __init__(self, scanner: Scanner, symbol: DeclaredSymbol, *, merging: bool) -> None:
        self._scanner = scanner
        self._symbol = symbol
        self._merging = merging
        self._corner_width = symbol.dimension - 1 if symbol.domain else 1
        self._headings: list[str] = []
        self._notes: dict[str, str] = {}
        """The first note of each kind."""

    def read(self) -> None:
        scanner = self._scanner
        place = scanner.place
        header_has_last_comma = self._read_header()
        rows_have_extra_cell = []
        while not (scanner.done or scanner.sees(";")) and "delim" in scanner.line.switches:
            rows_have_extra_cell.append(self._read_row())
        rows_are_wider = any(rows_have_extra_cell) and not header_has_last_comma
        self._note_a_missing_corner(place, rows_are_wider=rows_are_wider)
        scanner.program.remarks += self._notes.values()

    def _read_header(self) -> bool:
        """Read the headings, and say whether a comma follows the last."""
        scanner = self._scanner
        scanner.at = scanner.ahead()
        while True:
            heading = scanner.take(LABEL, same_line=True)
            comma = scanner.take(",", same_line=True)
            if not (heading or comma):
                raise scanner.unexpected("a heading")
            self._headings.append(heading)
            if scanner.line_ends():
                return bool(comma)

    def _read_row(self) -> bool:
        """Read one row, and say whether it ends with an empty cell beyond the last heading."""
        scanner = self._scanner
        place = scanner.place
        labels = []
        separator = ""
        for _ in range(self._corner_width):
            labels.append(scanner.label(scanner.expect(LABEL, "a label")))
            separator = scanner.take("[,.]", same_line=True)

        has_commas = separator == ","
        parted_by_a_blank = None
        count = 0
        for heading in self._headings[self._corner_width :]:
            value = None
            if not scanner.line_ends() and not scanner.sees(",", same_line=True):
                keys = [(*labels, scanner.label(heading or "''"))]
                value = read_value(scanner)
                store(scanner, self._symbol, keys, value, place, merging=self._merging)
                count += 1
            separator = scanner.take(",", same_line=True)
            if separator:
                has_commas = True
            elif parted_by_a_blank is None and not scanner.line_ends():
                parted_by_a_blank = value
        if not scanner.line_ends():
            raise place.error(f"this row of {self._symbol.name} has more values than there are headings")

        if not has_commas:
            self._note_a_short_row(place, count)
        elif parted_by_a_blank is not None:
            self._notes.setdefault(
                "blank",
                f"{place}: the blank after {parted_by_a_blank:g} parts two cells of {self._symbol.name}, as a comma "
                "does, so what follows it goes to the next column. If they are one number, remove the blank",
            )
        return separator == ","

    def _note_a_short_row(self, place: Place, count: int) -> None:
        """Add a note if a row without commas has fewer values (`count`) than there are columns."""
        columns = self._headings[self._corner_width :]
        if 0 < count < len(columns):
            self._notes.setdefault(
                "short",
                f"{place}: this row of {self._symbol.name} has values for {count} of its {len(columns)} columns, and "
                f"they go to the first, {some(columns[:count])}. Tabs and blanks cannot mark an empty cell: "
                "write 0 in it, or part the cells by commas",
            )

    def _note_a_missing_corner(self, place: Place, *, rows_are_wider: bool) -> None:
        """Note a heading in the corner that seems meant for a column.

        It seems so if it is a member of the columns' set and heads no other column. If the columns have no set, the
        only sign is that rows have more cells than the header.
        """
        symbol = self._symbol
        corner = self._headings[: self._corner_width]
        if not corner or not corner[-1]:
            return
        heading = unquoted(corner[-1])
        column_set = symbol.domain[-1] if symbol.domain else None
        if column_set is None or column_set.data is None:
            is_doubtful = rows_are_wider
        else:
            columns = {key(unquoted(each)) for each in self._headings[self._corner_width :]}
            label = self._scanner.program.labels.get(key(heading), "")
            is_doubtful = (label,) in column_set.data and key(heading) not in columns
        if is_doubtful:
            self._notes["corner"] = (
                f"{place}: the heading {heading!r} of {symbol.name} stands over the rows' labels, so it gets no "
                "values, and a row's first value goes to the next heading. If it is a column, put a comma before it"
            )
