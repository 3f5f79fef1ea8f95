"""Report user input that the model never read, so that a misspelt change cannot silently run as the baseline."""

import itertools
from collections.abc import Iterator, Mapping, Sequence

from equimod.errors import DataError, suggestion
from equimod.formats.tables.folders import Folders
from equimod.formats.text import key
from equimod.inputs.readings import Reading
from equimod.inputs.scalars import Scalar
from equimod.inputs.settings import Target
from equimod.language.equations import entry_name, pyomo_index

_MOST_SUGGESTIONS = 2000
"""How many cells of a table are searched for the one that a setting most likely means."""


def require_target(target: Target, readings: Sequence[Reading]) -> None:
    """Raise DataError, with the nearest match, unless the target is among the numbers read."""
    if any(reading.targets(target) for reading in readings):
        return
    named = [reading for reading in readings if reading.is_named(target)]
    if not named:
        known = suggestion(target.name, (reading.name for reading in readings))
        raise DataError(f"{target.text}: the model reads no number of that name. {known}")
    cells = [
        entry_name(reading.name, pyomo_index(index))
        for reading in named
        for index in itertools.islice(reading.values, _MOST_SUGGESTIONS)
    ]
    raise DataError(f"{target.text}: there is no such cell. {suggestion(target.text, cells)}")


def unused_scalars(folders: Folders, scalars: Mapping[str, Scalar], readings: Sequence[Reading]) -> Iterator[str]:
    """Raise DataError for an unread scalar of an overlay folder. For one in a GDX file, only yield a note."""
    names = {key(reading.name) for reading in readings}
    for label, scalar in scalars.items():
        source = scalar.table.source
        if label in names or folders.is_own(source):
            continue
        if not source.is_records:
            known = suggestion(scalar.name.text, (reading.name for reading in readings if () in reading.values))
            raise scalar.table.error(scalar.name, f"the model has no scalar {scalar.name.text!r}. {known}")
        yield f"{source.path}: the model does not read the scalar {scalar.name.text}"


def refuse_unused_gdx_files(folders: Folders, readings: Sequence[Reading]) -> None:
    for path in (each for each in folders.overlays if each.suffix.lower() == ".gdx" and not each.is_dir()):
        is_read = any(source.path == path and source.sheet != "scalars" for source in folders.read)
        if not (is_read or any(reading.path == path for reading in readings)):
            known = suggestion("", (reading.name for reading in readings))
            raise DataError(f"{path}: the model reads none of its symbols. {known}")
