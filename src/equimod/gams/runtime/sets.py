"""Domains, sets that can be assigned to, and lags. A lag past the end of its set is None, which is nowhere."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from operator import itemgetter
from typing import Any

import numpy as np
import pyomo.core as pyo

from equimod.errors import ModelError, some, suggestion
from equimod.gams.runtime.sparse import Sparse
from equimod.language.equations import Declaration, entry_name, labels

ANY = pyo.Any
"""The domain `*`."""
MANY = 64
"""From this many indices on, it pays to treat them by columns."""


def lead(members: Any, label: Any, by: float = 1, *, circular: bool = False) -> Any:
    """`label + by` in an ordered set, or `label ++ by` if it is circular."""
    if label is None:
        return None
    if by != int(by):
        raise ModelError(f"a lag or a lead in {members.name} must be a whole number, not {by:g}")
    place = members.ord(label) - 1 + int(by)
    if circular or 0 <= place < len(members):
        return members.at(place % len(members) + 1)
    return None


def lag(members: Any, label: Any, by: float = 1, *, circular: bool = False) -> Any:
    """`label - by`, or `label -- by`."""
    return lead(members, label, -by, circular=circular)


def is_nowhere(index: Any) -> bool:
    return index is None or (index.__class__ is tuple and None in index)


class Universe(dict[Any, int]):
    """Every label of a model, with its place in the order in which they came. That is the order of `*`."""

    def take(self, new: Iterable[Any]) -> None:
        for label in new:
            self.setdefault(label, len(self))


class Domain:
    """The sets that a symbol is declared over. It checks indices against them, and sorts indices in their order.

    An index is a label if there is one set, and otherwise a tuple of labels.
    """

    def __init__(self, sets: Iterable[Any], universe: Universe | None = None) -> None:
        self.sets = tuple(sets)
        self.universe = Universe() if universe is None else universe
        self.open_positions = [position for position, each in enumerate(self.sets) if each is ANY]
        self._places: list[dict[Any, int] | None] = [None if each is ANY else {} for each in self.sets]
        """For each set, the place of each of its labels, or None for `*`.

        The sets may have no members yet. So these start empty, and are filled when a label is not found in them.
        """

    def _refresh(self) -> None:
        self._places = [None if each is ANY else {label: k for k, label in enumerate(each)} for each in self.sets]

    def _holds(self, own: tuple[Any, ...]) -> bool:
        if len(own) != len(self._places):
            return False
        for label, places in zip(own, self._places):  # noqa: SIM110  # twice as fast as all()
            if places is not None and label not in places:
                return False
        return True

    def has(self, owner: Any, index: Any) -> bool:
        """False for an index that is nowhere, and an error for one outside the domain, such as a misspelt label."""
        own = index if index.__class__ is tuple else (index,)
        if None in own:
            return False
        if not self._holds(own):
            self._refresh()
            self._require_inside(owner, index, own)
        return True

    def _require_inside(self, owner: Any, index: Any, own: tuple[Any, ...]) -> None:
        if len(own) != len(self.sets):
            raise ModelError(f"{entry_name(owner.name, index)}: it has {len(self.sets)} indices, not {len(own)}")
        for label, places in zip(own, self._places):
            if places is not None and label not in places:
                advice = suggestion(str(label), map(str, places))
                raise ModelError(f"{entry_name(owner.name, index)}: {label!r} is outside the domain. {advice}")

    def admit(self, owner: Any, index: Any) -> bool:
        """As `has`, for an index that is assigned to. Its labels under `*` get their place."""
        if not self.has(owner, index):
            return False
        if self.open_positions:
            self.universe.take(map(labels(index).__getitem__, self.open_positions))
        return True

    def _column(self, indices: Collection[Any], position: int) -> Iterable[Any]:
        """The label that each index has at one position."""
        return indices if len(self.sets) == 1 else map(itemgetter(position), indices)

    def _have_the_right_shape(self, indices: Collection[Any]) -> bool:
        width = len(self.sets)
        types = set(map(type, indices))
        if width <= 1:
            return types == {str}
        return types == {tuple} and set(map(len, indices)) == {width}

    def admit_all(self, indices: Collection[Any]) -> bool:
        """`admit` for many indices, a column at a time. After False, they must be taken one by one, to learn why."""
        if not self._have_the_right_shape(indices):
            return False
        self._refresh()
        for position, places in enumerate(self._places):
            column = self._column(indices, position)
            if places is None:
                distinct = dict.fromkeys(column)
                if None in distinct:
                    return False
                self.universe.take(distinct)
            elif not places.keys() >= set(column):
                return False
        return True

    def ordered(self, indices: Iterable[Any]) -> list[Any]:
        """Sorted by their first labels in the order of the first set, then by their second, and so on."""
        found = list(indices)
        if len(found) < 2:
            return found
        if any(places is not None and len(places) != len(each) for places, each in zip(self._places, self.sets)):
            self._refresh()
        for position in self.open_positions:
            self.universe.take(dict.fromkeys(self._column(found, position)))
        orders = [self.universe if places is None else places for places in self._places]
        if len(found) < MANY:
            return sorted(found, key=lambda index: [order[label] for order, label in zip(orders, labels(index))])
        ranks = [
            np.fromiter(map(order.__getitem__, self._column(found, position)), np.int32, len(found))
            for position, order in enumerate(orders)
        ]
        permutation = np.lexsort(ranks[::-1])  # which sorts by its last key first
        return list(map(found.__getitem__, permutation.tolist()))


class Subset(Declaration, Sparse):
    """A dynamic set: `m.active[i] = condition` puts a member in or takes it out. It keeps its domain's order.

    A `singleton` has at most one member, which each assignment replaces.
    """

    def __init__(self, *domain: Any, members: Iterable[Any] = (), singleton: bool = False, doc: str = "") -> None:
        super().__init__(ctype=Subset, doc=doc)
        self.domain = Domain(domain)
        self.dimen = len(domain)
        self.singleton = singleton
        if isinstance(members, pyo.Set):
            members.construct()
        self._members: dict[Any, Any] = dict.fromkeys(members)
        self._lookup = None
        self._require_single()

    def _require_single(self) -> None:
        if self.singleton and len(self._members) > 1:
            listed = some(".".join(map(str, labels(member))) for member in self._members)
            raise ModelError(f"the singleton set {self.name} would have several members: {listed}")

    def _entries(self) -> dict[Any, Any]:
        return self._members

    def __setitem__(self, index: Any, is_member: Any) -> None:
        if self.singleton:
            self.clear()
        self._assign(index, is_member)

    def _assign(self, index: Any, is_member: Any) -> None:
        if self.domain.admit(self, index) and bool(is_member) != (index in self._members):
            self._lookup = None
            if is_member:
                self._members[index] = None
            else:
                del self._members[index]

    def update(self, memberships: Mapping[Any, Any]) -> None:
        """Assign many at once: each index goes in if its value is true, and out if not."""
        if self.singleton:
            self.clear()
        if len(memberships) >= MANY and all(memberships.values()) and self.domain.admit_all(memberships):
            self._members.update(memberships)
            self._lookup = None
        else:
            for index, is_member in memberships.items():
                self._assign(index, is_member)
        self._require_single()

    def replace(self, members: Iterable[Any]) -> None:
        if isinstance(members, pyo.Set):
            members.construct()
        new = dict.fromkeys(members, True)
        self.clear()
        self.update(new)

    def clear(self, *pattern: Any) -> None:
        """Take out all members, or those that fit a pattern as for `nonzero`."""
        members = self.fitting(pattern) if pattern else list(self._members)
        for member in members:
            del self._members[member]
        self._lookup = None

    @property
    def only(self) -> Any:
        """The member of a singleton set."""
        if not self._members:
            raise ModelError(f"the singleton set {self.name} is empty, and stands as an index")
        return next(iter(self._members))

    def __contains__(self, index: Any) -> bool:
        return index in self._members

    def __iter__(self) -> Iterator[Any]:
        return iter(self.lookup().indices)

    def __len__(self) -> int:
        return len(self._members)

    def ord(self, member: Any) -> int:
        return self.lookup().places[member]

    def at(self, place: int) -> Any:
        return self.lookup().indices[place - 1]

    def lines(self) -> Iterator[str]:
        return map(str, self)
