"""Smooth NLP reformulations of complementarity pairs, solved by Ipopt for a decreasing sequence of t.

Each finite bound of a pair gets a slack s >= 0, with F = s_lower - s_upper. The gap g between the
variable and that bound must then satisfy g s = 0, which is approached in one of three ways:

- relaxation: g s <= t (Scholtes, SIAM J. Optimization 11, 2001);
- penalty: the sum of g s / t is added to the objective (Leyffer, Lopez-Calva and Nocedal, SIAM J.
  Optimization 17, 2006);
- smoothing: g + s - sqrt(g^2 + s^2 + 2 t) = 0 (Kanzow, SIAM J. Matrix Analysis 17, 1996).

A product of 1e-8 leaves both sides near 1e-4, so every answer needs a polish.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from equimod.numerics.arrays import Floats, Indices, largest
from equimod.numerics.control import Control
from equimod.numerics.derivatives.function import Function
from equimod.numerics.derivatives.shapes import LINEAR
from equimod.numerics.optimisers.optimiser import Optimiser, Stop
from equimod.numerics.program import Pairs, Program

REFORMULATIONS = ("relaxation", "penalty", "smoothing")

_SCHEDULE = 0.1 ** np.array([0, 1, 2, 3, 4, 6, 8, 10])
"""The values of t, as shares of the first."""
_COMPLEMENTARY = 1e-7
"""The sequence ends early once one side of every pair is below this."""
_MOST_FAILURES = 1
"""It also ends once the optimiser has failed more often than this."""

# Shapes of terms, in prefix order, where v is a variable and p an input.
_PRODUCT = ("*", "+", "v", "p", "v")
"""(x - bound) s, with the bound's negative as the input."""
_WEIGHTED_PRODUCT = ("*", "p", *_PRODUCT)
_ROOT = ("sqrt", "+", "+", "square", "+", "v", "p", "square", "v", "p")
"""sqrt((x - bound)^2 + s^2 + 2 t), with 2 t as the last input."""


@dataclass(frozen=True)
class _Bounds:
    """The finite bounds of the pairs, with the lower ones first. Each has a slack."""

    rows: Indices
    variables: Indices
    levels: Floats
    signs: Floats
    """1 for a lower bound and -1 for an upper one."""

    @staticmethod
    def of(pairs: Pairs) -> "_Bounds":
        below = np.isfinite(pairs.lower)
        above = np.isfinite(pairs.upper)
        return _Bounds(
            rows=np.append(pairs.rows[below], pairs.rows[above]),
            variables=np.append(pairs.variables[below], pairs.variables[above]),
            levels=np.append(pairs.lower[below], pairs.upper[above]),
            signs=np.append(np.ones(below.sum()), -np.ones(above.sum())),
        )

    def gaps(self, x: Floats) -> Floats:
        return self.signs * (x[self.variables] - self.levels)


def _smooth_program(kind: str, program: Program, bounds: _Bounds) -> Program:
    """The reformulated NLP, with the slacks as its last variables. Load it with `_inputs` before evaluating it."""
    base = program.function.tape
    count = len(bounds.signs)
    each = np.arange(count)
    new_row_count = 0 if kind == "penalty" else count
    tape = base.grow(variables=count, rows=new_row_count, inputs=count + 1)

    x = bounds.variables
    signs = bounds.signs
    slacks = base.variables + each
    new_rows = base.rows + each
    minus_bounds = tape.first_input + base.inputs + each
    t = tape.first_input + tape.inputs - 1

    tape = tape.add(LINEAR, bounds.rows, [slacks], -signs)
    if kind == "relaxation":
        tape = tape.add(_PRODUCT, new_rows, [x, minus_bounds, slacks], signs)
        tape = tape.add(LINEAR, new_rows, [t], -1.0)
    elif kind == "penalty":
        objective = np.zeros_like(each)
        tape = tape.add(_WEIGHTED_PRODUCT, objective, [t, x, minus_bounds, slacks], signs)
    else:
        tape = tape.add(LINEAR, new_rows, [x], signs)
        tape = tape.add(LINEAR, new_rows, [minus_bounds], signs)
        tape = tape.add(LINEAR, new_rows, [slacks])
        tape = tape.add(_ROOT, new_rows, [x, minus_bounds, slacks, t], -1.0)

    least_new_row = -np.inf if kind == "relaxation" else 0.0
    row_lower = np.append(program.row_lower, np.full(new_row_count, least_new_row))
    row_upper = np.append(program.row_upper, np.zeros(new_row_count))
    row_lower[program.pairs.rows] = row_upper[program.pairs.rows] = 0.0
    least_slack = -np.inf if kind == "smoothing" else 0.0  # its equation keeps a smoothed slack positive
    lower = np.append(program.lower, np.full(count, least_slack))
    upper = np.append(program.upper, np.full(count, np.inf))
    return Program(Function(tape), lower, upper, row_lower, row_upper)


def _inputs(kind: str, program: Program, bounds: _Bounds, t: float) -> Floats:
    """The program's own inputs, the negatives of the bounds, and t in the form in which this kind uses it."""
    setting = {"relaxation": t, "penalty": 1 / t, "smoothing": 2 * t}[kind]
    return np.concatenate([program.function.inputs, -bounds.levels, [setting]])


def tighten(
    kind: str, program: Program, x: Floats, optimiser: Optimiser, control: Control, first: float = 1.0
) -> Iterator[Floats]:
    """Solve the reformulation from x for each t, from `first` downwards, and yield each run's point.

    `kind` is one of the `REFORMULATIONS`. Each run of the optimiser starts where the last one
    ended.
    """
    bounds = _Bounds.of(program.pairs)
    smooth = _smooth_program(kind, program, bounds)
    signed_rows = bounds.signs * program.function.values(x)[bounds.rows]
    slacks = np.maximum(np.nan_to_num(signed_rows, posinf=0), 0.0)
    z = np.append(x, slacks)

    failures = 0
    for step, t in enumerate(first * _SCHEDULE):
        smooth.function.load(_inputs(kind, program, bounds, t))
        control.note(f"{kind}: t = {t:g}")
        found = optimiser(smooth, z, control, close=step > 0 and failures == 0)
        if found.stop is not Stop.DIVERGED and np.isfinite(found.x).all():
            z = found.x
            yield np.clip(z[: len(x)], program.lower, program.upper)

        # To diverge is no failure, since a loose penalty may be unbounded where a tight one is not.
        if found.stop not in (Stop.CONVERGED, Stop.DIVERGED):
            failures += 1
        apart = largest(np.minimum(bounds.gaps(z), z[len(x) :]))
        is_complementary = found.stop is Stop.CONVERGED and apart < _COMPLEMENTARY
        if is_complementary or failures > _MOST_FAILURES or control.expired:
            return
