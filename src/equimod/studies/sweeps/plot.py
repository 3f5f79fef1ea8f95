"""A picture of a sweep: a panel for each result, against the first swept number."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from equimod.numerics.arrays import Floats, Indices
from equimod.studies.running import pictures
from equimod.studies.sweeps.summary import Swept, moves

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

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


def _draw(axes: "Axes", x: Floats, y: Floats, lines: list[_Line], *, labelled: bool) -> None:
    """One panel. Only one is `labelled`, since all share a legend."""
    for line in lines:
        axes.plot(x[line.cases], y[line.cases], ".-", markersize=3, label=line.label if labelled else None)
    if not lines:
        opacity = max(_FAINTEST, min(1, _MOST_SOLID_DOTS / len(x)))
        axes.plot(x, y, ".", markersize=3, alpha=opacity, rasterized=len(x) > _MOST_SOLID_DOTS)


def _draw_band(axes: "Axes", swept: Swept, y: Floats, *, labelled: bool) -> None:
    """At each point of the grid, the median of the draws and the range of the middle 90%."""
    solved = [(point[0], y[own][np.isfinite(y[own])]) for point, own in swept.groups]
    x = [point for point, values in solved if len(values)]
    low, median, high = (
        np.array([np.percentile(values, [5, 50, 95]) for _, values in solved if len(values)]).reshape(-1, 3).T
    )
    axes.plot(x, median, ".-", markersize=3, label="median" if labelled else None)
    axes.fill_between(x, low, high, alpha=0.25, linewidth=0, label="5% to 95%" if labelled else None)


def picture(title: str, swept: Swept) -> "Figure":
    """Lines for a grid, dots for draws, and a band for both. A failed case is a red tick on the axis.

    The panels go to results that move, and among those to scalars first.
    """
    from equimod.studies.running.figures import plain_text

    names, cases = [*swept.grid, *swept.draws], swept.cases
    moving = [name for name, values in swept.results.items() if moves(values)] or list(swept.results)
    shown = sorted(moving, key=lambda name: "[" in name)[: pictures.MOST_PANELS]
    x = cases[:, 0]
    lines = [] if swept.draws else _lines(names, cases)
    has_bands = len(swept.grid) == 1 and len(swept.groups) > 1
    with plain_text():
        panels = pictures.panels(title, shown, len(swept.results), x=names[0])
        for name, axes in zip(shown, panels):
            is_first = axes is panels[0]
            if has_bands:
                _draw_band(axes, swept, swept.results[name], labelled=is_first)
            else:
                _draw(axes, x, swept.results[name], lines, labelled=is_first)
            if swept.failed.any():
                failed_at = np.unique(x[swept.failed])
                just_above_the_axis = np.full(len(failed_at), 0.03)
                label = "failed" if is_first else None
                axes.plot(failed_at, just_above_the_axis, "r|", transform=axes.get_xaxis_transform(), label=label)
        return pictures.with_a_legend(panels)
