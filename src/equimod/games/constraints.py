"""A player's constraints as rows, whether they come as equations, Pyomo constraints or bare comparisons."""

from collections.abc import Iterable, Iterator
from typing import Any

from pyomo.core import Constraint, Var
from pyomo.core.base.constraint import ConstraintData

from equimod.compiler import nodes
from equimod.errors import ModelError
from equimod.language.equations import Equation, Listed, Row, labels, pyomo_index
from equimod.language.formulation import Pair
from equimod.language.keeping import Kept, Reads, are_same
from equimod.language.model import plain_name, spare_name
from equimod.language.problems import rows_of_item, rows_or_none
from equimod.language.relations import EQUAL, Relation, as_relation, eq, ge, le

_INDEX = "_equimod_converted"
"""The attribute in which a model keeps its `_Converted` equations, by the `id` of each thing that was written."""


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


def _comparison(written: Any) -> Any:
    """What a Pyomo constraint holds now, or None if it is not active. Anything else is a comparison itself."""
    if not isinstance(written, ConstraintData):
        return written
    component = written.parent_component()
    if component is None or component.model() is None:
        raise ModelError("a Pyomo constraint of this game was declared again or deleted. State the game again.")
    return written.expr if written.active else None


class _Converted(Equation):
    """The rows of some Pyomo constraints or comparisons, which are given by their indices. They follow any change."""

    is_derived = True

    def __init__(self, written: dict[Any, Any]) -> None:
        super().__init__(rule=Listed({}))
        self.written = written
        self._comparisons: list[Any] = []

    def generate(self) -> None:
        self._comparisons = list(map(_comparison, self.written.values()))
        relations = {
            (*labels(index), *end): relation
            for index, comparison in zip(self.written, self._comparisons)
            for end, relation in ({} if comparison is None else _relations(comparison)).items()
        }
        self.restate(relations)

    def refresh(self) -> None:
        if not are_same(self._comparisons, list(map(_comparison, self.written.values()))):
            self.generate()

    def rows_of(self, index: Any) -> list[Row]:
        keys = (pyomo_index((*labels(index), *end)) for end in ((), ("lower",), ("upper",)))
        return [self.rows[key] for key in keys if key in self.rows]


def _converted_so_far(model: Any) -> dict[int, tuple[_Converted, Any]]:
    def found(_: Reads) -> dict[int, tuple[_Converted, Any]]:
        equations = (each for each in model.component_objects(Equation) if isinstance(each, _Converted))
        return {id(each): (equation, index) for equation in equations for index, each in equation.written.items()}

    kept: Kept[dict[int, tuple[_Converted, Any]]] = vars(model).setdefault(_INDEX, Kept())
    return kept.current([], found)


def _as_rows(model: Any, name: str, written: dict[Any, Any]) -> list[Row]:
    """The present rows of these constraints or comparisons.

    Each is converted only once, so that players who are given the same constraint share its rows.
    """
    converted = _converted_so_far(model)
    new = {index: each for index, each in written.items() if id(each) not in converted}
    if new:
        equation = _Converted(new)
        model.add_component(spare_name(model, name), equation)
        converted.update({id(each): (equation, index) for index, each in new.items()})
    places = [converted[id(each)] for each in written.values()]
    for equation in dict.fromkeys(equation for equation, _ in places):
        equation.refresh()
    return [row for equation, index in places for row in equation.rows_of(index)]


def _is_constraint(thing: Any) -> bool:
    is_comparison = nodes.KINDS[thing.__class__] in nodes.COMPARISONS
    return is_comparison or isinstance(thing, Row | Equation | Constraint | ConstraintData | Relation)


def _rows(thing: Any, model: Any) -> list[Row]:
    """The present rows of one constraint of any kind."""
    if isinstance(thing, Row | Equation):
        return rows_of_item(thing)
    if isinstance(thing, Constraint | ConstraintData):
        entries = thing.values() if thing.is_indexed() else [thing]
        written = {entry.index(): entry for entry in entries if _comparison(entry) is not None}
        return _as_rows(model, plain_name(thing.parent_component()) + "_rows", written)
    return _as_rows(model, f"limit{len(_converted_so_far(model)) + 1}", {None: thing})


def _is_pair_with_variable(thing: Any) -> bool:
    return isinstance(thing, tuple) and len(thing) == 2 and getattr(thing[1], "ctype", None) is Var


def _multiplier(row: Row, variable: Any, count: int) -> Any:
    """The entry of the variable that goes with this row, which is one of `count` rows."""
    if variable.is_indexed() and row.index in variable:
        return variable[row.index]
    if variable.is_indexed() or count > 1:
        raise ModelError(f"the multiplier {variable.name} has no entry of its own for {row.name}")
    return variable


def _listed(things: Any) -> Iterator[tuple[Any, Any]]:
    """Each constraint in nested lists, with the variable that is to be its multiplier, or else None."""
    if _is_constraint(things):
        yield things, None
    elif _is_pair_with_variable(things):
        constraints, variable = things
        yield [each for each, _ in _listed(constraints)], variable
    elif isinstance(things, Iterable) and not (isinstance(things, str) or hasattr(things, "ctype")):
        for thing in things:
            yield from _listed(thing)
    else:
        name = getattr(things, "name", repr(things))
        raise ModelError(f"subject_to= must hold equations of the model, their rows, or constraints, and not {name}")


class Constraints:
    """Constraints as they were given. Their rows are looked up when they are needed, since they may change."""

    def __init__(self, things: Any, model: Any) -> None:
        self.given = [each if variable is None else (each, variable) for each, variable in _listed(things)]
        self._model = model
        self._groups = [
            (each if isinstance(each, list) else [each], variable) for each, variable in _listed(self.given)
        ]
        written = [each for group, _ in self._groups for each in group]
        symbols = (each.symbol if isinstance(each, Row) else each for each in written)
        self._equations = list(dict.fromkeys(each for each in symbols if isinstance(each, Equation)))
        self._pyomo = [each for each in written if isinstance(each, Constraint | ConstraintData)]

    def sources(self) -> list[Any]:
        """Bring the rows up to date, and give the objects that stay the same for as long as they do."""
        if not (self._equations or self._pyomo):
            return []
        for equation in self._equations:
            equation.refresh()
        entries = (entry for each in self._pyomo for entry in (each.values() if each.is_indexed() else [each]))
        return [*map(rows_or_none, self._equations), *map(_comparison, entries)]

    def pairs(self) -> list[Pair]:
        """Each row, with the variable that is to be its multiplier if it came as (constraint, variable)."""
        pairs: list[Pair] = []
        for group, variable in self._groups:
            rows = [row for each in group for row in _rows(each, self._model)]
            pairs += [(row, None if variable is None else _multiplier(row, variable, len(rows))) for row in rows]
        return pairs


def with_equations(pair: Any) -> list[Any]:
    """A (Pyomo constraint or comparison, variable) pair as pairs of rows. Anything else is left as it is."""
    if not _is_pair_with_variable(pair):
        return [pair]
    written, variable = pair
    if isinstance(written, Equation | Row) or not _is_constraint(written):
        return [pair]
    pairs = Constraints(pair, variable.model()).pairs()
    for row, price in pairs:
        has_lost_its_sides = row.sense == EQUAL and not isinstance(written, Relation)
        if has_lost_its_sides and price.bounds != (None, None) and not price.fixed:
            raise ModelError(
                f"{price.name} has a bound, so the sides of its equation matter, and Pyomo's == does not keep them. "
                "Write supply >= demand, or em.eq(supply, demand)."
            )
    return pairs
