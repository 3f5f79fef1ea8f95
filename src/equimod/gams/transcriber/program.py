"""A program as far as it has been read: its symbols, labels and files, and what there is to say of it."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import PureWindowsPath

from equimod.errors import DataError, some
from equimod.formats.text import key
from equimod.gams.tools.workspace import Workspace
from equimod.gams.transcriber.tree import DeclaredSymbol, Place, Statement, Unsupported

MAX_NAME = 63
"""The most characters that GAMS allows in a name or a label."""
MAX_LABELS = 2_000_000
MAX_ENTRIES = 30_000_000
"""The entries of all data together. A GTAP data base of 160 regions and 65 goods has about half as many."""

_MOST_REFUSALS = 20
"""How many constructs that are not supported one error names."""
MOST_PLACES = 4
"""How many lines a message names for one construct."""

# Reasons for leaving a construct out
ONLY_TUNES = "it only tunes a solver or GAMS's own listing"
RUNS_A_PROGRAM = "equimod runs no other program"


@dataclass(frozen=True)
class Macro:
    parameters: list[str] | None
    """None if it is used without brackets."""
    body: str


@dataclass
class GamsProgram:
    files: Workspace
    title: str = ""
    description: list[str] = field(default_factory=list)
    """The lines of the `$ontext` block that it starts with."""
    symbols: dict[str, DeclaredSymbol] = field(default_factory=dict)
    macros: dict[str, Macro] = field(default_factory=dict)
    """Symbols and macros are both kept by their names in lower case."""
    labels: dict[str, str] = field(default_factory=dict)
    """Each label's first spelling by its key, in the order in which they appear. That order is every set's."""
    named_labels: dict[str, None] = field(default_factory=dict)
    """The labels that a statement names in quotes, as an ordered set."""
    entries: int = 0
    """How many entries all data have had so far."""
    made_entries: int = 0
    """Those of them that ranges and products have made."""
    has_missing: bool = False
    """Whether NA or UNDF occurs in it, for which even 0 * x is not 0."""
    is_terminated: bool = False
    """Whether it ends itself while it is read, so that none of it runs."""
    statements: list[Statement] = field(default_factory=list)
    outside_commands: list[tuple[Place, str]] = field(default_factory=list)
    """Calls of other programs that were left out, and that may have been meant to write a file."""
    left_out: dict[tuple[str, str], list[Place]] = field(default_factory=dict)
    """Where each construct was left out, by its name and the reason."""
    remarks: list[str] = field(default_factory=list)
    """Other notes for the user."""
    refusals: list[Unsupported] = field(default_factory=list)

    def label(self, text: str, place: Place) -> str:
        """Register a label if it is new, and return it as it was first spelled."""
        known = self.labels.get(key(text))
        if known is not None:
            return known
        if len(text) > MAX_NAME or len(self.labels) >= MAX_LABELS:
            raise place.error(f"a label can have {MAX_NAME} characters, and a program {MAX_LABELS:,} labels")
        self.labels[key(text)] = text
        return text

    def count_entries(self, count: int, place: Place) -> None:
        self.entries += count
        if self.entries > MAX_ENTRIES:
            raise place.error(f"a program's data can have at most {MAX_ENTRIES:,} entries")

    def leave_out(self, construct: str, place: Place, reason: str = ONLY_TUNES) -> None:
        self.left_out.setdefault((construct, reason), []).append(place)

    def note_data_read(self, expression: str, place: Place) -> None:
        """Note a constant expression that uses the program's data. It becomes a number, which no table can change."""
        words = re.findall(r"(?<![\w'\"])[a-z]\w*", expression.lower())
        names = [self.symbols[word].name for word in words if word in self.symbols]
        if names:
            self.remarks.append(
                f"{place}: this is worked out once, from {some(dict.fromkeys(names))} as the program has it. "
                "It does not follow --data, --set or a change to the tables"
            )

    def require_not_made_outside(self, name: str, place: Place) -> None:
        """Refuse to read a file that a command that was left out may have been meant to make.

        If the file is missing, any such command may be the cause. If it exists it may be stale, which is taken to be
        so only where a command names it.
        """
        if self.files.key(name) in self.files.written:
            return
        stem = re.escape(PureWindowsPath(name).stem)
        exists = self.files.has(name)
        for where, command in reversed(self.outside_commands):
            if exists and not re.search(rf"(?<![\w-]){stem}(?![\w-])", command, re.IGNORECASE):
                continue
            verb = "names" if exists else "may make"
            raise place.uncovered(
                f"reading {name} after the command in {where}, which {verb} it,",
                "equimod runs no other program. Run that one yourself, and remove its line.",
            )

    @contextmanager
    def going_on(self) -> Iterator[None]:
        """Note a construct that is not supported, in place of stopping at it."""
        try:
            yield
        except Unsupported as refusal:
            self.refusals.append(refusal)

    def refusal(self, stopped_by: DataError | None = None) -> DataError:
        """One error for all of the refusals. What stopped the reading after them may only follow from them."""
        alike: dict[str, list[Unsupported]] = {}
        for each in self.refusals:
            alike.setdefault(each.construct, []).append(each)
        lines = [_with_other_places(group) for group in list(alike.values())[:_MOST_REFUSALS]]
        if len(lines) > 1:
            lines.insert(0, f"the program has {len(alike)} constructs that are not supported:")
        if stopped_by:
            lines.append(f"There may be more. Reading stopped, perhaps for that reason, at {stopped_by}")
        return DataError("\n  ".join(lines))


def _with_other_places(refusals: list[Unsupported]) -> str:
    """The message of the first of several refusals of one construct, and where the others are."""
    first = refusals[0]
    others = dict.fromkeys(each.place for each in refusals if each.place != first.place)
    if not others:
        return str(first)
    places = (f"line {place.line}" if place.file == first.place.file else str(place) for place in others)
    return f"{first} Also in {some(places, MOST_PLACES)}."


@contextmanager
def located(place: Place) -> Iterator[None]:
    """Give the program's line to an error that is about another file."""
    try:
        yield
    except Unsupported:
        raise
    except DataError as error:
        if str(error).startswith(str(place)):
            raise error from None
        raise place.error(str(error)) from None
