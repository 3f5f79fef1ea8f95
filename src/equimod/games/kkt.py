"""Karush-Kuhn-Tucker (KKT) conditions, for the players of a Game and the agents of an EMP model alike.

An agent minimises a loss, subject to rows F that each have a multiplier. Its Lagrangian is

    L = loss - sum of multiplier * F

Each of its variables is paired with the slope of L, and each constraint with its multiplier. The callers say who owns
what, and make and name the new variables and rows.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from equimod.compiler.gradient import gradient
from equimod.compiler.nodes import variables_in
from equimod.errors import ModelError
from equimod.language.equations import Row
from equimod.language.formulation import Formulation, Pair
from equimod.language.matching import sense_of_f
from equimod.language.relations import EQUAL, FREE, GREATER, LESS

_MULTIPLIER_BOUNDS = {GREATER: (0, None), LESS: (None, 0), EQUAL: (None, None)}


def f_of(row: Row) -> Any:
    a, b = row.sides
    return a - b


def multiplier_bounds(row: Row) -> tuple[Any, Any]:
    """Those under which a pair makes this row hold."""
    if row.sense == FREE:
        raise ModelError(f"{row.name} is =N=, which constrains nothing. Pair it with a variable.")
    return _MULTIPLIER_BOUNDS[sense_of_f(row)]


def with_a_variable(slope: Any, variable: Any) -> Any:
    """The same slope, but never a constant: GAMS's rules refuse a row without variables."""
    return slope if variables_in(slope) else slope + variable - variable


@dataclass(frozen=True, eq=False)
class AgentProblem:
    """What one agent optimises. An objective of 0 makes it a variational inequality."""

    name: Any
    objective: Any
    maximize: bool
    variables: Sequence[Any]
    constraints: Sequence[Pair]
    """Each row with its multiplier."""
    responding: Sequence[Pair] = ()
    """Equations, each with the variable that it defines, which the agent knows that it affects."""
    adjoints: Sequence[tuple[Row, Any]] = ()
    """The rows that it foresees or that respond, each with its weight in the Lagrangian."""
    substituted: Mapping[int, Any] = field(default_factory=dict)
    """The expression for each responding variable that needs no such weight, by its `id`."""
    foreseen: Formulation | None = None
    """An equilibrium that follows its choice."""
    foreseen_variables: Sequence[Any] = ()
    held: Sequence[Any] = ()
    """The variables and expressions that it takes as given, though they do respond."""

    def slopes(self, by: Sequence[Any]) -> list[Any]:
        """The derivative of the Lagrangian by each of these variables."""
        loss = -self.objective if self.maximize else self.objective
        lagrangian = loss - sum(weight * f_of(row) for row, weight in (*self.constraints, *self.adjoints))
        try:
            return gradient(lagrangian, by, self.substituted, set(map(id, self.held)))
        except ModelError as error:
            raise ModelError(f"the player {self.name}: {error}") from None


def with_named_multipliers(formulation: Formulation, named: Sequence[Any], *, kept_when_fixed: bool) -> Formulation:
    """The pairs of multipliers that are the user's own variables get the bounds of a multiplier.

    Such a variable may have bounds of its own, and in an ordinary pair a variable at its bound excuses the row.
    """
    identities = set(map(id, named))
    pairs = enumerate(formulation.pairs)
    bounds = {place: multiplier_bounds(row) for place, (row, partner) in pairs if id(partner) in identities}
    return replace(formulation, pair_bounds=bounds, kept_when_fixed=frozenset(bounds if kept_when_fixed else ()))
