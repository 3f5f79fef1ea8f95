"""What is known of why a solve failed. A finding says only what was shown, and its advice has been tried.

Each function gives its findings as `Note`s, and an empty list if it has none.
"""

import math
import time
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from equimod.compiler import nodes
from equimod.compiler.evaluate import Evaluator
from equimod.errors import some
from equimod.instances.checking import Candidate, Checked, check_levels
from equimod.instances.instance import Instance
from equimod.notes import Note
from equimod.numerics.arrays import Floats, Indices, Mask, largest
from equimod.numerics.certificates import Conflict, Ray
from equimod.numerics.control import Control
from equimod.numerics.mcp.singularity import dependent_rows, structural_singularity
from equimod.numerics.mcp.square import quick_solution
from equimod.numerics.optimisers.ipopt import ipopt
from equimod.numerics.optimisers.optimiser import Stop
from equimod.numerics.verdict.judge import Outcome
from equimod.numerics.verdict.rows import measure_rows
from equimod.solving import requirements
from equimod.solving.diagnosis import signs
from equimod.solving.hooks import hooks_of
from equimod.solving.portfolios import optimisation

_SECONDS = 5.0
"""The most that is spent on trying advice."""
_MOST_UNDEFINED_ROWS = 3
"""How many undefined rows are explained."""
_LONG_EXPRESSION = 60
"""An expression of this many nodes is not written out."""
_OFF_THE_BOUND = 1e-6
"""The lower bound that is tried in place of 0."""
_MOST_AT_ZERO = 50
"""How many of the variables that end on that bound are tried at 0."""
_AT_A_BOUND = 1e-6
"""A level is at a bound if it is this near, as a share of the level or of 1."""
_GROWN = 1e2
"""A level that is this many times its start, or times 1, may be running away."""
_SMALL_PART = 1e-6
"""A variable with less than this share of a ray's largest step is not named."""


def _variables(instance: Instance, places: Indices) -> str:
    return some(instance.compiled.variables[k].name for k in places)


def _rows(instance: Instance, places: Indices) -> str:
    return some(instance.compiled.row_name(k) for k in places)


def _leading_variables(instance: Instance, sizes: Floats) -> str:
    """The free variables whose `sizes` are not negligible beside the largest."""
    return _variables(instance, instance.selection.free[sizes > _SMALL_PART * largest(sizes)])


def _innermost_undefined(node: Any, evaluate: Evaluator) -> Any:
    """The innermost part of an undefined expression that is itself undefined."""
    while bad := [part for part in nodes.operands(node) if math.isnan(evaluate(part))]:
        node = bad[0]
    return node


class _UndefinedPart(NamedTuple):
    description: str
    """What is undefined, and for which values."""
    has_free_variable: bool


def _undefined_part(instance: Instance, row: int, x: Floats) -> _UndefinedPart:
    evaluate = instance.evaluator(x)
    side = next((side for side in instance.compiled.sides[row] if not math.isfinite(evaluate(side))), None)
    part = _innermost_undefined(side, evaluate)
    inside = list(nodes.bottom_up(part))
    named = [node for node in inside if nodes.KINDS[type(node)] in (nodes.VARIABLE, nodes.PARAMETER)]

    text = str(part) if len(inside) < _LONG_EXPRESSION else f"a long {part.getname()}"
    description = f"{text} is undefined"
    if values := some(f"{node.name} = {evaluate(node):g}" for node in named):
        description += f" for {values}"
    has_free_variable = any(nodes.KINDS[type(node)] == nodes.VARIABLE and not node.fixed for node in named)
    return _UndefinedPart(description, has_free_variable)


def _undefined_rows(checked: Checked) -> list[int]:
    rows: list[int] = np.flatnonzero(np.isinf(checked.verdict.rows.gaps)).tolist()
    return rows


def undefined(instance: Instance, checked: Checked, where: str) -> list[Note]:
    """The first few rows that cannot be evaluated at a point. `where` names that point, as in "at the start"."""
    found = []
    for row in _undefined_rows(checked)[:_MOST_UNDEFINED_ROWS]:
        part = _undefined_part(instance, row, checked.candidate.x)
        if part.has_free_variable:
            advice = "Give levels and bounds that keep it defined."
        else:
            advice = "Correct the data or the fixed levels."
        found.append(
            Note(
                "undefined",
                f"{instance.compiled.row_name(row)} cannot be evaluated {where}: {part.description}. {advice}",
            )
        )
    return found


def _solution_off_the_bounds(instance: Instance, control: Control) -> tuple[Floats, Indices] | None:
    """If some row is undefined at lower bounds of 0, a solution with those raised a little.

    It comes with the places, among the free variables, of those that end on a raised bound.
    """
    program = instance.program()
    start = instance.start[instance.selection.free]
    from_zero = (program.lower == 0) & (program.upper > _OFF_THE_BOUND)
    at_zero = check_levels(instance, instance.expand(np.where(from_zero, 0.0, start)), control.tolerance)
    if not from_zero.any() or at_zero.verdict.outcome is not Outcome.UNDEFINED:
        return None
    raised = program.with_bounds(np.where(from_zero, _OFF_THE_BOUND, program.lower), program.upper)
    levels = quick_solution(raised, start, control)
    if levels is None or requirements.unmet(instance, instance.expand(levels), control.tolerance):
        return None
    return levels, np.flatnonzero(from_zero & (levels == _OFF_THE_BOUND))


def _undefined_at_a_bound(instance: Instance, control: Control) -> list[Note]:
    """The solution may lie on a bound at which a row is undefined, as the zero price of a free good does in 1/p."""
    solution = _solution_off_the_bounds(instance, control)
    if solution is None:
        return []
    levels, on_the_bound = solution
    compiled = instance.compiled
    for k in instance.selection.free[on_the_bound[:_MOST_AT_ZERO]].tolist():
        x = instance.expand(levels)
        x[k] = 0.0
        if rows := _undefined_rows(check_levels(instance, x, control.tolerance)):
            part = _undefined_part(instance, rows[0], x)
            return [
                Note(
                    "undefined_at_bound",
                    f"{compiled.variables[k].name} falls to 0, where {compiled.row_name(rows[0])} cannot be evaluated: "
                    f"{part.description}. With lower bounds of {_OFF_THE_BOUND:g} in place of 0, the problem solves.",
                )
            ]
    return []


def from_hooks(instance: Instance, control: Control | None) -> list[Note]:
    return [finding for hooks in hooks_of(instance) for finding in hooks.findings(instance, control)]


def singular(instance: Instance, x: Floats) -> list[Note]:
    """Rows that cannot determine their variables: by the Jacobian's pattern alone, or else by its numbers."""
    selection = instance.selection
    mcp = instance.mcp()
    structural = structural_singularity(mcp, selection.system)
    found = structural or dependent_rows(mcp, x[selection.free], instance.start[selection.free])
    if found is None:
        return []
    rows = _rows(instance, selection.rows[found.rows])
    variables = _variables(instance, selection.free[found.variables])
    if structural:
        return [
            Note(
                "structurally_singular",
                f"The system is structurally singular: the rows {rows} share too few variables, and the variables "
                f"{variables} are in too few rows. Look for a wrong index, a missing term or a wrong pair.",
            )
        ]
    return [
        Note(
            "singular",
            f"The Jacobian is singular, and not at one point only: the rows {rows} repeat or contradict each other, "
            f"and leave {variables} undetermined.",
        )
    ]


def _wrong_sign(instance: Instance, control: Control) -> list[Note]:
    """Each change of sign with which the problem solves. One of a whole equation stands for those of its terms.

    Where several would do, as for a multiplier's term and its constraint, the numbers cannot tell which is meant.
    """
    compiled = instance.compiled
    changes = signs.sign_changes_that_solve(instance, control)
    flipped = {change.equation for change in changes if change.variable is None}
    options: list[str] = []
    for change in changes:
        equation = compiled.equations[change.equation].name
        if change.variable is None:
            article = "the" if options else "The"
            options.append(f"{article} sign of {equation} may be flipped")
        elif change.equation not in flipped:
            variable = compiled.declared[change.variable].symbol.name
            options.append(f"{variable} may have the wrong sign in {equation}")
    if not options:
        return []
    listed = ", or ".join(options)
    which = "that" if len(options) == 1 else "any one of those"
    return [
        Note(
            "wrong_sign",
            f"{listed}: with {which} reversed, the problem solves. A row should rise with its variable, as cost - "
            "revenue does with output and supply - demand with price.",
        )
    ]


def _grown(instance: Instance, x: Floats) -> Mask:
    """The levels that are far from their start, with no bound ahead of them."""
    far = np.abs(x) > _GROWN * np.maximum(np.abs(instance.start), 1.0)
    bound_ahead = np.where(x > 0, instance.upper, instance.lower)
    return far & np.isinf(bound_ahead)


def _residual_shrinks(instance: Instance, x: Floats, growing: Indices) -> bool:
    """Whether the worst gap shrinks each time that these levels double."""
    program = instance.whole_program()

    def worst_gap(factor: float) -> float:
        point = x.copy()
        point[growing] *= factor
        return largest(measure_rows(program, point, tolerance=_AT_A_BOUND).gaps)

    return worst_gap(0.5) > worst_gap(1.0) > worst_gap(2.0)


def runaway(instance: Instance, failures: list[Checked]) -> list[Note]:
    """The largest level that was growing without limit, at the first of the points that has one."""
    for checked in failures:
        x = checked.candidate.x
        growing = checked.verdict.growing
        if checked.verdict.outcome is Outcome.BROKEN:
            growing = np.flatnonzero(_grown(instance, x))
            if not (len(growing) and _residual_shrinks(instance, x, growing)):
                continue
        if len(growing):
            k = growing[np.abs(x[growing]).argmax()]
            return [
                Note(
                    "diverging",
                    f"{instance.compiled.variables[k].name} runs away (to {x[k]:.3g}): on that path the conditions "
                    "only come nearer to holding as it grows. That does not rule out a solution elsewhere.",
                )
            ]
    return []


def _stopped_at_a_limit(instance: Instance, best: Checked) -> list[Note]:
    """Variables that stopped at a bound which is not part of their pair."""
    x = best.candidate.x
    lower, upper = instance.lower, instance.upper
    unpaired = np.full(len(x) - len(instance.pair_lower), np.inf)
    lower_is_unpaired = lower > np.append(instance.pair_lower, -unpaired)
    upper_is_unpaired = upper < np.append(instance.pair_upper, unpaired)

    margin = _AT_A_BOUND * np.maximum(np.abs(x), 1.0)
    at_lower = lower_is_unpaired & (x <= lower + margin)
    at_upper = upper_is_unpaired & (x >= upper - margin)
    stopped = np.flatnonzero((at_lower | at_upper) & (lower < upper))
    if not len(stopped):
        return []

    formulation = instance.compiled.formulation
    is_derived = bool(formulation.type and formulation.pair_bounds)  # the user did not write its pairs
    advice = "Widen the bound"
    if not is_derived:
        advice += ", or make it part of a pair: in pyomo.mpec, complements(inequality(lo, x, up), F)"
    return [
        Note(
            "unpaired_bound",
            f"{_variables(instance, stopped)} stopped at a bound that complements no row, so the rows must still hold "
            f"there. {advice}.",
        )
    ]


def conflicting_rows(instance: Instance, conflict: Conflict) -> Note:
    """A proof of infeasibility in the user's names. Rows and variables that a method added are left out."""
    selection = instance.selection

    def described(places: Indices, sign: str, limits: Floats) -> list[str]:
        own = selection.free[places[places < len(selection.free)]]
        return [f"{instance.compiled.variables[k].name} {sign} {limits[k]:g}" for k in own]

    own_rows = conflict.rows[conflict.rows <= len(selection.rows)]
    rows = np.sort(selection.rows[own_rows - 1])  # a program's row 0 is its objective
    bounds = described(conflict.lower_bounds, ">=", instance.lower)
    bounds += described(conflict.upper_bounds, "<=", instance.upper)
    with_bounds = f" with the bounds {some(bounds)}" if bounds else ""
    return Note("infeasible", f"The problem is infeasible: {_rows(instance, rows)} cannot hold together{with_bounds}.")


def unbounded_ray(instance: Instance, ray: Ray) -> Note:
    steps = np.abs(ray.direction[: len(instance.selection.free)])
    moving = _leading_variables(instance, steps)
    if ray.unbounded:
        return Note(
            "unbounded",
            f"The objective is unbounded: it improves without limit, with every row holding, along a ray in {moving}.",
        )
    return Note(
        "diverging",
        f"The levels of {moving} are unbounded: along a ray in them, with every row holding, the objective keeps "
        "improving towards a limit that it does not reach.",
    )


def rows_beyond_the_pairs(instance: Instance, tolerance: float) -> tuple[Checked, Note] | None:
    """For an MPEC whose pairs can be solved without its other rows: such a point, and the rows that it breaks.

    Those are a leader's own constraints. The equations are left in at first, since they may be the followers'.
    """
    selection = instance.selection
    if selection.square or not (len(selection.live) and len(selection.constraints)):
        return None
    unpaired = np.setdiff1d(selection.constraints, instance.compiled.pair_rows)
    inequalities = unpaired[instance.row_lower[unpaired] < instance.row_upper[unpaired]]
    control = Control(time.monotonic() + _SECONDS, tolerance=tolerance)
    for ignored in (inequalities, unpaired) if 0 < len(inequalities) < len(unpaired) else (unpaired,):
        for candidate in islice(
            optimisation.candidates(instance.with_rows_ignored(ignored), "auto", ipopt, control), 3
        ):
            checked = check_levels(instance, candidate.x, tolerance)
            broken = np.flatnonzero(checked.verdict.rows.broken)
            if len(broken) and np.isin(broken, ignored).all():
                names = _rows(instance, broken)
                text = f"The pairs can be solved without {names}, but none of their solutions that was found meets it."
                return checked, Note("beyond_reach", text)
    return None


def diagnose_optimisation(instance: Instance, best: Checked, failures: list[Checked]) -> list[Note]:
    """Why no optimum was found, where there is no proof that none exists."""
    answers = [each.candidate.answer for each in failures if each.candidate.answer]
    if not best.verdict.feasible:
        found = [Note("no_feasible_point", "No feasible point was found, which does not prove that there is none.")]
        if any(answer.stop is Stop.INFEASIBLE for answer in answers):
            found.append(
                Note(
                    "locally_infeasible",
                    "The optimiser stopped where it is locally infeasible: no small move brings the rows nearer.",
                )
            )
        return found + runaway(instance, failures)

    if found := runaway(instance, [each for each in failures if each.verdict.feasible]):
        return found
    for answer in answers:
        if answer.stop is Stop.DIVERGED and answer.verdict.feasible:
            levels = np.abs(answer.x[: len(instance.selection.free)])
            return [
                Note(
                    "diverging",
                    f"The optimiser left for feasible points as far out as {largest(levels):.3g}, in "
                    f"{_leading_variables(instance, levels)}, and found no optimum on the way. "
                    "See whether a limit is missing.",
                )
            ]
    return [Note("not_optimal", "The best point is feasible, but could not be shown to be optimal. Try another start.")]


def remaining_gap(instance: Instance, failures: list[Candidate]) -> list[Note]:
    """Of the latest point with whole numbers that was not shown to be near enough to the best."""
    sign = -1 if instance.compiled.formulation.maximize else 1
    for each in reversed(failures):
        if each.gap and each.answer:
            return [
                Note(
                    "gap",
                    f"The best integer point has the objective {sign * each.answer.objective:.8g}, and the best "
                    f"possible is {sign * each.gap.bound:.8g}: a gap of {each.gap.share:.3g}. An optcr above that "
                    "accepts it.",
                )
            ]
    return []


def diagnose_mip(instance: Instance, failures: list[Candidate]) -> list[Note]:
    """Why branch and bound gave no solution of a MIP."""
    if any(each.exhausted for each in failures):
        return [
            Note(
                "integer_infeasible",
                "The problem is integer infeasible: HiGHS searched every branch, and found no point with whole "
                "numbers.",
            )
        ]
    return remaining_gap(instance, failures) or [
        Note(
            "not_integer",
            "HiGHS's point no longer holds once its integers are rounded. A very large constant times a binary "
            "variable does that: make it as small as the data allow.",
        )
    ]


def diagnose_mcp(instance: Instance, best: Checked, failures: list[Checked], tolerance: float) -> list[Note]:
    """Why a square MCP was not solved. The first change that makes it solve is the whole explanation."""
    control = Control(time.monotonic() + _SECONDS, tolerance=tolerance)
    for try_a_change in _undefined_at_a_bound, _wrong_sign, from_hooks:
        if found := try_a_change(instance, control):
            return found
    untested = singular(instance, best.candidate.x) or runaway(instance, failures)
    return _stopped_at_a_limit(instance, best) + untested
