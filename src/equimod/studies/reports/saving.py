"""An output folder, with a record of what made it. Only our own earlier output, unedited, is ever overwritten."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

from equimod.errors import DataError
from equimod.formats.files import FORMAT_VERSION, read_bytes, remove_drafts, require_version, write_whole

RECORD = "record.json"


def digest(content: str | bytes) -> str:
    return hashlib.sha256(content.encode() if isinstance(content, str) else content).hexdigest()


def digests(paths: Iterable[Path]) -> dict[str, str]:
    return {str(path): digest(read_bytes(path)) for path in paths}


def _is_plain_name(name: str) -> bool:
    """Whether it names a file in the folder itself, and not a path that could lead out of it."""
    return Path(name).name == name


def read_record(folder: Path) -> dict[str, Any]:
    path = folder / RECORD
    try:
        record: dict[str, Any] = json.loads(path.read_bytes())
        require_version(path, int(record["format_version"]))
        parts = record["outputs"], record.get("options", {}), record.get("inputs", {}), record.get("pending", {})
        if isinstance(record["command"], str) and all(isinstance(part, dict) for part in parts):
            return record
    except DataError:
        raise
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        pass
    raise DataError(f"{path} is not equimod's, and is not overwritten")


@dataclass(frozen=True)
class OutputFolder:
    """A folder that holds the output of one command. Its record has the hash of each file that we wrote."""

    path: Path
    command: str

    def _recorded(self) -> dict[str, list[str]]:
        """The files that earlier runs wrote here, or were about to, with each hash that they may have."""
        if not (self.path / RECORD).exists():
            return {}
        record = read_record(self.path)
        if record["command"] != self.command:
            raise DataError(f"{self.path} holds the output of equimod {record['command']}. Choose another folder.")
        hashes = {name: [made] for name, made in record["outputs"].items()}
        for name, others in record.get("pending", {}).items():
            hashes.setdefault(name, []).extend(others)
        return {name: made for name, made in hashes.items() if _is_plain_name(name)}

    def _is_as_recorded(self, name: str, recorded: Mapping[str, list[str]]) -> bool:
        path = self.path / name
        return path.is_file() and not path.is_symlink() and digest(path.read_bytes()) in recorded.get(name, ())

    def require_free(
        self, data_folders: Iterable[Path], names: Iterable[str] = (), inputs: Iterable[Path] = ()
    ) -> None:
        """Raise DataError, before any work is done, if saving these files would overwrite or mix with user files."""
        if self.path.exists() and not self.path.is_dir():
            raise DataError(f"{self.path} is a file, and the output needs a folder")
        if self.path.resolve() in (folder.resolve() for folder in data_folders) or (self.path / "scalars.csv").exists():
            raise DataError(f"{self.path} holds a model's data. Choose another folder for the output.")
        recorded = self._recorded()
        read = {path.resolve() for path in inputs}
        for name in names:
            path = self.path / name
            if not _is_plain_name(name):
                raise DataError(f"{name!r} cannot be the name of a file in {self.path}")
            if path.resolve() in read:
                raise DataError(f"{path} is an input of this run, and is not overwritten. Choose another folder.")
            if (path.exists() or path.is_symlink()) and not self._is_as_recorded(name, recorded):
                cause = "was edited" if name in recorded else "is not equimod's output"
                raise DataError(f"{path} {cause}, and is not overwritten. Move it, or choose another folder.")

    def save(self, files: Mapping[str, str | bytes], described: Mapping[str, Any]) -> None:
        """Write the files, and remove those of an earlier run that are left over and unedited.

        `described` has the record's `options`, and its `inputs`: the hash of each by its path. The record is written
        first as incomplete, with the old and the new hash of each file. So wherever the run is stopped, the folder does
        not pass for a result, and the next run knows which files are ours.
        """
        self.require_free((), files, map(Path, described["inputs"]))
        earlier = self._recorded()
        read = {Path(path).resolve() for path in described["inputs"]}
        outputs = {name: digest(content) for name, content in files.items()}
        pending = earlier | {name: [*earlier.get(name, ()), made] for name, made in outputs.items()}
        record = {"format_version": FORMAT_VERSION, "equimod": version("equimod"), **described, "command": self.command}
        self._write_record(record | {"complete": False, "outputs": {}, "pending": pending})
        for name, content in files.items():
            write_whole(self.path / name, content)
        for name in earlier.keys() - files.keys():
            if self._is_as_recorded(name, earlier) and (self.path / name).resolve() not in read:
                (self.path / name).unlink()
        remove_drafts(self.path)
        self._write_record(record | {"complete": True, "outputs": outputs})

    def _write_record(self, record: Mapping[str, Any]) -> None:
        write_whole(self.path / RECORD, json.dumps(record, indent=2, default=str) + "\n")
