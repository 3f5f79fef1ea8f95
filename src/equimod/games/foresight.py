"""The first-order conditions of a player who foresees an equilibrium, F(x, y) complementary to lower <= y <= upper.

The player treats y as its own, and has a multiplier mu on each row F. Write G for the slope of its Lagrangian in y.
Where y is between its bounds, F = 0 is a constraint, and G must be 0. Where y is at a bound and F is not 0, y cannot
move and the row constrains nothing, so mu must be 0. One smooth row says both:

    d(y) G - d'(y) F mu = 0

Here d is the distance from y to its bound, or with two bounds the product of both distances over their gap. The row
comes from d(y) F = 0, which holds in every equilibrium.

On a kink, where y is at its bound and F is 0 too, the row holds for any mu. So these conditions are only necessary
(weak stationarity), and each player's own problem is solved as well before a point is accepted.

Scheel and Scholtes, Mathematics of Operations Research 25, 2000.
"""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any, NamedTuple

from equimod.compiler.nodes import variables_in
from equimod.errors import ModelError, some
from equimod.games.kkt import f_of
from equimod.instances.compiled import Compiled
from equimod.instances.hooks import Hooks
from equimod.instances.instance import Preparation
from equimod.language.equations import Row
from equimod.language.formulation import Formulation
from equimod.language.keeping import Reads
from equimod.language.relations import FREE
from equimod.numerics.arrays import Floats


class Foreseen(NamedTuple):
    """A row of the equilibrium, with its variable and the bounds of their pair."""

    row: Row
    variable: Any
    lower: float | None
    upper: float | None

    def condition(self, slope: Any, multiplier: Any) -> Any:
        """The row above. `slope` is G."""
        y, lower, upper = self.variable, self.lower, self.upper
        weighted = f_of(self.row) * multiplier
        if lower is None:
            return slope if upper is None else (upper - y) * slope + weighted
        if upper is None:
            return (y - lower) * slope - weighted
        if lower == upper:
            return multiplier
        return ((y - lower) * (upper - y) * slope - (lower + upper - 2 * y) * weighted) / (upper - lower)


def _unpaired_variables(stated: Formulation, decided: Collection[int], reads: Reads) -> list[Any]:
    seen = {*decided, *map(id, stated.partners)}
    others = [variable for row in stated.rows for side in row.sides for variable in variables_in(side, seen)]
    fixed = reads.read(lambda: [each.fixed or (each.lb is not None and each.lb == each.ub) for each in others])
    return [variable for variable, is_fixed in zip(others, fixed) if not is_fixed]


def foreseen_rows(stated: Formulation, decided: Collection[int], reads: Reads) -> list[Foreseen]:
    """`decided` has the `id` of each variable that is chosen by a player, or paired elsewhere in the game."""
    places = [k for k, variable in enumerate(stated.partners) if variable is not None]
    own_bounds = reads.read(lambda: [stated.partners[k].bounds for k in places])
    paired = [
        Foreseen(stated.rows[k], stated.partners[k], *stated.pair_bounds.get(k, bounds))
        for k, bounds in zip(places, own_bounds)
    ]
    rows = [row for row, variable in stated.pairs if variable is None and row.sense != FREE]
    variables = _unpaired_variables(stated, decided, reads)
    if len(rows) != len(variables):
        raise ModelError(
            f"what the players foresee is not square. Unpaired rows, {len(rows)}: "
            f"{some(row.name for row in rows) or 'none'}. Variables that are neither paired, fixed nor chosen by a "
            f"player, {len(variables)}: {some(each.name for each in variables) or 'none'}. "
            "One that the players take as given goes in markets=, with its row."
        )
    return paired + [Foreseen(row, variable, None, None) for row, variable in zip(rows, variables)]


@dataclass(frozen=True, eq=False)
class DroppedRows(Hooks):
    """Fixing a foreseen variable drops its row, so the multipliers on that row are held at 0.

    It must come after the hooks of the foreseen problem, which may hold a numeraire.
    """

    variables: list[Any]
    multipliers: list[Any]

    def prepare(self, compiled: Compiled, levels: Floats, lower: Floats, upper: Floats) -> Preparation:
        places = zip(compiled.places_of(self.variables), compiled.places_of(self.multipliers))
        dropped = [multiplier for variable, multiplier in places if lower[variable] == upper[variable]]
        levels[dropped] = 0.0
        return Preparation(held_at_level=dropped)
