"""Why a problem did not solve, or how far a start is from solving it, in the user's own names."""

import enum
import time
from dataclasses import dataclass, field

import numpy as np

from equimod.errors import EquimodError, some
from equimod.instances.checking import Candidate, Checked, check_candidate, check_levels
from equimod.instances.instance import Instance
from equimod.notes import Note
from equimod.numerics.arrays import Floats
from equimod.numerics.certificates import Conflict, Ray, conflict
from equimod.numerics.control import Control
from equimod.numerics.program import lifted_if_dense
from equimod.numerics.verdict.judge import Outcome, judge, natural_gaps
from equimod.solving import requirements
from equimod.solving.diagnosis import findings

_SHOWN = 5
"""How many rows or conditions a diagnosis prints."""
_EXAMINED = 12
"""How many of a failed solve's best points are checked again for the diagnosis."""
_RESTART_PENALTY = 100.0
"""A point from a restart is preferred to one from the user's start only if its residual is this many times smaller."""
_SECONDS_FOR_A_PROOF = 10.0
"""The time limit of the search for conflicting rows."""


class Proven(enum.StrEnum):
    """What was proved about a problem that did not solve."""

    NOTHING = ""
    INFEASIBLE = "infeasible"
    INTEGER_INFEASIBLE = "integer infeasible"
    UNBOUNDED = "unbounded"


MODEL_STATUS = {Proven.UNBOUNDED: 3, Proven.INFEASIBLE: 4, Proven.NOTHING: 5, Proven.INTEGER_INFEASIBLE: 10}
"""GAMS's model status for a solve that failed."""


@dataclass(frozen=True)
class RowResidual:
    """A row that does not hold."""

    name: str
    residual: float
    """The size of the violation, which is infinite if the row cannot be evaluated."""
    value: float
    """F: the left side minus the right."""
    partner: str = ""
    """The variable that it complements, with its level and bounds."""

    def __str__(self) -> str:
        if np.isnan(self.value):
            return f"{self.name} cannot be evaluated"
        paired = f", with {self.partner}" if self.partner else ""
        return f"{self.name} is off by {self.residual:.3g}: left - right = {self.value:.6g}{paired}"


@dataclass(frozen=True, repr=False)
class Diagnosis:
    """A report on a failed solve or a checked point. It is true if the point satisfies every row and bound.

    `print` shows the whole report.
    """

    summary: str
    holds: bool
    residual: float
    rows: tuple[RowResidual, ...]
    """The rows that do not hold, worst first."""
    findings: tuple[Note, ...]
    """Notes on the cause, and on what was tried."""
    point: dict[str, float] = field(repr=False)
    """The level of each variable, by name."""
    verdict: Proven = Proven.NOTHING

    def __bool__(self) -> bool:
        return self.holds

    def __repr__(self) -> str:
        lines = [self.summary]
        if self.rows:
            lines += ["Worst rows:", *(f"  {row}" for row in self.rows[:_SHOWN])]
        if len(self.rows) > _SHOWN:
            lines.append(f"  and {len(self.rows) - _SHOWN:,} more")
        return "\n".join([*lines, *(f"- {finding}" for finding in self.findings)])


class SolveError(EquimodError, RuntimeError):
    """No method reached a point that passes the check. The model's levels are as they were."""

    def __init__(self, diagnosis: Diagnosis) -> None:
        super().__init__(diagnosis)
        self.diagnosis = diagnosis

    @property
    def point(self) -> dict[str, float]:
        """The best point that was found, by the names of the variables."""
        return self.diagnosis.point


def _broken_rows(instance: Instance, checked: Checked) -> tuple[RowResidual, ...]:
    """The rows that do not hold, with the largest gap first."""
    compiled = instance.compiled
    x = checked.candidate.x
    gaps = natural_gaps(instance.whole_program(), x, checked.verdict.rows)
    broken = np.flatnonzero(checked.verdict.rows.broken)
    worst_first = broken[np.argsort(-gaps[broken], kind="stable")]

    # Every row of a large model may be broken, and single items are read faster from lists.
    partner_of = {row: k for k, row in enumerate(compiled.pair_rows.tolist())}
    names = compiled.variable_names
    levels = x.tolist()
    lower, upper = instance.lower.tolist(), instance.upper.tolist()
    values = checked.values.tolist()

    rows = []
    for row in worst_first.tolist():
        k = partner_of.get(row)
        partner = "" if k is None else f"{names[k]} = {levels[k]:.6g} in [{lower[k]:g}, {upper[k]:g}]"
        sign = -1 if row and compiled.formulation.rows[row - 1].negated else 1
        rows.append(RowResidual(compiled.row_name(row), float(gaps[row]), sign * values[row], partner))
    return tuple(rows)


def _named_levels(instance: Instance, x: Floats) -> dict[str, float]:
    compiled = instance.compiled
    hidden = {id(variable) for variable, _ in compiled.formulation.auxiliaries}
    levels = zip(compiled.identities, compiled.variable_names, x.tolist())
    return {name: level for identity, name, level in levels if identity not in hidden}


def _title(name: str, instance: Instance) -> str:
    if name == "unknown":  # Pyomo's name for a model without one
        name = "the model"
    return f"{name} ({instance.type})"


def _diagnosis(
    summary: str,
    instance: Instance,
    checked: Checked,
    found: list[Note],
    *,
    holds: bool = False,
    with_rows: bool = True,
    proven: Proven = Proven.NOTHING,
) -> Diagnosis:
    """Build the Diagnosis for the point in `checked`."""
    return Diagnosis(
        summary,
        holds=holds,
        residual=checked.verdict.residual,
        rows=_broken_rows(instance, checked) if with_rows else (),
        findings=tuple(found),
        point=_named_levels(instance, checked.candidate.x),
        verdict=proven,
    )


def _findings_at_the_start(instance: Instance, checked: Checked, tolerance: float) -> list[Note]:
    variables = instance.compiled.variables
    selection = instance.selection
    x = checked.candidate.x
    outcome = checked.verdict.outcome
    found = findings.undefined(instance, checked, "at the start")

    moved = [variables[k].name for k in np.flatnonzero(instance.moved) if variables[k].value is not None]
    if moved:
        found.append(
            Note(
                "moved_into_bounds", f"As in a solve, these levels were first moved within their bounds: {some(moved)}."
            )
        )
    fractions = np.abs(x - np.round(x))
    fractional = [variables[k].name for k in instance.integers if fractions[k] > tolerance]
    if fractional:
        found.append(Note("not_integer", f"These must be whole numbers: {some(fractional)}."))
    if instance.compiled.formulation.objective is not None:
        found.append(
            Note("optimality_unchecked", "Only the constraints were checked, not whether the start is optimal.")
        )
    if outcome is Outcome.LIMIT:
        found += findings.runaway(instance, [checked])
    if selection.square and len(selection.free) and outcome is not Outcome.UNDEFINED:
        found += findings.from_hooks(instance, control=None) or findings.singular(instance, x)
    return found


def diagnose_start(name: str, instance: Instance, tolerance: float) -> Diagnosis:
    """Check whether the current levels are a solution that meets the required conditions, and report why not."""
    checked = check_levels(instance, instance.start, tolerance)
    x = checked.candidate.x
    found = _findings_at_the_start(instance, checked, tolerance)
    unmet = requirements.unmet(instance, x, tolerance)
    found += [
        Note("broken_condition", f"It breaks the condition {requirements.described(instance, condition, x)}.")
        for condition in unmet[:_SHOWN]
    ]
    if checked.objection:
        found.append(checked.objection)

    holds = checked.solved and not unmet
    verb = "satisfies" if holds else "does not satisfy"
    summary = f"The start {verb} {_title(name, instance)}: its residual is {checked.verdict.residual:.3g}."
    return _diagnosis(summary, instance, checked, found, holds=holds)


def diagnose_unwanted(name: str, instance: Instance, checked: Checked, tolerance: float) -> Diagnosis:
    """Diagnose a solve whose solutions, such as `checked`, all break a required condition, or whose data do."""
    x = checked.candidate.x
    if unmet := requirements.ruled_out_by_the_data(instance, tolerance):
        summary = f"{_title(name, instance)} has no solution of the kind that it requires, with these data."
        found = [
            Note("broken_condition", f"The data break the condition {requirements.described(instance, each, x)}.")
            for each in unmet
        ]
    else:
        summary = f"{_title(name, instance)} was not solved: each solution that was found breaks a condition."
        unmet = requirements.unmet(instance, x, tolerance)
        found = [
            Note("broken_condition", f"The first breaks {requirements.described(instance, each, x)}.")
            for each in unmet[:_SHOWN]
        ]
    return _diagnosis(summary, instance, checked, found, with_rows=False)


def _restart_penalty(candidate: Candidate) -> float:
    return _RESTART_PENALTY if candidate.restarted else 1.0


def _reported_error(candidate: Candidate) -> float:
    """The error that the candidate's method reported, times any restart penalty. It needs no evaluation."""
    return float(np.nan_to_num(candidate.error, nan=np.inf)) * _restart_penalty(candidate)


def _nearest_points(instance: Instance, failures: list[Candidate], tolerance: float) -> list[Checked]:
    """The points that are nearest to a solution, with the best first and any that are undefined last."""

    def distance(each: Checked) -> tuple[bool, float]:
        return not each.verdict.feasible, each.verdict.residual * _restart_penalty(each.candidate)

    nearest = sorted(failures, key=_reported_error)
    checked = [check_candidate(instance, candidate, tolerance) for candidate in nearest[:_EXAMINED]]
    return sorted(checked, key=distance)


def _proof(instance: Instance, failures: list[Candidate], best: Checked) -> Conflict | Ray | None:
    """The last conflict or descent ray that a method found, or else a conflict among the linear rows, or None."""
    if proofs := [candidate.proof for candidate in failures if candidate.proof]:
        return proofs[-1]
    if best.verdict.outcome is not Outcome.BROKEN or not len(instance.selection.free):
        return None
    program, x = lifted_if_dense(instance.program(), best.candidate.x[instance.selection.free])
    return conflict(program, x, Control(time.monotonic() + _SECONDS_FOR_A_PROOF))


def _summary(name: str, instance: Instance, failures: list[Candidate]) -> str:
    summary = f"{_title(name, instance)} was not solved."
    if not failures:
        return summary
    tried = ", ".join(dict.fromkeys(each.method for each in failures))
    restarts = ", also from other starts" if any(each.restarted for each in failures) else ""
    return f"{summary} Tried {tried}{restarts}."


def diagnose_timeout(
    name: str, instance: Instance | None, failures: list[Candidate], tolerance: float, time_limit: float
) -> Diagnosis:
    """Diagnose a timeout, evaluating only the best point. `instance` is None if the time ran out in compiling."""
    ran_out = f"The time limit of {time_limit:g} s ran out"
    if instance is None:
        advice = Note("time_limit", f"{ran_out} in compiling. Raise it.")
        return Diagnosis(f"{name} was not solved.", holds=False, residual=np.inf, rows=(), findings=(advice,), point={})
    x = min(failures, key=_reported_error).x if failures else instance.start
    verdict = judge(instance.whole_program(), x, tolerance, isolated=True)
    best = Checked(Candidate(x, "start"), verdict)
    found = [
        Note("time_limit", f"{ran_out}. Raise time_limit, or start nearer."),
        *findings.remaining_gap(instance, failures),
    ]
    return _diagnosis(_summary(name, instance, failures), instance, best, found)


def _proven(proof: Conflict | Ray | None, failures: list[Candidate]) -> Proven:
    if isinstance(proof, Conflict):
        return Proven.INFEASIBLE
    if proof:
        return Proven.UNBOUNDED if proof.unbounded else Proven.NOTHING
    if any(each.exhausted for each in failures):
        return Proven.INTEGER_INFEASIBLE
    return Proven.NOTHING


def diagnose_failure(name: str, instance: Instance, failures: list[Candidate], tolerance: float) -> Diagnosis:
    """Diagnose a failed solve: its best point, any proof that there is no solution, and findings for its type."""
    at_start = check_levels(instance, instance.start, tolerance)
    points = _nearest_points(instance, failures, tolerance)
    summary = _summary(name, instance, failures)
    for point in points:
        if point.objection:
            return _diagnosis(summary, instance, point, [point.objection], with_rows=False)

    best = at_start
    if points and points[0].verdict.outcome is not Outcome.UNDEFINED:
        best = points[0]
    found = findings.undefined(instance, at_start, "at the start")

    proof = _proof(instance, failures, best)
    if isinstance(proof, Conflict):
        found.append(findings.conflicting_rows(instance, proof))
    elif proof:
        found.append(findings.unbounded_ray(instance, proof))

    if not (proof or best.verdict.feasible) and (cause := findings.rows_beyond_the_pairs(instance, tolerance)):
        best, note = cause
        found.append(note)

    if len(instance.integers):
        if not proof:
            found += findings.diagnose_mip(instance, failures)
    elif points and instance.selection.square and len(instance.selection.free):
        found += findings.diagnose_mcp(instance, best, points, tolerance)
    elif points and not proof:
        found += findings.diagnose_optimisation(instance, best, points)

    if points and not found:
        found += findings.undefined(instance, points[0], "where the methods stopped")
    if not found:
        found.append(
            Note(
                "unknown_cause",
                "No cause was found. Check the data in these rows, run em.check at a known solution, or start nearer.",
            )
        )
    proven = _proven(proof, failures)
    only_the_start = proven is Proven.INTEGER_INFEASIBLE  # the search found no point, so broken rows would say nothing
    return _diagnosis(summary, instance, best, found, with_rows=not only_the_start, proven=proven)
