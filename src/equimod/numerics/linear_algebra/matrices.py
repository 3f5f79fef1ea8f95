"""The square Jacobians that Newton-type methods solve with: dense when small, sparse when large."""

import math
from collections.abc import Callable
from typing import Protocol, cast

import numpy as np

from equimod.numerics.arrays import Floats, Indices, add_up

Solve = Callable[[Floats], Floats | None]
"""From a right side to the solution of a linear system, or to None if the system is singular."""


class Matrix(Protocol):
    """A Jacobian J. Every method needs `A = diag(a) + diag(b) J` for some vectors a and b."""

    def dot(self, v: Floats) -> Floats: ...

    def transposed_dot(self, v: Floats) -> Floats: ...

    def absolute_dot(self, v: Floats) -> Floats:
        """|J| v, or an upper bound on it."""

    def absolute_transposed_dot(self, v: Floats) -> Floats:
        """|J|' v, or an upper bound on it."""

    def dense(self) -> Floats: ...

    def factor(self, a: Floats, b: Floats) -> Solve:
        """A function from `right` to the d with A d = right, or to None if A is singular."""

    def least_squares(self, a: Floats, b: Floats, right: Floats, damping: Floats) -> Floats | None:
        """The d that minimises |A d - right|^2 + |damping * d|^2."""


class Layout(Protocol):
    """A sparsity pattern that assembles Jacobians from their entries. Duplicate entries are summed."""

    def matrix(self, entries: Floats) -> Matrix: ...


class DenseMatrix:
    def __init__(self, array: Floats) -> None:
        self.array = array

    def dot(self, v: Floats) -> Floats:
        return self.array @ v

    def transposed_dot(self, v: Floats) -> Floats:
        return v @ self.array

    def absolute_dot(self, v: Floats) -> Floats:
        return np.abs(self.array) @ v

    def absolute_transposed_dot(self, v: Floats) -> Floats:
        return v @ np.abs(self.array)

    def dense(self) -> Floats:
        return self.array

    def _combined(self, a: Floats, b: Floats) -> Floats:
        """A = diag(a) + diag(b) J."""
        combined = b[:, None] * self.array
        combined.ravel()[:: len(a) + 1] += a  # its diagonal
        return combined

    def factor(self, a: Floats, b: Floats) -> Solve:
        combined = self._combined(a, b)

        def solve(right: Floats) -> Floats | None:
            try:
                step = cast(Floats, np.linalg.solve(combined, right))
            except np.linalg.LinAlgError:
                return None
            return step if math.isfinite(step @ step) else None

        return solve

    def least_squares(self, a: Floats, b: Floats, right: Floats, damping: Floats) -> Floats | None:
        """With A / damping = U S V', the step is V (S^2 + I)^-1 S U' right / damping."""
        scaled = self._combined(a, b) / damping
        if not np.isfinite(scaled).all():
            return None
        try:
            u, singular, vt = np.linalg.svd(scaled)
        except np.linalg.LinAlgError:
            return None
        coordinates = singular / (singular**2 + 1) * (right @ u)
        step: Floats = coordinates @ vt / damping
        return step if np.isfinite(step).all() else None


class DenseLayout:
    def __init__(self, rows: Indices, columns: Indices, size: int) -> None:
        self._places = rows * size + columns
        self._size = size

    def matrix(self, entries: Floats) -> DenseMatrix:
        flat = add_up(self._places, entries, self._size**2)
        return DenseMatrix(flat.reshape(self._size, self._size))
