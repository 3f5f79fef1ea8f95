"""The words of a dollar option's arguments."""

import re

QUOTED = r""""[^"]*"|'[^']*'"""


def unquoted(word: str) -> str:
    has_quotes = len(word) > 1 and word[0] in "'\"" and word[0] == word[-1]
    return word[1:-1] if has_quotes else word


def words_of(text: str) -> list[str]:
    """Split the text at blanks. What is in quotes is one word, and loses its quotes."""
    return [unquoted(word) for word in re.findall(rf"{QUOTED}|\S+", text)]


def first_and_others(text: str) -> tuple[str, list[str]]:
    """The first of the words, which is empty if there are none, and the others."""
    first, *others = words_of(text) or [""]
    return first, others


def padded(words: list[str], count: int) -> list[str]:
    """The first `count` words, with empty ones for those that are missing."""
    return (words + [""] * count)[:count]


def file_name(text: str) -> str:
    """The name that makes up all of the text, without its quotes or a semicolon after it."""
    return unquoted(text.rstrip("; "))
