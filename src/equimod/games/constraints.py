"""A player's constraints as rows, whether they come as equations, Pyomo constraints or bare comparisons."""

import re
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from pyomo.core import Constraint, Var
from pyomo.core.base.constraint import ConstraintData

from equimod.compiler import nodes
from equimod.errors import ModelError
from equimod.language.equations import Equation, Listed, Row, labels
from equimod.language.relations import EQUAL, Relation, as_relation, eq, ge, le

_CONVERTED = "_equimod_constraint_rows"
"""The attribute in which a model keeps its `_Converted`, by the `id` of what was written."""


class _Converted(NamedTuple):
    written: Any
    rows: list[Row]


def plain_name(component: Any) -> str:
    """Its name without dots or brackets, so that a part of the top model can be named after it."""
    return re.sub(r"\W+", "_", component.name).strip("_")


def spare_name(model: Any, name: str) -> str:
    """The name, with as many underscores after it as make it new to the model."""
    while hasattr(model, name):
        name += "_"
    return name


def _relations(written: Any) -> dict[tuple[Any, ...], Relation]:
    """The relations of a comparison, by the labels that they add to its index. Only a range has two."""
    kind = nodes.KINDS[written.__class__]
    if kind == nodes.RANGE:
        low, middle, high = written.args
        return {("lower",): ge(middle, low), ("upper",): le(middle, high)}
    relation = as_relation(written)
    if kind == nodes.EQUALITY:
        return {(): eq(relation.left, relation.right)}
    return {(): relation}


def _add_equation(model: Any, name: str, written: dict[Any, Any]) -> dict[int, _Converted]:
    """Put one equation on the model for these comparisons, which are given by their indices."""
    relations = {}
    keys_by_index = {}
    for index, each in written.items():
        own = {(*labels(index), *end): relation for end, relation in _relations(each).items()}
        relations.update(own)
        keys_by_index[index] = list(own)

    equation = Equation(list(relations), rule=Listed(relations))
    model.add_component(spare_name(model, name), equation)
    rows = {labels(index): row for index, row in equation.rows.items()}
    return {id(each): _Converted(each, [rows[key] for key in keys_by_index[index]]) for index, each in written.items()}


def _as_rows(model: Any, name: str, written: dict[Any, Any]) -> list[Row]:
    """The rows of these comparisons.

    Each is converted only once, so that players who are given the same constraint share its rows.
    """
    converted: dict[int, _Converted] = vars(model).setdefault(_CONVERTED, {})

    def is_new(each: Any) -> bool:
        return id(each) not in converted or converted[id(each)].written is not each

    new = {index: each for index, each in written.items() if is_new(each)}
    if new:
        converted.update(_add_equation(model, name, new))
    return [row for each in written.values() for row in converted[id(each)].rows]


def _rows(thing: Any, model: Any) -> list[Row] | None:
    """The rows of one constraint of any kind, or None if it is no constraint."""
    if isinstance(thing, Row):
        return [thing]
    if isinstance(thing, Equation):
        return list(thing.rows.values())
    if isinstance(thing, Constraint | ConstraintData):
        entries = thing.values() if thing.is_indexed() else [thing]
        written = {entry.index(): entry.expr for entry in entries if entry.active}
        return _as_rows(model, plain_name(thing.parent_component()) + "_rows", written)
    is_comparison = nodes.INEQUALITY <= nodes.KINDS[thing.__class__] <= nodes.RANGE
    if is_comparison or isinstance(thing, Relation):
        number = len(vars(model).get(_CONVERTED, ())) + 1
        return _as_rows(model, f"limit{number}", {None: thing})
    return None


def _is_pair_with_variable(thing: Any) -> bool:
    return isinstance(thing, tuple) and len(thing) == 2 and getattr(thing[1], "ctype", None) is Var


def _multiplier(row: Row, variable: Any, count: int) -> Any:
    """The entry of the variable that goes with this row, which is one of `count` rows."""
    if variable.is_indexed() and row.index in variable:
        return variable[row.index]
    if variable.is_indexed() or count > 1:
        raise ModelError(f"the multiplier {variable.name} has no entry of its own for {row.name}")
    return variable


def constraints(things: Any, model: Any) -> Iterator[tuple[Row, Any]]:
    """Each row, with the variable that is to be its multiplier if it came as (constraint, variable), and else None."""
    rows = _rows(things, model)
    if rows is not None:
        yield from ((row, None) for row in rows)
    elif _is_pair_with_variable(things):
        constraint, variable = things
        rows = [row for row, _ in constraints(constraint, model)]
        for row in rows:
            yield row, _multiplier(row, variable, len(rows))
    elif isinstance(things, Iterable) and not (isinstance(things, str) or hasattr(things, "ctype")):
        for thing in things:
            yield from constraints(thing, model)
    else:
        name = getattr(things, "name", repr(things))
        raise ModelError(f"subject_to= must hold equations of the model, their rows, or constraints, and not {name}")


def with_equations(pair: Any) -> list[Any]:
    """A (Pyomo constraint or comparison, variable) pair as pairs of rows. Anything else is left as it is."""
    if not _is_pair_with_variable(pair):
        return [pair]
    written, variable = pair
    if isinstance(written, Equation | Row) or _rows(written, variable.model()) is None:
        return [pair]
    pairs = list(constraints(pair, variable.model()))
    for row, price in pairs:
        has_lost_its_sides = row.sense == EQUAL and not isinstance(written, Relation)
        if has_lost_its_sides and price.bounds != (None, None) and not price.fixed:
            raise ModelError(
                f"{price.name} has a bound, so the sides of its equation matter, and Pyomo's == does not keep them. "
                "Write supply >= demand, or em.eq(supply, demand)."
            )
    return pairs
