"""The text of an MPSGE model, as one line for each record.

It lies inside `$ontext`, and is read only where `mpsgeset` and the `.gen` include stand, since it may name symbols that
are declared after it. Each keyword gets `@` in place of its `$`, and each record a semicolon.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from equimod.gams.transcriber.tree import Place

MODEL = re.compile(r"\s*\$\s*model\s*:\s*([A-Za-z]\w*)", re.IGNORECASE | re.ASCII)
_KEYWORD = re.compile(r"\s*\$\s*(?P<word>[A-Za-z]+)\s*:(?P<rest>.*)")
_LISTS = {"sect": "sectors", "comm": "commodities", "cons": "consumers", "auxi": "auxiliary"}
"""The sections that list variables, by the first four letters of their keywords."""
_BLOCKS = {"prod": "prod", "demand": "demand", "constraint": "constraint", "report": "report", "reports": "report"}
_IGNORED = ("echop", "funlog", "datech", "eulchk", "walchk", "peps", "model")
_BEFORE_A_COMMENT = re.compile(r"""(?:[^!"']|"[^"]*"|'[^']*'|["'])*""")
"""A line up to its first ! outside quotes."""


@dataclass(frozen=True)
class MpsgeRecord:
    text: str
    place: Place
    remark: str = ""
    """The comment at the end of its first line."""


@dataclass
class EconomyText:
    name: str
    lists: list[MpsgeRecord] = field(default_factory=list)
    """The sectors, commodities, consumers and auxiliaries."""
    reports: list[MpsgeRecord] = field(default_factory=list)
    blocks: list[MpsgeRecord] = field(default_factory=list)
    is_read: bool = False
    """Whether the parser has been given the blocks."""


def _joined(lines: Iterable[tuple[str, Place]]) -> list[MpsgeRecord]:
    """Remove the comments, and join each line that starts with + to the one before. In a constraint it is a plus."""
    records: list[MpsgeRecord] = []
    for line, place in lines:
        kept = _BEFORE_A_COMMENT.match(line)
        text = (kept[0] if kept else line).expandtabs().rstrip()
        if line.startswith("*") or not text:
            continue
        if text.startswith("+") and records and not _in_a_constraint(records):
            last = records[-1]
            records[-1] = replace(last, text=f"{last.text} {text[1:]}")
        else:
            remark = line.partition("!")[2].strip()
            records.append(MpsgeRecord(text, place, remark))
    return records


def _in_a_constraint(records: list[MpsgeRecord]) -> bool:
    for record in reversed(records):
        if keyword := _KEYWORD.match(record.text):
            return keyword["word"].lower() == "constraint"
    return False


def _section(word: str, place: Place) -> str:
    """The section that a keyword starts, or "" for one that is ignored."""
    if word in _IGNORED:
        return ""
    if word in _BLOCKS:
        return _BLOCKS[word]
    if word[:4] not in _LISTS or word.startswith("const"):  # a misspelt $constraint is not $consumers
        raise place.error(f"${word}: is no keyword of MPSGE")
    return _LISTS[word[:4]]


def _for_the_parser(text: str, section: str, *, has_keyword: bool) -> str:
    """A line of a section, without its keyword, as parsing/mpsge.py reads it.

    Each line of a list or a report stands alone, and so repeats the keyword. A constraint becomes an equation's
    definition, which runs on to its own semicolon.
    """
    bare = text.rstrip(";")
    if section == "constraint":
        return f"@constraint: {bare} .." if has_keyword else text
    if section in ("prod", "demand") and not has_keyword:
        return f" {bare} ;"
    return f"@{section}: {bare} ;"


def economy_text(name: str, lines: Iterable[tuple[str, Place]]) -> EconomyText:
    """Sort the lines of a model, from its `$model:` on, into lists, reports and blocks."""
    economy = EconomyText(name)
    section = ""
    for written in _joined(lines):
        text = written.text
        keyword = _KEYWORD.match(text)
        if keyword:
            section = _section(keyword["word"].lower(), written.place)
            text = keyword["rest"]
        elif text.lstrip().startswith("$") and section != "constraint":
            raise written.place.uncovered("a dollar option inside an MPSGE model", "Put it around the $ontext block.")

        record = replace(written, text=_for_the_parser(text, section, has_keyword=bool(keyword)))
        if section in _LISTS.values():
            economy.lists.append(record)
        elif section == "report" and text.strip():
            economy.reports.append(record)
        elif section in ("prod", "demand", "constraint"):
            economy.blocks.append(record)
    return economy
