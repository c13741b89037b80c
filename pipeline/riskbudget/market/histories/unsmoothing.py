"""Appraised returns, with the smoothing taken out."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from riskbudget.domain.arrays import Indices, Vector
from riskbudget.domain.history import History
from riskbudget.errors import Problem
from riskbudget.errors.wording import quoted, suggestion
from riskbudget.market.calendar import MOST_WEEKDAYS_SPANNED, periods_apart
from riskbudget.risk.serial import autocorrelations, unsmoothed

_FEWEST_RETURNS = 3


def autocorrelations_of(history: History, rows: Indices) -> Vector:
    """Return ρ of series that have the same dates, over their window; else NaN."""
    places = history.own_window(rows[0])
    if len(places) < _FEWEST_RETURNS:
        return np.full(len(rows), np.nan)
    returns = history.returns[rows].take(places, axis=1)
    return autocorrelations(returns.T, _follows(history, places))


def check_unsmoothed(history: History, names: Sequence[str]) -> Iterator[Problem]:
    """Yield a problem for each name that is no series of the history."""
    for name in names:
        if name not in history.row_of:
            yield Problem(
                "config, history.unsmooth",
                f"{history.source} has no series {quoted(name)}",
                suggestion(name, history.ids),
            )


def smoothing_of(history: History, names: Sequence[str]) -> dict[int, float]:
    """Return ρ by row, of those of the series that move and have enough returns."""
    smoothing = {}
    for name in names:
        row = history.row_of[name]
        autocorrelation = float(autocorrelations_of(history, np.array([row]))[0])
        if not math.isnan(autocorrelation):
            smoothing[row] = autocorrelation
    return smoothing


def without_smoothing(history: History, smoothing: Mapping[int, float]) -> History:
    """Return the history with those rows unsmoothed, over the window of each.

    Its first date is lost, as is the first after any gap.
    """
    if not smoothing:
        return history
    returns = history.returns.copy()
    for row, autocorrelation in smoothing.items():
        places = history.own_window(row)
        corrected = unsmoothed(history.returns[row, places], autocorrelation)
        returns[row] = np.nan
        returns[row, places[1:]] = np.where(
            _follows(history, places), corrected, np.nan
        )
    return replace(history, returns=returns)


def _follows(history: History, places: Indices) -> Vector:
    """Return 1 for each return but the first that follows another, and else 0."""
    most = MOST_WEEKDAYS_SPANNED if history.stamps is None else 1
    is_next = periods_apart(history.dates[places], history.period) <= most
    return is_next.astype(np.float64)
