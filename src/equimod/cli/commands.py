"""The `equimod` command. Each subcommand imports what it needs, so that `--help` and `list` start at once."""

import contextlib
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

from equimod.cli.reporting import NOT_SOLVED, note, reported
from equimod.studies.project import Project, bundled, copy_project, find_project

_Command = TypeVar("_Command", bound=Callable[..., Any])
_PATH = click.Path(path_type=Path)
_HELP = {"help_option_names": ["-h", "--help"]}


def _options(*options: Callable[[_Command], _Command]) -> Callable[[_Command], _Command]:
    def apply(command: _Command) -> _Command:
        for option in reversed(options):
            command = option(command)
        return command

    return apply


_study_options = _options(
    click.option(
        "--data",
        "overlays",
        type=_PATH,
        multiple=True,
        metavar="DIR",
        help="Tables to use in place of the model's own.",
    ),
    click.option(
        "--set", "settings", multiple=True, metavar="NAME=VALUE", help="Change a scalar, or a cell: c[firm1]=12."
    ),
    click.option(
        "--method", metavar="M", help="auto, newton, interior, relaxation, penalty, smoothing, ipopt or highs."
    ),
    click.option("--ipopt", metavar="WHICH", help="builtin, external, or the path of an executable."),
    click.option("--time-limit", type=float, metavar="SECONDS", help="For each solve.  [default: 300]"),
    click.option("--tolerance", type=float, help="The largest residual that counts as solved.  [default: 1e-6]"),
)
_run_options = _options(
    _study_options,
    click.option(
        "--format", "form", type=click.Choice(["text", "json", "csv"]), default="text", help="Of standard output."
    ),
    click.option("--log", is_flag=True, help="Show the iterations."),
)


@click.group(context_settings=_HELP)
@click.version_option(package_name="equimod")
def cli() -> None:
    """Economic equilibrium models, written as in GAMS, solved without it, and checked.

    Exit codes: 0 done; 1 not solved, or a comparison differs; 2 bad input or usage.
    """


@cli.command("list")
def list_models() -> None:
    """List the bundled models."""
    for name, project in bundled().items():
        click.echo(f"{name:<17}{project.summary}")


def _run(
    project: Project, runner: Any, overlays: tuple[Path, ...], settings: tuple[str, ...], form: str, **options: Any
) -> None:
    from equimod.language.data import Data
    from equimod.language.settings import split_setting
    from equimod.solving.diagnosis import SolveError
    from equimod.studies import formats
    from equimod.studies.study import Study

    data = Data(project.data, *overlays, settings=dict(map(split_setting, settings)))
    study = Study(project, data, {name: value for name, value in options.items() if value is not None})
    try:
        with contextlib.redirect_stdout(sys.stdout if form == "text" else sys.stderr):
            study.perform(runner)
    except SolveError:
        if study.solutions:
            note(f"note: {len(study.solutions)} earlier solve(s) of this run succeeded")
        raise
    for text in study.notes:
        note(f"note: {text}")
    click.echo({"text": formats.listing, "json": formats.as_json, "csv": formats.as_csv}[form](study), nl=False)


@cli.command()
@click.argument("model")
@_run_options
def run(model: str, **options: Any) -> None:
    """Run a bundled MODEL, or a runner of your own (a .py file)."""
    with reported():
        _run(find_project(model), None, **options)


def main(runner: Callable[[Any], None]) -> None:
    """Make a runner a script with the flags of `equimod run`: `if __name__ == "__main__": em.main(run)`."""

    @click.command(context_settings=_HELP, help=runner.__globals__.get("__doc__"))
    @_run_options
    def script(**options: Any) -> None:
        with reported():
            _run(Project(Path(runner.__code__.co_filename).resolve()), runner, **options)

    script()


@cli.command()
@click.argument("model")
@click.argument("folder", type=_PATH, metavar="DIR")
def init(model: str, folder: Path) -> None:
    """Copy a bundled MODEL into DIR, to edit."""
    with reported():
        copy = copy_project(find_project(model), folder)
        note(f"Wrote {copy.model()}, {copy.data} and {copy.runner}. Run it with:\n  equimod run {copy.runner}")


@cli.command()
@click.option("--ipopt", metavar="WHICH", help="Also try this executable.")
def doctor(ipopt: str | None) -> None:
    """Say which solvers were found, and try each."""
    with reported():
        from equimod.studies.doctor import examine

        healthy = True
        for line, passed in examine(ipopt):
            click.echo(line)
            healthy &= passed
        if not healthy:
            sys.exit(NOT_SOLVED)
