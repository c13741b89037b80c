"""The calendar of some series: the dates on which all of them have a return."""

import datetime as dt
from dataclasses import dataclass

import numpy as np

from riskbudget.domain.arrays import Dates, Indices, Mask, Matrix
from riskbudget.domain.history import History
from riskbudget.domain.periods import Period
from riskbudget.market.calendar import (
    HOLIDAYS_IN_RETURNS,
    MOST_WEEKDAYS_SPANNED,
    is_weekend,
    last_days,
    period_numbers,
    periods_apart,
    weekday_numbers,
)

_DAYS_IN_A_YEAR = 365.25

_USUAL_RATE = 0.05
"""Dates that come within this part of 252 a year are taken to come at that rate."""

_LEAST_YEARS_OBSERVED = 0.5
"""Over a shorter time, a few holidays would pass for another rate."""


@dataclass(frozen=True)
class Calendar:
    """T returns, each from a place in `starts` to one in `ends`, among a history's."""

    starts: Indices
    ends: Indices

    dates: Dates
    """The date of each return (T)."""

    window: Indices
    """The places that count towards the window: `ends`, and those that a gap cost."""

    lost: Indices
    """Those that a gap cost, a holiday at the history's start aside."""

    per_year: float

    base: dt.date
    """No move up to this date is in the window."""

    after_gaps: Dates
    """The dates that follow a gap in all the series at once."""

    def is_like(self, other: "Calendar") -> bool:
        """Return whether both give the same returns of the same window."""
        return (
            np.array_equal(self.ends, other.ends)
            and np.array_equal(self.starts, other.starts)
            and np.array_equal(self.window, other.window)
            and np.array_equal(self.dates, other.dates)
            and self.per_year == other.per_year
        )


@dataclass(frozen=True)
class _Steps:
    """From one shared date to the next, and the places that are `lost` to gaps."""

    starts: Indices
    ends: Indices
    lost: Indices
    after_gaps: Indices


def calendar_of(history: History) -> Calendar:
    """Return the calendar of all the history's series, inside its window."""
    is_idle = idle_weekends(history)
    if history.spans_holidays:
        steps = _between_shared_prices(history, is_idle)
    else:
        steps = _on_shared_returns(history, is_idle)

    dates = history.latest_stamps
    every_place = np.union1d(steps.ends, steps.lost)
    window = history.last_of(every_place[history.is_from_start(dates[every_place])])
    first = window[0] if len(window) else len(dates)
    in_window = steps.ends >= first
    starts = steps.starts[in_window]
    ends = steps.ends[in_window]

    base = dt.date.min
    if 0 < len(window) < len(every_place):
        base = _day_before(history, first, starts)
    after_gaps = dates[steps.after_gaps]
    return Calendar(
        starts=starts,
        ends=ends,
        dates=dates[ends],
        window=window,
        lost=_lost(history, window, starts, ends),
        per_year=_per_year(history, starts, ends, window),
        base=base,
        after_gaps=after_gaps[after_gaps > np.datetime64(base)],
    )


def returns_between(history: History, starts: Indices, ends: Indices) -> Matrix:
    """Return each series' return over each step (ids × T), or NaN where it has none.

    From daily prices it is compounded over the series' own dates inside the step.
    """
    returns = history.returns.take(ends, axis=1)
    if not history.spans_holidays:
        return returns
    for back in range(1, np.max(ends - starts, initial=0)):
        steps = np.flatnonzero(ends - back > starts)
        places = ends[steps] - back
        earlier = np.where(history.has_figure[:, places], history.returns[:, places], 0)
        later = returns[:, steps]
        returns[:, steps] = earlier + later + earlier * later
    returns[~history.has_figure.take(starts, axis=1)] = np.nan
    return returns


def idle_weekends(history: History) -> Mask:
    """Return the Saturdays and Sundays on which none of the series moved."""
    is_idle = np.zeros(len(history.dates), dtype=np.bool_)
    if history.period is Period.DAY:
        weekends = np.flatnonzero(is_weekend(history.dates))
        moves = np.nan_to_num(history.returns[:, weekends])
        is_idle[weekends] = ~moves.any(axis=0)
    return is_idle


def dates_per_year(starts: Dates, ends: Dates) -> float:
    """Return 252, unless returns over these steps clearly come at another rate."""
    usual = Period.DAY.per_year
    is_short = weekday_numbers(ends) - weekday_numbers(starts) <= MOST_WEEKDAYS_SPANNED
    years = (ends - starts)[is_short].astype(np.intp).sum() / _DAYS_IN_A_YEAR
    if years < _LEAST_YEARS_OBSERVED:
        return usual
    observed = float(np.count_nonzero(is_short) / years)
    return observed if abs(observed / usual - 1) > _USUAL_RATE else usual


def _between_shared_prices(history: History, is_idle: Mask) -> _Steps:
    """Return the steps between the dates on which every series has a price."""
    weekdays = weekday_numbers(history.dates)
    shared = np.flatnonzero(history.has_figure.all(axis=0) & ~is_idle)
    starts = shared[:-1]
    ends = shared[1:]
    is_near = weekdays[ends] - weekdays[starts] <= MOST_WEEKDAYS_SPANNED
    is_break = (history.has_figure & ~history.has_return).any(axis=0) & ~is_idle
    breaks_so_far = np.cumsum(is_break)
    is_kept = is_near & (breaks_so_far[ends] == breaks_so_far[starts])

    is_lost = history.has_return.any(axis=0) & ~is_idle
    if not is_weekend(history.dates[shared]).any():
        is_lost &= ~is_weekend(history.dates)
    candidates = np.flatnonzero(is_lost)
    lost = _not_spanned(candidates, starts[is_kept], ends[is_kept], weekdays)
    return _Steps(starts[is_kept], ends[is_kept], lost, after_gaps=ends[~is_near])


def _not_spanned(
    places: Indices, starts: Indices, ends: Indices, weekdays: Indices
) -> Indices:
    """Return those of the places that no step spans, and no holiday explains.

    A holiday at the end of the history has no step across it yet.
    """
    if not len(ends):
        return places
    next_step = np.minimum(np.searchsorted(ends, places), len(ends) - 1)
    is_lost = (places <= starts[next_step]) | (places > ends[next_step])
    if weekdays[places[-1]] - weekdays[ends[-1]] <= MOST_WEEKDAYS_SPANNED:
        is_lost &= places <= ends[-1]
    return places[is_lost]


def _on_shared_returns(history: History, is_idle: Mask) -> _Steps:
    """Return a step of one date for each on which every series has a return."""
    is_shared = history.has_return.all(axis=0) & ~is_idle
    is_given = history.has_return.any(axis=0) & ~is_idle
    ends = np.flatnonzero(is_shared)
    given = np.flatnonzero(is_given)
    is_daily = history.period is Period.DAY
    most_apart = HOLIDAYS_IN_RETURNS + 1 if is_daily else 1
    after_gaps = given[1:][
        periods_apart(history.dates[given], history.period) > most_apart
    ]
    return _Steps(ends - 1, ends, np.flatnonzero(is_given & ~is_shared), after_gaps)


def _lost(history: History, window: Indices, starts: Indices, ends: Indices) -> Indices:
    """Return the places of the window that have no return for want of a figure."""
    lost = np.setdiff1d(window, ends)
    if history.spans_holidays and len(ends):
        first, base = weekday_numbers(history.dates[[window[0], starts[0]]])
        if base - first < MOST_WEEKDAYS_SPANNED:
            return np.asarray(lost[lost > starts[0]])
    return lost


def _day_before(history: History, first: int, starts: Indices) -> dt.date:
    """Return the last day whose move is not in the return at the place `first`."""
    number = period_numbers(history.dates[[first]], history.period)
    day: dt.date = last_days(number - 1, history.period)[0].item()
    if history.spans_holidays and len(starts):
        return min(day, history.dates[starts[0]].item())
    return day


def _per_year(
    history: History, starts: Indices, ends: Indices, window: Indices
) -> float:
    """Return how many of the calendar's dates a year has."""
    dates = history.dates
    if history.period is not Period.DAY or not len(ends):
        return history.period.per_year
    if history.spans_holidays:
        return dates_per_year(dates[starts], dates[ends])
    # A date that is dropped counts as no time, so the rate is that of all the dates.
    # But a weekend that is dropped is inside Monday's return.
    given = dates[window[(window >= ends[0]) & (window <= ends[-1])]]
    if not is_weekend(dates[ends]).any():
        given = given[~is_weekend(given)]
    return dates_per_year(given[:-1], given[1:])
