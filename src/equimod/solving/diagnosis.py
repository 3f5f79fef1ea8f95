"""Why a problem did not solve, or how far a start is from solving it, in the user's own names."""

from dataclasses import dataclass, field

import numpy as np

from equimod.errors import EquimodError, some
from equimod.solving import findings
from equimod.solving.checking import Candidate, Checked, check_point
from equimod.solving.instance import Instance

_SHOWN = 5


@dataclass(frozen=True)
class RowResidual:
    name: str
    residual: float
    """Infinite if the row cannot be evaluated."""
    value: float
    """F: the left side minus the right."""
    partner: str = ""

    def __str__(self) -> str:
        if np.isnan(self.value):
            return f"{self.name} cannot be evaluated"
        paired = f", with {self.partner}" if self.partner else ""
        return f"{self.name} is off by {self.residual:.3g}: left - right = {self.value:.6g}{paired}"


@dataclass(frozen=True, repr=False)
class Diagnosis:
    """`print` shows all of it. It is true if the point satisfies every row and bound."""

    summary: str
    holds: bool
    residual: float
    rows: tuple[RowResidual, ...]
    """The rows that do not hold, worst first."""
    findings: tuple[str, ...]
    """Likely causes, each with what to try."""
    point: dict[str, float] = field(repr=False)
    """The level of each variable, by name."""
    verdict: str = ""
    """What the first method called the problem, if "infeasible" or "unbounded"."""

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


def _broken_rows(instance: Instance, checked: Checked, tolerance: float) -> tuple[RowResidual, ...]:
    compiled, x = instance.compiled, checked.candidate.x
    pair = {row: k for k, row in enumerate(compiled.pair_rows.tolist())}
    broken = np.flatnonzero(checked.gaps > tolerance)
    rows = []
    for row in broken[np.argsort(-checked.gaps[broken], kind="stable")].tolist():
        partner, k = "", pair.get(row)
        if k is not None:
            partner = f"{compiled.variables[k].name} = {x[k]:.6g} in [{instance.lower[k]:g}, {instance.upper[k]:g}]"
        sign = -1 if row and compiled.statement.rows[row - 1].negated else 1
        rows.append(RowResidual(compiled.row_name(row), float(checked.gaps[row]), sign * checked.values[row], partner))
    return tuple(rows)


def _best(instance: Instance, failures: list[Candidate], at_start: Checked) -> Checked:
    """The most telling point: the least residual, from the user's own start if that is about as good."""
    ranked = sorted(failures, key=lambda c: np.nan_to_num(c.estimate, nan=np.inf) * (100 if c.restarted else 1))
    checked = [check_point(instance, candidate) for candidate in ranked[:3]]
    return next((each for each in checked if np.isfinite(each.gaps).all()), at_start)


def diagnose(
    name: str, instance: Instance, failures: list[Candidate] | None, tolerance: float, time_limit: float | None = None
) -> Diagnosis:
    """Of a failed solve and its points, or of the start if there was no solve. `time_limit` if it ran out."""
    name = "the model" if name == "unknown" else name  # Pyomo's name for a model that has none
    at_start = check_point(instance, Candidate(instance.start, "start"))
    best = _best(instance, failures or [], at_start)
    holds = failures is None and best.residual <= tolerance
    found = findings.undefined(instance, at_start, "at the start")
    if best is not at_start:
        found += findings.undefined(instance, best, "at the best point")
    if failures is None:
        verdict = "satisfies" if holds else "does not satisfy"
        summary = f"The start {verdict} {name} ({instance.type}): its residual is {best.residual:.3g}."
        if moved := [
            v.name for v, out in zip(instance.compiled.variables, instance.moved) if out and v.value is not None
        ]:
            found.append(f"As in a solve, these levels were first moved within their bounds: {some(moved)}.")
        if instance.compiled.statement.objective is not None:
            found.append("Only the constraints were checked, not whether the start is optimal.")
        found += findings.singular(instance, best)
    else:
        tried = ", ".join(dict.fromkeys(c.method for c in failures)) or "no method, for want of a defined start"
        restarts = ", also from other starts" if any(c.restarted for c in failures) else ""
        summary = f"{name} ({instance.type}) was not solved. Tried {tried}{restarts}."
        if time_limit is not None:
            found.append(f"The time limit of {time_limit:g} s ran out. Raise time_limit, or start nearer.")
        found += findings.of_failure(instance, best, failures, tolerance, thorough=time_limit is None)
    hidden = {id(variable) for variable, _ in instance.compiled.statement.stand_ins}
    levels = zip(instance.compiled.variables, best.candidate.x.tolist())
    point = {variable.name: level for variable, level in levels if id(variable) not in hidden}
    said = failures[0].objection if failures and failures[0].objection in ("infeasible", "unbounded") else ""
    return Diagnosis(summary, holds, best.residual, _broken_rows(instance, best, tolerance), tuple(found), point, said)
