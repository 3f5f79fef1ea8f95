"""Try the methods of a portfolio until one of their points passes the check."""

import contextlib
from collections.abc import Iterator
from itertools import islice

from equimod.instances.checking import Candidate, Checked, check_candidate, check_levels
from equimod.instances.compiled import collector_paused
from equimod.instances.instance import Instance
from equimod.numerics.arrays import Floats, largest
from equimod.numerics.certificates import Ray
from equimod.numerics.control import Control
from equimod.numerics.mcp.polish import NEAR
from equimod.numerics.optimisers.optimiser import Optimiser
from equimod.numerics.verdict.limits import HUGE_LEVEL
from equimod.numerics.waiting import OutOfTime, watched_by
from equimod.solving import requirements
from equimod.solving.diagnosis.diagnosis import (
    SolveError,
    diagnose_failure,
    diagnose_timeout,
    diagnose_unwanted,
)
from equimod.solving.doubts import beyond_doubt
from equimod.solving.hooks import hooks_of
from equimod.solving.portfolios import mcp, mip, optimisation

_NO_LIMIT = 1e15
"""A bound of this size leaves no digits for ordinary numbers beside it, so an optimum is first sought without it."""
_FAR_OUT = 0.1
"""An interior-point method may stop half way to a huge bound, and not on it."""
_TRIES_WITHOUT_LIMITS = 2


def _for_a_square_system(
    instance: Instance, method: str, optimiser: Optimiser, control: Control
) -> Iterator[Candidate]:
    """The first candidate is enough if the start is near. After it, the hooks may offer a better start."""

    def portfolio(other: Instance) -> Iterator[Candidate]:
        return mcp.candidates(other, method, optimiser, control)

    usual = portfolio(instance)
    yield from islice(usual, 1)
    for hooks in hooks_of(instance) if method == "auto" else ():
        if (start := hooks.better_start(instance, portfolio, control)) is not None:
            yield from islice(portfolio(instance.starting_at(start)), 1)
    yield from usual


def _portfolio(instance: Instance, method: str, optimiser: Optimiser, control: Control) -> Iterator[Candidate]:
    """The points of the portfolio that suits this kind of problem."""
    if len(instance.integers):
        return mip.candidates(instance, method, optimiser, control)
    portfolio = _for_a_square_system if instance.selection.square else optimisation.candidates
    return portfolio(instance, method, optimiser, control)


def _without_far_limits(
    instance: Instance, size: float, method: str, optimiser: Optimiser, control: Control
) -> Iterator[Candidate]:
    """A few points for the problem without its limits of this size, which mostly stand for none."""
    loose = instance.without_limits_beyond(size)
    if loose is not None:
        control.note(f"without the limits beyond {size:g}")
        for candidate in islice(_portfolio(loose, method, optimiser, control), _TRIES_WITHOUT_LIMITS):
            if not isinstance(candidate.proof, Ray):
                yield candidate


def candidates(instance: Instance, method: str, optimiser: Optimiser, control: Control) -> Iterator[Candidate]:
    """The portfolio's points. A method may rest on a huge bound for no reason, so it is also tried without those."""
    if not len(instance.selection.free):
        yield Candidate(instance.start, "evaluation")
        return
    if not instance.selection.square and instance.has_numbers_beyond(_NO_LIMIT):
        yield from _without_far_limits(instance, _NO_LIMIT, method, optimiser, control)
    usual = _portfolio(instance, method, optimiser, control)
    for first in islice(usual, 1):
        is_far_out = largest(first.x) >= _FAR_OUT * HUGE_LEVEL
        if not is_far_out:
            yield first
        yield from _without_far_limits(instance, HUGE_LEVEL, method, optimiser, control)
        if is_far_out:
            yield first
    yield from usual


def _accepted(instance: Instance, candidate: Candidate, tolerance: float) -> Checked | None:
    """The checked point, if it is a solution. One that its own method puts far from that is not checked."""
    if not candidate.error <= max(NEAR, tolerance):
        return None
    with collector_paused():
        checked = check_candidate(instance, candidate, tolerance)
    return checked if checked.solved else None


def solutions(
    instance: Instance, method: str, optimiser: Optimiser, control: Control, failures: list[Candidate]
) -> Iterator[Checked]:
    """The candidates that pass the check, until the time runs out. The others are added to `failures`."""
    for candidate in candidates(instance, method, optimiser, control):
        checked = _accepted(instance, candidate, control.tolerance)
        if checked is None:
            failures.append(candidate)
        else:
            yield checked
        if control.expired:
            return


def _guided(instance: Instance, method: str, optimiser: Optimiser, control: Control) -> Checked | None:
    """A solution that meets the conditions of `require`, if one is found with their help.

    The problem is solved with them as constraints. That point is then the start for the problem as it is.
    """
    control.note("again, with the conditions as constraints")
    limit = control.optimiser_limit
    constrained = requirements.with_conditions_as_rows(instance)
    guide = next(solutions(constrained, "auto", optimiser, control, failures=[]), None)
    found = None
    if guide is not None:
        from_the_guide = instance.starting_at(guide.candidate.x)
        found = next(solutions(from_the_guide, method, optimiser, control, failures=[]), None)
    control.optimiser_limit = limit  # the caller's portfolio goes on, and these two set their own
    if found is None or requirements.unmet(instance, found.candidate.x, control.tolerance):
        return None
    return found


def first_solution(
    name: str, instance: Instance, method: str, optimiser: Optimiser, control: Control, time_limit: float
) -> Checked:
    """The first solution that meets the problem's conditions. Raises SolveError if none is found."""
    tolerance = control.tolerance
    if requirements.ruled_out_by_the_data(instance, tolerance):
        at_start = check_levels(instance, instance.start, tolerance)
        raise SolveError(diagnose_unwanted(name, instance, at_start, tolerance))

    def solve_from(start: Floats) -> Iterator[Checked]:
        return solutions(instance.starting_at(start), method, optimiser, control, failures=[])

    failures: list[Candidate] = []
    first_unwanted = None
    with contextlib.suppress(OutOfTime):
        found_in_turn = solutions(instance, method, optimiser, control, failures)
        for checked in found_in_turn:
            if not requirements.unmet(instance, checked.candidate.x, tolerance):
                return beyond_doubt(instance, checked, found_in_turn, solve_from, control)
            if first_unwanted is None:
                first_unwanted = checked
                if found := _guided(instance, method, optimiser, control):
                    return beyond_doubt(instance, found, iter(()), solve_from, control)

    if first_unwanted is not None:
        raise SolveError(diagnose_unwanted(name, instance, first_unwanted, tolerance))
    if not control.expired:
        with contextlib.suppress(OutOfTime):
            control.begin("looking for the cause")
            raise SolveError(diagnose_failure(name, instance, failures, tolerance))
    with watched_by(None):  # the time is up, and this last look must not be stopped for that
        raise SolveError(diagnose_timeout(name, instance, failures, tolerance, time_limit))
