"""Run a study from a listing's levels, and compare it with a listing."""

import os
from typing import Any

from equimod.errors import EquimodError
from equimod.formats.listings.from_gdx import gdx_displays
from equimod.formats.listings.reader import load_listing
from equimod.formats.listings.report import Display, Listing, SolveReport
from equimod.solving.solution import Solution
from equimod.solving.solve import solve
from equimod.solving.starts import NoSharedVariable
from equimod.studies.comparing.comparison import Comparison, compare_listings
from equimod.studies.comparing.differences import compare_solves
from equimod.studies.comparing.printed_point import printed_solution
from equimod.studies.reports.as_gdx import final_state
from equimod.studies.running.study import Study

Comparable = Study | Solution | Listing | str | os.PathLike[str]

_LEAST_SHARE_COMPARED = 0.5
"""A rerun from the listing's points confirms them only if it compares at least this share of the first run's values."""


class Starting:
    """A solver that starts each solve from the next one of a listing that shares a variable with it."""

    def __init__(self, listing: Listing) -> None:
        self._left = listing.solves
        self.used = 0
        """How many solves were started from the listing."""

    def __call__(self, problem: Any, **options: Any) -> Solution:
        if "start" in options:
            return solve(problem, **options)
        for k, start in enumerate(self._left):
            try:
                solution = solve(problem, start=start, **options)
            except NoSharedVariable:
                continue
            self._left = self._left[k + 1 :]
            self.used += 1
            return solution
        return solve(problem, **options)


class _Adopting:
    """A solver that takes the listing's solution in place of its own, where that solves the model too.

    Solves are identified by their position in the run, from 0.
    """

    def __init__(self, theirs: dict[int, SolveReport]) -> None:
        self._theirs = theirs
        self._count = 0
        self.adopted: set[int] = set()
        self.rejected: dict[int, list[str]] = {}
        """By solve, the conditions that the listing's point violates. Empty if it was rejected for no known cause."""

    def __call__(self, problem: Any, **options: Any) -> Solution:
        ours = solve(problem, **options)
        place = self._count
        self._count += 1
        theirs = self._theirs.get(place)
        if theirs is None or not compare_solves(ours.report, theirs).differences:
            return ours
        found = printed_solution(ours, theirs, **options)
        if isinstance(found, list):
            self.rejected[place] = found
            return ours
        self.adopted.add(place)
        return found

    def remarks(self, place: int) -> list[str]:
        """The lines that say whether the listing's point was accepted or rejected for one solve."""
        if broken := self.rejected.get(place):
            return ["The listing's point breaks this model:", *(f"  {line}" for line in broken)]
        if place in self.rejected:
            return ["No solution of this model was found that gives these figures."]
        if place in self.adopted:
            return ["The listing's point is another solution of this model."]
        return []


def _as_listing(thing: Comparable) -> Listing:
    if isinstance(thing, Solution):
        return Listing(thing.name, [thing.report])
    if isinstance(thing, Study):
        events = [event if isinstance(event, Display) else event.report for event in thing.events]
        if thing.results:
            events.append(thing.results.display())
        return Listing(thing.project.name, events)
    return thing if isinstance(thing, Listing) else load_listing(thing)


def _compared(ours: Comparable, theirs: Listing) -> Comparison:
    """A GDX file holds only the state at the end of a run, so it is compared with ours at the end."""
    own = _as_listing(ours)
    if theirs.is_final_state and isinstance(ours, Study):
        own = Listing(own.name, [*own.solves, *gdx_displays(final_state(ours))])
    failures = ours.failures if isinstance(ours, Study) else 0
    return compare_listings(own, theirs, failures)


def _explain_differences(study: Study, listing: Listing, comparison: Comparison) -> None:
    """Record in the comparison whether the listing has another solution of this model, or a different model.

    The study runs again with the listing's points put in, so that what follows from them is compared too.
    """
    solves = {part.places[0]: part for part in comparison.parts if part.places is not None}
    solver = _Adopting({place: part.theirs for place, part in solves.items() if part.theirs is not None})
    try:
        again = _compared(study.again(solver), listing)
    except EquimodError as error:
        first = next(iter(solves.values()))
        first.remarks.append(f"From the listing's points the run fails: {error}")
    else:
        compares_enough = again.compared >= _LEAST_SHARE_COMPARED * comparison.compared
        comparison.other_solution = not again.differences and compares_enough
    for place, part in solves.items():
        part.remarks += solver.remarks(place)
    comparison.different_model = any(solver.rejected.values())


def compare(ours: Comparable, theirs: Comparable) -> Comparison:
    """Compare to the digits printed. Each argument is a listing or its path, a solution, or what `em.run` returns.

    If `ours` is a run and a solve differs, the listing's point is put into the model, to tell another valid solution
    from a different model.
    """
    listing = _as_listing(theirs)
    comparison = _compared(ours, listing)
    if isinstance(ours, Study) and comparison.a_solve_differs:
        _explain_differences(ours, listing, comparison)
    return comparison
