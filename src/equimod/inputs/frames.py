"""A dictionary of DataFrames in place of a data folder.

They are written to a temporary folder as CSV files at full precision. So they are read, checked, hashed and sent to the
workers of a sweep just as files are.
"""

import os
import re
import shutil
import tempfile
import weakref
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from equimod.errors import DataError
from equimod.formats.files import write_new
from equimod.formats.tables.sheets import Sheet, as_csv
from equimod.formats.tables.sources import FRAMES

Overlay = str | os.PathLike[str] | Mapping[str, Any]


class _TemporaryPath(type(Path())):  # type: ignore[misc]
    """Unlike a plain path it can be weakly referenced, so its folder can be removed when nothing holds it any more."""


def _is_row_numbers(frame: Any) -> bool:
    """An index of whole numbers with no name is pandas' own, unless it is all that could label the rows."""
    import pandas as pd

    index = frame.index
    if isinstance(index, pd.MultiIndex) or index.name is not None or not pd.api.types.is_integer_dtype(index):
        return False
    has_labels = not all(map(pd.api.types.is_numeric_dtype, frame.dtypes))
    return has_labels or (isinstance(index, pd.RangeIndex) and index.start == 0)


def _as_frame(name: str, table: Any) -> Any:
    import pandas as pd

    is_scalars = name.lower() == "scalars"
    if isinstance(table, Mapping) and is_scalars:
        table = pd.Series(table)
    if isinstance(table, pd.Series):
        return table.rename_axis("name").to_frame("value") if is_scalars else table.to_frame(table.name or "value")
    if not isinstance(table, pd.DataFrame):
        advice = ". For single numbers, write settings={...}" if isinstance(table, int | float) else ""
        raise DataError(
            f"the table {name!r} of data= must be a DataFrame or a Series, not a {type(table).__name__}{advice}"
        )
    if isinstance(table.columns, pd.MultiIndex):
        raise DataError(f"the DataFrame {name!r} has several rows of headings. Stack all but one of them")
    return table


def _as_csv(name: str, table: Any) -> str:
    frame = _as_frame(name, table)
    header = list(map(str, frame.columns))
    rows = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    if not _is_row_numbers(frame):
        header = [*("" if each is None else str(each) for each in frame.index.names), *header]
        rows = [[*(index if isinstance(index, tuple) else [index]), *row] for index, row in zip(frame.index, rows)]
    return "sep=,\n" + as_csv(Sheet(name, header, rows))


def as_folder(given: Overlay) -> Path:
    """Keep the path that this returns for as long as its tables are needed."""
    if isinstance(given, Path):
        return given
    if isinstance(given, str | os.PathLike):
        return Path(given)
    if not isinstance(given, Mapping) or not given:
        raise DataError('data is a folder, or DataFrames by the names of their tables, as in data={"firms": frame}')
    files: dict[str, str] = {}
    for name, table in given.items():
        stem = re.sub(r"(?i)\.csv$", "", str(name))
        content = _as_csv(stem, table)
        if not re.fullmatch(r"\w[\w .-]*", stem) or stem.lower() in map(str.lower, files):
            raise DataError(f"{name!r} cannot be the name of a table, or is given twice")
        files[stem] = content
    root = tempfile.mkdtemp(prefix="equimod-")
    folder: Path = _TemporaryPath(root, FRAMES)
    weakref.finalize(folder, shutil.rmtree, root, ignore_errors=True)
    write_new({folder / f"{stem}.csv": content for stem, content in files.items()})
    return folder
