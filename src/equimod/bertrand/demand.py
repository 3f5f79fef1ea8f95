"""Random-coefficient nested logit demand, in all markets at once.

An agent's utility from product j is V[j] = utilities[j] + slope (p[j] - observed p[j]), and the outside
good gives 0. With the nesting parameter rho of j's nest h, the agent buys j with the probability

    s[j] = exp(V[j] / (1 - rho) - rho I[h]) / (1 + sum over nests of exp((1 - rho) I)),

where the inclusive value I[h] is the logarithm of the sum of exp(V[k] / (1 - rho)) over the nest.
A market share is the weighted mean of that over the agents. Plain logit has one agent and no nests.

Arrays are by market, product and agent. An absent product has a utility of minus infinity.
"""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from equimod.numerics.arrays import Floats

_TINY = 1e-200
"""A probability, or a sum of exponentials, below this is treated as having underflowed."""
_LOWEST = -1e300
"""Takes the place of a largest utility of minus infinity, so that subtracting it gives no NaN."""


def transposed(matrices: Floats) -> Floats:
    """The transpose of each market's matrix."""
    return matrices.transpose(0, 2, 1)


def diagonals(matrices: Floats) -> Floats:
    """The diagonal of each market's matrix, as a view that can be written to."""
    view: Floats = np.einsum("tjj->tj", matrices)
    return view


@dataclass(frozen=True)
class Choices:
    """What each agent does at some prices."""

    shares: Floats
    """The probability that the agent buys the product."""
    within: Floats | None
    """The same probability, given that the agent buys in the product's nest. None without nests."""
    buyers: Floats
    """`shares` rescaled for each product, so that the agents' proportions survive even if its share underflows."""
    value: Floats
    """The agent's expected utility."""


@dataclass(frozen=True)
class Demand:
    utilities: Floats
    """At the observed `prices`."""
    prices: Floats
    slopes: Floats
    """Each agent's marginal utility of price, by market and agent."""
    weights: Floats
    nests: Floats | None = None
    """By market, product and nest: 1 where the product is in the nest."""
    rho: Floats | None = None
    """The nesting parameter, by market and nest."""

    def take(self, markets: Any) -> "Demand":
        """The demand in some of the markets, given by a mask or by their places."""
        parts = {field.name: getattr(self, field.name) for field in fields(self)}
        return replace(self, **{name: part[markets] for name, part in parts.items() if part is not None})

    def plus(self, mean_utilities: Floats) -> "Demand":
        """With an amount added to each product's utility, the same for every agent."""
        return replace(self, utilities=self.utilities + mean_utilities[:, :, None])

    @property
    def nesting(self) -> Any:
        """rho / (1 - rho) for each product, with a last axis of 1. It is 0 without nests."""
        if self.nests is None or self.rho is None:
            return 0.0
        return self.nests @ (self.rho / (1 - self.rho))[:, :, None]

    @property
    def same_nest(self) -> Floats:
        """At [j, k], 1 if the two products are in one nest."""
        assert self.nests is not None
        return self.nests @ transposed(self.nests)

    def _inclusive_values(self, scaled: Floats) -> Floats:
        """By market, nest and agent, from the utilities divided by 1 - rho."""
        assert self.nests is not None
        largest = [
            np.where(members[:, :, None] > 0, scaled, -np.inf).max(axis=1) for members in np.moveaxis(self.nests, 2, 0)
        ]
        tops = np.maximum(np.stack(largest, axis=1), _LOWEST)
        sums = transposed(self.nests) @ np.exp(scaled - self.nests @ tops)
        inclusive: Floats = tops + np.log(np.maximum(sums, _TINY))
        return inclusive

    def choices(self, prices: Floats) -> Choices:
        """The logit probabilities. The largest utility is subtracted first, so that none overflows."""
        utility = (prices - self.prices)[:, :, None] * self.slopes[:, None, :]
        utility += self.utilities
        within = None
        if self.nests is not None and self.rho is not None:
            scaled = utility * (1 + self.nesting)
            inclusive = self._inclusive_values(scaled)
            within = np.exp(scaled - self.nests @ inclusive)
            utility = scaled - self.nests @ (self.rho[:, :, None] * inclusive)

        top = np.maximum(utility.max(axis=1), 0.0)
        utility -= top[:, None, :]
        shares = np.exp(utility)
        total = np.exp(-top) + shares.sum(axis=1)
        shares /= total[:, None, :]

        buyers = shares
        underflows = (shares[:, :, 0] < _TINY) & (self.utilities[:, :, 0] > -np.inf)
        if underflows.any():
            utility -= np.log(total)[:, None, :]
            keenest = np.maximum(utility.max(axis=2, keepdims=True), _LOWEST)
            buyers = np.exp(utility - keenest)
        return Choices(shares, within, buyers, value=top + np.log(total))

    def mean(self, by_agent: Floats) -> Floats:
        """The weighted mean over the agents, by market and product."""
        return (by_agent @ self.weights[:, :, None])[:, :, 0]

    def responses(self, choices: Choices, of: Floats) -> Floats:
        """At [j, k], the derivative of j's share by k's price, if `of` is `choices.shares`.

        That matrix is symmetric. If `of` is scaled by a factor for each product, so is each row of the result.
        """
        weighted = of * (self.weights * self.slopes)[:, None, :]
        responses = -weighted @ transposed(choices.shares)
        if choices.within is not None:
            responses -= self.nesting * self.same_nest * (weighted @ transposed(choices.within))
        diagonals(responses)[...] += (weighted * (1 + self.nesting)).sum(axis=2)
        return responses
