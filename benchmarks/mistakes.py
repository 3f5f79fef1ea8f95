"""Plant the usual mistakes in correct MCPs, one at a time, and see which equations the advice names."""

import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pyomo.core.expr import SumExpression, identify_variables, replace_expressions

import equimod as em
from equimod.studies.running.project import find_project
from equimod.studies.running.scripts import load

_BUNDLED = {
    "duopoly": "COURNOT",
    "free_entry": "FREEENT",
    "monopoly": "PMAXMCP1",
    "oligopoly": "cournot",
    "refinery": "MCP",
    "spatial_cournot": "cournot",
}
_SECONDS = 10
_BLAME = re.compile(r"wrong sign|flipped|wrong way round|singular|cannot be evaluated|cannot hold together|Walras")
"""The findings that point at an equation."""


@dataclass(frozen=True)
class Mistake:
    kind: str
    guilty: tuple[str, ...]
    plant: Callable[[Any], None]
    """Changes a fresh copy of the problem."""


def _terms(side: Any) -> list[Any]:
    return list(side.args) if isinstance(side, SumExpression) else [side]


def _symbols(expression: Any) -> set[str]:
    return {variable.parent_component().name for variable in identify_variables(expression)}


def _rewriting(kind: str, name: str, change: Callable[[Any], tuple[Any, Any]]) -> Mistake:
    """`change` gives the new sides of each of the equation's rows."""

    def plant(problem: Any) -> None:
        equation = problem.model().component(name)
        sides = {index: change(row) for index, row in equation.rows.items()}
        equation.rows = {k: replace(equation[k], left=left, right=right) for k, (left, right) in sides.items()}

    return Mistake(kind, (name,), plant)


def _scaled_terms(symbol: str, factor: int) -> Callable[[Any], tuple[Any, Any]]:
    def side(written: Any) -> Any:
        return sum(factor * term if symbol in _symbols(term) else term for term in _terms(written))

    return lambda row: (side(row.left), side(row.right))


def _first_entry(symbol: str) -> Callable[[Any], tuple[Any, Any]]:
    def change(row: Any) -> tuple[Any, Any]:
        entries = list(row.symbol.model().component(symbol).values())
        to_the_first = {id(entry): entries[0] for entry in entries}
        return replace_expressions(row.left, to_the_first), replace_expressions(row.right, to_the_first)

    return change


def _swapping(first: int, second: int, names: tuple[str, str]) -> Mistake:
    def plant(problem: Any) -> None:
        items = list(problem.items)
        items[first], items[second] = (items[first][0], items[second][1]), (items[second][0], items[first][1])
        problem.items = tuple(items)

    return Mistake("a swapped pair", names, plant)


def _mistakes(problem: Any) -> Iterator[Mistake]:
    for equation in problem.equations:
        name = equation.name
        yield _rewriting("a row the wrong way round", name, lambda row: (row.right, row.left))
        for symbol in sorted(set().union(*(_symbols(row.left - row.right) for row in equation.rows.values()))):
            yield _rewriting("a term's sign", name, _scaled_terms(symbol, -1))
            yield _rewriting("a missing term", name, _scaled_terms(symbol, 0))
            if len(problem.model().component(symbol)) > 1:
                yield _rewriting("a wrong index", name, _first_entry(symbol))
    pairs = [(k, equation) for k, (equation, variable) in enumerate(problem.items) if variable is not None]
    for (first, one), (second, other) in itertools.combinations(pairs, 2):
        if list(one) == list(other):
            yield _swapping(first, second, (one.name, other.name))


def _outcome(problem: Any, mistake: Mistake, right: np.ndarray) -> str:
    mistake.plant(problem)
    try:
        solution = em.solve(problem, time_limit=_SECONDS)
        said, quiet = solution.cautions, "solved, no note"
        levels = np.sort(solution.candidate.x)
        if not said and len(levels) == len(right) and np.allclose(levels, right):
            return "harmless"
    except em.SolveError as error:
        said, quiet = list(error.diagnosis.findings), "failed, none named"
    except em.ModelError:
        return "refused"
    if any(re.search(r"and \d+ more", text) and _BLAME.search(text) for text in said):
        return "too many rows to name"
    words = set(re.findall(r"\w+", " ".join(text for text in said if _BLAME.search(text))))
    named = words & {equation.name for equation in problem.equations}
    if not named:
        return quiet
    return "right row" if named & set(mistake.guilty) else "wrong row"


def _bundled(name: str) -> Any:
    project = find_project(name)
    return load(project.model(), "build")(em.Data(project.data))


def mistakes() -> None:
    counts: dict[str, Counter[str]] = {}
    for name, problem in _BUNDLED.items():
        correct = _bundled(name)
        right = np.sort(em.solve(correct.component(problem)).candidate.x)
        for mistake in _mistakes(correct.component(problem)):
            copy = _bundled(name)
            counts.setdefault(mistake.kind, Counter())[_outcome(copy.component(problem), mistake, right)] += 1
    for kind, outcomes in counts.items():
        print(f"{kind:<28}" + "; ".join(f"{outcome} {count}" for outcome, count in sorted(outcomes.items())))
