"""Tell a solution from a limit that rounding has made look like one.

Far enough out, tanh(x) is exactly 1, exp(-x) is exactly 0, and two huge levels hide any constant
between them. No measure of the rows at such a point can tell. What marks it is the way there: some
levels can grow on and on without harm to any row, and the rows break when those levels shrink. A
determined solution fails the first test. A ray of true solutions, such as prices without a
numeraire, fails the second.
"""

from dataclasses import dataclass

import numpy as np

from equimod.numerics.arrays import NO_INDICES, Floats, Indices, Mask, largest
from equimod.numerics.program import Program, objective_variable
from equimod.numerics.verdict.optimality import curvature_terms
from equimod.numerics.verdict.rows import ROUNDING, Rows, row_sizes, terms_in

HUGE_LEVEL = 1e9
"""From this level on, a row's allowance for rounding can hide terms of ordinary size."""
_CANCELLING = 1e-7
"""Terms cancel if their sum is below this share of them."""
_STRETCH = 16.0
"""The factor by which levels grow or shrink. It is a power of 2, so that it rounds nothing."""
_SMALLEST_LEVEL = 1e-12
"""Levels shrink no further than this, where a guard such as log(x + 1e-20) does not show yet."""
_SMALLEST_UNSEEN_LEVEL = 1e-40
"""For levels that have no part in any row, so that nothing shows their units."""
_NOTICEABLE = 1e-3
"""The share of a row that counts as a part in it, or as a break."""
_NO_WORSE = 10.0
"""The factor by which a row's error may rise and still count as unharmed."""
_ROUNDS = 30
"""The most rounds of ruling levels out. Levels that outlast them form a long chain, in which each is
determined by the next."""


@dataclass(frozen=True)
class _Reading:
    """How well the binding rows hold at a point, and the objective there."""

    errors: Floats
    """By row, as shares of the rows' sizes. Zero for those that do not bind."""
    objective: float
    magnitude: float
    """Of the objective's terms."""


class _ScalingTest:
    """The rows that bind at x, and the objective, at multiples of some of the levels."""

    def __init__(self, program: Program, x: Floats, rows: Rows, optimising: bool) -> None:
        self._program = program
        self._function = program.function
        self._x = x
        self._sizes = rows.sizes
        self._binding = rows.binding
        nearer_to_low = rows.values - rows.low <= rows.high - rows.values
        self._targets = np.where(nearer_to_low, rows.low, rows.high)

        outer_bounds = np.where(x > 0, program.upper, program.lower)
        self.can_grow = (x != 0) & np.isinf(outer_bounds)
        self._objective_weights = np.zeros(len(rows.values))
        """The objective is the sum of the rows with these weights."""
        if optimising:
            self._weigh_the_objective()
        self._here = self._read(x)

    def _weigh_the_objective(self) -> None:
        """If a variable stands for the objective, its equation counts as the objective and not as a row."""
        self._objective_weights[0] = 1.0
        z = objective_variable(self._program, self._x)
        if z is not None:
            self._objective_weights[z.row] = -z.multiplier
            self._binding[z.row] = False
            self.can_grow[z.variable] = False

    def _read(self, x: Floats) -> _Reading:
        values = self._function.values(x)
        gaps = np.where(self._binding, np.abs(values - self._targets), 0.0)
        errors = np.where(gaps == 0, 0.0, gaps / row_sizes(self._function, x, values))
        used = self._objective_weights != 0
        weights = self._objective_weights[used]
        magnitude = np.abs(weights) @ self._function.magnitudes(x)[used]
        return _Reading(errors, objective=weights @ values[used], magnitude=magnitude)

    def _parts_in_rows(self, rows: Mask, terms: Floats) -> Floats:
        """Each level's part in these rows, where each row is measured by its entry of `terms`."""
        uneven = 2 + np.cos(np.arange(len(terms)))  # so that a level's parts in two rows do not cancel
        weights = np.where(rows & (terms > 0), uneven / terms, 0.0)
        return np.abs(self._x * self._function.gradient(self._x, weights))

    def _parts_in_objective(self) -> Floats:
        """Each level's part in the objective, by its slope and by its curvature."""
        curvature = curvature_terms(self._program, self._x, -self._objective_weights)
        slopes = np.abs(self._function.gradient(self._x, self._objective_weights))
        return np.abs(self._x) * (slopes + curvature)

    def harmful(self, growing: Mask) -> Mask | None:
        """Let all of these levels grow, and give those with a part in any row or objective that gets worse.

        None if nothing does. The comparisons are so written that an undefined value counts as
        worse.
        """
        x = self._x
        here = self._here
        there = self._read(np.where(growing, _STRETCH * x, x))
        terms = terms_in(self._function, x, x * growing)
        worst_error = largest(here.errors[terms > _NOTICEABLE * self._sizes])
        harmed = ~(there.errors <= _NO_WORSE * np.maximum(here.errors, worst_error) + ROUNDING)
        if harmed.any():
            parts = self._parts_in_rows(harmed, terms)
        elif not there.objective <= here.objective + ROUNDING * here.magnitude:
            parts = self._parts_in_objective()
        else:
            return None
        negligible = parts < _NOTICEABLE * largest(parts[growing])
        return growing & ~negligible

    def breaks_when_shrunk(self, shrinking: Mask) -> bool:
        """Whether a row breaks, or the objective rises, anywhere on the way of these levels towards zero."""
        x = self._x
        terms = terms_in(self._function, x, x * shrinking)
        show_in_a_row = (terms > ROUNDING * self._sizes).any()
        smallest = _SMALLEST_LEVEL if show_in_a_row else _SMALLEST_UNSEEN_LEVEL
        while largest(x[shrinking]) > smallest:
            x = np.where(shrinking, x / _STRETCH, x)
            there = self._read(x)
            if (there.errors > _NOTICEABLE).any():
                return True
            if there.objective > self._here.objective + _NOTICEABLE * there.magnitude:
                return True
        return False


def diverging_variables(program: Program, x: Floats, rows: Rows, optimising: bool) -> Indices:
    """The variables that would have to grow for ever before x is a solution. None of them, if it is one.

    At first every level that no bound stops is a suspect. Each round lets the suspects grow
    together, and rules out those that do harm. Any that can all grow without harm are then shrunk.
    """
    tape = program.function.tape
    if tape.has_plateaus or (optimising and (tape.has_kinks or tape.is_linear)):
        return NO_INDICES  # max(0, 5 - x) truly is constant from 5 on, and a linear program attains its optimum
    surroundings = _ScalingTest(program, x, rows, optimising)
    growing = surroundings.can_grow
    for _ in range(_ROUNDS):
        if not growing.any():
            break
        harmful = surroundings.harmful(growing)
        if harmful is None:
            return np.flatnonzero(growing) if surroundings.breaks_when_shrunk(growing) else NO_INDICES
        growing = growing & ~harmful
    return NO_INDICES


def cancelling_levels(program: Program, x: Floats, rows: Rows, tolerance: float) -> Indices:
    """Huge levels that cancel in every row, and swallow the other terms of one that binds. Mostly there are none.

    That happens where a bound of 1e20 stands for none, and a flow round a ring rests on it. Such levels are no part of
    the solution, since halving them changes nothing, yet they make each row so large that any error passes.
    """
    huge = largest(x)
    if not huge >= HUGE_LEVEL:
        return NO_INDICES
    function = program.function
    suspects = (np.abs(x) >= _CANCELLING * huge) & (program.clip(x / 2) == x / 2)
    is_objective = np.arange(len(rows.values)) == 0
    for _ in range(_ROUNDS):
        terms = terms_in(function, x, x * suspects)
        halved = function.values(np.where(suspects, x / 2, x))
        changed = ~(np.abs(halved - rows.values) <= _CANCELLING * terms)
        harmed = changed & (is_objective | ~((rows.low <= halved) & (halved <= rows.high)))
        needed = function.variables_in(harmed) & suspects
        if not needed.any():
            outer_bounds = np.where(x > 0, program.upper, program.lower)
            if not (np.isfinite(outer_bounds[suspects]).any() or (changed & rows.binding).any()):
                break  # nothing limits them, which is for `diverging_variables` to judge
            without = np.where(suspects, 0.0, x)
            other_terms = row_sizes(function, without, function.values(without))
            swallowed = (
                rows.binding
                & (terms > 0)
                & (other_terms > 0)
                & (rows.allowed > tolerance * np.maximum(other_terms, 1.0))
            )
            return np.flatnonzero(suspects & function.variables_in(swallowed))
        suspects &= ~needed
    return NO_INDICES
