"""The files of a GAMS program. What it writes is kept in memory, and it reads only that and the allowed folders."""

import contextlib
import ntpath
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fnmatch import fnmatch
from pathlib import Path, PureWindowsPath

from equimod.errors import DataError
from equimod.formats.files import read_bytes
from equimod.formats.gdx.reading import parse_gdx
from equimod.formats.gdx.stream import MAX_BYTES
from equimod.formats.gdx.symbols import Gdx

COPIES = "files"
"""The folder, inside a transcribed model's data, of the files that it reads as it runs."""
INFO_FILE = "emp-info.tmp"
"""What `%emp.info%` stands for. It is a scratch file, which `--out` does not save."""

_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)
_NOT_IN_NAMES = re.compile(r'[<>:"|?*\x00-\x1f]')
"""The characters that Windows does not allow in the name of a file."""
_LONGEST_NAME = 120
_LONGEST_EXCERPT = 80
_DISCARDED = ("nul", "con", "\\dev\\null")
"""The keys of the devices that a program may write to, and that are no files."""


class MissingFile(DataError):
    pass


def _child_in_any_case(folder: Path, name: str) -> Path:
    exact = folder / name
    if exact.exists() or not folder.is_dir():
        return exact
    return next((path for path in folder.iterdir() if path.name.casefold() == name.casefold()), exact)


def _in_any_case(folder: Path, parts: Sequence[str]) -> Path:
    """The path from a folder, as the disk spells it. Most GAMS files come from Windows, where case does not matter."""
    path = folder
    for part in parts:
        path = _child_in_any_case(path, part)
    return path


def _outside(name: str) -> DataError:
    return DataError(f"{name} is outside the model's folder. Copy it in, or allow its folder with --allow-include DIR.")


def with_ending(name: str, ending: str) -> str:
    """The name with `ending` added if it has no extension, as in GAMS."""
    return name if PureWindowsPath(name).suffix else name + ending


def plain_name(name: str) -> str:
    """The last part of a path, as a name that is safe on any system."""
    last = re.split(r"[\\/]", name)[-1]
    last = _NOT_IN_NAMES.sub("_", last).strip(". ")
    last = last[-_LONGEST_NAME:]
    return "_" + last if not last or _DEVICES.fullmatch(last) else last


def flat_name(name: str) -> str:
    """A whole path as one name: `../data/a.gdx` becomes `up_data_a.gdx`."""
    parts = PureWindowsPath(ntpath.normpath(name)).parts
    return plain_name("_".join("up" if part == ".." else part.strip("\\:") for part in parts))


@dataclass(frozen=True)
class Written:
    name: str
    """The file's name as the program gave it."""
    source: bytes | Callable[[], bytes]
    """The content, or for a file that is still open, a function that returns the content so far."""

    @property
    def content(self) -> bytes:
        return self.source() if callable(self.source) else self.source


class Workspace:
    """The files that a program sees. Relative names start from `home`. `copies` has files by their `flat_name`."""

    def __init__(self, home: Path | None, allowed: Sequence[Path] = (), copies: Path | None = None) -> None:
        self.home = home
        self._copies = copies
        self._allowed = [folder.resolve() for folder in (home, *allowed) if folder]
        self.written: dict[str, Written] = {}
        self.read_back: set[str] = set()
        """The keys of the files that were read after they were written."""
        self.inputs: list[Path] = []
        """The files on disk that were read."""
        self._removed: list[str] = []

    @staticmethod
    def key(name: str) -> str:
        """A normalised path, equal for all names that Windows would take for the same file."""
        return ntpath.normcase(ntpath.normpath(name.strip()))

    def write(self, name: str, content: bytes | Callable[[], bytes]) -> None:
        if self.key(name) not in _DISCARDED:
            self.written[self.key(name)] = Written(name.strip(), content)

    def forget(self, pattern: str) -> None:
        """Emulate `del`. A file on disk is never removed, only hidden from the program."""
        self._removed.append(self.key(pattern))
        self.written = {key: file for key, file in self.written.items() if not fnmatch(key, self.key(pattern))}

    def _is_allowed(self, path: Path) -> bool:
        """Whether the path is inside an allowed folder, after following links."""
        resolved = path.resolve()
        return any(resolved.is_relative_to(folder) for folder in self._allowed)

    def _search(self, name: str, endings: Sequence[str], starts: list[Path]) -> Path | None:
        """The first allowed file that the name gives, from any of the `starts` and with any of the `endings`.

        A name that leads outside the allowed folders is an error even if there is no such file, so that a program
        cannot learn what exists there.
        """
        written = PureWindowsPath(name)
        if written.drive.startswith("\\\\"):  # a network share is not even looked at
            raise _outside(name)
        parts = written.parts
        if written.drive or written.root:
            starts = [Path(Path(name).anchor or "/")]
            parts = parts[1:]
        folders = parts[:-1]
        file = parts[-1] if parts else ""
        for start in starts:
            candidates = [_in_any_case(start, [*folders, file + ending]) for ending in endings]
            allowed = [path for path in candidates if self._is_allowed(path)]
            for path in allowed:
                if path.is_file():
                    return path
            if allowed != candidates:
                raise _outside(name)
        return None

    def locate(self, name: str, endings: Sequence[str] = ("",), beside: Path | None = None) -> Path | None:
        """A file on disk: among the copies, or from the home, or else from the folder `beside`."""
        if any(fnmatch(self.key(name), pattern) for pattern in self._removed):
            return None
        if self._copies is not None:
            copy = _child_in_any_case(self._copies, flat_name(name))
            if copy.is_file():
                return copy
        if self.home is None:
            return None
        try:
            return self._search(name, endings, [self.home, beside] if beside else [self.home])
        except DataError:
            raise
        except (OSError, RuntimeError, ValueError) as error:
            cause = getattr(error, "strerror", error)
            raise DataError(f"{name[:_LONGEST_EXCERPT]} cannot be read: {cause}") from None

    def has(self, name: str) -> bool:
        return self.key(name) in self.written or self.locate(name) is not None

    def has_folder(self, name: str) -> bool:
        """Whether the folder exists. Always False outside the allowed folders."""
        if self.home is None or PureWindowsPath(name).anchor:
            return False
        with contextlib.suppress(OSError, RuntimeError, ValueError):
            folder = _in_any_case(self.home, PureWindowsPath(name).parts).resolve()
            return self._is_allowed(folder) and folder.is_dir()
        return False

    def read(self, name: str, limit: int = MAX_BYTES) -> bytes:
        if (key := self.key(name)) in self.written:
            self.read_back.add(key)
            return self.written[key].content
        if (path := self.locate(name)) is None:
            where = self.home or f"{self._copies}, under the name {flat_name(name)}"
            raise MissingFile(f"there is no file {name!r} in {where}")
        self.inputs.append(path)
        return read_bytes(path, limit)

    def earlier(self, name: str) -> bytes | None:
        """The existing content of a file that is to be added to. None if it is missing or cannot be read."""
        if (key := self.key(name)) in self.written:
            return self.written[key].content
        try:
            return self.read(name)
        except DataError:
            return None

    def gdx(self, name: str) -> Gdx:
        name = with_ending(name, ".gdx")
        return parse_gdx(self.read(name), name)
