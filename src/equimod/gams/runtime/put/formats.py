"""How an item of a put statement becomes text, by chapter 15 of GAMS's User's Guide."""

import decimal
import re
from dataclasses import dataclass

from equimod.formats.special_values import special_name

RIGHT, LEFT, CENTRE = 1, 2, 3
"""The values of a file's .lj, .nj, .sj and .tj."""
SMALL_IN_E_FORMAT, ROUNDED, SCIENTIFIC = 0, 1, 2
"""The values of a file's .nr. Greater ones count significant digits."""
_MOST_DECIMALS = 15
"""As many decimal digits as a float is sure to hold."""
_WIDEST_NUMBER = 20
"""The maximum width of a number whose field width is 0."""
_E_FORMAT_OVERHEAD = 6
"""The characters of a number in E format besides its decimals, as in 1.E-10."""


@dataclass(frozen=True)
class PutField:
    """An item with its format. A setting that is None comes from the file's attributes for its `kind`."""

    value: str | float
    kind: str
    """The first letter of those attributes: l for a label, n for a number, s for yes or no, and t for text."""
    width: float | None = None
    decimals: float | None = None
    justification: int | None = None


def _exponential(value: float, width: int) -> str:
    """In E format with as many digits as fit, or asterisks if none do."""
    for digits in range(min(width, _MOST_DECIMALS), -1, -1):
        text = f"{value:#.{digits}E}"
        text = re.sub(r"E([+-])0(\d)", r"E\1\2", text)  # E+05 becomes E+5
        if len(text) <= width:
            return text
    return "*" * width


def _fixed(value: float, decimals: int) -> str:
    """Format with fixed decimals. Halves round away from zero, even if the float is just below, as for 7.555."""
    with decimal.localcontext(rounding=decimal.ROUND_HALF_UP):
        as_written = decimal.Decimal(f"{value:.{_MOST_DECIMALS}g}")
        return f"{as_written:z.{decimals}f}"


def _scientific(value: float, width: int, decimals: int, style: int) -> str:
    text = f"{value:.{decimals}E}" if style == SCIENTIFIC else f"{value:.{max(decimals, 1)}G}"
    if width and len(text) > width:
        return _exponential(value, width)
    return text


def number_text(value: float, *, width: int, decimals: int, style: int, zero: float) -> str:
    """A number in the `style` of a file's .nr. One that is smaller than `zero` is written as 0.

    One that is too wide goes into E format, and at last becomes asterisks. If it is `ROUNDED`, it first loses
    its decimals.
    """
    name = special_name(value)
    if name:
        return name[:width] if width else name
    decimals = min(max(decimals, 0), _MOST_DECIMALS)
    if abs(value) < zero:
        value = 0.0
    if style >= SCIENTIFIC:
        return _scientific(value, width, decimals, style)
    if style == SMALL_IN_E_FORMAT and 0 < abs(value) < 10.0**-decimals:
        return _exponential(value, width or decimals + _E_FORMAT_OVERHEAD)

    room = width or _WIDEST_NUMBER
    fewest_decimals = 0 if style == ROUNDED else decimals
    for digits in range(decimals, fewest_decimals - 1, -1):
        text = _fixed(value, digits)
        if len(text) <= room:
            return text
    return _exponential(value, room)


def justified(text: str, width: int, justification: int) -> str:
    """Pad or truncate text to `width`. A width of 0 leaves it unchanged."""
    if not width:
        return text
    text = text[:width]
    if justification == CENTRE:
        margin = (width - len(text)) // 2
        return (" " * margin + text).ljust(width)
    return text.rjust(width) if justification == RIGHT else text.ljust(width)
