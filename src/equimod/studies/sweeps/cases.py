"""The cases of a sweep, and how they are split into batches."""

import contextlib
import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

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
_SOBOL_BITS = 30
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


def _distribution(given: str) -> tuple[str, list[float]]:
    found = re.fullmatch(r"\s*(\w+)\s*\((.*)\)\s*", given)
    if not found:
        raise ValueError("a distribution is written like uniform(1, 2)")
    name = found[1].lower()
    numbers = [parse_number(part) for part in found[2].split(",")]
    if name not in DISTRIBUTIONS:
        raise ValueError(f"there is no distribution {name!r}. {suggestion(name, DISTRIBUTIONS)}")
    if len(numbers) != len(DISTRIBUTIONS[name].split(",")) or not np.isfinite(numbers).all():
        raise ValueError(f"write {name}({DISTRIBUTIONS[name]}), with finite numbers")
    return name, numbers


def _quantiles(name: str, numbers: list[float], shares: Floats) -> Floats:
    from scipy import stats

    first, *_, last = numbers
    width = last - first
    distributions: dict[str, Callable[[], Any]] = {
        "uniform": lambda: stats.uniform(first, width),
        "normal": lambda: stats.norm(first, last),
        "lognormal": lambda: stats.lognorm(last, scale=math.exp(first)),
        "triangular": lambda: stats.triang((numbers[1] - first) / width, first, width),
        "beta": lambda: stats.beta(first, last),
        "gamma": lambda: stats.gamma(first, scale=last),
    }
    values: Floats = distributions[name]().ppf(shares)
    return values


def _is_constant(name: str, numbers: list[float]) -> bool:
    """NumPy takes a spread of zero, and SciPy does not."""
    spreads = {"uniform": numbers[1] - numbers[0], "normal": numbers[1], "lognormal": numbers[1], "gamma": min(numbers)}
    return spreads.get(name) == 0


def _sobol_points(count: int, dimensions: int, seed: int) -> Floats:
    """The first points of a scrambled sequence in the unit cube, each moved off the faces of its cell."""
    from scipy.stats import qmc

    sequence = qmc.Sobol(dimensions, bits=_SOBOL_BITS, seed=seed)
    points: Floats = sequence.random_base2((count - 1).bit_length())[:count] + 0.5**_SOBOL_BITS / 2
    return points


def _samples(draws: Mapping[str, str], count: int, seed: int, *, sobol: bool) -> Iterator[Floats]:
    points = _sobol_points(count, len(draws), seed) if sobol else None
    for number, (name, given) in enumerate(draws.items()):
        with _blamed_on(name, given):
            kind, numbers = _distribution(str(given))
            random = np.random.default_rng([seed, number])  # a stream for each name
            values = getattr(random, kind)(*numbers, size=count)  # which also refuses impossible numbers
            if points is not None and not _is_constant(kind, numbers):
                values = _quantiles(kind, numbers, points[:, number])
        yield values


@contextlib.contextmanager
def _blamed_on(name: str, given: object) -> Iterator[None]:
    try:
        yield
    except (TypeError, ValueError) as error:
        raise DataError(f"{name}={given}: {error}") from None


def make_cases(
    grid: Mapping[str, str | Iterable[float]], draws: Mapping[str, str], count: int, seed: int, *, sobol: bool = False
) -> Floats:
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
    samples = list(_samples(draws, count, seed, sobol=sobol))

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
