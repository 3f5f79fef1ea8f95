"""An external Ipopt executable, run through Pyomo, in place of the built-in one."""

import contextlib
import logging
import os
import re
import shutil
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from equimod.errors import DataError, ModelError
from equimod.numerics.arrays import Floats
from equimod.numerics.control import Control
from equimod.numerics.derivatives.shapes import SMOOTH_FUNCTIONS, express
from equimod.numerics.derivatives.tape import Tape
from equimod.numerics.optimisers import ipopt as built_in
from equimod.numerics.optimisers.optimiser import Optimiser, Optimum, Stop
from equimod.numerics.program import Program
from equimod.numerics.waiting import pulse

SETTING = "EQUIMOD_IPOPT"

_STOPS = {"optimal": Stop.CONVERGED, "infeasible": Stop.INFEASIBLE, "unbounded": Stop.DIVERGED}
_PUSH = 1e-2
"""Ipopt's own default for `bound_push` and `bound_frac`."""
_TIME_LIMITS = 0.01, 1e6
"""The range of seconds given as `max_cpu_time`, since the time that is left may be none, or infinite."""
_LONGEST_COMPLAINT = 300
"""How many characters of a failed run's output an error quotes."""
_UNDEFINED = re.compile(r"can't evaluate|Error evaluating", re.IGNORECASE)
"""What the AMPL library prints before it ends the process, where a derivative is infinite."""


def idaes_folders() -> list[Path]:
    """Where `idaes get-extensions` puts its solvers."""
    roots = []
    if chosen := os.environ.get("IDAES_DATA"):
        roots.append(Path(chosen))
    roots.append(Path.home() / ".idaes")
    if on_windows := os.environ.get("LOCALAPPDATA"):
        roots.append(Path(on_windows) / "idaes")
    return [root / "bin" for root in roots]


def find_executable() -> Path | None:
    """IDAES's Ipopt, or else the one on PATH."""
    for folder in idaes_folders():
        if found := shutil.which("ipopt", path=folder):
            return Path(found)
    found = shutil.which("ipopt")
    return Path(found) if found else None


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


def _pyomo_functions() -> dict[str, Any]:
    """What builds a Pyomo expression for each of the tape's functions, by name."""
    import pyomo.environ as pyo

    def unsupported(name: str, *_: Any) -> Any:
        raise ModelError(f"{name}() cannot be passed to an external Ipopt. Use the built-in one.")

    functions: dict[str, Any] = {name: partial(unsupported, name) for name in ("erf", "max", "min", "and")}
    functions |= {name: getattr(pyo, name) for name in SMOOTH_FUNCTIONS if name not in functions}
    functions |= {"abs": abs, "if": pyo.Expr_if}
    return functions


def _expressions(tape: Tape, slots: list[Any]) -> list[Any]:
    """Each of the tape's rows and then each intermediate, as a Pyomo expression in what stands for its `slots`."""
    functions = _pyomo_functions()
    parts: list[list[Any]] = [[] for _ in range(tape.rows + tape.intermediates)]
    for terms in tape.terms:
        columns = terms.targets.tolist(), terms.weights.tolist(), terms.factors.tolist(), terms.slots.tolist()
        for target, weight, factor, operands in zip(*columns):
            pulse()
            shaped = express(terms.shape, [slots[k] for k in operands], functions)
            parts[target].append(weight * slots[factor] * shaped)
    return [sum(terms) for terms in parts]


def _pyomo_model(program: Program, x: Floats) -> Any:
    """The program as a model with variables `x`, intermediates `w` and constraints `rows`, starting at x."""
    import pyomo.environ as pyo

    tape = program.function.tape
    limits = list(zip(program.lower.tolist(), program.upper.tolist()))
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(len(x)), initialize=dict(enumerate(x.tolist())), bounds=lambda _, k: limits[k])
    m.w = pyo.Expression(range(tape.intermediates), initialize=0)

    # The AMPL library differentiates by a variable that its bounds fix too, and may find the slope infinite.
    levels = [low if low == high else variable for (low, high), variable in zip(limits, m.x.values())]
    expressions = _expressions(tape, [*levels, *m.w.values(), *program.function.inputs.tolist()])
    for named, expression in zip(m.w.values(), expressions[tape.rows :]):
        named.set_value(expression)

    m.objective = pyo.Objective(expr=expressions[0])
    m.rows = pyo.Constraint(range(1, tape.rows))
    for k in range(1, tape.rows):
        body = expressions[k]
        low, high = float(program.row_lower[k]), float(program.row_upper[k])
        is_a_number = not hasattr(body, "is_potentially_variable")
        if not is_a_number and (low > -np.inf or high < np.inf):
            m.rows[k] = (body == low) if low == high else (low, body, high)
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return m


@contextlib.contextmanager
def _library_path(executable: Path) -> Iterator[None]:
    """IDAES keeps its shared libraries beside its solvers, and `import idaes` puts that folder on these paths."""
    folder = executable.parent
    before = dict(os.environ)
    names = ["PATH"] if os.name == "nt" else ["LD_LIBRARY_PATH", "DYLD_LIBRARY_PATH"]
    for name in names:
        os.environ[name] = os.pathsep.join(filter(None, [before.get(name), str(folder)]))
    try:
        yield
    finally:
        for name in names:
            if name in before:
                os.environ[name] = before[name]
            else:
                del os.environ[name]


def _off_the_bounds(program: Program, x: Floats, push: float) -> Floats:
    """The start as Ipopt moves it. It takes derivatives before that too, and a root's are infinite at a bound of 0."""
    width = program.upper - program.lower

    def pushed(bound: Floats, inwards: int) -> Floats:
        scale = np.minimum(np.maximum(np.abs(bound), 1.0), width)
        return np.where(np.isinf(bound), bound, bound + inwards * push * scale)

    return np.clip(x, pushed(program.lower, 1), pushed(program.upper, -1))


def _results(executable: Path, model: Any, options: dict[str, float]) -> Any:
    """Pyomo's results, or None if the executable stopped at a point where a derivative is undefined."""
    import pyomo.environ as pyo
    from pyomo.common.errors import ApplicationError
    from pyomo.common.log import LoggingIntercept

    with LoggingIntercept(module="pyomo", level=logging.ERROR) as complaints, _library_path(executable):
        try:
            solver = pyo.SolverFactory("ipopt", executable=str(executable))
            return solver.solve(model, options=options, load_solutions=False)
        except (ApplicationError, OSError, ValueError) as error:
            said = " ".join(f"{error} {complaints.getvalue()}".split())
    if _UNDEFINED.search(said):
        return None
    raise DataError(f"{executable} did not run as Ipopt does: {said[:_LONGEST_COMPLAINT]}")


def _run(executable: Path, program: Program, x: Floats, control: Control, close: bool) -> Optimum:
    """One run, through an .nl file. Its point is loaded whatever it says of it, since the point is judged later."""
    from pyomo.opt import SolverStatus

    multipliers = np.zeros(program.function.tape.rows)
    options = built_in.settings(control, close)
    options["max_cpu_time"] = float(np.clip(control.deadline - time.monotonic(), *_TIME_LIMITS))
    x = _off_the_bounds(program, x, options.get("bound_push", _PUSH))
    if (program.lower == program.upper).all():
        return Optimum(x, multipliers, Stop.CONVERGED)
    m = _pyomo_model(program, x)
    results = _results(executable, m, options)
    control.note(f"{executable.name}: {results.solver.message if results else 'a derivative is undefined'}")
    if results is None:
        return Optimum(x, multipliers, Stop.GAVE_UP)
    stop = _STOPS.get(str(results.solver.termination_condition), Stop.GAVE_UP)
    if not len(results.solution):
        return Optimum(x, multipliers, stop)
    results.solver.status = SolverStatus.ok  # or Pyomo would not load the point
    m.solutions.load_from(results)
    for k, row in m.rows.items():
        multipliers[k] = m.dual.get(row, 0.0)
    return Optimum(np.array([variable.value for variable in m.x.values()], dtype=float), multipliers, stop)
