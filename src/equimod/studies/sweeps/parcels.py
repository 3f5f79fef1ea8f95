"""A sweep's job with a copy of its files, which workers run from and by which a journal knows its sweep."""

import uuid
from dataclasses import dataclass, replace
from importlib.metadata import version
from pathlib import Path

from equimod.formats.encodings import named_encoding
from equimod.formats.files import read_bytes
from equimod.studies.sweeps.solver import Job

OWN = "own"
"""The folder of the copy that has the project's own files."""


@dataclass(frozen=True)
class Parcel:
    job: Job
    """With paths inside the copy."""
    files: dict[str, bytes]
    origins: dict[str, str]
    """Where each folder of the copy came from, for messages."""
    version: str
    encoding: str | None
    token: str

    @staticmethod
    def of(job: Job, root: Path, inputs: list[Path]) -> "Parcel":
        overlays = {f"overlay{k}{path.suffix * path.is_file()}": path for k, path in enumerate(job.overlays)}
        paths = {
            f"{name}/{path.name}": path for name, home in overlays.items() for path in inputs if path.parent == home
        }
        paths |= {name: path for name, path in overlays.items() if path.is_file()}
        paths |= {f"{OWN}/{path.relative_to(root).as_posix()}": path for path in inputs if path.is_relative_to(root)}
        return Parcel(
            job=replace(job, runner=OWN / job.runner.relative_to(root), overlays=tuple(map(Path, overlays))),
            files={name: read_bytes(path) for name, path in paths.items()},
            origins={name: str(home) for name, home in (overlays | {OWN: root}).items()},
            version=version("equimod"),
            encoding=named_encoding(),
            token=uuid.uuid4().hex,
        )
