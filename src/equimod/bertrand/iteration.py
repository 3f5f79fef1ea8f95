"""The stopping rule for the price iteration, given as an `Iteration` or as a `pyblp.Iteration`."""

from dataclasses import dataclass
from typing import Any

from equimod.errors import DataError, ModelError

PRICE_PRECISION = 1e-14
"""A change in a price below this share of its size is rounding, whatever the tolerance."""
_RELATIVE_TO_ATOL = 100
"""The relative tolerance for a price, as a multiple of the absolute one for a gradient."""
_LOOSEST = 1e-3
"""The largest relative tolerance for a price, however large `atol` is."""


@dataclass(frozen=True)
class Iteration:
    """A market has converged when each profit gradient is within `atol`, as in PyBLP, and its prices stop changing."""

    atol: float = 1e-12
    max_evaluations: int = 5000

    @property
    def relative(self) -> float:
        """The relative tolerance on the remaining change in a price.

        The test of the gradient is not enough: a product with a tiny share meets `atol` at any price.
        """
        return min(_RELATIVE_TO_ATOL * max(self.atol, PRICE_PRECISION), _LOOSEST)


def _of_pyblp(setting: Any) -> Iteration:
    """The tolerance and limit of a `pyblp.Iteration`. Its method is ignored, since all reach the same fixed point."""
    options = getattr(setting, "_method_options", None)
    if options is None:
        raise DataError(f"iteration must be a bertrand.Iteration or a pyblp.Iteration, not {setting!r}")
    if "trivial" in setting._description:
        raise ModelError("the iteration 'return' is not covered: it gives back the start, which is no equilibrium")
    usual = Iteration()
    return Iteration(
        atol=options.get("atol") or usual.atol,
        max_evaluations=options.get("max_evaluations", usual.max_evaluations),
    )


def as_iteration(setting: Any) -> Iteration:
    if setting is None:
        return Iteration()
    return setting if isinstance(setting, Iteration) else _of_pyblp(setting)
