"""Judge a point by the user's own equations and bounds, whatever a method said of it."""

import math
from dataclasses import dataclass

import numpy as np

from equimod.numeric.arrays import Floats, largest
from equimod.solving.instance import Instance


@dataclass(frozen=True)
class Candidate:
    """A point that a method offers, by all of the compiled problem's variables and rows."""

    x: Floats
    method: str
    restarted: bool = False
    multipliers: Floats | None = None
    """By row, for an optimisation problem."""
    optimality: float = 0.0
    """How far the multipliers are from proving the point stationary."""
    objection: str = ""
    """Why the point is no answer, however small its residual."""
    runaway: int | None = None
    estimate: float = np.inf
    """The residual by the compiled form, which spares checking a point that is plainly no answer."""


@dataclass(frozen=True)
class Checked:
    candidate: Candidate
    values: Floats
    """The objective to minimise, and each row's F."""
    gaps: Floats
    """How far each row is from holding. Infinite where it is undefined."""
    residual: float
    """The worst of the gaps, the bounds and optimality."""


def check_point(instance: Instance, candidate: Candidate) -> Checked:
    compiled, x = instance.compiled, candidate.x
    sides = np.array(compiled.side_values(x.tolist()))
    f = values = sides[::2] - sides[1::2]
    if instance.endless is not None:
        f = np.where(instance.endless, np.sign(values) * 1e300, values)
    gaps = np.maximum(np.maximum(instance.row_lower - f, f - instance.row_upper), 0.0)
    rows, level = compiled.pair_rows, x[: len(compiled.pair_rows)]
    gaps[rows] = np.abs(np.maximum(np.minimum(f[rows], level - instance.pair_lower), level - instance.pair_upper))
    if not math.isfinite(f @ f):
        gaps[~np.isfinite(f)] = np.inf
        gaps[rows[instance.pair_lower == instance.pair_upper]] = 0.0  # a fixed variable drops its row
    outside = np.maximum(np.maximum(instance.lower - x, x - instance.upper), 0.0)
    residual = largest(np.concatenate([gaps, outside, [candidate.optimality]]))
    return Checked(candidate, values, gaps, residual if residual == residual else np.inf)
