"""Comparative statics of a run: the derivatives of each solve's variables, and of the runner's results.

Where the model holds a number as a Param, the implicit function theorem gives each solve's derivatives exactly. It
cannot see what the runner computes between solves. So the run is also repeated with the number moved, and wherever
that shows another effect, it is that whole effect which is reported.
"""

import contextlib
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from equimod.errors import DataError, EquimodError, ModelError, some
from equimod.formats.tables.sheets import Sheet
from equimod.inputs.data import Data
from equimod.inputs.settings import Target
from equimod.notes import Note
from equimod.numerics.arrays import Floats
from equimod.solving.sensitivity.derivatives import value_of
from equimod.solving.sensitivity.statics import Slopes, is_fixed, on_kinks, slope_sheets, slopes_at
from equimod.solving.solution import Solution
from equimod.solving.solve import solve
from equimod.studies.counterfactuals.finite_differences import Changes, central_changes, noise_in, step_for
from equimod.studies.counterfactuals.numbers import Number, in_models, in_tables
from equimod.studies.counterfactuals.side_by_side import LEAST_BASE
from equimod.studies.running.project import Project
from equimod.studies.running.scripts import load
from equimod.studies.running.study import Study
from equimod.studies.sweeps.reuse import Reusable, ValueWasUsed

_MOST_MOVED = 40
"""Beyond this many Params, the run is not repeated for each, unless moving them all shows that it must be."""
_SAME_EFFECT = 1e-3
"""A difference and a derivative agree if they are within this share of each other."""


class Table(NamedTuple):
    solve: int | None
    """Its place in the run, from 1. None for a column of the results."""
    name: str
    derivatives: Sheet
    elasticities: Sheet


class _Direct(NamedTuple):
    """By the implicit function theorem, at one solve."""

    slopes: Slopes
    values: dict[Number, float]
    """Of the numbers that it was differentiated by, at that solve."""

    def change(self, moves: dict[Number, float]) -> Floats:
        change: Floats = self.slopes.derivatives @ np.array([moves.get(number, 0.0) for number in self.values])
        return change


class RunStatics:
    """Perform its `study`, and then ask for the `tables`."""

    def __init__(self, project: Project, unread: Data, targets: Sequence[Target], options: dict[str, Any]) -> None:
        self.study = Study(project, unread.fresh(), options, solver=self._solve)
        self.study.after_build = self._note_what_is_built
        self.notes: list[Note] = []
        self._unread = unread
        self._targets = targets
        self._found: dict[Target, list[Number]] = {}
        self._on_the_model: list[Number] = []
        self._direct: list[_Direct | None] = []

    def _numbers(self) -> list[Number]:
        """The tables come before the model. A name keeps the meaning that it has at the first solve, since a
        counterfactual may later read values under the same name.
        """
        for target in self._targets:
            if not (self._direct and self._found.get(target)):
                self._found[target] = in_tables(self.study.data, target) or self._found.get(target, [])
        return list(dict.fromkeys(number for target in self._targets for number in self._found[target]))

    def _note_what_is_built(self, model: Any) -> None:
        self._numbers()
        for target in self._targets:
            if not self._found[target]:
                with contextlib.suppress(DataError):  # the runner may yet read a table of that name
                    self._found[target] = in_models(self.study.models, target)
        self._on_the_model = [number for number in self._numbers() if number.is_param]

    def _solve(self, problem: Any, **options: Any) -> Solution:
        solution = solve(problem, **options)
        held = {each: each.entries(self.study.data, self.study.models) for each in self._numbers() if each.is_param}
        entries = {number: own[-1] for number, own in held.items() if own and _is_constant(own[-1])}
        direct = None
        try:
            if entries:
                slopes = slopes_at(solution, list(entries.values()))
                direct = _Direct(slopes, {number: value_of(entry) for number, entry in entries.items()})
        except ModelError as error:
            self.notes.append(Note("no_derivative", str(error)))
        if direct and direct.slopes.kinks:
            self.notes.append(Note("no_derivative", on_kinks(solution, direct.slopes.kinks)))
        self._direct.append(direct)
        return solution

    def _changes(self, steps: dict[Number, float]) -> Changes | None:
        names = some(number.name for number in steps)
        try:
            changes = central_changes(self.study, self._unread, steps, self._on_the_model)
        except EquimodError as error:
            if not all(number.is_param for number in steps):
                raise
            cause = str(error).splitlines()[0]
            text = (
                f"the run fails when {names} moves a little: {cause} So the results have no derivatives by it, and "
                "those of the variables leave out any effect through the runner's code. A sweep shows all of it"
            )
            self.notes.append(Note("no_derivative", text))
            return None
        if changes.is_faint and self.study.reported():
            text = (
                f"a small step in {names} moves nothing beyond rounding. Either it has no effect, or it is far below "
                "its usual size and a result's derivative of 0 is wrong. To tell, give it a larger value with --set"
            )
            self.notes.append(Note("no_derivative", text))
        if changes.overwritten:
            text = f"the program itself assigns to {names}, so the derivatives by it may all be zero"
            self.notes.append(Note("overwritten", text))
        return changes

    def _is_direct(self, solve: int, steps: dict[Number, float], changes: Changes) -> bool:
        """Whether the derivatives at this solve account for what the step did there."""
        direct = self._direct[solve]
        if direct is None or not steps.keys() <= direct.values.keys():
            return False
        expected = direct.change(dict(zip(steps, changes.numbers[solve])))
        actual = changes.levels[solve]
        allowed = _SAME_EFFECT * np.abs(expected) + noise_in(self.study.solutions[solve].candidate.x)
        return not (np.abs(actual - expected) > allowed).any()

    def _moved_one_by_one(self, numbers: list[Number]) -> dict[Number, Changes | None]:
        if len(numbers) > _MOST_MOVED and all(number.is_param for number in numbers):
            steps = {number: step_for(number) * (2 + math.cos(k)) / 3 for k, number in enumerate(numbers)}
            changes = self._changes(steps)
            solves = (k for k, direct in enumerate(self._direct) if direct)
            if changes is None or all(self._is_direct(solve, steps, changes) for solve in solves):
                if self.study.reported():
                    text = f"the results are differentiated by at most {_MOST_MOVED} numbers at once. Name fewer"
                    self.notes.append(Note("no_derivative", text))
                return dict.fromkeys(numbers)
        return {number: self._changes({number: step_for(number)}) for number in numbers}

    def _column(self, solve: int, number: Number, changes: Changes | None) -> tuple[float, Floats]:
        """The value of the number that the derivatives are by, and those of one solve's variables."""
        solution, direct = self.study.solutions[solve], self._direct[solve]
        is_known = direct is not None and number in direct.values
        if direct and is_known and (changes is None or self._is_direct(solve, {number: step_for(number)}, changes)):
            return direct.values[number], direct.change({number: 1.0})
        if changes is None:
            return number.value, np.full(len(solution.candidate.x), np.nan)
        if is_known:
            text = f"the derivatives by {number.name} include its effect through the runner's code and earlier solves"
            self.notes.append(Note("whole_effect", text))
        if (kinked := np.isnan(changes.levels[solve])).any():
            names = some(np.array(solution.instance.compiled.variable_names)[kinked].tolist())
            text = f"{solution.name}: there is a kink in {names}, with no one derivative by {number.name}"
            self.notes.append(Note("no_derivative", text))
        return number.value, changes.levels[solve] / step_for(number)

    def _of_solves(self, moved: dict[Number, Changes | None]) -> Iterator[Table]:
        for k, (solution, direct) in enumerate(zip(self.study.solutions, self._direct)):
            if direct is None and any(number in self._on_the_model and number.table for number in moved):
                continue  # it is not locally unique, so a difference would mean nothing either
            values, columns = zip(*(self._column(k, number, changes) for number, changes in moved.items()))
            compiled = solution.instance.compiled
            places = compiled.declared_places
            levels = np.where(direct.slopes.is_zero, 0.0, solution.candidate.x) if direct else solution.candidate.x
            rows = [compiled.variable_names[k] for k in places]
            header = [(number.name, value) for number, value in zip(moved, values)]
            sheets = slope_sheets(solution.name, rows, levels[places], header, np.column_stack(columns)[places])
            yield Table(k + 1, solution.name, *sheets)

    def _of_results(self, moved: dict[Number, Changes | None]) -> Iterator[Table]:
        columns = {number: changes.results for number, changes in moved.items() if changes}
        cells = list(dict.fromkeys(cell for each in columns.values() for cell in each))
        if not cells:
            return
        derivatives = np.array([[each.get(cell, 0.0) / step_for(by) for by, each in columns.items()] for cell in cells])
        if np.isnan(derivatives).any():
            self.notes.append(Note("no_derivative", "a result that is shown as UNDF is at a kink or a jump"))
        changed = ((number, changes) for number, changes in moved.items() if changes)
        if replaced := some(
            number.name for number, changes in changed if (abs(changes.numbers) < _SAME_EFFECT * step_for(number)).any()
        ):
            text = (
                f"the runner sets {replaced} itself. The derivatives may then be by its value in the model as built, "
                "through any calibration. For the effect of a policy, name the number that it is set from"
            )
            self.notes.append(Note("overwritten", text))
        header = [(number.name, number.value) for number in columns]
        reported = self.study.reported()
        for name in dict.fromkeys(column for column, _ in cells):
            rows = {row: k for k, (column, row) in enumerate(cells) if column == name}
            levels = np.array([reported[name].get(row, 0.0) for row in rows])
            levels[np.abs(levels) < LEAST_BASE] = 0.0
            yield Table(None, name, *slope_sheets(name, list(rows), levels, header, derivatives[list(rows.values())]))

    def _note_calibration(self) -> None:
        """Whether building the model computes with the value of a Param, as a calibration does."""
        stars = {
            f"{each.table}.{each.symbol}[{','.join('*' * len(each.index))}]"
            for each in self._on_the_model
            if each.table
        }
        if not stars:
            return
        try:
            Reusable(load(self.study.project.model(), "build"), self._unread, list(map(Target.parse, stars)))
        except ValueWasUsed:
            text = (
                "the model also computes with the value of one of these numbers as it is built. The derivatives "
                "leave out any effect through that: a sweep shows the whole of it"
            )
            self.notes.append(Note("direct_effect", text))

    def tables(self) -> list[Table]:
        numbers = self._numbers()
        for target in self._targets:
            if not self._found[target]:
                in_models(self.study.models, target)  # which refuses a wrong label by name
                self.study.data.require(target)
                raise DataError(f"{target.text} is no finite number of the data, or of the model as it is built")
        moved = self._moved_one_by_one(numbers)
        if self.study.project.model().is_file():
            self._note_calibration()
        return [*self._of_solves(moved), *self._of_results(moved)]


def _is_constant(entry: Any) -> bool:
    """A runner may free a variable that was fixed when the model was built."""
    return not entry.is_variable_type() or is_fixed(entry)
