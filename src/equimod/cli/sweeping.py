"""`equimod sweep`: solve the cases, and say how many were solved."""

import sys
from typing import Any

import click

from equimod.cli.reporting import NOT_SOLVED, note
from equimod.formats.tables.sheets import as_csv
from equimod.studies.sweeps.sweep import sweep_table


def run_sweep(model: str, **flags: Any) -> None:
    """The table goes to standard output, unless it is saved."""
    out = flags.get("out")
    try:
        table = sweep_table(model, **flags)
    except KeyboardInterrupt:
        note("The same command goes on from here." if out else "With --out, a sweep can go on after this.")
        raise
    if not out:
        click.echo(as_csv(table), nl=False)
    reason = list(table.header).index("reason")
    failures = [row[reason] for row in table.rows if row[reason]]
    note(f"Solved {len(table.rows) - len(failures):,} of {len(table.rows):,} cases.")
    if out:
        note(f"The table is {out / 'sweep.csv'}")
    if failures:
        note(f"error: {len(failures):,} failed. The first reason: {failures[0]}")
        sys.exit(NOT_SOLVED)
