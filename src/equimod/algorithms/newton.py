"""Projected semismooth Newton on the Fischer-Burmeister function.

With phi(a, b) = a + b - sqrt(a^2 + b^2), which is zero exactly when a >= 0, b >= 0 and ab = 0, the
problem is Phi(x) = phi(x - lower, -phi(upper - x, -F)) = 0. Newton's direction is tried first, then a
Levenberg-Marquardt one, each in a non-monotone search along a path that is projected onto the bounds, so
that F is never evaluated outside them. Rows and variables are measured in their natural units.

Munson, Facchinei, Ferris, Fischer and Kanzow, INFORMS J. Computing 13, 2001.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from equimod.algorithms.control import Control
from equimod.algorithms.mcp import Mcp, natural_units
from equimod.numeric.arrays import Floats, largest
from equimod.numeric.matrices import Matrix

_RESCALE_EVERY = 10


def _phi(a: Floats, b: Floats) -> tuple[Floats, Floats, Floats]:
    """phi and its two derivatives. Where a is infinite, phi is b."""
    bounded = np.isfinite(a)
    a = np.where(bounded, a, 1.0)
    root = np.hypot(a, b)
    value = np.where(a + b > 0, 2 * a * b / (root + np.abs(a + b) + 1e-300), a + b - root)
    root = np.where(root > 0, root, 1.0)
    return np.where(bounded, value, b), bounded * (1 - a / root), np.where(bounded, 1 - b / root, 1.0)


@dataclass(frozen=True)
class _Point:
    """Phi at x. Its Jacobian is diag(a) + diag(b) J."""

    x: Floats
    f: Floats
    phi: Floats
    a: Floats
    b: Floats
    merit: float


def _point(mcp: Mcp, x: Floats, f: Floats, size: Floats, activity: Floats) -> _Point:
    inner, by_room, by_row = _phi((mcp.upper - x) / size, -f / activity)
    phi, by_gap, by_inner = _phi((x - mcp.lower) / size, -inner)
    merit = float(phi @ phi) if np.isfinite(f).all() else np.inf
    return _Point(x, f, phi, (by_gap + by_inner * by_room) / size, by_inner * by_row / activity, merit)


def _directions(at: _Point, jacobian: Matrix, size: Floats) -> Iterator[tuple[Floats | None, int]]:
    """Directions to search along, each with the number of step lengths that it is worth."""
    step = jacobian.factor(at.a, at.b)(-at.phi)
    if step is not None and largest(step / size) < 1e7 * largest(at.phi) ** 0.5:
        yield step, 10
    norm = largest(at.phi)
    for damping in 0.03 * min(norm, 1.0), 1.0:
        yield jacobian.least_squares(at.a, at.b, -at.phi, max(damping, 1e-9) / size), 8
    yield -(at.a * at.phi + jacobian.transposed_dot(at.b * at.phi)) * size**2, 25


def newton(mcp: Mcp, x: Floats, control: Control, patient: bool = True, scaled: bool = True) -> Floats:
    """Iterate from x, where F must be defined, until it is near a solution or stalls."""
    f = mcp.values(x)
    size = activity = np.ones(len(x))
    recent: deque[float] = deque(maxlen=4)
    rescale_at = stalled = 0
    for iteration in range(150 if patient else 40):
        jacobian = mcp.jacobian(x)
        if not iteration or (scaled and (iteration >= rescale_at or largest(x / size) > 30)):
            if scaled:
                size, activity = natural_units(x, f, jacobian)
            at = _point(mcp, x, f, size, activity)
            recent.clear()
            rescale_at, least = iteration + _RESCALE_EVERY, at.merit
            if largest(at.phi) < 1e-9:
                break
        recent.append(at.merit)
        found = None
        for direction, tries in _directions(at, jacobian, size):
            for length in 0.5 ** np.arange(0 if direction is None else tries):
                trial = mcp.clip(x + length * direction)
                point = _point(mcp, trial, mcp.values(trial), size, activity)
                if point.merit < max(recent) - 1e-4 * length * at.merit and (trial != x).any():
                    found = point
                    break
            if found:
                break
        if found is None:
            break
        at, x, f = found, found.x, found.f
        stalled = 0 if at.merit < 0.9 * least else stalled + 1
        least = min(least, at.merit)
        if not control.proceed("newton", largest(at.phi), length) or stalled > (15 if patient else 3):
            break
        if largest(at.phi) < 1e-9:
            if not scaled:
                break
            rescale_at = 0  # it may only look small in the units of an earlier point
    return x
