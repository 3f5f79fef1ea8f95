"""The rows that an economy's fixed prices and incomes drop, and whether they hold all the same.

With one numeraire, Walras' law says that its row does. That fails if another price or a level is held at a bound, since
some value then goes to nobody. It also fails if the numeraire's good is free: the other prices then rise until its
whole market is lost in their rounding.
"""

import numpy as np

from equimod.errors import some
from equimod.instances.checking import Checked
from equimod.instances.instance import Instance
from equimod.solving.price_level import UNCLEARED

_WORTHLESS = 1e-6
"""A market that is worth less than this share of all incomes no longer sets the price level."""
_INFLATED = 1e3
"""Incomes that have risen this many times in one solve have left the numeraire behind."""


def _fixed(instance: Instance) -> list[int]:
    """The prices and incomes that the user fixed, and the numeraire, but not the prices of unwanted goods."""
    closure = instance.compiled.formulation.closure
    if closure is None:
        return []
    nominal = instance.compiled.places_of([*closure.prices, *closure.incomes])
    held = (k for k in nominal if instance.lower[k] == instance.upper[k])
    return [k for k in held if k == instance.numeraire or k not in instance.own_bounds_of_held]


def _gap(instance: Instance, checked: Checked, k: int) -> float:
    """By how much the row of variable k is off: 0 if that is only rounding, or the surplus of a free good."""
    rows = checked.verdict.rows
    row = instance.compiled.pair_rows[k]
    gap = float(rows.values[row])
    is_rounding = not abs(gap) > max(rows.allowed[row], UNCLEARED * rows.sizes[row])
    is_free = checked.candidate.x[k] == 0 and gap > 0
    return 0.0 if is_rounding or is_free else gap


def _free_numeraires(instance: Instance, checked: Checked) -> list[int]:
    """The fixed prices that were to set the price level, if all are in excess supply and have become worthless."""
    closure = instance.compiled.formulation.closure
    x = checked.candidate.x
    anchors = [k for k in _fixed(instance) if x[k] != 0]
    if closure is None or not all(_gap(instance, checked, k) > 0 for k in anchors):
        return []
    incomes = instance.compiled.places_of(closure.incomes)
    income = np.abs(x[incomes]).sum()
    market_sizes = checked.verdict.rows.sizes[instance.compiled.pair_rows[anchors]]
    worth = np.abs(x[anchors]) @ market_sizes
    has_inflated = income > _INFLATED * np.abs(instance.start[incomes]).sum()
    return anchors if has_inflated and worth < _WORTHLESS * income else []


def _held_at_bounds(instance: Instance, checked: Checked) -> list[str]:
    """The paired variables at a bound other than 0 whose rows are off, which is where value is lost."""
    x = checked.candidate.x
    pairs = len(instance.compiled.pair_rows)
    at_a_bound = ((x == instance.lower) | (x == instance.upper)) & (x != 0)
    places = (k for k in np.flatnonzero(at_a_bound[:pairs]).tolist() if k != instance.numeraire)
    return [instance.compiled.variables[k].name for k in places if _gap(instance, checked, k)]


def _row_is_off(instance: Instance, checked: Checked, k: int) -> str:
    row = instance.compiled.row_name(int(instance.compiled.pair_rows[k]))
    return f"{row} is off by {_gap(instance, checked, k):.6g}"


def objection(instance: Instance, checked: Checked) -> str:
    """Why a point at which the other rows hold is still no equilibrium. Empty if there is no such reason.

    The largest income is the numeraire only by MPSGE's rule, and GAMS lets its row be off, so that gets only a note.
    """
    closure = instance.compiled.formulation.closure
    if closure is None or not checked.verdict.feasible:
        return ""
    variables = instance.compiled.variables
    if free := _free_numeraires(instance, checked):
        return (
            f"The numeraire's good is free: {some(variables[k].name for k in free)} is in excess supply, so the other "
            "prices rise without limit against it. Fix another price instead."
        )
    k = instance.numeraire
    if k is None or closure.numeraire is None or not _gap(instance, checked, k):
        return ""
    held = _held_at_bounds(instance, checked)
    cause = f" Some value goes to nobody where a variable is fixed or at a bound: {some(held)}." if held else ""
    return (
        f"The market of the numeraire {variables[k].name} does not clear: {_row_is_off(instance, checked, k)}.{cause} "
        "State a price floor as a constraint that rations an endowment, and a sector's limit as a good that it needs."
    )


def uncleared(instance: Instance, checked: Checked) -> list[str]:
    """A note on the fixed prices and incomes whose rows do not hold, if there are any."""
    off = [k for k in _fixed(instance) if _gap(instance, checked, k)]
    if not off:
        return []
    rows = some(_row_is_off(instance, checked, k) for k in off)
    return [
        f"a fixed price's market does not clear, or a fixed income is not what is earned: {rows}. Fixing a variable "
        "drops its row. By Walras' law that row still holds if it is the only one, and no other bound binds."
    ]
