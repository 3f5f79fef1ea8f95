"""Tell a spreadsheet's totals from its data, wherever they stand and whatever they are called.

The evidence is in the numbers: a row of totals is the sum of the other rows, and a subtotal is the sum of a block next
to it. Small round numbers often add up by chance, as 1, 2 and 3 do. So a row that is not called a total is refused only
if such a chance is slight, and gets a note if it is fair.
"""

import itertools
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal

from equimod.errors import DataError
from equimod.formats.tables.cells import Cell
from equimod.formats.tables.table import Table
from equimod.formats.text import key

_TOTAL = re.compile(
    r"\b((sub|grand)?totale?s?|totaal|totalt|sum|summe|summa|suma|soma|somme|(ins)?gesamt\w*|razem|ogółem|celkem"
    r"|yhteensä|toplam|итого|всего)\b|∑|合计|总计|合計|総計|小计|小計|합계|^計$"
)
_AVERAGE = re.compile(r"\b(average|avg|mean|mittelwert|durchschnitt|moyenne|promedio|среднее)\b|平均")

_DISPLAY_ROUNDING = 1e-3
"""The relative tolerance between a total and the sum of its parts, which may have been rounded for display."""
_COARSEST_ROUNDING = 0.1
"""Whole numbers are taken as exact, so the last place of a rounded figure is at most this."""
_FAIR_CHANCE = 1 / 4
_SLIGHT_CHANCE = 1 / 30
_REMOTE_CHANCE = 1 / 300
"""The stricter threshold for an unlabelled subtotal, since every row could be the sum of those above it by chance."""

_Columns = list[list[float]]


def is_called_a_total(label: str) -> bool:
    return label == "Σ" or bool(_TOTAL.search(key(label)))


def _is_called_a_summary(label: str) -> bool:
    return is_called_a_total(label) or bool(_AVERAGE.search(key(label)))


def _decimals(numbers: Sequence[float]) -> int:
    """The most decimal places that any of the numbers needs."""
    exponents = (Decimal(repr(number)).normalize().as_tuple().exponent for number in numbers)
    return max(0, *(-int(exponent) for exponent in exponents))


def is_the_sum(total: float, parts: Sequence[float]) -> bool:
    """Whether `total` is the sum of `parts`, allowing for rounding: one with decimals may be off by one last digit."""
    if not all(map(math.isfinite, (total, *parts))):
        return False
    exact = math.fsum(parts)
    if math.isclose(total, exact, rel_tol=_DISPLAY_ROUNDING):
        return True
    if round(abs(total - exact), 9) > _COARSEST_ROUNDING:
        return False
    decimals = _decimals([total, *parts])
    is_fine_enough = decimals > 0 and abs(total) >= 10**-decimals / _SLIGHT_CHANCE
    return is_fine_enough and round(abs(total - exact) * 10**decimals) <= 1


def _chance(total: float, parts: Sequence[float]) -> float:
    """The rough probability of matching the sum by chance, among the multiples of the numbers' common unit up to it."""
    scale = 10 ** _decimals([total, *parts])
    unit = math.gcd(*(round(Decimal(repr(number)) * scale) for number in (total, *parts))) / scale
    leeway = 2 * abs(total - math.fsum(parts))
    return min(max((unit + leeway) / abs(total), 2 * _DISPLAY_ROUNDING), 1.0)


@dataclass(frozen=True)
class _Evidence:
    """The evidence that one row is the total of some others."""

    summed: int
    """The number of columns in which the row is their sum."""
    averaged: int
    """The number of columns in which the row is their mean."""
    chance: float
    rest_agrees: bool
    """Whether it has a blank in each other column, or a number within their range, as an average is."""


def _evidence(columns: _Columns, row: int, parts: Sequence[int], fewest_parts: int) -> _Evidence:
    summed = averaged = 0
    chance = 1.0
    rest_agrees = True
    for column in columns:
        own = column[row]
        others = [column[k] for k in parts]
        if not (own and others):
            continue
        averaged += is_the_sum(own, [each / len(others) for each in others])
        if not is_the_sum(own, others):
            rest_agrees &= min(others) <= own <= max(others)
        elif sum(map(bool, others)) >= fewest_parts:
            summed += 1
            chance *= _chance(own, others)
    return _Evidence(summed, averaged, chance, rest_agrees)


def _blocks(row: int, count: int, named: set[int]) -> list[list[int]]:
    """The blocks that a row labelled as a total may sum: all ordinary rows, or those just above or below it."""
    above = itertools.takewhile(lambda k: k not in named, reversed(range(row)))
    below = itertools.takewhile(lambda k: k not in named, range(row + 1, count))
    return [[k for k in range(count) if k not in named], list(above), list(below)]


def _sums_up_a_block(columns: _Columns, row: int, named: set[int]) -> bool:
    for block in _blocks(row, len(columns[0]), named):
        found = _evidence(columns, row, block, fewest_parts=1)
        is_a_sum = found.summed > 0 if len(block) > 1 else found.summed == len(columns)
        if is_a_sum or (len(block) > 1 and found.averaged == len(columns)):
            return True
    return False


def _largest_rows(columns: _Columns, plain: list[int]) -> list[int]:
    """Candidates for a grand total: in each column, the largest row and the one nearest half the column's sum."""
    found = set()
    for column in columns:
        half = math.fsum(column[k] for k in plain) / 2
        found.add(max(plain, key=lambda k: abs(column[k])))
        found.add(min(plain, key=lambda k: abs(column[k] - half)))
    return sorted(found)


def _sums_of_the_rows_above(columns: _Columns, plain: list[int]) -> Iterator[int]:
    """The positions in `plain` of the rows that equal the sum of the rows above, in two columns or more."""
    running = [0.0] * len(columns)
    for place, row in enumerate(plain):
        hits = [
            math.isclose(column[row], so_far, rel_tol=_DISPLAY_ROUNDING) for column, so_far in zip(columns, running)
        ]
        if sum(hits) > 1 and place > 1:
            yield place
        running = [so_far + column[row] for column, so_far in zip(columns, running)]


def _unnamed_totals(columns: _Columns, plain: list[int]) -> Iterator[tuple[int, bool]]:
    """Yield each row that may be an unlabelled total, and whether the evidence is strong enough to refuse it."""
    for row in _largest_rows(columns, plain):
        found = _evidence(columns, row, [k for k in plain if k != row], fewest_parts=2)
        if found.summed and found.rest_agrees and found.chance < _FAIR_CHANCE:
            has_support = found.summed > 1 or row == plain[-1]
            yield row, has_support and found.chance < _SLIGHT_CHANCE
    for place in _sums_of_the_rows_above(columns, plain):
        found = _evidence(columns, plain[place], plain[:place], fewest_parts=2)
        if found.rest_agrees and found.chance < _REMOTE_CHANCE:
            yield plain[place], True


def _numbers(table: Table, cells: Sequence[Cell]) -> list[float] | None:
    """The cells as numbers, with 0 for a blank. None unless all are finite numbers and some are nonzero."""
    try:
        numbers = [table.number(cell) if cell.text else 0.0 for cell in cells]
    except DataError:
        return None
    return numbers if any(numbers) and math.isfinite(sum(map(abs, numbers))) else None


def _note(table: Table, label: Cell) -> None:
    table.note(label, f"{label.text!r} may be a row of totals, but is read as one more label")


def _check_for_totals(table: Table, rows: list[list[Cell]], places: Sequence[int]) -> None:
    others = (k for k in range(len(table.header)) if k not in places)
    columns = [numbers for k in others if (numbers := _numbers(table, [row[k] for row in rows]))]
    if not columns:
        return
    named = {k for k, row in enumerate(rows) if any(_is_called_a_summary(row[place].text) for place in places)}
    plain = [k for k in range(len(rows)) if k not in named]
    if not plain:
        return
    suspects = ((row, _sums_up_a_block(columns, row, named)) for row in sorted(named))
    for row, is_sure in itertools.chain(_unnamed_totals(columns, plain), suspects):
        label = rows[row][places[-1]]
        if is_sure:
            raise table.error(
                label,
                f"{label.text!r} looks like a row of totals, since its numbers follow from the others. Remove it. "
                'If it is no total, give the table a first line "# no totals".',
            )
        _note(table, label)


def refuse_totals(table: Table, places: Sequence[int], is_the_users: bool) -> None:
    """Raise DataError for a row of totals in a table that defines a set, or add a note if it is uncertain.

    `places` are the columns of labels. With several, each group of rows is also checked for subtotals. A model's own
    list may well have a label `total`, for its reports. In the user's list, that gets a note.
    """
    if is_the_users and len(table.header) == len(places):
        for row, place in itertools.product(table.rows, places):
            if is_called_a_total(row[place].text):
                _note(table, row[place])
    groups: dict[tuple[str, ...], list[list[Cell]]] = {(): table.rows}
    if len(places) > 1:
        for row in table.rows:
            groups.setdefault(tuple(key(row[k].text) for k in places[:-1]), []).append(row)
    for rows in groups.values():
        if len(rows) > 1:
            _check_for_totals(table, rows, places)
