"""The stack of files that are being read, and the limits on how much can be read."""

import os
import re
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

from equimod.formats.encodings import decoded
from equimod.formats.files import read_text
from equimod.gams.transcriber.preprocessing.settings import MAX_WIDTH, DollarSettings
from equimod.gams.transcriber.preprocessing.variables import Variables
from equimod.gams.transcriber.program import GamsProgram, located
from equimod.gams.transcriber.tree import Place

# The limits are for a program together with all that it includes.
MAX_BYTES = 200_000_000
MAX_LINES = 10_000_000
MAX_INCLUDE_DEPTH = 40
MAX_REPEATED = 500_000
"""The limit on lines read again, by `$goto` or by a repeated include. It stops an endless loop."""

# Jumps and includes take time even if few lines follow, so they count as repeated lines too.
_COST_OF_A_JUMP_BACK = 100
_LINES_SEARCHED_FOR_ONE = 100
"""A backward jump searches its whole file for the label, and is charged one repeated line for each this many."""
_COST_OF_INCLUDING_AGAIN = 10

_OPTION_START = r"(?:\$|\s*\$\$)\s*"
"""A dollar in the first column, or two anywhere at the start of a line."""
OPTION = re.compile(_OPTION_START + r"(?P<word>[A-Za-z]+)(?P<suffix>\.\w+)?(?P<rest>.*)")


class SourceLine(NamedTuple):
    """A line of code as the parser gets it."""

    text: str
    place: Place
    comments: tuple[str, ...]
    """The comments on it, and those since the previous line of code."""
    switches: frozenset[str]
    """The `DollarSettings.switches` in effect for it."""


@dataclass
class SourceFile:
    path: Path
    texts: list[str]
    """Its lines."""
    variables: Variables
    outer_settings: DollarSettings
    """The settings to go back to at its end."""
    origin: Place | None = None
    """For lines that equimod inserts, the location of the option that they replace."""
    at: int = 0
    """The index of the next line, which is also the number of the one that was read last."""
    farthest: int = 0
    """How many of its lines have been read before."""
    open_choices: list[Place] = field(default_factory=list)
    """Each `$ifthen` whose `$endif` is still to come."""

    def __post_init__(self) -> None:
        self.name = str(self.path)

    @property
    def place(self) -> Place:
        return self.origin or Place(self.name, self.at)

    def skip_rest(self) -> None:
        self.at = len(self.texts)
        self.open_choices = []


class Sources:
    def __init__(self, program: GamsProgram, path: Path, values: Mapping[str, str]) -> None:
        self._program = program
        self._main = path
        self.settings = DollarSettings()
        self.main_variables = Variables.given(values)
        texts = read_text(path, MAX_BYTES, lenient=True).split("\n")
        self.stack = [SourceFile(path, texts, self.main_variables, self.settings)]
        """The main file is first, and the innermost include last."""
        self._included: set[str] = set()
        self._lines = 0
        self._repeated = 0
        self._characters = 0

    @property
    def file(self) -> SourceFile:
        return self.stack[-1]

    def _count(self, characters: int = 0, repeated: int = 0) -> None:
        """Count the characters of one line, or lines that are repeated, against the limits."""
        self._characters += characters
        self._repeated += repeated
        if self._repeated > MAX_REPEATED:
            raise self.file.place.error(f"a program can repeat {MAX_REPEATED:,} lines, by $goto or by includes")
        if self._lines > MAX_LINES or self._characters > MAX_BYTES or characters > MAX_WIDTH:
            raise self.file.place.error(
                f"a program, with what it includes, can have {MAX_LINES:,} lines of {MAX_WIDTH:,} characters, "
                f"and {MAX_BYTES / 1e6:.0f} MB"
            )

    # Moving within a file

    def next(self) -> str | None:
        """The next line of the innermost file as it is written, or None at that file's end."""
        file = self.stack[-1]
        if file.at == len(file.texts):
            return None
        text = file.texts[file.at]
        file.at += 1
        self._lines += 1
        self._count(len(text), repeated=1 if file.at <= file.farthest else 0)
        return text

    def skip_to(self, word: str, place: Place, *, required: bool = False) -> list[str]:
        """Move past the next option that starts with the word, or to the file's end. Return the lines before that."""
        passed: list[str] = []
        option = re.compile(_OPTION_START + word, re.IGNORECASE)
        while (text := self.next()) is not None:
            if option.match(text):
                return passed
            passed.append(text)
        if required:
            raise place.error(f"there is no ${word} after this line")
        return passed

    def go_to(self, label: str, place: Place) -> None:
        file = self.file
        target = self._line_with_label(label)
        if target is None:
            raise place.error(f"there is no $label {label} in this file")
        if target < file.at:
            self._count(repeated=_COST_OF_A_JUMP_BACK + len(file.texts) // _LINES_SEARCHED_FOR_ONE)
        file.farthest = max(file.farthest, file.at)
        file.at = target
        file.open_choices = []

    def _line_with_label(self, label: str) -> int | None:
        """The index of the line with this `$label`, or None. The search runs forwards, and then from the start."""
        file = self.file
        option = re.compile(rf"{_OPTION_START}label\s+{re.escape(label)}(\s|;|$)", re.IGNORECASE)
        for indices in range(file.at, len(file.texts)), range(file.at):
            for k in indices:
                if "$" in file.texts[k] and option.match(self.filled(file.texts[k])):
                    return k
        return None

    # Opening and closing files

    def find(self, name: str, endings: tuple[str, ...] = ("",)) -> Path | None:
        """The file with this name and one of the endings. One that the program wrote comes before one on disk."""
        files = self._program.files
        for ending in endings:
            if files.key(name + ending) in files.written:
                return Path(name + ending)
        with located(self.file.place):
            return files.locate(name, endings, beside=self.file.path.parent)

    def include(self, path: Path, arguments: list[str], place: Place) -> None:
        self._require_no_cycle(path, place)
        if len(self.stack) > MAX_INCLUDE_DEPTH:
            raise place.error(f"includes can be nested {MAX_INCLUDE_DEPTH} deep")
        with located(place):
            texts = self._text_of(path).split("\n")
        file = SourceFile(path, texts, self.file.variables.included(arguments), self.settings)
        if file.name in self._included:
            self._count(repeated=_COST_OF_INCLUDING_AGAIN)
            file.farthest = len(texts)
        self._included.add(file.name)
        self.stack.append(file)

    def _require_no_cycle(self, path: Path, place: Place) -> None:
        if "recurse" in self.settings.switches:
            return
        for k, file in enumerate(self.stack):
            if file.path.resolve() == path.resolve() and not file.origin:
                names = [each.path.name for each in self.stack[k:]] + [path.name]
                raise place.error(f"the includes form a cycle: {', '.join(names)}")

    def _text_of(self, path: Path) -> str:
        files = self._program.files
        if files.key(str(path)) in files.written:
            return decoded(files.read(str(path)), path, lenient=True)
        text = read_text(path, MAX_BYTES, lenient=True)
        files.inputs.append(path)
        return text

    def insert(self, texts: list[str], place: Place) -> None:
        """Have these lines of GAMS read next. They do the work of the option at `place`."""
        variables = self.file.variables.included([])
        self.stack.append(SourceFile(self.file.path, texts, variables, self.settings, origin=place))

    def close(self) -> None:
        """Go back to the file that included the innermost one."""
        if self.file.open_choices:
            raise self.file.open_choices[-1].error("this $ifthen has no $endif")
        closed = self.stack.pop()
        if "global" not in self.settings.switches:
            self.settings = closed.outer_settings

    # Filling in variables

    def filled(self, text: str) -> str:
        """The text with its `%names%` filled in."""
        if "%" not in text:
            return text
        filled = self.file.variables.filled(text, self.file.place, self._system_value)
        self._count(max(len(filled) - len(text), 0))
        return filled.replace("%" + self.settings.escape, "%")

    def _relative(self, path: Path) -> PureWindowsPath:
        return PureWindowsPath(os.path.relpath(path, self._main.parent))

    def _system_value(self, name: str) -> str | None:
        """The value of a `%system.x%` or `%gams.x%` that is not constant, or None.

        Paths are relative to the model's folder, so that the generated code does not depend on where that is.
        """
        if not name.startswith(("system.", "gams.")):
            return None
        path = self._relative(self.file.path)
        parent = self.stack[-2] if len(self.stack) > 1 else self.file
        values = {
            "system.fp": path.parent.as_posix() + "/",
            "system.fn": path.stem,
            "system.fe": path.suffix,
            "system.incname": path.as_posix(),
            "system.incparent": self._relative(parent.path).as_posix(),
            "system.incparentl": str(parent.at),
            "system.incline": str(self.file.at),
            "system.line": str(self._lines),
            "system.date": time.strftime("%m/%d/%y"),
            "system.time": time.strftime("%H:%M:%S"),
            "system.title": self._program.title,
            "system.ifile": self._main.name,
            "gams.input": self._main.name,
            "gams.i": self._main.name,
        }
        return values.get(name)
