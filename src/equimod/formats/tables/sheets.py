"""Write a table of labels and numbers in each format. A label is always text: never a formula, markup or TeX."""

import csv
import html
import io
import math
import re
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
_ROWS_ON_A_PAGE = 40
_COLUMNS_ON_A_PAGE = 7
"""Of numbers, in LaTeX. Seven hold a baseline and two scenarios."""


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


def _latex_number(number: float) -> tuple[str, str]:
    """Its whole part and the rest. It has a true minus, and fewer decimals once it is large."""
    if not math.isfinite(number):
        return "--" if math.isnan(number) else r"$-\infty$" if number < 0 else r"$\infty$", ""
    digits, _, exponent = _shown(abs(number)).partition("E")
    sign = "$-$" if number <= -_NEGLIGIBLE else ""
    if exponent:
        return rf"{sign}${digits}\times10^{{{int(exponent)}}}$", ""
    whole, point, decimals = (
        f"{abs(number):,.{max(6 - digits.index('.'), 0)}f}" if abs(number) >= 1000 else digits
    ).partition(".")
    return sign + whole, point + decimals


def _latex_rows(rows: Sequence[Sequence[Any]]) -> list[list[str]]:
    """Numbers line up on their decimal points."""
    parts = [[_latex_number(cell) if isinstance(cell, float) else None for cell in row] for row in rows]
    longest = [max((part[1] for part in column if part), key=len, default="") for column in zip(*parts)]

    def text(cell: Any, part: tuple[str, str] | None, decimals: str) -> str:
        if part is None:
            return latex.escaped(_shown(cell))
        padding = re.sub(r"\d", "0", decimals[len(part[1]) :])
        return "".join(part) + (rf"\phantom{{{padding}}}" if padding else "")

    return [list(map(text, row, own, longest)) for row, own in zip(rows, parts)]


def _tabular(sheet: Sheet, rows: Sequence[Sequence[Any]], columns: Sequence[int]) -> str:
    cells = [[latex.escaped(_shown(sheet.header[k])) for k in columns]]
    cells += _latex_rows([[row[k] for k in columns] for row in rows])
    widths = [max(map(len, column)) for column in zip(*cells)]
    header, *lines = (
        " & ".join(
            cell.ljust(width) if k < sheet.labels else cell.rjust(width) for k, cell, width in zip(columns, row, widths)
        )
        + r" \\"
        for row in cells
    )
    layout = "".join("l" if k < sheet.labels else "r" for k in columns)
    return "\n".join(
        [rf"\begin{{tabular}}{{{layout}}}", r"\toprule", header, r"\midrule", *lines, r"\bottomrule", r"\end{tabular}"]
    )


def _column_groups(sheet: Sheet, across: int) -> list[list[int]]:
    """About so many in each. A heading that repeats, such as "change", stays with the column before it."""
    repeats = [sheet.header.count(heading) > 1 for heading in sheet.header]
    groups: list[list[int]] = [[]]
    for k in range(sheet.labels, len(sheet.header)):
        has_followers = k + 1 < len(repeats) and repeats[k + 1]
        if groups[-1] and not repeats[k] and len(groups[-1]) + has_followers >= across:
            groups.append([])
        groups[-1].append(k)
    return groups


def as_latex(sheet: Sheet, with_title: bool = False) -> str:
    """A tabular that needs no package, unless its comments say so. It has the rules of booktabs if that is loaded.

    One that would not fit on a page is split into several, each with the headings and the labels.
    """
    numbers = range(sheet.labels, len(sheet.header))
    across = math.ceil(len(numbers) / math.ceil(len(numbers) / _COLUMNS_ON_A_PAGE)) if numbers else 1
    groups = _column_groups(sheet, across)
    parts = [
        _tabular(sheet, sheet.rows[top : top + _ROWS_ON_A_PAGE], [*range(sheet.labels), *group])
        for top in range(0, max(len(sheet.rows), 1), _ROWS_ON_A_PAGE)
        for group in groups
    ]
    if with_title:
        width = sheet.labels + len(groups[0])
        title = rf"\multicolumn{{{width}}}{{l}}{{{latex.escaped(_shown(sheet.title))}}} \\"
        parts[0] = parts[0].replace("\\toprule", f"{title}\n\\toprule", 1)
    rules = "".join(rf"\providecommand{{\{name}rule}}{{\hline}}" for name in ("top", "mid", "bottom"))
    return f"% {_shown(sheet.title)}\n" + latex.portable(f"{rules}%\n" + "\n\n\\medskip\n".join(parts) + "\n")


def as_latex_tables(sheets: Sequence[Sheet]) -> str:
    """Where there are several, each has its title in a row above its headings, where it widens no column."""
    return "\n\\medskip\n".join(as_latex(each, with_title=len(sheets) > 1) for each in sheets)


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
    body = f"<thead><tr>{lines[0]}</tr></thead><tbody>{''.join(f'<tr>{line}</tr>' for line in lines[1:])}</tbody>"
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
        f"{name}.tex": as_latex_tables(sheets),
        f"{name}.xlsx": as_excel([*sheets, *more]),
    }
