"""Checks that need all of a program's data: every label and every index lies within its domain."""

from collections.abc import Iterable, Iterator
from functools import cache
from itertools import islice
from operator import itemgetter
from typing import NamedTuple

from equimod.errors import suggestion
from equimod.gams.transcriber.program import GamsProgram
from equimod.gams.transcriber.tree import PARAMETER, DeclaredSymbol, Index, Indices, Place

_MOST_CANDIDATES = 2000
"""How many members of a set are searched for a label to suggest."""


class Use(NamedTuple):
    """A symbol with the indices that a statement gives it."""

    symbol: DeclaredSymbol
    indices: Indices
    place: Place


def check_domains(program: GamsProgram, uses: Iterable[Use]) -> None:
    if "*" in program.symbols:
        program.symbols["*"].data = {(label,): 1.0 for label in program.labels.values()}
    for symbol in program.symbols.values():
        _check_declaration(symbol)
        _check_data(symbol)
    _check_uses(program, uses)


def _require_member(label: str, within: DeclaredSymbol, symbol: DeclaredSymbol, place: Place) -> None:
    members = within.data or {}
    if (label,) not in members:
        advice = suggestion(label, (labels[0] for labels in islice(members, _MOST_CANDIDATES)))
        raise place.error(f"the label {label!r} of {symbol.name} is not in the set {within.name}. {advice}")


def _check_declaration(symbol: DeclaredSymbol) -> None:
    for within in symbol.domain or ():
        if within and (within.is_dynamic or within.dimension != 1):
            cause = "is assigned to" if within.is_dynamic else "has several indices"
            raise symbol.place.error(f"{within.name} {cause}, so it cannot be the domain of {symbol.name}")


def _check_data(symbol: DeclaredSymbol) -> None:
    """Check that every label of a symbol's data is in its domain, and that a singleton has at most one member.

    Each distinct label is looked up once. The entries are gone through only to find the line of a wrong one.
    """
    data = symbol.data or {}
    for position, within in enumerate(symbol.domain or ()):
        if within is None:
            continue
        members = within.data or {}
        used = set(map(itemgetter(position), data))
        if any((label,) not in members for label in used):
            for labels, place in zip(data, symbol.data_places):
                _require_member(labels[position], within, symbol, place)
    if symbol.is_singleton and len(data) > 1:
        raise symbol.place.error(f"the singleton set {symbol.name} has several members")


def _positions(indices: Indices) -> Iterator[DeclaredSymbol | str | None]:
    """What stands at each position of a list of indices: a label, a set, or None where there is nothing to check."""
    for index in indices:
        if not isinstance(index, Index):
            yield index
        elif index.symbol.dimension == 1:
            yield index.symbol.original
        elif index.inner:
            yield from (None for _ in _positions(index.inner))
        else:
            yield from index.symbol.original.domain or ()


def _lies_within(inner: DeclaredSymbol, outer: DeclaredSymbol) -> bool:
    """Whether one set can index what is declared over another. A dynamic set's members are not known yet."""
    if outer.covers(inner) or inner.is_dynamic:
        return True
    return (inner.data or {}).keys() <= (outer.data or {}).keys()


def _check_uses(program: GamsProgram, uses: Iterable[Use]) -> None:
    lies_within = cache(_lies_within)
    for symbol, indices, place in uses:
        if symbol.kind == PARAMETER and symbol.data is None and not symbol.assignments:
            program.remarks.append(f"{symbol.place}: {symbol.name} is used, but never given a value, so it is 0")
        for used, within in zip(_positions(indices), symbol.original.domain or ()):
            if used is None or within is None:
                continue
            if isinstance(used, str):
                _require_member(used, within, symbol, place)
            elif not lies_within(used, within):
                raise place.error(f"{symbol.name} is declared over {within.name}, and {used.name} is not within that")
