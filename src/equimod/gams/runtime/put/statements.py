"""GAMS's put statements."""

import sys
import time
from dataclasses import dataclass, replace
from typing import Any

from equimod.errors import ModelError
from equimod.formats.listings.writer import MODEL_STATUS
from equimod.formats.text import key
from equimod.gams.host import Host
from equimod.gams.runtime.attributes import (
    INFEASIBLE,
    INTEGER_INFEASIBLE,
    INTERMEDIATE_INFEASIBLE,
    ITERATION_INTERRUPT,
    LOCALLY_INFEASIBLE,
    NORMAL_COMPLETION,
    UNBOUNDED,
)
from equimod.gams.runtime.put.files import PAGE_NUMBER, Area, File, place
from equimod.gams.runtime.put.formats import CENTRE, LEFT, RIGHT, PutField
from equimod.gams.runtime.transfers import execute
from equimod.gams.tools.workspace import INFO_FILE, Workspace
from equimod.language.equations import labels
from equimod.language.model import listed_name

_JUSTIFICATIONS = {"": None, ">": RIGHT, "<": LEFT, "<>": CENTRE}
_FAILURES = {
    UNBOUNDED: "Unbounded",
    INFEASIBLE: "Infeasible",
    LOCALLY_INFEASIBLE: "Locally Infeasible",
    INTERMEDIATE_INFEASIBLE: "Intermediate Infeasible",
    INTEGER_INFEASIBLE: "Integer Infeasible",
}
_STATUS_TEXTS = {
    "modelstat": MODEL_STATUS | _FAILURES,
    "solvestat": {NORMAL_COMPLETION: "Normal Completion", ITERATION_INTERRUPT: "Iteration Interrupt"},
}

# Values of a file's .tf, which says when a label stands in for a missing description.
_FILL_FOR_MEMBERS = 1
_FILL_ALWAYS = 2

_PAGE_NUMBER_WIDTH = 4
_WIDEST_PAGE_NUMBER = 20
"""The length of the placeholder, which is then cut to the width of its field."""


@dataclass(frozen=True)
class _Move:
    """Sends the cursor to a column or a row, counted from 1."""

    column: float | None = None
    row: float | None = None

    def apply(self, area: Area) -> None:
        if self.column is not None:
            area.column = place(self.column)
        if self.row is not None:
            area.row = place(self.row)


@dataclass(frozen=True)
class _Symbol:
    """The name of a variable or an equation, for the EMP info file."""

    text: str


def _as_field(item: Any) -> PutField:
    if isinstance(item, PutField):
        return item
    if not isinstance(item, str | int | float):
        raise ModelError(f"put takes text and numbers, not {str(item)[:80]}. For a level, write .l")
    return PutField(item, "t" if isinstance(item, str) else "n")


class Put:
    """`put = gams.Put(study)`, and then `put(m.report, put.label(i), m.x.l[i], "\\n")`. `--out` saves the files.

    An item is a file, which becomes the current one, text, a number, "\\n", or what one of the methods gives.
    """

    def __init__(self, study: Host) -> None:
        self._study = study
        self._file: File | None = None
        self.gdx_in = self.gdx_out = ""
        """The files that `put_utility` has named for `execute_load` and `execute_unload`."""

    @property
    def file(self) -> File:
        if self._file is None:
            raise ModelError("a put statement comes before any that names a file")
        return self._file

    def _opened(self) -> File:
        """The current file, which is opened if it is not open yet."""
        file = self.file
        files = self._study.files
        if file.pages is None:
            earlier = files.earlier(file.name) if file.ap else None
            file.pages = [(earlier or b"").decode(errors="surrogateescape")]
            files.write(file.name, file.content)
        return file

    def _write(self, part: str, items: tuple[Any, ...]) -> None:
        """Write into the "window", the "title" or the "header" of the current file."""
        for item in items:
            if isinstance(item, File):
                self._file = item
                continue
            file = self._opened()
            area = getattr(file, part)
            if isinstance(item, _Move):
                if not file.is_delimited:
                    item.apply(area)
            elif isinstance(item, _Symbol):
                if Workspace.key(file.name) != INFO_FILE:
                    raise ModelError(f"put takes {item.text} only for the file %emp.info%. For a level, write .l")
                area.write(f" {item.text} ", page_width=sys.maxsize)
            elif item.__class__ is str and item == "\n":
                file.new_line(area)
            else:
                file.write(area, _as_field(item))

    def __call__(self, *items: Any) -> None:
        self._write("window", items)

    def title(self, *items: Any) -> None:
        self._write("title", items)

    def header(self, *items: Any) -> None:
        self._write("header", items)

    def page(self, *items: Any) -> None:
        """Write the items, and end the page."""
        self(*items)
        self._opened().end_page()

    def clear(self, *items: Any) -> None:
        """Write the items, and delete the title and the header."""
        self(*items)
        self.file.title = Area()
        self.file.header = Area()

    def close(self, *items: Any) -> None:
        """Write the items, and close the file. A later put starts it anew, unless its `.ap` is set."""
        self(*items)
        file = self._file
        if file is not None and file.pages is not None:
            file.end_page()
            self._study.files.write(file.name, file.content())
            file.pages = None

    def utility(self, action: str, *items: Any) -> None:
        """GAMS's `put_utility`, with the items joined into the name of a file, or into a command."""
        file = self._file or File("")
        text = "".join(file.unquoted(_as_field(item)) for item in items).strip()
        if action == "ren":
            self.close()
            self.file.name = text
        elif action == "gdxin":
            self.gdx_in = text
        elif action == "gdxout":
            self.gdx_out = text
        else:
            execute(self._study, text)

    @staticmethod
    def label(*texts: str) -> PutField:
        """`i.tl`."""
        return PutField(".".join(texts), "l")

    @staticmethod
    def entry(name: str, *texts: str) -> str:
        """`x.tn(i)`."""
        if not texts:
            return name
        return f"{name}({','.join(map(repr, texts))})"

    @staticmethod
    def symbol(name: str, *texts: str) -> _Symbol:
        """`x(i)` of a variable or an equation, with no suffix, which names it to EMP."""
        if not texts:
            return _Symbol(name)
        quoted = ",".join(f'"{text}"' if "'" in text else f"'{text}'" for text in texts)
        return _Symbol(f"{name}({quoted})")

    @staticmethod
    def status(problem: Any, attribute: str) -> str:
        """`m.tmodstat` or `m.tsolstat`."""
        number = int(getattr(problem, attribute))
        return f"{number} {_STATUS_TEXTS[attribute].get(number, '')}".strip()

    @staticmethod
    def yes_no(is_member: Any) -> PutField:
        return PutField("YES" if is_member else "NO", "s")

    def text(self, members: Any, index: Any) -> str:
        """`i.te(i)`: the description of a member in the set's table, or else its label."""
        descriptions = self._study.data.descriptions(listed_name(members))
        description = descriptions.get(tuple(map(key, labels(index))))
        if description:
            return description
        fill = _FILL_ALWAYS if self._file is None else self._file.tf
        if fill >= _FILL_ALWAYS or (fill == _FILL_FOR_MEMBERS and index in members):
            return ".".join(labels(index))
        return ""

    @staticmethod
    def field(item: Any, width: float | None = None, decimals: float | None = None, align: str = "") -> PutField:
        """`item:<width:decimals`. `align` is "<", ">" or "<>"."""
        return replace(_as_field(item), width=width, decimals=decimals, justification=_JUSTIFICATIONS[align])

    @staticmethod
    def column(number: float) -> _Move:
        """`@number`."""
        return _Move(column=number)

    @staticmethod
    def row(number: float) -> _Move:
        """`#number`."""
        return _Move(row=number)

    @staticmethod
    def page_number() -> PutField:
        """`system.page`. In a title, it gives each page its own number."""
        return PutField(PAGE_NUMBER * _WIDEST_PAGE_NUMBER, "t", width=_PAGE_NUMBER_WIDTH)

    @staticmethod
    def date() -> str:
        return time.strftime("%m/%d/%y")

    @staticmethod
    def time() -> str:
        return time.strftime("%H:%M:%S")
