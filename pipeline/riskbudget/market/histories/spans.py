"""Each series' return over a past span, from the finest figures that the file has."""

import datetime as dt

import numpy as np

from riskbudget.domain.arrays import Dates, Indices, Mask, Matrix, Vector
from riskbudget.domain.history import DatedSeries, History
from riskbudget.domain.periods import Period
from riskbudget.domain.scenarios import PastSpan
from riskbudget.market.calendar import (
    HOLIDAYS_IN_RETURNS,
    MOST_WEEKDAYS_SPANNED,
    last_days,
    months_in,
    period_numbers,
    periods_apart,
    weekday_numbers,
)
from riskbudget.market.histories.lost_days import lost_days
from riskbudget.risk.arithmetic import rows_that_are_alike

_NEAR_MONTH_END = 4
"""A date within so many days of its month's end stands for that end."""


def is_inside(dates: Dates, span: PastSpan) -> Mask:
    """Return which dates are from the span's start to its end, both included."""
    return (dates >= np.datetime64(span.start)) & (dates <= np.datetime64(span.end))


def is_in_whole_periods(span: PastSpan, dates: Dates, period: Period) -> bool:
    """Return whether the returns dated in the span are those that it means.

    It must begin within ten weekdays of a period's end, or on the date of its first
    return; and end within ten weekdays of its last, or at the end of that period.
    """
    inside = dates[is_inside(dates, span)]
    first, last = period_numbers(inside[[0, -1]], period)
    end_before, last_end = last_days(np.array([first - 1, last]), period)
    base = max(dates[dates < inside[0]], default=end_before)
    start, end = np.array([span.start, span.end], dtype=dates.dtype)
    ages = weekday_numbers(np.array([start, end])) - weekday_numbers(
        np.array([base, inside[-1]])
    )
    starts_well = (
        ages[0] <= MOST_WEEKDAYS_SPANNED or start + _NEAR_MONTH_END >= inside[0]
    )
    ends_well = (
        ages[1] <= MOST_WEEKDAYS_SPANNED or abs(end - last_end) <= _NEAR_MONTH_END
    )
    return bool(starts_well and ends_well)


def between_own_prices(series: DatedSeries, rows: Indices, span: PastSpan) -> Vector:
    """Return the last price up to the end, over the last before the start, less 1.

    It is NaN where either is more than ten weekdays old.
    """
    has_price = series.has_figure[rows]
    bases, lasts, is_fresh = _prices_around(has_price, series.dates, span)
    returns = series.values[rows, lasts] / series.values[rows, bases] - 1
    return np.where(is_fresh, returns, np.nan)


def compounded(history: History, span: PastSpan, is_held: Mask) -> Vector:
    """Return Π(1 + r) − 1 of each series' returns dated in the span.

    It is NaN for one that lacks any. A series of daily returns lacks one where another
    that `is_held` has a return.
    """
    inside = is_inside(history.dates, span)
    if history.spans_holidays:
        _, _, is_whole = _prices_around(history.has_figure, history.dates, span)
        return _product(history.returns, history.has_figure & inside, is_whole)

    counted = history.has_return & inside
    is_whole = np.zeros(len(history.ids), dtype=np.bool_)
    if history.stamps is None:
        for rows in rows_that_are_alike(history.has_return):
            dates = history.dates[history.has_return[rows[0]]]
            is_whole[rows] = _has_every_day(dates, span)
        lacking = lost_days(history.has_return[is_held], history.dates)
        is_whole[is_held] &= ~lacking[:, inside].any(axis=1)
    else:
        # A period counts for all or for none, whichever day each is stamped with.
        dates = history.take(np.flatnonzero(is_held)).latest_stamps
        counted = history.has_return & is_inside(dates, span)
        for rows in rows_that_are_alike(history.has_return):
            own_dates = dates[history.has_return[rows[0]]]
            is_whole[rows] = _has_every_period(own_dates, history.period, span)
    return _product(history.returns, counted, is_whole)


def _product(returns: Matrix, counted: Mask, is_whole: Mask) -> Vector:
    growth = np.prod(1 + returns, axis=1, where=counted)
    return np.where(is_whole, growth - 1, np.nan)


def _prices_around(
    has_price: Mask, dates: Dates, span: PastSpan
) -> tuple[Indices, Indices, Mask]:
    """Return the places of each series' two prices, and whether both are fresh."""
    edges = np.array([span.start - dt.timedelta(days=1), span.end], dtype=dates.dtype)
    judged_on = weekday_numbers(np.array([span.start, span.end], dtype=dates.dtype))
    weekdays = weekday_numbers(dates)
    is_fresh = np.ones(len(has_price), dtype=np.bool_)
    found = []
    for edge, weekday in zip(edges, judged_on, strict=True):
        is_near = (dates <= edge) & (weekday - weekdays <= MOST_WEEKDAYS_SPANNED)
        near = np.flatnonzero(is_near)
        places = np.where(has_price[:, near], near, -1).max(axis=1, initial=-1)
        is_fresh &= places >= 0
        found.append(np.maximum(places, 0))
    return found[0], found[1], is_fresh


def _has_every_day(dates: Dates, span: PastSpan) -> bool:
    """Return whether daily returns on these dates leave no more than holidays out."""
    inside = np.flatnonzero(is_inside(dates, span))
    if not len(inside):
        return False
    # The weekdays with no return: before the first date, between dates, and after.
    skipped = np.busday_count(
        np.append(np.datetime64(span.start), dates[inside] + 1),
        np.append(dates[inside], np.datetime64(span.end) + 1),
    )
    starts_too_early = inside[0] == 0 and skipped[0] > 1
    ends_too_late = inside[-1] == len(dates) - 1 and skipped[-1] > 0
    return not (
        starts_too_early or ends_too_late or skipped.max() > HOLIDAYS_IN_RETURNS
    )


def _has_every_period(dates: Dates, period: Period, span: PastSpan) -> bool:
    """Return whether the span has all its returns, at its edges and within."""
    inside = np.flatnonzero(is_inside(dates, span))
    if not len(inside):
        return False
    first = inside[0]
    last = inside[-1]
    gaps = periods_apart(dates, period) > 1
    gap_before = np.append(True, gaps)
    gap_after = np.append(gaps, True)

    one_earlier = _neighbour(dates[first], period, step=-1)
    one_later = _neighbour(dates[last], period, step=1)
    lacks_start = gap_before[first] and one_earlier >= np.datetime64(span.start)
    lacks_end = gap_after[last] and one_later <= np.datetime64(span.end)
    return not (lacks_start or gap_after[first:last].any() or lacks_end)


def _neighbour(date: np.datetime64, period: Period, step: int) -> np.datetime64:
    """Return the date of the next period, or of the previous one for a step of −1."""
    if period is Period.WEEK:
        return date + 7 * step
    month = date.astype("datetime64[M]")
    other_month = month + step * months_in(period)
    is_month_end = (date + _NEAR_MONTH_END).astype("datetime64[M]") > month
    if is_month_end:
        return np.datetime64((other_month + 1).astype("datetime64[D]") - 1)
    days_into_month = date - month
    return np.datetime64(other_month.astype("datetime64[D]") + days_into_month)
