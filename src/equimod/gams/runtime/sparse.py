"""Run over the entries that a table has, and not over all that it could have.

A search has a *pattern*, with a part for each position of the index: a set to run over, a label to keep to, or
`...` for any label. The positions with a label are *given*, and those with a set are *wanted*. A `Lookup` groups
a table's indices by their given labels once, so that each later search of that form is one dictionary access.

Transcribed programs search in their innermost loops, so this file makes as few Python calls as it can.
"""

import itertools
import math
from collections.abc import Callable, Collection, Iterable, Sequence
from functools import cached_property
from operator import itemgetter
from typing import Any

_Positions = tuple[int, ...]

_PROBE_SHARE = 0.5
"""A search tries its candidates one by one only if they are at most this share of the table's entries."""
_PROBES_PER_ENTRY = 4
"""Once searches have tried this many candidates for each entry, a lookup is made instead."""
_LOOKUP_ATTRIBUTE = "_equimod_lookup"
"""Where a Pyomo set keeps its lookup."""


def _picker(positions: Sequence[int]) -> Callable[[Any], Any]:
    """From an index to the labels at some positions: a tuple of them, unless it is one."""
    return itemgetter(*positions) if positions else lambda index: ()


class Lookup:
    """The indices of a table in their order, grouped as they are asked for. It lasts until an index comes or goes."""

    def __init__(self, indices: list[Any], width: int) -> None:
        self.indices = indices
        self._width = width
        self._groups: dict[tuple[_Positions, _Positions], dict[Any, list[Any]]] = {}

    @cached_property
    def places(self) -> dict[Any, int]:
        """The place of each index, from 1."""
        return {index: place for place, index in enumerate(self.indices, 1)}

    def grouped(self, given: _Positions, wanted: _Positions) -> dict[Any, list[Any]]:
        """By the labels at the `given` positions, the distinct labels at the `wanted` ones."""
        if (given, wanted) not in self._groups:
            self._groups[given, wanted] = self._new_groups(given, wanted)
        return self._groups[given, wanted]

    def _new_groups(self, given: _Positions, wanted: _Positions) -> dict[Any, list[Any]]:
        if wanted == tuple(range(self._width)) and not given:
            return {(): self.indices}
        rows = self.indices if self._width > 1 else list(zip(self.indices))
        values = map(_picker(wanted), rows)
        groups: dict[Any, list[Any]] = {}
        if given:
            for key, value in zip(map(_picker(given), rows), values):
                if key in groups:
                    groups[key].append(value)
                else:
                    groups[key] = [value]
        else:
            groups[()] = list(values)
        if len({*given, *wanted}) == self._width:
            return groups
        # Indices that differ only at the other positions have given the same labels.
        return {key: list(dict.fromkeys(group)) for key, group in groups.items()}


class Sparse:
    """A table or a set that `nonzero` can search. It sets `_lookup` to None when an index comes or goes."""

    domain: Any
    _lookup: Lookup | None = None
    _probes = 0
    """How many entries were tried one by one since a lookup was last made."""

    def _entries(self) -> Collection[Any]:
        raise NotImplementedError

    def lookup(self) -> Lookup:
        entries = self._entries()
        if self._lookup is None:
            self._lookup = Lookup(self.domain.ordered(entries), len(self.domain.sets))
            self._probes = 0
        return self._lookup

    def _probed(self, pattern: Sequence[Any]) -> list[Any] | None:
        """The indices that fit, found by trying each that could. None if a lookup is at hand, or is worth making.

        A table that changes in each round of a loop would otherwise be sorted in each round.
        """
        entries = self._entries()
        if self._lookup is not None or any(part is ... for part in pattern):
            return None
        choices = [part if _is_set(part) else [part] for part in pattern]
        count = math.prod(map(len, choices))
        if count > _PROBE_SHARE * len(entries) or self._probes + count > _PROBES_PER_ENTRY * len(entries):
            return None
        self._probes += count
        candidates = itertools.product(*choices) if len(pattern) > 1 else choices[0]
        return [index for index in candidates if index in entries]

    def search(self, pattern: Sequence[Any], wanted: _Positions) -> list[Any]:
        """The labels at the `wanted` positions, of the indices that fit a pattern."""
        found = self._probed(pattern)
        if found is None:
            return _searched(self.lookup(), self.domain.sets, pattern, wanted)
        if len(pattern) > 1:
            return list(map(_picker(wanted), found))
        return found

    def fitting(self, pattern: Sequence[Any]) -> list[Any]:
        """The whole indices that fit a pattern."""
        return self.search(pattern, tuple(range(len(pattern))))


def _is_set(part: Any) -> bool:
    return part.__class__ is not str and hasattr(part, "dimen")


def _searched(lookup: Lookup, domain: Sequence[Any], pattern: Sequence[Any], wanted: _Positions) -> list[Any]:
    """Take the group with the pattern's labels, and keep those of its entries that are in the pattern's sets.

    A set that is the table's own `domain` at its position has them all, and is not tested.
    """
    given = tuple([position for position, part in enumerate(pattern) if part is not ... and not _is_set(part)])
    given_labels = _picker(given)(pattern)
    found = lookup.grouped(given, wanted).get(given_labels, [])
    for place, position in enumerate(wanted):
        members = pattern[position]
        if found and position not in given and members is not domain[position]:
            if len(members) < len(found):
                members = set(members)  # Pyomo's own test is five times slower
            if len(wanted) > 1:
                found = [labels for labels in found if labels[place] in members]
            else:
                found = [label for label in found if label in members]
    return found


def nonzero(table: Any, *pattern: Any, order: Sequence[int] = ()) -> list[Any]:
    """The labels at which a parameter is not zero, or which a set has. Do not change the list.

    The pattern has a part for each index: a set to run over, a label to keep to, or `...` for any label. So
    `nonzero(m.flow, m.r, "coal", m.s)` gives each (r, s) with `m.flow[r, "coal", s]`. `order=(1, 0)` would give (s, r).
    Of a variable's `.l` it gives every entry that is in use.
    """
    wanted = tuple([position for position, part in enumerate(pattern) if _is_set(part)])
    if order:
        wanted = tuple([wanted[place] for place in order])
    if hasattr(table, "search"):
        found: list[Any] = table.search(pattern, wanted)
        return found
    # A Pyomo set does not tell of a change, so its lookup is kept for as long as its size stays the same.
    lookup = vars(table).get(_LOOKUP_ATTRIBUTE)
    if lookup is None or len(lookup.indices) != len(table):
        lookup = Lookup(list(table), len(pattern))
        vars(table)[_LOOKUP_ATTRIBUTE] = lookup
    return _searched(lookup, [None] * len(pattern), pattern, wanted)


def either(*lists: Iterable[Any]) -> list[Any]:
    """The labels that are in any of the lists, each once."""
    return list(dict.fromkeys(itertools.chain(*lists)))


def projection(table: Any, *positions: int) -> dict[Any, float]:
    """GAMS's `option a < b`: by the labels at some positions, a count of a set's members, or a parameter's sum."""
    pick = _picker(positions)
    values = dict.fromkeys(table, 1.0) if _is_set(table) else table
    found: dict[Any, float] = {}
    for index, value in values.items():
        labels = pick(index if isinstance(index, tuple) else (index,))
        found[labels] = found.get(labels, 0) + value
    return found
