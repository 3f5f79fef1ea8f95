"""Agents whose first-order conditions hold at a saddle or at their worst point, so that they could do better.

`concavity.py` finds the suspects, and the own problem of each is then solved from a few starts. Only a feasible point
with a better objective counts, so what is reported is certain. An agent who foresees an equilibrium is always a
suspect, since its payoff has kinks and flat stretches.
"""

import time
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from equimod.compiler.evaluate import Evaluator
from equimod.errors import some
from equimod.games.concavity import ConcavityTest
from equimod.games.deviations import NO_GAIN, STARTS, Deviation, best_reply
from equimod.games.holding import HeldPrices
from equimod.games.kkt import AgentProblem
from equimod.instances.checking import Checked
from equimod.instances.compiled import Compiled
from equimod.instances.hooks import Doubt, Hooks, Portfolio
from equimod.instances.instance import Instance
from equimod.language.bounds import levels_and_bounds
from equimod.language.formulation import Formulation, joined
from equimod.notes import Note
from equimod.numerics.arrays import Floats, largest
from equimod.numerics.control import Control
from equimod.numerics.sizes import LARGE, MEDIUM
from equimod.solving.search import from_many_starts

_ROUNDS = 12
_SETTLED = 1e-4
"""Best replies give a start after so many rounds, or once no level moves by more than this share."""


class _OwnProblem:
    """One agent's problem, to be solved at a point of the whole problem with all that it takes as given held."""

    def __init__(self, agent: AgentProblem, whole: Compiled) -> None:
        self._agent = agent
        self._held = HeldPrices()
        self._rows = [row for row, _ in (*agent.constraints, *agent.responding)]
        own = Formulation(
            "MPEC" if agent.foreseen else "NLP",
            [self._held.in_row(row, agent.held) for row in self._rows],
            [None] * len(self._rows),
            self._held.in_expression(agent.objective, agent.held),
            agent.maximize,
        )
        if agent.foreseen:
            self._rows = agent.foreseen.rows + self._rows
            own = joined(replace(agent.foreseen, conditions=()), own)
        self._compiled = Compiled(own, whole.model, str(agent.name))
        variables = self._compiled.variables
        moving = {*map(id, (*agent.variables, *agent.foreseen_variables)), *(id(each) for _, each in agent.responding)}
        self._is_moving = np.array([id(variable) in moving for variable in variables], dtype=bool)
        # A variable that stands only in the payoff, and drops out of its slopes, is no part of the whole problem.
        self._shared = np.flatnonzero([id(variable) in whole.place for variable in variables])
        self._places = np.array(whole.places_of(variables[k] for k in self._shared), dtype=np.intp)
        weights = {
            row: id(weight) for row, weight in (*agent.constraints, *agent.adjoints) if id(weight) in whole.place
        }
        self._multipliers = {k: whole.place[weights[row]] for k, row in enumerate(self._rows, 1) if row in weights}

    def at(self, whole: Instance, x: Floats) -> Instance:
        self._held.update(whole.evaluator(x))
        present = levels_and_bounds(self._compiled.variables, Evaluator())
        present.levels[self._shared] = x[self._places]
        for bounds in present.lower, present.upper:
            bounds[~self._is_moving] = present.levels[~self._is_moving]
        return Instance(self._compiled, replace(present, integers=present.integers[self._is_moving[present.integers]]))

    def moved_to(self, x: Floats, own: Instance, best: Checked) -> Floats:
        """The point x of the whole problem, with the agent's levels and multipliers at its best reply."""
        x = x.copy()
        x[self._places] = best.candidate.x[self._shared]
        if answer := best.candidate.answer:
            multipliers = np.zeros(len(best.values))
            multipliers[own.selection.rows] = answer.multipliers[1 : 1 + len(own.selection.rows)]
            x[list(self._multipliers.values())] = multipliers[list(self._multipliers)]
        return x


class _WithPricesHeld:
    """The whole problem once more, with a parameter in place of each expression that an agent takes as given."""

    def __init__(self, whole: Compiled, agents: Sequence[AgentProblem]) -> None:
        self._held = HeldPrices()
        rows = list(whole.formulation.rows)
        for agent in agents:
            for row in whole.pair_rows[whole.places_of(agent.variables)] - 1:
                rows[row] = self._held.in_row(rows[row], agent.held)
        self._compiled = Compiled(Formulation("", rows, whole.formulation.partners), whole.model, whole.name)
        self._places = np.array(whole.places_of(self._compiled.variables), dtype=np.intp)
        self._test = ConcavityTest(self._compiled, agents)

    def suspects(self, instance: Instance, x: Floats) -> list[AgentProblem]:
        self._held.update(instance.evaluator(x))
        levels = (each[self._places] for each in (x, instance.lower, instance.upper))
        return self._test.suspects(self._compiled.recording.inputs(), *levels)


def _is_too_large(agent: AgentProblem) -> bool:
    return len(agent.variables) > MEDIUM or len(agent.responding) > LARGE


class _Replies:
    """The agents within one compiled problem. Each part is made when it is first needed."""

    def __init__(self, whole: Compiled, agents: Sequence[AgentProblem]) -> None:
        self._whole = whole
        self._always = [agent for agent in agents if agent.foreseen]
        self._screened = [agent for agent in agents if not (agent.foreseen or _is_too_large(agent))]
        self._problems: dict[AgentProblem, _OwnProblem] = {}

    @cached_property
    def _test(self) -> ConcavityTest | _WithPricesHeld:
        holds_expressions = any(not each.is_variable_type() for agent in self._screened for each in agent.held)
        kind = _WithPricesHeld if holds_expressions else ConcavityTest
        return kind(self._whole, self._screened)

    def suspects(self, instance: Instance, x: Floats) -> list[AgentProblem]:
        if not self._screened:
            return self._always
        if isinstance(self._test, _WithPricesHeld):
            return self._always + self._test.suspects(instance, x)
        return self._always + self._test.suspects(instance.inputs, x, instance.lower, instance.upper)

    def problem(self, agent: AgentProblem) -> _OwnProblem:
        if agent not in self._problems:
            self._problems[agent] = _OwnProblem(agent, self._whole)
        return self._problems[agent]

    def in_turn(self, instance: Instance, x: Floats, control: Control) -> Floats:
        """Where local best replies lead from x (Gauss-Seidel), for the agents who foresee an equilibrium."""
        for _ in range(_ROUNDS):
            before = x
            for problem in map(self.problem, self._always):
                own = problem.at(instance, x)
                optima, _ = from_many_starts(own, 1, time_limit=control.deadline - time.monotonic())
                x = problem.moved_to(x, own, optima[0]) if optima else x
            if len(self._always) < 2 or control.expired or largest((x - before) / (np.abs(x) + 1)) <= _SETTLED:
                break
        return x


def _could_do_better(agent: AgentProblem, deviation: Deviation) -> Note:
    sign = 1 if agent.maximize else -1
    present = sign * deviation.payoff + 0.0
    holds = f"its first-order conditions hold at {present:.6g}"
    if np.isnan(deviation.gain):
        return Note("first_order_only", f"this may be no optimum for {agent.name}: {holds}, but {deviation.fault}.")
    better = deviation.fault or f"by itself it can reach {present + sign * deviation.gain:.6g}"
    return Note(
        "not_best_reply", f"this is no optimum for {agent.name}: {holds}, but {better}. Start from other levels."
    )


class BestReplyTest(Hooks):
    """Unless it `searches`, the solve ends at the first stationary point, as it does in GAMS, and only says so."""

    def __init__(self, agents: Sequence[AgentProblem], *, searches: bool = True) -> None:
        self._agents = agents
        self._searches = searches

    def _replies(self, instance: Instance) -> _Replies:
        compiled = instance.compiled
        if self not in compiled.for_hooks:
            compiled.for_hooks[self] = _Replies(compiled, self._agents)
        replies: _Replies = compiled.for_hooks[self]
        return replies

    def better_start(self, instance: Instance, portfolio: Portfolio, control: Control) -> Floats | None:
        if not any(agent.foreseen for agent in self._agents):
            return None
        return self._replies(instance).in_turn(instance, instance.start, control)

    def doubt(self, instance: Instance, checked: Checked, control: Control, *, thorough: bool) -> Doubt | None:
        replies = self._replies(instance)
        start = x = checked.candidate.x
        notes = []
        everyone = [agent for agent in self._agents if thorough and not _is_too_large(agent)]
        for agent in everyone or replies.suspects(instance, x):
            problem = replies.problem(agent)
            own = problem.at(instance, x)
            deviation, best = best_reply(agent, own, STARTS, control.deadline - time.monotonic())
            if not deviation.is_negligible(NO_GAIN):
                notes.append(_could_do_better(agent, deviation))
                if start is x and not deviation.fault:  # only one moves, since the others may then be content
                    start = problem.moved_to(x, own, best)
        if not notes:
            return None
        if not self._searches or start is x:
            return Doubt(notes, None)
        return Doubt(notes, replies.in_turn(instance, start, control))

    def notes(self, instance: Instance, checked: Checked, control: Control) -> list[Note]:
        untested = [str(agent.name) for agent in self._agents if _is_too_large(agent) and not agent.foreseen]
        if not (untested and self._searches):
            return []
        text = f"only the first-order conditions were tested for {some(untested)}, for their size. Use game.check()."
        return [Note("first_order_only", text)]
