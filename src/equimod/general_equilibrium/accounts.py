"""An economy's rows: zero profit for each sector, a cleared market for each good, and each consumer's income.

This is Mathiesen's form of a general equilibrium as a complementarity problem:

    unit cost >= unit revenue            with the sector's level
    supply    >= demand                  with the good's price
    income     = endowments and taxes    with the consumer's income

A consumer's welfare is its income over the cost of its benchmark demands at present prices. It sets the
consumer's demands as a sector's level sets its inputs.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from equimod.errors import ModelError
from equimod.general_equilibrium.agents import TOP, Agent, Consumer, Endowment, Flow, Sector
from equimod.general_equilibrium.forms import Forms
from equimod.general_equilibrium.nests import NamedExpressions, Tree
from equimod.language.equations import Derived, Equation, Row
from equimod.language.relations import EQUAL, GREATER
from equimod.numerics.waiting import pulse

_MEANINGS = {
    "profit": "unit cost is at least unit revenue",
    "market": "supply is at least demand",
    "income": "endowments and taxes",
    "report": "a reported quantity",
}


@dataclass(frozen=True, eq=False)
class Report:
    """A variable that is to equal an agent's "demand" or "supply" of a good, or a consumer's "welfare"."""

    variable: Any
    kind: str
    agent: Any
    good: Any


@dataclass(eq=False)
class _Market:
    good: Any
    supply: list[Any] = field(default_factory=list)
    demand: list[Any] = field(default_factory=list)


class Accounts:
    """The rows, and the expressions that they are made of.

    The dictionaries go by the `id` of a variable, since Pyomo's variables cannot be keys.
    """

    def __init__(self, agents: Sequence[Agent], reports: Iterable[Report]) -> None:
        sectors = [agent for agent in agents if isinstance(agent, Sector)]
        consumers = [agent for agent in agents if isinstance(agent, Consumer)]
        self.forms = Forms()
        self.expressions = NamedExpressions()
        self.equations: dict[str, Equation] = {}
        self.pairs: list[tuple[Row, Any]] = []
        self.computed: list[tuple[Any, Any]] = []
        """The incomes and then the reports, each with what it equals."""
        self.incomes: list[Any] = []
        """Of the consumers that demand something. The others take no part."""
        self.markets: dict[int, _Market] = {}
        self.quantities: dict[tuple[str, int, int], list[Any]] = {}
        """By "demand" or "supply", agent and good."""
        self.taxes: dict[int, list[Any]] = {id(consumer.variable): [] for consumer in consumers}
        """The terms of each consumer's tax revenue."""
        self.welfare: dict[int, Any] = {}
        self.spending: dict[int, Any] = {}
        """The value of each consumer's demands in the benchmark."""
        self.first_demand: Any = None
        """The price of the first good that a consumer demands."""
        self._derive(sectors, consumers, reports)

    def _derive(self, sectors: list[Sector], consumers: list[Consumer], reports: Iterable[Report]) -> None:
        """The order matters: consumers get the sectors' taxes, and markets add up the flows of both."""
        for sector in sectors:
            self._produce(sector)
        earnings = []
        for consumer in consumers:
            sources = self._earn(consumer)
            if self._spend(consumer):
                earnings.append((consumer.variable, sources))
            elif sources:
                raise ModelError(f"{consumer.variable.name} has an income, and no demand to spend it on")
        for market in self.markets.values():
            self._pair("market", market.good, sum(market.supply), GREATER, sum(market.demand))
        for income, sources in earnings:
            self.incomes.append(income)
            self._compute("income", income, sum(sources))
        for report in reports:
            self._compute("report", report.variable, self.reported(report.kind, report.agent, report.good))

    def reported(self, kind: str, agent: Any, good: Any = None) -> Any:
        """The expression for what a `Report` names. It is zero where the agent has no such flow."""
        if kind == "welfare":
            return self.welfare.get(id(agent), 0)
        return sum(self.quantities.get((kind, id(agent), id(good)), ()))

    def _pair(self, kind: str, variable: Any, left: Any, sense: str, right: Any) -> None:
        """Add the variable's row to the equation KIND_VARIABLE, under the variable's own index."""
        name = f"{kind}_{variable.parent_component().name}"
        if name not in self.equations:
            self.equations[name] = Derived(name, _MEANINGS[kind])
        equation = self.equations[name]
        index = variable.index()
        equation.rows[index] = Row(equation, index, left, sense, right)
        self.pairs.append((equation.rows[index], variable))

    def _compute(self, kind: str, variable: Any, expression: Any) -> None:
        self._pair(kind, variable, variable, EQUAL, expression)
        self.computed.append((variable, expression))

    def _market(self, good: Any) -> _Market:
        if id(good) not in self.markets:
            self.markets[id(good)] = _Market(good)
        return self.markets[id(good)]

    def _trade(self, kind: str, agent: Agent, flow: Flow, quantity: Any) -> None:
        """Enter a "supply" or a "demand" in its market, and its taxes in the incomes that they go to."""
        market = self._market(flow.good)
        side = market.supply if kind == "supply" else market.demand
        side.append(quantity)
        self.quantities.setdefault((kind, id(agent.variable), id(flow.good)), []).append(quantity)
        for income, rate in flow.taxes:
            if id(income) not in self.taxes:
                raise ModelError(f"a tax of {agent.variable.name} goes to {income.name}, which is no consumer's income")
            is_plain_zero = isinstance(rate, int | float) and rate == 0
            if not is_plain_zero:
                self.taxes[id(income)].append(rate * flow.good * quantity)

    def _purchases(self, agent: Agent) -> Tree:
        return Tree(agent, agent.purchases, agent.elasticity, self.forms, self.expressions, sells=False)

    def _produce(self, sector: Sector) -> None:
        """Add a sector's zero-profit row, and enter its outputs and inputs."""
        pulse()
        inputs = self._purchases(sector)
        outputs = Tree(sector, sector.sales, sector.transformation, self.forms, self.expressions, sells=True)
        for name in inputs.nests:
            if name != TOP and name in outputs.nests:
                raise ModelError(f"the nest {name!r} of {sector.variable.name} has both inputs and outputs")
        if not (inputs or outputs):
            return
        self._pair("profit", sector.variable, inputs.cost, GREATER, outputs.cost)
        for flow, quantity in outputs.quantities(sector.variable):
            self._trade("supply", sector, flow, quantity)
        for flow, quantity in inputs.quantities(sector.variable):
            self._trade("demand", sector, flow, quantity)

    def _is_present(self, endowment: Endowment, owner: Consumer) -> bool:
        def role() -> str:
            return f"the endowment of {endowment.good.name} in {owner.variable.name}"

        return not self.forms.is_zero(endowment.quantity, role, signed=True)

    def _earn(self, consumer: Consumer) -> list[Any]:
        """Enter a consumer's endowments in their markets, and give the terms of its income."""
        sources = []
        for endowment in consumer.endowments:
            if self._is_present(endowment, consumer):
                quantity = endowment.quantity * endowment.scale
                self._market(endowment.good).supply.append(quantity)
                sources.append(endowment.good * quantity)
        return sources + self.taxes[id(consumer.variable)]

    def _spend(self, consumer: Consumer) -> bool:
        """Enter a consumer's demands in their markets. False if it has none."""
        demands = self._purchases(consumer)
        if not demands:
            return False
        income = consumer.variable
        welfare = self.expressions.named("welfare", consumer, TOP, income / demands.cost)
        self.spending[id(income)] = demands.value
        self.welfare[id(income)] = welfare
        for flow, quantity in demands.quantities(welfare):
            self._trade("demand", consumer, flow, quantity)
            if self.first_demand is None:
                self.first_demand = flow.good
        return True
