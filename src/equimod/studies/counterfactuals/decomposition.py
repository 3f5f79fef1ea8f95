"""Split each change in the results among the inputs that caused it, by Shapley's rule.

The part of an input is what it adds when it is switched on, averaged over every order in which the inputs could be
switched on. So the parts add up to the whole change, and no order has to be chosen. With n inputs that needs the
results of all 2^n combinations.

Shapley, "A value for n-person games", 1953. Shorrocks, Journal of Economic Inequality 11, 2013.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np

from equimod.errors import DataError, EquimodError, some
from equimod.formats.tables.sheets import Sheet, as_html, as_text
from equimod.numerics.arrays import Floats
from equimod.studies.counterfactuals.side_by_side import Case, SideBySide
from equimod.studies.running.results import Results

if TYPE_CHECKING:
    import pandas as pd

MOST_INPUTS = 10
_Input = TypeVar("_Input")


class _Split(NamedTuple):
    """Of one scenario."""

    name: str
    inputs: list[str]
    parts: dict[tuple[str, str], list[float | None]]
    """By the column and the row of a result: its change, and then the part of each input."""
    left_out: list[str]
    """The rows that only the baseline or only the scenario has, such as the flow on a closed route."""


@dataclass(frozen=True)
class Decomposition:
    splits: list[_Split]
    periods: list[str]
    failures: dict[str, str]
    """Why a scenario could not be split."""

    def tidy(self) -> Sheet:
        rows = [
            [split.name, column, row, name, part, change]
            for split in self.splits
            for (column, row), (change, *parts) in split.parts.items()
            for name, part in zip(split.inputs, parts)
        ]
        return Sheet("decomposition", ["scenario", "column", "row", "input", "part", "change"], rows, labels=4)

    def frame(self) -> "pd.DataFrame":
        """One row for each scenario, figure and input."""
        return self.tidy().frame()

    def _sheets(self, split: _Split) -> Iterator[Sheet]:
        by_column: dict[str, list[list[Any]]] = {}
        over_time: dict[tuple[str, str], dict[str, float | None]] = {}
        for (column, row), figures in split.parts.items():
            if column not in self.periods:
                by_column.setdefault(column, []).append([row, *figures])
                continue
            for name, figure in zip(["change", *split.inputs], figures):
                over_time.setdefault((row, name), {})[column] = figure
        if over_time:
            rows = [[*labels, *map(figures.get, self.periods)] for labels, figures in over_time.items()]
            yield Sheet(f"{split.name}, over time: the part of each input", ["", "", *self.periods], rows, labels=2)
        for column, rows in by_column.items():
            yield Sheet(f"{split.name}, {column}: the part of each input", ["", "change", *split.inputs], rows)

    def sheets(self) -> list[Sheet]:
        return [sheet for split in self.splits for sheet in self._sheets(split)]

    def __repr__(self) -> str:
        failures = (f"{name} could not be split: {reason}\n" for name, reason in self.failures.items())
        lacking = (
            f"Not split in {each.name}, since only one of the two runs has them: {some(each.left_out)}\n"
            for each in self.splits
            if each.left_out
        )
        return "\n".join([*map(as_text, self.sheets()), *lacking, *failures])

    def _repr_html_(self) -> str:
        return "".join(map(as_html, self.sheets()))


def shapley_values(outcomes: Floats) -> Floats:
    """`outcomes` has a row for each combination, in which input k is on if bit k of the row's number is set."""
    count = len(outcomes).bit_length() - 1
    parts = np.zeros((count, outcomes.shape[1]))
    for others in range(len(outcomes) - 1):
        weight = 1 / (count * math.comb(count - 1, others.bit_count()))
        for k in range(count):
            if not others >> k & 1:
                parts[k] += weight * (outcomes[others | 1 << k] - outcomes[others])
    return parts


def _split(
    baseline: Results, case: Case, inputs: Mapping[str, _Input], run: Callable[[Sequence[_Input]], Results]
) -> _Split:
    own = case.results.like(baseline)
    cells = [(column, row) for column, rows in baseline.items() for row in rows if row in own.get(column, {})]

    def figures(results: Results) -> list[float]:
        return [results.get(column, {}).get(row, math.nan) for column, row in cells]

    outcomes = [figures(baseline)]
    for combination in range(1, 2 ** len(inputs) - 1):
        chosen = [name for k, name in enumerate(inputs) if combination >> k & 1]
        try:
            outcomes.append(figures(run([inputs[name] for name in chosen]).like(baseline)))
        except EquimodError as error:
            raise EquimodError(f"with only {some(chosen)} changed, it fails: {error}") from None
    whole = np.array([*outcomes, figures(own)]).reshape(len(outcomes) + 1, len(cells))
    with np.errstate(invalid="ignore"):  # a result may be infinite
        table = np.vstack([whole[-1] - whole[0], shapley_values(whole)[: len(inputs)]]).T.tolist()
    parts = {cell: [None if math.isnan(x) else x for x in row] for cell, row in zip(cells, table)}
    left_out = (
        row for each in (baseline, own) for column in each for row in each[column] if (column, row) not in parts
    )
    return _Split(case.name, list(inputs), parts, list(dict.fromkeys(left_out)))


def decomposed(
    compared: SideBySide, inputs: Mapping[str, Mapping[str, _Input]], run: Callable[[Sequence[_Input]], Results]
) -> Decomposition:
    """`inputs` has those of each case by name, and `run` gives the results with only some of them changed."""
    for name, own in inputs.items():
        if len(own) > MOST_INPUTS:
            raise DataError(
                f"the scenario {name!r} has {len(own)} inputs, which would take {2 ** len(own):,} runs to split. The "
                f"limit is {MOST_INPUTS}. Cells of one column count as one input if they come in a data folder."
            )
    found = Decomposition([], compared.path, {})
    for case in (each for each in compared.cases if each.name in inputs):
        try:
            found.splits.append(_split(compared.baseline, case, inputs[case.name], run))
        except EquimodError as error:
            found.failures[case.name] = str(error)
    return found
