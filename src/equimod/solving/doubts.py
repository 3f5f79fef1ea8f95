"""Go on searching when a problem's hooks doubt a solution, as a game's do if a player is at its worst point."""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from equimod.instances.checking import Checked
from equimod.instances.hooks import Doubt
from equimod.instances.instance import Instance
from equimod.notes import Note
from equimod.numerics.arrays import Floats
from equimod.numerics.control import Control
from equimod.numerics.waiting import OutOfTime
from equimod.solving import requirements

_MOST_TESTED = 8
"""How many distinct solutions are tested before the first is reported with its doubts."""
_MOST_DRAWN = 12
"""How many more solutions are drawn from the portfolio. Its later methods mostly find the first one again."""
_FROM_A_START = 3
"""The same, for each start that a hook suggests."""
_UNTESTED = Note("first_order_only", "the time ran out before this solution could be tested beyond its rows")


def doubt_of(instance: Instance, checked: Checked, control: Control, *, thorough: bool = False) -> Doubt | None:
    doubts = [
        hooks.doubt(instance, checked, control, thorough=thorough) for hooks in instance.compiled.formulation.hooks
    ]
    raised = [doubt for doubt in doubts if doubt is not None]
    if not raised:
        return None
    starts = (doubt.start for doubt in raised if doubt.start is not None)
    return Doubt([note for doubt in raised for note in doubt.notes], next(starts, None))


def _undoubted(
    instance: Instance,
    first: Checked,
    sources: list[Iterator[Checked]],
    solve_from: Callable[[Floats], Iterator[Checked]],
    control: Control,
) -> Iterator[Checked]:
    """Draws from the last of the `sources`. A solution that is in doubt adds one, from the start that it suggests."""
    tested = [first.candidate.x]
    while sources and len(tested) < _MOST_TESTED and not control.expired:
        checked = next(sources[-1], None)
        if checked is None:
            sources.pop()
            continue
        x = checked.candidate.x
        if any(np.allclose(x, earlier) for earlier in tested) or requirements.unmet(instance, x, control.tolerance):
            continue
        tested.append(x)
        doubt = doubt_of(instance, checked, control, thorough=True)
        if doubt is None:
            yield replace(checked, candidate=replace(checked.candidate, restarted=True))
        elif doubt.start is not None:
            sources.append(islice(solve_from(doubt.start), _FROM_A_START))


def beyond_doubt(
    instance: Instance,
    first: Checked,
    others: Iterator[Checked],
    solve_from: Callable[[Floats], Iterator[Checked]],
    control: Control,
) -> Checked:
    """`first`, unless it is in doubt and a solution is found that is not. With an objective, the best of those."""
    if not instance.compiled.formulation.hooks:
        return first
    try:
        doubt = doubt_of(instance, first, control)
    except OutOfTime:
        return replace(first, doubts=(_UNTESTED,))
    if doubt is None:
        return first
    found: list[Checked] = []
    if doubt.start is not None:
        control.note(f"going on, since {doubt.notes[0]}")
        sources: list[Iterator[Checked]] = [islice(others, _MOST_DRAWN), islice(solve_from(doubt.start), _FROM_A_START)]
        wanted = 1 if instance.compiled.formulation.objective is None else None
        with contextlib.suppress(OutOfTime):
            found.extend(islice(_undoubted(instance, first, sources, solve_from, control), wanted))
        if control.expired and not found:
            raise OutOfTime  # it is known to be no answer, and the search for one was cut short
    elif control.expired:
        doubt.notes.append(_UNTESTED)
    return min(found, key=lambda each: each.values[0], default=replace(first, doubts=tuple(doubt.notes)))
