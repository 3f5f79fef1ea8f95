"""The options of `solve`, and which methods suit which problem."""

from typing import Any

import numpy as np

from equimod.errors import DataError, ModelError, suggestion
from equimod.instances.compiled import compile_problem
from equimod.instances.instance import Instance
from equimod.solving.portfolios import mcp, mip, optimisation

METHODS = ("auto", *mcp.METHODS, "ipopt", "highs")
_SOLVE_OPTIONS = "method tolerance time_limit optcr log ipopt".split()
_RUN_OPTIONS = "data settings problem processes scheduler out count seed sobol summary define allow_include".split()
"""Those of a run or a sweep, which pass the rest on to `solve`. A misspelt option may have meant one of them."""


def require_options(
    *, method: str = "auto", tolerance: float = 1.0, time_limit: float = 1.0, optcr: float = 0.0, **others: Any
) -> None:
    """Refuse options that `solve` would not take. The defaults here are only values that pass."""
    for name in others.keys() - {"log", "ipopt", "start"}:
        known = _SOLVE_OPTIONS + _RUN_OPTIONS
        completions = [each for each in known if each.startswith(name)]
        raise DataError(f"there is no option {name!r}. {suggestion(name, completions or known)}")
    if method not in METHODS:
        raise DataError(f"there is no method {method!r}. {suggestion(method, METHODS)}")
    if not (0 < tolerance < np.inf and time_limit > 0):
        raise DataError("the tolerance and the time limit must be positive numbers")
    if not optcr >= 0:
        raise DataError(f"optcr is a share of the objective, of 0 or more, and not {optcr}")


def methods_for(instance: Instance) -> tuple[str, ...]:
    """The methods that the user can ask for by name, for this kind of problem."""
    if len(instance.integers):
        return mip.METHODS
    return mcp.methods(instance) if instance.selection.square else optimisation.methods(instance)


def suits(problem: Any, method: str) -> bool:
    """Whether a method can solve this kind of problem. An unknown one passes, for `solve` to refuse."""
    if method == "auto" or method not in METHODS:
        return True
    return method in methods_for(Instance(compile_problem(problem)))


def require_suitable(method: str, instance: Instance) -> None:
    if method != "auto" and method not in (suitable := methods_for(instance)):
        raise ModelError(f"the method {method!r} does not solve this {instance.type}. Use auto, {', '.join(suitable)}.")
