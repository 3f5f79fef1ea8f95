"""Equations that are generated for each solve, from the data and the sets of that moment."""

import contextlib
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

from equimod.errors import ModelError
from equimod.gams.runtime.dependence import Dependence, dependence
from equimod.gams.runtime.folding import folded
from equimod.gams.runtime.generation import Generation, is_numeric
from equimod.gams.runtime.sets import ANY, Domain, is_nowhere
from equimod.gams.runtime.tables import Attribute, FromSolves, Stored
from equimod.language import equations
from equimod.language.equations import labels
from equimod.language.keeping import Kept, Reads
from equimod.language.model import listed_name
from equimod.language.relations import Relation


class Equation(equations.Equation):
    """An equation with `.l`, `.m`, `.lo` and `.up`. generation.py says when its rows are kept between solves."""

    l = Attribute()  # noqa: E741
    m = Attribute()
    lo = Attribute()
    up = Attribute()
    only: Callable[[Any], Iterable[Any]] | None = None
    """Gives the indices that may have a row, where those are few of all that the sets have."""
    _making: Generation | None = None
    """What the rows are being made from, while that lasts."""
    _live: frozenset[str] | None = frozenset()
    """The parameters that have changed between solves. None once the rule has failed with live ones."""

    @cached_property
    def _kept(self) -> Kept[Generation]:
        return Kept()

    def construct(self, data: Any = None) -> None:
        """Unlike other equations, it makes no rows before it is solved."""
        self._kept = Kept()
        self._live = frozenset()

    def _dependence(self) -> Dependence | None:
        rules = [self.rule] if self.only is None else [self.rule, self.only]
        return dependence(self.parent_block(), *rules)

    def refresh(self) -> None:
        """Keep the rows if their structure holds. Otherwise make them anew, with the changed parameters live."""
        self._kept.current([self.rule, self.only, self.sets], partial(self._generate_anew, self._kept.latest))

    def _generate_anew(self, earlier: Generation | None, reads: Reads) -> Generation:
        read = self._dependence()
        if read is None:
            reads.distrust()
            return self._generate(Dependence([], [], []), frozenset(), reads)
        if earlier is not None and self._live is not None:
            self._live |= {name for name, state in earlier.changed.items() if is_numeric(state)}
        if self._live:
            # Some rules fail only with live numbers, as floor() does. A true fault comes again with plain ones.
            with contextlib.suppress(Exception):
                return self._generate(read, self._live.intersection(read.symbols), reads)
            self._live = None
        return self._generate(read, frozenset(), reads)

    def _generate(self, read: Dependence, live: frozenset[str], reads: Reads) -> Generation:
        """Make the rows. They cannot be kept if the rule reads an attribute, such as a level."""
        uses_before = Attribute.uses
        self._making = generation = Generation(self.parent_block(), read, self.sets, live)
        try:
            super().generate()
        finally:
            self._making = None
        if Attribute.uses != uses_before:
            reads.distrust()
        reads.rely_on(generation.renew)
        return generation

    @property
    def is_self_contained(self) -> bool:
        """Whether its rules read nothing but the symbols of the model that they are given."""
        read = self._dependence()
        return read is not None and not read.other_symbols and not read.names(self.parent_block())

    def generate(self) -> None:
        self._kept = Kept()
        self.refresh()

    def __getitem__(self, index: Any) -> equations.Row:
        """A row can be asked for before the first solve, as for a player's constraint."""
        if self._kept.latest is None:
            self.refresh()
        return super().__getitem__(index)

    def keys_to_try(self) -> Iterable[tuple[Any, ...]]:
        if self.only is None:
            return super().keys_to_try()
        view = self._making.view if self._making else self.parent_block()
        indices = (index for index in self.only(view) if not is_nowhere(index))
        return map(labels, Domain(self.sets).ordered(indices))

    def relation(self, block: Any, key: tuple[Any, ...]) -> Relation | None:
        """The rule's relation, without the terms whose coefficient is zero. A fault of arithmetic is a ModelError."""
        view = block
        resolve = None
        if self._making and self._making.view is not block:  # some parameters are live
            view = self._making.view
            resolve = self._making.resolve
        try:
            found = super().relation(view, key)
            if found is None:
                return None
            return replace(found, left=folded(found.left, resolve), right=folded(found.right, resolve))
        except (ArithmeticError, ValueError, TypeError) as error:
            is_complex = isinstance(error, TypeError) and "complex" in str(error)
            if isinstance(error, ModelError | TypeError) and not is_complex:
                raise
            cause = "a negative number is raised to a power" if is_complex else error
            raise ModelError(f"it cannot be generated: {cause}").with_traceback(error.__traceback__) from None

    @cached_property
    def attributes(self) -> dict[str, Stored]:
        count = sum(getattr(each, "dimen", 1) for each in self.sets)
        domain = Domain([ANY] * count, getattr(self.model(), "_universe", None))
        name = listed_name(self)
        return {suffix: FromSolves(f"{name}.{suffix.upper()}", domain, self) for suffix in ("l", "m", "lo", "up")}

    def reset(self) -> None:
        """GAMS's `option clear`: forget what the solves have left."""
        for table in self.attributes.values():
            table.clear()
