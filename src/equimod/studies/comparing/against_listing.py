"""Run a study from a listing's levels, and compare it with a listing."""

import contextlib
import os
from typing import Any

from equimod.errors import EquimodError
from equimod.formats.listings.from_gdx import gdx_displays
from equimod.formats.listings.reader import load_listing
from equimod.formats.listings.report import Display, Listing, SolveReport
from equimod.solving.diagnosis.diagnosis import MODEL_STATUS
from equimod.solving.solution import Solution
from equimod.solving.solve import solve
from equimod.solving.starts import NoSharedVariable
from equimod.studies.comparing.comparison import Comparison
from equimod.studies.comparing.differences import INTERRUPTED
from equimod.studies.comparing.pairing import compare_listings
from equimod.studies.comparing.parts import Cause, ComparedPart
from equimod.studies.comparing.reruns import Adopting, are_noise, is_proven
from equimod.studies.reports.as_gdx import final_state
from equimod.studies.running.study import Study

Comparable = Study | Solution | Listing | str | os.PathLike[str]

_LEAST_SHARE_COMPARED = 0.5
"""A rerun from the listing's points confirms them only if it compares at least this share of the first run's values."""
_MPSGES_OWN_ROW = "DUMMY01"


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


def _events(study: Study) -> list[SolveReport | Display]:
    """Its solves and displays, with a report that has only a status for each solve that failed."""
    events = [event if isinstance(event, Display) else event.report for event in study.events]
    failed = [(at, name, MODEL_STATUS[proven]) for at, name, proven in study.failed_solves]
    failed += [(each.events_before, each.problem, INTERRUPTED) for each in study.unsolved if each.is_a_check]
    for at, name, status in sorted(failed, key=lambda each: each[0])[::-1]:
        events.insert(at, SolveReport(name, "", status))
    return events


def _as_listing(thing: Comparable) -> Listing:
    if isinstance(thing, Solution):
        return Listing(thing.name, [thing.report])
    if isinstance(thing, Study):
        results = [thing.results.display()] if thing.results else []
        return Listing(thing.project.name, [*_events(thing), *results])
    return thing if isinstance(thing, Listing) else load_listing(thing)


def _compared(ours: Comparable, theirs: Listing) -> Comparison:
    """A GDX file holds only the state at the end of a run, so it is compared with ours at the end."""
    own = _as_listing(ours)
    if theirs.is_final_state and isinstance(ours, Study):
        solves = [each.report for each in ours.solutions]
        own = Listing(own.name, [*solves, *gdx_displays(final_state(ours))])
    comparison = compare_listings(own, theirs)
    if isinstance(ours, Study) and ours.project.transcription and not theirs.is_final_state:
        # A model that was written anew may well lack a row, such as the objective's. The same program does not.
        absent = (name for part in comparison.parts for name in part.tally.absent_equations if name != _MPSGES_OWN_ROW)
        comparison.gaps += (f"our model lacks the listing's equation {name}" for name in dict.fromkeys(absent))
    return comparison


def _record_causes(solves: dict[int, ComparedPart], solver: Adopting) -> None:
    for place, part in solves.items():
        if place in solver.causes:
            part.cause = solver.causes[place]
            part.remarks += solver.remarks[place]
        elif part.tally.differences and place < solver.count:
            part.cause = next(reversed([cause for k, cause in solver.causes.items() if k < place]), Cause.UNKNOWN)
            part.remarks.append("It agrees when the run goes on from the listing's earlier points.")


def _is_explained(study: Study, listing: Listing, comparison: Comparison) -> bool:
    """Whether nothing is left once the listing's points are put in, or only the noise in some displays.

    Why each solve differs is recorded in the comparison.
    """
    solves = {part.place: part for part in comparison.parts if part.place is not None}
    solver = Adopting({place: part.theirs for place, part in solves.items() if part.theirs is not None})
    left = comparison.parts
    if comparison.a_solve_differs:
        try:
            study = study.again(solver, may_stop=not study.finished)
        except EquimodError as error:
            first = next(part for part in solves.values() if part.tally.differences)
            first.remarks.append(f"From the listing's points the run fails: {error}")
            return False
        finally:
            _record_causes(solves, solver)
        if solver.broken and len(solves) == len(study.solutions):  # otherwise the pairing is a guess
            place, part = min(solver.broken), solves[min(solver.broken)]
            with contextlib.suppress(EquimodError):
                if part.theirs and is_proven(study, solver, place, part.theirs):
                    part.cause = Cause.OTHER_MODEL
        again = _compared(study, listing)
        all_are_solutions = {Cause.TOLERANCE, Cause.OTHER_SOLUTION}.issuperset(solver.causes.values())
        if not all_are_solutions or again.compared < _LEAST_SHARE_COMPARED * comparison.compared:
            return False
        left = comparison.left = [part for part in again.parts if part.place not in solver.causes]
    if any(part.theirs and part.tally.differences for part in left):
        return False
    differences = [each for part in left for each in part.tally.differences]
    with contextlib.suppress(EquimodError):
        return not differences or are_noise(study, differences, solver.rough)
    return False


def compare(ours: Comparable, theirs: Comparable) -> Comparison:
    """Compare to the digits printed. Each argument is a listing or its path, a solution, or what `em.run` returns.

    If `ours` is a run and a solve differs, the listing's point is put into the model, to tell another valid solution
    from a different model.
    """
    listing = _as_listing(theirs)
    comparison = _compared(ours, listing)
    if isinstance(ours, Study) and comparison.differences:
        comparison.is_explained = _is_explained(ours, listing, comparison)
    return comparison
