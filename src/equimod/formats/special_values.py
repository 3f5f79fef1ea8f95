"""GAMS's special values, as floats that keep its arithmetic: EPS, INF, NA, UNDF and acronyms.

The rules are those of the reference tables in the tests UNARY2 and BINARY2 of GAMS's test library. Where GAMS makes
a new UNDF, as of 0 * INF, the result here is a plain NaN, which no table accepts.
"""

import math
from typing import Any

from equimod.errors import ModelError


def _is_number(other: Any) -> bool:
    return isinstance(other, int | float)


class _Eps(float):
    """A zero that is stored, and so is true in a condition.

    It stays EPS when it is multiplied or divided by a finite number other than zero, and when zero is
    added to it. Otherwise it acts as 0.
    """

    def __bool__(self) -> bool:
        return True

    def __mul__(self, other: Any) -> Any:
        if not _is_number(other):
            return NotImplemented  # as a variable's coefficient it stays EPS, and keeps the variable in its row
        return self if other and math.isfinite(other) else 0.0 * other

    def __truediv__(self, other: Any) -> Any:
        return self if _is_number(other) and other != 0 and math.isfinite(other) else 0.0 / other

    def __add__(self, other: Any) -> Any:
        return self if _is_number(other) and other == 0 else other

    def __sub__(self, other: Any) -> Any:
        return self + -other

    def __pow__(self, other: Any) -> Any:  # type: ignore[override]
        return self if _is_number(other) and 0 < other < math.inf else 0.0**other

    def __neg__(self) -> float:
        return self

    def __reduce__(self) -> str:
        return "EPS"

    __rmul__ = __mul__
    __radd__ = __rsub__ = __add__
    __abs__ = __neg__


class _Infinity(float):
    """Like a float's infinity, except that INF - INF is 0 and INF / INF is 1."""

    def __add__(self, other: Any) -> Any:
        if not _is_number(other) or other != other or isinstance(other, Missing):  # NaN differs from itself
            return float(self) + other
        return 0.0 if other == -self else self

    def __sub__(self, other: Any) -> Any:
        return self + -other

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def __mul__(self, other: Any) -> Any:
        return infinite_or_same(float(self) * other)

    def __truediv__(self, other: Any) -> Any:
        if _is_number(other) and math.isinf(other):
            return 1.0 if other == self else -1.0
        return infinite_or_same(float(self) / other)

    def __pow__(self, other: Any) -> Any:  # type: ignore[override]
        return infinite_or_same(float(self) ** other)

    def __neg__(self) -> float:
        return MINUS_INF if self > 0 else INF

    def __abs__(self) -> float:
        return INF

    __radd__ = __add__
    __rmul__ = __mul__


class Missing(float):
    """NA or UNDF: a deliberately missing value. It equals itself, and propagates through every other operation."""

    name: str

    def __new__(cls, name: str) -> "Missing":
        made = super().__new__(cls, math.nan)
        made.name = name
        return made

    def _result(self, other: Any) -> Any:
        """The result of any operation on this value. UNDF takes precedence over NA."""
        return other if other is UNDF else self

    def _operate(self, other: Any = None) -> Any:
        """Every operator is this method, so that a subclass changes them all through `_result`."""
        return self._result(other)

    def __eq__(self, other: object) -> bool:
        return other is self

    def __ne__(self, other: object) -> bool:
        return other is not self

    def __reduce__(self) -> str | tuple[Any, ...]:
        return self.name

    __add__ = __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = __truediv__ = __rtruediv__ = _operate
    __pow__ = __rpow__ = __neg__ = __abs__ = __lt__ = __le__ = __gt__ = __ge__ = _operate  # type: ignore[assignment]
    __hash__ = float.__hash__


class Acronym(Missing):
    """A name as a value. It can be stored, and compared for equality."""

    def _result(self, other: Any) -> Any:
        raise ModelError(f"the acronym {self.name} is no number: it can only be compared with = or <>")

    def __reduce__(self) -> tuple[Any, ...]:
        return acronym, (self.name,)


EPS: float = _Eps(0.0)
INF: float = _Infinity(math.inf)
MINUS_INF: float = _Infinity(-math.inf)
NA: float = Missing("NA")
UNDF: float = Missing("UNDF")


_ACRONYMS: dict[str, Acronym] = {}


def acronym(name: str) -> Acronym:
    """The one value that this name stands for, in any letter case."""
    return _ACRONYMS.setdefault(name.lower(), Acronym(name))


def infinite_or_same(value: Any) -> Any:
    """Convert a plain float infinity to INF or MINUS_INF. Any other value is returned unchanged."""
    if value.__class__ is float and math.isinf(value):
        return INF if value > 0 else MINUS_INF
    return value


def special_name(value: float) -> str | None:
    """How GAMS prints a special value, or None for an ordinary number."""
    if math.isfinite(value):
        return "EPS" if value is EPS else None
    if isinstance(value, Missing):
        return value.name
    if math.isnan(value):
        return "UNDF"
    return "+INF" if value > 0 else "-INF"
