"""Whether an MCP's rows scale with its prices, as those of a general equilibrium model do.

If they do and no price is fixed, the price level is arbitrary. If one is fixed, it is the numeraire, and Walras' law
says that its market clears although its row is dropped. Each guess at which variables are prices is tested by
scaling them at a point that is no solution, where only homogeneous rows keep in proportion.

A `degrees` array has, for each of the compiled problem's variables, the power of the price level that it moves with:
1 for prices and incomes, and 0 for quantities.
"""

from typing import NamedTuple

import numpy as np

from equimod.instances.checking import Checked
from equimod.instances.instance import Instance
from equimod.numerics.arrays import Floats, Indices, largest
from equimod.numerics.linear_algebra.matrices import Solve
from equimod.numerics.mcp.problem import natural_units
from equimod.numerics.mcp.singularity import homogeneous_variables
from equimod.numerics.verdict.rows import ROUNDING, row_sizes, terms_in

_SHIFT = 1e-9
"""Added to the diagonal of a Jacobian in natural units, so that solving with it brings out its null direction."""
_AMPLIFIED = 1e-3
"""A regular Jacobian shrinks a vector to far less than this in that solve."""
_WHOLE = 1e-3
"""A degree this near to a whole number is one."""
_INVERSE_ITERATIONS = 2
"""The solves with that Jacobian, each of which brings a vector nearer to the null direction."""
_RISE = 1e3
"""The factor by which the price level is lowered and raised, to test for homogeneity."""
_JITTER = 0.9, 1.1
"""The range of the factors that move a point off a solution, at which every row would stay at zero."""
_IN_PROPORTION = 1e-4
"""How nearly a row's two factors, for that fall and that rise, must undo each other."""
_LEAST_PRICE_SHARE = 1e-2
"""The share of some row that the prices must have."""
_NUDGE = 1e-7
"""The share by which a supposed numeraire is raised, for a finite difference."""
_MOST_NUMERAIRES = 10
"""How many fixed variables are tested for being the numeraire."""


def _is_homogeneous(instance: Instance, x: Floats, degrees: Floats) -> bool:
    """Whether each row changes by the same factor each time that the price level rises by the same factor."""
    is_price = degrees == 1
    if np.count_nonzero(is_price) < 2:
        return False
    function = instance.whole()
    movable = (instance.lower < instance.upper) | (degrees != 0)
    jitter = np.random.default_rng(0).uniform(*_JITTER, len(x))
    point = x * np.where(movable, jitter, 1.0)
    low, here, high = (function.values(point * level**degrees) for level in (1 / _RISE, 1.0, _RISE))

    sizes = row_sizes(function, point, here)
    price_terms = terms_in(function, point, point * is_price)
    if not (price_terms > _LEAST_PRICE_SHARE * sizes).any():
        return False  # levels that are next to nothing leave every row as it is
    vanishing = np.abs(here) <= ROUNDING * sizes
    in_proportion = np.abs(low / here * high / here - 1) <= _IN_PROPORTION
    return bool((np.isinf(here) | vanishing | in_proportion).all())


class _Linearised(NamedTuple):
    """The MCP near a solution, in natural units. A variable that rests on a bound stays there."""

    solve: Solve
    """From a change in the weighted rows to the change in the free variables that gives it."""
    sizes: Floats
    """The unit of each free variable."""
    row_weights: Floats
    """One over the unit of each row, or 0 if its variable rests on a bound."""


def _linearised(instance: Instance, checked: Checked, shift: float) -> _Linearised:
    selection = instance.selection
    mcp = instance.mcp()
    x = checked.candidate.x[selection.free]
    f = checked.values[selection.rows]
    jacobian = mcp.jacobian(x)
    least_size = largest(x) * _SHIFT**2 or 1.0
    sizes, row_units = natural_units(x, f, jacobian, least=least_size)

    on_a_bound = (x <= mcp.lower) | (x >= mcp.upper)
    slack = np.abs(f) > checked.verdict.rows.allowed[selection.rows]
    resting = on_a_bound & (slack | (x == 0))
    diagonal = (resting + shift) / sizes
    row_weights = ~resting / row_units
    return _Linearised(jacobian.factor(diagonal, row_weights), sizes, row_weights)


def _degrees(instance: Instance, x: Floats, changes: Floats) -> Floats:
    """From the derivative of each free variable by the logarithm of the price level."""
    free = instance.selection.free
    degrees = np.zeros(len(x))
    degrees[free] = np.where(x[free] == 0, 0.0, changes / x[free])
    whole = np.round(degrees)
    return np.where(np.abs(degrees - whole) <= _WHOLE, whole, degrees)


def _null_direction(system: _Linearised, guess: Floats) -> Floats | None:
    """A change of the variables that leaves the rows as they are, by inverse iteration. None if there is none."""
    direction = guess
    for _ in range(_INVERSE_ITERATIONS):
        solved = system.solve(_SHIFT * direction / system.sizes)
        if solved is None or not largest(solved / system.sizes) > _AMPLIFIED:
            return None
        direction = solved
    return direction


def arbitrary_prices(instance: Instance, checked: Checked) -> Floats | None:
    """The degrees, if a solution stays one at any price level.

    The Jacobian is then singular. Along its null direction all prices grow at one rate, which is taken
    to be the median rate of the variables that move at all.
    """
    if checked.candidate.isolated or instance.selection.system.tape.is_linear:
        return None  # an income is a price times a quantity, so an economy's rows are not linear
    x = checked.candidate.x
    levels = x[instance.selection.free]
    direction = _null_direction(_linearised(instance, checked, _SHIFT), levels)
    if direction is None:
        return None
    rates = direction[levels != 0] / levels[levels != 0]
    moving = rates[np.abs(rates) > _WHOLE * largest(rates)]
    if not len(moving):
        return None
    rate_of_prices = np.sort(moving)[len(moving) // 2]
    degrees = _degrees(instance, x, direction / rate_of_prices)
    return degrees if _is_homogeneous(instance, x, degrees) else None


def at_the_starts_price_level(instance: Instance, x: Floats, degrees: Floats) -> Floats:
    """The same equilibrium, with the first price that has a start back at that level, or else at 1."""
    prices = np.flatnonzero(degrees == 1)
    started = prices[instance.start[prices] * x[prices] > 0]
    factor = instance.start[started[0]] / x[started[0]] if len(started) else 1 / abs(x[prices[0]])
    scaled: Floats = np.clip(x * factor**degrees, instance.lower, instance.upper)
    return scaled


def scalable_prices(instance: Instance) -> Indices | None:
    """The variables that all rows scale with, from a start that need be no solution."""
    x = instance.start
    free = instance.selection.free
    prices = free[homogeneous_variables(instance.mcp(), x[free])]
    degrees = np.zeros(len(x))
    degrees[prices] = 1.0
    levels = np.where((x == 0) & (instance.lower < instance.upper), 1.0, x)  # a level of 0 cannot be scaled
    return np.flatnonzero(degrees) if _is_homogeneous(instance, levels, degrees) else None


def numeraire_among(instance: Instance, checked: Checked, suspects: Indices) -> int | None:
    """The one of these fixed variables that all prices move with, if there is one.

    Each suspect is raised a little, and the linearised system says how the free variables would follow.
    """
    if not len(suspects):
        return None
    # A numeraire is one entry of its symbol, while exogenous quantities are fixed by the symbol.
    # So suspects go first whose symbol has the fewest of them.
    symbols = instance.compiled.symbol_numbers[suspects]
    in_the_same_symbol = np.bincount(symbols)[symbols]
    suspects = suspects[np.argsort(in_the_same_symbol, kind="stable")]

    x = checked.candidate.x
    system = _linearised(instance, checked, shift=0.0)
    function = instance.whole()
    before = function.values(x)
    for k in suspects[:_MOST_NUMERAIRES].tolist():
        nudged = x.copy()
        nudged[k] *= 1 + _NUDGE
        response = np.nan_to_num(function.values(nudged) - before)[instance.selection.rows] / _NUDGE
        changes = system.solve(-system.row_weights * response)
        if changes is None:
            continue
        degrees = _degrees(instance, x, changes)
        degrees[k] = 1.0
        others_that_follow = np.count_nonzero(degrees == 1) - 1
        if others_that_follow > 1 and _is_homogeneous(instance, x, degrees):
            return int(k)
    return None
