"""What the commands that run a model do. They import Pyomo, so this file is imported only when one is called."""

import contextlib
import json
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import click

from equimod.cli.reporting import NOT_SOLVED, note
from equimod.cli.saved_files import files_to_save, report, with_the_programs
from equimod.errors import DataError, EquimodError, some
from equimod.formats.files import FORMAT_VERSION
from equimod.formats.listings.reader import load_listing
from equimod.formats.tables import sheets
from equimod.inputs.data import Data
from equimod.solving.diagnosis.diagnosis import SolveError
from equimod.solving.solve import solve
from equimod.studies.comparing.against_listing import Starting, compare
from equimod.studies.counterfactuals.side_by_side import BASELINE, Case, SideBySide
from equimod.studies.reports import outputs, page
from equimod.studies.reports.saving import OutputFolder, digests
from equimod.studies.running.project import Project, bundled, find_project
from equimod.studies.running.results import Results
from equimod.studies.running.study import Study

_CHANGED = "changed"
_SHEET_WRITERS = {"text": sheets.as_text, "markdown": sheets.as_markdown}


def print_tables(form: str, wide: Sequence[sheets.Sheet], tidy: sheets.Sheet) -> None:
    """The same figures in either layout: programs get the tidy one, as JSON or CSV, and people the wide ones."""
    if form == "json":
        cells = ([outputs.finite(cell) if isinstance(cell, float) else cell for cell in row] for row in tidy.rows)
        rows = [dict(zip(tidy.header, row)) for row in cells]
        click.echo(json.dumps({"format_version": FORMAT_VERSION, "rows": rows}))
    elif form == "csv":
        click.echo(sheets.as_csv(tidy), nl=False)
    elif form == "latex":
        click.echo(sheets.as_latex_tables(wide), nl=False)
    else:
        click.echo("\n".join(map(_SHEET_WRITERS[form], wide)), nl=False)


def _report_stop(study: Study, *, quiet: bool) -> None:
    """Print what came before the fault, marked so that nobody takes it for the whole."""
    with contextlib.suppress(EquimodError):
        for text in study.changes_text():
            click.echo(text, err=True)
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
    for text in study.changes_text() if quiet else ():  # a listing begins with them
        note(text)
    for text in dict.fromkeys(study.notes):
        note(f"note: {text}")


def _baseline(project: Project, runner: Any, options: dict[str, Any]) -> Study:
    """The same run on the model's own data. What the runner prints is shown only for the changed run."""
    study = Study(project, Data(project.data), options | {"log": False})
    try:
        with contextlib.redirect_stdout(None):
            study.perform(runner)
        if reason := study.reason_for_failure():
            raise EquimodError(reason)
    except EquimodError:
        note("note: it is the baseline that fails, on the model's own data")
        raise
    for text in dict.fromkeys(study.notes):
        note(f"note: {BASELINE}: {text}")
    return study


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
    vs_baseline: bool = False,
    allow_include: Sequence[Path] = (),
    **options: Any,
) -> None:
    """`equimod run`. Whatever can be refused is refused before the work starts.

    `listing` is the one to compare with, and `options` are those of `em.solve`.
    """
    if gdx and not out:
        raise DataError("--gdx saves results.gdx in the folder of --out, and there is none")
    if vs_baseline and not (data or settings):
        raise DataError("--vs-baseline shows what --data or --set changes, and there is neither")
    theirs = load_listing(listing) if listing else None
    starting = Starting(load_listing(start)) if start else None
    tables = Data(project.data, *data, settings=settings)
    study = Study(project, tables, options, plots=bool(out), solver=starting or solve)
    listings = [path for path in (listing, start) if path]
    folder = OutputFolder(out, "run") if out else None
    if folder:
        folder.require_free([project.data, *data], ["listing.lst", "results.csv", page.REPORT], listings)

    quiet = form != "text"
    try:
        perform(study, runner, quiet=quiet)
    except SolveError:
        if theirs and not theirs.is_final_state:
            with contextlib.redirect_stdout(None):
                so_far = compare(study, theirs)
            click.echo(f"\n{so_far}", err=quiet)
        raise
    if starting and not starting.used:
        raise DataError(f"{start}: no solve in it shares a variable with this model, so it cannot be a start")
    with contextlib.redirect_stdout(None):  # it may run the study again
        comparison = compare(study, theirs) if theirs else None

    runs, compared, written = {"": study}, None, {}
    if vs_baseline:
        runs = {BASELINE: _baseline(project, runner, options), _CHANGED: study}
        if project.transcription and project.transcription.values:
            note(f"note: the baseline has the same --define, for {some(project.transcription.values)}")
        failure = study.reason_for_failure()
        compared = SideBySide(
            runs[BASELINE].outcomes(), [Case(_CHANGED, Results() if failure else study.outcomes(), (), failure=failure)]
        )
        if not quiet:
            click.echo("".join(study.changes_text()))
        print_tables(form, compared.sheets(), compared.tidy())
    else:
        written = {form: outputs.WRITERS[form](study)}
        click.echo(written[form], nl=False)
    if comparison is not None:
        click.echo(f"\n{comparison}", err=quiet)

    if folder:
        define = project.transcription.values if project.transcription else None
        asked = {"define": define, "data": data, "settings": settings, "compare": listing, "start": start} | options
        inputs = digests([*(path for each in runs.values() for path in each.origins), *listings])
        flags = asked | {"allow_include": allow_include, "vs_baseline": vs_baseline, "gdx": gdx, "out": out}
        files = files_to_save(study, written, comparison, compared, gdx=gdx)
        repeat = page.how_to_repeat(page.command_line(["run", project.as_argument], flags), inputs)
        files = with_the_programs(study, files | {page.REPORT: report(runs, compared, files, repeat)})
        outcomes = study.outcomes()
        shape: dict[str, Any] = {"periods": outcomes.path(), "sparse": sorted(outcomes.sparse)}
        shape |= {"solves": outcomes.solves, "last_only": outcomes.last_only}
        folder.save(files, {"options": {"model": project.name} | asked, "inputs": inputs} | shape)
        note(f"Saved {len(files)} files in {out}. Open {folder.path / page.REPORT}")
    elif study.written:
        names = some(outputs.program_files(study, ()), 12)
        note(f"note: the program writes {names}. To save that, give --out DIR")
    if (comparison is not None and not comparison) or (compared and compared.cases[0].failure):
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
