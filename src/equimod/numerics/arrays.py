"""Array types and index helpers."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

NO_INDICES: Indices = np.zeros(0, dtype=np.intp)


def add_up(where: Indices, values: Floats, size: int) -> Floats:
    """Sum `values` into an array of `size`, at the positions `where`."""
    if not len(where):
        return np.zeros(size)
    return np.bincount(where, values, size)  # type: ignore[return-value]


def largest(values: Floats) -> float:
    """The largest magnitude: 0 for no values, and NaN if any is NaN."""
    if not len(values):
        return 0.0
    magnitudes = np.abs(values)
    return float(magnitudes[magnitudes.argmax()])  # faster than max() on a short array


def join(parts: list[Indices]) -> Indices:
    """Concatenate any number of index arrays, even none."""
    return np.concatenate([NO_INDICES, *parts])


def distinct(rows: Indices, columns: Indices) -> tuple[Indices, Indices, Indices]:
    """The distinct (row, column) pairs, sorted by row, and the place of each given pair among them."""
    width = int(columns.max(initial=0)) + 1
    keys, place = np.unique(rows * width + columns, return_inverse=True)
    return keys // width, keys % width, place


def runs(starts: Indices, counts: Indices) -> tuple[Indices, Indices]:
    """Expand runs of consecutive positions: the run that each position is in, and the position.

    The starts [5, 20] and the counts [2, 3] give [0, 0, 1, 1, 1] and [5, 6, 20, 21, 22].
    """
    run = np.repeat(np.arange(len(counts)), counts)
    first = np.cumsum(counts) - counts
    return run, np.arange(len(run)) + (starts - first)[run]
