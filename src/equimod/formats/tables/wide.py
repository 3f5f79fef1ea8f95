"""Read a wide table, as in GAMS: one axis's labels are in the header, and the others' in the first columns."""

import re
from collections.abc import Sequence
from dataclasses import replace

from equimod.formats.tables.axes import Axis, all_headings, axis_named, label_columns, plain_headings
from equimod.formats.tables.entries import Entries, Entry, collect
from equimod.formats.tables.table import Table
from equimod.formats.text import is_remark, key


def _name_of_the_rows(table: Table, axes: Sequence[Axis]) -> str | None:
    """The name of the rows' set, if the corner cell names the rows and then the columns, as `from\\to` does."""
    names = [part.strip() for part in re.split(r"[\\/]", table.header[0].text)]
    is_a_pair = len(names) == 2 and all(axis_named(name, axes) is not None for name in names)
    return names[0] if is_a_pair else None


def _axis_across(table: Table, axes: Sequence[Axis], corner_names_both: bool) -> int:
    """The axis with the most labels in the header. Among equals, the last that the corner does not name."""
    heads = table.keys
    matches = [sum(map(axis.has, heads)) for axis in axes]
    named = {axis_named(head, axes) for head in heads if head}
    across = max(reversed(range(len(axes))), key=lambda k: (matches[k], k not in named))
    last = len(axes) - 1
    # Version 0.1 wrote the corner of sam(v,u) as u, meaning the first index. Such a table keeps that meaning.
    is_as_in_version_1 = heads[:last] == plain_headings(axes)[:last] and not corner_names_both
    if across == last or matches[across] > matches[last] or not is_as_in_version_1:
        return across
    table.note(
        table.header[0],
        f"the rows are read as the first index, {axes[0].declared}. If they are the other, write the corner as "
        f"{axes[last].declared}\\{axes[0].declared}",
    )
    return last


def _require_a_corner(table: Table, axes: Sequence[Axis], across: int) -> None:
    """Raise DataError if a corner cell holds a label, unless it also heads a column or is the name of a set."""
    size = len(axes) - 1
    harmless = {*table.keys[size:], *all_headings(axes)}
    for cell in table.header[:size]:
        if axes[across].has(cell.text) and key(cell.text) not in harmless:
            raise table.error(
                cell,
                f"{cell.text!r} is a label, and stands where the corner cell should. If the header lacks its corner, "
                "start it with an empty cell. If the table has no header, give it one.",
            )


def _possible_label_columns(table: Table, axes: Sequence[Axis], across: int) -> list[int]:
    """The columns that may hold row labels.

    Those whose heading is no label of the axis across, unless the labels plainly stand in the first column.
    """
    size = len(axes) - 1
    if not size:
        return []
    places = [k for k, head in enumerate(table.keys) if not axes[across].has(head)]
    first_down = axes[1] if across == 0 else axes[0]
    starts_with_labels = first_down.takes(row[0] for row in table.rows)
    is_any_named = any(table.keys[k] in all_headings(axes) for k in places)
    if len(places) >= size and (0 in places or is_any_named or not starts_with_labels):
        return places
    _require_a_corner(table, axes, across)
    return list(range(size))


def _entries(table: Table, axes: Sequence[Axis], across: int, candidates: list[int]) -> Entries:
    down = [axis for k, axis in enumerate(axes) if k != across]
    places = label_columns(table, down, candidates) if down else []
    remarks = [k for k, head in enumerate(table.keys) if is_remark(head) and not axes[across].takes([table.header[k]])]
    columns = [k for k in range(len(table.header)) if k not in places and k not in remarks]
    table.take(*places, *columns)
    listed = []
    for row in table.rows:
        before = [row[k] for k in places[:across]]
        after = [row[k] for k in places[across:]]
        listed += [Entry([*before, table.header[k], *after], row[k]) for k in columns]
    return collect(table, axes, listed)


def wide_entries(table: Table, axes: Sequence[Axis]) -> Entries:
    of_rows = _name_of_the_rows(table, axes)
    if of_rows is not None:
        table = replace(table, header=[table.header[0]._replace(text=of_rows), *table.header[1:]])
    last = len(axes) - 1
    if axes[last].labels is None:  # it takes any label, so no heading can show that another axis is across
        return _entries(table, axes, last, list(range(last)))
    across = _axis_across(table, axes, corner_names_both=of_rows is not None)
    return _entries(table, axes, across, _possible_label_columns(table, axes, across))
