"""A game's problems, in which a constraint holds whatever bounds its multiplier has."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from equimod.language.formulation import Formulation
from equimod.language.problems import MCP, MPEC, Problem
from equimod.language.relations import EQUAL


class _WithNamedMultipliers(Problem):
    """A problem in which the variables `named` are multipliers that the players have named themselves.

    Such a variable may have bounds of its own, and in an ordinary pair a variable at its bound excuses the
    row. So these pairs get only the bounds of a multiplier: none for an equality, and else 0 from below.
    """

    def __init__(self, *items: Any, named: Iterable[Any], **options: Any) -> None:
        super().__init__(*items, **options)
        self._named = tuple(named)

    def formulation(self) -> Formulation:
        stated = super().formulation()
        named = set(map(id, self._named))
        bounds: dict[int, tuple[Any, Any]] = {}
        for position, (row, partner) in enumerate(zip(stated.rows, stated.partners)):
            if id(partner) in named:
                lower = None if row.sense == EQUAL else 0
                bounds[position] = (lower, None)
        return replace(stated, pair_bounds=bounds, fixing_drops_stated_pairs=False)


class GameMCP(_WithNamedMultipliers, MCP):
    pass


class GameMPEC(_WithNamedMultipliers, MPEC):
    pass
