"""Every use of Pyomo's private attributes."""

from typing import Any

import numpy as np
from pyomo.core.base.param import ParamData
from pyomo.core.staleflag import StaleFlagManager

from equimod.errors import ModelError
from equimod.numerics.arrays import Floats


def sides(condition: Any) -> tuple[Any, Any]:
    """The two sides of a `pyomo.mpec` Complementarity, which has no public accessor."""
    if not hasattr(condition, "_args"):
        raise ModelError(f"{condition.name} is a Complementarity with no condition")
    first, second = condition._args
    return first, second


def own_bounds(variables: list[Any]) -> tuple[list[Any], list[Any], list[Any]]:
    """The lower bounds, upper bounds and domains, unevaluated. `Var.bounds` is ten times slower."""
    lower = [variable._lb for variable in variables]
    upper = [variable._ub for variable in variables]
    domains = [variable._domain for variable in variables]
    return lower, upper, domains


def write_levels(variables: list[Any], levels: Floats) -> None:
    """Set the levels without Pyomo's validation of each."""
    fresh = StaleFlagManager.get_flag(0)
    floats = (np.asarray(levels) + 0.0).tolist()  # adding zero turns -0.0 into 0.0
    for variable, level in zip(variables, floats):
        variable._value = level
        variable._stale = fresh


def entries_in_use(variable: Any) -> dict[Any, Any]:
    """The entries that a variable has so far, by index. Reading this makes no new one."""
    entries: dict[Any, Any] = variable._data
    return entries


class LooseParameter(ParamData):  # type: ignore[misc]
    """A mutable parameter that belongs to no model, and prints as its value."""

    def __init__(self, value: float) -> None:
        self._component = None
        self._index = None
        self._value = value

    def write(self, value: Any) -> None:
        self._value = value

    def getname(self, *_: Any, **__: Any) -> str:
        return f"{self._value:g}"

    __str__ = getname
