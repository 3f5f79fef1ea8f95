"""What the portfolios for programs share: the task that they are given, and the points that they yield."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from equimod.numerics.arrays import Floats
from equimod.numerics.certificates import Conflict, Ray, ray_beyond
from equimod.numerics.control import Control
from equimod.numerics.mpec.bilevel import Bounded
from equimod.numerics.nlp.local_minimum import polish_and_judge
from equimod.numerics.optimisers.optimiser import Answer, Optimiser, judged
from equimod.numerics.optimisers.units import Units, units_from_data
from equimod.numerics.program import Program
from equimod.numerics.starts import defined_start, scattered

RESTARTS = 6
"""How many other starts are tried once the user's has led nowhere."""


@dataclass(frozen=True)
class Found:
    """A point at which a method ended, in the variables of the task's program."""

    x: Floats
    method: str
    answer: Answer | None = None
    """The point with its multipliers and the verdict on it, if the method got that far."""
    restarted: bool = False
    proof: Conflict | Ray | None = None
    """Evidence that the program has no optimum."""
    bounded: Bounded | None = None
    """What branch and bound showed of the best possible objective."""

    @property
    def objective(self) -> float:
        return self.answer.objective if self.answer else np.inf


def best_first(points: list[Found]) -> list[Found]:
    return sorted(points, key=lambda found: found.objective)


Method = Callable[[Program, Floats], Iterator[Found]]
"""Yields points for a program from a start, in whatever units those are."""


@dataclass(frozen=True)
class Task:
    """A program with its start, and the means to solve it."""

    program: Program
    start: Floats
    method: str
    """The one that the user asked for, or "auto"."""
    optimiser: Optimiser
    control: Control
    earlier: Answer | None = None
    """The optimum before a change to the data, if the start is that."""

    @cached_property
    def units(self) -> list[Units | None]:
        """The two sets of units to try in turn: the user's own, as None, and those that the data suggest.

        The user's come first unless the model's numbers are far from 1.
        """
        natural = units_from_data(self.program, self.start)
        return [None, natural] if natural.are_ordinary else [natural, None]

    def in_units(self, units: Units | None, method: Method, start: Floats) -> Iterator[Found]:
        """Run a method on the program scaled to these units, and yield its points in the user's."""
        if units is None:
            yield from method(self.program, start)
            return
        for found in method(units.applied_to(self.program), start / units.variables):
            if found.answer is None:
                yield replace(found, x=found.x * units.variables)
            else:
                answer = self._in_the_users_units(found.answer, units, start)
                yield replace(found, x=answer.x, answer=answer)

    def _in_the_users_units(self, scaled: Answer, units: Units, start: Floats) -> Answer:
        """An answer is judged again, and polished if it was a solution only in the other units."""
        program = units.undone(scaled.program, self.program.function)
        optimum = units.restored(scaled)
        answer = judged(program, optimum, self.control.tolerance)
        if scaled.verdict.solved and not answer.verdict.solved:
            return polish_and_judge(program, optimum, start, self.control)
        return answer

    def other_starts(self, count: int) -> Iterator[Floats]:
        """Up to `count` seeded points within the bounds, at which the program is defined."""
        program = self.program
        units = self.units[0]
        size = None if units is None else units.variables
        points = scattered(self.start, program.lower, program.upper, size)
        for point in itertools.islice(points, count):
            defined = defined_start(program.function.values, point, program.lower, program.upper)
            if defined is not None:
                yield defined

    def with_ray(self, found: Found, start: Floats) -> Found:
        """If a failed run was leaving along a ray on which the objective improves, attach that as proof."""
        answer = found.answer
        if answer is None or answer.verdict.solved or not self.program.has_objective:
            return found
        ray = ray_beyond(answer.program, start, answer.x, self.control.tolerance)
        return replace(found, proof=ray)
