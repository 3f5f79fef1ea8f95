"""GAMS's extended mathematical programs: equations, and a text that says which agent each belongs to."""

from dataclasses import replace
from typing import Any, NamedTuple

from equimod.errors import ModelError
from equimod.games.game import Game
from equimod.games.players import Player
from equimod.gams.runtime.emp.agents import EmpAgent, Ownership, is_fixed, variables_of
from equimod.gams.runtime.emp.conditions import Conditions
from equimod.language.formulation import Formulation
from equimod.language.keeping import Kept, Reads
from equimod.language.problems import Problem


class _Derivation(NamedTuple):
    ownership: Ownership
    conditions: Conditions | None
    """None if the info file says nothing, so that the problem is a plain NLP."""


def _roles(variables: list[Any]) -> list[tuple[bool, bool]]:
    """What the conditions depend on in each variable: whether it is fixed, and whether it is free.

    A fixed variable needs no owner, and only a free objective can be substituted out.
    """
    return [(is_fixed(variable), variable.bounds == (None, None)) for variable in variables]


def _as_player(agent: EmpAgent) -> Player:
    direction = "maximize" if agent.maximizes else "minimize"
    aim = {direction: agent.objective}
    return Player(agent.name, over=[agent.objective, agent.variables], subject_to=agent.constraints, **aim)


class EMP(Problem):
    """Equations, perhaps `minimize=` or `maximize=` a variable, and `info`, the text of an EMP info file.

    `gams.solve` takes that text from the file `%emp.info%`, if the program has written one. The problem that is solved
    is an MCP of the agents' conditions, or under `bilevel` an MPEC. Its listing has only the model's own symbols.
    """

    type = "EMP"

    def __init__(self, *items: Any, info: str = "", minimize: Any = None, maximize: Any = None, doc: str = "") -> None:
        self._takes_objective = minimize is not None or maximize is not None  # type: ignore[misc]
        super().__init__(*items, minimize=minimize, maximize=maximize, doc=doc)
        self.info = info
        self._kept: Kept[_Derivation] = Kept()

    def _current(self) -> _Derivation:
        """The derivation, which is made anew if the rows, the info file or the variables' roles have changed."""
        return self._kept.current(super().fingerprint(), self._derive)

    def _derive(self, reads: Reads) -> _Derivation:
        rows = super().formulation().rows
        variables = variables_of(rows)
        reads.read(lambda: _roles(variables))
        reads.look_inside(side for row in rows for side in row.sides)
        info = reads.read(lambda: self.info)
        ownership = Ownership(self.owner(), rows, info, self.objective, maximizes=self.maximize)
        return _Derivation(ownership, Conditions(ownership, rows) if ownership.is_annotated else None)

    def refresh(self) -> None:
        """As in GAMS, the multipliers start at the rows' marginals."""
        super().refresh()
        conditions = self._current().conditions
        if conditions is None:
            return
        conditions.require_possible_signs()
        for multiplier in conditions.multipliers:
            row = multiplier.row
            index = () if row.index is None else row.index
            marginal = float(row.symbol.attributes["m"][index])
            multiplier.variable.set_value(multiplier.sign * marginal, skip_validation=True)

    def fingerprint(self) -> list[Any]:
        return [self._kept.latest]

    def formulation(self) -> Formulation:
        conditions = self._current().conditions
        stated = conditions.formulation if conditions else replace(super().formulation(), type="NLP")
        return replace(stated, conditions=self.conditions)

    def game(self) -> Game:
        """The agents that optimise. Its `check()` tells whether any could do better than at the present levels."""
        super().refresh()
        agents = self._current().ownership.agents
        players = [_as_player(agent) for agent in agents if agent.objective is not None]
        if not players:
            raise ModelError(f"{self.name} has no agent that optimises")
        return Game(players)
