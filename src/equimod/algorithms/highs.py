"""Linear programs by HiGHS's simplex, which gives the vertex and the marginals that GAMS prints."""

import time

import numpy as np

from equimod.algorithms.control import Control
from equimod.algorithms.program import Optimum, Program
from equimod.numeric.arrays import Floats

_STATUS = {0: "converged", 1: "limit reached", 2: "infeasible", 3: "unbounded"}


def highs(program: Program, x: Floats, control: Control, close: bool = False) -> Optimum:
    from scipy import optimize, sparse  # slow to import, and only linear programs need them

    function = program.function
    shape = function.tape.rows, function.tape.variables
    matrix = sparse.csr_array((function.jacobian(x), function.jacobian_pattern), shape)
    constants = function.constants()
    low, high = program.row_lower - constants, program.row_upper - constants
    equal = np.flatnonzero(program.row_lower == program.row_upper)
    above = np.flatnonzero(np.isfinite(low) & (low < high))
    below = np.flatnonzero(np.isfinite(high) & (low < high))
    for presolve in True, False:  # presolve alone cannot always tell infeasible from unbounded
        found = optimize.linprog(  # type: ignore[call-overload]  # the stubs leave out sparse arrays
            matrix[[0]].toarray().ravel(),
            A_ub=sparse.vstack([-matrix[above], matrix[below]]),
            b_ub=np.append(-low[above], high[below]),
            A_eq=matrix[equal],
            b_eq=low[equal],
            bounds=np.column_stack([program.lower, program.upper]),
            method="highs-ds",
            options={"presolve": presolve, "time_limit": max(control.deadline - time.monotonic(), 1e-3)},
        )
        control.iterations += found.nit
        control.note(f"highs: {found.message}")
        if found.status < 2:
            break
    multipliers = np.zeros(shape[0])
    if found.status:
        return Optimum(x, multipliers, _STATUS.get(found.status, found.message))
    multipliers[equal] = found.eqlin.marginals
    multipliers[above] -= found.ineqlin.marginals[: len(above)]
    multipliers[below] += found.ineqlin.marginals[len(above) :]
    return Optimum(np.clip(found.x, program.lower, program.upper), multipliers, "converged")
