"""The portfolio for an LP, an NLP or an MPEC, and for a plain model that is not a square system."""

import itertools
from collections.abc import Iterator

import numpy as np

from equimod.algorithms.branches import finish, search
from equimod.algorithms.control import Control
from equimod.algorithms.highs import highs
from equimod.algorithms.nlp import descend, minimise
from equimod.algorithms.objective import defining_entries, substituting
from equimod.algorithms.optimality import is_flat, optimality_error, relative_violation, violation
from equimod.algorithms.program import Optimiser, Optimum, Program, kept_sparse
from equimod.algorithms.reformulations import REFORMULATIONS, tighten
from equimod.algorithms.starts import defined_start, scattered
from equimod.algorithms.surplus import with_room
from equimod.numeric.arrays import Floats, largest
from equimod.solving import equilibria
from equimod.solving.checking import Candidate
from equimod.solving.instance import Instance

_SMALL = 300  # variables
_FEW_PAIRS = 30


def methods(instance: Instance) -> tuple[str, ...]:
    if len(instance.selection.live):
        return REFORMULATIONS
    return ("highs", "ipopt") if instance.selection.with_objective.tape.is_linear else ("ipopt",)


def _candidate(instance: Instance, program: Program, found: Optimum, method: str, restarted: bool) -> Candidate:
    rows = instance.selection.rows
    multipliers = np.zeros(len(instance.row_lower))
    multipliers[rows] = found.multipliers[1 : 1 + len(rows)]
    optimising = instance.compiled.statement.objective is not None
    error = (
        optimality_error(program, found)
        if optimising
        else max(violation(program, found.x), relative_violation(program, found.x))
    )
    certain = found.status == "unbounded" or (found.status != "converged" and error > 1e-6)
    return Candidate(
        instance.expand(found.x), method, restarted, multipliers, error, found.status if certain else "", None, error
    )


def _other_starts(program: Program, start: Floats, count: int) -> Iterator[Floats]:
    for point in itertools.islice(scattered(start, program.lower, program.upper), count):
        if (defined := defined_start(program.function.values, point, program.lower, program.upper)) is not None:
            yield defined


def _mpec(
    instance: Instance, program: Program, start: Floats, method: str, optimiser: Optimiser, control: Control
) -> Iterator[Candidate]:
    """An MPEC has many local optima, so on a small one `auto` runs every reformulation and takes the best."""

    def run(name: str, x: Floats, first: float = 1.0) -> tuple[float, Candidate]:
        *_, point = x, *tighten(name, program, x, optimiser, control, first)
        if (found := finish(program, point, optimiser, control)) is None:
            return np.inf, Candidate(instance.expand(point), name, x is not start, objection="no branch")
        return program.function.values(found[1].x)[0], _candidate(instance, *found, name, x is not start)

    control.optimiser_limit = 500
    if method != "auto":
        yield run(method, start)[1]
        return
    own = [(name, start, 1.0) for name in REFORMULATIONS] + [("relaxation", start, 1e-3), ("penalty", start, 1e-2)]
    if len(start) <= _SMALL and instance.compiled.statement.objective is not None:
        results = [run(*each) for each in own if not control.expired]
        best = min((value for value, _ in results), default=np.inf)
        if len(program.pairs.rows) <= _FEW_PAIRS and (found := search(program, start, best, optimiser, control)):
            best = program.function.values(found[1].x)[0]
            results.append((best, _candidate(instance, *found, "branching", False)))
        # Equal objectives keep the order of the methods, so that rounding does not choose among them.
        ranked = sorted(results, key=lambda r: max(r[0] - best - 1e-9 * (1 + abs(best)), 0) if r[0] < np.inf else r[0])
        yield from (candidate for _, candidate in ranked)
    else:
        yield from (run(*each)[1] for each in own)
    for name, x in zip(itertools.cycle(REFORMULATIONS), _other_starts(program, start, 6)):
        yield run(name, x)[1]


def candidates(instance: Instance, method: str, optimiser: Optimiser, control: Control) -> Iterator[Candidate]:
    if method == "auto":
        yield from equilibria.with_surplus_rows(instance, control)
    program = instance.program()
    start = defined_start(
        program.function.values, instance.start[instance.selection.free], program.lower, program.upper
    )
    if start is None:
        return
    program, start = kept_sparse(program, start)
    if len(program.pairs.rows):
        yield from _mpec(instance, program, start, method, optimiser, control)
        return
    if "highs" in methods(instance) and method != "ipopt":
        found = descend(program, start, highs, control, polish=False)
        yield _candidate(instance, program, found, "highs", False)
        if method == "highs" or found.status in ("infeasible", "unbounded"):
            return
    others = _other_starts(program, start, 0 if method != "auto" else 6 if len(start) <= _SMALL else 1)
    as_written, direct = with_room(optimiser), substituting(with_room(optimiser))
    own = [(start, direct), (start, as_written)]
    doubtful: list[tuple[float, Candidate]] = []
    for x, chosen in itertools.chain(own, zip(others, itertools.repeat(direct))):
        if chosen is as_written and not (doubtful or defining_entries(program)):
            continue
        found = minimise(program, x, chosen, control, close=bool(doubtful) and x is start)
        candidate = _candidate(instance, program, found, "ipopt", x is not start)
        if found.status == "unbounded" and violation(program, found.x) <= 1e-6:
            yield candidate
            return  # a local optimum found from elsewhere would only hide that
        if candidate.optimality > 1e-6 or candidate.objection:
            yield candidate
            continue
        doubtful.append((program.function.values(found.x)[0], candidate))
        if control.expired or not (is_flat(program, found) and largest(found.x) > 100 * max(largest(x), 1.0)):
            break
    yield from (candidate for _, candidate in sorted(doubtful, key=lambda each: each[0]))
