"""How gdxxrw and csv2gdx take the content of a cell: as a label, or as a number."""

import math
import re

from equimod.formats.excel.reading import Value
from equimod.formats.special_values import EPS, INF, MINUS_INF, NA, UNDF
from equimod.formats.text import key

SPECIAL_WORDS = {"eps": EPS, "na": NA, "inf": INF, "+inf": INF, "-inf": MINUS_INF, "undf": UNDF}
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)


def cell_text(value: Value | None) -> str:
    """A cell as text. A number has Excel's 15 digits, and a whole number has no `.0`."""
    if value is None:
        return ""
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def finite_number(text: str) -> float | None:
    if not _NUMBER.fullmatch(text):
        return None
    number = float(text)
    return number if math.isfinite(number) else None


class LabelOrder:
    """The labels of a new GDX file in the order that they come, each in its first spelling."""

    def __init__(self) -> None:
        self._by_key: dict[str, str] = {}

    def add(self, label: str) -> str:
        """Register a label, and return its first spelling."""
        return self._by_key.setdefault(key(label), label)

    @property
    def labels(self) -> list[str]:
        return list(self._by_key.values())
