"""Whether the rounded point that a listing prints is a solution of our model.

A model with several solutions may differ from a listing and still be right. Its conditions are an MCP in z,
with rows f(z): the model itself if it is square, and otherwise its KKT conditions, with the levels and
then the multipliers as z. Each printed figure confines one z or one f to the interval that rounds to it.
A solution is looked for within those boxes, and is checked like any other. GAMS's solvers are not exact on a nonlinear
model, so failing that, a point is looked for that misses each row by no more than they may.
"""

import contextlib
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from equimod.formats.listings.report import LEVEL, LOWER, MARGINAL, UPPER, SolveReport
from equimod.instances.checking import Candidate, Checked, check_candidate, check_levels
from equimod.instances.instance import Instance
from equimod.numerics.arrays import Floats, Indices, largest
from equimod.numerics.control import OPTCR, Control
from equimod.numerics.mcp.boxed import Attempt, Box, solution_in_box
from equimod.numerics.mcp.problem import STEEP
from equimod.numerics.nlp.kkt_system import kkt_pattern, kkt_system
from equimod.numerics.nlp.local_minimum import polish_and_judge
from equimod.numerics.optimisers.optimiser import Optimum, Stop
from equimod.numerics.sizes import LARGE
from equimod.numerics.verdict.rows import TOLERANCE
from equimod.numerics.waiting import OutOfTime
from equimod.solving import external_ipopt
from equimod.solving.attempts import solutions
from equimod.solving.diagnosis.diagnosis import SolveError
from equimod.solving.portfolios.lp import linear_optimum
from equimod.solving.solution import Solution
from equimod.solving.solve import solve
from equimod.solving.starts import NoSharedVariable
from equimod.studies.comparing.differences import (
    NOISE,
    ROUNDING_OF_MPSGE,
    Overlap,
    Tier,
    compare_solves,
    is_linear,
    overlaps,
)
from equimod.studies.comparing.parts import Cause
from equimod.studies.comparing.proof import printed_levels

_INTEGER_SOLUTION = 8
_OLD_OPTCR = 0.1
"""The gap that GAMS allowed by default before version 32. A listing with model status 8 may have one as large."""
_FEASIBILITY = 1e-6
"""The default tolerance of PATH, and of most solvers for a row or a reduced cost."""
_ROUGHEST = 2e-5
_ROUGHEST_SHARE = 1e-4
"""An NLP solver may leave up to the first in a row or a reduced cost, but no more than the second of its size."""
_SAME_SOLUTION = 1e-3
"""Figures that are within this share of each other, or of 1, belong to one solution."""
_ROWS = 5
"""How many rows' misses a fixed variable's marginal may collect."""
_WELL_WITHIN = 0.9
_SECONDS_IN_THE_BOX = 90
_AT_A_FLOOR = (
    "The listing has a price of zero, which MPSGE takes to be 1e-6. GAMS can then end at a point that is no "
    "equilibrium, and none was found with these figures. Put a small lower bound on that price, and run GAMS again."
)
_ON_A_BOUND = 1e-9
"""A level or a row within this of a bound is on it. The tolerance is absolute, like a listing's decimals."""
_WITHIN_THE_EDGE = 0.99
"""The factor that shrinks a figure's rounding interval to exclude its endpoints."""


class Found(NamedTuple):
    solution: Solution
    cause: Cause
    remark: str


def _sparse(slopes: Callable[[Floats], Floats], pattern: tuple[Indices, Indices]) -> Callable[[Floats], Any]:
    """The Jacobian as a function of z that gives a sparse array, with finite entries."""
    from scipy.sparse import csr_array

    def jacobian(z: Floats) -> Any:
        entries = np.nan_to_num(slopes(z), posinf=STEEP, neginf=-STEEP)
        return csr_array((entries, pattern), (len(z), len(z)))

    return jacobian


class _Boxes:
    """The intervals for z and for f. Each printed level or marginal is one of those, up to a sign and a constant.

    The intervals of two figures that differ in the last digit share an endpoint, so endpoints are excluded, unless our
    own value is at one. With `vertex`, for an LP, they are included, and a row whose interval holds zero must bind
    exactly.
    """

    def __init__(self, ours: Solution, z: Floats, f: Floats, *, vertex: bool, share: float) -> None:
        self._ours = ours
        self._z, self._f = z, f
        self._vertex = vertex
        self._share = share
        self.levels = Box.whole(len(z))
        self.rows = Box.whole(len(z))

        # The place in z of each variable, and in f of each row, or -1 if it takes no part.
        instance = ours.instance
        selection = instance.selection
        first_row = 0 if selection.square else len(selection.free)
        self._variable_at = np.full(len(instance.start), -1)
        self._variable_at[selection.free] = np.arange(len(selection.free))
        self._row_at = np.full(len(instance.row_lower), -1)
        self._row_at[selection.rows] = first_row + np.arange(len(selection.rows))

    def take_in(self, part: Overlap) -> None:
        """Narrow the boxes to the figures of one variable or equation."""
        ours = self._ours
        places = ours.places[part.kind, part.ours.name][part.rows]
        if part.kind == "VAR":
            at = self._variable_at[places]
            self._narrow(self.levels, part, LEVEL, at, sign=1.0)
            self._narrow(self.rows, part, MARGINAL, at, sign=ours.sign)
        else:
            at = self._row_at[places]
            written = ours.written_signs[places]
            dual = 1.0 if ours.instance.selection.square else ours.sign * written
            self._narrow(self.rows, part, LEVEL, at, sign=written)
            self._narrow(self.levels, part, MARGINAL, at, sign=dual)

    def _narrow(self, box: Box, part: Overlap, column: int, at: Indices, sign: Floats | float) -> None:
        """Centre each interval on our own value, moved by as much as their figure differs from ours."""
        selection = self._ours.instance.selection
        present = (self._f if box is self.rows else self._z)[at]
        difference = part.values[:, column] - part.ours.values[part.rows, column]
        centres = present + sign * difference
        rounding = part.margins[:, column]
        used = (at >= 0) & np.isfinite(centres + rounding)
        if selection.square and column == MARGINAL:
            used &= at < len(selection.live)  # only a pair's marginals stand for anything

        margins = with_edge = rounding + NOISE / 2
        if not self._vertex:
            without_edge = np.maximum(_WITHIN_THE_EDGE * rounding, NOISE / 2)
            distance = np.abs(centres - present)
            ours_at_the_edge = (without_edge < distance) & (distance <= with_edge)
            margins = np.where(ours_at_the_edge, with_edge, without_edge)
        elif box is self.rows:
            binds = np.abs(centres) <= with_edge
            centres = np.where(binds, 0.0, centres)
            margins = np.where(binds, 0.0, with_edge)
        box.narrow(at[used], centres[used], (margins + self._share * np.abs(part.values[:, column]))[used])


def _is_vertex(instance: Instance, point: Checked) -> bool:
    """Whether at least as many rows bind as there are variables between their bounds."""
    x = point.candidate.x
    inside = np.minimum(x - instance.lower, instance.upper - x) > _ON_A_BOUND
    return bool(inside.sum() <= point.verdict.rows.binding.sum())


def _checked(instance: Instance, z: Floats, tolerance: float) -> Checked:
    """Check z as a solution. It holds the free variables' levels, then the multipliers if there is an objective."""
    x, y = np.split(z, [len(instance.selection.free)])
    if instance.selection.square:
        checked = check_levels(instance, instance.expand(x), tolerance)
        return Checked(Candidate(checked.candidate.x, "listing"), checked.verdict)
    optimum = Optimum(x, np.append(0.0, y), Stop.CONVERGED)
    answer = polish_and_judge(instance.program(), optimum, x, Control(tolerance=tolerance), polishing=False)
    candidate = Candidate(instance.expand(answer.x), "listing", answer=answer, keeps_multipliers=True)
    return check_candidate(instance, candidate, tolerance)


def _slack(instance: Instance, f: Floats, jacobian: Any, z: Floats) -> Floats:
    """By how much GAMS's solver may miss each of the conditions."""
    sizes = abs(jacobian) @ np.abs(z) + np.abs(f - jacobian @ z)
    roughest = _FEASIBILITY if instance.selection.square else _ROUGHEST
    slack: Floats = np.clip(_ROUGHEST_SHARE * sizes, _FEASIBILITY, roughest) + ROUNDING_OF_MPSGE * sizes
    return np.nan_to_num(slack)


def _nearest_in_box(
    instance: Instance, ours: Solution, theirs: SolveReport, *, vertex: bool = False, rough: bool = False
) -> tuple[Attempt, Floats]:
    """The point that comes nearest to meeting our conditions, among those that round to their figures.

    With it comes what each condition may miss by, which is nothing unless the point is `rough`.
    """
    selection = instance.selection
    z = ours.candidate.x[selection.free]
    if selection.square:
        system = instance.mcp()
        jacobian = _sparse(selection.system.jacobian, selection.system.jacobian_pattern)
    else:
        program = instance.program()
        system = kkt_system(program, z)
        jacobian = _sparse(system.slopes, kkt_pattern(program))
        z = np.append(z, ours.multipliers[selection.rows])
    f = system.values(z).copy()
    boxes = _Boxes(ours, z, f, vertex=vertex, share=ROUNDING_OF_MPSGE * rough)
    for part in overlaps(ours.report, theirs):
        boxes.take_in(part)
    slack = _slack(instance, f, jacobian(z), z) if rough else np.zeros(len(z))
    return solution_in_box(system, jacobian, z, boxes.levels, boxes.rows, _WITHIN_THE_EDGE * slack), slack


def _solved_in_box(instance: Instance, ours: Solution, theirs: SolveReport, tolerance: float) -> Iterator[Checked]:
    """For an optimisation too large for the linear programs: solve again, with the levels that stray held."""
    printed, rounding = printed_levels(ours, theirs)
    x = ours.candidate.x
    held = np.zeros(len(x), dtype=bool)
    control = Control(time.monotonic() + _SECONDS_IN_THE_BOX, tolerance=tolerance)
    with contextlib.suppress(OutOfTime):
        while (strays := (np.abs(x - printed) > rounding + NOISE) & ~held).any() and not control.expired:
            held |= strays
            boxed = instance.starting_at(instance.clip(np.where(held, printed, x)))
            width = np.where(held, _WELL_WITHIN * rounding, np.inf)
            boxed.lower, boxed.upper = instance.clip(printed - width), instance.clip(printed + width)
            found = next(solutions(boxed, "auto", external_ipopt.optimiser(None), control, failures=[]), None)
            if found is None:
                return
            x = found.candidate.x
            z = np.append(x[instance.selection.free], ours.multipliers[instance.selection.rows])
            yield _checked(instance, z, tolerance)


def _points(ours: Solution, theirs: SolveReport, tolerance: float) -> Iterator[tuple[Checked, float]]:
    """Solutions near their figures, each with how far it misses our conditions: 0 if it passes our own check."""
    instance = ours.instance
    if len(instance.integers):
        instance = instance.with_integers_fixed(ours.candidate.x)
    is_lp = not instance.selection.square and instance.is_linear
    is_large = not instance.selection.square and len(instance.start) > LARGE
    if is_large:
        yield from ((each, 0.0) for each in _solved_in_box(instance, ours, theirs, tolerance) if each.verdict.solved)
    attempt, _ = _nearest_in_box(instance, ours, theirs)
    checked = _checked(instance, attempt.z, tolerance)
    if checked.verdict.solved:
        yield checked, 0.0
    if attempt.gave_up or (not is_lp and checked.verdict.solved and attempt.misses.max() <= tolerance):
        return
    attempt, slack = _nearest_in_box(instance, ours, theirs, vertex=is_lp, rough=not is_lp)
    checked = _checked(instance, attempt.z, tolerance)
    if not is_lp and (attempt.misses <= slack).all():
        yield checked, float(attempt.misses.max())
    elif checked.verdict.solved and attempt.misses.max() <= _ON_A_BOUND and _is_vertex(instance, checked):
        yield checked, 0.0


def _with_their_integers(ours: Solution, theirs: SolveReport, tolerance: float, optcr: float) -> Solution:
    """The optimum with the integer variables at the listing's levels if it is within the gap, or else ours."""
    instance = ours.instance
    levels = printed_levels(ours, theirs).x
    levels[instance.integers] = np.round(levels[instance.integers])

    fixed = instance.with_integers_fixed(levels)
    start = fixed.start[instance.selection.free]
    answer = linear_optimum(fixed.program(), start, external_ipopt.optimiser(None), Control(tolerance=tolerance))
    least = ours.sign * (ours.objective or 0.0)
    gap = max(optcr, _OLD_OPTCR if theirs.model_status == _INTEGER_SOLUTION else tolerance)
    if answer is None or answer.objective - least > gap * max(abs(least), abs(answer.objective)) + tolerance:
        return ours
    candidate = Candidate(
        instance.expand(answer.x), "listing", answer=answer, keeps_multipliers=True, gap=ours.candidate.gap
    )
    checked = check_candidate(instance, candidate, tolerance)
    if not checked.verdict.solved:
        return ours
    return Solution(ours.name, instance, checked, iterations=0, seconds=0.0)


def _has_conditions(solution: Solution) -> bool:
    """Whether the listing's figures are the z and f of an MCP. Those of an MPEC are not."""
    selection = solution.instance.selection
    is_program = solution.objective is not None and not len(selection.live)
    is_derived = solution.instance.compiled.formulation.reported is not None  # its listing lacks the multipliers
    return (selection.square or is_program) and not is_derived and len(selection.free) > 0


def _is_restated(ours: Solution, theirs: SolveReport) -> bool:
    """Whether the problem has other rows at their levels, as MPSGE's has where a price is zero."""
    compiled = ours.instance.compiled
    levels = dict(zip(compiled.variable_names, printed_levels(ours, theirs).x.tolist()))
    return any(hooks.restate(levels) for hooks in compiled.formulation.hooks)


def _found(ours: Solution, near: Solution, solution: Solution, miss: float) -> Found:
    """A rough point belongs to our own solution if a solve from there leads back to it."""
    differences = compare_solves(solution.report, ours.report).differences
    is_ours = all(each.size <= _SAME_SOLUTION * max(abs(each.ours), 1.0) for each in differences)
    if miss and not is_ours:
        is_ours = not compare_solves(near.report, ours.report).differences
    if is_ours and not is_linear(ours.report):
        misses = f"meets this model's conditions to {max(miss, solution.residual):.2g}"
        return Found(solution, Cause.TOLERANCE, f"A point with the listing's figures {misses}.")
    return Found(solution, Cause.OTHER_SOLUTION, "The listing's point is another solution of this model.")


def _gives_their_figures(solution: Solution, theirs: SolveReport, miss: float) -> bool:
    """The marginal of a fixed variable is no condition, and collects the misses of all the rows that it is in."""
    differences = compare_solves(solution.report, theirs, slack=miss).differences
    if not (miss and differences):
        return not differences
    blocks = solution.variables.blocks
    fixed = {
        (f"VAR {block.name}", block.labels[k])
        for block in blocks
        for k in np.flatnonzero(block.values[:, LOWER] == block.values[:, UPPER])
    }
    return all(
        each.tier is Tier.MARGINAL and (each.symbol, each.labels) in fixed and each.size <= each.margin + _ROWS * miss
        for each in differences
    )


def _search(problem: Any, ours: Solution, theirs: SolveReport, options: dict[str, Any], floor: float) -> Found | None:
    """A `floor` under the prices puts a value on what is left over, which the numeraire's market then misses."""
    tolerance = options.get("tolerance", TOLERANCE)
    options["start"] = theirs
    try:
        near = solve(problem, **options)
    except (SolveError, NoSharedVariable):
        near = ours
    if len(near.instance.integers) and compare_solves(near.report, theirs).differences:
        near = _with_their_integers(near, theirs, tolerance, options.get("optcr", OPTCR))
    by_the_floor = floor * largest(near.row_values)
    if _gives_their_figures(near, theirs, by_the_floor):
        return _found(ours, near, near, 0.0)
    for checked, miss in _points(near, theirs, tolerance) if _has_conditions(near) else ():
        candidate = replace(checked.candidate, gap=near.candidate.gap)
        solution = Solution(ours.name, near.instance, Checked(candidate, checked.verdict), iterations=0, seconds=0.0)
        if _gives_their_figures(solution, theirs, max(miss, by_the_floor)):
            return _found(ours, near, solution, miss)
    return None


def printed_solution(problem: Any, ours: Solution, theirs: SolveReport, **options: Any) -> Found | None:
    """A solution that rounds to every figure of `theirs`. A solve from their levels is tried first, and then the boxes.

    `ours` has just been found. The model is left at the solution that is returned, or else at ours.
    """
    with np.errstate(all="ignore"):
        is_restated = _is_restated(ours, theirs)
        found = _search(problem if is_restated else ours.instance.compiled, ours, theirs, options, NOISE * is_restated)
    if found and is_restated:
        found = found._replace(remark=f"{found.remark} It takes a price of zero to be 1e-6, as MPSGE does.")
    elif is_restated:
        found = Found(ours, Cause.UNKNOWN, _AT_A_FLOOR)
    (found.solution if found else ours).restore()
    return found
