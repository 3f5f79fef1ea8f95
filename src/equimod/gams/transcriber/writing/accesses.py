"""What a statement reads and writes. That decides which statements may share a loop, or change places."""

from collections.abc import Iterable
from typing import NamedTuple

from equimod.gams.transcriber.tree import DeclaredSymbol

WHOLE = "*"
"""The labels of an access that may touch any entry."""
_EVERY_SUFFIX = ("", "l", "m", "lo", "up")


class Part(NamedTuple):
    """A symbol's values, or with a suffix those of one of its attributes."""

    symbol: DeclaredSymbol | None
    suffix: str = ""


RANDOM = Part(None, "draws")
"""The state of the random numbers, which every draw both reads and writes."""


class Access(NamedTuple):
    part: Part
    labels: str = WHOLE
    """The code for the labels, joined by commas."""


def every_part(symbol: DeclaredSymbol | None) -> list[Access]:
    return [Access(Part(symbol, suffix)) for suffix in _EVERY_SUFFIX]


def draws_at_random(reads: Iterable[Access]) -> bool:
    return any(read.part == RANDOM for read in reads)


def symbols_of(accesses: Iterable[Access]) -> set[DeclaredSymbol]:
    return {access.part.symbol for access in accesses if access.part.symbol}
