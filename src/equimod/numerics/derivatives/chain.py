"""The chain rule through a tape's intermediates, as sparse products planned once.

Let Z be the derivative of the slots `[variables | intermediates]` by the variables. The rows of Z
for the variables are the identity. Those for the intermediates of one level are S Z, where S holds
their slopes, which reach only the rows of lower levels. So Z is built level by level, and the
Jacobian is one more such product, with the slopes of the tape's rows.

The patterns never change, as Ipopt requires, and no SciPy is needed: importing it beside Pyomo takes
longer than a small model's whole run.
"""

from dataclasses import dataclass

import numpy as np

from equimod.numerics.arrays import Floats, Indices, add_up, distinct, join, runs
from equimod.numerics.derivatives.tape import Tape


@dataclass(frozen=True)
class Product:
    """The plan of a product of two sparse matrices, whose entries are at `rows` and `columns`.

    Multiplication k takes the entries `from_left[k]` and `from_right[k]`, and adds to `places[k]`.
    """

    from_left: Indices
    from_right: Indices
    places: Indices
    rows: Indices
    columns: Indices

    def multiply(self, left: Floats, right: Floats) -> Floats:
        return add_up(self.places, left[self.from_left] * right[self.from_right], len(self.rows))


class Chain:
    """The pattern of Z, for slopes at these `targets` and `slots`.

    `rows` and `columns` are the pattern of the Jacobian.
    """

    def __init__(self, tape: Tape, targets: Indices, slots: Indices) -> None:
        self._variables = tape.variables
        # Z by rows: that of a slot has `_counts[slot]` entries, from `_starts[slot]` on. It begins
        # as the identity, and the rows of the intermediates are empty until their level is planned.
        self._columns: Indices = np.arange(tape.variables)
        self._starts = np.arange(tape.first_input)
        self._counts = (self._starts < tape.variables).astype(np.intp)

        levels = tape.target_levels()[targets]
        self._levels: list[tuple[Indices, Product]] = []
        """For each level of intermediates, which slopes are its own, and the plan of S Z."""
        for level in range(tape.depth):
            own = np.flatnonzero(levels == level)
            product = self.times(targets[own] + tape.target_to_slot, slots[own])
            self._append_rows(product)
            self._levels.append((own, product))

        self._row_slopes = np.flatnonzero(levels == tape.depth)
        self._jacobian = self.times(targets[self._row_slopes], slots[self._row_slopes])
        self.rows = self._jacobian.rows
        self.columns = self._jacobian.columns

    def _append_rows(self, product: Product) -> None:
        """Append the sparsity pattern of a product to that of Z."""
        slots, firsts, counts = np.unique(product.rows, return_index=True, return_counts=True)
        self._starts[slots] = len(self._columns) + firsts
        self._counts[slots] = counts
        self._columns = join([self._columns, product.columns])

    def times(self, rows: Indices, slots: Indices) -> Product:
        """Plan A Z for a matrix A with entries at these rows and slots."""
        from_a, from_z = runs(self._starts[slots], self._counts[slots])
        product_rows, product_columns, places = distinct(rows[from_a], self._columns[from_z])
        return Product(from_a, from_z, places, product_rows, product_columns)

    def total_derivatives(self, slopes: Floats) -> Floats:
        """The entries of Z."""
        z = np.ones(len(self._columns))
        start = self._variables
        for own, product in self._levels:
            end = start + len(product.rows)
            z[start:end] = product.multiply(slopes[own], z)
            start = end
        return z

    def jacobian(self, slopes: Floats) -> Floats:
        if not self._levels:  # Z is the identity, so only the repeated pairs need adding up
            return add_up(self._jacobian.places, slopes, len(self.rows))
        return self._jacobian.multiply(slopes[self._row_slopes], self.total_derivatives(slopes))
