"""Parse the input and output statements: display, abort, the put family, execute_load, execute_unload, execute."""

from collections.abc import Iterator

from equimod.gams.tools.commands import ToolCommand
from equimod.gams.transcriber.parsing.expressions import ExpressionParser
from equimod.gams.transcriber.parsing.scanner import NAME, QUOTED, Scanner
from equimod.gams.transcriber.preprocessing.directives import CONSTANTS
from equimod.gams.transcriber.preprocessing.exchange import leave_out_command
from equimod.gams.transcriber.tree import (
    EQUATION,
    FILE,
    MODEL,
    PARAMETER,
    SET,
    VARIABLE,
    DeclaredSymbol,
    Execute,
    Expression,
    Index,
    Number,
    Place,
    PutField,
    PutItem,
    PutMove,
    PutStatement,
    PutText,
    Reference,
    Show,
    Statement,
    Transfer,
    Transferred,
)

_UTILITIES = {"ren": "ren", "gdxin": "gdxin", "gdxout": "gdxout", "exec": "exec", "shell": "exec"}
"""The actions of `put_utility` that are carried out, and the word of the `PutStatement` that each becomes."""
_UTILITIES_LEFT_OUT = ("log", "msg", "msglog", "title", "stdout", "stderr", "click", "solver")
_EMPTY_SYSTEM_TEXTS = ("ofile", "rfile", "sfile", "rdate", "rtime", "sstring")


def show(expressions: ExpressionParser, word: str, place: Place) -> Show:
    """Read what follows the word `display` or `abort`."""
    scanner = expressions.scanner
    if word == "abort" and scanner.take(r"\.noerror\b"):
        word = "stop"
    condition = expressions.condition()
    items: list[str | Reference] = []
    while not scanner.statement_ends():
        if quoted := scanner.take(QUOTED):
            items.append(quoted[1:-1])
        else:
            symbol = scanner.symbol()
            suffix = expressions.suffix()
            symbol.attributes_read.add(f"{suffix} displayed" if symbol.kind == MODEL else suffix)
            items.append(Reference(symbol, (), suffix, place))
        scanner.take(",")
    return Show(word, items, place=place, condition=condition)


def put(expressions: ExpressionParser) -> Iterator[Statement]:
    scanner = expressions.scanner
    place = scanner.place
    word = scanner.name().lower()
    condition = expressions.condition()
    items: list[PutItem] = []
    while not scanner.statement_ends():
        if not scanner.take(","):
            items.append(_item(expressions))
    if word.startswith("put_"):
        for action, arguments in _utilities(scanner, items, place):
            yield PutStatement(action, arguments, place=place, condition=condition)
    else:
        yield PutStatement(word, items, place=place, condition=condition)


def _item(expressions: ExpressionParser) -> PutItem:
    """A move of the cursor, a file to write to, or a field such as `x.l:<12:3`."""
    scanner = expressions.scanner
    if scanner.take("/"):
        return PutMove("line")
    if mark := scanner.take("[@#]"):
        return PutMove("column" if mark == "@" else "row", expressions.primary())
    named = scanner.program.symbols.get(scanner.word())
    if named and named.kind == FILE and not scanner.sees(rf"{NAME}\."):
        return scanner.symbol(FILE)

    text = _text(expressions)
    value = expressions.put_item() if text is None else text
    if not scanner.take(":"):
        return PutField(value)
    align = scanner.take("<>|<|>")
    width = _size(expressions)
    decimals = _size(expressions) if scanner.take(":") else None
    return PutField(value, align, width, decimals)


def _size(expressions: ExpressionParser) -> Expression | None:
    """A width or a number of decimals, if one comes next. A name counts only with no blank before it."""
    scanner = expressions.scanner
    if digits := scanner.take(r"\d{1,6}", same_line=True):
        return Number(float(digits))
    if scanner.sees(r"(?<=[:<>])[a-z(]", same_line=True):
        return expressions.primary()
    return None


def _text(expressions: ExpressionParser) -> str | PutText | None:
    """Read a text item, if one comes next: a string if it is known at compile time, and otherwise a PutText."""
    scanner = expressions.scanner
    place = scanner.place
    if quoted := scanner.take(QUOTED):
        return quoted[1:-1]
    if "system" not in scanner.program.symbols and scanner.take(r"system\."):
        return _system_text(scanner, place)
    named = scanner.program.symbols.get(scanner.word())
    has_no_suffix = not scanner.sees(rf"{NAME}\.") and "dotl" not in scanner.line.switches
    if named and named.kind in (VARIABLE, EQUATION) and has_no_suffix:
        symbol = scanner.symbol()
        return PutText("symbol", symbol, expressions.indices())
    if scanner.sees(rf"{NAME}\.(?:tl|te|ts|tn|tmodstat|tsolstat)\b"):
        return _text_attribute(expressions, place)
    return None


def _text_attribute(expressions: ExpressionParser, place: Place) -> str | PutText:
    """A symbol's text `.ts` or name `.tn`, a set's label `.tl` or its text `.te`, or a model's status in words."""
    symbol = expressions.scanner.symbol()
    suffix = expressions.suffix()
    if suffix == "ts":
        return symbol.text or symbol.original.text
    if suffix in ("tmodstat", "tsolstat"):
        symbol.attributes_read.add("modelstat")
        return PutText(suffix, symbol)
    if suffix != "tn" and symbol.kind != SET:
        raise place.error(f"{symbol.name} is a {symbol.kind}, and only a set has .{suffix}")
    indices = () if suffix == "tl" else expressions.indices()
    if not indices and symbol.kind == SET:
        indices = (Index(symbol),)
    return PutText(suffix, symbol, indices)


def _system_text(scanner: Scanner, place: Place) -> str | PutText:
    """Read what follows `system.`."""
    suffix = scanner.name().lower()
    if suffix in ("date", "time", "page"):
        return PutText(suffix)
    if suffix in _EMPTY_SYSTEM_TEXTS:
        return ""
    main_path = scanner.lines[0].place.file.replace("\\", "/")
    main_name = main_path.rpartition("/")[2]
    of_the_program = {
        "title": scanner.program.title,
        "ifile": main_name,
        "fn": main_name.rpartition(".")[0],
        "fe": ".gms",
        "fp": "./",
    }
    text = of_the_program.get(suffix, CONSTANTS.get(f"system.{suffix}"))
    if text is None:
        raise place.uncovered(f"system.{suffix}", "Write its text in quotes.")
    return text


def _utilities(scanner: Scanner, items: list[PutItem], place: Place) -> Iterator[tuple[str, list[PutItem]]]:
    """Split `put_utility file 'action' / items / 'action' / items` into its actions, each with its items."""
    if items and isinstance(items[0], DeclaredSymbol):
        yield "put", items[:1]  # the file becomes the current one
    groups: list[list[PutItem]] = [[]]
    for item in items:
        if item == PutMove("line"):
            groups.append([])
        elif not isinstance(item, DeclaredSymbol):
            groups[-1].append(item)
    for head, arguments in zip(groups[::2], groups[1::2]):
        written = "".join(str(each.item) for each in head if isinstance(each, PutField))
        action = written.lower().partition(".")[0]
        if action in _UTILITIES:
            yield _UTILITIES[action], arguments
        elif action in _UTILITIES_LEFT_OUT:
            scanner.program.leave_out(f"put_utility {action}", place)
        else:
            raise place.uncovered(f"put_utility {action[:20]}", "Do it in the runner.")


def transfer(expressions: ExpressionParser) -> Transfer:
    """Read `execute_load`, `execute_unload` or a variant. `execute_unloaddi` counts as `execute_unload`."""
    scanner = expressions.scanner
    place = scanner.place
    word = scanner.name().lower().removeprefix("execute_").removesuffix("di")
    condition = expressions.condition()
    file = scanner.take(QUOTED)[1:-1].strip()
    items = []
    while not scanner.statement_ends():
        if scanner.take(","):
            continue
        symbol = scanner.symbol(SET, PARAMETER, VARIABLE, EQUATION)
        suffix = expressions.suffix()
        name_in_file = symbol.name
        if scanner.take("="):
            name_in_file = scanner.expect(rf"{NAME}(?:\.\w+)?", "its name in the file")
        items.append(Transferred(symbol, suffix, name_in_file))
        if word != "unload":
            symbol.original.assignments.append(())
            if symbol.kind == EQUATION:
                symbol.attributes_read.add("l")
    if word in ("load", "loaddc") and not items:
        raise place.uncovered(f"execute_{word} with no symbols", "Name those to load, or use execute_loadpoint.")
    return Transfer(word, file, items, place=place, condition=condition)


def execute(expressions: ExpressionParser) -> Iterator[Statement]:
    """Read `execute 'command'`. The command is left out, unless equimod can do its work itself."""
    scanner = expressions.scanner
    place = scanner.place
    scanner.expect(r"execute(?:\.\w+)?")
    condition = expressions.condition()
    text = scanner.expect(QUOTED, "a command in quotes")[1:-1]
    if ToolCommand.parse(text).is_known:
        yield Execute(text, place=place, condition=condition)
    else:
        leave_out_command(scanner.program, "execute", text, place)
