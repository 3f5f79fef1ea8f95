"""Write the definition of an equation as a rule: a decorated function from labels to one row."""

from equimod.gams.transcriber import tree
from equimod.gams.transcriber.writing.expression_code import ExpressionWriter
from equimod.gams.transcriber.writing.index_code import Controls
from equimod.gams.transcriber.writing.python_code import AND, call, indented, tupled
from equimod.gams.transcriber.writing.text_code import doc_argument

_RELATIONS = {"e": "em.eq", "g": "em.ge", "l": "em.le", "n": "em.free"}


class _Head:
    """The sets, arguments and tests for the indices of a definition. `take` puts their sets under control."""

    def __init__(self, write: ExpressionWriter, place: tree.Place) -> None:
        self._write = write
        self._place = place
        self.sets: list[str] = []
        """What the equation runs over."""
        self.arguments: list[str] = []
        """The rule's names for the labels of those sets."""
        self.lines: list[str] = []
        """The lines at the start of the rule's body."""
        self.tests: list[str] = []
        """The conditions under which a row exists."""

    def take(self, indices: tree.Indices) -> list[str]:
        """Process the indices, and return the rule's arguments that they add."""
        first = len(self.arguments)
        for index in indices:
            if isinstance(index, str):
                self.sets.append(f"[{index!r}]")
                self._new_argument("label")
            elif index.inner and not self._write.can_loop_over(index):
                self._take_filter(index)
            elif index.symbol in self._write.scope:
                self._take_repeated(index)
            elif index.shift:
                self._take_shifted(index)
            else:
                self._take_plain(index)
        return self.arguments[first:]

    def _new_argument(self, wanted: str) -> str:
        name = self._write.spare(wanted, self.arguments)
        self.arguments.append(name)
        return name

    def _take_plain(self, index: tree.Index) -> None:
        controls = self._write.control((index,), self._place)
        loop = controls.loops[0]
        self.sets.append(loop.members)
        self.arguments += loop.labels
        self.tests += [test.text for test in controls.tests]

    def _take_filter(self, index: tree.Index) -> None:
        """The equation runs over the inner sets, and the filter is a test."""
        labels = self.take(index.inner)
        self._write.scope[index.symbol] = labels
        self.tests.append(f"{tupled(labels)} in {self._write.names.of(index.symbol)}")

    def _take_repeated(self, index: tree.Index) -> None:
        """Handle the second index of `e(i,i)` or `e(t,t+1)`: it runs over the set, and a test ties it to the first."""
        if index.symbol.dimension != 1:
            raise self._place.uncovered(f"the tuple {index.symbol.name} twice", "Use an alias.")
        self.sets.append(self._write.names.of(index.symbol))
        argument = self._new_argument(index.symbol.name)
        self.tests.append(f"{argument} == {self._write.label(index, self._place)}")

    def _take_shifted(self, index: tree.Index) -> None:
        """Handle `e(t+1)`: the row is labelled t+1, and the rule recovers t for the equation's body."""
        self.sets.append(self._write.names.of(index.symbol))
        (label,) = self._write.bind(index.symbol)
        row_label = self._new_argument(f"{label}_row")
        self.lines.append(f"{label} = {self._write.shifted(index, row_label, undo=True)}")
        self.tests.append(f"{label} is not None")


def _candidate_rows(definition: tree.Definition, write: ExpressionWriter) -> str | None:
    """The code for the labels that can have a row, if they are much fewer than the equation's sets give."""
    with write.nested():
        write.scope = {}
        loops = write.control(definition.indices, definition.place).loops
        labels = write.labels(definition.indices, definition.place)
        if any(len(loop.labels) > 1 for loop in loops):
            return None
        running = [label for label in labels if not label.startswith(("'", '"'))]
        has_repeats = len(running) > len(loops)  # as in e(t,t+1)
        controls = Controls(loops)  # without tests, since the rule has them
        support = write.sparse.of_domain(definition.indices, definition.condition)
        is_sparse = write.sparse.apply(controls, support)
    if not (is_sparse or has_repeats):
        return None
    if controls.is_one_loop_over(labels):
        return controls.loops[0].members
    return f"[{tupled(labels)} {controls.clauses}]"


def _body(definition: tree.Definition, head: _Head, write: ExpressionWriter) -> list[str]:
    tests = list(head.tests)
    if definition.condition:
        condition = write.truth(definition.condition)
        tests.append(condition.at(AND) if tests else condition.text)
    left = write.number(definition.left).text
    right = write.number(definition.right).text
    result = f"return {call(_RELATIONS[definition.sense], left, right)}"
    if not tests:
        return [*head.lines, result]
    return [*head.lines, f"if {' and '.join(tests)}:", *indented([result]), "return em.SKIP"]


def equation(definition: tree.Definition, write: ExpressionWriter) -> list[str]:
    with write.nested(), write.in_an_equation():
        rows = _candidate_rows(definition, write)
        head = _Head(write, definition.place)
        head.take(definition.indices)
        body = _body(definition, head, write)
    name = write.names.attribute(definition.symbol)
    rule = write.names.rule(definition.symbol)
    options = []
    if rule != name:
        options.append(f"name={name!r}")
    if rows:
        options.append(f"only=lambda m: {rows}")
    decorator = call("m.Equation", *head.sets, *options, *doc_argument(definition.symbol.text))
    return [f"@{decorator}", f"def {call(rule, 'm', *head.arguments)}:", *indented(body), ""]
