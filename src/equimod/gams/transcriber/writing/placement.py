"""Decide which of a program's statements go into the model's `build`, and which into the runner's `run`.

The model has the declarations and the equations. The runner has all that follows the first solve,
and all that needs the study, such as a display.

All of `build` runs before any of `run`, so an assignment that goes into the model overtakes the
runner's earlier statements. It may do so unless it writes what one of them reads or writes, or
reads what one of them writes.
"""

import math
from collections.abc import Iterable

from equimod.gams.transcriber import tree
from equimod.gams.transcriber.program import GamsProgram
from equimod.gams.transcriber.writing import declaration_code, economy_code, equation_code
from equimod.gams.transcriber.writing.accesses import Part, symbols_of
from equimod.gams.transcriber.writing.expression_code import ExpressionWriter
from equimod.gams.transcriber.writing.pieces import Piece
from equimod.gams.transcriber.writing.statement_code import StatementWriter
from equimod.gams.transcriber.writing.text_code import comment_lines, with_comment


def _plain_number(node: tree.Expression) -> float | None:
    """The value of a number such as -2.5, and None for anything else, also for a word such as pi."""
    if isinstance(node, tree.Operation) and node.name == "neg":
        inner = _plain_number(node.operands[0])
        return None if inner is None else -inner
    if isinstance(node, tree.Number) and not node.word and math.isfinite(node.value):
        return node.value
    return None


def _is_surely_float(node: tree.Expression) -> bool:
    """Whether the expression surely gives a float. A scalar must not be a Python int, which grows without limit."""
    if isinstance(node, tree.Number):
        return not node.value.is_integer()
    if isinstance(node, tree.Reference):
        return node.symbol.kind != tree.SET
    if node.name == "sum":
        return _is_surely_float(node.operands[0])
    if node.name in ("+", "*", "neg", "**", "sqr", "power", "abs"):
        return any(map(_is_surely_float, node.operands))
    return node.name in ("over", "exp", "log", "sqrt")


def _transfers_every_symbol(statement: tree.Statement) -> bool:
    return any(isinstance(each, tree.Transfer) and not each.items for each in tree.all_within([statement]))


class Placement:
    """Takes the statements in their order, and collects their code in `model` and `runner`."""

    def __init__(self, program: GamsProgram, expressions: ExpressionWriter, statements: StatementWriter) -> None:
        self._program = program
        self._write = expressions
        self._names = expressions.names
        self._statements = statements
        self._origins = statements.origins
        self.model: list[Piece] = []
        self.runner: list[Piece] = []
        self._runner_reads: set[Part] = set()
        self._runner_writes: set[Part] = set()
        self._is_past_barrier = False
        self._declared: set[tree.DeclaredSymbol] = set()
        self._unused_scalars: dict[tree.DeclaredSymbol, Piece] = {}
        """The declarations of the scalars that no statement has used yet."""
        self._read_by_equations: set[tree.DeclaredSymbol] = set()

    def add(self, statement: tree.Statement) -> None:
        if isinstance(statement, tree.DeclarationStatement):
            self._declare(statement.symbol, comment_lines(statement.comments))
        elif not isinstance(statement, tree.Definition):
            self._add_executable(statement)
        elif not statement.symbol.attributes_read:  # otherwise it came with its declaration
            self._define(statement, comment_lines(statement.comments))

    def economy(self, model: tree.DeclaredSymbol) -> list[str]:
        """The code of an MPSGE model and its constraints.

        It goes at the end of `build`. Ask for it first all the same, since what it reads counts as
        used by any solve.
        """
        self._write.reads = []
        lines: list[str] = []
        with self._program.going_on():
            for member in model.members or ():
                if definition := member.equation.definition:
                    mark = self._origins.mark(definition.place)
                    lines += ["", mark, *equation_code.equation(definition, self._write)]
            lines += economy_code.economy(model, self._program, self._write, self._origins)
        self._read_by_equations |= symbols_of(self._write.reads)
        return lines

    def _define(self, definition: tree.Definition, comments: list[str]) -> None:
        self._write.reads = []
        with self._program.going_on():
            lines = equation_code.equation(definition, self._write)
            self.model.append(Piece(lines, comments=comments, mark=self._origins.mark(definition.place)))
        self._read_by_equations |= symbols_of(self._write.reads)

    def _declare_early(self, sets: Iterable[tree.DeclaredSymbol | None]) -> None:
        """Declare sets earlier than the program does, each after the sets of its domain."""
        for symbol in sets:
            if symbol and symbol.original not in self._declared:
                self._declare_early(symbol.original.domain or ())
                self._declare(symbol.original, [])

    def _declare(self, symbol: tree.DeclaredSymbol, comments: list[str]) -> None:
        if symbol in self._declared:
            return
        self._declared.add(symbol)
        if symbol.definition and symbol.attributes_read:  # its attributes may be used before its definition
            self._declare_early(tree.sets_among(symbol.definition.indices))
            self._define(symbol.definition, comments)
        else:
            lines = declaration_code.declaration(symbol, self._names)
            if symbol.kind == tree.SET:
                lines += declaration_code.aliases(symbol, self._program, self._names)
            self.model.append(Piece(lines, comments=comments, mark=self._origins.mark(symbol.place)))
        if symbol.kind == tree.PARAMETER and not symbol.dimension:
            self._unused_scalars[symbol] = self.model[-1]
        if symbol.kind == tree.VARIABLE or symbol.definition:
            self.model += [self._statements.piece(fill) for fill in symbol.fills]

    def _add_executable(self, statement: tree.Statement) -> None:
        piece = self._statements.piece(statement)
        reads = {access.part for access in piece.reads}
        writes = {access.part for access in piece.writes}
        clashes = writes & self._runner_reads or (reads | writes) & self._runner_writes
        stays_in_model = not (self._is_past_barrier or piece.needs_study or clashes)

        self._note_used(symbols_of(piece.reads))
        if isinstance(statement, tree.Assignment) and self._gives_first_value(statement):
            self._merge_with_declaration(statement, piece, stays_in_model=stays_in_model)
        self._note_used(symbols_of(piece.writes))
        if piece.is_barrier:
            self._note_used(self._read_by_equations)
        if _transfers_every_symbol(statement):
            self._unused_scalars.clear()

        if stays_in_model:
            self.model.append(piece)
        elif piece.lines:
            self.runner.append(piece)
            self._runner_reads |= reads
            self._runner_writes |= writes
            self._is_past_barrier |= piece.is_barrier

    def _note_used(self, symbols: Iterable[tree.DeclaredSymbol]) -> None:
        for symbol in symbols:
            self._unused_scalars.pop(symbol, None)

    def _gives_first_value(self, statement: tree.Assignment) -> bool:
        is_unconditional = not (statement.condition or statement.only_nonzero)
        return is_unconditional and statement.target.symbol in self._unused_scalars

    def _merge_with_declaration(self, statement: tree.Assignment, piece: Piece, *, stays_in_model: bool) -> None:
        """Make one line of a scalar's declaration and the assignment that gives it its first value.

        A plain number becomes the scalar's row in scalars.csv, where a user can change it. Any
        other assignment takes the place of the declaration.
        """
        symbol = statement.target.symbol
        declaration = self._unused_scalars[symbol]
        value = _plain_number(statement.value)
        if value is not None:
            symbol.data = {(): value}
            declaration.lines = declaration_code.declaration(symbol, self._names)
            declaration.comments = declaration.comments + piece.comments
            piece.lines = []
        elif stays_in_model and piece.lines and not symbol.data:
            target, _, code = piece.lines[0].partition(" = ")
            if not _is_surely_float(statement.value):
                code = f"gams.number({code})"
            piece.lines = with_comment(f"{target} = {code}", symbol.text)
            piece.comments = declaration.comments + piece.comments
            declaration.lines = []
