"""Finish an MPEC: choose which side of each pair is zero, and solve that ordinary program.

The result is exactly complementary, and a local optimum of its branch. Where both sides of a pair
are zero and a multiplier shows that the other branch leads down, that one is tried (Fletcher and
Leyffer, Optimization Methods and Software 19, 2004, describe the stationarity that this seeks).

The thresholds here only choose what to try, and suit a program in ordinary units.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from equimod.numerics.arrays import Floats, Indices
from equimod.numerics.control import Control
from equimod.numerics.nlp.local_minimum import is_lower, minimise
from equimod.numerics.optimisers.optimiser import Answer, Optimiser, Optimum, Stop
from equimod.numerics.program import Pairs, Program
from equimod.numerics.verdict.optimality import reduced_costs

# Which side of a pair a branch enforces. For a bound, the code is also the sign of the direction towards it.
_LOWER = -1
"""The variable is at its lower bound."""
_BETWEEN = 0
"""The row is zero."""
_UPPER = 1
"""The variable is at its upper bound."""
_OPEN = 2
"""The pair is not yet branched on."""

_ZERO = 1e-6
"""A distance to a bound, a row's value or a gain in the objective below this counts as zero."""
_BIASES = 0.0, 1e-3, -1e-3
"""Biases for guessing the branch. Where both sides of a pair are near zero, the unbiased guess may be infeasible."""
_EQUATION_SLACK = 1e-9
"""The half-width of the ranges that replace the equations when there are too many of them for Ipopt."""
_MOST_SWITCHES = 20
"""The most other branches that `solve_on_branch` tries."""
_SINGLE_SWITCHES = 5
"""The most pairs that are switched one at a time from the same point."""

_BRANCHING_TOLERANCE = 1e-5
"""A pair of a relaxed optimum is branched on if both of its sides are above this."""
_MOST_NODES = 60
_SEARCH_ITERATIONS = 3000
"""The iteration budget of `search`: enough for `_MOST_NODES` nodes, unless Ipopt stalls on them."""


def _nearest_bound(pairs: Pairs, x: Floats) -> tuple[Indices, Floats]:
    """Which bound each paired variable is nearer to, and how far that is."""
    down = x[pairs.variables] - pairs.lower
    up = pairs.upper - x[pairs.variables]
    return np.where(down <= up, _LOWER, _UPPER), np.minimum(down, up)


def _with_side(sides: Indices, pair: int, side: int) -> Indices:
    changed = sides.copy()
    changed[pair] = side
    return changed


def _branch(program: Program, sides: Indices) -> Program:
    """The NLP with each pair fixed to one side, or left open. A variable's bounds may cross, making it infeasible."""
    pairs = program.pairs
    lower = program.lower.copy()
    upper = program.upper.copy()
    np.maximum.at(lower, pairs.variables, np.where(sides == _UPPER, pairs.upper, -np.inf))
    np.minimum.at(upper, pairs.variables, np.where(sides == _LOWER, pairs.lower, np.inf))

    is_open = sides == _OPEN
    may_be_negative = (sides == _UPPER) | (is_open & np.isfinite(pairs.upper))
    may_be_positive = (sides == _LOWER) | (is_open & np.isfinite(pairs.lower))
    row_lower = program.row_lower.copy()
    row_upper = program.row_upper.copy()
    row_lower[pairs.rows] = np.where(may_be_negative, -np.inf, 0.0)
    row_upper[pairs.rows] = np.where(may_be_positive, np.inf, 0.0)
    return Program(program.function, lower, upper, row_lower, row_upper)


def relaxed(program: Program) -> Program:
    """The program without complementarity: each paired row keeps only the sign that its variable's bounds give it."""
    return _branch(program, np.full(len(program.pairs.rows), _OPEN))


def _with_relaxed_equations(optimiser: Optimiser, branch: Program) -> Optimiser:
    """Wrap the optimiser to relax the equations to narrow ranges, if they outnumber the free variables.

    Ipopt refuses such a program, though the surplus may be redundant. The answer is still checked against the exact
    equations.
    """
    equations = branch.row_lower == branch.row_upper
    too_many = equations.sum() > (branch.lower < branch.upper).sum()
    room = np.where(equations & too_many, _EQUATION_SLACK, 0.0)

    def optimise(program: Program, x: Floats, control: Control, close: bool) -> Optimum:
        loose = replace(program, row_lower=program.row_lower - room, row_upper=program.row_upper + room)
        return optimiser(loose, x, control, close)

    return optimise


def _solve(program: Program, sides: Indices, x: Floats, optimiser: Optimiser, control: Control) -> Answer | None:
    """The optimum of one branch, or the feasible point at which its objective diverged."""
    branch = _branch(program, sides)
    if (branch.lower > branch.upper).any():
        return None
    optimiser = _with_relaxed_equations(optimiser, branch)
    for close in True, False:
        found = minimise(branch, branch.clip(x), optimiser, control, close)
        if found.verdict.solved or (found.stop is Stop.DIVERGED and found.verdict.feasible):
            return found
        if found.stop is Stop.INFEASIBLE:
            break
    return None


def _guesses(program: Program, x: Floats) -> list[Indices]:
    """The distinct guesses at the branch that x is on. Of a pair's two sides, the smaller is taken for zero."""
    nearest, gap = _nearest_bound(program.pairs, x)
    pressure = -nearest * program.function.values(x)[program.pairs.rows]  # the row's value, signed towards that bound
    guesses: list[Indices] = []
    for bias in _BIASES:
        guess = np.where(gap <= pressure + bias, nearest, _BETWEEN)
        if not any(np.array_equal(guess, earlier) for earlier in guesses):
            guesses.append(guess)
    return guesses


def _switches(pairs: Pairs, found: Answer, sides: Indices) -> Iterator[Indices]:
    """Other branches through the same point that the multipliers favour: all such pairs at once, then one by one."""
    nearest, gap = _nearest_bound(pairs, found.x)
    costs = reduced_costs(found.program, found.x, found.multipliers)
    # The decrease in the objective per unit from releasing the side that is now held at zero.
    gains = nearest * np.where(sides == _BETWEEN, found.multipliers[pairs.rows], costs[pairs.variables])
    both_sides_are_zero = (gap <= _ZERO) & (np.abs(found.verdict.rows.values[pairs.rows]) <= _ZERO)
    favoured = both_sides_are_zero & (gains > _ZERO)
    switched = np.where(sides == _BETWEEN, nearest, _BETWEEN)
    if favoured.any():
        yield np.where(favoured, switched, sides)
    by_gain = np.flatnonzero(favoured)[np.argsort(-gains[favoured])]
    for pair in by_gain[:_SINGLE_SWITCHES]:
        yield _with_side(sides, pair, switched[pair])


def _improved(program: Program, best: Answer, sides: Indices, optimiser: Optimiser, control: Control) -> Answer:
    """From the optimum of one branch, switch to a neighbouring branch for as long as one is lower."""
    tried: set[bytes] = set()
    while best.verdict.solved and len(tried) < _MOST_SWITCHES and not control.expired:
        for choice in _switches(program.pairs, best, sides):
            if choice.tobytes() in tried:
                continue
            tried.add(choice.tobytes())
            other = _solve(program, choice, best.x, optimiser, control)
            if other is not None and is_lower(other.objective, best.objective):
                best, sides = other, choice
                break
        else:
            return best
    return best


def solve_on_branch(program: Program, x: Floats, optimiser: Optimiser, control: Control) -> Answer | None:
    """The optimum of the best branch that is found from the nearly complementary point x."""
    for sides in _guesses(program, x):
        found = _solve(program, sides, x, optimiser, control)
        if found is not None:
            return _improved(program, found, sides, optimiser, control)
        if control.expired:
            break
    return None


def _children(pairs: Pairs, sides: Indices, pair: int, level: float, value: float) -> list[Indices]:
    """The child nodes for a pair whose variable is at `level` and whose row is at `value`. The nearest is last."""
    distances = {_BETWEEN: abs(value), _LOWER: level - pairs.lower[pair], _UPPER: pairs.upper[pair] - level}
    possible = [side for side, distance in distances.items() if distance != np.inf]
    farthest_first = sorted(possible, key=lambda side: -distances[side])
    return [_with_side(sides, pair, side) for side in farthest_first]


def _pair_to_branch_on(pairs: Pairs, sides: Indices, found: Optimum, values: Floats) -> int | None:
    """The open pair that is farthest from complementary, where the rows have these values.

    None if no pair is open, or if the optimiser has converged to a point at which they all hold.
    """
    levels = found.x[pairs.variables]
    natural_residual = np.clip(values[pairs.rows], levels - pairs.upper, levels - pairs.lower)
    apart = np.nan_to_num(np.abs(natural_residual))
    pair = int(np.where(sides == _OPEN, apart, -1.0).argmax())
    if sides[pair] == _OPEN and (apart[pair] > _BRANCHING_TOLERANCE or found.stop is not Stop.CONVERGED):
        return pair
    return None


def search(program: Program, x: Floats, to_beat: float, optimiser: Optimiser, control: Control) -> Answer | None:
    """A better branch than one with the objective `to_beat`, by a limited branch and bound on the pairs.

    It goes depth first from the program with every pair open. The optimiser is local, so a node's
    optimum is no true bound, and the search proves nothing.

    Bard and Moore, SIAM J. Scientific and Statistical Computing 11, 1990.
    """
    pairs = program.pairs
    has_a_bound = np.isfinite(pairs.lower) | np.isfinite(pairs.upper)
    stack = [np.where(has_a_bound, _OPEN, _BETWEEN)]
    best = None
    last_iteration = control.iterations + _SEARCH_ITERATIONS
    for _ in range(_MOST_NODES):
        if not stack or control.expired or control.iterations > last_iteration:
            break
        sides = stack.pop()
        branch = _branch(program, sides)
        if (branch.lower > branch.upper).any():
            continue
        found = optimiser(branch, branch.clip(x), control, close=False)
        values = program.function.values(found.x)
        is_no_better = values[0] > to_beat - _ZERO * (1 + abs(values[0]))
        if found.stop is Stop.INFEASIBLE or (found.stop is Stop.CONVERGED and is_no_better):
            continue

        pair = _pair_to_branch_on(pairs, sides, found, values)
        if pair is not None:
            level = found.x[pairs.variables[pair]]
            stack += _children(pairs, sides, pair, level, values[pairs.rows[pair]])
        elif np.isfinite(found.x).all():
            leaf = solve_on_branch(program, found.x, optimiser, control)
            if leaf is not None and leaf.objective < to_beat:
                best = leaf
                to_beat = leaf.objective
    return best
