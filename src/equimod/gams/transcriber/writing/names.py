"""Python's names for a program's symbols, its tables and the variables of its loops."""

import keyword
import re
from collections.abc import Iterable

from equimod.gams.transcriber.functions import FROM_GAMS
from equimod.gams.transcriber.program import GamsProgram
from equimod.gams.transcriber.tree import DeclaredSymbol
from equimod.language.model import attribute_name

_USED_BY_THE_CODE = "abs any bool data em float gams int len m math max min product put study".split()
_LIKE_DIGITS = ("l", "I", "O")  # linters reject these as names
_RESERVED = {*FROM_GAMS, *_USED_BY_THE_CODE, *_LIKE_DIGITS}
_RESERVED_FILES = re.compile(r"scalars|con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)
"""File names that are not available: that of the scalars' table, and Windows's device names."""


def is_free(name: str) -> bool:
    """Whether the generated code may use this name for a variable or a function of its own."""
    return name not in _RESERVED and not keyword.iskeyword(name)


def fresh(name: str, taken: Iterable[str]) -> str:
    """The first of `name`, `name2`, `name3` and so on that is not taken."""
    used = set(taken)
    candidate = name
    number = 1
    while candidate in used:
        number += 1
        candidate = f"{name}{number}"
    return candidate


def fresh_in_any_case(name: str, taken: Iterable[str]) -> str:
    numbered = fresh(name.lower(), map(str.lower, taken))
    return name + numbered[len(name) :]


class Names:
    """Gives out the names of one program, so that no two things get the same one."""

    def __init__(self, program: GamsProgram) -> None:
        self._symbols = program.symbols
        self._taken = set(program.symbols)
        self._made: dict[object, str] = {}

    def _is_universe(self, symbol: DeclaredSymbol) -> bool:
        """Whether it is `*`, the set of all labels, which the author has not named."""
        return self._symbols.get("*") is symbol

    def attribute(self, symbol: DeclaredSymbol) -> str:
        """The author's name, with an underscore where Python or Pyomo has it already."""
        original = symbol.original
        if self._is_universe(original):
            return self.made_up(original, original.name)
        return attribute_name(original.name)

    def of(self, symbol: DeclaredSymbol, suffix: str = "") -> str:
        """The code for a symbol, such as `m.x`, or for one of its attributes, such as `m.x.lo`."""
        code = f"m.{self.attribute(symbol)}"
        return f"{code}.{suffix}" if suffix else code

    def made_up(self, thing: object, name: str) -> str:
        """A name on the model that no symbol has, the same one each time for the same thing."""
        if thing not in self._made:
            self._made[thing] = fresh_in_any_case(name, self._taken)
            self._taken.add(self._made[thing])
        return self._made[thing]

    def rule(self, symbol: DeclaredSymbol) -> str:
        """The name of the function that states an equation or an MPSGE model."""
        name = self.attribute(symbol)
        return name if is_free(name) else self.made_up((symbol, "rule"), f"{name}_rule")

    def table(self, symbol: DeclaredSymbol) -> str:
        """The name of its CSV file, without the ending."""
        if _RESERVED_FILES.fullmatch(symbol.name) or self._is_universe(symbol):
            return self.made_up((symbol, "table"), symbol.name + "_")
        return symbol.name

    def local(self, wanted: str, in_use: Iterable[str], *, runs_over_it: bool) -> str:
        """A local variable that has no symbol's name, and none of those `in_use`.

        The variable of a loop may have the name of the set that it runs over, as in `for i in m.i`.
        """
        wanted = wanted.lower()
        symbols = [name for name in self._symbols if not (runs_over_it and name == wanted)]
        name = wanted if is_free(wanted) else wanted + "_"
        return fresh(name, [*in_use, *symbols, *_RESERVED])
