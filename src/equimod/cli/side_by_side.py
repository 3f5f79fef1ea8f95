"""`equimod scenarios` and `equimod diff`, which set results beside a baseline."""

import contextlib
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import click

from equimod.cli.reporting import NOT_SOLVED, note
from equimod.cli.running import print_tables
from equimod.cli.saved_files import comparison_files
from equimod.errors import some
from equimod.inputs.contents import as_paragraph
from equimod.studies.counterfactuals.decomposition import Decomposition
from equimod.studies.counterfactuals.effect_pictures import effect_pictures
from equimod.studies.counterfactuals.scenarios import Scenarios, scenarios
from equimod.studies.counterfactuals.side_by_side import BASELINE
from equimod.studies.reports import page, sections
from equimod.studies.reports.saved_runs import two_saved_runs
from equimod.studies.reports.saving import OutputFolder, digests


def _print_notes(found: Scenarios) -> None:
    for name, study in found.studies.items():
        for text in study.notes:
            note(f"note: {name}: {text}")
    written = dict.fromkeys(name for study in found.studies.values() for name in study.written)
    if written:
        note(f"note: the program's files are saved only by equimod run --out: {some(written)}")


def _errors(found: Scenarios, split: Decomposition | None) -> list[str]:
    errors = [f"the scenario {name!r} failed: {reason}" for name, reason in found.failures.items()]
    unsplit = split.failures if split else {}
    return errors + [f"the scenario {name!r} cannot be decomposed: {reason}" for name, reason in unsplit.items()]


def _files(found: Scenarios, split: Decomposition | None, repeat: list[str]) -> Mapping[str, str | bytes]:
    baseline, compared = found.studies[BASELINE], found.compared
    files = comparison_files("scenarios", found.sheets(), compared.tidy())
    files |= effect_pictures(compared).files()
    if split:
        files |= comparison_files("decomposition", split.sheets(), split.tidy())
    of_the_baseline = sections.changed_inputs(baseline, "The baseline") if baseline.changes else []
    parts = {
        "What was changed": [*of_the_baseline, *page.tables([compared.described()])],
        "Results": page.tables(compared.sheets()),
        "Pictures": page.images(files),
        "Decomposition": page.tables(split.sheets() if split else []),
        "Solves and notes": sections.solves(found.studies),
        "How to repeat it": repeat,
    }
    title = f"{baseline.project.name}: scenarios"
    return files | {page.REPORT: page.page(title, baseline.project.summary, parts, _errors(found, split))}


def run_scenarios(
    model: str, table: Path, form: str, out: Path | None = None, decompose: bool = False, **options: Any
) -> None:
    """The scenarios that were solved are printed and saved, even if others failed."""
    folder = OutputFolder(out, "scenarios") if out else None
    if folder:
        folder.require_free(options["data"], ["scenarios.csv", page.REPORT], [table])
    with contextlib.redirect_stdout(sys.stderr):
        found = scenarios(model, table, **options)
    with contextlib.redirect_stdout(None):
        split = found.decompose() if decompose else None
    for text in found.studies[BASELINE].changes_text():
        click.echo(text, err=form != "text")
    _print_notes(found)
    if split:
        print_tables(form, [*found.sheets(), *split.sheets()], split.tidy())
    else:
        print_tables(form, found.sheets(), found.tidy())

    if folder:
        studies = found.studies.values()
        # Only now is it known which data folders the scenarios name.
        folder.require_free(path for study in studies for path in (study.project.data, *study.data.folders.overlays))
        inputs = digests([table, *(path for study in studies for path in study.origins)])
        command = page.command_line(["scenarios", model, table], options | {"decompose": decompose, "out": out})
        files = _files(found, split, page.how_to_repeat(command, inputs))
        folder.save(files, {"options": {"model": model, **options}, "inputs": inputs})
        note(f"Saved {len(files)} files in {out}. Open {folder.path / page.REPORT}")
    errors = _errors(found, split)
    for text in errors:
        note(f"error: {text}")
    if errors:
        sys.exit(NOT_SOLVED)


def diff(before: Path, after: Path, form: str) -> None:
    compared = two_saved_runs(before, after)
    (case,) = compared.cases
    click.echo(as_paragraph(f"Inputs that differ from {compared.baseline_name}", case.changes), err=form != "text")
    print_tables(form, compared.sheets(), compared.tidy())
