"""A vector function as data: sums of terms, grouped by shape.

A tape describes some rows as functions of some variables and inputs. Each term reads a few
*slots*, and adds its value to one *target*:

    target += weight * slot[factor] * shape(slot[a], slot[b], ...)

The slots are numbered `[variables | intermediates | inputs]`, and the targets
`[rows | intermediates]`. So an intermediate is both: some terms add up to it, and others read it.
It stands for a named expression, a long sum inside a nonlinear term, or a piece of a deep one.
The inputs are the parameters and constants. Input 0 is always the number 1.

For example, the row `3 * a * x + exp(y) - 5`, with the parameter a, has three terms:

    shape   weight  factor  slots
    v            3  a       x
    exp v        1  1       y
    v           -5  1       1

A tape is never changed: its methods return new ones. `function.py` evaluates it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from equimod.numerics.arrays import NO_INDICES, Floats, Indices, Mask, largest
from equimod.numerics.derivatives.shapes import KINKS, LINEAR, Shape, is_affine

_DROPPED = -1
"""The new number of a target whose terms are to be left out."""


@dataclass(frozen=True)
class Terms:
    """Terms of one shape. Each adds `weight * factor * shape(slots)` to its target."""

    shape: Shape
    targets: Indices
    weights: Floats
    factors: Indices
    """The slot of the input that multiplies each term."""
    slots: Indices
    """A table with a row for each term, and a column for each operand of the shape."""

    def only(self, keep: Mask) -> "Terms":
        return Terms(self.shape, self.targets[keep], self.weights[keep], self.factors[keep], self.slots[keep])


@dataclass(frozen=True)
class Tape:
    """The terms of a function, and how many variables, rows and inputs it has."""

    variables: int
    rows: int
    inputs: int
    levels: Indices
    """The level of each intermediate, from 0. It reads only intermediates of lower levels."""
    terms: tuple[Terms, ...]

    @cached_property
    def intermediates(self) -> int:
        return len(self.levels)

    @cached_property
    def first_input(self) -> int:
        """The slot of input 0. The slots before it are those that depend on the variables."""
        return self.variables + self.intermediates

    @property
    def slot_count(self) -> int:
        return self.first_input + self.inputs

    @property
    def target_count(self) -> int:
        return self.rows + self.intermediates

    @cached_property
    def target_to_slot(self) -> int:
        """Add this to an intermediate's number as a target, to get its number as a slot."""
        return self.variables - self.rows

    @cached_property
    def depth(self) -> int:
        """The number of levels of intermediates."""
        return int(self.levels.max(initial=-1)) + 1

    def target_levels(self) -> Indices:
        """The level of each target. The rows are one level above every intermediate."""
        return np.concatenate([np.full(self.rows, self.depth), self.levels])

    def _affine(self, terms: Terms) -> Mask:
        """Which terms are linear in their operands that vary. `x * y` is, if y has become an input."""
        if terms.shape == LINEAR:
            return np.ones(len(terms.targets), dtype=bool)
        varying = self._slots_with_variables[terms.slots]
        if (varying == varying[0]).all():
            return np.full(len(varying), is_affine(terms.shape, varying[0]))
        patterns, pattern_of_term = np.unique(varying, axis=0, return_inverse=True)  # there are few
        return np.array([is_affine(terms.shape, pattern) for pattern in patterns], dtype=bool)[pattern_of_term.ravel()]

    @cached_property
    def is_linear(self) -> bool:
        return all(self._affine(terms).all() for terms in self.terms)

    @cached_property
    def linear_rows(self) -> Mask:
        """A mask of the rows that are linear in the variables, including through intermediates."""
        nonlinear_slots = np.zeros(self.slot_count, dtype=bool)
        nonlinear_targets = np.zeros(self.target_count, dtype=bool)
        for terms in self.terms:
            nonlinear_targets[terms.targets[~self._affine(terms)]] = True
        for _ in range(self.depth):  # each pass carries the marks one level up
            nonlinear_slots[self.variables : self.first_input] = nonlinear_targets[self.rows :]
            for terms in self.terms:
                nonlinear_targets[terms.targets[nonlinear_slots[terms.slots].any(axis=1)]] = True
        return ~nonlinear_targets[: self.rows]

    @cached_property
    def largest_weight(self) -> float:
        return max((largest(terms.weights) for terms in self.terms), default=0.0)

    @cached_property
    def has_kinks(self) -> bool:
        return any(not KINKS.isdisjoint(terms.shape) and not self._affine(terms).all() for terms in self.terms)

    @cached_property
    def has_plateaus(self) -> bool:
        """Whether a term can be truly constant over a range, as max(0, x) is."""
        flat_on_one_side = KINKS - {"abs"}
        return any(not flat_on_one_side.isdisjoint(terms.shape) for terms in self.terms)

    def _renumbered(self, new_slot: Indices, new_target: Indices) -> tuple[Terms, ...]:
        """The terms under new numbers, without those whose new target is `_DROPPED`."""
        groups = []
        for terms in self.terms:
            moved = Terms(
                shape=terms.shape,
                targets=new_target[terms.targets],
                weights=terms.weights,
                factors=new_slot[terms.factors],
                slots=new_slot[terms.slots],
            )
            kept = moved.only(moved.targets != _DROPPED)
            if len(kept.targets):
                groups.append(kept)
        return tuple(groups)

    def restrict(self, rows: Indices, variables: Indices) -> "Tape":
        """Keep these rows and variables, in this order. The other variables become the last inputs."""
        held = np.setdiff1d(np.arange(self.variables), variables)
        old_slots = np.concatenate([variables, np.arange(self.variables, self.slot_count), held])
        new_slot = np.argsort(old_slots)
        new_target = np.full(self.target_count, _DROPPED)
        new_target[rows] = np.arange(len(rows))
        new_target[self.rows :] = len(rows) + np.arange(self.intermediates)
        terms = self._renumbered(new_slot, new_target)
        return Tape(len(variables), len(rows), self.inputs + len(held), self.levels, terms)

    def grow(self, variables: int = 0, rows: int = 0, inputs: int = 0) -> "Tape":
        """Make room for more variables, rows and inputs, each after the present ones."""
        new_slot = np.arange(self.slot_count)
        new_slot[self.variables :] += variables
        new_target = np.arange(self.target_count)
        new_target[self.rows :] += rows
        terms = self._renumbered(new_slot, new_target)
        return Tape(self.variables + variables, self.rows + rows, self.inputs + inputs, self.levels, terms)

    @cached_property
    def _slots_with_variables(self) -> Mask:
        """The variables, and the intermediates that depend on one."""
        varies = np.arange(self.slot_count) < self.variables
        for _ in range(self.depth):  # each pass carries the marks one level up
            for terms in self.terms:
                has_variable = varies[terms.slots].any(axis=1)
                intermediates = terms.targets[has_variable & (terms.targets >= self.rows)]
                varies[intermediates + self.target_to_slot] = True
        return varies

    def without_nonlinear_terms(self) -> "Tape":
        """Leave out each term that is nonlinear in the variables."""
        groups = (terms.only(self._affine(terms)) for terms in self.terms)
        return replace(self, terms=tuple(terms for terms in groups if len(terms.targets)))

    def with_empty_first_row(self) -> "Tape":
        """The same rows after a new row 0, which a `Program` takes as an objective of zero."""
        terms = self._renumbered(np.arange(self.slot_count), 1 + np.arange(self.target_count))
        return replace(self, rows=self.rows + 1, terms=terms)

    def add(
        self, shape: Shape, targets: Indices, slots: Sequence[Indices | int], weight: Floats | float = 1.0
    ) -> "Tape":
        """Add a term of this shape to each target.

        `slots` has an item for each operand of the shape: one slot for each target, or one for all.
        """
        count = len(targets)
        if not count:
            return self
        added = Terms(
            shape=shape,
            targets=targets,
            weights=weight * np.ones(count),
            factors=np.full(count, self.first_input),  # the number 1
            slots=np.column_stack([np.broadcast_to(slot, count) for slot in slots]),
        )
        return replace(self, terms=(*self.terms, added))

    def rescale(self, size: Floats, row_scale: Floats) -> "Tape":
        """The same function of `variables / size`, with each row divided by its `row_scale`.

        The old variables become the first intermediates, each `size` times its new variable, so
        no shape has to change.
        """
        count = self.variables
        new_slot = np.arange(self.slot_count) + count
        new_target = np.arange(self.target_count)
        new_target[self.rows :] += count
        divisors = np.concatenate([row_scale, np.ones(count + self.intermediates)])
        groups = tuple(
            replace(terms, weights=terms.weights / divisors[terms.targets])
            for terms in self._renumbered(new_slot, new_target)
        )
        levels = np.append(np.zeros(count, dtype=np.intp), self.levels + 1)
        scaled = Tape(count, self.rows, self.inputs, levels, groups)
        variables = np.arange(count)
        return scaled.add(LINEAR, self.rows + variables, [variables], weight=size)

    def lift(self) -> "Tape":
        """Append each intermediate w as a variable, with a new row `definition of w - w` that should be zero."""
        flat = Tape(self.first_input, self.target_count, self.inputs, NO_INDICES, self.terms)
        added = np.arange(self.intermediates)
        return flat.add(LINEAR, self.rows + added, [self.variables + added], weight=-1.0)
