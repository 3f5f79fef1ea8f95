"""What a listing holds: solves with their blocks of rows and variables, and displayed values."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from equimod.errors import suggestion
from equimod.numeric.arrays import Floats

if TYPE_CHECKING:
    import pandas as pd

COLUMNS = ("lower", "level", "upper", "marginal")
Labels = tuple[Any, ...]


def pandas_index(labels: list[Labels]) -> "pd.Index":
    """A plain index for one label a row, a MultiIndex for more, and the one label "" for a scalar."""
    import pandas as pd

    widths = {len(each) for each in labels}
    if len(widths) == 1 and widths.pop() > 1:
        return pd.MultiIndex.from_tuples(labels)
    return pd.Index([each[0] if len(each) == 1 else ".".join(map(str, each)) for each in labels])


@dataclass(frozen=True)
class Block:
    """One equation or variable in a solution."""

    name: str
    text: str
    labels: list[Labels]
    values: Floats
    """A row for each of the labels, in the order of COLUMNS."""
    flags: list[str]

    @property
    def is_scalar(self) -> bool:
        return self.labels == [()]

    def frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(self.values, index=pandas_index(self.labels), columns=list(COLUMNS), copy=True)


class Frames(Mapping[str, "pd.DataFrame"]):
    """A DataFrame for each block, by its name in any letter case."""

    def __init__(self, blocks: Iterable[Block] = ()) -> None:
        self.blocks = list(blocks)

    def block(self, name: str) -> Block:
        exact = [block for block in self.blocks if block.name == name]
        for block in exact or [block for block in self.blocks if block.name.casefold() == name.casefold()]:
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


@dataclass(frozen=True)
class SolveReport:
    name: str
    type: str
    model_status: int | None = None
    method: str = ""
    objective: float | None = None
    objective_name: str = ""
    direction: str = ""
    residual: float | None = None
    iterations: int | None = None
    notes: tuple[str, ...] = ()
    equations: Frames = field(default_factory=Frames)
    variables: Frames = field(default_factory=Frames)


@dataclass(frozen=True)
class Display:
    """One symbol of a DISPLAY statement. As in GAMS, an entry that is absent is zero."""

    name: str
    values: dict[Labels, float]
    text: str = ""
    kind: str = "PARAMETER"
