"""The KKT conditions of an EMP model's agents, with the marginals that GAMS reports for them.

An agent minimises s z, where s is 1 under `min` and -1 under `max`. With g for a constraint's left side less its right,
and m for its marginal, the agent's variable x is paired with the slope of s (z - sum of m g), and g with s m.
"""

from typing import Any

import pyomo.core as pyo

from equimod.compiler.nodes import variables_in
from equimod.errors import ModelError, some
from equimod.games.kkt import AgentProblem, f_of, multiplier_bounds, with_a_variable, with_named_multipliers
from equimod.games.saddles import BestReplyTest
from equimod.gams.runtime.emp.agents import EmpAgent, Multiplier, Ownership, is_fixed, variables_of
from equimod.language.equations import Derived, Row
from equimod.language.formulation import Formulation, Pair, Reported
from equimod.language.relations import EQUAL, FREE, LESS
from equimod.language.values import value
from equimod.notes import Note

_RowKey = tuple[int, Any]


def _key(row: Row) -> _RowKey:
    """The same for a row and for its negation: the `id` of its symbol, and its index."""
    return id(row.symbol), row.index


def _direction(agent: EmpAgent) -> int:
    """The s of the formulas above."""
    return -1 if agent.maximizes else 1


def _definition(agent: EmpAgent) -> tuple[Row, Any] | None:
    """The row that defines the objective, with its marginal, if the objective can be substituted out.

    For that it must be free, and stand in only one row: an equality, with a constant coefficient. Its own
    first-order condition then says that the row's marginal is 1 over that coefficient.
    """
    objective = agent.objective
    if objective.fixed or objective.bounds != (None, None):
        return None
    rows = [row for row in agent.constraints if any(each is objective for each in variables_of([row]))]
    if len(rows) != 1 or rows[0].sense != EQUAL:
        return None
    (row,) = rows
    (coefficient,) = AgentProblem(agent.name, row.left - row.right, False, [objective], []).slopes([objective])
    if variables_in(coefficient) or value(coefficient) == 0:
        return None
    return row, 1 / coefficient


def _depend_on(slopes: list[Any], variables: list[Any]) -> bool:
    own = set(map(id, variables))
    seen: set[int] = set()
    return any(id(variable) in own for slope in slopes for variable in variables_in(slope, seen))


def _first_order_only(agents: list[AgentProblem]) -> Note:
    return Note(
        "first_order_only",
        f"these are the first-order conditions of {some(agent.name for agent in agents)}. Unless each problem is "
        "convex, an agent may do better: in the runner, m.NAME.game().check() looks for one",
    )


class Conditions:
    """Derives the conditions of all agents but the leader. The outcome is its `formulation`.

    The variables and equations that it adds belong to no model, and are hidden from the listing.
    """

    def __init__(self, ownership: Ownership, rows: list[Row]) -> None:
        self._unused_duals = dict(ownership.dual_variables)
        self._paired: dict[_RowKey, tuple[Row, Any]] = {}
        """The model's own rows as they are solved, with their partners."""
        self._derived: list[tuple[Row, Any]] = []
        """The first-order conditions, with their variables."""
        self._added: dict[str, Any] = {}
        """The new variables and equations, by name."""
        self._duals: list[Pair] = []
        """The constraints whose multiplier is the variable of a `dualvar`."""
        self._row_marginals: dict[_RowKey, Any] = {}
        self._variable_marginals: list[tuple[Any, Any]] = []
        self._nonlinear: list[AgentProblem] = []
        self.multipliers: list[Multiplier] = []
        """Those that were added."""

        for agent in ownership.agents:
            self._derive(agent)
        if self._unused_duals:
            names = some(row.name for row in self._unused_duals)
            raise ModelError(f"dualvar needs a constraint of an agent, and not {names}")
        self.formulation = self._formulation(rows, ownership.leader)

    def require_possible_signs(self) -> None:
        """Refuse a `dualvar` whose bounds leave it only the sign that its marginal cannot have."""
        for row, variable in self._duals:
            lower, upper = multiplier_bounds(row)
            only_positive = upper is not None and variable.lb is not None and variable.lb >= upper
            only_negative = lower is not None and variable.ub is not None and variable.ub <= lower
            if (only_positive or only_negative) and not is_fixed(variable):
                sign = "positive" if only_positive else "negative"
                raise ModelError(
                    f"{variable.name} is {sign}, but its dualvar makes it a marginal of {row.name} that is never "
                    f"{sign}. Make {variable.name} free, or turn the sign with a minus before the equation in dualvar."
                )

    def _pair(self, row: Row, partner: Any) -> None:
        self._paired[_key(row)] = row, partner

    def _new_multiplier(self, row: Row) -> Any:
        name = f"multiplier_{row.symbol.name}"
        if name not in self._added:
            if row.index is None:
                self._added[name] = pyo.Var(name=name)
            else:
                self._added[name] = pyo.Var(pyo.Any, dense=False, name=name)
            self._added[name].construct()
            self._added[name].stands_alone = True
        return self._added[name][row.index]

    def _pair_constraint(self, row: Row, direction: int) -> Pair:
        """Pair a constraint with its multiplier, and note its marginal in terms of that.

        A `dualvar` states the sign of its multiplier. A new one gets the sign that keeps it at 0 or more, if
        its row is an inequality.
        """
        is_new = row not in self._unused_duals
        if is_new:
            sign = -direction if row.sense == LESS else direction
            multiplier = Multiplier(self._new_multiplier(row), row, sign)
        else:
            multiplier = self._unused_duals.pop(row)

        signed = row if multiplier.sign == direction else -row
        bounds = multiplier_bounds(signed)
        if is_new:
            multiplier.variable.bounds = bounds
            self.multipliers.append(multiplier)
        else:
            self._duals.append((signed, multiplier.variable))
        self._pair(signed, multiplier.variable)
        self._row_marginals[_key(row)] = multiplier.sign * multiplier.variable
        return signed, multiplier.variable

    def _add_condition(self, variable: Any, slope: Any) -> None:
        symbol_name = variable.parent_component().name
        name = f"foc_{symbol_name}"
        if name not in self._added:
            self._added[name] = Derived(name, f"first-order condition for {symbol_name}")
        equation = self._added[name]
        index = variable.index()
        equation.rows[index] = Row(equation, index, with_a_variable(slope, variable), FREE, 0)
        self._derived.append((equation.rows[index], variable))

    def _pair_function(self, function: Row, variable: Any, slope: Any) -> None:
        """In a variational inequality, a variable goes with its F plus `slope`, the terms from the constraints."""
        if isinstance(slope, int | float) and slope == 0:
            self._pair(function, variable)
            return
        self._add_condition(variable, f_of(function) + slope)
        # The model's own row then constrains nothing, and is there only to be listed.
        self._pair(Row(function.symbol, function.index, function.left, FREE, function.right), None)
        self._row_marginals[_key(function)] = variable

    def _substitute_objective(self, agent: EmpAgent) -> dict[Row, Any]:
        """Pair the objective with the row that defines it, and give that row's marginal. Empty if it cannot be."""
        definition = _definition(agent)
        if definition is None:
            return {}
        row, marginal = definition
        if row in self._unused_duals:
            return {}
        self._pair(row, agent.objective)
        self._row_marginals[_key(row)] = marginal
        self._variable_marginals.append((agent.objective, 0))
        return {row: marginal}

    def _derive(self, agent: EmpAgent) -> None:
        """Pair each of an agent's constraints with a multiplier, and each variable with its Lagrangian's slope."""
        direction = _direction(agent)
        optimises = agent.objective is not None
        variables = list(agent.variables)
        defining = self._substitute_objective(agent) if optimises else {}
        if optimises and not defining:
            variables.append(agent.objective)
        problem = AgentProblem(
            agent.name,
            agent.objective if optimises else 0,
            agent.maximizes,
            variables,
            constraints=[self._pair_constraint(row, direction) for row in agent.constraints if row not in defining],
            responding=[(row, agent.objective) for row in defining],
            adjoints=[(row, direction * marginal) for row, marginal in defining.items()],
        )
        slopes = problem.slopes(variables)
        if optimises and _depend_on(slopes, variables):
            self._nonlinear.append(problem)

        for variable, slope in zip(variables, slopes):
            function = agent.functions.get(id(variable))
            if function is None:
                self._add_condition(variable, slope)
                self._variable_marginals.append((variable, direction * slope))
            else:
                self._pair_function(function, variable, slope)

    def _formulation(self, rows: list[Row], leader: EmpAgent | None) -> Formulation:
        """The model's own rows in their order, of which the leader's have no partner, and then the conditions."""
        pairs = [self._paired.get(_key(row), (row, None)) for row in rows]
        pairs += self._derived
        formulation = Formulation(
            type="MPEC" if leader else "MCP",
            rows=[row for row, _ in pairs],
            partners=[partner for _, partner in pairs],
            objective=leader.objective if leader else None,
            maximize=bool(leader and leader.maximizes),
            multipliers=(*(each.variable for each in self.multipliers), *(variable for _, variable in self._duals)),
            reported=Reported(
                hidden=tuple(self._added.values()),
                row_marginals=self._row_marginals,
                variable_marginals=self._variable_marginals,
            ),
            hooks=(BestReplyTest(self._nonlinear, searches=False),) if self._nonlinear else (),
            notes=(_first_order_only(self._nonlinear),) if self._nonlinear else (),
        )
        return with_named_multipliers(formulation, [variable for _, variable in self._duals], kept_when_fixed=False)
