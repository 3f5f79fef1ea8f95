"""The words of a gdxxrw or csv2gdx command, and what they ask for."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import PureWindowsPath
from typing import NamedTuple

from equimod.errors import DataError, suggestion
from equimod.formats.encodings import decoded
from equimod.formats.files import MAX_BYTES
from equimod.formats.gdx.layout import MOST_INDICES
from equimod.gams.tools.ranges import Range, parse_range
from equimod.gams.tools.workspace import Workspace, with_ending

_WORD = r"""(?:"[^"]*"|'[^']*'|[^\s"'=])+"""
_OPTION = re.compile(rf"(?P<word>{_WORD})(?P<assigned>[ \t]*=[ \t]*(?P<value>{_WORD})?)?")
_SYNONYMS = {"i": "input", "o": "output", "se": "skipempty", "sq": "squeeze", "nc": "nameconv", "rng": "range"}
_KINDS = ("par", "set", "dset", "var", "equ", "text", "textid", "htext")
"""Each of these options starts a request for a symbol."""
_OF_A_SYMBOL = "range dim rdim cdim values merge clear colmerge intastext ignorerows ignorecolumns link linkid".split()
"""The options that apply to the preceding request."""
_OUT_WORDS = "epsout naout pinfout minfout undfout zeroout".split()
_LASTING = [*"skipempty squeeze cmerge nameconv nain alluels acronyms filter".split(), *_OUT_WORDS]
"""The options that apply to all later requests."""
_IGNORED = "log logappend trace checkdate rwait updlinks runmacros recalc usercalc usecom".split()
_OF_THE_COMMAND = ("input", "output", "maxdupeerrors")
_FILE_NAMES = 2
"""How many words at the start may name the input and the output without `input=` and `output=`."""
_YES = ("1", "y", "yes", "true")
_NO = ("0", "n", "no", "false")


class ToolOption(NamedTuple):
    name: str
    value: str | None
    """None for a word without `=`. Such a word keeps its letter case, since it may name a file."""


def unquoted(word: str) -> str:
    """Take out all double quotes, but single ones only from around the whole word: `'My sheet'!A1` needs its own."""
    return word[1:-1] if re.fullmatch("'[^']*'", word) else word.replace('"', "")


def _option_file(name: str, files: Workspace) -> str:
    """The text of an `@file` of options, without its comment lines."""
    if not files.has(name):
        name = with_ending(name, ".txt")
    text = decoded(files.read(name, MAX_BYTES), name, lenient=True)
    return "\n".join(line for line in text.split("\n") if not line.startswith("*"))


def options_in(text: str, files: Workspace | None = None) -> Iterator[ToolOption]:
    """Parse the options in `text`. If `files` is given, each `@file` is replaced by the options in it."""
    for found in _OPTION.finditer(text):
        word = unquoted(found["word"])
        if word.startswith("@") and files is not None:
            yield from options_in(_option_file(word[1:], files))
        elif found["assigned"]:
            name = word.lower()
            yield ToolOption(_SYNONYMS.get(name, name), unquoted(found["value"] or ""))
        else:
            yield ToolOption(word, None)


def file_names(options: list[ToolOption]) -> tuple[str, str]:
    """The input and the output of gdxxrw. The default output is named after the input, without its folder."""
    bare = [word for word, value in options[:_FILE_NAMES] if value is None and word.lower() not in _IGNORED]
    first_word = bare[0] if bare else ""
    second_word = bare[1] if len(bare) > 1 else ""
    named = {name: value for name, value in options if value is not None}
    source = named.get("input") or first_word
    if not source:
        raise DataError("gdxxrw needs the name of its input file")
    ending = ".xlsx" if source.lower().endswith(".gdx") else ".gdx"
    target = named.get("output") or second_word or PureWindowsPath(source).stem + ending
    return source, with_ending(target, ending)


@dataclass(frozen=True)
class ToolSettings:
    """Options by their names in lower case."""

    given: dict[str, str] = field(default_factory=dict)

    def text(self, name: str, default: str = "") -> str:
        return self.given.get(name, default)

    def flag(self, name: str, *, default: bool) -> bool:
        if name not in self.given:
            return default
        word = self.given[name].lower()
        if word not in (*_YES, *_NO):
            raise DataError(f"{name}={word} should be y or n")
        return word in _YES

    def number(self, name: str, default: int) -> int:
        number = self.number_if_given(name)
        return default if number is None else number

    def number_if_given(self, name: str) -> int | None:
        if name not in self.given:
            return None
        word = self.given[name]
        if not re.fullmatch(r"\d{1,9}", word, re.ASCII):
            raise DataError(f"{name}={word} should be a whole number")
        return int(word)


@dataclass(frozen=True)
class Request:
    """One symbol to read or to write, with its own options and those that hold where it stands."""

    kind: str
    name: str
    settings: ToolSettings

    def __str__(self) -> str:
        return f"{self.kind}={self.name}"

    def area(self, defined_names: Mapping[str, str]) -> Range:
        bare_is_sheet = self.settings.flag("nameconv", default=False)
        return parse_range(self.settings.text("range"), defined_names, bare_is_sheet=bare_is_sheet)

    def dimensions(self, known: int | None = None) -> tuple[int, int]:
        """`rdim` and `cdim`: how many columns label the rows, and how many rows label the columns.

        They add up to `dim`, or to the symbol's dimension if that is `known`. With neither, one of
        them alone leaves the other 0. With only the total, the last index goes across.
        """
        rdim = self.settings.number_if_given("rdim")
        cdim = self.settings.number_if_given("cdim")
        total = self.settings.number_if_given("dim")
        if total is None:
            total = known
        if total is None and rdim is None and cdim is None:
            total = 1 if self.kind == "dset" else 2
        elif total is None:
            total = (rdim or 0) + (cdim or 0)

        if cdim is None:
            cdim = min(1, total) if rdim is None else total - rdim
        if rdim is None:
            rdim = total - cdim
        dimension = total if known is None else known
        if min(rdim, cdim) < 0 or not (rdim + cdim == total == dimension <= MOST_INDICES):
            raise DataError(f"rdim={rdim} and cdim={cdim} do not fit its {dimension} indices")
        return rdim, cdim


def _refusal(word: str) -> DataError:
    name = word.lower()
    if name in _OF_A_SYMBOL:
        return DataError(f"{name} comes before any par=, set= or var=")
    advice = suggestion(name, [*_KINDS, *_OF_A_SYMBOL, *_LASTING, *_SYNONYMS])
    return DataError(f"gdxxrw's option {word!r} is not known or not supported. {advice}")


def requests(options: Iterable[ToolOption]) -> list[Request]:
    """Group the options of a gdxxrw command into a request for each symbol that it names."""
    found: list[Request] = []
    lasting: dict[str, str] = {}
    for position, (word, value) in enumerate(options):
        name = word.lower()
        may_name_a_file = value is None and position < _FILE_NAMES
        if name in _KINDS and value is not None:
            found.append(Request(name, value, ToolSettings(dict(lasting))))
        elif name in _OF_A_SYMBOL and found:
            found[-1].settings.given[name] = "y" if value is None else value
        elif name in _LASTING:
            lasting[name] = value or ""
        elif name == "resetout":
            lasting = {each: text for each, text in lasting.items() if each not in _OUT_WORDS}
        elif name not in (*_OF_THE_COMMAND, *_IGNORED) and not may_name_a_file:
            raise _refusal(word)
    return found
