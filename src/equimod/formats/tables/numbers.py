"""Numbers as people write them: either decimal mark, thousands separators, INF and EPS."""

import math
import re
from collections.abc import Callable, Iterable

from equimod.formats.special_values import EPS

_MARKS = ".,"
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
"""A number such as 1,234 or 1.234, whose one mark may be for thousands or for decimals."""
_QUOTED = 40
"""How many characters of a faulty text a message shows."""


def _grouped(mark: str, other: str) -> re.Pattern[str]:
    """A number with thousands separators, such as 1,234,567.8, 1'234 or the Indian 12,34,567."""
    return re.compile(
        r"[+-]?[1-9]\d{0,2}"
        rf"(([{other}' ])\d{{2,3}})?"  # the first separator,
        r"(\2\d{2,3})*"  # any more of the same kind,
        r"(?<=\d{3})"  # with three digits in the last group
        rf"([{mark}]\d*)?",
        re.ASCII,
    )


_GROUPED = {".": _grouped(".", ","), ",": _grouped(",", ".")}
"""The pattern of a number with thousands separators, for each decimal mark."""
_WORDS = {
    "inf": math.inf,
    "+inf": math.inf,
    "-inf": -math.inf,
    "infinity": math.inf,
    "-infinity": -math.inf,
    "eps": EPS,
}
_TYPOGRAPHY = str.maketrans({"\u2212": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " ", "\u2019": "'"})
"""From a typeset minus sign, three kinds of space and a curly apostrophe to plain ones."""
_TYPOGRAPHY |= {0xFEE0 + code: chr(code) for code in range(ord("+"), ord("9") + 1)}  # full-width digits


def _with_mark(text: str, mark: str) -> float | None:
    """Parse `text` with `mark` as the decimal mark. None if it is then not a number."""
    other = "," if mark == "." else "."
    if _GROUPED[mark].fullmatch(text):
        text = re.sub(f"[{other}' ]", "", text)
    if other in text:
        return None
    plain = text.replace(mark, ".")
    return float(plain) if _PLAIN.fullmatch(plain) else None


def decimal_mark(texts: Iterable[str], default: str | None) -> str | None:
    """The decimal mark that a table's numbers show. None if they show both; the default if neither.

    A text shows a mark if it is a number with that mark and not with the other.
    """
    shown: set[str] = set()
    for text in texts:
        if "." in text or "," in text:
            plain = text.translate(_TYPOGRAPHY)
            fits = [mark for mark in _MARKS if _with_mark(plain, mark) is not None]
            if len(fits) == 1:
                shown.update(fits)
    if not shown:
        return default
    return shown.pop() if len(shown) == 1 else None


def _only_a_point(used: str) -> str | None:
    """The default rule for an ambiguous number: 1.234 has a decimal point, and 1,234 is refused."""
    return "." if used == "." else None


def _ambiguous(text: str, mark: Callable[[str], str | None]) -> float | None:
    before, used, after = text[:-4], text[-4], text[-3:]
    chosen = mark(used)
    if chosen is None:
        raise ValueError(
            f"{text!r} is ambiguous, since {used!r} may mark thousands or decimals. Write {before}{after} or {text}0"
        )
    return _with_mark(text, chosen)


def _why_no_number(text: str) -> str:
    if not text:
        return "the cell is empty, and needs a number"
    cause = f"{text[:_QUOTED]!r} is not a number"
    if re.search(r"[%$€£]", text):
        return f"{cause}. Write it without the sign, in the model's own units"
    return cause


def parse_number(text: str, mark: Callable[[str], str | None] = _only_a_point) -> float:
    """Parse a number. Raises ValueError with the cause if the text is not one.

    `mark` is asked only about a number that reads two ways, such as 1,234. It is given the mark in
    that number, and answers with the decimal mark, or with None if that is not known.
    """
    text = text.strip()
    if not text.isascii():
        text = text.translate(_TYPOGRAPHY)
    if _AMBIGUOUS.fullmatch(text):
        number = _ambiguous(text, mark)
    elif _PLAIN.fullmatch(text):
        number = float(text)
    elif text.lower() in _WORDS:
        return _WORDS[text.lower()]
    else:
        number = _with_mark(text, ".")
        if number is None:
            number = _with_mark(text, ",")
    if number is None:
        raise ValueError(_why_no_number(text))
    if math.isinf(number):
        raise ValueError(f"{text[:_QUOTED]!r} is too large a number")
    return number
