"""What the user should know of a point that solves a problem as written, but may not be what was meant."""

import contextlib
import time

import numpy as np

from equimod.errors import some
from equimod.instances.checking import Checked
from equimod.instances.instance import Instance
from equimod.numerics.arrays import Floats
from equimod.numerics.control import Control
from equimod.numerics.optimisers.optimiser import Answer
from equimod.numerics.optimisers.units import units_from_data
from equimod.numerics.waiting import OutOfTime
from equimod.solving import price_level, saddles, walras
from equimod.solving.diagnosis import signs
from equimod.solving.progress import watched

_SECONDS = 2.0
_SECONDS_PER_VARIABLE = 1e-4
"""Together, the most that is spent on looking for cautions."""
_FAR_OUT = 1e5
"""A level is far out at this multiple of its start, or of the unit that the data suggest."""


def _on_arbitrary_prices(instance: Instance, checked: Checked, degrees: Floats) -> str:
    """Nothing sets the price level: no price is fixed, or the one that is no longer counts."""
    variables = instance.compiled.variables
    numeraire = price_level.free_numeraire(instance, checked, degrees)
    if numeraire is not None:
        return (
            f"the numeraire's good is free: {variables[numeraire].name} is in excess supply, and the other prices "
            "have risen until it no longer counts. Only their ratios mean anything. Fix another price instead."
        )
    prices = some(variables[k].name for k in np.flatnonzero(degrees == 1))
    return (
        f"there is no numeraire, so the price level is arbitrary: {prices} can all be multiplied by any number. "
        "Only their ratios mean anything. Fix one of them."
    )


def _on_prices(instance: Instance, checked: Checked) -> list[str]:
    """The first of these that applies: an economy's fixed price, no price level, or a failure of Walras' law."""
    if notes := walras.uncleared(instance, checked):
        return notes
    degrees = price_level.arbitrary_prices(instance, checked)
    if degrees is not None:
        return [_on_arbitrary_prices(instance, checked, degrees)]
    numeraire = price_level.uncleared_numeraire(instance, checked)
    if numeraire is None:
        return []
    compiled = instance.compiled
    row = int(compiled.pair_rows[numeraire])
    return [
        f"Walras' law fails: {compiled.variables[numeraire].name} is the numeraire, and its market "
        f"{compiled.row_name(row)} is off by {checked.values[row]:.6g}. Some income is not spent, or some spending "
        "has no income, as when a tax's revenue goes to nobody, or the data do not balance."
    ]


def _on_signs(instance: Instance, checked: Checked, control: Control) -> list[str]:
    equation = signs.reversed_equation(instance, checked, control)
    if equation is None:
        return []
    name = instance.compiled.equations[equation].name
    return [
        f"{name} may be the wrong way round: all of its variables are at their lower bounds, and it falls as they "
        "rise. With its sides swapped they are in use. A row should rise with its variable, as cost - revenue does "
        "with output."
    ]


def _on_far_levels(instance: Instance, answer: Answer) -> list[str]:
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
        f"the objective may only approach this value: it is flat to its eighth digit, at {levels}. "
        "Such a level means nothing. See whether a limit is missing."
    ]


def _on_agents(instance: Instance, checked: Checked, control: Control) -> list[str]:
    return [
        f"this is no optimum for {agent.name}: its first-order conditions hold at {present:.6g}, but by itself it "
        f"can reach {better:.6g}. Start from other levels."
        for agent, present, better in saddles.could_do_better(instance, checked.candidate.x, control)
    ]


def cautions(instance: Instance, checked: Checked) -> list[str]:
    """The notes on a solution. If the time for them runs out, those that were found by then."""
    selection = instance.selection
    if not (checked.verdict.solved and len(selection.free)):
        return []
    control = Control(time.monotonic() + _SECONDS + _SECONDS_PER_VARIABLE * len(selection.free))
    found: list[str] = []
    with np.errstate(all="ignore"), contextlib.suppress(OutOfTime), watched(instance.compiled.name, control):
        control.begin("looking at the solution")
        if checked.candidate.answer is not None:
            found += _on_far_levels(instance, checked.candidate.answer)
        elif selection.square:
            found += _on_prices(instance, checked) + _on_signs(instance, checked, control)
        found += _on_agents(instance, checked, control)
    return found
