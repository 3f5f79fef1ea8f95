"""The price coefficient, and perhaps the nesting parameter, from observed margins.

In logit and nested logit, a firm's first-order conditions give markups of the form h(rho) / |alpha|, where h depends on
the shares and owners alone. So for any rho, the alpha that fits the margins best is a least-squares ratio, and only rho
needs a search.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from equimod.bertrand.calibration import column, from_table
from equimod.errors import DataError
from equimod.numerics.arrays import Floats

RHO_LIMITS = (0.0, 0.99)
_GRID = np.linspace(*RHO_LIMITS, 34)
"""The error need not have one minimum in rho, so the search starts from the best of these."""
_NO_CHANGE = 1e-7
"""If the fitted margins vary by less than this over the whole grid, rho is not identified."""
_EXACT = 1e-7
"""An error in a margin that is only rounding."""


@dataclass(frozen=True)
class Fit:
    price_coefficient: float
    rho: float
    observed: Floats
    """The margin of each product, as a share of its price, with NaN where none was given."""
    fitted: Floats
    """The model's margin for every product."""

    @property
    def error(self) -> float:
        """The root mean square of the fitted margins less the observed ones."""
        return float(np.sqrt(np.nanmean((self.fitted - self.observed) ** 2)))

    @property
    def is_exact(self) -> bool:
        return self.error < _EXACT


def observed_margins(products: Any) -> Floats:
    try:
        margins: Floats = column(products, "margins", "the table of products").astype(float)
    except DataError:
        raise
    except (TypeError, ValueError):
        raise DataError("margins must be numbers, with None or NaN where one is not known") from None
    given = margins[~np.isnan(margins)]
    if not len(given):
        raise DataError("the column 'margins' has no number")
    if wrong := [each for each in given if not 0 < each < 1]:
        raise DataError(f"a margin is (price - cost) / price, so it is above 0 and below 1, and not {wrong[0]:g}")
    return margins


def _fit_at(products: Any, observed: Floats, rho: float, price_coefficient: float | None) -> Fit:
    prices = column(products, "prices", "the table of products").astype(float)
    if not (prices > 0).all():
        raise DataError("a margin is a share of the price, so every price must be positive")
    at_unit_slope = from_table(products, -1.0, rho=rho).observed_markups()[:, 0] / prices
    known = ~np.isnan(observed)
    if price_coefficient is None:
        price_coefficient = -float(
            at_unit_slope[known] @ at_unit_slope[known] / (at_unit_slope[known] @ observed[known])
        )
    return Fit(price_coefficient, rho, observed, at_unit_slope / -price_coefficient)


def _best_rho(products: Any, observed: Floats, price_coefficient: float | None) -> Fit:
    from scipy.optimize import least_squares

    known = ~np.isnan(observed)
    fits = [_fit_at(products, observed, rho, price_coefficient) for rho in _GRID.tolist()]
    if np.ptp([fit.fitted[known] for fit in fits], axis=0).max() < _NO_CHANGE:
        raise DataError(
            "these margins cannot tell the nesting parameter from the price coefficient. Give rho, or the margin of "
            "one more product, of a firm with another share of its nest."
        )

    def errors(rho: Floats) -> Floats:
        return (_fit_at(products, observed, float(rho[0]), price_coefficient).fitted - observed)[known]

    start = min(fits, key=lambda fit: fit.error)
    found = least_squares(errors, [start.rho], bounds=RHO_LIMITS, method="dogbox", xtol=1e-14, gtol=None)
    return min(start, _fit_at(products, observed, float(found.x[0]), price_coefficient), key=lambda fit: fit.error)


def fit_margins(products: Any, *, price_coefficient: float | None = None, rho: float | None = None) -> Fit:
    """The parameters of `from_table` at which firms' margins are nearest, by least squares, to the column `margins`.

    A margin is (price - cost) / price, and is None or NaN where it is not known. A parameter that is given stays as it
    is. Without a column `nesting_ids`, rho is 0.
    """
    observed = observed_margins(products)
    if price_coefficient is not None and not price_coefficient < 0:
        raise DataError(f"the price coefficient must be negative, and not {price_coefficient:g}")
    if rho is None and "nesting_ids" in products:
        return _best_rho(products, observed, price_coefficient)
    return _fit_at(products, observed, rho or 0.0, price_coefficient)
