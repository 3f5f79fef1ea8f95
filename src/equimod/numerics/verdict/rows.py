"""Measure each row against its own size: a componentwise backward error.

    size = sum over j of |dF/dx_j| |x_j|  +  |F - J x|

is the sum of the row's terms, once it is made linear at x. If F is off by a share e of that, x
solves a problem whose coefficients and constants differ from ours by at most e, and no change of
units alters e. A row that only fades, as 1/x does when x grows, keeps a large e for ever, since its
size fades with it.

Oettli and Prager, Numerische Mathematik 6, 1964.
"""

import math
from dataclasses import dataclass

import numpy as np

from equimod.numerics.arrays import Floats, Mask, add_up
from equimod.numerics.derivatives.function import Function
from equimod.numerics.program import Program

TOLERANCE = 1e-6
"""The default for how far a row may be off. `allowance` says how it applies to rows of each size."""

LARGEST_ORDINARY_SIZE = 1e6
"""Up to this size a row holds to the tolerance in the user's own units. Beyond it, doubles have too few digits."""
ROUNDING = TOLERANCE / LARGEST_ORDINARY_SIZE
"""The share of a row's size that rounding in a method may leave."""
_LAST_DIGITS = 1e-15
"""The share of its terms that adding them up may lose."""
_NESTING = 3
"""How many levels of named expressions are opened to find a row's terms. A long recursion, such as Clenshaw's for a
polynomial, would add up ever larger terms that cancel."""
_HUGE = 1e300
"""Stands for an infinite constant, such as a capacity of INF."""


@dataclass(frozen=True)
class Rows:
    """Arrays by row, with the objective in place 0."""

    values: Floats
    low: Floats
    high: Floats
    """The range in which the value must lie. That of a pair follows from where its variable is."""
    gaps: Floats
    """How far outside of that range the value is. Infinite where it is undefined."""
    sizes: Floats
    allowed: Floats
    """The largest gap at which the row holds."""

    @property
    def broken(self) -> Mask:
        return self.gaps > self.allowed

    @property
    def binding(self) -> Mask:
        """The rows that are at an end of their range, or beyond it."""
        return np.minimum(self.values - self.low, self.high - self.values) <= self.allowed


def allowance(sizes: Floats, tolerance: float) -> Floats:
    """The largest gap at which a row of each size holds.

    Below a size of 1, the tolerance is a share of the size. For an ordinary size it is absolute. A
    huge row is allowed the share of its size that rounding may leave.
    """
    rounding = min(max(tolerance / LARGEST_ORDINARY_SIZE, _LAST_DIGITS), ROUNDING)
    return np.maximum(tolerance * np.minimum(sizes, 1.0), rounding * sizes)


def _finite(values: Floats) -> Floats:
    """With zero in place of what is not finite, such as the slope of a root at 0, or an infinite constant."""
    return values if math.isfinite(values @ values) else np.where(np.isfinite(values), values, 0.0)


def terms_in(function: Function, x: Floats, levels: Floats) -> Floats:
    """For each row, the sum of |dF/dx_j| |levels_j| at x. Terms that cancel within a row count in full."""
    tape = function.tape
    targets, slots = function.slope_pattern
    slopes = np.abs(_finite(function.slopes(x)))
    by_slot = np.abs(np.concatenate([levels, np.zeros(tape.intermediates)]))
    for _ in range(tape.depth + 1):  # each pass carries the sums through one more level of intermediates
        by_target = add_up(targets, slopes * by_slot[slots], tape.rows + tape.intermediates)
        by_slot[tape.variables :] = by_target[tape.rows :]
    return by_target[: tape.rows]


def row_sizes(function: Function, x: Floats, values: Floats) -> Floats:
    """The size of each row at x, where the rows have these values."""
    tape = function.tape
    targets, slots = function.slope_pattern
    count = tape.rows + tape.intermediates
    slopes = function.slopes(x)
    levels = np.concatenate([x, function.intermediates(x)]) if tape.intermediates else x
    terms = _finite(slopes * levels[slots])
    constants = np.abs(values - add_up(targets, terms, count)[: tape.rows])
    sizes = add_up(targets, np.abs(terms), count)
    for _ in range(min(tape.depth, _NESTING)):
        # An intermediate whose terms cancel, such as supply less demand, is as large as those terms.
        opened = np.maximum(np.abs(levels), np.concatenate([np.zeros(len(x)), sizes[tape.rows :]]))
        sizes = add_up(targets, _finite(np.abs(slopes) * opened[slots]), count)
    return _finite(sizes[: tape.rows] + constants)


def ranges(program: Program, x: Floats) -> tuple[Floats, Floats]:
    """The least and the most that each row may be. A pair's row may leave zero only at a bound of its variable."""
    pairs = program.pairs
    if not len(pairs.rows):
        return program.row_lower, program.row_upper
    low = program.row_lower.copy()
    high = program.row_upper.copy()
    levels = x[pairs.variables]
    low[pairs.rows[levels < pairs.upper]] = 0.0
    high[pairs.rows[levels > pairs.lower]] = 0.0
    return low, high


def _gaps(program: Program, values: Floats, low: Floats, high: Floats) -> Floats:
    """How far each value is outside of its range, or infinity where it is undefined."""
    all_finite = math.isfinite(values @ values)
    if not all_finite:
        has_infinite_constant = np.isinf(program.function.constants())
        values = np.where(has_infinite_constant, np.sign(values) * _HUGE, values)
    gaps: Floats = np.maximum(np.maximum(low - values, values - high), 0.0)
    if not all_finite:
        gaps[~np.isfinite(values)] = np.inf
        pairs = program.pairs
        gaps[pairs.rows[pairs.lower == pairs.upper]] = 0.0  # a fixed variable drops its row
    return gaps


def measure_rows(program: Program, x: Floats, tolerance: float, values: Floats | None = None) -> Rows:
    """`values` are the rows at x, if they are known from elsewhere than the program's own function."""
    function = program.function
    if values is None:
        values = function.values(x)
    low, high = ranges(program, x)
    gaps = _gaps(program, values, low, high)
    sizes = row_sizes(function, x, values)
    allowed = allowance(sizes, tolerance)
    if (gaps > allowed).any():
        # Large terms that cancel may not show in a row's size, but adding them up still loses digits.
        allowed = np.maximum(allowed, _LAST_DIGITS * _finite(function.magnitudes(x)))
    return Rows(values, low, high, gaps, sizes, allowed)
