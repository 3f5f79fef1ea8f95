"""A model's symbols as those of a GDX file."""

from collections.abc import Iterator
from typing import Any

import pyomo.core as pyo

from equimod.formats.gdx.symbols import Kind, Labels, Subtype, Symbol, default_record
from equimod.formats.special_values import Acronym
from equimod.gams.runtime.equations import Equation
from equimod.gams.runtime.sets import ANY, Subset
from equimod.gams.runtime.tables import Parameter
from equimod.gams.runtime.variables import WithAttributes
from equimod.language.equations import labels
from equimod.language.model import is_reserved, listed_name
from equimod.language.relations import EQUAL, FREE, GREATER, LESS

_SENSES = {EQUAL: Subtype.EQUAL, GREATER: Subtype.GREATER, LESS: Subtype.LESS, FREE: Subtype.NO_RELATION}
_SCALE = 1.0
"""The last field of a record. A model here keeps no scales, so it is always the default."""


def _labels(index: Any) -> Labels:
    return tuple(map(str, labels(index)))


def _domain(sets: Any) -> tuple[str, ...]:
    """A name for each index. GDX can name only a set of one dimension, so any other gives `*` for each of its own."""
    names: list[str] = []
    for each in sets:
        if each is not ANY and getattr(each, "dimen", 0) == 1:
            names.append(listed_name(each))
        else:
            width = getattr(each, "dimen", 1) or 1
            names += ["*"] * width
    return tuple(names)


def _variable_type(variable: Any) -> Subtype:
    lower, upper = variable.declared_bounds
    if variable.is_whole:
        return Subtype.BINARY if upper == 1 else Subtype.INTEGER
    if lower == 0:
        return Subtype.POSITIVE
    if upper == 0:
        return Subtype.NEGATIVE
    return Subtype.FREE


def _records(symbol: Any, indices: list[Any]) -> dict[Labels, tuple[float, ...]]:
    """The level, marginal, bounds and scale of a variable or an equation, at these indices."""
    tables = [symbol.attributes[suffix] for suffix in ("l", "m", "lo", "up")]
    keys = (() if index is None else index for index in indices)
    return {_labels(index): (*(table[index] for table in tables), _SCALE) for index in keys}


def _variable(name: str, variable: Any, text: str) -> Symbol:
    """As in GAMS, an entry has a record once a solve or an assignment has touched it. A scalar always has one."""
    subtype = _variable_type(variable)
    default = default_record(subtype)
    touched = {_labels(index) for index, entry in variable.items() if entry.value is not None}
    touched.add(())
    every = _records(variable, list(variable))
    records = {own: fields for own, fields in every.items() if own in touched or fields != default}
    return Symbol(name, Kind.VARIABLE, _domain(variable.over.sets), records, text, subtype)


def _equation(name: str, equation: Equation, text: str) -> Symbol:
    """It has a record for each present row, and for each index at which an earlier solve has left a value."""
    subtype = next((_SENSES[row.sense] for row in equation.rows.values()), Subtype.EQUAL)
    indices: list[Any] = [()]
    if equation.sets:
        indices = list(equation.rows)
        for table in equation.attributes.values():
            indices.extend(iter(table))
    return Symbol(name, Kind.EQUATION, _domain(equation.sets), _records(equation, indices), text, subtype)


def as_symbol(name: str, thing: Any) -> Symbol | None:
    """None for a part of a model that GDX cannot hold."""
    text = getattr(thing, "doc", None) or ""
    if isinstance(thing, int | float):
        return Symbol(name, Kind.PARAMETER, (), {(): thing})
    if isinstance(thing, Parameter):
        values = {_labels(index): number for index, number in thing.items()}
        return Symbol(name, Kind.PARAMETER, _domain(thing.domain.sets), values, text)
    if isinstance(thing, Subset | pyo.Set):
        domain = _domain(thing.domain.sets) if isinstance(thing, Subset) else ("*",) * thing.dimen
        return Symbol(name, Kind.SET, domain, dict.fromkeys(map(_labels, thing), ""), text)
    if isinstance(thing, WithAttributes):
        return _variable(name, thing, text)
    if isinstance(thing, Equation):
        return _equation(name, thing, text)
    return None


def _gams_name(attribute: str) -> str:
    """Without the underscore that a name gets if Python or Pyomo has it."""
    if attribute.endswith("_") and is_reserved(attribute.rstrip("_")):
        return attribute[:-1]
    return attribute


def all_symbols(model: Any) -> Iterator[Symbol]:
    """In the order of their declarations. An acronym is no symbol, though a scalar that holds one is."""
    for attribute, thing in list(vars(model).items()):
        if attribute.startswith("_") or is_reserved(attribute):
            continue
        if isinstance(thing, Acronym) and thing.name.lower() == attribute.lower():
            continue
        symbol = as_symbol(_gams_name(attribute), thing)
        if symbol is not None:
            yield symbol
