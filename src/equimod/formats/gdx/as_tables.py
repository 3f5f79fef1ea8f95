"""The sets and parameters of a GDX file as tables, so that the file can be used in place of a data folder."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from equimod.formats.gdx.reading import read_gdx
from equimod.formats.gdx.symbols import Kind, Symbol
from equimod.formats.special_values import special_name
from equimod.formats.tables.cells import Cell
from equimod.formats.tables.sources import Source
from equimod.formats.text import key


def _value_cell(value: float, line: int, column: int) -> Cell:
    name = special_name(value)
    return Cell(name, line, column) if name else Cell(repr(value), line, column, value)


def _row(texts: Iterable[str], line: int) -> list[Cell]:
    return [Cell(text, line, column) for column, text in enumerate(texts)]


@dataclass(frozen=True)
class _Symbols(Source):
    """One indexed symbol, or all the scalars. A record counts as a line."""

    symbols: tuple[Symbol, ...] = field(default=(), compare=False)
    is_records = True

    def __str__(self) -> str:
        return f"{self.path}, symbol {self.sheet}"

    def read(self) -> tuple[list[list[Cell]], str]:
        first = self.symbols[0]
        if first.dimension:
            headings = [f"index {position}" for position in range(1, first.dimension + 1)]
            records = first.records
        else:
            headings = ["name"]
            records = {(symbol.name,): symbol.records[()] for symbol in self.symbols}
        is_set = first.kind == Kind.SET
        rows = [_row([*headings, "description" if is_set else "value"], 0)]
        for line, (labels, value) in enumerate(records.items(), 1):
            last = Cell(value, line, len(labels)) if is_set else _value_cell(value, line, len(labels))
            rows.append([*_row(labels, line), last])
        return rows, ""


def gdx_sources(path: Path) -> dict[str, Source]:
    """A table for each indexed set and parameter, and one for all of the scalars, by the key of its name."""
    sources: dict[str, Source] = {}
    scalars = []
    for symbol in read_gdx(path).symbols.values():
        if symbol.kind not in (Kind.SET, Kind.PARAMETER):
            continue
        if symbol.dimension:
            sources[key(symbol.name)] = _Symbols(path, symbol.name, (symbol,))
        else:
            scalars.append(symbol)
    if scalars:
        sources["scalars"] = _Symbols(path, "scalars", tuple(scalars))
    return sources
