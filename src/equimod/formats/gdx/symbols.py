"""What a GDX file holds: labels in their order, and symbols with their records."""

import enum
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from equimod.errors import DataError, suggestion

if TYPE_CHECKING:
    import pandas as pd

Labels = tuple[str, ...]
FIELDS = ("level", "marginal", "lower", "upper", "scale")
SUFFIXES = ("l", "m", "lo", "up", "scale")
"""GAMS's names for the FIELDS."""


class Kind(enum.IntEnum):
    SET = 0
    PARAMETER = 1
    VARIABLE = 2
    EQUATION = 3
    ALIAS = 4

    def __str__(self) -> str:
        return self.name.lower()


class Subtype(enum.IntEnum):
    """The type of a variable or an equation, with the codes that GDX uses."""

    BINARY = 1
    INTEGER = 2
    POSITIVE = 3
    NEGATIVE = 4
    FREE = 5
    EQUAL = 53
    GREATER = 54
    LESS = 55
    NO_RELATION = 56


_BOUNDS: dict[int, tuple[float, float]] = {
    Subtype.BINARY: (0.0, 1.0),
    Subtype.INTEGER: (0.0, math.inf),
    Subtype.POSITIVE: (0.0, math.inf),
    Subtype.NEGATIVE: (-math.inf, 0.0),
    Subtype.EQUAL: (0.0, 0.0),
    Subtype.GREATER: (0.0, math.inf),
    Subtype.LESS: (-math.inf, 0.0),
}


def default_record(subtype: int) -> tuple[float, ...]:
    """The FIELDS of an entry of a variable or an equation that has no record."""
    lower, upper = _BOUNDS.get(subtype, (-math.inf, math.inf))
    return 0.0, 0.0, lower, upper, 1.0


@dataclass(frozen=True)
class Symbol:
    name: str
    kind: Kind
    domain: tuple[str, ...]
    """The name of a set, or *, for each index."""
    source: dict[Labels, Any] | Callable[[], dict[Labels, Any]] = field(repr=False)
    """The records, or a function that reads them on first use."""
    text: str = ""
    subtype: int = 0

    @property
    def dimension(self) -> int:
        return len(self.domain)

    @cached_property
    def records(self) -> dict[Labels, Any]:
        """A text for each member of a set, a number for a parameter, and otherwise a tuple of the FIELDS."""
        return self.source() if callable(self.source) else self.source

    def column(self, suffix: str) -> dict[Labels, float]:
        """One of the SUFFIXES of a variable or an equation."""
        place = SUFFIXES.index(suffix)
        return {labels: fields[place] for labels, fields in self.records.items()}

    def frame(self) -> "pd.DataFrame":
        import pandas as pd

        headings = {Kind.SET: ("text",), Kind.PARAMETER: ("value",)}.get(self.kind, FIELDS)
        frame = pd.DataFrame(list(self.records.values()), columns=list(headings))
        if self.kind != Kind.SET:
            frame = frame.astype(float)
        names = [None if name == "*" else name for name in self.domain]
        if self.dimension == 1:
            frame.index = pd.Index([label for (label,) in self.records], name=names[0])
        elif self.dimension:
            frame.index = pd.MultiIndex.from_tuples(list(self.records), names=names)
        return frame


class Gdx(Mapping[str, "pd.DataFrame"]):
    """A DataFrame for each symbol, by its name in any letter case."""

    def __init__(self, name: str, symbols: Iterable[Symbol], labels: Iterable[str] = ()) -> None:
        self.name = name
        self.symbols = {symbol.name.lower(): symbol for symbol in symbols}
        self.labels = list(labels)
        """The labels in GAMS's order. The writer appends any others that occur in the records."""

    def symbol(self, name: str) -> Symbol:
        if name.lower() not in self.symbols:
            raise DataError(f"{self.name} has no symbol {name}. {suggestion(name, self)}")
        return self.symbols[name.lower()]

    def __getitem__(self, name: str) -> "pd.DataFrame":
        if name.lower() not in self.symbols:
            raise KeyError(f"there is no {name!r}. {suggestion(name, self)}")
        return self.symbols[name.lower()].frame()

    def __iter__(self) -> Iterator[str]:
        return (symbol.name for symbol in self.symbols.values())

    def __len__(self) -> int:
        return len(self.symbols)

    def __repr__(self) -> str:
        lines = [self.name]
        for symbol in self.symbols.values():
            domain = f"({','.join(symbol.domain)})" if symbol.domain else ""
            lines.append(f"  {symbol.kind!s:<10}{symbol.name}{domain}")
        return "\n".join(lines)
