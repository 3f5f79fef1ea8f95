"""Write expressions as Python. This is the one place that says what each means.

GAMS has only numbers, and takes any but zero for true. So that the code reads well, an expression
can be written in two ways: `number` gives its value, and `truth` gives a test for an `if`.
"""

import math
import re

from equimod.gams.transcriber.functions import (
    ANY_POWER,
    DRAWS,
    FILE_ATTRIBUTES,
    FUNCTIONS,
    REDUCTIONS,
    RESULT_OPTIONS,
    SET_ATTRIBUTES,
    SQUARE,
    STATUS,
)
from equimod.gams.transcriber.tree import (
    EQUATION,
    FILE,
    MODEL,
    PARAMETER,
    SET,
    VARIABLE,
    Expression,
    Number,
    Operation,
    Reference,
)
from equimod.gams.transcriber.writing.accesses import RANDOM, Access, Part, draws_at_random
from equimod.gams.transcriber.writing.index_code import Controls, IndexWriter
from equimod.gams.transcriber.writing.names import Names
from equimod.gams.transcriber.writing.python_code import (
    ATOM,
    COMPARISON,
    OR,
    POWER,
    PRODUCT,
    SIGN,
    SUM,
    Code,
    call,
    conditional,
    conjunction,
    disjunction,
    negation,
    subscripted,
)
from equimod.gams.transcriber.writing.sparse_code import SparseLoops

_COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")
_COMPARISONS_IN_IFTHEN = ("==", "<", "<=", ">", ">=")
"""The comparisons that may contain variables, as the first argument of ifthen()."""
_AS_COMPARISON = {"xor": "!=", "imp": "<=", "eqv": "=="}
"""Logical operators that Python lacks, as comparisons of two bools."""
_LOGIC = ("and", "or", "not", "sameas", *_AS_COMPARISON, *_COMPARISONS)
_OVER_NOTHING = {"sum": "0", "prod": "1", "smax": "-INF", "smin": "INF"}
_ATTRIBUTES = {
    VARIABLE: ("l", "m", "lo", "up"),
    EQUATION: ("l", "m", "lo", "up"),
    MODEL: (*STATUS, *RESULT_OPTIONS),
    FILE: tuple(FILE_ATTRIBUTES),
}
_LONGEST_CHAIN = 100
"""A longer sum or product is written as a call, since Python's compiler recurses once for each operator."""
_LONG_INTEGER = 1e9
"""From here on a whole number is written as a float."""


def _is_set(node: Expression, *, through_sums: bool = False) -> bool:
    """Whether + and - on it are the union and the difference of sets.

    A sum of sets counts their members, except where a set is assigned to: there it is their union.
    """
    if isinstance(node, Number):
        return node.word in ("yes", "no")
    if isinstance(node, Reference):
        return node.symbol.kind == SET
    if node.name in ("+", "*"):
        return all(_is_set(operand, through_sums=through_sums) for operand in node.operands)
    if node.name in ("$", "neg") or (through_sums and node.name in ("sum", "prod")):
        return _is_set(node.operands[0], through_sums=through_sums)
    return node.name in ("not", "sameas")


def _power(base: Code, exponent: str) -> Code:
    """The code for a power. An integer base becomes a float, since Python's integer powers grow without limit."""
    text = base.at(ATOM)
    is_whole = not re.search("[A-Za-z.]", text)
    is_small_power = text.isdigit() and re.fullmatch(r"\d", exponent)
    if is_whole and not is_small_power:
        text = f"{text}.0" if text.isdigit() else f"float({base.text})"
    return Code(f"{text} ** {exponent}", POWER)


def _negative(operand: Code) -> Code:
    """The code for a negation. `-a * b` needs no brackets, since (-a) * b equals -(a * b)."""
    if operand.precedence == PRODUCT and not operand.text.startswith("-"):
        return Code(f"-{operand.text}", PRODUCT)
    return Code(f"-{operand.at(POWER)}", SIGN)


def _literal(node: Number) -> Code:
    if node.word == "pi":
        return Code("math.pi")
    if node.word in ("eps", "na", "undf", "inf"):
        return Code(node.word.upper())
    if node.value.is_integer() and node.value < _LONG_INTEGER:
        return Code(str(int(node.value)))
    return Code(repr(node.value))


def _filled_in(template: str, arguments: list[Code]) -> Code:
    """The code of one of the FUNCTIONS."""
    if template == SQUARE:
        return _power(arguments[0], "2")
    if template == ANY_POWER:
        return _power(arguments[0], arguments[1].at(SIGN))
    if "{0}" in template:
        return Code(template.format(*(argument.at(ATOM) for argument in arguments)))
    return Code(template.format(", ".join(argument.text for argument in arguments)))


def _require_attribute(node: Reference, suffix: str, *, assigned: bool) -> None:
    symbol = node.symbol.original
    attributes = _ATTRIBUTES.get(symbol.kind, ())
    if assigned and symbol.kind == VARIABLE:
        attributes = (*attributes, "fx")
    if suffix in attributes or not (suffix or attributes):
        return
    what = f"the attribute .{suffix}" if suffix else "use without an attribute"
    listed = ", ".join("." + each for each in attributes) or "none"
    raise node.place.uncovered(f"{what} of the {symbol.kind} {symbol.name}", f"It has: {listed}.")


class ExpressionWriter(IndexWriter):
    def __init__(self, names: Names, *, has_missing: bool) -> None:
        """If `has_missing`, the program uses NA or UNDF, and logic is written with functions that propagate them."""
        super().__init__(names)
        self._has_missing = has_missing
        self._variables_written = 0
        self.sparse = SparseLoops(self, has_missing=has_missing)

    def _may_be_missing(self, node: Expression) -> bool:
        """Whether its value could be NA. A test of equality and card() always give a number."""
        if not self._has_missing:
            return False
        if isinstance(node, Number):
            return math.isnan(node.value)
        if isinstance(node, Reference):
            return node.symbol.kind == PARAMETER
        return node.name not in ("==", "!=", "card") and any(map(self._may_be_missing, node.operands))

    def table(self, node: Reference, *, assigned: bool = False) -> tuple[str, Part]:
        """The code for what a reference indexes, such as `m.x.lo`, and its part."""
        symbol = node.symbol.original
        suffix = self.suffix_here(node.suffix)
        if symbol.kind == VARIABLE and not suffix:
            if self.no_variables:
                raise node.place.error(
                    f"the variable {symbol.name} is {self.no_variables}. For its level, write {symbol.name}.l"
                )
            self._variables_written += 1
        else:
            _require_attribute(node, suffix, assigned=assigned)
        if symbol.kind == EQUATION and symbol.definition is None:
            raise node.place.error(f"the equation {symbol.name} is never defined")
        return self.names.of(symbol, suffix), Part(symbol, suffix)

    def _reference(self, node: Reference) -> Code:
        """An entry of a table, which is zero outside any filter among its indices. For a set, a test."""
        table, part = self.table(node)
        filters = Controls()
        labels = self.labels(node.indices, node.place, filters.tests)
        if node.symbol.kind == SET:
            return conjunction([*filters.tests, self._membership(node.symbol, labels)])
        self.reads.append(Access(part, ", ".join(labels)))
        entry = Code(subscripted(table, labels))
        return conditional(entry, filters.test, "0") if filters.tests else entry

    # Tests

    def truth(self, node: Expression, *, of_set: bool = False) -> Code:
        """The code for the expression as a test, true unless it is zero. `of_set` means that a set is assigned to."""
        with self.nested("in a condition"):
            if isinstance(node, Reference):
                return self._reference(node)
            if isinstance(node, Number):
                return Code(str(bool(node.value)))
            match node.name:
                case name if name in _COMPARISONS:
                    return self._comparison(node)
                case name if name in _AS_COMPARISON:
                    left, right = map(self._as_bool, node.operands)
                    return Code(f"{left} {_AS_COMPARISON[name]} {right}", COMPARISON)
                case "sameas":
                    return self._same_label(node)
                case "not" if self._may_be_missing(node):
                    return Code(call("negation", self.number(node.operands[0]).text))
                case "not":
                    return negation(self.truth(node.operands[0]))
                case "or":
                    return disjunction(list(map(self.truth, node.operands)))
                case "and":
                    return conjunction(list(map(self.truth, node.operands)))
                case "*" if _is_set(node):
                    return conjunction(list(map(self.truth, node.operands)))
                case "+" if _is_set(node, through_sums=of_set):
                    return self._union(node, of_set=of_set)
                case "$":
                    condition = self.truth(node.operands[1])
                    value = self.truth(node.operands[0], of_set=of_set)
                    return condition if value.text == "True" else conjunction([condition, value])
            return self.number(node)

    def _comparison(self, node: Operation) -> Code:
        left, right = map(self.number, node.operands)
        return Code(f"{left.at(SUM)} {node.name} {right.at(SUM)}", COMPARISON)

    def _as_bool(self, node: Expression) -> str:
        code = self.number(node) if isinstance(node, Number) else self.truth(node)
        return f"bool({code.text})"

    def _same_label(self, node: Operation) -> Code:
        left, right = (self.label(index, node.place) for index in node.indices)
        if isinstance(node.indices[0], str):  # a constant reads better on the right
            left, right = right, left
        return Code(f"{left} == {right}", COMPARISON)

    def _union(self, node: Operation, *, of_set: bool) -> Code:
        """Sets that are added and subtracted, from left to right."""
        test = self.truth(node.operands[0], of_set=of_set)
        for term in node.operands[1:]:
            if isinstance(term, Operation) and term.name == "neg":
                removed = self.truth(term.operands[0], of_set=of_set)
                test = conjunction([test, negation(removed)])
            else:
                test = disjunction([test, self.truth(term, of_set=of_set)])
        return test

    # Values

    def number(self, node: Expression) -> Code:
        """Python for the expression where GAMS wants a number. There a set or a condition counts as 1 or 0."""
        if isinstance(node, Number):
            return _literal(node)
        if isinstance(node, Reference):
            if node.symbol.kind == SET:
                return Code(f"int({self.truth(node).text})")
            return self._reference(node)
        operands = node.operands
        match node.name:
            case name if name in _LOGIC:
                return self._logic_as_number(node)
            case "+" if _is_set(node):
                raise node.place.uncovered("adding sets to get a number", "Write 1$a + 1$b to count, or 1$(a or b).")
            case "+" | "*" if len(operands) > _LONGEST_CHAIN:
                function = "sum" if node.name == "+" else "math.prod"
                terms = ", ".join(self.number(operand).text for operand in operands)
                return Code(f"{function}([{terms}])")
            case "+":
                return self._chain(node, SUM, inverse="neg", inverse_sign="-")
            case "*":
                return self._chain(node, PRODUCT, inverse="over", inverse_sign="/")
            case "neg":
                return _negative(self.number(operands[0]))
            case "over":
                return Code(f"1 / {self.number(operands[0]).at(SIGN)}", PRODUCT)
            case "**":
                return _power(self.number(operands[0]), self.number(operands[1]).at(SIGN))
            case "$":
                return self._choice(condition=operands[1], then=operands[0])
            case "card" if isinstance(operands[0], Reference):
                return self._cardinality(operands[0])
            case name if name in SET_ATTRIBUTES:
                return self._set_attribute(node)
            case name if name in REDUCTIONS:
                return self._reduction(node)
        return self._function(node)

    def _logic_as_number(self, node: Operation) -> Code:
        """The code for a logical expression as a number: 1 or 0, or NA if an operand is NA."""
        may_be_missing = self._may_be_missing(node)
        if may_be_missing and node.name in ("and", "or"):
            with self.nested("in a condition"):
                values = [self.number(operand).text for operand in node.operands]
            return Code(call("all_of" if node.name == "and" else "any_of", *values))
        test = self.truth(node)
        if may_be_missing:
            return test if node.name == "not" else Code(f"truth({test.text})")
        if node.name in ("and", "or"):  # Python's `and` and `or` return one of their operands
            return conditional(Code("1"), test.text, "0")
        return Code(f"int({test.text})")

    def _chain(self, node: Operation, precedence: int, *, inverse: str, inverse_sign: str) -> Code:
        """A sum or a product, in which `+ neg(b)` is written `- b`, and `* over(b)` is written `/ b`."""
        parts = [self.number(node.operands[0]).at(precedence)]
        for operand in node.operands[1:]:
            sign = node.name
            if isinstance(operand, Operation) and operand.name == inverse:
                sign = inverse_sign
                operand = operand.operands[0]
            parts += [sign, self.number(operand).at(precedence + 1)]
        return Code(" ".join(parts), precedence)

    def _choice(self, condition: Expression, then: Expression, otherwise: Expression | None = None) -> Code:
        alternative = "0" if otherwise is None else self.number(otherwise).text
        value = self.number(then)
        return conditional(value, self.truth(condition).at(OR), alternative)

    def _cardinality(self, counted: Reference) -> Code:
        table = self.whole(counted.symbol)
        if counted.symbol.kind == PARAMETER and not counted.symbol.dimension:
            return Code(f"int(bool({table}))")
        return Code(f"len({table})")

    def _set_attribute(self, node: Operation) -> Code:
        """The code for an attribute of a set's current label, such as `ord(i)` or `i.val`."""
        (index,) = node.indices
        if isinstance(index, str) or index.inner or index.shift or index.symbol.dimension != 1:
            raise node.place.uncovered(f"{node.name} of anything but a plain set of one index", "Rewrite it so.")
        label = self.label(index, node.place)
        return Code(SET_ATTRIBUTES[node.name].format(set=self.whole(index.symbol), label=label))

    def _reduction(self, node: Operation) -> Code:
        """sum, prod, smax or smin, over a generator.

        Its loops may skip what the condition rules out, and those of a sum also the terms that are
        zero. They skip nothing if random numbers are drawn, since that would change the draws.
        """
        term = node.operands[0]
        condition = node.operands[1] if len(node.operands) > 1 else None
        with self.nested():
            earlier_reads = len(self.reads)
            self.require_free(node.indices, node.place)
            controls = self.control_where(node.indices, condition, node.place)
            code = self.number(term)
            if not draws_at_random(self.reads[earlier_reads:]):
                support = self.sparse.of_domain(node.indices, condition)
                if node.name == "sum":
                    support += self.sparse.of(term)
                self.sparse.apply(controls, support)
        if not controls.loops:
            return conditional(code, controls.test, _OVER_NOTHING[node.name])
        return Code(f"{REDUCTIONS[node.name]}({code.text} {controls.clauses})")

    def _function(self, node: Operation) -> Code:
        function = FUNCTIONS[node.name]
        if not node.operands:
            return Code(function.code)
        if node.name == "ifthen":
            return self._ifthen(node)
        if node.name in DRAWS:
            if self.in_equation:
                raise node.place.uncovered(f"{node.name} in an equation", "Draw into a parameter first.")
            self.reads.append(Access(RANDOM))
        no_variables = None if function.of_variables else f"in {node.name}(), which equimod cannot differentiate"
        with self.nested(no_variables):
            arguments = list(map(self.number, node.operands))
        return _filled_in(function.code, arguments)

    def _ifthen(self, node: Operation) -> Code:
        """The code for ifthen(): a call if it tests a comparison and has variables, else a conditional expression."""
        condition, then, otherwise = node.operands
        if not (isinstance(condition, Operation) and condition.name in _COMPARISONS_IN_IFTHEN):
            return self._choice(condition, then, otherwise)
        variables_before = self._variables_written
        test = self._comparison(condition)
        value = self.number(then)
        alternative = self.number(otherwise)
        if self._variables_written == variables_before:
            return conditional(value, test.text, alternative.text)
        return _filled_in(FUNCTIONS["ifthen"].code, [test, value, alternative])
