"""The portfolio for a smooth nonlinear program: Ipopt, in several forms and units, and from several starts."""

from collections.abc import Iterator

import numpy as np

from equimod.numerics.arrays import Floats
from equimod.numerics.mcp.square import solve_as_equations
from equimod.numerics.nlp.local_minimum import minimise, polish_and_judge, track_optimum
from equimod.numerics.nlp.objective import substituting
from equimod.numerics.optimisers.optimiser import Answer, Optimiser, Optimum, Stop
from equimod.numerics.optimisers.redundant_rows import allowing_surplus_equations, leaving_out_free_rows
from equimod.numerics.optimisers.units import Units
from equimod.numerics.program import Program, objective_variable
from equimod.numerics.sizes import SMALL
from equimod.numerics.verdict.optimality import reduced_costs
from equimod.solving.portfolios.task import RESTARTS, Found, Task, best_first

_FAR = 100.0
"""A level is far out if it is this many times its start, or times 1."""
_SAME_LEVEL = 1e-8
"""Two runs ended at the same level if they agree to this share."""
_SECOND_OPINION_ITERATIONS = 100
"""The limit for a run that only tests an optimum which is in hand."""


def from_earlier_optimum(task: Task) -> Iterator[Found]:
    """An optimum that has moved only a little needs no Ipopt: Newton's steps on its conditions reach it."""
    if task.earlier is None:
        return
    earlier = Optimum(task.start, task.earlier.multipliers, Stop.CONVERGED)
    if answer := track_optimum(task.program, earlier, task.control):
        yield Found(answer.x, "newton", answer)


def _as_equations(task: Task) -> Iterator[Found]:
    """If the rows leave the objective no freedom, methods for equations are better at finding the point."""

    def from_a_root(program: Program, start: Floats) -> Iterator[Found]:
        x = solve_as_equations(program, start, task.optimiser, task.control)
        if x is None:
            return
        no_multipliers = np.zeros(len(program.row_lower))
        answer = polish_and_judge(program, Optimum(x, no_multipliers, Stop.CONVERGED), start, task.control)
        if not answer.verdict.solved:
            answer = minimise(program, x, allowing_surplus_equations(task.optimiser), task.control, close=True)
        yield Found(answer.x, "ipopt", answer)

    for units in task.units:
        yield from task.in_units(units, from_a_root, task.start)


def _run(task: Task, optimiser: Optimiser, units: Units | None, start: Floats, *, close: bool = False) -> Found:
    """One run of the optimiser. `close` tells it that the start is near the optimum already."""

    def minimised(program: Program, x: Floats) -> Iterator[Found]:
        answer = minimise(program, x, optimiser, task.control, close=close)
        yield Found(answer.x, "ipopt", answer, restarted=start is not task.start)

    found = next(task.in_units(units, minimised, start))
    return task.with_ray(found, start)


def ipopt_runs(task: Task) -> Iterator[Found]:
    """Every run, in the order in which it is tried. How the first one stopped decides that order.

    The first has the objective's variable substituted out. The others take the program as a system
    of equations, as it is written, in the other units, and last from other starts.
    """
    as_written = leaving_out_free_rows(allowing_surplus_equations(task.optimiser))
    substituted = substituting(as_written)
    first_units, other_units = task.units

    first = _run(task, substituted, first_units, task.start)
    yield first
    assert first.answer is not None
    stalled = first.answer.stop is Stop.GAVE_UP
    converged = first.answer.stop is Stop.CONVERGED

    if task.method == "auto" and not first.answer.verdict.solved:
        yield from _as_equations(task)
    if stalled:  # a run that stalls is most often in poor units
        yield _run(task, substituted, other_units, task.start)
    # Ipopt's first, large barrier term can carry it off to a flat tail. A close start has none.
    if converged or objective_variable(task.program, task.start):
        yield _run(task, as_written, first_units, task.start, close=converged)
    if not stalled:
        yield _run(task, substituted, other_units, task.start)
    if task.method == "auto":
        restarts = RESTARTS if len(task.start) <= SMALL else 1
        for start in task.other_starts(restarts):
            yield _run(task, substituted, first_units, start)


def _on_a_flat_tail(answer: Answer, start: Floats, earlier: list[Found]) -> bool:
    """Whether a level is far out, and passes only because it no longer matters, as a price that nobody pays.

    Each run stops somewhere else on such a tail. So a level at which an `earlier` run ended too is on none.
    """
    x = answer.x
    optimality = answer.verdict.optimality
    if optimality is None or len(x) > SMALL:
        return False
    far = np.abs(x) > _FAR * np.maximum(np.abs(start), 1.0)
    sloping = reduced_costs(answer.program, x, answer.multipliers) != 0
    suspect = far & sloping & optimality.inexact[: len(x)]
    if not suspect.any():
        return False
    return not any(np.allclose(found.x[suspect], x[suspect], rtol=_SAME_LEVEL) for found in earlier)


def _diverged(found: Found, answer: Answer) -> bool:
    """Whether a failed run showed that there is no optimum, or left through feasible points."""
    return bool(found.proof) or (answer.stop is Stop.DIVERGED and answer.verdict.feasible)


def by_ipopt(task: Task) -> Iterator[Found]:
    """The points of `ipopt_runs`, with two kinds of misleading optimum taken care of.

    If a run has led away through better points, a worse local optimum from another start would only
    hide that, and is left out. An optimum that may be on a flat tail is held back, while short runs
    look for a better one.
    """
    control = task.control
    runs = ipopt_runs(task)
    held_back: list[Found] = []
    to_beat = np.inf
    while True:
        limit = _SECOND_OPINION_ITERATIONS if held_back else control.optimiser_limit
        with control.short_runs(limit):
            found = next(runs, None)
        if found is None:
            break
        answer = found.answer
        assert answer is not None
        if not answer.verdict.solved:
            if _diverged(found, answer):
                to_beat = min(to_beat, answer.objective)
            # Once the time is up the caller takes only one more point, which should be the optimum in hand.
            if not (held_back and control.expired):
                yield found
        elif answer.objective < to_beat or not found.restarted:
            doubtful = _on_a_flat_tail(answer, task.start, earlier=held_back)
            held_back.append(found)
            if not doubtful:
                yield from best_first(held_back)
                held_back.clear()
        if control.expired:
            break
    yield from best_first(held_back)
