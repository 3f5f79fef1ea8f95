"""What the commands that run a model do. They import Pyomo, so this file is imported only when one is called."""

import contextlib
import json
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import click

from equimod.cli.reporting import NOT_SOLVED, note
from equimod.errors import DataError, some
from equimod.formats.files import FORMAT_VERSION
from equimod.formats.gdx.writing import gdx_bytes
from equimod.formats.listings.reader import load_listing
from equimod.formats.tables import sheets
from equimod.gams.tools.workspace import plain_name
from equimod.inputs.data import Data
from equimod.instances.compiled import collector_paused
from equimod.solving.solve import solve
from equimod.studies.comparing.against_listing import Starting, compare
from equimod.studies.comparing.comparison import Comparison
from equimod.studies.counterfactuals.scenarios import Scenarios, scenarios
from equimod.studies.reports import outputs
from equimod.studies.reports.as_gdx import final_state
from equimod.studies.reports.saving import RECORD, OutputFolder, digests
from equimod.studies.running.project import Project, bundled, find_project
from equimod.studies.running.study import Study

_SHEET_WRITERS = {"text": sheets.as_text, "markdown": sheets.as_markdown, "latex": sheets.as_latex}


def print_tables(form: str, wide: Sequence[sheets.Sheet], tidy: sheets.Sheet) -> None:
    """The same figures in either layout: programs get the tidy one, as JSON or CSV, and people the wide ones."""
    if form == "json":
        cells = ([outputs.finite(cell) if isinstance(cell, float) else cell for cell in row] for row in tidy.rows)
        rows = [dict(zip(tidy.header, row)) for row in cells]
        click.echo(json.dumps({"format_version": FORMAT_VERSION, "rows": rows}))
    elif form == "csv":
        click.echo(sheets.as_csv(tidy), nl=False)
    else:
        click.echo("\n".join(map(_SHEET_WRITERS[form], wide)), nl=False)


def _report_stop(study: Study, *, quiet: bool) -> None:
    """Print what came before the fault, marked so that nobody takes it for the whole."""
    if parts := outputs.events_text(study):
        click.echo("\n".join([*parts, "**** THE RUN STOPPED HERE, and is not complete"]), err=quiet)
    for text in dict.fromkeys([*study.warnings, *study.notes]):
        note(f"note: {text}")
    if study.solutions:
        note(f"note: {len(study.solutions)} earlier solve(s) of this run succeeded")


def _is_of_gams(model: Any) -> bool:
    from equimod.gams.runtime.model import Model

    return isinstance(model, Model)


def perform(study: Study, runner: Any, *, quiet: bool) -> None:
    """Run a study and print its notes. If `quiet`, standard output is kept free for a format that programs read."""
    try:
        with contextlib.redirect_stdout(sys.stderr if quiet else sys.stdout):
            study.perform(runner)
    except Exception as error:
        # A fault in a table is all that there is to say, unless a GAMS program met it on its way.
        is_of_a_table = isinstance(error, DataError) and not any(map(_is_of_gams, study.models))
        if not (study.finished or is_of_a_table):
            _report_stop(study, quiet=quiet)
        raise
    for text in dict.fromkeys(study.notes):
        note(f"note: {text}")


def _files_to_save(
    study: Study, written: Mapping[str, str], comparison: Comparison | None, *, gdx: bool
) -> dict[str, str | bytes]:
    """Our own files, and then those of a GAMS program, which are renamed where they would clash."""
    with collector_paused():
        files = outputs.files(study, written)
    if comparison is not None:
        files["comparison.txt"] = f"{comparison}\n"
    if gdx:
        files["results.gdx"] = gdx_bytes(final_state(study))
    of_the_program = outputs.program_files(study, [*files, RECORD])
    for given, name in zip(study.written, of_the_program):
        if name != plain_name(given):
            note(f"note: the program's {given} is saved as {name}")
    files |= of_the_program
    return files


def run(
    project: Project,
    runner: Any,
    data: Sequence[Path],
    settings: Mapping[str, str],
    form: str,
    out: Path | None = None,
    listing: Path | None = None,
    start: Path | None = None,
    gdx: bool = False,
    **options: Any,
) -> None:
    """`equimod run`. Whatever can be refused is refused before the work starts.

    `listing` is the one to compare with, and `options` are those of `em.solve`.
    """
    if gdx and not out:
        raise DataError("--gdx saves results.gdx in the folder of --out, and there is none")
    theirs = load_listing(listing) if listing else None
    starting = Starting(load_listing(start)) if start else None
    tables = Data(project.data, *data, settings=settings)
    study = Study(project, tables, options, plots=bool(out), solver=starting or solve)
    listings = [path for path in (listing, start) if path]
    folder = OutputFolder(out, "run") if out else None
    if folder:
        folder.require_free([project.data, *data], ["listing.lst", "results.csv"], listings)

    quiet = form != "text"
    perform(study, runner, quiet=quiet)
    if starting and not starting.used:
        raise DataError(f"{start}: no solve in it shares a variable with this model, so it cannot be a start")
    with contextlib.redirect_stdout(sys.stderr):
        comparison = compare(study, theirs) if theirs else None

    shown = outputs.WRITERS[form](study)
    click.echo(shown, nl=False)
    if comparison is not None:
        click.echo(f"\n{comparison}", err=quiet)

    if folder:
        files = _files_to_save(study, {form: shown}, comparison, gdx=gdx)
        asked = {
            "model": project.name,
            "define": project.transcription.values if project.transcription else None,
            "data": data,
            "settings": settings,
            "compare": listing,
            "start": start,
        }
        folder.save(files, asked | options, digests([*study.origins, *listings]))
        note(f"Saved {len(files)} files in {out}")
    elif study.written:
        names = some(outputs.program_files(study, ()), 12)
        note(f"note: the program writes {names}. To save that, give --out DIR")
    if comparison is not None and not comparison:
        sys.exit(NOT_SOLVED)


def verify(models: Sequence[str]) -> None:
    """`equimod verify`. A model that agrees gets one line, and one that does not gets the whole comparison."""
    projects = [find_project(model) for model in models]
    if not projects:
        projects = [each for each in bundled().values() if each.published.is_file()]
    passed = True
    for project in projects:
        study = Study(project, Data(project.data), {})
        theirs = load_listing(project.published)
        study.perform()
        comparison = compare(study, theirs)
        if comparison:
            click.echo(f"{project.name:<17}{comparison.verdict}")
        else:
            click.echo(f"{project.name}\n{comparison}")
            passed = False
    if not passed:
        sys.exit(NOT_SOLVED)


def _print_notes(found: Scenarios) -> None:
    for name, study in found.studies.items():
        for text in study.notes:
            note(f"note: {name}: {text}")
    written = dict.fromkeys(name for study in found.studies.values() for name in study.written)
    if written:
        note(f"note: the program's files are saved only by equimod run --out: {some(written)}")


def side_by_side(model: str, table: Path, form: str, out: Path | None = None, **options: Any) -> None:
    """`equimod scenarios`. The scenarios that were solved are printed and saved, even if others failed."""
    folder = OutputFolder(out, "scenarios") if out else None
    if folder:
        folder.require_free(options["data"], ["scenarios.csv"], [table])
    with contextlib.redirect_stdout(sys.stderr):
        found = scenarios(model, table, **options)
    _print_notes(found)
    wide = found.sheets()
    tidy = found.tidy()
    print_tables(form, wide, tidy)

    if folder:
        studies = found.studies.values()
        # Only now is it known which data folders the scenarios name.
        folder.require_free(path for study in studies for path in (study.project.data, *study.data.folders.overlays))
        files = sheets.in_every_format("scenarios", wide, more=[tidy])
        files["scenarios.csv"] = sheets.as_csv(tidy)
        inputs = digests([table, *(path for study in studies for path in study.origins)])
        folder.save(files, {"model": model, **options}, inputs)
    for name, reason in found.failures.items():
        note(f"error: the scenario {name!r} failed: {reason}")
    if found.failures:
        sys.exit(NOT_SOLVED)
