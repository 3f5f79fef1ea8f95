"""A quick test of the second-order conditions, from the Jacobian of the first-order ones.

The rows of a player's conditions, differentiated by its own variables x, give the Hessian of its Lagrangian. Shared
quantities r move too, by dr/dx from the rows that define them. With C for the Jacobian of the conditions:

    H = W' (dC/dx + dC/dr dr/dx)

W is the identity for the conditions on x, and dr/dx for those on a quantity that is defined implicitly. A player passes
if H has no negative curvature in the directions that its binding constraints leave open. Bounds are not counted among
those, since a player whose payoff is convex may do better at its other bound.

A player that fails is only a suspect. `saddles.py` then solves its own problem.
"""

import math
from collections.abc import Iterator, Sequence
from typing import cast

import numpy as np

from equimod.games.kkt import AgentProblem
from equimod.instances.compiled import Compiled
from equimod.language.relations import EQUAL
from equimod.numerics.arrays import NO_INDICES, Floats, Indices
from equimod.numerics.sizes import SMALL

_CURVATURE = 1e-6
"""Negative curvature counts from this share of the size of the Hessian's rows."""
_ROUNDING = 1e-12
"""What projecting a Hessian may leave of an entry that is 0, as a share of its largest."""
_NUDGE = 1e-4
"""How far variables are moved, where the curvature is exactly 0 at the point itself, as that of x**4 is at 0."""


class _Block:
    """Some rows and columns of a Jacobian whose pattern is fixed, as a dense array."""

    def __init__(self, compiled: Compiled, rows: Indices, columns: Indices) -> None:
        row_of, column_of = compiled.function.jacobian_pattern
        new_row = np.full(len(compiled.sides), -1)
        new_row[rows] = np.arange(len(rows))
        new_column = np.full(len(compiled.variables), -1)
        new_column[columns] = np.arange(len(columns))
        self._entries = np.flatnonzero((new_row[row_of] >= 0) & (new_column[column_of] >= 0))
        self.places = new_row[row_of[self._entries]], new_column[column_of[self._entries]]
        self._flat_places = self.places[0] * len(columns) + self.places[1]
        self._shape = len(rows), len(columns)

    def of(self, jacobian: Floats) -> Floats:
        block = np.zeros(self._shape)
        block.ravel()[self._flat_places] = jacobian[self._entries]
        return block


def _is_convex(hessian: Floats) -> bool:
    size = np.sqrt(np.abs(hessian).sum(axis=1)) + 1e-150
    try:
        np.linalg.cholesky(hessian / size / size[:, None] + _CURVATURE * np.eye(len(size)))
    except np.linalg.LinAlgError:
        return False
    return True


def _null_space(gradients: Floats) -> Floats:
    scaled = gradients / np.maximum(np.abs(gradients).max(axis=1, keepdims=True), 1e-300)
    directions: Floats = np.linalg.svd(scaled)[2][np.linalg.matrix_rank(scaled) :].T
    return directions


class _Batch:
    """Agents to whom the same quantities respond, and whose Hessians are tested as one block-diagonal matrix."""

    def __init__(self, compiled: Compiled, agents: Sequence[AgentProblem]) -> None:
        def places(variables: Sequence[object]) -> Indices:
            return np.array(compiled.places_of(variables), dtype=np.intp)

        self.agents = agents
        self._own = places([variable for agent in agents for variable in agent.variables])
        self._owners = np.repeat(np.arange(len(agents)), [len(agent.variables) for agent in agents])
        self._same_owner = self._owners[:, None] == self._owners
        responding = agents[0].responding
        self._responding = places([variable for _, variable in responding])
        columns = np.append(self._own, self._responding)
        self._system = _Block(compiled, compiled.pair_rows[columns], columns)
        """The conditions, and below them the definitions."""
        rows, places_in_row = self._system.places
        self._curved = rows[(rows == places_in_row) & (rows < len(self._own))]
        among_responding = (rows >= len(self._own)) & (places_in_row >= len(self._own))
        self._are_separate = bool((rows == places_in_row)[among_responding].all())

        # The condition on an implicit quantity is paired with the agent's multiplier on its definition.
        number = {row: k for k, (row, _) in enumerate(responding)}
        implicit = [
            (owner, number[row], weight)
            for owner, agent in enumerate(agents)
            for row, weight in agent.adjoints
            if id(weight) in compiled.place
        ]
        self._implicit = _Block(compiled, compiled.pair_rows[places([weight for *_, weight in implicit])], columns)
        self._implicit_quantities = [k for _, k, _ in implicit]
        self._implicit_is_own = np.array([owner for owner, *_ in implicit])[:, None] == self._owners

        self._multipliers = [places([multiplier for _, multiplier in agent.constraints]) for agent in agents]
        self._constraints = [_Block(compiled, compiled.pair_rows[each], columns) for each in self._multipliers]

    def _responses(self, system: Floats) -> Floats:
        """dr/dx. Most definitions have one quantity each, and then there is nothing to solve."""
        count = len(self._own)
        by_own, by_responding = system[count:, :count], system[count:, count:]
        if self._are_separate:
            return by_own / -by_responding.diagonal()[:, None]
        return cast(Floats, -np.linalg.solve(by_responding, by_own))

    def _hessian(self, jacobian: Floats, system: Floats, responses: Floats) -> Floats:
        count = len(self._own)
        hessian = system[:count, :count] + system[:count, count:] @ responses
        if self._implicit_quantities:
            implicit = self._implicit.of(jacobian)
            weights = responses[self._implicit_quantities] * self._implicit_is_own
            hessian += weights.T @ (implicit[:, :count] + implicit[:, count:] @ responses)
        own_blocks: Floats = hessian * self._same_owner
        return own_blocks

    def suspects(self, jacobian: Floats, x: Floats, lower: Floats, upper: Floats) -> tuple[list[AgentProblem], Indices]:
        """The agents that fail, and the places of the variables in which the curvature happens to be exactly 0."""
        system = self._system.of(jacobian)
        try:
            responses = self._responses(system)
        except np.linalg.LinAlgError:
            return list(self.agents), NO_INDICES
        hessian = self._hessian(jacobian, system, responses)
        if (2 * hessian.diagonal() > np.abs(hessian).sum(axis=1)).all():  # the usual case, and a quick test
            return [], NO_INDICES
        if not np.isfinite(hessian).all():
            return list(self.agents), NO_INDICES

        movable = (lower < upper)[self._own]
        hessian = (hessian + hessian.T) * movable * movable[:, None]
        flat = self._own[self._curved[((hessian.diagonal() == 0) & movable)[self._curved]]]
        moves = np.vstack([np.eye(len(self._own)), responses])
        if _is_convex(hessian):
            return [], flat
        failing = []
        for k, agent in enumerate(self.agents):
            own = np.flatnonzero((self._owners == k) & movable)
            block = hessian[np.ix_(own, own)]
            is_equation = np.array([row.sense == EQUAL for row, _ in agent.constraints], dtype=bool)
            binding = (x[self._multipliers[k]] != 0) | is_equation
            if binding.any() and len(own) and not _is_convex(block):
                open_directions = _null_space(self._constraints[k].of(jacobian)[binding] @ moves[:, own])
                reduced = open_directions.T @ block @ open_directions
                block = np.where(np.abs(reduced) > _ROUNDING * np.abs(block).max(), reduced, 0.0)
            if not _is_convex(block):
                failing.append(agent)
        return failing, flat


def _batches(agents: Sequence[AgentProblem]) -> Iterator[list[AgentProblem]]:
    by_response: dict[tuple[int, ...], list[AgentProblem]] = {}
    for agent in agents:
        by_response.setdefault(tuple(id(variable) for _, variable in agent.responding), []).append(agent)
    for group in by_response.values():
        count = max(SMALL // max(len(agent.variables) for agent in group), 1)
        yield from (group[first : first + count] for first in range(0, len(group), count))


class ConcavityTest:
    """For agents whose conditions are among the pairs of a compiled problem."""

    def __init__(self, compiled: Compiled, agents: Sequence[AgentProblem]) -> None:
        self.compiled = compiled
        self._batches = [_Batch(compiled, batch) for batch in _batches(agents)]

    def _at(self, x: Floats, lower: Floats, upper: Floats) -> tuple[list[AgentProblem], list[int]]:
        jacobian = self.compiled.function.jacobian(x)
        if not math.isfinite(jacobian @ jacobian):  # as the slope of a root is at 0
            jacobian = np.where(np.isfinite(jacobian), jacobian, 0.0)
        found: list[AgentProblem] = []
        flat: list[int] = []
        for batch in self._batches:
            failing, places = batch.suspects(jacobian, x, lower, upper)
            found += failing
            flat += places.tolist()
        return found, flat

    def suspects(self, inputs: Floats, x: Floats, lower: Floats, upper: Floats) -> list[AgentProblem]:
        """The agents whose payoff is not concave at x, in the directions that are open to them."""
        self.compiled.function.load(inputs)
        found, flat = self._at(x, lower, upper)
        if len(flat) and not self.compiled.recording.tape.is_linear:
            uneven = 2 + np.cos(np.arange(len(flat)))  # so that a difference of two variables moves too
            for direction in 1, -1:
                nudged = x.copy()
                nudged[flat] += direction * _NUDGE * uneven * np.maximum(np.abs(x[flat]), 1.0)
                found += self._at(np.clip(nudged, lower, upper), lower, upper)[0]
        return list(dict.fromkeys(found))
