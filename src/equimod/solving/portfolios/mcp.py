"""The portfolio for a square MCP. `_plan` says which method is tried when, and why.

A portfolio is a generator of candidates. The caller checks each and stops at the first that passes, so a
method runs only if all before it have failed. Every method's point is polished before it is offered.
"""

import itertools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from equimod.instances.checking import Candidate
from equimod.instances.instance import Instance
from equimod.numerics.arrays import Floats
from equimod.numerics.control import Control
from equimod.numerics.mcp.adjustment import adjust
from equimod.numerics.mcp.interior import interior
from equimod.numerics.mcp.lemke import lemke
from equimod.numerics.mcp.newton import newton
from equimod.numerics.mcp.polish import NEAR, polish
from equimod.numerics.mcp.problem import Mcp, derivatives, natural_units
from equimod.numerics.mcp.proportional import proportional_newton
from equimod.numerics.mcp.square import with_zeros
from equimod.numerics.mcp.warm import warm_newton
from equimod.numerics.mpec.reformulations import REFORMULATIONS, tighten
from equimod.numerics.optimisers import redundant_rows
from equimod.numerics.optimisers.optimiser import Optimiser
from equimod.numerics.optimisers.units import Units, units_from_data
from equimod.numerics.program import lifted_if_dense
from equimod.numerics.sizes import LARGE, MEDIUM, PIVOTING_FIRST, TINY
from equimod.numerics.starts import defined_start, scattered

METHODS = ("newton", "interior", *REFORMULATIONS, "lemke")

_RAN_AWAY = 2.0
"""If a level grows by this factor, Newton's method may be diverging to where the rows tend to zero."""
_RESTART_ITERATIONS = 4000
"""Once the restarts have taken this many iterations together, there are no more."""
_FLAT_STARTS = 1.0, 1e2, 1e-2, 1e4, 1e-4, 1e6
"""The levels for the restarts that give every variable the same value."""
_PENALTY_EVERY = 8
"""Ipopt is slow, so only one restart in this many uses it."""

_SHORT_RUN = 200
_LONG_RUN = 1000
"""Ipopt's iteration limits: the short one for a tiny problem with the method "auto", and the long one otherwise."""


@dataclass(frozen=True)
class _System:
    """An MCP and its methods. Each method takes a start at which F is defined, and yields points to polish."""

    instance: Instance
    mcp: Mcp
    optimiser: Optimiser
    control: Control

    def start_only(self, x: Floats) -> Iterator[Floats]:
        """The start itself, so that only the polish works on it."""
        yield x

    def proportional(self, x: Floats) -> Iterator[Floats]:
        yield proportional_newton(self.mcp, x, self.control)

    def brief_newton(self, x: Floats) -> Iterator[Floats]:
        yield newton(self.mcp, x, self.control, patient=False)

    def newton(self, x: Floats) -> Iterator[Floats]:
        """Semismooth Newton, scaled and then unscaled. If the scaled run diverged, tatonnement follows."""
        reached = newton(self.mcp, x, self.control)
        yield reached
        yield newton(self.mcp, x, self.control, scaled=False)
        ran_away = (x != 0) & (np.abs(reached) > _RAN_AWAY * np.abs(x))
        if len(x) <= LARGE and ran_away.any():
            yield adjust(self.mcp, x, self.control)

    def interior(self, x: Floats) -> Iterator[Floats]:
        return interior(self.mcp, x, self.control)

    def far_interior(self, x: Floats) -> Iterator[Floats]:
        """The interior-point method from far inside the bounds, with scales from the data, for a poor start."""
        return interior(self.mcp, x, self.control, _units(self.instance, x))

    def brief_lemke(self, _: Floats) -> Iterator[Floats]:
        return lemke(self.mcp, self.control, patient=False)

    def lemke(self, _: Floats) -> Iterator[Floats]:
        return lemke(self.mcp, self.control)

    def simplex(self, _: Floats) -> Iterator[Floats]:
        """Solve as an LP, if the rows of this linear MCP are the KKT conditions of one."""
        from equimod.numerics.mcp.duality import as_linear_program  # it needs SciPy, which is slow to import

        if (x := as_linear_program(self.mcp, self.instance.selection.system, self.control)) is not None:
            yield x

    def reformulated(self, name: str, x: Floats) -> Iterator[Floats]:
        """Ipopt on the reformulation `name`: unscaled, and then scaled, which can mislead at a poor start."""
        mcp = self.mcp
        program = self.instance.program()
        size, row_scale = natural_units(x, mcp.values(x), mcp.jacobian(x))
        for point in tighten(name, *lifted_if_dense(program, x), self.optimiser, self.control):
            yield mcp.clip(point[: len(x)])
        scaled = Units(size, np.append(1, row_scale)).applied_to(program)
        for point in tighten(name, *lifted_if_dense(scaled, x / size), self.optimiser, self.control):
            yield mcp.clip(point[: len(x)] * size)


@dataclass(frozen=True)
class _Attempt:
    """One step of a plan."""

    method: str
    """The method's name, as the user selects it and sees it reported."""
    points: Callable[[Floats], Iterator[Floats]]
    exact: bool = False
    """Whether its points are vertices, which are checked before any polish."""


def _plan(system: _System, start: Floats) -> Iterator[_Attempt]:
    """What is tried from the user's start, in order."""
    mcp = system.mcp
    size = len(start)
    linear = system.instance.selection.system.tape.is_linear
    bounded = np.isfinite(mcp.lower).any() or np.isfinite(mcp.upper).any()
    no_start_given = np.array_equal(start, mcp.clip(0 * start))

    # Pivoting ignores the start, so it goes first only if the user gave none.
    if linear and no_start_given and bounded and size <= PIVOTING_FIRST:
        yield _Attempt("lemke", system.brief_lemke, exact=True)

    # After a small change, a few steps of the polish reach the solution that is nearest.
    yield _Attempt("newton", system.start_only)

    if linear and size > PIVOTING_FIRST:
        # Tied costs make Newton's Jacobians singular, and thousands of variables must find their bounds.
        yield _Attempt("highs", system.simplex, exact=True)
        yield _Attempt("interior", system.far_interior)
    if size > LARGE:
        # Steps are costly, so methods that give up early go first: for prices that stay positive, then for flows that
        # end at zero, then for many such flows.
        if not linear:
            yield _Attempt("newton", system.proportional)
        yield _Attempt("newton", system.brief_newton)
        yield _Attempt("interior", system.interior)
        yield _Attempt("newton", system.newton)
    else:
        yield _Attempt("newton", system.newton)
        if linear and size <= MEDIUM:
            yield _Attempt("lemke", system.lemke, exact=True)
        yield _Attempt("interior", system.interior)
        if not linear:
            yield _Attempt("newton", system.proportional)
        elif size <= PIVOTING_FIRST:
            yield _Attempt("interior", system.far_interior)

    # Ipopt takes a hundred times as long, but may converge from starts where the methods above fail.
    for name in REFORMULATIONS:
        yield _Attempt(name, partial(system.reformulated, name))


def _plan_for_restart(system: _System, count: int) -> Iterator[_Attempt]:
    """What is tried from another start, after `count` earlier ones."""
    yield _Attempt("newton", system.start_only)
    yield _Attempt("newton", system.brief_newton)
    yield _Attempt("interior", system.interior)
    if count and count % _PENALTY_EVERY == 0:
        yield _Attempt("penalty", partial(system.reformulated, "penalty"))


def _units(instance: Instance, start: Floats) -> Floats:
    """The size of each free variable, as the data suggest it."""
    program, longer_start = lifted_if_dense(instance.program(), start)
    return units_from_data(program, longer_start).variables[: len(start)]


def _restarts_for(variables: int) -> int:
    """How many restarts. One takes milliseconds on a small problem, but seconds on a large one, and seldom helps."""
    if variables <= TINY:
        return 60
    return 12 if variables <= MEDIUM else 3


def _other_starts(instance: Instance, mcp: Mcp, start: Floats) -> Iterator[Floats]:
    """Starts for the restarts: one from the fitted scales, then random points alternating with `_FLAT_STARTS`."""
    units = _units(instance, start)
    yield mcp.inside(units, units)
    size, _ = natural_units(start, mcp.values(start), mcp.jacobian(start))
    seeded = scattered(start, mcp.floor, mcp.ceiling, size)
    flat = (mcp.inside(np.full(len(start), level), level) for level in _FLAT_STARTS)
    yield from itertools.islice(_interleave(seeded, flat), _restarts_for(len(start)))


def _interleave(first: Iterable[Floats], second: Iterable[Floats]) -> Iterator[Floats]:
    """One from each by turns, and then the rest of the longer."""
    for both in itertools.zip_longest(first, second):
        yield from (point for point in both if point is not None)


def _polished(instance: Instance, mcp: Mcp, x: Floats, method: str, control: Control) -> Iterator[Candidate]:
    """Yield the candidates from polishing x. A near solution that is rejected is retried with exact zeros."""
    for found in polish(mcp, x, control):
        yield Candidate(instance.expand(found.x), method, error=found.error, isolated=found.isolated)
        if found.error <= NEAR:
            yield from _with_exact_zeros(instance, found.x, method, control)


def _with_exact_zeros(instance: Instance, x: Floats, method: str, control: Control) -> Iterator[Candidate]:
    start = instance.start[instance.selection.free]
    if (exact := with_zeros(instance.program(), x[: len(start)], start, control.tolerance)) is not None:
        yield Candidate(instance.expand(exact), method)


def _run_plan(system: _System, plan: Iterable[_Attempt], start: Floats) -> Iterator[Candidate]:
    """The candidates of each attempt in turn, until the time runs out."""
    instance, control = system.instance, system.control
    for attempt in plan:
        control.begin(attempt.method)
        for point in attempt.points(start):
            if attempt.exact:
                yield Candidate(instance.expand(point), attempt.method, isolated=True)
                yield from _with_exact_zeros(instance, point, attempt.method, control)
            yield from _polished(instance, system.mcp, point, attempt.method, control)
        if control.expired:
            return


def _from_other_starts(system: _System, start: Floats) -> Iterator[Candidate]:
    mcp, control = system.mcp, system.control
    last_iteration = control.iterations + _RESTART_ITERATIONS
    for count, point in enumerate(_other_starts(system.instance, mcp, start)):
        if control.iterations > last_iteration or control.expired:
            return
        defined = defined_start(mcp.values, point, mcp.floor, mcp.ceiling)
        if defined is None:
            continue
        control.note("from another start")
        for candidate in _run_plan(system, _plan_for_restart(system, count), defined):
            yield replace(candidate, restarted=True)


def methods(instance: Instance) -> tuple[str, ...]:
    """The names of the methods that the user can select for this instance."""
    selection = instance.selection
    can_pivot = selection.system.tape.is_linear and len(selection.free) <= MEDIUM
    return tuple(name for name in METHODS if name != "lemke" or can_pivot)


def _with_slack_variables(instance: Instance, count: int) -> Mcp:
    """The instance's system with `count` more variables, which are free and enter every row."""
    base = instance.mcp()
    rows = np.arange(len(instance.selection.rows))
    function = redundant_rows.widened(instance.selection.system, rows, count)
    slopes, layout = derivatives(function)
    unlimited = np.full(count, np.inf)
    lower = np.append(base.lower, -unlimited)
    upper = np.append(base.upper, unlimited)
    floor = np.append(base.floor, -unlimited)
    ceiling = np.append(base.ceiling, unlimited)
    return Mcp(function.values, slopes, layout, lower, upper, floor, ceiling)


def with_surplus_rows(instance: Instance, control: Control) -> Iterator[Candidate]:
    """For a system with a few more equations than variables, such as prices that also sum to 1.

    Added variables make it square. If the surplus rows follow from the others, those end at zero.
    """
    selection = instance.selection
    count = len(selection.rows) - len(selection.free)
    if not (selection.only_equations and 0 < count <= redundant_rows.MOST_SURPLUS_ROWS):
        return
    mcp = _with_slack_variables(instance, count)
    levels = np.append(instance.start[selection.free], np.zeros(count))
    start = defined_start(mcp.values, levels, mcp.floor, mcp.ceiling)
    if start is None:
        return
    yield from _polished(instance, mcp, newton(mcp, start, control), "newton", control)
    for x in interior(mcp, start, control):
        yield from _polished(instance, mcp, x, "interior", control)


def candidates(instance: Instance, method: str, optimiser: Optimiser, control: Control) -> Iterator[Candidate]:
    """Yield candidate solutions: from warm-start Newton steps, then from `_plan`, and last from restarts.

    The warm start is all that a solve after a small change needs, so nothing else is set up before it.
    """
    mcp = instance.mcp()
    levels = instance.start[instance.selection.free]
    control.optimiser_limit = _SHORT_RUN if method == "auto" and len(levels) <= TINY else _LONG_RUN
    if method in ("auto", "newton"):
        near = warm_newton(mcp, levels, control)
        if near is not None:
            yield Candidate(instance.expand(near), "newton", isolated=True)

    start = defined_start(mcp.values, levels, mcp.floor, mcp.ceiling)
    if start is None:
        return
    system = _System(instance, mcp, optimiser, control)
    plan = (attempt for attempt in _plan(system, start) if method in ("auto", attempt.method))
    yield from _run_plan(system, plan, start)
    if method == "auto" and not control.expired:
        yield from _from_other_starts(system, start)
