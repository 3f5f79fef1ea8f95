"""Take a GDX file's records as the data of a program's symbols, and give a program's data as records."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from equimod.formats.gdx import symbols as gdx
from equimod.formats.special_values import UNDF, Acronym, Missing
from equimod.formats.text import key
from equimod.gams.transcriber.program import GamsProgram
from equimod.gams.transcriber.tree import (
    ACRONYM,
    EQUATION,
    PARAMETER,
    SET,
    VARIABLE,
    DeclaredSymbol,
    Fill,
    Key,
    Place,
    Reference,
)

_KINDS = {SET: gdx.Kind.SET, PARAMETER: gdx.Kind.PARAMETER, VARIABLE: gdx.Kind.VARIABLE, EQUATION: gdx.Kind.EQUATION}
_ATTRIBUTES = ("l", "m", "lo", "up")
"""The attributes that are loaded with a variable or an equation. The scale is not."""


def _wrong_kind(symbol: DeclaredSymbol, source: gdx.Symbol) -> str:
    return f"{symbol.name} is a {symbol.kind}, and {source.name} in the file is a {source.kind}"


def records_for(symbol: DeclaredSymbol, source: gdx.Symbol, suffix: str, place: Place) -> dict[Key, Any]:
    """The records that a symbol takes from one in a file: a text or a number for each key.

    Of a variable or an equation in the file, they are the attribute that the suffix names. A set can take the keys of
    a parameter. A symbol that was declared without a domain takes the source's dimension.
    """
    if symbol.original.domain is None:
        symbol.original.domain = (None,) * source.dimension
    if symbol.dimension != source.dimension:
        raise place.error(
            f"{symbol.name} has {symbol.dimension} indices, and {source.name} in the file {source.dimension}"
        )
    if suffix in gdx.SUFFIXES and source.kind in (gdx.Kind.VARIABLE, gdx.Kind.EQUATION):
        return source.column(suffix)
    if symbol.kind == SET and source.kind == gdx.Kind.PARAMETER:
        return dict.fromkeys(source.records, "")
    wanted = gdx.Kind.SET if symbol.kind == SET else gdx.Kind.PARAMETER
    if source.kind != wanted:
        raise place.error(_wrong_kind(symbol, source))
    return source.records


@dataclass(frozen=True)
class _Filtered:
    """Keys that have been checked against a domain."""

    kept: list[Key]
    count: int
    """The number of keys before filtering."""
    first_label: str = ""
    first_set: DeclaredSymbol | None = None
    """The first label that was outside the domain, and the set that lacks it. The set is None if all were kept."""


@dataclass(frozen=True)
class Loader:
    """One `$load` or `execute_load` from a file."""

    program: GamsProgram
    file: gdx.Gdx
    place: Place
    checks_domains: bool = field(kw_only=True)
    """Whether a record outside a symbol's domain is an error, as for `$loaddc`. Otherwise it is only noted."""

    def within_domain(self, symbol: DeclaredSymbol, records: Mapping[Key, Any]) -> dict[Key, Any]:
        """The records that lie in the symbol's domain, with their labels as the program spells them."""
        filtered = _filtered(symbol, list(records))
        if self.checks_domains:
            self._require_all_kept(symbol, filtered)
        self._note_left_out(symbol, filtered)
        return self._respelled(records, filtered.kept)

    def attribute_fills(self, symbol: DeclaredSymbol, source: gdx.Symbol) -> list[Fill]:
        """The statements that load a whole variable or equation, one for each attribute that is not all defaults."""
        if source.kind != _KINDS.get(symbol.kind):
            raise self.place.error(_wrong_kind(symbol, source))
        fills = []
        for suffix in _ATTRIBUTES:
            default = _default(symbol, suffix)
            column = records_for(symbol, source, suffix, self.place)
            records = {labels: value for labels, value in column.items() if value != default}
            filtered = _filtered(symbol, list(records))
            if self.checks_domains:
                self._require_all_kept(symbol, filtered)
            if records := self._respelled(records, filtered.kept):
                fills.append(fill(self.program, symbol, suffix, records, self.place))
        self._note_left_out(symbol, _filtered(symbol, list(source.records)))  # once for all attributes
        return fills

    def _require_all_kept(self, symbol: DeclaredSymbol, filtered: _Filtered) -> None:
        if filtered.first_set:
            raise self.place.error(
                f"the label {filtered.first_label!r} of {symbol.name} in {self.file.name} is not in the set "
                f"{filtered.first_set.name}"
            )

    def _note_left_out(self, symbol: DeclaredSymbol, filtered: _Filtered) -> None:
        if filtered.first_set:
            left_out = filtered.count - len(filtered.kept)
            self.program.remarks.append(
                f"{self.place}: loading {symbol.name} from {self.file.name} leaves out {left_out:,} of its "
                f"{filtered.count:,} records, which lie outside its domain: the label {filtered.first_label!r} is not "
                f"in the set {filtered.first_set.name}"
            )

    def _respelled(self, records: Mapping[Key, Any], kept: list[Key]) -> dict[Key, Any]:
        """The records that are kept, with each label as the program first spelled it.

        Labels that are new to the program join it in the file's order, which so becomes that of the sets.
        """
        used = {label for labels in kept for label in labels}
        spelled = {label: self.program.label(label, self.place) for label in self.file.labels if label in used}
        self.program.count_entries(len(kept), self.place)
        if any(label != own for label, own in spelled.items()):
            return {tuple(map(spelled.__getitem__, labels)): records[labels] for labels in kept}
        if len(kept) == len(records):
            return dict(records)
        return {labels: records[labels] for labels in kept}


def _filtered(symbol: DeclaredSymbol, keys: list[Key]) -> _Filtered:
    """Keep the keys whose labels all lie in the symbol's domain. A set that the symbol defines takes any label."""
    kept = keys
    first_label = ""
    first_set = None
    for position, within in enumerate(symbol.original.domain or ()):
        if within is None or position in symbol.defines:
            continue
        members = {key(label) for (label,) in within.data or ()}
        used = {labels[position] for labels in kept}
        outside = {label for label in used if key(label) not in members}
        if not outside:
            continue
        if first_set is None:
            first_label = next(labels[position] for labels in kept if labels[position] in outside)
            first_set = within
        kept = [labels for labels in kept if labels[position] not in outside]
    return _Filtered(kept, len(keys), first_label, first_set)


def _default(symbol: DeclaredSymbol, suffix: str) -> float:
    """The value of an attribute that needs no record. A variable's bounds are those of its declaration."""
    lower, upper = symbol.bounds
    if symbol.kind == VARIABLE and suffix == "lo":
        return -math.inf if lower is None else lower
    if symbol.kind == VARIABLE and suffix == "up":
        return math.inf if upper is None else upper
    return 0


def take_data(
    program: GamsProgram, symbol: DeclaredSymbol, records: dict[Key, Any], place: Place, *, takes_undf: bool
) -> None:
    """Add records to the data of a set or a parameter, and their labels to the sets that it defines, as in `a(i<)`."""
    if symbol.kind == SET:
        symbol.label_texts |= {labels: text for labels, text in records.items() if text and isinstance(text, str)}
        records = dict.fromkeys(records, 1.0)
    symbol.data = symbol.data or {}
    for labels, value in records.items():
        if not isinstance(value, Missing):
            continue
        if value is UNDF and not takes_undf:
            raise place.error(
                f"{symbol.name}({','.join(labels)}) is UNDF, as from a cell with text or an error where a number "
                "belongs. Mend the data, or put $onundf before this line."
            )
        if isinstance(value, Acronym):
            program.symbols.setdefault(value.name.lower(), DeclaredSymbol(value.name, ACRONYM, place, domain=()))
        program.has_missing = True
    symbol.data.update(records)
    added = len(symbol.data) - len(symbol.data_places)
    symbol.data_places += [place] * added

    for position in symbol.defines:
        if defined := (symbol.domain or ())[position]:
            members: dict[Key, Any] = {(labels[position],): "" for labels in records}
            take_data(program, defined, members, place, takes_undf=takes_undf)


def fill(program: GamsProgram, target: DeclaredSymbol, suffix: str, records: dict[Key, Any], place: Place) -> Fill:
    """A statement that puts the records into a symbol or one of its attributes. They get a table of their own."""
    name = f"{target.name}_{suffix or 'loaded'}"
    kind = SET if target.kind == SET else PARAMETER
    table = DeclaredSymbol(name, kind, place, text=target.text, domain=target.original.domain)
    take_data(program, table, records, place, takes_undf=True)
    if target.kind == EQUATION:
        target.attributes_read.add(suffix)
    return Fill(Reference(target, (), suffix, place), table, place=place)


def as_records(symbol: DeclaredSymbol, name: str, place: Place) -> gdx.Symbol:
    """The data that a set or a parameter has so far, as a symbol of a file under this name. Zeros are left out."""
    symbol = symbol.original
    data = symbol.data or {}
    records: dict[Key, Any]
    if symbol.kind == SET:
        records = {labels: symbol.label_texts.get(labels, "") for labels in data}
    elif symbol.kind == PARAMETER:
        records = {labels: value for labels, value in data.items() if value}
    else:
        raise place.uncovered(f"$unload of the {symbol.kind} {symbol.name}", "Use execute_unload.")
    sets = symbol.domain or (None,) * symbol.dimension
    domain = tuple(within.name if within else "*" for within in sets)
    return gdx.Symbol(name, _KINDS[symbol.kind], domain, records, symbol.text)
