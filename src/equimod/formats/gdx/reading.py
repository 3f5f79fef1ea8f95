"""Read GDX files of versions 5 to 7, plain or compressed. A symbol's records are read when they are first wanted."""

import contextlib
import math
import os
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from equimod.errors import DataError
from equimod.formats.files import read_bytes
from equimod.formats.gdx import layout
from equimod.formats.gdx.stream import MAX_BYTES, MAX_RECORDS, Damaged, Stream
from equimod.formats.gdx.symbols import FIELDS, Gdx, Kind, Labels, Symbol, default_record
from equimod.formats.special_values import UNDF, acronym

_DOUBLE_SIZE = 9
"""The bytes of a value that is not coded: the code that says so, and the double."""
_LONGEST_RECORD = 1 + 4 * layout.MOST_INDICES + _DOUBLE_SIZE * len(FIELDS)
_OLD_DIMENSIONS = 10
"""Before version 7, a step in the last label was coded as its size plus this, and not plus the symbol's dimension."""
_YEAR_OF_LIBRARY = slice(15, 19)
"""Where the year stands in the header's name of the library that wrote the file."""


@contextlib.contextmanager
def _decoding_errors(name: str) -> Iterator[None]:
    """Turn whatever goes wrong in decoding into an error that names the file."""
    try:
        yield
    except Damaged as error:
        raise DataError(f"{name}: the GDX file is damaged: {error}") from None
    except (struct.error, zlib.error, IndexError, KeyError):
        raise DataError(f"{name}: the GDX file is damaged, or cut short") from None


@dataclass(frozen=True)
class _Header:
    byte_order: str
    version: int
    compressed: bool
    offsets: dict[str, int]
    """The offset of each section, by its marker."""
    miscounts_labels: bool
    """The library of 2001 counts one label more than it writes."""
    acronym_unit: float


def _offset(stream: Stream, version: int) -> int:
    return stream.number("i" if version == 5 else "q")


def _byte_order(content: bytes, name: str) -> str:
    for byte_order in "<>":
        if content.startswith(layout.opening(byte_order)):
            return byte_order
    raise DataError(f"{name} is not a GDX file" if content else f"{name} is not a GDX file: it is empty")


def _read_header(content: bytes, name: str) -> _Header:
    """Parse the header. Version 6 added compression and 64-bit offsets, and version 7 acronyms and domains."""
    byte_order = _byte_order(content, name)
    stream = Stream(content, len(layout.opening(byte_order)), byte_order)
    version = stream.number()
    if version not in layout.VERSIONS:
        raise DataError(f"{name} is a GDX file of version {version}, and equimod reads versions 5 to 7")
    compressed = version >= 6 and stream.number() > 0
    library = stream.string()
    _producer = stream.string()
    if stream.number() != layout.OFFSETS_FOLLOW:
        raise Damaged("its header is not whole")
    sections = [layout.SYMBOLS, layout.LABELS, layout.TEXTS]
    if version >= 7:
        sections += [layout.ACRONYMS, "the next write", layout.DOMAINS]
    offsets = {section: _offset(stream, version) for section in sections}
    unit = layout.OUR_FIRST_ACRONYM_UNIT if library == layout.OUR_FIRST_LIBRARY else layout.ACRONYM_UNIT
    return _Header(byte_order, version, compressed, offsets, library[_YEAR_OF_LIBRARY] == "2001", unit)


@dataclass(frozen=True)
class _Entry:
    """A line of the file's table of symbols."""

    name: str
    offset: int
    dimension: int
    kind: Kind
    subtype: int
    """For an alias, the number of its set."""
    count: int
    text: str
    compressed: bool
    domain: list[int]
    """The numbers of the sets, with 0 for `*`."""


def _read_entry(stream: Stream, version: int) -> _Entry:
    name = stream.string()
    offset = _offset(stream, version)
    dimension = stream.number()
    kind = stream.byte()
    subtype = stream.number()
    count = stream.number()
    _errors = stream.number()
    _has_texts = stream.byte()
    text = stream.string()
    if not (0 <= dimension <= layout.MOST_INDICES and kind <= Kind.ALIAS and count >= 0):
        raise Damaged(f"the entry of the symbol {name[: layout.LONGEST_NAME]!r} makes no sense")
    compressed = version >= 6 and bool(stream.byte())
    domain = [0] * dimension
    if version >= 7:
        has_domain = stream.byte()
        if has_domain:
            domain = [stream.number() for _ in range(dimension)]
        for _comment in range(stream.count()):
            stream.string()
    return _Entry(name, offset, dimension, Kind(kind), subtype, count, text, compressed, domain)


class _File:
    """A file's bytes, with the sections that its records refer to by number. Labels and symbols count from 1."""

    def __init__(self, content: bytes, name: str) -> None:
        self._content = content
        self._name = name
        self._header = _read_header(content, name)
        self.labels = self._strings(layout.LABELS, overcount=1 if self._header.miscounts_labels else 0)
        self._texts = self._strings(layout.TEXTS)
        self._acronyms = self._read_acronyms()

    def _stream(self, marker: str, offset: int, *, compressed: bool) -> Stream:
        stream = Stream(self._content, offset, self._header.byte_order, compressed=compressed)
        stream.expect(marker)
        return stream

    def _section(self, marker: str) -> Stream:
        return self._stream(marker, self._header.offsets[marker], compressed=self._header.compressed)

    def _strings(self, marker: str, overcount: int = 0) -> list[str]:
        stream = self._section(marker)
        strings = [stream.string() for _ in range(stream.count() - overcount)]
        stream.expect(marker)
        return strings

    def _read_acronyms(self) -> dict[int, str]:
        if not self._header.offsets.get(layout.ACRONYMS):
            return {}
        stream = self._section(layout.ACRONYMS)
        acronyms = {}
        for _ in range(stream.count()):
            name = stream.string()
            _text = stream.string()
            acronyms[stream.number()] = name
        return acronyms

    def _named_domains(self, entries: list[_Entry]) -> dict[int, tuple[str, ...]]:
        """The domains that are stored by name only (their sets need not be in the file), by the symbol's number."""
        if not self._header.offsets.get(layout.DOMAINS):
            return {}
        stream = self._section(layout.DOMAINS)
        names = ["*", *(stream.string() for _ in range(stream.count()))]
        stream.expect(layout.DOMAINS)
        domains = {}
        while (number := stream.number()) > 0:
            dimension = entries[number - 1].dimension
            domains[number] = tuple(names[stream.number()] for _ in range(dimension))
        return domains

    def symbols(self) -> list[Symbol]:
        """All the symbols. An alias is a copy of its set, which may be the universe of all labels (number 0)."""
        stream = self._section(layout.SYMBOLS)
        entries = [_read_entry(stream, self._header.version) for _ in range(stream.count())]
        stream.expect(layout.SYMBOLS)
        named_domains = self._named_domains(entries)
        names = ["*", *(entry.name for entry in entries)]
        universe = Symbol("*", Kind.SET, ("*",), lambda: {(label,): "" for label in self.labels})
        symbols = [universe]
        for number, entry in enumerate(entries, 1):
            if entry.kind == Kind.ALIAS:
                symbols.append(replace(symbols[entry.subtype], name=entry.name, text=entry.text))
                continue
            domain = named_domains.get(number) or tuple(names[each] for each in entry.domain)
            records = partial(self._records, entry)
            symbols.append(Symbol(entry.name, entry.kind, domain, records, entry.text, entry.subtype))
        return symbols[1:]

    def _records(self, entry: _Entry) -> dict[Labels, Any]:
        """Read a symbol's records. A scalar always gets one record, even if the file has none."""
        if entry.count > MAX_RECORDS:
            raise DataError(f"{self._name}: {entry.name} has {entry.count:,} records, and the limit is {MAX_RECORDS:,}")
        with _decoding_errors(self._name):
            records = dict(self._decoded(entry)) if entry.count else {}
            if len(records) != entry.count:
                raise Damaged(f"{entry.name} should have {entry.count:,} records, and has {len(records):,}")
            if entry.kind == Kind.SET:
                return {labels: self._text(number) for labels, number in records.items()}
        if records or entry.dimension:
            return records
        return {(): 0.0 if entry.kind == Kind.PARAMETER else default_record(entry.subtype)}

    def _text(self, number: float) -> str:
        """The text of a set's member, whose record stores the text's number as its value."""
        return self._texts[int(number)] if 0 < number < len(self._texts) else ""

    def _open_records(self, entry: _Entry) -> tuple[Stream, list[int], list[struct.Struct]]:
        """A stream at the first record, each index's least label number, and a struct for each tail of the labels."""
        stream = self._stream(layout.DATA, entry.offset, compressed=entry.compressed)
        if stream.byte() != entry.dimension:
            raise Damaged(f"the records of {entry.name} have another number of indices than it has")
        _count = stream.number()
        least_numbers = []
        codes = ""
        for _ in range(entry.dimension):
            least = stream.number()
            greatest = stream.number()
            least_numbers.append(least)
            codes += layout.index_format(least, greatest)
        layouts = [struct.Struct(self._header.byte_order + codes[first:]) for first in range(entry.dimension)]
        return stream, least_numbers, layouts

    def _decoded(self, entry: _Entry) -> Iterator[tuple[Labels, Any]]:
        """The labels and the values of each record.

        Records are sorted, and each stores only how its labels differ from those before. A first
        byte k up to the dimension says that the labels from the k-th on follow. A larger one says
        that only the last label has changed, and that its number has grown by the excess.

        The loop runs once for each of millions of records, so it reads the buffer directly.
        """
        stream, least_numbers, layouts = self._open_records(entry)
        dimension = entry.dimension
        read_double = struct.Struct(self._header.byte_order + "d").unpack_from
        steps_from = dimension if self._header.version >= 7 else _OLD_DIMENSIONS
        fields = range(1 if entry.kind in (Kind.SET, Kind.PARAMETER) else len(FIELDS))
        label_of = dict(enumerate(self.labels, 1))
        labels = [""] * dimension
        number = 0  # of the last label
        for _ in range(entry.count):
            if len(stream.buffer) - stream.at < _LONGEST_RECORD:
                with contextlib.suppress(Damaged, zlib.error):  # what follows the last record need not be a block
                    stream.fill(_LONGEST_RECORD)
            buffer = stream.buffer
            first_byte = buffer[stream.at]
            at = stream.at + 1
            if first_byte == layout.END_OF_DATA or not first_byte:
                return

            if first_byte <= min(steps_from, dimension):
                first_changed = first_byte - 1
                changed = layouts[first_changed]
                for position, stored in enumerate(changed.unpack_from(buffer, at), first_changed):
                    number = stored + least_numbers[position]
                    labels[position] = label_of[number]
                at += changed.size
            elif dimension:
                number += first_byte - steps_from
                labels[-1] = label_of[number]

            values = []
            for _field in fields:
                if buffer[at] == layout.DOUBLE_FOLLOWS:
                    (value,) = read_double(buffer, at + 1)
                    values.append(value if value < layout.OUR_FIRST_ACRONYM_UNIT else self._acronym(value))
                    at += _DOUBLE_SIZE
                else:
                    values.append(layout.CODED_VALUES[buffer[at]])
                    at += 1
            stream.at = at
            yield tuple(labels), values[0] if len(values) == 1 else tuple(values)

    def _acronym(self, value: float) -> float:
        """Decode a NaN (as UNDF) or a huge value (as the acronym that it stands for, if there is one)."""
        if math.isnan(value):
            return UNDF
        for number, name in self._acronyms.items():
            if math.isclose(number * self._header.acronym_unit, value):
                return acronym(name)
        return value


def parse_gdx(content: bytes, name: str) -> Gdx:
    with _decoding_errors(name):
        file = _File(content, name)
        return Gdx(name, file.symbols(), file.labels)


def read_gdx(path: str | os.PathLike[str]) -> Gdx:
    """A DataFrame for each symbol of a GDX file, by its name.

    The index has the labels. A set has the column `text`, a parameter `value`, and a variable or an equation `level`,
    `marginal`, `lower`, `upper` and `scale`. EPS is 0 there, and NA, UNDF and acronyms are NaN.
    """
    return parse_gdx(read_bytes(Path(path), MAX_BYTES), os.fspath(path))


def is_gdx(path: str | os.PathLike[str]) -> bool:
    return Path(path).suffix.lower() == ".gdx"
