"""Write an .xlsx workbook of text and numbers (ECMA-376, part 1, chapter 18).

openpyxl builds an object for each cell, and took four times as long as a whole run to save its results. The few parts
that a workbook of plain values needs are written here as text.
"""

import io
import math
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from numbers import Real
from typing import Any, NamedTuple
from xml.sax.saxutils import escape, quoteattr

# Excel's limits for a sheet.
MOST_ROWS = 1_048_576
MOST_COLUMNS = 16_384

_HEAD = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
_SCHEMAS = "http://schemas.openxmlformats.org"
_MAIN = f"{_SCHEMAS}/spreadsheetml/2006/main"
_RELATIONS = f"{_SCHEMAS}/officeDocument/2006/relationships"
_TYPES = "application/vnd.openxmlformats-officedocument.spreadsheetml"
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_NOT_IN_A_TITLE = re.compile(r"[\\/?*:\[\]'\x00-\x1f]")
_LONGEST_TITLE = 28
"""Excel allows 31, and a number may have to be added."""
_LONGEST_TEXT = 32_767
"""Excel's limit for a cell."""
_LEAST_WIDTH = 14
"""The minimum width of a column, in characters."""
_STYLES = (
    f'<styleSheet xmlns="{_MAIN}"><fonts><font><sz val="11"/><name val="Calibri"/></font></fonts>'
    '<fills><fill><patternFill patternType="none"/></fill><fill><patternFill patternType="gray125"/></fill></fills>'
    "<borders><border/></borders><cellStyleXfs><xf/></cellStyleXfs><cellXfs><xf/></cellXfs>"
    '<cellStyles><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles></styleSheet>'
)


class Page(NamedTuple):
    """One sheet of the workbook."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]


class _Part(NamedTuple):
    """A file in the archive's folder xl, to which the workbook refers."""

    kind: str
    path: str
    xml: str


def _letters(column: int) -> str:
    """A column's letters: A for 0, and AA for 26."""
    before, last = divmod(column, 26)
    letter = chr(ord("A") + last)
    return _letters(before - 1) + letter if before > 0 else letter


class _Texts(dict[str, int]):
    """The number of each distinct text. A cell refers to that, so no text is ever read as a formula."""

    def __missing__(self, text: str) -> int:
        self[text] = len(self)
        return self[text]

    def xml(self) -> str:
        clean = (escape(_NOT_IN_XML.sub(" ", text[:_LONGEST_TEXT])) for text in self)
        items = "".join(f'<si><t xml:space="preserve">{text}</t></si>' for text in clean)
        return f'<sst xmlns="{_MAIN}">{items}</sst>'


def _rows(rows: Iterable[Sequence[Any]], width: int, texts: _Texts, word_for: Callable[[float], str]) -> Iterator[str]:
    """The XML of each row. This runs for every cell, so a finite float, the usual one, is tested for first."""
    columns = [_letters(k) for k in range(width)]
    for number, row in enumerate(rows, 1):
        cells = []
        for column, cell in zip(columns, row):
            if cell.__class__ is float and math.isfinite(cell):
                cells.append(f'<c r="{column}{number}"><v>{cell!r}</v></c>')
            elif cell is None or cell == "":
                continue
            elif isinstance(cell, str):
                cells.append(f'<c r="{column}{number}" t="s"><v>{texts[cell]}</v></c>')
            elif isinstance(cell, bool):
                cells.append(f'<c r="{column}{number}" t="b"><v>{cell:d}</v></c>')
            elif isinstance(cell, int | float | Real) and math.isfinite(cell):
                cells.append(f'<c r="{column}{number}"><v>{cell}</v></c>')
            else:
                cells.append(f'<c r="{column}{number}" t="s"><v>{texts[word_for(cell)]}</v></c>')
        yield f'<row r="{number}">{"".join(cells)}</row>'


def _sheet(page: Page, texts: _Texts, word_for: Callable[[float], str]) -> str:
    """The XML of a sheet, with its header frozen at the top."""
    header = page.header
    rows = "".join(_rows([header, *page.rows], len(header), texts, word_for))
    last_cell = f"{_letters(len(header) - 1)}{len(page.rows) + 1}"
    widths = "".join(
        f'<col min="{k}" max="{k}" width="{max(len(name) + 2, _LEAST_WIDTH)}" customWidth="1"/>'
        for k, name in enumerate(header, 1)
    )
    return (
        f'<worksheet xmlns="{_MAIN}"><dimension ref="A1:{last_cell}"/>'
        '<sheetViews><sheetView workbookViewId="0">'
        '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/></sheetView></sheetViews>'
        f"<cols>{widths}</cols><sheetData>{rows}</sheetData>"
        "</worksheet>"
    )


def _titles(pages: Sequence[Page]) -> Iterator[str]:
    """Titles that Excel allows. It ignores letter case, and a title that is taken gets a number."""
    taken: set[str] = set()
    for page in pages:
        stem = _NOT_IN_A_TITLE.sub(" ", page.title)[:_LONGEST_TITLE] or "Sheet"
        title = stem
        number = 0
        while title.casefold() in taken:
            number += 1
            title = f"{stem}{number}"
        taken.add(title.casefold())
        yield title


def _relationships(targets: Iterable[tuple[str, str]]) -> str:
    """The XML that refers to other files of the archive, each given by its kind and its path."""
    lines = "".join(
        f'<Relationship Id="rId{k}" Type="{_RELATIONS}/{kind}" Target="{target}"/>'
        for k, (kind, target) in enumerate(targets, 1)
    )
    return f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">{lines}</Relationships>'


def _content_types(parts: Sequence[_Part]) -> str:
    kinds = [("sheet.main", "workbook.xml"), *((part.kind, part.path) for part in parts)]
    overrides = "".join(f'<Override PartName="/xl/{path}" ContentType="{_TYPES}.{kind}+xml"/>' for kind, path in kinds)
    return (
        f'<Types xmlns="{_SCHEMAS}/package/2006/content-types">'
        '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
        f"{overrides}</Types>"
    )


def _list_of_sheets(pages: Sequence[Page]) -> str:
    """The XML of workbook.xml. Sheet k is relationship k, so the sheets must come first among the parts."""
    tabs = "".join(
        f'<sheet name={quoteattr(title)} sheetId="{k}" r:id="rId{k}"/>' for k, title in enumerate(_titles(pages), 1)
    )
    return (
        f'<workbook xmlns="{_MAIN}" xmlns:r="{_RELATIONS}"><bookViews><workbookView/></bookViews>'
        f"<sheets>{tabs}</sheets></workbook>"
    )


def workbook(pages: Sequence[Page], word_for: Callable[[float], str]) -> bytes:
    """A zip archive of XML files. `word_for` gives the text of a number that is not finite."""
    texts = _Texts()
    parts = [
        _Part("worksheet", f"worksheets/sheet{k}.xml", _sheet(page, texts, word_for)) for k, page in enumerate(pages, 1)
    ]
    parts.append(_Part("sharedStrings", "sharedStrings.xml", texts.xml()))
    parts.append(_Part("styles", "styles.xml", _STYLES))
    files = {
        "[Content_Types].xml": _content_types(parts),
        "_rels/.rels": _relationships([("officeDocument", "xl/workbook.xml")]),
        "xl/_rels/workbook.xml.rels": _relationships((part.kind, part.path) for part in parts),
        "xl/workbook.xml": _list_of_sheets(pages),
        **{f"xl/{part.path}": part.xml for part in parts},
    }
    saved = io.BytesIO()
    with zipfile.ZipFile(saved, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in files.items():
            archive.writestr(name, _HEAD + content)
    return saved.getvalue()
