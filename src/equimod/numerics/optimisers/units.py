"""Scale a program so that its numbers are near 1, for optimisers whose tolerances are absolute.

A unit is the scale factor of a variable or a row. Each derivative, constant and bound is evidence of them: the
Jacobian's entry (i, j) should be about `unit of row i / unit of variable j`. The units are fitted to all of these by
least squares in logarithms. Restating the model in other units changes the fit by the same factors, so the optimiser
sees the same numbers.

Curtis and Reid, J. Institute of Mathematics and its Applications 10, 1972.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from equimod.numerics.arrays import Floats, Indices, add_up
from equimod.numerics.derivatives.function import Function
from equimod.numerics.optimisers.optimiser import Answer, Optimum
from equimod.numerics.program import Program
from equimod.numerics.verdict.optimality import curvature_terms
from equimod.numerics.verdict.rows import terms_in

_HINT = 1e-2
"""The weight in the fit of a level or a bound, against 1 for a slope. Starts and bounds are often arbitrary."""
_PULL_TO_ONE = 1e-5
"""The ridge weight, which gives a unit of 1 where the data do not determine one."""
_NOISE = 1e-9
"""A constant below this share of its row's terms is rounding."""
_TINY = 1e-6
"""A level below this share of its unit is taken for zero."""
_ITERATIONS = 100
"""The most steps of conjugate gradients."""
_FITTED = 1e-9
"""Conjugate gradients stop once the squared residual has fallen to this share of its initial value."""
_ORDINARY = 1e-3, 1e5
"""The range of units within which the optimisers need no scaling."""
_FEW = 0.2
"""The share of the variables, or of the rows, that may be outside that range before scaling is needed."""
_EXPONENTS = -400, 400
"""The least and the greatest power of 2 that a unit may be."""


@dataclass(frozen=True)
class Units:
    """Scale factors for the variables and rows. They are powers of 2, so that scaling adds no rounding error."""

    variables: Floats
    rows: Floats
    """The units of the rows, with the objective's at index 0."""

    @property
    def multipliers(self) -> Floats:
        """The unit of each row's multiplier."""
        return float(self.rows[0]) / self.rows

    @property
    def are_ordinary(self) -> bool:
        """Whether the variables, the objective and the constraints are all well enough scaled already."""
        low, high = _ORDINARY
        groups = self.variables, self.rows[:1], self.rows[1:]
        return all(((units < low) | (units > high)).sum() <= _FEW * len(units) for units in groups)

    def applied_to(self, program: Program) -> Program:
        """The program in the variables `x / self.variables`, with each row divided by its unit."""
        function = Function(program.function.tape.rescale(self.variables, self.rows))
        function.load(program.function.inputs)
        pairs = program.pairs
        paired = self.variables[pairs.variables]
        return Program(
            function,
            lower=program.lower / self.variables,
            upper=program.upper / self.variables,
            row_lower=program.row_lower / self.rows,
            row_upper=program.row_upper / self.rows,
            pairs=replace(pairs, lower=pairs.lower / paired, upper=pairs.upper / paired),
        )

    def undone(self, scaled: Program, function: Function) -> Program:
        """The inverse of `applied_to`, for a program without pairs. `function` is the unscaled one."""
        return Program(
            function,
            lower=scaled.lower * self.variables,
            upper=scaled.upper * self.variables,
            row_lower=scaled.row_lower * self.rows,
            row_upper=scaled.row_upper * self.rows,
        )

    def restored(self, found: Optimum | Answer) -> Optimum:
        """An optimum of the scaled program, in the original's units."""
        return Optimum(found.x * self.variables, found.multipliers * self.multipliers, found.stop)


class _Observations:
    """Numbers that should each be `unit of a row / (unit of a first variable * unit of a second)`.

    In logarithms each is one equation of a linear system A u = b. The unknowns u are the logarithms
    of the variables' units, then those of the rows', and last a zero that stands for any absent
    factor.
    """

    def __init__(self, variables: int, rows: int) -> None:
        self._variables = variables
        self._absent = variables + rows
        self._logarithms: list[Floats] = []
        self._weights: list[Floats] = []
        self._places: list[Indices] = []

    def add(
        self,
        numbers: Floats,
        *,
        rows: Indices | int | None = None,
        first: Indices | None = None,
        second: Indices | None = None,
        weight: float = 1.0,
    ) -> None:
        """Add an observation for each number. Zeros and non-finite numbers are skipped."""
        logarithms = np.log2(np.abs(numbers))
        known = np.isfinite(logarithms)
        row_places = None if rows is None else rows + self._variables
        places = []
        for factor in row_places, first, second:
            place = self._absent if factor is None else factor
            places.append(np.broadcast_to(place, len(numbers))[known])
        self._logarithms.append(logarithms[known])
        self._weights.append(np.full(known.sum(), weight))
        self._places.append(np.array(places))

    def fit(self) -> Floats:
        """The weighted least-squares u, from the normal equations (A'WA + pull I) u = A'W b."""
        logarithms = np.concatenate(self._logarithms)
        weights = np.concatenate(self._weights)
        row, first, second = np.concatenate(self._places, axis=1)
        unknowns = self._absent + 1

        def transposed_times(values: Floats, sign: float = -1.0) -> Floats:
            """A' times the values. `sign` is that of the variables' entries in A."""
            by_variable = add_up(first, values, unknowns) + add_up(second, values, unknowns)
            total = add_up(row, values, unknowns) + sign * by_variable
            total[self._absent] = 0.0
            return total

        def normal_times(u: Floats) -> Floats:
            return transposed_times(weights * (u[row] - u[first] - u[second])) + _PULL_TO_ONE * u

        diagonal = transposed_times(weights, sign=1.0) + _PULL_TO_ONE
        return _conjugate_gradients(normal_times, transposed_times(weights * logarithms), diagonal)[:-1]


def _conjugate_gradients(times: Callable[[Floats], Floats], right: Floats, diagonal: Floats) -> Floats:
    """The u with `times(u) = right`, for a positive definite matrix that is preconditioned by its diagonal."""
    solution = np.zeros(len(right))
    residual = right
    direction = residual / diagonal
    norm = first_norm = residual @ direction
    for _ in range(_ITERATIONS):
        if norm <= _FITTED * first_norm:
            break
        image = times(direction)
        length = norm / (direction @ image)
        solution += length * direction
        residual = residual - length * image
        preconditioned = residual / diagonal
        previous_norm = norm
        norm = residual @ preconditioned
        direction = preconditioned + norm / previous_norm * direction
    return solution


def _power_of_two(sizes: Floats) -> Floats:
    exponents = np.clip(np.round(np.log2(sizes)), *_EXPONENTS)
    return np.asarray(2.0**exponents, dtype=np.float64)


def _right_sides(program: Program, x: Floats, rows: Indices, terms: Floats) -> Iterator[Floats]:
    """For the rows' lower bounds and then their upper ones: the right sides, once the rows are made linear at x.

    `terms` are the slopes times their levels, each in one of `rows`. A side that is only rounding
    is zero.
    """
    count = program.function.tape.rows
    constants = program.function.values(x) - add_up(rows, terms, count)
    noise = _NOISE * add_up(rows, np.abs(terms), count)
    lower = program.row_lower.copy()
    lower[program.pairs.rows] = 0.0
    upper = np.where(program.row_upper > lower, program.row_upper, np.inf)  # an equation counts once
    for bound in lower, upper:
        right = bound - constants
        yield np.where(np.abs(right) > noise, right, 0.0)


def units_from_data(program: Program, x: Floats) -> Units:
    """Fit units to the derivatives, constants and bounds at x, which may be far from a solution."""
    function = program.function
    every_row = np.arange(function.tape.rows)
    observations = _Observations(len(x), len(every_row))

    if function.tape.intermediates:
        rows, columns = function.jacobian_pattern
        slopes = function.jacobian(x)
    else:
        rows, columns = function.slope_pattern
        slopes = function.slopes(x)
    observations.add(slopes, rows=rows, first=columns)
    if program.has_objective:
        only_the_objective = (every_row == 0).astype(float)
        first, second = function.hessian_pattern
        observations.add(function.hessian(x, only_the_objective), rows=0, first=first, second=second)
    for right in _right_sides(program, x, rows, terms=np.nan_to_num(slopes * x[columns])):
        observations.add(right, rows=every_row)
    for levels in x, program.lower, program.upper:
        observations.add(1 / levels, first=np.arange(len(x)), weight=_HINT)

    units = _power_of_two(2.0 ** observations.fit())
    return Units(variables=units[: len(x)], rows=units[len(x) :])


def units_from_levels(program: Program, x: Floats) -> Units:
    """Units for an x near a solution: each variable's is its level, or the fitted unit if the level is negligible."""
    from_data = units_from_data(program, x)
    levels = np.abs(x)
    variables = np.where(levels > _TINY * from_data.variables, levels, from_data.variables)
    rows = terms_in(program.function, x, variables)
    # The objective's slopes vanish at a free optimum, so its curvature counts too.
    rows[0] += curvature_terms(program, x, np.zeros(len(rows))) @ variables
    rows = np.where(rows > 0, rows, from_data.rows)
    return Units(_power_of_two(variables), _power_of_two(rows))
