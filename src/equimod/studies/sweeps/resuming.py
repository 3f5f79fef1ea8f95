"""Whether a sweep may go on from the batches in a journal, also if an earlier release of equimod saved them."""

import json
import math
import sys
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any

from equimod.errors import DataError, some
from equimod.studies.sweeps.journal import Journal
from equimod.studies.sweeps.solver import CaseResult

VERSION = "equimod's version"
_SAME_RESULT = 1e-5
"""Relative and absolute. Two releases stop at different points within the solver's tolerance of 1e-6."""


def _agree(saved: CaseResult, fresh: CaseResult) -> bool:
    if bool(saved.reason) != bool(fresh.reason) or not saved.results.keys() <= fresh.results.keys():
        return False
    pairs = ((number, fresh.results[name]) for name, number in saved.results.items())
    return all(math.isclose(a, b, rel_tol=_SAME_RESULT, abs_tol=_SAME_RESULT) for a, b in pairs)


@dataclass(frozen=True)
class Sweep:
    """What a journal is compared with."""

    identity: Mapping[str, Any]
    """All that the results depend on, under names that can be shown."""
    is_our_file: Callable[[str], bool]
    """Whether equimod supplies it, as it does a bundled model, so that it may differ between releases."""
    new_names: Collection[str]
    """Those of the identity that an earlier release did not record."""
    may_hide_failures: bool
    """Whether the program goes on after a failed solve. Version 0.1 called such a case solved."""
    solve_again: Callable[[int], list[CaseResult]]


def _say(text: str) -> None:
    print(text, file=sys.stderr)


def _require_the_same_sweep(journal: Journal, before: dict[str, Any], now: dict[str, Any], sweep: Sweep) -> None:
    changed = [name for name in {**before, **now} if before.get(name) != now.get(name) and name != VERSION]
    if before.get(VERSION) != now[VERSION]:
        changed = [name for name in changed if not sweep.is_our_file(name)]
        changed = [name for name in changed if name in before or name not in sweep.new_names]
    if changed:
        raise DataError(
            f"{journal.path.parent} holds another sweep, so this one cannot go on from it. "
            f"What has changed: {some(changed)}. Choose another folder, or remove this one."
        )


def _batches_to_check(journal: Journal, sweep: Sweep) -> list[int]:
    """The first, the middle and the last of those with a solved case, or all of them."""
    solved = sorted(k for k, outcomes in journal.batches.items() if not all(each.reason for each in outcomes))
    if sweep.may_hide_failures or not solved:
        return solved
    return sorted({solved[0], solved[len(solved) // 2], solved[-1]})


def _holds_in_this_release(journal: Journal, sweep: Sweep, release: str) -> bool:
    """Solve some saved batches again, since a release may correct a result, and say what that shows."""
    checked = {k: sweep.solve_again(k) for k in _batches_to_check(journal, sweep)}
    pairs = [pair for k, fresh in checked.items() for pair in zip(journal.batches[k], fresh)]
    if not all(_agree(saved, fresh) for saved, fresh in pairs):
        _say(
            f"note: equimod {release} began this sweep, and the model now gives other results. So every case is "
            f"solved anew. The earlier ones are kept in {journal.keep_a_copy()}"
        )
        return False
    _say(f"note: equimod {release} began this sweep. {len(pairs):,} of its cases were solved again, and agree")
    added = dict.fromkeys(name for saved, fresh in pairs for name in fresh.results if name not in saved.results)
    if added:
        _say(f"note: its cases lack these results, and have blanks there: {some(added)}")
    return True


def resume(journal: Journal, sweep: Sweep) -> None:
    """Leave in the journal the batches that this sweep can keep. Raises DataError if they are another sweep's."""
    before = journal.sweep
    now = json.loads(json.dumps(sweep.identity))
    if before is not None:
        _require_the_same_sweep(journal, before, now, sweep)
    if before is None or not journal.batches:
        journal.begin(now)
    elif before.get(VERSION) == now[VERSION] or _holds_in_this_release(journal, sweep, str(before.get(VERSION))):
        journal.go_on()
        _say(f"Going on from the {sum(map(len, journal.batches.values())):,} cases saved in {journal.path.parent}")
    else:
        journal.begin(now)
