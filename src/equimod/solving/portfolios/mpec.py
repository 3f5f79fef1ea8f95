"""The portfolio for an MPEC: branch and bound where that proves an optimum, and otherwise smooth reformulations."""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from equimod.instances.checking import Gap
from equimod.numerics.arrays import Floats
from equimod.numerics.mpec import bilevel, branches
from equimod.numerics.mpec.reformulations import REFORMULATIONS, tighten
from equimod.numerics.nlp.local_minimum import is_lower
from equimod.numerics.program import Program
from equimod.numerics.sizes import SMALL
from equimod.solving.portfolios.task import RESTARTS, Found, Task

_ITERATIONS = 500
"""The limit for each run of Ipopt on a reformulation."""
_FEW_PAIRS = 30
"""Up to this many pairs, a short search among the branches follows the reformulations."""
_NO_GAP = 1e-12
"""An objective that is this near to its bound has reached it, even if both are all but zero."""
_NO_GAP_SHARE = 1e-6
"""The same, as a share of the larger of the two."""
_USUAL_T = 1.0
"""The t with which a reformulation begins. A smaller one stays nearer the start, and a larger one roams."""
_RUNS_FROM_OWN_START = (
    *((name, _USUAL_T) for name in REFORMULATIONS),
    ("relaxation", 1e-3),
    ("penalty", 1e-2),
)
"""Each is a reformulation with its first t."""


def _reformulated(task: Task, name: str, first_t: float, program: Program, x: Floats) -> Iterator[Found]:
    """Tighten one reformulation towards complementarity, and solve exactly on the branch where that ends."""
    points = list(tighten(name, program, x, task.optimiser, task.control, first_t))
    last = points[-1] if points else x
    answer = branches.solve_on_branch(program, last, task.optimiser, task.control)
    yield Found(answer.x if answer else last, name, answer)


def _each_reformulation(task: Task, program: Program, x: Floats) -> Iterator[Found]:
    for name, first_t in _RUNS_FROM_OWN_START:
        if not task.control.expired:
            yield from _reformulated(task, name, first_t, program, x)


def _from_own_start(task: Task, program: Program, x: Floats) -> Iterator[Found]:
    """An MPEC has many local optima, so on a small one every reformulation is run, and the best comes first."""
    runs = _each_reformulation(task, program, x)
    if len(x) > SMALL or not program.has_objective:
        yield from runs
        return
    results = list(runs)
    best = min((found.objective for found in results), default=np.inf)
    if len(program.pairs.rows) <= _FEW_PAIRS:
        better = branches.search(program, x, best, task.optimiser, task.control)
        if better:
            best = better.objective
            results.append(Found(better.x, "branching", better))

    def rank(found: Found) -> float:
        """Equal objectives keep the order of the methods, so that rounding does not choose among them."""
        return found.objective if is_lower(best, found.objective) else best

    yield from sorted(results, key=rank)


def local_optima(task: Task) -> Iterator[Found]:
    """From the user's start in each of the units. Then from other starts, unless a method was asked for."""
    task.control.optimiser_limit = _ITERATIONS
    if task.method in REFORMULATIONS:
        method = partial(_reformulated, task, task.method, _USUAL_T)
        restarts = 0
    else:
        method = partial(_from_own_start, task)
        restarts = RESTARTS
    for units in task.units:
        for found in task.in_units(units, method, task.start):
            yield task.with_ray(found, task.start)
    for name, start in zip(itertools.cycle(REFORMULATIONS), task.other_starts(restarts)):
        method = partial(_reformulated, task, name, _USUAL_T)
        for found in task.in_units(task.units[0], method, start):
            yield replace(found, restarted=True)


def gap_to_bound(found: Found) -> Gap | None:
    """How far a point is from the bound on the objective, if there is one that can be trusted."""
    if found.bounded is None:
        return None
    bound = found.bounded.bound
    if not np.isfinite([bound, found.objective]).all():
        return None
    shortfall = found.objective - bound
    share = 0.0
    if abs(shortfall) > _NO_GAP:
        share = shortfall / max(abs(found.objective), abs(bound))
    if share < -_NO_GAP_SHARE:  # rounding has spoiled the bound
        return None
    return Gap(share if share > _NO_GAP_SHARE else 0.0, bound, found.bounded.nodes)


def _incumbent(task: Task, bounded: bilevel.Bounded) -> Found | None:
    """The best point of branch and bound, solved exactly on its branch."""
    if bounded.x is None:
        return None
    answer = branches.solve_on_branch(task.program, bounded.x, task.optimiser, task.control)
    return Found(answer.x, "branching", answer, bounded=bounded) if answer else None


def global_or_local_optima(task: Task) -> Iterator[Found]:
    """Branch and bound first, if it applies, and then the local methods.

    Its best point comes at once if the bound proves it optimal. Otherwise that point waits for as
    long as the local methods find better ones, and each of theirs is given the bound.
    """
    bounded = bilevel.branch_and_bound(task.program, task.control) if task.method == "auto" else None
    if bounded is None:
        yield from local_optima(task)
        return
    if bounded.ray:
        yield Found(bounded.ray.x, "branching", proof=bounded.ray)
        return
    waiting = _incumbent(task, bounded)
    if waiting is not None:
        gap = gap_to_bound(waiting)
        if gap is not None and gap.share == 0:
            yield waiting
            waiting = None
    for found in local_optima(task):
        if waiting is not None and waiting.objective <= found.objective:
            yield waiting
            waiting = None
        yield replace(found, bounded=bounded)
    if waiting is not None:
        yield waiting
