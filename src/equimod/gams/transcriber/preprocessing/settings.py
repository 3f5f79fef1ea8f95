"""The dollar control options that change how lines are read."""

import re
from dataclasses import dataclass, replace

from equimod.gams.transcriber.preprocessing import directives
from equimod.gams.transcriber.tree import Place

MAX_WIDTH = 80_000
"""The most characters that a line can have."""

_MARKS_NEEDED = {"comment": 1, "escape": 1, "eolcom": 1, "inlinecom": 2}
"""The options that set a comment or escape marker, and how many arguments each takes."""


@dataclass(frozen=True)
class DollarSettings:
    """The settings for reading lines.

    An included file inherits its parent's. Its own changes end with it, unless under `$onglobal`.
    """

    switches: frozenset[str] = frozenset({"macro"})
    """Those of `directives.SWITCHES` that are on."""
    comment: str = "*"
    """The marker that starts a comment line."""
    end_of_line: str = "!!"
    """The marker of an end-of-line comment, under `$oneolcom`."""
    opening: str = "/*"
    closing: str = "*/"
    """The marks around a comment, under `$oninline`."""
    first_column: int = 0
    last_column: int = MAX_WIDTH
    """The slice of each line that is read."""
    escape: str = ""
    """What is dropped after a percent sign, once the variables have been filled in."""

    def changed(self, option: str, words: list[str], place: Place) -> "DollarSettings | None":
        """The settings after an option, or None if it is of another kind. Its arguments are removed from `words`."""
        if option.startswith(("on", "off")):
            return self._switched(option)
        if option in _MARKS_NEEDED:
            return self._with_marks(option, words, place)
        if option in ("mincol", "maxcol") and words and re.fullmatch("[1-9][0-9]{0,4}", words[0]):
            column = int(words.pop(0))
            if option == "mincol":
                return replace(self, first_column=column - 1)
            return replace(self, last_column=column)
        return None

    def _switched(self, option: str) -> "DollarSettings | None":
        is_on = option.startswith("on")
        name = option.removeprefix("on" if is_on else "off")
        if name not in directives.SWITCHES:
            return self if option in directives.HARMLESS else None
        if is_on:
            return replace(self, switches=self.switches | {name})
        ended = {"multi", "multir"} if name == "multi" else {name}
        return replace(self, switches=self.switches - ended)

    def _with_marks(self, option: str, words: list[str], place: Place) -> "DollarSettings":
        if len(words) < _MARKS_NEEDED[option]:
            raise place.error(f"${option} needs the characters that are to have that meaning")
        mark = words.pop(0)
        if option == "comment":
            return replace(self, comment=mark)
        if option == "escape":
            return replace(self, escape=mark.replace("%", ""))
        if option == "eolcom":
            return replace(self, end_of_line=mark, switches=self.switches | {"eolcom"})
        return replace(self, opening=mark, closing=words.pop(0), switches=self.switches | {"inline"})
