"""gdxxrw's `index=RANGE`, which takes further options from a table in the workbook.

Each row has a symbol's type, name and range. A further column takes its option's name from the first
row, or has `option=value` in its cells:

                            rdim
    par    demand   D!A1    1       cdim=0
"""

import itertools
import re
from collections.abc import Callable, Iterable, Iterator

from equimod.formats.excel.reading import Book, Grid
from equimod.gams.tools.cell_values import cell_text
from equimod.gams.tools.options import ToolOption, options_in
from equimod.gams.tools.ranges import Range, parse_range

_TYPE, _NAME, _RANGE = range(3)
_MOST_BLANK_ROWS = 1
"""If only the table's corner is given, more consecutive blank rows than this end it."""


def _rows(grid: Grid, area: Range) -> Iterator[tuple[int, dict[int, str]]]:
    """Each row that is not blank, with the text of its cells by their columns, counted from the range's left."""
    inside = (place for place in sorted(grid.cells) if area.contains(*place))
    previous = area.top
    for row, places in itertools.groupby(inside, key=lambda place: place[0]):
        blank_rows = row - previous - 1
        if area.bottom is None and blank_rows > _MOST_BLANK_ROWS:
            return
        yield row, {column - area.left: cell_text(grid.cells[row, column]) for _, column in places}
        previous = row


def _listed_options(grid: Grid, area: Range) -> Iterator[ToolOption]:
    for row, texts in _rows(grid, area):
        is_first = row == area.top
        if _NAME in texts:
            yield ToolOption(texts.get(_TYPE, "").lower(), texts[_NAME])
            yield ToolOption("range", texts.get(_RANGE, ""))
        elif is_first:  # the headings
            continue
        elif _TYPE in texts:  # options for the symbols that follow
            yield from options_in(texts[_TYPE])
        for column, text in texts.items():
            if column > _RANGE:
                heading = "" if is_first else cell_text(grid.cells.get((area.top, area.left + column)))
                yield from options_in(f'{heading}="{text}"' if heading else text)


def with_index(options: Iterable[ToolOption], open_book: Callable[[], Book]) -> Iterator[ToolOption]:
    """The options, with those that an `index=` lists in its place. The book is opened only if there is one."""
    for option in options:
        if option.name != "index" or option.value is None:
            yield option
            continue
        book = open_book()
        is_sheet = not re.search(r"[!\d]", option.value)
        area = parse_range(option.value, book.names, bare_is_sheet=is_sheet)
        yield from _listed_options(area.grid_in(book), area)
