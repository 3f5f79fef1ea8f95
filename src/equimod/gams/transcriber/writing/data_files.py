"""Write a program's data as CSV tables.

A table is wide, with a column for each label of the last index, where the source has a GAMS table.
Otherwise it is long, with a row for each entry. Either way, reading it must give back exactly the
same labels and numbers, although the reader guesses at separators, decimal marks and layouts.
"""

import itertools
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from operator import itemgetter

import numpy as np

from equimod.formats.special_values import EPS, special_name
from equimod.formats.text import could_be_split_off, key
from equimod.gams.transcriber.program import GamsProgram
from equimod.gams.transcriber.tree import PARAMETER, SET, DeclaredSymbol, Key
from equimod.gams.transcriber.writing.names import Names, fresh_in_any_case

_Row = Sequence[str | float | None]
_MOST_COLUMNS = 200
"""A GAMS table with more columns than this is written in long layout."""
_STARTS_OF_FORMULAS = ("=", "+", "-", "@")
_NEEDS_QUOTES = re.compile(r'[,;|"]')
_LIKE_THOUSANDS = re.compile(r"-?\d+\.\d{3}")
_NOT_READ_AS_A_LABEL = re.compile("$|#( |$)|```|'[=+@-]")
"""A blank, a comment, a code fence, or text that is guarded against being a formula."""


def _text_cell(content: str) -> str:
    text = "".join(char if char.isprintable() else " " for char in content)
    if text.startswith(_STARTS_OF_FORMULAS):  # so that a spreadsheet does not work it out
        text = "'" + text
    if _NEEDS_QUOTES.search(text):
        text = '"' + text.replace('"', '""') + '"'
    return text


def _number_cell(number: float | None, *, guard_marks: bool) -> str:
    """Format a number. With `guard_marks`, 1.234 becomes 1.2340, so that its point cannot be a thousands separator."""
    if number is None:
        return ""
    if number is EPS or not math.isfinite(number):
        return str(special_name(number)).lstrip("+")
    text = repr(number).removesuffix(".0")
    if guard_marks and _LIKE_THOUSANDS.fullmatch(text):
        return text + "0"
    return text


def _is_like_a_marked_number(text: str) -> bool:
    """Whether a label, such as 1,5, could mislead the reader about the file's decimal mark."""
    return bool(re.fullmatch(r"[\d,.' eE+-]*", text) and re.search("[,.]", text))


def _csv(rows: Iterable[_Row]) -> str:
    """Format rows as CSV. Each distinct text is escaped only once, since labels repeat in a long table."""
    columns = list(zip(*rows))
    texts = {cell: _text_cell(cell) for column in columns for cell in set(column) if isinstance(cell, str)}
    guard_marks = any(map(_is_like_a_marked_number, texts))
    written = (
        [texts[cell] if isinstance(cell, str) else _number_cell(cell, guard_marks=guard_marks) for cell in column]
        for column in columns
    )
    return "\n".join(map(",".join, zip(*written))) + "\n"


def _headings(symbol: DeclaredSymbol, names: Names) -> list[str]:
    """A distinct heading for each index, named after its set."""
    headings: list[str] = []
    for position, within in enumerate(symbol.domain or [None]):
        if within:
            heading = names.table(within)
        elif symbol.kind == SET and symbol.dimension == 1:
            heading = names.table(symbol)
        else:
            heading = "label"
        if symbol.headings:
            heading = symbol.headings[position]
        headings.append(fresh_in_any_case(heading, ["value", "description", *headings]))
    return headings


def _require_storable(symbol: DeclaredSymbol) -> None:
    for label in set(itertools.chain.from_iterable(symbol.data or ())):
        if label != label.strip() or not label.isprintable() or _NOT_READ_AS_A_LABEL.match(label):
            raise symbol.place.uncovered(f"the label {label!r}, which a CSV file cannot hold,", "Give it another name.")


def _in_order(keys: list[Key], order: dict[str, int]) -> list[Key]:
    """Sorted by the `order` of their labels, the first index first. NumPy does it, since there may be millions."""
    if not keys:
        return keys
    ranks = []
    for position in range(len(keys[0])):
        labels = map(itemgetter(position), keys)
        ranks.append(list(map(order.__getitem__, labels)))
    permutation = np.lexsort(ranks[::-1]).tolist()
    return list(map(keys.__getitem__, permutation))


def _can_be_wide(symbol: DeclaredSymbol, keys: list[Key], headings: list[str]) -> bool:
    """Whether the wide layout is safe: there are not too many columns, and no label can be mistaken for a heading."""
    if len({labels[-1] for labels in keys}) > _MOST_COLUMNS:
        return False
    in_domains = (labels for within in symbol.domain or () if within for labels in within.data or ())
    possible_labels = set(itertools.chain(*keys, *in_domains))
    return set(map(key, possible_labels)).isdisjoint(["value", *map(key, headings)])


def _set_rows(symbol: DeclaredSymbol, keys: list[Key], headings: list[str]) -> Iterator[_Row]:
    if not symbol.label_texts:
        yield headings
        yield from keys
        return
    yield [*headings, "description"]
    for labels in keys:
        yield [*labels, symbol.label_texts.get(labels)]


def _wide_rows(data: dict[Key, float], keys: list[Key], headings: list[str], order: dict[str, int]) -> Iterator[_Row]:
    columns = sorted({labels[-1] for labels in keys}, key=order.__getitem__)
    yield [*headings[:-1], *columns]
    for row in dict.fromkeys(labels[:-1] for labels in keys):
        yield [*row, *(data.get((*row, column)) for column in columns)]


def _long_rows(data: dict[Key, float], keys: list[Key], headings: list[str]) -> Iterator[_Row]:
    yield [*headings, "value"]
    for labels in keys:
        yield [*labels, data[labels]]


def _rows(symbol: DeclaredSymbol, headings: list[str], order: dict[str, int]) -> Iterator[_Row]:
    data = symbol.data or {}
    keys = _in_order(list(data), order)
    if symbol.kind == SET:
        return _set_rows(symbol, keys, headings)
    if symbol.is_table and _can_be_wide(symbol, keys, headings):
        return _wide_rows(data, keys, headings, order)
    return _long_rows(data, keys, headings)


def _scalar_rows(symbol: DeclaredSymbol) -> list[_Row]:
    """A scalar's row, or none if it has no number. A description that could be read as decimals is bracketed."""
    text = f"({symbol.text})" if could_be_split_off(symbol.text) else symbol.text
    return [[symbol.name, value, text] for value in (symbol.data or {}).values() if not math.isnan(value)]


def _is_static_set(symbol: DeclaredSymbol) -> bool:
    return symbol.kind == SET and not (symbol.is_dynamic or symbol.alias_of)


def data_files(program: GamsProgram, others: list[DeclaredSymbol], names: Names) -> dict[str, str]:
    """The text of each table, by its file's name. The `others` are tables that belong to no declaration.

    A static set has a file even if it is empty, since the model reads its members from there.
    """
    order = {label: rank for rank, label in enumerate(program.labels.values())}
    scalars: list[_Row] = [["name", "value", "description"]]
    files = {}
    for symbol in [*dict.fromkeys(program.symbols.values()), *others]:
        if symbol.kind == PARAMETER and not symbol.dimension:
            scalars += _scalar_rows(symbol)
        elif symbol.data or (_is_static_set(symbol) and symbol not in others):
            _require_storable(symbol)
            rows = _rows(symbol, _headings(symbol, names), order)
            files[f"{names.table(symbol)}.csv"] = _csv(rows)
    files["scalars.csv"] = _csv(scalars)
    return files
