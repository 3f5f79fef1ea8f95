"""Read the numbers and strings of a GDX file one after another, from plain or compressed bytes."""

import struct
import warnings
import zlib

from equimod.formats.encodings import named_encoding
from equimod.formats.gdx import layout

# Limits, so that a damaged or hostile file cannot use up the memory.
MAX_BYTES = 1_000_000_000
MAX_RECORDS = 30_000_000
"""The limit on the records of one symbol, and on the number of labels or texts."""

_BLOCK_HEADER = struct.Struct(">BH")
"""Whether the block is compressed, and its length in the file."""
_LONGEST_EXCERPT = 40


class Damaged(Exception):
    """The file is corrupt. The message gives the cause, and the code that catches it adds the file's name."""


class Stream:
    """A cursor from one offset of the file. Compressed blocks are expanded as they are reached.

    The next byte is `buffer[at]`. Both are public, so that the loop over records can do without calls.
    """

    def __init__(self, content: bytes, offset: int, byte_order: str, *, compressed: bool = False) -> None:
        if not 0 <= offset < len(content):
            raise Damaged("it is cut short, or was never closed")
        self._content = content
        self._byte_order = byte_order
        if compressed:
            self.buffer = b""
            self.at = 0
            self._next_block = offset
        else:
            self.buffer = content
            self.at = offset
            self._next_block = len(content)
        self._bytes_expanded = 0
        self._has_warned = False

    def fill(self, count: int) -> None:
        """Decompress blocks until `count` bytes are in the buffer, or the file ends."""
        while len(self.buffer) - self.at < count and self._next_block + _BLOCK_HEADER.size <= len(self._content):
            block = self._read_block()
            self.buffer = self.buffer[self.at :] + block
            self.at = 0

    def _read_block(self) -> bytes:
        is_compressed, length = _BLOCK_HEADER.unpack_from(self._content, self._next_block)
        start = self._next_block + _BLOCK_HEADER.size
        self._next_block = start + length
        block = self._content[start : self._next_block]
        if is_compressed:
            block = zlib.decompressobj().decompress(block, layout.BLOCK)
        self._bytes_expanded += len(block)
        if not block or self._bytes_expanded > MAX_BYTES:
            raise Damaged("a compressed part is empty, or too large")
        return block

    def number(self, code: str = "i") -> int:
        """Read an integer with this `struct` format code."""
        size = struct.calcsize(self._byte_order + code)
        self.fill(size)
        value: int = struct.unpack_from(self._byte_order + code, self.buffer, self.at)[0]
        self.at += size
        return value

    def byte(self) -> int:
        return self.number("B")

    def count(self) -> int:
        count = self.number()
        if not 0 <= count <= MAX_RECORDS:
            raise Damaged(f"it counts {count:,} items of a kind, and the limit is {MAX_RECORDS:,}")
        return count

    def string(self) -> str:
        """Read a length-prefixed string.

        The format states no encoding. Recent releases write UTF-8, and older ones the Windows code page.
        """
        length = self.number("B")
        self.fill(length)
        raw = self.buffer[self.at : self.at + length]
        self.at += length
        try:
            return raw.decode()
        except UnicodeDecodeError:
            return self._from_code_page(raw)

    def _from_code_page(self, raw: bytes) -> str:
        """Decode with the encoding that the user named, or else as Windows-1252, with one warning for each stream."""
        named = named_encoding()
        text = raw.decode(named or "cp1252", errors="backslashreplace")
        if not named and not self._has_warned:
            self._has_warned = True
            warnings.warn(
                f"a GDX file has text that is not UTF-8, and as Windows-1252 it reads {text[:_LONGEST_EXCERPT]!r}. "
                "If that is wrong, name its encoding, as in --encoding cp1251",
                stacklevel=1,
            )
        return text

    def expect(self, marker: str) -> None:
        if self.string() != marker:
            raise Damaged(f"the marker {marker} is not where it belongs")
