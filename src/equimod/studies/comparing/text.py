"""What fits on one screen under a verdict: a table by solve, the first differences, and what was left out."""

from collections import Counter
from collections.abc import Iterable, Iterator

from equimod.errors import some
from equimod.formats.tables.sheets import Sheet, as_text
from equimod.studies.comparing.differences import Difference, has_failed, status_name
from equimod.studies.comparing.parts import Cause, ComparedPart

_MOST_SOLVES = 10
_MOST_PARTS = 3
"""How many solves and displays have their differences shown."""
_MOST_DIFFERENCES = 12
"""In all of those."""


def _indented(header: list[str], rows: list[list[str]], labels: int) -> list[str]:
    return [f"  {line}" for line in as_text(Sheet("", header, rows, labels=labels)).splitlines()]


def _outcome(part: ComparedPart) -> str:
    ours, theirs = part.ours, part.theirs
    if ours and theirs and (has_failed(ours) or has_failed(theirs)):
        if has_failed(ours) and has_failed(theirs) and not part.tally.differences:
            return f"GAMS failed here too: {status_name(theirs.model_status)}"
        return f"ours {status_name(ours.model_status)}, theirs {status_name(theirs.model_status)}"
    if part.tally.differences:
        return part.cause.value
    if not part.tally.compared:
        return "solved, with no figures printed"
    return Cause.TOLERANCE.value if part.tally.close else "the same"


def _row(title: str, outcome: str, parts: list[ComparedPart]) -> list[str]:
    compared = sum(part.tally.compared for part in parts)
    differ = sum(len(part.tally.differences) + len(part.tally.close) for part in parts)
    return [title, outcome, f"{compared:,}", f"{differ:,}"]


def table(parts: list[ComparedPart]) -> list[str]:
    """Among many solves, those that differ or failed come before the others."""
    solves = [part for part in parts if part.theirs]
    displays = [part for part in parts if not part.theirs]
    ranked = sorted(range(len(solves)), key=lambda k: (not solves[k].tally.differences, solves[k].place is not None))
    rows = [_row(solves[k].title, _outcome(solves[k]), [solves[k]]) for k in sorted(ranked[:_MOST_SOLVES])]
    if others := [solves[k] for k in ranked[_MOST_SOLVES:]]:
        rows.append(_row(f"{len(others):,} more solve(s)", "", others))
    if displays:
        rows.append(_row(f"{len(displays):,} display(s)", "", displays))
    return _indented(["", "", "compared", "differ"], rows, labels=2) if rows else []


def _side_by_side(differences: list[Difference], most: int) -> list[str]:
    first = sorted(differences, key=lambda each: each.tier)[:most]
    rows = [[each.name, each.column, *each.figures()] for each in first]
    more = [f"  and {len(differences) - most:,} more"] if len(differences) > most else []
    return [*_indented(["", "", "ours", "theirs", "difference"], rows, labels=2), *more]


def details(parts: list[ComparedPart]) -> Iterator[str]:
    differing = [part for part in parts if part.tally.differences]
    differing.sort(key=lambda part: (part.cause is not Cause.OTHER_MODEL, part.cause is not Cause.UNKNOWN))
    shown = differing[:_MOST_PARTS]
    for part in shown:
        yield f"\nIn {part.title}:"
        yield from _side_by_side(part.tally.differences, _MOST_DIFFERENCES // len(shown))
        yield from (f"  {line}" for line in part.remarks)
    if others := differing[_MOST_PARTS:]:
        yield f"\nThere are differences in {some(part.title for part in others)} too."


def _unmatched(whose: str, whole_parts: list[str], entries: Iterable[dict[str, int]]) -> Iterator[str]:
    if whole_parts:
        yield f"No counterpart for {len(whole_parts):,} solve(s) or display(s) {whose}: {some(whole_parts)}"
    counts = sum(map(Counter, entries), Counter[str]())
    if counts:
        symbols = some(f"{name} ({count:,})" for name, count in counts.items())
        yield f"No counterpart for {counts.total():,} entries {whose}: {symbols}"


def left_out(parts: list[ComparedPart], only_theirs: list[str], only_ours: list[str]) -> Iterator[str]:
    tallies = [part.tally for part in parts]
    for sentence, names in (
        ("Compared with the sides swapped", [name for each in tallies for name in each.swapped]),
        ("Compared by their slack, since a constant is on the other side", [n for t in tallies for n in t.shifted]),
        ("Not compared, since they follow a failed solve", [name for each in tallies for name in each.of_a_failure]),
    ):
        if names:
            yield f"{sentence}: {some(dict.fromkeys(names))}"
    yield from _unmatched("in the listing", only_theirs, (tally.only_theirs for tally in tallies))
    yield from _unmatched("of ours", only_ours, (tally.only_ours for tally in tallies))
