"""What a saved run keeps of its inputs, and how two saved runs are read back to set them side by side."""

import csv
import io
import warnings
from pathlib import Path, PureWindowsPath
from typing import Any, NamedTuple

from equimod.errors import DataError
from equimod.formats.files import read_bytes
from equimod.formats.tables.csv_files import without_apostrophe
from equimod.formats.tables.sheets import Sheet, as_csv
from equimod.inputs.contents import MEMBER, TEXT, Change, Contents, Symbol, changes_between, shown, summary
from equimod.studies.counterfactuals.side_by_side import Case, SideBySide
from equimod.studies.reports.saving import RECORD, digest, read_record
from equimod.studies.running.results import Results

READ, CHANGED = "inputs-read.csv", "inputs-changed.csv"
_RESULTS = "results.csv"


def _saved_value(value: Any) -> Any:
    return value if value is None or value.__class__ is float else shown(value)


def contents_csv(contents: Contents) -> str:
    width = max((len(index) for cells in contents.values() for index in cells), default=0)
    rows = [
        [*symbol, _saved_value(value), *index, *[None] * (width - len(index))]
        for symbol, cells in contents.items()
        for index, value in cells.items()
    ]
    return as_csv(Sheet("", ["kind", "name", "value", *(f"label {k + 1}" for k in range(width))], rows))


def changes_sheet(changes: list[Change]) -> Sheet:
    def cell(change: Change, value: Any) -> Any:
        if change.symbol.kind == MEMBER and not change.is_an_order:
            return "absent" if value is None else "listed"
        return _saved_value(value)

    rows = [[change.name, cell(change, change.before), cell(change, change.after)] for change in changes]
    return Sheet("inputs that differ from the model's own", ["input", "before", "after"], rows)


class _SavedRun(NamedTuple):
    folder: Path
    record: dict[str, Any]

    def rows(self, name: str) -> list[list[str]]:
        path = self.folder / name
        content = read_bytes(path)
        if self.record["outputs"].get(name) not in (digest(content), digest(content.replace(b"\r\n", b"\n"))):
            raise DataError(f"{path} was edited since the run saved it. Run the model again, into another folder.")
        return [list(map(without_apostrophe, row)) for row in csv.reader(io.StringIO(content.decode(), newline=""))]

    def results(self) -> Results:
        (_, *columns), *rows = self.rows(_RESULTS)
        found = Results()
        for k, column in enumerate(columns, 1):
            found[column] = {row[0]: float(row[k]) for row in rows if row[k]}
        found.periods = self.record.get("periods")
        found.sparse = set(map(tuple, self.record.get("sparse", ())))
        found.solves, found.last_only = self.record.get("solves", 0), self.record.get("last_only", [])
        return found

    def contents(self) -> Contents | None:
        """None for a run that was saved by a release before these were."""
        if READ not in self.record["outputs"]:
            return None
        found: Contents = {}
        for kind, name, value, *index in self.rows(READ)[1:]:
            number = value if kind in (MEMBER, TEXT) else value.removesuffix(".0")
            found.setdefault(Symbol(kind, name), {})[tuple(filter(None, index))] = number
        return found


def _opened(folder: Path) -> _SavedRun:
    if not (folder / RECORD).is_file():
        raise DataError(
            f"{folder} is not a saved run, since it has no {RECORD}. Save one with: equimod run MODEL --out DIR"
        )
    record = read_record(folder)
    if record["command"] != "run":
        raise DataError(f"{folder} holds the output of equimod {record['command']}, and diff takes that of equimod run")
    if not record.get("complete", True):
        raise DataError(f"{folder} is not complete, since its run was stopped while it saved. Run that command again.")
    return _SavedRun(folder, record)


def _changed_files(before: dict[str, Any], after: dict[str, Any], endings: tuple[str, ...]) -> list[str]:
    """Those whose content only one of the runs has read. Their folders may differ, as between two installations."""
    old, new = before.get("inputs", {}), after.get("inputs", {})
    in_both = set(old.values()) & set(new.values())
    names = dict.fromkeys(
        PureWindowsPath(path).name for path, made in (*new.items(), *old.items()) if made not in in_both
    )
    return [f"{name}: another file" for name in names if name.lower().endswith(endings)]


def _changed_options(before: dict[str, Any], after: dict[str, Any], option: str) -> list[str]:
    old, new = (each.get("options", {}).get(option) or {} for each in (before, after))
    return [
        f"{name}: {old.get(name, 'not set')} -> {new.get(name, 'not set')}"
        for name in {**old, **new}
        if old.get(name) != new.get(name)
    ]


def _changes(before: _SavedRun, after: _SavedRun) -> list[str]:
    """Cell by cell if both runs saved what they read. Otherwise their records tell of settings and whole files."""
    records = before.record, after.record
    of_the_program = [*_changed_options(*records, "define"), *_changed_files(*records, (".py", ".gms", ".inc"))]
    old, new = before.contents(), after.contents()
    if old is not None and new is not None:
        return [*summary(changes_between(old, new)), *of_the_program]
    warnings.warn(
        "a run of an earlier release did not save its inputs, so only settings and whole files are compared",
        stacklevel=3,
    )
    tables = _changed_files(*records, (".csv", ".tsv", ".xlsx", ".gdx"))
    return [*_changed_options(*records, "settings"), *tables, *of_the_program]


def two_saved_runs(before: Path, after: Path) -> SideBySide:
    first, second = _opened(before), _opened(after)
    old, new = first.results(), second.results()
    if not any(rows.keys() & new.get(column, {}).keys() for column, rows in old.items()):
        raise DataError(f"{before} and {after} have no result in common. Are they runs of one model?")
    names = before.resolve().name, after.resolve().name
    old_name, new_name = names if len(set(names)) == 2 else ("before", "after")
    return SideBySide(old, [Case(new_name, new, _changes(first, second))], old_name)
