"""Matplotlib's figures as PNG, for a file or a notebook. Importing this imports Matplotlib, which is slow."""

import base64
import html
import io
from contextlib import AbstractContextManager

from matplotlib import rc_context
from matplotlib.figure import Figure

_DOTS_PER_INCH = 110


def plain_text() -> AbstractContextManager[None]:
    """Within this, a label such as $5 is not TeX."""
    return rc_context({"text.parse_math": False})


def png(figure: Figure) -> bytes:
    """The figure is given a legend, if it has none and several of its lines have labels."""
    content = io.BytesIO()
    with plain_text():
        for axes in figure.axes:
            _, labels = axes.get_legend_handles_labels()
            if len(labels) > 1 and not (axes.get_legend() or figure.legends):
                figure.legend(loc="outside right center", frameon=False)
        figure.savefig(content, format="png", dpi=_DOTS_PER_INCH)
    return content.getvalue()


def as_image(name: str, figure: Figure) -> str:
    """An HTML image that holds its own data."""
    encoded = base64.b64encode(png(figure)).decode()
    return f'<img alt="{html.escape(name)}" src="data:image/png;base64,{encoded}">'


class ShownFigure(Figure):
    """A figure that a notebook always shows. It shows a plain one only after pyplot has been used."""

    def _repr_png_(self) -> bytes:
        return png(self)
