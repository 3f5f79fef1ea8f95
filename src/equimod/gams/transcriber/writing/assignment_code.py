"""Write an assignment as Python. As in GAMS, every right side is worked out from the values before it.

There are two forms. A plain loop, `for i in m.i: m.p[i] = ...`, reads best. The other,
`m.p.update({i: ... for i in m.i})`, works out all of the values before it stores any.
"""

import enum
import re

from equimod.gams.transcriber import tree
from equimod.gams.transcriber.writing.accesses import Access, Part, draws_at_random
from equimod.gams.transcriber.writing.expression_code import ExpressionWriter
from equimod.gams.transcriber.writing.pieces import Piece
from equimod.gams.transcriber.writing.python_code import COMPARISON, Code, call, guarded, subscripted, tupled
from equimod.gams.transcriber.writing.sparse_code import is_always_zero, union

_SHIFT = re.compile(r"(?P<function>lag|lead)\(m\.(?P<set>\w+)")
_SET_BY_FIXING = ("l", "lo", "up")


class _Plan(enum.Enum):
    """Which entries of the left side the code visits."""

    EVERY_ENTRY = enum.auto()
    SPARSE = enum.auto()
    """Those where the right side can be nonzero, and those with an old value to overwrite."""
    CLEAR_THEN_SPARSE = enum.auto()
    """One call clears the old values, and then only those where the right side can be nonzero are visited."""
    ONLY_CLEAR = enum.auto()
    """None: the right side is zero, so clearing is enough."""


def _is_division(factor: tree.Expression) -> bool:
    return isinstance(factor, tree.Operation) and factor.name == "over"


def _is_a_rescaling(statement: tree.Assignment) -> bool:
    """Whether it is like `x(i) = x(i) / total * new_total`.

    GAMS does not visit the zeros of such a product, so GTAPinGAMS can write it where a total is zero too.
    """
    target = statement.target
    value = statement.value
    if target.symbol.kind != tree.PARAMETER or not target.indices:
        return False
    if not (isinstance(value, tree.Operation) and value.name == "*"):
        return False
    first, *others = value.operands
    if not (isinstance(first, tree.Reference) and first.symbol is target.symbol and first.indices == target.indices):
        return False
    return any(map(_is_division, others)) and not _is_division(others[-1])


class _Assignment:
    """One assignment, with the loops and the labels of its left side."""

    def __init__(self, statement: tree.Assignment, write: ExpressionWriter) -> None:
        self._statement = statement
        self._target = statement.target
        self._write = write
        self._table, self._part = write.table(statement.target, assigned=True)
        self._controls = write.control(statement.target.indices, statement.place)
        self._labels = self._left_labels()

    def _left_labels(self) -> list[str]:
        """The code for the left side's labels. A lag or a lead is named in a test that it is within its set."""
        tests = self._controls.tests
        labels: list[str] = []
        for label in self._write.labels(self._target.indices, self._statement.place, tests):
            shift = _SHIFT.match(label)
            if shift and "circular" not in label:
                direction = "before" if shift["function"] == "lag" else "next"
                name = self._write.spare(f"{shift['set']}_{direction}", labels)
                tests.append(Code(f"({name} := {label}) is not None", COMPARISON))
                labels.append(name)
            else:
                labels.append(label)
        return labels

    def _right_side(self) -> str:
        """The code for the value. The conditions under which it is assigned are added to the tests."""
        statement = self._statement
        tests = self._controls.tests
        if statement.condition:
            tests.append(self._write.truth(statement.condition))
        if _is_a_rescaling(statement):
            tests.append(self._write.truth(self._target))
        if self._target.symbol.kind == tree.SET:
            value = self._write.truth(statement.value, of_set=True).text
        else:
            value = self._write.number(statement.value).text
        if not statement.only_nonzero:
            return value
        name = self._write.spare("given", self._labels)
        tests.append(Code(f"({name} := {value})"))
        return name

    def _written_parts(self) -> list[Part]:
        if self._part.suffix == "fx":
            return [Part(self._part.symbol, suffix) for suffix in _SET_BY_FIXING]
        return [self._part]

    def _clearing(self) -> str | None:
        """The code that sets the whole left side to zero, if a pattern can say which entries those are."""
        free = self._controls.single_loops
        if self._controls.tests or len(free) < len(self._controls.loops):
            return None
        if any(self._labels.count(label) != 1 for label in free):
            return None
        return call(f"{self._table}.clear", *(free.get(label, label) for label in self._labels))

    def _make_sparse(self, *, can_clear: bool) -> _Plan:
        """Replace the loops by sparse ones where possible, and return the plan that was chosen."""
        statement = self._statement
        target = self._target
        sparse = self._write.sparse
        domain = sparse.of_domain(target.indices, statement.condition)
        new_values = sparse.of(statement.value)
        old_values = sparse.of_reference(target)
        is_shifted = any(isinstance(index, tree.Index) and index.shift for index in target.indices)
        is_empty = statement.is_first and target.symbol.kind != tree.VARIABLE and not target.symbol.original.data

        if statement.only_nonzero or (is_empty and old_values):  # there are no old values to clear
            support = domain + new_values
        elif is_shifted:  # the old values are not at the loops' own labels
            support = domain
        else:
            if can_clear and old_values and sparse.is_worthwhile:
                if is_always_zero(new_values):
                    return _Plan.ONLY_CLEAR
                if sparse.apply(self._controls, new_values):
                    return _Plan.CLEAR_THEN_SPARSE
            support = domain + union([new_values, old_values])
        return _Plan.SPARSE if sparse.apply(self._controls, support) else _Plan.EVERY_ENTRY

    def _is_long_loop_over_tuples(self) -> bool:
        loops = self._controls.loops
        return len(loops) == 1 and len(loops[0].labels) > 1 and self._write.sparse.is_worthwhile

    def _update(self, value: str) -> str:
        return f"{self._table}.update({{{tupled(self._labels)}: {value} {self._controls.clauses}}})"

    def _sparse_lines(self, plan: _Plan, clearing: str | None, value: str) -> list[str]:
        if self._target.symbol.kind == tree.SET and value in self._controls.known:
            value = "True"
        if plan is _Plan.SPARSE:
            return [self._update(value)]
        assert clearing is not None
        return [clearing] if plan is _Plan.ONLY_CLEAR else [clearing, self._update(value)]

    def lines(self, piece: Piece) -> list[str]:
        """The assignment's lines. Also records on `piece` what is written, and which loops go around the lines."""
        value = self._right_side()
        controls = self._controls
        parts = self._written_parts()
        own_reads = [read for read in piece.reads if read.part in parts]
        is_random = draws_at_random(piece.reads)
        is_singleton = self._target.symbol.original.is_singleton

        if controls.loops and not (is_random or is_singleton):
            clearing = None if own_reads else self._clearing()
            plan = self._make_sparse(can_clear=clearing is not None)
            if plan is not _Plan.EVERY_ENTRY:
                piece.writes += [Access(part) for part in parts]
                return self._sparse_lines(plan, clearing, value)

        index = ", ".join(self._labels)
        piece.writes += [Access(part, index) for part in parts]
        reads_other_entries = any(read.labels != index for read in own_reads)
        is_bulk = not is_random and self._is_long_loop_over_tuples()
        if controls.loops and (reads_other_entries or is_singleton or is_bulk):
            return [self._update(value)]
        piece.loops = controls.loops
        piece.can_share_loops = not is_random
        return guarded(controls.test, [f"{subscripted(self._table, self._labels)} = {value}"])


def assignment(statement: tree.Assignment, piece: Piece, write: ExpressionWriter) -> list[str]:
    return _Assignment(statement, write).lines(piece)
