"""Certificates of infeasibility and unboundedness. Each is verified here, rather than taken from an optimiser.

A `Conflict` shows that there is no feasible point, and a `Ray` that there is no best one.
"""

from dataclasses import dataclass, replace

import numpy as np

from equimod.numerics.arrays import Floats, Indices, largest
from equimod.numerics.control import Control
from equimod.numerics.derivatives.function import Function
from equimod.numerics.mpec.branches import relaxed
from equimod.numerics.optimisers.highs import Simplex
from equimod.numerics.optimisers.optimiser import Stop
from equimod.numerics.optimisers.units import units_from_data
from equimod.numerics.program import Program, objective_variable
from equimod.numerics.verdict.judge import judge
from equimod.numerics.verdict.rows import ROUNDING, measure_rows

_NOISE = 1e-9
"""A number below this share of its terms, or of a ray's largest entry, is treated as rounding error."""
_STRIDES = 10.0 ** np.arange(0, 31, 3)
"""The step lengths at which a ray is tested, as multiples of its direction."""
_GROWTH = 10.0
"""A variable that has grown by this factor from its start is taken to be diverging."""
_UNDIMINISHED = 0.5
"""The objective is unbounded if the last stride lowers it by at least this share of the first, as with a logarithm."""


@dataclass(frozen=True)
class Conflict:
    """Linear rows and bounds that no point satisfies together."""

    rows: Indices
    lower_bounds: Indices
    upper_bounds: Indices


@dataclass(frozen=True)
class Ray:
    """From a feasible point, a straight line that stays feasible and on which the objective keeps falling."""

    x: Floats
    direction: Floats
    unbounded: bool
    """Whether it falls without limit. If not, it nears a limit that it does not reach."""


def _without_noise(ray: Floats) -> Floats:
    return np.where(np.abs(ray) <= _NOISE * largest(ray), 0.0, ray)


def _linear_part(program: Program) -> tuple[Program, Indices]:
    """The LP of the linear constraints that any solution must satisfy, with no objective, and their row indices."""
    whole = relaxed(program)
    tape = program.function.tape
    constrained = np.isfinite(whole.row_lower) | np.isfinite(whole.row_upper)
    rows = np.append(0, np.flatnonzero(constrained & tape.linear_rows))
    function = Function(tape.restrict(rows[1:], np.arange(tape.variables)).with_empty_first_row())
    function.load(program.function.inputs)
    return Program(function, whole.lower, whole.upper, whole.row_lower[rows], whole.row_upper[rows]), rows


def _contradiction(program: Program, weights: Floats) -> Conflict | None:
    """Farkas's test, on the linear rows A x + c with these weights w.

    The bounds of the rows give w'A x a least value, and those of the variables give it a greatest.
    If the least is above the greatest by more than rounding, no x satisfies both.
    """
    function = program.function
    origin = np.zeros(len(program.lower))
    weights = np.where(np.abs(weights) > _NOISE * largest(weights), weights, 0.0)
    slopes = function.gradient(origin, weights)
    slopes[np.abs(slopes) <= _NOISE * function.gradient_terms(origin, weights)] = 0.0

    rows = np.flatnonzero(weights)
    right_sides = np.where(weights > 0, program.row_lower, program.row_upper) - function.values(origin)
    least = weights[rows] * right_sides[rows]
    variables = np.flatnonzero(slopes)
    bounds = np.where(slopes > 0, program.upper, program.lower)
    greatest = slopes[variables] * bounds[variables]

    rounding = ROUNDING * (np.abs(least).sum() + np.abs(greatest).sum())
    if least.sum() - greatest.sum() > rounding:
        return Conflict(rows, lower_bounds=np.flatnonzero(slopes < 0), upper_bounds=np.flatnonzero(slopes > 0))
    return None


def conflict(program: Program, x: Floats, control: Control) -> Conflict | None:
    """A conflict among the linear rows of any program, if there is one. The rows must be defined at x."""
    linear, rows = _linear_part(program)
    if len(rows) == 1:  # only the objective's place
        return None
    scaled = units_from_data(linear, x).applied_to(linear)
    simplex = Simplex(scaled, control, presolve=False)
    if simplex.stop is not Stop.INFEASIBLE:
        return None
    weights = simplex.dual_ray()
    if weights is None:
        return None
    found = _contradiction(scaled, weights) or _contradiction(scaled, -weights)
    return None if found is None else replace(found, rows=rows[found.rows])


def _verified_ray(program: Program, x: Floats, direction: Floats, tolerance: float) -> Ray | None:
    """The ray from x in `direction`, or None if it fails the test at `_STRIDES`.

    Every stride must be feasible, the first must lower the objective, and none may raise it.

    The objective's own variable, if there is one, follows from its equation.
    """
    z = objective_variable(program, x)
    objectives: list[float] = []
    for stride in 0.0, *_STRIDES:
        point = x + stride * direction
        if z is not None:
            point = z.completed(program, point)
        rows = measure_rows(program, point, tolerance)
        if len(objectives) > 1 and rows.values[0] == -np.inf:  # it has overflowed, after a feasible stride
            return Ray(x, direction, unbounded=True)
        if rows.broken.any() or (program.clip(point) != point).any():
            return None
        objectives.append(rows.values[0])

    gains = -np.diff(objectives)
    never_rises = (gains >= -ROUNDING * np.abs(objectives[1:])).all()
    if not (gains[0] > 0 and never_rises):
        return None
    return Ray(x, direction, unbounded=bool(gains[-1] >= _UNDIMINISHED * gains[0]))


def checked_ray(program: Program, x: Floats, direction: Floats, tolerance: float) -> Ray | None:
    """Verify a ray from the simplex method, after zeroing its rounding noise. None if it fails."""
    return _verified_ray(program, x, _without_noise(direction), tolerance)


def linear_ray(program: Program, x: Floats, control: Control) -> Ray | None:
    """The ray of a linear program, if the simplex method finds it unbounded."""
    units = units_from_data(program, x)
    simplex = Simplex(units.applied_to(program), control, presolve=False)
    if simplex.stop is not Stop.DIVERGED:
        return None
    scaled_ray = simplex.primal_ray()
    if scaled_ray is None:
        return None
    scaled_vertex = simplex.optimum(x / units.variables, len(units.rows))
    vertex = program.clip(units.restored(scaled_vertex).x)
    return _verified_ray(program, vertex, _without_noise(scaled_ray) * units.variables, control.tolerance)


def ray_beyond(program: Program, start: Floats, far: Floats, tolerance: float) -> Ray | None:
    """A verified ray that extrapolates a diverging run from `start` to `far`, in the variables that grew, or None.

    The direction first has all those variables, and then only those that are not negligible beside the largest. The ray
    starts at `far`, or else with those variables back at `start`, since far out the fall in the objective may be lost
    in rounding.
    """
    unlimited = np.isinf(np.where(far > 0, program.upper, program.lower))
    grown = unlimited & (np.abs(far) > _GROWTH * np.abs(start))
    if not grown.any() or judge(program, far, tolerance, isolated=True).rows.broken.any():
        return None
    leading = grown & (np.abs(far) > _NOISE * largest(far[grown]))
    for moving in grown, leading:
        for origin in far, np.where(moving, start, far):
            ray = _verified_ray(program, origin, far * moving, tolerance)
            if ray is not None:
                return ray
    return None
