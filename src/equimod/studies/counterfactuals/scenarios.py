"""Named cases from a table, run and set beside the baseline."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from equimod.errors import DataError, EquimodError, ModelError, some
from equimod.formats.tables.sheets import Sheet, as_html, as_text
from equimod.inputs.contents import NUMBER, SPARSE, Change, changes_between, summary
from equimod.inputs.data import Data
from equimod.inputs.settings import Target, overridden, parse_settings
from equimod.studies.counterfactuals.decomposition import Decomposition, decomposed
from equimod.studies.counterfactuals.scenario_tables import Scenario, read_scenarios
from equimod.studies.counterfactuals.side_by_side import BASELINE, Case, SideBySide
from equimod.studies.running.results import Results
from equimod.studies.running.study import DataFolders, Study, as_folders, run

if TYPE_CHECKING:
    import pandas as pd

_LINES_FOR_EACH = 8


@dataclass(frozen=True)
class Scenarios:
    """The run of the baseline and of each scenario, and the reason for each that was not solved."""

    studies: dict[str, Study]
    failures: dict[str, str]
    stated: dict[str, Scenario] = field(default_factory=dict)
    changes: dict[str, list[Change]] = field(default_factory=dict)
    """The inputs of each scenario that differ from the baseline's."""

    @cached_property
    def compared(self) -> SideBySide:
        """Those that were solved come first."""
        cases = [
            Case(
                name,
                self.studies[name].outcomes() if name in self.studies else Results(),
                summary(self.changes[name], _LINES_FOR_EACH),
                self.stated[name].description,
                self.failures.get(name, ""),
            )
            for name in [*self.studies, *self.failures][1:]
        ]
        return SideBySide(self.studies[BASELINE].outcomes(), cases)

    def tidy(self) -> Sheet:
        return self.compared.tidy()

    def frame(self) -> "pd.DataFrame":
        """One row for each figure and scenario."""
        return self.tidy().frame()

    def sheets(self) -> list[Sheet]:
        return [*self.compared.sheets(), self.compared.described()]

    def decompose(self) -> Decomposition:
        """Split each change among the scenario's inputs, by Shapley's rule. That runs every combination of them."""
        baseline = self.studies[BASELINE]
        inputs = {name: _inputs(baseline, self.stated[name], self.changes[name]) for name in list(self.studies)[1:]}

        def with_only(chosen: Sequence[Scenario]) -> Results:
            settings = {name: value for each in chosen for name, value in each.settings.items()}
            study = _study(baseline, Scenario("", settings, [folder for each in chosen for folder in each.folders]))
            study.perform()
            if reason := study.reason_for_failure():
                raise EquimodError(reason)
            return study.outcomes()

        return decomposed(self.compared, inputs, with_only)

    def __repr__(self) -> str:
        return "\n".join(map(as_text, self.sheets()))

    def _repr_html_(self) -> str:
        return "".join(map(as_html, self.sheets()))


def _inputs(baseline: Study, scenario: Scenario, changes: list[Change]) -> dict[str, Scenario]:
    """Each setting is one input. So is each number or column that a folder changes, unless it changes labels too.

    A new order of labels is the folder with its numbers set back. It comes first, so that their own inputs go on top.
    """
    inputs = {name: Scenario("", {name: value}) for name, value in scenario.settings.items()}
    if not scenario.folders:
        return inputs
    targets = list(parse_settings(scenario.settings))
    by_symbol: dict[str, Scenario] = {}
    reordered = [change.symbol.name for change in changes if change.is_an_order]
    as_before = {}
    domains = {call.arguments[0] for call in baseline.data.calls if call.method == "domain" and call.arguments}
    for change in (each for each in changes if not each.is_an_order):
        target = Target.of(change.symbol.name, change.labels)
        readings = [each for each in baseline.data.readings if each.targets(target)]
        if any(each.targets(target)[0] in each.setters(targets) for each in readings):
            continue  # a setting of the scenario goes on top of its folder
        is_a_number = change.symbol.kind == SPARSE or (
            change.symbol.kind == NUMBER and len({each.table for each in readings}) == 1
        )
        after = math.inf if change.after is None and change.symbol.name in domains else change.after
        if not is_a_number or after is None or (reordered and change.before is None):
            return {folder.name: Scenario("", folders=[folder]) for folder in scenario.folders} | inputs
        by_symbol.setdefault(change.symbol.name, Scenario("")).settings[target.text] = after
        as_before[target.text] = change.before
    order = {f"order of {some(reordered)}": Scenario("", as_before, scenario.folders)} if reordered else {}
    return order | by_symbol | inputs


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


def _study(baseline: Study, scenario: Scenario) -> Study:
    """A scenario's run, yet to be performed. It has the baseline's project, so a .gms file is transcribed only once."""
    project = baseline.project
    settings = overridden(baseline.data.settings, parse_settings(scenario.settings))
    folders = *baseline.data.folders.overlays, *as_folders(project, scenario.folders)
    data = Data(project.data, *folders, settings={target.text: value for target, value in settings.items()})
    return Study(project, data, baseline.options, plots=baseline.draws_pictures)


def _performed(study: Study, baseline: Study, scenario: Scenario) -> str:
    """Gives the reason why it was not solved, if it was not."""
    try:
        study.perform()
    except (DataError, ModelError):
        raise
    except EquimodError as error:
        return str(error)
    _refuse_masked(study, baseline, scenario)
    return study.reason_for_failure()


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
    found = Scenarios({BASELINE: baseline}, {}, cases)
    for name, scenario in cases.items():
        try:
            study = _study(baseline, scenario)
            reason = _performed(study, baseline, scenario)
        except (DataError, ModelError) as error:
            raise DataError(f"{scenario.where}, scenario {name!r}: {error}") from None
        found.changes[name] = changes_between(baseline.contents, study.contents, is_complete=study.finished)
        if reason:
            found.failures[name] = reason
        else:
            found.studies[name] = study
    return found
