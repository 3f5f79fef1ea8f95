"""The syntax tree of a GAMS program: its symbols, expressions and statements."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from equimod.errors import DataError

# The kinds of symbol
SET = "set"
PARAMETER = "parameter"
VARIABLE = "variable"
EQUATION = "equation"
MODEL = "model"
FILE = "file"
ACRONYM = "acronym"

Key = tuple[str, ...]
"""The labels of one entry of a symbol, one for each index."""


class Unsupported(DataError):
    """Valid GAMS that equimod does not support. Parsing continues after one, so that all are reported together."""

    def __init__(self, place: "Place", construct: str, advice: str) -> None:
        super().__init__(f"{place}: {construct} is not supported. {advice}")
        self.place = place
        self.construct = construct


class Place(NamedTuple):
    file: str
    line: int

    def __str__(self) -> str:
        return f"{self.file}, line {self.line}"

    def error(self, cause: str) -> DataError:
        return DataError(f"{self}: {cause}")

    def uncovered(self, construct: str, advice: str) -> Unsupported:
        """The error for valid GAMS at this place that is not supported."""
        return Unsupported(self, construct, advice)


@dataclass(eq=False)
class DeclaredSymbol:
    """All that is known of a declared name. It grows as the program is read, and two are equal only if identical."""

    name: str
    kind: str
    place: Place
    text: str = ""
    domain: "tuple[DeclaredSymbol | None, ...] | None" = None
    """The set of each index, or None for `*`. It is None itself until a declaration, data or a use gives it."""
    headings: tuple[str, ...] = ()
    """The domain as it was declared, if that has an alias in it."""
    data: dict[Key, float] | None = None
    """The data listed or loaded at compile time, if any. A set has 1 for each member."""
    data_places: list[Place] = field(default_factory=list)
    """The source location of each entry of `data`, in the same order."""
    label_texts: dict[Key, str] = field(default_factory=dict)
    """The explanatory texts of a set's members."""
    is_table: bool = False
    alias_of: "DeclaredSymbol | None" = None
    assignments: "list[Indices]" = field(default_factory=list)
    """The indices of each assignment to it. They are empty for a statement that changes all of it, such as a load."""
    bounds: tuple[int | None, int | None] = (None, None)
    """The bounds implied by a variable's type, with None for an infinite one."""
    is_integer: bool = False
    definition: "Definition | None" = None
    members: "list[Member] | None" = None
    """A model's equations."""
    attributes_read: set[str] = field(default_factory=set)
    """The suffixes that the program reads. For an equation, setting or loading one counts too."""
    is_singleton: bool = False
    defines: tuple[int, ...] = ()
    """The positions of the indices whose sets are defined implicitly by its data, as in `a(i<)`."""
    fills: "list[Fill]" = field(default_factory=list)
    """The data of a variable or an equation."""
    file_name: str = ""
    """The name on disk of a put file."""
    economy: "MpsgeModel | None" = None
    """The records of an MPSGE model, whose `members` are then its constraints."""

    @property
    def original(self) -> "DeclaredSymbol":
        """The set that an alias stands for, which holds the domain and the data. Any other symbol is its own."""
        return self.alias_of or self

    @property
    def is_dynamic(self) -> bool:
        """Whether it is a set whose members can change as the program runs."""
        return self.kind == SET and (bool(self.assignments) or self.is_singleton)

    @property
    def is_defined(self) -> bool:
        """Whether it has more than a declaration by now, as `$if defined` asks."""
        symbol = self.original
        if symbol.kind in (FILE, ACRONYM) or symbol.data is not None or symbol.members is not None:
            return True
        return bool(symbol.definition or symbol.assignments or symbol.fills)

    @property
    def dimension(self) -> int:
        """While the domain is not known, a set is taken to have one index, and any other symbol none."""
        domain = self.original.domain
        if domain is None:
            return 1 if self.kind == SET else 0
        return len(domain)

    def forget_data(self) -> None:
        self.data = None
        self.data_places = []
        self.label_texts = {}

    def covers(self, other: "DeclaredSymbol | None") -> bool:
        """Whether this set is the other one, or one that the other is declared within."""
        while other is not None and other.original is not self.original:
            within = other.original.domain
            other = within[0] if within and len(within) == 1 else None
        return other is not None


class Member(NamedTuple):
    """An equation of a model, with the variable that it is paired with, if any."""

    equation: DeclaredSymbol
    variable: DeclaredSymbol | None
    negated: bool


@dataclass(frozen=True)
class Index:
    """A set in a list of indices: `i`, `t-1`, or `arc(i,j)` with its `inner` ones. A label is a plain string."""

    symbol: DeclaredSymbol
    inner: "Indices" = ()
    shift: "Expression | None" = None
    """The lead, which is negative for a lag."""
    circular: bool = False
    """Whether it wraps around, as in `t++1`."""
    if_free: bool = False
    """If true, a sum runs over it only if it is not already under control."""
    is_local: bool = False
    """`i.local`: whether a sum runs over it anew even if it is under control."""


Indices = tuple[Index | str, ...]


def sets_among(indices: Indices) -> Iterator[DeclaredSymbol]:
    for index in indices:
        if isinstance(index, Index):
            yield index.symbol
            yield from sets_among(index.inner)


def dimension(indices: Indices) -> int:
    return sum(1 if isinstance(index, str) else index.symbol.dimension for index in indices)


@dataclass(frozen=True)
class Number:
    value: float
    word: str = ""
    """The word that it was written as, such as yes, eps or pi."""
    depth: int = 1


@dataclass(frozen=True)
class Reference:
    """A use of a symbol, as in `x.l(i,t-1)`."""

    symbol: DeclaredSymbol
    indices: Indices
    suffix: str
    """It is "l?" for a variable with no suffix under `$ondotl`, which is its level except in an equation."""
    place: Place
    depth: int = 1


@dataclass(frozen=True)
class Operation:
    """An operator or a function.

    `+` and `*` take any number of operands: `a - b` is the `+` of a and `neg` b, and `a / b` the `*` of a and `over` b.
    """

    name: str
    operands: "tuple[Expression, ...]"
    place: Place
    depth: int
    """The height of the tree from here down, which the parser limits."""
    indices: Indices = ()
    """The arguments of `ord` or `sameas`, or what a sum controls. A sum's operands are its term and any condition."""


Expression = Number | Reference | Operation


@dataclass(kw_only=True)
class Statement:
    place: Place
    comments: list[str] = field(default_factory=list)
    condition: Expression | None = None


@dataclass
class DeclarationStatement(Statement):
    symbol: DeclaredSymbol


@dataclass
class Definition(Statement):
    """`e(i).. left =g= right`, whose `sense` is "g"."""

    symbol: DeclaredSymbol
    indices: Indices
    left: Expression
    sense: str
    right: Expression


@dataclass
class Assignment(Statement):
    target: Reference
    value: Expression
    only_nonzero: bool = False
    """Whether it is written with `$=`, which assigns no zeros."""
    is_first: bool = False
    """Whether nothing can have been assigned to the symbol before."""


@dataclass
class Fill(Statement):
    """Data that were read while transcribing, and that replace those of a symbol or of one of its attributes."""

    target: Reference
    table: DeclaredSymbol


@dataclass
class Projection(Statement):
    """`option target < source`, with the source's position for each index of the target."""

    target: DeclaredSymbol
    source: DeclaredSymbol
    positions: list[int]


@dataclass
class Option(Statement):
    """An option that can change a result or the listing. With a `symbol`, it sets that one's decimals."""

    name: str
    value: float
    symbol: DeclaredSymbol | None = None


@dataclass
class Solve(Statement):
    model: DeclaredSymbol
    type: str
    direction: str
    objective: DeclaredSymbol | None
    relax: bool = False
    """Whether integer variables are to be taken as continuous."""


@dataclass
class Show(Statement):
    """`display` or `abort`. For `abort.noerror` the word is "stop"."""

    word: str
    items: list[str | Reference]


@dataclass
class Loop(Statement):
    indices: Indices
    body: list[Statement]


@dataclass
class Choice(Statement):
    """`if`, with None for the condition of `else`."""

    branches: list[tuple[Expression | None, list[Statement]]]


@dataclass
class Repetition(Statement):
    """`while`, which tests before each iteration, or `repeat`, which tests after."""

    word: str
    test: Expression
    body: list[Statement]


@dataclass
class Count(Statement):
    """`for`."""

    counter: Reference
    limits: list[Expression]
    """The first value, the last, and perhaps the step."""
    down: bool
    body: list[Statement]


@dataclass
class Command(Statement):
    """`break`, `continue`, `clear` of a symbol, or `seed` with a value."""

    word: str
    symbol: DeclaredSymbol | None = None
    value: Expression | None = None


@dataclass(frozen=True)
class PutText:
    """Text that is known only as the program runs: a set's "tl" or "te", a symbol's "tn", or a `system.` suffix.

    "symbol" is a variable or an equation with no suffix, for EMP.
    """

    suffix: str
    symbol: DeclaredSymbol | None = None
    indices: Indices = ()


@dataclass(frozen=True)
class PutMove:
    """`@` to a "column", `#` to a "row", or `/` to the next "line", which has no number."""

    axis: str
    to: Expression | None = None


@dataclass(frozen=True)
class PutField:
    """An item with its format, as in `x.l:<12:3`."""

    item: str | PutText | Expression
    align: str = ""
    width: Expression | None = None
    decimals: Expression | None = None


PutItem = DeclaredSymbol | PutMove | PutField


@dataclass
class PutStatement(Statement):
    """`put`, `putclose` or a similar statement. For `put_utility`, `word` is the action, such as "ren"."""

    word: str
    items: list[PutItem]


class Transferred(NamedTuple):
    symbol: DeclaredSymbol
    suffix: str
    name_in_file: str


@dataclass
class Transfer(Statement):
    """`execute_` and then "load", "loaddc", "loadpoint" or "unload". The file is empty if `put_utility` names it."""

    word: str
    file: str
    items: list[Transferred]


@dataclass
class Execute(Statement):
    command: str


@dataclass(frozen=True)
class Field:
    """A field of an MPSGE record: `q:3`, or a nest such as `va(kle):0.5`, `va:` or `i.tl:`."""

    label: str
    value: Expression | None
    condition: Expression | None
    over: DeclaredSymbol | None
    """The set whose label names the nest."""
    under: str
    """The parent of a nest, as `kle` in `va(kle):`, or nothing."""


@dataclass
class Record:
    """A line of MPSGE, such as `$prod:Y(j) s:1` or `i:P(i)#(k)$c q:3`. Its `word` is "prod" or "i"."""

    word: str
    variable: Reference
    spans: Indices
    """The sets after `#`, for each of whose members the record is repeated."""
    condition: Expression | None
    fields: list[Field] = field(default_factory=list)

    def valued(self, label: str) -> list[Field]:
        """The fields with this label that have a value. Those without one name a nest."""
        return [each for each in self.fields if each.label == label and each.value is not None]


@dataclass
class MpsgeModel:
    """An MPSGE model."""

    lists: list[Record] = field(default_factory=list)
    """Its sectors, commodities, consumers and auxiliary variables."""
    blocks: list[list[Record]] = field(default_factory=list)
    """Each block is its header record followed by its entries."""
    reports: list[Record] = field(default_factory=list)
    is_generated_ahead: bool = False
    """Whether anything stands between one of its .gen includes and the solve."""
    given: list[DeclaredSymbol] = field(default_factory=list)
    """The sets that its blocks use, and that only the loops around its includes control."""


@dataclass
class Generate(Statement):
    """The .gen include of an MPSGE model."""

    model: DeclaredSymbol
    is_ahead: bool
    """Whether other statements stand between it and the solve, so that the data may change in between."""


def bodies(statement: Statement) -> list[list[Statement]]:
    """The lists of statements directly inside one."""
    if isinstance(statement, Choice):
        return [body for _, body in statement.branches]
    return [statement.body] if isinstance(statement, Loop | Repetition | Count) else []


def all_within(statements: Iterable[Statement]) -> Iterator[Statement]:
    """The statements, and those inside them."""
    for statement in statements:
        yield statement
        for body in bodies(statement):
            yield from all_within(body)
