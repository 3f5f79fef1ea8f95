"""Derivatives of a Pyomo expression as Pyomo expressions, by one reverse pass.

Pyomo's own differentiation cannot look through a variable to its definition, or hold a price constant.
"""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

import pyomo.core as pyo

from equimod.compiler import nodes
from equimod.compiler.nodes import KINDS
from equimod.errors import ModelError

_SLOPES: dict[str, Callable[[Any, Any], Any]] = {
    "exp": lambda a, node: node,
    "log": lambda a, node: 1 / a,
    "log10": lambda a, node: 1 / (math.log(10) * a),
    "sqrt": lambda a, node: 0.5 / node,
    "erf": lambda a, node: 2 / math.sqrt(math.pi) * pyo.exp(-(a**2)),
    "sin": lambda a, node: pyo.cos(a),
    "cos": lambda a, node: -pyo.sin(a),
    "tan": lambda a, node: 1 + node**2,
    "asin": lambda a, node: (1 - a**2) ** -0.5,
    "acos": lambda a, node: -((1 - a**2) ** -0.5),
    "atan": lambda a, node: 1 / (1 + a**2),
    "sinh": lambda a, node: pyo.cosh(a),
    "cosh": lambda a, node: pyo.sinh(a),
    "tanh": lambda a, node: 1 - node**2,
    "asinh": lambda a, node: (a**2 + 1) ** -0.5,
    "acosh": lambda a, node: (a**2 - 1) ** -0.5,
    "atanh": lambda a, node: 1 / (1 - a**2),
}


def _passed_on(node: Any, parts: Sequence[Any], place: int, weight: Any) -> Any:
    """`weight` times the derivative of a node by one of its parts."""
    kind = KINDS[node.__class__]
    if kind in (nodes.SUM, nodes.NAMED, nodes.VARIABLE):
        return weight
    if kind == nodes.NEGATION:
        return -weight
    if kind == nodes.PRODUCT:
        return weight * parts[1 - place]
    if kind == nodes.DIVISION:
        return -weight * node / parts[1] if place else weight / parts[1]
    if kind == nodes.POWER:
        base, exponent = parts
        return weight * node * pyo.log(base) if place else weight * exponent * base ** (exponent - 1)
    if kind == nodes.FUNCTION and node.getname() in _SLOPES:
        return weight * _SLOPES[node.getname()](parts[0], node)
    raise ModelError(
        f"{node.getname()}() of a player's own variable has a kink, where first-order conditions do not hold. "
        "Write it with a new variable and inequalities."
    )


def gradient(root: Any, by: Sequence[Any], definitions: Mapping[int, Any], held: Collection[int]) -> list[Any]:
    """The derivative of `root` by each variable.

    A variable whose `id` is in `definitions` stands for that expression, and a node in `held` is constant.
    """

    def parts_of(node: Any) -> Any:
        return () if id(node) in held else (definitions[id(node)],) if id(node) in definitions else nodes.operands(node)

    moving, order = {id(variable) for variable in by}, []
    for node in nodes.bottom_up(root, parts_of=parts_of):
        if (parts := parts_of(node)) and any(id(part) in moving for part in parts):
            moving.add(id(node))
            order.append((node, parts))
    weights: dict[int, list[Any]] = {id(root): [1]}
    for node, parts in reversed(order):
        weight = sum(weights.pop(id(node)))
        for place, part in enumerate(parts):
            if id(part) in moving:
                weights.setdefault(id(part), []).append(_passed_on(node, parts, place, weight))
    return [sum(weights.get(id(variable), ())) for variable in by]
