"""Nested CES functions in calibrated share form: an agent's unit cost, and how much it takes of each good.

A good's index is the price that the agent sees, over its benchmark price. A nest with elasticity s has the index
(sum of share * index ** (1 - s)) ** (1 / (1 - s)), where the shares are those of benchmark value. A member of a nest is
used at the nest's own level times (the nest's index / its index) ** s. Among outputs, s is minus the elasticity of
transformation. See Rutherford, "Lecture notes on constant elasticity functions" (2002).
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import pyomo.core as pyo
from pyomo.core.expr.numeric_expr import MaxExpression

from equimod.compiler import nodes
from equimod.errors import ModelError
from equimod.general_equilibrium.agents import TOP, Agent, Flow
from equimod.general_equilibrium.forms import Form, Forms
from equimod.language.equations import labels

_MEANINGS = {"variance": "no effect at an elasticity of 1, which is Cobb-Douglas, but gives the slope in it"}


class NamedExpressions:
    """Named expressions, which are evaluated once however many rows use them."""

    def __init__(self) -> None:
        self.components: dict[str, Any] = {}

    def named(self, kind: str, agent: Agent, nest: str, expression: Any) -> Any:
        """The expression as an entry of the component KIND_AGENT, by the agent's labels and the nest."""
        if nodes.KINDS[expression.__class__] <= nodes.NAMED:  # a number, a variable, or already a name
            return expression
        name = f"{kind}_{agent.variable.parent_component().local_name}"
        if name not in self.components:
            self.components[name] = pyo.Expression(pyo.Any, name=name, doc=_MEANINGS.get(kind))
            self.components[name].construct()
            self.components[name].stands_alone = True
        component = self.components[name]
        key = (*labels(agent.variable.index()), nest or "top")
        while key in component:  # a nest that is itself called "top"
            key = (*key[:-1], key[-1] + "'")
        component[key] = expression
        return component[key]


@dataclass(eq=False)
class _Member:
    """A node of the tree: a good, which has a `flow`, or a nest, which has `members`."""

    name: str
    flow: Flow | None = None
    members: list["_Member"] = field(default_factory=list)
    value: Any = 0
    """Of its benchmark quantity, at benchmark prices."""
    cost: Any = 0
    """Of its benchmark quantity, at present prices."""
    index: Any = None
    """Its price index. It is made only where substitution needs it, since it divides by a benchmark price."""
    substitution: Any = None
    """The elasticity s of a nest, or None if its members are used in fixed proportions."""


class Tree:
    """One side of an agent: what it buys, or what it sells. Flows with a quantity of zero take no part.

    The indices and costs are built from the goods up, and the quantities from the top down.
    """

    def __init__(
        self, agent: Agent, flows: list[Flow], elasticity: Any, forms: Forms, names: NamedExpressions, *, sells: bool
    ) -> None:
        self._agent = agent
        self._elasticity = elasticity
        self._forms = forms
        self._names = names
        self._sells = sells
        self._top = _Member(TOP)
        self.nests = {TOP: self._top}
        for flow in filter(self._is_present, flows):
            self._nest(flow.nest).members.append(_Member(TOP, flow))
        if self._top.members:
            self._price(self._top)

    def __bool__(self) -> bool:
        return bool(self._top.members)

    @property
    def cost(self) -> Any:
        """The unit cost, or for sales the unit revenue: that of the benchmark's level, at present prices."""
        return self._top.cost

    @property
    def value(self) -> Any:
        return self._top.value

    def _is_present(self, flow: Flow) -> bool:
        def role() -> str:
            return f"the quantity of {flow.good.name} in {self._agent.variable.name}"

        return not self._forms.is_zero(flow.quantity, role, signed=self._agent.takes_negative_quantities)

    def _nest(self, name: str) -> _Member:
        """Find a nest, and add it and those above it to the tree if they are not yet there."""
        nest = self._top
        for each in self._agent.path_to(name):
            if each not in self.nests:
                self.nests[each] = _Member(each)
                nest.members.append(self.nests[each])
            nest = self.nests[each]
        return nest

    def _price_seen(self, flow: Flow, floor: float | None = None) -> Any:
        """What the agent pays for a unit with the taxes, or keeps of one after them."""
        rate = sum(tax.rate for tax in flow.taxes)
        price = flow.good if floor is None else MaxExpression((flow.good, floor))
        if self._sells:
            return price * (1 - rate)
        return price * (1 + rate)

    def _named(self, kind: str, nest: _Member, expression: Any) -> Any:
        if self._sells:
            kind = f"output_{kind}"
        return self._names.named(kind, self._agent, nest.name, expression)

    def _give_an_index(self, member: _Member) -> None:
        """For a good, or for a nest of fixed proportions. Any other nest has its index already."""
        if member.index is not None:
            return

        def role() -> str:
            good = member.flow.good.name if member.flow else f"the nest {member.name!r}"
            return f"the benchmark price of {good} in {self._agent.variable.name}"

        divisor = member.flow.price if member.flow else member.value
        if self._forms.is_zero(divisor, role):
            raise ModelError(f"{role()} is 0, which only goods in fixed proportions can have")
        if member.flow:
            member.index = self._price_seen(member.flow, self._agent.least_price) / member.flow.price
        elif len(member.members) == 1:
            self._give_an_index(member.members[0])
            member.index = member.members[0].index
        else:
            member.index = self._named("index", member, member.cost / member.value)

    def _ces_index(self, nest: _Member, *, near_one: bool) -> Any:
        """The index of a nest, from those of its members.

        Near s = 1, the formula's exponent 1 / (1 - s) blows up. There the log of the index is expanded about
        Cobb-Douglas: the mean of the members' log indices, plus (1 - s) / 2 times their variance, both weighted
        by the shares. The second term also gives the right derivative by s.
        """
        power = 1 - nest.substitution
        shares = [(member.value / nest.value, member.index) for member in nest.members]
        if not near_one:
            return sum(share * index**power for share, index in shares) ** (1 / power)
        mean = sum(share * pyo.log(index) for share, index in shares)
        if nodes.KINDS[power.__class__] == nodes.NUMBER and power == 0:
            return pyo.exp(mean)
        variance = sum(share * pyo.log(index) ** 2 for share, index in shares) - mean**2
        return pyo.exp(mean + power / 2 * self._named("variance", nest, variance))

    def _price(self, nest: _Member) -> None:
        """Work out the value and the cost of a nest and of all below it, and its index if it has substitution."""
        for member in nest.members:
            flow = member.flow
            if flow:
                member.value = flow.quantity * flow.price
                member.cost = flow.quantity * self._price_seen(flow)
            else:
                self._price(member)
        nest.value = sum(member.value for member in nest.members)

        elasticity = self._elasticity if nest is self._top else self._agent.nests[nest.name].elasticity
        form = Form.ZERO
        if len(nest.members) > 1:
            form = self._forms.of_elasticity(elasticity, lambda: f"an elasticity of {self._agent.variable.name}")
        if form is Form.ZERO:
            nest.cost = sum(member.cost for member in nest.members)
            return

        for member in nest.members:
            self._give_an_index(member)
        nest.substitution = -elasticity if self._sells else elasticity
        near_one = form is Form.NEAR_ONE and not self._sells
        nest.index = self._named("index", nest, self._ces_index(nest, near_one=near_one))
        nest.cost = nest.value * nest.index

    def quantities(self, level: Any) -> Iterator[tuple[Flow, Any]]:
        """Each flow with its whole quantity, when the agent works at this multiple of the benchmark."""
        return self._quantities(self._top, level)

    def _quantities(self, nest: _Member, level: Any) -> Iterator[tuple[Flow, Any]]:
        if len(nest.members) > 1:
            level = self._named("level", nest, level)
        for member in nest.members:
            own = level
            if nest.substitution is not None:
                own = level * (nest.index / member.index) ** nest.substitution
            if member.flow:
                yield member.flow, member.flow.quantity * own
            else:
                yield from self._quantities(member, own)
