"""Notes and findings: sentences for the user, each with a `kind` that a program can test."""

from typing import Literal, Self

Kind = Literal[
    # Findings: why a solve failed, or why the present levels are no solution.
    "infeasible",
    "integer_infeasible",
    "locally_infeasible",
    "no_feasible_point",
    "beyond_reach",
    "unbounded",
    "diverging",
    "not_optimal",
    "undefined",
    "undefined_at_bound",
    "wrong_sign",
    "structurally_singular",
    "singular",
    "unpaired_bound",
    "broken_condition",
    "moved_into_bounds",
    "not_integer",
    "optimality_unchecked",
    "time_limit",
    "not_converged",
    "no_fit",
    "unknown_cause",
    # On a solution, or on a failure.
    "no_numeraire",
    "free_numeraire",
    "walras_law",
    "gap",
    # On a solution.
    "numeraire",
    "restarted",
    "flat_objective",
    "first_order_only",
    "not_best_reply",
    "price_taken",
    "declared_again",
    # On a run.
    "data",
    "overwritten",
    "not_solved",
    "nothing_solved",
    "skipped_command",
    "no_derivative",
    "direct_effect",
    "whole_effect",
    "runner",
]


class Note(str):
    """A string with a `kind`. The wording may change between releases, and the kind does not."""

    kind: Kind

    def __new__(cls, kind: Kind, text: str) -> Self:
        note = super().__new__(cls, text)
        note.kind = kind
        return note

    def __reduce__(self) -> tuple[type[Self], tuple[Kind, str]]:
        return type(self), (self.kind, str(self))
