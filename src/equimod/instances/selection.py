"""The part of a compiled problem that a solve works on, once fixed variables and dropped rows are left out."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from equimod.numerics.arrays import Floats, Indices, Mask
from equimod.numerics.derivatives.function import Function
from equimod.numerics.derivatives.tape import Tape
from equimod.numerics.linear_algebra.matching import UNMATCHED, matched_rows
from equimod.numerics.linear_algebra.matrices import Layout
from equimod.numerics.mcp.problem import derivatives
from equimod.numerics.sizes import DENSE_JACOBIAN


class Selection:
    """The rows and variables that take part, as places among those of the compiled problem.

    Cutting the tape down is costly. So a selection is kept for the next solve, and is used again
    for as long as the same variables are fixed and the same rows are bounded.
    """

    def __init__(
        self, tape: Tape, pair_rows: Indices, movable: Mask, constraints: Indices, *, only_equations: bool
    ) -> None:
        self._tape = tape
        self.free: Indices = np.flatnonzero(movable)
        """The variables that can move: those of the live pairs first."""
        self.held: Indices = np.flatnonzero(~movable)
        """The variables whose bounds are equal."""
        self.live: Indices = np.flatnonzero(movable[: len(pair_rows)])
        """The pairs whose variable can move."""
        self._live_rows = pair_rows[self.live]
        self.constraints = constraints
        """The rows that must hold, and complement no free variable."""
        self.only_equations = only_equations
        """Whether there is no objective, and every constraint is an equation."""
        self.square = only_equations and len(self.live) + len(constraints) == len(self.free)
        """Whether this is an MCP with one row for each variable."""

    @cached_property
    def rows(self) -> Indices:
        """The rows of the live pairs, and then the constraints."""
        rows = np.append(self._live_rows, self.constraints)
        if self.square and len(rows) > DENSE_JACOBIAN and len(self.constraints):
            return np.append(self._live_rows, self._constraints_for_diagonal_pivots())
        return rows

    def _constraints_for_diagonal_pivots(self) -> Indices:
        """The constraints in an order that puts each opposite an unpaired variable that occurs in it.

        A sparse factorisation can then pivot on the diagonal. The order is a bipartite matching,
        and the rows that it leaves over fill the places that it leaves empty.
        """
        unpaired = self.free[len(self.live) :]
        tape = self._tape.restrict(self.constraints, unpaired)
        targets, slots = Function(tape).slope_pattern
        direct = (targets < tape.rows) & (slots < tape.variables)  # not through an intermediate
        opposite = matched_rows(targets[direct], slots[direct], tape.rows)
        left_over = np.setdiff1d(np.arange(tape.rows), opposite)
        opposite[opposite == UNMATCHED] = left_over
        return self.constraints[opposite]

    @cached_property
    def system(self) -> Function:
        """The `rows`, as a function of the free variables. The held ones are its last inputs."""
        return Function(self._tape.restrict(self.rows, self.free))

    @cached_property
    def derivatives(self) -> tuple[Callable[[Floats], Floats], Layout]:
        return derivatives(self.system)

    @cached_property
    def with_objective(self) -> Function:
        """The same as `system`, with the objective as its first row."""
        return Function(self._tape.restrict(np.append(0, self.rows), self.free))
