"""A model's own tables, with the user's folders laid over them."""

from collections.abc import Collection, Sequence
from pathlib import Path

from equimod.errors import DataError, nearest, suggestion
from equimod.tables.sources import Cell, Source, sources_in
from equimod.tables.table import Table, as_table
from equimod.tables.text import key

_NOT_TABLES = (".lst", ".md", ".py", ".gms", ".png", ".pdf")


class Folders:
    """Knows which tables were asked for, so that an overlay's table that never was can be refused."""

    def __init__(self, own: Path, overlays: Sequence[Path] = ()) -> None:
        # A data set that ships inside the model's own folder goes by its bare name.
        self.own, self.overlays = (
            own,
            [own / each if not each.exists() and (own / each).is_dir() else each for each in overlays],
        )
        for folder in self.overlays:
            if not folder.is_dir():
                advice = "Give the folder that holds it." if folder.exists() else ""
                raise DataError(f"{folder}: there is no such folder. {advice}".strip())
        self._layers = [sources_in(folder) if folder.is_dir() else {} for folder in (own, *self.overlays)]
        self._asked: dict[str, str] = {}
        self._expected: set[str] = set()
        self._absent: list[tuple[Table, str]] = []
        self.read: dict[Source, tuple[list[list[Cell]], str]] = {}

    def sources(self, name: str) -> list[Source]:
        """Each folder's table of this name, the model's own first."""
        self._asked[key(name)] = name
        return [layer[key(name)] for layer in self._layers if key(name) in layer]

    @property
    def files(self) -> list[Path]:
        return list(dict.fromkeys(source.path for layer in self._layers for source in layer.values()))

    def is_own(self, source: Source) -> bool:
        return source in self._layers[0].values()

    def open(self, source: Source, expected: Collection[str], labels: Collection[str] = ()) -> Table:
        self._expected.update(expected, labels)
        if source not in self.read:
            self.read[source] = source.read()
        return as_table(source, *self.read[source], expected, labels)

    def table(self, name: str, expected: Collection[str], labels: Collection[str] = ()) -> Table:
        """The uppermost table of this name. Its header is likely to hold keys of `expected`, or else of `labels`."""
        if not (found := self.sources(name)):
            close = nearest(name, [other for layer in self._layers for other in layer if other not in self._asked])
            places = " or ".join(map(str, (*self.overlays, self.own)))
            raise DataError(f"{name}.csv is missing from {places}." + (f" Is it the table {close!r}?" if close else ""))
        return self.open(found[-1], expected, labels)

    def has_column(self, name: str, column: str) -> bool:
        found = self.table(name, [key(column)])
        if found.find(column) is None:
            self._absent.append((found, column))
        return found.find(column) is not None

    def refuse_unread(self) -> None:
        for table, column in self._absent:
            for head in table.header:
                if key(head.text) not in self._expected and nearest(head.text, [column], cutoff=0.85):
                    raise table.error(head, f"the model reads no column {head.text!r}. Did you mean {column!r}?")
        for folder, layer in zip(self.overlays, self._layers[1:]):
            wanted = {source for name, source in layer.items() if name in self._asked}
            for name, source in layer.items():
                if source not in wanted:
                    known = [f"{each}.csv" for each in self._asked.values()]
                    raise DataError(f"{source}: the model reads no such table. {suggestion(name + '.csv', known)}")
            for path in folder.iterdir():
                name = key(path.name.split(".")[0])
                name = nearest(name, self._asked, cutoff=0.75) or name
                if name in self._asked and name not in layer and path.is_file() and path.suffix not in _NOT_TABLES:
                    raise DataError(f"{path}: only .csv, .tsv and .xlsx files are read. Save it as {name}.csv.")
            if not layer:
                raise DataError(f"{folder}: the folder holds no .csv or .xlsx table, so nothing would change")
