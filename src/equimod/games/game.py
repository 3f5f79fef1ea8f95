"""Games: state the players once, and get each kind of equilibrium as an ordinary problem."""

import copy
import math
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any

from equimod.errors import ModelError, some, suggestion
from equimod.games.additions import Additions
from equimod.games.conditions import decided_variables, derive, row_key
from equimod.games.constraints import Constraints
from equimod.games.deviations import Deviation, Deviations, best_reply, infeasibility
from equimod.games.foresight import foreseen_rows
from equimod.games.holding import any_is_used
from equimod.games.players import Coalition, Player, entries
from equimod.games.problems import GameMCP, GameMPEC, GameNLP
from equimod.games.replies import Reply, all_fixed_but, take_turns
from equimod.games.surroundings import Context, Surroundings
from equimod.instances.compiled import compile_problem
from equimod.instances.instance import Instance
from equimod.language.formulation import Formulation, joined
from equimod.language.keeping import Kept, Reads
from equimod.language.problems import MCP, Problem
from equimod.solving.solution import Solution
from equimod.solving.solve import check


class _Conditions:
    """The first-order conditions of some of a game's players, which stand on its model under one name."""

    def __init__(
        self, game: "Game", name: str, players: Sequence[Player], held: Mapping[Player, Sequence[Any]]
    ) -> None:
        self._game = game
        self._players = players
        self._held = held
        self._kept: Kept[Formulation] = Kept()
        self._additions = Additions(game._model(), name, self.refresh)
        self.name = self._additions.prefix

    def _derive(self, reads: Reads) -> Formulation:
        game = self._game
        context = game._surroundings.context(reads)
        decided = decided_variables(list(game.players.values()), context)
        apart = [row for row, _ in game._apart.pairs()]
        return derive(self._additions, self._players, context, reads, decided=decided, held=self._held, apart=apart)

    def current(self) -> Formulation:
        return self._kept.current(self._game._sources(), self._derive)

    def refresh(self) -> None:
        self.current()

    def sources(self) -> list[Any]:
        """Those of a problem that includes them. They are derived again whenever any part of the game changes."""
        return [self.current()]


class Game:
    """Players, and `shared` quantities as (equation, variable) pairs that define them, such as a price.

    A shared quantity can also be any expression in the payoffs. `markets` are (equation, price) pairs that the players
    take as given, such as a permit cap with its price. An inequality in `shared` is one too. `foresee` is a problem, or
    a list of problems and pairs: an equilibrium that follows the players' choices, and that they all foresee.

    A constraint that several players have gets one multiplier for all of them, or if it is listed in `apart`, one for
    each. Deriving a problem adds its conditions and multipliers to the model.
    """

    def __init__(
        self, players: Iterable[Player], shared: Any = (), *, markets: Any = (), apart: Any = (), foresee: Any = None
    ) -> None:
        self._set_players(list(players))
        self._surroundings = Surroundings(shared, markets, foresee)
        self._apart = Constraints(apart, self._model())
        decided_variables(list(self.players.values()), self._context())

    def _set_players(self, listed: list[Player]) -> None:
        self.players = {player.name: player for player in listed}
        if len(self.players) < len(listed) or not listed:
            raise ModelError("a game needs one or more players, each with a name of its own")

    def _model(self) -> Any:
        first = next(iter(self.players.values()))
        return first.variables[0].model()

    def _sources(self) -> list[Any]:
        """Bring all of its rows up to date, and give the objects that stay the same for as long as the game does."""
        of_players = [each for player in self.players.values() for each in player.sources()]
        return [*of_players, *self._surroundings.sources(), *self._apart.sources()]

    def _context(self) -> Context:
        self._sources()
        return self._surroundings.context(Reads())

    def _named(self, names: Iterable[Any]) -> list[Player]:
        wanted = list(names) if isinstance(names, Iterable) and not isinstance(names, str) else [names]
        for name in wanted:
            if name not in self.players:
                raise ModelError(f"there is no player {name!r}. {suggestion(str(name), map(str, self.players))}")
        return [self.players[name] for name in dict.fromkeys(wanted)]

    def _named_or_all(self, names: Iterable[Any] | None) -> list[Player]:
        return list(self.players.values()) if names is None else self._named(names)

    def _with_surroundings(self, conditions: _Conditions, reads: Reads) -> Formulation:
        context = self._surroundings.context(reads)
        foreseen = [context.foreseen] if context.foreseen else []
        return joined(*foreseen, conditions.current(), Formulation.of_pairs(context.definitions), context.markets)

    def _equilibrium(self, name: str, held: Mapping[Player, Sequence[Any]]) -> MCP:
        conditions = _Conditions(self, name, list(self.players.values()), held)
        rows = partial(self._with_surroundings, conditions)
        problem = GameMCP(conditions.sources, rows, self._surroundings.problems, name=conditions.name)
        problem.refresh()
        return problem

    def nash(self, name: str = "nash") -> MCP:
        """Every player's first-order conditions. `check` tells whether their solution is an equilibrium."""
        return self._equilibrium(name, held={})

    def price_taking(self, *prices: Any, players: Iterable[Any] | None = None, name: str = "competition") -> MCP:
        """The conditions when each player, or each one named, takes these variables or expressions as given."""
        if not prices:
            raise ModelError("name the prices that the players take as given")
        takers, held = self._named_or_all(players), tuple(entries(prices))
        context = self._context()
        for player in takers if players is not None and not (context.definitions or context.foreseen) else ():
            sides = (side for row in player.own_rows() for side in row.sides)
            if not any_is_used(held, [player.objective, *sides]):
                raise ModelError(f"{player.name} is to take the price as given, and its payoff does not use that price")
        return self._equilibrium(name, dict.fromkeys(takers, held))

    def merge(self, *names: Any) -> "Game":
        """The game in which these players act as one, for the sum of their payoffs."""
        merging = self._named(names)
        merged = copy.copy(self)
        merged._set_players([Coalition(merging), *(each for each in self.players.values() if each not in merging)])
        return merged

    def cartel(self, name: str = "cartel") -> MCP:
        return self.merge(*self.players).nash(name)

    def _own_rows(self, player: Player, followers: _Conditions | None, leads: bool, reads: Reads) -> Formulation:
        context = self._surroundings.context(reads)
        responding = [context.foreseen] if context.foreseen else []
        if followers:
            responding.append(followers.current())
        markets = [context.markets] if leads and context.markets.rows else []
        paired = {row_key(row) for part in responding for row in part.rows}
        own = [(row, None) for row in player.constraints if row_key(row) not in paired]
        aim = {"objective": player.objective, "maximize": not player.minimizes}
        if responding or markets:
            return joined(
                *responding, Formulation.of_pairs(context.definitions), *markets, Formulation.of_pairs(own, **aim)
            )
        definitions = [(row, None) for row, _ in context.definitions]  # plain constraints, in an NLP
        return Formulation.of_pairs([*own, *definitions], **aim)

    def _own_problem(self, player: Player, followers: _Conditions | None, name: str, *, leads: bool) -> Problem:
        """The player's optimum, where it foresees the followers and, if it `leads`, the prices of the markets."""
        context = self._context()
        has_pairs = followers or context.foreseen or (leads and context.markets.rows)
        kind = GameMPEC if has_pairs else GameNLP
        aim = {"minimize" if player.minimizes else "maximize": player.objective}
        sources = followers.sources if followers else self._sources
        problem = kind(
            sources, partial(self._own_rows, player, followers, leads), self._surroundings.problems, name=name, **aim
        )
        problem.refresh()
        return problem

    def _followers(self, leaders: Sequence[Player], name: str) -> _Conditions | None:
        followers = [player for player in self.players.values() if player not in leaders]
        return _Conditions(self, name, followers, held={}) if followers else None

    def leader(self, player: Any, name: str = "stackelberg") -> Problem:
        """One player moves first, and the others then play Nash: an MPEC."""
        (first,) = self._named([player])
        followers = self._followers([first], name)
        return self._own_problem(first, followers, followers.name if followers else name, leads=True)

    def _replies(self, leaders: Iterable[Any] | None) -> list[Reply]:
        """The problem of each leader, or with None that of each player, who then takes the markets as given."""
        movers = self._named_or_all(leaders)
        followers = self._followers(movers, "followers")
        context = self._context()
        responding = [variable for _, variable in context.definitions]
        if followers:
            responding += followers.current().partners
        if leaders is not None:
            responding += [variable for variable in context.markets.partners if variable is not None]
        if context.foreseen:
            decided = decided_variables(list(self.players.values()), context)
            responding += [each.variable for each in foreseen_rows(context.foreseen, decided, Reads())]
        replies = []
        for player in movers:
            problem = self._own_problem(player, followers, f"reply_{player.name}", leads=leaders is not None)
            replies.append(Reply(player, problem, moving=player.variables + responding))
        return replies

    def best_replies(
        self, leaders: Iterable[Any] | None = None, *, rounds: int = 200, settled: float = 1e-9, **options: Any
    ) -> list[Solution]:
        """Let each player in turn do its best, until nothing moves, and give the solves of the last round.

        With `leaders`, only those take turns, and each foresees the Nash reply of the other players.
        The options are those of `em.solve`. Failure leaves the levels as they were.
        """
        if leaders is None and self._context().markets.rows:
            raise ModelError("best replies cannot move the prices of markets. Solve game.nash(), or name leaders")
        return take_turns(self._replies(leaders), rounds, settled, options)

    def _market_rows(self, reads: Reads) -> Formulation:
        return self._surroundings.context(reads).markets

    def _uncleared(self, tolerance: float) -> list[Deviation]:
        """One fault that names the markets that do not clear, if there are any."""
        markets = self._context().markets
        if not markets.rows:
            return []
        clearing = GameMCP(self._sources, self._market_rows, self._surroundings.problems, name="markets")
        with all_fixed_but(clearing, markets.partners):
            diagnosis = check(clearing, tolerance=tolerance)
        if diagnosis:
            return []
        worst = some(row.name for row in diagnosis.rows)
        return [Deviation("markets", math.nan, math.nan, {}, fault=f"these do not clear: {worst}")]

    def check(
        self,
        players: Iterable[Any] | None = None,
        *,
        leaders: Iterable[Any] | None = None,
        starts: int = 6,
        tolerance: float = 1e-6,
    ) -> Deviations:
        """Let each player, or each one named, optimise again from several starts, and report its best gain.

        Each of the `leaders` foresees the reply of those that are not, and takes the other leaders as given.
        The result is true if no gain exceeds the tolerance, as a share of the payoff's size. The levels stay.
        """
        wanted = self._named_or_all(players)
        as_leader = {}
        if leaders is not None:
            as_leader = {reply.player: reply for reply in self._replies(leaders)}
        found = []
        for reply in self._replies(leaders=None):
            if reply.player not in wanted:
                continue
            with all_fixed_but(reply.problem, reply.moving):
                deviation = infeasibility(reply.player.name, Instance(compile_problem(reply.problem)))
            if deviation is None:
                own = as_leader.get(reply.player, reply)
                with all_fixed_but(own.problem, own.moving):
                    deviation, _ = best_reply(own.player, Instance(compile_problem(own.problem)), starts)
            found.append(deviation)
        return Deviations((*found, *self._uncleared(tolerance)), tolerance)
