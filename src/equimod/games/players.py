"""A player: what it wants, what it chooses, and what limits it."""

import contextlib
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from pyomo.core import Constraint
from pyomo.core.base.indexed_component import IndexedComponent

from equimod.compiler import nodes
from equimod.errors import ModelError
from equimod.games.constraints import Constraints
from equimod.language.equations import Equation, Row
from equimod.language.keeping import are_same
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
        self.variables = list({id(variable): variable for variable in entries(over)}.values())
        if not self.variables or any(nodes.KINDS[type(each)] != nodes.VARIABLE for each in self.variables):
            raise ModelError(f"over= of the player {name} must hold one or more variables, and nothing else")
        with self._named_in_errors():
            self.subject_to = Constraints(subject_to, self.variables[0].model())
            self.subject_to.sources()
            self.subject_to.pairs()

    @contextlib.contextmanager
    def _named_in_errors(self) -> Iterator[None]:
        try:
            yield
        except ModelError as error:
            raise ModelError(f"the player {self.name}: {error}") from None

    @property
    def payoff(self) -> Any:
        """What it maximises."""
        return -self.objective if self.minimizes else self.objective

    @payoff.setter
    def payoff(self, payoff: Any) -> None:
        self.objective = -payoff if self.minimizes else payoff

    @property
    def constraints(self) -> list[Row]:
        return list(self.own_rows())

    @property
    def multipliers(self) -> dict[Row, Any]:
        return {row: variable for row, variable in self.own_rows().items() if variable is not None}

    def own_rows(self) -> dict[Row, Any]:
        """Its present constraints, each with the variable that it names as the multiplier, or else None."""
        rows: dict[Row, Any] = {}
        with self._named_in_errors():
            for row, variable in self.subject_to.pairs():
                if variable is not None or row not in rows:
                    rows[row] = variable
        return rows

    def sources(self) -> list[Any]:
        """Objects to compare by identity: while they are all the same, so is its problem."""
        return [self, self.objective, self.minimizes, *self.variables, *self.subject_to.sources()]

    def __repr__(self) -> str:
        return f"<Player {self.name}: {len(self.variables)} variable(s), {len(self.constraints)} constraint(s)>"


class Coalition(Player):
    """Players who act as one, for the sum of their payoffs. It follows any change to those."""

    def __init__(self, members: Sequence[Player]) -> None:
        self._members = members
        self._objectives = [member.objective for member in members]
        super().__init__(
            "+".join(str(member.name) for member in members),
            maximize=sum(member.payoff for member in members),
            over=[member.variables for member in members],
            subject_to=[member.subject_to.given for member in members],
        )

    def sources(self) -> list[Any]:
        objectives = [member.objective for member in self._members]
        if not are_same(objectives, self._objectives):
            self._objectives = objectives
            self.objective = sum(member.payoff for member in self._members)
        return super().sources()
