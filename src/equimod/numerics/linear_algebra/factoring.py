"""Solve many sparse systems that share one pattern.

The rows are scaled, and the easy unknowns are eliminated, which leaves a core (`elimination.py`).
These methods are then tried on the core in turn, until an answer passes the check of
`refinement.py`:

1. GMRES, if the core is so large and dense that its factors would fill in, or if it is large and
   the second method has failed on this pattern before;
2. SuperLU with a symmetric ordering and diagonal pivots, which is fast and can be unstable;
3. SuperLU with partial pivots, which fills in several times as much, if that is affordable.

The first and the last eliminate only with pivots above `_SOUND_PIVOT`, so their core can be larger.
"""

from enum import Enum, auto
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from equimod.numerics.arrays import Floats, Indices, Mask, add_up
from equimod.numerics.linear_algebra.elimination import Elimination, Solver, independent_unknowns
from equimod.numerics.linear_algebra.krylov import NotConverged, iterative_solver
from equimod.numerics.linear_algebra.matching import UNMATCHED, matched_rows
from equimod.numerics.linear_algebra.matrices import Solve
from equimod.numerics.linear_algebra.refinement import refined_solution
from equimod.numerics.sizes import QUICK_FACTORISATION
from equimod.numerics.waiting import Threaded

# The sizes of pivots are shares of the sum of the absolute values in their column.
_LEAST_PIVOT = 1e-13
"""A diagonal pivot below this is replaced by `_PERTURBED_PIVOT`. Refinement undoes the change."""
_PERTURBED_PIVOT = 1e-9
_SOUND_PIVOT = 1e-4
"""Eliminating with a smaller pivot leaves a core too ill-conditioned for GMRES, or even for partial pivoting."""

_HUBS = 500
"""Up to this many dense rows and columns, as when a few firms sell in all markets, still leave cheap factors."""
_DENSE_CORE = 12
"""A core fills in if, apart from the hubs, it has more entries than this for each column. A network
in space and time has fewer, and sparse factors."""
_FAILURES_OF_GMRES = 2
"""After this many in a row, GMRES is not tried again on the pattern."""
_AFFORDABLE_FILL = 1e7
"""The number of entries in the core's factors above which partial pivoting would take minutes."""


class Lu:
    """SuperLU's factors. Raises RuntimeError for a singular matrix.

    A large matrix is factored in a thread, so that the wait for it can be interrupted.
    """

    def __init__(self, matrix: Any, **options: Any) -> None:
        factor = partial(splu, matrix, **options)
        self._thread = Threaded(factor, seconds_at_exit=None) if matrix.shape[0] > QUICK_FACTORISATION else None
        self._own = None if self._thread else factor()

    @property
    def factors(self) -> Any:
        # A thread's result is not kept here: only that thread can free its memory.
        return self._thread.result if self._thread else self._own

    def solve(self, right: Floats) -> Floats:
        found: Floats = self.factors.solve(right)
        return found


def symmetric_lu(matrix: Any, ordering: str = "MMD_AT_PLUS_A") -> Lu:
    """Factors with every pivot on the diagonal, however small.

    A few pivots from elsewhere can make the factors ten times as large.
    """
    return Lu(matrix, permc_spec=ordering, diag_pivot_thresh=0.0, options={"SymmetricMode": True})


def _solver_with_partial_pivots(matrix: Any) -> Solver:
    entries = matrix.tocoo()
    nonzero = entries.data != 0
    rows = entries.row[nonzero]
    columns = entries.col[nonzero]
    # On a structurally singular matrix, SuperLU would print complaints to standard output.
    if UNMATCHED in matched_rows(rows.astype(np.intp), columns.astype(np.intp), matrix.shape[0]):
        raise RuntimeError("singular")
    return Lu(sparse.csc_array((entries.data[nonzero], (rows, columns)), matrix.shape)).solve


class _Method(Enum):
    GMRES = auto()
    DIAGONAL_PIVOTS = auto()
    PARTIAL_PIVOTS = auto()


class Factoring:
    """The cached eliminations and ordering for one sparsity pattern, and a record of the methods that failed on it.

    The entries are at `rows` and `columns`, sorted by row, with every diagonal entry among them.
    """

    def __init__(self, rows: Indices, columns: Indices, size: int) -> None:
        self._rows = rows
        self._columns = columns
        self._size = size
        self._diagonal = np.flatnonzero(rows == columns)
        self._with_sound_pivots: Elimination | None = None
        self._order: Indices | None = None
        """The ordering of the core, from its first factors. Finding it takes longer than factoring."""
        self._fill = 0
        """The number of entries in those factors."""
        self._diagonal_pivots_failed = False
        self._failures_of_gmres = 0

    def factor(self, entries: Floats, array: Any) -> Solve:
        """A solver for the matrix with these entries, which `array` also holds. It returns None if that is singular."""
        row_sizes = add_up(self._rows, np.abs(entries), self._size)
        if not (np.isfinite(row_sizes).all() and row_sizes.all()):
            return lambda right: None
        return _System(self, entries / row_sizes[self._rows], array, row_sizes).solve

    # The choice of methods

    def methods(self) -> list[_Method]:
        """The methods to try on the next system, in order."""
        direct = [_Method.DIAGONAL_PIVOTS, _Method.PARTIAL_PIVOTS]
        needs_partial_pivots = self._diagonal_pivots_failed and self._elimination.core_size > QUICK_FACTORISATION
        factors_are_dear = self._fills_in or needs_partial_pivots
        if factors_are_dear and self._failures_of_gmres < _FAILURES_OF_GMRES:
            return [_Method.GMRES, *direct]
        return direct

    @cached_property
    def _fills_in(self) -> bool:
        """Whether the core's factors are likely to be nearly dense."""
        others = self._elimination.core_size - _HUBS
        return others > 0 and self._elimination.entries_apart_from(_HUBS) > _DENSE_CORE * others

    def note(self, method: _Method, *, failed: bool) -> None:
        if method is _Method.GMRES:
            self._failures_of_gmres = self._failures_of_gmres + 1 if failed else 0
        elif method is _Method.DIAGONAL_PIVOTS and failed:
            self._diagonal_pivots_failed = True

    # The methods

    def inverse(self, method: _Method, entries: Floats) -> Solver | None:
        """An approximate inverse, or None if the method would take too long."""
        if method is _Method.GMRES:
            return self._sound_elimination(entries).solver(entries, iterative_solver)
        if method is _Method.DIAGONAL_PIVOTS:
            return self._elimination.solver(self._without_tiny_pivots(entries), self._solver_with_diagonal_pivots)
        if self._fill > _AFFORDABLE_FILL:
            return None
        return self._sound_elimination(entries).solver(entries, _solver_with_partial_pivots)

    def _solver_with_diagonal_pivots(self, core: Any) -> Solver:
        """Factor a core. SuperLU orders the first one, and the later ones reuse that order."""
        order = self._order
        if order is None:
            lu = symmetric_lu(core)
            self._order = np.argsort(lu.factors.perm_c)
            self._fill = lu.factors.nnz
            return lu.solve
        lu = symmetric_lu(core[:, order][order].tocsc(), ordering="NATURAL")
        back = np.argsort(order)
        return lambda right: lu.solve(right[order])[back]

    def _without_tiny_pivots(self, entries: Floats) -> Floats:
        column_sizes = self._column_sizes(entries)
        pivots = entries[self._diagonal]
        is_tiny = np.abs(pivots) < _LEAST_PIVOT * column_sizes
        perturbed = entries.copy()
        perturbed[self._diagonal] = np.where(is_tiny, _PERTURBED_PIVOT * column_sizes, pivots)
        return perturbed

    def _column_sizes(self, entries: Floats) -> Floats:
        return add_up(self._columns, np.abs(entries), self._size)

    # The eliminations

    @cached_property
    def _elimination(self) -> Elimination:
        """The elimination chosen from the sparsity pattern alone, whatever the size of its pivots."""
        return self._plan_elimination(np.ones(self._size, dtype=bool))

    def _sound_elimination(self, entries: Floats) -> Elimination:
        """An elimination whose pivots all exceed `_SOUND_PIVOT`. The cached one is reused while its pivots do."""
        is_sound = np.abs(entries[self._diagonal]) > _SOUND_PIVOT * self._column_sizes(entries)
        if self._with_sound_pivots is None or not is_sound[self._with_sound_pivots.eliminated].all():
            self._with_sound_pivots = self._plan_elimination(is_sound)
        return self._with_sound_pivots

    def _plan_elimination(self, eligible: Mask) -> Elimination:
        eliminated = independent_unknowns(self._rows, self._columns, eligible)
        return Elimination(self._rows, self._columns, eliminated)


class _System:
    """One matrix, and the methods that have not yet failed on it."""

    def __init__(self, factoring: Factoring, scaled_entries: Floats, array: Any, row_sizes: Floats) -> None:
        self._factoring = factoring
        self._scaled_entries = scaled_entries
        self._array = array
        self._row_sizes = row_sizes
        self._methods = factoring.methods()
        self._inverse: Solver | None = None
        """The cached approximate inverse from `_methods[0]`. It is reused until it fails on a right side."""

    def solve(self, right: Floats) -> Floats | None:
        while self._methods:
            method = self._methods[0]
            step = self._attempt(method, right)
            self._factoring.note(method, failed=step is None)
            if step is not None:
                return step
            self._methods.remove(method)
            self._inverse = None
        return None

    def _attempt(self, method: _Method, right: Floats) -> Floats | None:
        try:
            if self._inverse is None:
                self._inverse = self._factoring.inverse(method, self._scaled_entries)
            if self._inverse is None:
                return None
            return refined_solution(self._inverse, self._scaled_product, right / self._row_sizes)
        except (RuntimeError, NotConverged):
            return None

    def _scaled_product(self, step: Floats) -> Floats:
        product: Floats = self._array @ step / self._row_sizes
        return product
