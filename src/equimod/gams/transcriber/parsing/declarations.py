"""Parse declarations. GAMS reads them all before it runs anything, so data hold from the start wherever they stand."""

from collections.abc import Iterator
from dataclasses import dataclass

from equimod.gams.transcriber import loading
from equimod.gams.transcriber.parsing.data_entries import MAX_DIMENSION
from equimod.gams.transcriber.parsing.data_lists import read_list
from equimod.gams.transcriber.parsing.data_tables import read_table
from equimod.gams.transcriber.parsing.scanner import KEYWORDS, NAME, OPENING, QUOTED, VARIABLE_KINDS, Scanner
from equimod.gams.transcriber.preprocessing.words import unquoted
from equimod.gams.transcriber.tree import (
    ACRONYM,
    EQUATION,
    FILE,
    MODEL,
    PARAMETER,
    SET,
    VARIABLE,
    DeclarationStatement,
    DeclaredSymbol,
    Key,
    Member,
)

KINDS = {
    "set": SET,
    "parameter": PARAMETER,
    "scalar": PARAMETER,
    "table": PARAMETER,
    "variable": VARIABLE,
    "equation": EQUATION,
    "model": MODEL,
    "file": FILE,
    "acronym": ACRONYM,
}
"""The kind of symbol that each keyword declares."""
KINDS |= {word + "s": kind for word, kind in KINDS.items()}

_BOUNDS = {
    "free": (None, None),
    "positive": (0, None),
    "nonnegative": (0, None),
    "negative": (None, 0),
    "binary": (0, 1),
    "integer": (0, None),
}
_DOMAIN = rf"{OPENING}\s*(?:{NAME}<?|\*)(?:\s*,\s*(?:{NAME}<?|\*))*\s*[)\]}}]"
"""A domain in brackets. Brackets that hold anything else start the explanatory text."""
_RESERVED = KEYWORDS | set("all and card else elseif eps inf na no not or ord prod smax smin sum xor yes".split())


@dataclass(frozen=True)
class _Keywords:
    """What the first words of a declaration, such as `positive variable table`, say of all its symbols."""

    kind: str
    is_scalar: bool
    is_table: bool
    is_singleton: bool
    is_integer: bool
    bounds: tuple[int | None, int | None] | None
    """None if the keywords give no variable type, so that an earlier declaration's is kept."""


def declarations(scanner: Scanner) -> Iterator[DeclarationStatement]:
    """Read one declaration, whose symbols are separated by commas or by lines, and yield those that are new."""
    keywords = _keywords(scanner)
    while not (scanner.done or scanner.sees(r"[;)]") or scanner.word() in KEYWORDS):
        comments = scanner.comments()
        is_new = scanner.word() not in scanner.program.symbols
        symbol = _named_symbol(scanner, keywords.kind)
        with scanner.literally():
            _describe(scanner, symbol, keywords)
            has_data = keywords.is_table or bool(scanner.take("/"))
            if has_data and symbol.kind != MODEL:
                _data(scanner, symbol, is_table=keywords.is_table)
        if has_data and symbol.kind == MODEL:  # macros are expanded among a model's equations
            _model_members(scanner, symbol)
        scanner.drop_comments()
        scanner.take(",")
        if is_new:
            yield DeclarationStatement(symbol, place=symbol.place, comments=comments)


def _keywords(scanner: Scanner) -> _Keywords:
    place = scanner.place
    first = scanner.name().lower()
    if first in VARIABLE_KINDS:
        if first not in _BOUNDS:
            scanner.program.refusals.append(place.uncovered(f"a {first} variable", "State it with binary variables."))
        noun = scanner.expect(r"variables?\b", "the word variable").lower()
    elif first == "singleton":
        noun = scanner.expect(r"sets?\b", "the word set").lower()
    else:
        noun = first
    return _Keywords(
        kind=KINDS[noun],
        is_scalar=noun.startswith("scalar"),
        is_table=noun.startswith("table") or bool(scanner.take(r"table\b")),
        is_singleton=first == "singleton",
        is_integer=first in ("binary", "integer"),
        bounds=_BOUNDS.get(first),
    )


def _named_symbol(scanner: Scanner, kind: str) -> DeclaredSymbol:
    """The symbol that is named next. It is made if it is new, and may be declared again as the same kind."""
    place = scanner.place
    name = scanner.name()
    if name.lower() in _RESERVED:
        raise place.error(f"{name} is a reserved word, and cannot name a {kind}")
    symbol = scanner.program.symbols.setdefault(name.lower(), DeclaredSymbol(name, kind, place))
    if symbol.kind != kind or symbol.alias_of:
        raise place.error(f"{name} is already a {symbol.kind}, declared in {symbol.place}")
    return symbol


def _describe(scanner: Scanner, symbol: DeclaredSymbol, keywords: _Keywords) -> None:
    """Read the domain and the explanatory text, and apply the keywords. What is not given stays as it was."""
    if scanner.sees(_DOMAIN, same_line=True):
        _domain(scanner, symbol)
    if symbol.domain is None and (keywords.is_scalar or symbol.kind in (FILE, ACRONYM)):
        symbol.domain = ()
    if text := _text(scanner, symbol, is_table=keywords.is_table):
        symbol.text = text
    if keywords.bounds is not None:
        symbol.bounds = keywords.bounds
        symbol.is_integer = keywords.is_integer
    if keywords.is_singleton:
        symbol.is_singleton = True
    if symbol.kind == FILE and not symbol.file_name:
        symbol.file_name = f"{symbol.name}.put"


def _domain(scanner: Scanner, symbol: DeclaredSymbol) -> None:
    """Read the sets in brackets. An alias counts as its set, and a set that is declared over itself is over `*`."""
    place = scanner.place
    opening = scanner.take(OPENING)
    written: list[DeclaredSymbol | None] = []
    domain: list[DeclaredSymbol | None] = []
    while not domain or scanner.take(","):
        named = None if scanner.take(r"\*") else scanner.symbol(SET)
        within = named.original if named else None
        if within is symbol:
            within = None
        if within and (within.dimension != 1 or symbol.covers(within)):
            raise place.error(f"{within.name} cannot be in the domain of {symbol.name}, which takes sets of one index")
        if scanner.take("<"):
            symbol.defines += (len(domain),)
        written.append(named)
        domain.append(within)
    scanner.close(opening)

    if len(domain) > MAX_DIMENSION:
        raise place.error(f"a symbol can have {MAX_DIMENSION} indices")
    if symbol.domain is not None and len(symbol.domain) != len(domain):
        raise place.error(f"{symbol.name} has {len(symbol.domain)} indices already, as declared in {symbol.place}")
    if len(written) > 1 and any(each and each.alias_of for each in written):
        symbol.headings = tuple(each.name if each else "label" for each in written)
    earlier = symbol.domain or domain
    symbol.domain = tuple(new or old for new, old in zip(domain, earlier))  # a `*` keeps the earlier set


def _text(scanner: Scanner, symbol: DeclaredSymbol, *, is_table: bool) -> str:
    """The explanatory text. Without quotes it ends at a comma or a slash, except for a table."""
    quoted = scanner.take(QUOTED, same_line=True)
    text = quoted[1:-1]
    if not text:
        text = scanner.take(r"[^;\n]+" if is_table else r"[^,/;\n]+", same_line=True).strip()
    if not quoted and text.startswith(("..", "=")):
        raise scanner.place.error(f"{symbol.name} is in a declaration here: is a semicolon missing before it?")
    return text


def _data(scanner: Scanner, symbol: DeclaredSymbol, *, is_table: bool) -> None:
    if symbol.kind == FILE:
        up_to_slash = scanner.expect(rf"(?:{QUOTED}|[^/\n])*/", "the file's name and a /")
        symbol.file_name = unquoted(up_to_slash[:-1].strip())
    elif symbol.kind in (VARIABLE, EQUATION):
        _attribute_data(scanner, symbol, is_table=is_table)
    else:
        _set_or_parameter_data(scanner, symbol, is_table=is_table)


def _set_or_parameter_data(scanner: Scanner, symbol: DeclaredSymbol, *, is_table: bool) -> None:
    """Read the data. Any earlier data are merged under `$onmulti`, replaced under `$onmultir`, and else an error."""
    place = scanner.place
    merges = "multi" in scanner.line.switches
    replaces = "multir" in scanner.line.switches
    if symbol.kind == ACRONYM or (symbol.data is not None and not (merges or replaces)):
        raise place.error(f"{symbol.name} has its data already")
    if replaces:
        symbol.data = None
        symbol.data_places = []
    symbol.data = symbol.data or {}
    symbol.is_table = is_table
    read = read_table if is_table else read_list
    read(scanner, symbol, merging=merges)

    if symbol.kind == SET and is_table:  # a cell of 0 or no is no member
        cells = zip(symbol.data.items(), symbol.data_places)
        places = {labels: where for (labels, value), where in cells if value}
        symbol.data = dict.fromkeys(places, 1.0)
        symbol.data_places = list(places.values())
    # Pass the data through `take_data` to fill the sets that they define implicitly, as in `a(i<)`.
    defining = dict(symbol.data) if symbol.defines else {}
    loading.take_data(scanner.program, symbol, defining, place, takes_undf=True)


def _attribute_data(scanner: Scanner, symbol: DeclaredSymbol, *, is_table: bool) -> None:
    """Read the data of a variable or an equation, as in `/ a.l 3, a.up 5 /`.

    They are read as those of a parameter with one more index, and then split by that last label.
    """
    program = scanner.program
    place = scanner.place
    labels_before = set(program.labels)
    data: dict[Key, float] = {}
    whole = DeclaredSymbol(symbol.name, PARAMETER, place, domain=(*(symbol.domain or ()), None), data=data)
    read = read_table if is_table else read_list
    read(scanner, whole, merging=False)
    symbol.domain = symbol.domain or ()

    by_suffix: dict[str, dict[Key, float]] = {}
    for (*labels, suffix), value in data.items():
        by_suffix.setdefault(suffix.lower(), {})[tuple(labels)] = value
    true_labels = labels_before | {label.lower() for labels in data for label in labels[:-1]}
    for suffix, values in by_suffix.items():
        if suffix not in true_labels:
            program.labels.pop(suffix, None)
        if suffix in ("scale", "prior"):
            program.leave_out(f"setting .{suffix}", place)
        elif suffix in ("l", "m", "lo", "up") or (suffix == "fx" and symbol.kind == VARIABLE):
            symbol.fills.append(loading.fill(program, symbol, suffix, values, place))
        else:
            raise place.error(f"{suffix} is not an attribute that the data of {symbol.name} can give")


def _model_item(scanner: Scanner) -> tuple[list[Member], bool]:
    """Read `all`, a model, an equation or a pair `equation.variable`. Return its members, and whether it is a pair."""
    if scanner.take(r"all\b"):
        equations = (each for each in scanner.program.symbols.values() if each.kind == EQUATION)
        return [Member(each, None, negated=False) for each in equations], False
    named = scanner.symbol(EQUATION, MODEL)
    if named.kind == MODEL:
        return named.members or [], False
    partner = scanner.symbol(VARIABLE) if scanner.take(r"\.") else None
    return [Member(named, partner, negated=False)], partner is not None


def _model_members(scanner: Scanner, model: DeclaredSymbol) -> None:
    """Read a model's list of equations.

    A minus takes equations out. Before a pair whose equation the model does not have, it negates that equation.
    """
    members: dict[DeclaredSymbol, Member] = {}
    if "multi" in scanner.line.switches:
        members = {each.equation: each for each in model.members or ()}
    while not scanner.take("/"):
        has_minus = scanner.take("[+-]") == "-"
        listed, is_pair = _model_item(scanner)
        for member in listed:
            is_new = member.equation not in members
            if has_minus and is_pair and is_new:
                members[member.equation] = member._replace(negated=True)
            elif has_minus:
                members.pop(member.equation, None)
            elif member.variable or is_new:
                members[member.equation] = member
        scanner.take(",")
    model.members = list(members.values())


def aliases(scanner: Scanner) -> Iterator[DeclarationStatement]:
    """Read an `alias` statement. One name in each pair of brackets is a set already, and the others become its aliases.

    An alias of `*` needs the set of all labels, which is declared here, and filled when the program has been read.
    """
    symbols = scanner.program.symbols
    scanner.name()
    while opening := scanner.take(OPENING):
        place = scanner.place
        names: list[str] = []
        while not names or scanner.take(","):
            names.append(scanner.take(r"\*") or scanner.name())
        scanner.close(opening)
        scanner.take(",")
        if "*" in names and len(names) > 1 and "*" not in symbols:
            symbols["*"] = DeclaredSymbol("universe", SET, place, text="every label", domain=(None,))
            yield DeclarationStatement(symbols["*"], place=place)

        keys = [name.lower() for name in names]
        declared = {symbols[key].original for key in keys if key in symbols}
        original = declared.pop() if len(declared) == 1 else None
        if original is None or original.kind != SET or _RESERVED.intersection(keys):
            raise place.error(f"alias needs one set that is declared, and new names for it: {', '.join(names)}")
        for name in names:
            symbols.setdefault(name.lower(), DeclaredSymbol(name, SET, place, alias_of=original))
