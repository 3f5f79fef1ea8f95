"""Compare two solves, or two displays, to the digits printed.

A printed value has a margin, half a unit of its last digit. Two values agree if they are no further
apart than the larger of their margins, plus the noise that a solver's tolerances leave.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from equimod.formats.listings.counterparts import counterpart, label_key, shared_rows, with_whole_labels
from equimod.formats.listings.report import (
    COLUMNS,
    LEVEL,
    LOWER,
    MARGINAL,
    UPPER,
    Block,
    Display,
    Frames,
    Labels,
    SolveReport,
    dotted,
)
from equimod.numerics.arrays import Floats, Indices, Mask

NOISE = 1e-6
"""The absolute allowance for solver tolerances, which is added to a margin."""
_NEAR_ZERO = 10
"""Two numbers that are both within this many times the noise of zero also agree."""
# A bound is input data rather than a solver's result, so the allowance for a small one is relative to its size.
_LEAST_BOUND_NOISE = 1e-9
_RELATIVE_BOUND_NOISE = 10 * NOISE
_FLOAT_ERROR = 1e-14
"""The share of a number that floating-point arithmetic may have changed."""
_LEFT_OVER = 5e-4
"""A smaller marginal of a variable that is between its bounds counts as zero."""
_IS_BOUND = np.isin(np.arange(len(COLUMNS)), [LOWER, UPPER])


@dataclass(frozen=True)
class Difference:
    symbol: str
    labels: Labels
    column: str
    ours: float
    theirs: float
    margin: float


@dataclass
class Tally:
    """The outcome of comparing one solve or one display."""

    compared: int = 0
    differences: list[Difference] = field(default_factory=list)
    only_theirs: dict[str, int] = field(default_factory=dict)
    """How many entries of each symbol have no counterpart."""
    only_ours: dict[str, int] = field(default_factory=dict)
    lacking: list[str] = field(default_factory=list)
    """The names of their nonzero entries whose symbol we have, but without those labels."""
    swapped: list[str] = field(default_factory=list)
    """The equations that they write with the sides the other way round."""


@dataclass(frozen=True)
class Overlap:
    """The rows that two blocks share. `values` and `margins` are theirs, for our `rows`."""

    kind: str
    ours: Block
    rows: Indices
    values: Floats
    margins: Floats


def agree(ours: Floats, theirs: Floats, margins: Floats, is_bound: Any = False) -> Mask:
    """A mask of the entries that agree within their margins. Equal infinities agree, and so do two NaNs."""
    with np.errstate(invalid="ignore"):
        larger = np.maximum(np.abs(ours), np.abs(theirs))
        smaller = np.minimum(np.abs(ours), np.abs(theirs))
        bound_noise = np.minimum(NOISE, _LEAST_BOUND_NOISE + _RELATIVE_BOUND_NOISE * larger)
        noise = np.where(is_bound, bound_noise, NOISE)
        are_near = np.abs(ours - theirs) <= margins + noise + _FLOAT_ERROR * smaller
    are_zero = larger < _NEAR_ZERO * noise
    are_missing = np.isnan(ours) & np.isnan(theirs)
    same: Mask = are_near | are_zero | (ours == theirs) | are_missing
    return same


def _with_sides_swapped(overlap: Overlap, *, has_objective: bool) -> Overlap | None:
    """Their rows of an equation with left and right swapped, if more values then agree with ours.

    Swapping negates the row, so its bounds change places. Its marginal changes sign only in an
    optimisation: in an MCP it is the level of the row's variable.
    """
    order = [UPPER, LEVEL, LOWER, MARGINAL]
    signs = [-1, -1, -1, -1 if has_objective else 1]
    swapped = replace(overlap, values=overlap.values[:, order] * signs, margins=overlap.margins[:, order])
    ours = overlap.ours.values[overlap.rows]
    agreeing_as_given = agree(ours, overlap.values, overlap.margins).sum()
    agreeing_if_swapped = agree(ours, swapped.values, swapped.margins).sum()
    return swapped if agreeing_if_swapped > agreeing_as_given else None


def _margins(block: Block, rows: Indices) -> Floats:
    return np.zeros((len(rows), len(COLUMNS))) if block.margins is None else block.margins[rows]


def _clear_leftovers(values: Floats, margins: Floats) -> None:
    """Zero, in place, the small marginals of variables between their bounds. GAMS prints solver noise there, like
    1.7E-4.
    """
    inside = (values[:, LOWER] < values[:, LEVEL]) & (values[:, LEVEL] < values[:, UPPER])
    left_over = inside & (np.abs(values[:, MARGINAL]) < _LEFT_OVER) & (values[:, MARGINAL] != 0)
    values[left_over, MARGINAL] = 0.0
    margins[left_over, MARGINAL] = _LEFT_OVER


def _lacking_entries(theirs: Block, shared: Indices) -> list[str]:
    """The names of their rows that are not among the `shared` ones, and whose level is not zero."""
    nonzero = np.flatnonzero(np.abs(theirs.values[:, LEVEL]) > _NEAR_ZERO * NOISE)
    return [f"{theirs.name} {dotted(theirs.labels[row])}".strip() for row in np.setdiff1d(nonzero, shared)]


def _overlap(kind: str, ours: Block, theirs: Block, tally: Tally, *, has_objective: bool) -> Overlap:
    our_rows, their_rows = shared_rows(ours.labels, theirs.labels)
    if len(their_rows) < len(theirs.labels):
        tally.lacking += _lacking_entries(theirs, their_rows)
    margins = np.maximum(_margins(ours, our_rows), _margins(theirs, their_rows))
    overlap = Overlap(kind, ours, our_rows, theirs.values[their_rows], margins)
    if kind == "VAR":
        _clear_leftovers(overlap.values, overlap.margins)
    elif swapped := _with_sides_swapped(overlap, has_objective=has_objective):
        tally.swapped.append(ours.name)
        return swapped
    return overlap


def _overlaps_of_kind(
    kind: str, ours: Frames, theirs: Frames, tally: Tally, *, has_objective: bool
) -> Iterator[Overlap]:
    unmatched = {block.name: np.ones(len(block.labels), dtype=bool) for block in ours.blocks}
    for their_block in theirs.blocks:
        only_theirs = len(their_block.labels)
        our_block = counterpart(ours, their_block.name)
        if our_block is not None:
            overlap = _overlap(kind, our_block, their_block, tally, has_objective=has_objective)
            unmatched[our_block.name][overlap.rows] = False
            only_theirs -= len(overlap.rows)
            yield overlap
        if only_theirs:
            tally.only_theirs[f"{kind} {their_block.name}"] = only_theirs
    for name, rows in unmatched.items():
        if rows.any():
            tally.only_ours[f"{kind} {name}"] = int(rows.sum())


def overlaps(ours: SolveReport, theirs: SolveReport, tally: Tally | None = None) -> Iterator[Overlap]:
    """An `Overlap` for each of their blocks that we also have. Unmatched entries are counted in `tally`."""
    tally = tally or Tally()
    has_objective = ours.objective is not None
    yield from _overlaps_of_kind("EQU", ours.equations, theirs.equations, tally, has_objective=has_objective)
    yield from _overlaps_of_kind("VAR", ours.variables, theirs.variables, tally, has_objective=has_objective)


def _compare_rows(overlap: Overlap, tally: Tally) -> None:
    ours = overlap.ours.values[overlap.rows]
    is_printed = ~np.isnan(overlap.margins)
    differs = is_printed & ~agree(ours, overlap.values, overlap.margins, is_bound=_IS_BOUND)
    tally.compared += int(is_printed.sum())
    for row, column in zip(*np.nonzero(differs)):
        difference = Difference(
            symbol=f"{overlap.kind} {overlap.ours.name}",
            labels=overlap.ours.labels[overlap.rows[row]],
            column=COLUMNS[column],
            ours=float(ours[row, column]),
            theirs=float(overlap.values[row, column]),
            margin=float(overlap.margins[row, column]),
        )
        tally.differences.append(difference)


def compare_solves(ours: SolveReport, theirs: SolveReport) -> Tally:
    tally = Tally()
    if ours.objective is not None and theirs.objective is not None:
        margin = max(ours.objective_margin, theirs.objective_margin)
        tally.compared += 1
        if not agree(np.array(ours.objective), np.array(theirs.objective), np.array(margin)):
            tally.differences.append(Difference("the objective", (), "value", ours.objective, theirs.objective, margin))
    for overlap in overlaps(ours, theirs, tally):
        _compare_rows(overlap, tally)
    return tally


def _value_and_margin(display: Display, labels: Labels | None) -> tuple[float, float]:
    """The value and margin of an entry. If `labels` is None the display lacks it, and both are zero."""
    if labels is None:
        return 0.0, 0.0
    return display.values[labels], display.margins.get(labels, 0.0)


def _rows_and_columns(display: Display) -> list[set[str]]:
    """The keys of the labels that a table shows in its first position, and those in its second."""
    return [{label_key(labels[k : k + 1]) for labels in display.values} for k in range(2)]


def _is_within(labels: Labels, rows_and_columns: list[set[str]]) -> bool:
    return all(label_key((label,)) in shown for label, shown in zip(labels, rows_and_columns))


def compare_displays(ours: Display, theirs: Display) -> Tally:
    """Compare two displays. An entry missing from one counts as zero if that one is sparse, as GAMS's displays are.

    Our RESULTS table is not sparse: a blank there is a missing value. It may also cover more than GAMS's table, so
    against it a blank in GAMS's counts as zero only within the rows and columns that GAMS shows.
    """
    theirs = with_whole_labels(theirs, ours)
    ours = with_whole_labels(ours, theirs)
    our_labels = {label_key(labels): labels for labels in ours.values}
    their_labels = {label_key(labels): labels for labels in theirs.values}
    their_table = _rows_and_columns(theirs)
    both_sparse = ours.sparse and theirs.sparse

    tally = Tally()
    compared_labels = []
    cells = []
    for name, labels in (our_labels | their_labels).items():
        if name not in our_labels and not ours.sparse:
            tally.only_theirs[theirs.name] = tally.only_theirs.get(theirs.name, 0) + 1
            continue
        if name not in their_labels:
            is_zero_in_theirs = both_sparse or (theirs.sparse and _is_within(labels, their_table))
            if not is_zero_in_theirs:
                tally.only_ours[ours.name] = tally.only_ours.get(ours.name, 0) + 1
                continue
            if not ours.values[labels]:  # a zero that neither would print is not counted
                continue
        our_value, our_margin = _value_and_margin(ours, our_labels.get(name))
        their_value, their_margin = _value_and_margin(theirs, their_labels.get(name))
        compared_labels.append(our_labels.get(name, labels))
        cells.append((our_value, their_value, max(our_margin, their_margin)))

    tally.compared = len(cells)
    if both_sparse and not cells:  # two displays of ( ALL 0.000 ) count as one match
        tally.compared = 1
    our_values, their_values, margins = np.reshape(cells, (-1, 3)).T
    for k in np.flatnonzero(~agree(our_values, their_values, margins)):
        tally.differences.append(Difference(ours.name, compared_labels[k], "value", *cells[k]))
    return tally
