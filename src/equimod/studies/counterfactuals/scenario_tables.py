"""Read a table of scenarios.

A long table has the columns scenario, name and value. A wide one has the column scenario, and a column
for each name. A name is that of a number, as for `--set`, or "data" for a folder of tables.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from equimod.errors import DataError
from equimod.formats.tables.cells import Cell
from equimod.formats.tables.headers import Expected, as_table
from equimod.formats.tables.sources import first_source
from equimod.formats.tables.table import Table, Usage
from equimod.formats.text import is_remark, key
from equimod.inputs.settings import Target
from equimod.studies.counterfactuals.side_by_side import BASELINE

_HEADINGS = Expected(("scenario", "name", "value", "data", "description"))


@dataclass
class Scenario:
    """What one case changes."""

    where: str
    """Its file and first line, for a message."""
    settings: dict[str, float] = field(default_factory=dict)
    folders: list[Path] = field(default_factory=list)
    description: str = ""


def _entries(table: Table) -> Iterator[tuple[Cell, Cell, Cell]]:
    """The scenario, the name and the value of each cell of a long or a wide table."""
    scenario = table.column("scenario")
    name = table.find("name")
    value = table.find("value")
    if name is None or value is None:
        for row in table.rows:
            yield from ((row[scenario], head, row[k]) for k, head in enumerate(table.header) if k != scenario)
        return
    for head in table.header:
        if key(head.text) not in ("scenario", "name", "value") and not is_remark(head.text):
            raise table.error(head, f"a table with the columns name and value cannot also have {head.text!r}")
    for row in table.rows:
        yield row[scenario], row[name], row[value]


def _descriptions(table: Table) -> Iterator[tuple[str, str]]:
    """The key of a scenario, and the text in a column of remarks or, in a long table, in a row of them."""
    scenario, name, value = table.column("scenario"), table.find("name"), table.find("value")
    remarks = [k for k, head in enumerate(table.header) if k not in (scenario, name) and is_remark(head.text)]
    for row in table.rows:
        is_a_row = name is not None and value is not None and is_remark(row[name].text)
        places = [value] if is_a_row and value is not None else remarks
        yield from ((key(row[scenario].text), row[k].text) for k in places if row[k].text)


def _target(table: Table, name: Cell) -> Target:
    try:
        return Target.parse(table.label(name))
    except DataError as error:
        raise table.error(name, str(error)) from None


def _require_changes(title: str, scenario: Scenario) -> None:
    """Every scenario changes something, but for the baseline, which may be listed and must not."""
    is_baseline = key(title) == BASELINE
    has_changes = bool(scenario.settings or scenario.folders)
    if is_baseline and has_changes:
        raise DataError(f"{scenario.where}: the scenario {title!r} is the name of the unchanged case")
    if not is_baseline and not has_changes:
        raise DataError(f"{scenario.where}: the scenario {title!r} changes nothing")


def read_scenarios(path: Path) -> dict[str, Scenario]:
    """The scenarios other than the baseline, each by its title as it is first spelt."""
    source = first_source(path)
    table = as_table(source, *source.read(), _HEADINGS, Usage()).without_row_numbers()
    found: dict[str, Scenario] = {}
    spellings: dict[str, str] = {}
    seen: dict[tuple[Any, ...], Cell] = {}
    for label, name, value in _entries(table):
        title = spellings.setdefault(key(table.label(label)), label.text)
        scenario = found.setdefault(title, Scenario(f"{source}, line {label.line}"))
        target = _target(table, name)
        first = seen.setdefault((title, target.name, target.labels), value)
        if first is not value:
            raise table.error(value, f"{title!r} has a duplicate {name.text!r}: it is also on line {first.line}")
        is_wide = name.line != value.line
        if is_remark(target.name) or (is_wide and not value.text):
            continue
        if target.name == "data":
            beside = path.parent / table.label(value)
            scenario.folders.append(beside if beside.exists() else Path(value.text))
        else:
            scenario.settings[name.text] = table.number(value)

    descriptions: dict[str, dict[str, None]] = {}
    for title_key, text in _descriptions(table):
        descriptions.setdefault(title_key, {})[text] = None
    for title, scenario in found.items():
        _require_changes(title, scenario)
        scenario.description = "; ".join(descriptions.get(key(title), ()))
    found = {title: scenario for title, scenario in found.items() if key(title) != BASELINE}
    if not found:
        raise DataError(f"{source}: there is no scenario. Give a column 'scenario', and one for each number to change.")
    return found
