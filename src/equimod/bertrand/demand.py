"""Random-coefficient nested logit demand, in all markets at once. Plain logit has one agent and no nests.

Arrays are by market, product and agent. An absent product has a utility of minus infinity.
"""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from equimod.numeric.arrays import Floats

_TINY = 1e-200


@dataclass(frozen=True)
class Choices:
    shares: Floats
    """Each agent's probabilities."""
    within: Floats | None
    """The same, given the nest."""
    buyers: Floats
    """`shares` up to a factor for each product, so that its buyers are known even where its share underflows."""
    value: Floats
    """Each agent's expected utility."""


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
        parts = {field.name: getattr(self, field.name) for field in fields(self)}
        return replace(self, **{name: part[markets] for name, part in parts.items() if part is not None})

    @property
    def nesting(self) -> Any:
        """rho / (1 - rho) for each product, with a last axis of 1."""
        return 0.0 if self.nests is None or self.rho is None else self.nests @ (self.rho / (1 - self.rho))[:, :, None]

    @property
    def same_nest(self) -> Floats:
        assert self.nests is not None
        return self.nests @ self.nests.transpose(0, 2, 1)

    def choices(self, prices: Floats) -> Choices:
        utility = (prices - self.prices)[:, :, None] * self.slopes[:, None, :]
        utility += self.utilities
        within = None
        if self.nests is not None and self.rho is not None:
            scaled = utility * (1 + self.nesting)
            members = (np.where(inside[:, :, None] > 0, scaled, -np.inf) for inside in np.moveaxis(self.nests, 2, 0))
            tops = np.maximum(np.stack([each.max(axis=1) for each in members], axis=1), -1e300)
            lifted = np.exp(scaled - self.nests @ tops)
            inclusive = tops + np.log(np.maximum(self.nests.transpose(0, 2, 1) @ lifted, _TINY))
            within = np.exp(scaled - self.nests @ inclusive)
            utility = scaled - self.nests @ (self.rho[:, :, None] * inclusive)
        top = np.maximum(utility.max(axis=1), 0.0)
        utility -= top[:, None, :]
        shares = np.exp(utility)
        total = np.exp(-top) + shares.sum(axis=1)
        shares /= total[:, None, :]
        buyers = shares
        if ((shares[:, :, 0] < _TINY) & (self.utilities[:, :, 0] > -np.inf)).any():
            utility -= np.log(total)[:, None, :]
            buyers = np.exp(utility - np.maximum(utility.max(axis=2, keepdims=True), -1e300))
        return Choices(shares, within, buyers, top + np.log(total))

    def mean(self, by_agent: Floats) -> Floats:
        return (by_agent @ self.weights[:, :, None])[:, :, 0]

    def responses(self, choices: Choices, of: Floats) -> Floats:
        """At [j, k], the derivative of j's share by k's price, if `of` is the shares. It is symmetric then."""
        weighted = of * (self.weights * self.slopes)[:, None, :]
        responses = -weighted @ choices.shares.transpose(0, 2, 1)
        if choices.within is not None:
            responses -= self.nesting * self.same_nest * (weighted @ choices.within.transpose(0, 2, 1))
        np.einsum("tjj->tj", responses)[...] += (weighted * (1 + self.nesting)).sum(axis=2)
        return responses
