"""Solve a large economy with its largest income as the numeraire, and then scale the prices to the user's.

The numeraire's own market is left out, and clears only at the solution. If that market is small, all of the others'
imbalance falls on it on the way there, and Newton's method loses its way. The largest income can take that up.
"""

from collections.abc import Iterator
from itertools import islice

from equimod.instances.checking import Candidate
from equimod.instances.instance import Instance
from equimod.numerics.control import Control
from equimod.numerics.mcp.polish import NEAR
from equimod.numerics.optimisers.optimiser import Optimiser
from equimod.numerics.sizes import MEDIUM
from equimod.solving.portfolios import mcp

_ATTEMPTS = 3
"""How many candidates are drawn with the other numeraire before it is given up."""


def _by_the_largest_income(instance: Instance, optimiser: Optimiser, control: Control) -> Iterator[Candidate]:
    """At most one candidate, and none unless the only numeraire is another variable than that income."""
    closure = instance.compiled.formulation.closure
    assert closure is not None
    start = instance.start
    incomes = instance.compiled.places_of(closure.incomes)
    nominal = instance.compiled.places_of(closure.prices) + incomes
    fixed = [k for k in nominal if instance.lower[k] == instance.upper[k] != 0]
    if len(fixed) != 1 or not incomes:
        return
    numeraire = fixed[0]
    largest_income = max(incomes, key=lambda k: start[k])
    if largest_income == numeraire:
        return

    other = instance.with_numeraire_moved(released=numeraire, held=largest_income)
    for found in islice(mcp.candidates(other, "auto", optimiser, control), _ATTEMPTS):
        if found.error <= NEAR and found.x[numeraire] > 0:
            x = found.x.copy()
            x[nominal] *= start[numeraire] / x[numeraire]
            # A constraint may be in money, so the scaled point is only a start.
            yield next(mcp.candidates(instance.starting_at(x), "auto", optimiser, control))
            return


def candidates(instance: Instance, method: str, optimiser: Optimiser, control: Control) -> Iterator[Candidate]:
    """Those of any MCP. The other numeraire comes after the first, which is enough if the start is near."""
    usual = mcp.candidates(instance, method, optimiser, control)
    if method == "auto" and len(instance.start) > MEDIUM:
        yield from islice(usual, 1)
        yield from _by_the_largest_income(instance, optimiser, control)
    yield from usual
