"""Random numbers in the sequence that GAMS gives, so that a model with drawn data has the same data here.

Uniform draws come from Knuth's subtractive generator (Seminumerical Algorithms, 2nd edition, section 3.6), and normal
ones from the polar method. Each model has its own sequence.
"""

import math
from typing import Any

_MODULUS = 10**9
_LONG_LAG = 55
_SHORT_LAG = 24
_SEEDING_STRIDE = 21
"""The first numbers are spread over the table in steps of this many places."""
_WARM_UP_ROUNDS = 3
_DEFAULT_SEED = 3141
"""GAMS's own."""
GENERATOR_ATTRIBUTE = "_equimod_draws"
"""Where a model keeps its generator."""


class _Generator:
    """x[n] = (x[n - 55] - x[n - 24]) mod 10**9. It makes a round of 55 at a time, and hands them out last first."""

    def __init__(self, start: int) -> None:
        self._table = [0] * _LONG_LAG
        self._table[-1] = start
        earlier = start
        later = 1
        for k in range(1, _LONG_LAG):
            place = _SEEDING_STRIDE * k % _LONG_LAG - 1
            self._table[place] = later
            earlier, later = later, (earlier - later) % _MODULUS
        for _ in range(_WARM_UP_ROUNDS):
            self._advance()
        self._unused: list[int] = []
        self._spare_normal: float | None = None

    def _advance(self) -> None:
        for k in range(_LONG_LAG):
            self._table[k] = (self._table[k] - self._table[k - _SHORT_LAG]) % _MODULUS

    def uniform(self) -> float:
        """From 0 up to 1."""
        if not self._unused:
            self._advance()
            self._unused = list(self._table)
        return self._unused.pop() / _MODULUS

    def normal(self, mean: float, deviation: float) -> float:
        """A point drawn in the unit disc gives two normal draws, of which the second is kept for the next call."""
        spare = self._spare_normal
        if spare is not None:
            self._spare_normal = None
            return mean + deviation * spare
        while True:
            a = 2 * self.uniform() - 1
            b = 2 * self.uniform() - 1
            square = a * a + b * b
            if 0 < square < 1:
                scale = math.sqrt(-2 * math.log(square) / square)
                self._spare_normal = b * scale
                return mean + deviation * a * scale


def seed(model: Any, start: float) -> None:
    vars(model)[GENERATOR_ATTRIBUTE] = _Generator(int(start) % _MODULUS)


def _generator(model: Any) -> _Generator:
    if GENERATOR_ATTRIBUTE not in vars(model):
        seed(model, _DEFAULT_SEED)
    generator: _Generator = vars(model)[GENERATOR_ATTRIBUTE]
    return generator


def uniform(model: Any, low: float, high: float) -> float:
    return low + (high - low) * _generator(model).uniform()


def uniformint(model: Any, low: float, high: float) -> float:
    return math.floor(uniform(model, low, high + 1))


def normal(model: Any, mean: float, deviation: float) -> float:
    return _generator(model).normal(mean, deviation)
