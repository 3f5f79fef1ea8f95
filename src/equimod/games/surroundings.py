"""What a game has besides its players: shared quantities, markets, and an equilibrium that the players foresee."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

from equimod.errors import ModelError, some
from equimod.games.constraints import with_equations
from equimod.language.equations import Equation, Negated, Row
from equimod.language.formulation import Formulation, Pair, joined
from equimod.language.keeping import Reads
from equimod.language.matching import sense_of_f
from equimod.language.problems import MCP, Problem
from equimod.language.relations import EQUAL, GREATER, LESS
from equimod.notes import Note


class Context(NamedTuple):
    """The surroundings as they are now, row by row."""

    definitions: list[Pair]
    """The equations in `shared`, each with the variable that it defines."""
    markets: Formulation
    foreseen: Formulation | None


def _split(given: Any) -> tuple[list[Any], list[Problem]]:
    """The pairs and the whole problems in an argument of `Game`. A lone problem needs no list around it."""
    if given is None:
        return [], []
    is_alone = isinstance(given, Problem | Equation | Negated | Row) or hasattr(given, "nash")
    items = [given] if is_alone else list(given)
    pairs = [pair for item in items if not isinstance(item, Problem) for pair in with_equations(item)]
    return pairs, [item for item in items if isinstance(item, Problem)]


def _bound_pattern(pairs: Iterable[Pair]) -> list[tuple[bool, bool, bool]]:
    return [(price.has_lb(), price.has_ub(), price.fixed) for _, price in pairs]


def _checked_pairs(stated: Formulation, argument: str, reads: Reads) -> list[Pair]:
    unpaired = [row.name for row, variable in stated.pairs if variable is None]
    if unpaired:
        raise ModelError(f"{argument}= takes pairs of an equation and the variable that it defines: {some(unpaired)}")
    inequalities = [(row, price) for row, price in stated.pairs if row.sense in (GREATER, LESS)]
    patterns = reads.read(lambda: _bound_pattern(inequalities)) if inequalities else []
    for (row, price), limits in zip(inequalities, patterns):
        if not any(limits):
            raise ModelError(f"{row.name} is an inequality, so its price {price.name} needs a bound, such as 0")
    return stated.pairs


def _as_excess_supply(row: Row, price: Any) -> Row:
    """`use =L= cap` is read as `cap =G= use`, if its price has a lower bound."""
    return -row if sense_of_f(row) == LESS and price.has_lb() else row


def _on_prices_taken(pairs: list[Pair]) -> tuple[Note, ...]:
    if not pairs:
        return ()
    text = (
        f"the players take {some(price.name for _, price in pairs)} as given, since only an equation in shared= "
        f"defines a price, and {some(dict.fromkeys(row.symbol.name for row, _ in pairs))} is not one. If that is "
        "meant, list the pair in markets=. If the players know that they affect the price, list it in foresee=."
    )
    return (Note("price_taken", text),)


class Surroundings:
    """A whole problem in `shared` is foreseen, since that is what it means to know that one affects it."""

    def __init__(self, shared: Any, markets: Any, foresee: Any) -> None:
        shared_pairs, shared_problems = _split(shared)
        market_pairs, self._market_problems = _split(markets)
        foreseen_pairs, foreseen_problems = _split(foresee)
        self._shared = MCP(*shared_pairs, name="shared")
        self._markets = MCP(*market_pairs, name="markets")
        foreseen = [*shared_problems, *foreseen_problems, *foreseen_pairs]
        self._foreseen = MCP(*foreseen, name="foresee") if foreseen else None
        whole_markets = [MCP(*self._market_problems, name="markets")] if self._market_problems else []
        every = self._shared, self._markets, *whole_markets, self._foreseen
        self.problems = tuple(each for each in every if each is not None and (each.items or each.parts))

    def sources(self) -> list[Any]:
        """Bring the rows up to date, and give the objects that stay the same for as long as they do."""
        for problem in self.problems:
            problem.refresh()
        return [each for problem in self.problems for each in problem.fingerprint()]

    def context(self, reads: Reads) -> Context:
        stated_shared, stated_markets = self._shared.formulation(), self._markets.formulation()
        shared = _checked_pairs(stated_shared, "shared", reads)
        not_equations = [(row, price) for row, price in shared if row.sense != EQUAL]
        clearing = [*_checked_pairs(stated_markets, "markets", reads), *not_equations]
        markets = Formulation.of_pairs([(_as_excess_supply(row, price), price) for row, price in clearing])
        cautions = (*stated_shared.cautions, *stated_markets.cautions, *_on_prices_taken(not_equations))
        return Context(
            definitions=[(row, variable) for row, variable in shared if row.sense == EQUAL],
            markets=joined(
                *(each.formulation() for each in self._market_problems),
                replace(markets, cautions=cautions, multipliers=tuple(markets.partners)),
            ),
            foreseen=None if self._foreseen is None else self._foreseen.formulation(),
        )
