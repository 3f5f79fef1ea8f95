"""Parse the data of a declaration that are listed between slashes."""

import re
from functools import cache

from equimod.gams.transcriber.parsing.data_entries import LABEL, VALUE, read_keys, read_value, store
from equimod.gams.transcriber.parsing.scanner import NAME, QUOTED, Scanner
from equimod.gams.transcriber.tree import SET, DeclaredSymbol, Key, Place

_PLAIN_NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,2})?"


def read_list(scanner: Scanner, symbol: DeclaredSymbol, *, merging: bool) -> None:
    """Read from after the opening slash to the closing one. An entry ends at a comma, or with its line."""
    _List(scanner, symbol, merging=merging).read()


@cache
def _plain_line(width: int, *, delimited: bool) -> re.Pattern[str]:
    """The pattern of a line that has just `width` labels and a number."""
    joint = "," if delimited else r"\."
    gap = "," if delimited else " +"
    labels = joint.join([f"({LABEL})"] * width)
    return re.compile(rf" *{labels}{gap}({_PLAIN_NUMBER}) *,?\n", re.ASCII)


class _Spellings(dict[str, str]):
    """A cache of `Scanner.label`."""

    def __init__(self, scanner: Scanner) -> None:
        self._scanner = scanner

    def __missing__(self, written: str) -> str:
        self[written] = self._scanner.label(written)
        return self[written]


class _List:
    def __init__(self, scanner: Scanner, symbol: DeclaredSymbol, *, merging: bool) -> None:
        self._scanner = scanner
        self._symbol = symbol
        self._merging = merging
        self._spellings = _Spellings(scanner)
        self._has_noted_a_shift = False

    def read(self) -> None:
        scanner = self._scanner
        while not scanner.take("/"):
            if self._read_plain_lines():
                scanner.take(",")
                continue
            self._read_entry()
            if not (scanner.take(",") or scanner.sees(r"[/\n]", same_line=True)):
                raise scanner.unexpected("a comma, a new line or the closing /")

    def _read_plain_lines(self) -> bool:
        """Read the lines that have just labels and a number, and say whether there were any.

        This is only a shortcut for long lists, with one match for each line. It stops at any other line, and at a key
        that the symbol has already, and leaves those to `_read_entry`.
        """
        scanner = self._scanner
        symbol = self._symbol
        assert symbol.data is not None
        first_line = scanner.line
        switches = first_line.switches
        if symbol.kind == SET or not symbol.domain or "eps" in switches:
            return False

        match = _plain_line(len(symbol.domain), delimited="delim" in switches).match
        spelled = self._spellings.__getitem__
        data = symbol.data
        places = symbol.data_places
        count_before = len(data)
        scanner.at = scanner.ahead()
        number = scanner.line_number
        while (found := match(scanner.text, scanner.at)) and scanner.lines[number].switches is switches:
            *labels, value = found.groups()
            key = tuple(map(spelled, labels))
            if key in data:
                break
            data[key] = float(value)
            places.append(scanner.lines[number].place)
            scanner.at = found.end()
            number += 1
        scanner.program.count_entries(len(data) - count_before, first_line.place)
        return len(data) > count_before

    def _read_entry(self) -> None:
        scanner = self._scanner
        symbol = self._symbol
        place = scanner.place
        width = None if symbol.domain is None else len(symbol.domain)
        if symbol.kind == SET:
            keys = self._members(width)
            value = 1.0
        elif width == 0 or (width is None and scanner.sees(rf"(?:{VALUE}|{NAME})\s*/")):  # a scalar
            keys = [()]
            value = read_value(scanner)
        else:
            keys, value = self._keys_and_value(width, place)
        store(scanner, symbol, keys, value, place, merging=self._merging)

    def _members(self, width: int | None) -> list[Key]:
        """Read members of a set, and the explanatory text after them."""
        scanner = self._scanner
        is_delimited = "delim" in scanner.line.switches
        keys = read_keys(scanner, width)
        if is_delimited:
            scanner.take(",", same_line=True)  # a text follows, and never another member
        text = scanner.take(QUOTED, same_line=True)[1:-1]
        if not text:
            text = scanner.take(r"[^,/;\n]+", same_line=True).strip()
        if text:
            self._symbol.label_texts |= dict.fromkeys(keys, text)
        return keys

    def _keys_and_value(self, width: int | None, place: Place) -> tuple[list[Key], float]:
        """Read an entry's keys and value.

        The value may be on a later line. Under `$ondelim` that more likely means an empty cell, so it gets a note.
        """
        scanner = self._scanner
        is_delimited = "delim" in scanner.line.switches
        keys = read_keys(scanner, width, before_value=True)
        scanner.take("[=,]" if is_delimited else "=")
        is_shifted = is_delimited and scanner.line_ends()
        value = read_value(scanner)
        if is_shifted and keys and not self._has_noted_a_shift:
            self._has_noted_a_shift = True
            scanner.program.remarks.append(
                f"{place}: {self._symbol.name}({','.join(keys[0])}) has no value on its line, so it takes {value:g} "
                "from the next line, and the entries after it shift. If its cell is empty, write 0 in it"
            )
        return keys, value
