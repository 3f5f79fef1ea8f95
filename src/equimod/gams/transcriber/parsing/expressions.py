"""Parse expressions, by recursive descent.

Each level of precedence has a method, which calls that of the next. From loosest to tightest:

    expression      or, xor, imp, eqv
    _conjunction    and
    _negation       not, and then the comparisons
    arithmetic      + and -
    _product        * and /
    _power          **
    _conditional    $
    primary         numbers, symbols, calls and brackets
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from equimod.formats.special_values import EPS, NA, UNDF
from equimod.gams.transcriber.functions import FUNCTIONS, REDUCTIONS, SET_ATTRIBUTES
from equimod.gams.transcriber.parsing.domains import Use
from equimod.gams.transcriber.parsing.scanner import NUMBER, OPENING, QUOTED, Scanner
from equimod.gams.transcriber.tree import (
    ACRONYM,
    EQUATION,
    FILE,
    MODEL,
    PARAMETER,
    SET,
    VARIABLE,
    DeclaredSymbol,
    Expression,
    Index,
    Indices,
    Number,
    Operation,
    Place,
    Reference,
    dimension,
)

MAX_DEPTH = 50
"""How deep brackets, signs and lists of indices can be nested. The tree that they give may be twice as deep."""

_WORDS = {"yes": 1.0, "no": 0.0, "inf": math.inf, "eps": EPS, "na": NA, "undf": UNDF, "pi": math.pi}
_WORDS |= dict.fromkeys(("execerror", "errorlevel", "maxexecerror"), 0.0)  # an error would have stopped the run
_COMPARISON = r"<>|<=(?!>)|>=|<(?!=>)|>|=(?![a-z]=)|(?:eq|ne|lt|le|gt|ge)\b"
"""A comparison operator. It matches no part of `<=>` or of an equation's `=e=`."""
_COMPARISONS = {"=": "==", "eq": "==", "<>": "!=", "ne": "!=", "lt": "<", "le": "<=", "gt": ">", "ge": ">="}
_CONNECTIVES = {"->": "imp", "<=>": "eqv"}
_DERIVED_ATTRIBUTES = ("range", "slack", "slacklo", "slackup", "infeas")
_FUNCTIONS_OF_LABELS = ("ord", "sameas", "diag")
_CALLS = frozenset([*FUNCTIONS, *REDUCTIONS, *_FUNCTIONS_OF_LABELS, "card"])


class ExpressionParser:
    def __init__(self, scanner: Scanner) -> None:
        self.scanner = scanner
        self.uses: list[Use] = []
        """The uses of symbols, to be checked against their domains once all the data are known."""
        self._depth = 0
        self._slash_divides_from = 0
        """The least depth at which a slash is a division."""

    # Building the tree

    def _check_depth(self, depth: int) -> None:
        if depth > MAX_DEPTH:
            raise self.scanner.place.error(f"an expression can be nested {MAX_DEPTH} deep. Split it up.")

    @contextmanager
    def _deeper(self) -> Iterator[None]:
        self._depth += 1
        self._check_depth(self._depth)
        try:
            yield
        finally:
            self._depth -= 1

    def _node(self, name: str, *operands: Expression, indices: Indices = ()) -> Operation:
        depth = 1 + max((each.depth for each in operands), default=0)
        self._check_depth(depth // 2)
        return Operation(name, operands, self.scanner.place, depth, indices)

    def _joined(self, name: str, operands: list[Expression]) -> Expression:
        return operands[0] if len(operands) == 1 else self._node(name, *operands)

    def _signed(self, sign: str, operand: Expression) -> Expression:
        return self._node("neg", operand) if sign == "-" else operand

    # Operators

    def expression(self) -> Expression:
        with self._deeper():
            alternatives = [self._conjunction()]
            while word := self.scanner.take(r"(?:or|xor|imp|eqv)\b|->|<=>").lower():
                if word == "or":
                    alternatives.append(self._conjunction())
                else:
                    left = self._joined("or", alternatives)
                    right = self._conjunction()
                    alternatives = [self._node(_CONNECTIVES.get(word, word), left, right)]
            return self._joined("or", alternatives)

    def _conjunction(self) -> Expression:
        operands = [self._negation()]
        while self.scanner.take(r"and\b"):
            operands.append(self._negation())
        return self._joined("and", operands)

    def _negation(self) -> Expression:
        if self.scanner.take(r"not\b"):
            with self._deeper():
                return self._node("not", self._negation())
        found = self.arithmetic()
        while word := self.scanner.take(_COMPARISON).lower():
            found = self._node(_COMPARISONS.get(word, word), found, self.arithmetic())
        return found

    def arithmetic(self) -> Expression:
        terms: list[Expression] = []
        while True:
            sign = self.scanner.take(r"\+|-(?!>)")
            if terms and not sign:
                return self._joined("+", terms)
            terms.append(self._signed(sign, self._product()))

    def put_item(self) -> Expression:
        """Arithmetic in a put statement, where a / starts a new line unless it is inside brackets."""
        self._slash_divides_from = self._depth + 1
        try:
            return self.arithmetic()
        finally:
            self._slash_divides_from = 0

    def _product(self) -> Expression:
        factors = [self._power()]
        operators = r"\*(?!\*)|/" if self._depth >= self._slash_divides_from else r"\*(?!\*)"
        while operator := self.scanner.take(operators):
            factor = self._power()
            factors.append(self._node("over", factor) if operator == "/" else factor)
        return self._joined("*", factors)

    def _power(self) -> Expression:
        """Read a power. GAMS groups `a ** b ** c` from the left."""
        if sign := self.scanner.take("[+-]"):
            with self._deeper():
                return self._signed(sign, self._power())
        found = self._conditional()
        while self.scanner.take(r"\*\*"):
            sign = self.scanner.take("[+-]")
            exponent = self._signed(sign, self._conditional())
            found = self._node("**", found, exponent)
        return found

    def _conditional(self) -> Expression:
        found = self.primary()
        condition = self.condition()
        return found if condition is None else self._node("$", found, condition)

    def condition(self) -> Expression | None:
        """Read `$a` or `$a$b`, if that comes next."""
        conditions = []
        while self.scanner.take(r"\$(?!=)"):
            conditions.append(self.primary())
        return self._joined("and", conditions) if conditions else None

    def primary(self) -> Expression:
        """Read a number, a symbol, a call or brackets. A symbol shadows a function or constant of the same name."""
        scanner = self.scanner
        if written := scanner.take(NUMBER):
            return Number(scanner.number(written))
        if opening := scanner.take(OPENING):
            found = self.expression()
            scanner.close(opening)
            return found
        word = scanner.word()
        if not word:
            raise scanner.unexpected("a number, a name or a bracket")
        if word not in scanner.program.symbols:
            if scanner.take(r"system\.(timeexec|timeelapsed|elapsed|texec)\b"):
                return self._node("timeelapsed")
            if word in _WORDS:
                scanner.name()
                if word in ("na", "undf"):
                    scanner.program.has_missing = True
                return Number(_WORDS[word], word)
            if word in _CALLS:
                return self._call(word)
        return self.reference()

    # Indices

    def indices(self) -> Indices:
        """Read a list of indices in brackets, if one comes next."""
        opening = self.scanner.take(OPENING)
        if not opening:
            return ()
        with self._deeper():
            found = [self._index()]
            while self.scanner.take(","):
                found.append(self._index())
        self.scanner.close(opening)
        return tuple(found)

    def controls(self) -> Indices:
        """What a sum or a loop runs over: one index, or several in brackets."""
        return self.indices() or (self._index(),)

    def _index(self) -> Index | str:
        """A label in quotes, or a set as in `i`, `i.local`, `arc(i,j)`, `t-1` and `t++1`."""
        scanner = self.scanner
        if quoted := scanner.take(QUOTED):
            label = scanner.label(quoted)
            scanner.program.named_labels[label] = None
            return label
        place = scanner.place
        symbol = scanner.symbol(SET)
        if scanner.take(r"\.local\b(?!\s*[-+(])", same_line=True):
            return Index(symbol, is_local=True)
        inner = self.indices()
        if inner:
            self.record_use(symbol, inner, place)

        sign = scanner.sees(r"\+\+|--|[+-]")
        if not sign:
            return Index(symbol, inner)
        if inner or symbol.dimension != 1:
            raise place.error(f"a lag or a lead needs a plain set of one index, and {symbol.name} is not")
        circular = len(sign[0]) == 2
        if circular:
            scanner.take("[+-]")
        with self._deeper():  # the remaining sign is parsed as part of the shift
            return Index(symbol, shift=self.arithmetic(), circular=circular)

    def record_use(self, symbol: DeclaredSymbol, indices: Indices, place: Place) -> None:
        """Check the number of a symbol's indices now, and keep them for the check of its domain.

        A symbol that was declared without a domain takes the dimension of its first use.
        """
        count = dimension(indices)
        if symbol.original.domain is None:
            symbol.original.domain = (None,) * count
        if count != symbol.dimension or (symbol.kind == SET and not indices):
            raise place.error(f"{symbol.name} has {symbol.dimension} indices, and is used with {count}")
        self.uses.append(Use(symbol, indices, place))

    # Symbols

    def suffix(self) -> str:
        """Read an attribute such as `.l`, if one comes next, and return it without its dot."""
        written = self.scanner.take(r"\.(?!\.)\s*[a-z]\w*", same_line=True)
        return written.removeprefix(".").strip().lower()

    def reference(self) -> Expression:
        """Read a symbol with its attribute and indices. Some, such as `i.ord` and `x.range`, give an operation."""
        scanner = self.scanner
        place = scanner.place
        symbol = scanner.symbol()
        suffix = self.suffix()
        if symbol.kind == SET and suffix in SET_ATTRIBUTES:
            return self._node(suffix, indices=(Index(symbol),))
        if symbol.kind == VARIABLE and not suffix and "dotl" in scanner.line.switches:
            suffix = "l?"
        indices = () if symbol.kind in (MODEL, FILE, ACRONYM) else self.indices()
        if symbol.original.is_singleton and not indices:
            return self._node("card", Reference(symbol, (), "", place))

        self.record_use(symbol, indices, place)
        if suffix in _DERIVED_ATTRIBUTES and symbol.kind in (VARIABLE, EQUATION):
            symbol.attributes_read.add("l")
            return self._derived_attribute(Reference(symbol, indices, suffix, place))
        symbol.attributes_read.add(suffix)
        shifts = [index.shift for index in indices if isinstance(index, Index) and index.shift]
        depth = 1 + max((shift.depth for shift in shifts), default=0)
        return Reference(symbol, indices, suffix, place, depth)

    def _derived_attribute(self, attribute: Reference) -> Expression:
        """Write an attribute such as `x.slack` in terms of the level and the bounds."""
        lower = replace(attribute, suffix="lo")
        level = replace(attribute, suffix="l")
        upper = replace(attribute, suffix="up")

        def difference(a: Expression, b: Expression) -> Expression:
            return self._node("+", a, self._node("neg", b))

        def excess(a: Expression, b: Expression) -> Expression:
            return self._node("max", Number(0.0), difference(a, b))

        formulas = {
            "range": difference(upper, lower),
            "slacklo": excess(level, lower),
            "slackup": excess(upper, level),
            "slack": self._node("min", excess(level, lower), excess(upper, level)),
            "infeas": self._node("max", excess(lower, level), excess(level, upper)),
        }
        return formulas[attribute.suffix]

    # Calls

    def _call(self, name: str) -> Expression:
        """Read a call of a function, of `card` or of a reduction such as `sum`. The scanner is just before `name`."""
        scanner = self.scanner
        place = scanner.place
        start = scanner.at
        scanner.name()
        if name in FUNCTIONS and FUNCTIONS[name].most == 0:
            scanner.take(r"\(\s*\)")
            return self._node(name)
        if name in _FUNCTIONS_OF_LABELS:
            return self._function_of_labels(name, place)

        opening = scanner.expect(OPENING, f"( after {name}")
        if name == "card":
            found = self._card(place)
        elif name in REDUCTIONS:
            found = self._reduction(name)
        else:
            found = self._function(name, place)
        if name in ("floor", "ceil", "trunc") and "**" in scanner.text[start : scanner.at]:
            scanner.program.remarks.append(
                f"{place}: GAMS works out ** by exp and log, so that 2**3 is just under 8 there and exactly 8 "
                f"here, and {name} of it may differ"
            )
        scanner.close(opening)
        return found

    def _function_of_labels(self, name: str, place: Place) -> Operation:
        """Read the brackets of `ord`, `sameas` or `diag`. The last is `1$sameas(i,j)`."""
        indices = self.indices()
        count = 1 if name == "ord" else 2
        if len(indices) != count or dimension(indices) != count:
            wanted = "one set" if name == "ord" else "two sets or labels"
            raise place.error(f"{name} takes {wanted}, of one index")
        if name == "diag":
            return self._node("$", Number(1.0), self._node("sameas", indices=indices))
        return self._node(name, indices=indices)

    def _card(self, place: Place) -> Expression:
        """The length of a text or of a label `i.tl`, or the number of a symbol's entries."""
        scanner = self.scanner
        if quoted := scanner.take(QUOTED):
            return Number(float(len(quoted[1:-1])))
        symbol = scanner.symbol(SET, PARAMETER)
        if symbol.kind == SET and scanner.take(r"\.tl\b"):
            return self._node("len", indices=(Index(symbol),))
        return self._node("card", Reference(symbol, (), "", place))

    def _reduction(self, name: str) -> Expression:
        """Read the arguments of `sum(i$condition, term)`, or of `prod`, `smax` or `smin`.

        `sum(sameas(i,j), term)` runs over those of the two sets that are not under control.
        """
        scanner = self.scanner
        condition: Expression | None
        if scanner.word() == "sameas":
            place = scanner.place
            scanner.name()
            condition = self._function_of_labels("sameas", place)
            sets = [index for index in condition.indices if isinstance(index, Index)]
            indices: Indices = tuple(replace(index, if_free=True) for index in sets)
        else:
            indices = self.controls()
            condition = self.condition()
        scanner.expect(",")
        operands = [self.expression()]
        if condition is not None:
            operands.append(condition)
        return self._node(name, *operands, indices=indices)

    def _function(self, name: str, place: Place) -> Expression:
        arguments = [self.expression()]
        while self.scanner.take(","):
            arguments.append(self.expression())
        if not FUNCTIONS[name].least <= len(arguments) <= FUNCTIONS[name].most:
            raise place.error(f"{name} does not take {len(arguments)} arguments")
        return self._node(name, *arguments)
