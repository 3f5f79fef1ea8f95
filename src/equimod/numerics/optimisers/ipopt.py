"""Ipopt, as built into CasADi, with our own values and derivatives."""

import contextlib
import io
from collections.abc import Callable
from typing import Any

import casadi
import numpy as np

from equimod.numerics.arrays import Floats, Indices
from equimod.numerics.control import Control
from equimod.numerics.mcp.problem import STEEP
from equimod.numerics.optimisers.interrupts import run_stoppably
from equimod.numerics.optimisers.optimiser import Optimum, Stop
from equimod.numerics.program import Program

_OPTIONS: dict[str, float] = {
    "tol": 1e-9,
    "constr_viol_tol": 1e-8,
    "bound_relax_factor": 0.0,  # a root or a logarithm is undefined just outside its bound
}
_CLOSE_START = {"mu_init": 1e-6, "bound_push": 1e-8, "bound_frac": 1e-8}
# Where a bound and its multiplier are both zero, each ends near the root of the tolerance.
_EXACTING = {"tol": 1e-14, "compl_inf_tol": 1e-14, "acceptable_iter": 0, "max_iter": 200}
_LOG_LEVEL = 5
"""Ipopt's `print_level` that gives a line for each iteration."""
_STOPS = {
    "Solve_Succeeded": Stop.CONVERGED,
    "Solved_To_Acceptable_Level": Stop.CONVERGED,
    "Feasible_Point_Found": Stop.CONVERGED,
    "Infeasible_Problem_Detected": Stop.INFEASIBLE,
    "Diverging_Iterates": Stop.DIVERGED,
}


def settings(control: Control, close: bool) -> dict[str, float]:
    """Ipopt's options for one run. From a `close` start the barrier is low, so as not to push the point away."""
    options = dict(_OPTIONS)
    if close:
        options |= _CLOSE_START
    options["max_iter"] = control.optimiser_limit
    if control.full_precision:
        options |= _EXACTING
    return options


class _Callback(casadi.Callback):  # type: ignore[misc]
    """A Python function of arrays that CasADi can call. It gives NaN, which stops Ipopt, once `stop()` holds.

    `sizes` are the lengths of its arguments, and `outputs` the sparsity patterns of its results.
    """

    def __init__(
        self, compute: Callable[..., tuple[Any, ...]], sizes: list[int], outputs: list[Any], stop: Callable[[], bool]
    ) -> None:
        super().__init__()
        self._compute = compute
        self._sizes = sizes
        self._outputs = outputs
        self._stop = stop
        self.construct("equimod", {})

    def get_n_in(self) -> int:
        return len(self._sizes)

    def get_n_out(self) -> int:
        return len(self._outputs)

    def get_sparsity_in(self, place: int) -> Any:
        return casadi.Sparsity.dense(self._sizes[place])

    def get_sparsity_out(self, place: int) -> Any:
        return self._outputs[place]

    def has_eval_buffer(self) -> bool:
        return True

    def eval_buffer(self, arguments: list[Any], results: list[Any]) -> int:
        arrays = [
            np.zeros(size) if size == 0 or buffer is None else np.frombuffer(buffer)
            for buffer, size in zip(arguments, self._sizes)
        ]
        # A run that was left behind must not touch the function, which the next solve may be using.
        computed = [np.nan] * len(results) if self._stop() else self._compute(*arrays)
        for result, values in zip(results, computed):
            if result is not None and len(result):
                np.frombuffer(result)[:] = values
        return 0


def _sparsity(rows: Indices, columns: Indices, shape: tuple[int, int]) -> tuple[Any, Indices]:
    """CasADi's pattern for these entries, and the order in which it stores them."""
    order = np.lexsort((rows, columns))
    starts = np.searchsorted(columns[order], np.arange(shape[1] + 1))
    return casadi.Sparsity(*shape, starts.tolist(), rows[order].tolist()), order


class _LogWriter(io.StringIO):
    """Stands in for standard output, and passes each whole line to the log."""

    def __init__(self, control: Control) -> None:
        super().__init__()
        self._control = control
        self._unfinished = ""

    def write(self, text: str) -> int:
        *lines, self._unfinished = (self._unfinished + text).split("\n")
        for line in lines:
            if line:
                self._control.note(line)
        return len(text)


def _finite(derivatives: Floats) -> Floats:
    return np.nan_to_num(derivatives, copy=False, nan=0, posinf=STEEP, neginf=-STEEP)


def _callbacks(program: Program, control: Control, stop: Callable[[], bool]) -> dict[str, _Callback]:
    """The functions that Ipopt calls, under CasADi's names for them.

    Each takes x and CasADi's parameters, of which we have none. Ipopt keeps the objective apart
    from the m constraints, and wants one triangle of the Hessian.
    """
    function = program.function
    n = function.tape.variables
    m = function.tape.rows - 1
    rows, columns = function.jacobian_pattern
    split = int(np.searchsorted(rows, 1))  # the objective's slopes come first
    jacobian_pattern, jacobian_order = _sparsity(rows[split:] - 1, columns[split:], (m, n))
    hessian_rows, hessian_columns = function.hessian_pattern
    triangle = np.flatnonzero(hessian_rows <= hessian_columns)
    hessian_pattern, hessian_order = _sparsity(hessian_rows[triangle], hessian_columns[triangle], (n, n))

    def values(x: Floats, _: Floats) -> tuple[Any, ...]:
        found = function.values(x)
        return found[0], found[1:]

    def gradient(x: Floats, _: Floats) -> tuple[Any, ...]:
        dense = np.zeros(n)
        dense[columns[:split]] = function.jacobian(x)[:split]
        return function.values(x)[0], dense

    def jacobian(x: Floats, _: Floats) -> tuple[Any, ...]:
        found = function.values(x)
        # Ipopt asks for this about once in an iteration, so it is where progress is reported.
        gaps = np.maximum(program.row_lower - found, found - program.row_upper)
        control.under_way("ipopt", control.iterations_under_way + 1, gaps.max(initial=0.0))
        return found[1:], _finite(function.jacobian(x)[split:][jacobian_order])

    def hessian(x: Floats, _: Floats, objective_weight: Floats, multipliers: Floats) -> tuple[Any, ...]:
        entries = function.hessian(x, np.append(objective_weight, multipliers))
        return (_finite(entries[triangle[hessian_order]]),)

    dense = casadi.Sparsity.dense
    return {
        "values": _Callback(values, [n, 0], [dense(1), dense(m)], stop),
        "grad_f": _Callback(gradient, [n, 0], [dense(1), dense(n)], stop),
        "jac_g": _Callback(jacobian, [n, 0], [dense(m), jacobian_pattern], stop),
        "hess_lag": _Callback(hessian, [n, 0, 1, m], [hessian_pattern], stop),
    }


def _solver(callbacks: dict[str, _Callback], variables: int, ipopt_options: dict[str, Any]) -> Any:
    """CasADi's solver for these callbacks. It differentiates nothing itself, and prints nothing of its own."""
    x = casadi.MX.sym("x", variables)
    parameters = casadi.MX.sym("p", 0)
    objective, rows = callbacks["values"](x, parameters)
    options = {
        "grad_f": callbacks["grad_f"],
        "jac_g": callbacks["jac_g"],
        "hess_lag": callbacks["hess_lag"],
        "print_time": False,
        "show_eval_warnings": False,
        "calc_lam_p": False,
        "inputs_check": False,
        "no_nlp_grad": True,
        "ipopt": ipopt_options,
    }
    return casadi.nlpsol("ipopt", "ipopt", {"x": x, "p": parameters, "f": objective, "g": rows}, options)


def ipopt(program: Program, x: Floats, control: Control, close: bool = False) -> Optimum:
    """One run of Ipopt from x. This is an `Optimiser`."""
    options = {
        **settings(control, close),
        "sb": "yes",  # suppress the banner
        "print_level": _LOG_LEVEL if control.log else 0,
    }
    bounds = {"lbx": program.lower, "ubx": program.upper, "lbg": program.row_lower[1:], "ubg": program.row_upper[1:]}

    def run(should_stop: Callable[[], bool]) -> tuple[Any, Any]:
        callbacks = _callbacks(program, control, should_stop)  # CasADi does not keep them alive
        solver = _solver(callbacks, len(x), options)
        with np.errstate(all="ignore"):
            return solver(x0=x, **bounds), solver.stats()

    output = contextlib.redirect_stdout(_LogWriter(control)) if control.log else contextlib.nullcontext()
    with output:
        found, stats = run_stoppably(run, control, len(x))
    objectives = stats.get("iterations", {}).get("obj", [0])  # at the start, and after each iteration
    control.count(len(objectives) - 1)
    return Optimum(
        x=found["x"].full().ravel(),
        multipliers=np.append(0.0, -found["lam_g"].full().ravel()),  # CasADi's have the opposite sign
        stop=_STOPS.get(stats["return_status"], Stop.GAVE_UP),
    )
