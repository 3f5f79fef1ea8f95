"""Agents whose first-order conditions hold at a saddle or at their worst point, so that they could do better.

The curvature of an agent's own problem shows a way down, and an optimiser follows it. Only a feasible point with a
better objective counts, so what is reported is certain. A better optimum that lies farther off is not looked for.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from equimod.instances.checking import Checked
from equimod.instances.hooks import Hooks
from equimod.instances.instance import Instance
from equimod.language.equations import Row
from equimod.notes import Note
from equimod.numerics.arrays import Floats, Indices
from equimod.numerics.control import Control
from equimod.numerics.derivatives.function import Function
from equimod.numerics.derivatives.shapes import LINEAR
from equimod.numerics.nlp.curvature import descent_starts
from equimod.numerics.nlp.local_minimum import descend
from equimod.numerics.optimisers.optimiser import Answer, Optimum, Stop, judged
from equimod.numerics.program import Program
from equimod.numerics.sizes import MEDIUM
from equimod.solving import external_ipopt

_NO_GAIN = 1e-6
"""A gain below this share of the objective, or of 1, does not count."""


@dataclass(frozen=True)
class Optimising:
    """The problem of one agent. Its objective is a variable, which is not among the `variables`."""

    name: str
    objective: Any
    maximize: bool
    variables: list[Any]
    rows: list[Row]


class Improvement(NamedTuple):
    agent: Optimising
    present: float
    """Its objective at the solution."""
    better: float
    """One that it can reach alone."""


def _own_problem(instance: Instance, x: Floats, rows: Indices, own: Indices, sense: float) -> Program:
    """To minimise `sense` times the first of its `own` variables, with all others held at x."""
    first = np.zeros(1, dtype=np.intp)
    tape = instance.compiled.recording.tape.restrict(rows, own).with_empty_first_row()
    function = Function(tape.add(LINEAR, first, [first], sense))
    function.load(np.concatenate([instance.inputs, np.delete(x, own)]))
    row_lower = np.append(-np.inf, instance.written_lower[rows])
    row_upper = np.append(np.inf, instance.written_upper[rows])
    return Program(function, instance.lower[own], instance.upper[own], row_lower, row_upper)


def _better_objective(stationary: Answer, control: Control) -> float | None:
    """The first lower objective that an optimiser reaches from beside a stationary point."""
    to_beat = stationary.objective - _NO_GAIN * max(abs(stationary.objective), 1.0)
    for start in descent_starts(stationary):
        found = descend(stationary.program, start, external_ipopt.optimiser("builtin"), control)
        if found.verdict.feasible and found.objective < to_beat:
            return found.objective
    return None


def could_do_better(
    agents: tuple[Optimising, ...], instance: Instance, x: Floats, control: Control
) -> Iterator[Improvement]:
    """Each agent that can improve on the solution x. One with too many variables is not looked at."""
    compiled = instance.compiled
    formulation = compiled.formulation
    reported = formulation.reported
    assert reported is not None
    row_places = {(id(row.symbol), row.index): k for k, row in enumerate(formulation.rows, 1)}
    evaluate = instance.evaluator(x)
    for agent in agents:
        if len(agent.variables) > MEDIUM or control.expired:
            continue
        sense = -1.0 if agent.maximize else 1.0
        keys = [(id(row.symbol), row.index) for row in agent.rows]
        rows = np.array([row_places[key] for key in keys], dtype=np.intp)
        own = np.array(compiled.places_of([agent.objective, *agent.variables]))
        problem = _own_problem(instance, x, rows, own, sense)

        # Marginals are for the rows as written and the agent's direction, and multipliers for F and a minimum.
        marginals = np.array([evaluate(reported.row_marginals[key]) for key in keys])
        signs = np.array([-sense if formulation.rows[row - 1].negated else sense for row in rows])
        multipliers = np.append(0.0, signs * marginals)

        point = Optimum(x[own], multipliers, Stop.CONVERGED)
        stationary = judged(problem, point, control.tolerance, isolated=True)
        better = _better_objective(stationary, control)
        if better is not None:
            yield Improvement(agent, present=float(x[own[0]]), better=sense * better)


@dataclass(frozen=True)
class SecondOrderTest(Hooks):
    agents: tuple[Optimising, ...]

    def notes(self, instance: Instance, checked: Checked, control: Control) -> list[Note]:
        return [
            Note(
                "not_best_reply",
                f"this is no optimum for {agent.name}: its first-order conditions hold at {present:.6g}, but by "
                f"itself it can reach {better:.6g}. Start from other levels.",
            )
            for agent, present, better in could_do_better(self.agents, instance, checked.candidate.x, control)
        ]
