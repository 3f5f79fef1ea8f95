"""Problems: which equations to solve, and with which variables each is paired."""

from collections.abc import Iterable, Iterator
from typing import Any, ClassVar, Self

from pyomo.core import Var

from equimod.compiler import nodes
from equimod.errors import ModelError, some
from equimod.language.equations import Declaration, Equation, Negated, Row, entry_name
from equimod.language.formulation import Formulation, joined
from equimod.language.relations import FREE, Relation, as_relation, checked_side
from equimod.notes import Note


def _equation(item: Any) -> Equation:
    """The equation of an item, which is an equation or one of its rows, and may be negated."""
    if isinstance(item, Negated):
        found = item.equation
    elif isinstance(item, Row):
        found = item.symbol
    else:
        found = item
    if not isinstance(found, Equation):
        name = getattr(item, "name", item)
        raise ModelError(
            f"{name} is not an equation of an em.Model: list equations, (equation, variable) pairs or problems"
        )
    return found


def rows_of_item(item: Any) -> list[Row]:
    """The present rows of an item."""
    equation = _equation(item)
    if equation.parent_block() is None:
        raise ModelError(
            f"the equation {equation.name} is not on a model: assign it, as in m.name = em.eq(...). "
            "If it was deleted, state the problem or the game again."
        )
    if isinstance(item, Row):
        return [equation.current(item)]
    if isinstance(item, Negated):
        return [-row for row in equation.rows.values()]
    return list(equation.rows.values())


def rows_or_none(equation: Equation) -> Any:
    """For a fingerprint: an object that is replaced whenever the equation's rows change, or it is deleted."""
    return None if equation.parent_block() is None else equation.rows


def _is_variable(thing: Any) -> bool:
    """Whether it is a whole variable, or one entry of one."""
    return isinstance(thing, Var) or nodes.KINDS[type(thing)] == nodes.VARIABLE


def _partner(row: Row, variable: Any, *, is_only_row: bool) -> Any:
    """The entry of the variable that has the row's index. A scalar can be paired with any one row."""
    if not variable.is_indexed():
        if is_only_row:
            return variable
        raise ModelError(f"{row.symbol.name} has several rows, and is paired with the one variable {variable.name}")
    try:
        return variable[row.index]
    except KeyError:
        wanted = entry_name(variable.name, row.index)
        reason = f"{variable.name} is indexed" if row.index is None else f"there is no {wanted}"
        raise ModelError(f"{row.name} is paired with {variable.name}, but {reason}") from None


def on_old_numbers(equations: Iterable[Equation]) -> tuple[Note, ...]:
    """A caution if any of them is older than a Param that is not mutable."""
    older = [equation for equation in equations if equation.older_than]
    if not older:
        return ()
    params = some(dict.fromkeys(equation.older_than for equation in older))
    text = (
        f"{params} was declared again or deleted, and is not mutable. Any of these equations that used it still has "
        f"its old numbers: {some(equation.name for equation in older)}. Declare those again too, or use mutable=True."
    )
    return (Note("declared_again", text),)


class Problem(Declaration):
    """Equations, pairs and perhaps an objective. Assign it to a model to give it a name.

    Wherever pairs are accepted, so is a whole problem without an objective, such as an Economy or `game.nash()`.

    With `relax=True`, integer variables may take any value within their bounds, as in GAMS's RMIP and RMINLP.
    """

    type: ClassVar[str]
    is_derived: ClassVar[bool] = False
    """Whether we paired its rows, and not the user."""
    _takes_pairs: ClassVar[bool] = False
    _takes_objective: ClassVar[bool] = False

    def __init__(
        self,
        *items: Any,
        minimize: Any = None,
        maximize: Any = None,
        name: str = "",
        doc: str = "",
        relax: bool = False,
    ) -> None:
        super().__init__(ctype=Problem, name=name or self.type.lower(), doc=doc)
        objectives = [given for given in (minimize, maximize) if given is not None]
        if len(objectives) != (1 if self._takes_objective else 0):
            wanted = "one of minimize= and maximize=" if self._takes_objective else "no objective"
            raise ModelError(f"em.{self.type} takes {wanted}")
        self.objective = maximize if minimize is None else minimize
        self.maximize = maximize is not None
        self.relax = relax
        if self._takes_objective:
            checked_side(self.objective)
        self.parts = tuple(self._checked_part(item) for item in items if isinstance(item, Problem))
        """The problems that it includes."""
        self.items = tuple(self._checked(item) for item in items if not isinstance(item, Problem))
        """Each equation or row as it was listed, with its variable or None."""
        self.equations = tuple(dict.fromkeys(_equation(item) for item, _ in self.items))
        self.conditions: tuple[Relation, ...] = ()
        # Pyomo's parts refer to their model only weakly, so in `em.solve(build().problem)` it could be collected.
        self._model_kept = self.equations[0].model() if self.equations else self.owner()

    def require(self, *conditions: Any) -> Self:
        """Say which solution is wanted, where the equations have others too: `require(em.ge(m.N, 1, "why"))`.

        A solve looks on past any solution that breaks a condition, and fails if it finds no other. A condition is no
        constraint: it has no marginal, and changes no solution.
        """
        relations = tuple(map(as_relation, conditions))
        if any(relation.sense == FREE for relation in relations):
            raise ModelError("a condition is em.eq, em.ge or em.le: em.free requires nothing")
        self.conditions += relations
        return self

    def _checked(self, item: Any) -> tuple[Any, Any]:
        """An item as the user listed it, as an entry of `items`."""
        if hasattr(item, "nash"):
            raise ModelError("a Game is not a problem. Ask it for one, as in game.nash()")
        if not isinstance(item, tuple):
            _equation(item)
            return item, None
        if not self._takes_pairs:
            raise ModelError(f"em.{self.type} takes equations, not pairs: use em.MCP or em.MPEC")
        if len(item) != 2 or not _is_variable(item[1]):
            given = ", ".join(str(getattr(part, "name", part)) for part in item)
            raise ModelError(f"a pair is (equation, variable), in that order; got ({given})")
        rows, variable = item
        _equation(rows)
        return rows, variable

    def _checked_part(self, part: "Problem") -> "Problem":
        if part.objective is not None:
            raise ModelError(
                f"{part.name} has an objective, so it cannot be part of another problem. State it as a player of a "
                "Game, and use game.nash()."
            )
        if part._takes_pairs and not self._takes_pairs:
            raise ModelError(f"em.{self.type} takes equations, and {part.name} has pairs: use em.MCP or em.MPEC")
        return part

    _equation_of = staticmethod(_equation)

    def with_its_parts(self) -> Iterator["Problem"]:
        """Itself, and the problems that it includes at any depth."""
        yield self
        for part in self.parts:
            yield from part.with_its_parts()

    def owner(self) -> Any:
        """The model that the problem is about, whether or not it was assigned to it."""
        in_objective = [variable.parent_component() for variable in nodes.variables_in(self.objective)]
        for part in self, *self.equations, *in_objective:
            if part.parent_block() is not None:
                return part.model()
        return self.parts[0].owner() if self.parts else None

    def refresh(self) -> None:
        """Bring up to date whatever is generated or derived. Call it before `fingerprint` or `formulation`."""
        for each in self.parts + self.equations:
            each.refresh()

    def fingerprint(self) -> list[Any]:
        """Objects to compare by identity: while they are all the same, so is the formulation."""
        rows = map(rows_or_none, self.equations)
        found = [self.items, self.objective, self.maximize, self.relax, self.conditions, *rows]
        for part in self.parts:
            found += part.fingerprint()
        return found

    def formulation(self) -> Formulation:
        rows: list[Row] = []
        partners: list[Any] = []
        for item, variable in self.items:
            own = rows_of_item(item)
            rows += own
            if variable is None:
                partners += [None] * len(own)
            else:
                partners += [_partner(row, variable, is_only_row=len(own) == 1) for row in own]
        own_rows = Formulation(
            self.type,
            rows,
            partners,
            self.objective,
            self.maximize,
            conditions=self.conditions,
            relax=self.relax,
            cautions=on_old_numbers(self.equations),
        )
        whole = joined(*(part.formulation() for part in self.parts), own_rows) if self.parts else own_rows
        if self.parts or len(self.equations) < len(self.items):  # some equation may be in several items
            self._refuse_repeats(whole.rows)
        return whole

    def _refuse_repeats(self, rows: list[Row]) -> None:
        seen = set()
        for row in rows:
            key = id(row.symbol), row.index
            if key in seen:
                raise ModelError(f"{row.name} is listed twice in {self.name}")
            seen.add(key)

    def to_pyomo(self) -> Any:
        """A copy as a plain ConcreteModel, with `pyomo.mpec` blocks for the pairs at the present bounds."""
        from equimod.language.export import export  # pyomo.mpec is slow to import

        self.refresh()
        twins = (part._twin_for_export(self) for part in self.with_its_parts())
        model, formulation = next(filter(None, twins), None) or (self.owner(), self.formulation())
        return export(model, formulation, self.name)

    def _twin_for_export(self, whole: "Problem") -> tuple[Any, Formulation] | None:
        """For a problem whose rows need more than the model holds: a clone that holds it all, and `whole` in that."""
        return None

    def lines(self) -> Iterator[str]:
        if self.objective is None:
            yield self.type
        else:
            direction = "max" if self.maximize else "min"
            yield f"{self.type} {direction} {self.objective}"
        for part in self.parts:
            yield f"all of {part.name}"
        for item, variable in self.items:
            name = "-" + item.equation.name if isinstance(item, Negated) else item.name
            yield name if variable is None else f"{name} with {variable.name}"
        for condition in self.conditions:
            yield f"requires {condition.left} {condition.sense} {condition.right}  {condition.doc}".rstrip()


class MCP(Problem):
    """A mixed complementarity problem: `(equation, variable)` pairs, and unpaired =E= equations."""

    type = "MCP"
    _takes_pairs = True


class CNS(Problem):
    """A square system of equations. Bounds only keep the variables in range, and complement nothing."""

    type = "CNS"


class NLP(Problem):
    """A nonlinear program: equations, and `minimize=` or `maximize=` a variable or an expression."""

    type = "NLP"
    _takes_objective = True


class LP(Problem):
    """A linear program. A nonlinear term is an error."""

    type = "LP"
    _takes_objective = True


class MIP(Problem):
    """A linear program in which variables with a domain such as `pyo.Binary` or `pyo.Integers` are whole numbers."""

    type = "MIP"
    _takes_objective = True


class MPEC(Problem):
    """A program whose constraints include `(equation, variable)` pairs."""

    type = "MPEC"
    _takes_pairs = True
    _takes_objective = True
