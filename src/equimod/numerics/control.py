"""The time limit, the tolerance and the log that all methods of one solve share."""

import contextlib
import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from equimod.numerics.verdict.rows import TOLERANCE
from equimod.numerics.waiting import pulse

OPTCR = 1e-4
"""The relative gap at which the search for integers may stop. It is GAMS's default."""


@dataclass
class Control:
    deadline: float = math.inf
    """On the clock of `time.monotonic`."""
    log: Callable[[str], None] | None = None
    tolerance: float = TOLERANCE
    optcr: float = OPTCR
    optimiser_limit: int = 3000
    """The most iterations for one run of Ipopt."""
    full_precision: bool = False
    """Whether Ipopt is to go on to the limit of precision."""
    iterations: int = field(default=0, init=False)
    iterations_under_way: int = field(default=0, init=False)
    """Those of a compiled solver that is still running."""
    stage: str = field(default="compiling", init=False)
    error: float = field(default=math.nan, init=False)
    """Of the latest iteration of that stage, by its own measure."""

    @property
    def expired(self) -> bool:
        return time.monotonic() >= self.deadline

    @contextlib.contextmanager
    def at_full_precision(self) -> Iterator[None]:
        """Within this block, Ipopt goes on to the limit of precision."""
        self.full_precision = True
        try:
            yield
        finally:
            self.full_precision = False

    @contextlib.contextmanager
    def short_runs(self, iterations: int) -> Iterator[None]:
        """Within this block, a run of Ipopt takes no more than this many iterations."""
        before = self.optimiser_limit
        self.optimiser_limit = min(before, iterations)
        try:
            yield
        finally:
            self.optimiser_limit = before

    def note(self, text: str) -> None:
        if self.log:
            self.log(text)

    def begin(self, stage: str) -> None:
        self.stage = stage
        self.error = math.nan
        self.note(stage)

    def under_way(self, stage: str, iterations: int, error: float = math.nan) -> None:
        """Record how far a compiled solver has got, for the display of progress."""
        self.stage = stage
        self.iterations_under_way = iterations
        self.error = error

    def count(self, iterations: int) -> None:
        """Add the iterations of a compiled solver that has finished."""
        self.iterations += iterations
        self.iterations_under_way = 0

    def proceed(self, method: str, error: float, step: float = 1.0) -> bool:
        """Count an iteration, and say whether there is time for another."""
        self.iterations += 1
        self.stage = method
        self.error = error
        pulse()
        if self.log:
            self.log(f"{self.iterations:6d}  {method:<12} error {error:9.2e}  step {step:8.2e}")
        return not self.expired
