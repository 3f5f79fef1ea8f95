"""The constants of the GDX format. It has no prose specification: GAMS's open-source library, gdx, defines it.

A file is a header with the offsets of its sections, each symbol's records, and then the sections: symbols, set texts,
labels, acronyms and domain names. A section has its marker at both ends. A string is a length byte and its bytes.
"""

import math
import struct

from equimod.formats.special_values import EPS, INF, MINUS_INF, NA, UNDF


def opening(order: str) -> bytes:
    """The first bytes of a file, which show its byte order: "<" or ">"."""
    return struct.pack(f"{order}BHBiBd", 2, 0x1234, 4, 0x12345678, 8, math.pi) + b"\x7b\x07GAMSGDX"


VERSIONS = range(5, 8)
OFFSETS_FOLLOW = 19510624
"""The number that stands in the header before the offsets of the sections."""
OFFSETS_ROOM = 80
"""The bytes reserved for that number and the offsets."""

# The markers.
SYMBOLS = "_SYMB_"
LABELS = "_UEL_"
TEXTS = "_SETT_"
ACRONYMS = "_ACRO_"
DOMAINS = "_DOMS_"
DATA = "_DATA_"

END_OF_DATA = 255
SPECIAL_VALUES = (UNDF, NA, INF, MINUS_INF, EPS)
CODED_VALUES = (*SPECIAL_VALUES, 0.0, 1.0, -1.0, 0.5, 2.0)
"""Each is stored as one byte, its index here. The next code says that a double follows."""
DOUBLE_FOLLOWS = len(CODED_VALUES)
ACRONYM_UNIT = 1e301
"""An acronym is stored as its number times this."""
OUR_LIBRARY = "equimod, format 2"
OUR_FIRST_LIBRARY = "equimod"
OUR_FIRST_ACRONYM_UNIT = 1e300
"""How the header names us. Our format 1 has this unit, which GAMS takes for its special values."""
BLOCK = 32_768
"""The most that one compressed block expands to."""
MOST_INDICES = 20
LONGEST_NAME = 63
"""The maximum length of a label or a symbol's name."""


def index_format(least: int, greatest: int) -> str:
    """The `struct` code for the labels of one index, whose numbers run from `least` to `greatest`.

    A label is stored as its number less the least, in as few bytes as that range allows.
    """
    span = greatest - least + 1
    if 0 < span <= 0xFF:
        return "B"
    if 0 < span <= 0xFFFF:
        return "H"
    return "i"
