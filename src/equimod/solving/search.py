"""Look for several solutions, from many starts."""

import itertools
import time
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from equimod.instances.checking import Candidate, Checked
from equimod.instances.compiled import compile_problem
from equimod.instances.instance import Instance
from equimod.numerics.arrays import Floats, largest
from equimod.numerics.control import Control
from equimod.numerics.starts import scattered
from equimod.numerics.verdict.rows import ROUNDING, TOLERANCE
from equimod.solving import external_ipopt
from equimod.solving.attempts import solutions
from equimod.solving.doubts import doubt_of
from equimod.solving.options import methods_for
from equimod.solving.solution import Solution

_SAME = 1e-4
"""Two solutions are one if each level agrees to this share, as they do around a double root."""
_BELOW_FOR_LOWER = 0.3
_ABOVE_FOR_UPPER = 0.8
"""A variable starts on its lower bound if a uniform draw is below the first, and on its upper if above the second."""
_PLAIN_EVERY = 4
"""One seeded start in this many has no variable put on a bound."""


def _starts(instance: Instance, seed: int) -> Iterator[Floats]:
    """The present levels, the bounds, and then seeded points, many of them with some variables on a bound."""
    x = instance.start
    lower, upper = instance.lower, instance.upper
    yield x
    yield np.where(np.isfinite(lower), lower, x)
    yield np.where(np.isfinite(upper), upper, x)

    random = np.random.default_rng(seed)
    symbols = instance.compiled.symbol_numbers
    for count, point in enumerate(scattered(x, lower, upper, seed=seed)):
        # Solutions mostly differ in what is at a bound: a whole symbol, or single entries. Those take turns.
        by_symbol = count % 2 == 1
        draws = random.random(symbols.max() + 1)[symbols] if by_symbol else random.random(len(x))
        if count % _PLAIN_EVERY:
            point = np.where((draws < _BELOW_FOR_LOWER) & np.isfinite(lower), lower, point)
            point = np.where((draws > _ABOVE_FOR_UPPER) & np.isfinite(upper), upper, point)
        yield np.clip(point, lower, upper)


def _is_new(x: Floats, found: list[Checked]) -> bool:
    """Whether x differs in some level from each solution that is known.

    A level near zero is measured against that variable's largest in any of them, and against rounding in x.
    """
    if not found:
        return True
    known = np.array([each.candidate.x for each in found])
    allowed = _SAME * np.maximum(np.abs(known), np.abs(x)) + TOLERANCE * np.abs(known).max(axis=0)
    allowed = np.maximum(allowed, ROUNDING * largest(x))
    same_point = (np.abs(known - x) <= allowed).all(axis=1)
    return not same_point.any()


def from_many_starts(
    instance: Instance, starts: int, seed: int = 0, time_limit: float = 300.0
) -> tuple[list[Checked], list[Candidate]]:
    """The distinct points that pass the check, and the candidates that did not.

    The first start gets the whole portfolio. The others get only its first method, which does not restart.
    """
    control = Control(time.monotonic() + time_limit)
    optimiser = external_ipopt.optimiser(None)
    if not len(instance.start):
        starts = 1
    found: list[Checked] = []
    failures: list[Candidate] = []
    for count, start in enumerate(itertools.islice(_starts(instance, seed), starts)):
        method = methods_for(instance)[0] if count else "auto"
        checked = next(solutions(instance.starting_at(start), method, optimiser, control, failures), None)
        if checked and _is_new(checked.candidate.x, found):
            found.append(checked)
        if control.expired:
            break
    return found, failures


def search(problem: Any, *, starts: int = 200, seed: int = 0, time_limit: float = 300.0) -> list[Solution]:
    """The distinct solutions that are found from many starts. There may be others, and the list may be empty.

    They include any that `require` rules out. The model's levels stay as they are: `solution.restore()` writes one in.
    """
    with np.errstate(all="ignore"):
        instance = Instance(compile_problem(problem))
        found, _ = from_many_starts(instance, starts, seed, time_limit)
        control = Control(time.monotonic() + time_limit)
        doubts = [doubt_of(instance, checked, control) for checked in found]
    found = [replace(each, doubts=tuple(doubt.notes)) if doubt else each for each, doubt in zip(found, doubts)]
    return [Solution(problem.name, instance, checked, iterations=0, seconds=0.0) for checked in found]
