"""A compiled problem with the parameters, bounds and levels of one solve, ready for the algorithms."""

import copy
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from equimod.compiler.evaluate import Evaluator
from equimod.errors import ModelError, some
from equimod.instances.compiled import Compiled
from equimod.instances.selection import Selection
from equimod.language.bounds import Levels, levels_and_bounds, numbers
from equimod.language.matching import match
from equimod.notes import Note
from equimod.numerics.arrays import NO_INDICES, Floats, Indices, Mask
from equimod.numerics.derivatives.function import Function
from equimod.numerics.mcp.problem import Mcp
from equimod.numerics.program import Pairs, Program


class Preparation(NamedTuple):
    """What a problem's hooks ask for in one solve."""

    held_at_level: Sequence[int] = ()
    held_at_lower_bound: Sequence[int] = ()
    """The places of variables that are to be fixed for this solve only."""
    notes: Sequence[Note] = ()


class Instance:
    """The numbers of one solve, in arrays by the compiled problem's variables, rows or pairs.

    Pair k consists of variable k and row `compiled.pair_rows[k]`. A variable is held if its bounds
    are equal. Row 0 is the objective.

    One of these is made for every solve, so what only some models need is behind a quick test.
    """

    inputs: Floats
    """The values of the parameters and constants that the tape reads."""
    lower: Floats
    upper: Floats
    """The bounds of each variable."""
    pair_lower: Floats
    pair_upper: Floats
    """The bounds that each pair's row complements. The variable's own may be tighter."""
    written_lower: Floats
    written_upper: Floats
    """The range of each row according to the relation that it was written with."""
    row_lower: Floats
    row_upper: Floats
    """The range in which each row must lie. It is infinite for the objective, and for a pair unless
    holding its variable has made the row an ordinary constraint."""
    integers: Indices
    """The variables that must be whole numbers."""
    given: Floats
    """The levels that the variables had, which may be outside their bounds."""
    start: Floats
    moved: Mask
    """The variables whose levels were outside their bounds."""
    own_bounds_of_held: dict[int, tuple[float, float]]
    """The own bounds of the variables that the hooks hold for this solve only."""
    held_at_level: tuple[int, ...] = ()
    """Those of them that stay where they start, and not at a bound."""
    notes: tuple[Note, ...] = ()
    """What the hooks have to say of their preparation."""
    infinite_rows: Mask | None = None
    """Rows with an infinite constant, such as a capacity of INF. None if all inputs are finite."""
    selection: Selection

    def __init__(self, compiled: Compiled, present: Levels | None = None) -> None:
        """`present` takes the place of the model's own levels and bounds."""
        formulation = compiled.formulation
        evaluate = Evaluator()
        self.compiled = compiled
        self.earlier_answer = compiled.latest_answer
        """An optimum with its multipliers, which may be where the start comes from."""
        self.inputs = compiled.recording.inputs()
        self.own_bounds_of_held = {}

        levels = self._read_variables(present or levels_and_bounds(compiled.variables, evaluate))
        self.given = levels
        if formulation.hooks:
            levels = self._prepared(levels)
        self._read_row_ranges(evaluate)
        self._set_up_pairs(evaluate)
        if not math.isfinite(self.inputs @ self.inputs):
            self._drop_infinite_rows()
        self._set_start(levels)
        self.selection = self._kept_or_new_selection()
        if formulation.type in ("LP", "MIP"):
            self._require_linear()
        if len(self.integers):
            self._require_a_mip()

    def _read_variables(self, present: Levels) -> Floats:
        """Take the bounds and the integers, and return the levels."""
        self.compiled.components.require_current(present.expressions)
        self.lower = present.lower
        self.upper = present.upper
        self.integers = NO_INDICES if self.compiled.formulation.relax else present.integers
        return present.levels

    @property
    def is_linear(self) -> bool:
        """In the variables that can move. A fixed one is a constant, as it is in Pyomo."""
        return self.compiled.recording.tape.is_linear or self.selection.with_objective.tape.is_linear

    def _require_linear(self) -> None:
        if self.is_linear:
            return
        rows = np.append(0, self.selection.rows)[~self.selection.with_objective.tape.linear_rows]
        where = some(map(self.compiled.row_name, rows.tolist())) or "a named expression"
        if self.compiled.formulation.type == "LP":
            raise ModelError(f"an LP must be linear, but there are nonlinear terms in {where}. Use em.NLP.")
        raise ModelError(f"a MIP must be linear, but there are nonlinear terms in {where}. A MINLP is not supported.")

    def _require_a_mip(self) -> None:
        compiled = self.compiled
        stated = compiled.formulation.type
        if stated == "MIP" or (not stated and self.is_linear and not len(compiled.pair_rows)):
            return
        names = some(compiled.variables[k].name for k in self.integers)
        relaxing = "relax=True" if stated else "Pyomo's transformation core.relax_integer_vars"
        kind = f"em.{stated}" if stated else "a model that is nonlinear or has pairs"
        raise ModelError(
            f"integer variables are not supported in {kind}: {names}. Only a linear program, em.MIP, can have them. "
            f"Otherwise fix them, or relax them with {relaxing}."
        )

    def _prepared(self, given: Floats) -> Floats:
        """Hold the variables that the hooks ask for, and return the levels as they leave them."""
        levels = given.copy()
        for hooks in self.compiled.formulation.hooks:
            preparation: Preparation = hooks.prepare(self.compiled, levels, self.lower, self.upper)
            for k in preparation.held_at_lower_bound:
                levels[k] = self.lower[k]
            for k in *preparation.held_at_lower_bound, *preparation.held_at_level:
                self.own_bounds_of_held[k] = self.lower[k], self.upper[k]
                self.lower[k] = self.upper[k] = levels[k]
            self.held_at_level += tuple(preparation.held_at_level)
            self.notes += tuple(preparation.notes)
        return levels

    def _read_row_ranges(self, evaluate: Evaluator) -> None:
        """Only the limits of a ranged row can depend on parameters. The others are the compiled problem's."""
        compiled = self.compiled
        lower, upper = compiled.written_lower, compiled.written_upper
        if compiled.ranged:
            lower, upper = lower.copy(), upper.copy()
            for row in compiled.ranged:
                lower[row], upper[row] = map(evaluate, compiled.formulation.rows[row - 1].limits)
        self.written_lower, self.written_upper = lower, upper
        self.row_lower, self.row_upper = lower.copy(), upper.copy()

    def _set_up_pairs(self, evaluate: Evaluator) -> None:
        """A paired row has no range of its own: the bounds of its variable say which sign it may have."""
        formulation = self.compiled.formulation
        rows = self.compiled.pair_rows
        self.pair_lower = self.lower[: len(rows)].copy()
        self.pair_upper = self.upper[: len(rows)].copy()
        self.row_lower[rows] = -np.inf
        self.row_upper[rows] = np.inf
        if formulation.type:
            self._check_matching_rules()
        if formulation.pair_bounds:
            self._apply_stated_bounds(evaluate)

    def _check_matching_rules(self) -> None:
        """GAMS's rules depend only on which bounds are finite or equal, so each pattern is checked once."""
        compiled = self.compiled
        lower, upper = self.lower, self.upper
        pattern = (lower < upper).tobytes() + np.isfinite(lower).tobytes() + np.isfinite(upper).tobytes()
        if compiled.matched_pattern == pattern:
            return
        partners = np.full(len(compiled.formulation.rows), -1)
        partners[compiled.pair_rows - 1] = np.arange(len(compiled.pair_rows))
        match(compiled.formulation, compiled.variables, partners, lower, upper, compiled.empty[1:])
        compiled.matched_pattern = pattern

    def _apply_stated_bounds(self, evaluate: Evaluator) -> None:
        """Take in the bounds that pyomo.mpec pairs state, which also limit their variables."""
        compiled = self.compiled
        formulation = compiled.formulation
        fixed_by_user = self.lower == self.upper

        stated_rows = np.fromiter(formulation.pair_bounds, np.intp) + 1
        stated = np.searchsorted(compiled.pair_rows, stated_rows)
        below, above = map(list, zip(*formulation.pair_bounds.values()))
        low = numbers(below, -np.inf, evaluate)
        high = numbers(above, np.inf, evaluate)
        self.pair_lower[stated] = low
        self.pair_upper[stated] = high
        self._narrow_bounds(stated, low, high)

        if formulation.extra_bounds:
            guarded, below, above = map(list, zip(*formulation.extra_bounds))
            places = np.array(compiled.places_of(guarded))
            self._narrow_bounds(places, numbers(below, -np.inf, evaluate), numbers(above, np.inf, evaluate))

        valid = self.lower <= self.upper
        if not valid.all():
            name = compiled.variables[int(np.argmin(valid))].name
            raise ModelError(f"{name} is fixed or bounded outside the bounds that its pair states")
        self._constrain_held_pairs(fixed_by_user)

    def _narrow_bounds(self, places: Indices, low: Floats, high: Floats) -> None:
        self.lower[places] = np.maximum(self.lower[places], low)
        self.upper[places] = np.minimum(self.upper[places], high)

    def _constrain_held_pairs(self, fixed_by_user: Mask) -> None:
        """Turn the pair of each held variable into the constraint that is left of it.

        That is F >= 0 at the pair's lower bound, F <= 0 at its upper bound, and F = 0 between them.
        In a square system a fixed variable drops its row instead, as in GAMS. Its pair then gets
        equal bounds, which allow F either sign.
        """
        compiled = self.compiled
        formulation = compiled.formulation
        pairs = len(compiled.pair_rows)
        held = np.flatnonzero((self.lower == self.upper)[:pairs])
        if not len(held):
            return
        unpaired_variables = (self.lower < self.upper)[pairs:]
        is_square = formulation.objective is None and self._is_constraint().sum() == unpaired_variables.sum()
        if is_square:
            dropped = held[fixed_by_user[held]]
            dropped = dropped[[row - 1 not in formulation.kept_when_fixed for row in compiled.pair_rows[dropped]]]
            self.pair_lower[dropped] = self.pair_upper[dropped] = self.lower[dropped]
        rows = compiled.pair_rows[held]
        levels = self.lower[held]
        self.row_lower[rows] = np.where(levels >= self.pair_upper[held], -np.inf, 0.0)
        self.row_upper[rows] = np.where(levels <= self.pair_lower[held], np.inf, 0.0)

    def _is_constraint(self) -> Mask:
        """The rows that have a finite limit and a variable."""
        limited = np.isfinite(self.row_lower) | np.isfinite(self.row_upper)
        return limited & ~self.compiled.empty

    def _drop_infinite_rows(self) -> None:
        """Keep rows with an infinite constant from the methods, where that constant decides the matter."""
        constants = self.whole().constants()
        self.infinite_rows = np.isinf(constants)

        # An inequality such as x <= INF always holds.
        limit_ahead = np.where(constants > 0, self.row_upper, self.row_lower)
        always_slack = self.infinite_rows & (limit_ahead == constants)
        self.row_lower[always_slack] = -np.inf
        self.row_upper[always_slack] = np.inf

        # In a pair, F = +INF holds the variable at its lower bound, and F = -INF at its upper one.
        pair_rows = self.compiled.pair_rows
        bound = np.where(constants[pair_rows] > 0, self.pair_lower, self.pair_upper)
        pushed = np.flatnonzero(self.infinite_rows[pair_rows] & np.isfinite(bound))
        levels = np.clip(bound[pushed], self.lower[pushed], self.upper[pushed])
        self.lower[pushed] = self.upper[pushed] = levels

    def _set_start(self, levels: Floats) -> None:
        """A variable that we added starts at the value of the expression that it stands for."""
        self.start = self.clip(levels)
        self.moved = self.start != levels
        if auxiliaries := self.compiled.formulation.auxiliaries:
            at_start = self.evaluator(self.start)
            places = self.compiled.places_of(variable for variable, _ in auxiliaries)
            self.start[places] = np.nan_to_num([at_start(row.right) for _, row in auxiliaries])
            self.start = np.clip(self.start, self.lower, self.upper)

    def _kept_or_new_selection(self) -> Selection:
        compiled = self.compiled
        pattern = (
            (self.lower < self.upper).tobytes()
            + np.isfinite(self.row_lower).tobytes()
            + np.isfinite(self.row_upper).tobytes()
            + (self.row_lower < self.row_upper).tobytes()
        )
        if compiled.selection is None or compiled.selection_pattern != pattern:
            compiled.selection = self._new_selection()
            compiled.selection_pattern = pattern
        return compiled.selection

    def _new_selection(self) -> Selection:
        compiled = self.compiled
        movable = self.lower < self.upper
        constraints = np.flatnonzero(self._is_constraint())
        all_equal = bool((self.row_lower == self.row_upper)[constraints].all())
        only_equations = compiled.formulation.objective is None and all_equal
        tape = compiled.recording.tape
        return Selection(tape, compiled.pair_rows, movable, constraints, only_equations=only_equations)

    @property
    def type(self) -> str:
        """GAMS's name for this kind of problem. That of a plain Pyomo model follows from its content."""
        compiled = self.compiled
        if len(self.integers):
            return "MIP"
        if compiled.formulation.type:
            return compiled.formulation.type
        if compiled.formulation.objective is None:
            return "MCP"
        if len(compiled.pair_rows):
            return "MPEC"
        return "LP" if self.is_linear else "NLP"

    def clip(self, levels: Floats) -> Floats:
        return np.minimum(np.maximum(levels, self.lower), self.upper)

    def expand(self, free_levels: Floats) -> Floats:
        """The levels of all variables, from a method's point. Any variables that it added are cut off."""
        free = self.selection.free
        x = self.start.copy()
        x[free] = free_levels[: len(free)]
        return x

    def evaluator(self, x: Floats) -> Evaluator:
        """Evaluates the user's own expressions at x."""
        return self.compiled.evaluator(x)

    def whole(self) -> Function:
        """Every row, as a function of every variable."""
        self.compiled.function.load(self.inputs)
        return self.compiled.function

    def whole_program(self) -> Program:
        """Every row and pair, in every variable, for the verdict."""
        pairs = Pairs(self.compiled.pair_rows, self.compiled.pair_variables, self.pair_lower, self.pair_upper)
        return Program(self.whole(), self.lower, self.upper, self.row_lower, self.row_upper, pairs, self.integers)

    def mcp(self) -> Mcp:
        """The square system in the free variables. The bounds of an unpaired one only limit the iterates."""
        selection = self.selection
        free, live = selection.free, selection.live
        function = self._loaded(selection.system)
        lower = np.full(len(free), -np.inf)
        upper = np.full(len(free), np.inf)
        lower[: len(live)] = self.pair_lower[live]
        upper[: len(live)] = self.pair_upper[live]
        slopes, layout = selection.derivatives
        return Mcp(function.values, slopes, layout, lower, upper, self.lower[free], self.upper[free])

    def program(self) -> Program:
        """The objective and the selected rows, in the free variables."""
        selection = self.selection
        rows = np.append(0, selection.rows)
        live = selection.live
        places = np.arange(len(live))
        return Program(
            self._loaded(selection.with_objective),
            self.lower[selection.free],
            self.upper[selection.free],
            self.row_lower[rows],
            self.row_upper[rows],
            Pairs(1 + places, places, self.pair_lower[live], self.pair_upper[live]),
        )

    def _loaded(self, function: Function) -> Function:
        """One of the selection's functions, given this solve's parameters and held levels."""
        function.load(np.concatenate([self.inputs, self.start[self.selection.held]]))
        return function

    def starting_at(self, levels: Floats) -> "Instance":
        other = copy.copy(self)
        other.start = self.clip(levels)
        return other

    def with_another_held(self, *, released: int, held: int) -> "Instance":
        """With one paired variable `held` at its start, and another `released` to any level from 0 up."""

        def changed(bounds: Floats, released_bound: float) -> Floats:
            bounds = bounds.copy()
            bounds[released] = released_bound
            bounds[held] = self.start[held]
            return bounds

        other = copy.copy(self)
        other.lower = changed(self.lower, 0.0)
        other.upper = changed(self.upper, np.inf)
        other.pair_lower = changed(self.pair_lower, 0.0)
        other.pair_upper = changed(self.pair_upper, np.inf)
        other.selection = other._new_selection()
        return other

    def with_rows_ignored(self, rows: Indices) -> "Instance":
        """They stay in its selection, with no limits."""
        other = copy.copy(self)
        other.row_lower, other.row_upper = self.row_lower.copy(), self.row_upper.copy()
        other.row_lower[rows], other.row_upper[rows] = -np.inf, np.inf
        return other

    def has_numbers_beyond(self, size: float) -> bool:
        """Whether any finite bound, parameter or constant is that large."""
        sizes = np.abs(np.concatenate([self.lower, self.upper, self.inputs]))
        return bool(((sizes >= size) & (sizes < np.inf)).any()) or self.compiled.recording.tape.largest_weight >= size

    def without_limits_beyond(self, size: float) -> "Instance | None":
        """Without the bounds and the one-sided rows that are as far from the start as this. None if there are none."""
        is_far_below = np.isfinite(self.lower) & (self.lower <= np.minimum(self.start, 0) - size)
        is_far_above = np.isfinite(self.upper) & (self.upper >= np.maximum(self.start, 0) + size)
        far_rows = NO_INDICES
        if not self.selection.square:
            values = self.whole().values(self.start)
            room = np.minimum(values - self.row_lower, self.row_upper - values)
            far_rows = np.flatnonzero(np.isfinite(room) & (room >= size))
        if not (is_far_below.any() or is_far_above.any() or len(far_rows)):
            return None
        other = self.with_rows_ignored(far_rows)
        other.lower = np.where(is_far_below, -np.inf, self.lower)
        other.upper = np.where(is_far_above, np.inf, self.upper)
        other.pair_lower = np.where(self.pair_lower <= -size, other.lower[: len(self.pair_lower)], self.pair_lower)
        other.pair_upper = np.where(self.pair_upper >= size, other.upper[: len(self.pair_upper)], self.pair_upper)
        return other

    def with_integers_fixed(self, levels: Floats) -> "Instance":
        """The LP that a MIP's marginals come from. The integers stay in its selection, with equal bounds."""
        other = self.starting_at(levels)
        other.integers = NO_INDICES
        other.lower, other.upper = self.lower.copy(), self.upper.copy()
        other.lower[self.integers] = other.upper[self.integers] = other.start[self.integers]
        return other
