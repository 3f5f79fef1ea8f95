"""The dimensions of a table, and which of its columns holds the labels of each."""

import copy
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from equimod.errors import DataError, suggestion
from equimod.formats.tables.cells import Cell
from equimod.formats.tables.table import Table
from equimod.formats.text import key


class UnknownLabel(DataError):
    """A table has a label that is not in its set."""


class Spellings:
    """One spelling for each label: that of the model's code if it names it, and otherwise the first that is read."""

    def __init__(self, named: Iterable[str]) -> None:
        self._unseen = {key(label): label for label in named}
        self._seen: dict[str, str] = {}

    def __call__(self, text: str) -> str:
        return self._seen.setdefault(key(text), self._unseen.pop(key(text), text))

    def copy(self) -> "Spellings":
        return copy.deepcopy(self)

    def missing(self) -> list[str]:
        return [
            f"the model refers to the label {label!r}, which no table has, so its numbers are zero. "
            + suggestion(label, self._seen.values())
            for label in self._unseen.values()
        ]


@dataclass(frozen=True)
class Axis:
    """One dimension of a table."""

    column: str
    """The heading that its labels usually stand under."""
    labels: dict[str, Any] | None
    """The labels of its set, by key. None if any label is accepted."""
    origin: str = ""
    spelled: Callable[[str], str] = str
    aliases: tuple[str, ...] = ()
    """The other names of its set. The first is that of the set's own table, if it has one."""
    declared: str = ""
    """The name that the model gives this dimension of this table, as v in `sam(u,v)`."""

    @property
    def names(self) -> set[str]:
        return {key(name) for name in (self.column, self.declared, *self.aliases) if name}

    def closed(self, labels: Iterable[Any]) -> "Axis":
        """This axis restricted to `labels` if it accepts any label, and otherwise unchanged."""
        return self if self.labels is not None else replace(self, labels={key(label): label for label in labels})

    def has(self, text: str) -> bool:
        """Whether it is one of the labels that are known."""
        return self.labels is not None and key(text) in self.labels

    def takes(self, cells: Iterable[Cell]) -> bool:
        return self.labels is None or all(self.has(cell.text) for cell in cells)

    def label(self, table: Table, cell: Cell) -> Any:
        text = table.label(cell)
        if self.labels is None:
            return self.spelled(text)
        if (found := self.labels.get(key(text))) is None:
            known = suggestion(text, map(str, self.labels.values()))
            raise UnknownLabel(f"{table.where(cell)}: {text!r} is not a label in {self.origin}. {known}")
        return found


def _numbered(names: Iterable[str]) -> list[str]:
    """The names as keys, with a number added to each repeat: u, u2."""
    counts: Counter[str] = Counter()
    found = []
    for name in map(key, names):
        counts[name] += 1
        found.append(name + str(counts[name]) * (counts[name] > 1))
    return found


def declared_headings(axes: Sequence[Axis]) -> list[str]:
    return _numbered(axis.declared or axis.column for axis in axes)


def plain_headings(axes: Sequence[Axis]) -> list[str]:
    """Headings from the sets' own names, with no alias. Version 0.1 wrote these, and its tables keep their meaning."""
    return _numbered(axis.aliases[0] if axis.aliases else axis.column for axis in axes)


def all_headings(axes: Sequence[Axis]) -> set[str]:
    return {*declared_headings(axes), *plain_headings(axes), *(name for axis in axes for name in axis.names)} - {""}


def axis_named(heading: str, axes: Sequence[Axis]) -> int | None:
    """The index of the axis that a heading names, or None if it names none or several."""
    name = key(heading)
    for meant in (
        [k for k, axis in enumerate(axes) if axis.declared and key(axis.declared) == name],
        [k for k, axis in enumerate(axes) if key(axis.column) == name],
        [k for k, axis in enumerate(axes) if name in axis.names],
        [k for k, own in enumerate(plain_headings(axes)) if own == name],
    ):
        if meant:
            return meant[0] if len(meant) == 1 else None
    return None


def _all_named(table: Table, axes: Sequence[Axis]) -> list[int] | None:
    """The column of each axis, or None unless every axis has a column under its own name."""
    for headings in declared_headings(axes), plain_headings(axes):
        places = [table.find(heading) for heading in headings]
        if None not in places:
            return [place for place in places if place is not None]
    return None


def _partly_named(table: Table, axes: Sequence[Axis], candidates: Sequence[int]) -> list[int]:
    """The column of each axis: the one whose heading names it, or else the next unclaimed column."""
    meant = {place: axis_named(table.header[place].text, axes) for place in candidates if table.header[place].text}
    claims = Counter(meant.values())
    named = {k: place for place, k in meant.items() if k is not None and claims[k] == 1}
    rest = (place for place in candidates if place not in named.values())
    return [named[k] if k in named else next(rest) for k in range(len(axes))]


def _fit(table: Table, axes: Sequence[Axis], places: Sequence[int]) -> bool:
    return all(axis.takes(row[place] for row in table.rows) for axis, place in zip(axes, places))


def _has_ambiguous_order(heads: list[str], axes: Sequence[Axis]) -> bool:
    """Whether the headings name a repeated set in an ambiguous order, as `v,u` does where the model has u twice."""
    first_named = ((head, next((k for k, axis in enumerate(axes) if head in axis.names), None)) for head in heads)
    return any(k is not None and heads[k] not in axes[k].names and heads[k] != head for head, k in first_named)


def _note_the_order(table: Table, axes: Sequence[Axis], places: Sequence[int]) -> None:
    read = ", ".join(repr(table.header[place].text) for place in places)
    wanted = ",".join(declared_headings(axes))
    table.note(
        table.header[places[0]],
        f"the headings do not settle which column is which set, and they are read in the order {read}. "
        f"To be sure, head them {wanted}",
    )


def label_columns(table: Table, axes: Sequence[Axis], candidates: Sequence[int]) -> list[int]:
    """The column of each axis. Headings decide, and where they say nothing, the order of the `candidates` does."""
    in_order = list(candidates[: len(axes)])
    heads = [key(table.header[place].text) for place in in_order]
    named = _all_named(table, axes)
    if heads == plain_headings(axes):
        if named != in_order:
            _note_the_order(table, axes, in_order)
        return in_order
    if named is not None:
        return named
    if len(in_order) < len(axes):
        missing = next((name for name in declared_headings(axes) if table.find(name) not in candidates), "")
        table.column(missing)
        raise table.error(table.header[0], f"the table needs {len(axes)} column(s) of labels, beside any numbers")
    places = _partly_named(table, axes, candidates)
    if places != in_order and _fit(table, axes, in_order):
        if not _fit(table, axes, places):
            return in_order
        _note_the_order(table, axes, places)
    elif places == in_order and _has_ambiguous_order(heads, axes) and _fit(table, axes, in_order):
        _note_the_order(table, axes, places)
    return places
