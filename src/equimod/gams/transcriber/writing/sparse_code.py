"""Make loops run over the entries that tables have, where the rest could not change the result.

The *support* of an expression says where it can be other than zero. It is a list of clauses that
must all hold, and a clause is a list of lookups of which one must find an entry:

    a * b        [[b], [a]]    needs an entry in both
    a * b + c    [[b, c]]      needs an entry in b or in c
    a + 1        []            can be other than zero anywhere
    0            [[]]          is zero everywhere

A loop over a clause's entries may visit more than is needed, and never less, so the statement's
own tests stay.
"""

import math
import operator
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from equimod.gams.transcriber.tree import (
    PARAMETER,
    SET,
    VARIABLE,
    DeclaredSymbol,
    Expression,
    Index,
    Indices,
    Number,
    Operation,
    Reference,
)
from equimod.gams.transcriber.writing.index_code import Controls, ForClause, IndexWriter
from equimod.gams.transcriber.writing.python_code import call, subscripted, tupled

LEAST_CELLS = 10_000
"""A statement over fewer combinations of labels keeps its plain loops, which read better."""
_DENSE_SHARE = 0.3
"""A table whose data fill more than this share of its domain is treated as dense."""
_UNKNOWN_SIZE = 30
"""The number of labels that is assumed for a `*` domain."""
_ANY_LABEL = "..."
_ZERO_STAYS_ZERO = {"neg", "abs", "sqr", "sqrt", "sign", "round", "floor", "ceil", "trunc", "sin", "tan", "tanh"}
_COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}


@dataclass(frozen=True)
class LookupCode:
    """A lookup in a table, with the code for each of its labels."""

    symbol: DeclaredSymbol
    table: str
    labels: tuple[str, ...]
    test: str = ""
    """The code of a test that holds for just the entries that it has."""


Clause = list[LookupCode]
Support = list[Clause]


class _Entries(NamedTuple):
    """The code that lists labels from the entries of a table."""

    code: str
    is_exact: bool
    """Whether every listed label has an entry, so that the lookup's test can be dropped."""


def _size(symbol: DeclaredSymbol | None) -> int:
    """An upper bound on the number of a set's members, or `_UNKNOWN_SIZE` for `*`."""
    if symbol is None:
        return _UNKNOWN_SIZE
    original = symbol.original
    if original.is_dynamic:
        return math.prod(map(_size, original.domain or [None]))
    return len(original.data or ())


def _is_dense(symbol: DeclaredSymbol) -> bool:
    """Whether the data are known to fill much of the domain."""
    domain = symbol.domain or ()
    if symbol.assignments or None in domain:
        return False
    return len(symbol.data or ()) > _DENSE_SHARE * math.prod(map(_size, domain))


def _is_sparse(symbol: DeclaredSymbol, suffix: str) -> bool:
    """Whether absent entries are zero and the table is not known to be dense."""
    if symbol.kind == VARIABLE:
        return suffix in ("l", "m")
    return symbol.kind in (SET, PARAMETER) and not _is_dense(symbol)


def _constant(node: Expression) -> float | None:
    if isinstance(node, Operation) and node.name == "neg":
        inner = _constant(node.operands[0])
        return None if inner is None else -inner
    if isinstance(node, Number) and math.isfinite(node.value):
        return node.value
    return None


def _is_positive_power(node: Operation) -> bool:
    if node.name not in ("**", "power"):
        return False
    exponent = _constant(node.operands[1])
    return exponent is not None and exponent > 0


def is_always_zero(support: Support) -> bool:
    return [] in support


def _selectivity(clause: Clause) -> float:
    """The fewest labels that any of the clause's lookups constrains. Infinite for an empty clause."""
    return min((len(set(lookup.labels) - {_ANY_LABEL}) for lookup in clause), default=math.inf)


def union(supports: Iterable[Support]) -> Support:
    """The support of a sum: one clause, made of the most selective clause of each term."""
    clause: Clause = []
    for support in supports:
        if not support:
            return []
        clause += max(support, key=_selectivity)
    return [list(dict.fromkeys(clause))]


def _supplied_labels(clause: Clause, free: dict[str, str]) -> list[str]:
    """The free labels that every lookup of the clause has, and that a loop over it would so supply."""
    candidates = dict.fromkeys(clause[0].labels)
    return [label for label in candidates if label in free and all(label in lookup.labels for lookup in clause)]


def _entries(lookup: LookupCode, wanted: list[str], free: dict[str, str]) -> _Entries:
    """The call of `nonzero` that gives the `wanted` labels. `free` has the set of each label that has no value yet.

    In the call's pattern, a wanted label stands as its set, another free one as `...`, and a label
    that has a value as itself.
    """
    pattern = []
    found: list[str] = []
    for label in lookup.labels:
        if label in wanted and label not in found:
            pattern.append(free[label])
            found.append(label)
        else:
            pattern.append(_ANY_LABEL if label in free else label)
    arguments = [lookup.table, *pattern]
    if found != wanted:
        arguments.append(f"order={tuple(map(found.index, wanted))}")
    return _Entries(call("nonzero", *arguments), is_exact=_ANY_LABEL not in pattern)


class SparseLoops:
    """Works out supports, in terms of the sets that the writer has under control, and loops over them."""

    def __init__(self, writer: IndexWriter, *, has_missing: bool) -> None:
        self._writer = writer
        self._has_missing = has_missing

    def _labels(self, indices: Indices) -> Iterator[str]:
        """The code for each label. A lag, or a set that only an inner sum controls, gives `_ANY_LABEL`."""
        for index in indices:
            if isinstance(index, str):
                yield repr(index)
            elif index.inner:
                yield from self._labels(index.inner)
            elif index.shift or index.symbol not in self._writer.scope:
                yield from [_ANY_LABEL] * index.symbol.dimension
            else:
                yield from self._writer.scope[index.symbol]

    def of_reference(self, node: Reference) -> Support:
        """The support of a reference. It is unrestricted unless the table is sparse and has two or more indices."""
        symbol = node.symbol.original
        suffix = self._writer.suffix_here(node.suffix)
        labels = tuple(self._labels(node.indices))
        if len(labels) < 2 or not _is_sparse(symbol, suffix):
            return []
        table = self._writer.names.of(symbol, suffix)
        if suffix == "l":  # `nonzero` lists every entry in use, whatever its level
            test = ""
        elif symbol.kind == SET:
            test = f"{tupled(labels)} in {table}"
        else:
            test = subscripted(table, labels)
        return [[LookupCode(symbol, table, labels, test)]]

    def _of_filters(self, indices: Indices) -> Support:
        """The support of the filters among the indices: `arc(i,j)` restricts them to the members of arc."""
        support: Support = []
        for index in indices:
            if isinstance(index, Index) and index.inner:
                support += self.of_reference(Reference(index.symbol, index.inner, "", index.symbol.place))
                support += self._of_filters(index.inner)
        return support

    def of_domain(self, indices: Indices, condition: Expression | None) -> Support:
        """The support of the domain `indices$condition` of a statement or a sum."""
        support = self._of_filters(indices)
        if condition is not None:
            support += self.of(condition)
        return support

    def _of_comparison(self, node: Operation) -> Support:
        """The support of a comparison with a constant that zero fails: `a > 1` needs an entry in a."""
        left, right = node.operands
        holds = _COMPARISONS[node.name]
        limit = _constant(right)
        if limit is not None and not holds(0, limit):
            return self.of(left)
        limit = _constant(left)
        if limit is not None and not holds(limit, 0):
            return self.of(right)
        return []

    def _of_all(self, nodes: Iterable[Expression]) -> Support:
        return [clause for node in nodes for clause in self.of(node)]

    def of(self, node: Expression) -> Support:
        if isinstance(node, Reference):
            return self.of_reference(node)
        if isinstance(node, Number):
            return [] if node.value else [[]]
        match node.name:
            case "$":
                return self._of_all(reversed(node.operands))
            case "*" | "and" if not self._has_missing:  # 0 * NA is not zero
                return self._of_all(reversed(node.operands))
            case "+" | "or":
                return union(map(self.of, node.operands))
            case "sum" if not any(isinstance(index, Index) and index.is_local for index in node.indices):
                return self._of_filters(node.indices) + self._of_all(node.operands)
            case name if name in _ZERO_STAYS_ZERO or _is_positive_power(node):
                return self.of(node.operands[0])
            case name if name in _COMPARISONS:
                return self._of_comparison(node)
        return []

    @property
    def is_worthwhile(self) -> bool:
        """Whether the sets under control have enough combinations. In `arc(i,j)`, only arc counts."""
        scope = self._writer.scope
        counted: set[str] = set()
        cells = 1
        for symbol in sorted(scope, key=lambda each: -len(scope[each])):
            if not counted.issuperset(scope[symbol]):
                cells *= _size(symbol)
            counted.update(scope[symbol])
        return cells >= LEAST_CELLS

    def apply(self, controls: Controls, support: Support) -> bool:
        """Replace plain loops by loops over entries, as far as the support allows, and say if any was replaced.

        The choice is greedy: the clause that supplies the most labels goes first, and of equals the
        one with the fewest lookups. The loops that are left stay plain, and go inside.
        """
        free = controls.single_loops
        clauses = [clause for clause in support if clause]
        sparse_loops = []
        while self.is_worthwhile and any(_supplied_labels(clause, free) for clause in clauses):
            best = max(clauses, key=lambda clause: (len(_supplied_labels(clause, free)), -len(clause)))
            loop = _loop_over(best, free, controls)
            sparse_loops.append(loop)
            for label in loop.labels:
                del free[label]
        if not sparse_loops:
            return False
        over_tuples = [loop for loop in controls.loops if len(loop.labels) > 1]
        plain = [ForClause([label], members) for label, members in free.items()]
        controls.loops = [*over_tuples, *sparse_loops, *plain]
        return True


def _loop_over(clause: Clause, free: dict[str, str], controls: Controls) -> ForClause:
    """The loop over a clause's entries. A test that it makes needless is taken out of the `controls`."""
    labels = _supplied_labels(clause, free)
    entries = [_entries(lookup, labels, free) for lookup in clause]
    if len(clause) > 1:
        return ForClause(labels, call("either", *(each.code for each in entries)))
    if entries[0].is_exact:
        needless = clause[0].test
        controls.tests = [test for test in controls.tests if test.text != needless]
        controls.known.append(needless)
    return ForClause(labels, entries[0].code)
