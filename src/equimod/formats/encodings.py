"""Decode the bytes of a text file. A guessed encoding always gives a warning."""

import codecs
import contextlib
import os
import re
import warnings
from collections.abc import Iterator
from pathlib import Path

from equimod.errors import DataError

SETTING = "EQUIMOD_ENCODING"
"""The environment variable that names the encoding of files that are not Unicode. `--encoding` sets it."""

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_SAMPLE = 400
"""How many bytes at the start are searched for the zeros of UTF-16, and for a line that names the encoding."""
_DECLARED = re.compile(rb'^"?[#*] +(?:en)?coding[:=] *([\w-]+)', re.IGNORECASE | re.MULTILINE)
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]|[\xc2\xc3][\x80-\xbf]")
"""Four accented letters in a row, a byte that Windows-1252 lacks, or a piece of UTF-8."""
_ADVICE = "save the file as UTF-8, or name its encoding, as in --encoding cp1251 or --encoding shift_jis"


def known_encoding(name: str) -> str:
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        raise DataError(f"there is no encoding {name!r}. Some are cp1250, cp1251, cp1252, shift_jis and gbk.") from None
    # What Windows and Excel call Shift-JIS has more characters than the standard.
    return "cp932" if codecs.lookup(name).name == "shift_jis" else name


@contextlib.contextmanager
def assumed(name: str) -> Iterator[None]:
    """Temporarily set the environment variable for the encoding to `name`."""
    before = os.environ.get(SETTING)
    os.environ[SETTING] = name
    try:
        yield
    finally:
        del os.environ[SETTING]
        if before is not None:
            os.environ[SETTING] = before


def named_encoding(raw: bytes = b"") -> str | None:
    """The encoding named by a comment at the start of the file, or else by the environment variable, or None."""
    declared = _DECLARED.search(raw[:_SAMPLE])
    name = declared[1].decode() if declared else os.environ.get(SETTING)
    return known_encoding(name) if name else None


def _unicode_encoding(raw: bytes) -> str | None:
    """The encoding shown by a byte-order mark, or by the zeros that UTF-16 has beside each Latin letter, or None."""
    marked = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    sample = raw[:_SAMPLE]
    if marked or sample.count(0) <= len(sample) / 4:
        return marked
    return "utf-16-le" if sample[1::2].count(0) > sample[::2].count(0) else "utf-16-be"


def _line_at(raw: bytes, position: int) -> int:
    return raw.count(b"\n", 0, position) + 1


def _guessed(raw: bytes) -> tuple[str, str]:
    """Decode by guessing the encoding. Returns the text and the encoding's name."""
    if not _NOT_WESTERN.search(raw):
        return raw.decode("cp1252"), "Windows-1252"
    try:
        return raw.decode("gbk"), "GBK"
    except UnicodeDecodeError:
        # Each byte stays a character of its own, so that two labels cannot become one.
        escaped = raw.decode(errors="surrogateescape")
        return re.sub("[\udc80-\udcff]", lambda byte: chr(ord(byte[0]) - 0xDC00), escaped), "Latin-1"


def _not_unicode(raw: bytes, path: Path | str, position: int, lenient: bool) -> str:
    if named := named_encoding(raw):
        try:
            return raw.decode(named)
        except UnicodeDecodeError as error:
            raise DataError(f"{path}, line {_line_at(raw, error.start)}: the text is not UTF-8 or {named}") from None
    where = f"{path}, line {_line_at(raw, position)}"
    if _NOT_WESTERN.search(raw) and not lenient:
        raise DataError(f"{where}: the text is not UTF-8, UTF-16 or Windows-1252. Either {_ADVICE}.")
    text, guess = _guessed(raw)
    example = re.search(r"\w{0,20}[^\x00-\x7f]\w{0,20}", text)
    shown = repr(example[0]) if example else "its text"
    warnings.warn(
        f"{where}: this is not UTF-8, and as {guess} it reads {shown}. If that is wrong, {_ADVICE}", stacklevel=1
    )
    return text


def decoded(raw: bytes, path: Path | str, lenient: bool = False) -> str:
    """The text of a file, with every line ending as a line feed.

    Text that is neither Unicode nor Western, and whose encoding is not named, is an error. If `lenient`, as for a
    program in which it may be only a comment, it gets a warning.
    """
    encoding = _unicode_encoding(raw)
    try:
        text = raw.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise DataError(f"{path}: the file starts as {encoding} text, but does not go on so") from None
        text = "\0" if b"\0" in raw else _not_unicode(raw, path, error.start, lenient)
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise DataError(f"{path}, line {line}: there is a NUL byte, so this is not a text file")
    text = text.lstrip("\ufeff").rstrip("\x1a")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
