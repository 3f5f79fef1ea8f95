"""Named cases from a table, run and set beside the baseline."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from equimod.errors import DataError, EquimodError, ModelError
from equimod.formats.tables.sheets import Sheet, as_html, as_text
from equimod.inputs.settings import overridden, parse_settings
from equimod.studies.counterfactuals.scenario_tables import BASELINE, Scenario, read_scenarios
from equimod.studies.running.results import Results
from equimod.studies.running.study import DataFolders, Study, run, run_project

if TYPE_CHECKING:
    import pandas as pd

_LEAST_BASE = 1e-9
"""A baseline value below this counts as zero, so a change from it has no percentage."""


class _Change(NamedTuple):
    """One figure in one scenario. None stands for what is missing or undefined."""

    value: float | None
    change: float | None
    percent: float | None


class _Figure(NamedTuple):
    """One cell of the results, in the baseline and in each scenario."""

    column: str
    row: str
    baseline: float | None
    scenarios: dict[str, _Change]


def _change(base: float | None, value: float | None) -> _Change:
    if value is None or base is None:
        return _Change(value, None, None)
    change = 0.0 if value == base else value - base  # two infinities do not differ
    percent = None if abs(base) < _LEAST_BASE else 100 * change / abs(base)
    return _Change(value, change, percent)


@dataclass(frozen=True)
class Scenarios:
    """The run of the baseline and of each scenario, and the reason for each that was not solved."""

    studies: dict[str, Study]
    failures: dict[str, str]

    def _names(self) -> list[str]:
        """Of the scenarios after the baseline: those that were solved, and then the others."""
        return [*self.studies, *self.failures][1:]

    def _figures(self) -> Iterator[_Figure]:
        """Each cell that the results of any run have."""
        outcomes = [study.outcomes() for study in self.studies.values()]
        outcomes += [Results() for _ in self.failures]
        cells = dict.fromkeys((column, row) for each in outcomes for column, rows in each.items() for row in rows)
        names = self._names()
        for column, row in cells:
            base, *values = (each.get(column, {}).get(row) for each in outcomes)
            yield _Figure(column, row, base, {name: _change(base, value) for name, value in zip(names, values)})

    def tidy(self) -> Sheet:
        """One row for each figure and scenario."""
        header = "scenario", "column", "row", "baseline", "value", "change", "percent", "reason"
        rows = [
            [name, figure.column, figure.row, figure.baseline, *change, self.failures.get(name, "")]
            for figure in self._figures()
            for name, change in figure.scenarios.items()
        ]
        return Sheet("scenarios", header, rows, labels=3)

    def frame(self) -> "pd.DataFrame":
        return self.tidy().frame()

    def sheets(self) -> list[Sheet]:
        """One for each column of the results, with the scenarios side by side."""
        header = ["", BASELINE]
        for name in self._names():
            header += [name, "change", "%"]
        by_column: dict[str, list[list[Any]]] = {}
        for figure in self._figures():
            cells: list[Any] = [figure.row, figure.baseline]
            for name, change in figure.scenarios.items():
                cells += ["failed"] * len(change) if name in self.failures else change
            by_column.setdefault(figure.column, []).append(cells)
        return [Sheet(column, header, rows) for column, rows in by_column.items()]

    def __repr__(self) -> str:
        return "\n".join(map(as_text, self.sheets()))

    def _repr_html_(self) -> str:
        return "".join(map(as_html, self.sheets()))


def _refuse_masked(study: Study, baseline: Study, scenario: Scenario) -> None:
    """Refuse a number in a scenario's folder that is also set for the baseline.

    A setting goes on top of every folder, so the scenario's number would silently have no effect.
    """
    own_folders = set(study.data.folders.overlays[len(baseline.data.folders.overlays) :])
    inherited = [
        target
        for target in baseline.data.settings
        if target in study.data.settings and target.text not in scenario.settings
    ]
    for reading in study.data.readings:
        if not reading.path or own_folders.isdisjoint([reading.path, reading.path.parent]):
            continue
        for target in inherited:
            if reading.targets(target):
                raise DataError(f"{target.text} is set for the baseline, and is also in {reading.path}. Give it once.")


def _on_top_of(baseline: Study, scenario: Scenario) -> tuple[list[Path], dict[str, float]]:
    """The data folders and the settings of a scenario's run."""
    folders = [*baseline.data.folders.overlays, *scenario.folders]
    settings = overridden(baseline.data.settings, parse_settings(scenario.settings))
    return folders, {target.text: value for target, value in settings.items()}


def scenarios(
    model: str | os.PathLike[str],
    table: str | os.PathLike[str],
    data: DataFolders = (),
    settings: Mapping[str, float | str] | None = None,
    **options: Any,
) -> Scenarios:
    """Run the baseline, which is as for `em.run`, and each scenario of a table on top of it."""
    if not isinstance(table, str | os.PathLike):
        raise DataError("the scenarios must be the path of a CSV or Excel table. Save a DataFrame with .to_csv()")
    cases = read_scenarios(Path(table))
    baseline = run(model, data, settings, **options)
    # The scenarios use the baseline's project, so a .gms file is transcribed only once.
    options = {name: value for name, value in options.items() if name not in ("define", "allow_include")}
    found = Scenarios({BASELINE: baseline}, {})
    for name, scenario in cases.items():
        folders, given = _on_top_of(baseline, scenario)
        try:
            study = run_project(baseline.project, folders, given, **options)
            _refuse_masked(study, baseline, scenario)
        except (DataError, ModelError) as error:
            raise DataError(f"{scenario.where}, scenario {name!r}: {error}") from None
        except EquimodError as error:
            found.failures[name] = str(error)
        else:
            if reason := study.reason_for_failure():
                found.failures[name] = reason
            else:
                found.studies[name] = study
    return found
