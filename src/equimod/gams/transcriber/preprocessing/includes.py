"""The options that bring in other text: `$include`, `$batinclude`, `$libinclude` and `$sysinclude`."""

import re
from pathlib import PureWindowsPath

from equimod.gams.transcriber.preprocessing import mpsge_text
from equimod.gams.transcriber.preprocessing.exchange import Exchange
from equimod.gams.transcriber.preprocessing.sources import SourceLine, Sources
from equimod.gams.transcriber.preprocessing.words import file_name, first_and_others, padded, unquoted
from equimod.gams.transcriber.program import RUNS_A_PROGRAM, GamsProgram
from equimod.gams.transcriber.tree import Place

OPTIONS = ("include", "batinclude", "libinclude", "sysinclude")

_SPREADSHEET_TOOLS = ("xlimport", "xldump", "xlexport")
_PLOTTING_TOOLS = ("plot", "gnuplot", "gnuplotxyz", "gnupltxy")
_PUT_TOOLS = ("gams2tbl", "gams2csv", "gams2txt", "gams2prm")


class Includes:
    def __init__(self, program: GamsProgram, sources: Sources, exchange: Exchange) -> None:
        self._program = program
        self._sources = sources
        self._exchange = exchange
        self._economies: dict[str, mpsge_text.EconomyText] = {}
        """The MPSGE models that have been met, by their names in lower case."""

    def carry_out(self, option: str, text: str, place: Place) -> list[SourceLine]:
        """Carry out one of the `OPTIONS`.

        A file goes on the stack of sources, to be read next. An MPSGE model needs no more preprocessing, so its lines
        are returned.
        """
        if option in ("libinclude", "sysinclude"):
            return self._library_file(option, text, place)
        if option == "batinclude":
            name, others = first_and_others(text)
            arguments = [name, *others]
        else:
            name = file_name(text)
            arguments = []
        if name.lower().endswith(".gen"):  # MPSGE writes this file, so one on disk may be stale
            model = PureWindowsPath(name.rpartition("%")[2]).stem
            return self._economy_lines("generate", model, place)

        path = self._sources.find(name, ("", ".gms"))
        if path is None or path.suffix.lower() != ".gms":
            self._program.require_not_made_outside(name, place)
        if path is None:
            raise place.error(f"there is no file {name!r} to include in {self._program.files.home}")
        self._sources.include(path, arguments, place)
        return []

    def _library_file(self, option: str, text: str, place: Place) -> list[SourceLine]:
        """Handle `$libinclude` or `$sysinclude`. GAMS's library files are not available, so a few are emulated."""
        name, _, arguments = text.replace("\t", " ").partition(" ")
        tool = PureWindowsPath(unquoted(name)).stem.lower()
        if tool == "mpsgeset":
            (model,) = padded(arguments.replace(";", " ").split(), 1)
            return self._economy_lines("mpsgeset", model, place)
        if tool in _SPREADSHEET_TOOLS:
            self._sources.insert(self._exchange.spreadsheet_lines(tool, arguments, place), place)
        elif tool in _PLOTTING_TOOLS:
            self._program.leave_out(f"${option} {tool}", place, RUNS_A_PROGRAM)
        elif tool in _PUT_TOOLS:
            self._program.leave_out(f"${option} {tool}", place, "it is GAMS's own file: the put file LACKS its table")
        else:
            raise place.uncovered(f"${option} {tool[:40]}", "It is one of GAMS's own files: $batinclude a copy.")
        return []

    def set_economy_aside(self, texts: list[str], place: Place) -> list[str]:
        """Keep any MPSGE model among the lines of the `$ontext` at `place`, and return the lines before it."""
        starts = (k for k, text in enumerate(texts) if re.match(r"\$model\s*:", text, re.IGNORECASE))
        start = next(starts, None)
        if start is None:
            return texts
        lines = []
        for number, text in enumerate(texts[start:], place.line + 1 + start):
            lines.append((self._sources.filled(text), Place(place.file, number)))
        first_text, _ = lines[0]
        if model := mpsge_text.MODEL.match(first_text):
            self._economies[model[1].lower()] = mpsge_text.economy_text(model[1], lines)
        return texts[:start]

    def _economy_lines(self, word: str, name: str, place: Place) -> list[SourceLine]:
        """The lines for `mpsgeset`, which has a model's lists and reports, or for `generate`.

        The first `generate` has those and the blocks. A later one has no records.
        """
        economy = self._economies.get(name.lower())
        if economy is None:
            raise place.error(f"there is no $model:{name} between $ontext and $offtext before this line")
        if word == "mpsgeset":
            records = [*economy.lists, *economy.reports]
        elif economy.is_read:
            records = []
        else:
            records = [*economy.lists, *economy.reports, *economy.blocks]
            economy.is_read = True

        switches = self._sources.settings.switches - {"dotl"}
        lines = [SourceLine(f";@{word} {economy.name};", place, (), switches)]
        for record in records:
            comments = (record.remark,) if record.remark and word == "mpsgeset" else ()
            lines.append(SourceLine(record.text, record.place, comments, switches))
        lines.append(SourceLine("@end;", place, (), switches))
        return lines
