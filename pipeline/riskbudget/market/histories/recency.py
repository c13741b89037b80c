"""How recent each series is. Neither a proxy nor a fill makes one more so."""

import numpy as np

from riskbudget.domain.arrays import Dates
from riskbudget.domain.history import History
from riskbudget.market.calendar import last_before_gap
from riskbudget.market.histories.stage import PastFigures
from riskbudget.risk.arithmetic import rows_that_are_alike


def last_dates_of(history: History, past: PastFigures) -> Dates:
    """Return the date of each series' last figure of its own; NaT if it has none.

    One that has only just resumed, after a gap that is still open, has the date before.
    """
    is_own = history.has_return & ~history.is_estimated
    is_completed = np.asarray(history.is_estimated.any(axis=1))
    last_dates = np.full(len(history.ids), np.datetime64("NaT", "D"))
    for rows in rows_that_are_alike(np.column_stack([is_own, is_completed])):
        places = np.flatnonzero(is_own[rows[0]])
        if len(places) and not is_completed[rows[0]]:
            dates = history.dates[history.last_of(places)]
            recent = np.datetime64(last_before_gap(dates, history.period))
            places = places[history.dates[places] <= recent]
        if len(places):
            last_dates[rows] = [history.dates_of(row)[places[-1]] for row in rows]

    # A figure may give no return: one in the running period, or a series' only one.
    last_place = np.searchsorted(history.dates, past.dates_in_use[-1])
    is_running = past.is_resampled & (last_dates > history.dates[last_place - 1])
    series = past.series
    for row in np.flatnonzero(is_running | (is_completed & np.isnat(last_dates))):
        last_dates[row] = series.dates[series.has_figure[row]][-1]
    return last_dates
