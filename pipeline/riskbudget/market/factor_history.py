"""The returns of a regression's factors, and how they meet the history's dates."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from riskbudget.domain.arrays import Dates, Indices, Matrix
from riskbudget.domain.classification import Classification
from riskbudget.domain.history import History
from riskbudget.domain.periods import Period
from riskbudget.market.calendar import (
    MOST_WEEKDAYS_SPANNED,
    period_numbers,
    weekday_numbers,
)
from riskbudget.market.histories.shared_dates import (
    Calendar,
    calendar_of,
    dates_per_year,
    returns_between,
)
from riskbudget.market.histories.signs import Fault
from riskbudget.risk.arithmetic import centred


@dataclass(frozen=True)
class FactorHistory:
    """The K factors' returns, and their classification into types.

    `faults` are the cells that are left out, and must not be in use.
    """

    history: History
    types: Classification
    faults: Sequence[Fault]

    @property
    def dates_needed(self) -> int:
        """Return the fewest dates that leave a regression a degree of freedom."""
        return len(self.history.ids) + 2

    @cached_property
    def calendar(self) -> Calendar:
        """Return every date, whatever the window, on which all have a return."""
        return calendar_of(replace(self.history, window=None))

    def places_among(self, dates: Dates, is_whole_span: bool) -> Indices:
        """Return the places of those dates' periods, where every factor has a return.

        Periods are matched, not days: a month may end on a Friday or on the Sunday. If
        the dates stand for a whole span, so do the factors' own between them.
        """
        wanted = period_numbers(dates, self.history.period)
        own = period_numbers(self.calendar.dates, self.history.period)
        is_among = np.isin(own, wanted)
        if is_whole_span and len(dates):
            is_among = (own >= wanted[0]) & (own <= wanted[-1])
        return self.calendar.ends[is_among]

    def count_lacking(self, dates: Dates, other: History) -> int:
        """Return for how many dates of another history a factor lacks a return."""
        if not other.spans_holidays:
            return len(dates) - len(self.places_among(dates, is_whole_span=False))
        # A holiday of theirs is spanned, and a weekend's moves count in Monday's.
        given = self.history.dates[self.calendar.window]
        is_partial = np.isin(dates, np.setdiff1d(given, self.calendar.dates))
        following = np.searchsorted(given, dates)
        is_outside = (dates < given[0]) | (following == len(given))
        weekdays = np.pad(weekday_numbers(given), 1, mode="edge")
        is_in_gap = np.diff(weekdays)[following] > MOST_WEEKDAYS_SPANNED
        return int(np.count_nonzero(is_partial | is_outside | is_in_gap))

    def covariance(self, places: Indices) -> Matrix:
        """Return V (K × K), the annual sample covariance over those places."""
        history = self.history
        per_year: float = history.period.per_year
        if history.period is Period.DAY:
            given = self.calendar.window
            dates = history.dates[given[(given >= places[0]) & (given <= places[-1])]]
            per_year = dates_per_year(dates[:-1], dates[1:])
        deviations = centred(history.returns[:, places].T)
        return np.asarray(deviations.T @ deviations * per_year / (len(places) - 1))

    def on_dates_of(self, other: History) -> History:
        """Return the factors on the dates of another history, and by its rules.

        Beside daily prices, a date that the factors' file lacks is their holiday.
        """
        own = self.history
        numbers = period_numbers(other.dates, own.period)
        own_numbers = period_numbers(own.dates, own.period)
        is_given = own.has_return.any(axis=0)
        _, places, own_places = np.intersect1d(
            numbers, own_numbers[is_given], return_indices=True
        )
        own_places = np.flatnonzero(is_given)[own_places]
        returns = np.full((len(own.ids), len(numbers)), np.nan)
        returns[:, places] = own.returns[:, own_places]
        has_figure = ~np.isnan(returns)
        if other.spans_holidays and len(places):
            # Their returns on dates that the prices lack count in the next one.
            on_every_row = np.tile(is_given, (len(own.ids), 1))
            as_prices = replace(own, from_prices=True, has_figure=on_every_row)
            spanned = returns_between(as_prices, own_places[:-1], own_places[1:])
            returns[:, places[1:]] = spanned
            has_figure[:, places] = True
            base = np.busday_offset(other.dates[places[0]], -1, roll="forward")
            has_figure[:, other.dates == base] = True
        return other.with_other_series(own.ids, returns, has_figure)
