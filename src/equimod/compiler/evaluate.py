"""Evaluate the user's own expressions, node by node, apart from the compiled form.

This is what checks an answer. It differs from `pyomo.value` in four ways: a shared node is evaluated
once, any depth is allowed, an undefined operation gives NaN, and levels can be supplied from outside.
"""

import math
from collections.abc import Mapping
from typing import Any

from pyomo.core import value

from equimod.compiler import nodes
from equimod.compiler.nodes import DIVISION, KINDS, NAMED, NEGATION, NUMBER, POWER, PRODUCT, SUM

_FUNCTIONS = {"abs": abs}


class Evaluator:
    """Values at one point: the `known` values by `id`, and otherwise the model's levels."""

    def __init__(self, known: Mapping[int, float] | None = None) -> None:
        self._known: dict[int, float] = dict(known or {})

    def __call__(self, node: Any) -> float:
        """The value of a node, which must outlive this evaluator, since nodes are remembered by `id`."""
        try:
            result: float = self._value(node)
        except RecursionError:
            for part in nodes.bottom_up(node):
                result = self._value(part)
        return result

    def _value(self, node: Any) -> Any:
        kind = KINDS[node.__class__]
        if kind == NUMBER:
            return float(node)
        key = id(node)
        result = self._known.get(key)
        if result is not None:
            return result
        of = self._value
        try:
            if kind == PRODUCT:
                a, b = node.args
                result = of(a) * of(b)
            elif kind == SUM:
                result = 0.0
                for term in node.args:
                    result += of(term)
            elif kind < NAMED:
                level = node(False)
                result = float(level) if level is not None else 0.0 if kind == nodes.VARIABLE else math.nan
            elif kind in (NEGATION, NAMED):
                result = of(node.args[0]) * (1.0 if kind == NAMED else -1.0)
            elif kind == DIVISION:
                a, b = node.args
                result = of(a) / of(b)
            elif kind == POWER:
                a, b = map(of, node.args)
                result = math.pow(a, b) if a == a and b == b else math.nan
            else:
                result = self._rare(kind, node)
        except (ArithmeticError, ValueError, TypeError):
            result = math.nan
        self._known[key] = result
        return result

    def _rare(self, kind: int, node: Any) -> float:
        if kind == nodes.OTHER:
            return float(value(node))
        if kind == nodes.BRANCH:
            test = self._value(node.args[0])
            return float(self._value(node.args[1 if test else 2])) if test == test else math.nan
        arguments = [self._value(argument) for argument in node.args]
        if any(map(math.isnan, arguments)):
            return math.nan
        if kind == nodes.FUNCTION:
            name = node.getname()
            return float((_FUNCTIONS.get(name) or getattr(math, name))(*arguments))
        if kind in (nodes.MAXIMUM, nodes.MINIMUM):
            return float(max(arguments) if kind == nodes.MAXIMUM else min(arguments))
        if kind == nodes.EQUALITY:
            return float(arguments[0] == arguments[1])
        strict = node.strict if kind == nodes.RANGE else [node.strict]
        return float(all(a < b if s else a <= b for a, b, s in zip(arguments, arguments[1:], strict)))
