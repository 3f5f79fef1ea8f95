"""What was observed, as single expressions with a number and a weight each."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from equimod.errors import DataError, ModelError, suggestion
from equimod.formats.text import key
from equimod.language.equations import entry_name, labels
from equimod.language.relations import checked_side
from equimod.language.values import by_labels, has_entries
from equimod.solving.sensitivity.statics import require_an_expression

_CHARACTERS_IN_A_NAME = 40


class Observation(NamedTuple):
    name: str
    expression: Any
    observed: float
    weight: float


def _keys(index: Any) -> tuple[str, ...]:
    """A table's 2020 and "2020" are one label, as are "Oslo" and "oslo"."""
    return tuple(key(label) for label in labels(index))


def _name(thing: Any, number: int) -> str:
    if hasattr(thing, "parent_component"):
        return str(thing.name)
    text = "" if has_entries(thing) else str(thing)
    return text if 0 < len(text) <= _CHARACTERS_IN_A_NAME else f"target{number}"


def _observations(thing: Any, observed: Any, weight: Any, name: str) -> Iterable[Observation]:
    """One number for an indexed target stands for each of its entries. NaN is a missing observation."""
    entries = dict(thing.items()) if has_entries(thing) else {None: thing}
    indices = {_keys(index): index for index in entries}
    numbers, weights = by_labels(observed), by_labels(weight)
    if has_entries(observed) and len(set(map(_keys, numbers))) < len(list(observed.items())):
        raise DataError(f"the observations of {name} have a label twice. Give each round of them as a pair of its own")
    if () in numbers:
        numbers = dict.fromkeys(map(labels, entries), numbers[()])
    by_key = {_keys(index): x for index, x in weights.items()}
    for given, number in numbers.items():
        if _keys(given) not in indices:
            known = (entry_name(name, index) for index in entries)
            raise DataError(f"there is no {entry_name(name, given)}. {suggestion(entry_name(name, given), known)}")
        index = indices[_keys(given)]
        own_name = entry_name(name, index)
        own_weight = by_key.get(_keys(given), by_key.get(()))
        if math.isnan(number):
            continue
        if math.isinf(number):
            raise DataError(f"the target {own_name} is {number}, and must be a finite number")
        if own_weight is None:
            raise DataError(f"the weights have no entry for {own_name}. Give one for each label, or one number for all")
        if not 0 <= own_weight < math.inf:
            raise DataError(f"the weight of {own_name} must be a number of 0 or more, and is {own_weight}")
        require_an_expression(entries[index], "a target")
        if own_weight:
            yield Observation(own_name, checked_side(entries[index]), number, own_weight)


def observations(targets: Sequence[Any], weights: Sequence[Any] | None) -> list[Observation]:
    """`weights` has an item for each of the `targets`: a number, or numbers by label."""
    if isinstance(targets, tuple) and len(targets) == 2 and not isinstance(targets[0], tuple):
        targets = [targets]
    targets = list(targets)
    if not all(isinstance(target, tuple | list) and len(target) == 2 for target in targets):
        raise ModelError("targets is a list of pairs, as in targets=[(m.q, observed), (m.p, 40)]")
    if weights is None:
        weights = [1.0] * len(targets)
    elif not isinstance(weights, list | tuple):
        weights = [weights] * len(targets)
    if len(weights) != len(targets):
        raise ModelError(
            f"weights needs an item for each of the {len(targets)} pairs in targets, and has {len(weights)}"
        )
    return [
        each
        for number, ((thing, observed), weight) in enumerate(zip(targets, weights), 1)
        for each in _observations(thing, observed, weight, _name(thing, number))
    ]
