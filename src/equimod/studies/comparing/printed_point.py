"""Whether the rounded point that a listing prints is a solution of our model.

A model with several solutions may differ from a listing and still be right. Its conditions are an MCP in z,
with rows f(z): the model itself if it is square, and otherwise its KKT conditions, with the levels and
then the multipliers as z. Each printed figure confines one z or one f to the interval that rounds to it.
A solution is looked for within those boxes, and is checked like any other.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from equimod.formats.listings.report import LEVEL, MARGINAL, SolveReport
from equimod.instances.checking import Candidate, Checked, check_candidate, check_levels
from equimod.instances.instance import Instance
from equimod.numerics.arrays import Floats, Indices
from equimod.numerics.control import Control
from equimod.numerics.mcp.boxed import Attempt, Box, solution_in_box
from equimod.numerics.mcp.problem import STEEP
from equimod.numerics.nlp.kkt_system import kkt_pattern, kkt_system
from equimod.numerics.nlp.local_minimum import is_lower, polish_and_judge
from equimod.numerics.optimisers.optimiser import Optimum, Stop
from equimod.numerics.verdict.rows import TOLERANCE
from equimod.solving import external_ipopt
from equimod.solving.diagnosis.diagnosis import SolveError
from equimod.solving.portfolios.lp import linear_optimum
from equimod.solving.solution import Solution
from equimod.solving.solve import solve
from equimod.solving.starts import NoSharedVariable
from equimod.studies.comparing.differences import NOISE, Overlap, compare_solves, overlaps

_NAMED = 8
"""How many violated equations are listed."""
_ON_A_BOUND = 1e-9
"""A level or a row within this of a bound is on it. The tolerance is absolute, like a listing's decimals."""
_WITHIN_THE_EDGE = 0.99
"""The factor that shrinks a figure's rounding interval to exclude its endpoints."""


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

    def __init__(self, ours: Solution, z: Floats, f: Floats, *, vertex: bool) -> None:
        self._ours = ours
        self._z, self._f = z, f
        self._vertex = vertex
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
        box.narrow(at[used], centres[used], margins[used])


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


def _nearest_in_box(instance: Instance, ours: Solution, theirs: SolveReport, *, vertex: bool) -> Attempt:
    """The point that comes nearest to meeting our conditions, among those that round to their figures."""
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
    boxes = _Boxes(ours, z, system.values(z), vertex=vertex)
    for part in overlaps(ours.report, theirs):
        boxes.take_in(part)
    return solution_in_box(system, jacobian, z, boxes.levels, boxes.rows)


def _broken_conditions(instance: Instance, attempt: Attempt, tolerance: float) -> list[str]:
    """Lines that name the conditions which the listing's point violates by more than its rounding, worst first."""
    if attempt.gave_up and not attempt.misses_at_centre.any():
        return []
    compiled, selection = instance.compiled, instance.selection
    names = [compiled.row_name(row) for row in selection.rows]
    if not selection.square:
        names = [f"the optimality of {compiled.variables[k].name}" for k in selection.free] + names
    misses = attempt.misses_at_centre if attempt.misses_at_centre.any() else attempt.misses
    worst = [k for k in np.argsort(-misses, kind="stable") if misses[k] > tolerance]
    lines = [f"{names[k]} is off by {misses[k]:.3g}" for k in worst[:_NAMED]]
    if len(worst) > _NAMED:
        lines.append(f"and {len(worst) - _NAMED:,} more")
    return lines


def _in_box(ours: Solution, theirs: SolveReport, tolerance: float, *, vertex: bool = False) -> Solution | list[str]:
    """A solution that rounds to their figures, or else the violated conditions. An LP is retried at a vertex."""
    instance = ours.instance
    if len(instance.integers):
        instance = instance.with_integers_fixed(ours.candidate.x)
    attempt = _nearest_in_box(instance, ours, theirs, vertex=vertex)
    checked = _checked(instance, attempt.z, tolerance)

    acceptable = checked.verdict.solved
    if acceptable and vertex:
        acceptable = attempt.misses.max() <= _ON_A_BOUND and _is_vertex(instance, checked)
    if acceptable:
        candidate = replace(checked.candidate, gap=ours.candidate.gap)
        solution = Solution(ours.name, ours.instance, Checked(candidate, checked.verdict), iterations=0, seconds=0.0)
        if not compare_solves(solution.report, theirs).differences:
            return solution

    is_lp = not instance.selection.square and instance.is_linear
    if is_lp and not vertex:
        at_vertex = _in_box(ours, theirs, tolerance, vertex=True)
        if isinstance(at_vertex, Solution):
            return at_vertex
    return _broken_conditions(instance, attempt, tolerance)


def _with_their_integers(ours: Solution, theirs: SolveReport, tolerance: float) -> Solution:
    """The optimum with the integer variables fixed at the listing's levels if it is as good as ours, or else ours."""
    instance = ours.instance
    levels = ours.candidate.x.copy()
    for part in overlaps(ours.report, theirs):
        if part.kind == "VAR":
            places = ours.places["VAR", part.ours.name][part.rows]
            levels[places] = np.nan_to_num(part.values[:, LEVEL])
    levels[instance.integers] = np.round(levels[instance.integers])

    fixed = instance.with_integers_fixed(levels)
    start = fixed.start[instance.selection.free]
    answer = linear_optimum(fixed.program(), start, external_ipopt.optimiser(None), Control(tolerance=tolerance))
    our_minimum = ours.sign * (ours.objective or 0.0)
    if answer is None or is_lower(our_minimum, answer.objective):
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


def printed_solution(ours: Solution, theirs: SolveReport, **options: Any) -> Solution | list[str]:
    """A checked solution that rounds to every figure of `theirs`, or else the equations that their point breaks.

    A solve from their levels is tried first, and then the boxes around them.
    `ours` has just been found. The model is left at the solution that is returned, or else at ours.
    """
    options["start"] = theirs
    tolerance = options.get("tolerance", TOLERANCE)
    try:
        near = solve(ours.instance.compiled, **options)
    except (SolveError, NoSharedVariable):
        near = ours
    found: Solution | list[str] = near
    if compare_solves(near.report, theirs).differences:
        with np.errstate(all="ignore"):
            if len(near.instance.integers):
                near = _with_their_integers(near, theirs, tolerance)
            found = _in_box(near, theirs, tolerance) if _has_conditions(near) else []
    kept = found if isinstance(found, Solution) else ours
    kept.restore()
    return found
