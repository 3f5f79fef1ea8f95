"""Compare two listings, and report the result."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from equimod.errors import some
from equimod.formats.listings.counterparts import in_order
from equimod.formats.listings.report import (
    COLUMNS,
    LEVEL,
    MARGINAL,
    SOLVED,
    Block,
    Display,
    Frames,
    Listing,
    SolveReport,
    dotted,
)
from equimod.formats.tables.sheets import Sheet, as_text
from equimod.formats.text import key
from equimod.studies.comparing.differences import Difference, Tally, compare_displays, compare_solves

_MOST_DIFFERENCES = 25
"""How many differences are shown for one solve or display."""
_MOST_GAPS = 3
"""How many of `Comparison.gaps` the verdict names."""
_USUAL_DECIMALS = 3
_MOST_DECIMALS = 12
_SMALL = 1e-3
"""A smaller number is shown to three significant digits, so that it does not look like zero."""
_COLUMN_OF_SUFFIX = {"l": LEVEL, "m": MARGINAL}

# The scores by which solves and displays are paired. One whose values all agree scores 1.
_LOSS_IF_ALL_DIFFER = 0.99
"""Less than 1, so that two solves or displays with only their labels in common can still be paired."""
_BONUS_FOR_NAME = 1.0
_BONUS_FOR_TYPE = 0.1


@dataclass
class ComparedPart:
    """One solve or display that both listings have."""

    title: str
    tally: Tally
    places: tuple[int, int] | None = None
    """For a solve, its position among our solves and among theirs. None for a display."""
    theirs: SolveReport | None = None
    remarks: list[str] = field(default_factory=list)


@dataclass
class Comparison:
    """The result of a comparison, which `print` shows.

    It is true if something was compared, nothing was unread or missing, and the values agree or differ only because the
    listing has another valid solution.
    """

    name: str
    parts: list[ComparedPart]
    only_theirs: list[str]
    only_ours: list[str]
    unread: list[str]
    gaps: list[str] = field(default_factory=list)
    """What the listing has that should have been compared, and could not be."""
    other_solution: bool = False
    """Whether every difference goes away at another valid solution, the listing's own."""
    different_model: bool = False

    @property
    def compared(self) -> int:
        return sum(part.tally.compared for part in self.parts)

    @property
    def differences(self) -> list[Difference]:
        return [difference for part in self.parts for difference in part.tally.differences]

    @property
    def a_solve_differs(self) -> bool:
        return any(part.places and part.tally.differences for part in self.parts)

    def __bool__(self) -> bool:
        is_complete = self.compared > 0 and not (self.unread or self.gaps)
        return is_complete and (self.other_solution or not self.differences)

    @property
    def verdict(self) -> str:
        if not self.compared:
            return "NOTHING COMPARED: the two share no solve, symbol or label."
        if self.differences and not self.other_solution:
            cause = "A DIFFERENT MODEL: the listing is no solution of this one" if self.different_model else "DIFFERENT"
            return f"{cause}. {len(self.differences):,} of {self.compared:,} values differ."
        if self.unread:
            return f"INCOMPLETE: {len(self.unread)} block(s) could not be read, and were not compared."
        if self.gaps:
            return f"INCOMPLETE: nothing of ours goes with the listing's {some(self.gaps, _MOST_GAPS)}."
        if self.differences:
            return (
                f"ANOTHER VALID SOLUTION: {len(self.differences):,} of {self.compared:,} values differ, but the "
                "listing's point solves this model too, and gives every value that the listing prints."
            )
        verdict = f"MATCH: all {self.compared:,} values agree to the digits printed."
        uncompared = len(self.only_theirs) + sum(len(part.tally.only_theirs) for part in self.parts)
        if uncompared:
            verdict += f" {uncompared:,} more symbol(s) of the listing were not compared in full."
        return verdict

    def _lines(self) -> Iterator[str]:
        """Each solve gets its own lines, and the displays that agree share one."""
        yield f"Comparison with {self.name}"
        agreeing_displays = []
        for part in self.parts:
            if part.places is None and not part.tally.differences:
                agreeing_displays.append(part)
            else:
                yield from _part_lines(part)
        if agreeing_displays:
            compared = sum(part.tally.compared for part in agreeing_displays)
            yield f"  {len(agreeing_displays)} display(s): {compared:,} compared, 0 differ"
        tallies = [part.tally for part in self.parts]
        yield from _unmatched_lines("in the listing", self.only_theirs, (tally.only_theirs for tally in tallies))
        yield from _unmatched_lines("of ours", self.only_ours, (tally.only_ours for tally in tallies))
        for fault in self.unread:
            yield f"  Not read: {fault}"
        yield self.verdict

    def __repr__(self) -> str:
        return "\n".join(self._lines())


def _part_lines(part: ComparedPart) -> Iterator[str]:
    tally = part.tally
    yield f"  {part.title}: {tally.compared:,} compared, {len(tally.differences):,} differ"
    for line in [*_side_by_side(tally.differences), *part.remarks]:
        yield f"    {line}"
    if tally.swapped:
        yield f"    Compared with the sides swapped: {some(tally.swapped)}"


def _unmatched_lines(whose: str, whole_parts: list[str], entries: Iterable[dict[str, int]]) -> Iterator[str]:
    if whole_parts:
        yield f"  No counterpart for {len(whole_parts):,} solve(s) or display(s) {whose}: {some(whole_parts)}"
    counts = sum(map(Counter, entries), Counter[str]())
    if counts:
        symbols = some(f"{name} ({count:,})" for name, count in counts.items())
        yield f"  No counterpart for {counts.total():,} entries {whose}: {symbols}"


def _printed_decimals(margin: float) -> int:
    """The number of decimals printed, inferred from the margin, which is half a unit of the last one."""
    if not margin:
        return _USUAL_DECIMALS
    decimals = -round(math.log10(2 * margin))
    return min(max(decimals, 0), _MOST_DECIMALS)


def _number(value: float, decimals: int) -> str:
    return f"{value:.3g}" if 0 < abs(value) < _SMALL else f"{value:.{decimals}f}"


def _difference_row(difference: Difference) -> list[str]:
    """The table row for one difference. Our value gets one decimal more than theirs."""
    decimals = _printed_decimals(difference.margin)
    return [
        f"{difference.symbol} {dotted(difference.labels)}".strip(),
        difference.column,
        _number(difference.ours, decimals + 1),
        _number(difference.theirs, decimals),
        _number(difference.ours - difference.theirs, decimals + 1),
    ]


def _side_by_side(differences: list[Difference]) -> list[str]:
    if not differences:
        return []
    rows = [_difference_row(difference) for difference in differences[:_MOST_DIFFERENCES]]
    lines = as_text(Sheet("", ["", "", "ours", "theirs", "difference"], rows, labels=2)).splitlines()
    if len(differences) > _MOST_DIFFERENCES:
        lines.append(f"and {len(differences) - _MOST_DIFFERENCES:,} more")
    return lines


def _as_block(display: Display) -> Block | None:
    """A display of x.L or x.M as a block of x that has only that column. None for any other display."""
    name, _, suffix = display.name.rpartition(".")
    column = _COLUMN_OF_SUFFIX.get(key(suffix))
    if column is None or display.kind != "VARIABLE" or not display.values:
        return None
    values = np.full((len(display.values), len(COLUMNS)), np.nan)
    margins = values.copy()
    values[:, column] = list(display.values.values())
    margins[:, column] = list(display.margins.values())
    flags = [""] * len(values)
    return Block(name, display.text, list(display.values), values, flags, margins)


def _solves_and_displays(theirs: Listing, shown_by_us: set[str]) -> tuple[list[SolveReport], list[Display]]:
    """Split their listing into solves and displays.

    A display of x.L or x.M that we lack becomes a block of the solve before it, and so is still compared.

    If the listing has no solve at all, such displays make up one.
    """
    solves: list[SolveReport] = []
    displays = []
    has_solves = bool(theirs.solves)
    for event in theirs.events:
        if isinstance(event, SolveReport):
            solves.append(event)
            continue
        is_before_first_solve = has_solves and not solves
        block = None if is_before_first_solve or key(event.name) in shown_by_us else _as_block(event)
        if block is None:
            displays.append(event)
        else:
            last = solves.pop() if solves else SolveReport("", "")
            solves.append(replace(last, variables=Frames([*last.variables.blocks, block])))
    return solves, displays


def _likeness(tally: Tally) -> float:
    if not tally.compared:
        return 0.0
    return 1 - _LOSS_IF_ALL_DIFFER * len(tally.differences) / tally.compared


def _display_likeness(ours: Display, theirs: Display) -> float:
    return _likeness(compare_displays(ours, theirs))


def _solve_likeness(ours: SolveReport, theirs: SolveReport) -> float:
    likeness = _likeness(compare_solves(ours, theirs))
    if not likeness:
        return 0.0
    if key(ours.name) == key(theirs.name):
        likeness += _BONUS_FOR_NAME
    if ours.type == theirs.type:
        likeness += _BONUS_FOR_TYPE
    return likeness


class _Solves:
    """The solves of one listing, by their positions."""

    def __init__(self, reports: list[SolveReport]) -> None:
        self.reports = reports
        statuses = [report.model_status for report in reports]
        self.failed = [k for k, status in enumerate(statuses) if status and status not in SOLVED]
        """The positions of the failed solves. One whose status is not printed counts as solved."""
        self.solved = [k for k in range(len(reports)) if k not in self.failed]
        self.paired: set[int] = set()

    def title(self, position: int) -> str:
        report = self.reports[position]
        title = f"solve {position + 1}"
        if report.type:
            title += f" ({report.name} {report.type})" if report.name else f" ({report.type})"
        return title

    def unpaired_titles(self) -> Iterator[str]:
        for position, report in enumerate(self.reports):
            if position in self.failed:
                yield f"{self.title(position)} that ended in model status {report.model_status}"
            elif position not in self.paired:
                yield self.title(position)


def _add_solves(result: Comparison, ours: _Solves, theirs: _Solves) -> None:
    our_solved = [ours.reports[k] for k in ours.solved]
    their_solved = [theirs.reports[k] for k in theirs.solved]
    for i, j in in_order(our_solved, their_solved, _solve_likeness):
        our_position = ours.solved[i]
        their_position = theirs.solved[j]
        ours.paired.add(our_position)
        theirs.paired.add(their_position)
        part = ComparedPart(
            title=f"our {ours.title(our_position)} with their {theirs.title(their_position)}",
            tally=compare_solves(our_solved[i], their_solved[j]),
            places=(our_position, their_position),
            theirs=their_solved[j],
        )
        result.parts.append(part)
    result.only_ours += ours.unpaired_titles()
    result.only_theirs += theirs.unpaired_titles()


def _gaps(parts: list[ComparedPart], theirs: _Solves, our_failures: int) -> list[str]:
    """What could not be compared: their unpaired solves, their failures beyond ours, and entries that we lack."""
    gaps = []
    for position in theirs.solved:
        report = theirs.reports[position]
        if position not in theirs.paired and (report.variables or report.equations):
            gaps.append(theirs.title(position))
    gaps += [f"failed {theirs.title(position)}" for position in theirs.failed[our_failures:]]
    gaps += [entry for part in parts for entry in part.tally.lacking]
    return gaps


def _by_name(displays: list[Display]) -> dict[str, list[Display]]:
    groups: dict[str, list[Display]] = {}
    for display in displays:
        groups.setdefault(key(display.name), []).append(display)
    return groups


def _add_displays(result: Comparison, our_displays: list[Display], their_displays: list[Display]) -> None:
    our_groups = _by_name(our_displays)
    their_groups = _by_name(their_displays)
    for name in our_groups | their_groups:
        ours = our_groups.get(name, [])
        theirs = their_groups.get(name, [])
        pairs = in_order(ours, theirs, _display_likeness)
        for i, j in pairs:
            result.parts.append(ComparedPart(f"display of {ours[i].name}", compare_displays(ours[i], theirs[j])))
        # All have one name, so it does not matter which of them are named as left over.
        result.only_ours += [display.name for display in ours[len(pairs) :]]
        result.only_theirs += [display.name for display in theirs[len(pairs) :]]


def compare_listings(ours: Listing, theirs: Listing, failures: int = 0) -> Comparison:
    """Compare two listings, pairing the solves in order and the displays by name.

    A solve that failed in GAMS is not paired. It counts as a gap, unless we had as many `failures`.
    """
    shown_by_us = {key(display.name) for display in ours.displays}
    their_reports, their_displays = _solves_and_displays(theirs, shown_by_us)
    our_solves = _Solves(ours.solves)
    their_solves = _Solves(their_reports)
    result = Comparison(theirs.name, parts=[], only_theirs=[], only_ours=[], unread=ours.unread + theirs.unread)
    _add_solves(result, our_solves, their_solves)
    result.gaps = _gaps(result.parts, their_solves, our_failures=failures + len(our_solves.failed))
    _add_displays(result, ours.displays, their_displays)
    return result
