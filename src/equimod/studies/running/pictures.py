"""The pictures that many runners want, drawn from their results."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_BARS = 30
_NEGLIGIBLE = 1e-9
"""An entry that is this small in every column gets no bars."""
_GROUP_HEIGHT = 0.8
"""The share of the space between two entries that their bars fill."""


def new_axes(title: str, x: str, y: str) -> "Axes":
    from equimod.studies.running.figures import ShownFigure

    figure = ShownFigure(figsize=(7.5, 4.8), layout="constrained")
    axes = figure.add_subplot(title=title, xlabel=x, ylabel=y)
    axes.spines[["top", "right"]].set_visible(False)
    return axes


def bars(axes: "Axes", columns: Mapping[str, Mapping[str, float]], symbol: str) -> None:
    """A group of bars for each entry of an indexed result that is not always zero, and a bar for each column."""
    prefix = symbol + "["
    rows = list(dict.fromkeys(row for column in columns.values() for row in column if row.startswith(prefix)))
    values = np.array([[column.get(row, 0.0) for row in rows] for column in columns.values()])

    sizes = np.abs(values).max(axis=0)
    nonzero = int((sizes > _NEGLIGIBLE).sum())
    largest_first = np.argsort(-sizes, kind="stable")
    shown = np.sort(largest_first[: min(_MOST_BARS, nonzero)])
    if len(shown) < nonzero:
        axes.set_ylabel(f"the {len(shown)} largest")

    height = _GROUP_HEIGHT / len(columns)
    group_starts = np.arange(len(shown)) - _GROUP_HEIGHT / 2
    for k, name in enumerate(columns):
        axes.barh(group_starts + (k + 0.5) * height, values[k, shown], height, label=name)
    labels = [rows[k][len(prefix) : -1].replace(",", ", ") for k in shown]
    axes.set_yticks(range(len(shown)), labels)
    axes.invert_yaxis()


class Figures(dict[str, "Figure"]):
    """A run's pictures by their names, which a notebook shows."""

    def _repr_html_(self) -> str:
        if not self:
            return ""
        from equimod.studies.running.figures import as_image

        return "".join(as_image(name, figure) for name, figure in self.items())
