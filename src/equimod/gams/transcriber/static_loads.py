"""Perform a program's run-time loads during transcription, where the file cannot have changed by then.

The statements are visited in order, tracking the files that the run may have written so far. Any other file is fixed.
An `execute_load` of a fixed file is replaced by statements that fill its symbols, whose data then become ordinary CSV
tables. A conversion such as gdxxrw that only serves such loads is done now, and dropped.

The files that the run must still read are copied beside the tables. An error that occurs here is deferred to the run,
which may never reach it.
"""

import contextlib
from typing import NamedTuple

from equimod.errors import DataError
from equimod.gams.tools.commands import ToolCommand
from equimod.gams.tools.workspace import Workspace, flat_name, with_ending
from equimod.gams.transcriber import loading, tree
from equimod.gams.transcriber.program import GamsProgram, located


def resolve_loads(program: GamsProgram) -> dict[str, bytes]:
    """Rewrite the program's statements, and return the files that the run must find, by their flat names."""
    rewriter = _Rewriter(program)
    rewriter.rewrite()
    return rewriter.copies


class _Conversion(NamedTuple):
    """An `execute` of gdxxrw or csv2gdx. Its source and target are empty if they cannot be known yet."""

    command: ToolCommand
    source: str
    target: str

    @property
    def writes_a_workbook(self) -> bool:
        return self.source.lower().endswith(".gdx")


def _conversion(statement: tree.Statement, files: Workspace) -> _Conversion | None:
    if not isinstance(statement, tree.Execute):
        return None
    command = ToolCommand.parse(statement.command)
    if not command.converts:
        return None
    for workspace in files, None:  # without the files of options, if those cannot be read yet
        with contextlib.suppress(DataError):
            source, target = command.file_names(workspace)
            return _Conversion(command, source, target)
    return _Conversion(command, "", "")


def _inputs(statement: tree.Statement, files: Workspace) -> list[str]:
    """The files that a statement itself reads. A workbook that it writes counts, since the old content is kept."""
    if isinstance(statement, tree.Transfer) and statement.word != "unload":
        return [with_ending(statement.file, ".gdx")]
    conversion = _conversion(statement, files)
    if conversion is None:
        return []
    names = [conversion.source]
    if conversion.writes_a_workbook:
        names.append(conversion.target)
    return [*names, *conversion.command.option_files]


def _outputs(statement: tree.Statement, files: Workspace) -> list[str]:
    """The files that a statement writes, with those of the statements inside it."""
    names = []
    for each in tree.all_within([statement]):
        if isinstance(each, tree.Transfer) and each.word == "unload":
            names.append(with_ending(each.file, ".gdx"))
        elif conversion := _conversion(each, files):
            names.append(conversion.target)
    return names


def _may_write_any_file(statement: tree.Statement) -> bool:
    """Whether it can lead to a file whose name is known only as the program runs."""
    if isinstance(statement, tree.PutStatement):
        return statement.word in ("ren", "gdxout", "exec")
    if isinstance(statement, tree.Option):
        return statement.name == "savepoint"
    return isinstance(statement, tree.Assignment) and statement.target.suffix == "savepoint"


class _Rewriter:
    def __init__(self, program: GamsProgram) -> None:
        self._program = program
        self._files = files = program.files
        self.copies: dict[str, bytes] = {}

        statements = list(tree.all_within(program.statements))
        self._anything_may_change = any(map(_may_write_any_file, statements))
        self._changing = {files.key(symbol.file_name) for symbol in program.symbols.values() if symbol.file_name}
        """The keys of the files that the run may have written by now. Put files count from the start."""
        self._read_as_it_runs: set[str] = set()
        """The keys of the files that are read by statements that are never replaced."""
        for statement in statements:
            if not isinstance(statement, tree.Transfer) or statement.word == "loadpoint":
                self._read_as_it_runs.update(map(files.key, _inputs(statement, files)))

    def rewrite(self) -> None:
        rewritten: list[tree.Statement] = []
        for statement in self._program.statements:
            if self._convert_now(statement):
                continue
            written = {self._files.key(name) for name in _outputs(statement, self._files)}
            if tree.bodies(statement):  # a later iteration of a loop reads what an earlier one wrote
                self._copy_inputs_among(written, statement)
                self._changing |= written
            rewritten += self._replacement(statement)
            self._changing |= written
        self._program.statements = rewritten

    def _is_fixed(self, name: str) -> bool:
        return bool(name) and not self._anything_may_change and self._files.key(name) not in self._changing

    def _convert_now(self, statement: tree.Statement) -> bool:
        """If the statement makes a GDX file from fixed inputs, only for `execute_load`, do that and return True."""
        conversion = None if statement.condition else _conversion(statement, self._files)
        if conversion is None or conversion.writes_a_workbook:
            return False
        if self._files.key(conversion.target) in self._read_as_it_runs:
            return False
        names = [conversion.source, conversion.target, *conversion.command.option_files]
        if not all(map(self._is_fixed, names)):
            return False
        try:
            conversion.command.carry_out(self._files)
        except DataError:
            return False
        return True

    def _replacement(self, statement: tree.Statement) -> list[tree.Statement]:
        """The statements that replace this one. Nested statements are replaced in place."""
        for body in tree.bodies(statement):
            body[:] = [new for each in body for new in self._replacement(each)]
        if isinstance(statement, tree.Transfer) and (fills := self._load_now(statement)):
            return fills
        for name in _inputs(statement, self._files):
            self._copy(name)
        return [statement]

    def _load_now(self, load: tree.Transfer) -> list[tree.Statement]:
        """The statements that replace a load, or an empty list if it must be left to the run."""
        name = with_ending(load.file, ".gdx")
        if load.word == "unload" or not load.file or not self._is_fixed(name):
            return []
        with self._program.going_on(), located(load.place):
            self._program.require_not_made_outside(name, load.place)
        if not load.items or load.word == "loadpoint" or load.condition:
            return []
        try:
            fills = self._fills(load)
        except DataError:
            return []
        fills[0].comments = load.comments
        return fills

    def _fills(self, load: tree.Transfer) -> list[tree.Statement]:
        """The statements that assign the loaded data.

        A variable or an equation is cleared first, since loading one of its attributes resets the others.
        """
        place = load.place
        file = self._files.gdx(load.file)
        loader = loading.Loader(self._program, file, place, checks_domains=load.word == "loaddc")
        statements: list[tree.Statement] = []
        cleared = set()
        for symbol, suffix, written in load.items:
            name_in_file, _, suffix_in_file = written.partition(".")
            source = file.symbol(name_in_file)
            has_attributes = symbol.kind in (tree.VARIABLE, tree.EQUATION)
            if has_attributes and symbol not in cleared:
                cleared.add(symbol)
                statements.append(tree.Command("clear", symbol, place=place))
            if has_attributes and not suffix:
                statements += loader.attribute_fills(symbol, source)
            else:
                records = loading.records_for(symbol, source, suffix_in_file.lower() or suffix, place)
                records = loader.within_domain(symbol, records)
                statements.append(loading.fill(self._program, symbol.original, suffix, records, place))
        return statements

    def _copy_inputs_among(self, keys: set[str], statement: tree.Statement) -> None:
        for each in tree.all_within([statement]):
            for name in _inputs(each, self._files):
                if self._files.key(name) in keys:
                    self._copy(name)

    def _copy(self, name: str) -> None:
        """Keep a copy for the run, if the file exists and the run cannot have written it by now."""
        if not name or self._files.key(name) in self._changing:
            return
        content = self._files.earlier(name)
        if content is not None:
            self.copies.setdefault(flat_name(name), content)
