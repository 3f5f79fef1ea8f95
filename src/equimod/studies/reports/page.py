"""`report.html`: one file that holds its pictures and needs no network. All of the user's text is escaped."""

import html
import shlex
from collections.abc import Iterable, Mapping, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

from equimod.formats.tables.sheets import Sheet, as_html
from equimod.formats.tables.sources import FRAMES

REPORT = "report.html"

_FLAGS = {"settings": "set", "draws": "draw"}
_MOST_ROWS = 10_000
_MOST_CELLS = 100_000
"""Of one table. A browser is slow beyond that, and the files beside the report have the rest."""
_LONG = 30
"""A table with more rows scrolls within a box, and can be searched."""
_MOST_OPEN = 8
"""With more tables than this in a section, the later ones are folded."""

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1c2430; background: #fff; max-width: 68rem; margin: 2rem auto;
  padding: 0 1rem }
h1 { margin-bottom: 0; overflow-wrap: anywhere }
h2 { margin-top: 2.2rem; border-bottom: 1px solid #d5dae1 }
nav a { margin-right: 1.2rem; color: #1a5ea8; white-space: nowrap }
.quiet { color: #5a6472 }
.failed { border-left: 4px solid #b3261e; background: #fdf1f0; padding: .5rem .8rem; white-space: pre-wrap }
details { margin: 1rem 0 }
summary { font-weight: 600; cursor: pointer }
.box { overflow: auto; max-height: 34rem; width: fit-content; max-width: 100% }
.box.short { max-height: none }
caption { display: none }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .15rem .7rem; text-align: right; white-space: nowrap; vertical-align: top }
thead th { position: sticky; top: 0; background: #e9edf2 }
tbody th { font-weight: normal }
tbody tr:nth-child(even) { background: #f6f8fa }
.text th { white-space: normal; overflow-wrap: break-word; max-width: 38rem }
.labels1 th:nth-child(-n+1), .labels2 th:nth-child(-n+2), .labels3 th:nth-child(-n+3), .text th { text-align: left }
input { margin: .4rem 0; padding: .25rem .5rem; font: inherit }
img { max-width: 100%; display: block; margin: 1rem 0 }
pre { background: #f6f8fa; padding: .7rem; white-space: pre-wrap; overflow-wrap: anywhere }
li { overflow-wrap: anywhere }
@media print { .box { max-height: none; overflow: visible } input, nav { display: none } }
"""
_SCRIPT = """
addEventListener("input", ({target}) => {
  const wanted = target.value.toLowerCase();
  for (const row of target.nextElementSibling.querySelectorAll("tbody tr"))
    row.hidden = !row.textContent.toLowerCase().includes(wanted);
});
addEventListener("beforeprint", () => document.querySelectorAll("details").forEach(each => each.open = true));
"""


def _table(sheet: Sheet, *, is_open: bool) -> str:
    most = max(min(_MOST_ROWS, _MOST_CELLS // len(sheet.header)), _LONG)
    is_long = len(sheet.rows) > _LONG
    count = f"the first {most:,} of {len(sheet.rows):,}" if len(sheet.rows) > most else f"{len(sheet.rows):,}"
    title = html.escape(sheet.title) + (f' <span class="quiet">({count} rows)</span>' if is_long else "")
    search = '<input type="search" placeholder="Find a row" aria-label="Find a row">' * is_long
    kind = "text" if sheet.labels == len(sheet.header) else f"labels{sheet.labels}"
    box = f'<div class="box {kind}{" short" * (not is_long)}">{as_html(sheet, most)}</div>'
    return f"<details{' open' * is_open}><summary>{title}</summary>{search}{box}</details>"


def tables(sheets: Sequence[Sheet]) -> list[str]:
    return [_table(sheet, is_open=k < _MOST_OPEN) for k, sheet in enumerate(sheets)]


def images(files: Mapping[str, str | bytes]) -> list[str]:
    """Of the PNG files among these."""
    pictures = {
        name: content for name, content in files.items() if name.endswith(".png") and isinstance(content, bytes)
    }
    if not pictures:
        return []
    from equimod.studies.running.figures import as_image

    return [as_image(name.removesuffix(".png"), content) for name, content in pictures.items()]


def paragraph(text: str, style: str = "") -> str:
    return f'<p class="{style}">{html.escape(text)}</p>'


def preformatted(text: str) -> list[str]:
    return [f"<pre>{html.escape(text)}</pre>"] if text else []


def bullets(lines: Iterable[str]) -> list[str]:
    items = "".join(f"<li>{html.escape(line)}</li>" for line in dict.fromkeys(lines))
    return [f"<ul>{items}</ul>"] if items else []


def command_line(words: Sequence[Any], flags: Mapping[str, Any]) -> str:
    """`flags` has their values by name. A list repeats its flag, and so does a dictionary, with NAME=VALUE."""
    parts = ["equimod", *map(str, words)]
    for name, given in flags.items():
        flag = "--" + _FLAGS.get(name, name).replace("_", "-")
        if isinstance(given, Mapping):
            given = [
                f"{each}={value if isinstance(value, str | int | float) else ','.join(map(str, value))}"
                for each, value in given.items()
            ]
        for value in given if isinstance(given, list | tuple) else [given]:
            if value is not None and value is not False:
                parts += (
                    [flag] if value is True else [flag, "DATAFRAMES" if Path(str(value)).name == FRAMES else str(value)]
                )
    return shlex.join(parts)


def how_to_repeat(command: str, inputs: Mapping[str, str]) -> list[str]:
    """Files go by their last two names, since the folders above those are the sender's own business."""
    rows = [["/".join(Path(path).parts[-2:]), made] for path, made in inputs.items()]
    return [
        paragraph(f"With equimod {version('equimod')} and the files below, run:"),
        *preformatted(command),
        _table(Sheet("The files that were read", ["file", "SHA-256"], rows, labels=2), is_open=False),
    ]


def page(title: str, subtitle: str, sections: Mapping[str, Sequence[str]], alerts: Sequence[str] = ()) -> str:
    """A section is a list of pieces of HTML, and is left out if that is empty. `alerts` are text, for the top."""
    filled = {name: pieces for name, pieces in sections.items() if pieces}
    lines = [
        '<!DOCTYPE html><html lang="en"><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{html.escape(title)}</title><style>{_STYLE}</style>",
        f"<h1>{html.escape(title)}</h1>",
        paragraph(subtitle, "quiet"),
        "<nav>" + " ".join(f'<a href="#part{k}">{name}</a>' for k, name in enumerate(filled)) + "</nav>",
        *(paragraph(text, "failed") for text in alerts),
    ]
    for k, (name, pieces) in enumerate(filled.items()):
        lines += [f'<h2 id="part{k}">{name}</h2>', *pieces]
    return "\n".join([*lines, f"<script>{_SCRIPT}</script></html>\n"])
