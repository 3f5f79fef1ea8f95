"""The multipliers and first-order conditions that a game puts on its model, as PREFIX_WORD_SYMBOL."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import pyomo.core as pyo

from equimod.language.equations import Equation, Listed, Row, labels
from equimod.language.model import plain_name
from equimod.language.relations import Relation


class Entry(NamedTuple):
    """Where something new goes: the symbol that it is named after, and its index."""

    symbol: Any
    key: Any


class _Condition(Equation):
    """It is derived again when the game changes, also if the user lists it in a problem of their own."""

    is_derived = True

    def __init__(self, derive: Callable[[], None], doc: str) -> None:
        super().__init__([], rule=Listed({}), doc=doc)
        self._derive = derive

    def refresh(self) -> None:
        self._derive()


def free_name(model: Any, name: str) -> str:
    """`name`, or `name2` and so on if the model already has conditions under it."""
    taken = [component.local_name for component in model.component_objects(descend_into=False)]
    candidate = name
    count = 1
    while any(other.startswith(f"{candidate}_foc_") for other in taken):
        count += 1
        candidate = f"{name}{count}"
    return candidate


class Additions:
    """One component for each symbol. When the conditions are derived again, they go into the same components."""

    def __init__(self, model: Any, name: str, derive: Callable[[], None]) -> None:
        self._model = model
        self.prefix = free_name(model, name)
        self._derive = derive
        self._made: dict[str, Any] = {}

    def _component(self, word: str, symbol_name: str, make: Callable[[], Any]) -> Any:
        name = f"{self.prefix}_{word}_{symbol_name}"
        if name not in self._made or self._made[name].parent_block() is None:
            self._made[name] = make()
            self._model.add_component(name, self._made[name])
        return self._made[name]

    def _variable(self, word: str, entry: Entry, doc: str) -> Any:
        name = plain_name(entry.symbol)

        def make() -> Any:
            sets = [] if entry.key is None else [pyo.Set(initialize=[], dimen=None)]
            return pyo.Var(*sets, initialize=0, doc=f"{doc} {name}")

        variable = self._component(word, name, make)
        if variable.is_indexed() == (entry.key is None):  # a scalar equation is now indexed, or the reverse
            self._model.del_component(variable)
            variable = self._component(word, name, make)
        if entry.key not in variable.index_set():
            variable.index_set().add(entry.key)
        return variable[entry.key]

    def multipliers(self, word: str, entries: Sequence[Entry], doc: str) -> list[Any]:
        """A variable for each entry, in their order."""
        return [self._variable(word, entry, doc) for entry in entries]

    def rows(self, word: str, relations: Sequence[tuple[Entry, Relation]], doc: str) -> list[Row]:
        """A row for each entry, in their order. `doc` has {} for the symbol's name."""
        names = {id(entry.symbol): plain_name(entry.symbol) for entry, _ in relations}
        by_name: dict[str, dict[Any, Relation]] = {}
        for entry, relation in relations:
            by_name.setdefault(names[id(entry.symbol)], {})[labels(entry.key)] = relation
        equations = {}
        for name, own in by_name.items():
            equations[name] = self._component(word, name, partial(_Condition, self._derive, doc.format(name)))
            equations[name].restate(own)
        return [equations[names[id(entry.symbol)]][entry.key] for entry, _ in relations]
