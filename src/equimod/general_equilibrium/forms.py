"""The numbers that decide which terms an economy's rows have: a quantity of zero, and an elasticity of 0 or 1."""

import enum
import math
from collections.abc import Callable
from typing import Any, NamedTuple

from equimod.compiler import nodes
from equimod.compiler.evaluate import Evaluator
from equimod.errors import ModelError

_NEAR_ONE = 1e-4
"""Closer to an elasticity of 1 than this, the CES index loses more digits than its expansion about 1 does."""


class Form(enum.Enum):
    """The range that a number lies in, as far as that decides the formula that it goes into."""

    ZERO = enum.auto()
    NEAR_ONE = enum.auto()
    POSITIVE = enum.auto()
    NEGATIVE = enum.auto()
    UNDEFINED = enum.auto()


def _of_quantity(value: float) -> Form:
    if not math.isfinite(value):
        return Form.UNDEFINED
    if value == 0:
        return Form.ZERO
    return Form.POSITIVE if value > 0 else Form.NEGATIVE


def _of_elasticity(value: float) -> Form:
    if abs(value - 1) < _NEAR_ONE:
        return Form.NEAR_ONE
    return _of_quantity(value)


class _Choice(NamedTuple):
    """An expression in parameters, and the form that the rule gave for its value."""

    number: Any
    rule: Callable[[float], Form]
    form: Form


class Forms:
    """Gives the form for each number, and remembers those that a change of a parameter could alter.

    A `role` says what the number is, for an error. It is a function, so that the text is made only then.
    """

    def __init__(self) -> None:
        self._evaluate = Evaluator()
        self._choices: list[_Choice] = []

    def _choose(self, number: Any, rule: Callable[[float], Form], role: Callable[[], str], *, signed: bool) -> Form:
        value = self._evaluate(number)
        form = rule(value)
        if form is Form.UNDEFINED or (form is Form.NEGATIVE and not signed):
            wanted = "a finite number" if signed else "a finite number of 0 or more"
            raise ModelError(f"{role()} is {value:g}, and must be {wanted}")
        if nodes.KINDS[number.__class__] != nodes.NUMBER:
            self._choices.append(_Choice(number, rule, form))
        return form

    def is_zero(self, number: Any, role: Callable[[], str], *, signed: bool = False) -> bool:
        """A negative number is an error, unless it is `signed`."""
        return self._choose(number, _of_quantity, role, signed=signed) is Form.ZERO

    def of_elasticity(self, number: Any, role: Callable[[], str]) -> Form:
        return self._choose(number, _of_elasticity, role, signed=False)

    def still_hold(self) -> bool:
        """Whether the present values of the parameters give the same forms, so that the rows can be kept."""
        evaluate = Evaluator()
        return all(choice.rule(evaluate(choice.number)) is choice.form for choice in self._choices)

    @property
    def zeros(self) -> tuple[Any, ...]:
        """The expressions in parameters whose terms were left out."""
        return tuple(choice.number for choice in self._choices if choice.form is Form.ZERO)
