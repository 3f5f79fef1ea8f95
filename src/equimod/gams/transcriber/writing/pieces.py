"""The code of a statement, and how the code of several is put together."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from equimod.gams.transcriber.tree import Place
from equimod.gams.transcriber.writing.accesses import Access
from equimod.gams.transcriber.writing.index_code import ForClause
from equimod.gams.transcriber.writing.python_code import call, indented, tupled, without_text

_MOST_IN_A_LOOP = 50
"""How many statements may share one loop. Each new one is checked against all of the others."""
_MARK = re.compile(r" +# ?@(\d+)")  # the formatter puts a space after the #
_NAME = re.compile(r"(?<![\w.])\w+")


@dataclass
class Origins:
    """Maps generated lines to lines of GAMS, by marker comments that name the source of the code after them.

    They travel with the code through the formatter, and are then taken out again.
    """

    places: list[Place] = field(default_factory=list)

    def mark(self, place: Place) -> str:
        self.places.append(place)
        return f"#@{len(self.places) - 1}"

    def taken_out(self, code: str) -> tuple[str, list[Place | None]]:
        """The code without the marks, and the place of each of its lines."""
        lines: list[str] = []
        places: list[Place | None] = []
        place = None
        for line in code.split("\n"):
            if mark := _MARK.fullmatch(line):
                place = self.places[int(mark[1])]
            else:
                lines.append(line)
                places.append(place)
        return "\n".join(lines), places


@dataclass
class Piece:
    """The code of a statement: its `lines`, inside its `loops`."""

    lines: list[str]
    loops: list[ForClause] = field(default_factory=list)
    comments: list[str] = field(default_factory=list)
    mark: str = ""
    reads: list[Access] = field(default_factory=list)
    writes: list[Access] = field(default_factory=list)
    needs_study: bool = False
    """Whether only a runner can have it, as with a display."""
    is_barrier: bool = False
    """Whether it solves, stops, or uses every symbol, so that no later statement may be moved before it."""
    can_share_loops: bool = False

    def take_effects_of(self, inner: "Piece") -> None:
        """Add a nested statement's reads, writes and flags to those of this loop or `if`."""
        self.reads += inner.reads
        self.writes += inner.writes
        self.needs_study |= inner.needs_study
        self.is_barrier |= inner.is_barrier


def looped(loops: list[ForClause], lines: list[str]) -> list[str]:
    """The lines under one `for` that runs over all of the loops. A label that they do not use is `_`."""
    if not loops:
        return lines
    used = set(_NAME.findall("\n".join(map(without_text, lines))))
    targets = [[label if label in used else "_" for label in loop.labels] for loop in loops]
    if len(loops) == 1:
        head = f"for {', '.join(targets[0])} in {loops[0].members}:"
    else:
        product = call("product", *(loop.members for loop in loops))
        head = f"for {', '.join(map(tupled, targets))} in {product}:"
    return [head, *indented(lines)]


def _are_independent(loops: list[ForClause], pieces: list[Piece]) -> bool:
    """Whether each iteration of the loops touches only its own entry of whatever is written."""
    labels = {label for loop in loops for label in loop.labels}
    accesses = [access for piece in pieces for access in (*piece.reads, *piece.writes)]
    writes = [write for piece in pieces for write in piece.writes]
    for write in writes:
        if not labels.issubset(write.labels.split(", ")):
            return False
        if any(other.part == write.part and other.labels != write.labels for other in accesses):
            return False
    return True


def _can_join(group: list[Piece], piece: Piece) -> bool:
    first = group[0]
    if len(group) >= _MOST_IN_A_LOOP or piece.comments:
        return False
    if not piece.loops or piece.loops != first.loops:
        return False
    if not (piece.can_share_loops and first.can_share_loops):
        return False
    return _are_independent(piece.loops, [*group, piece])


def _groups(pieces: Iterable[Piece]) -> list[list[Piece]]:
    groups: list[list[Piece]] = []
    for piece in pieces:
        if not piece.lines:
            continue
        if groups and _can_join(groups[-1], piece):
            groups[-1].append(piece)
        else:
            groups.append([piece])
    return groups


def joined(pieces: Iterable[Piece]) -> list[str]:
    """The lines of all the pieces. Consecutive assignments over the same sets share a loop where that is safe."""
    lines: list[str] = []
    for first, *others in _groups(pieces):
        is_equation = first.lines[0].startswith("@")
        if (first.comments or is_equation) and lines and lines[-1]:
            lines.append("")
        lines += first.comments
        if first.mark:
            lines.append(first.mark)
        body = list(first.lines)
        for piece in others:
            body += [piece.mark, *piece.lines]
        lines += looped(first.loops, body)
    return lines
