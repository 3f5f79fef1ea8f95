"""Put a newly built model's state into one that has been solved before, so that its compiled problems serve again.

A sweep builds the model anew for each case, which runs its calibration. Only generating and compiling are spared.
"""

from collections.abc import Iterable
from typing import Any

import pyomo.core as pyo

from equimod.compiler.internals import entries_in_use
from equimod.gams.runtime.attributes import Options, Status
from equimod.gams.runtime.equations import Equation
from equimod.gams.runtime.put.files import File
from equimod.gams.runtime.sets import Subset
from equimod.gams.runtime.tables import Parameter
from equimod.gams.runtime.variables import WithAttributes
from equimod.language.model import is_reserved
from equimod.language.problems import CNS, LP, MCP, MIP, MPEC, NLP, Problem

_PLAIN = (int, float, File, Options, Status)
"""Parts that nothing else holds on to, so that the new ones can simply take the place of the old."""


def _parts(model: Any) -> dict[str, Any]:
    return {name: part for name, part in vars(model).items() if not (name.startswith("_") or is_reserved(name))}


def _equation_fingerprint(equation: Equation) -> list[Any] | None:
    """Its code and the names of its sets. None if a rule could hold something of the model that it was declared on."""
    if not equation.is_self_contained:
        return None
    code = [rule.__code__ for rule in (equation.rule, equation.only) if rule]
    sets = [getattr(each, "local_name", each) for each in equation.sets]
    return [*code, *sets]


def _problem_fingerprint(problem: Problem) -> list[Any] | None:
    """What it lists. None if it has more than a list of equations and an objective variable."""
    if type(problem) not in (MCP, CNS, NLP, LP, MIP, MPEC) or problem.parts or problem.conditions:
        return None
    if problem.objective is not None and not isinstance(problem.objective, WithAttributes):
        return None
    return [problem.relax, *problem.lines()]


def _same_structure(old: Any, new: Any) -> bool:
    """Whether the old part can serve as the new one, once it has its values. False for a kind that is not known."""
    if isinstance(new, _PLAIN):
        return isinstance(old, _PLAIN)
    if type(old) is not type(new):
        return False
    if isinstance(new, WithAttributes):
        return bool(new.declared_bounds == old.declared_bounds)
    if isinstance(new, Equation):
        fingerprint = _equation_fingerprint(new)
        return fingerprint is not None and fingerprint == _equation_fingerprint(old)
    if isinstance(new, Problem):
        fingerprint = _problem_fingerprint(new)
        return fingerprint is not None and fingerprint == _problem_fingerprint(old)
    if isinstance(new, pyo.Set):
        return not new.is_indexed() and list(old) == list(new)
    return isinstance(new, Parameter | Subset)


def _copy_variable(old: Any, new: Any) -> None:
    entries = entries_in_use(new)
    if not entries_in_use(old).keys() <= entries.keys():
        old.reset()
    for index, entry in entries.items():
        own = old[index]
        own.set_value(entry.value, skip_validation=True)
        own.bounds = entry.bounds
        own.fixed = entry.fixed


def _copy_attributes(old: Any, new: Any, suffixes: Iterable[str]) -> None:
    """The tables are made on first use, so there is nothing to copy if neither symbol has them yet."""
    if "attributes" in vars(old) or "attributes" in vars(new):
        for suffix in suffixes:
            old.attributes[suffix].replace(dict(new.attributes[suffix].items()))


def _copy_values(old: Any, new: Any) -> None:
    """A parameter or a set that is the same in both is left alone."""
    if isinstance(new, Parameter):
        if new.snapshot() != old.snapshot():
            old.replace(new.snapshot())
    elif isinstance(new, Subset):
        if list(new) != list(old):
            old.replace(new)
    elif isinstance(new, Problem):
        for attribute in vars(Status()):
            setattr(old, attribute, getattr(new, attribute))
    elif isinstance(new, WithAttributes):
        _copy_variable(old, new)
        _copy_attributes(old, new, ["m"])
    elif isinstance(new, Equation):
        _copy_attributes(old, new, ["l", "m", "lo", "up"])


def take_state(host: Any, fresh: Any) -> bool:
    """Give the host the values of the fresh model, if the two have the same sets, equations and problems.

    Otherwise the result is False, and the host is untouched.
    """
    old_parts = _parts(host)
    new_parts = _parts(fresh)
    if old_parts.keys() != new_parts.keys():
        return False
    if not all(_same_structure(old_parts[name], new) for name, new in new_parts.items()):
        return False
    for name, new in new_parts.items():
        if isinstance(new, _PLAIN):
            vars(host)[name] = new
        else:
            _copy_values(old_parts[name], new)
    return True
