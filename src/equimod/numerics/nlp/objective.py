"""Substitute out the objective variable: turn "minimise z subject to z = f(x)" into "minimise f(x)".

That is how GAMS models state an objective. Left as an equation, it lets Ipopt lower z far from f(x)
and then wander.
"""

from dataclasses import replace

import numpy as np

from equimod.numerics.arrays import Floats
from equimod.numerics.control import Control
from equimod.numerics.derivatives.function import Function
from equimod.numerics.optimisers.optimiser import Optimiser, Optimum
from equimod.numerics.program import ObjectiveVariable, Program, objective_variable


def _without(z: ObjectiveVariable, program: Program) -> Program:
    """The program without z and its equation. The rest of that equation, suitably weighted, is the objective."""
    function = program.function
    rows = np.delete(np.arange(function.tape.rows), z.row)
    variables = np.delete(np.arange(len(program.lower)), z.variable)
    tape = function.tape.restrict(np.append(z.row, rows[1:]), variables)

    weighted = []
    for terms in tape.terms:
        factors = np.where(terms.targets == 0, -z.multiplier, 1.0)
        weighted.append(replace(terms, weights=terms.weights * factors))
    reduced = Function(replace(tape, terms=tuple(weighted)))
    reduced.load(np.append(function.inputs, 0.0))  # z has become the last input
    return Program(
        reduced,
        lower=program.lower[variables],
        upper=program.upper[variables],
        row_lower=program.row_lower[rows],
        row_upper=program.row_upper[rows],
    )


def substituting(optimiser: Optimiser) -> Optimiser:
    """Wrap an optimiser so that z is eliminated before the solve, and its level and multiplier are restored after."""

    def optimise(program: Program, x: Floats, control: Control, close: bool) -> Optimum:
        z = objective_variable(program, x)
        if z is None:
            return optimiser(program, x, control, close)
        found = optimiser(_without(z, program), np.delete(x, z.variable), control, close)
        levels = z.completed(program, np.insert(found.x, z.variable, 0.0))
        multipliers = np.insert(found.multipliers, z.row, z.multiplier)
        return Optimum(levels, multipliers, found.stop)

    return optimise
