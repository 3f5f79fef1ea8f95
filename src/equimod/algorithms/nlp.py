"""A local minimum of a program without pairs: optimise, polish, and step off a saddle or a peak."""

from dataclasses import replace

import numpy as np

from equimod.algorithms.control import Control
from equimod.algorithms.optimality import downhill, optimality_error, refine
from equimod.algorithms.program import Optimiser, Optimum, Program
from equimod.numeric.arrays import Floats


def descend(program: Program, x: Floats, optimiser: Optimiser, control: Control, close: bool = False) -> Optimum:
    found = optimiser(program, x, control, close)
    found = replace(found, x=np.clip(found.x, program.lower, program.upper))
    if found.status in ("infeasible", "unbounded") or not np.isfinite(found.x).all():
        return found
    found, runaway = refine(program, found, control)
    return found if runaway is None else replace(found, status="unbounded")


def minimise(program: Program, x: Floats, optimiser: Optimiser, control: Control, close: bool = False) -> Optimum:
    found = descend(program, x, optimiser, control, close)
    for _ in range(5):
        # An optimiser that starts on a stationary point stays there, even if it is the worst point.
        direction = downhill(program, found) if optimality_error(program, found) <= 1e-6 else None
        if direction is None or found.status == "unbounded":
            break
        step = 0.1 * max(1.0, float(np.abs(found.x) @ direction**2)) * direction
        starts = [np.clip(found.x + side * step, program.lower, program.upper) for side in (1, -1)]
        others = [descend(program, start, optimiser, control) for start in starts]
        valid = [each for each in others if each.status == "unbounded" or optimality_error(program, each) <= 1e-6]
        best = min([found, *valid], key=lambda each: program.function.values(each.x)[0])
        if best is found:
            break
        found = best
    return found
