"""A merger from a model's tables: products.csv, scalars.csv, and for random coefficients agents, sigma and pi."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from equimod.bertrand.calibration import from_table
from equimod.bertrand.margins import RHO_LIMITS, Fit, fit_margins, observed_margins
from equimod.bertrand.markets import Markets
from equimod.errors import DataError, some

if TYPE_CHECKING:
    from equimod.inputs.data import Data

Product = tuple[str, str]
"""A market and a product in it."""
_SAME_COSTS = 1e-3
"""The relative tolerance within which given costs are taken to be the recovered ones, rounded."""


@dataclass(frozen=True)
class Merger:
    """Each dictionary has a value for every product, in the order of the table."""

    products: Any
    """A Pyomo set of (market, product)."""
    markets: Markets
    price_coefficient: float
    rho: float
    is_plain_logit: bool
    fit: Fit | None
    """The fit to the observed margins, or None if there are none."""
    price: dict[Product, float]
    share: dict[Product, float]
    cost: dict[Product, float]
    new_owner: dict[Product, str]
    new_cost: dict[Product, float]
    tax: dict[Product, float]
    held: dict[Product, float]

    @property
    def before(self) -> dict[str, list[Any]]:
        """The arguments of `Markets.outcome` for the observed market."""
        return {"prices": list(self.price.values()), "costs": list(self.cost.values())}

    @property
    def after(self) -> dict[str, list[Any]]:
        """The arguments of `Markets.compute_prices`."""
        return {
            "firm_ids": list(self.new_owner.values()),
            "costs": list(self.new_cost.values()),
            "taxes": list(self.tax.values()),
            "held": list(self.held.values()),
        }


class _Products:
    """The columns of products.csv."""

    def __init__(self, data: "Data") -> None:
        self._data = data
        self.set = data.set("products", "market_ids", "product_ids")
        self.set.construct()

    def has(self, column: str) -> bool:
        return self._data.has("products", column)

    def labels(self, column: str) -> list[str]:
        found = self._data.labels("products", column, self.set)
        return [found[product] for product in self.set]

    def numbers(self, column: str, **limits: Any) -> list[float]:
        found = self._data.numbers("products", column, self.set, infinite=False, **limits)
        return [found[product] for product in self.set]

    def optional(self, column: str, otherwise: list[float], **limits: Any) -> list[float]:
        if not self.has(column):
            return otherwise
        if self._data.folders.has_column("products", column):
            return self.numbers(column, **limits)
        only_set = self.numbers(column, default=math.nan, **limits)
        return [usual if math.isnan(given) else given for given, usual in zip(only_set, otherwise)]

    def margins(self) -> list[float]:
        """The margins, with NaN for a blank. If the price coefficient is given, bad ones are a note, not an error."""
        why = "a margin is (price - cost) / price, so write 0.4 for 40%"
        try:
            return self.numbers("margins", default=math.nan, above=0, below=1, why=why)
        except DataError as error:
            if not self._data.is_given("price_coefficient"):
                raise
            self._data.notes.append(f"the margins are not used. {error}")
            return []

    def by_product(self, values: list[Any]) -> dict[Product, Any]:
        return dict(zip(self.set, values))


def _coefficients(data: "Data") -> dict[str, dict[str, float]]:
    """The `coefficients` of `from_table`, read from sigma.csv and pi.csv.

    As in PyBLP, the k-th characteristic's column of sigma multiplies the agents' column nodes<k>.
    """
    found: dict[str, dict[str, float]] = {}
    for name in filter(data.has, ("sigma", "pi")):
        table = data.columns(name, "characteristic")
        rows = [row.lower() for row in table.pop("characteristic")]
        if twice := [row for row in rows if rows.count(row) > 1]:
            raise DataError(f"{name}.csv: the characteristic {twice[0]!r} has two rows")
        for column, values in table.items():
            if name == "sigma" and column not in rows:
                raise DataError(f"sigma.csv: the column {column!r} is not among its characteristics")
            of_agents = f"nodes{rows.index(column)}" if name == "sigma" else column
            for row, value in zip(rows, values):
                found.setdefault(row, {})[of_agents] = value
    return found


def _agents(data: "Data", markets: list[str], coefficients: dict[str, dict[str, float]]) -> dict[str, list[Any]] | None:
    if not data.has("agents"):
        return None
    agents = data.columns("agents", "market_ids")
    spelled = {market.lower(): market for market in markets}
    if others := dict.fromkeys(each for each in agents["market_ids"] if each.lower() not in spelled):
        data.notes.append(f"agents.csv has markets that products.csv lacks, and they are left out: {some(others)}")
    used = {"market_ids", "weights", *(column for row in coefficients.values() for column in row)}
    if unused := [column for column in agents if column not in used]:
        data.notes.append(f"agents.csv has columns that sigma.csv and pi.csv do not use: {some(unused)}")
    return agents | {"market_ids": [spelled.get(market.lower(), market) for market in agents["market_ids"]]}


def _fitted_to_margins(data: "Data", table: dict[str, Any], price_coefficient: float, rho: float) -> Fit:
    """Fit to the margins. The parameters that the user gave stay fixed, and those left at their defaults do not."""
    keeps_slope = data.is_given("price_coefficient")
    keeps_rho = data.is_given("rho") or rho != 0 or "nesting_ids" not in table
    fit = fit_margins(
        table, price_coefficient=price_coefficient if keeps_slope else None, rho=rho if keeps_rho else None
    )
    found = []
    if not keeps_slope:
        found.append(f"a price coefficient of {fit.price_coefficient:.6g}")
    if not keeps_rho:
        found.append(f"a rho of {fit.rho:.6g}")
    if not keeps_rho and fit.rho in RHO_LIMITS and not fit.is_exact:
        data.notes.append(f"rho stops at its limit of {fit.rho:g}: these nests do not explain the margins")
    if found:
        data.notes.append(f"the margins give {' and '.join(found)}, in place of the model's own")
    return fit


def _note_the_fit(data: "Data", fit: Fit, products: list[Product]) -> None:
    if fit.is_exact:
        return
    worst = int(np.nanargmax(np.abs(fit.fitted - fit.observed)))
    data.notes.append(
        f"the model's margins differ from the given ones by {fit.error:.3g} (root mean square). The furthest is that "
        f"of {', '.join(products[worst])}: {fit.fitted[worst]:.3g}, against {fit.observed[worst]:.3g}"
    )


def _costs(data: "Data", products: _Products, markets: Markets, prices: list[float]) -> list[float]:
    if not products.has("costs"):
        recovered: list[float] = markets.compute_costs()[:, 0].tolist()
        return recovered
    costs = products.numbers("costs")
    if not np.allclose(costs, prices - markets.observed_markups()[:, 0], rtol=_SAME_COSTS):
        data.notes.append(
            "at the given costs the observed prices are no equilibrium, so they would change without any merger. "
            "Leave out the column 'costs' to recover them, and put changed ones in 'merger_costs'"
        )
    return costs


def read_merger(data: "Data") -> Merger:
    """Read the tables: markets calibrated to the observed prices and shares, and the new owners, costs and taxes."""
    products, coefficients = _Products(data), _coefficients(data)
    table: dict[str, Any] = dict(zip(("market_ids", "product_ids"), map(list, zip(*products.set))))
    table |= {name: products.labels(name) for name in ("firm_ids", "merger_ids", "nesting_ids") if products.has(name)}
    table |= {name: products.numbers(name) for name in ("prices", "shares", *coefficients) if name != "1"}
    agents = _agents(data, table["market_ids"], coefficients)
    price_coefficient = data.number("price_coefficient", infinite=False)
    rho = data.number("rho", at_least=0, below=1)

    margins = products.margins() if products.has("margins") else []
    has_margins = not np.isnan(margins).all()
    fit = None
    if has_margins and not agents:
        fit = _fitted_to_margins(data, table | {"margins": margins}, price_coefficient, rho)
        price_coefficient, rho = fit.price_coefficient, fit.rho
    markets = from_table(table, price_coefficient, rho=rho, agents=agents, coefficients=coefficients)
    if has_margins and agents:
        data.notes.append("margins do not calibrate random coefficients, and are only compared with the model's")
        fitted = markets.observed_markups()[:, 0] / table["prices"]
        fit = Fit(price_coefficient, rho, observed_margins({"margins": margins}), fitted)
    if fit:
        _note_the_fit(data, fit, list(products.set))
    if "nesting_ids" in table and not (rho or fit or data.is_given("rho")):
        data.notes.append("rho is 0, so the column 'nesting_ids' changes nothing. Give rho, or margins")

    costs = _costs(data, products, markets, table["prices"])
    tax = data.number("tax", above=-1)
    if tax and products.has("taxes"):
        data.notes.append("the column 'taxes' takes the place of the scalar tax")
    count = len(costs)
    return Merger(
        products=products.set,
        markets=markets,
        price_coefficient=price_coefficient,
        rho=rho,
        is_plain_logit=not (agents or rho),
        fit=fit,
        price=products.by_product(table["prices"]),
        share=products.by_product(table["shares"]),
        cost=products.by_product(costs),
        new_owner=products.by_product(table.get("merger_ids", table["firm_ids"])),
        new_cost=products.by_product(products.optional("merger_costs", costs)),
        tax=products.by_product(products.optional("taxes", [tax] * count, above=-1)),
        held=products.by_product(products.optional("held", [0] * count, at_least=0, at_most=1, whole=True)),
    )
