"""Convert between arrays with one row for each product and padded arrays with one row for each market."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from equimod.errors import DataError, some, suggestion
from equimod.numerics.arrays import Floats, Indices, Mask


def codes(ids: Sequence[Any]) -> tuple[list[Any], Indices]:
    """The distinct ids in order of first appearance, and the index of each given id among them."""
    places: dict[Any, int] = {}
    found = [places.setdefault(each, len(places)) for each in ids]
    return list(places), np.array(found, dtype=np.intp)


@dataclass(frozen=True)
class Stacking:
    """Which market each row is in, where a row is a product or an agent.

    Users give and get a row for each product. The mathematics works on padded arrays, whose first axis
    is the market and whose second is as long as the largest market.
    """

    markets: list[Any]
    """The markets' ids."""
    market: Indices
    """For each row, the place of its market in `markets`."""
    labels: list[Any]
    """For each row, what a message calls it."""

    @cached_property
    def place(self) -> Indices:
        """For each row, its place within its market."""
        order = np.argsort(self.market, kind="stable")
        in_order = self.market[order]
        first_of_market = np.searchsorted(in_order, in_order)
        place = np.empty(len(order), dtype=np.intp)
        place[order] = np.arange(len(order)) - first_of_market
        return place

    @cached_property
    def present(self) -> Mask:
        """A mask for padded arrays: true for a real entry, and false for padding."""
        present: Mask = self.pad(np.ones(len(self.market), dtype=bool))
        return present

    def pad(self, rows: NDArray[Any], fill: float = 0) -> NDArray[Any]:
        shape = len(self.markets), self.place.max() + 1, *rows.shape[1:]
        padded = np.full(shape, fill, dtype=rows.dtype)
        padded[self.market, self.place] = rows
        return padded

    def column(self, padded: Floats) -> Floats:
        """Undo the padding: a column with one row for each product."""
        return padded[self.market, self.place][:, None]

    def matrix(self, padded: Floats) -> Floats:
        """Each market's square matrix, stacked, with NaN to the right of a small market's."""
        return np.where(self.present[:, None, :], padded, np.nan)[self.market, self.place]

    def only(self, market_id: Any) -> tuple["Stacking", int]:
        """The stacking of one market alone, and that market's place here."""
        if market_id not in self.markets:
            raise DataError(f"there is no market {market_id!r}. {suggestion(str(market_id), map(str, self.markets))}")
        number = self.markets.index(market_id)
        rows = np.flatnonzero(self.market == number)
        labels = [self.labels[row] for row in rows]
        return Stacking([market_id], np.zeros_like(rows), labels), number

    def name(self, wrong: Mask) -> str:
        """For a message: the first few products that are marked in a padded array."""
        rows = np.flatnonzero(wrong[self.market, self.place])
        return some((f"product {self.labels[k]} in market {self.markets[self.market[k]]}" for k in rows), 3)

    def _flat(self, values: ArrayLike, what: str) -> NDArray[Any]:
        """A value for each product, from a row, a column or one value for all."""
        array = np.asarray(values)
        if array.ndim and (array.size != len(self.market) or array.size not in array.shape):
            raise DataError(
                f"{what} must have one value for each of the {len(self.market)} products, not {array.shape}"
            )
        return np.broadcast_to(array.reshape(-1), len(self.market))

    def numbers(self, values: ArrayLike, what: str) -> Floats:
        """Validate and pad one finite number for each product, or one for all. `what` names them in an error."""
        try:
            padded: Floats = self.pad(self._flat(values, what).astype(float))
        except DataError:
            raise
        except (TypeError, ValueError):
            raise DataError(f"{what} must be numbers") from None
        if not np.isfinite(padded).all():
            raise DataError(f"{what} is not a finite number for {self.name(~np.isfinite(padded))}")
        return padded

    def groups(self, ids: ArrayLike, what: str) -> Indices:
        """A padded array of the ids' `codes`, with -1 where there is no product."""
        if isinstance(ids, str):
            raise DataError(
                f"{what} must be one id for each product, such as products[{ids!r}], and not a column's name"
            )
        listed = self._flat(ids, what).tolist()
        missing = [each is None or each != each or each == "" for each in listed]
        if any(missing):
            raise DataError(f"{what} is missing for {self.name(self.pad(np.array(missing)))}")
        return self.pad(codes(listed)[1], -1)
