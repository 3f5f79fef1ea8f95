"""The present value of anything in a model, as plain numbers."""

from typing import Any

from equimod.compiler.evaluate import Evaluator
from equimod.errors import ModelError
from equimod.language.equations import labels
from equimod.language.relations import eq


def value(expression: Any) -> float:
    """The value of a number, parameter, variable or expression. A variable without a level is 0, as in GAMS."""
    found = Evaluator()(eq(expression, 0).left)
    if found != found:
        raise ModelError(f"{str(expression)[:200]} is undefined at the present levels")
    return found


def by_labels(thing: Any) -> dict[tuple[Any, ...], float]:
    """The values of an indexed component, a mapping or a Series by their labels. A scalar has no labels."""
    if hasattr(thing, "items") and (thing.is_indexed() if hasattr(thing, "index_set") else True):
        evaluate, entries = Evaluator(), list(thing.items())
        return {labels(index): evaluate(entry) for index, entry in entries}
    return {(): Evaluator()(eq(thing, 0).left)}
