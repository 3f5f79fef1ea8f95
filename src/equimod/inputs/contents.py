"""All that a run has read, cell by cell, and how that differs from what another run read."""

import contextlib
import itertools
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import pyomo.core as pyo

from equimod.errors import DataError, some
from equimod.formats.special_values import special_name
from equimod.formats.text import key
from equimod.inputs.calls import Call
from equimod.inputs.data import Data
from equimod.inputs.readings import Reading
from equimod.language.equations import entry_name, labels

NUMBER, SPARSE, TEXT, MEMBER = "number", "sparse", "text", "member"
"""The kinds of symbol. In a sparse one, a cell that is absent is 0."""

_MOST_LINES = 20
_SETS = ("set", "subset", "domain")


class Symbol(NamedTuple):
    kind: str
    name: str


Cells = dict[tuple[str, ...], Any]
Contents = dict[Symbol, Cells]
"""A member of a set has the value ""."""


class Change(NamedTuple):
    """None stands for a cell or a member that is not there. A set's new order has no labels, and both orders."""

    symbol: Symbol
    labels: tuple[str, ...]
    before: Any
    after: Any

    @property
    def name(self) -> str:
        return entry_name(self.symbol.name, self.labels)

    @property
    def is_an_order(self) -> bool:
        return self.symbol.kind == MEMBER and not self.labels

    def __str__(self) -> str:
        if self.is_an_order:
            text = f"{self.symbol.name}: order {self.before} -> {self.after}"
        elif self.symbol.kind == MEMBER:
            text = f"{self.symbol.name}: {'added' if self.before is None else 'removed'} {','.join(self.labels)}"
        elif self.before is None or self.after is None:
            text = f"{self.name}: " + (
                f"added, {shown(self.after)}" if self.before is None else f"removed, was {shown(self.before)}"
            )
        else:
            text = f"{self.name}: {shown(self.before)} -> {shown(self.after)}"
        return " ".join(text.split())


def shown(value: Any) -> str:
    """With all the digits that it has."""
    if isinstance(value, str):
        return value
    return special_name(value) or repr(float(value)).removesuffix(".0")


def _numbers(reading: Reading, kind: str, settings: Any) -> Cells:
    values = reading.values | reading.changed(settings)
    if kind == SPARSE:
        return {tuple(map(str, index)): x for index, x in values.items() if x}
    return {tuple(map(str, index)): x for index, x in values.items() if not math.isnan(x)}


def _read_by(call: Call, data: Data, settings: Any) -> Contents:
    found: Contents = {}
    named = dict(zip(("table", "column"), call.arguments)) | call.options
    if call.method in _SETS:
        members = data.members(call.result)
        found[Symbol(MEMBER, named["table"])] = {tuple(map(str, member)): "" for member in members}
    elif call.method == "labels":
        found[Symbol(TEXT, named["column"])] = {tuple(map(str, labels(k))): text for k, text in call.result.items()}
    else:
        kind = SPARSE if call.method == "sparse" else NUMBER
        found = {Symbol(kind, reading.name): _numbers(reading, kind, settings) for reading in call.readings}
    return found


def _merged(parts: Iterable[tuple[Call, Contents]]) -> Contents:
    """Where two tables have a column of one name, the second goes by TABLE.COLUMN."""
    whole: Contents = {}
    homes: dict[Symbol, Any] = {}
    for call, part in parts:
        home = call.arguments[0] if call.arguments else call.options.get("table")
        for symbol, cells in part.items():
            is_first = homes.setdefault(symbol, home) == home
            whole.setdefault(symbol if is_first else Symbol(symbol.kind, f"{home}.{symbol.name}"), {}).update(cells)
    return whole


def contents(data: Data) -> Contents:
    """What has been read, after the settings."""
    return _merged((call, _read_by(call, data, data.settings)) for call in data.calls)


def _read_again(call: Call, own: Data, twins: dict[int, Any]) -> Contents | None:
    """The same call on the model's own tables, with its own sets. None if they cannot be read in that way.

    A set that the model has worked out from the user's data has no twin. If it does not fit, any label is allowed.
    """
    with_twins = [twins.get(id(each), each) for each in call.arguments]
    with_any = [each if isinstance(each, str) else twins.get(id(each), pyo.Any) for each in call.arguments]
    for arguments in with_twins, with_any:
        with contextlib.suppress(DataError):
            twins[id(call.result)] = getattr(own, call.method)(*arguments, **call.options)
            return _read_by(own.calls[-1], own, {})
    return None


def own_contents(data: Data) -> Contents:
    """What the same calls would read from the model's own tables, with no settings."""
    if not (data.folders.overlays or any(call.method == "domain" for call in data.calls)):  # a setting may change one
        return _merged((call, _read_by(call, data, {})) for call in data.calls)
    own = Data(data.folders.own)
    twins: dict[int, Any] = {}
    parts = []
    for call in data.calls:
        is_own = call.readings and all(
            each.path is None or each.path.parent == own.folders.own for each in call.readings
        )
        has_same_sets = all(
            data.members(each) == own.members(twins[id(each)])
            for each in call.arguments
            if id(each) in twins and hasattr(each, "dimen")
        )
        if is_own and has_same_sets and call.method not in _SETS:
            parts.append((call, _read_by(call, data, {})))
        else:
            parts.append((call, _read_again(call, own, twins) or {}))
    return _merged(parts)


def _is_same(a: Any, b: Any) -> bool:
    """By their text, since EPS equals 0 and is not the same."""
    if a.__class__ is b.__class__ is float:
        return bool(a == b)
    return a is not None and b is not None and key(shown(a)) == key(shown(b))


def _of_one_symbol(symbol: Symbol, before: Cells, after: Cells) -> Iterator[Change]:
    absent = 0.0 if symbol.kind == SPARSE else None
    spelt = {tuple(map(key, index)): index for index in before if index not in after}
    for index, new in after.items():
        old_index = index if index in before else spelt.pop(tuple(map(key, index)), None)
        old = absent if old_index is None else before[old_index]
        if old is not new and not _is_same(old, new):
            yield Change(symbol, index, old, new)
    yield from (Change(symbol, index, before[index], absent) for index in spelt.values())


def _new_order(symbol: Symbol, before: Cells, after: Cells) -> Iterator[Change]:
    """Of the labels that a set has in both, from the first that has moved. Lags, leads and ord() depend on it."""
    if symbol.kind == MEMBER:
        old, new = ({key(index[0]): index[0] for index in cells if len(index) == 1} for cells in (before, after))
        in_both = zip((each for each in old if each in new), (each for each in new if each in old))
        if moved := list(itertools.dropwhile(lambda pair: pair[0] == pair[1], in_both)):
            yield Change(symbol, (), some(old[each] for each, _ in moved), some(new[each] for _, each in moved))


def changes_between(before: Contents, after: Contents, *, is_complete: bool = True) -> list[Change]:
    """Members first, then changed cells, and then added and removed ones.

    A run that failed has not read all of its data, so unless `after` `is_complete`, what it lacks is not removed.
    """
    symbols = dict.fromkeys([*after, *(before if is_complete else ())])
    both = [(symbol, before.get(symbol, {}), after.get(symbol, {})) for symbol in symbols]
    found = [change for each in both for change in (*_new_order(*each), *_of_one_symbol(*each))]
    cells = {change.name for change in found if change.symbol.kind != MEMBER}
    found = [each for each in found if each.symbol.kind != MEMBER or each.name not in cells]  # a domain's own cell
    return sorted(found, key=lambda each: (each.symbol.kind != MEMBER, each.before is None or each.after is None))


def summary(changes: list[Change], most: int = _MOST_LINES) -> list[str]:
    """A line for each, or if they are many, the first few of each symbol and a count of the rest."""
    if len(changes) <= most:
        return list(map(str, changes))
    each_symbol = max(most // len({change.symbol for change in changes}), 1)
    listed: Counter[Symbol] = Counter()
    left_out: Counter[str] = Counter()
    lines: list[str] = []
    for change in changes:
        listed[change.symbol] += 1
        if listed[change.symbol] <= each_symbol and len(lines) < most:
            lines.append(str(change))
        else:
            left_out[change.symbol.name] += 1
    counts = some((f"{count:,} in {name}" for name, count in left_out.most_common()), most)
    return [*lines, f"and {left_out.total():,} more: {counts}"]


def as_paragraph(title: str, lines: Sequence[str]) -> str:
    """For the top of a listing. No line of it can be taken for the start of a block."""
    if not lines:
        return f"{title}: none\n"
    return "\n  * ".join([f"{title}:", *lines]) + "\n"
