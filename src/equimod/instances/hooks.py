"""How a problem takes part in its own solve, so that the solver needs to know no economics.

A problem lists its hooks in its `Formulation`. Each method does nothing unless a subclass overrides it.
"""

from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

from equimod.instances.checking import Candidate, Checked
from equimod.instances.compiled import Compiled
from equimod.instances.instance import Instance, Preparation
from equimod.notes import Note
from equimod.numerics.arrays import Floats
from equimod.numerics.control import Control

Portfolio = Callable[[Instance], Iterator[Candidate]]
"""Yields the points that the usual methods reach on an instance."""


class Doubt(NamedTuple):
    notes: list[Note]
    """What is said if no better solution is found."""
    start: Floats | None
    """A point from which to look for one."""


class Hooks:
    # Prepare itself.

    def prepare(self, compiled: Compiled, levels: Floats, lower: Floats, upper: Floats) -> Preparation:
        """Before each solve: change the starting `levels` in place, and say which variables to hold."""
        return Preparation()

    # Object to a point.

    def objection(self, instance: Instance, checked: Checked) -> Note | None:
        """Why a point at which all rows hold is still no solution. The search then goes on."""
        return None

    def doubt(self, instance: Instance, checked: Checked, control: Control, *, thorough: bool) -> Doubt | None:
        """Why a solution is probably not the one that is meant. It is reported with a note if none is better.

        `thorough` says that an earlier solution was in doubt, so that no quick test should be trusted.
        """
        return None

    # Ask for another try.

    def better_start(self, instance: Instance, portfolio: Portfolio, control: Control) -> Floats | None:
        """A point to try next, once the first method has failed on a square system."""
        return None

    def restate(self, failed_at: Mapping[str, float]) -> bool:
        """Once all methods have failed: change the problem's own rows, and return True to have it solved again."""
        return False

    def equivalent_point(self, instance: Instance, checked: Checked) -> Floats | None:
        """A point to report in place of a solution that may not be isolated, if it passes the check too."""
        return None

    # Add notes.

    def notes(self, instance: Instance, checked: Checked, control: Control) -> list[Note]:
        """Signs that a solution is not what the user meant."""
        return []

    def findings(self, instance: Instance, control: Control | None) -> list[Note]:
        """Why a square system may not solve. With a `control`, there is time to test the advice."""
        return []
