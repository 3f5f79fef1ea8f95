"""A cursor over the program's text.

GAMS cannot be cut into tokens first, since what a word is depends on where it stands. So the parser asks the scanner
whether a regular expression comes next: `sees` only looks, `take` also moves past it, and `expect` raises an error if
it is not there. All three pass over blanks first, and ignore case.

Looking ahead has two effects. At the end of the text it asks the preprocessor for more lines, which carries out the
next dollar option. At a macro it puts the macro's text in its place.
"""

import bisect
import itertools
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from equimod.errors import DataError, suggestion
from equimod.gams.transcriber.functions import NOT_SUPPORTED
from equimod.gams.transcriber.parsing import macros
from equimod.gams.transcriber.preprocessing.sources import SourceLine
from equimod.gams.transcriber.program import MAX_NAME, GamsProgram
from equimod.gams.transcriber.tree import DeclaredSymbol, Place

NAME = r"[A-Za-z]\w*"
QUOTED = r""""[^"\n]*"|'[^'\n]*'"""
NUMBER = r"(?:\d+(?:\.(?!\.)\d*)?|\.\d+)(?:[eEdD][+-]?\d+)?"
OPENING = r"[(\[{]"
CLOSING = {"(": ")", "[": "]", "{": "}"}
BODY_ENDS = r"[)\]}]|(?:else|elseif|until)\b"
"""What ends the statements inside a loop or an if."""

VARIABLE_KINDS = "positive nonnegative negative free binary integer sos1 sos2 semicont semiint".split()
PUT_WORDS = "put putclose putpage puttl puthd putclear put_utility put_utilities".split()
TRANSFER_WORDS = "execute_load execute_loaddc execute_loadpoint execute_unload execute_unloaddi".split()
_WITH_A_PLURAL = "set parameter scalar table variable equation model option file acronym".split()
KEYWORDS = frozenset(
    [
        *_WITH_A_PLURAL,
        *(word + "s" for word in _WITH_A_PLURAL),
        *VARIABLE_KINDS,
        *PUT_WORDS,
        *TRANSFER_WORDS,
        *"alias singleton solve display abort loop if while for repeat execute".split(),
    ]
)
"""The words that start a statement. The statement before one of them needs no semicolon."""

_MOST_EXPANDED = 5_000_000
"""The limit on the total number of characters that macros expand to."""
_COST_OF_AN_EXPANSION = 100
"""An extra charge in characters for each expansion, so that short macros reach the limit too."""
_MOST_NESTED = 100
"""The limit on successive expansions of macros at one position."""
_EXCERPT_LENGTH = 30
"""How many characters of the program an error quotes."""

_BLANKS = re.compile(r"\s*")
_BLANKS_IN_A_LINE = re.compile(r"[^\S\n]*")


@cache
def _pattern(text: str) -> re.Pattern[str]:
    return re.compile(text, re.IGNORECASE | re.ASCII)


def depth_change(token: str) -> int:
    """1 for an opening bracket, -1 for a closing one, and otherwise 0."""
    if token in CLOSING:
        return 1
    return -1 if token in CLOSING.values() else 0


class Scanner:
    def __init__(self, batches: Iterator[list[SourceLine]], program: GamsProgram) -> None:
        self.program = program
        self.lines: list[SourceLine] = []
        self.text = ""
        """The lines so far, joined, with the macros that have been met expanded."""
        self.at = 0
        """The position in `text` up to which it has been read."""

        self._batches = batches
        self._starts = [0]
        """Where each line begins in the text as it was before any macro."""
        self._commented = 0
        """How many lines have had their comments returned or dropped."""

        self._expands = True
        self._growth = 0
        """By how much macros have lengthened the text."""
        self._latest_macro = 0
        """Where the latest macro stood, in the text as it was before any macro."""
        self._expanded = 0
        """The number of characters counted against `_MOST_EXPANDED` so far."""

    # Looking ahead

    def ahead(self, *, same_line: bool = False) -> int:
        """Where the next word begins. With `same_line`, the search stops at the end of the line."""
        blanks = _BLANKS_IN_A_LINE if same_line else _BLANKS
        nested = 0
        while True:
            found = blanks.match(self.text, self.at)
            at = found.end() if found else self.at
            if at == len(self.text) and not same_line and self._read_on():
                continue
            if not (self._expands and self.program.macros and self._expand_macro(at)):
                return at
            nested += 1
            if nested > _MOST_NESTED:
                raise self._line_at(at).place.error("a macro here expands to itself")

    def _read_on(self) -> bool:
        """Add the next batch of lines to the text, and say whether there was one."""
        lines = next(self._batches, None)
        if not lines:
            return False
        self.lines += lines
        self.text += "\n".join([line.text for line in lines]) + "\n"
        lengths = [len(line.text) + 1 for line in lines]
        first_start = self._starts.pop()
        self._starts += itertools.accumulate(lengths, initial=first_start)
        return True

    def _expand_macro(self, at: int) -> bool:
        """If a macro is used at this position, put its text in its place and return True."""
        found = _pattern(NAME).match(self.text, at)
        if not found:
            return False
        name = found[0]
        macro = self.program.macros.get(name.lower())
        if macro is None:
            return False
        line = self._line_at(at)
        is_a_suffix = self.text[at - 1 : at] == "."
        if "macro" not in line.switches or is_a_suffix:
            return False

        end = found.end()
        arguments: list[str] = []
        if macro.parameters is not None:
            arguments, end = self._macro_arguments(name, end, line.place)
        text = macros.expanded(name, macro, arguments, line.place)
        self._expanded += len(text) + _COST_OF_AN_EXPANSION
        if self._expanded > _MOST_EXPANDED:
            raise line.place.error(f"macros can give {_MOST_EXPANDED:,} characters in all. Does {name} use itself?")

        self._latest_macro = max(at - self._growth, self._latest_macro)
        self.text = self.text[:at] + text + self.text[end:]
        self._growth += len(text) - (end - at)
        return True

    def _macro_arguments(self, name: str, start: int, place: Place) -> tuple[list[str], int]:
        """The arguments in the brackets after `start`, and where those end."""
        opening = _pattern(r"\s*\(").match(self.text, start)
        given = macros.arguments_at(self.text, opening.end() - 1) if opening else None
        if given is None:
            raise place.error(f"the macro {name} needs its arguments, in brackets")
        return given

    @contextmanager
    def literally(self) -> Iterator[None]:
        """Expand no macros. This is for explanatory text and data."""
        before = self._expands
        self._expands = False
        try:
            yield
        finally:
            self._expands = before

    # Where the cursor is

    def _line_number(self, at: int) -> int:
        """The index in `lines` for a position. The text of a macro belongs to the line on which it is used."""
        original = max(at - self._growth, self._latest_macro)
        return min(bisect.bisect_right(self._starts, original), len(self.lines)) - 1

    def _line_at(self, at: int) -> SourceLine:
        return self.lines[self._line_number(at)]

    @property
    def line_number(self) -> int:
        return self._line_number(self.ahead())

    @property
    def line(self) -> SourceLine:
        """The line of the next word."""
        return self._line_at(self.ahead())

    @property
    def place(self) -> Place:
        return self.line.place

    def column(self, at: int) -> int:
        return at - self._growth - self._starts[self._line_number(at)]

    @property
    def done(self) -> bool:
        return self.ahead() == len(self.text)

    def line_ends(self) -> bool:
        return self.done or bool(self.sees(r"[\n;]", same_line=True))

    def statement_ends(self) -> bool:
        return self.done or bool(self.sees(f";|{BODY_ENDS}")) or self.word() in KEYWORDS

    # Comments

    def comments(self) -> list[str]:
        """The comments not yet returned, up to the line of the next word."""
        first = self._commented
        self._commented = max(first, self.line_number + 1)
        return [comment for line in self.lines[first : self._commented] for comment in line.comments]

    def drop_comments(self) -> None:
        """Discard the comments inside the text just read, which would mislead if attached to the next statement."""
        last_read = self._line_number(max(self.at - 1, 0))
        self._commented = max(self._commented, last_read + 1)

    # Reading

    def sees(self, pattern: str, *, same_line: bool = False) -> re.Match[str] | None:
        at = self.ahead(same_line=same_line)
        return _pattern(pattern).match(self.text, at)

    def take(self, pattern: str, *, same_line: bool = False) -> str:
        """Move past the text that comes next and return it, if it fits the pattern. Otherwise return ""."""
        found = self.sees(pattern, same_line=same_line)
        if not found:
            return ""
        self.at = found.end()
        return found[0]

    def expect(self, pattern: str, wanted: str = "") -> str:
        """Like `take`, but the pattern must fit. `wanted` describes it in the error."""
        found = self.take(pattern)
        if not found:
            raise self.unexpected(wanted or repr(pattern.replace("\\", "")))
        return found

    def unexpected(self, wanted: str) -> DataError:
        at = self.ahead()
        found = self.text[at : at + _EXCERPT_LENGTH].partition("\n")[0]
        if unset := re.match(r"%(\w+)%", found):
            return self.place.error(f"{unset[0]} is not set. Give it a value with --define {unset[1]}=VALUE.")
        shown = repr(found) if found else "the end of the file"
        return self.place.error(f"expected {wanted}, but found {shown}")

    def close(self, opening: str) -> None:
        """Read the bracket that closes this one."""
        self.expect(re.escape(CLOSING[opening]))

    def word(self) -> str:
        """The next word in lower case, without moving past it."""
        found = self.sees(NAME)
        return found[0].lower() if found else ""

    def name(self) -> str:
        name = self.expect(NAME, "a name")
        if len(name) > MAX_NAME:
            raise self.place.error(f"a name can have {MAX_NAME} characters: {name[:MAX_NAME]}...")
        return name

    def symbol(self, *kinds: str) -> DeclaredSymbol:
        """Read the name of a declared symbol. If any kinds are given, it must be of one of them."""
        place = self.place
        name = self.name()
        symbol = self.program.symbols.get(name.lower())
        if symbol is None:
            raise self._undeclared(name, kinds, place)
        if kinds and symbol.kind not in kinds:
            raise place.error(f"{name} is a {symbol.kind}, where a {' or a '.join(kinds)} belongs")
        return symbol

    def _undeclared(self, name: str, kinds: tuple[str, ...], place: Place) -> DataError:
        if name.lower() in NOT_SUPPORTED:
            return place.uncovered(f"the function {name.lower()}", "Write it out, or compute it in the runner.")
        if name.lower() == "system":
            return place.uncovered("a system attribute as a number", "Write its value in its place.")
        candidates = (each.name for each in self.program.symbols.values() if each.kind in kinds or not kinds)
        advice = suggestion(name, candidates)
        return place.error(f"{name} is not declared, and is no function that equimod knows. {advice}")

    def label(self, written: str) -> str:
        """Register a label that was just read, with or without quotes, and return it as it was first spelled."""
        text = written[1:-1].rstrip() if written[0] in "'\"" else written
        return self.program.label(text, self._line_at(self.at - 1).place)

    def number(self, written: str) -> float:
        """The value of a number that was just read. GAMS also writes an exponent with d."""
        value = float(written.lower().replace("d", "e"))
        if math.isinf(value):
            raise self.place.error(f"{written[:_EXCERPT_LENGTH]} is too large a number")
        return value

    # Passing over a statement that is left out or refused

    def pass_over(self, start: int) -> None:
        """Move to the end of the statement that begins at `start`, without parsing it."""
        self.at = start
        with self.literally():
            if self.take(r"@[\s\S]*?@end"):  # an MPSGE model
                return
            if self.take(NAME).lower().endswith("embeddedcode"):
                self._pass_embedded_code()
            else:
                self._pass_rest_of_statement()

    def _pass_embedded_code(self) -> None:
        while True:
            line = self.take(r"[^\n]+").lower().lstrip()
            if line.partition("embeddedcode")[0] in ("end", "pause", ""):
                return

    def _pass_rest_of_statement(self) -> None:
        depth = 0
        while not self.done:
            if depth == 0:
                if self.sees(f";|{BODY_ENDS}"):
                    return
                if self.word() in KEYWORDS and self.sees(r"(?<!\.)"):  # after a dot it is a suffix
                    return
            depth += depth_change(self.take(rf"{QUOTED}|\w+|[\s\S]"))
