"""Finish an MPEC: choose which side of each pair is zero, and solve that ordinary program.

The result is exactly complementary, and a local optimum of its branch. Where both sides of a pair are zero
and a multiplier shows that the other branch leads down, that one is tried (Fletcher and Leyffer,
Optimization Methods and Software 19, 2004, describe the stationarity that this seeks).
"""

from dataclasses import replace

import numpy as np

from equimod.algorithms.control import Control
from equimod.algorithms.nlp import minimise
from equimod.algorithms.optimality import optimality_error, reduced_costs
from equimod.algorithms.program import Optimiser, Optimum, Pairs, Program
from equimod.numeric.arrays import Floats, Indices

_LOWER, _BETWEEN, _UPPER, _OPEN = -1, 0, 1, 2
_NODES = 60
_ZERO = 1e-6


def _nearest_bound(pairs: Pairs, x: Floats) -> tuple[Indices, Floats]:
    """Which bound each paired variable is nearer to, and how far that is."""
    down, up = x[pairs.variables] - pairs.lower, pairs.upper - x[pairs.variables]
    return np.where(down <= up, _LOWER, _UPPER), np.minimum(down, up)


def branch(program: Program, sides: Indices) -> Program | None:
    """The program with each pair held to one side, or left open. None if a variable's own bounds rule that out."""
    pairs = program.pairs
    lower, upper = program.lower.copy(), program.upper.copy()
    np.maximum.at(lower, pairs.variables, np.where(sides == _UPPER, pairs.upper, -np.inf))
    np.minimum.at(upper, pairs.variables, np.where(sides == _LOWER, pairs.lower, np.inf))
    row_lower, row_upper = program.row_lower.copy(), program.row_upper.copy()
    row_lower[pairs.rows] = np.where((sides == _UPPER) | (sides == _OPEN) & np.isfinite(pairs.upper), -np.inf, 0.0)
    row_upper[pairs.rows] = np.where((sides == _LOWER) | (sides == _OPEN) & np.isfinite(pairs.lower), np.inf, 0.0)
    return None if (lower > upper).any() else Program(program.function, lower, upper, row_lower, row_upper)


def _solve(
    program: Program, sides: Indices, x: Floats, optimiser: Optimiser, control: Control
) -> tuple[Program, Optimum] | None:
    piece = branch(program, sides)
    if piece is None:
        return None
    x = np.clip(x, piece.lower, piece.upper)
    # Ipopt refuses more equations than free variables, though the surplus may be redundant.
    equations = piece.row_lower == piece.row_upper
    surplus = equations.sum() > (piece.lower < piece.upper).sum()

    def optimise(exact: Program, start: Floats, control: Control, close: bool) -> Optimum:
        room = 1e-9 * equations * surplus
        loose = replace(exact, row_lower=exact.row_lower - room, row_upper=exact.row_upper + room)
        return optimiser(loose, start, control, close)

    for close in True, False:
        found = minimise(piece, x, optimise, control, close)
        if found.status == "unbounded" or optimality_error(piece, found) <= _ZERO:
            return piece, found
        if found.status == "infeasible":
            break
    return None


def finish(program: Program, x: Floats, optimiser: Optimiser, control: Control) -> tuple[Program, Optimum] | None:
    """The best branch found from the nearly complementary point x, and its optimum."""
    pairs, function = program.pairs, program.function
    nearest, gap = _nearest_bound(pairs, x)
    push = -nearest * function.values(x)[pairs.rows]
    # Where both sides are near zero, the branch that holds the variable is the less likely to be empty.
    for leaning in 0.0, 1e-3, -1e-3:
        sides = np.where(gap <= push + leaning, nearest, _BETWEEN)
        if (best := _solve(program, sides, x, optimiser, control)) or control.expired:
            break
    tried: set[bytes] = set()
    while best and best[1].status != "unbounded" and len(tried) < 20 and not control.expired:
        piece, found = best
        values = function.values(found.x)
        nearest, gap = _nearest_bound(pairs, found.x)
        cost, _ = reduced_costs(piece, found.x, found.multipliers)
        # The gain per unit from letting go of the side that is now held at zero.
        gain = nearest * np.where(sides == _BETWEEN, found.multipliers[pairs.rows], cost[pairs.variables])
        gain = np.where((gap <= _ZERO) & (np.abs(values[pairs.rows]) <= _ZERO), gain, 0.0)
        flipped = np.where(sides == _BETWEEN, nearest, _BETWEEN)
        worth = np.flatnonzero(gain > _ZERO)
        choices = [np.where(gain > _ZERO, flipped, sides)] if len(worth) else []
        choices += [np.where(np.arange(len(gain)) == k, flipped, sides) for k in worth[np.argsort(-gain[worth])][:5]]
        for choice in choices:
            if choice.tobytes() in tried:
                continue
            tried.add(choice.tobytes())
            other = _solve(program, choice, found.x, optimiser, control)
            if other and function.values(other[1].x)[0] < values[0] - 1e-9 * (1 + abs(values[0])):
                best, sides = other, choice
                break
        else:
            break
    return best


def search(
    program: Program, x: Floats, to_beat: float, optimiser: Optimiser, control: Control
) -> tuple[Program, Optimum] | None:
    """A better branch than one with the objective `to_beat`, by a limited branch and bound on the pairs.

    Bard and Moore, SIAM J. Scientific and Statistical Computing 11, 1990.
    """
    pairs, function, best = program.pairs, program.function, None
    stack = [np.where(np.isfinite(pairs.lower) | np.isfinite(pairs.upper), _OPEN, _BETWEEN)]
    for _ in range(_NODES):
        if not stack or control.expired:
            break
        sides = stack.pop()
        if (piece := branch(program, sides)) is None:
            continue
        found = optimiser(piece, np.clip(x, piece.lower, piece.upper), control, False)
        values, level = function.values(found.x), found.x[pairs.variables]
        converged = found.status == "converged"
        if found.status == "infeasible" or (converged and values[0] > to_beat - 1e-6 * (1 + abs(values[0]))):
            continue
        apart = np.abs(np.clip(values[pairs.rows], level - pairs.upper, level - pairs.lower))
        apart = np.where(sides == _OPEN, np.nan_to_num(apart) + 1e-12, 0.0)
        if apart.max() > 1e-5 or (not converged and apart.any()):
            k = int(apart.argmax())
            choices = (
                [_BETWEEN] + [_LOWER] * bool(np.isfinite(pairs.lower[k])) + [_UPPER] * bool(np.isfinite(pairs.upper[k]))
            )
            distance = {
                _BETWEEN: abs(values[pairs.rows[k]]),
                _LOWER: level[k] - pairs.lower[k],
                _UPPER: pairs.upper[k] - level[k],
            }
            stack += [
                np.where(np.arange(len(sides)) == k, side, sides)
                for side in sorted(choices, key=lambda s: -distance[s])
            ]
        elif np.isfinite(found.x).all():
            leaf = finish(program, found.x, optimiser, control)
            if leaf and (value := function.values(leaf[1].x)[0]) < to_beat:
                best, to_beat = leaf, value
    return best
