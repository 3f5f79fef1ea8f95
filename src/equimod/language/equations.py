"""Equations: declared once on a model, and used by any number of problems."""

import itertools
import sys
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, ClassVar, TextIO

from pyomo.core import Constraint
from pyomo.core.base.component import Component

from equimod.errors import ModelError
from equimod.language.relations import Relation, as_relation
from equimod.numerics.waiting import pulse

SKIP = Constraint.Skip

_LINES_IN_REPR = 20


def labels(index: Any) -> tuple[Any, ...]:
    """A Pyomo index as a tuple: empty for a scalar."""
    if index is None:
        return ()
    return index if index.__class__ is tuple else (index,)


def pyomo_index(key: tuple[Any, ...]) -> Any:
    """Labels as a Pyomo index: the reverse of `labels`."""
    if len(key) > 1:
        return key
    return key[0] if key else None


def entry_name(symbol: str, index: Any) -> str:
    """As in `x[a,b]`, or `x` for a scalar."""
    if index is None or index == ():
        return symbol
    return f"{symbol}[{','.join(map(str, labels(index)))}]"


@dataclass(frozen=True, slots=True, eq=False)
class Row:
    """One row of an equation, or of a plain Pyomo constraint. Its function F is left - right."""

    symbol: Any
    """The equation or constraint that the row belongs to."""
    index: Any
    left: Any
    sense: str
    right: Any
    keeps_sides: bool = True
    """False if it came from a bare comparison, whose sides may have been swapped."""
    negated: bool = False
    """Whether F is right - left, as for `-equation.variable` in GAMS."""
    limits: tuple[Any, Any] = (None, None)
    """The two bounds of a ranged Pyomo constraint."""

    @property
    def name(self) -> str:
        return entry_name(self.symbol.name, self.index)

    @property
    def sides(self) -> tuple[Any, Any]:
        """The a and b of F = a - b."""
        return (self.right, self.left) if self.negated else (self.left, self.right)

    def __neg__(self) -> "Row":
        return replace(self, negated=not self.negated)

    def __str__(self) -> str:
        return f"{self.name}..  {self.left} {self.sense} {self.right}"


@dataclass(frozen=True)
class Listed:
    """The rule of an equation whose relations are already written, by their labels."""

    relations: dict[tuple[Any, ...], Relation]

    def __call__(self, model: Any, *key: Any) -> Relation:
        return self.relations[key]


class Declaration(Component):  # type: ignore[misc]
    """A part of a model that Pyomo names, clones and prints, and otherwise leaves alone."""

    def construct(self, data: Any = None) -> None:
        pass

    def is_constructed(self) -> bool:
        return True

    def lines(self) -> Iterator[str]:
        """What is printed under the name."""
        raise NotImplementedError

    def __repr__(self) -> str:
        lines = list(itertools.islice(self.lines(), _LINES_IN_REPR + 1))
        if len(lines) > _LINES_IN_REPR:
            lines[-1] = "..."
        return "\n    ".join([f"{self.name} : {self.doc or ''}", *lines])

    def pprint(self, ostream: TextIO | None = None, verbose: bool = False, prefix: str = "", **_: Any) -> None:
        lines = [f"{self.local_name} : {self.doc or ''}", *(f"    {line}" for line in self.lines())]
        print(*(prefix + line for line in lines), sep="\n", file=ostream or sys.stdout)


class Equation(Declaration):
    """Rows over some sets, from a rule `rule(model, *labels)` that gives a relation, or SKIP for no row."""

    is_derived: ClassVar[bool] = False
    """Whether we wrote it, from something else that the user stated."""
    older_than: str = ""
    """The name of a Param that is not mutable, and has been deleted or declared again since the rows were made."""

    def __init__(self, *sets: Any, rule: Callable[..., Any], doc: str = "", name: str = "Equation") -> None:
        super().__init__(ctype=Equation, doc=doc, name=name)
        self.sets = sets
        self.rule = rule
        self.rows: dict[Any, Row] = {}

    def construct(self, data: Any = None) -> None:
        self.generate()

    def refresh(self) -> None:
        """Called before each solve, so that a subclass can bring its rows up to date."""

    def relation(self, block: Any, key: tuple[Any, ...]) -> Relation | None:
        written = self.rule(block, *key)
        return None if written is SKIP else as_relation(written)

    def keys_to_try(self) -> Iterable[tuple[Any, ...]]:
        """The labels of each possible row. A member of a set may itself be several labels."""
        members = [[labels(member) for member in each] for each in self.sets]
        return (sum(parts, ()) for parts in itertools.product(*members))

    def generate(self) -> None:
        """Run the rule again, for the present members of the sets and the present outcome of its conditions."""
        block = self.parent_block()
        rows = {}
        for key in self.keys_to_try():
            pulse()
            index = pyomo_index(key)
            try:
                found = self.relation(block, key)
            except ModelError as error:
                # The traceback is kept, since it leads to the line of the user's rule.
                with_name = ModelError(f"{entry_name(self.name, index)}: {error}")
                raise with_name.with_traceback(error.__traceback__) from None
            if found is not None:
                rows[index] = Row(self, index, found.left, found.sense, found.right, found.keeps_sides)
        self.rows = rows
        self.older_than = ""

    def restate(self, relations: dict[tuple[Any, ...], Relation]) -> None:
        """Give it these rows, by their labels, in place of those that it has."""
        self.sets = (list(relations),)
        self.rule = Listed(relations)
        Equation.generate(self)

    def may_hold_numbers_of(self, deleted: str) -> None:
        """A Param that is not mutable leaves plain numbers in the rows, so we cannot tell whether they used it."""
        self.older_than = "" if self.is_derived else deleted
        self.rows = dict(self.rows)  # a new source for whatever was made from them

    def current(self, row: Row) -> Row:
        """One of its rows as it is now, since the equation may have been declared again."""
        own = self[row.index]
        return -own if row.negated else own

    def __getitem__(self, index: Any) -> Row:
        if index not in self.rows:
            raise KeyError(f"there is no row {entry_name(self.name, index)}")
        return self.rows[index]

    def __contains__(self, index: Any) -> bool:
        return index in self.rows

    def __iter__(self) -> Iterator[Any]:
        return iter(self.rows)

    def __neg__(self) -> "Negated":
        return Negated(self)

    def lines(self) -> Iterator[str]:
        return map(str, self.rows.values())


class Derived(Equation):
    """An equation that belongs to one problem, which writes its rows."""

    is_derived = True

    def __init__(self, name: str, doc: str = "") -> None:
        super().__init__(rule=Listed({}), doc=doc, name=name)

    def generate(self) -> None:
        pass


@dataclass(frozen=True)
class Negated:
    """`-equation` in a pair."""

    equation: Equation
