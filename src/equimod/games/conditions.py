"""Derive the players' Karush-Kuhn-Tucker conditions, as equations and multipliers on their model.

A player maximises its payoff subject to rows F >= 0 or F = 0, each with a multiplier. Its variable x is
paired with `-d payoff/dx - sum of multiplier * dF/dx`, and each row is paired with its multiplier.

A shared quantity that is defined explicitly, as in `p =E= f(q)`, is differentiated through, by the chain
rule. One that is defined implicitly is treated by each player as one more variable of its own, with the
defining row as a constraint. Each player thus has a multiplier on that row, and takes account of how the
quantity responds.
"""

from collections.abc import Collection, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from typing import Any, NamedTuple

import pyomo.core as pyo

from equimod.compiler.gradient import gradient
from equimod.compiler.nodes import variables_in
from equimod.errors import ModelError
from equimod.games.constraints import plain_name
from equimod.games.players import Player
from equimod.language.equations import Equation, Listed, Row, labels
from equimod.language.relations import EQUAL, FREE, LESS, Relation, free

Pair = tuple[Any, Any]
"""A row, and the variable that it complements."""

_Constraints = dict[Row, Any]
"""A player's rows, each with the variable that the player names as its multiplier, or else None."""


class _Entry(NamedTuple):
    """Where something new goes: the symbol that it is named after, and its index."""

    symbol: Any
    key: Any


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


def free_name(model: Any, name: str) -> str:
    """`name`, or `name2` and so on if the model already has conditions under it."""
    taken = [component.local_name for component in model.component_objects(descend_into=False)]
    candidate = name
    count = 1
    while any(other.startswith(f"{candidate}_foc_") for other in taken):
        count += 1
        candidate = f"{name}{count}"
    return candidate


def _with_player(player: Player, index: Any) -> Any:
    if index is None:
        return str(player.name)
    return (str(player.name), *labels(index))


class _Additions:
    """Puts new variables and equations on the model, as PREFIX_WORD_SYMBOL: one for each symbol."""

    def __init__(self, model: Any, prefix: str) -> None:
        self._model = model
        self._prefix = prefix

    def _add(self, word: str, name: str, component: Any) -> Any:
        self._model.add_component(f"{self._prefix}_{word}_{name}", component)
        return component

    def multipliers(self, word: str, entries: Sequence[_Entry], doc: str) -> list[Any]:
        """A new variable for each entry, in their order."""
        indices_by_name: dict[str, list[Any]] = {}
        for entry in entries:
            indices_by_name.setdefault(plain_name(entry.symbol), []).append(entry.key)
        made = {}
        for name, indices in indices_by_name.items():
            sets = [] if indices == [None] else [pyo.Set(initialize=indices, dimen=None)]
            made[name] = self._add(word, name, pyo.Var(*sets, initialize=0, doc=f"{doc} {name}"))
        return [made[plain_name(entry.symbol)][entry.key] for entry in entries]

    def first_order_rows(self, slopes: Sequence[tuple[_Entry, Any]]) -> list[Row]:
        """A new row `slope =N= 0` for each entry, in their order."""
        relations_by_name: dict[str, dict[Any, Any]] = {}
        for entry, slope in slopes:
            relations = relations_by_name.setdefault(plain_name(entry.symbol), {})
            relations[labels(entry.key)] = free(slope)
        made = {}
        for name, relations in relations_by_name.items():
            doc = f"first-order condition for {name}"
            made[name] = self._add("foc", name, Equation(list(relations), rule=Listed(relations), doc=doc))
        return [made[plain_name(entry.symbol)][entry.key] for entry, _ in slopes]

    def copies(self, players: Sequence[Player], rows: Collection[Row]) -> dict[tuple[Player, Row], Row]:
        """A row of its own for each player that has one of these rows as a constraint."""
        holders_by_symbol: dict[Any, list[tuple[Player, Row]]] = {}
        for player in players:
            for row in player.constraints:
                if row in rows:
                    holders_by_symbol.setdefault(row.symbol, []).append((player, row))
        copies = {}
        for symbol, holders in holders_by_symbol.items():
            relations = {
                labels(_with_player(player, row.index)): Relation(row.left, row.sense, row.right)
                for player, row in holders
            }
            doc = f"{symbol.name}, for each player"
            equation = Equation(list(relations), rule=Listed(relations), doc=doc)
            self._add("each", plain_name(symbol), equation)
            for player, row in holders:
                copies[player, row] = equation[_with_player(player, row.index)]
        return copies


def _constraints_by_player(
    add: _Additions, players: Sequence[Player], apart: Collection[Row]
) -> dict[Player, _Constraints]:
    """Each player's constraints, with a copy of its own in place of any that is among those `apart`."""
    copies = add.copies(players, apart)
    return {
        player: {copies.get((player, row), row): player.multipliers.get(row) for row in player.constraints}
        for player in players
    }


def _constraint_multipliers(add: _Additions, constraints: dict[Player, _Constraints]) -> dict[Row, Any]:
    """The multiplier of each row: the variable that a player names, or else a new one."""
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
    entries = [_Entry(row.symbol, row.index) for row in unnamed]
    multipliers.update(zip(unnamed, add.multipliers("lambda", entries, "multiplier on")))

    for row, variable in multipliers.items():
        if row.sense == FREE:
            raise ModelError(f"{row.name} is =N=, which constrains nothing")
        if row.sense != EQUAL and variable.lb is None:
            variable.setlb(0)
    return multipliers


def _definition_multipliers(add: _Additions, players: Sequence[Player], rows: Sequence[Row]) -> dict[Player, list[Any]]:
    """Each player's own multipliers on the rows that define shared quantities implicitly."""
    entries = [_Entry(row.symbol, _with_player(player, row.index)) for player in players for row in rows]
    made = iter(add.multipliers("mu", entries, "value to each player of"))
    return {player: [next(made) for _ in rows] for player in players}


def stationarity(
    name: str,
    loss: Any,
    weighted: Sequence[tuple[Any, Row]],
    by: Sequence[Any],
    definitions: Mapping[int, Any] | None = None,
    held: Collection[int] = (),
) -> list[Any]:
    """The slopes of the Lagrangian of the player `name`, in each of the variables `by`.

    The Lagrangian is `loss - sum of multiplier * F`, over the (multiplier, row) pairs in `weighted`. A
    variable whose `id` is in `definitions` stands for its expression, and a node in `held` is a constant.
    """
    lagrangian = loss - sum(weight * (row.sides[0] - row.sides[1]) for weight, row in weighted)
    try:
        return gradient(lagrangian, by, definitions or {}, held)
    except ModelError as error:
        raise ModelError(f"the player {name}: {error}") from None


def with_a_variable(slope: Any, variable: Any) -> Any:
    """The same slope, but never a constant.

    A linear payoff has a constant slope, and GAMS's rules refuse a row without variables.
    """
    return slope if variables_in(slope) else slope + variable - variable


def derive(
    model: Any,
    prefix: str,
    players: Sequence[Player],
    shared: Sequence[Pair],
    *,
    held: Collection[int],
    apart: Collection[Row] = (),
) -> list[Pair]:
    """The pairs of the players' first-order conditions, and then those of their constraints.

    Each player takes as given the variables and expressions whose `id` is in `held`. A constraint has one
    multiplier for all of the players that have it, unless it is among those `apart`.
    """
    definitions = _explicit_definitions(shared)
    implicit = [
        (row, variable) for row, variable in shared if id(variable) not in definitions and id(variable) not in held
    ]
    implicit_rows = [row for row, _ in implicit]
    implicit_variables = [variable for _, variable in implicit]

    add = _Additions(model, prefix)
    constraints = _constraints_by_player(add, players, apart)
    multipliers = _constraint_multipliers(add, constraints)
    on_definitions = _definition_multipliers(add, players, implicit_rows)
    signed = {row: -row if row.sense == LESS else row for row in multipliers}  # so that F >= 0

    conditions = []
    partners = []
    for player in players:
        weighted = [(multipliers[row], signed[row]) for row in constraints[player]]
        weighted += zip(on_definitions[player], implicit_rows)
        variables = [*player.variables, *implicit_variables]
        slopes = stationarity(player.name, -player.payoff, weighted, variables, definitions, held)

        indices = [variable.index() for variable in player.variables]
        indices += [_with_player(player, variable.index()) for variable in implicit_variables]
        for variable, index, slope in zip(variables, indices, slopes):
            entry = _Entry(variable.parent_component(), index)
            conditions.append((entry, with_a_variable(slope, variable)))
        # A shared variable already has its defining row, so its condition goes with the multiplier on that.
        partners += [*player.variables, *on_definitions[player]]

    pairs: list[Pair] = list(zip(add.first_order_rows(conditions), partners))
    pairs += [(signed[row], multiplier) for row, multiplier in multipliers.items()]
    return pairs
