"""The options that choose which lines are read: `$if`, and `$ifthen` with its `$elseif`, `$else` and `$endif`."""

import re

from equimod.gams.transcriber.preprocessing.comments import Comments
from equimod.gams.transcriber.preprocessing.conditions import DollarConditions
from equimod.gams.transcriber.preprocessing.sources import OPTION, Sources
from equimod.gams.transcriber.tree import Place

OPTIONS = re.compile(r"(if|ifthen|elseif)[ie]?|else|endif")


class Branches:
    def __init__(self, sources: Sources, comments: Comments, conditions: DollarConditions) -> None:
        self._sources = sources
        self._comments = comments
        self._conditions = conditions

    def carry_out(self, option: str, text: str, place: Place) -> str:
        """Carry out one of the `OPTIONS`, and return the text that is to be read next, which may be empty."""
        if option in ("if", "ifi", "ife"):
            return self._if(option, text)
        open_choices = self._sources.file.open_choices
        if option.startswith("ifthen"):
            open_choices.append(place)
            holds, rest = self._conditions.holds(option, text)
            return rest if holds else self._skip(place, to_end=False)
        if not open_choices:
            raise place.error(f"this ${option} has no $ifthen")
        if option == "endif":
            open_choices.pop()
            return text
        return self._skip(place, to_end=True)  # the branch that was taken ends at this $else or $elseif

    def _if(self, option: str, text: str) -> str:
        """`$if` governs the rest of its line, or the next line if there is no rest."""
        holds, governed = self._conditions.holds(option, text)
        if not governed:
            governed = self._sources.filled(self._sources.next() or "")
        return governed if holds else ""

    def _skip(self, place: Place, *, to_end: bool) -> str:
        """Skip to the next branch that holds, or to the `$endif`, and return the rest of that line.

        With `to_end`, no further branch is tried.
        """
        sources = self._sources
        depth = 0  # of the $ifthens that open among the skipped lines
        while (text := sources.next()) is not None:
            found = OPTION.match(text)
            if not found:
                continue
            option = found["word"].lower()
            if option == "ontext":
                sources.skip_to("offtext", place)
            elif option.startswith("ifthen"):
                depth += 1
            elif option == "endif" and depth > 0:
                depth -= 1
            elif option == "endif":
                sources.file.open_choices.pop()
                return self._prepared(found["rest"])
            elif option.startswith("else") and depth == 0 and not to_end:
                rest = self._prepared(found["rest"])
                if option == "else":
                    return rest
                holds, rest = self._conditions.holds(option, rest)
                if holds:
                    return rest
        raise place.error("this $ifthen has no $endif")

    def _prepared(self, text: str) -> str:
        """Text of a skipped line, with its variables filled in and its comments removed."""
        return self._comments.removed(self._sources.filled(text), self._sources.settings).strip()
