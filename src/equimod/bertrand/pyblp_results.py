"""`Markets` from PyBLP's results. PyBLP is never imported. Its private attributes are read here and in iteration.py.

In PyBLP's notation, X1 has the characteristics with a fixed coefficient (beta), X2 the K2 of them with a
random one (sigma, and pi for the D demographics), and X3 those of marginal cost (gamma). delta is the
mean utility, and H the number of nests.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from equimod.bertrand.calibration import Tastes, agent_stacking, require_downward_slopes, with_nests
from equimod.bertrand.demand import Demand, transposed
from equimod.bertrand.markets import Markets, stacked_ownership
from equimod.bertrand.pricing import CostRule
from equimod.bertrand.stacking import Stacking
from equimod.errors import ModelError
from equimod.numerics.arrays import Floats, Indices

_TRANSFORMS: dict[str, Callable[[Floats], Floats]] = {
    "linear": lambda taste: taste,
    "log": np.exp,
    "logit": lambda taste: 0.5 + 0.5 * np.tanh(taste / 2),
}
"""From a normal draw to a random coefficient, for each of PyBLP's `rc_types`."""


def _price_slopes(columns: Any, part: str) -> Floats:
    """The derivative of each column with respect to price. Raises ModelError unless it is a constant."""
    slopes = []
    for column in columns:
        slope = column.differentiate("prices") if "prices" in column.names else 0
        if "shares" in column.names or getattr(slope, "free_symbols", None):
            raise ModelError(f"the term {column} in {part} is not covered: utility must be linear in prices alone")
        slopes.append(float(slope))
    return np.array(slopes)


def _cost_rule(economy: Any, gamma: Any, stacking: Stacking, override: Any) -> CostRule | None:
    """How marginal costs move with the shares, or None if no term of X3 has shares in it."""
    terms = [
        (float(coefficient), column)
        for coefficient, column in zip(np.ravel(gamma), economy._X3_formulations)
        if "shares" in column.names
    ]
    if not terms:
        return None
    products = economy.products
    observed = stacking.pad(override.get("shares", products.shares)[:, 0].astype(float))

    def terms_at(shares: Floats) -> Floats:
        data = {"shares": stacking.column(shares)}
        total = np.zeros(len(products))
        for coefficient, column in terms:
            total = total + coefficient * np.ravel(column.evaluate(products, data))
        return stacking.pad(total)

    before = terms_at(observed)

    def costs_at(costs: Floats, shares: Floats, markets: Indices) -> Floats:
        everywhere = observed.copy()
        everywhere[markets] = shares
        change = (terms_at(everywhere) - before)[markets]
        return costs + change if economy.costs_type == "linear" else costs * np.exp(change)

    return costs_at


def _require_covered(economy: Any) -> None:
    if economy.epsilon_scale != 1:
        raise ModelError("epsilon_scale is not covered")
    if economy.K2 and economy.agents.demographics.ndim > 2:
        raise ModelError("product-specific demographics is not covered")
    if economy.K2 and economy.agents.availability.size:
        raise ModelError("availability is not covered")
    for kind in economy.rc_types:
        if kind not in _TRANSFORMS:
            raise ModelError(f"the rc_type {kind!r} is not covered")


def _product_stacking(economy: Any) -> Stacking:
    products = economy.products
    markets = np.ravel(economy.unique_market_ids).tolist()
    places = {market: t for t, market in enumerate(markets)}
    market = np.array([places[each] for each in products.market_ids[:, 0].tolist()], dtype=np.intp)
    labels = products.product_ids[:, 0].tolist() if products.product_ids.size else list(range(len(market)))
    return Stacking(markets, market, labels)


def _random_coefficients(results: Any) -> Floats:
    """By agent and characteristic of X2: sigma times the draws plus pi times the demographics, transformed."""
    economy = results._economy
    agents = economy.agents
    sigma = results._sigma
    if agents.nodes.shape[1] != economy.K2:
        # With fewer columns of nodes than characteristics, they go with the columns of sigma that are in use.
        sigma = sigma[:, results._parameters.nonzero_sigma_index]
    from_draws = agents.nodes[:, : sigma.shape[1]] @ sigma.T
    from_demographics = agents.demographics @ results._pi.T if economy.D else 0
    normal = from_draws + from_demographics
    return np.column_stack([_TRANSFORMS[kind](each) for kind, each in zip(economy.rc_types, normal.T)])


def _random_tastes(results: Any, stacking: Stacking, override: Any) -> Tastes:
    economy = results._economy
    people, used = agent_stacking(stacking, economy.agents.market_ids[:, 0])
    coefficients = people.pad(_random_coefficients(results)[used].astype(float))
    by_price = _price_slopes(economy._X2_formulations, "X2")
    columns = [
        np.broadcast_to(column.evaluate(economy.products, override), (len(stacking.market), 1))
        for column in economy._X2_formulations
    ]
    amounts = stacking.pad(np.column_stack(columns).astype(float))
    return Tastes(
        utilities=amounts @ transposed(coefficients),
        slopes=coefficients @ by_price,
        weights=people.pad(economy.agents.weights[used, 0].astype(float)),
    )


def _demand(results: Any, stacking: Stacking, override: Any) -> Demand:
    """Plain logit at the mean utilities, and then any random coefficients and nests."""
    economy = results._economy
    prices = stacking.numbers(override.get("prices", economy.products.prices), "prices")
    utilities = stacking.pad(np.asarray(results._delta, dtype=float), -np.inf)
    mean_slope = _price_slopes(economy._X1_formulations, "X1") @ np.nan_to_num(np.ravel(results._beta))
    one_agent = len(stacking.markets), 1
    demand = Demand(utilities, prices, np.full(one_agent, mean_slope), np.ones(one_agent))
    if economy.K2:
        tastes = _random_tastes(results, stacking, override)
        demand = Demand(utilities + tastes.utilities, prices, demand.slopes + tastes.slopes, tastes.weights)
    if economy.H:
        rho = np.broadcast_to(np.ravel(results._rho), economy.H)
        by_nest = dict(zip(economy.unique_nesting_ids.tolist(), rho))
        demand = with_nests(demand, stacking, economy.products.nesting_ids, by_nest)
    return demand


def from_pyblp(results: Any) -> Markets:
    """Markets from PyBLP's ProblemResults or SimulationResults. A specification that is not covered is refused."""
    economy = getattr(results, "_economy", None)
    if economy is None or not hasattr(results, "compute_prices") or np.ndim(results._delta) != 2:
        raise ModelError(f"expected PyBLP's ProblemResults or SimulationResults, not {type(results).__name__}")
    _require_covered(economy)
    products = economy.products
    override = results._data_override or {}  # a simulation's own prices and shares
    stacking = _product_stacking(economy)
    demand = _demand(results, stacking, override)
    require_downward_slopes(demand, stacking)
    return Markets(
        stacking,
        demand,
        firms=stacking.groups(products.firm_ids, "firm_ids") if products.firm_ids.size else None,
        ownership=stacked_ownership(stacking, products.ownership) if products.ownership.size else None,
        costs_at=_cost_rule(economy, results._gamma, stacking, override),
    )
