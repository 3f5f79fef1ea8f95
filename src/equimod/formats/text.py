"""Normalise and classify the text of names and cells."""

import re
import unicodedata


def key(name: object) -> str:
    """The normalised form by which names and labels are matched. As in GAMS, letter case does not matter."""
    text = str(name)
    return text.lower() if text.isascii() else unicodedata.normalize("NFC", text).casefold()


def could_be_split_off(text: str) -> bool:
    """Whether a cell after a number could be the rest of that number, cut off at a comma."""
    return text.replace(".", "", 1).isdigit()


def is_remark(name: str) -> bool:
    """Whether a column or a sheet of this name is for people to read, and not for the model."""
    return bool(re.fullmatch(r"(description|note|remark|comment)s?|read ?me", key(name)))


def looks_like_a_number(text: str) -> bool:
    return bool(re.fullmatch(r"[+-]?[.,]?\d[\d.,]*([eE][+-]?\d+)?", text))
