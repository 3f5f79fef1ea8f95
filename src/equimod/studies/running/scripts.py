"""Run a user's model or runner from its source, so that an edit always takes effect."""

import contextlib
import linecache
import sys
import types
from collections.abc import Iterator, Sequence
from functools import lru_cache
from importlib.abc import MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import spec_from_file_location
from pathlib import Path
from typing import Any

from equimod.errors import DataError
from equimod.formats.files import is_there, read_text


class _FromSource(SourceFileLoader):
    """Reads a module as a script is read, and keeps no bytecode."""

    def get_code(self, fullname: str) -> types.CodeType:
        return _compiled(read_text(Path(self.path)), self.path)


class _Beside(MetaPathFinder):
    """Finds the modules and packages in a script's folder, unless they are also installed, and notes them."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.found: dict[str, Path] = {}

    def find_spec(self, fullname: str, path: Sequence[str] | None, target: Any = None) -> ModuleSpec | None:
        is_submodule = "." in fullname
        if is_submodule and not any(Path(each).is_relative_to(self._folder) for each in path or ()):
            return None
        stem = self._folder.joinpath(*fullname.split("."))
        file = next(filter(is_there, (stem / "__init__.py", stem.with_suffix(".py"))), None)
        if file is None:
            return None
        if not is_submodule and _is_installed(fullname, self._folder):
            return None
        self.found[fullname] = file
        return spec_from_file_location(fullname, file, loader=_FromSource(fullname, str(file)))


def _is_installed(name: str, folder: Path) -> bool:
    """Whether a module of this name can be imported from anywhere but the folder."""
    elsewhere = [each for each in sys.path if each != str(folder)]
    spec = PathFinder.find_spec(name, elsewhere)
    return name in sys.builtin_module_names or (spec is not None and spec.origin is not None)


@contextlib.contextmanager
def _importing_from(folder: Path, used: list[Path]) -> Iterator[None]:
    """Modules beside a script can be imported, as under `python script.py`. They are noted, and then forgotten."""
    finder = _Beside(folder)
    sys.meta_path.insert(0, finder)
    sys.path.append(str(folder))  # for a folder of modules that has no __init__.py
    try:
        yield
    finally:
        sys.meta_path.remove(finder)
        sys.path.remove(str(folder))
        sys.path_importer_cache.pop(str(folder), None)
        used += finder.found.values()
        for name in finder.found:
            sys.modules.pop(name, None)
            sys.modules.pop(name.partition(".")[0], None)


@lru_cache(maxsize=64)
def _compiled(text: str, name: str) -> types.CodeType:
    """Cached, since a sweep loads its runner anew for each case."""
    return compile(text, name, "exec")


def load(path: Path, function: str, used: list[Path] | None = None) -> types.FunctionType:
    """A function of a script. The script, and the modules beside it that it imports, are added to `used`."""
    if used is None:
        used = []
    text = read_text(path)
    # A traceback must show the script's lines even after a temporary file is gone.
    linecache.cache[str(path)] = len(text), None, text.splitlines(keepends=True), str(path)
    code = _compiled(text, str(path))
    module = types.ModuleType(f"equimod_{path.parent.name}_{path.stem}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    used.append(path)
    with _importing_from(path.parent, used):
        exec(code, vars(module))
    found = getattr(module, function, None)
    if not isinstance(found, types.FunctionType):
        raise DataError(f"{path} has no function {function}()")
    return found
