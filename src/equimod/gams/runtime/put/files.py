"""A put file: its attributes, and pages that have a title, a header and a window."""

import re
from dataclasses import dataclass, field, replace

from equimod.errors import ModelError
from equimod.gams.runtime.put.formats import LEFT, RIGHT, ROUNDED, PutField, justified, number_text

# Values of a file's .pc, the print control.
_PADDED_PAGES = 0
_FORTRAN = 1
_STANDARD = 2
_FORM_FEEDS = 3
_FIXED_WIDTH = 7
_UNQUOTED = 8
_DELIMITERS = {4: " ", 5: ",", 6: "\t", _UNQUOTED: " "}

# Values of .case and .lcase.
_UPPER_CASE = 1
_LOWER_CASE = 2

PAGE_NUMBER = "\ue000"
"""A private-use character. A run of them is a placeholder for the page number, until the page is written."""
_CUT = "****"
"""The marker at the end of a line that was truncated to the page's width."""
_FARTHEST = 100_000
"""The last column or row that the cursor can be sent to."""


@dataclass
class Area:
    """Lines with a cursor, which counts from 0."""

    lines: list[str] = field(default_factory=list)
    row: int = 0
    column: int = 0

    def write(self, text: str, page_width: int) -> None:
        """Write text at the cursor. A line longer than the page's width is truncated, and ends in asterisks."""
        self.reach(self.row + 1)
        line = self.lines[self.row].ljust(self.column)
        end = self.column + len(text)
        line = line[: self.column] + text + line[end:]
        if len(line.rstrip()) > page_width:
            room = max(page_width - len(_CUT), 0)
            line = line[:room] + _CUT
        self.lines[self.row] = line
        self.column = end

    def reach(self, count: int) -> None:
        """Add empty lines, until there are this many."""
        self.lines += [""] * (count - len(self.lines))

    def new_line(self) -> None:
        self.reach(self.row + 1)
        self.row += 1
        self.column = 0

    def clear(self) -> None:
        self.lines = []
        self.row = 0
        self.column = 0


def place(number: float) -> int:
    """Convert a row or column number from GAMS's, counted from 1, to an index from 0."""
    if not number < _FARTHEST:
        raise ModelError(f"a put statement cannot go to row or column {number:g}")
    return max(round(number) - 1, 0)


@dataclass
class File:
    """GAMS's `file`, with its attributes under their own names."""

    name: str
    ap: float = 0  # whether to append
    pc: float = _STANDARD  # print control
    ps: float = 60  # page size, in lines
    pw: float = 32_767  # page width
    tm: float = 0  # top margin
    bm: float = 0  # bottom margin
    case: float = 0  # letter case of text
    lcase: float = 0  # letter case of labels
    # The justification and the width of labels, numbers, set values (yes or no) and text.
    lj: float = LEFT
    nj: float = RIGHT
    sj: float = RIGHT
    tj: float = LEFT
    lw: float = 12
    nw: float = 12
    sw: float = 12
    tw: float = 0
    nd: float = 2  # decimals of numbers
    nr: float = ROUNDED  # style of numbers
    nz: float = 1e-5  # a smaller number is written as zero
    tf: float = 2  # text fill: when a label stands in for a missing description
    lp: float = 0  # the last page that was finished
    errors: float = 0

    def __post_init__(self) -> None:
        self.title = Area()
        self.header = Area()
        self.window = Area()
        self.pages: list[str] | None = None
        """The finished pages, or None while the file is closed."""
        self._top: list[str] | None = None
        """The title and the header as they were when this page was begun."""

    @property
    def cc(self) -> float:
        """The cursor's column, from 1."""
        return self.window.column + 1

    @cc.setter
    def cc(self, number: float) -> None:
        self.window.column = place(number)

    @property
    def cr(self) -> float:
        """The cursor's row, from 1."""
        return self.window.row + 1

    @cr.setter
    def cr(self, number: float) -> None:
        self.window.row = place(number)

    @property
    def ll(self) -> float:
        """The window's last line. Setting it deletes those after it."""
        return len(self.window.lines)

    @ll.setter
    def ll(self, number: float) -> None:
        del self.window.lines[place(number + 1) :]
        self.window.row = len(self.window.lines)
        self.window.column = 0

    @property
    def ws(self) -> float:
        """The window's size: the lines of a page that the title and the header leave."""
        return self.ps - len(self._heading())

    @property
    def is_delimited(self) -> bool:
        return self.pc in _DELIMITERS

    def _heading(self) -> list[str]:
        return [*self.title.lines, *self.header.lines] if self._top is None else self._top

    def _in_letter_case(self, text: str, kind: str) -> str:
        case = self.lcase if kind == "l" and self.lcase else self.case
        if case == _UPPER_CASE:
            return text.upper()
        if case == _LOWER_CASE:
            return text.lower()
        return text

    def _text(self, item: PutField) -> str:
        """An item as it is written: padded to its width, or in a delimited file quoted unless it is a number."""
        given_width = getattr(self, f"{item.kind}w") if item.width is None else item.width
        width = min(int(given_width), _FARTHEST)
        if isinstance(item.value, str):
            text = self._in_letter_case(item.value, item.kind)
        else:
            decimals = int(self.nd if item.decimals is None else item.decimals)
            text = number_text(item.value, width=width, decimals=decimals, style=int(self.nr), zero=self.nz)

        if not self.is_delimited:
            justification = item.justification or int(getattr(self, f"{item.kind}j"))
            return justified(text, width, justification)
        if item.kind == "n" or self.pc == _UNQUOTED:
            return text
        return '"' + text.replace('"', '""') + '"'

    def unquoted(self, item: PutField) -> str:
        """An item as part of a file's name or a command. Labels and text are padded only if the item has a width."""
        return replace(self, pc=_STANDARD, lw=0, tw=0)._text(item)

    def _make_room(self, area: Area) -> None:
        """Before a write to the window, end the page if it is full, and freeze the page's title and header."""
        if area is self.window:
            if 0 < self.ws <= area.row and not self.is_delimited:
                self.end_page()
            self._top = self._heading()

    def write(self, area: Area, item: PutField) -> None:
        self._make_room(area)
        delimiter = _DELIMITERS[int(self.pc)] if self.is_delimited and area.column else ""
        area.write(delimiter + self._text(item), int(self.pw))

    def new_line(self, area: Area) -> None:
        self._make_room(area)
        area.new_line()

    def page(self) -> str:
        """The text of the current page, or "" if its window is empty."""
        if not self.window.lines:
            return ""
        lines = [*self._heading(), *self.window.lines]
        if self.pc == _PADDED_PAGES:
            lines += [""] * int(self.ps - len(lines) + self.bm)
        lines = [""] * int(self.tm) + lines
        if self.pc == _FIXED_WIDTH:
            lines = [line.ljust(int(self.pw)) for line in lines]
        if self.pc == _FORTRAN:
            # The first column tells a printer what to do, and 1 is a new page.
            lines = ["1" + lines[0], *(" " + line for line in lines[1:])]
        text = re.sub(f"{PAGE_NUMBER}+", self._page_number, "\n".join(lines))
        if self.pc == _FORM_FEEDS and self.lp:
            text = "\f" + text
        return text + "\n"

    def _page_number(self, placeholder: re.Match[str]) -> str:
        width = len(placeholder[0])
        return f"{self.lp + 1:{width}g}"

    def end_page(self) -> None:
        if self.pages is not None and self.window.lines:
            self.pages.append(self.page())
            self.lp += 1
        self.window.clear()
        self._top = None

    def content(self) -> bytes:
        pages = [*(self.pages or ()), self.page()]
        return "".join(pages).encode(errors="surrogateescape")
