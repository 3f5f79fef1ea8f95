"""Starting points for restarts, and for when the rows are undefined at the user's start."""

import itertools
from collections.abc import Callable, Iterator

import numpy as np

from equimod.numerics.arrays import Floats

_ON_THE_BOUND = 1e-9
"""A level that is no further than this from its bound says nothing of its variable's magnitude."""
_SPREADS = tuple(0.5 + eighths / 8 for eighths in range(17))
"""Standard deviations of the logarithm of a draw, used in turn.

Their number is coprime to the other cycles, of 2 and 3 draws, so that every combination occurs.
"""
_OWN_SPREAD = 0.7
"""The standard deviation of each variable's own random term, relative to that of the term common to all."""
_MARGINS = 1.0, 1e-2, 1e-4, 1e2
"""How far levels are moved off zero and off their bounds, in turn, in search of a point where the rows are defined."""
_MOST_DRAWS = 200
"""The number of random points that are tried if no margin works."""


def scattered(x: Floats, lower: Floats, upper: Floats, size: Floats | None = None, seed: int = 0) -> Iterator[Floats]:
    """An endless, seeded sequence of random points within the bounds, over a growing range of magnitudes.

    Each variable's distance from its bound, or from zero if it has none, is log-normal. It is
    centred in turn on the distance of x, on the variable's natural `size`, and on 1. In every other
    draw the free variables take random signs, and those with two bounds are uniform between them.
    """
    random = np.random.default_rng(seed)
    has_lower = np.isfinite(lower)
    has_upper = np.isfinite(upper)
    boxed = np.isfinite(upper - lower)
    width = np.where(boxed, upper - lower, 0.0)
    anchor = np.where(has_lower, lower, np.where(has_upper, upper, 0.0))
    inwards = np.where(has_lower, 1.0, -1.0)

    ones = np.ones(len(x))
    given = np.abs(x - anchor)
    given = np.where(given > _ON_THE_BOUND, given, ones if size is None else size)
    centres = given, given if size is None else size, ones
    # Most free variables of an economic model are positive, so half of the draws keep the signs of x.
    given_signs = np.where(x < 0, -1.0, 1.0)

    for draw in itertools.count():
        is_odd = draw % 2 == 1
        spread = _SPREADS[draw % len(_SPREADS)]
        deviations = random.normal() + _OWN_SPREAD * random.normal(size=len(x))
        distance = centres[draw % len(centres)] * np.exp(spread * deviations)
        free_signs = random.choice([-1.0, 1.0], len(x)) if is_odd else given_signs
        point = anchor + np.where(has_lower | has_upper, inwards, free_signs) * distance
        uniform = anchor + random.random(len(x)) * width
        yield np.where(boxed & ((point >= upper) | is_odd), uniform, point)


def _moved_inside(x: Floats, lower: Floats, upper: Floats, margin: float) -> Floats:
    """x with zeros replaced by `margin`, and levels on a bound moved `margin` inside it, at most to the midpoint."""
    on_a_bound = (x == lower) | (x == upper)
    margins: Floats = np.minimum(margin * on_a_bound, (upper - lower) / 2)
    off_zero = np.where(x == 0, margin, x)
    return np.minimum(np.maximum(off_zero, lower + margins), upper - margins)


def defined_start(values: Callable[[Floats], Floats], x: Floats, lower: Floats, upper: Floats) -> Floats | None:
    """x if all rows are finite there. Otherwise a nearby point, or else a random one, where they are, or None."""
    if np.isfinite(values(x)).all():
        return x
    nearby = (_moved_inside(x, lower, upper, margin) for margin in _MARGINS)
    draws = itertools.islice(scattered(x, lower, upper), _MOST_DRAWS)
    for point in itertools.chain(nearby, draws):
        if np.isfinite(values(point)).all():
            return point
    return None
