"""Points to start from when the user's own will not do."""

from collections.abc import Callable, Iterator

import numpy as np

from equimod.numeric.arrays import Floats


def _inside(x: Floats, lower: Floats, upper: Floats, margin: Floats | float) -> Floats:
    margin = np.minimum(margin, (upper - lower) / 2)
    return np.minimum(np.maximum(x, lower + margin), upper - margin)


def scattered(x: Floats, lower: Floats, upper: Floats, size: Floats | None = None, seed: int = 0) -> Iterator[Floats]:
    """Seeded points within the bounds, without end, over a growing range of magnitudes.

    They are drawn in turn around x, around the variables' natural `size`, and around 1.
    """
    random = np.random.default_rng(seed)
    boxed = np.isfinite(upper - lower)
    anchor = np.where(np.isfinite(lower), lower, np.where(np.isfinite(upper), upper, 0.0))
    outwards = np.where(np.isfinite(lower), 1.0, np.where(np.isfinite(upper), -1.0, 0.0))
    reach = np.where(np.abs(x - anchor) > 1e-9, np.abs(x - anchor), 1.0 if size is None else size)
    draw = 0
    while True:
        spread = 0.5 + draw % 17 / 8
        own = (reach, reach if size is None else size, np.ones(len(x)))[draw % 3]
        distance = own * np.exp(spread * (random.normal() + 0.7 * random.normal(size=len(x))))
        # Most free variables of an economic model are positive, so half of the draws keep to that.
        signs = random.choice([-1.0, 1.0], len(x)) if draw % 2 else np.where(x < 0, -1.0, 1.0)
        point = anchor + np.where(outwards == 0, signs, outwards) * distance
        across = anchor + random.random(len(x)) * np.where(boxed, upper - lower, 0.0)
        yield np.where(boxed & ((point >= upper) | (draw % 2 == 1)), across, point)
        draw += 1


def defined_start(values: Callable[[Floats], Floats], x: Floats, lower: Floats, upper: Floats) -> Floats | None:
    """x if the rows are defined there, or else a point where they are, as near to x as is found."""
    if np.isfinite(values(x)).all():
        return x
    for margin in 1.0, 1e-2, 1e-4, 1e2:
        point = _inside(np.where(x == 0, margin, x), lower, upper, margin * ((x == lower) | (x == upper)))
        if np.isfinite(values(point)).all():
            return point
    for _, point in zip(range(200), scattered(x, lower, upper)):
        if np.isfinite(values(point)).all():
            return point
    return None
