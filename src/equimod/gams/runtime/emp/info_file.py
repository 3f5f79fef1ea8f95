"""The text of an EMP info file, as a list of clauses. What its names stand for is left to names.py."""

import re
from dataclasses import dataclass, field

from equimod.errors import ModelError

_KEYWORDS = ("equilibrium", "bilevel", "min", "max", "vi", "dualvar", "dualequ", "modeltype")
_SYNONYMS = {"vifunc": "vi", "minimize": "min", "maximize": "max"}
_USE_A_GAME = "State the players with em.Game, which has shared constraints and shared quantities."
_REFUSED = {
    **dict.fromkeys(("visol", "implicit", "qvi"), _USE_A_GAME),
    "disjunction": "Write it with binary variables, as a MIP.",
    "adjustequ": "Write the penalty into the objective.",
    **dict.fromkeys(("randvar", "jrandvar", "stage", "chance", "cvarlo", "cvarup"), "Write out the scenarios."),
}
"""The keywords that are not supported, each with what to do instead."""
_MOST_QUOTED = 40
"""How many characters of a line an error shows."""

_LABEL = r"""'[^']*'|"[^"]*"|[^\s,()'"]+"""
_LABELS = rf"(?:\s*(?:{_LABEL})\s*,)*\s*(?:{_LABEL})\s*"
_TOKEN = re.compile(rf"(?P<name>[A-Za-z]\w*)(?:\s*\((?P<labels>{_LABELS})\))?|[^\s,;]")
"""A name, perhaps with labels in brackets, or else any one character that is no separator."""
_COMMENT = re.compile(r"^\*.*", re.MULTILINE)


@dataclass(frozen=True)
class Name:
    """A variable or an equation, or `*`. Without labels, it stands for all the entries that the model has."""

    symbol: str
    labels: tuple[str, ...] | None = None
    is_flipped: bool = False
    """Whether a minus stands before it."""

    def __str__(self) -> str:
        if not self.labels:
            return self.symbol
        return f"{self.symbol}({','.join(self.labels)})"


@dataclass(frozen=True)
class Clause:
    """A keyword, and the names that follow it up to the next keyword."""

    keyword: str
    names: list[Name] = field(default_factory=list)


def _labels(text: str | None) -> tuple[str, ...] | None:
    if text is None:
        return None
    return tuple(label[1:-1] if label[0] in "'\"" else label for label in re.findall(_LABEL, text))


def clauses(text: str, symbols: set[str]) -> list[Clause]:
    """`symbols` are the model's names in lower case.

    One that is spelt like a keyword is taken for the symbol, except as the first word of the file.
    """
    found: list[Clause] = []
    is_flipped = False
    for token in _TOKEN.finditer(_COMMENT.sub("", text)):
        word = token[0].lower()
        if word not in symbols:
            word = _SYNONYMS.get(word, word)
            if word in _REFUSED:
                raise ModelError(f"EMP's {word} is not supported. {_REFUSED[word]}")
        if word in _KEYWORDS and not (found and word in symbols):
            found.append(Clause(word))
        elif word == "-":
            is_flipped = True
        elif found and (token["name"] or word == "*"):
            name = Name(token["name"] or word, _labels(token["labels"]), is_flipped)
            found[-1].names.append(name)
            is_flipped = False
        else:
            rest_of_line = token.string[token.start() :].partition("\n")[0]
            rest = rest_of_line[:_MOST_QUOTED]
            raise ModelError(f"the EMP info file has {rest!r} where {', '.join(_KEYWORDS)} or a name should be")
    return found
