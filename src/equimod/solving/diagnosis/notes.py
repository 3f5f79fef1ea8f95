"""What the user should know of a point that solves a problem as written, but may not be what was meant."""

import contextlib
import time

import numpy as np

from equimod.errors import some
from equimod.instances.checking import Checked
from equimod.instances.instance import Instance
from equimod.notes import Note
from equimod.numerics.control import Control
from equimod.numerics.optimisers.optimiser import Answer
from equimod.numerics.optimisers.units import units_from_data
from equimod.numerics.waiting import OutOfTime
from equimod.solving.diagnosis import signs
from equimod.solving.hooks import hooks_of
from equimod.solving.progress import watched

_SECONDS = 2.0
_SECONDS_PER_VARIABLE = 1e-4
"""Together, the most that is spent on looking for cautions."""
_FAR_OUT = 1e5
"""A level is far out at this multiple of its start, or of the unit that the data suggest."""


def _on_signs(instance: Instance, checked: Checked, control: Control) -> list[Note]:
    equation = signs.reversed_equation(instance, checked, control)
    if equation is None:
        return []
    name = instance.compiled.equations[equation].name
    return [
        Note(
            "wrong_sign",
            f"{name} may be the wrong way round: all of its variables are at their lower bounds, and it falls as they "
            "rise. With its sides swapped they are in use. A row should rise with its variable, as cost - revenue does "
            "with output.",
        )
    ]


def _on_far_levels(instance: Instance, answer: Answer) -> list[Note]:
    """Of levels that are far out, and pass only because the objective could gain next to nothing by moving them."""
    program, x = answer.program, answer.x
    optimality = answer.verdict.optimality
    free = instance.selection.free
    if optimality is None or not optimality.inexact.any() or len(x) != len(free):
        return []
    start = instance.start[free]
    usual = np.maximum(np.abs(start), units_from_data(program, start).variables)
    far = np.abs(x) > _FAR_OUT * usual
    unlimited = np.isinf(np.where(x > 0, program.upper, program.lower))
    # A variable that costs nothing may drift far out too. Only along a curve can a limit be neared and not reached.
    curved = np.isin(np.arange(len(x)), program.function.hessian_pattern[0])
    drifted = np.flatnonzero(optimality.inexact[: len(x)] & far & unlimited & curved)
    if not len(drifted):
        return []
    levels = some(f"{instance.compiled.variables[free[k]].name} = {x[k]:.3g}" for k in drifted)
    return [
        Note(
            "flat_objective",
            f"the objective may only approach this value: it is flat to its eighth digit, at {levels}. "
            "Such a level means nothing. See whether a limit is missing.",
        )
    ]


def cautions(instance: Instance, checked: Checked) -> list[Note]:
    """The notes on a solution. If the time for them runs out, those that were found by then."""
    selection = instance.selection
    if not (checked.verdict.solved and len(selection.free)):
        return []
    control = Control(time.monotonic() + _SECONDS + _SECONDS_PER_VARIABLE * len(selection.free))
    found: list[Note] = []
    with np.errstate(all="ignore"), contextlib.suppress(OutOfTime), watched(instance.compiled.name, control):
        control.begin("looking at the solution")
        for hooks in hooks_of(instance):
            found += hooks.notes(instance, checked, control)
        if checked.candidate.answer is not None:
            found += _on_far_levels(instance, checked.candidate.answer)
        elif selection.square:
            found += _on_signs(instance, checked, control)
    return found
