"""A model's own tables, with the user's folders laid over them."""

import contextlib
import re
from collections.abc import Callable, Iterator, Sequence
from difflib import get_close_matches
from pathlib import Path

from equimod.errors import DataError, nearest, some, suggestion
from equimod.formats.files import read_text
from equimod.formats.tables.cells import Cell
from equimod.formats.tables.headers import Expected, as_table
from equimod.formats.tables.quick import Columns, plain_columns
from equimod.formats.tables.sources import Source, sources_in
from equimod.formats.tables.table import Table, Usage
from equimod.formats.tables.worksheets import sheet_rows
from equimod.formats.text import key

# Thresholds on the similarity of two names, by difflib's ratio.
_A_MISSPELT_COLUMN = 0.85
"""An unread column whose name is this similar to an optional column's is refused as a misspelling."""
_A_LIKELY_COLUMN = 0.7
"""One that is this similar gets a note that suggests the optional column."""
_A_MISSPELT_FILE = 0.75

_MOST_OFFERED = 8
_NOT_TABLES = (".lst", ".md", ".py", ".gms", ".png", ".pdf")


def overlay_paths(own: Path, overlays: Sequence[Path]) -> list[Path]:
    """Resolve and check the overlays' paths. A bare name may mean a data set inside the model's own folder."""
    paths = [own / each if not each.exists() and (own / each).is_dir() else each for each in overlays]
    for path in paths:
        if path.suffix.lower() == ".gdx" and not path.exists():
            raise DataError(f"{path}: there is no such file")
        if not path.is_dir() and path.suffix.lower() != ".gdx":
            advice = "Give the folder that holds it." if path.exists() else ""
            raise DataError(f"{path}: there is no such folder. {advice}".strip())
    return paths


def _advice(unread: Cell, usage: Usage) -> str:
    """A sentence that suggests the optional column most likely meant, or else lists the nearest few."""
    if meant := nearest(unread.text, usage.absent, _A_LIKELY_COLUMN):
        return f" Did you mean {meant!r}?"
    ranked = get_close_matches(key(unread.text), usage.absent, n=_MOST_OFFERED, cutoff=0)
    return f" It would read: {', '.join(ranked)}." if ranked else ""


def _has_as_a_label(table: Table, text: str, fellows: list[str]) -> bool:
    """Whether `text` shares a row or column with any of the other labels, `fellows`, and is not just their heading."""
    wanted = key(text)
    others = set(map(key, fellows))
    if wanted in table.keys[1:] and not others.isdisjoint(table.keys):
        return True
    lacks_a_header = len(table.header) == 2 and table.starts_with_an_entry()
    rows = [table.header, *table.rows] if lacks_a_header else table.rows
    is_a_list = table.keys[0] == key(table.source.path.stem)  # a list named after its file need share no label
    for column in zip(*rows):
        texts = {key(cell.text) for cell in column}
        if wanted in texts and (is_a_list or not others or texts & others):
            return True
    return False


def _sources_of(path: Path, gdx_sources: Callable[[Path], dict[str, Source]] | None) -> dict[str, Source]:
    if path.is_dir():
        return sources_in(path)
    return gdx_sources(path) if gdx_sources and path.is_file() else {}


class Folders:
    """The tables of a model and its overlays. Records which were requested, so that unused ones can be refused."""

    def __init__(
        self, own: Path, overlays: Sequence[Path] = (), gdx_sources: Callable[[Path], dict[str, Source]] | None = None
    ) -> None:
        """An overlay can be a .gdx file, if there is `gdx_sources` to open it."""
        self.own = own
        self.overlays = overlay_paths(own, overlays)
        self._layers = [_sources_of(path, gdx_sources) for path in (own, *self.overlays)]
        """The tables of each folder by their keys, the model's own first."""
        self._asked: dict[str, str] = {}
        self._usage: dict[Source, Usage] = {}
        self._labels_found: dict[tuple[Source, str], bool] = {}
        self._rows: dict[Source, tuple[list[list[Cell]], str]] = {}
        self.read: dict[Source, None] = {}
        """The sources that have been opened."""

    def sources(self, name: str) -> list[Source]:
        """Each folder's table of this name, the model's own first."""
        self._asked[key(name)] = name
        return [layer[key(name)] for layer in self._layers if key(name) in layer]

    @property
    def files(self) -> list[Path]:
        return list(dict.fromkeys(source.path for layer in self._layers for source in layer.values()))

    def is_own(self, source: Source) -> bool:
        return source in self._layers[0].values()

    def open(self, source: Source, expected: Expected) -> Table:
        if source not in self._rows:
            self._rows[source] = source.read()
        self.read[source] = None
        rows, delimiter = self._rows[source]
        if source.is_records:
            return Table(source, rows[0], rows[1:])
        return as_table(source, rows, delimiter, expected, self._usage.setdefault(source, Usage()))

    def _peek(self, source: Source, expected: Expected) -> Table | None:
        """Parse a table only to inspect it: no usage is recorded, and an error gives None."""
        with contextlib.suppress(DataError):
            rows, delimiter = self._rows.get(source) or source.read()
            return as_table(source, rows, delimiter, expected, Usage())
        return None

    def own_headings(self, name: str, source: Source) -> list[str] | None:
        """The headings of the model's own table, if `source` replaces it, and otherwise None."""
        own = self._layers[0].get(key(name))
        table = self._peek(own, Expected([key(name)])) if own and own != source else None
        return None if table is None else table.keys

    def has_as_a_label(self, source: Source, text: str, fellows: list[str]) -> bool:
        """Whether another table has this text among its labels: below the header, or in it after the corner."""
        if (source, text) not in self._labels_found:
            others = (each for layer in self._layers for each in layer.values() if each != source)
            tables = (self._peek(each, Expected(labels={*map(key, fellows)})) for each in others if not each.is_records)
            self._labels_found[source, text] = any(_has_as_a_label(each, text, fellows) for each in tables if each)
        return self._labels_found[source, text]

    def says_no_totals(self, source: Source) -> bool:
        """Whether a table has the comment `# no totals`, which declares that none of its rows is a total."""
        if source.sheet is None:
            return bool(re.search(r'(?im)^"?# no totals', read_text(source.path)))
        return any(row and key(row[0].text) == "# no totals" for row in sheet_rows(source.path, source.sheet))

    def columns(self, name: str) -> Columns | None:
        """The columns of the table that `table` would open, if it is a plain CSV file that can be read quickly."""
        found = self.sources(name)
        if not found or found[-1].sheet is not None or found[-1] in self._rows:
            return None
        self.read[found[-1]] = None
        return plain_columns(read_text(found[-1].path))

    def has_records(self, name: str) -> bool:
        """Whether the table of this name that takes precedence is a symbol of a GDX file."""
        return next((layer[key(name)].is_records for layer in reversed(self._layers) if key(name) in layer), False)

    def unread_records(self) -> list[str]:
        """Notes on unread GDX symbols. They are not errors, since a GDX file usually holds more than a model's data."""
        notes = []
        for path, layer in zip(self.overlays, self._layers[1:]):
            unread = [str(source.sheet) for source in layer.values() if source.is_records and source not in self.read]
            if unread:
                notes.append(f"{path}: the model does not read {some(unread)}")
        return notes

    def table(self, name: str, expected: Expected) -> Table:
        """The table of this name from the last overlay that has one, or else the model's own."""
        if not (found := self.sources(name)):
            close = nearest(name, [other for layer in self._layers for other in layer if other not in self._asked])
            places = " or ".join(map(str, (*self.overlays, self.own)))
            raise DataError(f"{name}.csv is missing from {places}." + (f" Is it the table {close!r}?" if close else ""))
        return self.open(found[-1], expected)

    def has_column(self, name: str, column: str) -> bool:
        found = self.table(name, Expected([key(column)]))
        if found.find(column) is None:
            found.usage.absent[column] = None
        return found.find(column) is not None

    def notes(self) -> Iterator[str]:
        """Yield a note for each guess and each unread column. Raises DataError for a column that looks misspelt."""
        for source, usage in self._usage.items():
            yield from usage.notes
            for head in usage.unread.values():
                where = f"{source}, line {head.line}, column {head.column + 1}"
                unread = f"{where}: the model reads no column {head.text!r}"
                if meant := nearest(head.text, usage.absent, _A_MISSPELT_COLUMN):
                    raise DataError(f"{unread}. Did you mean {meant!r}?")
                yield f"{unread}, so it changes nothing.{_advice(head, usage)}"

    def _refuse_unread_tables(self, layer: dict[str, Source]) -> None:
        wanted = {source for name, source in layer.items() if name in self._asked}
        for name, source in layer.items():
            if source not in wanted:
                known = [f"{each}.csv" for each in self._asked.values()]
                raise DataError(f"{source}: the model reads no such table. {suggestion(name + '.csv', known)}")

    def _refuse_other_formats(self, folder: Path, layer: dict[str, Source]) -> None:
        """Raise DataError for a file such as firms.xls or firms.dta, which is meant as a table but would be ignored."""
        for path in folder.iterdir():
            stem = key(path.name.split(".")[0])
            name = nearest(stem, self._asked, _A_MISSPELT_FILE)
            if name and name not in layer and path.is_file() and path.suffix not in _NOT_TABLES:
                raise DataError(f"{path}: only .csv, .tsv and .xlsx files are read. Save it as {name}.csv.")

    def refuse_unread(self) -> None:
        """Raise DataError for anything in an overlay's folder that looks like data and was never read."""
        for folder, layer in zip(self.overlays, self._layers[1:]):
            if folder.is_file():
                continue
            self._refuse_unread_tables(layer)
            self._refuse_other_formats(folder, layer)
            if not layer:
                raise DataError(f"{folder}: the folder holds no .csv or .xlsx table, so nothing would change")
