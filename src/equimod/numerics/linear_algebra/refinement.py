"""Iterative refinement: solve A x = b with an approximate inverse of A, and check the residual.

This is the method of generalised conjugate residuals. Each round applies the inverse to the
residual b - A x, which gives a direction d. It makes A d orthogonal to that of each earlier round,
and takes the step along d that leaves the smallest residual.

Eisenstat, Elman and Schultz, SIAM J. Numerical Analysis 20, 1983.
"""

from collections.abc import Callable

import numpy as np

from equimod.numerics.arrays import Floats, largest

_ACCURACY = 1e-9
"""The residual that is accepted, as a share of b."""
_MACHINE_ERROR = 1e-15
"""This share of x is accepted as well, since A x is only known to its last digits."""
_MOST_ROUNDS = 15


def refined_solution(
    inverse: Callable[[Floats], Floats], product: Callable[[Floats], Floats], right: Floats
) -> Floats | None:
    """The x with `product(x) = right`, or None if the rounds do not converge.

    The rows of A should be scaled to a size of about 1.
    """
    x = inverse(right)
    earlier: list[tuple[Floats, Floats]] = []  # each d and A d, scaled so that A d has length 1
    for _ in range(_MOST_ROUNDS):
        residual = right - product(x)
        if largest(residual) <= _ACCURACY * largest(right) + _MACHINE_ERROR * largest(x):
            return x
        direction = inverse(residual)
        image = product(direction)
        for old_direction, old_image in earlier:
            overlap = image @ old_image
            direction = direction - overlap * old_direction
            image = image - overlap * old_image
        length = np.linalg.norm(image)
        if not 0 < length < np.inf:
            break
        earlier.append((direction / length, image / length))
        x = x + direction * (image @ residual) / length**2
    return None
