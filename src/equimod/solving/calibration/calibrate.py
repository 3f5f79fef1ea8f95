"""`calibrate`: nonlinear least squares over solved equilibria.

It minimises the sum of weight * (target - observed)^2 over the unknowns. Each trial solves the problem, and the
implicit function theorem gives the derivatives J of the targets. The standard errors are the usual ones:

    covariance = s^2 (J' W J)^-1,    s^2 = that sum / (targets - unknowns)

An unknown is not identified if it has a part in the null space of J. That is also tested a little way to either side,
since an observed output of 0 puts a cost on a kink, beyond which any cost fits as well.
"""

import contextlib
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from equimod.compiler.internals import write_levels
from equimod.errors import ModelError, some
from equimod.formats.tables.sheets import Sheet, as_html, as_text
from equimod.instances.compiled import compile_problem
from equimod.instances.instance import Instance
from equimod.notes import Note
from equimod.numerics.arrays import Floats, Mask, largest
from equimod.numerics.verdict.rows import TOLERANCE
from equimod.solving.calibration.start import fitted_all_at_once
from equimod.solving.calibration.targets import Observation, observations
from equimod.solving.diagnosis.diagnosis import Diagnosis, SolveError
from equimod.solving.options import require_options
from equimod.solving.sensitivity.derivatives import of_expressions, set_value, value_of
from equimod.solving.sensitivity.statics import parameter_entries, slopes_at
from equimod.solving.solution import Solution
from equimod.solving.solve import solve

if TYPE_CHECKING:
    import pandas as pd

_MOST_TRIALS = 200
_PRECISION = 1e-14
_AT_A_BOUND = 1e-8
_STEP = 1e-5
"""A share of each unknown: for finite differences, and for the look to either side of a kink."""
_SINGULAR = 1e-7
"""A singular value of the scaled J below this is zero."""
_NO_EFFECT = 1e-9
"""A derivative is rounding if a unit of its unknown moves the target by less than this share of the target's size."""
_IN_NULL_SPACE = 1e-4
_STRIDES = -0.5, -0.9, 1.0, -0.99, 9.0
"""In units of an unknown that has no effect where it is."""
_STATIONARY = 1e-2
"""At a smooth optimum the residuals are at right angles to each column of J. This cosine is too large for one."""
_SECONDS_FOR_A_TRIAL = 5.0
_TIMES_THE_FIRST = 20
"""A trial may have no equilibrium. It is given up after so many seconds, or so many times the first solve's."""


@dataclass(frozen=True)
class Calibration:
    """The values and the standard errors by name. A standard error is NaN in an exact fit, and at a bound or kink."""

    values: dict[str, float]
    standard_errors: dict[str, float]
    solution: Solution
    """The equilibrium at those values."""
    _fit: Sheet

    @property
    def fit(self) -> "pd.DataFrame":
        """For each target: what was observed, what the model gives, their difference and the weight."""
        return self._fit.frame()

    @property
    def sheets(self) -> tuple[Sheet, Sheet]:
        errors = (None if math.isnan(error) else error for error in self.standard_errors.values())
        rows = list(zip(self.values, self.values.values(), errors))
        return Sheet(f"{self.solution.name}: calibrated", ["unknown", "value", "standard error"], rows), self._fit

    def __repr__(self) -> str:
        return "\n".join(map(as_text, self.sheets))

    def _repr_html_(self) -> str:
        return "".join(map(as_html, self.sheets))


class _Trial(NamedTuple):
    unknowns: Floats
    solution: Solution
    fitted: Floats


def _limits(unknown: Any) -> tuple[float, float]:
    """A fixed variable keeps to its bounds, and a Param to its domain and the limits that it was read with."""
    if unknown.is_variable_type():
        lower, upper = unknown.bounds if unknown.fixed else (None, None)
    else:
        domain = unknown.parent_component().domain
        lower, upper = (
            domain.bounds() if hasattr(domain, "get_interval") and domain.isfinite() is False else (None, None)
        )
        stated = getattr(unknown.parent_component(), "stated_limits", {})
        lower, upper = (
            stated.get("above", stated.get("at_least", lower)),
            stated.get("below", stated.get("at_most", upper)),
        )
    lower, upper = -math.inf if lower is None else lower, math.inf if upper is None else upper
    return (lower, upper) if lower < upper else (-math.inf, math.inf)


class _Search:
    def __init__(self, problem: Any, unknowns: list[Any], targets: list[Observation], options: dict[str, Any]) -> None:
        self._problem = problem
        self._unknowns = unknowns
        self._targets = targets
        self._options = options
        self.observed = np.array([each.observed for each in targets])
        self.root_weights = np.sqrt([each.weight for each in targets])
        self.lower, self.upper = np.array(list(map(_limits, unknowns))).T
        self._guess = np.clip([value_of(each) for each in unknowns], self.lower, self.upper)
        self._latest: _Trial | None = None
        self.first_failure: Exception | None = None
        self.unfinished: list[Floats] = []
        """Where a descent was stopped for its length."""

    def put(self, values: Floats) -> None:
        for unknown, number in zip(self._unknowns, values.tolist()):
            set_value(unknown, number)

    def trial(self, values: Floats) -> _Trial | None:
        """None if there is no equilibrium there. Each solve starts from the last one that succeeded."""
        if self._latest is not None and np.array_equal(values, self._latest.unknowns):
            self.put(values)
            return self._latest
        try:
            self.put(values)
            solution = solve(self._problem, **self._options)
        except (SolveError, ModelError, ValueError) as error:  # the last is Pyomo's, for a value outside a domain
            self.first_failure = self.first_failure or error
            return None
        self._options.pop("start", None)
        self._options.setdefault("time_limit", max(_SECONDS_FOR_A_TRIAL, _TIMES_THE_FIRST * solution.seconds))
        evaluate = solution.instance.evaluator(solution.candidate.x)
        self._latest = _Trial(values.copy(), solution, np.array([evaluate(each.expression) for each in self._targets]))
        return self._latest

    def residuals(self, values: Floats) -> Floats:
        found = self.trial(values)
        return self.root_weights * (found.fitted - self.observed) if found else np.full(len(self.observed), np.inf)

    def units(self, values: Floats) -> Floats:
        return np.maximum(np.abs(values), np.where(self._guess != 0, np.abs(self._guess), 1.0))

    def jacobian(self, values: Floats) -> Floats:
        """Of the weighted targets. Where the equilibrium has no derivatives as a whole, the targets still may."""
        found = self.trial(values)
        assert found is not None
        with contextlib.suppress(ModelError):
            moves = slopes_at(found.solution, self._unknowns).derivatives
            _, totals = of_expressions(
                found.solution, [each.expression for each in self._targets], self._unknowns, moves
            )
            if np.isfinite(totals).all():
                return self.root_weights[:, None] * totals
        here = self.residuals(values)
        steps = _STEP * self.units(values) * np.where(values + _STEP * self.units(values) > self.upper, -1, 1)
        columns = [(self.residuals(values + move) - here) / step for step, move in zip(steps, np.diag(steps))]
        differences: Floats = np.nan_to_num(np.column_stack(columns), posinf=0, neginf=0)
        return differences

    def descend(self, start: Floats) -> _Trial | None:
        from scipy.optimize import least_squares

        if not np.isfinite(self.residuals(start)).all():
            return None
        # In units of the start, and away from 0: the first step is no longer than the point's own length.
        units = self.units(start)
        size = largest(self.root_weights * self.observed) or 1.0

        def residuals(u: Floats) -> Floats:
            return self.residuals(start + (u - 1) * units) / size

        def jacobian(u: Floats) -> Floats:
            return self.jacobian(start + (u - 1) * units) * units / size

        found = least_squares(
            residuals,
            np.ones(len(start)),
            jacobian,
            (1 + (self.lower - start) / units, 1 + (self.upper - start) / units),
            ftol=_PRECISION,
            xtol=_PRECISION,
            gtol=_PRECISION,
            max_nfev=_MOST_TRIALS,
        )
        values = start + (found.x - 1) * units
        if found.status == 0:
            self.unfinished.append(values)
        near = _AT_A_BOUND * units  # the method stays strictly inside
        at_bounds = np.where(
            values - self.lower <= near, self.lower, np.where(self.upper - values <= near, self.upper, values)
        )
        return self.trial(at_bounds) or self.trial(values)

    def loss(self, found: _Trial | None) -> float:
        return math.inf if found is None else float(((self.root_weights * (found.fitted - self.observed)) ** 2).sum())

    def misses(self, found: _Trial) -> Mask:
        """The targets that are off by more than the tolerance, against their own size or that of the others."""
        sizes = np.where(self.observed != 0, np.abs(self.observed), min(largest(self.observed), 1.0) or 1.0)
        hits: Mask = np.abs(found.fitted - self.observed) <= self._options.get("tolerance", TOLERANCE) * sizes
        return ~hits

    def best(self) -> _Trial | None:
        """From the user's guess and then, unless that fits exactly, from a fit of all rows at once."""
        self.trial(self._guess)
        instance = Instance(compile_problem(self._problem))
        first = self.descend(self._guess) if self._latest else None
        if first is not None and not self.misses(first).any():
            return first
        self.put(self._guess)
        other = fitted_all_at_once(instance, self._unknowns, self._targets, self.lower, self.upper)
        if other is not None:
            write_levels(instance.compiled.variables, other[0])
            first = self._better(first, self.descend(other[1]))
        return self._off_the_plateau(first) if first else None

    def _better(self, first: _Trial | None, second: _Trial | None) -> _Trial | None:
        return second if self.loss(second) < (1 - _STEP) * self.loss(first) else first

    def _off_the_plateau(self, found: _Trial) -> _Trial:
        """Where the targets do not answer an unknown, as with the cost of a firm that is out, look further away."""
        for k in np.flatnonzero(self.unidentified(found)) if self.misses(found).any() else ():
            for stride in _STRIDES:
                start = found.unknowns.copy()
                start[k] = np.clip(start[k] + stride * self.units(start)[k], self.lower[k], self.upper[k])
                if abs(self.loss(self.trial(start)) - self.loss(found)) > _STEP * self.loss(found):
                    better = self._better(found, self.descend(start))
                    if better is not None and better is not found:
                        found = better
                        break
        return found

    def unidentified(self, found: _Trial) -> Mask:
        values = found.unknowns
        units = self.units(values)
        nudge = _STEP * units * (2 + np.cos(np.arange(len(values))))
        sizes = self.root_weights * np.maximum(np.abs(self.observed), np.abs(found.fitted))
        loose = np.zeros(len(values), dtype=bool)
        for beside in values + nudge, values - nudge, values:
            beside = np.clip(beside, self.lower, self.upper)
            if self.trial(beside) is not None:
                effects = self.jacobian(beside) * units
                loose |= _in_null_space(np.where(np.abs(effects) > _NO_EFFECT * sizes[:, None], effects, 0.0))
        return loose


def _in_null_space(matrix: Floats) -> Mask:
    """Its rows and columns are scaled first, so that the units of targets and unknowns do not matter."""
    for axis in 1, 0:
        matrix = matrix / np.maximum(np.abs(matrix).max(axis=axis, keepdims=True), 1e-300)
    _, singular, directions = np.linalg.svd(matrix, full_matrices=len(matrix) < matrix.shape[1])
    part: Floats = np.linalg.norm(directions[np.count_nonzero(singular > _SINGULAR) :], axis=0)
    return part > _IN_NULL_SPACE


def _standard_errors(search: _Search, found: _Trial) -> Floats:
    errors = np.full(len(found.unknowns), np.nan)
    inside = (search.lower < found.unknowns) & (found.unknowns < search.upper)
    degrees_of_freedom = len(found.fitted) - len(found.unknowns)
    jacobian, residuals = search.jacobian(found.unknowns), search.residuals(found.unknowns)
    if search.misses(found).any():  # the model itself may stop an unknown, as an Economy does an elasticity at 0
        inside &= np.abs(residuals @ jacobian) <= _STATIONARY * np.linalg.norm(jacobian, axis=0) * np.linalg.norm(
            residuals
        )
    if degrees_of_freedom > 0 and inside.any():
        jacobian = jacobian[:, inside]
        lengths = np.linalg.norm(jacobian, axis=0)
        inverse = np.linalg.pinv(jacobian / lengths)
        errors[inside] = np.sqrt(search.loss(found) / degrees_of_freedom) * np.linalg.norm(inverse, axis=1) / lengths
    return errors


def _failure(summary: str, advice: str, unknowns: list[Any], found: _Trial) -> SolveError:
    point = {unknown.name: number for unknown, number in zip(unknowns, found.unknowns.tolist())}
    return SolveError(Diagnosis(summary, False, math.inf, (), (Note("no_fit", advice),), point))


def _calibrated(search: _Search, unknowns: list[Any], targets: list[Observation]) -> Calibration:
    found = search.best()
    if found is None:
        raise search.first_failure or ModelError("a target is undefined at the present values of the unknowns")
    misses = search.misses(found)
    if len(targets) == len(unknowns) and misses.any():
        off = some(
            f"{each.name} is {x:.6g} for {each.observed:.6g}"
            for each, x, miss in zip(targets, found.fitted, misses)
            if miss
        )
        without_effect = some(each.name for each, loose in zip(unknowns, search.unidentified(found)) if loose)
        advice = (
            f"There, the targets do not identify {without_effect}." if without_effect else "Try another first guess."
        )
        is_stopped = (found.unknowns == search.lower) | (found.unknowns == search.upper)
        if stopped := some(f"{each.name} = {x:g}" for each, x, on in zip(unknowns, found.unknowns, is_stopped) if on):
            advice = f"A bound stops the search at {stopped}. {advice}"
        raise _failure(f"No values were found that give the targets. At the nearest, {off}.", advice, unknowns, found)
    if misses.any() and any(np.allclose(each, found.unknowns) for each in search.unfinished):
        summary = f"The fit was still improving after {_MOST_TRIALS} trials, so it may have no best values."
        raise _failure(summary, "Bound the unknowns, or try another first guess.", unknowns, found)
    if (loose := search.unidentified(found)).any():
        names = some(unknown.name for unknown, is_loose in zip(unknowns, loose) if is_loose)
        raise ModelError(
            f"the targets do not identify {names}: other values fit them just as well. Add a target that tells them "
            "apart, or take one out of free= and give it a value."
        )
    errors = _standard_errors(search, found)
    search.put(found.unknowns)
    found.solution.restore()
    names_of_unknowns = [unknown.name for unknown in unknowns]
    rows = [
        (each.name, each.observed, x, x - each.observed, each.weight) for each, x in zip(targets, found.fitted.tolist())
    ]
    return Calibration(
        dict(zip(names_of_unknowns, found.unknowns.tolist())),
        dict(zip(names_of_unknowns, errors.tolist())),
        found.solution,
        Sheet(f"{found.solution.name}: fit", ["target", "observed", "fitted", "residual", "weight"], rows),
    )


def calibrate(problem: Any, free: Any, targets: Sequence[Any], *, weights: Any = None, **options: Any) -> Calibration:
    """Choose the Params or fixed variables in `free`, so that the solution gives what was observed.

    Each target is a pair: a variable or an expression, and a number, a dictionary or a Series. With as many targets as
    unknowns the fit is exact, and with more it is least squares. `weights` has an item for each pair. The search starts
    from the present values, with the options of `solve`. Success leaves the values and their equilibrium in the model.
    Failure, or an unknown that the targets do not identify, raises an error and leaves the model as it was.
    """
    unknowns = parameter_entries([free])
    observed = observations(targets, weights)
    if not (unknowns and observed):
        raise ModelError("give at least one unknown and one target, as in free=[m.c], targets=[(m.q, observed)]")
    require_options(**options)
    search = _Search(problem, unknowns, observed, options)
    variables = compile_problem(problem).variables
    levels, values = [variable.value for variable in variables], np.array([value_of(each) for each in unknowns])
    try:
        with np.errstate(all="ignore"):
            return _calibrated(search, unknowns, observed)
    except BaseException:
        for variable, level in zip(variables, levels):
            variable.set_value(level, skip_validation=True)
        search.put(values)
        raise
