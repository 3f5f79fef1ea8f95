"""A picture of a sweep: a panel for each result, against the first swept number."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from equimod.numerics.arrays import Floats, Indices

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_PANELS = 12
_MOST_ACROSS = 3
_MOST_LINES = 10
"""A grid that would need more lines in a panel is drawn as dots."""
_MOST_SOLID_DOTS = 300
"""With more cases the dots fade, so that their density shows."""
_FAINTEST = 0.15


class _Line(NamedTuple):
    """The cases in which only the first swept number varies, in its order."""

    label: str
    cases: Indices


def _lines(names: Sequence[str], cases: Floats) -> list[_Line]:
    """One for each combination of the other swept numbers, or none if there are too many."""
    combinations, of_case = np.unique(cases[:, 1:], axis=0, return_inverse=True)
    if len(combinations) > _MOST_LINES:
        return []
    lines = []
    for number, values in enumerate(combinations):
        own = np.flatnonzero(of_case.ravel() == number)
        label = ", ".join(f"{name} = {value:g}" for name, value in zip(names[1:], values))
        lines.append(_Line(label, own[np.argsort(cases[own, 0])]))
    return lines


def _draw(axes: "Axes", x: Floats, y: Floats, lines: list[_Line], failed_at: Floats, *, labelled: bool) -> None:
    """One panel. Only one is `labelled`, since all share a legend."""
    axes.spines[["top", "right"]].set_visible(False)
    for line in lines:
        axes.plot(x[line.cases], y[line.cases], ".-", markersize=3, label=line.label if labelled else None)
    if not lines:
        opacity = max(_FAINTEST, min(1, _MOST_SOLID_DOTS / len(x)))
        axes.plot(x, y, ".", markersize=3, alpha=opacity)
    if len(failed_at):
        just_above_the_axis = np.full(len(failed_at), 0.03)
        label = "failed" if labelled else None
        axes.plot(failed_at, just_above_the_axis, "r|", transform=axes.get_xaxis_transform(), label=label)


def picture(title: str, names: Sequence[str], cases: Floats, results: dict[str, Floats], is_grid: bool) -> bytes:
    """Lines for a grid and dots for draws. Scalars come first. A failed case is a red tick on the axis."""
    from matplotlib.figure import Figure

    from equimod.studies.running.figures import plain_text, png

    shown = sorted(results, key=lambda name: "[" in name)[:_MOST_PANELS]
    if len(shown) < len(results):
        title += f": {len(shown)} of {len(results):,} results"
    x = cases[:, 0]
    failed = np.isnan(np.array(list(results.values()))).all(axis=0)
    lines = _lines(names, cases) if is_grid else []
    across = min(len(shown), _MOST_ACROSS)
    down = math.ceil(len(shown) / across)
    with plain_text():
        # In inches: the panels, and room for the legend and the title.
        figure = Figure(figsize=(3.4 * across + 2, 2.5 * down + 0.6), layout="constrained")
        figure.suptitle(title)
        for k, name in enumerate(shown):
            axes = figure.add_subplot(down, across, k + 1, title=name, xlabel=names[0])
            _draw(axes, x, results[name], lines, x[failed], labelled=k == 0)
        _, labels = figure.axes[0].get_legend_handles_labels()
        if labels:
            figure.legend(loc="outside right center", frameon=False)
    return png(figure)
