"""The numbers and labels of a listing, as GAMS prints them."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from equimod.formats.listings.report import Labels

Cell = tuple[float, float]
"""A printed value and its margin: how far it may be from the number that was rounded to it."""
QUOTED = r"'(?:[^']|'')*'"

_NUMBER = re.compile(r"[+-]?(?=\.?\d)\d*(?:\.(?P<decimals>\d*))?(?:[Ee](?P<exponent>[+-]?\d{1,3}))?", re.ASCII)
_WORDS = {
    ".": 0.0,
    "EPS": 0.0,
    "-EPS": 0.0,
    "INF": math.inf,
    "+INF": math.inf,
    "-INF": -math.inf,
    "UNDF": math.nan,
    "NA": math.nan,
    "YES": 1.0,
    "NO": 0.0,
}
_TOO_LARGE = 1e301
"""Text such as 1e999 is not taken for a number."""
_LABEL = re.compile(rf"\s*({QUOTED}|(?:\[[\w.,]*\]|[^.])*?)\s*(?:\.|$)")
"""One label and the dot after it. A dot in quotes or in square brackets is part of the label."""
_LONGEST_EXCERPT = 80


class Line(NamedTuple):
    number: int
    text: str


class Unreadable(Exception):
    """A block cannot be read. The rest of the listing still can."""

    def __init__(self, line: Line, cause: str) -> None:
        excerpt = " ".join(line.text.split())[:_LONGEST_EXCERPT]
        super().__init__(f"line {line.number}: {cause}: {excerpt!r}")


def read_cell(text: str) -> Cell | None:
    """Parse a value and its margin, which is half a unit of its last digit. None if the text is not a value."""
    if text in _WORDS:
        return _WORDS[text], 0.0
    number = _NUMBER.fullmatch(text)
    if not number:
        return None
    last_digit = int(number["exponent"] or 0) - len(number["decimals"] or "")
    value = float(text)
    margin = float(f"0.5e{last_digit}")
    return (value, margin) if abs(value) + margin < _TOO_LARGE else None


def unquoted(label: str) -> str:
    return label[1:-1].replace("''", "'") if re.fullmatch(QUOTED, label) else label


def _split_at_dots(stub: str) -> Labels:
    if "'" in stub or "[" in stub:
        return tuple(unquoted(found[1]) for found in _LABEL.finditer(stub) if found[0])
    return tuple(part.strip() for part in stub.split("."))


def _split_at_aligned_dots(stubs: Sequence[str]) -> list[Labels]:
    shortest = min(map(len, stubs))
    dots = [column for column in range(shortest) if all(stub[column] == "." for stub in stubs)]
    starts = [0, *(column + 1 for column in dots)]
    spans = list(zip(starts, [*dots, None]))
    return [tuple(unquoted(stub[start:end].strip()) for start, end in spans) for stub in stubs]


def split_labels(stubs: Sequence[str]) -> list[Labels]:
    """The labels of each row, from its stub: the text at its left, in which they are joined by dots.

    GAMS does not quote a label that holds a dot, but it lines up the dots that join. So if the
    rows have unequal numbers of dots, only those count that every row has in the same column.
    """
    labels = [_split_at_dots(stub) for stub in stubs]
    if len(set(map(len, labels))) > 1:
        return _split_at_aligned_dots(stubs)
    return labels
