"""Take the terms with a coefficient of zero out of an expression. As in GAMS, their variables then leave the row.

EPS is a zero that keeps its variable there, as in the usual `eps * x` of an MCP.
"""

import operator
from collections.abc import Callable
from typing import Any

from pyomo.core.expr.base import NPV_Mixin

from equimod.compiler import nodes
from equimod.compiler.evaluate import Evaluator
from equimod.compiler.nodes import KINDS

_REBUILT: dict[int, Callable[..., Any]] = {
    nodes.PRODUCT: operator.mul,
    nodes.DIVISION: operator.truediv,
    nodes.POWER: operator.pow,
    nodes.NEGATION: operator.neg,
    nodes.SUM: lambda *terms: sum(terms),
}


def _is_number(node: Any) -> bool:
    return KINDS[node.__class__] == nodes.NUMBER


def _is_coefficient(node: Any) -> bool:
    """Whether it has mutable parameters and no variable."""
    return KINDS[node.__class__] == nodes.PARAMETER or isinstance(node, NPV_Mixin)


def _parts_outside_coefficients(node: Any) -> Any:
    return () if _is_coefficient(node) else nodes.operands(node)


def _constant_outcome(kind: int, parts: list[Any]) -> float | None:
    """The value of 0 * x, 0 / x, x ** 0 and 1 ** x, and None for anything else. EPS is true, so it is no zero here."""
    if kind == nodes.PRODUCT:
        for part in parts:
            if _is_number(part) and not part:
                return 0.0
    elif kind == nodes.DIVISION:
        numerator = parts[0]
        if _is_number(numerator) and not numerator:
            return 0.0
    elif kind == nodes.POWER:
        base, exponent = parts
        if (_is_number(exponent) and exponent == 0) or (_is_number(base) and base == 1):
            return 1.0
    return None


def _rebuilt(node: Any, kind: int, parts: list[Any]) -> Any:
    """The node with new parts, or its value if they are all numbers."""
    if all(map(_is_number, parts)):
        values = dict(zip(map(id, node.args), parts))
        return Evaluator(values)(node)
    if kind in _REBUILT:
        return _REBUILT[kind](*parts)
    return node.create_node_with_local_data(tuple(parts))


def folded(root: Any, resolve: Callable[[Any], Any] | None = None) -> Any:
    """The expression with its constant parts worked out, from the leaves up. What is unchanged is not copied.

    `resolve` is given each largest part that has mutable parameters and no variable. It gives back that part,
    or a number to take its place.
    """
    parts_of = _parts_outside_coefficients if resolve else nodes.operands
    replaced: dict[int, Any] = {}
    for node in nodes.bottom_up(root, parts_of=parts_of):
        if resolve and _is_coefficient(node):
            resolved = resolve(node)
            if resolved is not node:
                replaced[id(node)] = resolved
            continue
        kind = KINDS[node.__class__]
        if kind <= nodes.NAMED:  # a number, a variable, a parameter or a named expression
            continue
        parts = [replaced.get(id(part), part) for part in node.args]
        constant = _constant_outcome(kind, parts)
        if constant is not None:
            replaced[id(node)] = constant
        elif replaced and any(map(operator.is_not, parts, node.args)):
            replaced[id(node)] = _rebuilt(node, kind, parts)
    return replaced.get(id(root), root)
