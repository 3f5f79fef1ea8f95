"""A GDX file as a listing: one solve that has its variables and equations, and a display of each set and parameter."""

from collections.abc import Sequence

import numpy as np

from equimod.formats.gdx.symbols import FIELDS, Gdx, Kind, Symbol
from equimod.formats.listings.counterparts import label_key
from equimod.formats.listings.report import COLUMNS, Block, Display, Frames, Listing, SolveReport
from equimod.formats.text import key
from equimod.numerics.arrays import Floats

ACCURACY = 1e-5
"""The tolerance on a GDX value, relative to max(1, |value|). The file has more digits than a solver gets right."""


def _margins(values: Floats) -> Floats:
    return ACCURACY * np.where(np.isfinite(values), np.maximum(np.abs(values), 1.0), 0.0)


def _block(symbol: Symbol) -> Block:
    fields = np.array(list(symbol.records.values()), dtype=float).reshape(-1, len(FIELDS))
    values = fields[:, [FIELDS.index(column) for column in COLUMNS]]
    flags = [""] * len(values)
    return Block(symbol.name, symbol.text, list(symbol.records), values, flags, _margins(values))


def _parameter_display(symbol: Symbol) -> Display:
    values = np.array(list(symbol.records.values()), dtype=float)
    margins = dict(zip(symbol.records, _margins(values).tolist()))
    return Display(symbol.name, symbol.records, symbol.text, margins=margins)


def gdx_displays(gdx: Gdx) -> list[Display]:
    displays = []
    for symbol in gdx.symbols.values():
        if symbol.kind == Kind.SET:
            displays.append(Display(symbol.name, dict.fromkeys(symbol.records, 1.0), symbol.text, kind="SET"))
        elif symbol.kind == Kind.PARAMETER:
            displays.append(_parameter_display(symbol))
    return displays


def _blocks(gdx: Gdx, kind: Kind) -> Frames:
    return Frames(_block(symbol) for symbol in gdx.symbols.values() if symbol.kind == kind and symbol.records)


def _with_the_zeros(block: Block, like: Block) -> Block:
    """A GDX file has no record for an entry whose level and marginal are zero. Its bounds are then not known."""
    present = set(map(label_key, block.labels))
    absent = [labels for labels in like.labels if label_key(labels) not in present]
    zeros = np.tile([np.nan, 0.0, np.nan, 0.0], (len(absent), 1))
    assert block.margins is not None
    values, margins = np.vstack([block.values, zeros]), np.vstack([block.margins, zeros + ACCURACY])
    return Block(block.name, block.text, [*block.labels, *absent], values, [""] * len(values), margins)


def by_solve(state: SolveReport, solves: Sequence[SolveReport]) -> dict[int, SolveReport]:
    """The symbols of a final state, by the position of the last solve that has each. The last one gets the others."""
    last_in = {
        (kind, key(block.name)): (k, block)
        for k, solve in enumerate(solves)
        for kind in ("equations", "variables")
        for block in getattr(solve, kind).blocks
    }
    found: dict[int, SolveReport] = {}
    for kind in "equations", "variables":
        for block in getattr(state, kind).blocks:
            k, own = last_in.get((kind, key(block.name)), (len(solves) - 1, None))
            whole = _with_the_zeros(block, own) if own and kind == "variables" else block
            getattr(found.setdefault(k, SolveReport("", "")), kind).blocks.append(whole)
    return dict(sorted(found.items()))


def gdx_listing(gdx: Gdx) -> Listing:
    variables = _blocks(gdx, Kind.VARIABLE)
    equations = _blocks(gdx, Kind.EQUATION)
    solves = [SolveReport("", "", equations=equations, variables=variables)] if variables or equations else []
    return Listing(gdx.name, [*solves, *gdx_displays(gdx)], is_final_state=True)
