"""Write the declarations of symbols as Python, with the calls that read their data."""

import math

from equimod.formats.special_values import Acronym, special_name
from equimod.gams.transcriber import tree
from equimod.gams.transcriber.program import GamsProgram
from equimod.gams.transcriber.writing.names import Names
from equimod.gams.transcriber.writing.python_code import call
from equimod.gams.transcriber.writing.text_code import doc_argument, literal, with_comment

_ANY = "gams.ANY"


def _domain(symbol: tree.DeclaredSymbol, names: Names) -> list[str]:
    sets = symbol.domain or [None] * symbol.dimension
    return [names.of(each) if each else _ANY for each in sets]


def _reading(symbol: tree.DeclaredSymbol, names: Names, *options: str) -> str:
    """The call that reads the table of an indexed set or parameter."""
    arguments = [repr(names.table(symbol)), *_domain(symbol, names)]
    if symbol.headings:
        arguments.append(f"headings={list(symbol.headings)!r}")
    reader = "data.subset" if symbol.kind == tree.SET else "data.sparse"
    return call(reader, *arguments, *options)


def aliases(symbol: tree.DeclaredSymbol, program: GamsProgram, names: Names) -> list[str]:
    """The `data.alias` call for a set's aliases. It is needed only if the set indexes data of several dimensions."""
    symbols = program.symbols.values()
    other_names = [repr(each.name) for each in symbols if each.alias_of is symbol]
    if not other_names or symbol.is_dynamic:
        return []
    tables = (each for each in symbols if each.data and each.dimension > 1)
    if not any(symbol in (table.domain or ()) for table in tables):
        return []
    return [call("data.alias", names.of(symbol), *other_names)]


def _scalar_value(symbol: tree.DeclaredSymbol) -> str:
    """The code for a scalar's value: read from scalars.csv, or a literal if that file cannot hold it."""
    if not symbol.data:
        return "0.0"
    value = next(iter(symbol.data.values()))
    if isinstance(value, Acronym):
        return f"data.acronym({value.name!r})"
    if math.isnan(value):
        return str(special_name(value))
    return f"data.number({symbol.name!r})"


def filling(target: str, suffix: str, table: tree.DeclaredSymbol, names: Names) -> str:
    """Load a table into the `target`. Bounds that it lacks stay as they are, and other entries become zero."""
    if not table.dimension:
        return f"{target} = {_scalar_value(table)}"
    method = "update" if suffix in ("lo", "up", "fx") else "replace"
    values = _reading(table, names) if table.data else "{}"
    return f"{target}.{method}({values})"


def _variable(symbol: tree.DeclaredSymbol, names: Names) -> str:
    arguments = _domain(symbol, names)
    lower, upper = symbol.bounds
    if lower is not None:
        arguments.append(f"lower={lower}")
    if upper is not None:
        arguments.append(f"upper={upper}")
    if symbol.is_integer:
        arguments.append("integer=True")
    return call("gams.Variable", *arguments, *doc_argument(symbol.text))


def _parameter(symbol: tree.DeclaredSymbol, names: Names) -> str:
    arguments = _domain(symbol, names)
    if symbol.data:
        arguments.append(f"values={_reading(symbol, names)}")
    return call("gams.Parameter", *arguments, *doc_argument(symbol.text))


def _set(symbol: tree.DeclaredSymbol, names: Names) -> str:
    """A set that the program changes is a `gams.Subset`. Any other comes straight from the data."""
    arguments = _domain(symbol, names)
    doc = doc_argument(symbol.text)
    if symbol.is_dynamic:
        if symbol.data:
            arguments.append(f"members={_reading(symbol, names)}")
        if symbol.is_singleton:
            arguments.append("singleton=True")
        return call("gams.Subset", *arguments, *doc)
    if arguments == [_ANY] and symbol.data:
        return call("data.set", repr(names.table(symbol)), *doc)
    return _reading(symbol, names, *doc)


def declaration(symbol: tree.DeclaredSymbol, names: Names) -> list[str]:
    """The lines that declare a symbol. Equations and models get none: their definitions and solves declare them."""
    name = names.of(symbol)
    match symbol.kind:
        case tree.FILE:
            return with_comment(f"{name} = gams.File({literal(symbol.file_name)})", symbol.text)
        case tree.VARIABLE:
            return [f"{name} = {_variable(symbol, names)}"]
        case tree.SET:
            return [f"{name} = {_set(symbol, names)}"]
        case tree.PARAMETER if symbol.dimension:
            return [f"{name} = {_parameter(symbol, names)}"]
        case tree.PARAMETER:
            value = _scalar_value(symbol)
            is_described_in_the_table = value.startswith("data.number")
            return with_comment(f"{name} = {value}", "" if is_described_in_the_table else symbol.text)
    return []
