"""Compare two listings: pair their solves in order, and their displays by name."""

from dataclasses import replace

import numpy as np

from equimod.formats.listings.counterparts import in_order
from equimod.formats.listings.from_gdx import by_solve
from equimod.formats.listings.report import COLUMNS, LEVEL, MARGINAL, Block, Display, Frames, Listing, SolveReport
from equimod.formats.text import key
from equimod.studies.comparing.comparison import Comparison
from equimod.studies.comparing.differences import (
    INTERRUPTED,
    Tally,
    compare_displays,
    compare_solves,
    figures_in,
    has_failed,
    status_name,
)
from equimod.studies.comparing.parts import ComparedPart

_COLUMN_OF_SUFFIX = {"l": LEVEL, "m": MARGINAL}

# The scores by which solves and displays are paired. One whose values all agree scores 1.
_LOSS_IF_ALL_DIFFER = 0.99
"""Less than 1, so that two solves or displays with only their labels in common can still be paired."""
_BONUS_FOR_NAME = 1.0
_BONUS_FOR_TYPE = 0.1
_WITHOUT_FIGURES = 0.005
"""For a solve that has no figures to go by. It is less than any two solves that share a label score."""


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
    has_its_name = key(ours.name) == key(theirs.name)
    if has_failed(ours) != has_failed(theirs) or (has_its_name and not (has_failed(ours) or figures_in(theirs))):
        return _WITHOUT_FIGURES * (1 + has_its_name / 2)
    likeness = 1.0 if has_failed(ours) else _likeness(compare_solves(ours, theirs))
    if not likeness:
        return 0.0
    return likeness + _BONUS_FOR_NAME * has_its_name + _BONUS_FOR_TYPE * (ours.type == theirs.type)


def _title(solves: list[SolveReport], position: int) -> str:
    report = solves[position]
    about = f"{report.name} {report.type}".strip()
    return f"solve {position + 1}" + (f" ({about})" if about else "")


def _add_solves(
    result: Comparison, ours: list[SolveReport], theirs: list[SolveReport], pairs: list[tuple[int, int]]
) -> None:
    places = np.cumsum([not has_failed(each) for each in ours]) - 1
    for i, j in pairs:
        title = _title(ours, i) + (f", their solve {j + 1}" if i != j and theirs[j].model_status else "")
        part = ComparedPart(title, compare_solves(ours[i], theirs[j]), ours[i], theirs[j])
        result.parts.append(part)
        if not (has_failed(ours[i]) or has_failed(theirs[j])):
            part.place = int(places[i])
        elif not has_failed(ours[i]):
            result.gaps.append(f"GAMS failed {title} with {status_name(theirs[j].model_status)}, and we solved it")
        elif not has_failed(theirs[j]):
            part.remarks.append("GAMS solved this, and we did not. To start from its point, use --start.")
        result.gaps += (f"nothing of ours goes with the listing's {entry}" for entry in part.tally.lacking)

    paired_ours, paired_theirs = {i for i, _ in pairs}, {j for _, j in pairs}
    result.only_ours += (_title(ours, i) for i in range(len(ours)) if i not in paired_ours)
    for j, report in enumerate(theirs):
        if j not in paired_theirs:
            title = _title(theirs, j) + f" that ended in {status_name(report.model_status)}" * has_failed(report)
            result.only_theirs.append(title)
            result.unpaired += figures_in(report)
            if has_failed(report) or figures_in(report):
                result.gaps.append(f"nothing of ours goes with the listing's {title}")


def _after_failures(listing: Listing) -> set[int]:
    """The `id` of each display that stands between a failed solve and the next one. A check of the start is none."""
    found = set()
    follows_one = False
    for event in listing.events:
        if isinstance(event, SolveReport):
            follows_one = has_failed(event) and event.model_status != INTERRUPTED
        elif follows_one:
            found.add(id(event))
    return found


def _by_name(displays: list[Display]) -> dict[str, list[Display]]:
    groups: dict[str, list[Display]] = {}
    for display in displays:
        groups.setdefault(key(display.name), []).append(display)
    return groups


def _add_displays(
    result: Comparison, our_displays: list[Display], their_displays: list[Display], after_failures: set[int]
) -> None:
    our_groups = _by_name(our_displays)
    their_groups = _by_name(their_displays)
    for name in our_groups | their_groups:
        ours = our_groups.get(name, [])
        theirs = their_groups.get(name, [])
        pairs = in_order(ours, theirs, _display_likeness)
        for i, j in pairs:
            tally = compare_displays(ours[i], theirs[j])
            if tally.differences and id(ours[i]) in after_failures:
                tally = Tally(skipped=len(theirs[j].values), of_a_failure=[ours[i].name])
                if ours[i].kind != "VARIABLE":
                    result.gaps.append(f"the display of {ours[i].name} differs, but may come from a failed solve")
            result.parts.append(ComparedPart(f"the display of {ours[i].name}", tally))
        paired = {j for _, j in pairs}
        left = [display for j, display in enumerate(theirs) if j not in paired]
        result.only_ours += [display.name for display in ours[len(pairs) :]]  # all have one name
        result.only_theirs += [display.name for display in left]
        result.unpaired += sum(len(display.values) or 1 for display in left)


def compare_listings(ours: Listing, theirs: Listing) -> Comparison:
    shown_by_us = {key(display.name) for display in ours.displays}
    their_solves, their_displays = _solves_and_displays(theirs, shown_by_us)
    result = Comparison(theirs.name, parts=[], only_theirs=[], only_ours=[], unread=ours.unread + theirs.unread)
    result.gaps += [*ours.faults, *theirs.faults]
    if theirs.is_final_state and their_solves and ours.solves and not ours.is_final_state:
        split = by_solve(their_solves[0], ours.solves)
        their_solves, pairs = list(split.values()), [(i, j) for j, i in enumerate(split)]
    else:
        pairs = in_order(ours.solves, their_solves, _solve_likeness)
    _add_solves(result, ours.solves, their_solves, pairs)
    _add_displays(result, ours.displays, their_displays, _after_failures(ours))
    return result
