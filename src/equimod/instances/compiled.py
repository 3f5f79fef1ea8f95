"""The compiled form of a problem, kept with it for as long as its structure stays the same."""

import contextlib
import gc
from collections.abc import Iterable, Iterator
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
from pyomo.core import Var
from pyomo.core.base.block import BlockData
from pyomo.core.base.component_namer import index_repr

from equimod.compiler.evaluate import Evaluator
from equimod.compiler.record import record
from equimod.compiler.repeated import Repeated
from equimod.errors import ModelError
from equimod.instances.components import Components
from equimod.instances.selection import Selection
from equimod.language.equations import labels
from equimod.language.formulation import Formulation
from equimod.language.keeping import Kept, Reads
from equimod.language.matching import paired_variables, sense_of_f
from equimod.language.plain import Parts, active_parts
from equimod.language.problems import Problem
from equimod.language.relations import EQUAL, GREATER, LESS, RANGE, Relation
from equimod.numerics.arrays import Floats, Indices, Mask, join
from equimod.numerics.derivatives.function import Function
from equimod.numerics.optimisers.optimiser import Answer

_ATTRIBUTE = "_equimod_compiled"


@contextlib.contextmanager
def collector_paused() -> Iterator[None]:
    """Walking a large model makes no cycles, but would set off many collections over all of its objects."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


class Entries(NamedTuple):
    """The entries of one variable or equation that a problem uses."""

    symbol: Any
    indices: list[Any]
    places: Indices
    """Of each entry, among the compiled problem's variables or rows."""


class Compiled:
    """A problem's tape, and all else that stays the same when its parameters, bounds and levels change.

    Arrays by row have the objective in place 0, and then the formulation's rows. The paired variables
    come first among the `variables`, in the order of their rows.
    """

    holds_fixed = False
    """GAMS's `holdfixed`: whether a listing counts a fixed variable's terms among the constants of a row."""

    # What one solve leaves for the next.
    selection: Selection | None = None
    selection_pattern = b""
    """The pattern of fixings and row limits that the `selection` was made for."""
    matched_pattern = b""
    """The pattern of bounds that last passed GAMS's matching rules."""
    latest_answer: Answer | None = None
    guided: "Compiled | None" = None
    """The same problem with its conditions as constraints, once that is needed."""

    def __init__(self, formulation: Formulation, model: Any, name: str) -> None:
        self.formulation = formulation
        self.model = model
        self.name = name
        self.for_hooks: dict[Any, Any] = {}
        """What a hook has prepared for this problem, by the hook."""

        paired = paired_variables(formulation)
        self.sides = formulation.all_sides()
        self.recording = record(self.sides, paired, self.row_name)
        self.variables = self.recording.variables
        self.components = Components(formulation, self.recording, model, name)
        self.identities = list(map(id, self.variables))
        self.side_values = Repeated(self._expressions(), self.variables)
        """The user's own expressions, for the check."""
        self.function = Function(self.recording.tape)

        self.pair_rows: Indices = 1 + np.flatnonzero([v is not None for v in formulation.partners])
        """The row of each pair. Its variable is in the same place among `variables`."""
        self.pair_variables: Indices = np.arange(len(self.pair_rows))

        senses = np.array(["", *map(sense_of_f, formulation.rows)])
        self.written_lower = np.where((senses == EQUAL) | (senses == GREATER), 0.0, -np.inf)
        self.written_upper = np.where((senses == EQUAL) | (senses == LESS), 0.0, np.inf)
        self.ranged: list[int] = np.flatnonzero(senses == RANGE).tolist()
        """The rows that lie between two limits, which each solve evaluates anew."""

    def _expressions(self) -> list[Any]:
        """The two sides of each row, one after the other."""
        return [side for both in self.sides for side in both]

    def row_name(self, row: int) -> str:
        return self.formulation.rows[row - 1].name if row else "the objective"

    def places_of(self, variables: Iterable[Any]) -> list[int]:
        place = self.place
        return [place[id(variable)] for variable in variables]

    def evaluator(self, x: Floats) -> Evaluator:
        """Evaluates the user's own expressions with the variables at x."""
        return Evaluator(dict(zip(self.identities, x.tolist())))

    @cached_property
    def place(self) -> dict[int, int]:
        """The place of each variable, by its `id`."""
        return {identity: k for k, identity in enumerate(self.identities)}

    @cached_property
    def multiplier_places(self) -> Indices:
        return np.array(self.places_of(self.formulation.multipliers), dtype=np.intp)

    @cached_property
    def empty(self) -> Mask:
        """The rows in which there is no variable."""
        tape = self.recording.tape
        empty = np.ones(tape.rows + tape.intermediates, dtype=bool)
        for terms in tape.terms:
            varying = (terms.slots < tape.first_input).any(axis=1)
            empty[terms.targets[varying]] = False
        return empty[: tape.rows]

    @cached_property
    def nonzeros(self) -> int:
        """How many pairs of a row and a variable in it there are. An intermediate counts as a row."""
        width = len(self.variables)
        cells = []  # each as row * width + variable
        for terms in self.recording.tape.terms:
            is_variable = terms.slots < width
            cells.append((terms.targets[:, None] * width + terms.slots)[is_variable])
        outside_the_objective = np.unique(join(cells)) >= width
        return int(outside_the_objective.sum())

    @cached_property
    def declared(self) -> list[Entries]:
        """The user's variables in the order of declaration. Any from outside the model come last."""
        hidden = self.formulation.hidden
        symbols = [symbol for symbol in self.components.of_variables if id(symbol) not in hidden]
        in_the_model = [] if self.model is None else self.model.component_objects(Var)
        order = {id(symbol): k for k, symbol in enumerate(in_the_model)}
        symbols.sort(key=lambda symbol: order.get(id(symbol), len(order)))
        return [self._entries_of(symbol) for symbol in symbols]

    @cached_property
    def declared_places(self) -> Indices:
        return join([entries.places for entries in self.declared])

    def _entries_of(self, symbol: Any) -> Entries:
        indices, places = [], []
        for index, variable in symbol.items():
            if (place := self.place.get(id(variable))) is not None:
                indices.append(index)
                places.append(place)
        return Entries(symbol, indices, np.array(places, np.intp))

    @cached_property
    def variable_names(self) -> list[str]:
        """As Pyomo writes them. Asking each variable would take seconds in a large model."""

        @lru_cache(maxsize=None, typed=True)
        def label_text(label: Any) -> str:
            return str(index_repr(label)[1:-1])  # without the brackets

        names = [""] * len(self.variables)
        for symbol, indices, places in self.declared:
            stem = symbol.name
            for index, k in zip(indices, places.tolist()):
                names[k] = stem if index is None else f"{stem}[{','.join(map(label_text, labels(index)))}]"
        return [name or variable.name for name, variable in zip(names, self.variables)]

    @cached_property
    def symbol_numbers(self) -> Indices:
        """For each variable, the place of its symbol among those `declared`. Those that we added come after them."""
        numbers = np.full(len(self.variables), len(self.declared))
        for number, entries in enumerate(self.declared):
            numbers[entries.places] = number
        return numbers

    @cached_property
    def equations(self) -> list[Any]:
        """The symbols of the rows, each once."""
        return list({id(row.symbol): row.symbol for row in self.formulation.rows}.values())

    @cached_property
    def equation_numbers(self) -> Indices:
        """For each row, the place of its symbol among the `equations`. The objective has -1."""
        numbers = {id(symbol): number for number, symbol in enumerate(self.equations)}
        return np.array([-1, *(numbers[id(row.symbol)] for row in self.formulation.rows)])

    @cached_property
    def conditions_on_data(self) -> list[Relation]:
        """The conditions of `require` in which there is no variable."""
        return [each for each in self.formulation.conditions if not each.variables()]


def is_compiled(problem: Any) -> bool:
    return _ATTRIBUTE in vars(problem)


def compile_problem(problem: Any) -> Compiled:
    compiled = _current(problem)
    compiled.holds_fixed = vars(problem).get("holdfixed") == 1
    return compiled


def _current(problem: Any) -> Compiled:
    """The compiled form that is kept on the problem, or a new one if its structure has changed."""
    if isinstance(problem, Problem):
        problem.refresh()
        stated: Problem | Parts = problem
        owner = problem.owner
    elif isinstance(problem, BlockData):
        stated = active_parts(problem)
        owner = problem.model
    else:
        advice = ". Ask it for one, as in game.nash()" if hasattr(problem, "nash") else ""
        raise ModelError(
            f"expected a problem, such as an em.MCP, or a Pyomo model; got {type(problem).__name__}{advice}"
        )

    def compile_anew(reads: Reads) -> Compiled:
        compiled = Compiled(stated.formulation(), owner(), problem.name)
        reads.rely_on(compiled.recording.is_current)
        return compiled

    if not is_compiled(problem):
        vars(problem)[_ATTRIBUTE] = Kept()
    kept: Kept[Compiled] = vars(problem)[_ATTRIBUTE]
    return kept.current(stated.fingerprint(), compile_anew)
