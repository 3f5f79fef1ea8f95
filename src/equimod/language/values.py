"""The present value of anything in a model, as plain numbers."""

from typing import Any

from equimod.compiler.evaluate import Evaluator
from equimod.errors import ModelError
from equimod.language.equations import labels
from equimod.language.relations import eq


def _single(thing: Any) -> float:
    if hasattr(thing, "index_set") and thing.is_indexed():
        raise ModelError(f"{thing.name} is indexed: give one entry, as in {thing.name}[...]")
    if isinstance(thing, list | tuple | str):
        raise ModelError(
            f"expected a number, an expression, or a dictionary of them by label, not a {type(thing).__name__}"
        )
    return Evaluator()(eq(thing, 0).left)


def value(expression: Any) -> float:
    """The value of a number, parameter, variable or expression. A variable without a level is 0, as in GAMS."""
    found = _single(expression)
    if found != found:
        raise ModelError(f"{str(expression)[:200]} is undefined at the present levels")
    return found


def by_labels(thing: Any) -> dict[tuple[Any, ...], float]:
    """The values of an indexed component, a mapping or a Series by their labels. A scalar has no labels."""
    if hasattr(thing, "items") and (thing.is_indexed() if hasattr(thing, "index_set") else True):
        evaluate, entries = Evaluator(), list(thing.items())
        return {labels(index): evaluate(entry) for index, entry in entries}
    return {(): _single(thing)}
