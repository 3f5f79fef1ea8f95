"""The hooks of an `Economy`, which knows its prices and incomes: it chooses a numeraire, and tests Walras' law."""

import math
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from equimod.compiler.evaluate import Evaluator
from equimod.errors import ModelError, some
from equimod.general_equilibrium import walras
from equimod.general_equilibrium.written_out import WrittenOut
from equimod.instances.checking import Checked
from equimod.instances.compiled import Compiled
from equimod.instances.hooks import Portfolio
from equimod.instances.instance import Instance, Preparation
from equimod.notes import Note
from equimod.numerics.arrays import Floats
from equimod.numerics.control import Control
from equimod.numerics.mcp.polish import NEAR
from equimod.numerics.sizes import MEDIUM

_INFLATED = 1e3
"""Incomes that have risen this many times in one solve are no longer tied to the numeraire."""
_ATTEMPTS = 3
"""How many candidates are drawn with another numeraire before it is given up."""


def _unwanted_goods(compiled: Compiled, prices: list[int], lower: Floats, upper: Floats) -> list[int]:
    """The prices whose markets hold nothing but endowments, so that they are as low as they can be."""
    unwanted = [k for k in prices if compiled.empty[compiled.pair_rows[k]] and -math.inf < lower[k] < upper[k]]
    evaluate = Evaluator()
    for k in unwanted:
        supply, demand = compiled.sides[compiled.pair_rows[k]]
        if evaluate(supply) < evaluate(demand):
            raise ModelError(f"{compiled.variables[k].name} has a negative endowment, and nothing supplies it")
    return unwanted


def _held_at_bounds(instance: Instance, checked: Checked, gaps: Floats) -> list[str]:
    """The paired variables at a bound other than 0 whose rows are off, which is where value is lost."""
    x = checked.candidate.x
    at_a_bound = ((x == instance.lower) | (x == instance.upper)) & (x != 0)
    places = np.flatnonzero(at_a_bound[: len(gaps)] & (gaps != 0)).tolist()
    return [instance.compiled.variables[k].name for k in places if k not in instance.held_at_level]


def _row_is_off(instance: Instance, gaps: Floats, k: int) -> str:
    return f"{instance.compiled.row_name(int(instance.compiled.pair_rows[k]))} is off by {gaps[k]:.6g}"


@dataclass(frozen=True, eq=False)
class Closure(WrittenOut):
    prices: list[Any]
    incomes: list[Any]
    computed: list[tuple[Any, Any]]
    """Variables that start at the value of an expression: the incomes, and then any that depend on them."""
    numeraire: Any
    """The price that is held if no price or income is fixed. None stands for the largest income."""

    def _compute_levels(self, compiled: Compiled, levels: Floats, lower: Floats, upper: Floats) -> None:
        """Start each income at the value of its expression, and then each report, since those depend on incomes."""
        count = len(self.incomes)
        for group in self.computed[:count], self.computed[count:]:
            evaluate = compiled.evaluator(levels)
            for variable, expression in group:
                k = compiled.place[id(variable)]
                value = evaluate(expression)
                if math.isfinite(value):
                    levels[k] = min(max(value, lower[k]), upper[k])

    def prepare(self, compiled: Compiled, levels: Floats, lower: Floats, upper: Floats) -> Preparation:
        """Work out the incomes, and hold the numeraire and the prices of goods that nobody wants.

        If the user has fixed a price or an income at a level other than 0, that is the numeraire.
        Otherwise it is the price that the economy names, or else the largest income, as in MPSGE.
        """
        np.clip(levels, lower, upper, out=levels)
        prices = compiled.places_of(self.prices)
        incomes = compiled.places_of(self.incomes)
        unwanted = _unwanted_goods(compiled, prices, lower, upper)
        levels[unwanted] = lower[unwanted]

        needs_numeraire = not any(lower[k] == upper[k] != 0 for k in prices + incomes)
        numeraire = None
        if needs_numeraire and self.numeraire is not None:
            numeraire = compiled.place[id(self.numeraire)]
            if levels[numeraire] == 0:
                levels[numeraire] = min(1.0, upper[numeraire])

        self._compute_levels(compiled, levels, lower, upper)

        if needs_numeraire and numeraire is None and incomes:
            numeraire = max(incomes, key=lambda k: levels[k])
        if numeraire is None:
            return Preparation(held_at_lower_bound=unwanted)
        note = Note("numeraire", f"the numeraire is {compiled.variables[numeraire].name}, at {levels[numeraire]:.8g}")
        return Preparation([numeraire], unwanted, [note])

    def _nominal(self, instance: Instance) -> list[int]:
        return instance.compiled.places_of([*self.prices, *self.incomes])

    def _fixed(self, instance: Instance) -> list[int]:
        """The prices and incomes that the user fixed, and the numeraire, but not the prices of unwanted goods."""
        held = (k for k in self._nominal(instance) if instance.lower[k] == instance.upper[k])
        return [k for k in held if k in instance.held_at_level or k not in instance.own_bounds_of_held]

    def objection(self, instance: Instance, checked: Checked) -> Note | None:
        """That the numeraire's good is free, or that the market of a numeraire which we chose does not clear.

        The largest income is the numeraire only by MPSGE's rule, and GAMS lets its row be off. So that gets a note.
        """
        variables = instance.compiled.variables
        x = checked.candidate.x
        incomes = instance.compiled.places_of(self.incomes)
        if np.abs(x[incomes]).sum() > _INFLATED * np.abs(instance.start[incomes]).sum():
            numeraires = [k for k in self._fixed(instance) if x[k] != 0]
            if walras.is_free(instance, checked, numeraires, money=incomes):
                return Note(
                    "free_numeraire",
                    f"The numeraire's good is free: {some(variables[k].name for k in numeraires)} is in excess supply, "
                    "so the other prices rise without limit against it. Fix another price instead.",
                )
        k = instance.compiled.place.get(id(self.numeraire))
        if k is None or k not in instance.held_at_level:
            return None
        gaps = walras.market_gaps(instance, checked)
        if not gaps[k]:
            return None
        held = _held_at_bounds(instance, checked, gaps)
        cause = f" Some value goes to nobody where a variable is fixed or at a bound: {some(held)}." if held else ""
        return Note(
            "walras_law",
            f"The market of the numeraire {variables[k].name} does not clear: {_row_is_off(instance, gaps, k)}.{cause} "
            "State a price floor as a constraint that rations an endowment, and a sector's limit as a good that it "
            "needs.",
        )

    def better_start(self, instance: Instance, portfolio: Portfolio, control: Control) -> Floats | None:
        """For a large economy, its solution with the largest income as the numeraire, scaled to the user's.

        The numeraire's own market is left out, and clears only at the solution. If that market is small, all of the
        others' imbalance falls on it on the way there, and Newton's method fails. The largest income can absorb it.
        A constraint may be in money, so the scaled point is only a start.
        """
        start = instance.start
        nominal = self._nominal(instance)
        fixed = [k for k in nominal if instance.lower[k] == instance.upper[k] != 0]
        if len(start) <= MEDIUM or len(fixed) != 1 or not self.incomes:
            return None
        (numeraire,) = fixed
        largest_income = max(instance.compiled.places_of(self.incomes), key=lambda k: start[k])
        if largest_income == numeraire:
            return None
        other = instance.with_another_held(released=numeraire, held=largest_income)
        for found in islice(portfolio(other), _ATTEMPTS):
            if found.error <= NEAR and found.x[numeraire] > 0:
                x = found.x.copy()
                x[nominal] *= start[numeraire] / x[numeraire]
                return x
        return None

    def notes(self, instance: Instance, checked: Checked, control: Control) -> list[Note]:
        """On the fixed prices and incomes whose rows do not hold."""
        gaps = walras.market_gaps(instance, checked)
        rows = some(_row_is_off(instance, gaps, k) for k in self._fixed(instance) if gaps[k])
        if not rows:
            return super().notes(instance, checked, control)
        text = (
            f"a fixed price's market does not clear, or a fixed income is not what is earned: {rows}. Fixing a "
            "variable drops its row. By Walras' law that row still holds if it is the only one, and no other bound "
            "binds."
        )
        return [Note("walras_law", text)]

    def findings(self, instance: Instance, control: Control | None) -> list[Note]:
        """None, since an economy is never without a numeraire."""
        return []
