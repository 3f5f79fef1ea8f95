"""What an optimiser, such as Ipopt or HiGHS, is given and gives back."""

import enum
from dataclasses import dataclass
from typing import Protocol

from equimod.numerics.arrays import Floats
from equimod.numerics.control import Control
from equimod.numerics.program import Program
from equimod.numerics.verdict.judge import Verdict, judge


class Stop(enum.Enum):
    """Why an optimiser says that it stopped. That guides what is tried next, and proves nothing."""

    CONVERGED = enum.auto()
    INFEASIBLE = enum.auto()
    DIVERGED = enum.auto()
    GAVE_UP = enum.auto()


@dataclass(frozen=True)
class Optimum:
    """Where an optimiser stopped."""

    x: Floats
    multipliers: Floats
    """The change in the objective per unit of each row's bound. The first is 0."""
    stop: Stop


class Optimiser(Protocol):
    def __call__(self, program: Program, x: Floats, control: Control, close: bool) -> Optimum:
        """Solve a program without pairs from x. `close` says that x is already next to an optimum."""


@dataclass(frozen=True)
class Answer:
    """An optimum of a program without pairs, and the verdict on it."""

    program: Program
    x: Floats
    multipliers: Floats
    stop: Stop
    verdict: Verdict

    @property
    def objective(self) -> float:
        return float(self.verdict.rows.values[0])


def judged(program: Program, optimum: Optimum, tolerance: float, isolated: bool = False) -> Answer:
    """The optimum, moved within its bounds, with the verdict on it. `isolated` is as for `judge`."""
    x = program.clip(optimum.x)
    if program.has_objective:
        multipliers = optimum.multipliers
        verdict = judge(program, x, tolerance, multipliers=multipliers, isolated=isolated)
    else:  # any feasible point will do, and the multipliers mean nothing
        multipliers = 0 * optimum.multipliers
        verdict = judge(program, x, tolerance)
    return Answer(program, x, multipliers, optimum.stop, verdict)
