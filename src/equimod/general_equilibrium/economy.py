"""`Economy`: an MCP that is stated by its sectors and consumers, as in MPSGE."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, TypeVar

from equimod.compiler.evaluate import Evaluator
from equimod.errors import DataError, ModelError
from equimod.general_equilibrium.accounts import Accounts, Report
from equimod.general_equilibrium.agents import Agent, Consumer, Sector, one_variable
from equimod.general_equilibrium.benchmark import imbalances
from equimod.general_equilibrium.closure import Closure
from equimod.instances.compiled import collector_paused, compile_problem
from equimod.instances.instance import Instance
from equimod.language.equations import Derived, Equation, Row
from equimod.language.formulation import Formulation, joined
from equimod.language.keeping import Kept, Reads
from equimod.language.model import plain_name, spare_name
from equimod.language.problems import MCP, Problem
from equimod.language.relations import GREATER, LESS, Relation
from equimod.language.values import value
from equimod.numerics.verdict.rows import TOLERANCE

_Agent = TypeVar("_Agent", bound=Agent)
_MOST_LISTED = 40
"""How many imbalances the error of `check_benchmark` lists."""


class Economy(MCP):
    """Sectors, consumers and auxiliary constraints. Assign it to a model, and then add those.

    Each is known by a variable of the model: a sector by its level, a good by its price, and a consumer by its income.
    Levels and prices that have no value start at 1, and those with no lower bound get 0. Incomes are worked out anew
    at each solve. If no price or income is fixed, the first good that a consumer demands is the numeraire.
    """

    def __init__(self, *items: Any, name: str = "", doc: str = "") -> None:
        self._agents: list[Agent] = []
        self._reports: list[Report] = []
        self._constraints: list[tuple[Any, Relation]] = []
        self._kept: Kept[Accounts] = Kept()
        super().__init__(*items, name=name or "economy", doc=doc)

    def _add_agent(self, agent: _Agent) -> _Agent:
        self._agents.append(agent)
        self._model_kept = self.owner()
        return agent

    def sector(self, level: Any, elasticity: Any = 0, transformation: Any = 0) -> Sector:
        """With this elasticity of substitution among its inputs, and of transformation among its outputs."""
        return self._add_agent(Sector(level, elasticity, transformation))

    def consumer(self, income: Any, elasticity: Any = 1) -> Consumer:
        return self._add_agent(Consumer(income, elasticity))

    def constraint(self, variable: Any, condition: Any) -> None:
        """Pair an auxiliary variable with a relation, or an indexed one with an equation of the model.

        The partner of an inequality, which is written with `em.ge`, is not negative unless it has bounds of its own.
        """
        if isinstance(condition, Relation):
            self._constraints.append((one_variable(variable, "the partner of one relation"), condition))
        else:
            self.items += (self._checked((condition, variable)),)
            self.equations = tuple(dict.fromkeys([*self.equations, self._equation_of(condition)]))

    def report(self, variable: Any, agent: Any, *, demand: Any = None, supply: Any = None) -> None:
        """Make a variable equal an agent's demand or supply of a good, or with neither, a consumer's welfare."""
        if demand is not None and supply is not None:
            raise ModelError("a report is of a demand or of a supply, and not of both")
        if demand is not None:
            kind, good = "demand", demand
        elif supply is not None:
            kind, good = "supply", supply
        else:
            kind, good = "welfare", None
        self._reports.append(
            Report(
                variable=one_variable(variable, "a report"),
                kind=kind,
                agent=one_variable(agent, "the level or income that a report is about"),
                good=None if good is None else one_variable(good, "a good's price"),
            )
        )

    def _require_distinct_agents(self) -> None:
        seen: set[int] = set()
        for agent in self._agents:
            if id(agent.variable) in seen:
                raise ModelError(f"{agent.variable.name} stands for two sectors or consumers of {self.name}")
            seen.add(id(agent.variable))

    def _give_defaults(self, accounts: Accounts) -> None:
        """Start each level and price at 1 and bound it by 0, unless it has a value or a bound of its own."""
        computed = {id(variable) for variable, _ in accounts.computed}
        for _, variable in accounts.pairs:
            if id(variable) in computed:
                continue
            if variable.value is None:
                variable.set_value(1.0, skip_validation=True)
            if variable.lb is None:
                variable.setlb(0.0)

    def _bound_auxiliaries(self) -> None:
        """Bound the free partner of an inequality by 0, since it would otherwise make an equation of it."""
        for row, variable in *self._constraint_pairs(), *super().formulation().pairs:
            is_free = variable is not None and variable.bounds == (None, None) and not variable.fixed
            if is_free and row.sense in (GREATER, LESS):
                variable.setlb(0.0)

    def _accounts(self) -> Accounts:
        """The rows, which are derived anew if an agent has changed, or a parameter has changed their form."""
        stated = [part for agent in self._agents for part in agent.fingerprint()]
        return self._kept.current([*stated, *self._reports], self._derive)

    def _derive(self, reads: Reads) -> Accounts:
        if not any(isinstance(agent, Consumer) for agent in self._agents):
            raise ModelError(f"{self.name} has no consumer. Add one with .consumer(income)")
        self._require_distinct_agents()
        with collector_paused():
            accounts = Accounts(self._agents, self._reports)
        reads.rely_on(accounts.forms.still_hold)
        self._give_defaults(accounts)
        return accounts

    def _numeraire(self, accounts: Accounts) -> Any:
        """The price that is held if no price or income is fixed. None stands for the largest income."""
        return accounts.first_demand

    def owner(self) -> Any:
        return self._agents[0].variable.model() if self._agents else super().owner()

    def refresh(self) -> None:
        super().refresh()
        self._accounts()
        self._bound_auxiliaries()

    def fingerprint(self) -> list[Any]:
        return [*super().fingerprint(), self._kept.latest, *(each for both in self._constraints for each in both)]

    def _constraint_pairs(self) -> Iterator[tuple[Row, Any]]:
        equations: dict[str, Equation] = {}
        for variable, relation in self._constraints:
            name = f"constraint_{variable.parent_component().name}"
            index = variable.index()
            equation = equations.setdefault(name, Derived(name, relation.doc))
            equation.rows[index] = Row(
                equation, index, relation.left, relation.sense, relation.right, relation.keeps_sides
            )
            yield equation.rows[index], variable

    def formulation(self) -> Formulation:
        accounts = self._accounts()
        closure = Closure(
            prices=[market.good for market in accounts.markets.values()],
            incomes=accounts.incomes,
            computed=accounts.computed,
            numeraire=self._numeraire(accounts),
        )
        pairs = [*accounts.pairs, *self._constraint_pairs()]
        return joined(Formulation.of_pairs(pairs, hooks=(closure,), zeros=accounts.forms.zeros), super().formulation())

    def _twin_for_export(self, whole: Problem) -> tuple[Any, Formulation]:
        """In the clone the numeraire is fixed, and the derived expressions and equations are on the model."""
        if whole.parent_block() is None:
            raise ModelError(f"assign {whole.name} to its model first, as in m.economy = em.Economy()")
        model = whole.model().clone()
        twin = model.find_component(whole.name)
        compiled = compile_problem(twin)
        instance = Instance(compiled)
        for variable, level in zip(compiled.variables, instance.start.tolist()):
            variable.set_value(level, skip_validation=True)
        for place in instance.own_bounds_of_held:
            compiled.variables[place].fix()

        economies = [part for part in twin.with_its_parts() if isinstance(part, Economy)]
        expressions = [each for economy in economies for each in economy._accounts().expressions.components.values()]
        for component in (*expressions, *compiled.equations):
            if component.parent_block() is None:
                model.add_component(spare_name(model, plain_name(component)), component)
        return model, replace(compiled.formulation, hooks=())

    def _require_agent(self, variable: Any, kind: type[Agent]) -> None:
        if not any(agent.variable is variable and isinstance(agent, kind) for agent in self._agents):
            wanted = {Sector: "sector's level", Consumer: "consumer's income"}.get(kind, "sector or consumer")
            raise ModelError(f"{getattr(variable, 'name', variable)} is no {wanted} in {self.name}")

    def demand(self, agent: Any, good: Any) -> float:
        """How much of a good a sector or a consumer buys, at the present levels."""
        self._require_agent(agent, Agent)
        good = one_variable(good, "a good's price")
        return value(self._accounts().reported("demand", agent, good))

    def supply(self, sector: Any, good: Any) -> float:
        self._require_agent(sector, Sector)
        good = one_variable(good, "a good's price")
        return value(self._accounts().reported("supply", sector, good))

    def tax_revenue(self, consumer: Any) -> float:
        accounts = self._accounts()
        self._require_agent(consumer, Consumer)
        return value(sum(accounts.taxes[id(consumer)]))

    def welfare(self, consumer: Any) -> float:
        """Utility, as a multiple of that from the benchmark's demands."""
        accounts = self._accounts()
        self._require_agent(consumer, Consumer)
        return value(accounts.reported("welfare", consumer))

    def equivalent_variation(self, consumer: Any) -> float:
        """The change in income that would give the present welfare at the benchmark's prices."""
        gain = self.welfare(consumer) - 1
        spending = self._accounts().spending.get(id(consumer), 0)
        return gain * Evaluator()(spending)

    def check_benchmark(self, tolerance: float = TOLERANCE) -> None:
        """Raise DataError, with each sector and market that does not balance at the present levels."""
        lines = imbalances(self, self._accounts(), tolerance)
        if not lines:
            return
        listed = lines[:_MOST_LISTED]
        if len(lines) > _MOST_LISTED:
            listed.append(f"and {len(lines) - _MOST_LISTED} more")
        raise DataError("\n  ".join([f"{self.name} does not balance:", *listed]))

    def lines(self) -> Iterator[str]:
        yield from super().lines()
        for agent in self._agents:
            kind = "sector" if isinstance(agent, Sector) else "consumer"
            yield f"{kind} {agent.variable.name}"
