"""The verdict on a made-up point of a small program, with no solver in between."""

from math import inf
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
import pytest

from equimod.compiler.record import record
from equimod.numerics.derivatives.function import Function
from equimod.numerics.program import Pairs, Program
from equimod.numerics.verdict.judge import Outcome, judge

_model = pyo.ConcreteModel()
_model.level = pyo.Var(range(4))
x, y, z, w = _model.level.values()

FREE = -inf, inf


class Row(NamedTuple):
    function: Any
    lower: float = -inf
    upper: float = inf
    is_paired: bool = False


def equal(left, right):
    return Row(left - right, 0, 0)


def at_least(left, right):
    return Row(left - right, lower=0)


def at_most(left, right):
    return Row(left - right, upper=0)


def paired(function):
    """The first such row complements x, and the second y."""
    return Row(function, is_paired=True)


def named(expression):
    component = pyo.Expression(expr=expression)
    component.construct()
    return component


def judged(levels, *rows, minimize=0, bounds=(), integers=(), tolerance=1e-6, multipliers=None, values=None, **options):
    """`levels` and `bounds` are those of x, y, z and w in turn. `multipliers` and `values` go by the rows."""
    rows = [Row(minimize), *rows]
    recording = record([(row.function, 0) for row in rows], [x, y, z, w][: len(levels)])
    function = Function(recording.tape)
    function.load(recording.inputs())

    lower, upper = np.array([*bounds, *[FREE] * (len(levels) - len(bounds))], float).T
    pair_rows = np.flatnonzero([row.is_paired for row in rows])
    partners = np.arange(len(pair_rows))
    program = Program(
        function,
        lower,
        upper,
        row_lower=np.array([row.lower for row in rows], float),
        row_upper=np.array([row.upper for row in rows], float),
        pairs=Pairs(pair_rows, partners, lower[partners], upper[partners]),
        integers=np.array(integers, np.intp),
    )
    for name, by_row in ("multipliers", multipliers), ("values", values):
        if by_row is not None:
            options[name] = np.array([0, *by_row], float)  # place 0 is the objective's
    with np.errstate(all="ignore"):
        return judge(program, np.array(levels, float), tolerance, **options)


def either_side(beyond, within=Outcome.SOLVED):
    """Run a test with `share` at 90% of what a rule allows and at 110%, and the `outcome` that each must have."""
    return pytest.mark.parametrize(("share", "outcome"), [(0.9, within), (1.1, beyond)], ids=["inside", "outside"])
