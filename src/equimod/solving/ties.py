"""Which of several equally good solutions is reported: the levels nearest the start, and the least multipliers.

Where a capacity is zero, or supply equals demand, the valid multipliers are an unbounded set. The least of them is at a
vertex, as with GAMS's solvers, and is what the first unit of that capacity is worth. Every choice here is judged again.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from equimod.instances.checking import Candidate, Checked, check_candidate
from equimod.instances.instance import Instance
from equimod.numerics.arrays import Floats, Mask, largest
from equimod.numerics.control import Control
from equimod.numerics.faces import Face
from equimod.numerics.nlp.local_minimum import is_lower
from equimod.numerics.optimisers.ipopt import ipopt
from equimod.numerics.optimisers.optimiser import Answer, Optimum, judged
from equimod.numerics.program import Program
from equimod.numerics.sizes import LARGE
from equimod.numerics.verdict.optimality import lagrangian_weights, reduced_costs
from equimod.numerics.verdict.rows import Rows
from equimod.solving.portfolios.lp import linear_optimum

_NEARER = 0.999
"""A point is preferred if its distance from the start is below this share. An even split of a tie is then kept."""
_AT_A_BOUND = 1e-12
"""The distance from a bound that rounding may leave, as a share of the largest level."""
_BINDING = 1e-3
"""A row with more slack than this share of its size does not bind, whatever its multiplier."""
_AT_A_VERTEX = ("highs", "newton")
"""The methods for an optimum that do not drift: the simplex method, and Newton's steps from an earlier optimum."""


def _optimum_of(face: Face, lp: Program, control: Control) -> Floats | None:
    answer = linear_optimum(lp, lp.clip(np.zeros(len(lp.lower))), ipopt, Control(control.deadline))
    return None if answer is None else face.moved_to(answer.x)


def _at_bounds(program: Program, x: Floats) -> tuple[Mask, Mask]:
    rounding = _AT_A_BOUND * largest(x)
    return x - program.lower <= rounding, program.upper - x <= rounding


def _valid_multipliers(answer: Answer) -> Face:
    """The unknowns are the multipliers, and the rows are the reduced costs.

    A row binds if it is near its bound for its multiplier. An interior-point method leaves a trace on the others too.
    """
    program, x, rows = answer.program, answer.x, answer.verdict.rows
    constraints, variables = program.function.jacobian_pattern
    at_lower, at_upper = _at_bounds(program, x)
    near = np.maximum(rows.allowed, np.minimum(np.abs(answer.multipliers), _BINDING * np.maximum(rows.sizes, 1.0)))
    binds_below = rows.values - rows.low <= np.where(answer.multipliers > 0, near, rows.allowed)
    binds_above = rows.high - rows.values <= np.where(answer.multipliers < 0, near, rows.allowed)
    return Face(
        variables,
        constraints,
        -program.function.jacobian(x),
        point=answer.multipliers,
        lower=np.where(binds_above & np.isfinite(rows.high), -np.inf, 0.0),
        upper=np.where(binds_below & np.isfinite(rows.low), np.inf, 0.0),
        values=reduced_costs(program, x, answer.multipliers),
        low=np.where(at_upper, -np.inf, 0.0),
        high=np.where(at_lower, np.inf, 0.0),
    )


def _with_corners_open(answer: Answer, whole: Program, tolerance: float) -> Iterator[Answer]:
    """An MPEC's answer, with each pair whose two sides are both zero free to leave by either.

    The answer's own branch holds one of those sides at zero, and so puts no value on what would move it. Multipliers
    that are valid with both open (strong stationarity) give the best response to a change, if there are any.
    """
    branch, pairs, rows = answer.program, whole.pairs, answer.verdict.rows
    levels = answer.x[pairs.variables]
    at_a_bound = (levels == pairs.lower) | (levels == pairs.upper)
    corners = at_a_bound & (np.abs(rows.values[pairs.rows]) <= rows.allowed[pairs.rows])
    if not corners.any():
        return
    variables, paired = pairs.variables[corners], pairs.rows[corners]
    at_lower = (levels == pairs.lower)[corners]
    lower, upper, low, high = (each.copy() for each in (branch.lower, branch.upper, branch.row_lower, branch.row_upper))
    lower[variables], upper[variables] = whole.lower[variables], whole.upper[variables]
    low[paired], high[paired] = np.where(at_lower, 0.0, -np.inf), np.where(at_lower, np.inf, 0.0)
    opened = replace(branch, lower=lower, upper=upper, row_lower=low, row_upper=high)
    yield judged(opened, Optimum(answer.x, answer.multipliers, answer.stop), tolerance, isolated=True)


def least_multipliers(answer: Answer, whole: Program, tolerance: float) -> Floats:
    """`whole` is the program that the answer is for, with its pairs. It must have its inputs loaded."""
    for each in *_with_corners_open(answer, whole, tolerance), answer:
        if each is answer and not answer.multipliers.any():
            break
        face = _valid_multipliers(each)
        least = _optimum_of(face, face.least(), Control()) if len(face.undetermined) else None
        if (
            least is not None
            and judged(each.program, Optimum(each.x, least, each.stop), tolerance, isolated=True).verdict.solved
        ):
            return least
    return answer.multipliers


def _same_rows_bind(program: Program, x: Floats, rows: Rows, movable: Mask, stays: Mask) -> Face:
    """The levels at which the rows that `stay` are as they are now, and the others still hold."""
    return Face(
        *program.function.jacobian_pattern,
        program.function.jacobian(x),
        point=x,
        lower=np.where(movable, program.lower, x),
        upper=np.where(movable, program.upper, x),
        values=rows.values,
        low=np.where(stays, np.clip(rows.values, rows.low, rows.high), rows.low),
        high=np.where(stays, np.clip(rows.values, rows.low, rows.high), rows.high),
    )


def _equally_good_levels(answer: Answer) -> Face:
    """Those at which the binding rows and the reduced costs are unchanged, so that the multipliers still fit."""
    program, x, rows = answer.program, answer.x, answer.verdict.rows
    at_lower, at_upper = _at_bounds(program, x)
    face = _same_rows_bind(program, x, rows, movable=~(at_lower | at_upper), stays=rows.binding)
    one, other = program.function.hessian_pattern
    zeros = np.zeros(len(x))
    return replace(
        face,
        rows=np.append(face.rows, len(rows.values) + one),
        columns=np.append(face.columns, other),
        slopes=np.append(face.slopes, program.function.hessian(x, lagrangian_weights(answer.multipliers))),
        values=np.append(face.values, zeros),
        low=np.append(face.low, zeros),
        high=np.append(face.high, zeros),
    )


def _nearer(face: Face, start: Floats, control: Control) -> Iterator[Floats]:
    """First with the undetermined levels back at the start, and then as near to it as the linearised rows allow."""
    moving = face.undetermined
    distance = np.abs(face.point - start)[moving].sum()
    if distance > _AT_A_BOUND * largest(face.point):
        yield face.moved_to(start[moving])
        nearest = _optimum_of(face, face.nearest(start), control)
        if nearest is not None and np.abs(nearest - start)[moving].sum() < _NEARER * distance:
            yield nearest


def _optima_nearer_the_start(instance: Instance, candidate: Candidate, control: Control) -> Iterator[Candidate]:
    answer = candidate.answer
    free = instance.selection.free
    if answer is None or candidate.method in _AT_A_VERTEX or answer.program.function.tape.has_kinks:
        return
    wanted = instance.start.copy()
    wanted[instance.compiled.multiplier_places] = 0.0  # the followers' multipliers are to be least
    start = answer.program.clip(np.append(wanted[free], answer.x[len(free) :]))
    for x in _nearer(_equally_good_levels(answer), start, control):
        other = judged(answer.program, Optimum(x, answer.multipliers, answer.stop), control.tolerance, isolated=True)
        if other.verdict.solved and not is_lower(answer.objective, other.objective):
            yield replace(candidate, x=instance.expand(other.x), answer=other)


def _in_a_system(instance: Instance, checked: Checked, movable: Mask) -> Face:
    """A pair whose variable is at its bound, and stays there, only needs its row to keep its sign."""
    rows = checked.verdict.rows
    stays = rows.low == rows.high
    pair_rows = instance.compiled.pair_rows
    stays[pair_rows[movable[: len(pair_rows)]]] = True
    return _same_rows_bind(instance.whole_program(), checked.candidate.x, rows, movable, stays)


def nearer_the_start(instance: Instance, checked: Checked, control: Control) -> Iterator[Candidate]:
    """Points to report in place of a solution whose levels are not unique, with the best first."""
    candidate = checked.candidate
    if len(instance.integers) or np.array_equal(candidate.x, instance.start):
        return
    if candidate.answer is not None:
        yield from _optima_nearer_the_start(instance, candidate, control)
    elif instance.selection.square and len(candidate.x) <= LARGE:
        inside = (instance.lower < candidate.x) & (candidate.x < instance.upper)
        for x in _nearer(_in_a_system(instance, checked, inside), instance.start, control):
            yield replace(candidate, x=x)


def with_least_multipliers(instance: Instance, checked: Checked, control: Control) -> Iterator[Candidate]:
    """The same for derived conditions, whose multipliers are among the levels."""
    compiled, candidate, rows = instance.compiled, checked.candidate, checked.verdict.rows
    places = compiled.multiplier_places
    if not (len(places) and instance.selection.square and candidate.x[places].any()):
        return
    movable = np.zeros(len(candidate.x), dtype=bool)
    movable[places] = np.abs(rows.values[compiled.pair_rows[places]]) <= rows.allowed[compiled.pair_rows[places]]
    at_lower, at_upper = _at_bounds(instance.whole_program(), candidate.x)
    on_bounds = np.where(at_lower, instance.lower, np.where(at_upper, instance.upper, candidate.x))
    if not np.array_equal(on_bounds, candidate.x):  # rounding would tie a price to the cost of a plant that is full
        snapped = check_candidate(instance, replace(candidate, x=on_bounds), control.tolerance)
        checked = snapped if snapped.solved else checked
    face = _in_a_system(instance, checked, movable & (instance.lower < instance.upper))
    if len(face.undetermined) and (x := _optimum_of(face, face.least(), control)) is not None:
        yield replace(candidate, x=x)
