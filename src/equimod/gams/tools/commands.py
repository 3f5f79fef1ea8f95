"""The command of a `$call` or an `execute`. No program is run: equimod emulates the few that it knows."""

import re
from dataclasses import dataclass
from pathlib import PureWindowsPath

from equimod.formats.gdx.writing import gdx_bytes
from equimod.gams.tools.csv2gdx import read_csv
from equimod.gams.tools.gdxxrw_read import read_workbook
from equimod.gams.tools.gdxxrw_write import write_workbook
from equimod.gams.tools.options import file_names, options_in, unquoted
from equimod.gams.tools.workspace import Workspace, with_ending

_REDIRECTION = re.compile(r"""\s\d?>>?\s*(?:"[^"]*"|\S+)(?=(?:[^"]*"[^"]*")*[^"]*$)""")
"""A redirection such as `> log.txt`, outside double quotes."""
_PROGRAM_AND_ARGUMENTS = re.compile(r"""[=\s]*("[^"]*"|'[^']*'|\S*)(.*)""", re.DOTALL)
_CONVERTERS = ("gdxxrw", "csv2gdx")
_REMOVERS = ("del", "erase", "rm")


def _without_outer_quotes(text: str) -> str:
    """Strip the quotes around a whole command. Those of `"gdxxrw" "book.xlsx"` belong to its words, and stay."""
    is_in_quotes = len(text) > 1 and text[0] == text[-1] and text[0] in "'\""
    starts_with_quoted_word = re.match(r'"=?[^"\s]*" ', text)
    return text[1:-1] if is_in_quotes and not starts_with_quoted_word else text


@dataclass(frozen=True)
class ToolCommand:
    program: str
    """The program's name in lower case, without its folder or .exe."""
    arguments: str

    @staticmethod
    def parse(text: str) -> "ToolCommand":
        text = _without_outer_quotes(text.strip().rstrip("; "))
        parts = _PROGRAM_AND_ARGUMENTS.match(text)
        assert parts is not None  # every part of the pattern may be empty
        program, arguments = parts.groups()
        path = PureWindowsPath(unquoted(program).lstrip("="))
        return ToolCommand(path.name.lower().removesuffix(".exe"), arguments)

    @property
    def is_known(self) -> bool:
        return self.program in (*_CONVERTERS, *_REMOVERS)

    @property
    def converts(self) -> bool:
        return self.program in _CONVERTERS

    @property
    def _words(self) -> str:
        return _REDIRECTION.sub("", self.arguments)

    @property
    def option_files(self) -> list[str]:
        return [word[1:] for word, _ in options_in(self._words) if word.startswith("@")]

    def file_names(self, files: Workspace | None) -> tuple[str, str]:
        """The input and the output of a program that converts. Without `files`, no `@file` is looked into."""
        options = [each for each in options_in(self._words, files) if not each.name.startswith("@")]
        source, target = file_names(options)
        if self.program == "csv2gdx":
            return with_ending(source, ".csv"), target
        if not PureWindowsPath(source).suffix:
            source += ".xls" if files and not files.has(source + ".xlsx") else ".xlsx"
        return source, target

    def carry_out(self, files: Workspace) -> None:
        """Emulate the command. gdxxrw writes a workbook if its input is a GDX file, and otherwise reads one."""
        if not self.converts:
            for pattern, _ in options_in(self._words):
                files.forget(pattern)
            return
        options = list(options_in(self._words, files))
        source, target = self.file_names(files)
        if source.lower().endswith(".gdx"):
            content = write_workbook(files.gdx(source), files.earlier(target), target, options)
        else:
            read = read_csv if self.program == "csv2gdx" else read_workbook
            content = gdx_bytes(read(files.read(source), source, options))
        files.write(target, content)
