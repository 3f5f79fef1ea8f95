"""The rows of `scalars.csv`, in which each overlay overrides the folders below it row by row."""

from dataclasses import dataclass

from equimod.formats.tables.cells import Cell
from equimod.formats.tables.folders import Folders
from equimod.formats.tables.headers import Expected
from equimod.formats.tables.table import Table
from equimod.formats.text import could_be_split_off, key

HEADINGS = Expected(("name", "value", "description"))


@dataclass(frozen=True)
class Scalar:
    table: Table
    name: Cell
    value: Cell
    description: str


def _rows(table: Table) -> dict[str, Scalar]:
    table = table.without_row_numbers()
    if len(table.rows) == 1 and table.find("name") is None and table.find("value") is None:
        table = table.lengthened()
    name, value, described = table.column("name"), table.column("value"), table.find("description")
    table.take(name, value)
    found: dict[str, Scalar] = {}
    for row in table.rows:
        label = key(table.label(row[name]))
        if label in found:
            raise table.error(
                row[name], f"duplicate label {row[name].text!r}: it is also on line {found[label].name.line}"
            )
        text = "" if described is None else row[described].text
        if could_be_split_off(text) and table.delimiter == "," and described == value + 1:
            raise table.error(row[value], f"{row[value].text},{text} looks like one number split by a comma")
        found[label] = Scalar(table, row[name], row[value], text)
    return found


def read_scalars(folders: Folders) -> dict[str, Scalar]:
    """The scalars of all folders, by the key of the name. An override with no description keeps the earlier one."""
    found: dict[str, Scalar] = {}
    for source in folders.sources("scalars"):
        for label, scalar in _rows(folders.open(source, HEADINGS)).items():
            earlier = found[label].description if label in found else ""
            found[label] = Scalar(scalar.table, scalar.name, scalar.value, scalar.description or earlier)
    return found
