"""Compile-time variables: the `%names%` of a program, and the options such as `$set` that give them their text."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import PureWindowsPath

from equimod.gams.transcriber.preprocessing import directives
from equimod.gams.transcriber.preprocessing.constants import constant
from equimod.gams.transcriber.preprocessing.settings import MAX_WIDTH
from equimod.gams.transcriber.preprocessing.words import QUOTED, first_and_others, padded, unquoted
from equimod.gams.transcriber.program import GamsProgram
from equimod.gams.transcriber.tree import Place

OPTIONS = re.compile(r"(set|eval|drop)(global|local)?|(set|drop)env|setargs|setnames|setcomps|shift")
"""The options that `Variables.carry_out` handles."""

_USE = re.compile(r"%(?P<argument>\d{1,2})(?!\d)|%(?P<name>[A-Za-z]\w{0,63}(?:\.[\w -]{1,40})?)%")
"""As in `%1`, `%year%` and `%modelstat.locally optimal%`."""

SystemValue = Callable[[str], str | None]
"""Gives the text of a name such as `system.fn` that depends on the place, and None for any other."""


@dataclass(frozen=True)
class Variables:
    """The variables that one file sees, by their names in lower case. A local one hides the other two kinds."""

    scoped: dict[str, str]
    """Those of `$set`, which the files that this one includes inherit."""
    everywhere: dict[str, str] = field(default_factory=dict)
    """Those of `$setglobal`, which all files share."""
    local: dict[str, str] = field(default_factory=dict)
    """Those of `$setlocal`, for this file alone."""
    arguments: list[str] = field(default_factory=list)
    """The file's name and its arguments, if it is a batch include."""
    asked: set[str] = field(default_factory=set)
    """Every name that the program has looked for, in any file."""
    environment: dict[str, str] = field(default_factory=dict)
    """Those of `$setenv`, which all files share. The real environment is hidden, and is never changed."""

    @staticmethod
    def given(values: Mapping[str, str]) -> "Variables":
        """The main file's variables, with the values from the command line."""
        return Variables({name.lower(): value for name, value in values.items()})

    def included(self, arguments: list[str]) -> "Variables":
        """The variables for a file that this one includes."""
        return Variables(
            dict(self.scoped),
            everywhere=self.everywhere,
            arguments=arguments,
            asked=self.asked,
            environment=self.environment,
        )

    def scope_of(self, option: str) -> dict[str, str]:
        """The variables that an option such as `$evalglobal` acts on."""
        if option.endswith("local"):
            return self.local
        if option.endswith("env"):
            return self.environment
        if option.endswith("global"):
            return self.everywhere
        return self.scoped

    def get(self, name: str) -> str | None:
        self.asked.add(name)
        for scope in self.local, self.scoped, self.everywhere:
            if name in scope:
                return scope[name]
        return None

    def filled(self, text: str, place: Place, system: SystemValue) -> str:
        """The text with its variables filled in. One that is not set stays as it is written, as in GAMS."""
        added = sum(len(self._text_for(use, system)) for use in _USE.finditer(text))
        if len(text) + added > MAX_WIDTH:
            raise place.error(f"with its %names% filled in, the line has more than {MAX_WIDTH:,} characters")
        return _USE.sub(lambda use: self._text_for(use, system), text)

    def _text_for(self, use: re.Match[str], system: SystemValue) -> str:
        if use["argument"]:
            if not self.arguments:
                return use[0]
            number = int(use["argument"])
            return self.arguments[number] if number < len(self.arguments) else ""
        name = use["name"].lower()
        of_the_environment = self.environment.get(name.removeprefix("sysenv.")) if name.startswith("sysenv.") else None
        for text in of_the_environment, self.get(name), directives.named_constant(name), system(name):
            if text is not None:
                return text
        if name.startswith("gams."):  # a parameter of GAMS's command line that was not given
            return ""
        return use[0]

    def carry_out(self, option: str, text: str, program: GamsProgram, place: Place) -> str:
        """Carry out one of the `OPTIONS`, whose arguments are the text, and return any option that follows it."""
        first, others = first_and_others(text)
        if option == "shift":
            del self.arguments[1:2]
        elif option == "setargs":
            _assign_in_turn(self.local, [first, *others], self.arguments[1:])
        elif option == "setcomps":
            _assign_in_turn(self.scoped, others, first.split("."))
        elif option == "setnames":
            path = PureWindowsPath(first)
            folder = first.removesuffix(path.name)
            _assign_in_turn(self.scoped, others, [folder, path.stem, path.suffix])
        elif option.startswith("drop"):
            name, _ = _name_and_value(text)
            self.scope_of(option).pop(name, None)
        else:
            return self._set(option, text, program, place)
        return ""

    def _set(self, option: str, text: str, program: GamsProgram, place: Place) -> str:
        """`$set` or `$eval`. The value runs to the end of the line, unless it is in quotes.

        Another option may then follow, with or without its $.
        """
        name, value = _name_and_value(text)
        next_option = ""
        if quoted := re.fullmatch(rf"({QUOTED})(?:\s*\$(.*)|\s+([A-Za-z].*))?", value):
            value = unquoted(quoted[1])
            next_option = "" if quoted.lastindex == 1 else f"${quoted[2] or quoted[3]}"
        if option.startswith("eval"):
            program.note_data_read(value, place)
            number = constant(value.rstrip(";"), place, program.symbols)
            value = f"{number:.15g}"
        self.scope_of(option)[name] = value
        return next_option


def _name_and_value(text: str) -> tuple[str, str]:
    """Split into a lower-case name and a value, at blanks or an equals sign."""
    name, value = padded(re.split(r"=\s*|\s+=\s+|\s+", text, maxsplit=1), 2)
    return name.lower(), value


def _assign_in_turn(scope: dict[str, str], names: list[str], values: list[str]) -> None:
    for name, value in zip(names, padded(values, len(names))):
        scope[name.lower()] = value
