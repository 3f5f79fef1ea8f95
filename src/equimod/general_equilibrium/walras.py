"""Walras' law, and how it fails: the tests that an `Economy` and a model that is written out both use.

Fixing a price drops its market's row. With one numeraire, Walras' law says that the row holds all the same. That fails
if some value goes to nobody, as when another price or a level is held at a bound. It also fails if the numeraire's
good is free: the other prices then rise until its whole market is lost in their rounding.
"""

from collections.abc import Sequence

import numpy as np

from equimod.instances.checking import Checked
from equimod.instances.instance import Instance
from equimod.numerics.arrays import Floats, Indices

_UNCLEARED = 1e-5
"""The share of a market below which a gap may come from rounding in the data."""
_WORTHLESS = 1e-6
"""A market that is worth less than this share of all incomes no longer sets the price level."""


def market_gaps(instance: Instance, checked: Checked) -> Floats:
    """By pair, how far its row is from zero. Rounding counts as 0, and so does the surplus of a good priced at 0."""
    rows = checked.verdict.rows
    places = instance.compiled.pair_rows
    gaps = rows.values[places]
    is_off = np.abs(gaps) > np.maximum(rows.allowed[places], _UNCLEARED * rows.sizes[places])
    is_surplus = (checked.candidate.x[: len(places)] == 0) & (gaps > 0)
    return np.where(is_off & ~is_surplus, gaps, 0.0)


def is_free(instance: Instance, checked: Checked, numeraires: Sequence[int], money: Sequence[int] | Indices) -> bool:
    """Whether these fixed prices' goods are all in excess supply, and worth next to nothing beside the `money`.

    `money` has the places of the incomes or, where those are not known, of all that moves with the price level.
    """
    x = checked.candidate.x
    fixed = list(numeraires)
    if not (fixed and (market_gaps(instance, checked)[fixed] > 0).all()):
        return False
    market_sizes = checked.verdict.rows.sizes[instance.compiled.pair_rows[fixed]]
    return bool(np.abs(x[fixed]) @ market_sizes < _WORTHLESS * np.abs(x[money]).sum())
