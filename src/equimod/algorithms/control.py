"""The time limit and the log that all methods of one solve share."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field


@dataclass
class Control:
    deadline: float = math.inf
    """On the clock of `time.monotonic`."""
    log: Callable[[str], None] | None = None
    optimiser_limit: int = 3000
    """The most iterations for one run of Ipopt."""
    exacting: bool = False
    """Whether Ipopt is to go on to the limit of precision."""
    iterations: int = field(default=0, init=False)

    @property
    def expired(self) -> bool:
        return time.monotonic() >= self.deadline

    def note(self, text: str) -> None:
        if self.log:
            self.log(text)

    def proceed(self, method: str, error: float, step: float = 1.0) -> bool:
        """Count an iteration, and say whether there is time for another."""
        self.iterations += 1
        if self.log:
            self.log(f"{self.iterations:6d}  {method:<12} error {error:9.2e}  step {step:8.2e}")
        return not self.expired
