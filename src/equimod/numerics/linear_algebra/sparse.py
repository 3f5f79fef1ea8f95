"""Sparse Jacobians that keep their intermediates.

A price that depends on 1,000 quantities and enters 1,000 rows makes a million derivatives. Kept as one
more row and column, it makes 2,000. The matrix is `[[Fx, Fw], [Wx, Ww - I]]`, for rows F and
intermediates W, and stands for the Jacobian `Fx + Fw (I - Ww)^-1 Wx`.
"""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from equimod.numerics.arrays import Floats, Indices, add_up, distinct
from equimod.numerics.linear_algebra.factoring import Factoring, symmetric_lu
from equimod.numerics.linear_algebra.matrices import Matrix, Solve


class SparseLayout:
    """The pattern of that matrix in compressed rows, with a place for every diagonal entry.

    `size` counts the rows F, and `whole` the intermediates too. `depth` is their number of levels.
    """

    def __init__(self, rows: Indices, columns: Indices, size: int, intermediates: int, depth: int) -> None:
        self.size = size
        self.whole = size + intermediates
        self.depth = depth
        every = np.arange(self.whole)
        self.rows, self.columns, places = distinct(np.append(rows, every), np.append(columns, every))
        self._places = places[: len(rows)]
        self.diagonal = places[len(rows) :]
        self._starts = np.searchsorted(self.rows, np.arange(self.whole + 1)).astype(np.int32)
        self._narrow_columns = self.columns.astype(np.int32)

    @cached_property
    def factoring(self) -> Factoring:
        return Factoring(self.rows, self.columns, self.whole)

    def array(self, entries: Floats) -> Any:
        return sparse.csr_array((entries, self._narrow_columns, self._starts), shape=(self.whole, self.whole))

    def matrix(self, entries: Floats) -> Matrix:
        return SparseMatrix(self, add_up(self._places, entries, len(self.rows)))


class SparseMatrix:
    """A `Matrix` that stores `[[Fx, Fw], [Wx, Ww]]`. The -I is added when a system is solved."""

    def __init__(self, layout: SparseLayout, entries: Floats) -> None:
        self._layout = layout
        self._entries = entries

    @cached_property
    def _array(self) -> Any:
        return self._layout.array(self._entries)

    @cached_property
    def _absolute(self) -> Any:
        return self._layout.array(np.abs(self._entries))

    def _padded(self, v: Floats, value: float = 0.0) -> Floats:
        """v, and then this value for each intermediate."""
        return np.concatenate([v, np.full(self._layout.whole - len(v), value)])

    def _product(self, array: Any, v: Floats) -> Floats:
        """The product of v with the Jacobian that `array` stands for.

        Each pass computes one more level of the intermediates' part, w = Wx v + Ww w.
        """
        size = self._layout.size
        whole = self._padded(v)
        for _ in range(self._layout.depth):
            whole[size:] = (array @ whole)[size:]
        product: Floats = (array @ whole)[:size]
        return product

    def dot(self, v: Floats) -> Floats:
        return self._product(self._array, v)

    def transposed_dot(self, v: Floats) -> Floats:
        return self._product(self._array.T, v)

    def absolute_dot(self, v: Floats) -> Floats:
        return self._product(self._absolute, v)

    def absolute_transposed_dot(self, v: Floats) -> Floats:
        return self._product(self._absolute.T, v)

    def dense(self) -> Floats:
        size = self._layout.size
        whole = np.eye(self._layout.whole, size)
        for _ in range(self._layout.depth):
            whole[size:] = self._array[size:] @ whole
        return np.asarray(self._array[:size] @ whole)

    def _combined(self, a: Floats, b: Floats) -> Floats:
        """The entries of `[[diag(a) + diag(b) Fx, diag(b) Fw], [Wx, Ww - I]]`."""
        entries = self._entries * self._padded(b, 1.0)[self._layout.rows]
        entries[self._layout.diagonal] += self._padded(a, -1.0)
        return entries

    def factor(self, a: Floats, b: Floats) -> Solve:
        entries = self._combined(a, b)
        solve_whole = self._layout.factoring.factor(entries, self._layout.array(entries))

        def solve(right: Floats) -> Floats | None:
            step = solve_whole(self._padded(right))
            return None if step is None else step[: len(right)]

        return solve

    def least_squares(self, a: Floats, b: Floats, right: Floats, damping: Floats) -> Floats | None:
        """Solve by the augmented system, which keeps the sparsity that A'A would lose.

        The columns of A are scaled so that all have the same damping s, the smallest given. Then

            [ s I     A ] [ r ]   [ right ]
            [  A'  -s I ] [ d ] = [   0   ]

        gives the step d, and the residual over s. The intermediates have 0 in place of s, so their
        definitions hold exactly, and they are not damped.
        """
        layout = self._layout
        smallest = float(damping.min())
        column_scales = self._padded(smallest / damping, 1.0)
        array = layout.array(self._combined(a, b) * column_scales[layout.columns])
        diagonal = sparse.diags_array(self._padded(np.full(layout.size, smallest)))
        augmented = sparse.block_array([[diagonal, array], [array.T, -diagonal]], format="csc")
        if not np.isfinite(augmented.data).all():
            return None
        try:
            factors = symmetric_lu(augmented)
        except RuntimeError:
            return None
        augmented_right = np.concatenate([self._padded(right), np.zeros(layout.whole)])
        solution = factors.solve(augmented_right)
        solution += factors.solve(augmented_right - augmented @ solution)  # one round of refinement
        scaled_step = solution[layout.whole :]
        step: Floats = (scaled_step * column_scales)[: layout.size]
        return step if np.isfinite(step).all() else None
