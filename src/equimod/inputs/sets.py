"""Sets from tables, and sets as the axes of further tables."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from equimod.errors import DataError
from equimod.formats.tables import lists, totals
from equimod.formats.tables.axes import Axis
from equimod.formats.tables.cells import Cell
from equimod.formats.tables.folders import Folders
from equimod.formats.tables.headers import Expected
from equimod.formats.tables.table import Table
from equimod.formats.text import key
from equimod.inputs.readings import Index
from equimod.language.equations import labels


@dataclass(frozen=True)
class KnownSet:
    pyomo_set: Any
    """A reference to keep the set alive, so that its `id` is not reused."""
    axes: list[Axis]
    members: list[Index]


def described(any_set: Any) -> KnownSet:
    """A KnownSet for a set or a list that was not read from a table."""
    members, name = [labels(member) for member in any_set], getattr(any_set, "local_name", "its set")
    parts = zip(*members) if members else [()]
    return KnownSet(any_set, [Axis(name, {key(label): label for label in part}, name) for part in parts], members)


def with_headings(axes: list[Axis], headings: Sequence[str]) -> list[Axis]:
    if not headings:
        return axes
    if len(headings) != len(axes):
        raise TypeError(f"give one heading for each of the {len(axes)} indices, and not {headings!r}")
    return [replace(axis, declared=heading) for axis, heading in zip(axes, headings)]


def as_a_whole_number(label: str) -> str:
    """Strip the ".0" with which a spreadsheet or pandas may write the label 1 as 1.0."""
    return re.sub(r"^(\d+)[.,]0{1,2}$", r"\1", label)


def note_equal_numbers(table: Table, cells: Iterable[Cell], are_merged: bool) -> None:
    """Add a note on labels that are equal as numbers, such as 1, 1.0 and 01. With `are_merged`, 1 and 1.0 are one."""
    first: dict[float, str] = {}
    for cell in (each for each in cells if re.fullmatch(r"\d+(\.\d+)?", as_a_whole_number(each.text), re.ASCII)):
        other = first.setdefault(float(as_a_whole_number(cell.text)), cell.text)
        if other == cell.text:
            continue
        is_one = are_merged and as_a_whole_number(other) == as_a_whole_number(cell.text)
        outcome = "one label" if is_one else "two labels. If they are one, write them alike"
        return table.note(cell, f"{other!r} and {cell.text!r} are read as {outcome}")
    return None


def _list_table(folders: Folders, name: str, columns: Sequence[str]) -> Table:
    """The table that lists a set, normalised to have a header and a row for each member."""
    table = folders.table(name, Expected([key(each) for each in columns or [name]]))
    if table.source.is_records:
        return table.headed(columns or [name])
    own_headings = folders.own_headings(name, table.source)
    table = table.without_row_numbers() if columns else lists.without_row_numbers(table, name, own_headings)
    lacks_its_column = len(columns) == 1 and len(table.header) == 1 and table.find(columns[0]) is None
    is_usual = own_headings is not None and key(table.header[0].text) == own_headings[0]
    if (lacks_its_column or not columns) and not is_usual:
        table = lists.with_a_header(table, (*columns, name)[0], partial(folders.has_as_a_label, table.source))
    return table.widened(table.column(columns[0]) if columns else 0) if len(columns) < 2 else table


def _refuse_totals(folders: Folders, table: Table, places: list[int]) -> None:
    notes = dict(table.usage.notes)
    try:
        totals.refuse_totals(table, places, is_the_users=not folders.is_own(table.source))
    except DataError:
        if not folders.says_no_totals(table.source):
            raise
    if table.usage.notes != notes and folders.says_no_totals(table.source):
        table.usage.notes = notes


def read_set(
    folders: Folders, name: str, columns: Sequence[str], repeats: bool, spelled: Callable[[str], str]
) -> tuple[list[Axis], list[Index]]:
    table = _list_table(folders, name, columns)
    places = [table.column(column) for column in columns] or [0]
    if not table.rows:
        raise DataError(f"{table.source}: the table has a header, but no rows")
    table.take(*places)
    if not table.source.is_records:
        table = lists.members_only(table, name, places, folders.own_headings(name, table.source))
        _refuse_totals(folders, table, places)
    by_key: list[dict[str, Any]] = [{} for _ in places]
    lines: dict[Index, int] = {}
    for row in table.rows:
        texts = [table.label(row[k]) for k in places]
        member = tuple(own.setdefault(key(text), spelled(text)) for own, text in zip(by_key, texts))
        if member in lines and not repeats:
            cause = f"duplicate label {', '.join(member)!r}: it is also on line {lines[member]}"
            raise table.error(row[places[0]], cause)
        lines.setdefault(member, row[places[0]].line)
    for k in places:
        note_equal_numbers(table, (row[k] for row in table.rows), are_merged=False)
    aliases = () if columns else (name,)
    axes = [Axis(table.header[k].text, own, str(table.source), aliases=aliases) for own, k in zip(by_key, places)]
    return axes, list(lines)
