"""Put a point into the user's own expressions, and have it judged, whatever a method said of it."""

from dataclasses import dataclass, replace

import numpy as np

from equimod.instances.instance import Instance
from equimod.notes import Note
from equimod.numerics.arrays import Floats
from equimod.numerics.certificates import Conflict, Ray
from equimod.numerics.optimisers.optimiser import Answer
from equimod.numerics.verdict.judge import Outcome, Verdict, judge
from equimod.numerics.zeros import with_exact_zeros


@dataclass(frozen=True)
class Gap:
    """How far a point of a MIP or an MPEC may be from the best one."""

    share: float
    """The distance from the objective to the bound, as a share of the larger of the two."""
    bound: float
    """On the objective that is minimised."""
    nodes: int
    """How many branch and bound looked at."""


@dataclass(frozen=True)
class Candidate:
    """A point that a method offers, by all of the compiled problem's variables."""

    x: Floats
    method: str
    restarted: bool = False
    """Whether the method began at another point than the user's start."""
    error: float = 0.0
    """By the method's own measure, in natural units. It spares checking a point that is plainly no answer."""
    isolated: bool = False
    """Whether it is a vertex, or Newton's method converged to it with a regular Jacobian."""
    answer: Answer | None = None
    """The optimum of the program in the free variables that it comes from, with the multipliers that show it."""
    proof: Conflict | Ray | None = None
    """Evidence that there is no solution, by the rows and variables of that program."""
    keeps_multipliers: bool = False
    """Whether the answer's multipliers are reported as they are, even if lesser ones are valid."""
    gap: Gap | None = None
    exhausted: bool = False
    """Whether a search for integers ended without any point."""


@dataclass(frozen=True)
class Checked:
    """A candidate with the verdict on it."""

    candidate: Candidate
    verdict: Verdict
    objection: Note | None = None
    """Why the problem's hooks refuse a point at which its rows hold."""
    doubts: tuple[Note, ...] = ()
    """Why they think that a solution is not the one that is meant."""

    @property
    def solved(self) -> bool:
        return self.verdict.solved and self.objection is None

    @property
    def values(self) -> Floats:
        """The objective to minimise, and each row's F."""
        return self.verdict.rows.values


def _judged_rows(instance: Instance, x: Floats, tolerance: float, *, isolated: bool) -> Verdict:
    """The verdict on the rows and bounds, with values from the user's expressions and not from the tape."""
    sides = np.array(instance.compiled.side_values(x.tolist()))
    values = sides[::2] - sides[1::2]
    return judge(instance.whole_program(), x, tolerance, values=values, isolated=isolated)


def _with_optimality(instance: Instance, verdict: Verdict, answer: Answer) -> Verdict:
    """Join the verdict on a feasible point with the one on its optimality, which is by the free variables."""
    optimal = answer.verdict
    free = instance.selection.free
    growing = free[optimal.growing[optimal.growing < len(free)]]
    outcome = optimal.outcome if optimal.feasible else Outcome.NOT_OPTIMAL
    return replace(verdict, outcome=outcome, residual=max(verdict.residual, optimal.residual), growing=growing)


def _with_objection(instance: Instance, checked: Checked) -> Checked:
    if checked.verdict.feasible:
        for hooks in instance.compiled.formulation.hooks:
            if objection := hooks.objection(instance, checked):
                return replace(checked, objection=objection)
    return checked


def check_candidate(instance: Instance, candidate: Candidate, tolerance: float) -> Checked:
    """The rows and bounds by the user's expressions and then, if there is an objective, the candidate's optimality."""
    answer = candidate.answer
    verdict = _judged_rows(instance, candidate.x, tolerance, isolated=candidate.isolated or answer is not None)
    if verdict.solved:
        if answer is not None:
            verdict = _with_optimality(instance, verdict, answer)
        elif instance.compiled.formulation.objective is not None and len(instance.selection.free):
            verdict = replace(verdict, outcome=Outcome.NOT_OPTIMAL)  # there are no multipliers to show it
    return _with_objection(instance, Checked(candidate, verdict))


def check_levels(instance: Instance, x: Floats, tolerance: float) -> Checked:
    """Whether levels that the user gave satisfy the rows and bounds. What is only rounding counts as zero."""
    verdict = _judged_rows(instance, x, tolerance, isolated=False)
    exact = with_exact_zeros(instance.whole_program(), x, None, verdict, x, tolerance, boldest=tolerance)
    if exact is not None:
        with_zeros = exact[0]
        again = _judged_rows(instance, with_zeros, tolerance, isolated=False)
        if again.solved:
            x, verdict = with_zeros, again
    return _with_objection(instance, Checked(Candidate(x, "start"), verdict))
