"""Parse an MPSGE model, from the lines that preprocessing/mpsge_text.py makes of it.

The model comes in two parts. `$sysinclude mpsgeset` declares it and its variables, which `declarations` reads. The
first include of its .gen file brings the blocks, which `generation` reads. In both, a keyword starts with `@`, a
record ends with a semicolon, and `@end` comes last.
"""

from collections.abc import Iterator

from equimod.gams.transcriber.parsing.expressions import ExpressionParser
from equimod.gams.transcriber.parsing.scanner import NAME, OPENING, QUOTED, Scanner, depth_change
from equimod.gams.transcriber.tree import (
    EQUATION,
    MODEL,
    SET,
    VARIABLE,
    Assignment,
    DeclarationStatement,
    DeclaredSymbol,
    Definition,
    Expression,
    Field,
    Generate,
    Index,
    Indices,
    Member,
    MpsgeModel,
    Number,
    Operation,
    Record,
    Reference,
    Statement,
    sets_among,
)

BY_TEXT = ".te"
"""The label of a field such as `kind.te(i):`, whose nest is named by the description of a set's member."""

_STARTS_AT_ONE = ("sectors", "commodities")
"""The sections whose variables have an initial level of 1. In the others it is 0."""
_FIELD_LABEL = rf"{NAME}(?:\s*\.tl)?(?:\s*\(\s*[\w.]+\s*\))?\s*:"
"""As in `q:`, `va(kle):` and `i.tl:`."""
_NO_VALUE = rf";|\$|{_FIELD_LABEL}"
"""What follows the label of a field that has no value."""
_ENTRIES = {"prod": ("i", "o"), "demand": ("d", "e")}
"""The kinds of entry in each kind of block: inputs and outputs, and demands and endowments."""
_VALUED_FIELDS = {
    "i": ("q", "p", "a", "t", "n", "m"),
    "o": ("q", "p", "a", "t", "n", "m"),
    "d": ("q", "p"),
    "e": ("q", "r"),
}
"""The fields that each kind of entry can have. Any other name is that of a nest."""
_VARIABLE_FIELDS_OF_ENTRIES = ("a", "n", "r")
"""The fields whose value is a variable: a tax's agent, an endogenous tax, and what rations an endowment."""
_VARIABLE_FIELDS_OF_REPORTS = ("i", "o", "d", "w", "prod", "demand")


def names_a_nest(field: Field) -> bool:
    """Whether a field of an entry says which nest the entry is in."""
    return field.value is None or field.label == BY_TEXT


def _variable(expressions: ExpressionParser) -> Reference:
    place = expressions.scanner.place
    symbol = expressions.scanner.symbol(VARIABLE)
    indices = expressions.indices()
    expressions.record_use(symbol, indices, place)
    return Reference(symbol, indices, "", place)


# The declarations


def declarations(expressions: ExpressionParser) -> Iterator[Statement]:
    """Read what follows `@mpsgeset`: the model's name, and the variables of its lists and reports."""
    scanner = expressions.scanner
    yield from _declare_if_new(scanner, MODEL)
    model = scanner.symbol(MODEL)
    model.domain = ()
    model.members = []
    model.economy = MpsgeModel()
    scanner.expect(";")
    while not scanner.take("@end"):
        section = scanner.expect(r"@\w+:")[1:-1]
        if section == "report":
            scanner.expect(r"v\s*:", "v: in a report")
            yield from _declare_variable(expressions, section)
            scanner.take(r"[^\n]*")  # its fields are read with the blocks
        else:
            while not scanner.take(";"):
                yield from _declare_variable(expressions, section)
                scanner.take(",")


def _declare_if_new(scanner: Scanner, kind: str) -> Iterator[DeclarationStatement]:
    """Declare the name that comes next, without moving past it."""
    symbols = scanner.program.symbols
    place = scanner.place
    name = scanner.sees(NAME)
    if name and name[0].lower() not in symbols:
        symbol = DeclaredSymbol(name[0], kind, place)
        symbols[name[0].lower()] = symbol
        yield DeclarationStatement(symbol, place=place)


def _declare_variable(expressions: ExpressionParser, section: str) -> Iterator[Statement]:
    """Declare one variable of a list or a report, and set its initial level.

    A comment on the line describes the line's last variable.
    """
    scanner = expressions.scanner
    place = scanner.place
    comments = scanner.line.comments
    is_new = scanner.word() not in scanner.program.symbols
    yield from _declare_if_new(scanner, VARIABLE)
    variable = _variable(expressions)
    _pass_over_condition(scanner)

    symbol = variable.symbol
    symbol.bounds = (0, None)
    if comments and (section == "report" or scanner.sees(";")):
        symbol.text = symbol.text or comments[-1]
    first_level = 1.0 if section in _STARTS_AT_ONE else 0.0
    if first_level or not is_new:
        symbol.assignments.append(variable.indices)
        yield Assignment(Reference(symbol, variable.indices, "l", place), Number(first_level), place=place)


def _pass_over_condition(scanner: Scanner) -> None:
    """Skip a variable's condition. It is parsed with the blocks, since it may name a symbol not yet declared."""
    while scanner.take(r"\$"):
        scanner.take(rf"{NAME}(?:\.\w+)?|[\d.]+")
        depth = depth_change(scanner.take(OPENING))
        while depth and not scanner.sees(";"):
            depth += depth_change(scanner.take(rf"{QUOTED}|\w+|\S"))


# The blocks


def generation(expressions: ExpressionParser) -> Iterator[Statement]:
    """Read what follows `@generate`. Only a model's first one has any records."""
    scanner = expressions.scanner
    place = scanner.place
    model = scanner.symbol(MODEL)
    economy = model.economy
    if economy is None:
        raise place.error(f"$sysinclude mpsgeset {model.name} must come before its .gen file is included")
    scanner.expect(";")
    while not scanner.take("@end"):
        section = scanner.expect(r"@\w+:", "a keyword of MPSGE")[1:-1]
        if section == "constraint":
            _constraint(expressions, model)
        elif section == "report":
            scanner.expect(r"v\s*:")
            economy.reports.append(_record(expressions, "v", _VARIABLE_FIELDS_OF_REPORTS))
        elif section in _ENTRIES:
            _block(expressions, section, economy)
        else:
            while not scanner.take(";"):
                variable = _variable(expressions)
                economy.lists.append(Record(section, variable, (), expressions.condition()))
                scanner.take(",")
    scanner.expect(";")

    is_ahead = not scanner.sees(rf"[;\s]*solve\s+{model.name}\b")
    if is_ahead:
        economy.is_generated_ahead = True
    yield Generate(model, is_ahead, place=place)


def _block(expressions: ExpressionParser, kind: str, economy: MpsgeModel) -> None:
    """Add a `$prod` or `$demand` block to the economy."""
    block = [_record(expressions, kind)]
    economy.blocks.append(block)
    while not expressions.scanner.sees("@"):
        entry = _entry(expressions, kind)
        _supply_tax_agent(entry, head=block[0], earlier=block[1:])
        block.append(entry)


def _entry(expressions: ExpressionParser, block_kind: str) -> Record:
    first, second = _ENTRIES[block_kind]
    written = expressions.scanner.expect(rf"[{first}{second}]\s*:", f"{first}: or {second}: in ${block_kind}")
    word = written[0].lower()
    entry = _record(expressions, word, _VARIABLE_FIELDS_OF_ENTRIES)
    place = entry.variable.place
    for field in entry.fields:
        if names_a_nest(field):
            if word in ("o", "e"):
                raise place.uncovered(f"a nest on {word}:", "Use a sector of its own for those goods.")
        elif field.label not in _VALUED_FIELDS[word]:
            advice = "MPSGE's manual gives " + ", ".join(f"{label}:" for label in _VALUED_FIELDS[word])
            if field.label == "s" and block_kind == "prod":
                advice = "A subsidy is a negative tax, as in t:(-rate). " + advice
            raise place.uncovered(f"the field {field.label}: on {word}:", advice)
    return entry


def _supply_tax_agent(entry: Record, *, head: Record, earlier: list[Record]) -> None:
    """Give a tax with no `a:` before it the last tax agent named in its block.

    The model finmge in GAMS's library balances only under this rule. The agent must have no condition, and no index
    that the entry does not control.
    """
    agents = [field for record in earlier for field in record.valued("a")]
    tax_fields = [field for field in entry.fields if field.value is not None and field.label in ("a", "t", "n")]
    if not agents or not tax_fields or tax_fields[0].label == "a":
        return
    agent = agents[-1]
    assert isinstance(agent.value, Reference)
    controlled = set(sets_among((*head.variable.indices, *entry.variable.indices)))
    if agent.condition is None and controlled.issuperset(sets_among(agent.value.indices)):
        entry.fields.insert(0, agent)


def _record(expressions: ExpressionParser, word: str, variable_fields: tuple[str, ...] = ()) -> Record:
    """Read `P(i)#(k)$condition q:3 p:2;`. The values of the `variable_fields` are variables, and the others numbers."""
    scanner = expressions.scanner
    variable = _variable(expressions)
    spans: Indices = ()
    while scanner.take("#"):
        spans += expressions.controls()
    record = Record(word, variable, spans, expressions.condition())
    while not scanner.take(";"):
        record.fields.append(_field(expressions, variable_fields))
        scanner.take(",")
    return record


def _field(expressions: ExpressionParser, variable_fields: tuple[str, ...]) -> Field:
    scanner = expressions.scanner
    if scanner.sees(rf"{NAME}\.te\b"):
        return _nest_by_text(expressions)
    if not scanner.sees(_FIELD_LABEL):
        raise scanner.unexpected("a field such as q:, or the end of the line. Put arithmetic in brackets")
    over = scanner.symbol(SET) if scanner.sees(rf"{NAME}\s*\.tl") else None
    label = scanner.expect(r"\.tl" if over else NAME).lower()
    parent = _parent_nest(scanner)
    scanner.expect(":")
    value: Expression | None
    if scanner.sees(_NO_VALUE):
        value = None
    elif label in variable_fields:
        value = _variable(expressions)
    else:
        value = _signed_value(expressions)
    return Field(label, value, expressions.condition(), over=over, under=parent)


def _parent_nest(scanner: Scanner) -> str:
    """The `kle` of `va(kle):`, or "" if there are no brackets."""
    if not scanner.take(r"\("):
        return ""
    parent = scanner.name().lower()
    if scanner.sees(r"\."):
        raise scanner.place.uncovered("a nest under one that a set names", "Name its parent.")
    scanner.close("(")
    return parent


def _signed_value(expressions: ExpressionParser) -> Expression:
    place = expressions.scanner.place
    sign = expressions.scanner.take("[+-]")
    value = expressions.primary()
    return Operation("neg", (value,), place, value.depth + 1) if sign == "-" else value


def _nest_by_text(expressions: ExpressionParser) -> Field:
    """Read `kind.te(i):`, which refers to the nest named by the description of i in the set kind."""
    scanner = expressions.scanner
    place = scanner.place
    symbol = scanner.symbol(SET)
    scanner.expect(r"\.te")
    indices = expressions.indices() or (Index(symbol),)
    expressions.record_use(symbol, indices, place)
    scanner.expect(":")
    if not scanner.sees(_NO_VALUE):
        raise place.uncovered("an elasticity for a nest that is named by .te", "Declare each nest by its name.")
    return Field(BY_TEXT, Reference(symbol, indices, "", place), expressions.condition(), over=None, under="")


def _constraint(expressions: ExpressionParser, model: DeclaredSymbol) -> None:
    """Read a `$constraint` as an ordinary equation, which is paired with its auxiliary variable."""
    scanner = expressions.scanner
    symbols = scanner.program.symbols
    assert model.members is not None
    variable = _variable(expressions)
    condition = expressions.condition()
    place = scanner.place
    scanner.expect(r"\.\.")
    left = expressions.expression()
    sense = scanner.expect("=[egln]=", "=e=, =g=, =l= or =n=").strip("=").lower()
    right = expressions.expression()
    scanner.take(";")

    name = _constraint_name(len(model.members) + 1, symbols)
    equation = DeclaredSymbol(name, EQUATION, place, text=variable.symbol.text, domain=variable.symbol.domain)
    equation.definition = Definition(equation, variable.indices, left, sense, right, place=place, condition=condition)
    symbols[name.lower()] = equation
    model.members.append(Member(equation, variable.symbol, negated=False))


def _constraint_name(number: int, symbols: dict[str, DeclaredSymbol]) -> str:
    """The name that GAMS's listing gives it, such as EQ_001, or EQ_001_2 if that is taken."""
    stem = f"EQ_{number:03}"
    name = stem
    copy = 1
    while name.lower() in symbols:
        copy += 1
        name = f"{stem}_{copy}"
    return name
