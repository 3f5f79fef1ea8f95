"""The pictures that many runners want, drawn from their results."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, cast

import numpy as np

from equimod.numerics.arrays import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_PANELS = 12
_MOST_ACROSS = 3
_LONGEST_LABEL = 36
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


def panels(title: str, names: Sequence[str], among: int, x: str) -> list["Axes"]:
    """A figure with a panel for each name. `among` is how many there were to choose from."""
    from equimod.studies.running.figures import ShownFigure

    across = min(len(names), _MOST_ACROSS)
    down = math.ceil(len(names) / across)
    # In inches: the panels, and room for the legend and the title.
    figure = ShownFigure(figsize=(3.4 * across + 2, 2.5 * down + 0.6), layout="constrained")
    figure.suptitle(title + (f": {len(names)} of {among:,} results" if len(names) < among else ""))
    for k, name in enumerate(names, 1):
        axes = figure.add_subplot(down, across, k, title=short(name), xlabel=x)
        axes.spines[["top", "right"]].set_visible(False)
    return figure.axes


def short(label: str) -> str:
    """A long label would squeeze the picture, so it loses its middle."""
    half = _LONGEST_LABEL // 2
    label = " " * label.startswith("_") + label  # or Matplotlib leaves it out of a legend
    return label if len(label) <= _LONGEST_LABEL else f"{label[:half]}\N{HORIZONTAL ELLIPSIS}{label[-half:]}"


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

    grouped_bars(axes, [rows[k][len(prefix) : -1].replace(",", ", ") for k in shown], list(columns), values[:, shown])


def grouped_bars(axes: "Axes", groups: Sequence[str], series: Sequence[str], values: Floats) -> None:
    """Horizontal bars. `values` has a row for each of the series, and a column for each group."""
    height = _GROUP_HEIGHT / len(series)
    group_starts = np.arange(len(groups)) - _GROUP_HEIGHT / 2
    for k, name in enumerate(series):
        axes.barh(group_starts + (k + 0.5) * height, values[k], height, label=short(name))
    axes.set_yticks(range(len(groups)), list(map(short, groups)))
    axes.invert_yaxis()


def with_a_legend(panels: Sequence["Axes"]) -> "Figure":
    """The figure of these panels, with one legend for the labels in the first, if it has any."""
    figure = cast("Figure", panels[0].figure)
    if panels[0].get_legend_handles_labels()[1]:
        figure.legend(loc="outside right center", frameon=False)
    return figure


class Figures(dict[str, "Figure"]):
    """A run's pictures by their names, which a notebook shows."""

    def files(self) -> dict[str, bytes]:
        if not self:
            return {}
        from equimod.studies.running.figures import picture_files

        return picture_files(self)

    def _repr_html_(self) -> str:
        if not self:
            return ""
        from equimod.studies.running.figures import as_image, png

        return "".join(as_image(name, png(figure)) for name, figure in self.items())
