"""From a .gms file to the files of a project: read it, check it, write its code, and have ruff lay that out."""

import gc
import keyword
import re
import subprocess
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from equimod.errors import DataError, some
from equimod.formats.files import read_text
from equimod.gams.tools.workspace import COPIES, Workspace, flat_name
from equimod.gams.transcriber import tree
from equimod.gams.transcriber.parsing.domains import check_domains
from equimod.gams.transcriber.parsing.scanner import Scanner
from equimod.gams.transcriber.parsing.statements import Parser
from equimod.gams.transcriber.preprocessing.lines import LineReader
from equimod.gams.transcriber.program import MOST_PLACES, GamsProgram
from equimod.gams.transcriber.static_loads import resolve_loads
from equimod.gams.transcriber.writing.data_files import data_files
from equimod.gams.transcriber.writing.names import Names
from equimod.gams.transcriber.writing.scripts import scripts

_TIDYING = "C420,F401,I001,RUF005,SIM102,SIM108,SIM114,SIM201,SIM202,SIM208,SIM300,PLR1716,PLR1730,RUF021,RUF046"
"""The rules of ruff whose fixes are applied to the code."""
_RUFF_SETTINGS = (
    "--isolated",
    "--no-cache",
    "--line-length=120",
    "--target-version=py311",
    "--stdin-filename=model.py",
)
_LONGEST_NAME = 100
"""How much of the .gms file's name goes into that of the model."""
_LONGEST_QUOTE = 200
"""How much of a line of GAMS an error shows."""


@dataclass(frozen=True)
class Transcription:
    name: str
    files: dict[str, str | bytes]
    """The content of each file, by its path in the output folder."""
    sources: tuple[Path, ...]
    """The .gms file, and then all that it included or loaded."""
    allowed: Sequence[Path]
    values: Mapping[str, str]
    """These two are the arguments of `transcription`."""
    written: dict[str, bytes]
    """The files that the program wrote at compile time, as by `$gdxout`, except those that it read back."""
    places: dict[str, list[tree.Place | None]]
    """For each line of each script, the line of GAMS that it was written for."""
    notes: list[str]

    def origin_of(self, script: str, line: int) -> str:
        """The line of GAMS that a line of a script was written for, with its text, to add to an error's message."""
        places = self.places.get(script, [])
        place = places[line - 1] if line <= len(places) else None
        if place is None:
            return f"  in {self.sources[0]}"
        origin = f"  in {place}"
        if Path(place.file).is_file():
            texts = read_text(Path(place.file), lenient=True).split("\n")
            if 1 <= place.line <= len(texts):
                origin += f"\n    {texts[place.line - 1].strip()[:_LONGEST_QUOTE]}"
        return origin


def _through_ruff(code: str, *arguments: str) -> str:
    """Run a ruff command on the code. If ruff fails, the code is returned unchanged, since it runs either way."""
    from ruff.__main__ import find_ruff_bin

    command = [find_ruff_bin(), *arguments, *_RUFF_SETTINGS]
    done = subprocess.run(command, input=code.encode(), capture_output=True, check=False)
    if done.returncode:
        return code
    return done.stdout.decode().replace("\r\n", "\n")


def _laid_out(code: str, path: Path) -> str:
    """Check that Python can compile the code, and have ruff tidy and format it."""
    try:
        compile(code, str(path), "exec")
    except (RecursionError, MemoryError, SyntaxError) as error:
        if isinstance(error, SyntaxError) and "too many" not in error.msg:
            raise  # a fault of the transcriber, and not of the program
        raise DataError(f"{path}: an expression is nested too deeply for Python. Split it up.") from None
    code = _through_ruff(code, "check", "--fix-only", "--unsafe-fixes", "--quiet", f"--select={_TIDYING}")
    return _through_ruff(code, "format")


def _module_name(path: Path) -> str:
    """A name that Python can import: M53-MCP.gms gives M53_MCP."""
    name = re.sub(r"\W+", "_", path.stem)[:_LONGEST_NAME].strip("_") or "model"
    if name.isidentifier() and not keyword.iskeyword(name):
        return name
    return f"model_{name}"


def _notes(program: GamsProgram, path: Path) -> list[str]:
    """The remarks, each once, and then a note for each construct that was left out."""
    notes = list(dict.fromkeys(program.remarks))
    for (construct, reason), places in program.left_out.items():
        ordered = sorted(set(places))
        in_main_file = [str(place.line) for place in ordered if place.file == str(path)]
        elsewhere = [f"{place.line} of {place.file}" for place in ordered if place.file != str(path)]
        where = some(in_main_file + elsewhere, MOST_PLACES)
        notes.append(f"{path}, line {where}: {construct} is left out, since {reason}")
    return notes


def _read(program: GamsProgram, path: Path, values: Mapping[str, str]) -> None:
    """Preprocess, parse and check the file, which fills `program`."""
    reader = LineReader(program, path, values)
    scanner = Scanner(reader.batches(), program)
    parser = Parser(scanner)
    program.statements = parser.statements()
    if program.is_terminated:
        program.statements = [each for each in program.statements if isinstance(each, tree.DeclarationStatement)]
        program.remarks.append(f"{path} ends itself while it is read, so none of its statements runs")
    if not (scanner.lines or program.files.written or program.left_out or program.refusals):
        raise DataError(f"{path}: the file has no GAMS statement")
    check_domains(program, parser.expressions.uses)
    for name in values:
        if name.lower() not in reader.sources.main_variables.asked:
            program.remarks.append(f"{path} makes no use of %{name}%, so defining it changes nothing")


def _transcription(
    program: GamsProgram, path: Path, allowed: Sequence[Path], values: Mapping[str, str]
) -> Transcription:
    """Read the program, and make its project in memory: the model, the runner, the tables and the copied files."""
    _read(program, path, values)
    copies = resolve_loads(program)
    names = Names(program)
    code = scripts(program, names, program.title or path.stem)
    if program.refusals:
        raise program.refusal()

    name = _module_name(path)
    files: dict[str, str | bytes] = {}
    places = {}
    for script, text in (f"models/{name}.py", code.model), (f"runners/{name}.py", code.runner):
        files[script], places[script] = code.origins.taken_out(_laid_out(text, path))
    for table, text in data_files(program, code.tables, names).items():
        files[f"data/{name}/{table}"] = text

    workspace = program.files
    written = {file.name: file.content for key, file in workspace.written.items() if key not in workspace.read_back}
    copies |= {flat_name(each): content for each, content in written.items()}
    for copy, content in copies.items():
        files[f"data/{name}/{COPIES}/{copy}"] = content

    notes = _notes(program, path)
    if not code.solves:
        notes.append(f"{path} has no solve statement")
    return Transcription(
        name=name,
        files=files,
        sources=(path, *dict.fromkeys(workspace.inputs)),
        allowed=allowed,
        values=values,
        written=written,
        places=places,
        notes=notes,
    )


def transcription(path: Path, allowed: Sequence[Path] = (), values: Mapping[str, str] | None = None) -> Transcription:
    """Transcribe a .gms file, without writing anything to disk.

    `allowed` are more folders that may be read from, and `values` are as if given by `$set`. If any construct is not
    supported, the error names all that were met. An ordinary error after one may only follow from it, so it comes last.
    """
    program = GamsProgram(Workspace(path.parent, allowed))
    was_collecting = gc.isenabled()
    gc.disable()  # the data have no reference cycles, and would trigger many collections
    try:
        return _transcription(program, path, allowed, values or {})
    except tree.Unsupported as refusal:
        program.refusals.append(refusal)
        raise program.refusal() from None
    except DataError as error:
        if not program.refusals or str(error) == str(program.refusal()):
            raise
        raise program.refusal(stopped_by=error) from None
    finally:
        if was_collecting:
            gc.enable()
