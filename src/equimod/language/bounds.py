"""The present levels and bounds of variables, as arrays."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from equimod.compiler import internals
from equimod.compiler.evaluate import Evaluator
from equimod.errors import ModelError, some
from equimod.numerics.arrays import NO_INDICES, Floats, Indices


def numbers(items: list[Any], missing: float, evaluate: Callable[[Any], float]) -> Floats:
    """Numbers, parameters or expressions in parameters, with `missing` for None."""
    values = []
    for item in items:
        if item is None:
            values.append(missing)
        elif item.__class__ is float or item.__class__ is int:
            values.append(item)
        else:
            values.append(evaluate(item))
    return np.array(values, dtype=float)


@dataclass(frozen=True)
class Levels:
    """Levels are 0 where unset. Fixing sets both bounds, as in GAMS."""

    levels: Floats
    lower: Floats
    upper: Floats
    integers: Indices
    """The variables that must be whole numbers, and are not fixed."""
    expressions: list[Any]
    """The bounds that are parameters or expressions in them."""


def levels_and_bounds(variables: list[Any], evaluate: Evaluator) -> Levels:
    """The bounds are the tighter of a variable's own and its domain's, unless it is fixed.

    Raises ModelError for a variable that a solve could not start from.
    """
    own_lower, own_upper, domains = internals.own_bounds(variables)
    levels = np.array([0.0 if v.value is None else v.value for v in variables], dtype=float)
    expressions = []

    def noted(expression: Any) -> float:
        expressions.append(expression)
        return evaluate(expression)

    lower = numbers(own_lower, -np.inf, noted)
    upper = numbers(own_upper, np.inf, noted)
    integers = _apply_domains(variables, domains, lower, upper)
    fixed = _fixed_places(variables)
    if fixed:
        lower[fixed] = upper[fixed] = levels[fixed]
    _check_start(variables, levels, lower, upper)
    if len(integers):
        integers = integers[lower[integers] < upper[integers]]
    return Levels(levels, lower, upper, integers, expressions)


def _apply_domains(variables: list[Any], domains: list[Any], lower: Floats, upper: Floats) -> Indices:
    """Tighten `lower` and `upper` in place to each variable's domain, and return the integer variables."""
    integers = NO_INDICES
    distinct_domains = {id(domain): domain for domain in domains}
    for domain in distinct_domains.values():
        low, high, step = domain.get_interval()
        is_continuous = step == 0
        if is_continuous and low is None and high is None:
            continue
        places = np.flatnonzero([each is domain for each in domains])
        if step == 1 and (low is None or low == round(low)):
            integers = np.append(integers, places)
        elif not is_continuous:
            not_fixed = [variables[k].name for k in places if not variables[k].fixed]
            if not_fixed:
                raise ModelError(f"the domain of {some(not_fixed)} is neither an interval nor a range of integers")
        if low is not None:
            lower[places] = np.maximum(lower[places], low)
        if high is not None:
            upper[places] = np.minimum(upper[places], high)
    return integers


def _fixed_places(variables: list[Any]) -> list[int]:
    fixed = [k for k, variable in enumerate(variables) if variable.fixed]
    unset = [variables[k].name for k in fixed if variables[k].value is None]
    if unset:
        raise ModelError(f"fixed without a level: {some(unset)}")
    return fixed


def _check_start(variables: list[Any], levels: Floats, lower: Floats, upper: Floats) -> None:
    """Each level must be finite once it is moved within its bounds."""
    start = np.minimum(np.maximum(levels, lower), upper)
    valid = (lower <= upper) & np.isfinite(start)
    if valid.all():
        return
    k = int(np.argmin(valid))
    fault = "level is not a finite number" if lower[k] <= upper[k] else "bounds leave it no value"
    raise ModelError(f"{variables[k].name}: its {fault} (lower {lower[k]:g}, level {levels[k]:g}, upper {upper[k]:g})")
