"""Which period a date falls in, and where a history lacks periods."""

import datetime as dt
from typing import NamedTuple

import numpy as np

from riskbudget.domain.arrays import Dates, Indices, Mask
from riskbudget.domain.history import History
from riskbudget.domain.periods import Period


class Spacing(NamedTuple):
    """The calendar days from one date to the next."""

    fewest: int
    most: int


USUAL_SPACING = {
    Period.DAY: Spacing(1, 4),
    Period.WEEK: Spacing(5, 9),
    Period.MONTH: Spacing(26, 35),
    Period.QUARTER: Spacing(85, 97),
    Period.YEAR: Spacing(358, 372),
}

_WEEKDAYS_BETWEEN_PRICES = 3
"""A return across more, which is two holidays, is not one day's."""

_HOLIDAYS_IN_RETURNS = 6
"""A file of daily returns may skip so many weekdays, as a market closed for a week."""

_DAYS_BETWEEN_WEEKS = 11
"""A holiday may move a week's date by a few days. Any more, and a week is missing."""

_LONG_GAP_DATES = 3
_LONG_GAP_DAYS = 20
"""A gap of more dates and more days than these is a suspension, and no holiday."""

_DAYS_TO_RECOVER = 365
"""After so long, a series is up to date again, however long its gap was."""

_NEAR_MONTH_END = 4
"""A date within so many days of its month's end stands for that end."""

_MONDAY_BEFORE_EPOCH = 3
"""NumPy counts days from a Thursday."""


def period_numbers(dates: Dates, period: Period) -> Indices:
    """Return a number for each date's period. Consecutive periods differ by 1.

    Days are calendar days, and weeks begin on Monday.
    """
    days = dates.astype(np.intp) + _MONDAY_BEFORE_EPOCH
    if period is Period.DAY:
        return days
    if period is Period.WEEK:
        return days // 7
    months = dates.astype("datetime64[M]").astype(np.intp)
    return months // _months_in(period)


def follows_gap(dates: Dates, period: Period) -> Mask:
    """Return, for each date but the first, whether periods are missing before it."""
    if period is Period.DAY:
        return np.busday_count(dates[:-1], dates[1:]) > _WEEKDAYS_BETWEEN_PRICES
    if period is Period.WEEK:
        return np.diff(dates).astype(np.intp) > _DAYS_BETWEEN_WEEKS
    return np.diff(period_numbers(dates, period)) > 1


def last_before_gap(dates: Dates, used: Indices) -> dt.date | None:
    """Return how recent the `used` places among `dates` are; None if there are none.

    That is the last of them. But a few dates after a long gap do not make them recent:
    if the gap has more dates than have followed it, and ended within a year, the answer
    is the one before it.
    """
    if not len(used):
        return None
    lacking = np.diff(used) - 1
    days = np.diff(dates[used]).astype(np.intp)
    following = np.arange(len(lacking), 0, -1)
    is_long = (lacking > _LONG_GAP_DATES) & (days > _LONG_GAP_DAYS)
    is_recent = (dates[used[-1]] - dates[used[1:]]).astype(np.intp) < _DAYS_TO_RECOVER
    before_gap = used[:-1][is_long & is_recent & (lacking > following)]
    last: dt.date = dates[before_gap[0] if len(before_gap) else used[-1]].item()
    return last


def whole_span(history: History, start: dt.date, end: dt.date) -> Indices | None:
    """Return the places of the dates from `start` to `end`, both included.

    The answer is None if a return that belongs there is absent, at an edge or within.
    """
    first_day = np.datetime64(start)
    last_day = np.datetime64(end)
    inside = np.flatnonzero((history.dates >= first_day) & (history.dates <= last_day))
    if not len(inside):
        return None
    lacks = _lacks_days if history.period is Period.DAY else _lacks_periods
    return None if lacks(history, inside, first_day, last_day) else inside


def _lacks_days(
    history: History, inside: Indices, start: np.datetime64, end: np.datetime64
) -> bool:
    dates = history.dates[inside]
    # The weekdays with no return: before the first date, between dates, and after.
    skipped = np.busday_count(np.append(start, dates + 1), np.append(dates, end + 1))
    starts_too_early = inside[0] == 0 and skipped[0] > 1
    ends_too_late = inside[-1] == len(history.dates) - 1 and skipped[-1] > 0
    # From prices, the return across a longer gap has been left out.
    allowed = _HOLIDAYS_IN_RETURNS
    if history.from_prices:
        allowed = _WEEKDAYS_BETWEEN_PRICES - 1
    return bool(starts_too_early or ends_too_late or skipped.max() > allowed)


def _lacks_periods(
    history: History, inside: Indices, start: np.datetime64, end: np.datetime64
) -> bool:
    first = inside[0]
    last = inside[-1]
    gaps = follows_gap(history.dates, history.period)
    gap_before = np.append(True, gaps)
    gap_after = np.append(gaps, True)

    one_earlier = _neighbour(history.dates[first], history.period, step=-1)
    one_later = _neighbour(history.dates[last], history.period, step=1)
    lacks_start = gap_before[first] and one_earlier >= start
    lacks_end = gap_after[last] and one_later <= end
    return bool(lacks_start or gap_after[first:last].any() or lacks_end)


def _neighbour(date: np.datetime64, period: Period, step: int) -> np.datetime64:
    """Return the date of the next period, or of the previous one for a step of −1."""
    if period is Period.WEEK:
        return date + 7 * step
    month = date.astype("datetime64[M]")
    other_month = month + step * _months_in(period)
    is_month_end = (date + _NEAR_MONTH_END).astype("datetime64[M]") > month
    if is_month_end:
        return np.datetime64((other_month + 1).astype("datetime64[D]") - 1)
    days_into_month = date - month
    return np.datetime64(other_month.astype("datetime64[D]") + days_into_month)


def _months_in(period: Period) -> int:
    return 12 // period.per_year
