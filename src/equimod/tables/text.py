"""Read and write text files, in the encodings that people's tools produce."""

import codecs
import os
import tempfile
import unicodedata
from pathlib import Path

from equimod.errors import DataError

MAX_BYTES = 200_000_000

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def key(name: object) -> str:
    """What names and labels are matched by: as in GAMS, letter case does not matter."""
    text = str(name)
    return text.lower() if text.isascii() else unicodedata.normalize("NFC", text).casefold()


def read_bytes(path: Path, limit: int = MAX_BYTES) -> bytes:
    try:
        if not path.is_file():
            raise DataError(f"{path}: there is no such file")
        if (size := path.stat().st_size) > limit:
            raise DataError(f"{path}: the file has {size / 1e6:,.0f} MB, and the limit is {limit / 1e6:,.0f} MB")
        return path.read_bytes()
    except OSError as error:
        raise DataError(f"{path}: {error.strerror}") from None


def _legacy(raw: bytes) -> str:
    """GBK where the bytes outside ASCII come in pairs, as Chinese text does, and otherwise Windows-1252."""
    try:
        text = raw.decode("gbk")
        wide = [character.encode("gbk") for character in text if not character.isascii()]
        if len(wide) > 1 and sum(pair[1] > 127 for pair in wide) > 0.9 * len(wide):
            return text
    except UnicodeError:
        pass
    return raw.decode("cp1252", errors="replace")


def read_text(path: Path, limit: int = MAX_BYTES) -> str:
    """The text of a file, with every line ending as a line feed."""
    raw = read_bytes(path, limit)
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    if encoding is None and raw[:400].count(0) > len(raw[:400]) / 4:
        encoding = "utf-16-le" if raw[1:400:2].count(0) > raw[:400:2].count(0) else "utf-16-be"
    try:
        text = raw.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise DataError(f"{path}: the file starts as {encoding} text, but does not go on so") from None
        text = _legacy(raw)
    if "\0" in text:
        raise DataError(f"{path}: this is not a text file")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def write_whole(path: Path, content: str | bytes) -> None:
    """Write a file whole or not at all."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent, prefix=".equimod-") as scratch:
            draft = Path(scratch) / "draft"
            draft.write_bytes(content.encode() if isinstance(content, str) else content)
            os.replace(draft, path)
    except OSError as error:
        raise DataError(f"{path} cannot be written: {error.strerror}") from None
