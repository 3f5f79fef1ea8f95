"""Where a model's three parts are: `runners/NAME.py`, `models/NAME.py` and `data/NAME/`."""

import ast
import contextlib
import linecache
import os
import sys
import tempfile
import types
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

from equimod.errors import DataError, suggestion
from equimod.tables.text import read_text, write_whole


@dataclass(frozen=True)
class Project:
    runner: Path
    sources: tuple[Path, ...] = ()
    """The GAMS files, if the project is a temporary transcription of them."""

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

    def model(self, name: str | None = None) -> Path:
        return self.root / "models" / f"{name or self.name}.py"

    @property
    def summary(self) -> str:
        """The first line of the runner's docstring, read without running it."""
        return (ast.get_docstring(ast.parse(read_text(self.runner))) or "").partition("\n")[0]


def bundled() -> dict[str, Project]:
    spec = find_spec("equimod.runners")
    assert spec is not None and spec.origin is not None
    return {path.stem: Project(path) for path in sorted(Path(spec.origin).parent.glob("[!_]*.py"))}


def find_project(name: str) -> Project:
    """A bundled model by its name, or any runner by its path."""
    if name.lower().endswith(".py"):
        if not Path(name).is_file():
            raise DataError(f"{name}: there is no such runner")
        return Project(Path(name).resolve())
    if found := bundled().get(name.lower().replace("-", "_")):
        return found
    raise DataError(
        f"there is no model {name!r}. {suggestion(name, bundled())} A file of your own ends in .py or .gms."
    )


def _transcribed(path: Path, folder: Path, allowed: Sequence[Path], values: Mapping[str, str] | None) -> Project:
    from equimod.transcriber.transcription import transcription

    made = transcription(path, allowed, values)
    write_new({folder / name: text for name, text in made.files.items()})
    for note in made.notes:
        warnings.warn(note, stacklevel=3)
    return Project(folder / "runners" / f"{made.name}.py", made.sources)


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
    return _transcribed(Path(path), Path(out), list(map(Path, allow_include)), define).runner


@contextlib.contextmanager
def opened_project(model: str | os.PathLike[str]) -> Iterator[Project]:
    """As `find_project`, or a .gms file's transcription in a folder that lasts as long as the context."""
    if not os.fspath(model).lower().endswith(".gms"):
        yield find_project(os.fspath(model))
        return
    with tempfile.TemporaryDirectory(prefix="equimod-") as folder:
        yield _transcribed(Path(model), Path(folder).resolve(), (), None)


def load(path: Path, function: str) -> types.FunctionType:
    """A function from a script, which is run from its source so that an edit always takes effect."""
    module = types.ModuleType(f"equimod_{path.parent.name}_{path.stem}")
    module.__file__ = str(path)
    text = read_text(path)
    linecache.cache[str(path)] = len(text), None, text.splitlines(keepends=True), str(path)  # it may be temporary
    code = compile(text, str(path), "exec")
    sys.modules[module.__name__] = module
    exec(code, vars(module))
    found = getattr(module, function, None)
    if not isinstance(found, types.FunctionType):
        raise DataError(f"{path} has no function {function}()")
    return found


def write_new(files: dict[Path, str | bytes]) -> None:
    """Write all of the files, or none if any is there already."""
    if taken := [path for path in files if path.exists() or path.is_symlink()]:
        raise DataError(f"{taken[0]} is there already, and is not overwritten. Choose another folder.")
    for path, content in files.items():
        write_whole(path, content)


def copy_project(project: Project, folder: Path) -> Project:
    originals = [project.runner, project.model(), *sorted(p for p in project.data.rglob("*") if p.is_file())]
    write_new({folder / path.relative_to(project.root): path.read_bytes() for path in originals})
    return Project(folder / "runners" / project.runner.name)
