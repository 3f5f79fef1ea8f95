"""Derive the players' KKT conditions, as equations and multipliers on their model.

A shared quantity that is defined explicitly, as in `p =E= f(q)`, is differentiated through, by the chain
rule. One that is defined implicitly is treated by each player as one more variable of its own, with the
defining row as a constraint. Each player thus has a multiplier on that row, and takes account of how the
quantity responds. The rows of an equilibrium that it foresees are treated alike: see `foresight.py`.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np

from equimod.compiler.nodes import variables_in
from equimod.errors import ModelError, some
from equimod.games.additions import Additions, Entry
from equimod.games.foresight import DroppedRows, Foreseen, foreseen_rows
from equimod.games.holding import require_visible
from equimod.games.kkt import AgentProblem, multiplier_bounds, with_a_variable, with_named_multipliers
from equimod.games.players import Player
from equimod.games.saddles import BestReplyTest
from equimod.games.surroundings import Context
from equimod.instances.checking import Checked
from equimod.instances.hooks import Hooks
from equimod.instances.instance import Instance
from equimod.language.equations import Row, labels
from equimod.language.formulation import Formulation, Pair
from equimod.language.keeping import Reads
from equimod.language.matching import sense_of_f
from equimod.language.problems import on_old_numbers
from equimod.language.relations import LESS, Relation, free
from equimod.notes import Note
from equimod.numerics.control import Control

_Constraints = dict[Row, Any]
"""A player's rows, each with the variable that the player names as its multiplier, or else None."""


@dataclass(frozen=True, eq=False)
class _StuckDefinitions(Hooks):
    """Players expect a shared variable to follow its row, which it does not if it is fixed or at a bound."""

    variables: list[Any]

    def notes(self, instance: Instance, checked: Checked, control: Control) -> list[Note]:
        at_a_bound = np.minimum(checked.candidate.x - instance.lower, instance.upper - checked.candidate.x) <= 0
        places = (instance.compiled.place.get(id(each)) for each in self.variables)
        stuck = some(each.name for each, k in zip(self.variables, places) if k is not None and at_a_bound[k])
        text = (
            f"this may be no equilibrium: {stuck} is fixed or at a bound, while shared= has the players expect it to "
            "follow its equation. Give that pair as foresee=, which allows for bounds."
        )
        return [Note("first_order_only", text)] if stuck else []


def row_key(row: Row) -> tuple[Any, Any]:
    """The same for a row and for its negation."""
    return row.symbol, row.index


def _explicit_definitions(shared: Sequence[Pair]) -> dict[int, Any]:
    """By the `id` of each variable that stands alone on one side of its row, the other side.

    If definitions depend on each other in a circle, one of them is left out, and so counts as implicit.
    """
    definitions = {}
    for row, variable in shared:
        if row.left is variable:
            definitions[id(variable)] = row.right
        elif row.right is variable:
            definitions[id(variable)] = row.left
    uses = {key: list(map(id, variables_in(side))) for key, side in definitions.items()}
    while True:
        try:
            TopologicalSorter({key: uses[key] for key in definitions}).prepare()
        except CycleError as error:
            circle = error.args[1]
            del definitions[circle[0]]
        else:
            return definitions


def _with_player(player: Player, index: Any) -> Any:
    if index is None:
        return str(player.name)
    return (str(player.name), *labels(index))


def _constraints_by_player(
    add: Additions, players: Sequence[Player], apart: Sequence[Row]
) -> dict[Player, _Constraints]:
    """Players with the same constraint get the same row, unless it is among those `apart`. Then each gets a copy."""
    own_rows = {player: player.own_rows() for player in players}
    copied = set(map(row_key, apart))
    holders = [(player, row) for player in players for row in own_rows[player] if row_key(row) in copied]
    relations = [
        (Entry(row.symbol, _with_player(player, row.index)), Relation(row.left, row.sense, row.right))
        for player, row in holders
    ]
    copies = dict(zip(holders, add.rows("each", relations, "{}, for each player")))
    common: dict[tuple[Any, Any], Row] = {}
    return {
        player: {
            copies.get((player, row)) or common.setdefault(row_key(row), row): named
            for row, named in own_rows[player].items()
        }
        for player in players
    }


def _constraint_pairs(add: Additions, constraints: dict[Player, _Constraints]) -> dict[Row, Pair]:
    """Each row as F >= 0 or F = 0, with its multiplier: the variable that a player names, or else a new one."""
    multipliers: dict[Row, Any] = {}
    for own in constraints.values():
        for row, named in own.items():
            earlier = multipliers.setdefault(row, None)
            if named is None:
                continue
            if earlier is not None and earlier is not named:
                raise ModelError(f"{row.name} has two multipliers, {earlier.name} and {named.name}. List it in apart=")
            multipliers[row] = named

    unnamed = [row for row, variable in multipliers.items() if variable is None]
    entries = [Entry(row.symbol, row.index) for row in unnamed]
    added = dict(zip(unnamed, add.multipliers("lambda", entries, "multiplier on")))

    pairs = {}
    for row, named in multipliers.items():
        signed = -row if sense_of_f(row) == LESS else row
        lower, _ = multiplier_bounds(signed)
        variable = added[row] if named is None else named
        if named is None or variable.lb is None:
            variable.setlb(lower)
        pairs[row] = signed, variable
    return pairs


def _require_one_role_each(players: Sequence[Player], defined: Sequence[Pair]) -> set[int]:
    """Refuse a player's variable that is also another's, or is paired, or a multiplier. Gives the `id` of them all."""
    roles = {id(variable): f"defined by {row.name}" for row, variable in defined if variable is not None}
    for player in players:
        for row, variable in player.multipliers.items():
            roles[id(variable)] = f"the multiplier of {row.name}"
    for player in players:
        for variable in player.variables:
            if id(variable) in roles:
                raise ModelError(f"{variable.name} is chosen by {player.name}, but is also {roles[id(variable)]}")
            roles[id(variable)] = f"chosen by {player.name}"
    return set(roles)


def decided_variables(everyone: Sequence[Player], context: Context) -> set[int]:
    """The `id` of each variable that has a role in the game."""
    foreseen = context.foreseen.pairs if context.foreseen else []
    return _require_one_role_each(everyone, [*context.definitions, *context.markets.pairs, *foreseen])


def _responses(implicit: Sequence[Pair], foreseen: Sequence[Foreseen], held: Collection[int]) -> list[Foreseen]:
    """The rows on which a player has multipliers of its own. An implicit definition is foreseen, and has no bounds."""
    every = [*(Foreseen(row, variable, None, None) for row, variable in implicit), *foreseen]
    return [each for each in every if id(each.variable) not in held]


def derive(
    add: Additions,
    players: Sequence[Player],
    context: Context,
    reads: Reads,
    *,
    decided: Collection[int],
    held: Mapping[Player, Sequence[Any]],
    apart: Sequence[Row],
) -> Formulation:
    """The pairs of the players' first-order conditions, and then those of their constraints.

    Each player takes as given the variables and expressions that `held` has for it. A constraint has one
    multiplier for all of the players that have it, unless it is among those `apart`.
    """
    explicit = _explicit_definitions(context.definitions)
    implicit = [(row, variable) for row, variable in context.definitions if id(variable) not in explicit]
    foreseen = foreseen_rows(context.foreseen, decided, reads) if context.foreseen else []
    constraints = _constraints_by_player(add, players, apart)
    constraint_pairs = _constraint_pairs(add, constraints)

    rows = [*constraint_pairs, *(row for row, _ in context.definitions), *(each.row for each in foreseen)]
    expressions = [*(player.objective for player in players), *(side for row in rows for side in row.sides)]
    reads.look_inside(expressions)
    require_visible([each for own in held.values() for each in own], expressions)

    agents: list[AgentProblem] = []
    conditions: list[tuple[Entry, Any]] = []
    partners: list[Any] = []
    dropped = DroppedRows([], [])
    foreseen_variables = {id(each.variable) for each in foreseen}
    for player in players:
        held_ids = set(map(id, held.get(player, ())))
        responses = _responses(implicit, foreseen, held_ids)
        entries = [Entry(each.row.symbol, _with_player(player, each.row.index)) for each in responses]
        multipliers = add.multipliers("mu", entries, "value to each player of")
        agent = AgentProblem(
            player.name,
            player.objective,
            not player.minimizes,
            player.variables,
            constraints=[constraint_pairs[row] for row in constraints[player]],
            responding=[(row, variable) for row, variable in context.definitions if id(variable) not in held_ids],
            adjoints=[(each.row, multiplier) for each, multiplier in zip(responses, multipliers)],
            substituted=explicit,
            foreseen=context.foreseen,
            foreseen_variables=[each.variable for each in foreseen if id(each.variable) not in held_ids],
            held=held.get(player, ()),
        )
        agents.append(agent)
        slopes = iter(agent.slopes([*player.variables, *(each.variable for each in responses)]))
        for variable, slope in zip(player.variables, slopes):
            conditions.append((Entry(variable.parent_component(), variable.index()), with_a_variable(slope, variable)))
        # A variable that responds already has its row, so its condition goes with the multiplier on that.
        for each, multiplier, slope in zip(responses, multipliers, slopes):
            entry = Entry(each.variable.parent_component(), _with_player(player, each.variable.index()))
            conditions.append((entry, with_a_variable(each.condition(slope, multiplier), each.variable)))
            if id(each.variable) in foreseen_variables:
                dropped.variables.append(each.variable)
                dropped.multipliers.append(multiplier)
        partners += [*player.variables, *multipliers]

    first_order = add.rows("foc", [(entry, free(slope)) for entry, slope in conditions], "first-order condition for {}")
    hooks: tuple[Hooks, ...] = (BestReplyTest(agents), dropped) if foreseen else (BestReplyTest(agents),)
    if context.definitions:
        hooks += (_StuckDefinitions([variable for _, variable in context.definitions]),)
    stated = Formulation.of_pairs(
        [*zip(first_order, partners), *constraint_pairs.values()],
        hooks=hooks,
        multipliers=tuple(multiplier for _, multiplier in constraint_pairs.values()),
    )
    named = [variable for player in players for variable in player.multipliers.values()]
    cautions = on_old_numbers(dict.fromkeys(row.symbol for row in constraint_pairs))
    return with_named_multipliers(replace(stated, cautions=cautions), named, kept_when_fixed=True)
