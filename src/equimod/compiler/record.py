"""Record Pyomo expressions on a tape: split off the linear part and group the rest by shape.

`numerics/derivatives/tape.py` says what a tape is. Each row is walked once, from the top, in two phases.

1. `_Recorder.add` goes down through sums, negations, and products with constants. It carries the
   multiplier with it, as a number (the weight) times a parameter (the factor). So
   `2 * a * (x + exp(y))` becomes the two terms `2 * a * x` and `2 * a * exp(y)`.
2. At the first nonlinear node, `_Recorder.write_shape` takes over. It writes the operations in
   prefix order, and a slot for each operand.

Where either meets a named expression, or a node that would make a term too large, it puts in an
intermediate. The definitions of the new intermediates are recorded after the row, in the same way.

These two methods run for every node of a model. So they are long on purpose: they test the common
kinds first, call as little as they can, and append to flat lists.
"""

from collections.abc import Callable, Iterable, Sequence
from graphlib import TopologicalSorter
from typing import Any

import numpy as np
from pyomo.core.expr import InequalityExpression, NPV_ProductExpression

from equimod.compiler import nodes
from equimod.compiler.constancy import Constancy
from equimod.compiler.nodes import DIVISION, KINDS, NAMED, NEGATION, NUMBER, POWER, PRODUCT, SUM, VARIABLE
from equimod.compiler.recording import Recording
from equimod.errors import ModelError
from equimod.numerics.arrays import Indices
from equimod.numerics.derivatives import shapes
from equimod.numerics.derivatives.shapes import LINEAR, SMOOTH_FUNCTIONS, Shape
from equimod.numerics.derivatives.tape import Tape, Terms
from equimod.numerics.waiting import pulse

_LONG_SUM = 6
"""A sum of more terms than this is an intermediate inside a nonlinear term, so that shapes stay few
and small. Elsewhere it is multiplied out once, and is an intermediate if it is met again."""
_LARGE_SHAPE = 40
"""Once a shape has this many tokens, its other operands are intermediates. That also bounds the
recursion of `write_shape`."""
_DEEP_SUM = 12
"""Sums and products are multiplied out to this depth, and what lies below is an intermediate. That
bounds the recursion of `add`."""

_TOKENS = {PRODUCT: "*", DIVISION: "/", POWER: "**", NEGATION: "neg", nodes.EQUALITY: "==", nodes.BRANCH: "if"}
_CHAINS = {SUM: "+", nodes.MAXIMUM: "max", nodes.MINIMUM: "min"}
"""These take any number of operands in Pyomo, and two in a shape."""
_FUNCTIONS = frozenset({*SMOOTH_FUNCTIONS, "abs"})

# The tape's own numbering needs the counts of variables, intermediates and rows, which are known
# only at the end. Until then, a slot is `_SECTIONS * its place in its section + its section`, and
# the target of intermediate k is `~k`, which is negative.
_SECTIONS = 3
_VARIABLE, _INTERMEDIATE, _INPUT = range(_SECTIONS)
_ONE = _INPUT
"""The slot of input 0, the number 1."""


class _Recorder:
    """The terms so far, and the slots that have been given out. Nodes are remembered by `id`."""

    def __init__(self, variables: Sequence[Any]) -> None:
        self.variables = list(variables)
        self.intermediates: list[Any] = []
        """The expression that defines each."""
        self.defined = 0
        """How many of those definitions have been recorded."""
        self.numbers: dict[float, int] = {1.0: _ONE}
        """The slot of each number."""
        self.parameters: dict[int, Any] = {}
        """The other inputs, by their slots."""
        self.slots = {id(variable): _SECTIONS * place + _VARIABLE for place, variable in enumerate(variables)}
        """The slot of each node that has one, apart from numbers."""

        self.rows = 0
        self.linear: list[float] = []
        self.groups: dict[Shape, list[float]] = {LINEAR: self.linear}
        """For each shape, its terms one after another: target, weight, factor, and then the slots."""

        self.named: dict[int, tuple[Any, Any]] = {}
        self.long_sums: set[int] = set()
        """Those that have been multiplied out once."""
        self.own_nodes: list[Any] = []
        """Nodes that were made here. They are kept so that no other node can get their `id`."""

        constancy = Constancy(variables, self.named)
        self.constant_classes = constancy.by_class
        self.is_constant = constancy.is_constant

    def add_row(self, left: Any, right: Any) -> None:
        """Record `left - right`, and the definitions of the intermediates that it brings in."""
        self.add(left, self.rows, 1.0, depth=1)
        self.add(right, self.rows, -1.0, depth=1)
        while self.defined < len(self.intermediates):  # a definition can bring in more
            self.add(self.intermediates[self.defined], ~self.defined, 1.0, depth=0)
            self.defined += 1
        self.rows += 1

    # Slots

    def input(self, node: Any) -> int:
        """The slot of a constant node."""
        new_slot = _SECTIONS * (len(self.numbers) + len(self.parameters)) + _INPUT
        if KINDS[node.__class__] == NUMBER:
            return self.numbers.setdefault(float(node), new_slot)
        known = self.slots.get(id(node))
        if known is not None:
            return known
        self.slots[id(node)] = new_slot
        self.parameters[new_slot] = node
        return new_slot

    def operand(self, node: Any) -> int:
        """The slot of any node. One that is neither a variable nor constant becomes an intermediate."""
        slot = self.slots.get(id(node))
        if slot is not None:
            return slot
        kind = KINDS[node.__class__]
        if kind == VARIABLE:
            slot = _SECTIONS * len(self.variables) + _VARIABLE
            self.variables.append(node)
        elif self.is_constant(node):
            return self.input(node)
        else:
            slot = _SECTIONS * len(self.intermediates) + _INTERMEDIATE
            if kind == NAMED:
                self.intermediates.append(node.args[0])
                self.named[id(node)] = node, node.args[0]
            else:
                self.intermediates.append(node)
        self.slots[id(node)] = slot
        return slot

    # The linear part

    def add(self, node: Any, target: int, weight: float, factor: int = _ONE, depth: int = 0) -> None:
        """Add `weight * factor * node` to a target, multiplying out sums as GAMS does.

        `depth` is 0 only at the top of an intermediate's definition. A long sum there must be
        multiplied out, or the intermediate would be defined as itself.
        """
        kind = KINDS[node.__class__]
        constant_classes = self.constant_classes
        if kind == VARIABLE:
            self.linear += target, weight, factor, self.operand(node)
        elif kind == NUMBER and abs(node) != np.inf:
            # An infinite number goes on to be an input, which is where a solve looks for it.
            if node:
                self.linear += target, weight * node, factor, _ONE
        elif constant_classes[node.__class__]:
            self.linear += target, weight, factor, self.input(node)
        elif kind <= NAMED or depth > _DEEP_SUM:
            self.linear += target, weight, factor, self.operand(node)
        elif kind == SUM:
            terms = node.args
            if len(terms) > _LONG_SUM:
                if depth > 0 and id(node) in self.long_sums:
                    self.linear += target, weight, factor, self.operand(node)
                    return
                self.long_sums.add(id(node))
            for term in terms:
                self.add(term, target, weight, factor, depth + 1)
        elif kind == NEGATION:
            self.add(node.args[0], target, -weight, factor, depth + 1)
        else:
            if kind == PRODUCT:
                a, b = node.args
                # The classes are asked first, since a search of either side can be long.
                if constant_classes[a.__class__] or (not constant_classes[b.__class__] and self.is_constant(a)):
                    self.add_scaled(b, a, target, weight, factor, depth)
                    return
                if self.is_constant(b):
                    self.add_scaled(a, b, target, weight, factor, depth)
                    return
            elif kind == DIVISION and self.is_constant(node.args[1]):
                numerator, divisor = node.args
                is_zero = KINDS[divisor.__class__] == NUMBER and divisor == 0
                scale = np.nan if is_zero else 1 / divisor
                self.add_scaled(numerator, scale, target, weight, factor, depth)
                return
            elif self.is_constant(node):
                self.linear += target, weight, factor, self.input(node)
                return
            # What is left is one nonlinear term.
            tokens: list[str] = []
            term = [target, weight, factor]
            self.write_shape(node, tokens, term)
            self.groups.setdefault(tuple(tokens), []).extend(term)

    def add_scaled(self, node: Any, scale: Any, target: int, weight: float, factor: int, depth: int) -> None:
        """Add `weight * factor * scale * node`, for a constant `scale`."""
        if KINDS[scale.__class__] == NUMBER:
            weight *= scale
        elif factor == _ONE:
            factor = self.input(scale)
        else:  # a term has only one factor, so the product of the two is a new input
            factor = self.input(NPV_ProductExpression((self.parameters[factor], scale)))
        self.add(node, target, weight, factor, depth + 1)

    # Nonlinear terms

    def write_shape(self, node: Any, tokens: list[str], slots: list[Any]) -> None:
        """Append the tokens and the slots of a nonlinear term, or of a part of one."""
        if self.constant_classes[node.__class__]:
            tokens.append(shapes.INPUT)
            slots.append(self.input(node))
            return
        kind = KINDS[node.__class__]
        if kind > NAMED and len(tokens) < _LARGE_SHAPE:
            parts = nodes.operands(node)
            if kind == POWER and KINDS[parts[1].__class__] == NUMBER and parts[1] == 2:
                operations = ["square"]
                parts = parts[:1]
            elif kind in _TOKENS:
                operations = [_TOKENS[kind]]
            else:
                operations, parts = self.other_operations(kind, node, parts)
            if parts:
                tokens += operations
                for part in parts:
                    self.write_shape(part, tokens, slots)
                return
        slot = self.operand(node)
        slots.append(slot)
        tokens.append(shapes.INPUT if slot % _SECTIONS == _INPUT else shapes.VARIABLE)

    def other_operations(self, kind: int, node: Any, parts: Sequence[Any]) -> tuple[list[str], Sequence[Any]]:
        """The tokens and operands of a node whose kind is not in `_TOKENS`.

        With no operands, the node is not written out, and takes a slot of its own.
        """
        if kind in _CHAINS:
            if len(parts) <= _LONG_SUM:
                return [_CHAINS[kind]] * (len(parts) - 1), parts  # a + b + c is `+ + a b c`
            if kind == SUM:
                return [], ()
            # A long max or min is that of its two halves.
            halves = type(node)(parts[::2]), type(node)(parts[1::2])
            self.own_nodes += halves
            return [_CHAINS[kind]], halves
        if kind == nodes.FUNCTION and node.getname() in _FUNCTIONS:
            return [node.getname()], parts
        if kind == nodes.INEQUALITY:
            return ["<" if node.strict else "<="], parts
        if kind == nodes.RANGE:
            low, middle, high = parts
            strict_below, strict_above = node.strict
            tests = (
                InequalityExpression((low, middle), strict_below),
                InequalityExpression((middle, high), strict_above),
            )
            self.own_nodes += tests
            return ["and"], tests
        if hasattr(node, "is_potentially_variable") and self.is_constant(node):
            return [], ()
        name = node.getname() if hasattr(node, "getname") else type(node).__name__
        raise ModelError(f"{name}() of a variable is not supported: it has no derivative that equimod knows")

    # The tape

    def terms(self, shape: Shape) -> Terms:
        """The terms of one shape as arrays, in the tape's own numbering."""
        operands = shape.count(shapes.VARIABLE) + shape.count(shapes.INPUT)
        # The columns are the target, the weight, the factor, and then the operands.
        table = np.array(self.groups[shape], dtype=float).reshape(-1, 3 + operands)
        targets = table[:, 0].astype(np.intp)
        slots = table[:, 2:].astype(np.intp)
        section_starts = np.cumsum([0, len(self.variables), len(self.intermediates)])
        slots = section_starts[slots % _SECTIONS] + slots // _SECTIONS
        return Terms(
            shape=shape,
            targets=np.where(targets < 0, self.rows + ~targets, targets),
            weights=table[:, 1].copy(),
            factors=slots[:, 0].copy(),
            slots=slots[:, 1:].copy(),
        )

    def recording(self) -> Recording:
        terms = tuple(self.terms(shape) for shape in self.groups)
        numbers = np.zeros(len(self.numbers) + len(self.parameters))
        number_places = [slot // _SECTIONS for slot in self.numbers.values()]
        numbers[number_places] = list(self.numbers)
        levels = _levels(terms, self.rows, len(self.variables), len(self.intermediates))
        return Recording(
            tape=Tape(len(self.variables), self.rows, len(numbers), levels, terms),
            variables=self.variables,
            numbers=numbers,
            parameters=list(self.parameters.values()),
            parameter_places=np.array(list(self.parameters), dtype=np.intp) // _SECTIONS,
            named=list(self.named.values()),
        )


def _levels(terms: Sequence[Terms], rows: int, variables: int, intermediates: int) -> Indices:
    """The level of each intermediate: 0 if it reads no other, or one more than the highest it reads."""
    reads: dict[int, list[int]] = {}
    for group in terms:
        readers = group.targets - rows
        operands = group.slots - variables
        reads_intermediate = (operands >= 0) & (operands < intermediates)
        term, column = np.nonzero((readers >= 0)[:, None] & reads_intermediate)
        for reader, read in zip(readers[term].tolist(), operands[term, column].tolist()):
            reads.setdefault(reader, []).append(read)
    levels = [0] * intermediates
    for reader in TopologicalSorter(reads).static_order():
        if reader in reads:
            levels[reader] = 1 + max(levels[read] for read in reads[reader])
    return np.array(levels, dtype=np.intp)


def record(
    rows: Iterable[tuple[Any, Any]], variables: Sequence[Any] = (), name: Callable[[int], str] = str
) -> Recording:
    """Record `left - right` for each row.

    The tape's variables are those given, which may include parameters to differentiate by, and then
    all others in the order met. `name` names a row in an error.
    """
    recorder = _Recorder(variables)
    for number, (left, right) in enumerate(rows):
        pulse()
        try:
            recorder.add_row(left, right)
        except ModelError as error:
            raise ModelError(f"{name(number)}: {error}") from None
    return recorder.recording()
