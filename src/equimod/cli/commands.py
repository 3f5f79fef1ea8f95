"""The `equimod` command. Each subcommand imports what it needs, so that `--help` and `list` start at once."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from equimod.cli import options
from equimod.cli.options import HELP, PATH, given, named_values
from equimod.cli.reporting import NOT_SOLVED, note, reported
from equimod.studies.running.project import Project, bundled, copy_project, find_project, transcribe

_TABLE_FORMATS = options.formats("text", "json", "csv", "markdown", "latex")


@click.group(context_settings=HELP)
@click.version_option(package_name="equimod")
def cli() -> None:
    """Economic equilibrium models, written as in GAMS, solved without it, and checked.

    A MODEL is a bundled model's name, a runner of your own (.py), or a GAMS file (.gms).

    Exit codes: 0 done; 1 not solved, or a comparison differs; 2 bad input or usage.
    """


@cli.command("list")
def list_models() -> None:
    """List the bundled models."""
    for name, project in bundled().items():
        click.echo(f"{name:<17}{project.summary}")


@cli.command()
@click.argument("model")
@options.run
def run(model: str, define: dict[str, str], allow_include: tuple[Path, ...], **flags: Any) -> None:
    """Run a MODEL, and print its listing and results."""
    with reported(saves=bool(flags["out"])):
        from equimod.cli import running

        running.run(find_project(model, define, allow_include), None, allow_include=allow_include, **given(flags))


def main(runner: Callable[[Any], None]) -> None:
    """Make a runner a script with the flags of `equimod run`: `if __name__ == "__main__": em.main(run)`."""

    @click.command(context_settings=HELP, help=runner.__globals__.get("__doc__"))
    @options.run
    def script(define: dict[str, str], allow_include: tuple[Path, ...], **flags: Any) -> None:
        with reported(saves=bool(flags["out"])):
            from equimod.cli import running

            if define or allow_include:
                raise click.UsageError("--define and --allow-include are for a .gms file. For a number, use --set.")
            project = Project(Path(runner.__code__.co_filename).resolve())
            running.run(project, runner, **given(flags))

    script()


@cli.command()
@click.argument("model")
@click.argument("folder", type=PATH, metavar="DIR")
def init(model: str, folder: Path) -> None:
    """Copy a bundled MODEL into DIR, to edit."""
    with reported():
        copy = copy_project(find_project(model), folder)
        note(f"Wrote {copy.model()}, {copy.data} and {copy.runner}. Run it with:\n  equimod run {copy.runner}")


@cli.command()
@click.argument("model")
@click.argument("table", type=PATH, metavar="SCENARIOS.csv")
@options.study
@_TABLE_FORMATS
@options.out
@click.option(
    "--decompose", is_flag=True, help="Split each change among the scenario's inputs, of which it may have 10."
)
def scenarios(model: str, table: Path, **flags: Any) -> None:
    """Set named cases beside the baseline, with changes and percentages.

    The table has a column "scenario", and one for each number to change, such as eta or c[firm1].
    """
    with reported(saves=bool(flags["out"])):
        from equimod.cli.side_by_side import run_scenarios

        run_scenarios(model, table, **given(flags))


@cli.command()
@click.argument("before", type=PATH)
@click.argument("after", type=PATH)
@_TABLE_FORMATS
def diff(before: Path, after: Path, form: str) -> None:
    """Set two saved runs side by side: the inputs that differ, and each result with its change.

    BEFORE and AFTER are folders that equimod run --out has saved.
    """
    with reported():
        from equimod.cli import side_by_side

        side_by_side.diff(before, after, form)


@cli.command()
@click.argument("model")
@click.option("--grid", multiple=True, callback=named_values, metavar="NAME=VALUES", help="1,2,5 or FROM:TO:COUNT.")
@click.option(
    "--draw", "draws", multiple=True, callback=named_values, metavar="NAME=DISTRIBUTION", help="Such as uniform(1,2)."
)
@click.option("--count", type=int, help="Of the draws.  [default: 100]")
@click.option("--seed", type=int, help="Of the draws.  [default: 0]")
@click.option("--problem", metavar="NAME", help="Solve only this problem of the model, and give its variables.")
@click.option("--cold", is_flag=True, help="Start each case from the model's own levels, not from a neighbour.")
@click.option("--processes", type=int, metavar="N", help="Use N local processes.")
@click.option("--scheduler", metavar="ADDRESS", help="Use a Dask cluster.")
@options.study
@options.out
@click.option("--sobol", is_flag=True, help="Draw from a Sobol' sequence, which covers the ranges more evenly.")
@click.option(
    "--summary", is_flag=True, help="Give means, quantiles and the inputs that matter, in place of each case."
)
def sweep(model: str, **flags: Any) -> None:
    """Solve a grid of cases, or Monte Carlo draws. With --out, an interrupted sweep goes on where it was."""
    with reported(saves=bool(flags["out"])):
        from equimod.cli.sweeping import run_sweep

        run_sweep(model, **given(flags))


@cli.command("statics")
@click.argument("model")
@click.argument("names", nargs=-1, required=True, metavar="NAME...")
@options.study
@_TABLE_FORMATS
def differentiate(
    model: str, names: tuple[str, ...], define: dict[str, str], allow_include: tuple[Path, ...], **flags: Any
) -> None:
    """Derivatives and elasticities of each solve's variables, and of the results, by the named numbers."""
    with reported():
        from equimod.cli.statics import statics

        statics(find_project(model, define, allow_include), names, **given(flags))


@cli.command()
@click.argument("model")
@click.option("--problem", metavar="NAME", help="Show only this one.")
@click.option("--rows", type=click.IntRange(1), default=3, show_default=True, help="Of each equation.")
@options.formats("text", "latex")
@options.tables
@options.gms
def show(model: str, define: dict[str, str], allow_include: tuple[Path, ...], **flags: Any) -> None:
    """Print the equations of a MODEL with their partners, derived ones too, as they are at the start."""
    with reported():
        from equimod.cli.show import show_model

        show_model(find_project(model, define, allow_include), **flags)


@cli.command()
@click.argument("ours", type=PATH, metavar="OURS.lst")
@click.argument("theirs", type=PATH, metavar="THEIRS.lst")
@options.encoding
def compare(ours: Path, theirs: Path) -> None:
    """Compare two listings, to the digits printed. For two saved runs, use diff."""
    with reported():
        from equimod.formats.listings.reader import load_listing
        from equimod.studies.comparing.pairing import compare_listings

        comparison = compare_listings(load_listing(ours), load_listing(theirs))
        click.echo(comparison)
        if comparison.a_solve_differs:
            note(f"note: to learn whether it is another valid solution: equimod run MODEL --compare {theirs}")
        if not comparison:
            sys.exit(NOT_SOLVED)


@cli.command("transcribe")
@click.argument("path", type=PATH, metavar="FILE.gms")
@click.option("--out", type=PATH, required=True, metavar="DIR", help="For the model, its tables and its runner.")
@options.gms
def transcribe_file(path: Path, out: Path, **flags: Any) -> None:
    """Turn a GAMS program into a model, CSV tables and a runner."""
    with reported(saves=True):
        project = Project(transcribe(path, out, **flags))
        note(f"Wrote {project.model()}, {project.data} and {project.runner}. Check it against GAMS with:")
        note(f"  equimod run {project.runner} --compare {path.with_suffix('.lst')}")


@cli.command()
@click.argument("models", nargs=-1, metavar="[MODEL]...")
def verify(models: tuple[str, ...]) -> None:
    """Check models against the published.lst in their data: by default, all the bundled ones that have one."""
    with reported():
        from equimod.cli import running

        running.verify(models)


@cli.command()
@click.option("--ipopt", metavar="WHICH", help="Also try this executable.")
def doctor(ipopt: str | None) -> None:
    """Say which solvers were found, and try each."""
    with reported():
        from equimod.cli.doctor import examine

        healthy = True
        for line, passed in examine(ipopt):
            click.echo(line)
            healthy &= passed
        if not healthy:
            sys.exit(NOT_SOLVED)
