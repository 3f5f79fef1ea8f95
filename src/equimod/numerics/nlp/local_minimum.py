"""Find a local minimum of a nonlinear program that has no complementarity pairs.

The optimiser's answer is only a first step. `polish_and_judge` refines it by Newton's method on the KKT conditions, and
checks it. `descend` runs the optimiser and that polish, and reruns them rescaled if the check fails. `minimise` calls
`descend`, and restarts it near any saddle point.

`track_optimum` needs no optimiser: it updates an earlier optimum after a change to the data.
"""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from equimod.numerics.arrays import Floats
from equimod.numerics.control import Control
from equimod.numerics.mcp.polish import NEAR, polish
from equimod.numerics.mcp.warm import warm_newton
from equimod.numerics.nlp.curvature import descent_starts
from equimod.numerics.nlp.kkt_system import kkt_system
from equimod.numerics.optimisers.optimiser import Answer, Optimiser, Optimum, Stop, judged
from equimod.numerics.optimisers.units import units_from_levels
from equimod.numerics.program import Program
from equimod.numerics.sizes import MEDIUM
from equimod.numerics.verdict.judge import Outcome
from equimod.numerics.zeros import with_exact_zeros

_POLISH_STEPS = 8
"""From an optimiser's answer Newton's method needs two or three. More would cost more than the optimiser did."""
_RESCALINGS = 4
"""The most reruns of the optimiser, each scaled by the levels of the point that failed the check."""
_RESCALED_ITERATIONS = 300
"""The iteration limit of such a rerun. Starting near an optimum, it needs a few dozen."""
_MOST_SADDLES = 20
_SAME_OBJECTIVE = 1e-9
"""The relative tolerance within which two objective values count as equal."""
_SLIGHTLY_WORSE = 1e-5
"""The relative increase in the objective that a polish may cause by making the constraints hold exactly."""


def is_lower(objective: float, other: float) -> bool:
    """Whether an objective is below another by more than rounding."""
    return objective < other - _SAME_OBJECTIVE * abs(objective)


def _polished(found: Answer, control: Control) -> Iterator[Answer]:
    """Yield each candidate from polishing the KKT conditions, with its verdict."""
    system = kkt_system(found.program, found.x)
    start = system.clip(_as_point(found))
    for polished in polish(system, start, control, _POLISH_STEPS):
        optimum = _as_optimum(polished.x, len(found.x), found.stop)
        yield judged(found.program, optimum, control.tolerance)


def _as_point(optimum: Optimum | Answer) -> Floats:
    """The optimum as a point of `kkt_system`: the levels, and then the multipliers of the constraints."""
    return np.append(optimum.x, optimum.multipliers[1:])


def _as_optimum(point: Floats, variables: int, stop: Stop) -> Optimum:
    return Optimum(x=point[:variables], multipliers=np.append(0.0, point[variables:]), stop=stop)


def _with_zeros(found: Answer, start: Floats, tolerance: float) -> Answer:
    """The answer with rounding errors set to exact zeros, if the result is a solution. Otherwise it is unchanged."""
    multipliers = found.multipliers if found.program.has_objective else None
    cleared = with_exact_zeros(found.program, found.x, multipliers, found.verdict, start, tolerance)
    if cleared is None:
        return found
    multipliers = found.multipliers if cleared.multipliers is None else cleared.multipliers
    return replace(found, x=cleared.x, multipliers=multipliers, verdict=cleared.verdict)


def polish_and_judge(
    program: Program, optimum: Optimum, start: Floats, control: Control, polishing: bool = True
) -> Answer:
    """Polish the optimum, and return the first candidate that is a solution, or else the optimum with its verdict.

    If the optimum already passes, only one polished point is tried, and it is rejected if it raises the objective by
    more than `_SLIGHTLY_WORSE`. Otherwise all are tried.
    """
    found = judged(program, optimum, control.tolerance)
    solved = found.verdict.solved
    if found.verdict.outcome is Outcome.UNDEFINED or (found.stop is Stop.DIVERGED and not solved):
        return found

    tries: Iterable[Answer] = ()
    if polishing and found.stop is not Stop.INFEASIBLE:
        tries = _polished(found, control)
    ceiling = np.inf
    if solved:
        tries = itertools.islice(tries, 1)
        ceiling = found.objective + _SLIGHTLY_WORSE * found.verdict.rows.sizes[0]

    for candidate in itertools.chain(tries, [found]):
        cleared = _with_zeros(candidate, start, control.tolerance)
        if cleared.verdict.solved and cleared.objective <= ceiling:
            return cleared
    return found


def _rescaled_run(found: Answer, optimiser: Optimiser, control: Control) -> Optimum:
    """Rerun the optimiser on the program scaled by the levels of `found`, and unscale the result.

    An optimiser's tolerances are absolute, so it stops short where levels or marginal values are small.
    """
    units = units_from_levels(found.program, found.x)
    scaled = units.applied_to(found.program)
    with control.short_runs(_RESCALED_ITERATIONS):
        optimum = optimiser(scaled, found.x / units.variables, control, close=False)
    return units.restored(optimum)


def descend(program: Program, start: Floats, optimiser: Optimiser, control: Control, close: bool = False) -> Answer:
    """Optimise from the start, and rerun rescaled while the result fails the check.

    A point that then almost passes gets a last run to the limit of precision.
    """
    found = polish_and_judge(program, optimiser(program, start, control, close), start, control)
    for rescalings in range(_RESCALINGS):
        if found.verdict.outcome not in (Outcome.BROKEN, Outcome.NOT_OPTIMAL) or control.expired:
            return found
        converged = found.stop is Stop.CONVERGED
        gave_up_in_the_users_units = found.stop is Stop.GAVE_UP and rescalings == 0
        if not (converged or gave_up_in_the_users_units):
            break
        again = polish_and_judge(program, _rescaled_run(found, optimiser, control), start, control)
        failed = again.stop in (Stop.INFEASIBLE, Stop.GAVE_UP) and not again.verdict.solved
        if converged and failed:
            break  # the earlier point is the better one
        found = again

    if found.verdict.solved or found.stop is not Stop.CONVERGED or found.verdict.residual > NEAR:
        return found
    with control.at_full_precision():
        optimum = optimiser(program, found.x, control, close=False)
        exact = polish_and_judge(program, optimum, start, control)
    return exact if exact.verdict.solved else found


def _by_warm_newton(program: Program, earlier: Optimum, control: Control) -> Answer | None:
    """The optimum with the same active set as the earlier one, or None if plain Newton steps do not reach it."""
    point = warm_newton(kkt_system(program, earlier.x), _as_point(earlier), control)
    if point is None:
        return None
    moved = _as_optimum(point, len(earlier.x), Stop.CONVERGED)
    return judged(program, moved, control.tolerance, isolated=True)


def track_optimum(program: Program, earlier: Optimum, control: Control) -> Answer | None:
    """Update an earlier optimum after a change to the data, by Newton steps on the KKT conditions, or return None.

    The steps can also end at a saddle point, so this is only for programs small enough for the second-order test.
    """
    if len(earlier.x) > MEDIUM:
        return None
    found = _by_warm_newton(program, earlier, control)
    if found is None or not found.verdict.exact:
        found = polish_and_judge(program, earlier, earlier.x, control)
    return found if found.verdict.exact and not descent_starts(found) else None


def minimise(program: Program, x: Floats, optimiser: Optimiser, control: Control, close: bool = False) -> Answer:
    """Call `descend`, and restart it near any saddle point or maximum, since an optimiser that starts on one stays.

    If the objective diverges after a restart, the feasible point at which it did is returned.
    """
    found = descend(program, x, optimiser, control, close)
    for _ in range(_MOST_SADDLES):
        if not found.verdict.solved or control.expired:
            break
        best = found
        for start in descent_starts(found):
            other = descend(program, start, optimiser, control)
            if other.stop is Stop.DIVERGED and other.verdict.feasible and other.objective < found.objective:
                return other
            if other.verdict.solved and is_lower(other.objective, best.objective):
                best = other
        if best is found:
            break
        found = best
    return found
