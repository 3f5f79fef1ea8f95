"""Firms that learn by trial and error.

The rule leads to the cartel's output, not to Cournot's (Huck, Normann and Oechssler, Journal of Economic
Behavior and Organization 53, 2004).
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from equimod.errors import DataError
from equimod.numerics.arrays import Floats

_MOST_NUMBERS = 200_000_000
"""The limit on the size of the result, which has a number for each period and replication."""


def trial_and_error(
    profits: Callable[[Floats], Floats],
    start: ArrayLike,
    *,
    step: float,
    irrationality: float,
    periods: int,
    seed: int = 0,
) -> Floats:
    """Total output by period and replication. `start`, and what `profits` takes and gives, are firms by replications.

    A firm's first step is in a random direction. After that it repeats its last change if its profit rose with
    that change, and reverses it otherwise, except that it does the opposite with the chance `irrationality`.
    Output never goes below 0, and a period without a change leaves the last change standing.
    """
    output = np.array(start, dtype=float)
    if output.ndim != 2 or periods * output.shape[1] > _MOST_NUMBERS:
        raise DataError(
            f"start must be firms by replications, and periods times replications at most {_MOST_NUMBERS:,}"
        )
    random = np.random.default_rng(seed)
    profit = profits(output)
    has_moved = np.zeros(output.shape, dtype=bool)
    means_to_rise = random.random(output.shape) < 0.5
    totals = np.empty((periods + 1, output.shape[1]))
    totals[0] = output.sum(axis=0)
    for period in range(1, periods + 1):
        errs = has_moved & (random.random(output.shape) < irrationality)
        rises = means_to_rise ^ errs
        change = 2 * step * rises - step
        new_output = np.maximum(output + change, 0.0)
        new_profit = profits(new_output)

        changed = new_output != output
        higher_is_better = rises == (new_profit > profit)
        turns = changed & (means_to_rise != higher_is_better)
        means_to_rise ^= turns
        has_moved |= changed
        output = new_output
        profit = new_profit
        totals[period] = output.sum(axis=0)
    return totals
