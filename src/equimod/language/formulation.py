"""A problem spelled out row by row: the one form that our problems and plain Pyomo models both take."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from equimod.language.equations import Row
from equimod.language.relations import Relation
from equimod.notes import Note

Pair = tuple[Row, Any]
"""A row, and the variable that it complements or None."""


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
    kept_when_fixed: frozenset[int] = frozenset()
    """The places of such pairs whose row must hold even if the variable is fixed. GAMS's rule is to drop the row."""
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
    cautions: tuple[Note, ...] = ()
    """The same, where the problem may not be what the user meant."""
    zeros: tuple[Any, ...] = ()
    """Expressions in parameters whose terms were left out of the rows, since they are zero."""
    multipliers: tuple[Any, ...] = ()
    """Paired variables that are shadow prices. Where they are not unique, the least are reported."""
    reported: Reported | None = None

    @classmethod
    def of_pairs(cls, pairs: Sequence[Pair], **fields: Any) -> "Formulation":
        return cls("MCP", [row for row, _ in pairs], [partner for _, partner in pairs], **fields)

    @property
    def pairs(self) -> list[Pair]:
        return list(zip(self.rows, self.partners))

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


def _joined_reports(reports: list[Reported]) -> Reported | None:
    if not reports:
        return None
    return Reported(
        hidden=tuple(symbol for each in reports for symbol in each.hidden),
        row_marginals={row: marginal for each in reports for row, marginal in each.row_marginals.items()},
        variable_marginals=[entry for each in reports for entry in each.variable_marginals],
    )


def joined(*parts: Formulation) -> Formulation:
    """The rows of all the parts in turn, with all that each brings. The type and the objective are the last one's."""
    pair_bounds: dict[int, tuple[Any, Any]] = {}
    kept_when_fixed: set[int] = set()
    first = 0
    for part in parts:
        pair_bounds |= {first + place: bounds for place, bounds in part.pair_bounds.items()}
        kept_when_fixed |= {first + place for place in part.kept_when_fixed}
        first += len(part.rows)
    return replace(
        parts[-1],
        rows=[row for part in parts for row in part.rows],
        partners=[partner for part in parts for partner in part.partners],
        pair_bounds=pair_bounds,
        kept_when_fixed=frozenset(kept_when_fixed),
        extra_bounds=[each for part in parts for each in part.extra_bounds],
        auxiliaries=[each for part in parts for each in part.auxiliaries],
        conditions=tuple(each for part in parts for each in part.conditions),
        hooks=tuple(each for part in parts for each in part.hooks),
        notes=tuple(dict.fromkeys(each for part in parts for each in part.notes)),
        cautions=tuple(dict.fromkeys(each for part in parts for each in part.cautions)),
        zeros=tuple(each for part in parts for each in part.zeros),
        multipliers=tuple(each for part in parts for each in part.multipliers),
        reported=_joined_reports([part.reported for part in parts if part.reported]),
    )
