"""Figures as read, to figures that returns can be taken from."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from riskbudget.domain.arrays import Mask
from riskbudget.domain.history import DatedSeries, Split
from riskbudget.errors import Problem
from riskbudget.errors.diagnostics import DataWarning
from riskbudget.errors.wording import listing, near_misses, quoted

_MISSING_MARKERS = (-0.9999, -0.999)
"""−99.99 and −99.9 are the usual markers for no return in a file of percentages."""

_MARKER_ROUNDING = 1e-9


def impossible_cells(series: DatedSeries) -> Mask:
    """Return the prices that are not positive, or the returns that lose it all."""
    if series.are_prices:
        return series.values <= 0
    is_impossible = series.values < -1
    for marker in _MISSING_MARKERS:
        is_impossible |= np.abs(series.values - marker) < _MARKER_ROUNDING
    return is_impossible


def impossible_figure(series: DatedSeries, row: int, place: int) -> Problem:
    """Return the problem of one of the `impossible_cells`."""
    where = f"{series.source}, {series.dates[place]}, {quoted(series.ids[row])}"
    figure = series.values[row, place]
    if series.are_prices:
        return Problem(
            where,
            f"expected a positive price, found {figure:g}",
            "If the file holds returns, give it as returns. "
            "If that figure means no price, list it under missing.",
        )
    return Problem(
        where,
        f"the return {figure:g} loses about everything, or more",
        "For returns in percent, set percent = true. "
        "If that figure means no return, list it under missing.",
    )


def corrected(series: DatedSeries, splits: Sequence[Split]) -> DatedSeries:
    """Return the series less what is impossible, and adjusted for the splits.

    Each price before an ex-date is divided by the split's ratio.
    """
    is_impossible = impossible_cells(series)
    if not splits and not is_impossible.any():
        return series
    values = np.where(is_impossible, np.nan, series.values)
    row_of = {name: row for row, name in enumerate(series.ids)}
    for split in splits:
        if split.instrument in row_of:
            is_before = series.dates < np.datetime64(split.ex_date)
            values[row_of[split.instrument], is_before] /= split.ratio
    return replace(series, values=values)


def check_splits(series: DatedSeries, splits: Sequence[Split]) -> Iterator[DataWarning]:
    """Yield a warning of splits whose id is nearly, but not quite, one with prices.

    A list of a whole market's splits may well name others that have none.
    """
    lacking = sorted({split.instrument for split in splits} - set(series.ids))
    if hint := near_misses(lacking, series.ids):
        yield DataWarning(
            f"splits names {listing(lacking, 5)}, which {series.source} lacks.{hint}"
        )
