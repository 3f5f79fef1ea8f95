"""Evaluate the same few expressions many times: the Evaluator's walk, written out once as Python.

`2 * x + log(x)`, for the variables `[x]`, becomes:

    def values(x):
        t2 = t1 * x[0]
        t3 = math.log(x[0])
        t4 = 0.0
        t4 += t2
        t4 += t3
        return [t4]

Numbers and parameters, such as t1 here, are globals of that function, so the code holds no text of
the user's. It does the same operations in the same order as the Evaluator.
"""

import math
from collections.abc import Callable
from typing import Any

from equimod.compiler import nodes
from equimod.compiler.evaluate import Evaluator
from equimod.compiler.nodes import KINDS
from equimod.numerics.waiting import pulse

_Code = Callable[[list[float]], list[float]]

_MOST_LINES = 20_000
"""Expressions that need more lines of code than this are always walked."""
_WALKS_FIRST = 3
"""The code is written only for expressions that are evaluated more often than this."""
_ROOTS_BETWEEN_PULSES = 2000
_FUNCTIONS = ("exp", "log", "sqrt")
_FORMS = {
    nodes.NAMED: "{}",
    nodes.NEGATION: "-{}",
    nodes.PRODUCT: "{} * {}",
    nodes.DIVISION: "{} / {}",
    nodes.POWER: "pow({}, {})",
}


class _Writer:
    """The body of the function, with a name for each node that it has computed."""

    def __init__(self, variables: list[Any]) -> None:
        self.names = {id(variable): f"x[{k}]" for k, variable in enumerate(variables)}
        self._globals: dict[str, Any] = {"math": math, "pow": math.pow}
        self._lines: list[str] = []

    def write(self, node: Any) -> bool:
        """Compute a node whose operands have names. False if it is unusual, or the code is too long."""
        kind = KINDS[node.__class__]
        operands = [self.names[id(operand)] for operand in nodes.operands(node)]
        name = f"t{len(self.names)}"
        self.names[id(node)] = name
        if kind == nodes.NUMBER:
            self._globals[name] = float(node)
        elif kind == nodes.PARAMETER:
            self._globals[f"p{name}"] = node
            self._lines.append(f"{name} = float(p{name}())")
        elif kind == nodes.SUM:
            self._lines.append(f"{name} = 0.0")
            self._lines += [f"{name} += {operand}" for operand in operands]
        elif kind == nodes.FUNCTION and node.getname() in _FUNCTIONS:
            self._lines.append(f"{name} = math.{node.getname()}({operands[0]})")
        elif kind in _FORMS and len(self._lines) < _MOST_LINES:
            self._lines.append(f"{name} = {_FORMS[kind].format(*operands)}")
        else:
            return False
        return True

    def function(self, roots: list[Any]) -> _Code:
        results = ", ".join(self.names[id(root)] for root in roots)
        source = "\n    ".join(["def values(x):", *self._lines, f"return [{results}]"])
        exec(source, self._globals)
        code: _Code = self._globals["values"]
        return code


def _written_out(roots: list[Any], variables: list[Any]) -> _Code | None:
    """The function, or None for expressions that are large or have unusual nodes."""
    writer = _Writer(variables)
    seen = set(writer.names)
    for root in roots:
        for node in nodes.bottom_up(root, seen):
            if not writer.write(node):
                return None
    return writer.function(roots)


class Repeated:
    """The values of some expressions at given levels of their variables, as the Evaluator gives them."""

    def __init__(self, roots: list[Any], variables: list[Any]) -> None:
        self._roots = roots
        self._variables = variables
        self._calls = 0
        self._code: _Code | None = None

    def __call__(self, levels: list[float]) -> list[float]:
        self._calls += 1
        if self._calls == _WALKS_FIRST + 1 and len(self._roots) < _MOST_LINES:
            self._code = _written_out(self._roots, self._variables)
        if self._code is not None:
            try:
                return self._code(levels)
            except (ArithmeticError, ValueError, TypeError):
                pass  # some value is undefined, and the walk tells which
        return self._walked(levels)

    def _walked(self, levels: list[float]) -> list[float]:
        evaluate = Evaluator(dict(zip(map(id, self._variables), levels)))
        values: list[float] = []
        for first in range(0, len(self._roots), _ROOTS_BETWEEN_PULSES):
            pulse()
            values += map(evaluate, self._roots[first : first + _ROOTS_BETWEEN_PULSES])
        return values
