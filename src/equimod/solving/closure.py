"""What is settled of an economy just before it is solved: its incomes, its numeraire, and goods that nobody wants."""

import math
from typing import NamedTuple

from equimod.compiler.evaluate import Evaluator
from equimod.errors import ModelError
from equimod.instances.compiled import Compiled
from equimod.language.formulation import Closure
from equimod.numerics.arrays import Floats


class Settled(NamedTuple):
    held: list[int]
    """The variables to hold at their levels in this solve."""
    numeraire: int | None
    """The one of them that sets the price level. None if the user fixed one."""


def _work_out_levels(compiled: Compiled, closure: Closure, levels: Floats, lower: Floats, upper: Floats) -> None:
    """Start each income and each report at the value of its expression.

    The incomes go first, since the reports depend on them.
    """
    incomes = closure.computed[: len(closure.incomes)]
    reports = closure.computed[len(closure.incomes) :]
    for group in incomes, reports:
        evaluate = compiled.evaluator(levels)
        for variable, expression in group:
            k = compiled.place[id(variable)]
            value = evaluate(expression)
            if math.isfinite(value):
                levels[k] = min(max(value, lower[k]), upper[k])


def _unwanted_goods(compiled: Compiled, prices: list[int], lower: Floats, upper: Floats) -> list[int]:
    """The prices whose markets hold nothing but endowments, so that they are as low as they can be."""
    unwanted = [k for k in prices if compiled.empty[compiled.pair_rows[k]] and -math.inf < lower[k] < upper[k]]
    evaluate = Evaluator()
    for k in unwanted:
        supply, demand = compiled.sides[compiled.pair_rows[k]]
        if evaluate(supply) < evaluate(demand):
            raise ModelError(f"{compiled.variables[k].name} has a negative endowment, and nothing supplies it")
    return unwanted


def settle(compiled: Compiled, closure: Closure, levels: Floats, lower: Floats, upper: Floats) -> Settled:
    """Choose what to hold in this solve, and change the `levels` in place to suit.

    If the user has fixed a price or an income at a level other than 0, that is the numeraire.
    Otherwise it is the price that the economy names, or else the largest income, as in MPSGE.
    """
    prices = compiled.places_of(closure.prices)
    incomes = compiled.places_of(closure.incomes)
    held = _unwanted_goods(compiled, prices, lower, upper)
    levels[held] = lower[held]

    needs_numeraire = not any(lower[k] == upper[k] != 0 for k in prices + incomes)
    numeraire = None
    if needs_numeraire and closure.numeraire is not None:
        numeraire = compiled.place[id(closure.numeraire)]
        if levels[numeraire] == 0:
            levels[numeraire] = min(1.0, upper[numeraire])

    _work_out_levels(compiled, closure, levels, lower, upper)

    if needs_numeraire and numeraire is None and incomes:
        numeraire = max(incomes, key=lambda k: levels[k])
    if numeraire is not None:
        held.append(numeraire)
    return Settled(held, numeraire)
