"""Evaluate the tests of `$if`, `$ifthen`, `$elseif` and their variants."""

import re

from equimod.gams.transcriber.functions import FUNCTIONS
from equimod.gams.transcriber.preprocessing.constants import constant
from equimod.gams.transcriber.preprocessing.directives import GAMS_VERSION
from equimod.gams.transcriber.preprocessing.exchange import Exchange
from equimod.gams.transcriber.preprocessing.sources import Sources
from equimod.gams.transcriber.preprocessing.words import QUOTED, unquoted
from equimod.gams.transcriber.program import GamsProgram
from equimod.gams.transcriber.tree import ACRONYM, EQUATION, FILE, MODEL, PARAMETER, SET, VARIABLE

_TYPE_TESTS = {
    "settype": SET,
    "partype": PARAMETER,
    "vartype": VARIABLE,
    "equtype": EQUATION,
    "modtype": MODEL,
    "filtype": FILE,
    "acrtype": ACRONYM,
}
_TESTS_OF_A_WORD = (
    *"set setglobal setlocal setenv exists? dexist declared defined readable solver errorlevel gamsversion".split(),
    *"uelexist gdxsymexist onstate funtype mactype pretype protype xxxtype".split(),
    *_TYPE_TESTS,
    r"dimension\s+\d{1,2}",
)
_FIXED_OUTCOMES = {"errorfree": True, "decla_ok": True, "warnings": False, "putopen": False}

_PIECE = rf"""(?:{QUOTED}|[^\s"'=])"""
"""One character of a word, or a part of it that is in quotes."""
_COMPARISON = re.compile(rf"({_PIECE}*)\s*==\s*({_PIECE}*)")
_TEST_OF_A_WORD = re.compile(rf"({'|'.join(_TESTS_OF_A_WORD)})\s+({_PIECE}+)", re.IGNORECASE)
_TEST_ALONE = re.compile(rf"({'|'.join(_FIXED_OUTCOMES)})\b", re.IGNORECASE)


def _end_of_expression(text: str) -> int:
    """The position of the first blank outside brackets and quotes."""
    depth = 0
    for found in re.finditer(rf"{QUOTED}|[()\s]", text):
        if found[0] == "(":
            depth += 1
        elif found[0] == ")":
            depth -= 1
        elif found[0].isspace() and depth <= 0:
            return found.start()
    return len(text)


class DollarConditions:
    def __init__(self, program: GamsProgram, sources: Sources, exchange: Exchange) -> None:
        self._program = program
        self._sources = sources
        self._exchange = exchange

    def holds(self, option: str, text: str) -> tuple[bool, str]:
        """The outcome of the test that the text starts with, and what follows that test.

        An option that ends with e, such as `$ife`, tests a number. One that ends with i ignores case as it compares.
        """
        text = text.strip()
        negation = re.match(r"not\s+", text, re.IGNORECASE)
        if negation:
            text = text[negation.end() :]
        outcome, end = self._test(option, text)
        if negation:
            outcome = not outcome
        return outcome, text[end:].strip()

    def _test(self, option: str, text: str) -> tuple[bool, int]:
        """The outcome, and where the test ends in the text."""
        place = self._sources.file.place
        if option.endswith("e"):
            end = _end_of_expression(text)
            expression = unquoted(text[:end])
            self._program.note_data_read(expression, place)
            return bool(constant(expression, place, self._program.symbols)), end
        if found := _COMPARISON.match(text):
            left = unquoted(found[1])
            right = unquoted(found[2])
            if option.endswith("i"):
                return left.lower() == right.lower(), found.end()
            return left == right, found.end()
        if found := _TEST_OF_A_WORD.match(text):
            return self._holds_of_word(found[1].lower(), unquoted(found[2])), found.end()
        if found := _TEST_ALONE.match(text):
            return _FIXED_OUTCOMES[found[1].lower()], found.end()
        raise place.uncovered(f"the test ${option} {text[:30]}", "Keep the lines that apply, and remove the test.")

    def _holds_of_word(self, test: str, word: str) -> bool:
        """The outcome of a test that takes one word, as in `$if set scenario` or `$if exist data.gdx`."""
        file = self._sources.file
        name = word.lower()
        match test:
            case "set":
                return file.variables.get(name) is not None
            case "setglobal" | "setlocal":
                # `get` also records that the program has asked for the name.
                return file.variables.get(name) is not None and name in file.variables.scope_of(test)
            case "exist" | "exists":
                return self._sources.find(word) is not None
            case "dexist":
                return self._program.files.has_folder(word)
            case "errorlevel":
                return self._exchange.error_level >= constant(word, file.place, {})
            case "gamsversion":
                return constant(word, file.place, {}) <= GAMS_VERSION
            case "uelexist":
                return name in self._program.labels
            case "onstate":
                return name in self._sources.settings.switches
            case "gdxsymexist":
                return self._exchange.source is not None and name in self._exchange.source.symbols
            case "setenv":
                return name in file.variables.environment
            case "solver":  # equimod has none of GAMS's solvers
                return False
            case "funtype":
                return name in FUNCTIONS
            case "mactype":
                return name in self._program.macros
        return self._holds_of_symbol(test, name)

    def _holds_of_symbol(self, test: str, name: str) -> bool:
        symbol = self._program.symbols.get(name)
        if symbol is None:
            return test == "xxxtype"
        if test == "declared":
            return True
        if test in ("defined", "readable"):
            return symbol.is_defined
        if test.startswith("dimension"):
            return symbol.dimension == int(test.split()[1])
        return symbol.kind == _TYPE_TESTS.get(test)
