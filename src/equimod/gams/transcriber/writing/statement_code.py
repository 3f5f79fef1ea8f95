"""Write the flow of control and the short statements as Python, and hand the others to their own writers."""

from dataclasses import replace

from equimod.gams.transcriber import tree
from equimod.gams.transcriber.functions import RESULT_OPTIONS
from equimod.gams.transcriber.program import GamsProgram
from equimod.gams.transcriber.writing import declaration_code, output_code
from equimod.gams.transcriber.writing.accesses import RANDOM, Access, Part, draws_at_random, every_part, symbols_of
from equimod.gams.transcriber.writing.assignment_code import assignment
from equimod.gams.transcriber.writing.expression_code import ExpressionWriter
from equimod.gams.transcriber.writing.index_code import Controls
from equimod.gams.transcriber.writing.pieces import Origins, Piece, joined
from equimod.gams.transcriber.writing.python_code import call, guarded, indented
from equimod.gams.transcriber.writing.solve_code import SolveWriter, setting_of
from equimod.gams.transcriber.writing.text_code import comment_lines, literal

_INDENTS_PER_STATEMENT = 2
"""A statement may become a `for` with an `if` inside it. Comments are wrapped to leave room for both."""


def _option(statement: tree.Option) -> str:
    owner = "m.option" if statement.name in RESULT_OPTIONS else "study.layout"
    target = f"{owner}.{statement.name}"
    if statement.symbol:
        target += f"_of[{statement.symbol.name!r}]"
    return f"{target} = {statement.value:g}"


class StatementWriter:
    """Writes statements as Python. Each method returns lines of code, and records side effects on the Piece."""

    def __init__(self, program: GamsProgram, expressions: ExpressionWriter) -> None:
        self._program = program
        self._write = expressions
        self._names = expressions.names
        self._depth = 1
        self._in_loop = False
        self.origins = Origins()
        self.solves = SolveWriter(program, expressions.names)
        self.tables: list[tree.DeclaredSymbol] = []
        """Data that belong to no symbol's declaration."""

    def piece(self, statement: tree.Statement) -> Piece:
        piece = Piece(
            lines=[],
            comments=comment_lines(statement.comments, self._depth + _INDENTS_PER_STATEMENT),
            mark=self.origins.mark(statement.place),
        )
        outer_reads = self._write.reads
        self._write.reads = piece.reads
        with self._program.going_on(), self._write.nested():
            piece.lines = self._lines(statement, piece)
        self._write.reads = outer_reads

        if draws_at_random(piece.reads):
            piece.writes.append(Access(RANDOM))
        touched = symbols_of([*piece.reads, *piece.writes])
        if any(symbol.kind in (tree.MODEL, tree.FILE) for symbol in touched):
            piece.needs_study = True
        return piece

    def _lines(self, statement: tree.Statement, piece: Piece) -> list[str]:
        setting = setting_of(statement)
        if setting and setting.name in RESULT_OPTIONS and setting.name not in self.solves.options:
            construct = "option" if isinstance(statement, tree.Option) else f"setting .{setting.name}"
            self._program.leave_out(construct, statement.place)
            return []
        match statement:
            case tree.Assignment():
                return assignment(statement, piece, self._write)
            case tree.Loop():
                return self._loop(statement, piece)
            case tree.Choice():
                return self._choice(statement, piece)
            case tree.Repetition():
                return self._repetition(statement, piece)
            case tree.Count():
                return self._count(statement, piece)
        guard = self._write.truth(statement.condition).text if statement.condition else ""
        return guarded(guard, self._simple_statement(statement, piece))

    # Statements that have others inside them

    def _body(self, statements: list[tree.Statement], owner: Piece, *, is_loop: bool) -> list[str]:
        was_in_loop = self._in_loop
        self._in_loop = was_in_loop or is_loop
        self._depth += _INDENTS_PER_STATEMENT
        pieces = list(map(self.piece, statements))
        self._depth -= _INDENTS_PER_STATEMENT
        self._in_loop = was_in_loop
        for piece in pieces:
            owner.take_effects_of(piece)
        return joined(pieces)

    def _loop(self, loop: tree.Loop, piece: Piece) -> list[str]:
        self._write.require_free(loop.indices, loop.place)
        controls = self._write.control_where(loop.indices, loop.condition, loop.place)
        body = self._body(loop.body, piece, is_loop=bool(controls.loops))
        controls = self._narrowed(loop, controls, symbols_of(piece.writes))
        piece.loops = controls.loops
        return guarded(controls.test, body)

    def _narrowed(self, loop: tree.Loop, controls: Controls, written: set[tree.DeclaredSymbol]) -> Controls:
        """A sparse loop over the entries of one table, if a suitable one exists, and otherwise the plain loops.

        The body must not change the table, which rules out variables, since a solve may change them. The iterations
        must also come in GAMS's order.
        """
        sparse = self._write.sparse
        unchanging = [
            clause
            for clause in sparse.of_domain(loop.indices, loop.condition)
            if len(clause) == 1 and clause[0].symbol.kind != tree.VARIABLE and clause[0].symbol not in written
        ]
        narrowed = replace(controls, known=[])
        sparse.apply(narrowed, unchanging)
        order = [label for each in controls.loops for label in each.labels]
        return narrowed if narrowed.is_one_loop_over(order) else controls

    def _choice(self, choice: tree.Choice, piece: Piece) -> list[str]:
        heads: list[str] = []
        for test, _ in choice.branches:
            if test is None:
                heads.append("else:")
            else:
                keyword = "elif" if heads else "if"
                heads.append(f"{keyword} {self._write.truth(test).text}:")
        bodies = [self._body(body, piece, is_loop=False) for _, body in choice.branches]
        while bodies and not bodies[-1]:  # the last branches can go if they do nothing
            bodies.pop()
        lines = []
        for head, body in zip(heads, bodies):
            lines += [head, *indented(body)]
        return lines

    def _repetition(self, statement: tree.Repetition, piece: Piece) -> list[str]:
        if statement.word == "while":
            test = self._write.truth(statement.test).text
            return [f"while {test}:", *indented(self._body(statement.body, piece, is_loop=True))]
        body = self._body(statement.body, piece, is_loop=True)
        if "continue" in map(str.strip, body):  # Python's `continue` would skip the test at the end
            raise statement.place.uncovered("continue in repeat", "Use an if statement.")
        until = guarded(self._write.truth(statement.test).text, ["break"])
        return ["while True:", *indented([*body, *until])]

    def _count(self, statement: tree.Count, piece: Piece) -> list[str]:
        counter, part = self._write.table(statement.counter, assigned=True)
        piece.writes.append(Access(part))
        arguments = [self._write.number(limit).text for limit in statement.limits]
        if statement.down:
            arguments.append("down=True")
        body = self._body(statement.body, piece, is_loop=True)
        return [f"for {counter} in {call('steps', *arguments)}:", *indented(body)]

    # Statements that stand alone

    def _simple_statement(self, statement: tree.Statement, piece: Piece) -> list[str]:
        match statement:
            case tree.Fill():
                return [self._fill(statement, piece)]
            case tree.Projection():
                return [self._projection(statement, piece)]
            case tree.Command():
                return self._command(statement, piece)
            case tree.Show("abort"):
                return self._abort(statement, piece)
            case tree.DeclarationStatement() | tree.Definition():
                return []
        lines = self._runner_statement(statement, piece)
        piece.needs_study = True
        return lines

    def _runner_statement(self, statement: tree.Statement, piece: Piece) -> list[str]:
        """The statements that only a runner can have."""
        match statement:
            case tree.Solve():
                piece.is_barrier = True
                return [self.solves.solve(statement)]
            case tree.Generate():
                piece.is_barrier = True
                return self._generate(statement)
            case tree.Show(word, items):
                piece.is_barrier = word == "stop"
                lines = [output_code.display(items, self._write)] if items else []
                return [*lines, "return"] if word == "stop" else lines
            case tree.PutStatement():
                return [output_code.put(statement, self._write)]
            case tree.Transfer():
                return [output_code.transfer(statement, piece, self._write)]
            case tree.Execute(command):
                return [f"gams.execute(study, {literal(command)})"]
            case tree.Option():
                return [_option(statement)]
        return []

    def _generate(self, statement: tree.Generate) -> list[str]:
        """The call that generates an MPSGE model from the current data, or nothing if its solve can do that."""
        model = statement.model
        given = model.economy.given if model.economy else []
        if not (statement.is_ahead or given):
            return []
        labels = self._write.labels(tuple(map(tree.Index, given)), statement.place)
        return [call(f"{self._names.of(model)}.generate", *labels)]

    def _abort(self, statement: tree.Show, piece: Piece) -> list[str]:
        """The code for `abort`: display its symbols, and raise an error with its texts as the message."""
        text = " ".join(item for item in statement.items if isinstance(item, str)).strip()
        message = f"the program aborts: {text}".rstrip(": ")
        lines = [f"raise em.EquimodError({literal(message)})"]
        symbols = [item for item in statement.items if not isinstance(item, str)]
        if symbols:
            lines.insert(0, output_code.display(symbols, self._write))
            piece.needs_study = True
        return lines

    def _fill(self, statement: tree.Fill, piece: Piece) -> str:
        target, part = self._write.table(statement.target, assigned=True)
        piece.writes += every_part(part.symbol) if part.suffix == "fx" else [Access(part)]
        table = statement.table
        table.name = self._names.made_up(table, table.name)
        table.domain = statement.target.symbol.original.domain
        self.tables.append(table)
        return declaration_code.filling(target, statement.target.suffix, table, self._names)

    def _projection(self, statement: tree.Projection, piece: Piece) -> str:
        """The code for `option target < source`. A projection onto a scalar counts the entries."""
        piece.writes.append(Access(Part(statement.target)))
        source = self._write.whole(statement.source)
        target = self._names.of(statement.target)
        if not statement.positions:
            return f"{target} = len({source})"
        projection = call("gams.projection", source, *map(str, statement.positions))
        return f"{target}.replace({projection})"

    def _command(self, statement: tree.Command, piece: Piece) -> list[str]:
        if statement.word == "clear" and statement.symbol:
            piece.writes += every_part(statement.symbol)
            return self._clear(statement.symbol)
        if statement.word == "seed" and statement.value:
            piece.writes.append(Access(RANDOM))
            return [f"gams.seed(m, {self._write.number(statement.value).text})"]
        if not self._in_loop:
            raise statement.place.error(f"{statement.word} is outside a loop")
        return [statement.word]  # break or continue

    def _clear(self, symbol: tree.DeclaredSymbol) -> list[str]:
        if symbol.kind in (tree.SET, tree.PARAMETER):
            name = self._names.of(symbol)
            return [f"{name}.clear()" if symbol.dimension else f"{name} = 0"]
        if symbol.kind == tree.VARIABLE or symbol.definition:
            return [f"{self._names.of(symbol)}.reset()"]
        return []
