"""A problem as a plain Pyomo model, for other solvers and tools."""

import copy
import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.core.expr import EqualityExpression, InequalityExpression
from pyomo.mpec import Complementarity, complements

from equimod.compiler.evaluate import Evaluator
from equimod.compiler.nodes import variables_in
from equimod.language.bounds import Levels, levels_and_bounds
from equimod.language.equations import Declaration, Row
from equimod.language.formulation import Formulation
from equimod.language.matching import match, paired_variables
from equimod.language.relations import EQUAL, FREE, GREATER
from equimod.numerics.arrays import Indices


def _constraint(row: Row) -> Any:
    if row.sense == EQUAL:
        return EqualityExpression((row.left, row.right))
    smaller_first = (row.right, row.left) if row.sense == GREATER else (row.left, row.right)
    return InequalityExpression(smaller_first, strict=False)


def _complementarity(row: Row, variable: Any, lower: float, upper: float) -> Any:
    """A pair, with its bounds written into the condition.

    That is needed because pyomo.mpec ignores a variable's own bounds, and the partner of an equality.
    """
    a, b = row.sides
    f = a - b
    if math.isfinite(lower) and math.isfinite(upper):
        return complements(pyo.inequality(lower, variable, upper), f)
    if math.isfinite(lower):
        return complements(f >= 0, variable >= lower)
    if math.isfinite(upper):
        return complements(f <= 0, variable <= upper)
    return complements(f == 0, variable)


def _plain_copy(model: Any, original: Formulation, name: str) -> tuple[Any, Formulation]:
    """The model's sets, parameters, variables and expressions in a new model, and the formulation in those."""
    memo: dict[Any, Any] = {}  # shared, so that the copied formulation refers to the clone's parts
    clone = model.clone(memo)
    formulation = copy.deepcopy(original, memo)
    plain = pyo.ConcreteModel(name=name)
    for component in list(clone.component_objects(descend_into=False)):
        own_name = component.local_name
        if not isinstance(component, Declaration):
            clone.del_component(component)
            plain.add_component(own_name, component)
    # Pyomo's own constraints and objectives, at any depth, are no part of the problem.
    for component in list(plain.component_objects((pyo.Constraint, pyo.Objective, Complementarity))):
        component.parent_block().del_component(component)
    return plain, formulation


def _distinct(groups: Iterable[list[Any]]) -> list[Any]:
    """Each variable once, in the order met."""
    return list({id(variable): variable for group in groups for variable in group}.values())


def _relax_integers(variables: list[Any], present: Levels) -> None:
    for k in present.integers.tolist():
        variables[k].domain = pyo.Reals
        variables[k].bounds = float(present.lower[k]), float(present.upper[k])


def _move_within_bounds(variables: list[Any], present: Levels) -> None:
    start = np.clip(present.levels, present.lower, present.upper)
    for variable, level in zip(variables, start.tolist()):
        variable.set_value(level, skip_validation=True)


def _pair_bounds(formulation: Formulation, number: int, lower: float, upper: float) -> tuple[float, float] | None:
    """The bounds of a row's pair, given those of its variable. None if fixing has dropped the pair."""
    is_fixed = not lower < upper
    if number not in formulation.pair_bounds:
        return None if is_fixed else (lower, upper)
    if is_fixed and number not in formulation.kept_when_fixed:
        return None
    low, high = formulation.pair_bounds[number]
    return -math.inf if low is None else low, math.inf if high is None else high


def _add_rows(plain: Any, formulation: Formulation, partners: Indices, present: Levels) -> None:
    """Add a Complementarity for each equation's paired rows, and a Constraint for its others."""
    components: dict[tuple[str, type], dict[Any, Any]] = {}
    for number, (row, k) in enumerate(zip(formulation.rows, partners)):
        if k >= 0:
            bounds = _pair_bounds(formulation, number, float(present.lower[k]), float(present.upper[k]))
            if bounds is None:
                continue
            kind = Complementarity
            written = _complementarity(row, formulation.partners[number], *bounds)
        elif row.sense != FREE:
            kind = pyo.Constraint
            written = _constraint(row)
        else:
            continue
        components.setdefault((row.symbol.local_name, kind), {})[row.index] = written
    for (name, kind), entries in components.items():
        _add_component(plain, name, kind, entries)


def _add_component(plain: Any, name: str, kind: Any, entries: dict[Any, Any]) -> None:
    if plain.component(name) is not None:  # as when an equation has both paired and unpaired rows
        name += "_rest"
    if None in entries:  # the index of a scalar
        plain.add_component(name, kind(expr=entries[None]))
        return
    component = kind(list(entries))
    plain.add_component(name, component)
    for index, written in entries.items():
        component.add(index, written)


def _add_objective(plain: Any, formulation: Formulation) -> None:
    name = "objective" if plain.component("objective") is None else "objective_"
    sense = pyo.maximize if formulation.maximize else pyo.minimize
    plain.add_component(name, pyo.Objective(expr=formulation.objective, sense=sense))


def export(model: Any, stated: Formulation, problem_name: str) -> Any:
    """A new ConcreteModel that states the problem at the present bounds, and shares nothing with `model`.

    The matching rules are checked as for a solve.
    """
    plain, formulation = _plain_copy(model, stated, problem_name)
    in_objective, *in_rows = (variables_in(a) + variables_in(b) for a, b in formulation.all_sides())
    variables = _distinct([paired_variables(formulation), in_objective, *in_rows])
    place = {id(variable): k for k, variable in enumerate(variables)}
    partners = np.array([place.get(id(variable), -1) for variable in formulation.partners], dtype=np.intp)
    empty = np.array([not found for found in in_rows], dtype=bool)

    present = levels_and_bounds(variables, Evaluator())
    if formulation.relax:
        _relax_integers(variables, present)
    match(formulation, variables, partners, present.lower, present.upper, empty)
    _move_within_bounds(variables, present)

    _add_rows(plain, formulation, partners, present)
    if formulation.objective is not None:
        _add_objective(plain, formulation)
    return plain
