"""What each player could gain by deviating alone."""

import math
from dataclasses import dataclass

import numpy as np

from equimod.economics.players import Player
from equimod.errors import some
from equimod.language.problems import Problem
from equimod.solving.checking import Candidate, check_point
from equimod.solving.compiled import compile_problem
from equimod.solving.instance import Instance
from equimod.solving.search import from_many_starts


@dataclass(frozen=True)
class Deviation:
    player: object
    payoff: float
    gain: float
    """Infinite if the payoff is unbounded, and NaN if it could not be found."""
    levels: dict[str, float]
    """The player's variables at its best reply."""
    fault: str = ""

    def __str__(self) -> str:
        where = some(f"{name} = {level:.6g}" for name, level in self.levels.items())
        return f"{self.player}: {self.fault or f'gains {self.gain:.6g} at {where}'}"


@dataclass(frozen=True, repr=False)
class Deviations:
    """True if no better reply was found for any player. The search is local, so that is evidence, not proof."""

    players: tuple[Deviation, ...]
    tolerance: float

    @property
    def gains(self) -> dict[object, float]:
        return {each.player: each.gain for each in self.players}

    def _tempted(self) -> list[Deviation]:
        return [each for each in self.players if not each.gain <= self.tolerance * max(1.0, abs(each.payoff))]

    def __bool__(self) -> bool:
        return not self._tempted()

    def __repr__(self) -> str:
        if self:
            return f"No player was found to gain by deviating. The largest gain is {max(self.gains.values()):.1e}."
        return "\n  ".join(["This is not shown to be an equilibrium:", *map(str, self._tempted())])


def best_deviation(player: Player, reply: Problem, starts: int) -> Deviation:
    """`reply` is the player's own problem, with the others' variables fixed."""
    with np.errstate(all="ignore"):
        instance = Instance(compile_problem(reply))
        levels = np.array([variable.value or 0.0 for variable in instance.compiled.variables], dtype=float)
        now = check_point(instance, Candidate(levels, "start"))
        payoff = -float(now.values[0])
        if now.residual > 1e-6:
            worst = instance.compiled.row_name(int(now.gaps.argmax())) if now.gaps.max() > 1e-6 else "a bound"
            return Deviation(player.name, payoff, math.nan, {}, f"the present levels break {worst}")
        found, unbounded = from_many_starts(instance, starts)
    if unbounded or not found:
        fault = "its payoff is unbounded" if unbounded else "its own problem could not be solved"
        return Deviation(player.name, payoff, math.inf if unbounded else math.nan, {}, fault)
    best, place = min([now, *found], key=lambda each: each.values[0]), instance.compiled.place
    own = {v.name: float(best.candidate.x[place[id(v)]]) for v in player.variables if id(v) in place}
    return Deviation(player.name, payoff, -float(best.values[0]) - payoff, own)
