"""The chain rule through a tape's intermediates, as sparse products planned once.

The patterns never change, as Ipopt requires, and no SciPy is needed: importing it beside Pyomo takes
longer than a small model's whole run.
"""

from dataclasses import dataclass

import numpy as np

from equimod.numeric.arrays import Floats, Indices, add_up, distinct, join, runs
from equimod.numeric.tape import Tape


@dataclass(frozen=True)
class Product:
    """A sparse product: `left[i] * right[j]` goes to the entry at `place`, in `rows` and `columns`."""

    i: Indices
    j: Indices
    place: Indices
    rows: Indices
    columns: Indices

    def multiply(self, left: Floats, right: Floats) -> Floats:
        return add_up(self.place, left[self.i] * right[self.j], len(self.rows))


class Chain:
    """Z, the derivative of the slots `[variables | intermediates]` by the variables, level by level."""

    def __init__(self, tape: Tape, targets: Indices, slots: Indices) -> None:
        self._tape = tape
        self._columns: Indices = np.arange(tape.variables)
        self._starts = np.arange(tape.first_input)
        self._counts = (self._starts < tape.variables).astype(np.intp)
        level = np.concatenate([np.full(tape.rows, tape.depth), tape.levels])[targets]
        self._entries = [np.flatnonzero(level == each) for each in range(tape.depth + 1)]
        self._steps: list[Product] = []
        for entries in self._entries[:-1]:
            step = self.times(targets[entries] + tape.variables - tape.rows, slots[entries])
            defined, first, count = np.unique(step.rows, return_index=True, return_counts=True)
            self._starts[defined], self._counts[defined] = len(self._columns) + first, count
            self._columns = join([self._columns, step.columns])
            self._steps.append(step)
        self._last = self.times(targets[self._entries[-1]], slots[self._entries[-1]])
        self.rows, self.columns = self._last.rows, self._last.columns

    def times(self, rows: Indices, slots: Indices) -> Product:
        """Plan A Z for a matrix A with entries at these rows and slots."""
        i, j = runs(self._starts[slots], self._counts[slots])
        out_rows, out_columns, place = distinct(rows[i], self._columns[j])
        return Product(i, j, place, out_rows, out_columns)

    def totals(self, slopes: Floats) -> Floats:
        """The entries of Z."""
        totals, start = np.ones(len(self._columns)), self._tape.variables
        for entries, step in zip(self._entries, self._steps):
            totals[start : start + len(step.rows)] = step.multiply(slopes[entries], totals)
            start += len(step.rows)
        return totals

    def jacobian(self, slopes: Floats) -> Floats:
        if not self._steps:
            return add_up(self._last.place, slopes, len(self.rows))
        return self._last.multiply(slopes[self._entries[-1]], self.totals(slopes))
