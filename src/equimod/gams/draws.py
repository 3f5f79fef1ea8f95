"""Random numbers in the sequence that GAMS gives, so that a model with drawn data has the same data here.

Uniform draws come from Knuth's subtractive generator (Seminumerical Algorithms, 2nd edition, section 3.6), and normal
ones from the polar method. Each model has its own sequence.
"""

import math
from collections.abc import Iterator
from typing import Any

_MODULUS = 10**9
_DEFAULT_SEED = 3141
_STATE = "_equimod_draws"


class _Draws:
    def __init__(self, start: int) -> None:
        self._table = [0] * 55
        self.left: Iterator[int] = iter(())
        self.spare: float | None = None
        self._table[54], earlier, later = start, start, 1
        for k in range(1, 55):
            self._table[21 * k % 55 - 1] = later
            earlier, later = later, (earlier - later) % _MODULUS
        for _ in range(3):
            self._round()

    def _round(self) -> Iterator[int]:
        for k in range(55):
            self._table[k] = (self._table[k] - self._table[k - 24]) % _MODULUS
        return reversed(list(self._table))

    def next(self) -> float:
        if (number := next(self.left, None)) is None:
            self.left = self._round()
            number = next(self.left)
        return number / _MODULUS


def seed(model: Any, start: float) -> None:
    vars(model)[_STATE] = _Draws(int(start) % _MODULUS)


def _draws(model: Any) -> _Draws:
    if _STATE not in vars(model):
        seed(model, _DEFAULT_SEED)
    found: _Draws = vars(model)[_STATE]
    return found


def uniform(model: Any, low: float, high: float) -> float:
    return low + (high - low) * _draws(model).next()


def uniformint(model: Any, low: float, high: float) -> float:
    return math.floor(uniform(model, low, high + 1))


def normal(model: Any, mean: float, deviation: float) -> float:
    draws = _draws(model)
    if draws.spare is not None:
        z, draws.spare = draws.spare, None
        return mean + deviation * z
    while True:
        a, b = 2 * draws.next() - 1, 2 * draws.next() - 1
        if 0 < (square := a * a + b * b) < 1:
            scale = math.sqrt(-2 * math.log(square) / square)
            draws.spare = b * scale
            return mean + deviation * a * scale
