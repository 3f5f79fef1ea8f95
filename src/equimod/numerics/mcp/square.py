"""Helpers for a square MCP that is stated as a `Program`: convert it, round a solution, and try the fast methods."""

from collections.abc import Iterator

import numpy as np

from equimod.numerics.arrays import Floats
from equimod.numerics.control import Control
from equimod.numerics.derivatives.function import Function
from equimod.numerics.mcp.adjustment import adjust
from equimod.numerics.mcp.interior import interior
from equimod.numerics.mcp.newton import newton
from equimod.numerics.mcp.polish import NEAR, polish
from equimod.numerics.mcp.problem import Mcp, derivatives
from equimod.numerics.optimisers.optimiser import Optimiser
from equimod.numerics.optimisers.redundant_rows import least_squares
from equimod.numerics.program import Program
from equimod.numerics.starts import defined_start
from equimod.numerics.verdict.judge import judge
from equimod.numerics.zeros import with_exact_zeros


def as_mcp(program: Program) -> Mcp:
    """The program as an `Mcp`. Row k + 1 must go with variable k, and the complementarity pairs must come first."""
    count = len(program.lower)
    pairs = program.pairs
    function = Function(program.function.tape.restrict(1 + np.arange(count), np.arange(count)))
    function.load(program.function.inputs)
    unpaired = np.full(count - len(pairs.rows), np.inf)
    lower = np.append(pairs.lower, -unpaired)
    upper = np.append(pairs.upper, unpaired)
    slopes, layout = derivatives(function)
    return Mcp(function.values, slopes, layout, lower, upper, floor=program.lower, ceiling=program.upper)


def with_zeros(program: Program, x: Floats, start: Floats, tolerance: float) -> Floats | None:
    """x with near-zero and near-bound levels made exact, if that turns it into a solution. Otherwise None."""
    verdict = judge(program, x, tolerance)
    cleared = with_exact_zeros(program, x, multipliers=None, verdict=verdict, start=start, tolerance=tolerance)
    return None if cleared is None else cleared.x


def _quick_points(mcp: Mcp, start: Floats, control: Control) -> Iterator[Floats]:
    yield newton(mcp, start, control)
    yield from interior(mcp, start, control)
    yield newton(mcp, start, control, scaled=False)
    yield adjust(mcp, start, control)


def near_solutions(program: Program, levels: Floats, control: Control) -> Iterator[Floats]:
    """Yield polished points with a scaled error of at most `NEAR`, by methods that need no Ipopt or restart."""
    mcp = as_mcp(program)
    start = defined_start(mcp.values, mcp.clip(levels), mcp.floor, mcp.ceiling)
    if start is None:
        return
    for point in _quick_points(mcp, start, control):
        yield from (found.x for found in polish(mcp, point, control) if found.error <= NEAR)
        if control.expired:
            return


def quick_solution(program: Program, levels: Floats, control: Control) -> Floats | None:
    """A verified solution from the fast methods, or None. The diagnosis uses it to test a fix before proposing it."""
    for x in near_solutions(program, levels, control):
        if judge(program, x, control.tolerance).solved:
            return x
        exact = with_zeros(program, x, program.clip(levels), control.tolerance)
        if exact is not None:
            return exact
    return None


def solve_as_equations(program: Program, start: Floats, optimiser: Optimiser, control: Control) -> Floats | None:
    """An approximate root of a program whose rows are all equations, at least one for each variable, or None.

    Many equilibria are written this way, with a dummy objective and often with redundant rows.
    """
    rows = len(program.row_lower) - 1
    variables = len(program.lower)
    has_inequalities = (program.row_lower[1:] != program.row_upper[1:]).any()
    if rows < variables or len(program.pairs.rows) or has_inequalities:
        return None
    if rows == variables:
        return next(near_solutions(program, start, control), None)
    control.begin("least squares")
    with_residuals = np.append(start, np.zeros(rows))
    return optimiser(least_squares(program), with_residuals, control, close=False).x[:variables]
