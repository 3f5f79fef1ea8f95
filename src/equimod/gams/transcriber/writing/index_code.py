"""Write indices as Python: which sets are under control, the loops that run over them, and lags.

In GAMS's words, a set is *under control* inside a statement or a sum that runs over it. Here it
then has a Python variable for each of its labels. A *filter* is a set with indices of its own, such
as `arc(i,j)`, that stands among the indices and keeps them to its members.
"""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from equimod.gams.transcriber.tree import DeclaredSymbol, Expression, Index, Indices, Operation, Place
from equimod.gams.transcriber.writing.accesses import Access, Part
from equimod.gams.transcriber.writing.names import Names
from equimod.gams.transcriber.writing.python_code import AND, COMPARISON, OR, Code, call, tupled


class ForClause(NamedTuple):
    """`for labels in members`."""

    labels: list[str]
    members: str


@dataclass
class Controls:
    """The loops and the tests that a list of indices stands for."""

    loops: list[ForClause] = field(default_factory=list)
    tests: list[Code] = field(default_factory=list)
    known: list[str] = field(default_factory=list)
    """Tests that the loops themselves make true."""

    @property
    def test(self) -> str:
        """All of the tests as one, which is empty if there are none."""
        if len(self.tests) == 1:
            return self.tests[0].at(OR)
        return " and ".join(test.at(AND) for test in self.tests)

    @property
    def clauses(self) -> str:
        """The `for` and `if` clauses of a comprehension."""
        clauses = [f"for {', '.join(loop.labels)} in {loop.members}" for loop in self.loops]
        if self.tests:
            clauses.append(f"if {self.test}")
        return " ".join(clauses)

    @property
    def single_loops(self) -> dict[str, str]:
        """For each loop that has just one label, what that label runs over."""
        return {loop.labels[0]: loop.members for loop in self.loops if len(loop.labels) == 1}

    def is_one_loop_over(self, labels: list[str]) -> bool:
        return len(self.loops) == 1 and self.loops[0].labels == labels


class IndexWriter:
    """Keeps track of the sets under control. A subclass writes the expressions in conditions and lags."""

    def __init__(self, names: Names) -> None:
        self.names = names
        self.scope: dict[DeclaredSymbol, list[str]] = {}
        """The code for the labels of each set that is under control."""
        self.reads: list[Access] = []
        self.no_variables: str | None = "outside an equation"
        """If variables are not allowed here, the phrase for the error message, such as "in a lag". Otherwise None."""
        self.in_equation = False

    @contextlib.contextmanager
    def nested(self, no_variables: str | None = None) -> Iterator[None]:
        """A scope at whose end the sets that came under control in it are free again."""
        outer_scope = self.scope
        outer_ban = self.no_variables
        self.scope = dict(outer_scope)
        self.no_variables = outer_ban or no_variables
        try:
            yield
        finally:
            self.scope = outer_scope
            self.no_variables = outer_ban

    @contextlib.contextmanager
    def in_an_equation(self) -> Iterator[None]:
        """Allows variables, until the end of the `nested` scope that this stands in."""
        self.no_variables = None
        self.in_equation = True
        try:
            yield
        finally:
            self.in_equation = False

    def _labels_in_use(self) -> list[str]:
        return [label for labels in self.scope.values() for label in labels]

    def spare(self, name: str, taken: Sequence[str] = ()) -> str:
        """A name for a temporary variable that clashes with no symbol and no label under control."""
        return self.names.local(name, [*taken, *self._labels_in_use()], runs_over_it=False)

    def whole(self, symbol: DeclaredSymbol) -> str:
        """The code for a whole symbol. Records a read of all its entries."""
        self.reads.append(Access(Part(symbol.original)))
        return self.names.of(symbol)

    def bind(self, symbol: DeclaredSymbol) -> list[str]:
        """Put a set under control, with new names for its labels. Those of a tuple go by its domain."""
        domain = (symbol,) if symbol.dimension == 1 else symbol.original.domain
        labels: list[str] = []
        for within in domain or ():
            wanted = within.name if within else "label"
            in_use = [*labels, *self._labels_in_use()]
            labels.append(self.names.local(wanted, in_use, runs_over_it=within is symbol))
        self.scope[symbol] = labels
        return labels

    def can_loop_over(self, index: Index) -> bool:
        """Whether a filter `arc(i,j)` can be a loop over arc itself.

        It can if arc, i and j are different sets, all still free, and i and j are plain.
        """
        inner = [each for each in index.inner if isinstance(each, Index)]
        plain = [each.symbol for each in inner if not (each.inner or each.shift)]
        free = {index.symbol, *plain} - self.scope.keys()
        return len(free) == len(index.inner) + 1

    def control(self, indices: Indices, place: Place) -> Controls:
        """Put the sets among the indices under control, unless they are already."""
        controls = Controls()
        self._add_controls(indices, place, controls)
        return controls

    def _add_controls(self, indices: Indices, place: Place, controls: Controls) -> None:
        for index in indices:
            if isinstance(index, str):
                continue
            if not index.inner:
                if index.symbol not in self.scope or index.is_local:
                    controls.loops.append(ForClause(self.bind(index.symbol), self.whole(index.symbol)))
            elif self.can_loop_over(index):
                self._loop_over_filter(index, controls)
            else:
                self._test_filter(index, place, controls)

    def _loop_over_filter(self, index: Index, controls: Controls) -> None:
        """`for i, j in m.arc`, with a test for each inner set that may be smaller than arc's domain."""
        domain = index.symbol.original.domain or ()
        labels: list[str] = []
        for inner in index.inner:
            assert isinstance(inner, Index)
            within = domain[len(labels)]
            own_labels = self.bind(inner.symbol)
            labels += own_labels
            if not inner.symbol.covers(within):
                controls.tests.append(self._membership(inner.symbol, own_labels))
        self.scope[index.symbol] = labels
        controls.loops.append(ForClause(labels, self.whole(index.symbol)))

    def _test_filter(self, index: Index, place: Place, controls: Controls) -> None:
        """Loops over the inner sets, and a test that their labels are in the filter."""
        self._add_controls(index.inner, place, controls)
        labels = self.labels(index.inner, place, controls.tests)
        if index.symbol in self.scope:
            current = self.scope[index.symbol]
            controls.tests.append(Code(f"{tupled(labels)} == {tupled(current)}", COMPARISON))
        else:
            controls.tests.append(self._membership(index.symbol, labels))
            self.scope[index.symbol] = labels

    def control_where(self, indices: Indices, condition: Expression | None, place: Place) -> Controls:
        controls = self.control(indices, place)
        if condition:
            controls.tests.append(self.truth(condition))
        return controls

    def require_free(self, indices: Indices, place: Place) -> None:
        """Raise DataError unless a sum or a loop can run over these indices: they must not be under control yet."""
        for index in indices:
            if isinstance(index, str):
                name = repr(index)
            else:
                may_be_controlled = index.inner or index.if_free or index.is_local
                if not index.shift and (may_be_controlled or index.symbol not in self.scope):
                    continue
                name = index.symbol.name
            raise place.error(
                f"{name} is a label, a lag, or under control already, and cannot be run over. Use an alias."
            )

    def _membership(self, symbol: DeclaredSymbol, labels: Sequence[str]) -> Code:
        self.reads.append(Access(Part(symbol.original), ", ".join(labels)))
        member = tupled(labels)
        members = self.names.of(symbol)
        return Code(f"{member} in {members}", COMPARISON, opposite=f"{member} not in {members}")

    def shifted(self, index: Index, label: str, *, undo: bool = False) -> str:
        """The call of `lag` or `lead` that moves a label by the index's shift, or with `undo` back again."""
        assert index.shift is not None
        distance = index.shift
        is_lag = False
        if isinstance(distance, Operation) and distance.name == "neg":
            distance = distance.operands[0]
            is_lag = True
        with self.nested("in a lag"):
            steps = self.number(distance).text

        ordered_set = index.symbol
        original = index.symbol.original
        if original.is_singleton and original.domain and original.domain[0]:
            ordered_set = original.domain[0]  # its one member moves along the set that it is declared within
        arguments = [self.whole(ordered_set), label]
        if steps != "1":
            arguments.append(steps)
        if index.circular:
            arguments.append("circular=True")
        return call("lag" if is_lag != undo else "lead", *arguments)

    def _current_labels(self, symbol: DeclaredSymbol, place: Place) -> list[str]:
        """The code for the labels of a set that is under control, or else of a singleton's one member."""
        if symbol in self.scope:
            return self.scope[symbol]
        if not symbol.original.is_singleton:
            raise place.error(f"the set {symbol.name} is not under control here: sum over it, or index the left side")
        member = f"{self.whole(symbol)}.only"
        if symbol.dimension == 1:
            return [member]
        return [f"{member}[{position}]" for position in range(symbol.dimension)]

    def labels(self, indices: Indices, place: Place, tests: list[Code] | None = None) -> list[str]:
        """The code for each label. A filter that is not under control adds to the `tests`, if any are given."""
        tests = [] if tests is None else tests
        labels = []
        for index in indices:
            if isinstance(index, str):
                labels.append(repr(index))
            elif index.inner:
                inner = self.labels(index.inner, place, tests)
                labels += inner
                if self.scope.get(index.symbol) != inner:
                    tests.append(self._membership(index.symbol, inner))
            elif index.shift:
                unshifted = self._current_labels(index.symbol, place)[0]
                labels.append(self.shifted(index, unshifted))
            else:
                labels += self._current_labels(index.symbol, place)
        return labels

    def label(self, index: Index | str, place: Place) -> str:
        """The code for the label of one index."""
        return self.labels((index,), place)[0]

    def suffix_here(self, suffix: str) -> str:
        """The parser's `l?` means the variable itself in an equation, and its level anywhere else."""
        if suffix != "l?":
            return suffix
        return "" if self.in_equation else "l"

    def truth(self, node: Expression) -> Code:
        raise NotImplementedError

    def number(self, node: Expression) -> Code:
        raise NotImplementedError
