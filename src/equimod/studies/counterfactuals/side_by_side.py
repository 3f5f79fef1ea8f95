"""The results of some cases beside those of a baseline, with changes and percentages."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from equimod.errors import some
from equimod.formats.tables.sheets import Sheet
from equimod.studies.running.results import Results

BASELINE = "baseline"

LEAST_BASE = 1e-9
"""A baseline value below this counts as zero, so a change from it has no percentage."""


class Case(NamedTuple):
    name: str
    results: Results
    changes: Sequence[str]
    """The inputs that differ from the baseline's, as lines."""
    description: str = ""
    failure: str = ""
    """Why it has no results."""


class Effect(NamedTuple):
    """One figure in one case. None stands for what is missing or undefined."""

    value: float | None
    change: float | None
    percent: float | None


class Figure(NamedTuple):
    """One cell of the results, in the baseline and in each case."""

    column: str
    row: str
    baseline: float | None
    effects: list[Effect]


def _effect(base: float | None, value: float | None) -> Effect:
    if value is None or base is None:
        return Effect(value, None, None)
    change = 0.0 if value == base else value - base  # two infinities do not differ
    percent = None if abs(base) < LEAST_BASE else 100 * change / abs(base)
    return Effect(value, change, percent)


@dataclass
class SideBySide:
    baseline: Results
    cases: Sequence[Case]
    baseline_name: str = BASELINE

    def __post_init__(self) -> None:
        for case in self.cases if self.baseline.sparse else ():
            self.baseline = self.baseline.like(case.results.like(self.baseline))
        self.cases = [case._replace(results=case.results.like(self.baseline)) for case in self.cases]

    def cautions(self) -> list[str]:
        """Where the results of a program that records none may be paired wrongly, or miss an effect."""
        found = [
            f"{case.name} has {case.results.solves} solves and {self.baseline_name} has {self.baseline.solves}. They "
            "are paired by their place in the run, so they may be of other periods. Display a parameter by period"
            for case in self.cases
            if case.results.solves and self.baseline.solves not in (0, case.results.solves)
        ]
        every = self.baseline, *(case.results for case in self.cases)
        if names := some(dict.fromkeys(name for each in every for name in each.last_only)):
            found.append(f"only the last display of {names} is compared. Keep each value under a label of its own")
        return found

    def figures(self) -> Iterator[Figure]:
        """Each cell that the results of any run have."""
        every = [self.baseline, *(case.results for case in self.cases)]
        cells = dict.fromkeys((column, row) for each in every for column, rows in each.items() for row in rows)
        for column, row in cells:
            base, *values = (each.get(column, {}).get(row) for each in every)
            yield Figure(column, row, base, [_effect(base, value) for value in values])

    @property
    def path(self) -> list[str]:
        """The columns that are periods, in the run that has the most."""
        return max((each.path() for each in (self.baseline, *(case.results for case in self.cases))), key=len)

    def tidy(self) -> Sheet:
        """One row for each figure and case."""
        header = "scenario", "column", "row", "baseline", "value", "change", "percent", "reason"
        rows = [
            [case.name, figure.column, figure.row, figure.baseline, *effect, case.failure]
            for figure in self.figures()
            for case, effect in zip(self.cases, figure.effects)
        ]
        return Sheet("scenarios", header, rows, labels=3)

    def described(self) -> Sheet:
        """What each case is, and what it changes: a row for each change."""
        rows = [
            [case.name, case.description, line] if k == 0 else ["", "", line]
            for case in self.cases
            for k, line in enumerate(case.changes or ["nothing"])
        ]
        if any(case.description for case in self.cases):
            return Sheet("what each scenario changes", ["scenario", "description", "changes"], rows, labels=3)
        return Sheet("what each scenario changes", ["scenario", "changes"], [row[::2] for row in rows], labels=2)

    def over_time(self) -> dict[str, list[Figure | None]]:
        """For each row of the results, its figure in each period."""
        place = {period: k for k, period in enumerate(self.path)}
        by_row: dict[str, list[Figure | None]] = {}
        for figure in self.figures():
            if figure.column in place:
                by_row.setdefault(figure.row, [None] * len(place))[place[figure.column]] = figure
        return by_row

    def _path_sheet(self) -> Sheet:
        rows: list[list[Any]] = []
        for name, figures in self.over_time().items():
            rows.append([name, self.baseline_name, *(each and each.baseline for each in figures)])
            for k, case in enumerate(self.cases):
                if case.failure:
                    rows.append([name, case.name, *["failed"] * len(figures)])
                    continue
                rows.append([name, case.name, *(each and each.effects[k].value for each in figures)])
                rows.append([name, f"{case.name}, %", *(each and each.effects[k].percent for each in figures)])
        return Sheet("over time", ["", "", *self.path], rows, labels=2)

    def sheets(self) -> list[Sheet]:
        """One for each column of the results, with the cases side by side. Columns that are periods share one."""
        header = ["", self.baseline_name]
        for case in self.cases:
            header += [case.name, "change", "%"]
        periods = set(self.path)
        by_column: dict[str, list[list[Any]]] = {}
        for figure in self.figures():
            if figure.column not in periods:
                cells: list[Any] = [figure.row, figure.baseline]
                for case, effect in zip(self.cases, figure.effects):
                    cells += ["failed"] * len(effect) if case.failure else effect
                by_column.setdefault(figure.column, []).append(cells)
        sheets = [Sheet(column, header, rows) for column, rows in by_column.items()]
        if cautions := self.cautions():
            sheets.append(Sheet("read with care", ["note"], [[each] for each in cautions]))
        return [self._path_sheet(), *sheets] if periods else sheets
