"""A table's entries by their labels, whatever its layout. The totals in the margins of a SAM are passed over."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from equimod.errors import DataError
from equimod.formats.tables.axes import Axis, UnknownLabel
from equimod.formats.tables.cells import Cell
from equimod.formats.tables.table import Table
from equimod.formats.tables.totals import is_called_a_total, is_the_sum
from equimod.formats.text import key

Entries = dict[tuple[Any, ...], Cell]
"""The cell with the value, by the labels as the model spells them."""


class Entry(NamedTuple):
    labels: Sequence[Cell]
    """One for each axis, in the order of the axes."""
    value: Cell


def _duplicate(table: Table, index: tuple[Any, ...], first: Cell, again: Entry) -> DataError:
    """The error for a duplicate entry. If both values are on one line, it points at the label in the header."""
    by_line = sorted(again.labels, key=lambda cell: cell.line)
    wanted = by_line[0].line if first.line == again.value.line else by_line[-1].line
    place = next(cell for cell in by_line if cell.line == wanted)
    return table.error(place, f"duplicate label {', '.join(map(str, index))!r}: it is also on line {first.line}")


def _by_labels(table: Table, axes: Sequence[Axis], listed: Sequence[Entry]) -> Entries:
    entries: Entries = {}
    for entry in listed:
        index = tuple(axis.label(table, cell) for axis, cell in zip(axes, entry.labels))
        if index in entries:
            raise _duplicate(table, index, entries[index], entry)
        entries[index] = entry.value
    return entries


def _is_a_total(table: Table, axes: Sequence[Axis], listed: Sequence[Entry], along: int, label: str) -> bool:
    """Whether the entries under a label that its axis lacks are the sums along that axis.

    Unless the label says so, at least two of them must be sums of several numbers, or it could be a misspelt label.
    """
    totals: dict[tuple[str, ...], float] = {}
    parts: dict[tuple[str, ...], list[float]] = {}
    for entry in listed:
        if not entry.value.text:
            continue
        unknown = [k for k, axis in enumerate(axes) if not axis.takes([entry.labels[k]])]
        other_labels = tuple(key(cell.text) for k, cell in enumerate(entry.labels) if k != along)
        if not unknown:
            parts.setdefault(other_labels, []).append(table.number(entry.value))
        elif unknown == [along]:
            totals[other_labels] = table.number(entry.value)
    if not totals or not all(is_the_sum(total, parts.get(labels, [])) for labels, total in totals.items()):
        return False
    real_sums = sum(len(parts.get(labels, ())) > 1 for labels in totals)
    return is_called_a_total(label) or real_sums > 1


def _without_totals(table: Table, axes: Sequence[Axis], listed: Sequence[Entry]) -> list[Entry]:
    """Drop the entries of a margin of totals. Each axis may have one such label that is not in its set."""
    with_totals = []
    for along, axis in enumerate(axes):
        cells = (entry.labels[along] for entry in listed)
        unknown_labels = {key(cell.text): cell for cell in cells if not axis.takes([cell])}
        if len(unknown_labels) != 1:
            continue
        (cell,) = unknown_labels.values()
        if _is_a_total(table, axes, listed, along, cell.text):
            table.note(cell, f"{cell.text!r} holds the totals of the others, and is passed over")
            with_totals.append(along)
    return [entry for entry in listed if all(axes[k].takes([entry.labels[k]]) for k in with_totals)]


def collect(table: Table, axes: Sequence[Axis], listed: Sequence[Entry]) -> Entries:
    """The value cells by their labels.

    Raises UnknownLabel for a label that is not in its set, and DataError for one that comes twice.
    """
    try:
        return _by_labels(table, axes, listed)
    except UnknownLabel as unknown:
        try:
            listed = _without_totals(table, axes, listed)
        except DataError:
            raise unknown from None
    return _by_labels(table, axes, listed)
