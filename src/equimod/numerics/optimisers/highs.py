"""Linear programs by HiGHS: its simplex, which gives the vertex that GAMS prints, and its branch and bound."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from equimod.numerics.arrays import Floats, Indices, add_up
from equimod.numerics.control import Control
from equimod.numerics.optimisers.interrupts import run_stoppably
from equimod.numerics.optimisers.optimiser import Answer, Optimum, Stop
from equimod.numerics.program import Program

_OPTIONS = {
    "output_flag": False,
    "small_matrix_value": 1e-12,  # the least that HiGHS allows: it drops smaller coefficients
    "large_matrix_value": np.inf,
    "infinite_bound": np.inf,
    "infinite_cost": np.inf,
}
_STOPS = {"kOptimal": Stop.CONVERGED, "kInfeasible": Stop.INFEASIBLE, "kUnbounded": Stop.DIVERGED}
_FEASIBLE_POINT = 2
"""HiGHS's `primal_solution_status` when it holds one."""


def _as_model(program: Program) -> Any:
    """The program as HiGHS takes it: with the objective apart, and the rows' constants moved into their bounds."""
    import highspy

    function = program.function
    count = len(program.lower)
    origin = np.zeros(count)
    rows, columns = function.jacobian_pattern
    slopes = function.jacobian(origin)
    constants = function.values(origin)
    in_objective = rows == 0

    model = highspy.HighsLp()
    model.num_col_ = count
    model.num_row_ = function.tape.rows - 1
    model.col_cost_ = add_up(columns[in_objective], slopes[in_objective], count)
    model.offset_ = constants[0]
    model.col_lower_ = program.lower
    model.col_upper_ = program.upper
    model.row_lower_ = (program.row_lower - constants)[1:]
    model.row_upper_ = (program.row_upper - constants)[1:]
    matrix: Any = model.a_matrix_
    matrix.format_ = highspy.MatrixFormat.kRowwise
    matrix.start_ = np.searchsorted(rows[~in_objective], np.arange(1, function.tape.rows + 1))
    matrix.index_ = columns[~in_objective]
    matrix.value_ = slopes[~in_objective]
    if len(program.integers):
        kinds = highspy.HighsVarType
        is_integer = np.isin(np.arange(count), program.integers).tolist()
        model.integrality_ = [kinds.kInteger if whole else kinds.kContinuous for whole in is_integer]
    return model


@dataclass(frozen=True)
class Basis:
    """For each variable and each row: -1 if it is held at its lower bound, 1 at its upper, and 0 if it is not held."""

    variables: Indices
    rows: Indices

    @staticmethod
    def of(earlier: Answer) -> "Basis":
        """Levels alone do not say which rows bind once the data have changed, so the multipliers do."""
        variables = np.zeros(len(earlier.x), dtype=np.intp)
        variables[earlier.x >= earlier.program.upper] = 1
        variables[earlier.x <= earlier.program.lower] = -1
        rows = -np.sign(earlier.multipliers[1:]).astype(np.intp)
        return Basis(variables, rows)


def _set_start(solver: Any, start: Floats | Basis) -> None:
    import highspy

    if isinstance(start, Basis):
        kinds = highspy.HighsBasisStatus
        status = {-1: kinds.kLower, 0: kinds.kBasic, 1: kinds.kUpper}
        basis = highspy.HighsBasis()
        basis.col_status = [status[side] for side in start.variables.tolist()]
        basis.row_status = [status[side] for side in start.rows.tolist()]
        basis.alien = True  # at a degenerate vertex the counts are off, and HiGHS mends that
        solver.setBasis(basis)
    else:
        levels = highspy.HighsSolution()
        levels.col_value = start
        solver.setSolution(levels)


def _solved(
    program: Program, start: Floats | Basis | None, control: Control, options: dict[str, Any]
) -> tuple[Any, Stop]:
    """Run HiGHS within the time limit. Gives the solver, from which the results can be read, and why it stopped."""
    import highspy  # only linear programs need it

    solver: Any = highspy.Highs()
    seconds_left = max(control.deadline - time.monotonic(), 0.0)
    for name, value in {**_OPTIONS, **options, "time_limit": seconds_left}.items():
        solver.setOptionValue(name, value)
    solver.passModel(_as_model(program))
    if start is not None:
        _set_start(solver, start)

    def run(should_stop: Callable[[], bool]) -> None:
        def in_simplex(event: Any) -> None:
            control.under_way("highs", event.data_out.simplex_iteration_count)
            event.interrupt(should_stop())

        def in_search(event: Any) -> None:
            control.under_way(f"highs, at a gap of {event.data_out.mip_gap:.2%}", event.data_out.mip_node_count)
            event.interrupt(should_stop())

        solver.cbSimplexInterrupt.subscribe(in_simplex)
        solver.cbMipInterrupt.subscribe(in_search)
        solver.run()

    # A search can go for seconds without asking whether to stop, however few its variables.
    run_stoppably(run, control, variables=np.inf if len(program.integers) else len(program.lower))
    status = solver.getModelStatus()
    control.count(max(solver.getInfo().simplex_iteration_count, 0))
    control.note(f"highs: {solver.modelStatusToString(status)}")
    return solver, _STOPS.get(status.name, Stop.GAVE_UP)


class Simplex:
    """A linear program, solved. Its rays are HiGHS's own, for the caller to check."""

    def __init__(self, program: Program, control: Control, presolve: bool = True, start: Basis | None = None) -> None:
        options = {"solver": "simplex", "presolve": "on" if presolve else "off"}
        self._highs, self.stop = _solved(program, start, control, options)

    def optimum(self, start: Floats, rows: int) -> Optimum:
        """The `start` stands in if there is no point."""
        solution = self._highs.getSolution()
        has_point = solution.value_valid and self.stop is not Stop.INFEASIBLE
        x = np.array(solution.col_value) if has_point else start
        multipliers = np.append(0.0, solution.row_dual) if self.stop is Stop.CONVERGED else np.zeros(rows)
        return Optimum(x, multipliers, self.stop)

    def primal_ray(self) -> Floats | None:
        """A direction in which the objective falls for ever."""
        _, exists, ray = self._highs.getPrimalRay()
        return np.array(ray) if exists else None

    def dual_ray(self) -> Floats | None:
        """Weights by row, with 0 for the objective, under which the rows contradict each other."""
        _, exists, ray = self._highs.getDualRay()
        return np.append(0.0, ray) if exists else None


def highs(program: Program, x: Floats, control: Control, basis: Basis | None = None) -> Optimum:
    """The optimum of a linear program by the simplex method. x is only what is given back if there is no point."""
    simplex = Simplex(program, control, start=basis)
    if simplex.stop is not Stop.CONVERGED and not control.expired:
        simplex = Simplex(program, control, presolve=False)  # presolve cannot always tell infeasible from unbounded
    return simplex.optimum(x, program.function.tape.rows)


@dataclass(frozen=True)
class Search:
    """What branch and bound found. Only its point can be checked: the rest is HiGHS's word."""

    x: Floats | None
    bound: float
    """No point with whole numbers has a lower objective."""
    nodes: int
    stop: Stop


def branch_and_bound(program: Program, start: Floats, control: Control, integrality: float) -> Search:
    """A level within `integrality` of a whole number counts as one. A feasible start is the point to beat."""
    options = {"mip_rel_gap": control.optcr, "mip_abs_gap": 0.0, "mip_feasibility_tolerance": integrality}
    solver, stop = _solved(program, start if start.any() else None, control, options)
    solution = solver.getSolution()
    info = solver.getInfo()
    has_point = solution.value_valid and info.primal_solution_status == _FEASIBLE_POINT
    x = np.array(solution.col_value) if has_point else None
    return Search(x, bound=info.mip_dual_bound, nodes=max(info.mip_node_count, 0), stop=stop)
