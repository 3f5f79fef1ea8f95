"""The cases of a sweep, and how they are split into batches."""

import contextlib
import math
import re
from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from equimod.errors import DataError, suggestion
from equimod.formats.tables.numbers import parse_number
from equimod.inputs.settings import Target
from equimod.numerics.arrays import Floats, Indices

MAX_CASES = 1_000_000
DISTRIBUTIONS = {
    "uniform": "low, high",
    "normal": "mean, sd",
    "lognormal": "mean, sd",
    "triangular": "low, mode, high",
    "beta": "a, b",
    "gamma": "shape, scale",
}
"""The parameters of each. The names are those of the methods of NumPy's random generator."""

_DIGITS = 13
"""A range's values are rounded to this many, so that a case is 0.3 and not 0.30000000000000004."""
_BATCHES = 16
"""The number of batches to aim for, within the two limits on their size."""
_SMALLEST_BATCH = 4
_LARGEST_BATCH = 100


def _range(given: str) -> Floats:
    """The values of FROM:TO:COUNT."""
    *ends, count = map(parse_number, given.split(":"))
    is_a_count = 1 <= count <= MAX_CASES and count.is_integer()
    if not (len(ends) == 2 and np.isfinite(ends).all() and is_a_count):
        raise ValueError(f"a range is FROM:TO:COUNT, with a whole COUNT of at most {MAX_CASES:,}")
    return np.array([float(f"{value:.{_DIGITS}g}") for value in np.linspace(ends[0], ends[1], int(count))])


def _grid_values(given: str | Iterable[float]) -> Floats:
    if not isinstance(given, str):
        return np.array([float(value) for value in given])
    if ":" in given:
        return _range(given)
    return np.array([parse_number(part) for part in given.split(",")])


def _drawn(given: str, count: int, random: np.random.Generator) -> Floats:
    found = re.fullmatch(r"\s*(\w+)\s*\((.*)\)\s*", given)
    if not found:
        raise ValueError("a distribution is written like uniform(1, 2)")
    name = found[1].lower()
    numbers = [parse_number(part) for part in found[2].split(",")]
    if name not in DISTRIBUTIONS:
        raise ValueError(f"there is no distribution {name!r}. {suggestion(name, DISTRIBUTIONS)}")
    if len(numbers) != len(DISTRIBUTIONS[name].split(",")) or not np.isfinite(numbers).all():
        raise ValueError(f"write {name}({DISTRIBUTIONS[name]}), with finite numbers")
    values: Floats = getattr(random, name)(*numbers, size=count)
    return values


@contextlib.contextmanager
def _blamed_on(name: str, given: object) -> Iterator[None]:
    try:
        yield
    except (TypeError, ValueError) as error:
        raise DataError(f"{name}={given}: {error}") from None


def make_cases(grid: Mapping[str, str | Iterable[float]], draws: Mapping[str, str], count: int, seed: int) -> Floats:
    """A row for each case, and a column for each name of `grid` and then of `draws`.

    Every point of the grid gets the same draws, so that their differences are not noise.
    """
    targets = [(target.name, target.labels) for target in map(Target.parse, [*grid, *draws])]
    if not targets or len(set(targets)) < len(targets):
        raise DataError("a sweep needs at least one grid or draw, and each name once")
    if seed < 0 or not 1 <= count <= MAX_CASES:
        raise DataError(f"the seed must not be negative, and the number of draws must be from 1 to {MAX_CASES:,}")

    axes = []
    for name, values in grid.items():
        with _blamed_on(name, values):
            axes.append(_grid_values(values))
    samples = []
    for number, (name, distribution) in enumerate(draws.items()):
        with _blamed_on(name, distribution):
            random = np.random.default_rng([seed, number])  # a stream for each name
            samples.append(_drawn(str(distribution), count, random))

    # Each name of the grid is an axis, and all the draws share one more.
    sizes = [*map(len, axes), count if draws else 1]
    if not 0 < math.prod(sizes) <= MAX_CASES:
        raise DataError(f"a sweep can have from 1 to {MAX_CASES:,} cases, and this has {math.prod(sizes):,}")
    *on_axes, draw = np.indices(sizes).reshape(len(sizes), -1)
    columns = [axis[places] for axis, places in zip(axes, on_axes)]
    columns += [sample[draw] for sample in samples]
    return np.column_stack(columns)


def batches(cases: Floats) -> list[Indices]:
    """Split the cases into runs of neighbours, by sorting them.

    The batches depend on the cases alone, so the results do not depend on which process solves which.
    """
    order = np.lexsort(cases.T[::-1])
    size = min(max(len(cases) // _BATCHES, _SMALLEST_BATCH), _LARGEST_BATCH)
    return [order[first : first + size] for first in range(0, len(order), size)]
