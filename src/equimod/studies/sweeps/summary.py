"""A sweep in a few lines: the distribution of each result and, for draws, the inputs that account for its variance.

An input's share is the part of a result's variance that a cubic in that input explains, when those of all inputs are
fitted together by least squares. With independent draws that estimates its first-order Sobol' index. The rest comes
from interactions among the inputs, and from what a cubic cannot follow.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from equimod.formats.tables.sheets import Sheet
from equimod.numerics.arrays import Floats, Indices, Mask

QUANTILES = 5, 25, 50, 75, 95
_DEGREE = 3
_CASES_FOR_A_TERM = 5
"""With fewer cases than this for each term, the polynomials get a lower degree, or no shares are given."""
_UNMOVED = 1e-8
"""A result is constant if its range is below this share of its size, or of 0.1. Solves differ by that much."""


def moves(values: Floats) -> bool:
    known = values[np.isfinite(values)]
    return len(known) > 1 and bool(np.ptp(known) > _UNMOVED * max(np.abs(known).max(), 0.1))


def _statistics(values: Floats) -> list[float | None]:
    known = values[~np.isnan(values)]
    if not len(known):
        return [None] * (2 + len(QUANTILES))
    deviation = float(known.std(ddof=1)) if len(known) > 1 else None
    return [float(known.mean()), deviation, *np.percentile(known, QUANTILES).tolist()]


def _shares_of_variance(draws: Floats, values: Floats) -> list[float] | None:
    """In percent: that of each column of the draws, and then the rest."""
    known = np.isfinite(values)
    draws, values = draws[known], values[known]
    degree = min(_DEGREE, len(values) // (_CASES_FOR_A_TERM * draws.shape[1]))
    if not (degree and moves(values)):
        return None
    standard = (draws - draws.mean(axis=0)) / np.where(np.ptp(draws, axis=0) > 0, draws.std(axis=0), np.inf)
    terms = standard[:, :, None] ** np.arange(1, degree + 1)
    terms -= terms.mean(axis=0)
    centred = values - values.mean()
    weights = np.linalg.lstsq(terms.reshape(len(values), -1), centred, rcond=None)[0].reshape(-1, degree)
    parts = (terms * weights).sum(axis=2)
    # The parts are correlated only by the chance of the sample, so their variances stand for their shares.
    variances = np.append(parts.var(axis=0), (centred - parts.sum(axis=1)).var())
    shares: list[float] = (100 * variances / variances.sum()).round(2).tolist()
    return shares


@dataclass(frozen=True)
class Swept:
    """The cases of a sweep and their results, which are NaN where a case lacks them."""

    grid: Sequence[str]
    draws: Sequence[str]
    cases: Floats
    """A column for each name of the grid, and then for each draw."""
    results: dict[str, Floats]
    failed: Mask

    @cached_property
    def groups(self) -> list[tuple[list[float], Indices]]:
        """With both a grid and draws: each point of the grid, and its cases. Otherwise all the cases are one group."""
        if not (self.grid and self.draws):
            return [([], np.arange(len(self.cases)))]
        points, of_case = np.unique(self.cases[:, : len(self.grid)], axis=0, return_inverse=True)
        order = np.argsort(of_case.ravel(), kind="stable")
        return list(zip(points.tolist(), np.split(order, np.cumsum(np.bincount(of_case.ravel()))[:-1])))

    @property
    def _labels(self) -> list[str]:
        return ["result", *(self.grid if self.draws else ())]

    def _rows(self) -> Iterator[tuple[list[Any], list[Any], list[float] | None]]:
        """The labels, the statistics and the shares of variance."""
        solved = int((~self.failed).sum())
        for result, values in self.results.items():
            count = int((~np.isnan(values)).sum())
            name = result if count >= solved else f"{result} (in {count:,} of {solved:,} solved cases)"
            for point, own in self.groups:
                with np.errstate(invalid="ignore"):  # a result may be infinite
                    statistics = [*_statistics(values[own]), 100 * float(self.failed[own].mean())]
                draws = self.cases[own, len(self.grid) :]
                yield [name, *point], statistics, _shares_of_variance(draws, values[own]) if self.draws else None

    @cached_property
    def tidy(self) -> Sheet:
        """One table of it all."""
        statistics = ["mean", "sd", *(f"{each}%" for each in QUANTILES), "% failed"]
        causes = [f"% from {name}" for name in (*self.draws, "the rest")] if self.draws else []
        blanks: list[Any] = [None] * len(causes)
        rows = [[*labels, *figures, *(shares or blanks)] for labels, figures, shares in self._rows()]
        return Sheet("summary", [*self._labels, *statistics, *causes], rows, labels=len(self._labels))

    def sheets(self) -> list[Sheet]:
        """The same for people: the distributions, and then the shares of variance, of the results that have any."""
        tidy = self.tidy
        labels = tidy.labels
        end = labels + 3 + len(QUANTILES)
        shown = end if labels > 1 else end - 1  # the share that failed is in the title, unless it differs by group
        failed = int(self.failed.sum())
        title = f"summary of {len(self.cases):,} cases, of which {failed:,} failed ({100 * self.failed.mean():.3g}%)"
        sheets = [Sheet(title, tidy.header[:shown], [row[:shown] for row in tidy.rows], labels)]
        explained = [row for row in tidy.rows if self.draws and row[end] is not None]
        if explained:
            rows = [[*row[:labels], self.draws[int(np.argmax(row[end:-1]))], *row[end:]] for row in explained]
            header = [*self._labels, "matters most", *self.draws, "the rest"]
            sheets.append(Sheet("percent of the variance that each input accounts for", header, rows, labels + 1))
        return sheets
