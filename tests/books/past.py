"""A history's returns and calendars, recomputed from docs/histories.md.

It shares no code with the package. A step is the places, among the history's dates, of
a return's start and end.
"""

from functools import cached_property
from itertools import pairwise

import numpy as np

from tests.books.book import on_dates


class Past:
    """Every matrix is dates by the market's series, with NaN in a gap."""

    def __init__(self, book):
        self.book = book
        self.history = book.market.history
        self.names = book.market.instruments
        self.spans_holidays = self.history.holds_prices and self.history.period == "day"
        self.given = on_dates(self.history.series, self.names, self.history.dates)

    def gap_proxies(self):
        for name, proxy in self.book.gap_proxies.items():
            beta = self.book.betas.get(name, 1.0)
            yield self.names.index(name), self.names.index(proxy), beta

    @cached_property
    def prices(self):
        """Daily prices. A late start is carried back along its proxy's."""
        prices = self.given.copy()
        for own, proxy, beta in self.gap_proxies():
            first = np.flatnonzero(~np.isnan(prices[:, own]))[0]
            dates = np.flatnonzero(~np.isnan(prices[: first + 1, proxy]))
            if not len(dates) or first - dates[0] <= 10:
                continue
            prices[dates[-1], own] = prices[first, own]
            for later, earlier in pairwise(dates[::-1]):
                move = prices[later, proxy] / prices[earlier, proxy] - 1
                prices[earlier, own] = prices[later, own] / (1 + beta * move)
        return prices

    @cached_property
    def reported(self):
        if not self.history.holds_prices:
            return self.given
        returns = np.full(self.given.shape, np.nan)
        returns[1:] = self.given[1:] / self.given[:-1] - 1
        return returns

    def proxied(self, returns):
        returns = returns.copy()
        for own, proxy, beta in self.gap_proxies():
            gaps = np.isnan(returns[:, own])
            if self.history.period == "day":  # Only a late start is long enough.
                first, first_of_proxy = np.isnan(returns[:, [own, proxy]]).argmin(
                    axis=0
                )
                gaps &= (np.arange(len(gaps)) < first) & (first - first_of_proxy > 10)
            returns[gaps, own] = beta * returns[gaps, proxy]
        return returns

    @cached_property
    def one_period(self):
        """Returns that span no holiday, with Geltner's correction where it is asked."""
        returns = self.reported.copy()
        for column in map(self.names.index, self.history.unsmooth):
            dates = self.last_of(np.flatnonzero(~np.isnan(returns[:, column])))
            own = np.full(len(returns), np.nan)
            own[dates] = returns[dates, column]
            deviations = own - np.nanmean(own)
            rho = np.nansum(deviations[1:] * deviations[:-1]) / np.nansum(deviations**2)
            returns[:, column] = np.append(np.nan, own[1:] - rho * own[:-1]) / (1 - rho)
        return self.proxied(returns)

    def last_of(self, items):
        return items[-(self.history.window or len(items)) :]

    def has_price(self, needed):
        return ~np.isnan(self.prices[:, needed])

    def has_return(self, needed):
        return ~np.isnan(self.one_period[:, needed])

    def window(self, needed):
        """The places that count towards the window of the series that are marked."""
        if not self.spans_holidays:
            is_given = self.has_return(needed)
            return self.last_of(np.flatnonzero(is_given.any(axis=1)))
        is_priced = self.has_price(needed)
        has_return = is_priced & (is_priced.cumsum(axis=0) > 1)
        shared = np.flatnonzero(is_priced.all(axis=1))
        before_all_have = np.flatnonzero(has_return[: shared[0] + 1].any(axis=1))
        return self.last_of(np.append(before_all_have, shared[1:]))

    def steps(self, needed, first=None):
        first = self.window(needed)[0] if first is None else first
        if self.spans_holidays:
            shared = np.flatnonzero(self.has_price(needed).all(axis=1))
            steps = pairwise(shared)
        else:
            shared = np.flatnonzero(self.has_return(needed).all(axis=1))
            steps = zip(shared - 1, shared, strict=True)
        return [(start, end) for start, end in steps if end >= first]

    def returns(self, steps):
        starts, ends = np.transpose(steps)
        if self.spans_holidays:
            return self.prices[ends] / self.prices[starts] - 1
        return self.one_period[ends]

    def inside(self, start, end):
        """The returns of a span in which no series has a gap."""
        dates = np.array(self.history.dates)
        span = (dates >= start) & (dates <= end)
        return np.nan_to_num(self.reported[span])

    @cached_property
    def factors(self):
        market = self.book.market
        return on_dates(market.factor_returns, market.factors, self.history.dates)

    def regression_data(self, column):
        """The places of one series' returns, those, and the factors' beside them."""
        needed = np.arange(len(self.names)) == column
        if self.spans_holidays:
            steps = self.steps(needed)
        else:
            # The factors have every date, so each counts towards the window.
            last = self.window(needed)[-1]
            steps = self.steps(needed, first=self.last_of(range(last + 1))[0])
        growth = [
            (1 + self.factors[start + 1 : end + 1]).prod(0) for start, end in steps
        ]
        ends = [end for _, end in steps]
        return ends, self.returns(steps)[:, column], np.array(growth) - 1

    def is_proxied(self, column):
        """Where a series' return is its proxy's."""
        if self.spans_holidays:
            is_priced = ~np.isnan(self.given[:, column])
            is_carried_back = (
                np.isnan(self.prices[:, column]).argmin() < is_priced.argmax()
            )
            return (np.arange(len(is_priced)) <= is_priced.argmax()) & is_carried_back
        return np.isnan(self.reported[:, column])

    def factor_covariance(self, needed):
        window = self.window(needed)
        if self.spans_holidays:
            window = np.arange(window[0], window[-1] + 1)
        return np.cov(self.factors[window], rowvar=False)
