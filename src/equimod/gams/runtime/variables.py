"""Pyomo variables with GAMS's attributes."""

import math
from collections.abc import Collection, Iterator
from functools import cached_property
from typing import Any

from pyomo.common.numeric_types import RegisterNumericType
from pyomo.core import Integers, Reals
from pyomo.core.base.var import IndexedVar, ScalarVar

from equimod.compiler.internals import entries_in_use
from equimod.errors import ModelError
from equimod.formats.special_values import EPS, INF, MINUS_INF, NA, Missing
from equimod.gams.runtime.sets import ANY, Domain, is_nowhere
from equimod.gams.runtime.tables import Attribute, FromSolves, IndexedValues
from equimod.language.equations import entry_name
from equimod.language.model import listed_name

# Pyomo prints a warning when it meets a type of number that it has not been told of.
for _special in EPS, INF, NA:
    RegisterNumericType(type(_special))

_DENSE = 20_000
"""A variable with more entries than this gets each only when it is used."""


class _View(IndexedValues):
    """`.l`, `.lo`, `.up` or `.fx` as a table, which reads and writes the Pyomo variable itself.

    A scalar's index is () in a table, and None in Pyomo.
    """

    def __init__(self, variable: Any, attribute: str) -> None:
        self._variable = variable
        self._attribute = attribute
        self.name = f"{listed_name(variable)}.{attribute.upper()}"
        self.doc = variable.doc
        self.domain = variable.over

    def _get(self, index: Any) -> float:
        entry = entries_in_use(self._variable).get(None if index == () else index)
        if self._attribute == "l":
            return 0.0 if entry is None else float(entry.value or 0.0)
        lower, upper = self._variable.declared_bounds if entry is None else entry.bounds
        if self._attribute == "lo":
            return MINUS_INF if lower is None else float(lower)
        return INF if upper is None else float(upper)

    def _set(self, index: Any, number: float) -> None:
        if isinstance(number, Missing):
            raise ModelError(f"{entry_name(self.name, index)} cannot be {number.name}")
        entry = self._variable[None if index == () else index]
        number = float(number)
        if self._attribute in ("l", "fx"):
            entry.set_value(number, skip_validation=True)
        if self._attribute in ("lo", "fx"):
            entry.setlb(number)
        if self._attribute in ("up", "fx"):
            entry.setub(number)

    def _entries(self) -> Collection[Any]:
        """Pyomo adds entries without telling us, so the lookup is dropped here if their number has changed."""
        entries = entries_in_use(self._variable)
        if self._lookup is not None and len(self._lookup.indices) != len(entries):
            self._lookup = None
        return entries


class WithAttributes:
    """What `Variable` adds to a scalar or an indexed Pyomo variable."""

    over: Domain
    declared_bounds: tuple[float | None, float | None]
    is_whole: bool
    l = Attribute()  # noqa: E741
    m = Attribute()
    lo = Attribute()
    up = Attribute()
    fx = Attribute()

    @cached_property
    def attributes(self) -> dict[str, IndexedValues]:
        views: dict[str, IndexedValues] = {name: _View(self, name) for name in ("l", "lo", "up", "fx")}
        return views | {"m": FromSolves(f"{listed_name(self)}.M", self.over, self)}

    def reset(self, kept: Collection[Any] = ()) -> None:
        """GAMS's `option clear`: no level, no marginal, and the declared bounds. The indices `kept` stay."""
        for index, entry in entries_in_use(self).items():
            own = () if index is None else index
            if own not in kept:
                entry.set_value(None)
                entry.bounds = self.declared_bounds
                self.attributes["m"][own] = 0.0


class _Scalar(WithAttributes, ScalarVar):  # type: ignore[misc]
    pass


class _Indexed(WithAttributes, IndexedVar):  # type: ignore[misc]
    def __getitem__(self, index: Any) -> Any:
        return 0.0 if is_nowhere(index) else super().__getitem__(index)

    def keys(self, *_: Any, **__: Any) -> Iterator[Any]:
        """In the order of the sets, even if few are in use."""
        return iter(self.over.ordered(entries_in_use(self)))


def Variable(
    *domain: Any, lower: float | None = None, upper: float | None = None, integer: bool = False, doc: str = ""
) -> Any:
    """A `pyo.Var` with `.l`, `.m`, `.lo`, `.up` and `.fx`. Past the end of a lag, it is 0."""
    options = {"bounds": (lower, upper), "within": Integers if integer else Reals, "doc": doc}
    if not domain:
        variable = _Scalar(**options)
    else:
        is_open = any(each is ANY for each in domain)
        dense = not is_open and math.prod(map(len, domain)) <= _DENSE
        index_sets = [ANY] if is_open else domain
        variable = _Indexed(*index_sets, dense=dense, **options)
    variable.over = Domain(domain)
    variable.declared_bounds = (lower, upper)
    variable.is_whole = integer
    return variable
