"""Find a table's header among its first rows, and align the rows below with it."""

from collections.abc import Collection
from dataclasses import dataclass

from equimod.errors import DataError
from equimod.formats.tables.cells import Cell, filled_width
from equimod.formats.tables.sources import Source
from equimod.formats.tables.table import Table, Usage
from equimod.formats.tables.totals import is_called_a_total
from equimod.formats.text import key, looks_like_a_number

_TITLE_LINES = 30
"""How many of the first rows are searched for the header."""


@dataclass(frozen=True)
class Expected:
    """What a header is likely to hold, as keys."""

    headings: Collection[str] = ()
    labels: Collection[str] = ()
    corner: int = 0
    """How many columns of labels there are, if the table is wide."""


def _header_place(top: list[list[Cell]], expected: Expected) -> int:
    """The index of the header among the first rows.

    The first full row with a heading, or mostly of labels. Failing that, the likeliest above the numbers.
    """
    headings, labels = expected.headings, expected.labels
    widths = list(map(filled_width, top))
    usual = max(reversed(widths), key=widths.count)
    rows = [[key(cell.text) for cell in row] for row in top]
    scores = [sum(each in headings or each in labels for each in row) for row in rows]
    for k, row in enumerate(rows):
        if widths[k] < usual:
            continue
        has_heading = any(each in headings and (k == 0 or each not in labels) for each in row)
        is_data = row[0] in labels or any(looks_like_a_number(each) and each not in labels for each in row)
        if has_heading or (scores[k] > widths[k] / 2 and not is_data):
            return k
        if is_data:
            scores = scores[: max(k, 1)]
            break
    best = max(range(len(scores)), key=lambda k: (scores[k], widths[k] >= usual))
    return best if scores[best] else next(k for k, width in enumerate(widths) if width >= min(usual, 2))


def _lacks_its_corner(header: list[Cell], body: list[list[Cell]], expected: Expected) -> bool:
    """Whether it is a wide table's header of labels alone, and some row is longer."""
    texts = [key(cell.text) for cell in header[: filled_width(header)]]
    if not expected.corner or texts[0] not in expected.labels or texts[0] in expected.headings:
        return False
    if not all(text in expected.labels or is_called_a_total(text) for text in texts):
        return False
    return any(filled_width(row) > len(texts) or len(row) > len(header) for row in body)


def _lacks_a_heading_for_row_numbers(header: list[Cell], body: list[list[Cell]]) -> bool:
    """Whether each row starts with a row number that has no heading.

    Text must follow the numbers. Otherwise each row may be longer since a decimal comma has split a number.
    """
    if not body or any(len(row) != len(header) + 1 for row in body):
        return False
    is_numbered = all(row[0].text == str(count) for count, row in enumerate(body, 1))
    has_text = any(row[1].text and not looks_like_a_number(row[1].text) for row in body)
    return is_numbered and has_text and all(row[-1].text for row in body)


def _with_its_corner(header: list[Cell], body: list[list[Cell]], expected: Expected) -> list[Cell]:
    """Pad the header with any missing corner cells. R's write.table, for one, gives its first column no heading."""
    if _lacks_its_corner(header, body, expected):
        missing = expected.corner
    elif _lacks_a_heading_for_row_numbers(header, body):
        missing = 1
    else:
        return header
    corner = [Cell("", header[0].line, k) for k in range(missing)]
    return corner + [cell._replace(column=cell.column + missing) for cell in header]


def _require_headings(source: Source, body: list[list[Cell]], width: int, delimiter: str) -> None:
    for row in body:
        if extra := [cell for cell in row[width:] if cell.text]:
            raise DataError(
                f"{source}, line {extra[0].line}, column {extra[0].column + 1}: {extra[0].text[:40]!r} is under no "
                f"heading. Put quotation marks around a cell that holds {delimiter or ','!r}."
            )


def as_table(source: Source, rows: list[list[Cell]], delimiter: str, expected: Expected, usage: Usage) -> Table:
    """Build a Table from rows of cells, skipping titles above the header and empty columns."""
    if not rows:
        raise DataError(f"{source}: the table is empty")
    first = _header_place(rows[:_TITLE_LINES], expected)
    body = rows[first + 1 :]
    header = _with_its_corner(rows[first], body, expected)
    width = filled_width(header)
    _require_headings(source, body, width, delimiter)
    used = [k for k in range(width) if header[k].text or any(len(row) > k and row[k].text for row in body)]
    if any(len(row) != len(used) for row in (header, *body)):
        header = [header[k] for k in used]
        body = [[row[k] if k < len(row) else Cell("", row[0].line, k) for k in used] for row in body]
    table = Table(source, header, body, delimiter, usage, titles=rows[:first])
    for head in header:
        if head.fault:
            raise table.error(head, head.fault)
    return table
