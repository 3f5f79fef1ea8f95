"""What a listing holds: solves with their blocks of rows and variables, and displayed values."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from equimod.errors import suggestion
from equimod.formats.tables.sheets import Sheet, as_html
from equimod.numerics.arrays import Floats

if TYPE_CHECKING:
    import pandas as pd

COLUMNS = ("lower", "level", "upper", "marginal")
LOWER, LEVEL, UPPER, MARGINAL = range(len(COLUMNS))
SOLVED = (1, 2, 8, 15, 16, 17)
"""GAMS's model statuses that go with a solution."""
Labels = tuple[Any, ...]

_ROUNDED_ZERO = 1e-12
"""A smaller marginal is shown as zero. It would put a DataFrame's whole column in scientific notation."""


def dotted(labels: Labels) -> str:
    return ".".join(map(str, labels))


def pandas_index(labels: list[Labels]) -> "pd.Index":
    """A plain index for one label a row, a MultiIndex for more, and the one label "" for a scalar."""
    import pandas as pd

    widths = {len(each) for each in labels}
    if len(widths) == 1 and widths.pop() > 1:
        return pd.MultiIndex.from_tuples(labels)
    return pd.Index([each[0] if len(each) == 1 else dotted(each) for each in labels])


@dataclass(frozen=True)
class Block:
    """One equation or variable in a solution."""

    name: str
    text: str
    labels: list[Labels]
    values: Floats
    """A row for each of the labels, in the order of COLUMNS."""
    flags: list[str]
    """What GAMS prints after each row, such as INFES or REDEF, or else nothing."""
    margins: Floats | None = None
    """If the values were read from a listing: half a unit of each one's last digit, or NaN where none is printed."""

    @property
    def is_scalar(self) -> bool:
        return self.labels == [()]

    def sheet(self) -> Sheet:
        rows = [[dotted(labels), *row] for labels, row in zip(self.labels, self.values.tolist())]
        return Sheet(f"{self.name}  {self.text}".strip(), ["", *COLUMNS], rows)

    def frame(self) -> "pd.DataFrame":
        import pandas as pd

        values = self.values.copy()
        if self.margins is None:
            values[abs(values[:, MARGINAL]) < _ROUNDED_ZERO, MARGINAL] = 0.0
        return pd.DataFrame(values, index=pandas_index(self.labels), columns=list(COLUMNS))


class Frames(Mapping[str, "pd.DataFrame"]):
    """A DataFrame for each block, by its name in any letter case."""

    def __init__(self, blocks: Iterable[Block] = ()) -> None:
        self.blocks = list(blocks)

    def block(self, name: str) -> Block:
        """The block of this name. An exact match is preferred to one in another letter case."""
        for block in self.blocks:
            if block.name == name:
                return block
        for block in self.blocks:
            if block.name.casefold() == name.casefold():
                return block
        raise KeyError(f"there is no {name!r}. {suggestion(name, self)}")

    def __getitem__(self, name: str) -> "pd.DataFrame":
        return self.block(name).frame()

    def __iter__(self) -> Iterator[str]:
        return (block.name for block in self.blocks)

    def __len__(self) -> int:
        return len(self.blocks)

    def __repr__(self) -> str:
        return f"<tables of {', '.join(self) or 'nothing'}>"

    def _repr_html_(self) -> str:
        return "".join(as_html(block.sheet()) for block in self.blocks)


@dataclass(frozen=True)
class SolveReport:
    """One solve: its summary, and its blocks. What a listing does not show has its default."""

    name: str
    type: str
    model_status: int | None = None
    method: str = ""
    objective: float | None = None
    objective_margin: float = 0.0
    objective_name: str = ""
    direction: str = ""
    residual: float | None = None
    iterations: int | None = None
    notes: tuple[str, ...] = ()
    equations: Frames = field(default_factory=Frames)
    variables: Frames = field(default_factory=Frames)
    gap: float | None = None
    shows_slack: bool = False
    """Whether it is printed as under GAMS's `solslack`."""


@dataclass(frozen=True)
class Display:
    """One symbol of a DISPLAY statement."""

    name: str
    values: dict[Labels, float]
    text: str = ""
    kind: str = "PARAMETER"
    margins: dict[Labels, float] = field(default_factory=dict)
    sparse: bool = True
    """Whether an entry that is absent is zero, as in GAMS. In RESULTS it has no value."""
    decimals: int = 3
    columns: tuple[Any, ...] = ()
    """The labels of the last index in their order, if the values alone do not show it."""

    def series(self) -> "pd.Series[float]":
        import pandas as pd

        return pd.Series(list(self.values.values()), pandas_index(list(self.values)), name=self.name, dtype=float)


@dataclass(frozen=True)
class Listing:
    name: str
    events: list[SolveReport | Display]
    unread: list[str] = field(default_factory=list)
    """The location and cause of the error for each block that could not be read."""
    is_final_state: bool = False
    """Whether it comes from a GDX file, and so shows every symbol as it was at the end."""
    faults: list[str] = field(default_factory=list)
    """Sentences on why the run that wrote it stopped short."""

    @property
    def solves(self) -> list[SolveReport]:
        return [event for event in self.events if isinstance(event, SolveReport)]

    @property
    def displays(self) -> list[Display]:
        return [event for event in self.events if isinstance(event, Display) and event.kind != "TEXT"]

    def __repr__(self) -> str:
        unread = f", {len(self.unread)} blocks unread" if self.unread else ""
        return f"<Listing {self.name}: {len(self.solves)} solves, {len(self.displays)} displays{unread}>"
