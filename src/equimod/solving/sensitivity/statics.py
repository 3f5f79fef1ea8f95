"""Comparative statics: tables of derivatives and elasticities, at the rows and bounds that bind.

`active_set.py` finds those, and `derivatives.py` differentiates through them.
"""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from equimod.compiler import nodes
from equimod.errors import ModelError, some
from equimod.formats.tables.sheets import Sheet, as_html, as_text
from equimod.language.equations import entry_name
from equimod.language.relations import checked_side
from equimod.language.values import has_entries
from equimod.numerics.arrays import Floats, Mask
from equimod.numerics.verdict.rows import ROUNDING
from equimod.solving.sensitivity.active_set import active_set, variable_units
from equimod.solving.sensitivity.derivatives import Sensitivity, of_expressions, value_of
from equimod.solving.solution import Solution
from equimod.solving.solve import solve

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Statics:
    """How each variable, and each expression that was asked for, answers each parameter.

    At one of the `kinks`, that holds in one direction only.
    """

    sheets: tuple[Sheet, Sheet]
    kinks: tuple[str, ...]

    @property
    def derivatives(self) -> "pd.DataFrame":
        """Variables down, parameters across."""
        return self.sheets[0].frame()

    @property
    def elasticities(self) -> "pd.DataFrame":
        """NaN where the variable is zero."""
        return self.sheets[1].frame()

    def __repr__(self) -> str:
        return "\n".join(map(as_text, self.sheets))

    def _repr_html_(self) -> str:
        return "".join(map(as_html, self.sheets))


def is_fixed(variable: Any) -> bool:
    return bool(variable.fixed or (variable.has_lb() and variable.lb == variable.ub))


def parameter_entries(parameters: Iterable[Any]) -> list[Any]:
    """The single entries of the mutable Params and fixed variables that the user gave, each once."""
    found = {}
    for parameter in parameters:
        is_component = hasattr(parameter, "values") and hasattr(parameter, "ctype")
        is_group = isinstance(parameter, list | tuple)
        for entry in parameter_entries(parameter) if is_group else parameter.values() if is_component else [parameter]:
            kind = nodes.KINDS[type(entry)]
            if kind == nodes.VARIABLE and not is_fixed(entry):
                raise ModelError(f"{entry.name} is not a mutable Param, and as a variable it is not fixed")
            if kind != nodes.VARIABLE and (kind != nodes.PARAMETER or entry.is_constant()):
                name = getattr(parameter, "name", parameter)
                raise ModelError(f"{name} is not a mutable Param or a fixed variable, or an entry of one")
            found[id(entry)] = entry
    return list(found.values())


def named_expressions(things: Any) -> dict[str, Any]:
    """Single expressions by name, from components, from a dictionary of names, or from a list of those."""
    if isinstance(things, list | tuple):
        return {name: each for thing in things for name, each in named_expressions(thing).items()}
    if not isinstance(things, Mapping):
        is_named = hasattr(things, "parent_component")
        things = {things.name if is_named else str(things): things}
    found = {}
    for name, thing in things.items():
        for index, each in thing.items() if has_entries(thing) else [(None, thing)]:
            found[entry_name(str(name), index)] = checked_side(each)
    return found


def _refuse_left_out(solution: Solution, entries: list[Any]) -> None:
    """An economy has no term for a quantity or an elasticity of zero, so its rows would show no slope in it."""
    left_out: set[int] = set()
    for zero in solution.instance.compiled.formulation.zeros:
        left_out.update(map(id, nodes.bottom_up(zero)))
    if names := [entry.name for entry in entries if id(entry) in left_out]:
        raise ModelError(
            f"{solution.name} has no derivatives by {some(names)}, which is in a quantity or an elasticity of 0. "
            "Move it a little from there, or sweep it."
        )


class Slopes(NamedTuple):
    derivatives: Floats
    """With all of the compiled problem's variables down, and the parameters across."""
    is_zero: Mask
    """The variables that are zero, and so have no elasticity."""
    kinks: list[str]


def slopes_at(solution: Solution, entries: list[Any]) -> Slopes:
    """The solution must be for the parameters' present values. Raises ModelError if it has no derivatives."""
    compiled = solution.instance.compiled
    _refuse_left_out(solution, entries)
    with np.errstate(all="ignore"):
        units = variable_units(solution)
        active = active_set(solution, units)
        sensitivity = Sensitivity(solution, entries, active, units)
        on_a_kink = sensitivity.is_on_a_kink()
        changes = sensitivity.derivatives()
        is_zero = np.abs(solution.candidate.x) <= ROUNDING * units

    kinks = [compiled.variables[k].name for k in np.flatnonzero(active.degenerate_variables)]
    kinks += [compiled.row_name(row) for row in np.flatnonzero(active.degenerate_rows).tolist()]
    if on_a_kink:
        kinks.append("abs, min or max")
    if changes is None:
        ties = f", with ties at {some(kinks)}" if kinks else ""
        raise ModelError(
            f"{solution.name} has no derivatives here: the solution or its marginals are not locally unique{ties}. "
            "Fix a numeraire if one is missing, or sweep the parameter instead."
        )
    return Slopes(changes, is_zero, kinks)


def on_kinks(solution: Solution, kinks: list[str]) -> str:
    return (
        f"{solution.name} is at a kink, in {some(kinks)}: the derivatives hold only for a change that keeps "
        "each such variable at its bound and each such row slack"
    )


def slope_sheets(
    title: str, rows: Sequence[str], levels: Floats, parameters: Sequence[tuple[str, float]], derivatives: Floats
) -> tuple[Sheet, Sheet]:
    """The derivatives and the elasticities, from the name and the value of each parameter. A level of 0 has none."""
    header = ["variable", *(name for name, _ in parameters)]
    values = np.array([value for _, value in parameters])
    elasticities = [
        (slopes * values / level + 0.0).tolist() if level else [None] * len(values)
        for level, slopes in zip(levels, derivatives)
    ]
    return (
        Sheet(f"{title}: derivatives", header, [[row, *each] for row, each in zip(rows, derivatives.tolist())]),
        Sheet(f"{title}: elasticities", header, [[row, *each] for row, each in zip(rows, elasticities)]),
    )


def require_an_expression(thing: Any, name: str) -> None:
    """An empty sum is the whole number 0, which is allowed."""
    if isinstance(thing, float):
        raise ModelError(
            f"{name} is the plain number {thing:g}, which cannot follow the solution. Write it as an expression in "
            "the model's variables. The command `equimod statics` differentiates any result of a runner."
        )


def statics(problem: Any, *parameters: Any, of: Any = (), **options: Any) -> Statics:
    """Solve from the present levels, with the options of `solve`, and differentiate by Params or fixed variables.

    `of` adds a row for each of some expressions: `of=m.profit`, or `of={"welfare": surplus + profit}`.
    """
    entries = parameter_entries(parameters)
    if not entries:
        raise ModelError("give at least one parameter, as in em.statics(m.cournot, m.eta, m.c)")
    expressions = named_expressions(of)
    for name, expression in expressions.items():
        require_an_expression(expression, name)
    solution = solve(problem, **options)
    found = slopes_at(solution, entries)
    if found.kinks:
        warnings.warn(on_kinks(solution, found.kinks), stacklevel=2)

    compiled = solution.instance.compiled
    places = compiled.declared_places
    names = [compiled.variable_names[k] for k in places]
    levels = np.where(found.is_zero, 0.0, solution.candidate.x)[places]
    derivatives = found.derivatives[places]
    for name, expression in list(expressions.items()):
        if id(expression) in compiled.place and name == expression.name:
            del expressions[name]  # it has its row already
    if clashing := [name for name in names if name in expressions]:
        raise ModelError(f"{some(clashing)} in of= is also the name of a variable. Give it another")
    if expressions:
        with np.errstate(all="ignore"):
            values, totals = of_expressions(solution, list(expressions.values()), entries, found.derivatives)
        names, levels, derivatives = [*names, *expressions], np.append(levels, values), np.vstack([derivatives, totals])
    columns = [(entry.name, value_of(entry)) for entry in entries]
    return Statics(slope_sheets(solution.name, names, levels, columns, derivatives), tuple(found.kinks))
