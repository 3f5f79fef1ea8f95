"""Domains, sets that can be assigned to, and lags. A lag past the end of its set is None, which is nowhere."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import pyomo.core as pyo

from equimod.errors import ModelError, suggestion
from equimod.language.equations import Declaration, entry_name, labels

ANY = pyo.Any
"""The domain `*`."""


def lead(members: Any, label: Any, by: float = 1, *, circular: bool = False) -> Any:
    """`label + by` in an ordered set, or `label ++ by` if it is circular."""
    if label is None:
        return None
    if by != int(by):
        raise ModelError(f"a lag or a lead in {members.name} must be a whole number, not {by:g}")
    place = members.ord(label) - 1 + int(by)
    return members.at(place % len(members) + 1) if circular or 0 <= place < len(members) else None


def lag(members: Any, label: Any, by: float = 1, *, circular: bool = False) -> Any:
    """`label - by`, or `label -- by`."""
    return lead(members, label, -by, circular=circular)


def is_nowhere(index: Any) -> bool:
    return index is None or (index.__class__ is tuple and None in index)


class Domain:
    """The sets that a symbol is declared over."""

    def __init__(self, sets: Iterable[Any]) -> None:
        self.sets = tuple(sets)
        self._places: list[dict[Any, int] | None] = [None if each is ANY else {} for each in self.sets]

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
            if len(own) != len(self.sets):
                raise ModelError(f"{entry_name(owner.name, index)}: it has {len(self.sets)} indices, not {len(own)}")
            for label, places in zip(own, self._places):
                if places is not None and label not in places:
                    advice = suggestion(str(label), map(str, places))
                    raise ModelError(f"{entry_name(owner.name, index)}: {label!r} is outside the domain. {advice}")
        return True

    def ordered(self, indices: Iterable[Any]) -> list[Any]:
        """As the sets order their labels. Those of `*` keep the order in which they came."""
        found = list(indices)
        self._refresh()
        places = [
            own or {label: k for k, label in enumerate(dict.fromkeys(labels(index)[at] for index in found))}
            for at, own in enumerate(self._places)
        ]
        return sorted(found, key=lambda index: [own[label] for own, label in zip(places, labels(index))])


class Subset(Declaration):
    """A dynamic set: `m.active[i] = condition` puts a member in or takes it out. It keeps its domain's order."""

    def __init__(self, *domain: Any, members: Iterable[Any] = (), doc: str = "") -> None:
        super().__init__(ctype=Subset, doc=doc)
        self.domain, self.dimen = Domain(domain), len(domain)
        if isinstance(members, pyo.Set):
            members.construct()
        self._members = dict.fromkeys(members, 0)
        self._order: list[Any] | None = None

    def _ordered(self) -> list[Any]:
        if self._order is None:
            self._order = self.domain.ordered(self._members)
            self._members = {member: k for k, member in enumerate(self._order, 1)}
        return self._order

    def __setitem__(self, index: Any, is_member: Any) -> None:
        if self.domain.has(self, index) and bool(is_member) != (index in self._members):
            self._order = None
            if self._members.pop(index, None) is None:
                self._members[index] = 0

    def update(self, memberships: Mapping[Any, Any]) -> None:
        for index, is_member in memberships.items():
            self[index] = is_member

    def clear(self) -> None:
        self._members, self._order = {}, None

    def __contains__(self, index: Any) -> bool:
        return index in self._members

    def __iter__(self) -> Iterator[Any]:
        return iter(self._ordered())

    def __len__(self) -> int:
        return len(self._members)

    def ord(self, member: Any) -> int:
        self._ordered()
        return self._members[member]

    def at(self, place: int) -> Any:
        return self._ordered()[place - 1]

    def lines(self) -> Iterator[str]:
        return map(str, self)
