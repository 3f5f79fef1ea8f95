"""A GDX file as a listing: one solve that has its variables and equations, and a display of each set and parameter."""

import numpy as np

from equimod.formats.gdx.symbols import FIELDS, Gdx, Kind, Symbol
from equimod.formats.listings.report import COLUMNS, Block, Display, Frames, Listing, SolveReport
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


def gdx_listing(gdx: Gdx) -> Listing:
    variables = _blocks(gdx, Kind.VARIABLE)
    equations = _blocks(gdx, Kind.EQUATION)
    solves = [SolveReport("", "", equations=equations, variables=variables)] if variables or equations else []
    return Listing(gdx.name, [*solves, *gdx_displays(gdx)], is_final_state=True)
