"""Matplotlib's figures as PNG and PDF, for a file or a notebook. Importing this imports Matplotlib, which is slow."""

import base64
import html
import io
from collections.abc import Mapping
from contextlib import AbstractContextManager
from typing import Any

from matplotlib import rc_context
from matplotlib.figure import Figure

_DOTS_PER_INCH = 110
_DOTS_IN_PRINT = 300
_TRUE_TYPE = 42
"""Fonts of this type keep the labels of a PDF as text, and journals ask for them."""


def plain_text() -> AbstractContextManager[None]:
    """Within this, a label such as $5 is not TeX."""
    return rc_context({"text.parse_math": False})


def _saved(figure: Figure, form: str, **options: Any) -> bytes:
    """The figure is given a legend, if it has none and several of its lines have labels."""
    content = io.BytesIO()
    with plain_text(), rc_context({"pdf.fonttype": _TRUE_TYPE}):
        for axes in figure.axes:
            _, labels = axes.get_legend_handles_labels()
            if len(labels) > 1 and not (axes.get_legend() or figure.legends):
                figure.legend(loc="outside right center", frameon=False)
        figure.savefig(content, format=form, **options)
    return content.getvalue()


def png(figure: Figure) -> bytes:
    return _saved(figure, "png", dpi=_DOTS_PER_INCH)


def picture_files(figures: Mapping[str, Figure]) -> dict[str, bytes]:
    """Each as NAME.png and NAME.pdf. The PDF has no date, so that the same run gives the same file."""
    files = {}
    for name, figure in figures.items():
        files[f"{name}.png"] = png(figure)
        figure.set_layout_engine("none")  # it is laid out already, which takes half of the time
        files[f"{name}.pdf"] = _saved(figure, "pdf", dpi=_DOTS_IN_PRINT, metadata={"CreationDate": None})
    return files


def as_image(name: str, content: bytes) -> str:
    """An HTML image that holds its own PNG."""
    return f'<img alt="{html.escape(name)}" src="data:image/png;base64,{base64.b64encode(content).decode()}">'


class ShownFigure(Figure):
    """A figure that a notebook always shows. It shows a plain one only after pyplot has been used."""

    def _repr_png_(self) -> bytes:
        return png(self)
