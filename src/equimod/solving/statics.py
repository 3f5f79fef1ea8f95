"""Comparative statics, by the implicit function theorem on the rows and bounds that bind."""

import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from equimod.compiler import internals, nodes
from equimod.compiler.record import record
from equimod.errors import ModelError, some
from equimod.numeric.arrays import Floats, Mask, largest
from equimod.numeric.function import Function
from equimod.numeric.shapes import KINKS
from equimod.solving.solution import Solution
from equimod.solving.solve import solve
from equimod.tables.sheets import Sheet, as_html, as_text

if TYPE_CHECKING:
    import pandas as pd

_TIE = 1e-7


@dataclass(frozen=True)
class Statics:
    """How each variable answers each parameter. At one of the `kinks`, that holds in one direction only."""

    sheets: tuple[Sheet, Sheet]
    kinks: tuple[str, ...]

    @property
    def derivatives(self) -> "pd.DataFrame":
        """Variables down, parameters across."""
        return self.sheets[0].frame()

    @property
    def elasticities(self) -> "pd.DataFrame":
        """NaN where the variable is zero."""
        return self.sheets[1].frame()

    def __repr__(self) -> str:
        return "\n".join(map(as_text, self.sheets))

    def _repr_html_(self) -> str:
        return "".join(map(as_html, self.sheets))


def _entries(parameters: tuple[Any, ...]) -> list[Any]:
    found = {}
    for parameter in parameters:
        for entry in (
            parameter.values() if hasattr(parameter, "values") and hasattr(parameter, "ctype") else [parameter]
        ):
            if nodes.KINDS[type(entry)] != nodes.PARAMETER or entry.is_constant():
                raise ModelError(f"{getattr(parameter, 'name', parameter)} is not a mutable Param, or an entry of one")
            found[id(entry)] = entry
    if not found:
        raise ModelError("give at least one parameter, as in em.statics(m.cournot, m.eta, m.c)")
    return list(found.values())


def _binding(solution: Solution) -> tuple[Mask, Mask, Mask, Mask]:
    """The variables that stay at a bound and the rows that stay at theirs, and those of each that are only just so."""
    instance, x, f = solution.instance, solution.candidate.x, solution.row_values
    by_row, pressure = (np.abs(marginals) for marginals in solution.marginals)
    at_bound, fixed = np.minimum(x - instance.lower, instance.upper - x) <= _TIE, instance.lower == instance.upper
    rows, pairs = instance.compiled.pair_rows, slice(len(instance.compiled.pair_rows))
    pressure[pairs] = np.abs(f[rows])
    tight = (np.minimum(f - instance.row_lower, instance.row_upper - f) <= _TIE) & ~instance.compiled.empty
    tied_rows = tight & (instance.row_lower < instance.row_upper) & (by_row <= _TIE)
    tight[rows] |= ~at_bound[pairs]
    if solution.objective is None:
        at_bound[pairs.stop :] = fixed[pairs.stop :]  # in a square system such bounds complement nothing
    return at_bound, tight & ~tied_rows, at_bound & ~fixed & (pressure <= _TIE), tied_rows


def _bounds(solution: Solution, held: Mask) -> list[tuple[Any, Any]]:
    """The expression of the bound that each held variable is at."""
    instance, compiled, x = solution.instance, solution.instance.compiled, solution.candidate.x
    lower, upper, _ = internals.own_bounds(compiled.variables)
    for row, (low, high) in compiled.statement.pair_bounds.items():
        k = int(np.searchsorted(compiled.pair_rows, row + 1))
        lower[k] = low if instance.pair_lower[k] == instance.lower[k] else lower[k]
        upper[k] = high if instance.pair_upper[k] == instance.upper[k] else upper[k]
    nearer = [lower[k] if x[k] - instance.lower[k] <= instance.upper[k] - x[k] else upper[k] for k in range(len(x))]
    variables = compiled.variables
    return [(variables[k], 0 if variables[k].fixed or nearer[k] is None else nearer[k]) for k in np.flatnonzero(held)]


def _derivatives(solution: Solution, entries: list[Any], held: Mask, tight: Mask) -> tuple[Floats | None, bool]:
    """Of the variables by the parameters, unless they are not determined, and whether an expression has a kink here."""
    from scipy import sparse
    from scipy.sparse.linalg import splu

    compiled, found = solution.instance.compiled, solution.candidate
    sides, f = list(compiled.sides), solution.row_values
    for row in compiled.ranged:
        nearer = f[row] - solution.instance.row_lower[row] > solution.instance.row_upper[row] - f[row]
        sides[row] = sides[row][0], compiled.statement.rows[row - 1].limits[int(nearer)]
    recording = record([*sides, *_bounds(solution, held)], [*compiled.variables, *entries])
    function, n = Function(recording.tape), len(found.x)
    function.load(recording.inputs())
    z = np.append(found.x, [entry.value for entry in entries])
    binding = np.append(np.flatnonzero(tight), len(sides) + np.arange(held.sum()))

    def slopes(point: Floats) -> Any:
        shape = recording.tape.rows, len(z)
        whole = sparse.csr_array((function.jacobian(point), function.jacobian_pattern), shape)[binding]
        whole.data[~np.isfinite(whole.data) & ~np.append(held, np.zeros(len(entries), bool))[whole.indices]] = np.nan
        whole.data[np.isinf(whole.data)] = 0.0  # as of a root at a bound that holds it
        return whole

    rows, bent = slopes(z), False
    if any(KINKS.intersection(terms.shape) for terms in recording.tape.terms):
        nudge = _TIE * np.random.default_rng(0).uniform(1, 2, len(z))
        bent = largest((slopes(z + nudge) - slopes(z - nudge)).data) > 1e-3 * largest(rows.data)
    matrix, right = rows[:, :n], rows[:, n:]
    if solution.objective is not None and found.multipliers is not None:
        weights = np.concatenate([[1.0], -found.multipliers[1:], np.zeros(held.sum())])
        second = np.nan_to_num(function.hessian(z, weights), posinf=0, neginf=0)
        hessian = sparse.csr_array((second, function.hessian_pattern), (len(z), len(z)))[:n]
        matrix = sparse.block_array([[hessian[:, :n], matrix.T], [matrix, None]])
        right = sparse.vstack([hessian[:, n:], right])
    try:
        factors = splu(sparse.csc_array(matrix))
    except (RuntimeError, ValueError):
        return None, bent
    probe = np.random.default_rng(0).uniform(1, 2, matrix.shape[0])
    changes: Floats = -factors.solve(right.toarray())
    sound = largest(factors.solve(matrix @ probe) - probe) < 1e-4 and np.isfinite(changes).all()
    return (changes[:n] + 0.0 if sound else None), bent


def statics_at(solution: Solution, *parameters: Any) -> Statics:
    """The solution must be for the parameters' present values."""
    entries, compiled = _entries(parameters), solution.instance.compiled
    with np.errstate(all="ignore"):
        held, tight, tied, tied_rows = _binding(solution)
        changes, bent = _derivatives(solution, entries, held, tight)
    kinks = [compiled.variables[k].name for k in np.flatnonzero(tied)]
    kinks += [compiled.row_name(row) for row in np.flatnonzero(tied_rows).tolist()] + ["abs, min or max"] * bent
    if changes is None:
        raise ModelError(
            f"{solution.name} has no derivatives here: the solution or its marginals are not locally unique"
            + (f", with ties at {some(kinks)}" if kinks else "")
            + ". Fix a numeraire if one is missing, or sweep the parameter instead."
        )
    if kinks:
        warnings.warn(
            f"{solution.name} is at a kink, in {some(kinks)}: the derivatives hold only for a change that keeps "
            "each such variable at its bound and each such row slack",
            stacklevel=3,
        )
    places = [k for *_, own in compiled.declared for k in own.tolist()]
    x, values = solution.candidate.x, np.array([entry.value for entry in entries])
    header, names = ["variable", *(entry.name for entry in entries)], [compiled.variables[k].name for k in places]
    derivatives = [[name, *changes[k].tolist()] for name, k in zip(names, places)]
    elasticities = [
        [name, *((changes[k] * values / x[k] + 0.0).tolist() if abs(x[k]) > 1e-12 else [None] * len(values))]
        for name, k in zip(names, places)
    ]
    tables = ("derivatives", derivatives), ("elasticities", elasticities)
    first, second = (Sheet(f"{solution.name}: {title}", header, rows) for title, rows in tables)
    return Statics((first, second), tuple(kinks))


def statics(problem: Any, *parameters: Any, **options: Any) -> Statics:
    """Solve from the present levels, with the options of `solve`, and differentiate by Params or their entries."""
    return statics_at(solve(problem, **options), *parameters)
