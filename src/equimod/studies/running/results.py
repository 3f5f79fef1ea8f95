"""The RESULTS table: a column for each case, and a row for each figure."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

from equimod.errors import ModelError
from equimod.formats.listings.report import Display
from equimod.formats.listings.writer import display_text
from equimod.formats.tables.sheets import Sheet, as_html
from equimod.formats.text import key
from equimod.language.equations import entry_name
from equimod.language.values import by_labels

if TYPE_CHECKING:
    import pandas as pd

_NUMBERED = re.compile(r"(|.*[^\d.=])(\d{1,9})")
_FEWEST_PERIODS = 4
_Value = TypeVar("_Value")


def _respelt(own: Mapping[str, _Value], like: Mapping[str, Any]) -> dict[str, _Value]:
    """Labels are the same in any letter case."""
    spellings = {key(name): name for name in like if name not in own}
    return {name if name in like else spellings.pop(key(name), name): value for name, value in own.items()}


class Results(Mapping[str, dict[str, float]]):
    """`results["cournot"] = {"p": m.p, "q": m.q}` takes the present values. `q` gives a row for each label."""

    def __init__(self) -> None:
        self._columns: dict[str, dict[str, float]] = {}
        self.periods: Sequence[Any] | None = None
        """The columns that follow one another in time. With None, `path` goes by their names."""
        self.sparse: set[tuple[str, str]] = set()
        """The columns and symbols in which an absent entry is 0."""
        self.solves = 0
        """How many of the columns are solves, which go by nothing but their place in the run."""
        self.last_only: list[str] = []
        """The parameters of which an earlier display had other values."""

    def __setitem__(self, column: str, figures: Mapping[str, Any]) -> None:
        taken = {
            entry_name(str(name), labels or None): number
            for name, figure in figures.items()
            for labels, number in by_labels(figure).items()
        }
        undefined = [row for row, number in taken.items() if math.isnan(number)]
        if undefined:
            raise ModelError(f"the result {undefined[0]} of {column} is undefined at the present levels")
        self._columns[str(column)] = taken

    def __getitem__(self, column: str) -> dict[str, float]:
        return self._columns[column]

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self._columns)

    def like(self, other: "Results") -> "Results":
        """A copy that can be set beside the other: with its spelling of labels, and with zeros for its sparse rows."""
        copy = Results()
        columns = _respelt(self._columns, other)
        for column, rows in columns.items():
            theirs = other.get(column, {})
            own = copy._columns[column] = _respelt(rows, theirs)
            own |= {row: 0.0 for row in theirs if row not in own and (column, row.partition("[")[0]) in self.sparse}
        spelt = dict(zip(self._columns, columns))
        copy.periods = self.periods and [spelt.get(str(period), period) for period in self.periods]
        copy.sparse, copy.solves, copy.last_only = self.sparse, self.solves, self.last_only
        return copy

    def path(self) -> list[str]:
        """The columns that are periods: those stated, or else four or more that differ only in a rising number."""
        if self.periods is not None:
            return [str(period) for period in self.periods if str(period) in self._columns]
        families: dict[str, dict[str, int]] = {}
        for column in self._columns:
            if numbered := _NUMBERED.fullmatch(column):
                families.setdefault(numbered[1], {})[column] = int(numbered[2])
        rising = [list(each) for each in families.values() if sorted(each.values()) == list(each.values())]
        longest = max(rising, key=len, default=[])
        return longest if len(longest) >= _FEWEST_PERIODS else []

    def by_row(self) -> dict[str, dict[str, float]]:
        rows: dict[str, dict[str, float]] = {}
        for column, figures in self._columns.items():
            for row, number in figures.items():
                rows.setdefault(row, {})[column] = number
        return rows

    def display(self) -> Display:
        cells = {(row, column): x for row, figures in self.by_row().items() for column, x in figures.items()}
        return Display("RESULTS", cells, sparse=False)

    def sheet(self) -> Sheet:
        columns = list(self._columns)
        rows = [[row, *map(cells.get, columns)] for row, cells in self.by_row().items()]
        return Sheet("RESULTS", ["", *columns], rows)

    def frame(self) -> "pd.DataFrame":
        return self.sheet().frame().rename_axis(None)

    def __repr__(self) -> str:
        return display_text(self.display(), zeros=True)

    def _repr_html_(self) -> str:
        return as_html(self.sheet())
