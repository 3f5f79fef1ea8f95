"""A tape's terms and their derivatives, laid out in arrays so that evaluating them takes few calls.

A stage holds the terms of all the targets of one level. All the planning is done once, in the
constructors. The two `evaluate` methods run at every step of a solve, so keep their calls few.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from equimod.numerics.arrays import Floats, Indices, add_up, join
from equimod.numerics.derivatives.shapes import LINEAR, Call, kernel
from equimod.numerics.derivatives.tape import Tape, Terms


class Stage:
    """The terms of one level: first the nonlinear ones, shape by shape, and then the linear ones.

    They share one buffer, with two views that overlap:

        | nonlinear values | linear operands | nonlinear operands |
        |<---------- term_values ----------->|
                           |<------------- _gathered ------------>|

    One `take` fills `_gathered` from the slots. Each shape's kernel then reads its operands and
    writes its values in place. A linear term's value is its operand, so that is already in place.
    """

    def __init__(self, groups: list[Terms], targets: Indices) -> None:
        self.nonlinear = [terms for terms in groups if terms.shape != LINEAR]
        linear = [terms for terms in groups if terms.shape == LINEAR]
        ordered = self.nonlinear + linear

        self.targets = targets
        self.term_targets = join([terms.targets for terms in ordered])
        self.places = np.searchsorted(targets, self.term_targets)
        """The place of each term's target among `targets`."""
        self.weights = np.concatenate([np.zeros(0), *(terms.weights for terms in ordered)])
        self.factors = join([terms.factors for terms in ordered])
        self.coefficients = self.weights
        """Each term's weight times its factor, once the inputs are loaded."""

        self.linear_slots = join([terms.slots.ravel() for terms in linear])
        self.term_count = len(self.places)
        self.nonlinear_count = self.term_count - len(self.linear_slots)
        self._slots = join([self.linear_slots, *(terms.slots.ravel() for terms in self.nonlinear)])

        buffer = np.zeros(self.nonlinear_count + len(self._slots))
        self.term_values = buffer[: self.term_count]
        self._gathered = buffer[self.nonlinear_count :]
        self.operands = _cut(buffer[self.term_count :], [terms.slots.size for terms in self.nonlinear])
        """For each group in `nonlinear`, the part of the buffer that holds its operands."""
        values = _cut(buffer, [len(terms.targets) for terms in self.nonlinear])
        self._calls = [
            Call(kernel(terms.shape).value, len(terms.targets), operands, results)
            for terms, operands, results in zip(self.nonlinear, self.operands, values)
        ]

    def evaluate(self, slots: Floats) -> Floats:
        """The value of each of `targets`, from the values of the slots."""
        slots.take(self._slots, out=self._gathered, mode="clip")  # the default mode buffers `out`
        for call in self._calls:
            call.run()
        return add_up(self.places, self.term_values * self.coefficients, len(self.targets))


def _cut(buffer: Floats, sizes: list[int]) -> list[Floats]:
    """Consecutive views of these sizes, from the start of a buffer."""
    views = []
    start = 0
    for size in sizes:
        views.append(buffer[start : start + size])
        start += size
    return views


def stages_of(tape: Tape) -> list[Stage]:
    """A stage for each level of intermediates, from the lowest, and a last one for the rows."""
    target_levels = tape.target_levels()
    by_level: list[list[Terms]] = [[] for _ in range(tape.depth + 1)]
    for terms in tape.terms:
        term_levels = target_levels[terms.targets]
        for level in np.unique(term_levels):
            by_level[level].append(terms.only(term_levels == level))
    return [Stage(groups, np.flatnonzero(target_levels == level)) for level, groups in enumerate(by_level)]


@dataclass(frozen=True)
class _Block:
    """The derivatives of a group of nonlinear terms, which one call of a kernel gives."""

    function: Any
    term_count: int
    operands: Floats
    terms: Indices
    """The term of each derivative."""
    slots: list[Indices]
    """The slot that each derivative is with respect to. There are two such arrays for second derivatives."""


def _nonlinear_blocks(stages: list[Stage], order: int) -> list[_Block]:
    """A block for each group of nonlinear terms that has any derivative of this order."""
    blocks = []
    first_term = 0
    for stage in stages:
        for group, operands in zip(stage.nonlinear, stage.operands):
            count = len(group.targets)
            derivatives = kernel(group.shape).derivatives(order)
            if derivatives.count:
                terms = np.repeat(first_term + np.arange(count), derivatives.count)
                slots = [group.slots[:, columns].ravel() for columns in derivatives.by]
                blocks.append(_Block(derivatives.function, count, operands, terms, slots))
            first_term += count
        first_term += len(stage.linear_slots)
    return blocks


def _linear_terms(stages: list[Stage]) -> list[Indices]:
    """The indices of each stage's linear terms, which come after its nonlinear ones."""
    ends = np.cumsum([stage.term_count for stage in stages])
    return [np.arange(end - len(stage.linear_slots), end) for stage, end in zip(stages, ends)]


class TermDerivatives:
    """The first or second partial derivatives of every term with respect to its variables and intermediates.

    No chain rule is applied here. Entry k is a derivative of `targets[k]` with respect to `slots[0][k]`, and for
    `order=2` also `slots[1][k]`. Terms are numbered through all the stages in turn.
    """

    def __init__(self, stages: list[Stage], first_input: int, *, order: int) -> None:
        blocks = _nonlinear_blocks(stages, order)
        term_parts = [block.terms for block in blocks]
        slot_parts = [[block.slots[k] for block in blocks] for k in range(order)]
        if order == 1:
            term_parts += _linear_terms(stages)
            slot_parts[0] += [stage.linear_slots for stage in stages]
        terms = join(term_parts)
        slots = [join(parts) for parts in slot_parts]

        # The kernels write over the start of this array. The linear terms keep their slope of 1.
        self._unweighted = np.ones(len(terms))
        results = _cut(self._unweighted, [len(block.terms) for block in blocks])
        self._calls = [
            Call(block.function, block.term_count, block.operands, result) for block, result in zip(blocks, results)
        ]

        # An operand that a shape treats as varying may be an input, such as a fixed variable.
        self._kept = np.flatnonzero(np.maximum.reduce(slots) < first_input)
        self._terms = terms[self._kept]
        self.targets = join([stage.term_targets for stage in stages])[self._terms]
        self.slots = [each[self._kept] for each in slots]

    def evaluate(self, coefficients: Floats) -> Floats:
        """The entries at the point where the stages were last evaluated, whose operands they read."""
        for call in self._calls:
            call.run()
        return self._unweighted[self._kept] * coefficients[self._terms]
