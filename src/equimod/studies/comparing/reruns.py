"""Run a study again to learn why it differs from a listing: from the listing's points, and with its own nudged."""

from dataclasses import replace
from typing import Any

import numpy as np

from equimod.formats.listings.report import Labels, SolveReport
from equimod.numerics.arrays import largest
from equimod.solving.solution import Solution
from equimod.solving.solve import solve
from equimod.studies.comparing.differences import ROUNDING_OF_MPSGE, Difference, Tier, compare_solves, is_linear
from equimod.studies.comparing.parts import Cause
from equimod.studies.comparing.printed_point import printed_solution
from equimod.studies.comparing.proof import PrintedLevels, broken_by, printed_levels, worst_lines
from equimod.studies.running.study import Study

_NUDGES = 3
_TIMES_THE_NUDGE = 3
"""The nudges are random, so their effects on a sum partly cancel."""
_MOST_NOISE = 1e-6
_MOST_FROM_ROUNDING = 1e-2
"""No display is excused by more than these shares of the largest level."""


class Adopting:
    """A solver that takes the listing's solution in place of its own, where that solves the model too.

    Solves go by their position among those that succeed, from 0.
    """

    def __init__(self, theirs: dict[int, SolveReport]) -> None:
        self._theirs = theirs
        self.count = 0
        self.agreed: dict[int, PrintedLevels] = {}
        """The solves that agree, and of which the listing prints every level."""
        self.broken: dict[int, dict[str, float]] = {}
        self.causes: dict[int, Cause] = {}
        self.remarks: dict[int, list[str]] = {}
        self.rough: dict[int, PrintedLevels] = {}
        """The adopted points of nonlinear models, which are known only to the listing's rounding."""

    def __call__(self, problem: Any, **options: Any) -> Solution:
        ours = solve(problem, **options)
        place = self.count
        self.count += 1
        theirs = self._theirs.get(place)
        differences = compare_solves(ours.report, theirs).differences if theirs else []
        if theirs is None or not differences:
            rounding = printed_levels(ours, theirs).rounding if theirs else np.array(np.nan)
            if not (np.isnan(rounding) & (ours.instance.lower < ours.instance.upper)).any():
                self.agreed[place] = PrintedLevels(ours.candidate.x, np.nan_to_num(rounding))
            return ours
        broken = broken_by(ours, theirs)
        is_hopeless = broken or any(each.tier is Tier.STATUS for each in differences)
        found = None if is_hopeless else printed_solution(problem, ours, theirs, **options)
        if found and not is_linear(ours.report) and found.solution.instance.compiled is ours.instance.compiled:
            rounding = np.nan_to_num(printed_levels(ours, theirs).rounding)
            self.rough[place] = PrintedLevels(found.solution.candidate.x, rounding)
        if found:
            self.causes[place], self.remarks[place] = found.cause, [found.remark]
        elif broken:
            self.causes[place], self.broken[place] = Cause.UNKNOWN, broken
            self.remarks[place] = ["With our data for this solve, the listing's point breaks:", *worst_lines(broken)]
        else:
            self.causes[place] = Cause.UNKNOWN
            self.remarks[place] = ["No solution of this model was found that gives these figures."]
        return found.solution if found else ours


class _Nudging:
    """A solver that is only as exact as GAMS's are on a nonlinear model."""

    def __init__(self, seed: int, rough: dict[int, PrintedLevels]) -> None:
        self._rough = rough
        self._count = 0
        self._random = np.random.default_rng(seed)

    def __call__(self, problem: Any, **options: Any) -> Solution:
        found = solve(problem, **options)
        x, rounding = self._rough.get(self._count) or (found.candidate.x, 0.0)
        self._count += 1
        if is_linear(found.report) and self._count - 1 not in self._rough:
            return found
        moves = (ROUNDING_OF_MPSGE * np.abs(x) + rounding) * self._random.uniform(-1, 1, len(x))
        nudged = found.instance.clip(x + moves)
        checked = replace(found.checked, candidate=replace(found.candidate, x=nudged))
        found = Solution(found.name, found.instance, checked, found.iterations, found.seconds)
        found.restore()
        return found


def is_proven(study: Study, solver: Adopting, place: int, theirs: SolveReport) -> bool:
    """Whether a row stays broken whatever the listing's earlier levels were, since its data may come from them."""
    earlier = {k: levels for k, levels in solver.agreed.items() if k < place}
    if len(earlier) < place:
        return False
    gaps = solver.broken[place]
    for seed in range(_NUDGES if earlier else 0):
        solutions = study.again(_Nudging(seed, earlier), may_stop=True).solutions
        moved = broken_by(solutions[place], theirs) if place < len(solutions) else {}
        gaps = {name: gap for name, gap in gaps.items() if _TIMES_THE_NUDGE * abs(moved.get(name, 0.0) - gap) < gap}
    return bool(gaps)


def are_noise(study: Study, differences: list[Difference], rough: dict[int, PrintedLevels]) -> bool:
    """Whether a solver's last digits move these displayed values that far, as they do a residual of large terms.

    If the study ran from the listing's points, their rounding counts too.
    """
    levels = [largest(each.candidate.x) for each in study.solutions if not is_linear(each.report)]
    share = _MOST_FROM_ROUNDING if rough else _MOST_NOISE
    if not levels or any(not each.size <= each.margin + share * max(levels) for each in differences):
        return False
    moves: dict[tuple[str, Labels], float] = {}
    for seed in range(_NUDGES):
        for own, other in zip(study.displays, study.again(_Nudging(seed, rough)).displays):
            for labels in own.values.keys() | other.values.keys():
                move = abs(own.values.get(labels, 0.0) - other.values.get(labels, 0.0))
                moves[own.name, labels] = max(moves.get((own.name, labels), 0.0), move)
    return all(
        each.size <= each.margin + _TIMES_THE_NUDGE * moves.get((each.symbol, each.labels), 0.0) for each in differences
    )
