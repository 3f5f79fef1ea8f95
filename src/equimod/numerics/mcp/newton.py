"""Projected semismooth Newton on the Fischer-Burmeister function.

The function

    phi(a, b) = a + b - sqrt(a^2 + b^2)

is zero exactly when a >= 0, b >= 0 and a b = 0. So the MCP is the square system

    Phi(x) = phi(x - lower, -phi(upper - x, -F(x))) = 0,

and |Phi|^2 is its merit function. Each iteration tries Newton's direction, then Levenberg-Marquardt
directions, and then steepest descent. The line search is non-monotone, and its trial points are
projected onto the bounds, so that F is never evaluated outside them. Rows and variables are
measured in their natural units.

Munson, Facchinei, Ferris, Fischer and Kanzow, INFORMS J. Computing 13, 2001.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from equimod.numerics.arrays import Floats, largest
from equimod.numerics.control import Control
from equimod.numerics.linear_algebra.matrices import Matrix
from equimod.numerics.mcp.problem import Mcp, natural_units

_CONVERGED = 1e-9
"""The largest entry of Phi at which the method stops, and leaves the rest to the polish."""
_PROGRESS = 0.9
"""An iteration stalls unless it brings the merit below this share of the least so far."""

_RESCALE_EVERY = 10
"""The scales are recomputed after this many iterations."""
_OUTGROWN = 30
"""They are recomputed sooner if a level exceeds this multiple of its scale."""

_MEMORY = 4
"""A trial point must improve on the worst of this many recent merits, so the merit may rise for a while."""
_SUFFICIENT_DECREASE = 1e-4
"""Armijo's constant: the share of the present merit by which a full step must improve on that."""

_SINGULAR = 1e7
"""A Newton step longer than this times sqrt(error) is taken to mean a singular Jacobian."""
_LIGHT_DAMPING = 0.03
"""The damping of the first Levenberg-Marquardt direction, as a share of the error, so it vanishes at a solution."""
_HEAVY_DAMPING = 1.0
_LEAST_DAMPING = 1e-9

# How many step lengths are tried along each kind of direction. Each is half of the one before.
_NEWTON_TRIALS = 10
_DAMPED_TRIALS = 8
_GRADIENT_TRIALS = 25

_NOT_ZERO = 1e-300
"""Added to a denominator that may be zero."""


class _Effort(NamedTuple):
    most_iterations: int
    most_stalls: int
    """The limit on consecutive stalled iterations."""


_PATIENT = _Effort(most_iterations=150, most_stalls=15)
_BRIEF = _Effort(most_iterations=40, most_stalls=3)


def _phi(a: Floats, b: Floats) -> tuple[Floats, Floats, Floats]:
    """phi and its derivatives by a and by b. Where a is infinite there is no bound, and phi is b."""
    bounded = np.isfinite(a)
    a = np.where(bounded, a, 1.0)
    root = np.hypot(a, b)
    total = a + b
    # Where a + b is positive, subtracting the root would lose digits. This quotient is the same number.
    quotient = 2 * a * b / (root + np.abs(total) + _NOT_ZERO)
    value = np.where(total > 0, quotient, total - root)

    root = np.where(root > 0, root, 1.0)
    by_a = bounded * (1 - a / root)
    by_b = np.where(bounded, 1 - b / root, 1.0)
    return np.where(bounded, value, b), by_a, by_b


@dataclass(frozen=True)
class _Point:
    """Phi at x. Its Jacobian is diag(by_x) + diag(by_f) J, where J is that of F."""

    x: Floats
    f: Floats
    phi: Floats
    by_x: Floats
    by_f: Floats
    merit: float


def _point(mcp: Mcp, x: Floats, f: Floats, size: Floats, row_scale: Floats) -> _Point:
    """Phi and, by the chain rule, its derivatives, with x in units of `size` and f in units of `row_scale`."""
    inner, by_upper_gap, by_row = _phi((mcp.upper - x) / size, -f / row_scale)
    phi, by_lower_gap, by_inner = _phi((x - mcp.lower) / size, -inner)
    by_x = (by_lower_gap + by_inner * by_upper_gap) / size
    by_f = by_inner * by_row / row_scale
    merit = float(phi @ phi) if np.isfinite(f).all() else np.inf
    return _Point(x, f, phi, by_x, by_f, merit)


def _directions(at: _Point, jacobian: Matrix, size: Floats) -> Iterator[tuple[Floats, int]]:
    """Search directions, each with its number of trial lengths: Newton, Levenberg-Marquardt, then steepest descent."""
    error = largest(at.phi)
    solve = jacobian.factor(at.by_x, at.by_f)
    step = solve(-at.phi)
    if step is not None and largest(step / size) < _SINGULAR * error**0.5:
        yield step, _NEWTON_TRIALS

    for damping in _LIGHT_DAMPING * min(error, 1.0), _HEAVY_DAMPING:
        step = jacobian.least_squares(at.by_x, at.by_f, -at.phi, max(damping, _LEAST_DAMPING) / size)
        if step is not None:
            yield step, _DAMPED_TRIALS

    gradient = at.by_x * at.phi + jacobian.transposed_dot(at.by_f * at.phi)
    yield -gradient * size**2, _GRADIENT_TRIALS


class _Descent:
    """A run of iterations under one scaling. Merit values under different scalings cannot be compared."""

    def __init__(self, mcp: Mcp, x: Floats, f: Floats, size: Floats, row_scale: Floats) -> None:
        self._mcp = mcp
        self._size = size
        self._row_scale = row_scale
        self._recent_merits: deque[float] = deque(maxlen=_MEMORY)
        self.at = _point(mcp, x, f, size, row_scale)
        self._least_merit = self.at.merit
        self.stalled = False
        """Whether the latest step made too little progress."""

    @property
    def error(self) -> float:
        return largest(self.at.phi)

    @property
    def has_outgrown_its_units(self) -> bool:
        return largest(self.at.x / self._size) > _OUTGROWN

    def step(self, jacobian: Matrix) -> float | None:
        """Move to the first acceptable point along any direction. Gives the step length, or None if there is none."""
        at = self.at
        self._recent_merits.append(at.merit)
        reference = max(self._recent_merits)
        for direction, trials in _directions(at, jacobian, self._size):
            for halvings in range(trials):
                length = 0.5**halvings
                x = self._mcp.clip(at.x + length * direction)
                trial = _point(self._mcp, x, self._mcp.values(x), self._size, self._row_scale)
                if trial.merit < reference - _SUFFICIENT_DECREASE * length * at.merit and (x != at.x).any():
                    self._accept(trial)
                    return length
        return None

    def _accept(self, point: _Point) -> None:
        self.at = point
        self.stalled = not point.merit < _PROGRESS * self._least_merit
        self._least_merit = min(self._least_merit, point.merit)


def newton(mcp: Mcp, x: Floats, control: Control, patient: bool = True, scaled: bool = True) -> Floats:
    """Iterate from x, where F must be defined, until it is near a solution or stalls.

    A run that is not `patient` gives up sooner. One that is not `scaled` works in the user's units.
    """
    effort = _PATIENT if patient else _BRIEF
    f = mcp.values(x)
    descent: _Descent | None = None
    rescale_at = 0
    stalls = 0
    for iteration in range(effort.most_iterations):
        jacobian = mcp.jacobian(x)
        if descent is None or (scaled and (iteration >= rescale_at or descent.has_outgrown_its_units)):
            if scaled:
                size, row_scale = natural_units(x, f, jacobian)
            else:
                size = row_scale = np.ones(len(x))
            descent = _Descent(mcp, x, f, size, row_scale)
            rescale_at = iteration + _RESCALE_EVERY
            if descent.error < _CONVERGED:
                break

        length = descent.step(jacobian)
        if length is None:
            break
        x = descent.at.x
        f = descent.at.f
        error = descent.error
        stalls = stalls + 1 if descent.stalled else 0
        if not control.proceed("newton", error, length) or stalls > effort.most_stalls:
            break
        if error < _CONVERGED:
            if not scaled:
                break
            rescale_at = 0  # the error may only look small in the units of an earlier point
    return x
