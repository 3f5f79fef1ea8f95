"""The files that `equimod run --out` saves."""

from collections.abc import Mapping, Sequence

from equimod.cli.reporting import note
from equimod.formats.gdx.writing import gdx_bytes
from equimod.formats.tables import sheets
from equimod.gams.tools.workspace import plain_name
from equimod.instances.compiled import collector_paused
from equimod.studies.comparing.comparison import Comparison
from equimod.studies.counterfactuals.effect_pictures import effect_pictures
from equimod.studies.counterfactuals.side_by_side import SideBySide
from equimod.studies.reports import outputs, page, sections
from equimod.studies.reports.as_gdx import final_state
from equimod.studies.reports.saving import RECORD
from equimod.studies.running.study import Study


def files_to_save(
    study: Study, written: Mapping[str, str], comparison: Comparison | None, compared: SideBySide | None, *, gdx: bool
) -> dict[str, str | bytes]:
    with collector_paused():
        files = outputs.files(study, written)
    if comparison is not None:
        files["comparison.txt"] = f"{comparison}\n"
    if gdx:
        files["results.gdx"] = gdx_bytes(final_state(study))
    if compared is not None:
        files |= comparison_files("vs-baseline", compared.sheets(), compared.tidy())
        files |= {f"vs-baseline-{name}": content for name, content in effect_pictures(compared).files().items()}
    return files


def comparison_files(name: str, wide: Sequence[sheets.Sheet], tidy: sheets.Sheet) -> dict[str, str | bytes]:
    """The tables for people in each format, and the tidy one as CSV."""
    return sheets.in_every_format(name, wide or [tidy], more=[tidy]) | {f"{name}.csv": sheets.as_csv(tidy)}


def with_the_programs(study: Study, files: dict[str, str | bytes]) -> dict[str, str | bytes]:
    """The files of a GAMS program are renamed where they would clash with ours."""
    of_the_program = outputs.program_files(study, [*files, RECORD])
    for given, name in zip(study.written, of_the_program):
        if name != plain_name(given):
            note(f"note: the program's {given} is saved as {name}")
    return files | of_the_program


def report(
    runs: dict[str, Study], compared: SideBySide | None, files: Mapping[str, str | bytes], repeat: list[str]
) -> str:
    """The last of the `runs` is the one that the report is about."""
    *_, study = runs.values()
    parts = {
        "What was changed": sections.changed_inputs(study),
        "Results": page.tables(compared.sheets() if compared else [study.outcomes().sheet()]),
        "Pictures": page.images(files),
        "Also displayed": sections.displays(runs),
        "Solves and notes": sections.solves(runs),
        "Comparison with GAMS": page.preformatted(str(files.get("comparison.txt", ""))),
        "How to repeat it": repeat,
    }
    alerts = ["A solve failed, and the run went on from its starting levels."] if study.reason_for_failure() else []
    return page.page(study.project.name, study.project.summary, parts, alerts)
