"""The form of a solution that the user gets, where several points are as good."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from equimod.instances.checking import Candidate, Checked, check_candidate
from equimod.instances.instance import Instance
from equimod.numerics.control import Control
from equimod.numerics.waiting import OutOfTime
from equimod.solving import requirements
from equimod.solving.doubts import doubt_of
from equimod.solving.hooks import hooks_of
from equimod.solving.ties import nearer_the_start, with_least_multipliers

_UNMOVED = 1e-13
"""A level that has moved by no more than this share of its start has not moved."""


def _from_hooks(instance: Instance, checked: Checked, control: Control) -> Iterator[Candidate]:
    for hooks in hooks_of(instance):
        if (x := hooks.equivalent_point(instance, checked)) is not None:
            yield replace(checked.candidate, x=x)


def _the_start_if_unmoved(instance: Instance, checked: Checked, control: Control) -> Iterator[Candidate]:
    """An optimiser leaves its rounding on a level that it only confirmed, which a test for equality would see."""
    candidate = checked.candidate
    if candidate.answer is not None:
        start = instance.start
        unmoved = np.abs(candidate.x - start) <= _UNMOVED * (np.abs(start) + _UNMOVED)
        if not np.array_equal(candidate.x[unmoved], start[unmoved]):
            yield replace(candidate, x=np.where(unmoved, start, candidate.x))


def as_reported(instance: Instance, checked: Checked, control: Control) -> Checked:
    """Each step offers points, of which the first that passes the check is taken. It is left out if time runs out."""
    tolerance = control.tolerance
    if checked.candidate.isolated:
        return checked  # there is no other solution near it
    with contextlib.suppress(OutOfTime):
        for step in nearer_the_start, with_least_multipliers, _from_hooks, _the_start_if_unmoved:
            for candidate in step(instance, checked, control):
                other = check_candidate(instance, candidate, tolerance)
                if not other.solved or requirements.unmet(instance, candidate.x, tolerance):
                    continue
                # Other levels that meet the same first-order conditions need not be an equilibrium too.
                if step is not nearer_the_start or not (checked.doubts or doubt_of(instance, other, control)):
                    checked = replace(other, doubts=checked.doubts)
                    break
    return checked
