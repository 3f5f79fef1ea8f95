"""Read a long table of plain CSV by columns, which is ten times faster than by cells.

This takes only what the general reader would read the same way, and says nothing of faults. For any other file it
gives None, and the general reader then reads it or locates the fault.
"""

import re
from collections.abc import Sequence
from itertools import repeat
from math import isfinite
from typing import Any

from equimod.formats.tables.axes import Axis, declared_headings, plain_headings
from equimod.formats.tables.cells import MAX_CELLS
from equimod.formats.tables.numbers import parse_number
from equimod.formats.text import key

_LEAST_LINES = 200
_OTHER_THAN_DIGITS = re.compile(r"[^-+.0-9eE]")
_SIGNS_OF_ANOTHER_LAYOUT = ('"', "'", ";", "\t", "|", "#", "`", "\u200b")

Columns = list[list[str]]


def plain_columns(text: str) -> Columns | None:
    """The columns of a plain CSV text, each with its heading first. None if it is short or not plain."""
    if text.count(",") + text.count("\n") > MAX_CELLS or any(map(text.__contains__, _SIGNS_OF_ANOTHER_LAYOUT)):
        return None
    lines = text.rstrip("\n").split("\n")
    commas = lines[0].count(",")
    if len(lines) < _LEAST_LINES:
        return None
    if set(map(str.count, lines, repeat(","))) != {commas}:
        return None
    cells = ",".join(lines).split(",")
    return [cells[position :: commas + 1] for position in range(commas + 1)]


def _numbers(texts: list[str], words: dict[str, float]) -> list[float]:
    if _OTHER_THAN_DIGITS.search("".join(texts)):
        return [words[key(text)] if key(text) in words else parse_number(text) for text in texts]
    numbers = list(map(float, texts))
    if not isfinite(sum(numbers)):
        raise ValueError
    return numbers


def _is_long(heads: list[str], axes: Sequence[Axis]) -> bool:
    """Whether the headings are the axes' own, in their order, and then `value`."""
    *names, last = heads
    is_plain = names == plain_headings(axes) and set(names) != set(declared_headings(axes))
    has_own_names = names == declared_headings(axes) or is_plain
    return has_own_names and last == "value" and not any(axis.has("value") for axis in axes)


def long_values(columns: Columns, axes: Sequence[Axis], words: dict[str, float]) -> dict[tuple[Any, ...], float] | None:
    """The numbers by their labels, or None to fall back on the general reader. `words` maps names like NA to values."""
    if not _is_long([key(column[0].strip()) for column in columns], axes):
        return None
    labels = []
    for axis, (_, *texts) in zip(axes, columns):
        distinct = dict.fromkeys(texts)
        if any(not text or text != text.strip() for text in distinct):
            return None
        known = {text: axis.spelled(text) if axis.labels is None else axis.labels.get(key(text)) for text in distinct}
        if None in known.values():
            return None
        labels.append(map(known.__getitem__, texts))
    try:
        values = dict(zip(zip(*labels), _numbers(columns[-1][1:], words)))
    except ValueError:
        return None
    return values if len(values) == len(columns[0]) - 1 else None
