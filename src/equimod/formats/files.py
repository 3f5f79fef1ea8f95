"""Read files within a limit, and write them whole or not at all."""

import contextlib
import os
import uuid
from collections.abc import Iterator, Mapping
from contextvars import ContextVar
from pathlib import Path

from equimod.errors import DataError
from equimod.formats.encodings import decoded

MAX_BYTES = 200_000_000
FORMAT_VERSION = 1
"""The version of every file format that equimod defines."""

_pinned: ContextVar[dict[Path, bytes] | None] = ContextVar("pinned", default=None)


def require_version(path: Path, written: int) -> None:
    if written > FORMAT_VERSION:
        raise DataError(f"{path} is in format version {written}, and this equimod reads up to {FORMAT_VERSION}")


@contextlib.contextmanager
def as_first_read() -> Iterator[None]:
    """Cache file contents within this context, so that a second read is unaffected by changes on disk."""
    token = _pinned.set({})
    try:
        yield
    finally:
        _pinned.reset(token)


def is_there(path: Path) -> bool:
    """Whether `read_bytes` would find it."""
    return path in (_pinned.get() or ()) or path.is_file()


def _from_disk(path: Path, limit: int) -> bytes:
    try:
        if not path.is_file():
            raise DataError(f"{path}: there is no such file")
        if (size := path.stat().st_size) > limit:
            raise DataError(f"{path}: the file has {size / 1e6:,.0f} MB, and the limit is {limit / 1e6:,.0f} MB")
        return path.read_bytes()
    except OSError as error:
        raise DataError(f"{path}: {error.strerror}") from None


def read_bytes(path: Path, limit: int = MAX_BYTES) -> bytes:
    pinned = _pinned.get()
    if pinned is None:
        return _from_disk(path, limit)
    if path not in pinned:
        pinned[path] = _from_disk(path, limit)
    return pinned[path]


def read_text(path: Path, limit: int = MAX_BYTES, lenient: bool = False) -> str:
    return decoded(read_bytes(path, limit), path, lenient)


def write_whole(path: Path, content: str | bytes) -> None:
    """Write a file atomically. The temporary file is an ordinary one beside it, to get the usual permissions."""
    draft = path.with_name(f".equimod-{uuid.uuid4().hex[:12]}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("xb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
        os.replace(draft, path)
    except OSError as error:
        raise DataError(f"{path} cannot be written: {error.strerror}") from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink(missing_ok=True)


def remove_drafts(folder: Path) -> None:
    """Those that `write_whole` left behind when its process was killed."""
    for draft in folder.glob(".equimod-" + "[0-9a-f]" * 12):
        with contextlib.suppress(OSError):
            draft.unlink()


def write_new(files: Mapping[Path, str | bytes]) -> None:
    """Write all of the files. If any is there already, or cannot be written, leave no file and no new folder."""
    if taken := [path for path in files if os.path.lexists(path)]:
        raise DataError(f"{taken[0]} is there already, and is not overwritten. Choose another folder.")
    new_folders = {folder for path in files for folder in path.parents if not os.path.lexists(folder)}
    try:
        for path, content in files.items():
            write_whole(path, content)
    except BaseException:
        for path in files:
            with contextlib.suppress(OSError):
                path.unlink()
        for folder in sorted(new_folders, reverse=True):
            with contextlib.suppress(OSError):
                folder.rmdir()
        raise
