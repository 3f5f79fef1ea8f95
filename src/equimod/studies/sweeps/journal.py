"""The finished batches of a sweep, saved as they come: a line of JSON for the sweep, and then one for each batch."""

import contextlib
import errno
import json
import os
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import IO, Any

from equimod.errors import DataError
from equimod.formats.files import FORMAT_VERSION, require_version, write_whole
from equimod.studies.sweeps.solver import CaseResult

NAME = "journal.jsonl"

Batches = dict[int, list[CaseResult]]
_BEYOND_THE_END = 2**31 - 2
"""Windows locks bytes, and keeps others from reading them. So the byte that is locked is one that holds nothing."""


def _outcome(stored: list[Any]) -> CaseResult:
    return CaseResult(*stored)


def _lock(file: IO[bytes]) -> bool:
    """False if another process holds the file. The lock ends with the process, however that ends."""
    try:
        if sys.platform == "win32":
            import msvcrt

            os.lseek(file.fileno(), _BEYOND_THE_END, os.SEEK_SET)
            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return error.errno not in (errno.EAGAIN, errno.EACCES)  # some network disks have no locks
    return True


class Journal:
    """It writes to the file that it opened, and never to another that has since taken that one's name."""

    def __init__(self, path: Path, file: IO[bytes]) -> None:
        self.path, self._file = path, file
        self.sweep: dict[str, Any] | None = None
        """What the saved batches belong to. None in a new journal."""
        self.batches: Batches = {}
        file.seek(0)
        self._content = file.read()
        if self._content:
            self._parse()

    def _parse(self) -> None:
        *lines, _cut_off = self._content.split(b"\n")
        try:
            head, *batches = map(json.loads, lines)
            written = int(head["format_version"])
            require_version(self.path, written)
            self.sweep = dict(head["sweep"])
            self.batches = {int(each["batch"]): list(map(_outcome, each["outcomes"])) for each in batches}
        except DataError:
            raise
        except (ValueError, KeyError, TypeError):
            raise DataError(f"{self.path} is damaged, or is not a sweep's journal. Choose another folder.") from None

    def require_still_ours(self) -> None:
        if not (self.path.exists() and os.path.samestat(self.path.stat(), os.fstat(self._file.fileno()))):
            raise DataError(f"{self.path} was removed or replaced while this sweep ran, so the sweep has stopped")

    def _write(self, entry: Mapping[str, Any]) -> None:
        self.require_still_ours()
        line = json.dumps(entry).encode() + b"\n"
        try:
            while line:
                line = line[self._file.write(line) :]
        except OSError as error:
            raise DataError(f"{self.path} cannot be written: {error.strerror}") from None

    def begin(self, sweep: Mapping[str, Any]) -> None:
        """Anything that it holds is dropped."""
        self._file.truncate(0)
        self.batches = {}
        self._write({"format_version": FORMAT_VERSION, "sweep": sweep})

    def go_on(self) -> None:
        """After the last whole line."""
        self._file.truncate(self._content.rfind(b"\n") + 1)

    def keep_a_copy(self) -> Path:
        names = (self.path.with_stem(f"{self.path.stem}-earlier{count or ''}") for count in range(sys.maxsize))
        copy = next(path for path in names if not path.exists())
        write_whole(copy, self._content)
        return copy

    def append(self, batch: int, outcomes: list[CaseResult]) -> None:
        self._write({"batch": batch, "outcomes": outcomes})


@contextlib.contextmanager
def opened(folder: Path) -> Iterator[Journal]:
    path = folder / NAME
    try:
        folder.mkdir(parents=True, exist_ok=True)
        file = path.open("a+b", buffering=0)
    except OSError as error:
        raise DataError(f"{path} cannot be written: {error.strerror}") from None
    with file:
        if not _lock(file):
            raise DataError(f"another sweep is running in {folder}. Wait for it, or choose another folder.")
        yield Journal(path, file)
