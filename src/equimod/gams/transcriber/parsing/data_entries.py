"""Parse what lists and tables of data both consist of: keys and values.

A key is a tuple with one label for each index. A few characters can stand for many keys: `(a,b).t1*t3` is six.
"""

import itertools
import math
import re

from equimod.formats.special_values import EPS, NA, UNDF, acronym
from equimod.gams.transcriber.parsing.scanner import CLOSING, NAME, NUMBER, OPENING, QUOTED, Scanner
from equimod.gams.transcriber.preprocessing.constants import constant
from equimod.gams.transcriber.program import MAX_NAME
from equimod.gams.transcriber.tree import ACRONYM, SET, DeclaredSymbol, Key, Place

MAX_DIMENSION = 20
"""The most indices that GAMS allows a symbol."""
MAX_MADE = 2_000_000
"""The limit on the entries that ranges and products generate, so that a short text cannot exhaust the memory."""

LABEL = rf"{QUOTED}|\w[\w+-]*"
_WORDS = {"inf": math.inf, "eps": EPS, "na": NA, "undf": UNDF, "yes": 1.0, "no": 0.0}
VALUE = rf"(?:[+-] *)?(?:{NUMBER}|(?:{'|'.join(_WORDS)})\b)|\[[^\]\n]*\]"
"""A number, a word for one, or a constant expression in square brackets."""


def require_room_for(scanner: Scanner, count: int) -> None:
    """Raise DataError if generating `count` more keys would exceed MAX_MADE."""
    if count > 1 and scanner.program.made_entries + count > MAX_MADE:
        raise scanner.place.error(f"ranges and products of labels can make at most {MAX_MADE:,} entries")


def _range(scanner: Scanner, first: str, last: str) -> list[Key]:
    """The labels of `a*e` or of `a08*a11`.

    The ends are single letters, or differ in one number. The smaller number sets the width to which all are padded.
    """
    letters = (first + last).replace("'", "").replace('"', "")
    if re.fullmatch("[a-z]{2}|[A-Z]{2}", letters):
        codes = range(ord(letters[0]), ord(letters[1]) + 1)
        return [(scanner.label(chr(code)),) for code in codes]

    # Splitting leaves the numbers at the odd positions.
    first_pieces = re.split(r"(\d+)", first.strip("'\""))
    last_pieces = re.split(r"(\d+)", last.strip("'\""))
    differing = [k for k, (a, b) in enumerate(zip(first_pieces, last_pieces)) if a.lower() != b.lower()]
    differs_in_text = any(k % 2 == 0 for k in differing)
    if len(first_pieces) != len(last_pieces) or len(differing) > 1 or differs_in_text:
        raise scanner.place.error(f"{first}*{last} is not a range: its ends must differ in one number only")
    if not differing:
        return [(scanner.label(first),)]

    k = differing[0]
    start = int(first_pieces[k])
    end = int(last_pieces[k])
    require_room_for(scanner, abs(end - start) + 1)
    prefix = "".join(first_pieces[:k])
    suffix = "".join(first_pieces[k + 1 :])
    width = len(min(first_pieces[k], last_pieces[k], key=int))
    step = 1 if start < end else -1
    return [(scanner.label(f"'{prefix}{n:0{width}}{suffix}'"),) for n in range(start, end + step, step)]


def _bracketed(scanner: Scanner, opening: str, depth: int) -> list[Key]:
    if depth > MAX_DIMENSION:
        raise scanner.place.error(f"labels can be nested {MAX_DIMENSION} deep")
    keys: list[Key] = []
    while not scanner.take(re.escape(CLOSING[opening])):
        keys += read_keys(scanner, depth=depth + 1)
        require_room_for(scanner, len(keys))
        scanner.take(",")
    return keys


def _factor(scanner: Scanner, depth: int) -> list[Key]:
    """What stands between two dots: a label, a range, `#set`, or a list in brackets."""
    if opening := scanner.take(OPENING):
        return _bracketed(scanner, opening, depth)
    if scanner.take(r"#|set\.(?=[a-z])"):
        return list(scanner.symbol(SET).original.data or ())
    first = scanner.expect(LABEL, "a label")
    label = scanner.label(first)
    if not scanner.take(r"\*", same_line=True):
        return [(label,)]
    last = scanner.expect(LABEL, "the end of a range")
    if len(last) > MAX_NAME + len("''"):
        scanner.label(last)  # which refuses one that is too long
    return _range(scanner, first, last)


def read_keys(scanner: Scanner, width: int | None = None, *, before_value: bool = False, depth: int = 0) -> list[Key]:
    """Read factors that are joined by dots, and return their product.

    Reading stops when the keys have `width` labels, if that is known. Otherwise `a .5` could be two labels, or a label
    and a number: `before_value` makes it the latter. `depth` counts the brackets around the keys.
    """
    joint = "[.,]" if width and "delim" in scanner.line.switches else r"\."
    keys = _factor(scanner, depth)
    while keys and scanner.take(":", same_line=True):  # pairs the first with the first, and so on
        keys = [a + b for a, b in zip(keys, _factor(scanner, depth))]
    while keys and scanner.sees(joint, same_line=True) and len(keys[0]) != width:
        if before_value and width is None and scanner.sees(r"(?<=\s)\.\d", same_line=True):
            break
        scanner.take(joint)
        more = _factor(scanner, depth)
        require_room_for(scanner, len(keys) * len(more))
        keys = [a + b for a, b in itertools.product(keys, more)]
        if keys and len(keys[0]) > MAX_DIMENSION:
            raise scanner.place.error(f"a symbol can have {MAX_DIMENSION} indices")
    return keys


def read_value(scanner: Scanner) -> float:
    """Read a `VALUE` or an acronym. Under `$oneps` a zero becomes EPS."""
    program = scanner.program
    named = program.symbols.get(scanner.word())
    if named and named.kind == ACRONYM:
        scanner.take(NAME)
        return acronym(named.name)

    zero = EPS if "eps" in scanner.line.switches else 0.0
    text = scanner.take(rf"(?:{VALUE})(?![\w.])").lower().replace(" ", "")
    if not text:
        raise scanner.unexpected("a number")
    if text.startswith("["):
        expression = text[1:-1]
        program.note_data_read(expression, scanner.place)
        return constant(expression, scanner.place, program.symbols)
    value = _WORDS.get(text.lstrip("+-"))
    if value is None:
        return scanner.number(text) or zero
    if value is NA or value is UNDF:
        program.has_missing = True
    return -value if text.startswith("-") else value


def store(
    scanner: Scanner, symbol: DeclaredSymbol, keys: list[Key], value: float, place: Place, *, merging: bool
) -> None:
    """Give the symbol one value at each of the keys. A key that it has already is an error, unless `merging`.

    A symbol that was declared without a domain takes the dimension of its first key.
    """
    assert symbol.data is not None
    require_room_for(scanner, len(keys))
    scanner.program.made_entries += max(len(keys) - 1, 0)
    scanner.program.count_entries(len(keys), place)
    for key in keys:
        if symbol.domain is None:
            symbol.domain = (None,) * len(key)
        if len(key) != len(symbol.domain):
            raise place.error(f"{symbol.name} has {len(symbol.domain)} indices, and {'.'.join(key)} has {len(key)}")
        if key not in symbol.data:
            symbol.data_places.append(place)
        elif not merging:
            raise place.error(f"{symbol.name} has the entry {'.'.join(key)} twice")
        symbol.data[key] = value
