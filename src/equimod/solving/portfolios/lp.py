"""The portfolio for a linear program: HiGHS's simplex method, in up to three sets of units."""

from collections.abc import Iterator
from dataclasses import replace

from equimod.numerics.arrays import Floats
from equimod.numerics.certificates import Conflict, Ray, conflict, linear_ray
from equimod.numerics.control import Control
from equimod.numerics.nlp.local_minimum import polish_and_judge
from equimod.numerics.optimisers.highs import Basis, highs
from equimod.numerics.optimisers.optimiser import Answer, Optimiser, Stop
from equimod.numerics.optimisers.units import units_from_levels
from equimod.numerics.program import Program
from equimod.solving.portfolios.task import Found, Task, best_first


def _proof(task: Task, stop: Stop) -> Conflict | Ray | None:
    """Checked evidence for HiGHS's claim that the program is infeasible or unbounded."""
    if stop is Stop.INFEASIBLE:
        return conflict(task.program, task.start, task.control)
    if stop is Stop.DIVERGED:
        return linear_ray(task.program, task.start, task.control)
    return None


def by_simplex(task: Task) -> Iterator[Found]:
    """HiGHS in each of the task's units, until one gives an exact optimum, or a proof that there is none.

    If neither does, and the last run converged, its levels give a third set of units. Points that
    are not exact come at the end, with the best first.
    """
    basis = Basis.of(task.earlier) if task.earlier else None

    def simplex(program: Program, x: Floats) -> Iterator[Found]:
        optimum = highs(program, x, task.control, basis)
        answer = polish_and_judge(program, optimum, x, task.control, polishing=False)
        yield Found(answer.x, "highs", answer)

    inexact: list[Found] = []
    choices = list(task.units)
    for units in choices:
        (found,) = task.in_units(units, simplex, task.start)
        assert found.answer is not None
        if found.answer.verdict.exact:
            yield found
        elif proof := _proof(task, found.answer.stop):
            yield replace(found, proof=proof)
        else:
            inexact.append(found)
            all_were_inexact = len(inexact) == len(choices)
            may_add_units = len(choices) == len(task.units)
            if all_were_inexact and may_add_units and found.answer.stop is Stop.CONVERGED:
                choices.append(units_from_levels(task.program, found.x))
    yield from best_first(inexact)


def linear_optimum(program: Program, start: Floats, optimiser: Optimiser, control: Control) -> Answer | None:
    """The first of those points that is a solution."""
    for found in by_simplex(Task(program, start, "highs", optimiser, control)):
        if found.answer and found.answer.verdict.solved:
            return found.answer
    return None
