"""Choose among points that are all equally valid, such as the multipliers of a degenerate optimum.

Near a solution, such points form a face of a polyhedron: some rows must stay as they are, and others keep their sign.
An interior-point method ends in the middle of that face, or far out if it is unbounded. A small LP picks the point
that a user expects. It is set up only in the unknowns that the equations leave undetermined, which are mostly none.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from equimod.numerics.arrays import NO_INDICES, Floats, Indices, add_up, largest
from equimod.numerics.derivatives.function import Function
from equimod.numerics.derivatives.shapes import LINEAR
from equimod.numerics.derivatives.tape import Tape
from equimod.numerics.program import Program
from equimod.numerics.sizes import SMALL

_SINGULAR = 1e-6
"""A singular value of the scaled equations below this counts as zero."""
_PROJECTIONS = 3
_IN_NULL_SPACE = 1e-4
"""There is a null space if some unknown has a part of this size in it."""
_PART_OF_IT = 1e-9
"""The others belong to it from this share of the largest part."""
_CANCELLED = 1e-13
"""A constant below this share of the terms that it was computed from is zero."""
_SECOND_PRIORITY = 1e-4
"""The weight of the rows' slack, beside that of the unknowns."""


def _largest_by(where: Indices, values: Floats, size: int) -> Floats:
    """The largest magnitude at each place, or 1 where there is none."""
    found = np.zeros(size)
    np.maximum.at(found, where, np.abs(values))
    return np.where(found > 0, found, 1.0)


def _null_space_part(rows: Indices, columns: Indices, slopes: Floats, height: int, width: int) -> Floats:
    """Each unknown's part in the null space of A: by an SVD, or for a large A by inverse iteration on A'A + s^2 I."""
    if width <= SMALL and height <= 10 * SMALL:
        matrix = add_up(rows * width + columns, slopes, height * width).reshape(height, width)
        _, singular, directions = np.linalg.svd(matrix, full_matrices=height < width)
        null_space = directions[np.count_nonzero(singular > _SINGULAR) :]
        projected: Floats = np.sqrt((null_space**2).sum(axis=0))
        return projected

    from scipy import sparse

    from equimod.numerics.linear_algebra.factoring import symmetric_lu

    a = sparse.coo_matrix((slopes, (rows, columns)), shape=(height, width))
    blocks: Any = [[_SINGULAR * sparse.eye(width), a.T], [a, -_SINGULAR * sparse.eye(height)]]
    factors = symmetric_lu(sparse.bmat(blocks).tocsc())
    vector = 2 + np.cos(np.arange(width))  # any vector that is not special
    for _ in range(_PROJECTIONS):
        vector = _SINGULAR * factors.solve(np.append(vector, np.zeros(height)))[:width]
    return vector


@dataclass(frozen=True)
class Face:
    """The points v with `lower <= v <= upper`, and `low <= values + A (v - point) <= high`."""

    rows: Indices
    columns: Indices
    slopes: Floats
    """The entries of A."""
    point: Floats
    lower: Floats
    upper: Floats
    values: Floats
    low: Floats
    high: Floats

    @cached_property
    def undetermined(self) -> Indices:
        """The unknowns that can move without changing any of the equations."""
        movable = np.flatnonzero(self.lower < self.upper)
        used = (self.lower < self.upper)[self.columns] & (self.low == self.high)[self.rows] & (self.slopes != 0)
        if not len(movable) or not np.isfinite(self.slopes[used]).all():
            return NO_INDICES
        if not used.any():
            return movable
        equations, rows = np.unique(self.rows[used], return_inverse=True)
        columns = np.searchsorted(movable, self.columns[used])
        slopes = self.slopes[used]
        for _ in range(2):  # equilibrate, so that the units of the model do not matter
            slopes = slopes / _largest_by(rows, slopes, len(equations))[rows]
            slopes = slopes / _largest_by(columns, slopes, len(movable))[columns]
        try:
            part = np.abs(_null_space_part(rows, columns, slopes, len(equations), len(movable)))
        except (RuntimeError, np.linalg.LinAlgError):
            return NO_INDICES
        return movable[part > _PART_OF_IT * largest(part)] if largest(part) > _IN_NULL_SPACE else NO_INDICES

    def _restricted(self) -> tuple[Tape, Floats, Floats]:
        """The rows in the undetermined unknowns, after an empty objective, and their bounds."""
        moving = self.undetermined
        limited = np.isfinite(self.low) | np.isfinite(self.high)
        used = np.isin(self.columns, moving) & limited[self.rows] & (self.slopes != 0) & np.isfinite(self.slopes)
        kept, rows = np.unique(self.rows[used], return_inverse=True)
        terms = self.slopes[used] * self.point[self.columns[used]]
        constants = self.values[kept] - add_up(rows, terms, len(kept))
        constants[np.abs(constants) <= _CANCELLED * add_up(rows, np.abs(terms), len(kept))] = 0.0
        tape = Tape(len(moving), 1 + len(kept), 1, NO_INDICES, ())
        tape = tape.add(LINEAR, 1 + rows, [np.searchsorted(moving, self.columns[used])], self.slopes[used])
        return tape, np.append(-np.inf, self.low[kept] - constants), np.append(np.inf, self.high[kept] - constants)

    def least(self) -> Program:
        """The LP for the vertex at which the unknowns that have a sign are least, and next to that the rows' slack."""
        tape, low, high = self._restricted()
        lower, upper = self.lower[self.undetermined], self.upper[self.undetermined]
        costs = 1.0 * np.isfinite(lower) - np.isfinite(upper) * ~np.isfinite(lower)
        for terms in tape.terms:
            columns = terms.slots[:, 0]
            slack_signs = 1.0 * np.isfinite(low) - np.isfinite(high)
            costs *= _largest_by(columns, terms.weights, tape.variables)
            costs += _SECOND_PRIORITY * add_up(columns, slack_signs[terms.targets] * terms.weights, tape.variables)
        return _program(tape, costs, lower, upper, low, high)

    def nearest(self, target: Floats) -> Program:
        """The LP for the point with the least sum of distances from the target. The distances follow the point."""
        tape, low, high = self._restricted()
        moving = self.undetermined
        count = len(moving)
        above, below = tape.rows + np.arange(count), tape.rows + count + np.arange(count)
        tape = tape.grow(variables=count, rows=2 * count)
        for rows, sign in (above, -1.0), (below, 1.0):
            tape = tape.add(LINEAR, rows, [np.arange(count)], sign).add(LINEAR, rows, [count + np.arange(count)])
        return _program(
            tape,
            costs=np.repeat([0.0, 1.0], count),
            lower=np.append(self.lower[moving], np.zeros(count)),
            upper=np.append(self.upper[moving], np.full(count, np.inf)),
            low=np.concatenate([low, -target[moving], target[moving]]),
            high=np.append(high, np.full(2 * count, np.inf)),
        )

    def moved_to(self, levels: Floats) -> Floats:
        """The whole point, from a solution of one of those LPs."""
        point = self.point.copy()
        point[self.undetermined] = levels[: len(self.undetermined)]
        return point


def _program(tape: Tape, costs: Floats, lower: Floats, upper: Floats, low: Floats, high: Floats) -> Program:
    priced = np.flatnonzero(costs)
    function = Function(tape.add(LINEAR, np.zeros(len(priced), dtype=np.intp), [priced], costs[priced]))
    function.load(np.ones(1))
    return Program(function, lower, upper, low, high)
