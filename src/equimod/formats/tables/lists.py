"""Tables that list the members of a set. They may lack a header, and may have row numbers or flags."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from equimod.errors import nearest
from equimod.formats.tables import flags, layouts
from equimod.formats.tables.axes import Axis, all_headings, label_columns, plain_headings
from equimod.formats.tables.entries import Entry, collect
from equimod.formats.tables.table import Table
from equimod.formats.text import is_remark, key, looks_like_a_number

_USUAL_HEADINGS = re.compile(r"(name|label|id|code|key|index|item|member|element|set|value|uni|dim|from|to)s?\d?")
_ALIKE = 0.7
"""The least similarity (difflib's ratio) of a heading to its table's name, as of `industry` to `industries`."""
_PANDAS_HEADING = "0"
"""What pandas writes above a Series that has no name."""


def _is_a_heading(text: str, name: str) -> bool:
    return not text or bool(_USUAL_HEADINGS.fullmatch(key(text)) or nearest(text, [name], _ALIKE))


def _is_shaped_like(text: str, members: list[str]) -> bool:
    """Whether `text` differs from the members only in its digits, as t1 from t2 and t30, or one year from others."""
    if text == _PANDAS_HEADING:
        return members[:1] == ["1"]
    shapes = {re.sub(r"\d+", "0", key(each)) for each in (text, *members)}
    return bool(members) and len(shapes) == 1 and bool(re.search(r"\d", text))


def _without_a_header(table: Table, names: Sequence[str]) -> Table:
    """Treat the first line as data. Each further column is read as flags if it can be, and otherwise as text."""
    headings = list(names)
    for column in range(len(names), len(table.header)):
        cells = [row[column] for row in (table.header, *table.rows)]
        are_flags = all(flags.is_flag(cell) or table.is_number(cell) for cell in cells)
        headings.append("value" if are_flags else "description")
        if not are_flags:
            table.note(cells[0], "the list has no header, and this column is taken for descriptions, not members")
    return table.with_header_as_data(headings)


def with_a_header(table: Table, name: str, is_a_label: Callable[[str, list[str]], bool]) -> Table:
    """Add a header to a list whose first line is a member, for a set with no parent set to check that against.

    The line is a member if it differs from the others only in its digits, or if `is_a_label` finds it beside them in
    another table.
    """
    first, *others = table.header
    members = [row[0].text for row in table.rows]
    if not others and table.titles and is_a_label(table.titles[-1][0].text, members):
        return table.with_header_as_data([name], titles_too=True)
    if key(first.text) in (key(name), "") or len(others) > 1:
        return table
    if any(_is_a_heading(head.text, name) or is_remark(head.text) for head in others):
        return table
    if _is_shaped_like(first.text, members) or is_a_label(first.text, members):
        return _without_a_header(table, [name])
    has_headed_numbers = others and not table.is_number(others[0]) and any(table.is_number(r[1]) for r in table.rows)
    if not (_is_a_heading(first.text, name) or has_headed_numbers):
        table.note(first, f"{first.text!r} is read as the heading. If it is a member, put a line {name!r} above it")
    return table


def without_row_numbers(table: Table, name: str, own_headings: list[str] | None) -> Table:
    """Drop a first column of row numbers if labels follow it. Otherwise the numbers are the labels.

    `own_headings` are those of the model's own table, if this one replaces it.
    """
    rest = table.without_row_numbers()
    if is_remark(rest.header[0].text):
        return table
    has_text = any(row[0].text and not looks_like_a_number(row[0].text) for row in rest.rows)
    is_only_a_list = own_headings is not None and all(map(is_remark, own_headings[1:]))
    is_of_flags = all(flags.is_flag(row[0]) for row in rest.rows)
    if has_text or nearest(rest.header[0].text, [name], _ALIKE) or (is_only_a_list and not is_of_flags):
        return rest
    return table


def members_only(table: Table, name: str, places: Sequence[int], own_headings: list[str] | None) -> Table:
    """Drop the rows flagged as non-members, if the table's only further column holds flags and not model data."""
    further = flags.further_columns(table, places)
    if len(further) != 1:
        return table
    (column,) = further
    is_headed = flags.is_headed_as_flags(table, column, name)
    is_in_words = flags.says_no_in_words(table, column)
    is_new = own_headings is not None and key(table.header[column].text) not in own_headings
    if is_headed + is_in_words + is_new < 2 or flags.flag_column(table, name, further) is None:
        return table
    table.take(column)
    return replace(table, rows=[row for row in table.rows if flags.says_yes(table, row[column])])


def _subset_with_a_header(table: Table, name: str, axes: Sequence[Axis], is_the_users: bool) -> Table:
    """Add a header if the first line is a member, which it is if its labels are in their sets."""
    first = table.header[: len(axes)]
    known = {key(name), *all_headings(axes)}
    if len(first) < len(axes) or any(key(cell.text) in known for cell in first):
        return table
    closed = [(axis, cell) for axis, cell in zip(axes, first) if axis.labels is not None]
    if closed and all(axis.has(cell.text) for axis, cell in closed) and all(cell.text for cell in first):
        return _without_a_header(table, plain_headings(axes))
    could_be_a_member = any(nearest(cell.text, axis.labels or (), _ALIKE) for axis, cell in closed) or not closed
    if (could_be_a_member or is_the_users) and not any(_is_a_heading(cell.text, name) for cell in first):
        table.note(
            first[0], f"this line is read as the header. If it is one, write it as {','.join(plain_headings(axes))}"
        )
    return table


def _is_a_matrix(table: Table, axes: Sequence[Axis]) -> bool:
    """Whether the header has the labels of one axis, and is not just the first pair of a list."""
    across = [head for head in table.header[len(axes) - 1 :] if not is_remark(head.text)]
    if len(axes) < 2 or len(across) < 2:
        return False
    starts_with_a_label = any(axis.has(table.header[0].text) for axis in axes)
    if starts_with_a_label and len(across) == 2:
        return False
    return any(axis.takes(across) for axis in axes if axis.labels)


def subset_members(table: Table, name: str, axes: Sequence[Axis], is_the_users: bool) -> list[tuple[Any, ...]]:
    """The labels of each row that is a member. With several axes, the table may also be a matrix of flags."""
    if not table.source.is_records:
        table = layouts.without_row_numbers(table, axes, columns_needed=len(axes))
        if _is_a_matrix(table, axes):
            return [index for index, cell in layouts.entries(table, axes).items() if flags.says_yes(table, cell)]
        table = _subset_with_a_header(table, name, axes, is_the_users)
    places = label_columns(table, axes, range(len(table.header)))
    table.take(*places)
    column = flags.flag_column(table, name, flags.further_columns(table, places))
    value = places[0] if column is None else column
    listed = collect(table, axes, [Entry([row[k] for k in places], row[value]) for row in table.rows])
    if column is None:
        return list(listed)
    table.take(column)
    return [index for index, cell in listed.items() if flags.says_yes(table, cell)]
