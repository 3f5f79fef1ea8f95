"""Prices that a player takes as given, where a price is an expression and not a variable."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from pyomo.core.expr.visitor import replace_expressions

from equimod.compiler import nodes
from equimod.compiler.evaluate import Evaluator
from equimod.compiler.internals import LooseParameter
from equimod.compiler.nodes import KINDS
from equimod.errors import ModelError
from equimod.language.equations import Row


def _is_merged_into(price: Any, node: Any) -> bool:
    """Pyomo writes `price - cost` as one longer sum, if the price is a sum. The price itself is then no part of it."""
    if node is price or KINDS[price.__class__] != nodes.SUM or KINDS[node.__class__] != nodes.SUM:
        return False
    terms = {id(term) for term in price.args if nodes.variables_in(term)}
    return terms <= set(map(id, node.args))


def require_visible(prices: Sequence[Any], expressions: Sequence[Any]) -> None:
    """Refuse an unnamed expression as a price, if it cannot be found wherever it was used."""
    unnamed = {id(price): price for price in prices if KINDS[price.__class__] > nodes.NAMED}
    if not unnamed:
        return
    seen: set[int] = set()
    within = [node for root in expressions for node in nodes.bottom_up(root, seen)]
    for price in unnamed.values():
        if id(price) not in seen or any(_is_merged_into(price, node) for node in within):
            raise ModelError(
                f"the price {price} cannot be told apart in the payoffs, since Pyomo merges a sum into the sum around "
                "it. Give it a name, as in m.price = pyo.Expression(expr=...), and use that in the payoffs."
            )


def any_is_used(prices: Sequence[Any], expressions: Sequence[Any]) -> bool:
    require_visible(prices, expressions)
    seen: set[int] = set()
    used = {id(node) for root in expressions for node in (*nodes.bottom_up(root, seen), *nodes.variables_in(root))}
    return not used.isdisjoint(map(id, prices))


class HeldPrices:
    """Parameters that stand for held expressions, so that their derivatives are zero."""

    def __init__(self) -> None:
        self._prices: dict[int, tuple[Any, LooseParameter]] = {}

    def _substitutes(self, held: Sequence[Any]) -> Mapping[int, Any]:
        expressions = (each for each in held if KINDS[each.__class__] >= nodes.NAMED)
        return {id(each): self._prices.setdefault(id(each), (each, LooseParameter(0.0)))[1] for each in expressions}

    def in_expression(self, expression: Any, held: Sequence[Any]) -> Any:
        substitutes = self._substitutes(held)
        return replace_expressions(expression, substitutes) if substitutes else expression

    def in_row(self, row: Row, held: Sequence[Any]) -> Row:
        return replace(row, left=self.in_expression(row.left, held), right=self.in_expression(row.right, held))

    def update(self, evaluate: Evaluator) -> None:
        """Give each parameter the value of its expression."""
        for expression, parameter in self._prices.values():
            parameter.write(evaluate(expression))
