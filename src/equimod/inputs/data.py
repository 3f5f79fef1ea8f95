"""Sets and mutable parameters from tables."""

import copy
import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, Unpack

import pyomo.core as pyo

from equimod.errors import DataError, suggestion
from equimod.formats.gdx.as_tables import gdx_sources
from equimod.formats.special_values import NA, UNDF, acronym
from equimod.formats.tables.axes import Axis, Spellings, UnknownLabel
from equimod.formats.tables.cells import Cell
from equimod.formats.tables.entries import Entries
from equimod.formats.tables.folders import Folders
from equimod.formats.tables.headers import Expected
from equimod.formats.tables.lists import subset_members
from equimod.formats.tables.quick import long_values
from equimod.formats.tables.table import Table
from equimod.formats.text import is_remark, key
from equimod.inputs import unused
from equimod.inputs.calls import Call, logged
from equimod.inputs.frames import Overlay, as_folder
from equimod.inputs.indexed import (
    combinations,
    expected_for,
    indexed_cells,
    indices_named,
    lacking,
    records,
    require_every_label,
)
from equimod.inputs.limits import Limits, fault
from equimod.inputs.readings import Index, Reading
from equimod.inputs.scalars import HEADINGS, Scalar, read_scalars
from equimod.inputs.sets import KnownSet, as_a_whole_number, described, note_equal_numbers, read_set, with_headings
from equimod.inputs.settings import Target, overridden, parse_settings
from equimod.language.equations import entry_name, pyomo_index

_MOST_NOTES = 6
"""The limit on the number of notes about unread symbols of GDX files."""


def _is_unknown_number(cell: Cell, default: float | None) -> bool:
    """Whether a cell marks an unknown number (blank, NA, NaN or n/a), which is allowed only if the default is NaN."""
    return default is not None and math.isnan(default) and key(cell.text) in ("", "na", "nan", "n/a")


class Data:
    """The tables in `folder`. A table in one of the `overlays` replaces the one of its name, except that
    `scalars.csv` overrides row by row. An overlay is a folder, a .gdx file, or a dictionary of DataFrames by
    name. `settings` changes single numbers: `{"eta": 1.2, "c[firm1]": 12}`.
    """

    def __init__(
        self,
        folder: Overlay,
        *overlays: Overlay,
        settings: Mapping[str, float | str] | None = None,
    ) -> None:
        self.folders = Folders(as_folder(folder), list(map(as_folder, overlays)), gdx_sources)
        self.settings = parse_settings(settings or {})
        self.readings: list[Reading] = []
        self.calls: list[Call] = []
        self.notes: list[str] = []
        self._spellings: Spellings | None = None
        self._words = {"na": NA, "undf": UNDF}
        """The words that a cell of a sparse table may hold in place of a number, with their values."""
        self._descriptions: dict[str, dict[Index, str]] = {}
        self._sets: dict[int, KnownSet] = {}

    def under(self, settings: Mapping[Target, float], like: "Data | None" = None) -> "Data":
        """A copy with more settings. It shares the file cache, and copies the readings of `like` or of self."""
        known = like or self
        other = copy.copy(self)
        other.settings = overridden(self.settings, settings)
        other.readings = list(known.readings)
        other.calls = list(known.calls)
        other.notes = list(known.notes)
        other._sets = dict(known._sets)
        other._spellings = None if known._spellings is None else known._spellings.copy()
        if "_scalars" in vars(known):
            other._scalars = known._scalars
        return other

    def fresh(self) -> "Data":
        """A copy for another run. Reading from it does not change this one."""
        return self.under({})

    @logged
    def expect_labels(self, *labels: str) -> None:
        """Name the labels that the model's code refers to. Tables may then have them in any letter case.

        From here on all sets share one spelling of each label, as in GAMS.
        """
        self._spellings = Spellings(labels)

    spell = expect_labels

    @logged
    def acronym(self, name: str) -> float:
        """GAMS's acronym: a name as a value. From here on, `sparse` takes it in a cell."""
        self._words = self._words | {key(name): acronym(name)}
        return acronym(name)

    def spelled(self, text: str) -> str:
        """A label as the model spells it."""
        return text if self._spellings is None else self._spellings(text)

    def missing_labels(self) -> list[str]:
        return [] if self._spellings is None else self._spellings.missing()

    def has(self, table: str, column: str | None = None) -> bool:
        """Whether there is such a table, or such a column in it. Use it for optional data.

        A column that a setting names counts as there.
        """
        if column is None or not self.folders.sources(table):
            return bool(self.folders.sources(table))
        return self.folders.has_column(table, column) or self._is_set(column, table)

    def _is_set(self, name: str, table: str) -> bool:
        return any(target.labels and target.is_named(name, table) for target in self.settings)

    def _named_by_settings(
        self, names: Collection[str], axes: Sequence[Axis], listed: Collection[Index]
    ) -> list[Index]:
        """The cells that a setting names in full, whether or not the table lists them. A * stands for listed ones."""
        keys = set(map(key, names))
        targets = (each for each in self.settings if each.name in keys and len(each.labels) == len(axes))
        return [
            index for target in targets if "*" not in target.labels for index in indices_named(target, axes, listed)
        ]

    @cached_property
    def _scalars(self) -> dict[str, Scalar]:
        return read_scalars(self.folders)

    def _read(self, name: str, table: Table, cells: Entries, limits: Limits, default: Mapping[Index, float]) -> Reading:
        """Parse the cells, check their range unless a setting replaces them, and record the reading."""
        values = dict(default)
        unknown = {index for index, cell in cells.items() if _is_unknown_number(cell, default.get(index))}
        for index, cell in cells.items():
            if index not in unknown and (cell.text or index not in default):
                values[index] = table.number(cell)
        reading = Reading(name, table.source.sheet or table.source.path.stem, values, limits, path=table.source.path)
        changed = reading.changed(self.settings)
        for index, cell in cells.items() if limits else ():
            if index not in changed and index not in unknown and (cause := fault(values[index], limits)):
                raise table.error(cell, f"{entry_name(name, pyomo_index(index))} {cause}")
        self.readings.append(reading)
        return reading

    def _scalar(self, name: str, default: float | None, limits: Limits) -> tuple[Reading, str]:
        if key(name) in self._scalars:
            found = self._scalars[key(name)]
            return self._read(name, found.table, {(): found.value}, limits, {}), found.description
        if default is None:
            source = self.folders.table("scalars", HEADINGS).source
            known = suggestion(name, (each.name.text for each in self._scalars.values()))
            raise DataError(f"{source}: there is no row for the scalar {name!r} in the column 'name'. {known}")
        self.readings.append(Reading(name, "scalars", {(): default}, limits))
        return self.readings[-1], ""

    def _current(self, reading: Reading) -> dict[Any, float]:
        """A reading's numbers after the settings, indexed as in Pyomo: by a tuple, a single label, or None."""
        values = reading.values | reading.changed(self.settings)
        if len(next(iter(values), ())) > 1:
            return values
        return {pyomo_index(index): number for index, number in values.items()}

    @logged
    def number(self, name: str, default: float | None = None, **limits: Unpack[Limits]) -> float:
        """A row of `scalars.csv` as a plain number."""
        return self._current(self._scalar(name, default, limits)[0])[None]

    @logged
    def scalar(self, name: str, default: float | None = None, **limits: Unpack[Limits]) -> Any:
        """A row of `scalars.csv` as a mutable Param."""
        reading, text = self._scalar(name, default, limits)
        reading.param = pyo.Param(
            initialize=self._current(reading)[None], mutable=True, within=pyo.Any, doc=text, name=name
        )
        reading.param.construct()  # so that it can also stand in an equation without being put on the model
        reading.param.stands_alone = True
        reading.param.stated_limits = limits
        return reading.param

    def _new_set(self, axes: list[Axis], members: list[Index], doc: str) -> Any:
        made = pyo.Set(initialize=[pyomo_index(member) for member in members], dimen=len(axes), doc=doc)
        self._sets[id(made)] = KnownSet(made, axes, members)
        return made

    @logged
    def set(self, table: str, *columns: str, repeats: bool = False, doc: str = "") -> Any:
        """The labels in a column (the first, by default), or the tuples in several, in their order.

        A label that appears twice is an error, unless it `repeats`, as in a long table.
        """
        return self._new_set(*read_set(self.folders, table, columns, repeats, self.spelled), doc)

    @logged
    def alias(self, members: Any, *names: str) -> None:
        """Other names under which tables may list the labels of a set, as with GAMS's `alias`."""
        known = self._sets.get(id(members)) or described(members)
        axes = [replace(axis, aliases=(*(axis.aliases or [axis.column]), *names)) for axis in known.axes]
        self._sets[id(members)] = replace(known, axes=axes)

    def members(self, of_set: Any) -> list[Index]:
        """Also of a set that is not yet on a model."""
        return (self._sets.get(id(of_set)) or described(of_set)).members

    def _axes(self, sets: Sequence[Any], headings: Sequence[str] = ()) -> tuple[list[Axis], list[list[Index]]]:
        """The axes of the product of some sets, and the members of each set."""
        axes, members = [], []
        for each in sets:
            if each is pyo.Any:
                known = KnownSet(each, [Axis("label", None, spelled=self._spellings or Spellings(()))], [])
            else:
                known = self._sets.get(id(each)) or described(each)
            axes += known.axes
            members.append(known.members)
        return with_headings(axes, headings), members

    @logged
    def domain(self, table: str, *sets: Any, headings: Sequence[str] = (), doc: str = "") -> Any:
        """The combinations of the sets that exist: those that a long table lists, less any cell of INF.

        Every label must appear somewhere in the table.
        """
        axes, members = self._axes(sets, headings)
        found, cells = indexed_cells(self.folders, table, None, axes)
        require_every_label(found, axes, cells)
        possible = dict.fromkeys([*cells, *self._named_by_settings([table, f"{table}.{table}"], axes, cells)], 0.0)
        changed = Reading(table, table, possible, {}).changed(self.settings)
        listed = (index for index in combinations(members) if index in possible)
        exist = [
            index
            for index in listed
            if (changed[index] if index in changed else found.number(cells[index])) != math.inf
        ]
        if closed := dict.fromkeys(possible.keys() - set(exist), math.inf):
            self.readings.append(Reading(table, table, closed, {}))  # so that a setting may name them
        return self._new_set(axes, exist, doc)

    @logged
    def subset(self, table: str, *sets: Any, headings: Sequence[str] = (), doc: str = "") -> Any:
        """The labels or tuples that a table lists, each within the `sets`. `pyo.Any` takes any label."""
        axes = self._axes(sets, headings)[0]
        if self.folders.has_records(table):
            found = records(self.folders, table, axes)
        else:
            expected = expected_for(axes, table)
            found = self.folders.table(table, replace(expected, labels=()) if len(axes) == 1 else expected)
        members = subset_members(found, table, axes, is_the_users=not self.folders.is_own(found.source))
        heads = [table] if len(axes) == 1 else [axis.declared or axis.column for axis in axes]
        own = [{key(member[k]): member[k] for member in members} for k in range(len(axes))]
        return self._new_set([Axis(head, each, str(found.source)) for head, each in zip(heads, own)], members, doc)

    def _word_or_number(self, table: Table, cell: Cell) -> float:
        word = key(cell.text)
        return self._words[word] if word in self._words else table.number(cell)

    @logged
    def sparse(self, table: str, *sets: Any, headings: Sequence[str] = ()) -> dict[Any, float]:
        """The numbers that a wide or long table has. As in GAMS, an absent one is 0, and NA is allowed."""
        axes = self._axes(sets, headings)[0]
        columns = self.folders.columns(table)
        values = long_values(columns, axes, self._words) if columns else None
        if values is None:
            found, cells = indexed_cells(self.folders, table, None, axes)
            values = {index: self._word_or_number(found, cell) for index, cell in cells.items() if cell.text}
            axes = [axis.closed(index[k] for index in cells) for k, axis in enumerate(axes)]
        for target in self.settings:  # a setting can give a value to an entry that the table lacks
            if target.is_named(table, table) and len(target.labels) == len(axes):
                values = dict.fromkeys(indices_named(target, axes, values), 0.0) | values
        self.readings.append(Reading(table, table, values, {}, path=self.folders.sources(table)[-1].path))
        return self._current(self.readings[-1])

    def descriptions(self, table: str) -> dict[Index, str]:
        """The column "description" of a set's table, by the keys of the labels before it. Empty if there is none."""
        if table not in self._descriptions:
            texts = self._descriptions[table] = {}
            if self.has(table):
                found = self.folders.table(table, Expected(["description"])).without_row_numbers()
                if place := found.find("description"):
                    texts |= {tuple(key(cell.text) for cell in row[:place]): row[place].text for row in found.rows}
        return self._descriptions[table]

    def _indexed(
        self, table: str, where: Sequence[Any], default: float | None, headings: Sequence[str], limits: Limits
    ) -> Reading:
        """Read indexed numbers. `where` is the sets, preceded by a column's name unless the whole table is meant."""
        column = where[0] if where and isinstance(where[0], str) else None
        sets = where if column is None else where[1:]
        if not sets:
            raise TypeError("give the sets that the numbers are indexed by, or use scalar()")
        axes, members = self._axes(sets, headings)
        name = column or table
        cells: Entries
        if column and self._is_set(column, table) and self._lacks_the_column(table, column):
            found, cells = self.folders.table(table, Expected()), {}
        else:
            found, cells = indexed_cells(self.folders, table, column, axes)
        wanted = list(combinations(members))
        missing = [index for index in wanted if index not in cells]
        only_set = Reading(name, table, dict.fromkeys(missing, math.nan), {}).setters(self.settings)
        missing = [index for index in missing if index not in only_set]
        if default is None and found.source.is_records:
            default = 0.0  # a GDX file has no record for a zero
            if missing and (cause := fault(default, limits)):
                raise DataError(f"{found.source} lacks an entry, which is then 0, and it {cause}")
        if default is None and missing:
            raise lacking(found, axes, column or "value", missing)
        given = {index: cells[index] for index in wanted if index in cells}
        defaults = dict.fromkeys(only_set, math.nan) if default is None else dict.fromkeys(wanted, default)
        return self._read(name, found, given, limits, defaults)

    def _lacks_the_column(self, table: str, column: str) -> bool:
        is_in_gdx = self.folders.has_records(column) or self.folders.has_records(table)
        return not (is_in_gdx or self.folders.has_column(table, column))

    @logged
    def numbers(
        self,
        table: str,
        *where: Any,
        default: float | None = None,
        headings: Sequence[str] = (),
        **limits: Unpack[Limits],
    ) -> dict[Any, float]:
        """As `param`, but a plain dictionary."""
        return self._current(self._indexed(table, where, default, headings, limits))

    @logged
    def param(
        self,
        table: str,
        *where: Any,
        default: float | None = None,
        headings: Sequence[str] = (),
        doc: str = "",
        **limits: Unpack[Limits],
    ) -> Any:
        """A mutable Param: `param("firms", "c", m.i)` from a column, or `param("distance", m.i, m.j)` from a
        whole table, wide or long. An absent or empty cell is an error, unless there is a `default`. Where a set comes
        twice, `headings=("from", "to")` names each index, so that the table may have them in either order.
        """
        reading = self._indexed(table, where, default, headings, limits)
        sets = [each for each in where if not isinstance(each, str)]
        reading.param = pyo.Param(*sets, initialize=self._current(reading), mutable=True, within=pyo.Any, doc=doc)
        reading.param.stated_limits = limits
        return reading.param

    @logged
    def labels(self, table: str, column: str, *sets: Any) -> dict[Any, str]:
        """A column of text, such as each product's owner. Spellings such as A and a, or 1 and 1.0, become one."""
        found, cells = indexed_cells(self.folders, table, column, self._axes(sets)[0])
        note_equal_numbers(found, cells.values(), are_merged=True)
        texts = {pyomo_index(index): found.label(cell) for index, cell in cells.items()}
        spelled: dict[str, str] = {}
        return {index: spelled.setdefault(as_a_whole_number(key(text)), text) for index, text in texts.items()}

    @logged
    def columns(self, table: str, *text: str) -> dict[str, list[Any]]:
        """A whole table by its headings, in lower case: the columns named as `text`, and the rest as numbers.

        Row numbers are left out, and so is a column of remarks, such as `notes`, that does not hold numbers.
        """
        found = self.folders.table(table, Expected([key(name) for name in text])).without_row_numbers()
        as_text = [found.column(name) for name in text]
        columns = {}
        for head in found.header:
            name = key(found.label(head))
            place = found.column(name)
            cells = [row[place] for row in found.rows]
            if place in as_text or not is_remark(name) or all(map(found.is_number, cells)):
                columns[name] = [found.label(cell) if place in as_text else found.number(cell) for cell in cells]
                found.take(place)
        return columns | self._numbers_by_row(found, {name: columns[name] for name in map(key, text)}, columns)

    def _numbers_by_row(
        self, table: Table, text: dict[str, list[Any]], columns: dict[str, list[Any]]
    ) -> dict[str, list[Any]]:
        """The columns of numbers, after the settings. A row goes by its text, and its number too if that repeats."""
        rows = list(zip(*text.values())) or [()] * len(table.rows)
        if len(set(rows)) < len(rows) or not text:
            rows = [(*row, str(number)) for number, row in enumerate(rows, 1)]
        stem = table.source.sheet or table.source.path.stem
        numbers = {}
        for name, values in columns.items():
            if name not in text:
                self.readings.append(
                    Reading(f"{stem}.{name}", stem, dict(zip(rows, values)), {}, path=table.source.path)
                )
                numbers[name] = list(self._current(self.readings[-1]).values())
        return numbers

    @logged
    def changes(self, table: str, column: str, *sets: Any, **limits: Unpack[Limits]) -> dict[Any, float]:
        """New values for some members, for a counterfactual: `m.size.store_values(data.changes(...))`.

        If the model's own table has labels that the user's data lack, it changes nothing, with a note. A setting
        such as `counterfactual.size[DENVER]` does what a row would. So does `size[DENVER]`, if nothing else is `size`.
        """
        axes = self._axes(sets)[0]
        name = f"{table}.{column}"
        short_name = "" if any(key(each.name) == key(column) for each in self.readings) else column
        try:
            found, cells = indexed_cells(self.folders, table, column, axes)
        except UnknownLabel as error:
            if not self.folders.is_own(self.folders.sources(table)[-1]):
                raise
            self.notes.append(f"the counterfactual is left out. {error}")
            found, cells = self.folders.table(table, Expected([key(column)])), {}
        only_set = (index for index in self._named_by_settings([name, short_name], axes, cells) if index not in cells)
        reading = self._read(name, found, cells, limits, dict.fromkeys(only_set, math.nan))
        reading.short_name = short_name
        return self._current(reading)

    def refuse_unused(self) -> list[str]:
        """Raise DataError for a setting, or a table or scalar of an overlay, that nothing has read.

        Gives the notes on the rest: columns and symbols of a GDX file that were not read, and what had to be guessed.
        """
        for target in self.settings:
            self.require(target)
        notes = list(self.folders.notes())
        self.folders.refuse_unread()
        scalars = unused.unused_scalars(self.folders, vars(self).get("_scalars", {}), self.readings)
        symbols = [*self.folders.unread_records(), *scalars]
        unused.refuse_unused_gdx_files(self.folders, self.readings)
        return notes + symbols[:_MOST_NOTES]

    def given(self, reading: Reading) -> dict[Index, float]:
        """The numbers of a reading that the user gave, by an overlay or a setting."""
        is_overlaid = reading.path is not None and reading.path.parent != self.folders.own
        return (reading.values if is_overlaid else {}) | reading.changed(self.settings)

    def is_given(self, name: str) -> bool:
        """Whether the user gave this scalar, by an overlay or a setting."""
        return any(self.given(reading) for reading in self.readings if key(reading.name) == key(name))

    def require(self, target: Target) -> None:
        """Raise DataError, with the nearest match, unless the target is among the numbers read."""
        unused.require_target(target, self.readings)
