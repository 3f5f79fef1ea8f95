"""Compare two solves, or two displays, figure by figure.

A printed value has a margin, half a unit of its last digit. Two values agree if they are no further apart than the
larger of their margins, plus the noise that a solver's tolerances leave. They are close if a small share of their size
makes up the rest.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import Any

import numpy as np

from equimod.formats.listings.counterparts import (
    counterpart,
    label_key,
    shared_rows,
    with_whole_labels,
    with_whole_names,
)
from equimod.formats.listings.report import (
    COLUMNS,
    LEVEL,
    LOWER,
    MARGINAL,
    SOLVED,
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
ROUNDING_OF_MPSGE = 5e-8
"""The share by which a nonlinear model's figures may be off. MPSGE keeps eight digits of its coefficients."""
_ROUNDING_OF_AN_LP = 1e-9
_SHIFT_IN_MARGINS = 10
_SHIFT_AS_A_SHARE = 0.01
"""A row's level and bounds have moved together only if the move is larger than both. A smaller one is a change."""
_USUAL_DECIMALS = 3
_MOST_DECIMALS = 12
_SMALL = 1e-3
"""A smaller number is shown to three significant digits, so that it does not look like zero."""

# GAMS's model statuses.
INTERRUPTED = 6
_FEASIBLE = 7
_INFEASIBLE = 4, 10, 19
_UNBOUNDED = 3, 18
_STATUS_NAMES = {
    **dict.fromkeys((*SOLVED, _FEASIBLE), "solved"),
    **dict.fromkeys(_INFEASIBLE, "infeasible"),
    **dict.fromkeys(_UNBOUNDED, "unbounded"),
    11: "a licence failure",
}


def has_failed(solve: SolveReport) -> bool:
    """One whose status is not printed counts as solved. So does a feasible point, as CONOPT calls a rough optimum."""
    return solve.model_status is not None and solve.model_status not in (*SOLVED, _FEASIBLE)


def status_name(status: int | None) -> str:
    return "solved" if status is None else f"model status {status} ({_STATUS_NAMES.get(status, 'not solved')})"


def is_linear(solve: SolveReport) -> bool:
    return solve.type.upper() in ("LP", "MIP", "RMIP")


class Tier(IntEnum):
    """The order in which a modeller looks at differences. Displays go with the levels."""

    STATUS = 0
    OBJECTIVE = 1
    BOUND = 2
    LEVEL = 3
    MARGINAL = 4


_TIERS = Tier.BOUND, Tier.LEVEL, Tier.BOUND, Tier.MARGINAL
"""By column."""
_DIRECTION = "the direction"
_DIRECTIONS = {"MINIMIZE": -1.0, "MAXIMIZE": 1.0}


def _number(value: float, decimals: int) -> str:
    return f"{value:.3g}" if 0 < abs(value) < _SMALL else f"{value:.{decimals}f}"


@dataclass(frozen=True)
class Difference:
    symbol: str
    labels: Labels
    column: str
    ours: float
    theirs: float
    margin: float
    tier: Tier = Tier.LEVEL

    @property
    def name(self) -> str:
        return f"{self.symbol} {dotted(self.labels)}".strip()

    @property
    def size(self) -> float:
        return abs(self.ours - self.theirs)

    def figures(self) -> list[str]:
        """Ours, theirs and their difference. Ours gets one decimal more than the margin says that theirs has."""
        if self.symbol == _DIRECTION:
            return [*sorted(_DIRECTIONS, reverse=self.ours < 0), ""]
        if self.tier is Tier.STATUS:
            return [f"{self.ours:g}", f"{self.theirs:g}", ""]
        decimals = -round(math.log10(2 * self.margin)) if self.margin else _USUAL_DECIMALS
        decimals = min(max(decimals, 0), _MOST_DECIMALS)
        gap = self.ours - self.theirs
        return [_number(self.ours, decimals + 1), _number(self.theirs, decimals), _number(gap, decimals + 1)]

    def __str__(self) -> str:
        ours, theirs, _ = self.figures()
        column = "" if self.column == "value" else f" {self.column}"
        return f"{self.name}{column}, {ours} here and {theirs} there"


@dataclass
class Tally:
    """The outcome of comparing one solve or one display."""

    compared: int = 0
    differences: list[Difference] = field(default_factory=list)
    close: list[Difference] = field(default_factory=list)
    """The figures that differ in a digit that GAMS's solvers do not get right. They are not among the `differences`."""
    skipped: int = 0
    """How many of their figures could not be compared."""
    only_theirs: dict[str, int] = field(default_factory=dict)
    """How many entries of each symbol have no counterpart."""
    only_ours: dict[str, int] = field(default_factory=dict)
    lacking: list[str] = field(default_factory=list)
    """The names of their nonzero entries whose symbol we have, but without those labels."""
    absent_equations: list[str] = field(default_factory=list)
    """Those of theirs that we do not have at all."""
    swapped: list[str] = field(default_factory=list)
    """The equations that they write with the sides the other way round."""
    shifted: list[str] = field(default_factory=list)
    """The equations of which they have a constant on the other side."""
    of_a_failure: list[str] = field(default_factory=list)
    """What was skipped because it shows the levels of a failed solve."""

    def add(self, difference: Difference, share: float, slack: float = 0.0) -> None:
        """Enter a figure that does not agree to the digits printed."""
        size = min(abs(difference.ours), abs(difference.theirs))
        is_close = difference.size <= difference.margin + NOISE + share * size + slack
        (self.close if is_close and math.isfinite(difference.size) else self.differences).append(difference)


@dataclass(frozen=True)
class Overlap:
    """The rows that two blocks share. `values` and `margins` are theirs, for our `rows`."""

    kind: str
    ours: Block
    rows: Indices
    values: Floats
    margins: Floats
    is_shifted: bool = False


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


def _with_sides_swapped(overlap: Overlap, *, has_objective: bool) -> Overlap:
    """Their rows of an equation with left and right swapped.

    Swapping negates the row, so its bounds change places. Its marginal changes sign only in an
    optimisation: in an MCP it is the level of the row's variable.
    """
    order = [UPPER, LEVEL, LOWER, MARGINAL]
    signs = [-1, -1, -1, -1 if has_objective else 1]
    return replace(overlap, values=overlap.values[:, order] * signs, margins=overlap.margins[:, order])


def _with_our_constants(overlap: Overlap) -> Overlap:
    """Their rows with level and bounds moved together, so that the bound is ours. That leaves the slack to compare."""
    ours = overlap.ours.values[overlap.rows]
    each = np.arange(len(ours))
    side = np.where(np.isfinite(ours[:, LOWER]), LOWER, UPPER)
    own, theirs, margin = ours[each, side], overlap.values[each, side], overlap.margins[each, side]
    with np.errstate(invalid="ignore"):
        least = np.maximum(_SHIFT_IN_MARGINS * (margin + NOISE), _SHIFT_AS_A_SHARE * np.maximum(abs(own), abs(theirs)))
        moved = (np.abs(own - theirs) > least) & np.isfinite(own - theirs + overlap.margins[:, LEVEL])
    moved &= ~agree(ours[:, LEVEL], overlap.values[:, LEVEL], overlap.margins[:, LEVEL])  # or the bound alone differs
    if not moved.any():
        return overlap
    values, margins = overlap.values.copy(), overlap.margins.copy()
    values[moved, :MARGINAL] += (own[moved] - theirs[moved])[:, None]
    margins[moved, LEVEL] += margin[moved]
    return replace(overlap, values=values, margins=margins, is_shifted=True)


def _agreeing(overlap: Overlap) -> tuple[int, bool]:
    count = agree(overlap.ours.values[overlap.rows], overlap.values, overlap.margins).sum()
    return int(count), not overlap.is_shifted


def _figures(block: Block, rows: Any = slice(None)) -> int:
    return block.values[rows].size if block.margins is None else int((~np.isnan(block.margins[rows])).sum())


def figures_in(solve: SolveReport) -> int:
    blocks = *solve.equations.blocks, *solve.variables.blocks
    return (solve.objective is not None) + sum(map(_figures, blocks))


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


def _overlap(kind: str, ours: Block, theirs: Block, tally: Tally) -> Overlap:
    our_rows, their_rows = shared_rows(ours.labels, theirs.labels)
    if len(their_rows) < len(theirs.labels):
        tally.lacking += _lacking_entries(theirs, their_rows)
        tally.skipped += _figures(theirs) - _figures(theirs, their_rows)
    margins = np.maximum(_margins(ours, our_rows), _margins(theirs, their_rows))
    return Overlap(kind, ours, our_rows, theirs.values[their_rows], margins)


def _overlaps_of_kind(kind: str, ours: Frames, theirs: Frames, tally: Tally) -> Iterator[Overlap]:
    unmatched = {block.name: np.ones(len(block.labels), dtype=bool) for block in ours.blocks}
    for their_block in with_whole_names(theirs, ours).blocks:
        only_theirs = len(their_block.labels)
        our_block = counterpart(ours, their_block.name)
        if our_block is not None:
            overlap = _overlap(kind, our_block, their_block, tally)
            unmatched[our_block.name][overlap.rows] = False
            only_theirs -= len(overlap.rows)
            yield overlap
        else:
            tally.skipped += _figures(their_block)
            tally.absent_equations += [their_block.name] * (kind == "EQU" and only_theirs > 0)
            if their_block.name.endswith("~"):
                tally.lacking.append(f"{their_block.name}, whose name is cut short")
        if only_theirs:
            name = f"{kind} {their_block.name}"
            tally.only_theirs[name] = tally.only_theirs.get(name, 0) + only_theirs
    for name, rows in unmatched.items():
        if rows.any():
            tally.only_ours[f"{kind} {name}"] = int(rows.sum())


def overlaps(ours: SolveReport, theirs: SolveReport, tally: Tally | None = None) -> Iterator[Overlap]:
    """An `Overlap` for each of their blocks that we also have, with their rows put in our form.

    A row's constant may be on the other side only if their levels are there to show that the row is the same.
    Unmatched entries are counted in `tally`.
    """
    tally = tally or Tally()
    variables = list(_overlaps_of_kind("VAR", ours.variables, theirs.variables, tally))
    printed = {each.ours.name for each in variables}
    unfixed = {each.name for each in ours.variables.blocks if (each.values[:, LOWER] != each.values[:, UPPER]).any()}
    for overlap in variables:
        _clear_leftovers(overlap.values, overlap.margins)
        yield overlap
    for overlap in _overlaps_of_kind("EQU", ours.equations, theirs.equations, tally):
        swapped = _with_sides_swapped(overlap, has_objective=ours.objective is not None)
        if printed and unfixed <= printed:
            overlap, swapped = _with_our_constants(overlap), _with_our_constants(swapped)
        best = max(overlap, swapped, key=_agreeing)
        tally.swapped += [overlap.ours.name] * (best is swapped)
        tally.shifted += [overlap.ours.name] * best.is_shifted
        yield best


def _compare_rows(overlap: Overlap, tally: Tally, share: float, slack: float) -> None:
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
            tier=_TIERS[column],
        )
        tally.add(difference, share, -NOISE if _IS_BOUND[column] else slack)


def _compare_failures(ours: SolveReport, theirs: SolveReport) -> Tally:
    """Two failures agree unless one is infeasible and the other unbounded. If only GAMS failed, nothing is known."""
    tally = Tally(compared=int(has_failed(ours)), skipped=figures_in(theirs))
    statuses = {ours.model_status, theirs.model_status}
    conflict = statuses.intersection(_INFEASIBLE) and statuses.intersection(_UNBOUNDED)
    if conflict or not has_failed(theirs):
        own, other = ours.model_status or 1, theirs.model_status or 1
        tally.differences.append(Difference("the model status", (), "value", own, other, 0.0, Tier.STATUS))
    return tally


def compare_solves(ours: SolveReport, theirs: SolveReport, slack: float = 0.0) -> Tally:
    """With `slack`, levels and marginals are also close if they are that much further apart."""
    if has_failed(ours) or has_failed(theirs):
        return _compare_failures(ours, theirs)
    tally = Tally()
    share = _ROUNDING_OF_AN_LP if is_linear(ours) else ROUNDING_OF_MPSGE
    if ours.objective is not None and theirs.objective is not None:
        margin = max(ours.objective_margin, theirs.objective_margin)
        tally.compared += 1
        if not agree(np.array(ours.objective), np.array(theirs.objective), np.array(margin)):
            gap = Difference("the objective", (), "value", ours.objective, theirs.objective, margin, Tier.OBJECTIVE)
            tally.add(gap, share, slack)
    for overlap in overlaps(ours, theirs, tally):
        _compare_rows(overlap, tally, share, slack)
    own, other = (_DIRECTIONS.get(each.direction.upper(), 0.0) for each in (ours, theirs))
    if own * other < 0 and tally.differences:
        tally.differences.append(Difference(_DIRECTION, (), "value", own, other, 0.0, Tier.STATUS))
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
            tally.skipped += 1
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
        tally.add(Difference(ours.name, compared_labels[k], "value", *cells[k]), ROUNDING_OF_MPSGE)
    return tally
