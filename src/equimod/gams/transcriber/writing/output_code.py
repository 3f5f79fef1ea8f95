"""Write displays, put statements and the transfer of GDX files as Python."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

from equimod.gams.transcriber import tree
from equimod.gams.transcriber.writing.accesses import Access, every_part
from equimod.gams.transcriber.writing.expression_code import ExpressionWriter
from equimod.gams.transcriber.writing.names import Names
from equimod.gams.transcriber.writing.pieces import Piece
from equimod.gams.transcriber.writing.python_code import call, tupled
from equimod.gams.transcriber.writing.text_code import literal

_PUT_METHODS = {
    "put": "put",
    "putclose": "put.close",
    "putpage": "put.page",
    "puttl": "put.title",
    "puthd": "put.header",
    "putclear": "put.clear",
}
_TRANSFERS = {
    "unload": "gams.unload",
    "load": "gams.load",
    "loaddc": "gams.load",
    "loadpoint": "gams.load_point",
}


class _Displayed(NamedTuple):
    code: str
    name: str = ""
    """Empty if the value knows its own name."""


def _displayed(item: str | tree.Reference, write: ExpressionWriter) -> _Displayed:
    """The code for a displayed item, with its name if the value does not carry it, as for a scalar or an alias."""
    if isinstance(item, str):
        return _Displayed(literal(item))
    symbol = item.symbol
    code, part = write.table(item)
    write.reads.append(Access(part))
    if symbol.kind == tree.VARIABLE and item.suffix == "l" and not symbol.dimension:
        return _Displayed(write.names.of(symbol))
    if symbol.dimension and not symbol.alias_of and write.names.attribute(symbol).startswith(symbol.name):
        return _Displayed(code)
    return _Displayed(code, f"{symbol.name}.{item.suffix.upper()}" if item.suffix else symbol.name)


def display(items: Sequence[str | tree.Reference], write: ExpressionWriter) -> str:
    """The `study.display` call. Consecutive items that need explicit names share one dictionary."""
    displayed = [_displayed(item, write) for item in items]
    arguments = []
    for is_named, neighbours in itertools.groupby(displayed, key=lambda each: bool(each.name)):
        distinct = dict.fromkeys(neighbours)
        if is_named:
            entries = ", ".join(f"{each.name!r}: {each.code}" for each in distinct)
            arguments.append("{" + entries + "}")
        else:
            arguments += [each.code for each in distinct]
    return call("study.display", *arguments)


def _put_text(text: tree.PutText, place: tree.Place, write: ExpressionWriter) -> str:
    """Text that is known only as the program runs, such as `i.tl` or `system.date`."""
    if text.symbol is None:
        return f"put.{text.suffix.replace('page', 'page_number')}()"
    if text.symbol.kind == tree.MODEL:
        status = "modelstat" if text.suffix == "tmodstat" else "solvestat"
        return call("put.status", write.names.of(text.symbol), repr(status))
    labels = write.labels(text.indices, place)
    if text.suffix == "tl":
        return call("put.label", *labels)
    if text.suffix == "te":
        return call("put.text", write.whole(text.symbol), tupled(labels))
    method = "put.symbol" if text.suffix == "symbol" else "put.entry"
    return call(method, repr(text.symbol.name), *labels)


def _prints_as_yes_or_no(node: tree.Expression) -> bool:
    if isinstance(node, tree.Number):
        return node.word in ("yes", "no")
    return isinstance(node, tree.Reference) and node.symbol.kind == tree.SET


def _put_field(field: tree.PutField, place: tree.Place, write: ExpressionWriter) -> str:
    """An item, with its width, decimals and alignment if it has any, as in `x:<10:2`."""
    item = field.item
    if isinstance(item, str):
        code = literal(item)
    elif isinstance(item, tree.PutText):
        code = _put_text(item, place, write)
    elif _prints_as_yes_or_no(item):
        code = f"put.yes_no({write.truth(item).text})"
    else:
        code = write.number(item).text
    layout = [write.number(size).text if size else "None" for size in (field.width, field.decimals)]
    while layout and layout[-1] == "None":
        layout.pop()
    if field.align:
        layout.append(f"align={field.align!r}")
    return call("put.field", code, *layout) if layout else code


def put(statement: tree.PutStatement, write: ExpressionWriter) -> str:
    arguments = []
    for item in statement.items:
        if isinstance(item, tree.DeclaredSymbol):
            arguments.append(write.names.of(item))
        elif isinstance(item, tree.PutField):
            arguments.append(_put_field(item, statement.place, write))
        elif item.to is None:
            arguments.append(repr("\n"))
        else:
            arguments.append(f"put.{item.axis}({write.number(item.to).text})")
    if statement.word in _PUT_METHODS:
        return call(_PUT_METHODS[statement.word], *arguments)
    return call("put.utility", repr(statement.word), *arguments)


def _transferred(item: tree.Transferred, names: Names, *, is_unload: bool) -> str:
    """An item of a load or unload in GAMS's syntax: `x`, `x.l`, or `x=name_in_file`."""
    original = item.symbol.original
    name = names.attribute(original) if original.name == "universe" else original.name
    text = name
    if item.suffix and not is_unload:
        text += f".{item.suffix}"
    if item.name_in_file != name:
        text += f"={item.name_in_file}"
    return text


def transfer(statement: tree.Transfer, piece: Piece, write: ExpressionWriter) -> str:
    """The call for `execute_load`, `execute_unload` or a variant. One that lists no symbols transfers them all."""
    is_unload = statement.word == "unload"
    named_by_put_utility = "put.gdx_out" if is_unload else "put.gdx_in"
    file = literal(statement.file) if statement.file else named_by_put_utility
    arguments = ["study", "m", file]
    accesses = piece.reads if is_unload else piece.writes
    for item in statement.items:
        if item.symbol.kind == tree.EQUATION and item.symbol.definition is None:
            raise statement.place.error(f"the equation {item.symbol.name} is never defined")
        arguments.append(repr(_transferred(item, write.names, is_unload=is_unload)))
        accesses.extend(every_part(item.symbol.original))
    if statement.word == "loaddc":
        arguments.append("check_domains=True")
    piece.is_barrier = not statement.items
    return call(_TRANSFERS[statement.word], *arguments)
