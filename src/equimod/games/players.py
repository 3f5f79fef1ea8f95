"""A player: what it wants, what it chooses, and what limits it."""

from collections.abc import Iterable, Iterator
from typing import Any

from pyomo.core import Constraint
from pyomo.core.base.indexed_component import IndexedComponent

from equimod.compiler import nodes
from equimod.errors import ModelError
from equimod.games.constraints import constraints
from equimod.language.equations import Equation, Row
from equimod.language.relations import eq


def _is_container(thing: Any) -> bool:
    if isinstance(thing, str) or getattr(thing, "ctype", None) is Constraint:
        return False
    return isinstance(thing, Iterable)


def entries(things: Any) -> Iterator[Any]:
    """Each single variable, expression or row in a component, a slice or nested lists of them."""
    if isinstance(things, Equation):
        yield from things.rows.values()
    elif isinstance(things, Row) or nodes.KINDS[type(things)] != nodes.OTHER:
        yield things
    elif _is_container(things):
        members = things.values() if isinstance(things, IndexedComponent) else things
        for thing in members:
            yield from entries(thing)
    else:
        raise ModelError(f"expected variables or equations, not {things!r}")


class Player:
    """`maximize` or `minimize` an expression `over` the player's own variables, `subject_to` its own constraints.

    A constraint is an equation, one of its rows, a Pyomo constraint or a comparison. In `(constraint, variable)`, the
    variable is its multiplier: what the player would pay for a unit more room, or for =E= a unit less on the right.
    """

    def __init__(
        self, name: Any, *, over: Any, maximize: Any = None, minimize: Any = None, subject_to: Any = ()
    ) -> None:
        if (maximize is None) == (minimize is None):
            raise ModelError(f"the player {name} takes one of maximize= and minimize=")
        self.name = name
        self.minimizes = maximize is None
        aim = minimize if self.minimizes else maximize
        self.objective = eq(aim, 0).left  # which refuses anything but a number or an expression
        self.payoff = -self.objective if self.minimizes else self.objective
        self.variables = list({id(variable): variable for variable in entries(over)}.values())
        if not self.variables or any(nodes.KINDS[type(each)] != nodes.VARIABLE for each in self.variables):
            raise ModelError(f"over= of the player {name} must hold one or more variables, and nothing else")
        try:
            given = list(constraints(subject_to, self.variables[0].model()))
        except ModelError as error:
            raise ModelError(f"the player {name}: {error}") from None
        self.constraints: list[Row] = list(dict.fromkeys(row for row, _ in given))
        self.multipliers: dict[Row, Any] = {row: variable for row, variable in given if variable is not None}

    def __repr__(self) -> str:
        return f"<Player {self.name}: {len(self.variables)} variable(s), {len(self.constraints)} constraint(s)>"
