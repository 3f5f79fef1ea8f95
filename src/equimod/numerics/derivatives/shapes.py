"""The shape of a term: its operations in prefix order, with a slot in place of each operand.

`(q[i] / K[i]) ** e[i]` has the shape `** / v p p` for every i, where `v` is an operand that varies
and `p` is an input. A shape is differentiated once, by CasADi, and then evaluated over all the
terms that share it.
"""

import operator
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cache, cached_property, reduce
from typing import Any

import casadi
import numpy as np

from equimod.numerics.arrays import Floats, Indices

Shape = tuple[str, ...]

VARIABLE = "v"
"""An operand that the shape is differentiated by: a variable or an intermediate."""
INPUT = "p"
_OPERANDS = (VARIABLE, INPUT)
LINEAR: Shape = (VARIABLE,)

SMOOTH_FUNCTIONS = (
    *("exp", "log", "log10", "sqrt", "erf"),
    *("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "asinh", "acosh", "atanh"),
)
KINKS = frozenset({"abs", "max", "min", "if"})

_OPERATORS: dict[str, Callable[..., Any]] = {
    "+": operator.add,
    "*": operator.mul,
    "/": operator.truediv,
    "**": operator.pow,
    "neg": operator.neg,
    "square": lambda a: a**2,
    "<": operator.lt,
    "<=": operator.le,
    "==": operator.eq,
}
_BINARY = ("+", "*", "/", "**", "<", "<=", "==", "and", "max", "min")
_ARITY = {VARIABLE: 0, INPUT: 0, **dict.fromkeys(_BINARY, 2), "if": 3}
"""How many arguments a token takes. Those that are not listed take one."""
_CASADI: dict[str, Callable[..., Any]] = {
    **{name: getattr(casadi, name) for name in SMOOTH_FUNCTIONS},
    "abs": casadi.fabs,
    "max": casadi.fmax,
    "min": casadi.fmin,
    "if": casadi.if_else,
    "and": casadi.logic_and,
}


def end_of_term(shape: Shape, start: int) -> int:
    """The place just after the term that begins at `start`."""
    end = start
    terms_to_read = 1
    while terms_to_read:
        terms_to_read += _ARITY.get(shape[end], 1) - 1
        end += 1
    return end


def express(shape: Shape, operands: Iterable[Any], functions: Mapping[str, Callable[..., Any]]) -> Any:
    """Fill the slots of `shape` with `operands`, which may be CasADi's symbols or Pyomo's.

    Arithmetic uses Python's operators, and any other operation is looked up in `functions`.
    """
    tokens = iter(shape)
    slots = iter(operands)

    def next_term() -> Any:
        token = next(tokens)
        if token in _OPERANDS:
            return next(slots)
        arguments = [next_term() for _ in range(_ARITY.get(token, 1))]
        operation = _OPERATORS.get(token) or functions[token]
        return operation(*arguments)

    return next_term()


def is_affine(shape: Shape, varying: Iterable[bool]) -> bool:
    """Whether the shape is a constant plus multiples of the operands that are marked as varying.

    It goes by the form alone. Each part gets a degree: 0 if constant, 1 if affine, and more if nonlinear.
    """
    tokens = iter(shape)
    operands = iter(varying)

    def next_degree() -> int:
        token = next(tokens)
        if token in _OPERANDS:
            return int(next(operands))
        degrees = [next_degree() for _ in range(_ARITY.get(token, 1))]
        if token in ("+", "neg"):
            return max(degrees)
        divides_by_a_constant = token == "/" and degrees[1] == 0
        if token == "*" or divides_by_a_constant:
            return sum(degrees)
        return 2 * max(degrees)  # any other function of something that varies is nonlinear

    return next_degree() <= 1


@dataclass(frozen=True)
class Derivatives:
    """A CasADi function that gives the first or the second derivatives of a shape."""

    function: Any
    by: tuple[Indices, ...]
    """The operand that each derivative is with respect to. There are two such arrays for second derivatives."""

    @property
    def count(self) -> int:
        return len(self.by[0])


class Kernel:
    """The value and the derivatives of one shape, as CasADi functions of its operands."""

    def __init__(self, shape: Shape) -> None:
        kinds = [token for token in shape if token in _OPERANDS]
        self._varying: Indices = np.flatnonzero(np.array(kinds) == VARIABLE)
        self._operands = casadi.SX.sym("slot", len(kinds))
        self._term = express(shape, casadi.vertsplit(self._operands), _CASADI)
        self.value = self._function([self._term])

    def derivatives(self, order: int) -> Derivatives:
        return self._first if order == 1 else self._second

    def _function(self, outputs: list[Any]) -> Any:
        stacked = reduce(casadi.vertcat, outputs, casadi.SX(0, 1))
        return casadi.Function("kernel", [self._operands], [casadi.densify(stacked)])

    def _derivative(self, expression: Any, operand: int) -> Any:
        # This is forward mode. In reverse mode, an undefined slope in the branch that an `if` does
        # not take would give 0 * NaN.
        return casadi.jtimes(expression, self._operands[operand], casadi.SX(1))

    @cached_property
    def _slopes(self) -> list[Any]:
        return [self._derivative(self._term, int(operand)) for operand in self._varying]

    @cached_property
    def _first(self) -> Derivatives:
        return Derivatives(self._function(self._slopes), (self._varying,))

    @cached_property
    def _second(self) -> Derivatives:
        """The Hessian's entries in both triangles, without those that are identically zero."""
        expressions = []
        first_by = []
        then_by = []
        for one, slope in zip(self._varying, self._slopes):
            for other in self._varying:
                expression = self._derivative(slope, int(other))
                if not expression.is_zero():
                    expressions.append(expression)
                    first_by.append(one)
                    then_by.append(other)
        by = np.array(first_by, dtype=np.intp), np.array(then_by, dtype=np.intp)
        return Derivatives(self._function(expressions), by)


@cache
def kernel(shape: Shape) -> Kernel:
    return Kernel(shape)


class Call:
    """A kernel's function, bound to the arrays that it reads and writes for `count` terms.

    `run()` evaluates it in place. Both arrays hold one term after another.
    """

    def __init__(self, function: Any, count: int, operands: Floats, results: Floats) -> None:
        self._arrays = operands, results  # kept alive, since CasADi holds only their addresses
        self._buffer, self.run = function.map(count).buffer()
        self._buffer.set_arg(0, operands.data)
        self._buffer.set_res(0, results.data)
