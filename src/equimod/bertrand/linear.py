"""Bertrand prices under linear demand, through the games layer."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from equimod.errors import DataError
from equimod.numerics.arrays import Floats


def _require_valid(count: int, intercepts: Floats, slopes: Floats, costs: Floats) -> None:
    if intercepts.shape != (count,) or slopes.shape != (count, count) or costs.shape not in ((), (count,)):
        raise DataError(f"{count} products need {count} intercepts, {count} by {count} slopes and {count} costs")
    slopes_down = np.diag(slopes) < 0
    if not slopes_down.all():
        raise DataError(f"demand does not slope down for product {int(np.argmin(slopes_down))}")


def linear_prices(intercepts: ArrayLike, slopes: ArrayLike, costs: ArrayLike, firm_ids: Sequence[Any]) -> Floats:
    """The equilibrium of one market with quantities `intercepts + slopes @ prices`, none of them negative.

    Each firm is a player of a `Game`. Its Nash point is solved for, and then checked against deviations.
    """
    import pyomo.core as pyo

    from equimod.games.game import Game
    from equimod.games.players import Player
    from equimod.language.model import Model
    from equimod.language.relations import ge
    from equimod.solving.diagnosis.diagnosis import Diagnosis, SolveError
    from equimod.solving.solve import solve

    owners = list(firm_ids)
    products = range(len(owners))
    a, b, c = (np.asarray(each, dtype=float) for each in (intercepts, slopes, costs))
    _require_valid(len(owners), a, b, c)
    unit_cost = np.broadcast_to(c, len(owners)).tolist()

    m = Model("linear demand")
    m.price = pyo.Var(products, initialize=dict(enumerate(unit_cost)))
    m.quantity = pyo.Expression(
        products, rule=lambda m, j: float(a[j]) + sum(float(b[j, k]) * m.price[k] for k in products)
    )

    @m.Equation(products)
    def sells(m: Model, j: int) -> Any:
        return ge(m.quantity[j], 0)

    def player(firm: Any) -> Player:
        own = [j for j in products if owners[j] == firm]
        profit = sum((m.price[j] - unit_cost[j]) * m.quantity[j] for j in own)
        return Player(firm, maximize=profit, over=[m.price[j] for j in own], subject_to=[m.sells[j] for j in own])

    game = Game(map(player, dict.fromkeys(owners)))
    solve(game.nash())
    checked = game.check(starts=2)
    if not checked:
        point = {price.name: price.value for price in m.price.values()}
        raise SolveError(Diagnosis(str(checked), False, np.inf, (), (), point))
    return np.array([price.value for price in m.price.values()])
