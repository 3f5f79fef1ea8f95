"""Games with finitely many strategies: all pure equilibria, and a mixed one for two players.

The mixed one is found by Lemke and Howson's method. With positive payoff matrices A and B, the players'
best-reply polytopes are {x >= 0: B'x <= 1} and {y >= 0: Ay <= 1}. Each pure strategy is a label, which a
pair (x, y) has if that strategy is unused or is a best reply. A pair with every label is an equilibrium,
once it is scaled to probabilities, except for (0, 0), the artificial equilibrium. Dropping one label from
such a pair starts a path of pivots, which ends at another.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from equimod.errors import DataError, EquimodError
from equimod.numerics.arrays import Floats, Mask
from equimod.numerics.mcp.pivoting import PIVOT_TOLERANCE, Tableau

_TIE = 1e-9
"""Payoffs that differ by less than this share of their own size are equal."""
_LAST_DIGITS = 1e-15
"""Of a typical payoff: what rounding leaves of one that should be zero."""
_MOST_STARTS = 12
"""Paths are followed from this many equilibria at most, among which the artificial one counts."""
_PIVOTS_PER_STRATEGY = 200
"""A path is given up after this many pivots for each strategy of the game."""


@dataclass(frozen=True)
class PureEquilibria:
    equilibria: list[tuple[int, ...]]
    """Each with the position of every player's strategy."""
    best_replies: list[Mask]
    """For each player, where its strategy is a best reply to the others'."""
    degenerate: bool
    """Whether some player has tied best replies, in which case mixed equilibria can come in whole families."""

    def __str__(self) -> str:
        listed = ", ".join(map(str, self.equilibria)) or "none"
        text = f"Pure equilibria: {listed}."
        if self.degenerate:
            text += " The game is degenerate: some best replies are tied."
        return text


def _arrays(payoffs: tuple[ArrayLike, ...]) -> list[Floats]:
    arrays = [np.asarray(each, dtype=float) for each in payoffs]
    shapes = [each.shape for each in arrays]
    is_one_shape = len(set(shapes)) == 1
    if not is_one_shape or arrays[0].ndim != len(arrays) or arrays[0].size == 0:
        raise DataError(f"give each player an array with one axis for each player, not shapes {shapes}")
    if not all(np.isfinite(each).all() for each in arrays):
        raise DataError("every payoff must be a finite number")
    return arrays


def pure_equilibria(*payoffs: ArrayLike) -> PureEquilibria:
    """Player k's payoff is `payoffs[k][s0, s1, ...]`. Payoffs that agree to nine digits are tied."""
    best_replies = []
    degenerate = False
    for player, own in enumerate(_arrays(payoffs)):
        most = own.max(axis=player, keepdims=True)
        typical = np.median(np.abs(own))
        is_best = own >= most - _TIE * np.abs(most) - _LAST_DIGITS * typical
        best_replies.append(is_best)
        if (is_best.sum(axis=player) > 1).any():
            degenerate = True
    is_equilibrium = np.logical_and.reduce(best_replies)
    equilibria = [tuple(profile) for profile in np.argwhere(is_equilibrium).tolist()]
    return PureEquilibria(equilibria, best_replies, degenerate)


class _Vertices(NamedTuple):
    """A vertex of each player's polytope. Both tableaux have a column for each label, the row player's first."""

    row: Tableau
    column: Tableau


def _as_fractions(array: Any) -> Any:
    return np.vectorize(Fraction, otypes=[object])(array)


def _positive(payoffs: Floats, *, exact: bool) -> Any:
    """The same preferences, with payoffs from 1 to 2."""
    own = _as_fractions(payoffs) if exact else payoffs
    spread = own.max() - own.min() or 1
    return 1 + (own - own.min()) / spread


def _tableau(blocks: list[Any], slacks: range, *, exact: bool) -> Tableau:
    """One player's best-reply polytope at its origin, where the slacks are the basis."""
    right_side = np.ones((len(blocks[0]), 1))
    array = np.hstack([*blocks, right_side])
    return Tableau(_as_fractions(array) if exact else array, list(slacks))


def _artificial_equilibrium(a: Floats, b: Floats, *, exact: bool) -> _Vertices:
    m, n = a.shape
    return _Vertices(
        row=_tableau([_positive(b, exact=exact).T, np.eye(n)], range(m, m + n), exact=exact),
        column=_tableau([np.eye(m), _positive(a, exact=exact)], range(m), exact=exact),
    )


def _probabilities(tableau: Tableau, strategies: slice) -> Floats:
    weights = tableau.levels()[strategies]
    return np.array(weights / weights.sum(), dtype=float)


def _lemke_howson(a: Floats, b: Floats, *, exact: bool) -> Iterator[tuple[Floats, Floats]]:
    """Each new equilibrium that dropping a label leads to, from the artificial one and then from those found."""
    m, n = a.shape
    origin = _artificial_equilibrium(a, b, exact=exact)
    found = [origin]
    seen = {frozenset(origin.row.basis)}
    for start in itertools.islice(found, _MOST_STARTS):  # the list grows meanwhile
        for dropped in range(m + n):
            end = _end_of_path(start, dropped)
            if end is None or frozenset(end.row.basis) in seen:
                continue
            seen.add(frozenset(end.row.basis))
            found.append(end)
            yield _probabilities(end.row, slice(m)), _probabilities(end.column, slice(m, None))


def _end_of_path(start: _Vertices, dropped: int) -> _Vertices | None:
    """Pivot in the two tableaux in turn until the dropped label is back. None if rounding loses the path."""
    vertices = _Vertices(start.row.copy(), start.column.copy())
    moving, waiting = vertices
    if dropped in moving.basis:
        moving, waiting = waiting, moving
    strategies = start.row.array.shape[1] - 1
    entering = dropped
    for _ in range(_PIVOTS_PER_STRATEGY * strategies):
        row = moving.blocking_row(entering)
        if row is None:
            return None
        leaving = moving.pivot(row, entering)
        if leaving == dropped:
            return vertices
        entering = leaving
        moving, waiting = waiting, moving
    return None


def _is_best_reply(payoffs: Floats, own: Floats, other: Floats) -> bool:
    """Whether no strategy does better against the mixture `other` than one that the mixture `own` uses.

    Two strategies are compared by their differences cell by cell, and the allowance for rounding is a share
    of those. So it does not grow with a huge payoff that is never played, or that is added to every cell.
    """
    differences = (payoffs[:, None, :] - payoffs[None, own > 0, :]) * other
    gains = differences.sum(axis=2)
    allowed = _TIE * np.abs(differences).sum(axis=2)
    return bool((gains <= allowed).all())


def _without_rounding(probabilities: Floats) -> Floats:
    return np.where(probabilities > PIVOT_TOLERANCE, probabilities, 0.0)


def mixed_equilibrium(row_payoffs: ArrayLike, column_payoffs: ArrayLike) -> tuple[Floats, Floats]:
    """The two players' probabilities, in the equilibrium with the most strategies in use that is found.

    Lemke and Howson, J. SIAM 12, 1964. The answer is checked: neither player has a better pure strategy. If rounding
    spoils every path, as it can when payoffs differ by many orders of magnitude, one is followed in exact fractions.
    """
    a, b = _arrays((row_payoffs, column_payoffs))
    with np.errstate(all="ignore"):
        in_floats = [(_without_rounding(x), _without_rounding(y)) for x, y in _lemke_howson(a, b, exact=False)]
    in_floats.sort(key=lambda both: np.count_nonzero(np.concatenate(both)), reverse=True)
    for x, y in itertools.chain(in_floats, _lemke_howson(a, b, exact=True)):
        if x.any() and y.any() and _is_best_reply(a, x, y) and _is_best_reply(b.T, y, x):
            return x, y
    raise EquimodError("no mixed equilibrium was found within the limit on pivots")
