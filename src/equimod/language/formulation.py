"""A problem spelled out row by row: the one form that our problems and plain Pyomo models both take."""

from dataclasses import dataclass, field
from typing import Any

from equimod.language.equations import Row
from equimod.language.relations import Relation
from equimod.notes import Note


@dataclass(frozen=True)
class Reported:
    """How derived conditions are listed: as the model that they were derived from."""

    hidden: tuple[Any, ...]
    """The equations and variables that were added."""
    row_marginals: dict[tuple[int, Any], Any]
    """The expression for each row's marginal, by the `id` of its symbol and its index."""
    variable_marginals: list[tuple[Any, Any]]
    """Variables, each with the expression for its marginal."""


@dataclass(frozen=True)
class Formulation:
    """Rows, their partners, and an objective. The other fields are empty for most problems."""

    type: str
    """MCP, CNS, NLP, LP, MIP or MPEC. Empty for a plain model, whose type follows from its content."""
    rows: list[Row]
    partners: list[Any]
    """The variable that each row complements, or None."""
    objective: Any = None
    maximize: bool = False
    pair_bounds: dict[int, tuple[Any, Any]] = field(default_factory=dict)
    """The lower and upper bounds that a pair itself states, as in pyomo.mpec, by its place in `rows`.

    None is no bound. Other pairs use their variable's own bounds.
    """
    fixing_drops_stated_pairs: bool = True
    """Whether, in a square system, fixing the variable of such a pair drops its row, as in GAMS."""
    extra_bounds: list[tuple[Any, Any, Any]] = field(default_factory=list)
    """Variables, each with a lower and an upper limit that must hold, but take no part in its pair."""
    auxiliaries: list[tuple[Any, Row]] = field(default_factory=list)
    """Variables that we added, each with the row that sets it equal to an expression. Never listed."""
    conditions: tuple[Relation, ...] = ()
    """What a solution must also satisfy to be the one that is wanted."""
    relax: bool = False
    """Whether integer variables may take any value within their bounds."""
    hooks: tuple[Any, ...] = ()
    """The problem's own part in each solve: see `instances/hooks.py`."""
    notes: tuple[Note, ...] = ()
    """What is said of every solution."""
    zeros: tuple[Any, ...] = ()
    """Expressions in parameters whose terms were left out of the rows, since they are zero."""
    reported: Reported | None = None

    @property
    def hidden(self) -> set[int]:
        """The `id` of each symbol that we added, and that no listing shows."""
        added = self.reported.hidden if self.reported else ()
        return {*map(id, added), *(id(variable) for variable, _ in self.auxiliaries)}

    def all_sides(self) -> list[tuple[Any, Any]]:
        """The objective to minimise and then each row's F, as the a and b of a - b."""
        objective = 0 if self.objective is None else self.objective
        to_minimise = (0, objective) if self.maximize else (objective, 0)
        return [to_minimise, *(row.sides for row in self.rows)]
