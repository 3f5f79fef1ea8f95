"""Start a solve from an earlier solution, or from a solve of a listing."""

import numpy as np

from equimod.errors import DataError, some
from equimod.formats.listings.counterparts import counterpart, shared_rows
from equimod.formats.listings.report import LEVEL, Frames, SolveReport
from equimod.instances.instance import Instance
from equimod.language.equations import labels
from equimod.language.model import listed_name
from equimod.numerics.arrays import Floats
from equimod.solving.solution import Solution


class NoSharedVariable(DataError):
    """A start belongs to another problem."""


def _levels_by_name(instance: Instance, given: Frames) -> Floats:
    """The instance's start, with each level replaced that is `given` under the same name and labels."""
    levels = instance.start.copy()
    shared = 0
    for symbol, indices, places in instance.compiled.declared:
        block = counterpart(given, listed_name(symbol))
        if block is None:
            continue
        own, theirs = shared_rows(list(map(labels, indices)), block.labels)
        their_levels = block.values[theirs, LEVEL]
        known = np.isfinite(their_levels)
        levels[places[own[known]]] = their_levels[known]
        shared += known.sum()
    if not shared:
        raise NoSharedVariable(f"the start has no level for a variable of this problem: it has {some(given)}")
    return levels


def start_from(instance: Instance, start: Solution | SolveReport) -> None:
    """A solution of the same compiled problem brings its multipliers too. Anything else is matched by name."""
    if type(start) is Solution and start.instance.compiled is instance.compiled:
        levels = start.candidate.x
        instance.earlier_answer = start.candidate.answer
    else:
        levels = _levels_by_name(instance, start.variables)
    instance.start = instance.clip(levels)
