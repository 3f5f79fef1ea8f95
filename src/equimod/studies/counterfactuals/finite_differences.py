"""Comparative statics of a whole run, by central differences.

A model of `equimod.gams` holds plain numbers, and calibrates with them. So each number is moved a little each way, and
the run is repeated. That gives the whole effect, through the calibration and through earlier solves too.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from equimod.errors import ModelError, some
from equimod.formats.text import key
from equimod.inputs.data import Data
from equimod.inputs.readings import Index, Reading
from equimod.inputs.settings import Target
from equimod.language.equations import entry_name, pyomo_index
from equimod.notes import Note
from equimod.numerics.arrays import Floats, Mask
from equimod.solving.solution import Solution
from equimod.solving.solve import solve
from equimod.studies.running.study import Study

_STEP = 1e-4
"""The step, as a share of the number. The error is near its square, and solutions are far more exact."""
_KINK = 1e-2
"""There is a kink if the slopes on the two sides differ by more than this share of their sum."""
_CURVATURE = _STEP**1.5
"""A second difference within this share of the level is no kink: a smooth one is near _STEP**2."""
_NOISE = 1e-9
"""The error that a solved level may have, as a share of it or of 1."""
_UNMOVED = 100
"""A level that moves by less than its noise divided by this has a derivative of exactly zero."""


class Slopes(NamedTuple):
    """The derivatives by one number."""

    name: str
    value: float
    by_solve: list[Floats]
    """For each solve, the derivative of each variable: NaN where its two sides differ."""


def _from_the_baseline(baseline: list[Solution]) -> Callable[..., Solution]:
    """A solver that starts each solve from the same solve of the baseline."""
    left = iter(baseline)

    def solver(problem: Any, **options: Any) -> Solution:
        start = next(left, None)
        if start and start.name == problem.name:
            options.setdefault("start", start)
        return solve(problem, **options)

    return solver


def _levels(solution: Solution) -> dict[str, float]:
    return dict(zip(solution.instance.compiled.variable_names, solution.candidate.x.tolist()))


def _moved(study: Study, unread: Data, target: Target, value: float) -> list[Floats]:
    """Run the study with one number changed. Give each solve's levels, in the order of the baseline's."""
    data = unread.under({target: value})
    other = Study(study.project, data, study.options, solver=_from_the_baseline(study.solutions))
    other.perform()
    if other.overwritten:
        study.notes.append(
            Note(
                "overwritten", f"the program itself assigns to {target.text}, so the derivatives by it may all be zero"
            )
        )
    if [each.name for each in other.solutions] != [each.name for each in study.solutions]:
        raise ModelError(f"the run has other solves when {target.text} moves a little, so it has no derivatives")
    found = []
    for moved, baseline in zip(map(_levels, other.solutions), map(_levels, study.solutions)):
        found.append(np.array([moved.get(name, level) for name, level in baseline.items()]))
    return found


def _central_difference(below: Floats, level: Floats, above: Floats, step: float) -> tuple[Floats, Mask]:
    """The derivatives, and where there is a kink, which makes them NaN."""
    noise = _NOISE * np.maximum(np.abs(level), 1.0)
    first = above - below
    second = above - 2 * level + below
    kinked = np.abs(second) > _KINK * np.abs(first) + noise + _CURVATURE * np.abs(level)
    change = np.where(np.abs(first) > noise / _UNMOVED, first, 0.0)
    return np.where(kinked, np.nan, change / (2 * step)), kinked


def slopes(study: Study, unread: Data, reading: Reading, index: Index) -> Slopes:
    """Differentiate a study that has run by one cell of its data. `unread` is that data before the run."""
    name = entry_name(reading.name, pyomo_index(index))
    target = Target(name, key(reading.name), tuple(map(key, index)))
    value = (reading.values | reading.changed(study.data.settings))[index]
    step = _STEP * (abs(value) or _STEP)
    above = _moved(study, unread, target, value + step)
    below = _moved(study, unread, target, value - step)
    by_solve = []
    for solution, up, down in zip(study.solutions, above, below):
        derivatives, kinked = _central_difference(down, solution.candidate.x, up, step)
        if kinked.any():
            names = some(np.array(solution.instance.compiled.variable_names)[kinked].tolist())
            study.notes.append(
                Note("no_derivative", f"{solution.name}: there is a kink in {names}, with no one derivative by {name}")
            )
        by_solve.append(derivatives)
    return Slopes(name, value, by_solve)
