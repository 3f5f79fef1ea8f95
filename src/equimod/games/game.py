"""Games: state the players once, and get each kind of equilibrium as an ordinary problem."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

from equimod.errors import ModelError, some, suggestion
from equimod.games.conditions import Pair, derive, free_name
from equimod.games.constraints import constraints, with_equations
from equimod.games.deviations import Deviation, Deviations, best_deviation, infeasibility
from equimod.games.players import Player, entries
from equimod.games.problems import GameMCP, GameMPEC
from equimod.games.replies import Reply, all_fixed_but, take_turns
from equimod.language.equations import Row
from equimod.language.matching import sense_of_f
from equimod.language.problems import MCP, NLP, Problem
from equimod.language.relations import EQUAL, GREATER, LESS
from equimod.solving.solution import Solution
from equimod.solving.solve import check


def _pairs(given: Iterable[Pair], argument: str) -> list[Pair]:
    """The (equation, variable) pairs of an argument of `Game`, row by row."""
    items = [pair for item in given for pair in with_equations(item)]
    formulation = MCP(*items).formulation()
    pairs = list(zip(formulation.rows, formulation.partners))
    unpaired = [row.name for row, variable in pairs if variable is None]
    if unpaired:
        raise ModelError(f"{argument}= takes pairs of an equation and the variable that it defines: {some(unpaired)}")
    for row, price in pairs:
        is_free = price.lb is None and price.ub is None and not price.fixed
        if is_free and row.sense in (GREATER, LESS):
            raise ModelError(f"{row.name} is an inequality, so its price {price.name} needs a bound, such as 0")
    return pairs


def _as_excess_supply(row: Row, price: Any) -> Row:
    """`use =L= cap` is read as `cap =G= use`, if its price has a lower bound."""
    if sense_of_f(row) == LESS and price.lb is not None:
        return -row
    return row


def _require_one_role_each(players: Sequence[Player], defined: Sequence[Pair]) -> None:
    """Refuse a player's variable that is also another's, or a shared quantity, a price or a multiplier."""
    roles = {id(variable): f"defined by {row.name}" for row, variable in defined}
    for player in players:
        for row, variable in player.multipliers.items():
            roles[id(variable)] = f"the multiplier of {row.name}"
    for player in players:
        for variable in player.variables:
            if id(variable) in roles:
                raise ModelError(f"{variable.name} is chosen by {player.name}, but is also {roles[id(variable)]}")
            roles[id(variable)] = f"chosen by {player.name}"


class Game:
    """Players, and `shared` quantities as (equation, variable) pairs that define them, such as a price.

    A shared quantity can also be any expression in the payoffs. `markets` are (equation, price) pairs that the players
    take as given, such as a permit cap with its price. An inequality in `shared` is one too. A constraint that several
    players have gets one multiplier for all of them, or if it is listed in `apart`, one for each. Deriving a problem
    adds its conditions and multipliers to the model.
    """

    def __init__(
        self,
        players: Iterable[Player],
        shared: Iterable[tuple[Any, Any]] = (),
        *,
        markets: Iterable[tuple[Any, Any]] = (),
        apart: Any = (),
    ) -> None:
        listed = list(players)
        self.players = {player.name: player for player in listed}
        if len(self.players) < len(listed) or not listed:
            raise ModelError("a game needs one or more players, each with a name of its own")

        definitions = _pairs(shared, "shared")
        clearing = _pairs(markets, "markets")
        clearing += [(row, variable) for row, variable in definitions if row.sense != EQUAL]
        self._shared = [(row, variable) for row, variable in definitions if row.sense == EQUAL]
        self._markets = [(_as_excess_supply(row, price), price) for row, price in clearing]
        self._apart = [row for row, _ in constraints(apart, self._model())]
        self._multipliers = [variable for player in listed for variable in player.multipliers.values()]
        _require_one_role_each(listed, [*self._shared, *self._markets])

    def _model(self) -> Any:
        first = next(iter(self.players.values()))
        return first.variables[0].model()

    def _named(self, names: Iterable[Any]) -> list[Player]:
        wanted = [names] if isinstance(names, str) else list(names)
        for name in wanted:
            if name not in self.players:
                raise ModelError(f"there is no player {name!r}. {suggestion(str(name), map(str, self.players))}")
        return [self.players[name] for name in dict.fromkeys(wanted)]

    def _named_or_all(self, names: Iterable[Any] | None) -> list[Player]:
        return list(self.players.values()) if names is None else self._named(names)

    def _conditions(self, name: str, players: Sequence[Player], held: Any = ()) -> tuple[str, list[Pair]]:
        """Add these players' conditions to the model. Gives the name that they got there, and their pairs."""
        model = self._model()
        name = free_name(model, name)
        held_ids = {id(each) for each in entries(held)}
        return name, derive(model, name, players, self._shared, held=held_ids, apart=set(self._apart))

    def _equilibrium(self, name: str, held: Any = ()) -> MCP:
        name, pairs = self._conditions(name, list(self.players.values()), held)
        return GameMCP(*pairs, *self._shared, *self._markets, named=self._multipliers, name=name)

    def nash(self, name: str = "nash") -> MCP:
        """Every player's first-order conditions. `check` tells whether their solution is an equilibrium."""
        return self._equilibrium(name)

    def price_taking(self, *prices: Any, name: str = "competition") -> MCP:
        """The conditions when each player takes these shared variables or expressions as given."""
        if not prices:
            raise ModelError("name the prices that the players take as given")
        return self._equilibrium(name, held=prices)

    def merge(self, *names: Any) -> "Game":
        """The game in which these players act as one, for the sum of their payoffs."""
        merging = self._named(names)
        merged = Player(
            "+".join(str(player.name) for player in merging),
            maximize=sum(player.payoff for player in merging),
            over=[player.variables for player in merging],
            subject_to=[[player.constraints, list(player.multipliers.items())] for player in merging],
        )
        others = (player for player in self.players.values() if player not in merging)
        return Game([merged, *others], self._shared, markets=self._markets, apart=self._apart)

    def cartel(self, name: str = "cartel") -> MCP:
        return self.merge(*self.players).nash(name)

    def _own_problem(self, player: Player, followers: Sequence[Pair], markets: Sequence[Pair], name: str) -> Problem:
        """The player's optimum, where it foresees how the followers and the prices of these markets respond.

        That is an MPEC, or with neither of them an NLP.
        """
        direction = "minimize" if player.minimizes else "maximize"
        aim: dict[str, Any] = {direction: player.objective}
        if not (followers or markets):
            definitions = [row for row, _ in self._shared]
            return NLP(*player.constraints, *definitions, **aim, name=name)
        paired = {(row.symbol, row.index) for row, _ in followers}
        own = [row for row in player.constraints if (row.symbol, row.index) not in paired]
        return GameMPEC(*followers, *self._shared, *markets, *own, named=self._multipliers, **aim, name=name)

    def leader(self, player: Any, name: str = "stackelberg") -> Problem:
        """One player moves first, and the others then play Nash: an MPEC."""
        (first,) = self._named([player])
        followers = [other for other in self.players.values() if other is not first]
        name, pairs = self._conditions(name, followers)
        return self._own_problem(first, pairs, self._markets, name)

    def _replies(self, leaders: Iterable[Any] | None) -> list[Reply]:
        """The problem of each leader, or with None that of each player, who then takes the markets as given."""
        movers = self._named_or_all(leaders)
        followers = [player for player in self.players.values() if player not in movers]
        pairs: list[Pair] = []
        if followers:
            _, pairs = self._conditions("followers", followers)
        markets = [] if leaders is None else self._markets
        responding = [variable for _, variable in (*pairs, *self._shared, *markets)]
        replies = []
        for player in movers:
            problem = self._own_problem(player, pairs, markets, f"reply_{player.name}")
            replies.append(Reply(player, problem, moving=player.variables + responding))
        return replies

    def best_replies(
        self, leaders: Iterable[Any] | None = None, *, rounds: int = 200, settled: float = 1e-9, **options: Any
    ) -> list[Solution]:
        """Let each player in turn do its best, until nothing moves, and give the solves of the last round.

        With `leaders`, only those take turns, and each foresees the Nash reply of the other players.
        The options are those of `em.solve`. Failure leaves the levels as they were.
        """
        if self._markets and leaders is None:
            raise ModelError("best replies cannot move the prices of markets. Solve game.nash(), or name leaders")
        return take_turns(self._replies(leaders), rounds, settled, options)

    def _uncleared(self, tolerance: float) -> list[Deviation]:
        """One fault that names the markets that do not clear, if there are any."""
        if not self._markets:
            return []
        clearing = MCP(*self._markets, name="markets")
        with all_fixed_but(clearing, (price for _, price in self._markets)):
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
                deviation = infeasibility(reply.player, reply.problem)
            if deviation is None:
                own = as_leader.get(reply.player, reply)
                with all_fixed_but(own.problem, own.moving):
                    deviation = best_deviation(own.player, own.problem, starts)
            found.append(deviation)
        return Deviations((*found, *self._uncleared(tolerance)), tolerance)
