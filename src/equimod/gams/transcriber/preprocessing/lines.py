"""The lines of a program, with comments set apart, `%names%` filled in, and the dollar control options carried out.

`LineReader` hands each option to the part that knows it:

    settings.py     $ondelim, $eolcom and others that change how lines are read
    variables.py    $set, $eval, $shift
    branches.py     $if, $ifthen
    includes.py     $include, $libinclude
    exchange.py     $gdxin, $load, $call
    directives.py   those that are passed over or refused

Jumps, macros, and blocks of text are dealt with here.
"""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path

from equimod.gams.transcriber.preprocessing import branches, directives, exchange, includes, variables
from equimod.gams.transcriber.preprocessing.comments import Comments
from equimod.gams.transcriber.preprocessing.conditions import DollarConditions
from equimod.gams.transcriber.preprocessing.settings import MAX_WIDTH
from equimod.gams.transcriber.preprocessing.sources import OPTION, SourceLine, Sources
from equimod.gams.transcriber.preprocessing.words import QUOTED, first_and_others, unquoted
from equimod.gams.transcriber.program import GamsProgram, Macro, located
from equimod.gams.transcriber.tree import Place

MAX_CHAIN = 50
"""How many options can follow one another on a line."""
_TAB_WIDTH = 8

_REDIRECTED = re.compile(rf"""(?P<text>.*?)\s*(?P<arrow>>>?)\s*(?P<file>{QUOTED}|[^\s>"']+)\s*;?$""")
_MACRO = re.compile(r"(?P<name>[A-Za-z]\w*)(?:\((?P<parameters>[\w\s,]*)\))?(?P<body>.*)", re.ASCII)

# A further option on a line needs no dollar sign. These patterns match the words that are taken for one.
_OPTION_AFTER_A_SETTING = re.compile(r"\$|on|off|[a-z]+co[ml]$|single|double|eject")
_OPTION_AFTER_A_LABEL = re.compile(r"\$|set|eval")


def _next_option(words: list[str], start: re.Pattern[str]) -> str:
    """The words as a line with an option, if the first fits `start`. Otherwise they are ignored."""
    if words and start.match(words[0].lower()):
        return "$" + " ".join(words).lstrip("$")
    return ""


class LineReader:
    def __init__(self, program: GamsProgram, path: Path, values: Mapping[str, str]) -> None:
        self._program = program
        self.sources = Sources(program, path, values)
        self._comments = Comments()
        self._exchange = exchange.Exchange(program)
        conditions = DollarConditions(program, self.sources, self._exchange)
        self._branches = branches.Branches(self.sources, self._comments, conditions)
        self._includes = includes.Includes(program, self.sources, self._exchange)
        self._has_code = False
        self._batch: list[SourceLine] = []

    def batches(self) -> Iterator[list[SourceLine]]:
        """Yield the lines between one option and the next.

        An option such as `$load` or `$if declared` acts on what the parser has made of the lines before it, so it is
        carried out only when the next batch is asked for.
        """
        sources = self.sources
        while sources.stack:
            text = sources.next()
            if text is None:
                sources.close()
                continue
            if not text.startswith(sources.settings.comment):
                text = sources.filled(text)
            place = sources.file.place
            if "$" in text and not self._comments.depth and OPTION.match(text):
                if self._batch:
                    yield self._batch
                self._batch = []
                text = self._execute_options(text, place)
            if text:
                self._add_line(text, place)
        if self._batch:
            yield self._batch
        self._exchange.close_target()

    def _add_line(self, text: str, place: Place) -> None:
        """Add a line of code to the batch. A comment line is kept for the next line of code."""
        settings = self.sources.settings
        comments = self._comments
        if comments.keep_if_whole_line(text, settings):
            return
        within_margins = text.expandtabs(_TAB_WIDTH)[settings.first_column : settings.last_column]
        text = " " * settings.first_column + within_margins.replace("\u00a0", " ")
        code = comments.removed(text, settings).rstrip()
        if code:
            self._has_code = True
            self._batch.append(SourceLine(code, place, comments.taken(), settings.switches))

    def _execute_options(self, text: str, place: Place) -> str:
        """Execute the dollar options at the start of a line, and return the code that remains."""
        for _ in range(MAX_CHAIN):
            found = OPTION.match(text)
            if not found:
                return text
            suffix = found["suffix"] or ""
            text = ""  # nothing remains of the line if the option is refused
            with self._program.going_on(), located(place):
                text = self._execute_option(found["word"].lower(), suffix.lower(), found["rest"].strip(), place)
        raise place.error(f"a line can have {MAX_CHAIN} dollar options")

    def _execute_option(self, option: str, suffix: str, text: str, place: Place) -> str:
        """Execute `$option.suffix text`, and return the part of the line that is still to be read."""
        sources = self.sources
        words = text.split()
        if settings := sources.settings.changed(option, words, place):
            sources.settings = settings
            return _next_option(words, _OPTION_AFTER_A_SETTING)
        if option == "label":
            after_its_name = text.split(maxsplit=1)[1:]
            return _next_option(after_its_name, _OPTION_AFTER_A_LABEL)
        if option == "macro":
            self._define_macro(text, place)
            return ""

        if option not in ("title", "echo", "echon"):
            text = self._comments.removed(text, sources.settings).strip()
        if branches.OPTIONS.fullmatch(option):
            return self._branches.carry_out(option, text, place)
        if variables.OPTIONS.fullmatch(option):
            return sources.file.variables.carry_out(option, text, self._program, place)
        if option in ("abort", "error") and suffix != ".noerror":
            raise place.error(f"the program stops itself with ${option}: {text[:200]}")
        self._execute_whole_line_option(option, text, place)
        return ""

    def _execute_whole_line_option(self, option: str, text: str, place: Place) -> None:
        """Execute an option that takes all the rest of its line."""
        if option in includes.OPTIONS:
            self._batch += self._includes.carry_out(option, text, place)
        elif exchange.OPTIONS.fullmatch(option):
            self._exchange.carry_out(option, text, self.sources.settings.switches, place)
        elif option == "goto":
            label, _ = first_and_others(text.rstrip(";"))
            self.sources.go_to(label, place)
        elif option == "exit":
            self.sources.file.skip_rest()
        elif option in ("stop", "terminate", "abort"):
            for file in self.sources.stack:
                file.skip_rest()
            if option != "stop":
                self._program.is_terminated = True
        elif option == "title":
            self._program.title = self._program.title or unquoted(text)
        elif option == "ontext":
            self._text_block(place)
        elif option in ("echo", "echon", "onecho", "onechos", "onechov"):
            self._echo(option, text, place)
        elif option in ("onput", "onputs", "onputv"):
            self._put_block(option, place)
        elif option.startswith("onembeddedcode"):
            self.sources.skip_to("offembeddedcode", place)
            raise place.uncovered("embedded code", directives.NO_PROGRAMS)
        elif option in directives.REFUSED:
            raise place.uncovered(*directives.REFUSED[option])
        elif option not in directives.HARMLESS:
            raise place.uncovered(f"${option[:40]}", "Remove it if the model does not depend on it.")

    def _define_macro(self, text: str, place: Place) -> None:
        """Define a macro. A backslash at the end of a line continues it on the next line that is not a comment."""
        sources = self.sources
        text = self._comments.removed(text, sources.settings).rstrip()
        while text.endswith("\\") and len(text) <= MAX_WIDTH:
            line = sources.next()
            if line is None:
                break
            line = sources.filled(line)
            if not line.startswith(sources.settings.comment):
                text = text[:-1] + " " + self._comments.removed(line, sources.settings).rstrip()
        found = _MACRO.fullmatch(text)
        if not found or len(text) > MAX_WIDTH:
            raise place.error(f"a macro needs a name, and can have {MAX_WIDTH:,} characters")
        parameters = None
        if found["parameters"] is not None:
            parameters = re.findall(r"\w+", found["parameters"].lower())
        self._program.macros[found["name"].lower()] = Macro(parameters, found["body"].strip())

    def _text_block(self, place: Place) -> None:
        """Read an `$ontext` block. The first describes the program, if no code precedes it. Others are comments."""
        texts = self._includes.set_economy_aside(self.sources.skip_to("offtext", place), place)
        if self._has_code or self._program.description:
            self._comments.texts += texts
        else:
            self._program.description += texts

    def _echo(self, option: str, text: str, place: Place) -> None:
        """Write text to a file. `$echon` adds no end of line, and `$onechoV` leaves the `%names%` as they are."""
        found = _REDIRECTED.match(text)
        if not found:
            raise place.error(f"${option} needs > or >> and the name of a file")
        if option == "echon":
            content = unquoted(found["text"])
        elif option == "echo":
            content = unquoted(found["text"]) + "\n"
        else:
            lines = self.sources.skip_to("offecho", place, required=True)
            if option != "onechov":
                lines = [self.sources.filled(line) for line in lines]
            content = "".join(line + "\n" for line in lines)
        self._exchange.echo(unquoted(found["file"]), content, appends=found["arrow"] == ">>")

    def _put_block(self, option: str, place: Place) -> None:
        """Turn each line up to `$offput` into a put statement.

        Only `$onputS` fills in the `%names%`. Each percent sign is put as an item of its own, so that none is filled
        in when the statements are read. So is each double quote, which needs the other quotes around it.
        """
        statements = []
        for text in self.sources.skip_to("offput", place, required=True):
            if option == "onputs":
                text = self.sources.filled(text)
            pieces = re.findall(r"""[^"%]+|["%]""", text)
            items = [f"'{piece}':0" if piece == '"' else f'"{piece}":0' for piece in pieces]
            statements.append(f" ;put {' '.join(items)} /;")
        self.sources.insert(statements, place)
