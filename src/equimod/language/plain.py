"""Read a plain Pyomo model, with or without `pyomo.mpec` blocks, as a formulation.

Everything written must hold. So a variable's own bounds limit it without taking part in its pair.
The bounds on the partner of an equality are kept too, though Pyomo's transformations drop them.

A pyomo.mpec condition has two sides, either of which may be any expression. A formulation pairs a
row with a variable. So one side is chosen to be the variable, and if it is not one already, an
auxiliary variable is set equal to it.
"""

from dataclasses import dataclass, field, replace
from typing import Any

import pyomo.core as pyo
from pyomo.core.base.component import ActiveComponent

from equimod.compiler import internals, nodes
from equimod.compiler.nodes import KINDS
from equimod.errors import ModelError, some
from equimod.language.equations import Equation, Row
from equimod.language.formulation import Formulation
from equimod.language.problems import Problem, on_old_numbers
from equimod.language.relations import EQUAL, FREE, GREATER, LESS, RANGE, Relation

_Bounds = tuple[Any, Any]
"""A lower and an upper bound, each of which may be None."""


@dataclass
class Parts:
    """The active constraints, complementarity conditions and objectives of a model, and its own equations."""

    constraints: list[Any] = field(default_factory=list)
    conditions: list[Any] = field(default_factory=list)
    objectives: list[Any] = field(default_factory=list)
    equations: list[Equation] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)

    def fingerprint(self) -> list[Any]:
        """Objects to compare by identity: while they are all the same, so is the formulation."""
        found = [constraint.expr for constraint in self.constraints]
        found += [side for condition in self.conditions for side in internals.sides(condition)]
        found += [part for objective in self.objectives for part in (objective.expr, objective.sense)]
        found += [equation.rows for equation in self.equations]
        return found + self.constraints + self.conditions + self.problems

    def formulation(self) -> Formulation:
        reader = _Reader()
        for constraint in self.constraints:
            reader.add_row(_row(constraint, constraint.expr))
        for condition in self.conditions:
            reader.add_condition(condition)
        for row in self._rows_of_equations():
            reader.add_row(row)
        formulation = replace(reader.formulation, cautions=on_old_numbers(self.equations))
        if not self.objectives:
            return formulation
        objective = self.objectives[0]
        return replace(formulation, objective=objective.expr, maximize=objective.sense == pyo.maximize)

    def _rows_of_equations(self) -> list[Row]:
        """Each is a constraint. One that is meant as half of a pair is refused, since it may not have to hold."""
        rows = [row for equation in self.equations for row in equation.rows.values()]
        stated = (part for problem in self.problems for part in problem.with_its_parts() if not part.is_derived)
        listed = (item for part in stated for item in part.items)
        paired = {Problem._equation_of(item) for item, variable in listed if variable is not None}
        unclear = dict.fromkeys(row.symbol.name for row in rows if row.sense == FREE or row.symbol in paired)
        if unclear:
            choices = some(problem.name for problem in self.problems) or "an em.MCP or an em.MPEC that pairs them"
            raise ModelError(
                f"the model cannot be solved whole, since these equations need partners: {some(unclear)}. "
                f"Solve {choices}."
            )
        return rows


def _refuse_loose_relations(block: Any) -> None:
    """Only an em.Model makes an equation of a relation. Pyomo keeps it as a plain attribute, which no solver sees."""
    for name, held in vars(block).items():
        is_a_collection = held.__class__ in (list, tuple, dict)
        first = next(iter(held.values() if isinstance(held, dict) else held), None) if is_a_collection else held
        if first.__class__ is Relation:
            raise ModelError(
                f"{name} of {block.name} holds an em.eq, em.ge or em.le that is no equation, and would be left out. "
                "Assign each to an em.Model itself, use @m.Equation, or write a pyo.Constraint."
            )


def _walk_blocks(model: Any) -> Parts:
    """The active parts of a model and its blocks."""
    parts = Parts()
    blocks = [model]
    lists = {
        "Constraint": parts.constraints,
        "Complementarity": parts.conditions,
        "Objective": parts.objectives,
        "Block": blocks,
    }
    seen: set[int] = set()  # a Reference shows the same entries again
    for block in blocks:  # the list grows as blocks are found
        _refuse_loose_relations(block)
        for component in block.component_map().values():
            if isinstance(component, Problem):
                parts.problems.append(component)
            elif isinstance(component, Equation) and not component.is_derived:
                parts.equations.append(component)
            elif isinstance(component, ActiveComponent) and component.active:
                kind = component.ctype.__name__
                if kind in lists:
                    new = [entry for entry in component.values() if entry.active and id(entry) not in seen]
                    seen.update(map(id, new))
                    lists[kind] += new
                elif kind != "Suffix":
                    raise ModelError(f"{component.name} is a {kind}, which is not supported")
    return parts


def active_parts(model: Any) -> Parts:
    """Raises ModelError unless they make one problem."""
    if not model.is_constructed():
        raise ModelError("the model is abstract: solve model.create_instance(...)")
    parts = _walk_blocks(model)
    if len(parts.objectives) > 1:
        raise ModelError(f"more than one objective is active: {some(o.name for o in parts.objectives)}")
    if not (parts.constraints or parts.conditions or parts.objectives):
        advice = "Declare a problem, such as em.MCP."
        if parts.problems:
            advice = f"Solve one of its problems: {some(problem.name for problem in parts.problems)}."
        elif parts.equations:
            advice = f"Declare a problem, such as em.MCP, of {some(equation.name for equation in parts.equations)}."
        raise ModelError(f"the model has no active constraint, complementarity condition or objective. {advice}")
    for equation in parts.equations:
        equation.refresh()
    return parts


def _is_constant(side: Any) -> bool:
    return side is None or KINDS[side.__class__] == nodes.NUMBER or not side.is_potentially_variable()


def _row(entry: Any, written: Any) -> Row:
    """A comparison or an expression as a row of this entry, with a constant side on the right."""
    kind = KINDS[written.__class__]
    if kind == nodes.RANGE:
        return _ranged_row(entry, *written.args)
    symbol = entry.parent_component()
    index = entry.index()
    if kind == nodes.EQUALITY:
        a, b = written.args
        return Row(symbol, index, b, EQUAL, a) if _is_constant(a) else Row(symbol, index, a, EQUAL, b)
    if kind == nodes.INEQUALITY:
        smaller, larger = written.args
        # With variables on both sides, the sign depends on the use. Pyomo's dual of a constraint is
        # that of `smaller - larger <= 0`, but the F of a pair is the slack `larger - smaller`.
        if _is_constant(larger) or (entry.ctype is pyo.Constraint and not _is_constant(smaller)):
            return Row(symbol, index, smaller, LESS, larger)
        return Row(symbol, index, larger, GREATER, smaller)
    if isinstance(written, bool):
        raise ModelError(f"{entry.name}: a side is the constant {written}, not an expression")
    return Row(symbol, index, written, FREE, 0)


def _ranged_row(entry: Any, low: Any, body: Any, high: Any) -> Row:
    """`low <= body <= high`, where either bound may be None."""
    if not (_is_constant(low) and _is_constant(high)):
        raise ModelError(f"{entry.name}: the bounds of a two-sided inequality cannot hold variables")
    symbol = entry.parent_component()
    index = entry.index()
    if low is not None and high is not None:
        return Row(symbol, index, body, RANGE, 0, limits=(low, high))
    if high is not None:
        return Row(symbol, index, body, LESS, high)
    if low is not None:
        return Row(symbol, index, body, GREATER, low)
    return Row(symbol, index, body, FREE, 0)


def _bounds(side: Row, limit: Any) -> _Bounds:
    """The bounds that an inequality sets: its own two, or `limit` on its one side."""
    if side.sense == RANGE:
        return side.limits
    return (limit, None) if side.sense == GREATER else (None, limit)


class _Reader:
    """Builds a formulation, row by row."""

    def __init__(self) -> None:
        self.formulation = Formulation(type="", rows=[], partners=[])
        self._paired: set[int] = set()
        """The `id` of each variable that is in a pair."""

    def add_row(self, row: Row) -> None:
        self.formulation.rows.append(row)
        self.formulation.partners.append(None)

    def _add_pair(self, row: Row, variable: Any, bounds: _Bounds | None) -> None:
        """Without `bounds`, the pair goes by the variable's own."""
        if bounds is not None:
            self.formulation.pair_bounds[len(self.formulation.rows)] = bounds
        self.formulation.rows.append(row)
        self.formulation.partners.append(variable)
        self._paired.add(id(variable))

    def _is_lone_variable(self, side: Row) -> bool:
        """Whether a side is only a variable, perhaps with bounds, and one that is not yet in a pair."""
        is_variable = KINDS[side.left.__class__] == nodes.VARIABLE and _is_constant(side.right)
        return is_variable and id(side.left) not in self._paired

    def add_condition(self, entry: Any) -> None:
        """Add one entry of a Complementarity."""
        first, second = (_row(entry, side) for side in internals.sides(entry))
        if first.sense == EQUAL:
            self._add_equality(first, other=second)
        elif second.sense == EQUAL:
            self._add_equality(second, other=first)
        elif self._rank_as_variable(first) > self._rank_as_variable(second):
            self._add_complements(entry, row=second, side=first)
        else:
            self._add_complements(entry, row=first, side=second)

    def _rank_as_variable(self, side: Row) -> tuple[bool, bool]:
        """The side to be the variable is one that has bounds, and if possible is a variable already."""
        return side.sense != FREE, self._is_lone_variable(side)

    def _add_equality(self, equality: Row, other: Row) -> None:
        """An equality holds whatever the other side is, so that side's bounds only have to hold too."""
        if other.sense != EQUAL and self._is_lone_variable(other):
            self._add_pair(equality, other.left, bounds=(None, None))
            if other.sense != FREE:
                self.formulation.extra_bounds.append((other.left, *_bounds(other, other.right)))
        else:
            self.add_row(equality)
            if other.sense != FREE:
                self.add_row(other)

    def _add_complements(self, entry: Any, row: Row, side: Row) -> None:
        """Pair `row` with the variable that `side` is, or with a new one. Neither is an equality."""
        senses = row.sense, side.sense
        if RANGE in senses and FREE not in senses:
            raise ModelError(f"{entry.name}: a side with two bounds must complement a side with none")
        if row.sense != FREE and row.sense != side.sense:
            row = -row  # a lower bound needs F >= 0, and an upper bound F <= 0
        if self._is_lone_variable(side):
            bounds = None if side.sense == FREE else _bounds(side, side.right)
            self._add_pair(row, side.left, bounds)
        elif side.sense == FREE:
            raise ModelError(f"{entry.name}: neither side has a bound or is a variable of its own")
        else:
            self._pair_with_auxiliary(entry, row, side)

    def _pair_with_auxiliary(self, entry: Any, row: Row, side: Row) -> None:
        auxiliary = pyo.Var(name=f"a side of {entry.name}")
        auxiliary.construct()
        definition = Row(side.symbol, side.index, auxiliary, EQUAL, side.left - side.right)
        self._add_pair(row, auxiliary, _bounds(side, limit=0))
        self.add_row(definition)
        self.formulation.auxiliaries.append((auxiliary, definition))
