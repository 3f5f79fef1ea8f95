"""A model whose equations are generated at every solve, from the data and the sets of that moment."""

import operator
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

from equimod.compiler import nodes
from equimod.compiler.evaluate import Evaluator
from equimod.compiler.nodes import KINDS
from equimod.errors import ModelError, suggestion
from equimod.gams.sets import ANY, Domain
from equimod.gams.tables import Attribute, Stored, as_number
from equimod.language import equations
from equimod.language import model as language
from equimod.language.relations import Relation
from equimod.listings.report import LEVEL, LOWER, MARGINAL, UPPER, SolveReport

_REBUILT: dict[int, Callable[..., Any]] = {
    nodes.PRODUCT: operator.mul,
    nodes.DIVISION: operator.truediv,
    nodes.POWER: operator.pow,
    nodes.NEGATION: operator.neg,
    nodes.SUM: lambda *terms: sum(terms),
}


def _folded(root: Any) -> Any:
    """Without the terms whose coefficient is zero. As in GAMS, their variables are then not in the row."""
    new: dict[int, Any] = {}
    for node in nodes.bottom_up(root):
        if (kind := KINDS[node.__class__]) <= nodes.NAMED:
            continue
        parts = [new.get(id(part), part) for part in node.args]
        numbers = [part if KINDS[part.__class__] == nodes.NUMBER else None for part in parts]
        if (kind == nodes.PRODUCT and 0 in numbers) or (kind == nodes.DIVISION and numbers[0] == 0):
            new[id(node)] = 0.0
        elif kind == nodes.POWER and (numbers[1] == 0 or numbers[0] == 1):
            new[id(node)] = 1.0
        elif new and any(map(operator.is_not, parts, node.args)):
            if None in numbers:
                rebuild = _REBUILT.get(kind)
                new[id(node)] = rebuild(*parts) if rebuild else node.create_node_with_local_data(tuple(parts))
            else:
                new[id(node)] = Evaluator(dict(zip(map(id, node.args), parts)))(node)
    return new.get(id(root), root)


class Equation(equations.Equation):
    l, m, lo, up = (Attribute() for _ in range(4))  # noqa: E741

    def construct(self, data: Any = None) -> None:
        pass

    def refresh(self) -> None:
        self.generate()

    def relation(self, block: Any, key: tuple[Any, ...]) -> Relation | None:
        try:
            found = super().relation(block, key)
            return None if found is None else replace(found, left=_folded(found.left), right=_folded(found.right))
        except (ArithmeticError, ValueError) as error:
            if isinstance(error, ModelError):
                raise
            raise ModelError(f"it cannot be generated: {error}").with_traceback(error.__traceback__) from None

    @cached_property
    def attributes(self) -> dict[str, Stored]:
        count = sum(getattr(each, "dimen", 1) for each in self.sets)
        name, domain = language.listed_name(self), Domain([ANY] * count)
        return {suffix: Stored(f"{name}.{suffix.upper()}", domain) for suffix in ("l", "m", "lo", "up")}


class Model(language.Model):
    """An `em.Model` that generates its equations at every solve, and keeps the marginals in `.m`."""

    _equation_class = Equation

    def __setattr__(self, name: str, value: Any) -> None:
        held = self.__dict__.get(name)
        if isinstance(held, float) and not name.startswith("_"):
            value = as_number(value, name)
        elif hasattr(held, "ctype") and isinstance(value, int | float):
            raise ModelError(f"{name} is not a scalar: assign to its entries, or to an attribute such as .l")
        elif held is None and isinstance(value, int | float) and self.__dict__.get("_finished") and name[0] != "_":
            known = (each for each, own in self.__dict__.items() if isinstance(own, float) and each[0] != "_")
            raise ModelError(
                f"the model has no scalar {name}. {suggestion(name, known)} A new one goes in its own file."
            )
        super().__setattr__(name, value)

    def _finish(self) -> None:
        self._finished = True

    def _keep(self, report: Callable[[], SolveReport]) -> None:
        solved = report()
        kept = (
            (solved.variables, {"m": MARGINAL}),
            (solved.equations, {"l": LEVEL, "m": MARGINAL, "lo": LOWER, "up": UPPER}),
        )
        for frames, columns in kept:
            for block in frames.blocks:
                symbol = self.component(language.attribute_name(block.name))
                indices = [each[0] if len(each) == 1 else each for each in block.labels]
                for suffix, column in columns.items() if hasattr(symbol, "attributes") else ():
                    values = block.values[:, column].tolist()
                    # What is left of a zero must not count as true in a condition.
                    symbol.attributes[suffix].update({k: x * (abs(x) > 1e-11) for k, x in zip(indices, values)})
