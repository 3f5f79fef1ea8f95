"""Write a GDX file of version 7, uncompressed."""

import itertools
import math
import struct
from collections.abc import Iterable
from typing import Any

from equimod.errors import DataError
from equimod.formats.gdx import layout
from equimod.formats.gdx.symbols import Gdx, Kind, Symbol
from equimod.formats.special_values import Acronym, special_name
from equimod.formats.text import key

_LONGEST_STRING = 255
_SPECIAL_CODES = {special_name(value): bytes([code]) for code, value in enumerate(layout.SPECIAL_VALUES)}
_DOUBLE = struct.Struct("<Bd")
_ALL_LABELS_FOLLOW = 1
"""The first byte of a record that stores all its labels, and not only those that changed."""
_END_OF_DOMAINS = -1


def _ints(*numbers: int) -> bytes:
    return struct.pack(f"<{len(numbers)}i", *numbers)


def _string(text: str) -> bytes:
    """Encode a string as a length byte and UTF-8, truncated to 255 bytes at a character boundary."""
    raw = text.encode()[:_LONGEST_STRING].decode(errors="ignore").encode()
    return bytes([len(raw)]) + raw


def _listed(items: Iterable[bytes]) -> bytes:
    parts = list(items)
    return _ints(len(parts)) + b"".join(parts)


def _section(marker: str, content: bytes) -> bytes:
    return _string(marker) + content + _string(marker)


class _Writer:
    """Encodes records, and numbers the labels, set texts and acronyms in order of first use."""

    def __init__(self, gdx: Gdx) -> None:
        self.labels: list[str] = []
        self.texts = {"": 0}
        self.acronyms: dict[str, int] = {}
        self._label_numbers: dict[str, int] = {}
        self._number_labels(gdx)

    def _number_labels(self, gdx: Gdx) -> None:
        """Number the labels from 1: `gdx.labels` first, then those of the records. Letter case is ignored."""
        in_records = (itertools.chain.from_iterable(symbol.records) for symbol in gdx.symbols.values())
        by_key: dict[str, int] = {}
        for label in dict.fromkeys(itertools.chain(gdx.labels, *in_records)):
            if len(label) > layout.LONGEST_NAME:
                raise DataError(
                    f"{gdx.name}: a label of a GDX file can have {layout.LONGEST_NAME} characters: {label!r}"
                )
            if key(label) not in by_key:
                self.labels.append(label)
                by_key[key(label)] = len(self.labels)
            self._label_numbers[label] = by_key[key(label)]

    def _value(self, value: float) -> bytes:
        is_ordinary = value.__class__ is float and math.isfinite(value)  # the special values are subclasses
        if not is_ordinary:
            if isinstance(value, Acronym):
                number = self.acronyms.setdefault(value.name, len(self.acronyms) + 1)
                value = number * layout.ACRONYM_UNIT
            elif name := special_name(value):
                return _SPECIAL_CODES[name]
        return _DOUBLE.pack(layout.DOUBLE_FOLLOWS, value)

    def _values(self, kind: Kind, record: Any) -> bytes:
        if kind == Kind.SET:
            return self._value(self.texts.setdefault(record, len(self.texts)))
        return self._value(record) if kind == Kind.PARAMETER else b"".join(map(self._value, record))

    def records(self, symbol: Symbol) -> bytes:
        """Encode a symbol's records, sorted by label number, each with all of its labels."""
        number_of = self._label_numbers.__getitem__
        numbered = {tuple(map(number_of, labels)): record for labels, record in symbol.records.items()}
        if len(numbered) < len(symbol.records):
            raise DataError(f"{symbol.name} has labels that differ only in letter case, which GDX cannot hold")
        ranges = [(min(column), max(column)) for column in zip(*numbered)] or [(1, 1)] * symbol.dimension
        index = struct.Struct("<B" + "".join(layout.index_format(*each) for each in ranges))
        least_numbers = [least for least, _ in ranges]
        no_count = -1  # the count is in the symbol table
        parts = [_string(layout.DATA), bytes([symbol.dimension]), _ints(no_count, *itertools.chain(*ranges))]
        for numbers in sorted(numbered):
            parts.append(index.pack(_ALL_LABELS_FOLLOW, *map(int.__sub__, numbers, least_numbers)))
            parts.append(self._values(symbol.kind, numbered[numbers]))
        return b"".join(parts) + bytes([layout.END_OF_DATA])


def _entry(symbol: Symbol, offset: int) -> bytes:
    """Encode a symbol's entry in the symbol table. `offset` is where its records start."""
    has_texts = symbol.kind == Kind.SET and any(symbol.records.values())
    fields = [
        _string(symbol.name),
        struct.pack("<q", offset),
        _ints(symbol.dimension),
        bytes([symbol.kind]),
        _ints(symbol.subtype),
        _ints(len(symbol.records)),
        _ints(0),  # errors
        bytes([has_texts]),
        _string(symbol.text),
        bytes([False]),  # whether it is compressed
        bytes([False]),  # whether the numbers of its domain's sets follow
        _ints(0),  # comments
    ]
    return b"".join(fields)


def _domains(symbols: list[Symbol]) -> bytes:
    """Encode the domains section. It holds only names, since the sets themselves need not be in the file."""
    names = list(dict.fromkeys(name for symbol in symbols for name in symbol.domain if name != "*"))
    name_numbers = {name: number for number, name in enumerate(["*", *names])}
    parts = [_section(layout.DOMAINS, _listed(map(_string, names)))]
    for number, symbol in enumerate(symbols, 1):
        if any(name != "*" for name in symbol.domain):
            parts.append(_ints(number, *(name_numbers[name] for name in symbol.domain)))
    parts += [_ints(_END_OF_DOMAINS), _string(layout.DOMAINS)]
    return b"".join(parts)


def _header() -> bytes:
    """The file's header, up to the section offsets."""
    version = _ints(layout.VERSIONS[-1])
    compression = _ints(0)
    library, producer = _string(layout.OUR_LIBRARY), _string("equimod")
    return layout.opening("<") + version + compression + library + producer


def _starts(parts: Iterable[bytes], first: int) -> list[int]:
    """The offset of each part if they are laid end to end from `first`, followed by the offset of the end."""
    return list(itertools.accumulate(map(len, parts), initial=first))


def gdx_bytes(gdx: Gdx) -> bytes:
    """Encode a GDX file: the header, each symbol's records, and then the sections that the records refer to."""
    writer = _Writer(gdx)
    symbols = list(gdx.symbols.values())
    header = _header()
    data = [writer.records(symbol) for symbol in symbols]
    *data_starts, end_of_data = _starts(data, len(header) + layout.OFFSETS_ROOM)

    acronyms = (_string(name) + _string("") + _ints(number) for name, number in writer.acronyms.items())
    sections = [
        _section(layout.SYMBOLS, _listed(map(_entry, symbols, data_starts))),
        _section(layout.TEXTS, _listed(map(_string, writer.texts))),
        _section(layout.LABELS, _listed(map(_string, writer.labels))),
        _section(layout.ACRONYMS, _listed(acronyms)),
        _domains(symbols),
    ]
    symbols_at, texts_at, labels_at, acronyms_at, domains_at, _end = _starts(sections, end_of_data)
    next_write_at = end_of_data
    offsets = struct.pack(
        "<i6q", layout.OFFSETS_FOLLOW, symbols_at, labels_at, texts_at, acronyms_at, next_write_at, domains_at
    )
    return b"".join([header, offsets.ljust(layout.OFFSETS_ROOM, b"\0"), *data, *sections])
