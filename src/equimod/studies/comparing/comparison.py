"""The result of a comparison, and its verdict."""

from dataclasses import dataclass, field

from equimod.errors import some
from equimod.studies.comparing import text
from equimod.studies.comparing.differences import Difference, Tier
from equimod.studies.comparing.parts import Cause, ComparedPart

_MOST_GAPS = 3
"""How many of `Comparison.gaps` the verdict names."""


@dataclass
class Comparison:
    """The result of a comparison, which `print` shows.

    It is true if something was compared, nothing was unread or missing, and the values agree, or differ only within
    GAMS's tolerances or because the listing has another valid solution.
    """

    name: str
    parts: list[ComparedPart]
    only_theirs: list[str]
    only_ours: list[str]
    unread: list[str]
    gaps: list[str] = field(default_factory=list)
    """Sentences on what should have been compared, and could not be."""
    unpaired: int = 0
    """How many figures are in `only_theirs`."""
    is_explained: bool = False
    """Whether every difference goes away when the run goes on from the listing's points."""
    left: list[ComparedPart] = field(default_factory=list)
    """Otherwise, if those points are all solutions, the parts of that run."""

    @property
    def compared(self) -> int:
        return sum(part.tally.compared for part in self.parts)

    @property
    def not_compared(self) -> int:
        """How many figures of the listing."""
        return self.unpaired + sum(part.tally.skipped for part in self.parts)

    @property
    def differences(self) -> list[Difference]:
        """Statuses and objectives come first, then levels and displays, and then marginals."""
        return sorted((each for part in self.parts for each in part.tally.differences), key=lambda each: each.tier)

    @property
    def a_solve_differs(self) -> bool:
        return any(part.place is not None and part.tally.differences for part in self.parts)

    def _with(self, cause: Cause) -> list[ComparedPart]:
        return [part for part in self.parts if part.cause is cause]

    @property
    def other_solution(self) -> bool:
        return self.is_explained and bool(self._with(Cause.OTHER_SOLUTION))

    @property
    def different_model(self) -> bool:
        return bool(self._with(Cause.OTHER_MODEL))

    def __bool__(self) -> bool:
        is_complete = self.compared > 0 and not (self.unread or self.gaps)
        return is_complete and (self.is_explained or not self.differences)

    def _objectives(self) -> str:
        """Of the first solve with another solution whose objective differs."""
        solves = [(part, part.ours, part.theirs) for part in self._with(Cause.OTHER_SOLUTION)]
        sentence = ""
        for part, ours, theirs in solves:
            if ours is None or theirs is None or ours.objective is None or theirs.objective is None:
                continue
            if not any(each.tier is Tier.OBJECTIVE for each in part.tally.differences):
                sentence = " The objective is the same."
                continue
            is_better = (ours.objective > theirs.objective) == ours.direction.upper().startswith("MAX")
            whose = "Our" if is_better else "The listing's"
            return (
                f" {whose} objective is better in {part.title}: "
                f"ours is {ours.objective:.10g}, and theirs {theirs.objective:.10g}."
            )
        return sentence

    def _difference(self) -> str:
        differences = self.differences
        count = f"{len(differences):,} of {self.compared:,} values differ"
        if proven := self._with(Cause.OTHER_MODEL):
            return (
                f"A DIFFERENT MODEL: the listing's levels in {proven[0].title} are no solution of this one, by more "
                f"than rounding and tolerances can explain. {count}."
            )
        parts = [part for part in self.left or self._with(Cause.UNKNOWN) if part.tally.differences] or self.parts
        first, where = min(
            ((each, part.title) for part in parts for each in part.tally.differences), key=lambda pair: pair[0].tier
        )
        among = ", all of them marginals" if differences[0].tier is Tier.MARGINAL else ""
        sentence = f"DIFFERENT: {count}{among}, and the cause is not shown."
        sentence += f" The first that is unexplained is in {where}: {first}."
        if any(part.place is not None and not (part.theirs and part.theirs.variables) for part in self.parts):
            sentence += " To test for another solution, the listing needs the levels of every solve (solprint=on)."
        return sentence

    @property
    def verdict(self) -> str:
        failed = some(part.title for part in self.parts if part.theirs and part.place is None)
        symbols = (name for part in self.parts for name in part.tally.only_theirs)
        lacking = some(dict.fromkeys([*symbols, *self.only_theirs]))
        sentences = [self._finding()]
        if self and failed:
            sentences.append(f"GAMS failed at the same place as we did: {failed}.")
        if self and lacking:
            sentences.append(f"Some of the listing has no counterpart: {lacking}.")
        return " ".join(sentences)

    def _finding(self) -> str:
        differences = self.differences
        if differences and not self.is_explained:
            return self._difference()
        if self.unread:
            return f"INCOMPLETE: {len(self.unread)} block(s) could not be read, and were not compared."
        if self.gaps and (self.compared or self.parts or not self.only_theirs):
            return f"INCOMPLETE: {some(self.gaps, _MOST_GAPS)}."
        if not self.compared:
            return "NOTHING COMPARED: the two share no solve, symbol or label."
        if self.other_solution:
            return (
                f"ANOTHER VALID SOLUTION: {len(differences):,} of {self.compared:,} values differ, but the listing's "
                f"point solves this model too, and gives every value that the listing prints.{self._objectives()}"
            )
        if close := [*differences, *(each for part in self.parts for each in part.tally.close)]:
            return (
                f"MATCH WITHIN TOLERANCE: {len(close):,} of {self.compared:,} values differ, by no more than GAMS's "
                f"solvers and MPSGE's rounding allow. The largest difference is in {max(close, key=lambda d: d.size)}."
            )
        if all(part.theirs and part.place is None for part in self.parts):
            return "MATCH IN STATUS ONLY: no solve succeeded, so no level was compared."
        return f"MATCH: all {self.compared:,} values agree to the digits printed."

    def __repr__(self) -> str:
        verdict = self.verdict
        unread = f", beside {len(self.unread):,} unread block(s)" if self.unread else ""
        counts = f"{self.compared:,} figures compared, and {self.not_compared:,} that could not be"
        lines = [
            f"{verdict}\n\nComparison with {self.name}",
            *text.table(self.parts),
            *text.details(self.parts),
            "",
            *text.left_out(self.parts, self.only_theirs, self.only_ours),
            *(f"Not read: {fault}" for fault in self.unread),
            *([f"Also, {some(self.gaps)}."] if self.gaps and self.gaps[0] not in verdict else []),
            f"{verdict.partition(':')[0]}, with {counts}{unread}.",
        ]
        return "\n".join(lines)
