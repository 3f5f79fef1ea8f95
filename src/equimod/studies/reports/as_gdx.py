"""The state in which a run ended, as a GDX file's symbols."""

import math
import re
from dataclasses import replace
from typing import Any

from equimod.formats.gdx.symbols import FIELDS, Gdx, Kind, Labels, Subtype, Symbol
from equimod.formats.listings.report import COLUMNS, LOWER, UPPER, Block, Display
from equimod.studies.running.study import Study

_LONGEST_NAME = 63
"""GAMS's limit for the name of a symbol, and for a label."""


def _name(text: str) -> str:
    """A name that GAMS allows: a letter, and then letters, digits and underscores."""
    name = re.sub(r"\W+", "_", text, flags=re.ASCII).strip("_")
    return (name if name[:1].isalpha() else f"x{name}")[:_LONGEST_NAME]


def _labels(labels: tuple[object, ...]) -> Labels:
    return tuple(str(label)[:_LONGEST_NAME] for label in labels)


def _subtype(block: Block, kind: Kind) -> Subtype:
    """The type of a variable or an equation, as far as its bounds show it."""
    if kind == Kind.VARIABLE:
        return Subtype.POSITIVE if (block.values[:, LOWER] >= 0).all() else Subtype.FREE
    has_lower, has_upper = (math.isfinite(block.values[0, side]) for side in (LOWER, UPPER))
    if has_lower:
        return Subtype.EQUAL if has_upper else Subtype.GREATER
    return Subtype.LESS if has_upper else Subtype.NO_RELATION


def _of_block(block: Block, kind: Kind) -> Symbol:
    """A block as a GDX symbol. Each record has the level, the marginal, the two bounds, and a scale of 1."""
    rows = block.values[:, [COLUMNS.index(field) for field in FIELDS[:4]]].tolist()
    records = {_labels(labels): (*row, 1.0) for labels, row in zip(block.labels, rows)}
    domain = ("*",) * len(block.labels[0])
    return Symbol(_name(block.name), kind, domain, records, block.text, _subtype(block, kind))


def _of_solves(study: Study) -> list[Symbol]:
    """The variables and equations of all solves. A later solve's entries replace an earlier one's."""
    merged: dict[str, Symbol] = {}
    for solution in study.solutions:
        report = solution.report
        symbols = [_of_block(block, Kind.VARIABLE) for block in report.variables.blocks]
        symbols += [_of_block(block, Kind.EQUATION) for block in report.equations.blocks]
        for new in symbols:
            old = merged.get(new.name)
            if old and (old.kind, old.domain) == (new.kind, new.domain):
                new = replace(new, source=old.records | new.records)
            merged[new.name] = new
    return list(merged.values())


def _of_display(display: Display) -> Symbol:
    """A display as a GDX symbol. Entries with fewer labels than the others, as in RESULTS, are padded with "-"."""
    width = max(map(len, display.values), default=1)
    is_set = display.kind == "SET"
    records: dict[Labels, Any] = {}
    for labels, value in display.values.items():
        filled = _labels(labels) + ("-",) * (width - len(labels))
        records[filled] = "" if is_set else value
    kind = Kind.SET if is_set else Kind.PARAMETER
    return Symbol(_name(display.name), kind, ("*",) * width, records, display.text)


def final_state(study: Study) -> Gdx:
    """Each symbol as it was last displayed or solved, or as a model of `equimod.gams` holds it at the end."""
    shown = [display for display in study.displays if display.kind != "VARIABLE"]
    if study.results:
        shown.append(study.results.display())
    held = [model._as_gdx() for model in study.models]
    symbols = [*map(_of_display, shown), *_of_solves(study)]
    symbols += [symbol for gdx in held for symbol in gdx.symbols.values()]
    return Gdx(study.project.name, symbols, (label for gdx in held for label in gdx.labels))
