"""Cut the text of a listing into sections, each a title line and what stands under it."""

import re
from collections.abc import Iterable, Iterator

from equimod.errors import DataError
from equimod.formats.listings.cells import Line
from equimod.formats.listings.display_blocks import KINDS

SOLUTION_TITLE = re.compile(r"\s{0,3}----\s+(?P<kind>EQU|VAR)\s+(?P<name>\S+)(?P<rest>.*)")
DISPLAY_TITLE = re.compile(rf"\s{{0,3}}----\s+(?P<line>\d+\s+)?(?P<kind>{KINDS})\s+(?P<name>\S+)(?P<rest>.*)")

_LONGEST_LINE = 40_000
_PAGE_HEADER = re.compile(r"\f?(GAMS |GAMS/).*\sPage\s+\d+")
_HEADER_LINES = 3
"""GAMS's version and the page's number, the program's title, and a subtitle."""
_SUBTITLE_OF_RESULTS = re.compile("Solution Rep|E x e c")
_REPEATED_TITLE = re.compile(rf"\s*(?:\d+\s+)?(?:EQU|VAR|{KINDS})\s+(?P<name>\S+)(?!.*\s=\s)")
_PASTED_TITLE = re.compile(rf"^ {{0,30}}(-{{3,6}}|[\u2013\u2014]{{1,4}}) (?=\s{{0,9}}(\d+ )?(EQU|VAR|{KINDS})\s)")
_START_OF_SECTION = re.compile(r"\s{0,3}(----|\*\*\*\*|EXECUTION TIME|GENERATION TIME|```|\f)|\s*S O L V E\s")


def _as_printed(text: str) -> list[str]:
    """Split into lines, undoing the effects of pasting into a document: hard spaces, an indent and altered dashes."""
    texts = [line.rstrip() for line in text.replace("\u00a0", " ").split("\n")]
    indents = [len(line) - len(line.lstrip(" ")) for line in texts if _PASTED_TITLE.match(line)]
    margin = " " * min(indents, default=0)
    return [_PASTED_TITLE.sub("---- ", line.removeprefix(margin), count=1) for line in texts]


def _past_blanks(texts: list[str], position: int) -> int:
    while position < len(texts) and not texts[position]:
        position += 1
    return position


def _text_above(texts: list[str], position: int) -> str:
    return next((texts[above] for above in reversed(range(position)) if texts[above]), "")


def _without_page_headers(texts: list[str]) -> Iterator[Line]:
    """Yield the numbered lines without page headers.

    After a page break, GAMS repeats the block's title without the dashes, and that is dropped too. A page that starts
    another part of the listing yields a form feed, which ends the block.
    """
    position = 0
    current_block = ""
    while position < len(texts):
        text = texts[position]
        if not _PAGE_HEADER.match(text):
            if title := SOLUTION_TITLE.match(text) or DISPLAY_TITLE.match(text):
                current_block = title["name"]
            position += 1
            yield Line(position, text)
            continue
        position = _past_blanks(texts, position + _HEADER_LINES)
        if position >= len(texts):
            return
        repeated = _REPEATED_TITLE.match(texts[position])
        if repeated and repeated["name"] == current_block:
            position = _past_blanks(texts, position + 1)
        elif not texts[position - 1] and not _SUBTITLE_OF_RESULTS.match(_text_above(texts, position)):
            yield Line(position, "\f")


def _grouped(lines: Iterable[Line]) -> Iterator[list[Line]]:
    section: list[Line] = []
    for line in lines:
        if _START_OF_SECTION.match(line.text) and section:
            yield section
            section = []
        section.append(line)
    if section:
        yield section


def sections(text: str, name: str) -> Iterator[list[Line]]:
    """Split a listing into sections of numbered lines. `name` is the file's name, for error messages."""
    texts = _as_printed(text)
    for number, line in enumerate(texts, 1):
        if len(line) > _LONGEST_LINE:
            raise DataError(f"{name}, line {number}: a line of a listing can have at most {_LONGEST_LINE:,} characters")
    return _grouped(_without_page_headers(texts))
