"""Set comments apart from code, by the marks that the program has chosen."""

import re
from dataclasses import dataclass, field

from equimod.gams.transcriber.preprocessing.settings import DollarSettings

_QUOTED = r""""[^"]*"|(?<!\w)'[^']*'"""
"""Quoted text, in which a marker starts no comment. An apostrophe after a letter opens no quotes."""


@dataclass
class Comments:
    texts: list[str] = field(default_factory=list)
    """The comments collected since the last call of `taken`. Inline comments are not kept."""
    depth: int = 0
    """How many inline comments are open."""

    def taken(self) -> tuple[str, ...]:
        texts = tuple(self.texts)
        self.texts.clear()
        return texts

    def keep_if_whole_line(self, text: str, settings: DollarSettings) -> bool:
        """Keep the line's text if all of it is a comment, and say whether it is."""
        if self.depth or not text.startswith(settings.comment):
            return False
        self.texts.append(text.strip(settings.comment + " \t"))
        return True

    def removed(self, text: str, settings: DollarSettings) -> str:
        """The line without its comments. An inline one becomes blanks, so that a table's columns stay in place."""
        has_end_of_line = "eolcom" in settings.switches
        has_inline = "inline" in settings.switches
        if not (has_end_of_line or has_inline or self.depth):
            return text
        marks = []
        if has_end_of_line:
            marks.append(settings.end_of_line)
        if has_inline:
            marks.append(settings.opening)
        mark_or_quoted = re.compile("|".join([*map(re.escape, marks), _QUOTED]))

        code = ""
        at = 0
        while True:
            if self.depth:
                end = self._end_of_inline(text, at, settings)
                code += " " * (end - at)
                at = end
            found = mark_or_quoted.search(text, at)
            if not found:
                return code + text[at:]
            code += text[at : found.start()]
            at = found.end()
            if has_end_of_line and found[0] == settings.end_of_line:
                self.texts.append(text[at:])
                return code
            if found[0] in marks:
                self.depth = 1
                code += " " * len(found[0])
            else:
                code += found[0]

    def _end_of_inline(self, text: str, at: int, settings: DollarSettings) -> int:
        """Where the open comment ends, or the line's length if it goes on. Comments nest only under `$onnestcom`."""
        marks = [settings.closing]
        if "nestcom" in settings.switches:
            marks.append(settings.opening)
        for found in re.compile("|".join(map(re.escape, marks))).finditer(text, at):
            self.depth += -1 if found[0] == settings.closing else 1
            if not self.depth:
                return found.end()
        return len(text)
