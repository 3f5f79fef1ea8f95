"""Games with finitely many strategies: all pure equilibria, and a mixed one for two players."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from equimod.errors import DataError, EquimodError
from equimod.numeric.arrays import Floats, Mask

_TIE = 1e-9
_MOST_VISITED = 12


@dataclass(frozen=True)
class PureEquilibria:
    equilibria: list[tuple[int, ...]]
    """Each with the position of every player's strategy."""
    best_replies: list[Mask]
    """For each player, where its strategy is a best reply to the others'."""
    degenerate: bool
    """Whether some player has tied best replies, in which case mixed equilibria can come in whole families."""

    def __str__(self) -> str:
        tied = " The game is degenerate: some best replies are tied." * self.degenerate
        return f"Pure equilibria: {', '.join(map(str, self.equilibria)) or 'none'}.{tied}"


def _arrays(payoffs: tuple[ArrayLike, ...]) -> list[Floats]:
    arrays = [np.asarray(each, dtype=float) for each in payoffs]
    if not arrays or any(each.shape != arrays[0].shape or each.ndim != len(arrays) or not each.size for each in arrays):
        raise DataError(
            f"give each player an array with one axis for each player, not shapes {[a.shape for a in arrays]}"
        )
    if not all(np.isfinite(each).all() for each in arrays):
        raise DataError("every payoff must be a finite number")
    return arrays


def pure_equilibria(*payoffs: ArrayLike) -> PureEquilibria:
    """Player k's payoff is `payoffs[k][s0, s1, ...]`. Payoffs that agree to nine digits are tied."""
    best = []
    for player, own in enumerate(_arrays(payoffs)):
        most = own.max(axis=player, keepdims=True)
        best.append(own >= most - _TIE * np.abs(most) - 1e-15 * np.abs(own).max())
    found = [tuple(profile) for profile in np.argwhere(np.logical_and.reduce(best)).tolist()]
    return PureEquilibria(found, best, any((own.sum(axis=player) > 1).any() for player, own in enumerate(best)))


@dataclass(frozen=True)
class _Tableau:
    """One player's best-reply polytope at a vertex: columns by label, then the right side."""

    array: Floats
    basis: tuple[int, ...]
    slacks: slice

    def pivot(self, entering: int) -> tuple["_Tableau", int]:
        """Bring a label into the basis, by the lexicographic ratio test, and say which one leaves."""
        column = self.array[:, entering]
        rows = np.flatnonzero(column > 1e-11)
        for order in -1, *range(self.slacks.start, self.slacks.stop):
            ratios = self.array[rows, order] / column[rows]
            rows = rows[ratios <= ratios.min() + 1e-11]
            if len(rows) == 1:
                break
        row = self.array[rows[0]] / column[rows[0]]
        array = self.array - np.outer(column, row)
        array[rows[0]] = row
        basis = tuple(entering if k == rows[0] else label for k, label in enumerate(self.basis))
        return _Tableau(array, basis, self.slacks), self.basis[rows[0]]

    def weights(self) -> Floats:
        weights = np.zeros(self.array.shape[1] - 1)
        weights[list(self.basis)] = np.maximum(self.array[:, -1], 0)
        return np.delete(weights, self.slacks)


def _lemke_howson(a: Floats, b: Floats) -> Iterator[tuple[Floats, Floats]]:
    """Equilibria at the ends of the paths from the artificial one, and from those found, for every label."""
    m, n = a.shape
    a, b = (1 + (each - each.min()) / (np.ptp(each) or 1.0) for each in (a, b))
    row = _Tableau(np.hstack([b.T, np.eye(n), np.ones((n, 1))]), tuple(range(m, m + n)), slice(m, m + n))
    column = _Tableau(np.hstack([np.eye(m), a, np.ones((m, 1))]), tuple(range(m)), slice(0, m))
    ends, seen = [[row, column]], {frozenset(row.basis)}
    for start in (end for count, end in enumerate(ends) if count < _MOST_VISITED):
        for dropped in range(m + n):
            pair, label, side = list(start), dropped, int(dropped in start[0].basis)
            for _ in range(200 * (m + n)):
                pair[side], label = pair[side].pivot(label)
                side = 1 - side
                if label == dropped:
                    break
            if label == dropped and frozenset(pair[0].basis) not in seen:
                seen.add(frozenset(pair[0].basis))
                ends.append(pair)
                x, y = (tableau.weights() for tableau in pair)
                yield x / x.sum(), y / y.sum()


def mixed_equilibrium(row_payoffs: ArrayLike, column_payoffs: ArrayLike) -> tuple[Floats, Floats]:
    """The two players' probabilities, in the equilibrium with the most strategies in use that is found.

    Lemke and Howson, J. SIAM 12, 1964. The answer is checked: neither player has a better pure strategy.
    """
    a, b = _arrays((row_payoffs, column_payoffs))
    valid = [
        (x, y)
        for x, y in _lemke_howson(a, b)
        if (a @ y).max() - x @ a @ y <= 1e-8 * np.abs(a).max() and (x @ b).max() - x @ b @ y <= 1e-8 * np.abs(b).max()
    ]
    if not valid:
        raise EquimodError("no mixed equilibrium passed the check: the payoffs are too nearly tied. Round them.")
    return max(valid, key=lambda both: sum(int((each > 1e-9).sum()) for each in both))
