"""An optimisation problem in numbers, with or without complementarity pairs."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from equimod.algorithms.control import Control
from equimod.numeric.arrays import NO_INDICES, Floats, Indices
from equimod.numeric.function import Function

_TOO_DENSE = 2e6


@dataclass(frozen=True)
class Pairs:
    """Each of `rows` complements one of `variables`, with respect to `lower` and `upper`."""

    rows: Indices = field(default_factory=NO_INDICES.copy)
    variables: Indices = field(default_factory=NO_INDICES.copy)
    lower: Floats = field(default_factory=lambda: np.zeros(0))
    upper: Floats = field(default_factory=lambda: np.zeros(0))


@dataclass(frozen=True)
class Program:
    """Minimise row 0 of `function`, with the variables and the rows within their bounds.

    Row 0 and the rows of the pairs have infinite bounds.
    """

    function: Function
    lower: Floats
    upper: Floats
    row_lower: Floats
    row_upper: Floats
    pairs: Pairs = field(default_factory=Pairs)


@dataclass(frozen=True)
class Optimum:
    """Where an optimiser stopped."""

    x: Floats
    multipliers: Floats
    """The change in the objective per unit of each row's bound. The first is 0."""
    status: str
    """What the optimiser said: "converged", "infeasible", "unbounded" or its own words. Not to be trusted."""


Optimiser = Callable[[Program, Floats, Control, bool], Optimum]
"""Solves a program without pairs from a start, and is told whether that start is already close."""


def rescaled(program: Program, size: Floats, activity: Floats) -> Program:
    """The program in the variables `x / size`, with each row divided by its `activity`."""
    function = Function(program.function.tape.rescale(size, activity))
    function.load(program.function.inputs)
    pairs, own = program.pairs, size[program.pairs.variables]
    limits = program.lower / size, program.upper / size, program.row_lower / activity, program.row_upper / activity
    return Program(function, *limits, replace(pairs, lower=pairs.lower / own, upper=pairs.upper / own))


def kept_sparse(program: Program, x: Floats) -> tuple[Program, Floats]:
    """The program and its start, with the intermediates as variables if removing them would fill it in."""
    function = program.function
    if not function.tape.intermediates or function.fill() < _TOO_DENSE:
        return program, x
    lifted = Function(function.tape.lift())
    lifted.load(function.inputs)
    zeros = np.zeros(function.tape.intermediates)
    bigger = replace(
        program,
        function=lifted,
        lower=np.append(program.lower, zeros - np.inf),
        upper=np.append(program.upper, zeros + np.inf),
        row_lower=np.append(program.row_lower, zeros),
        row_upper=np.append(program.row_upper, zeros),
    )
    return bigger, np.append(x, function.intermediates(x))
