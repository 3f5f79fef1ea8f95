"""`equimod sweep`: solve the cases, and say how many were solved."""

import sys
from typing import Any

import click

from equimod.cli.reporting import NOT_SOLVED, note
from equimod.formats.tables.sheets import as_csv, as_text
from equimod.studies.reports.page import REPORT
from equimod.studies.sweeps.sweep import sweep_tables


def run_sweep(model: str, summary: bool, **flags: Any) -> None:
    """The table goes to standard output, unless it is saved or summarised."""
    out = flags.get("out")
    try:
        table, swept = sweep_tables(model, **flags)
    except KeyboardInterrupt:
        note("The same command goes on from here." if out else "With --out, a sweep can go on after this.")
        raise
    if summary:
        click.echo("\n".join(map(as_text, swept.sheets())), nl=False)
    elif not out:
        click.echo(as_csv(table), nl=False)
    reason = list(table.header).index("reason")
    failures = [row[reason] for row in table.rows if row[reason]]
    note(f"Solved {len(table.rows) - len(failures):,} of {len(table.rows):,} cases.")
    if out:
        note(f"The table is {out / 'sweep.csv'}. Open {out / REPORT}")
    if failures:
        note(f"error: {len(failures):,} failed. The first reason: {failures[0]}")
        sys.exit(NOT_SOLVED)
