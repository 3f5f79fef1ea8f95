"""Problems: which equations to solve, and with which variables each is paired."""

from collections.abc import Iterator
from typing import Any, ClassVar, Self

from pyomo.core import Var

from equimod.compiler import nodes
from equimod.errors import ModelError
from equimod.language.equations import Declaration, Equation, Negated, Row, entry_name
from equimod.language.formulation import Formulation
from equimod.language.relations import FREE, Relation, as_relation, checked_side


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
        raise ModelError(f"{name} is not an equation of an em.Model: list equations, or (equation, variable) pairs")
    return found


def _rows(item: Any) -> list[Row]:
    """The present rows of an item."""
    equation = _equation(item)
    if equation.parent_block() is None:
        raise ModelError(f"the equation {equation.name} is not on a model: assign it, as in m.name = em.eq(...)")
    if isinstance(item, Row):
        row = equation[item.index]  # the equation may have been declared again since
        return [-row if item.negated else row]
    if isinstance(item, Negated):
        return [-row for row in equation.rows.values()]
    return list(equation.rows.values())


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


class Problem(Declaration):
    """Equations, pairs and perhaps an objective. Assign it to a model to give it a name.

    With `relax=True`, integer variables may take any value within their bounds, as in GAMS's RMIP and RMINLP.
    """

    type: ClassVar[str]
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
        self.items = tuple(self._checked(item) for item in items)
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

    _equation_of = staticmethod(_equation)

    def owner(self) -> Any:
        """The model that the problem is about, whether or not it was assigned to it."""
        in_objective = [variable.parent_component() for variable in nodes.variables_in(self.objective)]
        for part in self, *self.equations, *in_objective:
            if part.parent_block() is not None:
                return part.model()
        return None

    def refresh(self) -> None:
        for equation in self.equations:
            equation.refresh()

    def fingerprint(self) -> list[Any]:
        """Objects to compare by identity: while they are all the same, so is the formulation."""
        rows = [None if equation.parent_block() is None else equation.rows for equation in self.equations]
        return [self.items, self.objective, self.maximize, self.relax, self.conditions, *rows]

    def formulation(self) -> Formulation:
        rows: list[Row] = []
        partners: list[Any] = []
        for item, variable in self.items:
            own = _rows(item)
            rows += own
            if variable is None:
                partners += [None] * len(own)
            else:
                partners += [_partner(row, variable, is_only_row=len(own) == 1) for row in own]
        if len(self.equations) < len(self.items):  # some equation is in several items
            self._refuse_repeats(rows)
        return Formulation(
            self.type, rows, partners, self.objective, self.maximize, conditions=self.conditions, relax=self.relax
        )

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
        return export(self.owner(), self.formulation(), self.name)

    def lines(self) -> Iterator[str]:
        if self.objective is None:
            yield self.type
        else:
            direction = "max" if self.maximize else "min"
            yield f"{self.type} {direction} {self.objective}"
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
