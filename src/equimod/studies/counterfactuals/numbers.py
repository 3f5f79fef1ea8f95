"""The single numbers of a study that a name such as `c` or `c[firm1]` stands for, so that a run can move them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from pyomo.core import Param, Var

from equimod.errors import DataError
from equimod.formats.text import key
from equimod.inputs.data import Data
from equimod.inputs.readings import Index, Reading
from equimod.inputs.settings import Target
from equimod.language.equations import entry_name, labels, pyomo_index
from equimod.language.model import listed_name
from equimod.solving.sensitivity.derivatives import value_of
from equimod.solving.sensitivity.statics import is_fixed


@dataclass(frozen=True)
class Number:
    """A cell of a table or, if it has no `table`, an entry of a model's own Param or fixed variable."""

    symbol: str
    table: str
    index: Index
    value: float
    is_param: bool
    """Whether the model holds it as a Pyomo object, by which its rows can be differentiated."""

    @property
    def name(self) -> str:
        return entry_name(self.symbol, pyomo_index(self.index))

    @property
    def target(self) -> Target:
        return Target(self.name, key(f"{self.table}.{self.symbol}"), tuple(map(key, self.index)))

    def entries(self, data: Data, models: Sequence[Any]) -> list[Any]:
        """The Pyomo objects that hold it in one run: one for each time that it was read or built."""
        if self.table:
            holders = [each.param for each in data.readings if (each.name, each.table) == (self.symbol, self.table)]
        else:
            holders = [each for each in _own_symbols(models) if listed_name(each) == self.symbol]
        index = pyomo_index(self.index)
        return [holder[index] for holder in holders if holder is not None and index in holder]


def _own_symbols(models: Sequence[Any]) -> Iterator[Any]:
    for model in models:
        yield from (param for param in model.component_objects(Param) if param.mutable)
        yield from model.component_objects(Var)


def _indices(reading: Reading, target: Target) -> list[Index]:
    """A name without labels stands for all of its cells."""
    return reading.targets(target) if target.labels else list(reading.values)


def in_tables(data: Data, target: Target) -> list[Number]:
    """The finite numbers that have been read under this name."""
    found = {}
    for reading in data.readings:
        if target.is_named(reading.name, reading.table):
            values = reading.values | reading.changed(data.settings)
            for index in _indices(reading, target):
                if math.isfinite(values[index]):
                    number = Number(reading.name, reading.table, index, values[index], reading.param is not None)
                    found[reading.table, index] = number
    return list(found.values()) or _absent_zero(data, target)


def _absent_zero(data: Data, target: Target) -> list[Number]:
    """A cell that a sparse table leaves out, found by reading the table again with that cell set to 0."""
    for call in data.calls:
        if call.method == "sparse" and target.labels and call.readings[0].is_named(target):
            again = data.under({target: 0.0})
            again.sparse(*call.arguments, **call.options)
            reading = again.readings[-1]
            absent = (index for index in reading.targets(target) if index not in call.readings[0].values)
            return [Number(reading.name, reading.table, index, 0.0, is_param=False) for index in absent]
    return []


def in_models(models: Sequence[Any], target: Target) -> list[Number]:
    """The entries of a model's own mutable Param, such as one that it calibrates, or the fixed ones of a variable."""
    for symbol in _own_symbols(models):
        name = listed_name(symbol)
        if target.is_named(name, ""):
            held = {index: each for index, each in symbol.items() if symbol.ctype is Param or is_fixed(each)}
            reading = Reading(name, "", {labels(index): value_of(each) for index, each in held.items()}, {})
            if indices := _indices(reading, target):
                return [Number(name, "", index, reading.values[index], is_param=True) for index in indices]
            wanted = "such entry" if symbol.ctype is Param else "such entry that is fixed"
            raise DataError(f"{target.text}: the model's {name} has no {wanted}")
    return []
