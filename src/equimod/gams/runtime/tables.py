"""Numbers by labels, read and assigned as in GAMS: a parameter, or an attribute such as `x.l`."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, ClassVar

from pyomo.core.base.component import Component

from equimod.errors import ModelError
from equimod.formats.special_values import EPS, INF, MINUS_INF, Missing
from equimod.gams.runtime.sets import MANY, Domain
from equimod.gams.runtime.sparse import Sparse
from equimod.language.equations import Declaration, entry_name


def as_number(value: Any, owner: Any, index: Any = None) -> float:
    """A value as a table holds it: a float, or one of GAMS's special values. `owner` and `index` are for an error."""
    is_finite_float = value.__class__ is float and value - value == 0  # false for an infinity or NaN
    if is_finite_float or value is EPS or isinstance(value, Missing):
        number: float = value
        return number
    where = entry_name(getattr(owner, "name", owner), index)
    if hasattr(value, "is_potentially_variable"):
        raise ModelError(f"{where} takes a number, not the expression {str(value)[:80]}. For a level, write .l")
    if isinstance(value, complex) or value != value:
        raise ModelError(
            f"{where} is undefined: its value is {value}, as from INF times 0, or a negative number to a power"
        )
    return {math.inf: INF, -math.inf: MINUS_INF}.get(value, float(value))


class IndexedValues(Sparse):
    """Numbers over a domain. A subclass says where they are kept, in `_get`, `_set` and `_entries`.

    An index that is nowhere, past the end of a lag, reads as 0 and takes no assignment.
    """

    name: Any
    domain: Domain

    def _get(self, index: Any) -> float:
        raise NotImplementedError

    def _set(self, index: Any, number: float) -> None:
        raise NotImplementedError

    def __getitem__(self, index: Any) -> float:
        return self._get(index) if self.domain.has(self, index) else 0.0

    def __setitem__(self, index: Any, value: Any) -> None:
        if self.domain.admit(self, index):
            self._set(index, as_number(value, self, index))

    def update(self, values: Mapping[Any, Any]) -> None:
        """Assign many at once, so that each right side sees the old values, as in a GAMS assignment."""
        for index, value in values.items():
            self[index] = value

    def clear(self, *pattern: Any) -> None:
        """Set all entries to zero, or those that fit a pattern as for `nonzero`."""
        indices = self.fitting(pattern) if pattern else list(self._entries())
        for index in indices:
            self._set(index, 0.0)

    def replace(self, values: Mapping[Any, Any]) -> None:
        self.clear()
        self.update(values)

    def items(self) -> list[tuple[Any, float]]:
        """The entries that are not zero."""
        return [(index, number) for index in self.lookup().indices if (number := self._get(index))]

    def __iter__(self) -> Iterator[Any]:
        return (index for index, _ in self.items())

    def __len__(self) -> int:
        return len(self.items())


class Stored(IndexedValues):
    """A table in a dictionary, which holds only the numbers that are not zero. EPS counts as not zero."""

    _snapshot: dict[Any, float] | None = None

    def __init__(self, name: str, domain: Domain) -> None:
        self.name = name
        self.domain = domain
        self._values: dict[Any, float] = {}

    def __getitem__(self, index: Any) -> float:
        number = self._values.get(index)
        if number is not None:
            return number
        self.domain.has(self, index)  # raises an error for a label outside the domain
        return 0.0

    def _get(self, index: Any) -> float:
        return self._values.get(index, 0.0)

    def _set(self, index: Any, number: float) -> None:
        values = self._values
        count = len(values)
        self._snapshot = None
        if number:
            values[index] = number
        else:
            values.pop(index, None)
        if len(values) != count:
            self._lookup = None

    def _entries(self) -> dict[Any, float]:
        return self._values

    def update(self, values: Mapping[Any, Any]) -> None:
        """Many values are checked and stored in bulk. A few, or any with a doubtful index, go one by one."""
        if len(values) < MANY or not self.domain.admit_all(values):
            return super().update(values)
        numbers = values.values()
        are_finite_floats = set(map(type, numbers)) == {float} and math.isfinite(sum(numbers))
        if not are_finite_floats:
            values = {index: as_number(value, self, index) for index, value in values.items()}
        self._values.update(values)
        if not all(values.values()):
            zeros = [index for index, number in values.items() if not number]
            for index in zeros:
                del self._values[index]
        self._lookup = self._snapshot = None

    def clear(self, *pattern: Any) -> None:
        if pattern:
            return super().clear(*pattern)
        self._values.clear()
        self._lookup = self._snapshot = None

    def snapshot(self) -> dict[Any, float]:
        """A copy of the values, which is the same object until one of them is assigned to."""
        if self._snapshot is None:
            self._snapshot = dict(self._values)
        return self._snapshot

    def __len__(self) -> int:
        return len(self._values)


class Parameter(Declaration, Stored):
    """Plain numbers over some sets, which are zero unless set. A scalar is simply a number on the model."""

    def __init__(self, *domain: Any, values: Mapping[Any, float] | None = None, doc: str = "") -> None:
        Component.__init__(self, ctype=Parameter, doc=doc)
        self.domain = Domain(domain)
        self._values = {}
        self.update(values or {})

    def lines(self) -> Iterator[str]:
        return (f"{index} : {number}" for index, number in self.items())


class Attribute:
    """`.l` and the like: a number for a scalar symbol, and otherwise the table in its `attributes`."""

    uses: ClassVar[int] = 0
    """How often any was read. An equation that reads one must be generated at every solve."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, symbol: Any, owner: type | None = None) -> Any:
        if symbol is None:
            return self
        Attribute.uses += 1
        table = symbol.attributes[self._name]
        return table if table.domain.sets else table[()]

    def __set__(self, symbol: Any, value: Any) -> None:
        table = symbol.attributes[self._name]
        if table.domain.sets:
            raise ModelError(f"{symbol.name} is indexed: assign to {symbol.name}.{self._name}[...]")
        table[()] = value


class FromSolves(Stored):
    """Marginals and the like. The model fills them in from its latest solve only when they are first used."""

    def __init__(self, name: str, domain: Domain, symbol: Any) -> None:
        self.name = name
        self.domain = domain
        self._symbol = symbol
        self._held: dict[Any, float] = {}

    @property
    def _values(self) -> dict[Any, float]:  # type: ignore[override]
        settle = getattr(self._symbol.model(), "_apply_pending_solves", None)  # only a gams.Model has it
        if settle is not None:
            settle()
        return self._held
