"""A dense tableau with the lexicographic ratio test, for Lemke's method and for Lemke and Howson's.

Ties in the ratio test are broken as if the right sides were perturbed by eps, eps^2, and so on. So the method cannot
cycle, however degenerate the problem. Cottle, Pang and Stone, The Linear Complementarity Problem, 1992, 4.9.
"""

from typing import Any

import numpy as np

PIVOT_TOLERANCE = 1e-11
"""In a tableau whose entries start near 1, anything smaller counts as zero."""
_RIGHT_SIDE = -1
"""The column that holds the levels of the basic variables."""


class Tableau:
    """A column for each variable, and then the right side. Its entries are floats, or exact fractions."""

    def __init__(self, array: Any, basis: list[int]) -> None:
        self.array = array
        self.basis = basis
        """The variable that is basic in each row."""
        self.tie_breakers = list(basis)
        """The columns that the lexicographic test compares: those of the feasible basis at which the path began."""
        self._rounding = 0 if array.dtype == object else PIVOT_TOLERANCE

    def copy(self) -> "Tableau":
        other = Tableau(self.array.copy(), list(self.basis))
        other.tie_breakers = self.tie_breakers
        return other

    def blocking_row(self, entering: int, preferred: int = -1) -> int | None:
        """The ratio test: the row whose basic variable first reaches zero as `entering` rises. `preferred` wins ties.

        None if nothing blocks it, so that the path ends on a ray.
        """
        column = self.array[:, entering]
        rows = (column > self._rounding).nonzero()[0]
        if not len(rows):
            return None
        for compared in _RIGHT_SIDE, *self.tie_breakers:
            ratios = self.array[:, compared][rows] / column[rows]
            least = ratios[ratios.argmin()]
            rows = rows[ratios <= least + self._rounding]
            if len(rows) <= 1:
                break
            if compared == _RIGHT_SIDE and preferred in rows:
                return preferred
        return int(rows[0]) if len(rows) else None

    def pivot(self, row: int, entering: int) -> int:
        """Make a variable basic in this row, and give the one that leaves."""
        new_row = self.array[row] / self.array[row, entering]
        self.array -= self.array[:, entering, None] * new_row
        self.array[row] = new_row
        leaving = self.basis[row]
        self.basis[row] = entering
        return leaving

    def levels(self) -> Any:
        """The basic solution, for all variables. A level that rounding has made negative is returned as zero."""
        levels = np.zeros(self.array.shape[1] - 1, dtype=self.array.dtype)
        levels[self.basis] = np.maximum(self.array[:, _RIGHT_SIDE], 0)
        return levels
