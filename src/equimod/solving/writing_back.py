"""Leave a solution in the model."""

from collections.abc import Iterable
from typing import Any

from equimod.instances.compiled import Compiled
from equimod.solving.solution import Solution


def _fill_suffix(model: Any, name: str, entries: Iterable[Any], solution: Solution) -> None:
    """Give a Pyomo model the marginals of these entries, if it asks for them by a Suffix of that name."""
    suffix = model.component(name)
    if suffix is not None and suffix.ctype.__name__ == "Suffix" and suffix.import_enabled():
        suffix.clear()
        suffix.update((entry, solution.marginal(entry)) for entry in entries)


def write_back(solution: Solution, problem: Any) -> None:
    """Leave the levels in the model, and the answer for the next solve to start from."""
    compiled = solution.instance.compiled
    solution.restore()
    compiled.latest_answer = solution.candidate.answer
    if compiled.formulation.type or isinstance(problem, Compiled):  # not a plain Pyomo model
        return
    rows = compiled.formulation.rows
    constraints = (row.symbol[row.index] for row in rows if row.symbol.ctype.__name__ == "Constraint")
    _fill_suffix(problem, "dual", constraints, solution)
    _fill_suffix(problem, "rc", compiled.variables, solution)
