"""Block elimination of an independent set of low-degree unknowns from a sparse system.

Most unknowns of a network, such as its flows, touch only a few others, and no two of them touch
each other. With those unknowns u first, and the others v after them, the system is

    [ D  U ] [ u ]   [ f ]
    [ L  K ] [ v ] = [ g ]

where D is diagonal. So u is eliminated in a few array operations:

    (K - L D^-1 U) v = g - L D^-1 f,    and then    u = D^-1 (f - U v).

The matrix on the left is the Schur complement of D, which is called the core here.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from equimod.numerics.arrays import Floats, Indices, Mask, add_up, distinct, runs

Solver = Callable[[Floats], Floats]

_FEW_NEIGHBOURS = 12
"""An unknown is eliminated only if its row and column together have at most this many off-diagonal entries.

Each pair of an entry in its column and one in its row adds an entry to the core.
"""


def independent_unknowns(rows: Indices, columns: Indices, eligible: Mask) -> Mask:
    """Eligible unknowns with few neighbours, no two of which are neighbours.

    Where two candidates are neighbours, the one with more neighbours gives way. Ties are broken at
    random, with a fixed seed.
    """
    off_diagonal = rows != columns
    unknown = np.append(rows[off_diagonal], columns[off_diagonal])
    neighbour = np.append(columns[off_diagonal], rows[off_diagonal])
    degree = np.bincount(unknown, minlength=len(eligible))
    chosen = eligible & (degree <= _FEW_NEIGHBOURS)
    tie_breaks = np.random.default_rng(0).random(len(eligible))
    rank = np.where(chosen, degree + tie_breaks, np.inf)
    gives_way = rank[neighbour] < rank[unknown]
    chosen[unknown[gives_way]] = False
    return chosen


class Elimination:
    """The plan for one pattern, whose entries are sorted by row and include the whole diagonal."""

    def __init__(self, rows: Indices, columns: Indices, eliminated: Mask) -> None:
        self.eliminated = eliminated
        self._size = len(eliminated)
        self._kept = np.flatnonzero(~eliminated)
        place_in_core = np.cumsum(~eliminated) - 1

        # Which entries are in each block. A pivot keeps its number in the whole system.
        self._diagonal = np.flatnonzero(rows == columns)
        self._k = np.flatnonzero(~eliminated[rows] & ~eliminated[columns])
        self._l = np.flatnonzero(~eliminated[rows] & eliminated[columns])
        self._u = np.flatnonzero(eliminated[rows] & ~eliminated[columns])
        self._l_rows = place_in_core[rows[self._l]]
        self._l_pivots = columns[self._l]
        self._u_pivots = rows[self._u]
        self._u_columns = place_in_core[columns[self._u]]

        self._plan_core(place_in_core[rows[self._k]], place_in_core[columns[self._k]])

    def _plan_core(self, k_rows: Indices, k_columns: Indices) -> None:
        """Find the pattern of K - L D^-1 U in compressed columns, and the place of each term in it."""
        # Each entry of L in a pivot's column multiplies each entry of U in that pivot's row.
        counts = np.bincount(self._u_pivots, minlength=self._size)
        starts = np.cumsum(counts) - counts
        self._from_l, self._from_u = runs(starts[self._l_pivots], counts[self._l_pivots])
        term_rows = np.append(k_rows, self._l_rows[self._from_l])
        term_columns = np.append(k_columns, self._u_columns[self._from_u])
        core_columns, core_rows, self._places = distinct(term_columns, term_rows)
        self._core_rows = core_rows.astype(np.int32)
        self._column_starts = np.searchsorted(core_columns, np.arange(self.core_size + 1)).astype(np.int32)

    @property
    def core_size(self) -> int:
        return len(self._kept)

    def entries_apart_from(self, hubs: int) -> int:
        """The number of entries in the core, outside the rows and columns of its `hubs` best connected unknowns."""
        counts = np.diff(self._column_starts)
        fullest_first = np.argsort(-counts, kind="stable")
        stays = np.ones(self.core_size, dtype=bool)
        stays[fullest_first[:hubs]] = False
        row_stays = stays[self._core_rows]
        column_stays = np.repeat(stays, counts)
        return int((row_stays & column_stays).sum())

    def _core(self, k: Floats, multipliers: Floats, u: Floats) -> Any:
        terms = np.append(k, -multipliers[self._from_l] * u[self._from_u])
        entries = add_up(self._places, terms, len(self._core_rows))
        shape = self.core_size, self.core_size
        return sparse.csc_array((entries, self._core_rows, self._column_starts), shape)

    def solver(self, entries: Floats, solver_of_core: Callable[[Any], Solver]) -> Solver:
        """A solver of the whole system with these entries. `solver_of_core` is given a CSC array."""
        pivots = np.where(self.eliminated, entries[self._diagonal], 1.0)
        multipliers = entries[self._l] / pivots[self._l_pivots]  # L D^-1
        u = entries[self._u]
        core_size = self.core_size
        solve_core = solver_of_core(self._core(entries[self._k], multipliers, u)) if core_size else np.copy

        def solve(right: Floats) -> Floats:
            from_pivots = add_up(self._l_rows, multipliers * right[self._l_pivots], core_size)
            kept = solve_core(right[self._kept] - from_pivots)
            from_kept = add_up(self._u_pivots, u * kept[self._u_columns], self._size)
            step = (right - from_kept) / pivots
            step[self._kept] = kept
            return step

        return solve
