"""Each series' figures to returns of one period each, whatever its own spacing.

A series is worked on by itself, so that no other can change its returns.
"""

import datetime as dt
from dataclasses import dataclass

import numpy as np

from riskbudget.config.inputs import HistorySettings
from riskbudget.domain.arrays import Dates, Indices, Mask, Matrix
from riskbudget.domain.history import DatedSeries, History
from riskbudget.domain.periods import Period, usual_step
from riskbudget.errors import refusal
from riskbudget.errors.wording import listing
from riskbudget.market.calendar import (
    HOLIDAYS_IN_RETURNS,
    MOST_WEEKDAYS_SPANNED,
    is_over,
    last_days,
    months_in,
    period_numbers,
    periods_apart,
    weekday_numbers,
)
from riskbudget.risk.arithmetic import rows_that_are_alike, small_sets_that_are_alike

_STEPS_IN_A_GAP = 1.6
"""A holiday may move a week's date by a few days. Any more, and a week is missing."""


@dataclass(frozen=True)
class _Figures:
    """Series that have the same `dates`: `values` is series × dates, with no gap."""

    dates: Dates
    values: Matrix

    def on(self, kept: Mask) -> "_Figures":
        """Return the figures of the marked dates."""
        return _Figures(self.dates[kept], self.values[:, kept])


def history_of(
    series: DatedSeries, settings: HistorySettings, period: Period, as_of: dt.date
) -> History:
    """Return every series' own returns. No gap is filled."""
    stamps = None
    if period is Period.DAY:
        dates = series.dates
        returns = _daily_returns(series) if series.are_prices else series.values
        has_figure = series.has_figure
    else:
        dates, returns, stamps = _by_period(series, period, as_of)
        has_figure = ~np.isnan(returns)
    return History(
        source=series.source,
        period=period,
        from_prices=series.are_prices,
        ids=series.ids,
        dates=dates,
        start=settings.start,
        window=settings.window,
        returns=returns,
        has_figure=has_figure,
        stamps=stamps,
        is_proxied=np.zeros(returns.shape, dtype=np.bool_),
        is_filled=np.zeros(returns.shape, dtype=np.bool_),
        proxies={},
    )


def _daily_returns(series: DatedSeries) -> Matrix:
    """Return rₜ = Pₜ/Pₛ − 1, where s is the series' date before t, if that is near."""
    returns = np.full(series.values.shape, np.nan)
    weekdays = weekday_numbers(series.dates)
    for rows in small_sets_that_are_alike(series.has_figure):
        places = np.flatnonzero(series.has_figure[rows[0]])
        prices = series.values[rows].take(places, axis=1)
        moves = prices[:, 1:] / prices[:, :-1] - 1
        moves[:, np.diff(weekdays[places]) > MOST_WEEKDAYS_SPANNED] = np.nan
        returns[np.ix_(rows, places[1:])] = moves
    return returns


def _by_period(
    series: DatedSeries, period: Period, as_of: dt.date
) -> tuple[Dates, Matrix, Dates]:
    """Return a date for every period, and the returns and their own dates in each."""
    first, last = period_numbers(series.dates[[0, -1]], period)
    numbers = np.arange(first, last + 1)
    returns = np.full((len(series.ids), len(numbers)), np.nan)
    stamps = np.full(returns.shape, np.datetime64("NaT", "D"))
    for rows in rows_that_are_alike(series.has_figure):
        places = np.flatnonzero(series.has_figure[rows[0]])
        given = _Figures(series.dates[places], series.values[np.ix_(rows, places)])
        if series.are_prices:
            found = _from_last_prices(given, period, as_of)
        elif _has_extra_dates(given.dates, period):
            _refuse_extra_dates(series, rows, given.dates, period)
            continue
        elif len(places) == 1 and _is_finer(series.dates, period):
            continue  # A lone return in a finer file need not be a whole period's.
        else:
            found = _from_returns(given, period, as_of)
        cells = np.ix_(rows, period_numbers(found.dates, period) - first)
        returns[cells] = found.values
        stamps[cells] = found.dates

    in_use = np.fmax.reduce(stamps[series.used], axis=0, initial=np.datetime64("NaT"))
    dates = np.where(np.isnat(in_use), last_days(numbers, period), in_use)
    return dates, returns, stamps


def is_resampled(dates: Dates, period: Period) -> bool:
    """Return whether a series with these dates has several in some period."""
    return period is not Period.DAY and not periods_apart(dates, period).all()


def is_sampled(dates: Dates, period: Period, as_of: dt.date) -> Mask:
    """Return which of a series' dates stand for their period: the last of each.

    Where there were several to choose from, a period that is not over has none.
    """
    if not is_resampled(dates, period):
        return np.ones(len(dates), dtype=np.bool_)
    is_last = np.append(periods_apart(dates, period) > 0, True)
    return np.asarray(is_last & is_over(dates, period, as_of))


def _from_last_prices(prices: _Figures, period: Period, as_of: dt.date) -> _Figures:
    """Return rₜ = Pₜ/Pₜ₋₁ − 1, for each period whose forerunner has a price too."""
    last = prices.on(is_sampled(prices.dates, period, as_of))
    returns = _Figures(last.dates[1:], last.values[:, 1:] / last.values[:, :-1] - 1)
    return returns.on(periods_apart(last.dates, period) == 1)


def _from_returns(returns: _Figures, period: Period, as_of: dt.date) -> _Figures:
    """Return Π(1 + r) − 1, for each period that has all of its returns."""
    dates = returns.dates
    if not _is_finer(dates, period):
        return returns.on(is_sampled(dates, period, as_of))
    numbers = period_numbers(dates, period)
    periods, firsts, counts = np.unique(numbers, return_index=True, return_counts=True)
    growth = np.multiply.reduceat(1 + returns.values, firsts, axis=1)
    compounded = _Figures(dates[firsts + counts - 1], growth - 1)

    spacing = Period.between(dates)
    if spacing in (Period.MONTH, Period.QUARTER):
        is_whole = counts == months_in(period) // months_in(spacing)
    else:
        absent = _absent_days(dates) if spacing is Period.DAY else _absent_steps(dates)
        is_whole = ~np.isin(periods, period_numbers(absent, period))
    return compounded.on(is_whole & is_over(compounded.dates, period, as_of))


def _is_finer(dates: Dates, period: Period) -> bool:
    """Return whether each return covers less than a period.

    Of two steps, one may be to a second row for the running period.
    """
    return (
        0 < usual_step(dates[:-1] if len(dates) > 2 else dates) < period.spacing.fewest
    )


def _absent_days(dates: Dates) -> Dates:
    """Return weekdays on which a daily series lacks a return that is no holiday's.

    Those are the weekdays before its first and after its last, and those at both ends
    of a gap that no holiday explains. No market is open on New Year's Day.
    """
    is_gap = np.diff(weekday_numbers(dates)) - 1 > HOLIDAYS_IN_RETURNS
    before = np.busday_offset(dates[np.append(True, is_gap)], -1, roll="forward")
    after = np.busday_offset(dates[np.append(is_gap, True)], 1, roll="backward")
    days_into_year = (before - before.astype("datetime64[Y]")).astype(np.intp)
    before = np.busday_offset(before, np.where(days_into_year == 0, -1, 0))
    return np.concatenate([before, after])


def _absent_steps(dates: Dates) -> Dates:
    """Return the same for weeks, or any other even step."""
    steps = np.diff(dates).astype(np.intp)
    step = int(np.median(steps))
    is_gap = steps > _STEPS_IN_A_GAP * step
    before = dates[np.append(True, is_gap)] - step
    after = dates[np.append(is_gap, True)] + step
    return np.concatenate([before, after])


def _has_extra_dates(dates: Dates, period: Period) -> bool:
    """Return whether returns of a period each come twice in one that is not the last.

    They could be two parts of it, or the same return twice.
    """
    if not len(dates) or _is_finer(dates, period):
        return False
    numbers = period_numbers(dates, period)
    return is_resampled(dates[numbers < numbers[-1]], period)


def _refuse_extra_dates(
    series: DatedSeries, rows: Indices, dates: Dates, period: Period
) -> None:
    """Refuse them for those of the series that are needed."""
    names = [series.ids[row] for row in rows if series.used[row]]
    if names:
        first = np.flatnonzero(periods_apart(dates, period) == 0)[0]
        raise refusal(
            series.source,
            f"for {listing(names)}, {dates[first]} and {dates[first + 1]} fall in one "
            f"{period}, but most of the returns are a {period} apart",
            f"Give one return for each {period}.",
        )
