"""Pictures of the percentage changes from a baseline: lines for results over time, and bars for the others."""

import itertools
import math
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from equimod.studies.counterfactuals.side_by_side import Figure, SideBySide
from equimod.studies.running import pictures

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Picture

_MOST_BARS = 60
_MOST_RESULTS = 25
_UNMOVED = 1e-6
"""A change of fewer percent is the solver's rounding."""
_MOST_TICKS = 6


def _percents(figure: Figure | None, count: int) -> list[float]:
    percents = [effect.percent for effect in figure.effects] if figure else [None] * count
    return [each if each is not None and math.isfinite(each) else math.nan for each in percents]


def _largest(percents: Iterable[float]) -> float:
    return max((abs(each) for each in percents if not math.isnan(each)), default=0.0)


def _moving(sizes: dict[str, float], most: int) -> tuple[list[str], int]:
    """The names that move the most, with scalars before indexed results, in their own order. And how many move."""
    moving = [name for name, size in sizes.items() if size > _UNMOVED]
    chosen = set(sorted(moving, key=lambda name: ("[" in name, -sizes[name]))[:most])
    return [name for name in moving if name in chosen], len(moving)


def _lines(compared: SideBySide) -> "Picture | None":
    count, periods = len(compared.cases), compared.path
    paths = {name: [_percents(each, count) for each in figures] for name, figures in compared.over_time().items()}
    shown, moving = _moving(
        {name: _largest(itertools.chain(*each)) for name, each in paths.items()}, pictures.MOST_PANELS
    )
    if not shown:
        return None
    are_years = all(period.isdecimal() for period in periods)
    x = list(map(int, periods)) if are_years else list(range(len(periods)))
    every = math.ceil(len(periods) / (_MOST_TICKS / 2))
    panels = pictures.panels(f"Deviation from the {compared.baseline_name}, in percent", shown, moving, x="")
    for name, axes in zip(shown, panels):
        axes.axhline(0, color="0.6", linewidth=0.8)
        for case, percents in zip(compared.cases, zip(*paths[name])):
            if not case.failure:
                axes.plot(x, percents, label=pictures.short(case.name) if axes is panels[0] else None)
        if are_years:
            axes.locator_params("x", integer=True, nbins=_MOST_TICKS - 1)
            axes.ticklabel_format(axis="x", style="plain", useOffset=False)
        else:
            axes.set_xticks(x[::every], periods[::every])
    return pictures.with_a_legend(panels)


def _bars(compared: SideBySide) -> "Picture | None":
    periods = set(compared.path)
    figures = [figure for figure in compared.figures() if figure.column not in periods]
    has_columns = len({figure.column for figure in figures}) > 1
    percents = {f"{each.column}: " * has_columns + each.row: _percents(each, 0) for each in figures}
    solved = [k for k, case in enumerate(compared.cases) if not case.failure]
    most = max(min(_MOST_RESULTS, _MOST_BARS // max(len(solved), 1)), 1)
    shown, moving = _moving({name: _largest(each) for name, each in percents.items()}, most)
    if not shown:
        return None
    among = f": {len(shown)} of the {moving:,} results that move" if len(shown) < moving else ""
    axes = pictures.new_axes(f"Change from the {compared.baseline_name}{among}", "percent", "")
    values = np.array([percents[name] for name in shown]).T[solved]
    pictures.grouped_bars(axes, shown, [compared.cases[k].name for k in solved], values)
    axes.axvline(0, color="0.3", linewidth=0.8)
    figure = pictures.with_a_legend([axes])
    figure.set_figheight(1.4 + len(shown) * (0.12 + 0.11 * len(solved)))
    return figure


def effect_pictures(compared: SideBySide) -> pictures.Figures:
    """There is none where nothing moves."""
    from equimod.studies.running.figures import plain_text

    with plain_text():
        drawn = {"paths": _lines(compared), "changes": _bars(compared)}
    return pictures.Figures({name: figure for name, figure in drawn.items() if figure is not None})
