"""Arithmetic that GAMS does while it reads: `$eval`, `$ife`, and a bracketed value in a list of data.

The expression is respelled as Python, and Python's parser gives its tree. The tree is then worked out here, from a
fixed list of operations, so no text is ever run.
"""

import ast
import math
import operator
import re
from collections.abc import Callable, Mapping
from typing import Any

from equimod.gams.transcriber.tree import PARAMETER, DeclaredSymbol, Place

_LONGEST = 400
"""The most characters that an expression can have."""
_SAME = 1e-12
"""The relative difference that `==` allows. A single `=` allows none."""


def _rounded(x: float, decimals: float = 0) -> float:
    """Round to `decimals` places, with halves away from zero."""
    size = math.floor(abs(x) * 10.0**decimals + 0.5)
    return math.copysign(size, x) / math.pow(10, decimals)


def _nearly_equal(a: float, b: float) -> bool:
    return a == b or abs(a - b) / (1 + abs(b)) < _SAME


_OPERATIONS: dict[Any, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
    ast.Not: operator.not_,
    ast.And: lambda *values: all(values),
    ast.Or: lambda *values: any(values),
    ast.Is: _nearly_equal,  # GAMS's == is respelled as `is`
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    **{name: getattr(math, name) for name in "ceil floor trunc sqrt exp log log2 log10 sin cos tan".split()},
    "abs": abs,
    "min": min,
    "max": max,
    "mod": math.fmod,
    "power": math.pow,
    "round": _rounded,
    "sqr": lambda x: x * x,
    "sign": lambda x: (x > 0) - (x < 0),
    "frac": lambda x: math.fmod(x, 1),
    "fact": lambda x: math.gamma(x + 1),
    "ifthen": lambda test, then, otherwise: then if test else otherwise,
}
"""The allowed operations, by the class of an operator in Python's tree or by a function's name."""
_WORDS = {"inf": math.inf, "pi": math.pi, "yes": 1.0, "no": 0.0}
_SPELLINGS = {"==": " is ", "=": "==", "<>": "!=", "^": "**", "[": "(", "]": ")", "{": "(", "}": ")"}
_SPELLINGS |= {"eq": "==", "ne": "!=", "lt": "<", "le": "<=", "gt": ">", "ge": ">="}
_TOKEN = re.compile(r"\s*((?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|[a-z]\w*|\*\*|[<>=]=|<>|[-+*/^<>=,()\[\]{}])\s*", re.ASCII)


def _value(node: ast.expr) -> float:
    match node:
        case ast.Constant(value=float() as number):
            return number
        case ast.Name(name):
            return _WORDS[name]
        case ast.UnaryOp(op, operand):
            return float(_OPERATIONS[type(op)](_value(operand)))
        case ast.BoolOp(op, operands):
            return float(_OPERATIONS[type(op)](*map(_value, operands)))
        case ast.BinOp(_, ast.Pow(), ast.BinOp(op=ast.Pow())):
            raise ValueError  # GAMS groups a ** b ** c from the left, and Python from the right
        case ast.BinOp(left, op, right) | ast.Compare(left, [op], [right]):
            return float(_OPERATIONS[type(op)](_value(left), _value(right)))
        case ast.Call(ast.Name(name), arguments, []):
            return float(_OPERATIONS[name](*map(_value, arguments)))
    raise ValueError


def _with_label_functions_done(text: str, symbols: Mapping[str, DeclaredSymbol]) -> str:
    """Replace each `card` and `sameas`, whose arguments are not numbers, by its value."""

    def count_of_entries(call: re.Match[str]) -> str:
        return str(len(symbols[call["name"]].original.data or ()))

    def length_of_text(call: re.Match[str]) -> str:
        return str(len(call["text"]))

    def same_labels(call: re.Match[str]) -> str:
        return "1" if call[1] == call[2] else "0"

    label = r"""\s*['"]?([^,()'"]*?)['"]?\s*"""
    text = re.sub(r"\bcard\s*\(\s*(?P<name>\w+)\s*\)", count_of_entries, text)
    text = re.sub(r"""\bcard\s*\(\s*(['"])(?P<text>.*?)\1\s*\)""", length_of_text, text)
    return re.sub(rf"\bsameas\s*\({label},{label}\)", same_labels, text)


def _token_as_python(token: str, symbols: Mapping[str, DeclaredSymbol]) -> str:
    """Translate one token to Python. A scalar becomes its value, and every number a float."""
    symbol = symbols.get(token)
    if symbol and symbol.kind == PARAMETER:
        value = (symbol.data or {})[()]
        return f"({value!r})"
    if token[0] in ".0123456789":
        return repr(float(token))
    return _SPELLINGS.get(token, token)


def _as_python(text: str, symbols: Mapping[str, DeclaredSymbol]) -> str:
    text = _with_label_functions_done(text, symbols)
    stray_characters = _TOKEN.sub("", text)
    if stray_characters:
        raise ValueError
    return " ".join(_token_as_python(token, symbols) for token in _TOKEN.findall(text)).strip()


def constant(text: str, place: Place, symbols: Mapping[str, DeclaredSymbol]) -> float:
    """The value of an expression of numbers, logic, the usual functions, and scalars that have their data by now."""
    try:
        if len(text) > _LONGEST:
            raise ValueError
        python = _as_python(text.lower().strip(), symbols)
        return _value(ast.parse(python, mode="eval").body)
    except (ArithmeticError, ValueError, KeyError, TypeError, SyntaxError, RecursionError, MemoryError):
        raise place.uncovered(f"the constant expression {text[:60]!r}", "Write its value in its place.") from None
