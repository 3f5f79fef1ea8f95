"""Put together the text of a program's model file and of its runner."""

import itertools
import re
from dataclasses import dataclass

from equimod.gams.transcriber import tree
from equimod.gams.transcriber.functions import FROM_GAMS
from equimod.gams.transcriber.program import GamsProgram
from equimod.gams.transcriber.writing.expression_code import ExpressionWriter
from equimod.gams.transcriber.writing.names import Names
from equimod.gams.transcriber.writing.pieces import Origins, joined
from equimod.gams.transcriber.writing.placement import Placement
from equimod.gams.transcriber.writing.python_code import call, indented, without_text
from equimod.gams.transcriber.writing.statement_code import StatementWriter
from equimod.gams.transcriber.writing.text_code import docstring, literal
from equimod.language.model import attribute_name

# All that a script could need. ruff takes out what it does not use.
_IMPORTS = f"""import math
from itertools import product

import equimod as em
from equimod import gams
from equimod.gams import {", ".join(FROM_GAMS)}
"""


@dataclass(frozen=True)
class Scripts:
    model: str
    runner: str
    origins: Origins
    tables: list[tree.DeclaredSymbol]
    """Data that belong to no symbol's declaration."""
    solves: bool


def _uses(pattern: str, lines: list[str]) -> bool:
    """Whether a name in the code, outside strings and comments, starts with the pattern."""
    return any(re.search(rf"(?<![\w.]){pattern}", without_text(line)) for line in lines)


def _labels_in_tables(program: GamsProgram) -> set[str]:
    keys = itertools.chain.from_iterable(symbol.data or () for symbol in program.symbols.values())
    return set(itertools.chain.from_iterable(keys))


def _loads_as_it_runs(program: GamsProgram) -> bool:
    statements = tree.all_within(program.statements)
    return any(isinstance(each, tree.Transfer) and each.word != "unload" for each in statements)


def _build_body(program: GamsProgram, title: str, statements: list[str], *, needs_options: bool) -> list[str]:
    """The model's statements, between the lines that make the model and return it.

    Python's strings tell letter cases apart, and GAMS's labels do not. So the labels that the code
    names are announced, for those in a table or a GDX file to take the same spelling.
    """
    in_tables = _labels_in_tables(program)
    expected = [repr(label) for label in program.named_labels if label in in_tables]
    others = [repr(label) for label in program.named_labels if label not in in_tables]
    lines = []
    if expected:
        lines.append("# The labels that the code below names. The tables may have them in any letter case.")
        lines.append(call("data.expect_labels", *expected))
    lines.append(f"m = gams.Model({literal(title)})")
    for symbol in program.symbols.values():
        if symbol.kind == tree.ACRONYM:
            lines.append(f"m.{attribute_name(symbol.name)} = data.acronym({symbol.name!r})")
    if needs_options:
        lines.append("m.option = gams.Options()")
    lines += statements
    if others and _loads_as_it_runs(program):
        lines.append(call("m.add_labels", *others))
    return [*lines, "return m"]


def _run_body(statements: list[str]) -> list[str]:
    """The runner's statements, after the lines that give them the names that they use."""
    lines = ["m = study.build()" if _uses(r"m\b", statements) else "study.build()"]
    if _uses(r"data\.", statements):
        lines.append("data = study.data")
    if _uses(r"put\b", statements):
        lines.append("put = gams.Put(study)")
    return [*lines, *statements]


def _script(heading: str, signature: str, body: list[str], *ending: str) -> str:
    return "\n".join([heading, "", _IMPORTS, signature, *indented(body), *ending]) + "\n"


def scripts(program: GamsProgram, names: Names, title: str) -> Scripts:
    """The code of the whole program, not yet laid out, and still with the marks of its `origins`."""
    expressions = ExpressionWriter(names, has_missing=program.has_missing)
    statements = StatementWriter(program, expressions)
    placement = Placement(program, expressions, statements)
    models = [symbol for symbol in program.symbols.values() if symbol.kind == tree.MODEL]
    economies = [model for model in models if model.economy and model.economy.blocks]

    problems = [line for model in economies for line in placement.economy(model)]
    for statement in program.statements:
        placement.add(statement)
    problems += statements.solves.problems()
    solved = statements.solves.solved_models
    for model in models:
        has_a_problem = model in solved or model in economies
        if not has_a_problem and (model.attributes_read or model.assignments):
            problems.append(f"{names.of(model)} = gams.Status()")  # only to hold its attributes

    in_runner = joined(placement.runner)
    in_model = [*joined(placement.model), "", *problems]
    model_text = _script(
        docstring(title, program.description),
        "def build(data: em.Data) -> gams.Model:",
        _build_body(program, title, in_model, needs_options=_uses(r"m\.option\.", in_runner)),
    )
    runner_text = _script(
        docstring(title, ()),
        "def run(study: em.Study) -> None:",
        _run_body(in_runner),
        'if __name__ == "__main__":',
        "    em.main(run)",
    )
    return Scripts(model_text, runner_text, statements.origins, statements.tables, solves=bool(solved))
