"""Parse the `option` statement. Most options only tune a solver, and are left out."""

import re
from collections.abc import Iterator

from equimod.gams.transcriber.functions import RESULT_OPTIONS
from equimod.gams.transcriber.parsing.scanner import BODY_ENDS, KEYWORDS, NUMBER, QUOTED, Scanner
from equimod.gams.transcriber.tree import (
    EQUATION,
    PARAMETER,
    SET,
    VARIABLE,
    Command,
    DeclaredSymbol,
    Number,
    Option,
    Place,
    Projection,
    Statement,
)

_KEPT = ("seed", "decimals", "solslack", *RESULT_OPTIONS)
"""The options that change a result, or how it is shown."""
_USUAL = (*_KEPT, "domlim", "limcol", "limrow", "optca", "profile", "reslim", "threads", "work")
"""Names that are taken for options even if the program has a symbol of that name."""
_WORD_VALUES = {"replace": 0.0, "merge": 1.0, "clear": 2.0, "off": 0.0, "on": 1.0}


def options(scanner: Scanner) -> Iterator[Statement]:
    """Read the list after the word `option`."""
    while scanner.word() and scanner.word() not in KEYWORDS and not scanner.sees(BODY_ENDS):
        place = scanner.place
        name = scanner.word()
        if scanner.sees(r"\w+\s*:"):
            yield _display_format(scanner, place)
        elif scanner.sees(r"\w+\s*<"):
            yield _projection(scanner, place)
        elif scanner.take(r"(clear|kill)\s*="):
            yield _clear(scanner, place)
        elif name in ("shuffle", "zerores") or scanner.sees(r"\w+\s*>"):
            raise place.uncovered(f"the option {name}", "Write it as an assignment.")
        elif statement := _setting(scanner, place):
            yield statement
        scanner.take(",")


def _display_format(scanner: Scanner, place: Place) -> Option:
    """`option x:decimals:rows:columns`."""
    symbol = scanner.symbol()
    decimals, *layout = re.findall(r"\d+", scanner.expect(r"(?::\s*\d{1,2}\s*)+"))
    if layout:
        scanner.program.leave_out("the rows and columns of a display", place)
    return Option("decimals", float(decimals), symbol, place=place)


def _projection(scanner: Scanner, place: Place) -> Projection:
    """`option target < source`, or the same with `<=`."""
    target = scanner.symbol(SET, PARAMETER).original
    from_left = scanner.expect("<=?") == "<="
    source = scanner.symbol(SET, PARAMETER).original
    if target.domain is None and target.kind == PARAMETER:
        target.domain = ()
    positions = _matching_positions(target, source, place, from_left=from_left)
    if target.kind == source.kind == PARAMETER and len(positions) < source.dimension:
        raise place.uncovered("the projection of a parameter on one with fewer indices", "Write it as a sum.")
    target.assignments.append(())
    return Projection(target, source, positions, place=place)


def _matching_positions(target: DeclaredSymbol, source: DeclaredSymbol, place: Place, *, from_left: bool) -> list[int]:
    """For each index of the target, the position of one of the source that is over the same set.

    Of several such, it is the first that is still free if `from_left`, and otherwise the last.
    """
    if target.domain is None:
        raise place.error(f"{target.name} needs a domain, to say which indices of {source.name} it takes")
    free = list(range(source.dimension))
    if not from_left:
        free.reverse()
    source_domain = source.domain or (None,)
    positions = []
    for within in target.domain:
        is_the_source = source.dimension == 1 and within is source
        fitting = [k for k in free if source_domain[k] is within or is_the_source]
        if not fitting:
            set_name = within.name if within else "*"
            raise place.error(f"{source.name} has no index left over {set_name} for {target.name}")
        positions.append(fitting[0])
        free.remove(fitting[0])
    return positions


def _clear(scanner: Scanner, place: Place) -> Command:
    symbol = scanner.symbol(SET, PARAMETER, VARIABLE, EQUATION).original
    if suffix := scanner.take(r"\.\w+", same_line=True):
        scanner.program.remarks.append(f"{place}: all of {symbol.name} is cleared, and not only its {suffix}")
    symbol.assignments.append(())
    if symbol.kind == EQUATION:
        symbol.attributes_read.add("l")
    return Command("clear", symbol, place=place)


def _setting(scanner: Scanner, place: Place) -> Statement | None:
    """`option name = value`. The result is None if the option is left out."""
    name = scanner.name().lower()
    if name in scanner.program.symbols and scanner.sees(r"=\s*\d") and name not in _USUAL:
        raise place.error(f"{name} is in an option statement here: is a semicolon missing before it?")
    text = scanner.take(rf"=\s*(?:{QUOTED}|[\w.%+-]+)").removeprefix("=").strip().lower()
    number = scanner.number(text) if re.fullmatch(NUMBER, text) else _WORD_VALUES.get(text)
    if name == "strictsingleton" and number == 0:
        raise place.uncovered("strictSingleton=0", "Assign only the first member to the singleton set.")
    if name not in _KEPT:
        scanner.program.leave_out("option", place)
        return None
    if number is None:
        raise place.error(f"the option {name} cannot be {text!r}")
    if name == "seed":
        return Command("seed", value=Number(number), place=place)
    return Option(name, number, place=place)
