"""Write a program's own text as Python's strings, comments and docstrings."""

import re
import textwrap
from collections.abc import Iterable

# Widths in characters, which keep the text inside the 120 columns that the code is laid out in.
_STRING_WIDTH = 80
_TITLE_WIDTH = 110
_PROSE_WIDTH = 116
_COMMENTED_LINE_WIDTH = 112
_INDENT = 4

_DIRECTIVE = re.compile(r"(?i)\b(fmt|ruff|isort|type|flake8|yapf|pylint|pyright):|\b(no)(?=qa)|^(@)(?=\d)")
"""What a linter or a formatter would obey in a comment, or `Origins` would take for its mark."""


def literal(text: str) -> str:
    """A string literal. Long text is split into adjacent literals, so that the formatter can break the line."""
    pieces = textwrap.wrap(text, _STRING_WIDTH, drop_whitespace=False, replace_whitespace=False)
    return " ".join(map(repr, pieces or [""]))


def doc_argument(text: str) -> list[str]:
    """The argument `doc=`, or no argument if there is no text."""
    return [f"doc={literal(text)}"] if text else []


def _printable(text: str) -> str:
    return "".join(char if char.isprintable() else " " for char in text.expandtabs()).rstrip()


def _wrapped(texts: Iterable[str], width: int) -> list[str]:
    """The lines without their common indent, and with the long ones broken."""
    dedented = textwrap.dedent("\n".join(map(_printable, texts))).strip("\n")
    if not dedented:
        return []
    lines: list[str] = []
    for line in dedented.split("\n"):
        lines += textwrap.wrap(line, width) or [""]
    return lines


def comment_lines(texts: Iterable[str], depth: int = 1) -> list[str]:
    """Comments for code that is indented `depth` times.

    A line without a word, such as a row of dashes, is left out. A directive to a linter or a
    formatter is broken by a space, and so loses its meaning.
    """
    with_words = (text for text in texts if re.search(r"\w", text))
    lines = _wrapped(with_words, _PROSE_WIDTH - _INDENT * depth)
    return ["# " + _DIRECTIVE.sub(r"\1\2\3 ", line) for line in lines]


def with_comment(line: str, text: str) -> list[str]:
    """A line with its comment: at its end if that fits, and otherwise above it."""
    comment = comment_lines([text])
    if len(comment) == 1 and len(line + comment[0]) < _COMMENTED_LINE_WIDTH:
        return [f"{line}  {comment[0]}"]
    return [*comment, line]


def docstring(title: str, description: Iterable[str]) -> str:
    """A module's docstring. Backslashes and double quotes are replaced, so nothing can end it early."""
    heading = "\n".join(_wrapped([title], _TITLE_WIDTH))
    body = "\n".join(_wrapped(description, _PROSE_WIDTH))
    text = "\n\n".join(part for part in (heading, body) if part)
    text = re.sub(r"\n{3,}", "\n\n", text)
    text = text.replace("\\", "/").replace('"', "'")
    return f'"""{text}\n"""' if "\n" in text else f'"""{text}"""'
