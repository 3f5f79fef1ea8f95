"""Restate abs, max and min with complementarity pairs, so that an optimum on a kink has multipliers like any other.

Each kink has a difference d that changes sign at it: `a` for abs(a), and `a - b` for max(a, b) and
min(a, b). Two new variables split it into `d = above - below`, with both at least zero and one of
them zero. Then

    abs(a) = above + below        max(a, b) = a + below = b + above        min(a, b) = a - above = b - below

Where minimising the objective also minimises `above + below`, as in least absolute deviations, the pairs need not be
imposed.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from equimod.numerics.arrays import Floats, Indices, join
from equimod.numerics.derivatives.function import Function
from equimod.numerics.derivatives.shapes import INPUT, LINEAR, VARIABLE, Shape, end_of_term
from equimod.numerics.derivatives.tape import Tape, Terms
from equimod.numerics.program import Pairs, Program

_SPLIT = frozenset({"abs", "max", "min"})


class _Stage(NamedTuple):
    """The rows and variables added by splitting one kink of a shape, with an entry for each term of that shape."""

    rows: Indices
    """Each is `d - above + below`, and must be zero."""
    above: Indices
    below: Indices


@dataclass(frozen=True)
class Split:
    """A program with its kinks split. The original's variables and rows come first."""

    program: Program
    stages: tuple[_Stage, ...]

    def completed(self, x: Floats) -> Floats:
        """Extend the original program's x with the `above` and `below` that each kink has there."""
        whole = np.append(x, np.zeros(len(self.program.lower) - len(x)))
        for _ in self.stages:  # repeat, since named expressions can nest kinks in any order of the stages
            before = whole.copy()
            for rows, above, below in self.stages:
                difference = self.program.function.values(whole)[rows] + whole[above] - whole[below]
                whole[above] = np.maximum(difference, 0.0)
                whole[below] = np.maximum(-difference, 0.0)
            if np.array_equal(before, whole):
                break
        return whole


@dataclass(frozen=True)
class _Part:
    """Consecutive tokens of a shape, with a column of slots for each operand among them."""

    shape: Shape
    slots: list[Indices]


def _part(terms: Terms, start: int, stop: int) -> _Part:
    operands = [place for place, token in enumerate(terms.shape) if token in (VARIABLE, INPUT)]
    slots = [terms.slots[:, column] for column, place in enumerate(operands) if start <= place < stop]
    return _Part(terms.shape[start:stop], slots)


def _innermost_kink(shape: Shape) -> int | None:
    """The index of an innermost kink that has variables, or None.

    A shape with an `if` is not split, since its branches may be undefined.
    """
    if "if" in shape:
        return None
    for place in reversed(range(len(shape))):  # in prefix order, an operation comes before those inside it
        if shape[place] in _SPLIT and VARIABLE in shape[place : end_of_term(shape, place)]:
            return place
    return None


def _next_kink(tape: Tape) -> tuple[int, int] | None:
    """The first group of terms that has a kink, and the place of the kink in its shape."""
    for group, terms in enumerate(tape.terms):
        place = _innermost_kink(terms.shape)
        if place is not None:
            return group, place
    return None


def _smooth_form(kink: str, a: _Part, b: _Part, stage: _Stage) -> _Part:
    """The smooth expression that replaces `kink(a, b)`, by the identities at the top of this file."""
    if kink == "abs":
        return _Part(("+", VARIABLE, VARIABLE), [stage.above, stage.below])
    # Starting from a constant side keeps max(0, x) from going below 0 on the way, where its sqrt is undefined.
    from_b = VARIABLE not in b.shape
    base = b if from_b else a
    if kink == "max":
        excess = stage.above if from_b else stage.below
        return _Part(("+", *base.shape, VARIABLE), [*base.slots, excess])
    excess = stage.below if from_b else stage.above
    return _Part(("+", *base.shape, "neg", VARIABLE), [*base.slots, excess])


def _split(tape: Tape, group: int, place: int) -> tuple[Tape, _Stage]:
    """The tape with the kink at one place of one group's shape split, and the rows and variables that this adds."""
    count = len(tape.terms[group].targets)
    each = np.arange(count)
    stage = _Stage(rows=tape.rows + each, above=tape.variables + each, below=tape.variables + count + each)
    tape = tape.grow(variables=2 * count, rows=count)

    terms = tape.terms[group]
    end_of_a = end_of_term(terms.shape, place + 1)
    end = end_of_term(terms.shape, place)
    before = _part(terms, 0, place)
    a = _part(terms, place + 1, end_of_a)
    b = _part(terms, end_of_a, end)  # empty for abs
    after = _part(terms, end, len(terms.shape))

    smooth = _smooth_form(terms.shape[place], a, b, stage)
    new_terms = replace(
        terms,
        shape=(*before.shape, *smooth.shape, *after.shape),
        slots=np.column_stack([*before.slots, *smooth.slots, *after.slots]),
    )
    tape = replace(tape, terms=(*tape.terms[:group], new_terms, *tape.terms[group + 1 :]))

    tape = tape.add(a.shape, stage.rows, a.slots)
    if b.shape:
        tape = tape.add(b.shape, stage.rows, b.slots, -1.0)
    tape = tape.add(LINEAR, stage.rows, [stage.above], -1.0)
    tape = tape.add(LINEAR, stage.rows, [stage.below])
    return tape, stage


def _with_pairs(program: Program, tape: Tape, stages: list[_Stage]) -> Program:
    """The program for a tape whose kinks are split, with each `above` complementary to its `below`."""
    above = join([stage.above for stage in stages])
    below = join([stage.below for stage in stages])
    pair_rows = tape.rows + np.arange(len(above))
    function = Function(tape.grow(rows=len(above)).add(LINEAR, pair_rows, [below]))
    function.load(program.function.inputs)

    zeros = np.zeros(len(above))
    infinite = np.full(len(above), np.inf)
    old = program.pairs
    return Program(
        function,
        lower=np.concatenate([program.lower, zeros, zeros]),
        upper=np.concatenate([program.upper, infinite, infinite]),
        row_lower=np.concatenate([program.row_lower, zeros, -infinite]),
        row_upper=np.concatenate([program.row_upper, zeros, infinite]),
        pairs=Pairs(
            rows=np.append(old.rows, pair_rows),
            variables=np.append(old.variables, above),
            lower=np.append(old.lower, zeros),
            upper=np.append(old.upper, infinite),
        ),
    )


def split_kinks(program: Program) -> Split | None:
    """The program with abs, max and min restated as complementarity pairs, or None if there is no kink to split."""
    tape = program.function.tape
    tape = replace(tape, terms=tuple(terms for terms in tape.terms if len(terms.targets)))
    stages = []
    while (kink := _next_kink(tape)) is not None:
        tape, stage = _split(tape, *kink)
        stages.append(stage)
    if not stages:
        return None
    return Split(_with_pairs(program, tape, stages), tuple(stages))
