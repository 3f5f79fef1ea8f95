"""The portfolio for a square MCP: cheap methods near the user's start first, restarts last."""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import replace

from equimod.algorithms.control import Control
from equimod.algorithms.interior import interior
from equimod.algorithms.mcp import Mcp
from equimod.algorithms.newton import newton
from equimod.algorithms.polish import polish
from equimod.algorithms.program import Optimiser, kept_sparse
from equimod.algorithms.reformulations import REFORMULATIONS, tighten
from equimod.algorithms.starts import defined_start, scattered
from equimod.numeric.arrays import Floats
from equimod.solving.checking import Candidate
from equimod.solving.instance import Instance

METHODS = ("newton", "interior", *REFORMULATIONS)

_LARGE = 2000


def _points(
    method: str, instance: Instance, mcp: Mcp, x: Floats, optimiser: Optimiser, control: Control, brief: bool
) -> Iterable[Floats]:
    """Points to polish, from one method. A `brief` Newton leaves a large problem to the next method early."""
    if method == "newton":
        yield x
        yield newton(mcp, x, control, patient=not brief)
        if not brief:
            yield newton(mcp, x, control, scaled=False)
    elif method == "interior":
        yield from interior(mcp, x, control)
    else:
        program, start = kept_sparse(instance.program(), x)
        yield from (point[: len(x)] for point in tighten(method, program, start, optimiser, control))


def _plan(method: str, mcp: Mcp, start: Floats) -> Iterator[tuple[str, Floats, bool]]:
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
    draws = 40 if len(start) <= 50 else 12 if len(start) <= 500 else 3
    for draw, point in enumerate(itertools.islice(scattered(start, mcp.floor, mcp.ceiling), draws)):
        if (defined := defined_start(mcp.values, point, mcp.floor, mcp.ceiling)) is not None:
            yield "newton", defined, True
            yield "interior", defined, False
            if draw % 10 == 9:
                yield "penalty", defined, False


def candidates(instance: Instance, method: str, optimiser: Optimiser, control: Control) -> Iterator[Candidate]:
    mcp = instance.mcp()
    start = defined_start(mcp.values, instance.start[instance.selection.free], mcp.floor, mcp.ceiling)
    if start is None:
        return
    for name, x, brief in _plan(method, mcp, start):
        control.note(name if x is start else f"{name}, from another start")
        for point in _points(name, instance, mcp, x, optimiser, control, brief):
            found = polish(mcp, point, control)
            candidate = Candidate(instance.expand(found.x), name, restarted=x is not start)
            if found.runaway is not None:
                candidate = replace(candidate, objection="runaway", runaway=instance.selection.free[found.runaway])
            elif not found.settled:
                candidate = replace(candidate, objection="unsettled")
            yield replace(candidate, estimate=found.residual)
            if control.expired:
                return
