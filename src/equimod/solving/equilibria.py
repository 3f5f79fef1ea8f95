"""The portfolio for a square MCP: cheap methods near the user's start first, restarts last."""

import itertools
from collections.abc import Iterable, Iterator

import numpy as np

from equimod.algorithms import surplus
from equimod.algorithms.control import Control
from equimod.algorithms.interior import interior
from equimod.algorithms.mcp import Mcp, derivatives, natural_units
from equimod.algorithms.newton import newton
from equimod.algorithms.polish import polish
from equimod.algorithms.program import Optimiser, kept_sparse, rescaled
from equimod.algorithms.reformulations import REFORMULATIONS, tighten
from equimod.algorithms.starts import defined_start, scattered
from equimod.algorithms.warm import warm_newton
from equimod.numeric.arrays import Floats
from equimod.solving.checking import Candidate
from equimod.solving.instance import Instance

METHODS = ("newton", "interior", *REFORMULATIONS)

_LARGE = 2000  # variables
_PATIENCE = 4000  # iterations, after which there are no more restarts


def _reformulated(
    method: str, instance: Instance, mcp: Mcp, x: Floats, optimiser: Optimiser, control: Control
) -> Iterator[Floats]:
    """In the user's units, and then in natural ones, which can mislead at a poor start."""
    size, activity = natural_units(x, mcp.values(x), mcp.jacobian(x))
    for unit in np.ones(len(x)), size:
        program = instance.program() if unit is not size else rescaled(instance.program(), size, np.append(1, activity))
        for point in tighten(method, *kept_sparse(program, x / unit), optimiser, control):
            yield mcp.clip(point[: len(x)] * unit)


def _points(
    method: str, instance: Instance, mcp: Mcp, x: Floats, optimiser: Optimiser, control: Control, brief: bool
) -> Iterable[Floats]:
    """Points to polish, from one method. A `brief` Newton soon leaves the problem to the next method."""
    if method == "newton":
        yield x
        yield newton(mcp, x, control, patient=not brief)
        if not brief:
            yield newton(mcp, x, control, scaled=False)
    elif method == "interior":
        yield from interior(mcp, x, control)
    else:
        yield from _reformulated(method, instance, mcp, x, optimiser, control)


def _plan(method: str, mcp: Mcp, start: Floats, control: Control) -> Iterator[tuple[str, Floats, bool]]:
    """Each method to try, its start, and whether to be brief."""
    if method != "auto":
        yield method, start, False
        return
    large = len(start) > _LARGE
    yield "newton", start, large
    yield "interior", start, False
    if large:
        yield "newton", start, False
    for name in REFORMULATIONS:
        yield name, start, False
    size, _ = natural_units(start, mcp.values(start), mcp.jacobian(start))
    draws, limit = 60 if len(start) <= 100 else 12 if len(start) <= 500 else 3, control.iterations + _PATIENCE
    flat = (mcp.inside(np.full(len(start), 10.0**power), 10.0**power) for power in (0, 2, -2, 4, -4, 6))
    points = itertools.chain.from_iterable(itertools.zip_longest(scattered(start, mcp.floor, mcp.ceiling, size), flat))
    for draw, point in enumerate(itertools.islice((point for point in points if point is not None), draws)):
        if control.iterations > limit:
            return
        if (defined := defined_start(mcp.values, point, mcp.floor, mcp.ceiling)) is not None:
            yield "newton", defined, True
            yield "interior", defined, False
            if draw % 8 == 7:
                yield "penalty", defined, False


class _Polisher:
    """Turns points into candidates, and remembers which variables have run away.

    Far enough out, rounding makes a fading row exactly zero, and no test at that point can tell.
    """

    def __init__(self, instance: Instance, mcp: Mcp, control: Control) -> None:
        self._instance, self._mcp, self._control = instance, mcp, control
        self._too_far: dict[int, float] = {}

    def __call__(self, x: Floats, method: str, restarted: bool = False) -> Candidate:
        found, instance = polish(self._mcp, x, self._control), self._instance
        free, k = instance.selection.free, found.runaway
        if k is not None and k < len(free):
            far = min(abs(found.x[k]) / 2, 1e6 * max(1.0, abs(instance.start[free[k]])))
            self._too_far[k] = min(far, self._too_far.get(k, far))
        elif not found.isolated:
            k = next((k for k, far in self._too_far.items() if abs(found.x[k]) > far), None)
        runaway = int(free[k]) if k is not None and k < len(free) else None
        objection = "" if found.settled and k is None else "unsettled"
        return Candidate(instance.expand(found.x), method, restarted, None, 0.0, objection, runaway, found.residual)


def with_surplus_rows(instance: Instance, control: Control) -> Iterator[Candidate]:
    """For a system with a few more equations than variables, such as prices that also sum to 1."""
    selection = instance.selection
    size, count = len(selection.rows), len(selection.rows) - len(selection.free)
    if not (selection.only_equations and 0 < count <= surplus.MOST):
        return
    base = instance.mcp()
    function = surplus.widened(selection.system, np.arange(size), count)
    ends = (base.lower, -np.inf), (base.upper, np.inf), (base.floor, -np.inf), (base.ceiling, np.inf)
    lower, upper, floor, ceiling = (np.append(limit, np.full(count, end)) for limit, end in ends)
    mcp = Mcp(function.values, *derivatives(function), lower, upper, floor, ceiling, base.plateaus)
    start = defined_start(mcp.values, np.append(instance.start[selection.free], np.zeros(count)), floor, ceiling)
    if start is not None:
        polished = _Polisher(instance, mcp, control)
        yield polished(newton(mcp, start, control), "newton")
        yield from (polished(x, "interior") for x in interior(mcp, start, control))


def candidates(instance: Instance, method: str, optimiser: Optimiser, control: Control) -> Iterator[Candidate]:
    mcp = instance.mcp()
    control.optimiser_limit = 200 if method == "auto" and len(mcp.lower) <= 100 else 1000
    levels = instance.start[instance.selection.free]
    if method in ("auto", "newton") and (near := warm_newton(mcp, levels, control)) is not None:
        yield Candidate(instance.expand(near[0]), "newton", estimate=near[1])
    if (start := defined_start(mcp.values, levels, mcp.floor, mcp.ceiling)) is None:
        return
    polished = _Polisher(instance, mcp, control)
    for name, x, brief in _plan(method, mcp, start, control):
        control.note(name if x is start else f"{name}, from another start")
        for point in _points(name, instance, mcp, x, optimiser, control, brief):
            yield polished(point, name, x is not start)
            if control.expired:
                return
