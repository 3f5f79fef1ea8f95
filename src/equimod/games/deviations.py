"""What each player could gain by deviating alone."""

import math
from dataclasses import dataclass

import numpy as np

from equimod.errors import some
from equimod.games.kkt import AgentProblem
from equimod.games.players import Player
from equimod.instances.checking import Checked, check_levels
from equimod.instances.instance import Instance
from equimod.numerics.certificates import Ray
from equimod.numerics.verdict.optimality import curvature_terms
from equimod.numerics.verdict.rows import TOLERANCE
from equimod.solving.search import from_many_starts

NO_GAIN = 1e-6
"""A gain below this share of the payoff does not count. It is the default of `Game.check`."""
STARTS = 4
"""For the search within a solve: the present levels, both bounds, and one seeded point."""
_LARGEST_UNIT = 1.0
"""The most that a gain is measured against, where the payoff itself is smaller."""


@dataclass(frozen=True)
class Deviation:
    """The best that one player was found to be able to do, or the `fault` that kept it from being found."""

    player: object
    payoff: float
    gain: float
    """Infinite if the payoff is unbounded, and NaN if it could not be found."""
    levels: dict[str, float]
    """The player's variables at its best reply."""
    fault: str = ""
    unit: float = 1.0
    """What a gain is measured against if the payoff is near zero: the payoff's terms, or 1 if they are larger."""

    def __str__(self) -> str:
        if self.fault:
            return f"{self.player}: {self.fault}"
        where = some(f"{name} = {level:.6g}" for name, level in self.levels.items())
        return f"{self.player}: gains {self.gain:.6g} at {where}"

    def is_negligible(self, tolerance: float) -> bool:
        """False also for a gain that could not be found."""
        return self.gain <= tolerance * max(self.unit, abs(self.payoff))


@dataclass(frozen=True, repr=False)
class Deviations:
    """True if no better reply was found for any player. The search is local, so that is evidence, not proof."""

    players: tuple[Deviation, ...]
    tolerance: float

    @property
    def gains(self) -> dict[object, float]:
        return {each.player: each.gain for each in self.players}

    def _tempted(self) -> list[Deviation]:
        return [each for each in self.players if not each.is_negligible(self.tolerance)]

    def __bool__(self) -> bool:
        return not self._tempted()

    def __repr__(self) -> str:
        if self:
            return f"No player was found to gain by deviating. The largest gain is {max(self.gains.values()):.1e}."
        return "\n  ".join(["This is not shown to be an equilibrium:", *map(str, self._tempted())])


def _loss(point: Checked) -> float:
    """The objective of a player's problem, which is minimised. It is the first of the values."""
    return float(point.values[0])


def _unit(instance: Instance, point: Checked) -> float:
    """The size of the payoff's terms at a point, with those of second order."""
    x = point.candidate.x
    no_multipliers = np.zeros(len(point.values))
    second_order = curvature_terms(instance.whole_program(), x, no_multipliers) @ np.abs(x)
    return min(float(point.verdict.rows.sizes[0] + second_order), _LARGEST_UNIT)


def _at_present(reply: Instance) -> Checked:
    return check_levels(reply, reply.given, TOLERANCE)


def infeasibility(name: object, reply: Instance) -> Deviation | None:
    """The fault, if the present levels break one of the player's own constraints or bounds."""
    with np.errstate(all="ignore"):
        present = _at_present(reply)
    if present.verdict.feasible:
        return None
    rows = present.verdict.rows
    worst = "a bound"
    if rows.broken.any():
        violations = rows.gaps * rows.broken
        worst = reply.compiled.row_name(int(violations.argmax()))
    return Deviation(name, -_loss(present), math.nan, {}, fault=f"the present levels break {worst}")


def best_reply(
    player: Player | AgentProblem, reply: Instance, starts: int, time_limit: float = 300.0
) -> tuple[Deviation, Checked]:
    """Solve `reply`, the player's own problem with the others' variables fixed, from several starts.

    Any feasible point with a higher payoff is a deviation, whether or not it is an optimum. So the points
    at which solves failed count too. The best point is given as well, which is the present one if none is better.
    """
    with np.errstate(all="ignore"):
        present = _at_present(reply)
        payoff = -_loss(present)
        optima, failures = from_many_starts(reply, starts, time_limit=time_limit)
        if any(isinstance(each.proof, Ray) and each.proof.unbounded for each in failures):
            return Deviation(player.name, payoff, math.inf, {}, fault="its payoff is unbounded"), present
        failed_at = (check_levels(reply, each.x, TOLERANCE) for each in failures)
        feasible = [each for each in failed_at if each.verdict.feasible]
        best = min([present, *optima, *feasible], key=_loss)
        # A firm that makes nothing has no terms at all, and rounding would then count as a gain.
        unit = max(_unit(reply, present), _unit(reply, best))
    if best is present and not optima:
        return Deviation(player.name, payoff, math.nan, {}, fault="its own problem could not be solved"), present

    place = reply.compiled.place
    levels = {
        variable.name: float(best.candidate.x[place[id(variable)]])
        for variable in player.variables
        if id(variable) in place
    }
    gain = -_loss(best) - payoff
    return Deviation(player.name, payoff, gain, levels, unit=unit), best
