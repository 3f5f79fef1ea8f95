"""Write a table of labels and numbers in each format. A label is always text: never a formula, markup or TeX."""

import csv
import html
import io
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from equimod.errors import DataError
from equimod.formats.excel.writing import MOST_COLUMNS, MOST_ROWS, Page, workbook
from equimod.formats.tables import latex

if TYPE_CHECKING:
    import pandas as pd

_FORMULA_STARTS = frozenset("=+-@\t\r")
_MARKDOWN = str.maketrans({char: "\\" + char for char in "\\`*_[]|$~#"})

_NEGLIGIBLE = 1e-9
"""A number below this is shown as 0.000."""
_LEAST_FIXED = 5e-4
"""A smaller number would round to zero in three decimals, so it is shown with an exponent."""
_MOST_FIXED = 1e9
"""From here on a number is shown with an exponent."""


@dataclass(frozen=True)
class Sheet:
    """A table for output. A cell is text, a number or None. The first `labels` columns hold the row labels."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]
    labels: int = 1

    def frame(self) -> "pd.DataFrame":
        import pandas as pd

        # The columns go by number at first, since two of them may have one heading.
        table = pd.DataFrame(list(self.rows), columns=range(len(self.header)))
        table = table.set_index(list(range(self.labels)))
        table.index.names = list(self.header[: self.labels])
        table.columns = pd.Index(self.header[self.labels :])
        empty = table.columns[table.isna().all()]
        return table.astype(dict.fromkeys(empty, float))


def _shown(cell: Any) -> str:
    """A cell for people to read: text on one line, and a number to three decimals or by GAMS's name for it."""
    if not isinstance(cell, float):
        return "" if cell is None else " ".join(str(cell).split())
    if math.isnan(cell):
        return "UNDF"
    if math.isinf(cell):
        return "+INF" if cell > 0 else "-INF"
    size = abs(cell)
    if size < _NEGLIGIBLE:
        return "0.000"
    return f"{cell:.3f}" if _LEAST_FIXED <= size < _MOST_FIXED else f"{cell:.3E}"


def _texts(sheet: Sheet, escape: Callable[[str], str] = str) -> list[list[str]]:
    """The header and the rows as they are shown. Only text is escaped, and never a number."""
    rows = [sheet.header, *sheet.rows]
    return [[escape(_shown(cell)) if isinstance(cell, str) else _shown(cell) for cell in row] for row in rows]


def _aligned(sheet: Sheet, escape: Callable[[str], str] = str) -> list[list[str]]:
    """The result of `_texts`, padded into columns, with labels aligned left and numbers right."""
    rows = _texts(sheet, escape)
    widths = [max(map(len, column)) for column in zip(*rows)]
    return [
        [cell.ljust(widths[k]) if k < sheet.labels else cell.rjust(widths[k]) for k, cell in enumerate(row)]
        for row in rows
    ]


def as_text(sheet: Sheet) -> str:
    lines = [f"---- {sheet.title}", ""] if sheet.title else []
    lines += ["   ".join(row).rstrip() for row in _aligned(sheet)]
    return "\n".join(lines) + "\n"


def _markdown_text(text: str) -> str:
    return html.escape(text, quote=False).translate(_MARKDOWN)


def as_markdown(sheet: Sheet) -> str:
    header, *rows = _aligned(sheet, _markdown_text)
    rule = []
    for k, heading in enumerate(header):
        dashes = "-" * max(len(heading) - 1, 2)
        rule.append(dashes + ("-" if k < sheet.labels else ":"))  # a colon aligns to the right
    table = "".join(f"| {' | '.join(row)} |\n" for row in [header, rule, *rows])
    return f"### {_markdown_text(_shown(sheet.title))}\n\n{table}"


def as_latex(sheet: Sheet) -> str:
    """A tabular that needs no package, unless its comments say so."""
    header, *rows = (" & ".join(row) + r" \\" for row in _aligned(sheet, latex.escaped))
    columns = "l" * sheet.labels + "r" * (len(sheet.header) - sheet.labels)
    body = [rf"\begin{{tabular}}{{{columns}}}", r"\hline", header, r"\hline", *rows, r"\hline", r"\end{tabular}"]
    return f"% {_shown(sheet.title)}\n" + latex.portable("\n".join(body) + "\n")


def as_html(sheet: Sheet, most: int = 60) -> str:
    """An HTML table of the first `most` rows, for a notebook, marked so that MathJax does not read $ as mathematics."""
    header, *rows = _texts(Sheet("", sheet.header, sheet.rows[:most]), html.escape)
    lines = ["".join(f"<th>{cell}</th>" for cell in header)]
    for row in rows:
        labels = "".join(f"<th>{cell}</th>" for cell in row[: sheet.labels])
        numbers = "".join(f"<td>{cell}</td>" for cell in row[sheet.labels :])
        lines.append(labels + numbers)
    caption = html.escape(sheet.title)
    if len(sheet.rows) > most:
        caption += f" (the first {most} of {len(sheet.rows):,} rows)"
    body = "".join(f"<tr>{line}</tr>" for line in lines)
    return f'<table class="tex2jax_ignore mathjax_ignore"><caption>{caption}</caption>{body}</table>'


def as_csv(sheet: Sheet) -> str:
    """CSV at full precision. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    out = io.StringIO()
    csv.writer(out, lineterminator="\n").writerows(
        ["'" + cell if isinstance(cell, str) and cell[:1] in _FORMULA_STARTS else cell for cell in row]
        for row in (sheet.header, *sheet.rows)
    )
    return out.getvalue()


def as_excel(sheets: Iterable[Sheet]) -> bytes:
    """An .xlsx workbook. A sheet with too many rows for Excel is split over several."""
    pages: list[Page] = []
    rows_in_a_page = MOST_ROWS - 1  # the header takes one
    for sheet in sheets:
        if len(sheet.header) > MOST_COLUMNS:
            raise DataError(f"{sheet.title} has more columns than Excel's {MOST_COLUMNS:,}")
        for first in range(0, max(len(sheet.rows), 1), rows_in_a_page):
            pages.append(Page(sheet.title, sheet.header, sheet.rows[first : first + rows_in_a_page]))
    return workbook(pages, _shown)


def in_every_format(name: str, sheets: Sequence[Sheet], more: Sequence[Sheet] = ()) -> dict[str, str | bytes]:
    """Each format's content, by file name. The CSV file has only the first sheet, and the workbook also has `more`."""
    return {
        f"{name}.csv": as_csv(sheets[0]),
        f"{name}.md": "\n".join(map(as_markdown, sheets)),
        f"{name}.tex": "\n".join(map(as_latex, sheets)),
        f"{name}.xlsx": as_excel([*sheets, *more]),
    }
