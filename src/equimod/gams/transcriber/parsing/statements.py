"""Parse a program's statements. The first word of each decides which function reads the rest."""

from collections.abc import Iterator

from equimod.gams.transcriber.functions import FILE_ATTRIBUTES, RESULT_OPTIONS, STATUS
from equimod.gams.transcriber.parsing import mpsge
from equimod.gams.transcriber.parsing.declarations import KINDS, aliases, declarations
from equimod.gams.transcriber.parsing.expressions import ExpressionParser
from equimod.gams.transcriber.parsing.options import options
from equimod.gams.transcriber.parsing.output import execute, put, show, transfer
from equimod.gams.transcriber.parsing.scanner import (
    BODY_ENDS,
    KEYWORDS,
    NAME,
    OPENING,
    PUT_WORDS,
    TRANSFER_WORDS,
    VARIABLE_KINDS,
    Scanner,
)
from equimod.gams.transcriber.tree import (
    ACRONYM,
    EQUATION,
    FILE,
    MODEL,
    PARAMETER,
    VARIABLE,
    Assignment,
    Choice,
    Command,
    Count,
    DeclaredSymbol,
    Definition,
    Expression,
    Loop,
    Place,
    Reference,
    Repetition,
    Solve,
    Statement,
    Unsupported,
)

MAX_NESTING = 12
"""How deep loops and ifs can be inside one another."""

_RELAXED_TYPES = {"rmip": "LP", "rminlp": "NLP", "rmiqcp": "NLP", "rmpec": "MPEC"}
_MODEL_TYPES = {
    "lp": "LP",
    "nlp": "NLP",
    "dnlp": "NLP",
    "qcp": "NLP",
    "mcp": "MCP",
    "cns": "CNS",
    "mpec": "MPEC",
    "mip": "MIP",
    "emp": "EMP",
    **_RELAXED_TYPES,
}
"""The kind of problem that each of GAMS's model types is solved as."""
_REFUSED = {
    "execute_loadhandle": ("grid computing", "Solve in a plain loop, or use equimod sweep."),
    "execute_unloadidx": ("execute_unloadidx", "Use execute_unload."),
    "executetool": ("executeTool", "equimod runs no other program. Move what it does into the runner."),
}
_LINE_OF_A_DECLARATION = rf"{NAME}(?:\([^()=]*\))?[ \t]+[^\s=$.:(][^=\n]*\n"
"""A name, perhaps a domain, and then text with no equals sign."""


def _is_left_out(symbol: DeclaredSymbol, suffix: str) -> bool:
    """Whether setting this attribute only tunes a solver or GAMS's listing."""
    if symbol.kind == MODEL:
        return suffix not in STATUS and suffix not in RESULT_OPTIONS
    if symbol.kind == FILE:
        return suffix not in FILE_ATTRIBUTES
    return suffix in ("scale", "prior")


def _check_model_type(model: DeclaredSymbol, model_type: str, objective: DeclaredSymbol | None, place: Place) -> None:
    if model_type in ("minlp", "miqcp"):
        raise place.uncovered(
            f"a nonlinear integer model ({model_type.upper()})",
            f"Solve it using r{model_type}, which relaxes the integers.",
        )
    needs_objective = model_type not in ("mcp", "cns")
    objective_fits = model_type == "emp" or needs_objective == (objective is not None)
    if model_type not in _MODEL_TYPES or not objective_fits:
        known = ", ".join(_MODEL_TYPES)
        raise place.error(f"a solve needs `using` one of {known}, and an objective unless it is mcp or cns")
    if model.economy and not (model_type == "mcp" and model.economy.blocks):
        raise place.error(f"an MPSGE model is solved using mcp, after $include {model.name}.gen")


class Parser:
    def __init__(self, scanner: Scanner) -> None:
        self.scanner = scanner
        self.expressions = ExpressionParser(scanner)
        self._program = scanner.program
        self._nesting = 0
        self._last_was_a_declaration = False

    def statements(self) -> list[Statement]:
        """Read to the end of the program, or of the body that is being read.

        A statement that is not supported is noted and passed over, so that one error can name them all.
        """
        scanner = self.scanner
        found: list[Statement] = []
        while not (scanner.done or self._body_ends()):
            if scanner.take(";"):
                continue
            comments = scanner.comments()
            start = scanner.ahead()
            nesting = self._nesting
            try:
                new = list(self._statement())
            except Unsupported as refusal:
                self._program.refusals.append(refusal)
                self._nesting = nesting
                scanner.pass_over(start)
                continue
            if new:
                new[0].comments = comments + new[0].comments
            found += new
            scanner.drop_comments()
            if not self._may_end_here():
                raise scanner.unexpected("an operator or a semicolon")
        return found

    def _body_ends(self) -> bool:
        return self._nesting > 0 and bool(self.scanner.sees(BODY_ENDS))

    def _may_end_here(self) -> bool:
        """Whether a statement may end here.

        The semicolon is optional before a keyword, at the end of a body, and after a closing bracket.
        """
        scanner = self.scanner
        if scanner.done or scanner.sees(";") or scanner.word() in KEYWORDS or self._body_ends():
            return True
        return scanner.text[scanner.at - 1] in ";)]}"

    def _statement(self) -> Iterator[Statement]:
        """Read one GAMS statement, and yield the tree's statements for it, which may be none or several."""
        scanner = self.scanner
        place = scanner.place
        word = scanner.word()
        follows_a_declaration = self._last_was_a_declaration
        is_declaration = word in KINDS or word in VARIABLE_KINDS
        self._last_was_a_declaration = is_declaration

        if word in self._program.symbols:
            yield from self._starting_with(self._program.symbols[word], place)
        elif is_declaration or word in ("alias", "singleton"):
            if self._nesting:
                raise place.error("a declaration cannot be inside a loop or an if")
            yield from aliases(scanner) if word == "alias" else declarations(scanner)
        elif scanner.take("@mpsgeset"):
            yield from mpsge.declarations(self.expressions)
        elif scanner.take("@generate"):
            yield from mpsge.generation(self.expressions)
        elif word in _REFUSED:
            raise place.uncovered(*_REFUSED[word])
        elif word.endswith("embeddedcode"):
            raise place.uncovered("embedded code", "equimod never runs it. Move what it does into the runner.")
        elif word in PUT_WORDS:
            yield from put(self.expressions)
        elif word in TRANSFER_WORDS:
            yield transfer(self.expressions)
        elif word == "execute":
            yield from execute(self.expressions)
        elif scanner.take(r"options?\b"):
            yield from options(scanner)
        elif word in ("execerror", "maxexecerror"):
            self._leave_out(f"setting {word}", place)
        elif scanner.take(r"execseed\s*="):
            yield Command("seed", value=self.expressions.expression(), place=place)
        elif scanner.take(r"(break|continue)\b"):
            yield Command(word, place=place, condition=self.expressions.condition())
        elif scanner.take(r"solve\b"):
            yield self._solve(place)
        elif scanner.take(r"(display|abort)\b"):
            yield show(self.expressions, word, place)
        elif scanner.take(r"repeat\b"):
            yield self._repeat(place)
        elif scanner.take(r"(loop|if|while|for)\b"):
            opening = scanner.expect(OPENING, f"( after {word}")
            readers = {"loop": self._loop, "if": self._if, "while": self._while, "for": self._for}
            yield readers[word](place)
            scanner.close(opening)
        elif follows_a_declaration and scanner.sees(_LINE_OF_A_DECLARATION):
            raise place.error(
                f"{scanner.name()} is not declared, and starts no statement. If it belongs to the declaration above, "
                "remove the semicolon that ends that too early."
            )
        elif word:
            scanner.symbol()  # which raises the error for a name that is not declared
        else:
            raise scanner.unexpected("a statement")

    def _leave_out(self, construct: str, place: Place) -> None:
        self._program.leave_out(construct, place)
        self.scanner.pass_over(self.scanner.ahead())

    # Assignments, equations and solves

    def _starting_with(self, symbol: DeclaredSymbol, place: Place) -> Iterator[Statement]:
        """An assignment to the symbol, or its definition if it is an equation."""
        scanner = self.scanner
        attribute = scanner.sees(rf"{NAME}\s*\.\s*({NAME})")
        suffix = attribute[1].lower() if attribute else ""
        if suffix == "prior" and scanner.sees(r"(?i:[^=;]*=\s*\+?inf\b)"):
            raise place.uncovered("a priority of INF", "Declare those variables as continuous.")
        if suffix and _is_left_out(symbol, suffix):
            self._leave_out(f"setting .{suffix}", place)
        elif symbol.kind == EQUATION and not suffix:
            yield self._definition(place)
        else:
            yield self._assignment(symbol, suffix, place)

    def _assignment(self, symbol: DeclaredSymbol, suffix: str, place: Place) -> Assignment:
        expressions = self.expressions
        # To assign to an attribute is not to read it. For an equation, any use of one counts.
        attributes_read = set(symbol.attributes_read)
        target = expressions.reference()
        symbol.attributes_read = attributes_read
        if symbol.kind == EQUATION:
            symbol.attributes_read.add(suffix)
        if not isinstance(target, Reference) or symbol.kind == ACRONYM or target.suffix == "ws":
            written = f"{symbol.name}.{suffix}" if suffix else symbol.name
            raise place.error(f"{written} cannot be assigned to")

        is_first = not (symbol.original.assignments or self._nesting)
        symbol.original.assignments.append(target.indices)
        condition = expressions.condition()
        operator = self.scanner.expect(r"[:$]?=(?![a-z]=)", "= in an assignment")
        value = expressions.expression()
        return Assignment(
            target, value, only_nonzero=operator == "$=", is_first=is_first, place=place, condition=condition
        )

    def _definition(self, place: Place) -> Definition:
        scanner = self.scanner
        expressions = self.expressions
        symbol = scanner.symbol(EQUATION)
        indices = expressions.indices()
        condition = expressions.condition()
        expressions.record_use(symbol, indices, place)
        if symbol.definition or self._nesting:
            raise place.error(f"{symbol.name} can be defined only once, and not inside a loop or an if")
        scanner.expect(r"\.\.")
        left = expressions.expression()
        sense = scanner.expect("=[a-z]=", "=e=, =g=, =l= or =n=").strip("=").lower()
        if sense not in "egln":
            raise place.uncovered(f"an ={sense}= equation", "Write it out with =e=, =g= or =l=.")
        right = expressions.expression()
        symbol.definition = Definition(symbol, indices, left, sense, right, place=place, condition=condition)
        return symbol.definition

    def _solve(self, place: Place) -> Solve:
        """Read a solve statement. The type and the objective come in either order, and keywords can be shortened."""
        scanner = self.scanner
        model = scanner.symbol(MODEL)
        model_type = ""
        direction = ""
        objective = None
        while word := scanner.take(r"(us|use|using|(min|max)[a-z]*|scenario)\b").lower():
            if word.startswith("us"):
                model_type = scanner.name().lower()
            elif word == "scenario":
                raise place.uncovered("a scenario solve", "Solve in a loop, or use equimod scenarios.")
            else:
                direction = "minimize" if word.startswith("min") else "maximize"
                objective = scanner.symbol(VARIABLE)
                self.expressions.record_use(objective, (), place)
        _check_model_type(model, model_type, objective, place)
        symbols = self._program.symbols.values()
        relax = model_type in _RELAXED_TYPES and any(symbol.is_integer for symbol in symbols)
        return Solve(model, _MODEL_TYPES[model_type], direction, objective, relax=relax, place=place)

    # Statements with a body. Except for `repeat`, the caller reads their brackets.

    def _body(self) -> list[Statement]:
        self._nesting += 1
        if self._nesting > MAX_NESTING:
            raise self.scanner.place.error(f"statements can be nested {MAX_NESTING} deep")
        found = self.statements()
        self._nesting -= 1
        return found

    def _test_and_body(self) -> tuple[Expression, list[Statement]]:
        test = self.expressions.expression()
        self.scanner.expect(",")
        return test, self._body()

    def _loop(self, place: Place) -> Statement:
        indices = self.expressions.controls()
        condition = self.expressions.condition()
        self.scanner.expect(",")
        return Loop(indices, self._body(), place=place, condition=condition)

    def _if(self, place: Place) -> Statement:
        choice = Choice([self._test_and_body()], place=place)
        while self.scanner.take(r"elseif\b"):
            choice.branches.append(self._test_and_body())
        if self.scanner.take(r"else\b"):
            choice.branches.append((None, self._body()))
        return choice

    def _while(self, place: Place) -> Statement:
        test, body = self._test_and_body()
        return Repetition("while", test, body, place=place)

    def _for(self, place: Place) -> Statement:
        """`for (k = first to last by step, body)`."""
        scanner = self.scanner
        expressions = self.expressions
        counter = expressions.reference()
        if not isinstance(counter, Reference) or counter.symbol.kind != PARAMETER or counter.indices:
            raise place.error("a for statement counts with a scalar")
        counter.symbol.assignments.append(())
        scanner.expect("=")
        limits = [expressions.arithmetic()]
        down = scanner.expect(r"(down)?to\b", "to or downto").lower() == "downto"
        limits.append(expressions.arithmetic())
        if scanner.take(r"by\b"):
            limits.append(expressions.arithmetic())
        scanner.expect(",")
        return Count(counter, limits, down, self._body(), place=place)

    def _repeat(self, place: Place) -> Statement:
        """Read `repeat`. The brackets can be around the body and its test, around the body alone, or absent."""
        scanner = self.scanner
        opening = scanner.take(OPENING)
        body = self._body()
        is_open = bool(opening) and not scanner.take(r"[)\]}]")
        scanner.expect(r"until\b", "until")
        test = self.expressions.expression()
        if is_open:
            scanner.close(opening)
        return Repetition("repeat", test, body, place=place)
