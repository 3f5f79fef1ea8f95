"""Minimise f(x) itself where a program says: minimise z, with z = f(x).

That is how GAMS models state an objective. Left as an equation, it lets Ipopt lower z far from f(x) and then wander.
"""

from dataclasses import replace

import numpy as np

from equimod.algorithms.control import Control
from equimod.algorithms.program import Optimiser, Optimum, Program
from equimod.numeric.arrays import Floats
from equimod.numeric.function import Function


def defining_entries(program: Program) -> tuple[int, int] | None:
    """The places in the Jacobian of a free variable that is all of the objective, and is linear in one equation."""
    rows, columns = program.function.jacobian_pattern
    if np.count_nonzero(rows == 0) != 1 or len(program.lower) < 2:
        return None
    z, places = columns[0], np.flatnonzero(columns == columns[0])
    is_free = np.isinf([program.lower[z], program.upper[z]]).all() and z not in program.function.hessian_pattern[0]
    defined = len(places) == 2 and program.row_lower[rows[places[1]]] == program.row_upper[rows[places[1]]]
    return (0, int(places[1])) if is_free and defined else None


def substituting(optimiser: Optimiser) -> Optimiser:
    def optimise(program: Program, x: Floats, control: Control, close: bool) -> Optimum:
        function, entries = program.function, defining_entries(program)
        cost, slope = (0.0, 0.0) if entries is None else function.jacobian(x)[list(entries)]
        if entries is None or not (cost and slope and np.isfinite(cost / slope)):
            return optimiser(program, x, control, close)
        row, z = (places[entries[1]] for places in function.jacobian_pattern)
        rows, others = np.delete(np.arange(function.tape.rows), row), np.delete(np.arange(len(x)), z)
        tape = function.tape.restrict(np.append(row, rows[1:]), others)
        weighted = (replace(t, weights=t.weights * np.where(t.targets == 0, -cost / slope, 1.0)) for t in tape.terms)
        reduced = Function(replace(tape, terms=tuple(weighted)))
        reduced.load(np.append(function.inputs, 0.0))
        limits = program.lower[others], program.upper[others], program.row_lower[rows], program.row_upper[rows]
        found = optimiser(Program(reduced, *limits), x[others], control, close)
        whole = np.insert(found.x, z, 0.0)
        whole[z] = (program.row_lower[row] - function.values(whole)[row]) / slope
        return Optimum(whole, np.insert(found.multipliers, row, cost / slope), found.status)

    return optimise
