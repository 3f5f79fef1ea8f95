"""An economy as MPSGE keeps it: stated anew from the data of each solve."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from equimod.compiler.nodes import variables_in
from equimod.errors import ModelError
from equimod.formats.text import key
from equimod.general_equilibrium import agents, economy
from equimod.general_equilibrium.accounts import Accounts, Report
from equimod.inputs.data import Data
from equimod.instances.hooks import Hooks
from equimod.language.equations import labels
from equimod.language.formulation import Formulation
from equimod.language.model import listed_name

_TINY = 1e-20
"""A quantity below this is what rounding has left of none."""
_PEPS = 1e-6
"""MPSGE's floor on a price in a demand or a supply that responds to it. It lets an idle sector's own factor be free."""


def _is_absent(good: Any, quantity: Any = 1) -> bool:
    """Whether a flow is left out. Its good is the number 0 where a lead or a lag has gone past its set."""
    return isinstance(good, float) or abs(quantity) < _TINY


class _Sector(agents.Sector):
    """A `$prod` block. It passes over absent flows, and over taxes whose rate is a plain zero."""

    takes_negative_quantities = True

    def _add(
        self, flows: list[agents.Flow], good: Any, quantity: Any, price: Any, nest: Any, taxes: Iterable[Any]
    ) -> None:
        if _is_absent(good, quantity):
            return
        levied = [(income, rate) for income, rate in taxes if not isinstance(rate, int | float) or rate != 0]
        if any(income is None for income, _ in levied):
            raise ModelError(f"the tax on {good.name} in {self.variable.name} needs an a:, to say who gets it")
        super()._add(flows, good, quantity, price, nest, levied)


class _Consumer(agents.Consumer):
    """A `$demand` block. It passes over absent flows."""

    takes_negative_quantities = True

    def demand(self, good: Any, quantity: Any = 1, *, price: Any = 1, nest: Any = None, taxes: None = None) -> None:
        if not _is_absent(good, quantity):
            super().demand(good, quantity, price=price, nest=nest, taxes=taxes)

    def endowment(self, good: Any, quantity: Any = 1, *, scale: Any = 1) -> None:
        if not _is_absent(good, quantity):
            super().endowment(good, quantity, scale=scale)


def _expression_fingerprint(expression: Any) -> Any:
    if isinstance(expression, int | float):
        return expression
    return str(expression), list(map(id, variables_in(expression)))


def _flow_fingerprint(flow: agents.Flow) -> tuple[Any, ...]:
    taxes = [(id(tax.income), _expression_fingerprint(tax.rate)) for tax in flow.taxes]
    return id(flow.good), flow.quantity, flow.price, flow.nest, taxes


def _agent_fingerprint(agent: agents.Agent) -> list[Any]:
    """All that its rows depend on, in a form that == can compare: variables by `id`, and expressions as text."""
    nests = [(name, nest.elasticity, nest.under) for name, nest in agent.nests.items()]
    purchases = list(map(_flow_fingerprint, agent.purchases))
    sales = list(map(_flow_fingerprint, getattr(agent, "sales", ())))
    owned = [
        (id(each.good), each.quantity, _expression_fingerprint(each.scale)) for each in getattr(agent, "endowments", ())
    ]
    transformation = getattr(agent, "transformation", 0)
    return [id(agent.variable), agent.elasticity, transformation, nests, purchases, sales, owned]


def _report_fingerprint(report: Report) -> tuple[Any, ...]:
    return id(report.variable), report.kind, id(report.agent), id(report.good)


@dataclass(frozen=True)
class _PriceFloor(Hooks):
    """MPSGE's floor on prices, which is applied only after a solve has failed.

    A solution with no price that low is the same either way, and is found more surely without the floor's kinks.
    """

    economy: "Economy"

    def restate(self, failed_at: Mapping[str, float]) -> bool:
        return self.economy._apply_price_floor(failed_at)


class Economy(economy.Economy):
    """`rule(model, economy)` adds the sectors, consumers and reports. The `items` pair constraints with auxiliaries.

    As in MPSGE, a later statement of an agent replaces an earlier one, and if no price or income is fixed, the largest
    income is the numeraire.
    """

    def __init__(self, rule: Callable[..., None], *items: Any, doc: str = "") -> None:
        super().__init__(*items, doc=doc)
        self.rule = rule
        self.keeps_its_data = False
        """Whether the next solve is to use the data as `generate` found them."""
        self._only: dict[int, set[int]] = {}
        """By the `id` of a variable that `only` was given, that of each entry that exists."""
        self._loop_labels: tuple[Any, ...] = ()
        self._stated: list[Any] = []
        """The fingerprints of the agents and reports, as the rule last stated them."""
        self._least_price: float | None = None

    def sector(self, level: Any, elasticity: Any = 0, transformation: Any = 0) -> agents.Sector:
        return self._add_agent(_Sector(level, elasticity, transformation))

    def consumer(self, income: Any, elasticity: Any = 0) -> agents.Consumer:
        return self._add_agent(_Consumer(income, elasticity))

    def report(self, variable: Any, agent: Any, *, demand: Any = None, supply: Any = None) -> None:
        if not any(map(_is_absent, (variable, agent, demand, supply))):
            super().report(variable, agent, demand=demand, supply=supply)

    def only(self, variable: Any, entries: Iterable[Any]) -> None:
        """The entries of a sector's level or a consumer's income that exist. The others take no part."""
        self._only[id(variable)] = set(map(id, entries))

    @staticmethod
    def text(data: Data, members: Any, index: Any) -> str:
        """`i.te(i)` as the name of a nest: the description of a member in the set's table, or else its label."""
        descriptions = data.descriptions(listed_name(members))
        return descriptions.get(tuple(map(key, labels(index)))) or ".".join(labels(index))

    def _exists(self, variable: Any) -> bool:
        entries = self._only.get(id(variable.parent_component()))
        return entries is None or id(variable) in entries

    def _run_rule(self) -> None:
        """State the agents and reports from the present data. The rows are kept if nothing in them has changed."""
        earlier = self._agents, self._reports
        stated_earlier, self._stated = self._stated, []  # in case the rule fails
        self._agents = []
        self._reports = []
        self._only = {}
        self.rule(self.parent_block(), self, *self._loop_labels)

        latest_agents = {id(agent.variable): agent for agent in self._agents if self._exists(agent.variable)}
        latest_reports = {id(report.variable): report for report in self._reports}
        self._agents = list(latest_agents.values())
        self._reports = list(latest_reports.values())

        stated = [*map(_agent_fingerprint, self._agents), *map(_report_fingerprint, self._reports)]
        if stated == stated_earlier:
            self._agents, self._reports = earlier
        self._stated = stated
        for agent in self._agents:
            agent.least_price = self._least_price

    def formulation(self) -> Formulation:
        stated = super().formulation()
        return replace(stated, hooks=(*stated.hooks, _PriceFloor(self)))

    def _apply_price_floor(self, levels: Mapping[str, float]) -> bool:
        """Put MPSGE's floor under the prices, if one of these levels is below it and it is not there yet."""
        prices = (levels.get(market.good.name, 1.0) for market in self._accounts().markets.values())
        if self._least_price is not None or min(prices) > _PEPS:
            return False
        self._least_price = _PEPS
        for agent in self._agents:
            agent.least_price = _PEPS
        return True

    def generate(self, *of_loops: Any) -> None:
        """MPSGE's `$include NAME.gen`: the data of this moment serve the next `gams.solve`.

        `of_loops` are the labels of the loops around it, for a rule that takes them.
        """
        self._loop_labels = of_loops
        self._run_rule()
        self.keeps_its_data = True

    def refresh(self) -> None:
        if self.parent_block() is None:
            raise ModelError("a gams.Economy must be assigned to its model")
        if not self.keeps_its_data:
            self._run_rule()
        super().refresh()

    def _give_defaults(self, accounts: Accounts) -> None:
        """Start each variable that has no level at 1. The bounds are the program's own."""
        for _, variable in accounts.pairs:
            if variable.value is None:
                variable.set_value(1.0, skip_validation=True)

    def _bound_auxiliaries(self) -> None:
        """The bounds are the program's own."""

    def _numeraire(self, accounts: Accounts) -> None:
        return None
