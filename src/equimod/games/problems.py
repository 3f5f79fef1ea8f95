"""A game's problems, which are derived again whenever anything that they were derived from has changed."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from equimod.language.formulation import Formulation
from equimod.language.keeping import Kept, Reads
from equimod.language.problems import MCP, MPEC, NLP, Problem


class _Derived(Problem):
    """`sources` brings the game up to date and gives its fingerprint. `derive` gives the rows and the objective."""

    is_derived = True

    def __init__(
        self,
        sources: Callable[[], list[Any]],
        derive: Callable[[Reads], Formulation],
        parts: tuple[Problem, ...],
        **options: Any,
    ) -> None:
        super().__init__(**options)
        self.parts = parts
        self._sources = sources
        self._derive = derive
        self._kept: Kept[Formulation] = Kept()

    def _derive_and_list(self, reads: Reads) -> Formulation:
        derived = self._derive(reads)
        self.objective = derived.objective
        self.items = tuple((row, partner) for row, partner in derived.pairs if row.symbol.parent_block() is not None)
        self.equations = tuple(dict.fromkeys(row.symbol for row, _ in self.items))
        self._model_kept = self.owner()
        return derived

    def _current(self) -> Formulation:
        return self._kept.current(self._sources(), self._derive_and_list)

    def refresh(self) -> None:
        self._current()

    def fingerprint(self) -> list[Any]:
        return [self._kept.latest, self.conditions, self.relax]

    def formulation(self) -> Formulation:
        derived = self._current()
        return replace(derived, type=self.type, conditions=derived.conditions + self.conditions, relax=self.relax)


class GameMCP(_Derived, MCP):
    pass


class GameNLP(_Derived, NLP):
    pass


class GameMPEC(_Derived, MPEC):
    pass
