"""`equimod show`: run a model up to its first solve, and print the equations of its problems."""

import contextlib
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import click

from equimod.cli.reporting import note
from equimod.errors import DataError, ModelError, suggestion
from equimod.gams.runtime.emp.problem import EMP
from equimod.inputs.data import Data
from equimod.language.problems import Problem
from equimod.solving.show_equations import Shown, latex_document, show
from equimod.solving.solve import solve
from equimod.studies.running.project import Project
from equimod.studies.running.study import Study


class _Reached(Exception):
    """Ends the run at the solve that is wanted."""


def _run_up_to(project: Project, data: Data, name: str | None) -> tuple[Study, Any]:
    """Run until the problem with this name is about to be solved, or any problem for None.

    Gives the study and that problem, which is None if the run ends without solving it.
    """
    reached = None

    def stop(problem: Any, **options: Any) -> Any:
        nonlocal reached
        if name not in (None, problem.name):
            return solve(problem, **options)
        if reached is None:
            reached = problem
        raise _Reached

    study = Study(project, data, {}, solver=stop)
    with contextlib.suppress(_Reached), contextlib.redirect_stdout(sys.stderr):
        study.perform()
    return study, reached


def _problems(study: Study, first: Any) -> dict[str, Any]:
    """By name: the problem of the first solve, and then the others that the models have by then."""
    declared = [each for model in study.models for each in model.component_objects(Problem)]
    return {problem.name: problem for problem in (first, *declared) if problem is not None}


def _ahead_of_its_solve(problem: Any, rows: int) -> Shown:
    if isinstance(problem, EMP) and not problem.info:
        raise ModelError("its EMP info file is read only when it is solved")
    return show(problem, rows=rows)


def _at_its_own_solve(project: Project, data: Data, name: str, rows: int) -> Shown:
    note(f"note: solving what comes before {name}")
    _, problem = _run_up_to(project, data, name)
    if problem is None:
        raise ModelError(f"{name} can be shown only at its solve, and this run never solves it")
    return show(problem, rows=rows)


def _as_text(shown: Sequence[Shown], form: str) -> str:
    if form == "latex":
        return latex_document([each.latex(document=False) for each in shown])
    return "\n".join(map(str, shown))


def show_model(
    project: Project, data: Sequence[Path], settings: Mapping[str, str], problem: str | None, rows: int, form: str
) -> None:
    """Show every problem, or the one named, as it stands at the first solve.

    A later problem may not be complete by then. If it was asked for by name, the run is repeated up
    to its own solve. Otherwise it is left out, with a note.
    """
    unread = Data(project.data, *data, settings=settings)
    study, first = _run_up_to(project, unread.fresh(), None)
    for target in unread.settings:
        study.data.require(target)
    problems = _problems(study, first)
    wanted = [name for name in problems if problem is None or name.lower() == problem.lower()]
    if not wanted:
        raise DataError(f"there is no problem {problem or 'to show'}. {suggestion(problem or '', problems)}")

    shown: list[Shown] = []
    for name in wanted:
        if problems[name] is first:
            shown.append(show(first, rows=rows))
            continue
        try:
            shown.append(_ahead_of_its_solve(problems[name], rows))
        except ModelError as error:
            if first is None and name == wanted[0]:
                raise
            if problem is None:
                note(f"note: {name} cannot be shown before the first solve: {error}")
                note(f"note: --problem {name} runs on to its own solve")
            else:
                shown.append(_at_its_own_solve(project, unread.fresh(), name, rows))
    click.echo(_as_text(shown, form), nl=False)
