"""The portfolio for a linear program with integer variables.

HiGHS searches for the whole numbers. They are then rounded and fixed, and the LP that is left is solved and judged like
any other. That gives the marginals, as in GAMS, and removes what a "whole" level of 1e-6 lets through a large constant.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from equimod.instances.checking import Candidate, Gap
from equimod.instances.instance import Instance
from equimod.numerics.arrays import Floats, Indices
from equimod.numerics.certificates import linear_ray
from equimod.numerics.control import Control
from equimod.numerics.derivatives.function import Function
from equimod.numerics.optimisers.highs import Search, branch_and_bound
from equimod.numerics.optimisers.optimiser import Answer, Optimiser, Stop
from equimod.numerics.optimisers.units import Units, units_from_data
from equimod.numerics.program import Program
from equimod.solving.portfolios.lp import linear_optimum

METHODS = ("highs",)

_USUAL_INTEGRALITY = 1e-6
"""How far from a whole number HiGHS lets an integer be by default."""
_STRICTEST_INTEGRALITY = 1e-10
"""The least that it allows, for a second search if the first one's point is not taken."""


def _search(program: Program, integers: Indices, start: Floats, control: Control, integrality: float) -> Search:
    """Branch and bound in units that suit the data, except that whole numbers must keep theirs."""
    units = units_from_data(program, start)
    if units.are_ordinary:
        return branch_and_bound(replace(program, integers=integers), start, control, integrality)
    sizes = units.variables.copy()
    sizes[integers] = 1.0
    scaled = Units(sizes, units.rows).applied_to(program)
    found = branch_and_bound(replace(scaled, integers=integers), start / sizes, control, integrality)
    x = None if found.x is None else found.x * sizes
    return replace(found, x=x, bound=found.bound * units.rows[0])


def _fixed(program: Program, integers: Indices, x: Floats) -> Program:
    lower, upper = program.lower.copy(), program.upper.copy()
    lower[integers] = upper[integers] = np.round(x[integers])
    return replace(program, lower=lower, upper=upper)


def _gap(answer: Answer, search: Search, tolerance: float) -> Gap:
    """The relative gap, as GAMS defines it. What is within the tolerance of the objective's own terms is none."""
    difference = answer.objective - search.bound
    if difference <= tolerance * answer.verdict.rows.sizes[0]:
        share = 0.0
    elif np.isfinite(difference):
        share = difference / max(abs(answer.objective), abs(search.bound))
    else:
        share = np.inf
    return Gap(share, search.bound, search.nodes)


def _without_objective(program: Program) -> Program:
    tape = program.function.tape
    constraints = tape.restrict(np.arange(1, tape.rows), np.arange(tape.variables))
    function = Function(constraints.with_empty_first_row())
    function.load(program.function.inputs)
    return replace(program, function=function)


def _failure(instance: Instance, integers: Indices, search: Search, control: Control) -> Candidate:
    """A candidate that only says why a search gave no point.

    If the relaxed LP has a ray and any point has whole numbers, the problem is unbounded (Meyer, 1974).
    """
    program = instance.program()
    start = instance.start[instance.selection.free]
    may_be_unbounded = search.stop is not Stop.INFEASIBLE and not control.expired
    if may_be_unbounded and (ray := linear_ray(program, start, control)):
        search = _search(_without_objective(program), integers, start, control, _USUAL_INTEGRALITY)
        if search.x is not None:
            return Candidate(instance.expand(search.x), "highs", error=np.inf, proof=ray)
    return Candidate(instance.start, "highs", error=np.inf, exhausted=search.stop is Stop.INFEASIBLE)


def candidates(instance: Instance, method: str, optimiser: Optimiser, control: Control) -> Iterator[Candidate]:
    """One for each search. A point whose gap is above optcr gets an infinite error, so that it is not taken."""
    program = instance.program()
    free = instance.selection.free
    integers = np.flatnonzero(np.isin(free, instance.integers))
    start = instance.start[free]
    for integrality in _USUAL_INTEGRALITY, _STRICTEST_INTEGRALITY:
        control.begin("highs")
        search = _search(program, integers, start, control, integrality)
        if search.x is None or search.stop is Stop.DIVERGED:
            yield _failure(instance, integers, search, control)
            return
        remaining_lp = _fixed(program, integers, search.x)
        x = remaining_lp.clip(search.x)
        # The search may have used up the time, and its point is still wanted.
        answer = linear_optimum(remaining_lp, x, optimiser, replace(control, deadline=np.inf))
        if answer is None:
            yield Candidate(instance.expand(x), "highs", error=np.inf)
            continue
        gap = _gap(answer, search, control.tolerance)
        close_enough = gap.share <= control.optcr + control.tolerance
        error = 0 if close_enough else np.inf
        yield Candidate(instance.expand(answer.x), "highs", error=error, answer=answer, keeps_multipliers=True, gap=gap)
