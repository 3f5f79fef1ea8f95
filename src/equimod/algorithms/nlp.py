"""A local minimum of a program without pairs: optimise, polish, rescale if need be, and step off a saddle."""

from dataclasses import replace

import numpy as np

from equimod.algorithms.control import Control
from equimod.algorithms.curvature import downhill
from equimod.algorithms.optimality import optimality_error, refine, units, violation
from equimod.algorithms.program import Optimiser, Optimum, Program, rescaled
from equimod.numeric.arrays import Floats, largest

_GOOD = 1e-6
_RESCALINGS = 3


def _in_natural_units(program: Program, x: Floats, optimiser: Optimiser, control: Control) -> Optimum:
    """An optimiser's tolerances are absolute, so it stops short where marginal values are small."""
    size, activity = units(program, x)
    found = optimiser(rescaled(program, size, activity), x / size, control, False)
    return Optimum(found.x * size, found.multipliers * activity[0] / activity, found.status)


def _exactly(program: Program, near: Optimum, optimiser: Optimiser, control: Control) -> Optimum:
    """A point that is almost good enough, or a better one from a run to the limit of precision."""
    control.exacting = True
    try:
        found = optimiser(program, near.x, control, False)
    finally:
        control.exacting = False
    if not np.isfinite(found.x).all():
        return near
    found, runaway = refine(
        program, Optimum(np.clip(found.x, program.lower, program.upper), found.multipliers, near.status), control
    )
    return found if runaway is None and optimality_error(program, found) <= _GOOD else near


def descend(
    program: Program, x: Floats, optimiser: Optimiser, control: Control, close: bool = False, polish: bool = True
) -> Optimum:
    found, reach = optimiser(program, x, control, close), []
    for attempt in range(_RESCALINGS + 1):
        found, runaway = replace(found, x=np.clip(found.x, program.lower, program.upper)), None
        if not np.isfinite(found.x).all():
            return found
        if (
            polish
            and found.status == "unbounded"
            and program.function.values(found.x)[0] > program.function.values(x)[0]
        ):
            return replace(found, status="the iterates diverged")
        if found.status in ("infeasible", "unbounded"):
            if attempt or polish:  # a linear program gets a second hearing, since HiGHS drops tiny coefficients
                return found
        else:
            if polish:
                found, runaway = refine(program, found, control)
            if runaway is None and optimality_error(program, found) <= _GOOD:
                return found
        reach.append(largest(found.x))
        if attempt == _RESCALINGS or control.expired or (found.status != "converged" and attempt):
            break
        found = _in_natural_units(program, found.x, optimiser, control)
    receding = runaway is not None or (len(reach) > 2 and (np.diff(reach) > 0.01 * reach[0]).all())
    if receding and violation(program, found.x) <= _GOOD:
        return replace(found, status="unbounded")
    almost = polish and found.status == "converged" and optimality_error(program, found) < 1e-3
    return _exactly(program, found, optimiser, control) if almost and not control.expired else found


def minimise(program: Program, x: Floats, optimiser: Optimiser, control: Control, close: bool = False) -> Optimum:
    found = descend(program, x, optimiser, control, close)
    for _ in range(20):
        # An optimiser that starts on a stationary point stays there, even if it is the worst point.
        stationary = found.status != "unbounded" and optimality_error(program, found) <= _GOOD
        value = program.function.values(found.x)[0]
        for start in downhill(program, found) if stationary and not control.expired else ():
            other = descend(program, start, optimiser, control)
            if other.status == "unbounded" and violation(program, other.x) <= _GOOD:
                return other
            if (
                program.function.values(other.x)[0] < value - 1e-9 * abs(value) - 1e-14
                and optimality_error(program, other) <= _GOOD
            ):
                value, better = program.function.values(other.x)[0], other
        if not value < program.function.values(found.x)[0]:
            break
        found = better
    return found
