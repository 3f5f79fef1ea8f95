"""Small parts of Python's syntax, as text: expressions with their precedence, calls, and blocks."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

# Python's levels of precedence, from the loosest to the tightest. CHOICE is `a if b else c`.
CHOICE, OR, AND, NOT, COMPARISON, SUM, PRODUCT, SIGN, POWER, ATOM = range(10)

_STRING_OR_COMMENT = re.compile(r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|#.*""")


class Code(NamedTuple):
    """An expression, and the precedence of its outermost operator."""

    text: str
    precedence: int = ATOM
    opposite: str = ""
    """Its negation, if that reads better than `not`."""

    def at(self, precedence: int) -> str:
        """The text as an operand that needs this precedence, in brackets if its own is looser."""
        return self.text if self.precedence >= precedence else f"({self.text})"


def _connected(tests: Sequence[Code], word: str, precedence: int) -> Code:
    if len(tests) == 1:
        return tests[0]
    return Code(f" {word} ".join(test.at(NOT) for test in tests), precedence)


def conjunction(tests: Sequence[Code]) -> Code:
    return _connected(tests, "and", AND)


def disjunction(tests: Sequence[Code]) -> Code:
    return _connected(tests, "or", OR)


def negation(test: Code) -> Code:
    if test.opposite:
        return Code(test.opposite, COMPARISON)
    operand = f"({test.text})" if test.precedence <= COMPARISON else test.text
    return Code(f"not {operand}", NOT)


def conditional(value: Code, test: str, otherwise: str) -> Code:
    return Code(f"{value.at(OR)} if {test} else {otherwise}", CHOICE)


def call(function: str, *arguments: str) -> str:
    return f"{function}({', '.join(arguments)})"


def subscripted(table: str, labels: Sequence[str]) -> str:
    """One entry of a table. A scalar has no labels, and gets no brackets."""
    return f"{table}[{', '.join(labels)}]" if labels else table


def tupled(labels: Sequence[str]) -> str:
    """Several labels as a tuple, and one as it is."""
    return labels[0] if len(labels) == 1 else f"({', '.join(labels)})"


def indented(lines: Iterable[str]) -> list[str]:
    """The lines as the body of a block, which is `pass` if there are none."""
    body = [f"    {line}" if line else "" for line in lines]
    return body or ["    pass"]


def guarded(test: str, lines: list[str]) -> list[str]:
    """The lines under an `if`, unless the test is empty."""
    return [f"if {test}:", *indented(lines)] if test and lines else lines


def without_text(line: str) -> str:
    """A line less its strings and its comment, so that it can be searched for names."""
    return _STRING_OR_COMMENT.sub("", line)
