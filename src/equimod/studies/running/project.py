"""Where a model's three parts are: `runners/NAME.py`, `models/NAME.py` and `data/NAME/`."""

import ast
import os
import shutil
import tempfile
import traceback
import warnings
import weakref
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from equimod.errors import DataError, suggestion
from equimod.formats.files import read_text, write_new

if TYPE_CHECKING:
    from equimod.gams.tools.workspace import Workspace
    from equimod.gams.transcriber.transcription import Transcription


@dataclass(frozen=True)
class Project:
    runner: Path
    transcription: "Transcription | None" = field(default=None, compare=False)
    """What it was made from, if the project is a temporary transcription of a .gms file."""

    @property
    def sources(self) -> tuple[Path, ...]:
        """The GAMS files, and the data that they loaded."""
        return self.transcription.sources if self.transcription else ()

    @property
    def name(self) -> str:
        return self.runner.stem

    @property
    def root(self) -> Path:
        folder = self.runner.parent
        return folder.parent if folder.name == "runners" else folder

    @property
    def data(self) -> Path:
        return self.root / "data" / self.name

    @property
    def published(self) -> Path:
        return self.data / "published.lst"

    def origins(self, inputs: Iterable[Path]) -> list[Path]:
        """The inputs, with the GAMS files in place of what was transcribed from them."""
        if not self.sources:
            return list(inputs)
        return [*self.sources, *(path for path in inputs if not path.is_relative_to(self.root))]

    def workspace(self) -> "Workspace":
        """The files that one run can read and write.

        If the project was transcribed for this run, they include the .gms file's own folder, and
        whatever the program wrote while it was transcribed.
        """
        from equimod.gams.tools.workspace import COPIES, Workspace

        made = self.transcription
        if made is None:
            return Workspace(None, (), self.data / COPIES)
        files = Workspace(made.sources[0].parent, made.allowed, self.data / COPIES)
        for name, content in made.written.items():
            files.write(name, content)
        return files

    def locate(self, error: BaseException) -> None:
        """Add a note with the line of GAMS that the code which raised the error was written for."""
        if self.transcription is None:
            return
        for frame, line in reversed(list(traceback.walk_tb(error.__traceback__))):
            path = Path(frame.f_code.co_filename)
            if path.is_relative_to(self.root):
                name = path.relative_to(self.root).as_posix()
                error.add_note(self.transcription.origin_of(name, line))
                return

    @property
    def as_argument(self) -> str:
        """How a command line names it, from the present folder if it lies below that."""
        path = self.sources[0] if self.sources else self.runner
        if self in bundled().values():
            return self.name
        return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)

    def model(self, name: str | None = None) -> Path:
        return self.root / "models" / f"{name or self.name}.py"

    @property
    def summary(self) -> str:
        """The first line of the runner's docstring, read without running it."""
        docstring = ast.get_docstring(ast.parse(read_text(self.runner))) or ""
        return docstring.partition("\n")[0]


def bundled() -> dict[str, Project]:
    spec = find_spec("equimod.runners")
    assert spec is not None and spec.origin is not None
    return {path.stem: Project(path) for path in sorted(Path(spec.origin).parent.glob("[!_]*.py"))}


def _runner(path: Path) -> Project:
    beside = path.parent.parent / "runners" / path.name
    if path.parent.name == "models" and beside.is_file():
        raise DataError(f"{path} is the model. Run its runner: {beside}")
    if not path.is_file():
        raise DataError(f"{path}: there is no such runner")
    return Project(path.resolve())


def _bundled_by_name(name: str) -> Project:
    """A user who has a file of that name here may have meant it, and is told so."""
    places = Path("runners", f"{name}.py"), Path(f"{name}.py"), Path(f"{name}.gms"), *Path(name).glob("runners/*.py")
    own = next((path for path in places if path.is_file()), None)
    found = bundled().get(name.lower().replace("-", "_"))
    if found is None:
        if own:
            raise DataError(f"there is no model {name!r}. Did you mean {own}?")
        raise DataError(
            f"there is no model {name!r}. {suggestion(name, bundled())} A file of your own ends in .py or .gms."
        )
    if own and own.resolve() != found.runner.resolve():
        warnings.warn(f"this is the bundled {found.name}. For your own, give its path: {own}", stacklevel=4)
    return found


def find_project(
    model: str | os.PathLike[str],
    define: Mapping[str, str] | None = None,
    allow_include: Sequence[str | os.PathLike[str]] = (),
) -> Project:
    """A bundled model by its name, a runner by its path, or a .gms file.

    A .gms file is transcribed into a temporary folder, which is removed when the project is no longer used.
    """
    if not isinstance(model, str | os.PathLike):
        raise DataError(
            f"a model is a bundled one's name, or the path of a runner or .gms file, not a {type(model).__name__}"
        )
    name = os.fspath(model)
    is_gams = name.lower().endswith(".gms")
    if (define or allow_include) and not is_gams:
        raise DataError(
            f"--define and --allow-include are for a .gms file, and {name} is none. For a number, use --set."
        )
    if name.lower().endswith(".py"):
        return _runner(Path(name))
    if not is_gams:
        return _bundled_by_name(name)

    folder = tempfile.mkdtemp(prefix="equimod-")
    try:
        project = _transcribed(Path(name), Path(folder).resolve(), allow_include, define)
    except BaseException:
        shutil.rmtree(folder)
        raise
    weakref.finalize(project, shutil.rmtree, folder, ignore_errors=True)
    return project


def _transcribed(
    path: Path, folder: Path, allowed: Sequence[str | os.PathLike[str]], values: Mapping[str, str] | None
) -> Project:
    from equimod.gams.transcriber.transcription import transcription

    folders = [allowed] if isinstance(allowed, str | os.PathLike) else allowed
    defined = {name: str(value) for name, value in (values or {}).items()}
    made = transcription(path, list(map(Path, folders)), defined)
    write_new({folder / name: text for name, text in made.files.items()})
    for note in made.notes:
        warnings.warn(note, stacklevel=3)
    return Project(folder / "runners" / f"{made.name}.py", made)


def transcribe(
    path: str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    allow_include: Sequence[str | os.PathLike[str]] = (),
    define: Mapping[str, str] | None = None,
) -> Path:
    """Write a .gms file's model, tables and runner into `out`, and give the runner's path.

    `allow_include` has more folders that it may include from, and `define` gives values as `$set` does. Each kind of
    statement that is left out gives a warning.
    """
    return _transcribed(Path(path), Path(out), allow_include, define).runner


def copy_project(project: Project, folder: Path) -> Project:
    """Copy the runner, the model and the data into a folder, overwriting nothing."""
    originals = [project.runner, project.model(), *sorted(project.data.rglob("*"))]
    write_new({folder / path.relative_to(project.root): path.read_bytes() for path in originals if path.is_file()})
    return Project(folder / "runners" / project.runner.name)
