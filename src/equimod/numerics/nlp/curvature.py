"""Tell a minimum from a saddle, a peak or a flat spot, by the curvature along the constraints that bind.

This is the second-order test. Let H be the Hessian of the Lagrangian, and let the rows of Z span
the moves that keep the binding rows and bounds as they are. At a minimum the reduced Hessian Z H Z'
has no negative eigenvalue. A negative one gives a direction in which the objective falls. One that
is zero decides nothing, so there the Lagrangian itself is evaluated a step away.
"""

import numpy as np

from equimod.numerics.arrays import Floats, Mask, largest
from equimod.numerics.optimisers.optimiser import Answer
from equimod.numerics.sizes import MEDIUM
from equimod.numerics.verdict.optimality import lagrangian_weights, reduced_costs

_ZERO = 1e-7
"""The relative tolerance below which a reduced cost, a multiplier or a curvature counts as zero."""
_DEPENDENT = 1e-9
"""The rank tolerance: a singular value below this shows a linearly dependent constraint."""
_NO_CURVATURE = 1e-12
"""The absolute tolerance below which a curvature counts as zero."""
_STEP = 0.1
"""How far to step from a stationary point, as a share of the levels that move."""
_FALL = 1e-11
"""The relative decrease in the Lagrangian that counts as descent along a direction of zero curvature."""


def _movable(found: Answer) -> Mask:
    """The variables that are neither fixed nor held at a bound by a reduced cost."""
    program = found.program
    costs = reduced_costs(program, found.x, found.multipliers)
    terms = program.function.gradient_terms(found.x, lagrangian_weights(found.multipliers))
    has_no_cost = np.abs(costs) <= _ZERO * np.maximum(terms, 1.0)
    return (program.lower < program.upper) & has_no_cost


def _hessian(found: Answer, movable: Mask) -> Floats:
    """The Hessian of the Lagrangian with respect to the movable variables."""
    function = found.program.function
    hessian = np.zeros((len(found.x), len(found.x)))
    hessian[function.hessian_pattern] = function.hessian(found.x, lagrangian_weights(found.multipliers))
    return hessian[np.ix_(movable, movable)]


def _tangents(found: Answer, movable: Mask) -> Floats:
    """An orthonormal basis, by rows, of the null space of the active constraints' Jacobian in these variables."""
    program = found.program
    multipliers = found.multipliers
    jacobian = np.zeros((len(multipliers), len(found.x)))
    jacobian[program.function.jacobian_pattern] = program.function.jacobian(found.x)
    is_equation = program.row_lower == program.row_upper
    binding = is_equation | (np.abs(multipliers) > _ZERO * largest(multipliers))
    affected = jacobian[:, movable].any(axis=1)
    normals = jacobian[binding & affected][:, movable]
    if not np.isfinite(normals).all():
        return np.zeros((0, movable.sum()))

    normals = normals / np.abs(normals).max(axis=1, keepdims=True)
    if len(normals) > normals.shape[1]:
        normals = np.linalg.qr(normals, "r")  # a square matrix with the same null space
    _, singular_values, basis = np.linalg.svd(normals)
    rank = int((singular_values > _DEPENDENT).sum())
    return basis[rank:]


def _either_side(found: Answer, movable: Mask, move: Floats) -> list[Floats]:
    """The points a step away from the answer, along a move of these variables and against it."""
    direction = np.zeros(len(found.x))
    direction[movable] = move
    direction /= largest(direction)
    step = _STEP * max(1.0, largest(found.x * direction)) * direction
    return [found.program.clip(found.x + step), found.program.clip(found.x - step)]


def _lagrangian(found: Answer, x: Floats) -> float:
    return float(lagrangian_weights(found.multipliers) @ found.program.function.values(x))


def descent_starts(found: Answer) -> list[Floats]:
    """Points on either side of a stationary one, from which the objective may fall further.

    There are none at a strict minimum, or where the test cannot be made.
    """
    program = found.program
    if len(found.x) > MEDIUM or program.function.tape.is_linear or not program.has_objective:
        return []
    movable = _movable(found)
    hessian = _hessian(found, movable)
    if not (movable.any() and np.isfinite(hessian).all()):
        return []
    tangents = _tangents(found, movable)
    if not len(tangents):
        return []

    curvatures, directions = np.linalg.eigh(tangents @ hessian @ tangents.T)
    zero = _ZERO * largest(hessian.ravel())
    is_saddle = curvatures[0] < -zero
    chosen = curvatures < -zero if is_saddle else curvatures <= max(zero, _NO_CURVATURE)
    if not chosen.any():
        return []
    blend = np.random.default_rng(0).uniform(0.5, 1, chosen.sum())  # some of each, in no special proportion
    starts = _either_side(found, movable, directions[:, chosen] @ blend @ tangents)
    if is_saddle:
        return starts
    here = _lagrangian(found, found.x)
    return [start for start in starts if _lagrangian(found, start) < here - _FALL * (1 + abs(here))]
