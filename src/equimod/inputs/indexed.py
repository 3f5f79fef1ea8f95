"""The cells of a table that is indexed by sets, whether it is a CSV file, a sheet or a symbol of a GDX file."""

import itertools
from collections.abc import Collection, Iterator, Sequence

from equimod.errors import DataError, some
from equimod.formats.tables import layouts
from equimod.formats.tables.axes import Axis, all_headings
from equimod.formats.tables.entries import Entries
from equimod.formats.tables.folders import Folders
from equimod.formats.tables.headers import Expected
from equimod.formats.tables.table import Table
from equimod.formats.text import key
from equimod.inputs.readings import Index
from equimod.inputs.settings import Target


def expected_for(axes: Sequence[Axis], *headings: str) -> Expected:
    """The headings and labels to expect in the header of a whole table, which may be wide."""
    known = {label for axis in axes for label in axis.labels or ()}
    return Expected({*map(key, headings), *all_headings(axes)}, known, corner=len(axes) - 1)


def records(folders: Folders, name: str, axes: Sequence[Axis]) -> Table:
    """The table of a GDX symbol, whose indices are matched to the axes by position."""
    return folders.table(name, Expected()).headed([f"index {k}" for k in range(1, len(axes) + 1)])


def indexed_cells(folders: Folders, name: str, column: str | None, axes: Sequence[Axis]) -> tuple[Table, Entries]:
    """The table and its value cells by label: those of `column`, or of the whole table if that is None."""
    if folders.has_records(column or name):  # in a GDX file, each column is a parameter of its own
        table = records(folders, column or name, axes)
        if table.find("value") is None:
            raise DataError(f"{table.source} is a set, and the model reads it as a parameter")
        return table, layouts.long_entries(table, axes, "value")
    if column is None:
        table = folders.table(name, expected_for(axes, "value"))
        return table, layouts.entries(table, axes)
    expected = Expected({key(column), *all_headings(axes)})
    if folders.has_records(name):  # the GDX file has only the set of a table with columns
        table = folders.open([each for each in folders.sources(name) if not each.is_records][-1], expected)
    else:
        table = folders.table(name, expected)
    return table, layouts.column_entries(table, axes, column)


def combinations(members: Sequence[Sequence[Index]]) -> Iterator[Index]:
    """The Cartesian product of the sets' members, as flat tuples of labels."""
    return (sum(parts, ()) for parts in itertools.product(*members))


def indices_named(target: Target, axes: Sequence[Axis], listed: Collection[Index]) -> Iterator[Index]:
    """The indices that a setting such as `d[a,*]` matches. An axis that accepts any label uses those in `listed`."""
    choices = []
    for k, (axis, wanted) in enumerate(zip(axes, target.labels)):
        known = axis.closed(index[k] for index in listed).labels or {}
        choices.append([label for name, label in known.items() if wanted in ("*", name)])
    return itertools.product(*choices)


def require_every_label(table: Table, axes: Sequence[Axis], cells: Entries) -> None:
    for k, axis in enumerate(axes):
        listed = {index[k] for index in cells}
        if missing := [repr(label) for label in (axis.labels or {}).values() if label not in listed]:
            raise DataError(
                f"{table.source}, line {table.header[0].line} and below: no line or column has the label "
                f"{some(missing)} from {axis.origin}"
            )


def lacking(table: Table, axes: Sequence[Axis], what: str, missing: Sequence[Index]) -> DataError:
    names = some(repr(", ".join(map(str, index))) for index in missing)
    origins = some(dict.fromkeys(axis.origin for axis in axes))
    place = f"{table.source}, line {table.header[0].line} and below"
    return DataError(f"{place}: there is no {what} for {names} (labels from {origins})")
