"""Central differences of a whole run: some numbers are moved a little each way, and the run is repeated.

That gives the effect through all that the runner computes, and through earlier solves. A number that the model holds as
a Param is moved once the model is built. Any other is moved in the data, so that a calibration follows it.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from equimod.errors import ModelError
from equimod.inputs.data import Data
from equimod.numerics.arrays import Floats
from equimod.solving.sensitivity.derivatives import set_value, value_of
from equimod.solving.solution import Solution
from equimod.solving.solve import solve
from equimod.studies.counterfactuals.numbers import Number
from equimod.studies.running.results import Results
from equimod.studies.running.study import Study

_STEP = 1e-4
"""The step, as a share of the number, or of 1 if that is 0. The error is near its square."""
_KINK = 1e-2
"""There is a kink if the slopes on the two sides differ by more than this share of their sum."""
_CURVATURE = _STEP**1.5
"""A second difference within this share of the level is no kink: a smooth one is near _STEP**2."""
_SHORTER = 0.1
"""The share of the step at which a doubtful kink is looked at again."""
_NOISE = 1e-9
"""The error that a solved level may have, as a share of it or of 1."""
_UNMOVED = 100
"""A level that moves by less than its noise divided by this has a derivative of exactly zero, unless it is large and
the two steps agree this many times more closely than they move it."""


def step_for(number: Number) -> float:
    return _STEP * (abs(number.value) or 1.0)


def noise_in(levels: Floats) -> Floats:
    noise: Floats = _NOISE * np.maximum(np.abs(levels), 1.0)
    return noise


def _levels(solution: Solution) -> dict[str, float]:
    return dict(zip(solution.instance.compiled.variable_names, solution.candidate.x.tolist()))


def _figures(results: Results) -> dict[tuple[str, str], float]:
    return {(column, row): x for column, figures in results.items() for row, x in figures.items()}


class _MovedRun:
    """The baseline's run with some numbers moved. Each solve starts from the same solve of the baseline."""

    def __init__(
        self, baseline: Study, unread: Data, steps: dict[Number, float], on_the_model: Sequence[Number]
    ) -> None:
        self._baseline = baseline.solutions
        self._steps = steps
        self._on_the_model = on_the_model
        self._moved: set[int] = set()
        self.values: list[list[float]] = []
        """For each solve, what each of the numbers was by then. The runner may have changed it."""

        in_data = {each.target: each.value + step for each, step in steps.items() if each not in on_the_model}
        self.study = Study(baseline.project, unread.under(in_data), baseline.options, solver=self._solve)
        self.study.after_build = self._move
        self.study.perform()
        if [each.name for each in self.study.solutions] != [each.name for each in self._baseline]:
            raise ModelError("the run then has other solves")

    def _move(self, model: Any) -> None:
        for number in self._steps.keys() & self._on_the_model:
            for entry in number.entries(self.study.data, self.study.models):
                if id(entry) not in self._moved:
                    self._moved.add(id(entry))
                    set_value(entry, value_of(entry) + self._steps[number])

    def _solve(self, problem: Any, **options: Any) -> Solution:
        count = len(self.study.solutions)
        if count < len(self._baseline) and self._baseline[count].name == problem.name:
            options.setdefault("start", self._baseline[count])
        solution = solve(problem, **options)
        held = (number.entries(self.study.data, self.study.models) for number in self._steps)
        self.values.append([value_of(entries[-1]) if entries else np.nan for entries in held])
        return solution

    def levels(self) -> list[Floats]:
        """Of each solve, in the order of the baseline's variables."""
        pairs = zip(map(_levels, self.study.solutions), map(_levels, self._baseline))
        return [np.array([moved.get(name, level) for name, level in own.items()]) for moved, own in pairs]


def _half_difference(below: Floats, level: Floats, above: Floats, nearer: Sequence[Floats] = ()) -> Floats:
    """NaN where there may be a kink. `nearer` has the levels at shorter steps, which tell a smooth peak from one."""
    noise = noise_in(level)
    first = above - below
    second = above - 2 * level + below
    kinked = np.abs(second) > _KINK * np.abs(first) + noise + _CURVATURE * np.abs(level)
    if nearer:  # a kink's second difference shrinks with the step, a jump's not at all, and a peak's with its square
        is_smooth = kinked & (np.abs(nearer[0] - 2 * level + nearer[1]) <= _SHORTER**1.5 * np.abs(second))
        first = np.where(is_smooth, (nearer[1] - nearer[0]) / _SHORTER, first)  # the long step may cross a kink
        kinked &= ~is_smooth
    least = np.clip(_UNMOVED * (np.abs(second) + np.spacing(np.abs(level))), _NOISE / _UNMOVED, noise / _UNMOVED)
    return np.where(kinked, np.nan, np.where(np.abs(first) <= least, 0.0, first / 2))


class Changes(NamedTuple):
    """What one step changes. NaN marks a kink."""

    levels: list[Floats]
    numbers: Floats
    """Both by solve."""
    results: dict[tuple[str, str], float]
    """By column and row. A displayed entry that is 0 in the baseline is here too, if the step moves it."""
    is_faint: bool
    """Whether the step moved nothing by more than a solver's noise."""
    overwritten: bool
    """Whether a GAMS program assigned to one of the numbers before it solved anything."""


def central_changes(
    baseline: Study, unread: Data, steps: dict[Number, float], on_the_model: Sequence[Number]
) -> Changes:
    """`unread` is the data of the baseline before it ran. Raises what a moved run raises."""

    def both_ways(share: float) -> list[_MovedRun]:
        moves = ({number: sign * share * step for number, step in steps.items()} for sign in (-1, 1))
        return [_MovedRun(baseline, unread, each, on_the_model) for each in moves]

    below, above = both_ways(1.0)
    reported = baseline.reported().like(below.study.reported()).like(above.study.reported())
    own = _figures(reported)

    def everything(run: _MovedRun) -> Floats:
        found = _figures(run.study.reported().like(reported))
        return np.concatenate([*run.levels(), [found.get(cell, np.nan) for cell in own]])

    at = [solution.candidate.x for solution in baseline.solutions]
    three = everything(below), np.concatenate([*at, list(own.values())]), everything(above)
    changes = _half_difference(*three)
    if np.isnan(changes).any():
        changes = _half_difference(*three, list(map(everything, both_ways(_SHORTER))))
    *levels, results = np.split(changes, np.cumsum([len(each) for each in at], dtype=int))
    return Changes(
        levels=levels,
        numbers=(np.array(above.values) - np.array(below.values)) / 2,
        results=dict(zip(own, results.tolist())),
        is_faint=bool((np.abs(three[2] - three[0]) <= noise_in(three[1])).all()),
        overwritten=bool(above.study.overwritten),
    )
