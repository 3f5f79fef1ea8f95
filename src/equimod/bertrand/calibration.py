"""Markets from observed prices and shares, and given demand parameters.

The mean utilities delta are those at which demand gives the observed shares. They are found by the
contraction of Berry, Levinsohn and Pakes (Econometrica 63, 1995), damped where there are nests:

    delta <- delta + (1 - rho) (log observed shares - log shares(delta)).
"""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from equimod.bertrand.demand import Choices, Demand
from equimod.bertrand.markets import Markets
from equimod.bertrand.stacking import Stacking, codes
from equimod.errors import DataError, some, suggestion
from equimod.numerics.arrays import Floats, Mask

Coefficients = Mapping[str, Mapping[str, float]]

_NO_OUTSIDE_SHARE = 1e-9
"""An outside share below this is rounding error, from inside shares that sum to 1."""
_MOST_STEPS = 5000
"""The iteration limit of the search for the mean utilities."""
_MATCHED = 1e-13
"""The tolerance of that search on a log share, relative to max(1, largest absolute mean utility)."""
_NEAR = 0.05
"""A market whose log shares are all this close takes Newton's steps, in place of the contraction's."""
_LONGEST_NEWTON_STEP = 1
"""The limit on the change in a mean utility in one Newton step."""
_WORTH_NAMING = 1e-10
"""If the search fails, its message names the products whose log shares are further off than this."""
_LEAST_SHARE = 1e-300
"""Keeps the logarithm of a share that underflows finite."""

_PRODUCTS = "the table of products"
_AGENTS = "the table of agents"


class Tastes(NamedTuple):
    """How the agents differ from the mean."""

    utilities: Floats
    """The agent's own part of each utility, by market, product and agent."""
    slopes: Floats
    """The agent's own part of the price coefficient, by market and agent."""
    weights: Floats


def column(table: Any, name: str, what: str) -> Any:
    """A column of a DataFrame or a mapping, as an array. `what` names the table in a message."""
    if isinstance(table, str | os.PathLike):
        raise DataError(
            f"{what} must be a DataFrame or a dictionary of columns, such as pandas.read_csv({str(table)!r})"
        )
    if name not in table:
        raise DataError(f"{what} has no column {name!r}. {suggestion(name, map(str, table))}")
    return np.asarray(table[name]).ravel()


def agent_stacking(stacking: Stacking, market_ids: Any) -> tuple[Stacking, Mask]:
    """The stacking of the agents in the products' markets, and which of the given agents those are."""
    places = {market: t for t, market in enumerate(stacking.markets)}
    market = np.array([places.get(each, -1) for each in market_ids.tolist()], dtype=np.intp)
    empty = np.setdiff1d(np.arange(len(places)), market)
    if len(empty):
        raise DataError(f"there are no agents in market {some([str(stacking.markets[t]) for t in empty])}")
    used = market >= 0
    return Stacking(stacking.markets, market[used], np.flatnonzero(used).tolist()), used


def with_nests(demand: Demand, stacking: Stacking, nesting_ids: Any, rho: float | Mapping[Any, float]) -> Demand:
    """`rho` is one number for all nests, or has one for each nest by its id."""
    nest = stacking.groups(nesting_ids, "nesting_ids")
    names, _ = codes(np.ravel(nesting_ids).tolist())
    values = np.array([rho.get(name, np.nan) if isinstance(rho, Mapping) else rho for name in names], dtype=float)
    wrong = [f"{value:g} for nest {name}" for name, value in zip(names, values) if not 0 <= value < 1]
    if wrong:
        raise DataError(f"rho must be at least 0 and below 1, not {some(wrong)}")
    is_member = nest[:, :, None] == np.arange(len(names))
    return replace(demand, nests=is_member.astype(float), rho=np.tile(values, (len(stacking.markets), 1)))


def _one_agent(stacking: Stacking) -> Tastes:
    """Without random coefficients, each market has one agent, who has the mean tastes."""
    shape = len(stacking.markets), 1
    return Tastes(np.zeros((*stacking.present.shape, 1)), slopes=np.zeros(shape), weights=np.ones(shape))


def _random_tastes(stacking: Stacking, products: Any, agents: Any, coefficients: Coefficients) -> Tastes:
    """Sum, over the characteristics, each agent's taste for one times each product's amount of it."""
    people, used = agent_stacking(stacking, column(agents, "market_ids", _AGENTS))

    def of_agents(name: str) -> Floats:
        try:
            padded: Floats = people.pad(column(agents, name, _AGENTS)[used].astype(float))
        except DataError:
            raise
        except (TypeError, ValueError):
            padded = np.array(np.nan)
        if not np.isfinite(padded).all():
            raise DataError(f"the agents' {name} must all be finite numbers")
        return padded

    weights = of_agents("weights")
    utilities = np.zeros((*stacking.present.shape, weights.shape[1]))
    slopes = np.zeros_like(weights)
    for name, row in coefficients.items():
        taste = np.zeros_like(weights)
        for heading, value in row.items():
            if value:
                taste += value * of_agents(heading)
        amount = stacking.numbers(1.0 if name == "1" else column(products, name, _PRODUCTS), name)
        utilities += amount[:, :, None] * taste[:, None, :]
        if name == "prices":
            slopes += taste
    return Tastes(utilities, slopes, weights)


def _outside_shares(demand: Demand, stacking: Stacking, shares: Floats) -> Floats:
    """The outside good's share in each market. Raises DataError unless it and all inside shares are positive."""
    not_positive = stacking.present & (shares <= 0)
    if not_positive.any():
        raise DataError(f"a share must be positive, and is not for {stacking.name(not_positive)}")
    inside = shares.sum(axis=1, keepdims=True)
    whole = demand.weights.sum(axis=1, keepdims=True)
    full = stacking.present & (inside >= (1 - _NO_OUTSIDE_SHARE) * np.minimum(whole, 1.0))
    if full.any():
        total = inside[full.any(axis=1)][0, 0]
        raise DataError(f"the shares of {stacking.name(full)} sum to {total:g}, which leaves no outside good")
    return np.asarray(whole - inside)


def _log_share_jacobian(demand: Demand, choices: Choices, shares: Floats, present: Mask) -> Floats:
    """At [j, k], the derivative of j's log share by k's mean utility. Padding has the identity's rows."""
    # A mean utility acts as a price would whose coefficient is 1.
    responses = replace(demand, slopes=np.ones(demand.slopes.shape)).responses(choices, choices.shares)
    padding = ~present[:, :, None] * np.eye(present.shape[1])
    return responses / shares[:, :, None] + padding


def _matching_shares(demand: Demand, stacking: Stacking, shares: Floats) -> Demand:
    """Add the mean utilities that give these shares: by the contraction, then by Newton's method.

    The start is the closed form for (nested) logit, so only random coefficients need any steps.
    """
    present = stacking.present
    outside = _outside_shares(demand, stacking, shares)
    log_shares = np.log(np.where(present, shares, 1.0))
    mean = log_shares - np.log(outside)
    damping = np.ones(shares.shape)
    if demand.nests is not None:
        damping = 1 / (1 + demand.nesting[:, :, 0])  # which is 1 - rho
        of_nest = (demand.same_nest @ shares[:, :, None])[:, :, 0]
        log_within = log_shares - np.log(np.where(present, of_nest, 1.0))
        mean -= (1 - damping) * log_within

    for _ in range(_MOST_STEPS):
        trial = demand.plus(mean)
        choices = trial.choices(trial.prices)
        found = np.where(present, trial.mean(choices.shares), 1.0)
        gap = log_shares - np.log(np.maximum(found, _LEAST_SHARE))
        error = np.abs(gap).max(axis=1)
        scale = np.maximum(np.abs(mean).max(axis=1), 1)
        if (error <= _MATCHED * scale).all():
            return trial
        step = damping * gap
        near = error < _NEAR
        if near.any():
            jacobian = _log_share_jacobian(demand, choices, found, present)
            newton = np.linalg.solve(jacobian[near], gap[near][:, :, None])[:, :, 0]
            step[near] = np.clip(newton, -_LONGEST_NEWTON_STEP, _LONGEST_NEWTON_STEP)
        mean = mean + step
    raise DataError(f"no mean utilities give the shares of {stacking.name(np.abs(gap) > _WORTH_NAMING)}")


def _product_stacking(products: Any) -> Stacking:
    markets, market = codes(column(products, "market_ids", _PRODUCTS).tolist())
    if not markets:
        raise DataError("the table of products is empty")
    labels = np.ravel(products["product_ids"]).tolist() if "product_ids" in products else list(range(len(market)))
    return Stacking(markets, market, labels)


def _with_mean_utilities(demand: Demand, stacking: Stacking, products: Any) -> Demand:
    """Add the mean utilities that reproduce the table's shares, or its `mean_utilities` if it has no shares."""
    with np.errstate(all="ignore"):
        if "mean_utilities" in products and "shares" not in products:
            return demand.plus(stacking.numbers(products["mean_utilities"], "mean_utilities"))
        shares = stacking.numbers(column(products, "shares", _PRODUCTS), "shares")
        return _matching_shares(demand, stacking, shares)


def from_table(
    products: Any,
    price_coefficient: float,
    *,
    rho: float | Mapping[Any, float] = 0.0,
    agents: Any = None,
    coefficients: Coefficients | None = None,
) -> Markets:
    """Markets from a DataFrame or a mapping of columns, under PyBLP's names.

    `products` has market_ids, firm_ids, prices and shares, and may have product_ids and nesting_ids. A column
    `mean_utilities` can stand in for shares. `agents` has market_ids and weights. An agent's taste for the
    characteristic x ("1", "prices" or a column of products) is the sum of `coefficients[x][column]` times that
    column of agents: draws, as with PyBLP's sigma, or demographics, as with its pi.
    """
    stacking = _product_stacking(products)
    if "firm_ids" not in products:
        raise DataError(f"there is no column 'firm_ids', so no owner is known for {stacking.name(stacking.present)}")
    if (agents is None) != (not coefficients):
        raise DataError("random coefficients need both the agents and their coefficients")

    tastes = _random_tastes(stacking, products, agents, coefficients) if coefficients else _one_agent(stacking)
    demand = Demand(
        utilities=np.where(stacking.present[:, :, None], tastes.utilities, -np.inf),
        prices=stacking.numbers(column(products, "prices", _PRODUCTS), "prices"),
        slopes=tastes.slopes + price_coefficient,
        weights=tastes.weights,
    )
    if "nesting_ids" in products:
        demand = with_nests(demand, stacking, products["nesting_ids"], rho)
    elif rho:
        raise DataError("rho is given, but the table of products has no column 'nesting_ids'")
    demand = _with_mean_utilities(demand, stacking, products)
    require_downward_slopes(demand, stacking)
    return Markets(stacking, demand, stacking.groups(products["firm_ids"], "firm_ids"))


def require_downward_slopes(demand: Demand, stacking: Stacking) -> None:
    buyers = demand.choices(demand.prices).buyers
    own_response = demand.mean(buyers * demand.slopes[:, None, :])
    wrong = stacking.present & ~(own_response < 0)
    if wrong.any():
        raise DataError(
            f"demand does not slope down for {stacking.name(wrong)}: the price coefficient must be negative"
        )
