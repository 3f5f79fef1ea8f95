"""Write expressions as Python. This is the one place that says what each means."""

import contextlib
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from equimod.transcriber.functions import DRAWS, FUNCTIONS, REDUCTIONS, SET_ATTRIBUTES, STATUS
from equimod.transcriber.names import Names
from equimod.transcriber.tree import (
    EQUATION,
    MODEL,
    PARAMETER,
    SET,
    VARIABLE,
    Expression,
    Index,
    Indices,
    Number,
    Operation,
    Place,
    Reference,
    Symbol,
)

CHOICE, OR, AND, NOT, COMPARISON, SUM, PRODUCT, SIGN, POWER, ATOM = range(10)
WHOLE = "*"
RANDOM = (None, "draws")
Part = tuple[Symbol | None, str]
"""A symbol and a suffix: something that a statement can read or write."""

_COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")
_LOGIC = ("and", "or", "not", "xor", "imp", "eqv", "sameas", *_COMPARISONS)
_LONG = 100  # terms; Python's compiler recurses once for each operator


class Code(NamedTuple):
    text: str
    binding: int = ATOM

    def at(self, binding: int) -> str:
        return self.text if self.binding >= binding else f"({self.text})"


@dataclass
class Controls:
    """The loops and the tests that a list of indices stands for."""

    loops: list[tuple[list[str], str]] = field(default_factory=list)
    tests: list[Code] = field(default_factory=list)

    @property
    def test(self) -> str:
        return self.tests[0].at(OR) if len(self.tests) == 1 else " and ".join(test.at(AND) for test in self.tests)

    @property
    def clauses(self) -> str:
        loops = (f"for {', '.join(names)} in {members}" for names, members in self.loops)
        return " ".join([*loops, *[f"if {self.test}"] * bool(self.tests)])


def tupled(labels: Sequence[str]) -> str:
    return labels[0] if len(labels) == 1 else f"({', '.join(labels)})"


def _is_set(node: Expression) -> bool:
    """Whether + and - on it are the union and the difference of sets."""
    if isinstance(node, Operation):
        parts = node.operands[:1] if node.name in ("$", "neg", "sum", "prod") else node.operands
        return node.name in ("not", "sameas") or (
            node.name in ("$", "neg", "sum", "prod", "+", "*") and all(map(_is_set, parts))
        )
    return node.word in ("yes", "no") if isinstance(node, Number) else node.symbol.kind == SET


class ExpressionWriter:
    def __init__(self, names: Names) -> None:
        self.names = names
        self.scope: dict[Symbol, list[str]] = {}
        """The code for the labels of each set that is under control."""
        self.reads: list[tuple[Part, str]] = []
        """What has been read, and at which index."""
        self.refusal: str | None = "outside an equation"
        """Where we are, if a variable may not stand there."""
        self.in_equation = False
        self._variables = 0

    @contextlib.contextmanager
    def nested(self, refusal: str | None = None) -> Iterator[None]:
        before = self.scope, self.refusal
        self.scope, self.refusal = dict(self.scope), self.refusal or refusal
        yield
        self.scope, self.refusal = before

    def whole(self, symbol: Symbol, suffix: str = "") -> str:
        self.reads.append(((symbol.original, suffix), WHOLE))
        return self.names.of(symbol)

    def bind(self, symbol: Symbol) -> list[str]:
        """New names for the labels of a set."""
        names: list[str] = []
        for within in [symbol] if symbol.dimension == 1 else symbol.original.domain or ():
            bound = [*names, *(name for labels in self.scope.values() for name in labels)]
            names.append(self.names.label(within.name if within else "label", within is symbol, bound))
        self.scope[symbol] = names
        return names

    def is_direct(self, index: Index) -> bool:
        """Whether `arc(i,j)` can be a loop over arc itself."""
        plain = [each.symbol for each in index.inner if isinstance(each, Index) and not (each.inner or each.shift)]
        return len({index.symbol, *plain} - self.scope.keys()) == len(index.inner) + 1

    def control(self, indices: Indices, place: Place, found: Controls | None = None) -> Controls:
        """Put the sets among the indices under control, unless they are already."""
        found = found or Controls()
        for index in (each for each in indices if isinstance(each, Index)):
            symbol = index.symbol
            if not index.inner:
                if symbol not in self.scope:
                    found.loops.append((self.bind(symbol), self.whole(symbol)))
            elif self.is_direct(index):
                labels: list[str] = []
                for inner in (each.symbol for each in index.inner if isinstance(each, Index)):
                    within = (symbol.original.domain or ())[len(labels)]
                    labels += self.bind(inner)
                    if not inner.covers(within):
                        found.tests.append(self._membership(inner, self.scope[inner]))
                self.scope[symbol] = labels
                found.loops.append((labels, self.whole(symbol)))
            else:
                labels = self.labels(index.inner, place, self.control(index.inner, place, found).tests)
                if symbol in self.scope:
                    found.tests.append(Code(f"{tupled(labels)} == {tupled(self.scope[symbol])}", COMPARISON))
                else:
                    found.tests.append(self._membership(symbol, labels))
                    self.scope[symbol] = labels
        return found

    def controlled(self, indices: Indices, condition: Expression | None, place: Place, anew: bool = False) -> Controls:
        for index in indices if anew else ():
            if (
                isinstance(index, str)
                or index.shift
                or (index.symbol in self.scope and not (index.inner or index.if_free))
            ):
                name = repr(index) if isinstance(index, str) else index.symbol.name
                raise place.error(
                    f"{name} is a label, a lag, or under control already, and cannot be run over. Use an alias."
                )
        found = self.control(indices, place)
        found.tests += [self.truth(condition)] if condition else []
        return found

    def _membership(self, symbol: Symbol, labels: Sequence[str]) -> Code:
        self.reads.append(((symbol.original, ""), ", ".join(labels)))
        return Code(f"{tupled(labels)} in {self.names.of(symbol)}", COMPARISON)

    def shifted(self, index: Index, label: str, back: bool = False) -> str:
        assert index.shift is not None
        behind = isinstance(index.shift, Operation) and index.shift.name == "neg"
        with self.nested("in a lag"):
            by = self.number(index.shift.operands[0] if isinstance(index.shift, Operation) and behind else index.shift)
        extra = f", {by.text}" * (by.text != "1") + ", circular=True" * index.circular
        return f"{'lag' if behind != back else 'lead'}({self.whole(index.symbol)}, {label}{extra})"

    def labels(self, indices: Indices, place: Place, tests: list[Code]) -> list[str]:
        """The code for each label. A filter that is not under control adds to the `tests`."""
        found = []
        for index in indices:
            if isinstance(index, str):
                found.append(repr(index))
            elif index.inner:
                found += (inner := self.labels(index.inner, place, tests))
                if self.scope.get(index.symbol) != inner:
                    tests.append(self._membership(index.symbol, inner))
            elif index.symbol not in self.scope:
                raise place.error(
                    f"the set {index.symbol.name} is not under control here: sum over it, or index the left side"
                )
            else:
                own = self.scope[index.symbol]
                found += [self.shifted(index, own[0])] if index.shift else own
        return found

    def table(self, node: Reference, assigned: bool = False) -> tuple[str, Part]:
        """The code for what a reference indexes, such as `m.x.lo`, and its part."""
        symbol, suffix = node.symbol.original, node.suffix
        suffix = ("" if self.in_equation else "l") if suffix == "l?" else suffix
        known = {VARIABLE: ("l", "m", "lo", "up", *["fx"] * assigned), EQUATION: ("l", "m", "lo", "up"), MODEL: STATUS}
        if symbol.kind == VARIABLE and not suffix:
            if self.refusal:
                raise node.place.error(
                    f"the variable {symbol.name} is {self.refusal}. For its level, write {symbol.name}.l"
                )
            self._variables += 1
        elif suffix not in known.get(symbol.kind, ("",)):
            allowed = ", ".join("." + each for each in known.get(symbol.kind, ()))
            what = f"the attribute .{suffix}" if suffix else "use without an attribute"
            raise node.place.uncovered(f"{what} of the {symbol.kind} {symbol.name}", f"It has: {allowed or 'none'}.")
        if symbol.kind == EQUATION and symbol.definition is None:
            raise node.place.error(f"the equation {symbol.name} is never defined")
        owner = self.names.status(symbol) if symbol.kind == MODEL else self.names.of(symbol)
        return owner + f".{suffix}" * bool(suffix), (symbol, suffix)

    def _reference(self, node: Reference) -> Code:
        (table, part), tests = self.table(node), Controls()
        labels = self.labels(node.indices, node.place, tests.tests)
        if node.symbol.kind == SET:
            return self._all([*tests.tests, self._membership(node.symbol, labels)], "and")
        self.reads.append((part, ", ".join(labels)))
        text = f"{table}[{', '.join(labels)}]" if labels else table
        return Code(f"{text} if {tests.test} else 0", CHOICE) if tests.tests else Code(text)

    def _all(self, tests: list[Code], word: str) -> Code:
        binding = AND if word == "and" else OR
        return tests[0] if len(tests) == 1 else Code(f" {word} ".join(test.at(AND + 1) for test in tests), binding)

    def _not(self, test: Code) -> Code:
        if test.binding == COMPARISON and (found := re.fullmatch(r"(\w+|\([\w, ]+\)) in (m\.\w+)", test.text)):
            return Code(f"{found[1]} not in {found[2]}", COMPARISON)
        return Code(f"not {test.at(ATOM if test.binding <= COMPARISON else NOT)}", NOT)

    def _compared(self, node: Operation) -> Code:
        if node.name in ("==", "!=") and (others := [x for x in node.operands if getattr(x, "word", "") != "na"]) != [
            *node.operands
        ]:
            test = Code(f"is_na({self.number(others[0]).text})" if others else "True")
            return test if node.name == "==" else self._not(test)
        a, b = (self.number(each).at(SUM) for each in node.operands)
        return Code(f"{a} {node.name} {b}", COMPARISON)

    def truth(self, node: Expression) -> Code:
        """As a test, which may be any value that is true unless it is zero."""
        with self.nested("in a condition"):
            if isinstance(node, Reference):
                return self._reference(node)
            if isinstance(node, Number):
                return Code(str(bool(node.value)))
            name, operands = node.name, node.operands
            if name in _COMPARISONS:
                return self._compared(node)
            if name == "sameas":
                a, b = (self.labels((index,), node.place, [])[0] for index in node.indices)
                return Code(f"{b} == {a}" if isinstance(node.indices[0], str) else f"{a} == {b}", COMPARISON)
            if name == "not":
                return self._not(self.truth(operands[0]))
            if name in ("and", "or") or (name == "*" and _is_set(node)):
                return self._all(list(map(self.truth, operands)), name.replace("*", "and"))
            if name == "$":
                tests = [self.truth(operands[1]), self.truth(operands[0])]
                return tests[0] if tests[1].text == "True" else self._all(tests, "and")
            if name in ("xor", "imp", "eqv"):
                a, b = (f"bool({(self.number if isinstance(x, Number) else self.truth)(x).text})" for x in operands)
                return Code(" ".join([a, {"xor": "!=", "imp": "<=", "eqv": "=="}[name], b]), COMPARISON)
            if name == "+" and _is_set(node):
                found = self.truth(operands[0])
                for term in operands[1:]:
                    if isinstance(term, Operation) and term.name == "neg":
                        found = self._all([found, self._not(self.truth(term.operands[0]))], "and")
                    else:
                        found = self._all([found, self.truth(term)], "or")
                return found
            return self.number(node)

    def _chain(self, node: Operation) -> Code:
        inverse, sign, binding, function = (
            ("neg", "-", SUM, "sum") if node.name == "+" else ("over", "/", PRODUCT, "math.prod")
        )
        if len(node.operands) > _LONG:
            return Code(f"{function}([{', '.join(self.number(each).text for each in node.operands)}])")
        parts = [self.number(node.operands[0]).at(binding)]
        for each in node.operands[1:]:
            inverted = isinstance(each, Operation) and each.name == inverse
            operand = each.operands[0] if isinstance(each, Operation) and inverted else each
            parts += [sign if inverted else node.name, self.number(operand).at(binding + 1)]
        return Code(" ".join(parts), binding)

    def _reduction(self, node: Operation) -> Code:
        with self.nested():
            controls = self.controlled(node.indices, next(iter(node.operands[1:]), None), node.place, anew=True)
            term = self.number(node.operands[0])
        if not controls.loops:
            nothing = {"sum": "0", "prod": "1", "smax": "-math.inf", "smin": "math.inf"}[node.name]
            return Code(f"{term.at(OR)} if {controls.test} else {nothing}", CHOICE)
        return Code(f"{REDUCTIONS[node.name]}({term.text} {controls.clauses})")

    def _function(self, node: Operation) -> Code:
        function, before = FUNCTIONS[node.name], self._variables
        if node.name in DRAWS:
            if self.in_equation:
                raise node.place.uncovered(f"{node.name} in an equation", "Draw into a parameter first.")
            self.reads.append((RANDOM, WHOLE))
        with self.nested(None if function.of_variables else f"in {node.name}(), which equimod cannot differentiate"):
            first = node.operands[0]
            if node.name == "ifthen" and not (
                isinstance(first, Operation) and first.name in ("<", "<=", ">", ">=", "==")
            ):
                return self.number(Operation("?", node.operands, node.place, node.depth))
            codes = [
                self._compared(first) if node.name == "ifthen" and isinstance(first, Operation) else self.number(first)
            ]
            codes += map(self.number, node.operands[1:])
        if node.name == "ifthen" and self._variables == before:
            return Code(f"{codes[1].at(OR)} if {codes[0].text} else {codes[2].text}", CHOICE)
        if "{0}" in function.code:
            return Code(
                function.code.format(*(code.at(ATOM) for code in codes)), POWER if "**" in function.code else ATOM
            )
        return Code(function.code.format(", ".join(code.text for code in codes)))

    def _literal(self, node: Number) -> Code:
        if node.word in ("eps", "na", "pi") or math.isinf(node.value):
            return Code({"eps": "EPS", "na": "NA", "pi": "math.pi"}.get(node.word, "math.inf"))
        return Code(str(int(node.value)) if node.value.is_integer() and node.value < 1e9 else repr(node.value))

    def number(self, node: Expression) -> Code:
        if isinstance(node, Number):
            return self._literal(node)
        if isinstance(node, Reference):
            return Code(f"int({self.truth(node).text})") if node.symbol.kind == SET else self._reference(node)
        name, operands = node.name, node.operands
        if name in _LOGIC:
            test = self.truth(node)
            return Code(f"1 if {test.text} else 0", CHOICE) if name in ("and", "or") else Code(f"int({test.text})")
        if name == "+" and _is_set(node):
            raise node.place.uncovered("adding sets to get a number", "Write 1$a + 1$b to count, or 1$(a or b).")
        if name in ("+", "*"):
            return self._chain(node)
        if name == "neg":
            operand = self.number(operands[0])
            return (
                Code(f"-{operand.text}", PRODUCT) if operand.binding == PRODUCT else Code(f"-{operand.at(POWER)}", SIGN)
            )
        if name == "over":
            return Code(f"1 / {self.number(operands[0]).at(SIGN)}", PRODUCT)
        if name == "**":
            base, exponent = self.number(operands[0]).at(ATOM), self.number(operands[1]).at(SIGN)
            return Code(f"{base}{'.0' * (base.isdigit() and not re.fullmatch('[0-9]', exponent))} ** {exponent}", POWER)
        if name in ("$", "?"):
            condition, then, *otherwise = operands if name == "?" else operands[::-1]
            rest = self.number(otherwise[0]).text if otherwise else "0"
            return Code(f"{self.number(then).at(OR)} if {self.truth(condition).at(OR)} else {rest}", CHOICE)
        if name == "card" and isinstance(counted := operands[0], Reference):
            if counted.symbol.kind == PARAMETER and not counted.symbol.dimension:
                raise node.place.uncovered("card of a scalar", "Write 1 in its place.")
            return Code(f"len({self.whole(counted.symbol)})")
        if name in SET_ATTRIBUTES:
            (index,) = node.indices
            if isinstance(index, str) or index.inner or index.shift or index.symbol.dimension != 1:
                raise node.place.uncovered(f"{name} of anything but a plain set of one index", "Rewrite it so.")
            label = self.labels(node.indices, node.place, [])[0]
            return Code(SET_ATTRIBUTES[name].format(set=self.whole(index.symbol), label=label))
        return self._reduction(node) if name in REDUCTIONS else self._function(node)
