"""Bertrand prices by the zeta-markup iteration, with their first-order and second-order conditions.

The owner of j sets its price to maximise the sum over k of H[j, k] (kept[k] p[k] - c[k]) s[k], where `kept`
is the part of a price that is not tax. Splitting the derivatives of the shares into a diagonal Lambda and a
rest Gamma turns that condition into the fixed point

    margin = Lambda^-1 (H * Gamma') margin - Lambda^-1 kept s.

Morrow and Skerlos, Operations Research 59, 2011; Conlon and Gortmaker, RAND Journal of Economics 51, 2020.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from equimod.bertrand.demand import Choices, Demand, diagonals, transposed
from equimod.bertrand.iteration import PRICE_PRECISION, Iteration
from equimod.numerics.arrays import Floats, Indices, Mask

CostRule = Callable[[Floats, Floats, Indices], Floats]
"""Gives costs that depend on shares, from the observed costs, the shares and the places of their markets."""

_NOT_ZERO = 1e-300
"""Added to a divisor that may be zero."""
_SLOWEST_RATE = 0.999
"""The cap on the estimated rate of convergence (a step over the one before), so that 1 - rate stays positive."""
_WORTH_DROPPING = 0.8
"""Finished markets are dropped, which copies the arrays, once less than this share is unfinished."""
_SAME_ROW = 1e-11
"""Two rows of an ownership matrix are the same if their random weighted sums are this close."""
_SHARE_STEP = 1e-6
"""The relative step of the forward difference that gives the slope of a cost by its share."""
_FLAT = 1e-8
"""An eigenvalue of the scaled Hessian may be this far above zero at a maximum."""


@dataclass(frozen=True)
class Conduct:
    """Who sets which price, at what cost. Arrays are by market and product."""

    ownership: Floats
    """At [j, k], the weight that j's owner puts on k's profit."""
    costs: Floats
    kept: Floats
    """The part of a price that is not tax."""
    chosen: Mask
    """A mask of the prices to optimise: those that are neither padding nor held fixed."""
    costs_at: CostRule | None = None

    def take(self, markets: Any) -> "Conduct":
        return Conduct(
            self.ownership[markets], self.costs[markets], self.kept[markets], self.chosen[markets], self.costs_at
        )

    def marginal_costs(self, shares: Floats, markets: Indices) -> Floats:
        if self.costs_at is None:
            return self.costs
        return self.costs_at(self.costs, shares, markets)


def _recaptured(demand: Demand, choices: Choices, ownership: Floats, margins: Floats) -> tuple[Floats, Any]:
    """The margin that each product's owner expects from each agent: in all, and given the product's nest."""
    everywhere = ownership @ (margins[:, :, None] * choices.shares)
    if choices.within is None:
        return everywhere, 0.0
    return everywhere, (ownership * demand.same_nest) @ (margins[:, :, None] * choices.within)


def _step(demand: Demand, conduct: Conduct, prices: Floats, markets: Indices) -> tuple[Floats, Floats]:
    """One step of the fixed point: the change in the prices, and the profit gradient before it.

    Zeta is a ratio of sums over a product's buyers, so `choices.buyers` can stand for the shares in it.
    """
    choices = demand.choices(prices)
    # One product of matrices gives two sums over the agents: the shares, and the diagonal Lambda.
    weights = np.stack([demand.weights, demand.weights * demand.slopes], axis=2)
    sums = choices.buyers @ weights
    scaled_shares = sums[:, :, 0]
    own_response = sums[:, :, 1]
    shares = scaled_shares if choices.buyers is choices.shares else demand.mean(choices.shares)

    margins = conduct.kept * prices - conduct.marginal_costs(shares, markets)
    recaptured, in_nest = _recaptured(demand, choices, conduct.ownership, margins)
    if choices.within is not None:
        recaptured += demand.nesting * in_nest
        own_response = own_response * (1 + demand.nesting[:, :, 0])
    recaptured *= choices.buyers
    cross_effect = (recaptured @ weights[:, :, 1:])[:, :, 0]
    zeta = (cross_effect - conduct.kept * scaled_shares) / own_response

    change_in_margin = np.where(conduct.chosen, zeta - margins, 0.0)
    gradient = np.where(conduct.chosen, change_in_margin * own_response * shares / scaled_shares, 0.0)
    return change_in_margin / conduct.kept, gradient


def _has_converged(change: Floats, gradient: Floats, scale: Floats, rate: Floats, iteration: Iteration) -> Mask:
    """The markets in which every price is within tolerance, and has a small gradient or moves only by rounding."""
    # Steps that shrink at this rate have step / (1 - rate) still to go.
    settled = np.abs(change) <= iteration.relative * scale * (1 - rate[:, None])
    stationary = (np.abs(gradient) <= iteration.atol) | (np.abs(change) <= PRICE_PRECISION * scale)
    return np.asarray((settled & stationary).all(axis=1))


def iterate(demand: Demand, conduct: Conduct, start: Floats, iteration: Iteration) -> tuple[Floats, Mask]:
    """The prices, and the markets where they meet the first-order conditions.

    All markets step together. Those that have converged or diverged are dropped from time to time.
    """
    prices = start.copy()
    converged = np.zeros(len(start), dtype=bool)
    last_step = np.full(len(start), np.inf)
    markets = np.arange(len(start))  # those that have not been dropped
    current = start  # their prices
    for _ in range(iteration.max_evaluations):
        change, gradient = _step(demand, conduct, current, markets)
        current = current + change
        step = np.abs(change).max(axis=1)
        rate = np.minimum(step / (last_step[markets] + _NOT_ZERO), _SLOWEST_RATE)
        scale = np.abs(current) + np.abs(conduct.costs)
        met = _has_converged(change, gradient, scale, rate, iteration)
        prices[markets] = current
        converged[markets] = met
        last_step[markets] = step

        unfinished = ~met & np.isfinite(current).all(axis=1)
        if not unfinished.any():
            break
        if unfinished.mean() < _WORTH_DROPPING:
            demand = demand.take(unfinished)
            conduct = conduct.take(unfinished)
            markets = markets[unfinished]
            current = current[unfinished]
    return prices, converged


def _same_owner(ownership: Floats) -> Mask:
    """At [j, k], whether the two prices serve one objective, which is so if their rows are the same."""
    fingerprint = ownership @ np.random.default_rng(0).random(ownership.shape[2])
    return np.abs(fingerprint[:, :, None] - fingerprint[:, None, :]) < _SAME_ROW


def _cost_slopes(conduct: Conduct, shares: Floats, markets: Indices) -> Floats:
    """The derivative of each marginal cost by the product's share."""
    raised = conduct.marginal_costs(shares * (1 + _SHARE_STEP), markets)
    return (raised - conduct.marginal_costs(shares, markets)) / (_SHARE_STEP * shares + _NOT_ZERO)


def _scaled_hessian(demand: Demand, conduct: Conduct, prices: Floats) -> Floats:
    """At [j, k], the second derivative of the objective of j's owner by the prices of j and k.

    Row j is divided by |Lambda_j|. That keeps the signs of the eigenvalues, and the scale near 1.
    """
    choices = demand.choices(prices)
    markets = np.arange(len(prices))
    shares = demand.mean(choices.shares)
    slopes = demand.slopes[:, None, :]
    nesting = demand.nesting
    kept = conduct.kept[:, :, None]
    margins = conduct.kept * prices - conduct.marginal_costs(shares, markets)
    recaptured, in_nest = _recaptured(demand, choices, conduct.ownership, margins)

    # The owner's gradient by j's price is the mean over the agents of their probability of j times this.
    gain = kept + slopes * ((1 + nesting) * margins[:, :, None] - nesting * in_nest - recaptured)
    weighted = choices.buyers * (demand.weights[:, None, :] * slopes)
    weighted /= np.abs(weighted.sum(axis=2, keepdims=True)) + _NOT_ZERO

    hessian: Floats = -(weighted * gain) @ transposed(choices.shares)
    hessian -= weighted @ transposed(choices.shares * gain)
    if choices.within is not None:
        gain_in_nest = choices.within * (kept + slopes * (1 + nesting) * (margins[:, :, None] - in_nest))
        nested = (weighted * gain) @ transposed(choices.within) + weighted @ transposed(gain_in_nest)
        hessian -= nesting * demand.same_nest * nested
    diagonals(hessian)[...] += (weighted * (1 + nesting) * (gain + kept)).sum(axis=2)

    if conduct.costs_at is not None:
        # `weighted` has the agents' weights and slopes in it already.
        unweighted = replace(demand, slopes=1 + 0 * demand.slopes, weights=1 + 0 * demand.weights)
        scaled_responses = unweighted.responses(choices, weighted)
        through_costs = conduct.ownership * scaled_responses * _cost_slopes(conduct, shares, markets)[:, None, :]
        hessian -= through_costs @ demand.responses(choices, choices.shares)
    return hessian


def at_a_maximum(demand: Demand, conduct: Conduct, prices: Floats) -> Mask:
    """The markets in which each owner's objective is concave in the prices that it chooses."""
    hessian = _scaled_hessian(demand, conduct, prices)
    chosen_together = _same_owner(conduct.ownership) & conduct.chosen[:, :, None] & conduct.chosen[:, None, :]
    # Scaling the rows broke the symmetry. The geometric mean of [j, k] and [k, j] restores it, and
    # has the same eigenvalues.
    geometric_mean = np.sign(hessian) * np.sqrt(np.abs(hessian * transposed(hessian)))
    symmetric = np.where(chosen_together, geometric_mean, 0.0)
    negated = np.nan_to_num(_FLAT * np.eye(prices.shape[1]) - symmetric, nan=-1.0)
    try:
        np.linalg.cholesky(negated)  # succeeds only if every market's matrix is positive definite
    except np.linalg.LinAlgError:
        least_eigenvalues = np.linalg.eigvalsh(negated)[:, 0]
        return np.asarray(least_eigenvalues > 0)
    return np.ones(len(prices), dtype=bool)


def markups(demand: Demand, ownership: Floats, present: Mask) -> Floats:
    """The margins at which the observed prices meet the first-order conditions.

    The conditions are linear in the margins: -(H * ds/dp) margins = s. Each is divided by its share.
    If a market's system is singular, its margins are NaN, and the other markets' are not worked out.
    """
    choices = demand.choices(demand.prices)
    shares = np.where(present, demand.mean(choices.buyers), 1.0)
    system = -ownership * demand.responses(choices, choices.buyers) / shares[:, :, None]
    diagonals(system)[~present] = 1.0
    try:
        return np.asarray(np.linalg.solve(system, 1.0 * present[:, :, None])[:, :, 0], dtype=float)
    except np.linalg.LinAlgError:
        singular = np.linalg.slogdet(system)[0] == 0
        return np.where(singular[:, None], np.nan, 0.0 * shares)
