"""An external Ipopt executable, run through Pyomo, in place of the built-in one."""

import logging
import os
import shutil
import time
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from equimod.algorithms import ipopt as built_in
from equimod.algorithms.control import Control
from equimod.algorithms.program import Optimiser, Optimum, Program
from equimod.errors import DataError, ModelError
from equimod.numeric.arrays import Floats
from equimod.numeric.shapes import SMOOTH_FUNCTIONS, express

SETTING = "EQUIMOD_IPOPT"


def idaes_folders() -> list[Path]:
    """Where `idaes get-extensions` puts its solvers."""
    roots = [Path(root) for root in [os.environ.get("IDAES_DATA")] if root]
    roots.append(Path.home() / ".idaes")
    roots += [Path(root) / "idaes" for root in [os.environ.get("LOCALAPPDATA")] if root]
    return [root / "bin" for root in roots]


def find_executable() -> Path | None:
    places = [*(shutil.which("ipopt", path=folder) for folder in idaes_folders()), shutil.which("ipopt")]
    return next((Path(place) for place in places if place), None)


def chosen_executable(choice: str | os.PathLike[str] | None) -> Path | None:
    """The executable for "external" or a path, and None for "builtin". The default is EQUIMOD_IPOPT."""
    choice = os.fspath(choice or os.environ.get(SETTING) or "builtin")
    if choice == "builtin":
        return None
    if choice == "external":
        if found := find_executable():
            return found
        raise DataError(
            f"no ipopt executable in {', '.join(map(str, idaes_folders()))} or on PATH. "
            "Install one with `idaes get-extensions`, give its path, or use the built-in Ipopt."
        )
    if named := shutil.which(os.path.expanduser(choice)):
        return Path(named).absolute()
    raise DataError(f"the Ipopt setting {choice!r} is not 'builtin', 'external' or the path of an executable")


def optimiser(choice: str | os.PathLike[str] | None) -> Optimiser:
    executable = chosen_executable(choice)
    return built_in.ipopt if executable is None else partial(_run, executable)


def _pyomo_model(program: Program, x: Floats) -> Any:
    import pyomo.environ as pyo

    def unsupported(name: str, *_: Any) -> Any:
        raise ModelError(f"{name}() cannot be passed to an external Ipopt. Use the built-in one.")

    functions: dict[str, Any] = {name: partial(unsupported, name) for name in ("erf", "max", "min", "and")}
    functions |= {name: getattr(pyo, name) for name in SMOOTH_FUNCTIONS if name not in functions}
    functions |= {"abs": abs, "if": pyo.Expr_if}
    tape, m = program.function.tape, pyo.ConcreteModel()
    limits = list(zip(program.lower.tolist(), program.upper.tolist()))
    m.x = pyo.Var(range(len(x)), initialize=dict(enumerate(x.tolist())), bounds=lambda _, k: limits[k])
    m.w = pyo.Expression(range(tape.intermediates), initialize=0)
    slots = [*m.x.values(), *m.w.values(), *program.function.inputs.tolist()]
    sums: list[list[Any]] = [[] for _ in range(tape.rows + tape.intermediates)]
    for terms in tape.terms:
        columns = terms.targets.tolist(), terms.weights.tolist(), terms.factors.tolist(), terms.slots.tolist()
        for target, weight, factor, operands in zip(*columns):
            sums[target].append(weight * slots[factor] * express(terms.shape, [slots[k] for k in operands], functions))
    for named, parts in zip(m.w.values(), sums[tape.rows :]):
        named.set_value(sum(parts))
    m.objective = pyo.Objective(expr=sum(sums[0]))
    m.rows = pyo.Constraint(range(1, tape.rows))
    for k in range(1, tape.rows):
        low, body, high = float(program.row_lower[k]), sum(sums[k]), float(program.row_upper[k])
        if hasattr(body, "is_potentially_variable") and (low > -np.inf or high < np.inf):
            m.rows[k] = body == low if low == high else (low, body, high)
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return m


def _run(executable: Path, program: Program, x: Floats, control: Control, close: bool) -> Optimum:
    import pyomo.environ as pyo
    from pyomo.common.errors import ApplicationError
    from pyomo.common.log import LoggingIntercept

    m, multipliers = _pyomo_model(program, x), np.zeros(program.function.tape.rows)
    options = built_in.settings(control, close)
    options["max_cpu_time"] = float(np.clip(control.deadline - time.monotonic(), 0.01, 1e6))
    with LoggingIntercept(module="pyomo", level=logging.ERROR) as complaints:
        try:
            results = pyo.SolverFactory("ipopt", executable=str(executable)).solve(
                m, options=options, load_solutions=False
            )
        except (ApplicationError, OSError, ValueError) as error:
            said = " ".join(f"{error} {complaints.getvalue()}".split())[:300]
            raise DataError(f"{executable} did not run as Ipopt does: {said}") from None
        condition = str(results.solver.termination_condition)
        control.note(f"{executable.name}: {results.solver.message}")
        if not len(results.solution):
            return Optimum(x, multipliers, condition)
        results.solver.status = pyo.SolverStatus.ok  # load the point whatever was said: it is checked later
        m.solutions.load_from(results)
    for k, row in m.rows.items():
        multipliers[k] = m.dual.get(row, 0.0)
    levels = np.array([variable.value for variable in m.x.values()], dtype=float)
    return Optimum(levels, multipliers, "converged" if condition == "optimal" else condition)
