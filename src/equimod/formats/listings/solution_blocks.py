"""Read the EQU and VAR blocks of a solution."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from equimod.formats.listings.cells import Cell, Line, Unreadable, read_cell, split_labels
from equimod.formats.listings.report import COLUMNS, LEVEL, LOWER, UPPER, Block, Labels
from equimod.numerics.arrays import Floats

_FLAG = re.compile(r"\s(REDEF|REDIR|NOPT|INFES|UNBND|DEPND)$")
_FLAG_ROOM = 7
"""How many characters at the end of a row are searched for a flag."""
_HEADINGS = (*COLUMNS, "slack")
_SLACK = _HEADINGS.index("slack")
_LONGEST_HEADING = 400
_USUAL_COLUMN_COUNTS = (3, 4)
"""The usual numbers of columns: three for a square system, which has no marginals, and otherwise four."""
_NO_ROWS = ("NONE", "(EMPTY)", "( EMPTY )")
_MOST_NUMBERS_IN_PROSE = 3


class _Row(NamedTuple):
    stub: str
    cells: list[Cell]
    flag: str


def heading(text: str) -> list[int] | None:
    """The columns of a line such as `LOWER LEVEL UPPER`, as places in _HEADINGS. None for any other line."""
    if len(text) >= _LONGEST_HEADING:
        return None
    words = text.lower().split()
    has_level_or_slack = ("level" in words) != ("slack" in words)
    if has_level_or_slack and set(words) <= set(_HEADINGS):
        return [_HEADINGS.index(word) for word in words]
    return None


def _set_level_from_slack(values: Floats, margins: Floats) -> None:
    """Set the levels from the slacks that `solslack` prints: the distance to the lower bound, or else to the upper."""
    has_lower = np.isfinite(values[:, LOWER])
    values[has_lower, LEVEL] = values[has_lower, LOWER] + values[has_lower, _SLACK]
    margins[has_lower, LEVEL] = margins[has_lower, LOWER] + margins[has_lower, _SLACK]
    only_upper = ~has_lower & np.isfinite(values[:, UPPER])
    values[only_upper, LEVEL] = values[only_upper, UPPER] - values[only_upper, _SLACK]
    margins[only_upper, LEVEL] = margins[only_upper, UPPER] + margins[only_upper, _SLACK]


def _row(text: str, count: int) -> _Row | None:
    """Parse a row that ends in `count` values, or return None. It is split from the right, as labels may be numbers."""
    flagged = _FLAG.search(text[-_FLAG_ROOM:])
    flag = flagged[1] if flagged else ""
    # The # gives even a row without labels a stub, and keeps the spaces that a stub starts with.
    stub, *words = f"#{text.removesuffix(flag)}".rsplit(None, count)
    cells = [cell for cell in map(read_cell, words) if cell]
    return _Row(stub[1:], cells, flag) if len(cells) == count else None


def _count_numbers(text: str) -> int:
    return sum(read_cell(word) is not None for word in text.split())


def _block(name: str, text: str, labels: list[Labels], rows: list[_Row], columns: list[int]) -> Block:
    """Build a Block from parsed rows. A column that is not printed is NaN."""
    table = np.full((len(rows), len(_HEADINGS), 2), np.nan)
    table[:, columns] = np.reshape([row.cells for row in rows], (len(rows), len(columns), 2))
    values = table[:, :, 0]
    margins = table[:, :, 1]
    if _SLACK in columns:
        _set_level_from_slack(values, margins)
    flags = [row.flag for row in rows]
    return Block(name, text, labels, values[:, :_SLACK].copy(), flags, margins[:, :_SLACK].copy())


def _empty_block(name: str, text: str) -> Block:
    return _block(name, text, labels=[], rows=[], columns=[])


def scalar_block(line: Line, name: str, rest: str, columns: list[int] | None) -> Block | None:
    """The block of a line such as `---- VAR z  -INF  3.000  +INF  .`, or None if the line is a block's title.

    `rest` is what follows the name, and `columns` are those of the heading above, if there is one.
    """
    if rest.strip() == "(EMPTY)":
        return _empty_block(name, "")
    count = len(_FLAG.sub("", rest).split())
    fits_heading = columns is not None and len(columns) == count
    row = _row(" " + rest, count) if fits_heading or count in _USUAL_COLUMN_COUNTS else None
    if row is None:
        is_nearly_a_row = count > 2 and _count_numbers(rest) >= count - 1
        if not is_nearly_a_row:
            return None
    elif fits_heading or not columns:
        return _block(name, "", [()], [row], columns or list(range(count)))
    raise Unreadable(line, f"{name} does not have one number in each column")


def _stands_for(short: str, name: str) -> bool:
    return name == short or (short.endswith("~") and name.startswith(short[:-1]))


def described(blocks: Sequence[Block], lines: Sequence[Line]) -> list[Block]:
    """Scalars with their full names and their texts, from the indented lines that follow them in the same order.

    In the table itself a long name is cut short by ~. Several that are cut alike stay so, unless all are listed.
    """
    named = list(blocks)
    listed = [line.text.split()[0] for line in lines if line.text[:1].isspace() and line.text.strip()]
    alike = Counter(block.name for block in blocks if block.name.endswith("~"))
    unclear = {cut for cut, count in alike.items() if sum(_stands_for(cut, name) for name in listed) < count}
    first_left = 0
    for line in lines:
        name, _, description = line.text.strip().partition(" ")
        if not (name and line.text[0].isspace()):
            continue
        for position in range(first_left, len(named)):
            if _stands_for(named[position].name, name) and named[position].name not in unclear:
                named[position] = replace(named[position], name=name, text=description.strip())
                first_left = position + 1
                break
    return named


def _looks_like_a_row(text: str) -> bool:
    ends_in_two_numbers = _row(text, 2) is not None
    return ends_in_two_numbers or _count_numbers(text) > _MOST_NUMBERS_IN_PROSE


def indexed_block(title: Line, name: str, text: str, lines: Sequence[Line]) -> Block:
    """Parse an indexed block: a heading and rows. Prose may follow, after a blank line.

    A damaged row must not pass for prose, or its values would go uncompared. So a line is an error
    if it stands where a row should, or looks like one.
    """
    columns: list[int] | None = None
    rows: list[_Row] = []
    expects_row = False
    in_prose = False
    for line in lines:
        content = line.text.strip()
        if content in _NO_ROWS and not rows:
            return _empty_block(name, text)
        if not content:
            expects_row = bool(columns) and not rows
            continue
        if new_columns := heading(line.text):
            if rows and new_columns != columns:
                raise Unreadable(line, f"the columns of {name} change")
            columns = new_columns
            expects_row = not rows
            continue
        row = _row(line.text, len(columns or COLUMNS))
        if row and row.stub.strip():
            if in_prose and rows:
                raise Unreadable(line, f"a row of {name} comes after text that is no part of the block")
            rows.append(row)
            expects_row = True
            in_prose = False
        elif expects_row or (not in_prose and _looks_like_a_row(line.text)):
            raise Unreadable(line, f"a row of {name} is not labels and then one number in each column")
        else:
            in_prose = True
    if not rows:
        raise Unreadable(title, f"{name} has no rows")
    labels = split_labels([row.stub for row in rows])
    if len(set(labels)) < len(labels):
        raise Unreadable(title, f"{name} has a label twice")
    return _block(name, text, labels, rows, columns or list(range(len(COLUMNS))))
