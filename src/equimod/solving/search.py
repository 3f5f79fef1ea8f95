"""Look for several solutions, from many starts."""

import copy
import itertools
import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from equimod.algorithms.control import Control
from equimod.algorithms.starts import scattered
from equimod.numeric.arrays import Floats
from equimod.solving import executable
from equimod.solving.checking import Checked, check_point
from equimod.solving.compiled import compile_problem
from equimod.solving.instance import Instance
from equimod.solving.solution import Solution
from equimod.solving.solve import TOLERANCE, candidates, methods_for


def _starts(instance: Instance, seed: int) -> Iterator[Floats]:
    """The present levels, the bounds, and then seeded points, many of them with some variables on a bound."""
    x, lower, upper = instance.start, instance.lower, instance.upper
    random = np.random.default_rng(seed)
    symbol = np.zeros(len(x), dtype=np.intp)
    for number, (*_, places) in enumerate(instance.compiled.declared):
        symbol[places] = number
    yield x
    yield from (np.where(np.isfinite(bound), bound, x) for bound in (lower, upper))
    for draw, point in enumerate(scattered(x, lower, upper, seed=seed)):
        # Solutions mostly differ in what is at a bound: a whole symbol, or single entries.
        chance = random.random(symbol.max() + 1)[symbol] if draw % 2 else random.random(len(x))
        on_bound = np.where(chance < 0.3, lower, np.where(chance > 0.8, upper, np.inf))
        yield np.clip(np.where(np.isfinite(on_bound) & (draw % 4 > 0), on_bound, point), lower, upper)


def from_many_starts(
    instance: Instance, starts: int, seed: int = 0, time_limit: float = 300.0
) -> tuple[list[Checked], bool]:
    """The distinct points that pass the check, and whether an objective was seen to be unbounded."""
    control, optimiser = Control(time.monotonic() + time_limit), executable.optimiser(None)
    found: list[Checked] = []
    unbounded = False
    for count, start in enumerate(itertools.islice(_starts(instance, seed), starts if len(instance.start) else 1)):
        moved = copy.copy(instance)
        moved.start = start
        for candidate in candidates(moved, methods_for(instance)[0] if count else "auto", optimiser, control):
            unbounded |= candidate.objection == "unbounded"
            if candidate.objection or candidate.estimate > TOLERANCE:
                continue
            scale = np.abs(candidate.x).max(initial=0.0)
            if not any(np.allclose(candidate.x, old.candidate.x, rtol=1e-4, atol=1e-6 * scale) for old in found):
                checked = check_point(moved, candidate)
                found += [checked] * (checked.residual <= TOLERANCE)
            break
        if control.expired:
            break
    return found, unbounded


def search(problem: Any, *, starts: int = 200, seed: int = 0, time_limit: float = 300.0) -> list[Solution]:
    """The distinct solutions that are found from many starts. There may be others, and the list may be empty.

    The model's levels stay as they are: `solution.restore()` writes one in.
    """
    with np.errstate(all="ignore"):
        instance = Instance(compile_problem(problem))
        found, _ = from_many_starts(instance, starts, seed, time_limit)
    return [Solution(problem.name, instance, checked, 0, 0.0) for checked in found]
