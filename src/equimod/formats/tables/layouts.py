"""Tell which layout a table of numbers has, and read a long one, which has a row for each entry."""

from collections.abc import Sequence

from equimod.formats.tables.axes import Axis, all_headings, axis_named, label_columns, plain_headings
from equimod.formats.tables.entries import Entries, Entry, collect
from equimod.formats.tables.table import Table
from equimod.formats.tables.wide import wide_entries
from equimod.formats.text import is_remark, key


def _is_a_label(text: str, axes: Sequence[Axis]) -> bool:
    return any(axis.has(text) for axis in axes)


def without_row_numbers(table: Table, axes: Sequence[Axis], columns_needed: int | None) -> Table:
    """Drop a first column of whole numbers under a blank heading, if they are row numbers and not labels (years).

    They are row numbers if the other columns are enough without them, or if no axis has such labels.
    `columns_needed` is how many columns a long table has, if that is known.
    """
    rest = table.without_row_numbers()
    if rest is table or any(key(axis.column) == table.keys[0] for axis in axes):
        return table
    heads = [head for head in rest.keys if not is_remark(head)]
    named = {axis_named(head, axes) for head in heads} - {None}
    if any(_is_a_label(head, axes) for head in heads):
        is_enough = len(named) >= max(len(axes) - 1, 1)
    else:
        is_enough = len(named) >= len(axes) or len(heads) == columns_needed
    could_be_labels = any(axis.takes(row[0] for row in table.rows) for axis in axes)
    return rest if is_enough or not could_be_labels else table


def _with_a_header(table: Table, axes: Sequence[Axis]) -> Table:
    """Add a header to a long table whose first line is data: a label of each axis, and then a number."""
    *labels, value = table.header
    if len(labels) != len(axes) or not table.is_number(value) or _is_a_label(value.text, axes):
        return table
    if not all_headings(axes).isdisjoint(table.keys[:-1]):
        return table
    has_labels = all(cell.text and axis.takes([cell]) for axis, cell in zip(axes, labels))
    if has_labels and any(axis.labels is not None for axis in axes):
        return table.with_header_as_data([*plain_headings(axes), "value"])
    if has_labels or table.starts_with_an_entry():
        table.note(labels[0], "this line is read as the header. If it is data, check its labels, and add a header")
    return table


def long_entries(table: Table, axes: Sequence[Axis], column: str | None) -> Entries:
    """The entries of a long table.

    The values are in `column`. Without one, they are under `value`, or in the one column that holds no labels.
    """
    every = range(len(table.header))
    value = table.find("value") if column is None else table.column(column)
    places = label_columns(table, axes, [k for k in every if k != value])
    if value is None:
        left = [k for k in every if k not in places and not is_remark(table.keys[k])]
        value = left[0] if len(left) == 1 else table.column("value")
    table.take(*places, value)
    return collect(table, axes, [Entry([row[k] for k in places], row[value]) for row in table.rows])


def column_entries(table: Table, axes: Sequence[Axis], column: str) -> Entries:
    """One parameter of a table that has a column for each, or that lists them as (label, name, value)."""
    table = without_row_numbers(table, axes, columns_needed=None)
    if len(axes) == 1 and table.find(column) is None:
        table = table.widened(by=table.find(axes[0].column) or 0)
    return long_entries(table, axes, column)


def _is_wide(table: Table, axes: Sequence[Axis]) -> bool:
    """Whether the header holds labels. A column `value`, after one for each axis, is the sign of a long table."""
    heads = table.keys
    meaningful = [head for head in heads if not is_remark(head) or _is_a_label(head, axes)]
    looks_long = "value" in heads and len(axes) + 1 in (len(heads), len(meaningful))
    if not looks_long:
        takes_any_label = len(axes) > 1 and axes[-1].labels is None
        return takes_any_label or any(_is_a_label(head, axes) for head in heads)
    is_all_named = len(all_headings(axes).intersection(heads)) >= len(axes)
    return _is_a_label("value", axes) and not is_all_named


def entries(table: Table, axes: Sequence[Axis]) -> Entries:
    """The entries of a table that holds one parameter, in long or wide layout."""
    table = without_row_numbers(table, axes, columns_needed=len(axes) + 1)
    table = _with_a_header(table, axes)
    if _is_wide(table, axes):
        return wide_entries(table, axes)
    return long_entries(table, axes, None)
