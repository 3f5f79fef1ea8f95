"""The flags that several commands share."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeVar

import click

from equimod.errors import DataError
from equimod.formats import encodings

_Command = TypeVar("_Command", bound=Callable[..., Any])
PATH = click.Path(path_type=Path)
HELP = {"help_option_names": ["-h", "--help"], "max_content_width": 110}


def _together(*options: Callable[[_Command], _Command]) -> Callable[[_Command], _Command]:
    """One decorator for several options, which `--help` lists in this order."""

    def apply(command: _Command) -> _Command:
        for option in reversed(options):
            command = option(command)
        return command

    return apply


def _pairs(
    option: click.Parameter, texts: Iterable[str], split: Callable[[str, str], Iterable[str]], *, needs_value: bool
) -> dict[str, str]:
    """Each NAME=VALUE of an option that can be repeated. `split` says which = divides the two."""
    found = {}
    for text in texts:
        name, equals, value = (part.strip() for part in split(text, "="))
        if not (equals and name) or (needs_value and not value):
            raise click.BadParameter(f"{text!r} should be {option.metavar}")
        if name in found:
            raise click.BadParameter(f"{name} is given twice")
        found[name] = value
    return found


def named_values(context: click.Context, option: click.Parameter, texts: Iterable[str]) -> dict[str, str]:
    """For numbers. The name can have an = of its own, in a label."""
    return _pairs(option, texts, str.rpartition, needs_value=True)


def _defined_values(context: click.Context, option: click.Parameter, texts: Iterable[str]) -> dict[str, str]:
    """For --define. The value can be empty, or have an = of its own."""
    return _pairs(option, texts, str.partition, needs_value=False)


def _use_encoding(context: click.Context, option: click.Parameter, name: str | None) -> None:
    """The encoding goes into the environment, where every reader and every worker process finds it."""
    if name is None:
        return
    try:
        encodings.known_encoding(name)
    except DataError as error:
        raise click.BadParameter(str(error)) from None
    context.with_resource(encodings.assumed(name))


def given(options: dict[str, Any]) -> dict[str, Any]:
    """Without the flags that were left out."""
    return {name: value for name, value in options.items() if value is not None}


def formats(*choices: str) -> Callable[[_Command], _Command]:
    return click.option("--format", "form", type=click.Choice(choices), default="text", help="Of standard output.")


out = click.option("--out", type=PATH, metavar="DIR", help="Save tables, pictures and a record of the run here.")
encoding = click.option(
    "--encoding",
    metavar="NAME",
    callback=_use_encoding,
    expose_value=False,
    help="Of files that are not Unicode, such as cp1251 or shift_jis.",
)
gms = _together(
    encoding,
    click.option(
        "--allow-include", type=PATH, multiple=True, metavar="DIR", help="Let a .gms file read from here too."
    ),
    click.option("--define", multiple=True, callback=_defined_values, metavar="NAME=VALUE", help="As $set NAME VALUE."),
)
tables = _together(
    click.option(
        "--data", type=PATH, multiple=True, metavar="DIR", help="Tables, or a .gdx file, in place of the model's own."
    ),
    click.option(
        "--set",
        "settings",
        multiple=True,
        callback=named_values,
        metavar="NAME=VALUE",
        help="Change a scalar, or a cell: c[firm1]=12.",
    ),
)
study = _together(
    tables,
    click.option(
        "--method", metavar="M", help="auto, newton, interior, lemke, relaxation, penalty, smoothing, ipopt or highs."
    ),
    click.option("--ipopt", metavar="WHICH", help="builtin, external, or the path of an executable."),
    click.option("--time-limit", type=float, metavar="SECONDS", help="For each solve.  [default: 300]"),
    click.option("--optcr", type=float, help="The gap at which a MIP's search may stop.  [default: 1e-4]"),
    click.option("--tolerance", type=float, help="The largest residual that counts as solved.  [default: 1e-6]"),
    gms,
)
run = _together(
    study,
    formats("text", "json", "csv", "markdown", "latex"),
    out,
    click.option(
        "--compare", "listing", type=PATH, metavar="LISTING", help="Compare with a GAMS listing or a .gdx file."
    ),
    click.option("--start", type=PATH, metavar="LISTING", help="Start from the levels in a listing or a .gdx file."),
    click.option("--log", is_flag=True, default=None, help="Show the iterations."),
    click.option("--gdx", is_flag=True, help="With --out, also save every symbol in results.gdx."),
    click.option("--vs-baseline", is_flag=True, help="Set each result beside that from the model's own data."),
)
