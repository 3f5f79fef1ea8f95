"""Primal-dual path following with a line search: the method for large networks.

With slacks s and t for the lower and upper bounds, it follows the solutions of

    F(x) = s - t,    (x - lower) s = mu,    (upper - x) t = mu

as mu falls to zero, by Mehrotra's predictor and corrector. The number of steps hardly depends on how many
variables end at a bound, which is what slows Newton's method.

Wright, Primal-Dual Interior-Point Methods, SIAM, 1997, chapters 8 and 10.
"""

from collections.abc import Iterator

import numpy as np

from equimod.algorithms.control import Control
from equimod.algorithms.mcp import Mcp, natural_units
from equimod.numeric.arrays import Floats, add_up, largest


def _reach(values: Floats, steps: Floats) -> float:
    """The longest step, up to 1, that keeps positive values from passing zero."""
    return 1 / max(1.0, float((-steps / values).max(initial=0.0)))


def interior(mcp: Mcp, x: Floats, control: Control, limit: int = 200) -> Iterator[Floats]:
    """Points ever nearer to a solution, from x, where F must be defined."""
    n = len(x)
    below, above = np.flatnonzero(np.isfinite(mcp.lower)), np.flatnonzero(np.isfinite(mcp.upper))
    owner, side = np.append(below, above), np.append(np.ones(len(below)), -np.ones(len(above)))
    bound = np.append(mcp.lower[below], mcp.upper[above])
    guarded = (mcp.floor > mcp.lower).any() or (mcp.ceiling < mcp.upper).any()

    size, activity = natural_units(x, mcp.values(x), mcp.jacobian(x))
    for margin in 0.1, 1e-3, 1e-6:
        start = mcp.inside(x, margin * size)
        if np.isfinite(f := mcp.values(start)).all():
            break
    else:
        return
    x, jacobian = start, mcp.jacobian(start)
    size, activity = natural_units(x, f, jacobian)
    gap = side * (x[owner] - bound)
    if not (gap > 0).all():
        return
    slack = np.maximum(side * f[owner], 0) + 0.1 * activity[owner] * np.minimum(1, size[owner] / gap)
    weight = gap * slack  # products fall in proportion to these, whatever their units
    goal, stalled = 1e-5, 0

    for _ in range(limit):
        mismatch = f - add_up(owner, side * slack, n)
        mu = float(np.mean(gap * slack / weight)) if len(owner) else 0.0
        solve = jacobian.factor(add_up(owner, slack / gap, n) / activity + 1e-12 / size, 1 / activity)
        products = np.zeros(len(owner))
        for corrector in False, True:
            step = solve((add_up(owner, side * products / gap, n) - f) / activity)
            if step is None:
                yield x
                return
            gap_step = side * step[owner]
            slack_step = (products - slack * gap_step) / gap - slack
            length = min(_reach(gap, gap_step), _reach(slack, slack_step))
            if not corrector and len(owner):
                reached = np.mean((gap + length * gap_step) * (slack + length * slack_step) / weight)
                products = np.clip((reached / mu) ** 3, 1e-3, 0.9) * mu * weight
                products -= length**2 * gap_step * slack_step
        assert step is not None
        if guarded:
            length = min(length, _reach(x - mcp.floor, step), _reach(mcp.ceiling - x, -step))
        length *= max(0.99, 1 - mu) if length < 1 or len(owner) else 1.0
        merit = np.sqrt(np.mean((mismatch / activity) ** 2)) + mu
        for _ in range(25):
            trial, trial_slack = x + length * step, slack + length * slack_step
            trial_gap = gap + length * gap_step
            trial_f = mcp.values(trial)
            left = (trial_f - add_up(owner, side * trial_slack, n)) / activity
            trial_mu = np.mean(trial_gap * trial_slack / weight) if len(owner) else 0.0
            if np.sqrt(np.mean(left**2)) + trial_mu < 2 * merit:
                break
            length /= 2
        else:
            break
        x, f, gap, slack = mcp.clip(trial), trial_f, trial_gap, trial_slack
        jacobian = mcp.jacobian(x)
        size, activity = natural_units(x, f, jacobian)
        error = largest(mcp.gaps(x, f * size / activity) / size)
        stalled = stalled + 1 if length < 1e-2 else 0
        if not control.proceed("interior", error, length) or stalled > 8:
            break
        if error < goal:
            yield x
            goal = error / 100
            if error < 1e-12:
                return
    yield x
