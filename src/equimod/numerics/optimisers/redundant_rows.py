"""Handle redundant equations, such as the last market under Walras' law.

Artificial variables, added to every equation, make the system square. If the surplus rows are implied by the others,
these variables are zero at a solution.
"""

from dataclasses import replace

import numpy as np

from equimod.numerics.arrays import Floats, Indices
from equimod.numerics.control import Control
from equimod.numerics.derivatives.function import Function
from equimod.numerics.derivatives.shapes import LINEAR, VARIABLE
from equimod.numerics.optimisers.optimiser import Optimiser, Optimum
from equimod.numerics.program import Program

MOST_SURPLUS_ROWS = 5
"""The most surplus equations for which variables are added."""
_WEIGHT = 1e4
"""The weight of a squared residual. It makes the optimiser's tolerance on the gradient a tighter one on the rows."""


def widened(function: Function, rows: Indices, count: int) -> Function:
    """The function with `count` more variables, each added to all of `rows`.

    Their coefficients are arbitrary, so that their columns are independent of each other and of the
    model's.
    """
    random = np.random.default_rng(0)
    tape = function.tape.grow(variables=count)
    for extra in range(function.tape.variables, tape.variables):
        tape = tape.add(LINEAR, rows, [extra], random.uniform(0.5, 1.5, len(rows)))
    wider = Function(tape)
    wider.load(function.inputs)
    return wider


def _with_free_variables(program: Program, function: Function, count: int) -> Program:
    """The program for a function that has `count` more variables."""
    infinite = np.full(count, np.inf)
    lower = np.append(program.lower, -infinite)
    upper = np.append(program.upper, infinite)
    return replace(program, function=function, lower=lower, upper=upper)


def allowing_surplus_equations(optimiser: Optimiser) -> Optimiser:
    """Wrap an optimiser to add the artificial variables, since Ipopt refuses more equations than variables."""

    def optimise(program: Program, x: Floats, control: Control, close: bool) -> Optimum:
        equations = np.flatnonzero(program.row_lower == program.row_upper)
        unfixed = int((program.lower < program.upper).sum())
        count = len(equations) - unfixed
        if not 0 < count <= MOST_SURPLUS_ROWS:
            return optimiser(program, x, control, close)
        wider = _with_free_variables(program, widened(program.function, equations, count), count)
        found = optimiser(wider, np.append(x, np.zeros(count)), control, close)
        return replace(found, x=found.x[: len(x)])

    return optimise


def leaving_out_free_rows(optimiser: Optimiser) -> Optimiser:
    """Wrap an optimiser, so that it never sees a row without limits, whose value may be huge."""

    def optimise(program: Program, x: Floats, control: Control, close: bool) -> Optimum:
        is_limited = np.isfinite(program.row_lower) | np.isfinite(program.row_upper)
        if is_limited[1:].all() or len(program.pairs.rows):
            return optimiser(program, x, control, close)
        rows = np.union1d([0], np.flatnonzero(is_limited))
        function = Function(program.function.tape.restrict(rows, np.arange(len(x))))
        function.load(program.function.inputs)
        fewer = replace(
            program, function=function, row_lower=program.row_lower[rows], row_upper=program.row_upper[rows]
        )
        found = optimiser(fewer, x, control, close)
        multipliers = np.zeros(len(is_limited))
        multipliers[rows] = found.multipliers
        return replace(found, multipliers=multipliers)

    return optimise


def least_squares(program: Program) -> Program:
    """The program that minimises the sum of squared residuals, each a new variable. It allows any number of rows."""
    rows = np.arange(1, len(program.row_lower))
    variables = np.arange(len(program.lower))
    residuals = len(variables) + np.arange(len(rows))
    tape = program.function.tape.restrict(rows, variables).with_empty_first_row()
    tape = tape.grow(variables=len(rows))
    tape = tape.add(LINEAR, rows, [residuals], -1.0)
    tape = tape.add(("square", VARIABLE), np.zeros_like(rows), [residuals], _WEIGHT)
    function = Function(tape)
    function.load(program.function.inputs)
    return _with_free_variables(program, function, len(rows))
