"""The portfolio for an LP, an NLP or an MPEC, and for a plain model that is not a square system.

This file chooses among `lp.py`, `nlp.py` and `mpec.py`. A program with kinks, from
`abs`, `min` or `max`, needs the last two: giving each kink a variable and a pair makes it an MPEC.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from equimod.instances.checking import Candidate
from equimod.instances.instance import Instance
from equimod.numerics.arrays import Floats
from equimod.numerics.certificates import Conflict, Ray
from equimod.numerics.control import Control
from equimod.numerics.mpec import branches
from equimod.numerics.mpec.reformulations import REFORMULATIONS
from equimod.numerics.nlp.kinks import Split, split_kinks
from equimod.numerics.nlp.local_minimum import polish_and_judge
from equimod.numerics.optimisers.optimiser import Answer, Optimiser, Optimum
from equimod.numerics.program import Program, lifted_if_dense
from equimod.numerics.starts import defined_start
from equimod.solving.portfolios import mcp
from equimod.solving.portfolios.lp import by_simplex
from equimod.solving.portfolios.mpec import gap_to_bound, global_or_local_optima, local_optima
from equimod.solving.portfolios.nlp import by_ipopt, from_earlier_optimum, ipopt_runs
from equimod.solving.portfolios.task import Found, Task

_ITERATIONS_WITH_KINKS = 100
"""Ipopt zigzags across a kink until it is stopped."""


def _with_split_kinks(task: Task, split: Split) -> Iterator[Found]:
    """First without the pairs of the kinks, which is enough if they are used convexly, and then as an MPEC."""
    as_mpec = replace(task, program=split.program, start=split.completed(task.start))
    if not len(task.program.pairs.rows):
        relaxed = branches.relaxed(split.program)
        answer = next(by_ipopt(replace(as_mpec, program=relaxed))).answer
        if answer and answer.verdict.solved:
            # It must still be an optimum once each kink's variable is set to the kink's true value.
            x = split.completed(answer.x[: len(task.start)])
            exact = Optimum(x, answer.multipliers, answer.stop)
            answer = polish_and_judge(relaxed, exact, as_mpec.start, task.control, polishing=False)
            if answer.verdict.solved:
                yield Found(answer.x, "ipopt", answer)
    yield from local_optima(as_mpec)


def _with_kinks(task: Task, split: Split) -> Iterator[Found]:
    """Most optima are not on a kink, so the program first gets one short run as it is."""
    control = task.control
    usual_limit = control.optimiser_limit
    with control.short_runs(_ITERATIONS_WITH_KINKS):
        first = next(ipopt_runs(task))
    yield first
    yield from _with_split_kinks(task, split)
    control.optimiser_limit = usual_limit  # the portfolio for an MPEC set its own
    yield from by_ipopt(task)


def _portfolio(task: Task) -> Iterator[Found]:
    program = task.program
    tape = program.function.tape
    split = split_kinks(program) if tape.has_kinks else None
    if len(program.pairs.rows):
        yield from global_or_local_optima(task)
        if split:
            yield from _with_split_kinks(task, split)
    elif split:
        yield from _with_kinks(task, split)
    else:
        if tape.is_linear and task.method != "ipopt":
            yield from by_simplex(task)
        elif task.method == "auto":
            yield from from_earlier_optimum(task)
        if task.method != "highs":
            yield from by_ipopt(task)


def _earlier_optimum(instance: Instance, program: Program, start: Floats) -> Answer | None:
    """The answer of an earlier solve, if that had the same rows and variables, and this one starts from it."""
    earlier = instance.earlier_answer
    if earlier is None or earlier.program.function is not program.function or not program.has_objective:
        return None
    return earlier if np.array_equal(program.clip(earlier.x), start) else None


def _rules_out_an_optimum(proof: Conflict | Ray) -> bool:
    return isinstance(proof, Conflict) or proof.unbounded


def methods(instance: Instance) -> tuple[str, ...]:
    """Those that the user can ask for by name."""
    if len(instance.selection.live):
        return REFORMULATIONS
    return ("highs", "ipopt") if instance.selection.with_objective.tape.is_linear else ("ipopt",)


def candidates(instance: Instance, method: str, optimiser: Optimiser, control: Control) -> Iterator[Candidate]:
    """The portfolio's points, in all of the instance's variables. They end with a proof that there is no optimum."""
    if method == "auto":
        yield from mcp.with_surplus_rows(instance, control)
    program = instance.program()
    levels = instance.start[instance.selection.free]
    start = defined_start(program.function.values, levels, program.lower, program.upper)
    if start is None:
        return
    sparse_program, longer_start = lifted_if_dense(program, start)
    earlier = _earlier_optimum(instance, sparse_program, start)
    for found in _portfolio(Task(sparse_program, longer_start, method, optimiser, control, earlier)):
        yield Candidate(
            instance.expand(found.x),
            found.method,
            restarted=found.restarted,
            answer=found.answer,
            proof=found.proof,
            keeps_multipliers=found.method == "highs",  # the simplex method ends at a vertex
            gap=gap_to_bound(found),
        )
        if found.proof and _rules_out_an_optimum(found.proof):
            return
