"""Expand one use of a macro. The macros in the result are expanded later, as the scanner reaches them."""

import re
from functools import partial

from equimod.gams.transcriber.program import Macro
from equimod.gams.transcriber.tree import Place

_BRACKETS_AND_COMMAS = re.compile(r""""[^"\n]*"|'[^'\n]*'|[()\[\]{},]""")
"""Text in quotes is matched too, so that the brackets inside it are passed over."""
_WORD = re.compile(r"(?P<marks>&*)(?P<name>[A-Za-z]\w*)(?:&(?!&*[A-Za-z]))?|\w+", re.ASCII)
"""A name with the ampersands that belong to it, or a word that starts with a digit."""
_QUOTED = re.compile(r"""("[^"]*"|'[^']*')""")


def arguments_at(text: str, start: int) -> tuple[list[str], int] | None:
    """The arguments in the brackets that open at `start`, and where these end. None if they are not closed."""
    arguments = []
    depth = 0
    argument_start = start + 1
    for found in _BRACKETS_AND_COMMAS.finditer(text, start):
        token = found[0]
        if token in "([{":
            depth += 1
        elif token in ")]}":
            depth -= 1
        if depth == 0 or (depth == 1 and token == ","):
            arguments.append(text[argument_start : found.start()].replace("\n", " ").strip())
            argument_start = found.end()
        if depth == 0:
            return ([] if arguments == [""] else arguments), found.end()
    return None


def _replacement(found: re.Match[str], given: dict[str, str], *, in_quotes: bool) -> str:
    """What one word of a macro's body becomes."""
    marks = found["marks"] or ""
    word = found["name"] or found[0]
    argument = given.get(word.lower())
    if in_quotes and (argument is None or not marks):
        return found[0]
    if argument is None:
        return word
    if len(marks) > 1 and _QUOTED.fullmatch(argument):
        return argument[1:-1]
    return argument


def expanded(name: str, macro: Macro, arguments: list[str], place: Place) -> str:
    """The macro's body, with each word that is a parameter replaced by its argument.

    `x&a` joins the argument for `a` to the `x`, and `&&a` also takes off the argument's quotes. Inside quotes, only a
    parameter with an ampersand is replaced.
    """
    parameters = macro.parameters or []
    if len(arguments) != len(parameters):
        raise place.error(f"the macro {name} takes {len(parameters)} arguments, and is given {len(arguments)}")
    given = dict(zip(parameters, arguments))
    parts = []
    for k, part in enumerate(_QUOTED.split(macro.body)):  # every second part is in quotes
        parts.append(_WORD.sub(partial(_replacement, given=given, in_quotes=k % 2 == 1), part))
    return "".join(parts)
