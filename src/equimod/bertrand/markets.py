"""Markets with known demand: costs, prices, and what a merger does to them."""

import warnings
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from equimod.bertrand import pricing
from equimod.bertrand.demand import Demand, diagonals
from equimod.bertrand.iteration import Iteration, as_iteration
from equimod.bertrand.pricing import Conduct, CostRule
from equimod.bertrand.stacking import Stacking
from equimod.errors import DataError, some
from equimod.notes import Note
from equimod.numerics.arrays import Floats, Indices, Mask

if TYPE_CHECKING:
    import pandas as pd

Maybe = ArrayLike | None

_HHI_OF_A_MONOPOLY = 1e4
_OWN_WEIGHT_TOLERANCE = 1e-12
"""How far from 1 the diagonal of an ownership matrix may be."""


@dataclass(frozen=True, repr=False)
class Markets:
    """From `from_table` or `from_pyblp`. Arguments and results have one row for each product, in the order given.

    With `market_id`, they have rows for that market alone. `ownership` stacks each market's square matrix, in
    which [j, k] is the weight that j's owner puts on k's profit. It takes the place of `firm_ids`.
    """

    stacking: Stacking
    demand: Demand
    firms: Indices | None
    """Padded codes of the observed firms."""
    ownership: Floats | None = None
    """The observed ownership matrices, if they are given and do not follow from `firms`."""
    costs_at: CostRule | None = None

    def __repr__(self) -> str:
        return f"<Markets: {len(self.stacking.market)} products in {len(self.stacking.markets)} market(s)>"

    def _in(self, market_id: Any) -> "Markets":
        """That market alone, without its padding, or all of them for None."""
        if market_id is None:
            return self
        stacking, t = self.stacking.only(market_id)
        count = len(stacking.market)
        padded = self.demand.take([t])
        demand = replace(
            padded,
            utilities=padded.utilities[:, :count],
            prices=padded.prices[:, :count],
            nests=None if padded.nests is None else padded.nests[:, :count],
        )
        return Markets(
            stacking,
            demand,
            firms=None if self.firms is None else self.firms[[t], :count],
            ownership=None if self.ownership is None else self.ownership[[t], :count, :count],
            costs_at=self._cost_rule_in(t, count),
        )

    def _cost_rule_in(self, market: int, count: int) -> CostRule | None:
        """`costs_at` for the unpadded arrays of one market, which has `count` products."""
        rule = self.costs_at
        if rule is None:
            return None
        padding = (0, 0), (0, self.stacking.present.shape[1] - count)

        def costs_at(costs: Floats, shares: Floats, _: Indices) -> Floats:
            return rule(np.pad(costs, padding), np.pad(shares, padding), np.array([market]))[:, :count]

        return costs_at

    # The private methods turn a user's argument into a padded array. For None, they give what was observed.

    def _firms(self, firm_ids: Maybe) -> Indices:
        if firm_ids is not None:
            return self.stacking.groups(firm_ids, "firm_ids")
        if self.firms is None:
            raise DataError(
                f"there are no firm_ids, so no owner is known for {self.stacking.name(self.stacking.present)}"
            )
        return self.firms

    def _ownership(self, firm_ids: Maybe = None, ownership: Maybe = None) -> Floats:
        if ownership is not None:
            return stacked_ownership(self.stacking, ownership)
        if firm_ids is None and self.ownership is not None:
            return self.ownership
        firms = self._firms(firm_ids)
        return np.where(_same_firm(firms) & self.stacking.present[:, :, None], 1.0, 0.0)

    def _prices(self, prices: Maybe) -> Floats:
        return self.demand.prices if prices is None else self.stacking.numbers(prices, "prices")

    def _markups(self, ownership: Floats) -> Floats:
        with np.errstate(all="ignore"):
            markups = pricing.markups(self.demand, ownership, self.stacking.present)
        if not np.isfinite(markups).all():
            raise DataError(
                f"the first-order conditions give no markup for {self.stacking.name(~np.isfinite(markups))}"
            )
        return markups

    def _costs(self, costs: Maybe, ownership: Floats | None = None) -> Floats:
        if costs is not None:
            return self.stacking.numbers(costs, "costs")
        found = self.demand.prices - self._markups(self._ownership() if ownership is None else ownership)
        if (found < 0).any():
            where = self.stacking.name(found < 0)
            warnings.warn(f"the recovered cost is negative for {where}: demand may be too inelastic", stacklevel=3)
        return found

    def compute_costs(self, firm_ids: Maybe = None, ownership: Maybe = None, market_id: Any = None) -> Floats:
        """The marginal costs at which the observed prices are an equilibrium."""
        own = self._in(market_id)
        return own.stacking.column(own._costs(None, own._ownership(firm_ids, ownership)))

    def observed_markups(self) -> Floats:
        """Price less marginal cost, for each product, if the observed prices are an equilibrium."""
        return self.stacking.column(self._markups(self._ownership()))

    def compute_approximate_prices(
        self, firm_ids: Maybe = None, ownership: Maybe = None, costs: Maybe = None, market_id: Any = None
    ) -> Floats:
        """Costs plus the new owners' markups at the observed shares: a start for `compute_prices`."""
        own = self._in(market_id)
        marginal_costs = own._costs(costs)
        markups = own._markups(own._ownership(firm_ids, ownership))
        return own.stacking.column(marginal_costs + markups)

    def compute_upward_pricing_pressures(
        self, firm_ids: Maybe = None, ownership: Maybe = None, costs: Maybe = None, market_id: Any = None
    ) -> Floats:
        """In money: the margins that the new owner recaptures, on its other products, from a lost sale of each.

        This is the gross pressure of Farrell and Shapiro (2010), at the observed prices. Subtract any saving in cost
        for the net one, or divide by the price for the GUPPI.
        """
        own = self._in(market_id)
        gained = own._ownership(firm_ids, ownership) - own._ownership()
        margins = own.demand.prices - own._costs(costs)
        return own.stacking.column(np.einsum("tjk,tjk,tk->tj", gained, own._diversions(None), margins))

    def compute_compensating_cost_reductions(
        self, firm_ids: Maybe = None, ownership: Maybe = None, costs: Maybe = None, market_id: Any = None
    ) -> Floats:
        """In money: the fall in each marginal cost at which the new owners keep the observed prices (Werden, 1996)."""
        own = self._in(market_id)
        needed = own.demand.prices - own._markups(own._ownership(firm_ids, ownership))
        return own.stacking.column(own._costs(costs) - needed)

    def compute_prices(
        self,
        firm_ids: Maybe = None,
        ownership: Maybe = None,
        costs: Maybe = None,
        prices: Maybe = None,
        iteration: Any = None,
        market_id: Any = None,
        *,
        constant_costs: bool = True,
        held: ArrayLike = False,
        taxes: ArrayLike = 0.0,
    ) -> Floats:
        """The prices that consumers pay in equilibrium, found from the start `prices`.

        A `held` price stays at its start. `taxes` are rates on top of the producer's price. Costs that depend on
        shares follow them only if `constant_costs` is False, as in PyBLP. Raises SolveError, naming the markets,
        where the first-order or second-order conditions fail.
        """
        own = self._in(market_id)
        setting = as_iteration(iteration)
        stacking = own.stacking
        rates = stacking.numbers(taxes, "taxes")
        if (rates <= -1).any():
            raise DataError(f"taxes must be above -1, and are not for {stacking.name(rates <= -1)}")
        is_free = stacking.numbers(held, "held") == 0
        conduct = Conduct(
            ownership=own._ownership(firm_ids, ownership),
            costs=own._costs(costs),
            kept=1 / (1 + rates),
            chosen=stacking.present & is_free,
            costs_at=None if constant_costs else own.costs_at,
        )
        with np.errstate(all="ignore"):
            return stacking.column(own._equilibrium(conduct, own._prices(prices), setting))

    def _equilibrium(self, conduct: Conduct, start: Floats, iteration: Iteration) -> Floats:
        """Prices that meet both the first-order and the second-order conditions."""
        prices, converged = pricing.iterate(self.demand, conduct, start, iteration)
        if not converged.all():
            advice = "Raise max_evaluations, or start elsewhere. If many consumers like high prices, there may be none."
            self._fail(prices, ~converged, "the first-order conditions are not met", advice)
        concave = pricing.at_a_maximum(self.demand, conduct, prices)
        if not concave.all():
            advice = "The prices are stationary, but an owner could gain by moving them. Try another start."
            self._fail(prices, ~concave, "the second-order conditions fail", advice)
        return prices

    def _fail(self, prices: Floats, failed: Mask, cause: str, advice: str) -> NoReturn:
        from equimod.solving.diagnosis.diagnosis import Diagnosis, SolveError

        stacking = self.stacking
        markets = some((str(stacking.markets[t]) for t in np.flatnonzero(failed)), 10)
        names = (f"price[{stacking.markets[t]},{label}]" for t, label in zip(stacking.market, stacking.labels))
        point = dict(zip(names, stacking.column(prices)[:, 0].tolist()))
        findings = (Note("not_converged", advice),)
        raise SolveError(
            Diagnosis(f"No Bertrand prices in market {markets}: {cause}.", False, np.inf, (), findings, point)
        )

    def _shares(self, prices: Maybe) -> Floats:
        return self.demand.mean(self.demand.choices(self._prices(prices)).shares)

    def compute_shares(self, prices: Maybe = None, market_id: Any = None) -> Floats:
        own = self._in(market_id)
        return own.stacking.column(own._shares(prices))

    def _relative_responses(self, prices: Maybe) -> Floats:
        """At [j, k], the derivative of the logarithm of j's share by k's price."""
        choices = self.demand.choices(self._prices(prices))
        shares = np.where(self.stacking.present, self.demand.mean(choices.buyers), 1.0)
        return self.demand.responses(choices, choices.buyers) / shares[:, :, None]

    def compute_elasticities(self, prices: Maybe = None, market_id: Any = None) -> Floats:
        """At [j, k], the elasticity of j's share to k's price."""
        own = self._in(market_id)
        return own.stacking.matrix(own._relative_responses(prices) * own._prices(prices)[:, None, :])

    def _diversions(self, prices: Maybe) -> Floats:
        responses = self._relative_responses(prices)
        own_responses = np.where(self.stacking.present, diagonals(responses), 1.0)
        ratios = -responses / own_responses[:, :, None]
        # The diagonal is -1 so far, so this is 1 less what goes to the other products.
        diagonals(ratios)[...] = -ratios.sum(axis=2)
        return ratios

    def compute_diversion_ratios(self, prices: Maybe = None, market_id: Any = None) -> Floats:
        """At [j, k], the part of j's lost sales that goes to k. At [j, j], the part that goes to the outside good."""
        own = self._in(market_id)
        return own.stacking.matrix(own._diversions(prices))

    def compute_hhi(self, firm_ids: Maybe = None, shares: Maybe = None, market_id: Any = None) -> Floats:
        """One row for each market, from 0 to 10,000, by the firms' shares of the inside goods."""
        own = self._in(market_id)
        sold = own._shares(None) if shares is None else own.stacking.numbers(shares, "shares")
        inside = sold / sold.sum(axis=1, keepdims=True)
        sum_of_squares = np.einsum("tj,tjk,tk->t", inside, _same_firm(own._firms(firm_ids)), inside)
        return np.asarray(_HHI_OF_A_MONOPOLY * sum_of_squares[:, None])

    def compute_profits(
        self,
        prices: Maybe = None,
        shares: Maybe = None,
        costs: Maybe = None,
        market_id: Any = None,
        *,
        taxes: ArrayLike = 0.0,
    ) -> Floats:
        """Each product's profit per consumer. The shares are those at the prices, unless they are given."""
        own = self._in(market_id)
        sold = own._shares(prices) if shares is None else own.stacking.numbers(shares, "shares")
        received = own._prices(prices) / (1 + own.stacking.numbers(taxes, "taxes"))
        return own.stacking.column((received - own._costs(costs)) * sold)

    def compute_consumer_surpluses(self, prices: Maybe = None, market_id: Any = None) -> Floats:
        """One row for each market, in money for each consumer."""
        own = self._in(market_id)
        demand = own.demand
        utility_of_money = np.where(demand.weights == 0, 1.0, -demand.slopes)
        in_money = demand.choices(own._prices(prices)).value / utility_of_money
        return np.asarray((in_money * demand.weights).sum(axis=1, keepdims=True))

    def outcome(
        self, prices: Maybe = None, firm_ids: Maybe = None, costs: Maybe = None, *, taxes: ArrayLike = 0.0
    ) -> tuple["pd.DataFrame", "pd.DataFrame"]:
        """A table by product and a table by market. Call it before and after a change, and subtract."""
        import pandas as pd

        stacking = self.stacking
        shares = self.compute_shares(prices)
        diagonal = np.arange(len(shares)), stacking.place
        products = {
            "price": stacking.column(self._prices(prices))[:, 0],
            "share": shares[:, 0],
            "profit": self.compute_profits(prices, shares, costs, taxes=taxes)[:, 0],
            "elasticity": self.compute_elasticities(prices)[diagonal],
            "outside diversion": self.compute_diversion_ratios(prices)[diagonal],
        }
        markets = {
            "HHI": self.compute_hhi(firm_ids, shares)[:, 0],
            "total profit": np.bincount(stacking.market, products["profit"]),
            "consumer surplus": self.compute_consumer_surpluses(prices)[:, 0],
        }
        index = pd.MultiIndex.from_arrays([[stacking.markets[t] for t in stacking.market], stacking.labels])
        return pd.DataFrame(products, index), pd.DataFrame(markets, stacking.markets)


def _same_firm(firms: Indices) -> Mask:
    """At [j, k], whether one firm has both products."""
    return np.asarray(firms[:, :, None] == firms[:, None, :])


def stacked_ownership(stacking: Stacking, ownership: ArrayLike) -> Floats:
    """A padded matrix for each market, from PyBLP's layout with one row for each product."""
    rows = np.asarray(ownership, dtype=float)
    present = stacking.present
    count, width = len(stacking.market), present.shape[1]
    if rows.ndim != 2 or len(rows) != count or rows.shape[1] < width:
        raise DataError(f"ownership must have the shape {count, width}, not {rows.shape}")
    padded = np.where(present[:, None, :], stacking.pad(rows[:, :width]), 0.0)
    not_finite = ~np.isfinite(padded).all(axis=2)
    own_weight_differs = present & (np.abs(diagonals(padded) - 1) > _OWN_WEIGHT_TOLERANCE)
    wrong = not_finite | own_weight_differs
    if wrong.any():
        raise DataError(
            f"ownership must be finite, with a weight of 1 on a product's own profit, "
            f"and is not for {stacking.name(wrong)}. "
            "Divide each row by its own weight."
        )
    return padded
