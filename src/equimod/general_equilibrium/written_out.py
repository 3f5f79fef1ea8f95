"""The hooks for a general equilibrium that is written out row by row, so that nobody has said what its prices are.

They are inferred from the rows, by `homogeneity.py`. A system that has no prices gets no note.
"""

import numpy as np

from equimod.errors import some
from equimod.general_equilibrium import homogeneity, walras
from equimod.instances.checking import Checked
from equimod.instances.hooks import Hooks
from equimod.instances.instance import Instance
from equimod.notes import Note
from equimod.numerics.arrays import Floats, Indices, largest
from equimod.numerics.control import Control
from equimod.numerics.mcp.square import quick_solution
from equimod.numerics.verdict.rows import ROUNDING


def _fixed_and_off(instance: Instance, checked: Checked) -> Indices:
    """The pairs whose variable is fixed at a level other than 0, and whose dropped row does not hold."""
    fixed = instance.pair_lower == instance.pair_upper
    nonzero = checked.candidate.x[: len(fixed)] != 0
    return np.flatnonzero(fixed & nonzero & (walras.market_gaps(instance, checked) != 0))


def _on_arbitrary_prices(instance: Instance, checked: Checked, degrees: Floats) -> Note:
    """Nothing sets the price level: no price is fixed, or the one that is fixed no longer counts."""
    variables = instance.compiled.variables
    prices = np.flatnonzero(degrees == 1)
    for k in _fixed_and_off(instance, checked).tolist():
        if walras.is_free(instance, checked, [k], money=prices):
            return Note(
                "free_numeraire",
                f"the numeraire's good is free: {variables[k].name} is in excess supply, and the other prices "
                "have risen until it no longer counts. Only their ratios mean anything. Fix another price instead.",
            )
    return Note(
        "no_numeraire",
        f"there is no numeraire, so the price level is arbitrary: {some(variables[k].name for k in prices)} can all "
        "be multiplied by any number. Only their ratios mean anything. Fix one of them.",
    )


def _on_walras_law(instance: Instance, checked: Checked, numeraire: int) -> Note:
    compiled = instance.compiled
    row = int(compiled.pair_rows[numeraire])
    return Note(
        "walras_law",
        f"Walras' law fails: {compiled.variables[numeraire].name} is the numeraire, and its market "
        f"{compiled.row_name(row)} is off by {checked.values[row]:.6g}. Some income is not spent, or some spending "
        "has no income, as when a tax's revenue goes to nobody, or the data do not balance.",
    )


def _solves_with_one_fixed(instance: Instance, variable: int, level: float, control: Control) -> bool:
    if variable not in instance.selection.live:
        return False
    program = instance.program()
    free = instance.selection.free
    lower = np.where(free == variable, level, program.lower)
    upper = np.where(free == variable, level, program.upper)
    return quick_solution(program.with_bounds(lower, upper), instance.start[free], control) is not None


class WrittenOut(Hooks):
    def equivalent_point(self, instance: Instance, checked: Checked) -> Floats | None:
        """Without a numeraire, the same equilibrium at the price level of the start.

        A method can end at any price level, even one so low that every price is listed as zero.
        """
        candidate = checked.candidate
        if not instance.selection.square or np.array_equal(candidate.x, instance.start):
            return None
        degrees = homogeneity.arbitrary_prices(instance, checked)
        return None if degrees is None else homogeneity.at_the_starts_price_level(instance, candidate.x, degrees)

    def notes(self, instance: Instance, checked: Checked, control: Control) -> list[Note]:
        """That nothing sets the price level, or else that the numeraire's market does not clear."""
        if not instance.selection.square:
            return []
        degrees = homogeneity.arbitrary_prices(instance, checked)
        x = checked.candidate.x
        # True prices have been scaled up to their start by now. What is still at zero is rounding.
        if degrees is not None and largest(x[degrees == 1]) > ROUNDING * largest(x):
            return [_on_arbitrary_prices(instance, checked, degrees)]
        numeraire = homogeneity.numeraire_among(instance, checked, _fixed_and_off(instance, checked))
        return [] if numeraire is None else [_on_walras_law(instance, checked, numeraire)]

    def findings(self, instance: Instance, control: Control | None) -> list[Note]:
        """That a numeraire is missing and, if there is time, whether fixing one price is enough."""
        prices = homogeneity.scalable_prices(instance)
        if prices is None:
            return []
        names = [instance.compiled.variables[k].name for k in prices]
        level = instance.start[prices[0]] or 1.0
        if control is None:
            advice = "Fix one of them."
        elif _solves_with_one_fixed(instance, prices[0], level, control):
            advice = f"With {names[0]} fixed at {level:g}, the problem solves."
        else:
            advice = f"That is not all, since fixing {names[0]} led to no solution either."
        found = f"{some(names)} can all be scaled together without changing which rows hold."
        return [Note("no_numeraire", f"A numeraire is likely missing: {found} {advice}")]
