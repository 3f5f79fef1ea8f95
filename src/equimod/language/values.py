"""The present value of anything in a model, as plain numbers."""

import math
from typing import Any

from equimod.compiler.evaluate import Evaluator
from equimod.errors import ModelError
from equimod.language.equations import labels
from equimod.language.relations import checked_side

_CHARACTERS_IN_MESSAGE = 200


def _single(thing: Any) -> float:
    if hasattr(thing, "index_set") and thing.is_indexed():
        raise ModelError(f"{thing.name} is indexed: give one entry, as in {thing.name}[...]")
    if isinstance(thing, list | tuple | str):
        raise ModelError(
            f"expected a number, an expression, or a dictionary of them by label, not a {type(thing).__name__}"
        )
    return Evaluator()(checked_side(thing))


def value(expression: Any) -> float:
    """The value of a number, parameter, variable or expression. A variable without a level is 0, as in GAMS."""
    found = _single(expression)
    if math.isnan(found):
        raise ModelError(f"{str(expression)[:_CHARACTERS_IN_MESSAGE]} is undefined at the present levels")
    return found


def has_entries(thing: Any) -> bool:
    if not hasattr(thing, "items"):
        return False
    is_component = hasattr(thing, "index_set")  # Pyomo gives even a scalar one `items`
    return not is_component or bool(thing.is_indexed())


def by_labels(thing: Any) -> dict[tuple[Any, ...], float]:
    """The values of an indexed component, a mapping or a Series by their labels. A scalar has no labels."""
    if not has_entries(thing):
        return {(): _single(thing)}
    entries = list(thing.items())  # kept alive, since the evaluator remembers nodes by `id`
    evaluate = Evaluator()
    return {labels(index): evaluate(entry) for index, entry in entries}
