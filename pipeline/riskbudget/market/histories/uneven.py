"""Series of returns whose spacing changes, or that resampling cannot use in full."""

import datetime as dt
from collections.abc import Iterator

import numpy as np

from riskbudget.domain.arrays import Dates, Indices
from riskbudget.domain.history import DatedSeries, History
from riskbudget.domain.periods import Period
from riskbudget.domain.quality import QualityCheck
from riskbudget.market.calendar import is_over, period_numbers, periods_apart
from riskbudget.market.histories.signs import Reach, Sign
from riskbudget.risk.arithmetic import rows_that_are_alike

_FEWEST_LONE_RETURNS = 4

_LEFT_OUT = "lacks some of the returns of {count}, so {first} to {last} is left out"
_LONE = "has {count} with a gap before each, {first} to {last}, as longer periods have"


def uneven_returns(
    series: DatedSeries, history: History, rows: Indices, as_of: dt.date
) -> Iterator[Sign]:
    """Yield the signs in those rows. `history` has their own returns."""
    if series.are_prices:
        return  # A price says what it is, however far it is from the last.
    period = history.period
    for alike in rows_that_are_alike(series.has_figure[rows]):
        first = rows[alike[0]]
        given = series.dates[series.has_figure[first]]
        kept = history.dates[history.has_return[first]]
        if not len(kept):
            continue
        found = {
            _LEFT_OUT: _left_out(given, kept, period, as_of),
            _LONE: _lone(kept, period),
        }
        for words, dates in found.items():
            count = len(np.unique(period_numbers(dates, period)))
            if not count:
                continue
            reach = Reach(dates[0].item(), dates[-1].item())
            periods = f"{count:,} {period}s" if count > 1 else f"one {period}"
            what = words.format(count=periods, first=reach.first, last=reach.last)
            for row in rows[alike].tolist():
                yield Sign(
                    QualityCheck.UNEVEN,
                    row,
                    what,
                    reach.last,
                    figure=count,
                    reach=reach,
                )


def _left_out(given: Dates, kept: Dates, period: Period, as_of: dt.date) -> Dates:
    """Return the given dates in periods that have no return, though they are over.

    That the first period is partial is usual.
    """
    numbers = period_numbers(given, period)
    is_left_out = np.isin(numbers, period_numbers(kept, period), invert=True)
    return np.asarray(
        given[is_left_out & (numbers > numbers[0]) & is_over(given, period, as_of)]
    )


def _lone(dates: Dates, period: Period) -> Dates:
    """Return the dates of any run of returns that each follow a gap."""
    is_apart = np.append(periods_apart(dates, period) > 1, False)
    edges = np.flatnonzero(np.diff(is_apart, prepend=False)).reshape(-1, 2)
    is_lone = np.zeros(len(dates), dtype=np.bool_)
    for first, last in edges:
        is_lone[first + 1 : last + 1] = last - first >= _FEWEST_LONE_RETURNS
    return dates[is_lone]
