"""A player's own problem within a game, and the iteration in which players solve theirs in turn."""

import contextlib
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from equimod.compiler.internals import write_levels
from equimod.games.deviations import NO_GAIN, STARTS, best_reply
from equimod.games.players import Player
from equimod.instances.compiled import compile_problem
from equimod.instances.instance import Instance
from equimod.language.problems import Problem
from equimod.notes import Note
from equimod.numerics.arrays import Floats, largest
from equimod.solving.diagnosis.diagnosis import Diagnosis, SolveError
from equimod.solving.solution import Solution
from equimod.solving.solve import solve


@dataclass(frozen=True, eq=False)
class Reply:
    player: Player
    problem: Problem
    moving: list[Any]
    """The player's variables, and those that respond to them. All others are fixed while it is solved."""


@contextlib.contextmanager
def all_fixed_but(problem: Problem, moving: Iterable[Any]) -> Iterator[None]:
    """Fix the problem's other variables at their present levels, for the time of a `with` block."""
    loose = {id(variable) for variable in moving}
    variables = compile_problem(problem).variables
    others = [variable for variable in variables if id(variable) not in loose and not variable.fixed]
    for variable in others:
        variable.fix(variable.value or 0.0, skip_validation=True)
    try:
        yield
    finally:
        for variable in others:
            variable.unfix()


def _levels(variables: Sequence[Any]) -> Floats:
    return np.array([variable.value or 0.0 for variable in variables], dtype=float)


def _one_round(replies: Sequence[Reply], options: dict[str, Any]) -> list[Solution]:
    solutions = []
    for reply in replies:
        with all_fixed_but(reply.problem, reply.moving):
            solutions.append(solve(reply.problem, **options))
    return solutions


def _moves_far_off(reply: Reply) -> bool:
    """A solve finds only a nearby optimum. If other starts show a better one, the player moves there."""
    with all_fixed_but(reply.problem, reply.moving):
        instance = Instance(compile_problem(reply.problem))
        deviation, best = best_reply(reply.player, instance, STARTS)
    if deviation.fault or deviation.is_negligible(NO_GAIN):
        return False
    write_levels(instance.compiled.variables, best.candidate.x)
    return True


def _not_converged(rounds: int, moved: float, variables: Sequence[Any]) -> SolveError:
    summary = f"Best replies have not settled after {rounds} rounds: a level still moves by {moved:.3g}."
    advice = Note("not_converged", "Best replies can circle an equilibrium. Raise rounds, or solve game.nash().")
    point = {variable.name: variable.value for variable in variables}
    return SolveError(Diagnosis(summary, False, moved, (), (advice,), point))


def take_turns(replies: Sequence[Reply], rounds: int, settled: float, options: dict[str, Any]) -> list[Solution]:
    """Solve each reply in turn (Gauss-Seidel), until a round moves no player's variable by more than `settled`.

    The turns then go on if a player can do better farther off.

    A move is measured against the level before it plus a unit: the largest size that the level has had, or 1
    if that is less. So a level that tends to zero can settle too. On any failure the levels are put back.
    """
    chosen = [variable for reply in replies for variable in reply.player.variables]
    moving = [variable for reply in replies for variable in reply.moving]
    start = [variable.value for variable in moving]
    unit = np.zeros(len(chosen))
    moved = math.inf
    try:
        for _ in range(rounds):
            old = _levels(chosen)
            solutions = _one_round(replies, options)
            new = _levels(chosen)
            unit = np.minimum(np.maximum(unit, np.abs(new)), 1.0)
            scale = np.where(unit > 0, unit + np.abs(old), 1.0)
            moved = largest((new - old) / scale)
            if moved <= settled and not any(map(_moves_far_off, replies)):
                return solutions
        raise _not_converged(rounds, moved, moving)
    except BaseException:
        for variable, level in zip(moving, start):
            variable.set_value(level, skip_validation=True)
        raise
