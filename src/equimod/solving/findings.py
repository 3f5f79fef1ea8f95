"""Likely causes of a failure. Each finding names its rows and variables, and says what to try."""

import math
import time
from dataclasses import replace
from typing import Any

import numpy as np

from equimod.algorithms.control import Control
from equimod.algorithms.mcp import derivatives
from equimod.algorithms.newton import newton
from equimod.algorithms.polish import polish
from equimod.algorithms.singularity import singularity
from equimod.algorithms.starts import defined_start
from equimod.compiler import nodes
from equimod.compiler.evaluate import Evaluator
from equimod.errors import some
from equimod.numeric.arrays import Indices
from equimod.numeric.function import Function
from equimod.solving.checking import Candidate, Checked
from equimod.solving.instance import Instance


def _variables(instance: Instance, places: Indices) -> str:
    return some(instance.compiled.variables[k].name for k in places)


def _rows(instance: Instance, places: Indices) -> str:
    return some(instance.compiled.row_name(k) for k in places)


def _culprit(node: Any, evaluate: Evaluator) -> Any:
    """The innermost part of an undefined expression that is itself undefined."""
    while bad := [part for part in nodes.operands(node) if math.isnan(evaluate(part))]:
        node = bad[0]
    return node


def undefined(instance: Instance, checked: Checked, where: str) -> list[str]:
    evaluate, found = instance.evaluator(checked.candidate.x), []
    for row in np.flatnonzero(np.isinf(checked.gaps))[:3]:
        side = next((s for s in instance.compiled.sides[row] if not math.isfinite(evaluate(s))), None)
        part = _culprit(side, evaluate)
        inside = list(nodes.bottom_up(part))
        named = [node for node in inside if nodes.VARIABLE <= nodes.KINDS[type(node)] <= nodes.PARAMETER]
        values = some(f"{node.name} = {evaluate(node):g}" for node in named)
        varies = any(nodes.KINDS[type(node)] == nodes.VARIABLE and not node.fixed for node in named)
        advice = "Give levels and bounds that keep it defined." if varies else "Correct the data or the fixed levels."
        text = str(part) if len(inside) < 60 else f"a long {part.getname()}"
        found.append(
            f"{instance.compiled.row_name(row)} cannot be evaluated {where}: {text} is undefined"
            f"{' for ' + values if values else ''}. {advice}"
        )
    return found


def singular(instance: Instance, checked: Checked) -> list[str]:
    selection = instance.selection
    if not (selection.square and len(selection.free) and np.isfinite(checked.residual)):
        return []
    found = singularity(instance.mcp(), selection.system, checked.candidate.x[selection.free])
    if found is None:
        return []
    rows, variables = _rows(instance, selection.rows[found.rows]), _variables(instance, selection.free[found.variables])
    if found.kind == "scale":
        return [
            f"A numeraire is likely missing: {variables} can all be scaled together without changing which rows "
            "hold. Fix one of them at 1."
        ]
    if found.kind == "structure":
        return [
            f"The system is structurally singular: the rows {rows} share too few variables, and the variables "
            f"{variables} are in too few rows. Look for a wrong index, a missing term or a wrong pair."
        ]
    return [
        f"The Jacobian is singular at this point: the rows {rows} repeat or contradict each other, and leave "
        f"{variables} undetermined. Drop or correct a row, fix a variable, or try another start."
    ]


def _flipped(instance: Instance, best: Checked, tolerance: float) -> list[str]:
    """An equation whose sides, if swapped, let the problem solve."""
    selection, mcp = instance.selection, instance.mcp()
    if (start := defined_start(mcp.values, instance.start[selection.free], mcp.floor, mcp.ceiling)) is None:
        return []
    symbols = [instance.compiled.statement.rows[k - 1].symbol for k in selection.rows]
    bounded = np.flatnonzero(np.isfinite(mcp.lower) | np.isfinite(mcp.upper))
    suspects = {id(symbols[k]): symbols[k] for k in bounded[np.argsort(-best.gaps[selection.rows[bounded]])]}
    control = Control(time.monotonic() + 2.0)
    for suspect in list(suspects.values())[:8]:
        signs = np.array([-1.0 if symbol is suspect else 1.0 for symbol in symbols])
        function = Function(selection.system.tape.rescale(np.ones(len(start)), signs))
        function.load(selection.system.inputs)
        slopes, layout = derivatives(function)
        swapped = replace(mcp, values=function.values, slopes=slopes, layout=layout)
        found = polish(swapped, newton(swapped, start, control), control)
        if found.settled and found.residual <= tolerance:
            return [
                f"The sign of {suspect.name} may be flipped: with its sides swapped, the problem solves. A row "
                "should rise with its variable, as cost - revenue does with output and supply - demand with price."
            ]
        if control.expired:
            break
    return []


def _runaway(instance: Instance, best: Checked, failures: list[Candidate]) -> list[str]:
    for candidate in best.candidate, *failures:
        growth = np.abs(candidate.x) / np.maximum(np.abs(instance.start), 1.0)
        k = candidate.runaway
        if k is None and len(growth) and growth.max() > 1e9 and candidate is best.candidate:
            k = int(growth.argmax())
        if k is not None:
            name = instance.compiled.variables[k].name
            return [
                f"{name} runs away (to {candidate.x[k]:.3g}): the rows only come closer as it grows without limit, so "
                f"there may be no solution. Check the data and the signs, or give {name} a bound."
            ]
    return []


def _guards(instance: Instance, best: Checked) -> list[str]:
    """Variables that stopped at a limit which is not part of their pair."""
    x, count = best.candidate.x, len(instance.pair_lower)
    lower = np.append(instance.pair_lower, np.full(len(x) - count, -np.inf))
    upper = np.append(instance.pair_upper, np.full(len(x) - count, np.inf))
    stopped = ((x <= instance.lower + 1e-6) & (instance.lower > lower)) | (
        (x >= instance.upper - 1e-6) & (instance.upper < upper)
    )
    if not (places := np.flatnonzero(stopped & (instance.lower < instance.upper))).size:
        return []
    return [
        f"{_variables(instance, places)} stopped at a bound that complements no row, so the rows must still hold "
        "there. Widen the bound, or make it part of a pair: in pyomo.mpec, complements(inequality(lo, x, up), F)."
    ]


def _rounding(instance: Instance, best: Checked, tolerance: float) -> list[str]:
    function, x = instance.whole(), best.candidate.x
    targets, slots = function.slope_pattern
    terms = np.abs(function.slopes(x) * np.append(x, function.intermediates(x))[slots])
    sizes = np.bincount(targets, terms, len(best.gaps))[: len(best.gaps)]
    broken = np.flatnonzero(best.gaps > tolerance)
    if not len(broken) or (best.gaps[broken] > 1e-14 * sizes[broken]).any():
        return []
    return [
        f"What is left in {_rows(instance, broken)} is rounding: the terms reach {sizes[broken].max():.1e}. "
        "Use larger units for the data, or pass a larger tolerance."
    ]


def _verdicts(instance: Instance, best: Checked, failures: list[Candidate], tolerance: float) -> list[str]:
    said = dict.fromkeys(candidate.objection for candidate in failures)
    own = [candidate for candidate in failures if not candidate.restarted]
    if instance.compiled.statement.objective is not None and any(c.objection == "unbounded" for c in own):
        return ["The objective is unbounded, or only nears its best as a variable grows. Add the missing limit."]
    if best.gaps.max() > tolerance and ("infeasible" in said or "no branch" in said):
        certain = instance.compiled.recording.tape.is_linear and not len(instance.pair_lower)
        return [
            f"The problem {'is' if certain else 'appears'} infeasible: the rows above cannot hold together with the "
            "others and the bounds. Check the data, such as capacity against demand."
        ]
    found = [
        f"The optimiser said: {text}."
        for text in said
        if text not in ("", "no branch", "infeasible", "unbounded", "unsettled")
    ]
    if best.gaps.max() <= tolerance and instance.compiled.statement.objective is not None:
        kinks = instance.compiled.recording.tape.has_kinks
        advice = "Replace abs, max or min by inequalities." if kinks else "Try another start, or rescale."
        found.append(f"The best point is feasible, but could not be shown to be optimal. {advice}")
    return found


def of_failure(
    instance: Instance, best: Checked, failures: list[Candidate], tolerance: float, thorough: bool
) -> list[str]:
    if not np.isfinite(best.gaps).all():
        return []
    found = _runaway(instance, best, failures) or _rounding(instance, best, tolerance)
    if not instance.selection.square:
        return _verdicts(instance, best, failures, tolerance) + found
    if thorough and len(instance.selection.free):
        found += (
            _flipped(instance, best, tolerance) + _guards(instance, best) + ([] if found else singular(instance, best))
        )
    return found or ["Check the data in these rows, run em.check at a known solution, or start nearer to one."]
