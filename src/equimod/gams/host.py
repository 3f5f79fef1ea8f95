"""What a GAMS program needs from the run that it is part of. `em.Study` provides it."""

from dataclasses import dataclass
from typing import Any, Protocol

from equimod.gams.tools.workspace import Workspace
from equimod.inputs.data import Data
from equimod.solving.solution import Solution

CHECK_OF_THE_START = "a check of the start"
"""The title of a solve under `iterlim = 0`."""


@dataclass(frozen=True)
class Unsolved:
    """A solve that failed, in a GAMS program that went on."""

    problem: str
    reason: str
    is_a_check: bool
    """Whether it only checked the start, as under `iterlim = 0`."""
    solves_before: int
    events_before: int


class Host(Protocol):
    data: Data
    files: Workspace
    events: list[Any]
    options: dict[str, Any]
    notes: list[str]
    unsolved: list[Unsolved]

    @property
    def solutions(self) -> list[Solution]: ...

    def solve(self, problem: Any, title: str = "", *, listed: bool = True, **options: Any) -> Solution: ...

    def display(self, *components: Any) -> None: ...
