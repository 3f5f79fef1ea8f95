"""Bertrand prices under linear demand, through the games layer."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from equimod.errors import DataError
from equimod.numeric.arrays import Floats


def linear_prices(intercepts: ArrayLike, slopes: ArrayLike, costs: ArrayLike, firm_ids: Sequence[Any]) -> Floats:
    """The equilibrium of one market with quantities `intercepts + slopes @ prices`, none of them negative."""
    import pyomo.core as pyo

    from equimod.economics.games import Game
    from equimod.economics.players import Player
    from equimod.language.model import Model
    from equimod.language.relations import ge
    from equimod.solving.diagnosis import Diagnosis, SolveError
    from equimod.solving.solve import solve

    count, owners = len(firm_ids), list(firm_ids)
    a, b, c = (np.asarray(each, dtype=float) for each in (intercepts, slopes, costs))
    if a.shape != (count,) or b.shape != (count, count) or c.shape not in ((), (count,)):
        raise DataError(f"{count} products need {count} intercepts, {count} by {count} slopes and {count} costs")
    if not (np.diag(b) < 0).all():
        raise DataError(f"demand does not slope down for product {int(np.argmin(np.diag(b) < 0))}")
    unit, products = np.broadcast_to(c, count).tolist(), range(count)
    m = Model("linear demand")
    m.price = pyo.Var(products, initialize=dict(enumerate(unit)))
    m.quantity = pyo.Expression(
        products, rule=lambda m, j: float(a[j]) + sum(float(b[j, k]) * m.price[k] for k in products)
    )

    @m.Equation(products)
    def sells(m: Model, j: int) -> Any:
        return ge(m.quantity[j], 0)

    def player(firm: Any) -> Player:
        own = [j for j in products if owners[j] == firm]
        profit = sum((m.price[j] - unit[j]) * m.quantity[j] for j in own)
        return Player(firm, maximize=profit, over=[m.price[j] for j in own], subject_to=[m.sells[j] for j in own])

    game = Game(map(player, dict.fromkeys(owners)))
    solve(game.nash())
    if not (checked := game.check(starts=2)):
        raise SolveError(Diagnosis(str(checked), False, np.inf, (), (), {p.name: p.value for p in m.price.values()}))
    return np.array([price.value for price in m.price.values()])
