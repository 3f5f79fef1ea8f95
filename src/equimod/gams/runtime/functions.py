"""GAMS's functions, with its rules for special values. Most take numbers or expressions."""

import functools
import math
import operator
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import pyomo.core as pyo
from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression, UnaryFunctionExpression

from equimod.errors import ModelError
from equimod.formats.special_values import EPS, INF, MINUS_INF, NA, UNDF, Acronym, Missing, infinite_or_same

_NUMBER = (int, float)
_LARGEST = 1e299
_CENTROPY_OFFSET = 1e-20
"""GAMS's default, which keeps the logarithm defined at zero."""
_LARGEST_EXACT_BINOMIAL = 1000
"""Up to this n, a binomial coefficient of whole numbers is worked out in integers, and above it by log-gamma."""
_STEP_ROUNDING = 1e-12
"""The share of a step by which a `for` statement may overshoot its end, so that rounding loses no last value."""

# The codes that `mapval` gives.
_CODE_OF_UNDF = 4
_CODE_OF_NA = 5
_CODE_OF_INF = 6
_CODE_OF_MINUS_INF = 7
_CODE_OF_EPS = 8
_FIRST_ACRONYM = 10


def _is_number(x: Any) -> bool:
    return isinstance(x, _NUMBER)


def _missing(*values: Any) -> Any:
    """NA or UNDF if one is among the values, and otherwise None.

    Both are true, so `_missing(x, y) or result` gives the result only if neither argument is missing.
    """
    found = [value for value in values if isinstance(value, Missing)]
    return functools.reduce(operator.add, found, 0) if found else None


def _unary(of_number: Callable[[float], float], of_expression: Any = None, *, keeps_eps: bool = True) -> Any:
    """A GAMS function of one argument. NA stays NA, and with `keeps_eps`, EPS stays EPS where zero stays zero."""
    of_expression = of_expression or of_number

    def function(x: Any) -> Any:
        if not _is_number(x):
            return of_expression(x)
        if isinstance(x, Missing):
            return x + 0  # GAMS's arithmetic decides what becomes of it
        result = of_number(x)
        if x is EPS and keeps_eps and result == 0:
            return EPS
        return infinite_or_same(result)

    return function


def _whole(rounding: Callable[[float], int]) -> Callable[[float], float]:
    return lambda x: x if math.isinf(x) else rounding(x)


exp = _unary(math.exp, pyo.exp)
log = _unary(math.log, pyo.log)
log10 = _unary(math.log10, pyo.log10)
sqrt = _unary(math.sqrt, pyo.sqrt)
sin = _unary(math.sin, pyo.sin)
cos = _unary(math.cos, pyo.cos)
tan = _unary(math.tan, pyo.tan)
asin = _unary(math.asin, pyo.asin)
acos = _unary(math.acos, pyo.acos)
atan = _unary(math.atan, pyo.atan)
sinh = _unary(math.sinh, pyo.sinh)
cosh = _unary(math.cosh, pyo.cosh)
tanh = _unary(math.tanh, pyo.tanh)
ceil = _unary(_whole(math.ceil))
floor = _unary(_whole(math.floor), keeps_eps=False)
trunc = _unary(_whole(math.trunc), keeps_eps=False)
sign = _unary(lambda x: (x > 0) - (x < 0))
errorf = _unary(
    lambda x: math.erfc(-x / math.sqrt(2)) / 2,  # 1 + erf would lose the lower tail
    lambda x: (1 + UnaryFunctionExpression((x / math.sqrt(2),), "erf", math.erf)) / 2,
)
"""The standard normal distribution function."""


def sum(terms: Iterable[Any]) -> Any:
    """Term by term, as GAMS adds. Python's own sum corrects for rounding since 3.12, and so gives other last digits."""
    return functools.reduce(operator.add, terms, 0)


def smax(terms: Iterable[Any]) -> Any:
    """-INF for no terms. EPS counts as larger than 0."""
    found = list(terms)
    if all(map(_is_number, found)):
        return _missing(*found) or max(found, key=lambda x: (x, x is EPS), default=MINUS_INF)
    return MaxExpression(tuple(found)) if len(found) > 1 else found[0]


def smin(terms: Iterable[Any]) -> Any:
    """INF for no terms. EPS counts as smaller than 0."""
    found = list(terms)
    if all(map(_is_number, found)):
        return _missing(*found) or min(found, key=lambda x: (x, x is not EPS), default=INF)
    return MinExpression(tuple(found)) if len(found) > 1 else found[0]


def ifthen(condition: Any, then: Any, otherwise: Any) -> Any:
    """For a condition on variables."""
    if not _is_number(condition):
        return pyo.Expr_if(condition, then, otherwise)
    return then if condition else otherwise


def truth(test: Any) -> Any:
    """A comparison as a number: 1, 0, or NA if a side is."""
    return test if isinstance(test, Missing) else int(bool(test))


def negation(x: Any) -> Any:
    """`not`, in a program that has NA."""
    return x if x is NA or x is UNDF else int(not x)


def _missing_in_logic(values: Iterable[Any]) -> Any:
    """As `_missing`, except that an acronym is simply true."""
    return _missing(*(x for x in values if not isinstance(x, Acronym)))


def all_of(*values: Any) -> Any:
    """`and` as a number, in a program that has NA."""
    return _missing_in_logic(values) or int(all(values))


def any_of(*values: Any) -> Any:
    return _missing_in_logic(values) or int(any(values))


def entropy(x: Any) -> Any:
    return 0.0 if _is_number(x) and x == 0 else -x * log(x)


def centropy(x: Any, y: Any, z: float = _CENTROPY_OFFSET) -> Any:
    return x * log((x + z) / (y + z))


def logit(x: Any) -> Any:
    return log(x / (1 - x))


def beta(x: float, y: float) -> float:
    result: float = _missing(x, y) or math.gamma(x) * math.gamma(y) / math.gamma(x + y)
    return result


def div0(x: float, y: float) -> float:
    """A quotient that is GAMS's largest number where the divisor is zero."""
    return _LARGEST if y == 0 else x / y


def number(x: float) -> float:
    """As a scalar holds it: a float. Python's own `float` would make a plain NaN of NA, and a plain zero of EPS."""
    return x if isinstance(x, float) else float(x)


def signpower(x: Any, y: float) -> Any:
    if not _is_number(x):
        return x * abs(x) ** (y - 1)
    return _missing(x, y) or math.copysign(abs(x) ** y, x)


def poly(x: Any, *coefficients: Any) -> Any:
    """The constant comes first."""
    return sum(each * x**power if power else each for power, each in enumerate(coefficients))


def edist(*sides: Any) -> Any:
    return sqrt(sum(side**2 for side in sides))


def mod(x: float, y: float) -> float:
    """With the sign of x, and in step with floor(x / y) where that is rounded."""
    result: float = _missing(x, y) or x - y * math.trunc(x / y)
    return result


def rounded(x: float, decimals: float = 0) -> float:
    """A half goes away from zero."""
    if not (math.isfinite(x) and math.isfinite(decimals)):
        missing: float | None = _missing(x, decimals)
        if missing is not None:
            return missing
        return x if decimals > 0 or math.isinf(x) else 0.0
    scale = 10.0 ** int(decimals)
    size = math.floor(abs(x) * scale + 0.5)
    return math.copysign(size, x) / scale + 0.0  # adding 0 turns -0.0 into 0.0


def binomial(n: float, k: float) -> float:
    if n == int(n) and n <= _LARGEST_EXACT_BINOMIAL and k == int(k):
        return float(math.comb(int(n), int(k)))
    return math.exp(math.lgamma(n + 1) - math.lgamma(k + 1) - math.lgamma(n - k + 1))


def mapval(x: float) -> int:
    """GAMS's code for a special value, and 0 for a plain number."""
    if x is UNDF:
        return _CODE_OF_UNDF
    if x is NA:
        return _CODE_OF_NA
    if isinstance(x, Missing):
        return _FIRST_ACRONYM
    if x is EPS:
        return _CODE_OF_EPS
    return {math.inf: _CODE_OF_INF, -math.inf: _CODE_OF_MINUS_INF}.get(x, 0)


def steps(first: float, last: float, by: float = 1, *, down: bool = False) -> Iterator[float]:
    """The values of a `for` statement, with `last` among them."""
    if not by > 0:
        raise ModelError(f"the step of a for statement must be positive, not {by:g}")
    step = -by if down else by
    count = math.floor((last - first) / step + _STEP_ROUNDING) + 1
    return (first + k * step for k in range(count))
