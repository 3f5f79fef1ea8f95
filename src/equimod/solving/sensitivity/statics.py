"""Comparative statics: tables of derivatives and elasticities, at the rows and bounds that bind.

`active_set.py` finds those, and `sensitivity.py` differentiates through them.
"""

import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from equimod.compiler import nodes
from equimod.errors import ModelError, some
from equimod.formats.tables.sheets import Sheet, as_html, as_text
from equimod.numerics.arrays import Floats, Mask
from equimod.numerics.verdict.rows import ROUNDING
from equimod.solving.sensitivity.active_set import active_set, variable_units
from equimod.solving.sensitivity.derivatives import Sensitivity
from equimod.solving.solution import Solution
from equimod.solving.solve import solve

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Statics:
    """How each variable answers each parameter. At one of the `kinks`, that holds in one direction only."""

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


def _entries(parameters: tuple[Any, ...]) -> list[Any]:
    """The single entries of the parameters that the user gave, each once."""
    found = {}
    for parameter in parameters:
        is_component = hasattr(parameter, "values") and hasattr(parameter, "ctype")
        for entry in parameter.values() if is_component else [parameter]:
            if nodes.KINDS[type(entry)] != nodes.PARAMETER or entry.is_constant():
                raise ModelError(f"{getattr(parameter, 'name', parameter)} is not a mutable Param, or an entry of one")
            found[id(entry)] = entry
    if not found:
        raise ModelError("give at least one parameter, as in em.statics(m.cournot, m.eta, m.c)")
    return list(found.values())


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


def _sheets(solution: Solution, entries: list[Any], changes: Floats, is_zero: Mask) -> tuple[Sheet, Sheet]:
    """The derivatives and the elasticities, with the user's variables in the order of declaration."""
    compiled = solution.instance.compiled
    x = solution.candidate.x
    values = np.array([entry.value for entry in entries])
    derivatives: list[list[Any]] = []
    elasticities: list[list[Any]] = []
    for declared in compiled.declared:
        for k in declared.places.tolist():
            name = compiled.variables[k].name
            derivatives.append([name, *changes[k].tolist()])
            if is_zero[k]:
                elasticities.append([name] + [None] * len(entries))
            else:
                elasticity = changes[k] * values / x[k] + 0.0
                elasticities.append([name, *elasticity.tolist()])
    header = ["variable", *(entry.name for entry in entries)]
    return (
        Sheet(f"{solution.name}: derivatives", header, derivatives),
        Sheet(f"{solution.name}: elasticities", header, elasticities),
    )


def statics_at(solution: Solution, *parameters: Any) -> Statics:
    """The solution must be for the parameters' present values."""
    compiled = solution.instance.compiled
    entries = _entries(parameters)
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
    if kinks:
        warnings.warn(
            f"{solution.name} is at a kink, in {some(kinks)}: the derivatives hold only for a change that keeps "
            "each such variable at its bound and each such row slack",
            stacklevel=3,
        )
    return Statics(_sheets(solution, entries, changes, is_zero), tuple(kinks))


def statics(problem: Any, *parameters: Any, **options: Any) -> Statics:
    """Solve from the present levels, with the options of `solve`, and differentiate by Params or their entries."""
    return statics_at(solve(problem, **options), *parameters)
