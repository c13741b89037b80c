"""A portfolio's drivers, with their past moves, recomputed from docs/pricing.md."""

from functools import cached_property

import numpy as np

from tests.books.dense import Analysis
from tests.books.past import Past
from tests.books.priced.quotes import FX, RELATIVE, SERIES, whole_currency

IS_CURRENCY = np.array([each.risk_type == "currency" for each in SERIES.values()])
IS_RELATIVE = np.array([each.risk_type in RELATIVE for each in SERIES.values()])


class QuotedPast(Past):
    """Some sources of quotes count in the calendar as prices do."""

    def __init__(self, book, sources):
        super().__init__(book)
        self.is_quoted = np.zeros((len(self.history.dates), len(sources)), bool)
        for at, source in enumerate(sources):
            self.is_quoted[:, at] = book.quotes.has(source)

    def has_price(self, needed):
        return np.hstack([super().has_price(needed), self.is_quoted])

    def has_return(self, needed):
        has_move = np.zeros_like(self.is_quoted)
        has_move[1:] = self.is_quoted[1:] & self.is_quoted[:-1]
        return np.hstack([super().has_return(needed), has_move])


def sources_of(book, instrument, currency):
    """The sources of the quotes that move it, in a portfolio of that currency."""
    sources = set()
    if (
        book.covers(instrument)
        and whole_currency(book.currency_of(instrument)) != currency
    ):
        sources.add(FX)
    terms = book.terms.get(instrument)
    if terms is None:
        return sources
    sources |= {*book.today.curves_of(instrument)}
    sources |= {terms.spread_series, terms.volatility_series} - {None}
    if terms.counter_currency:
        sources.add(FX)
    if terms.underlying:
        sources |= sources_of(book, terms.underlying, currency)
    return sources


class Drivers(Analysis):
    """One price for each instrument, in its own currency, and then `SERIES`.

    What it inherits is about those prices. `added` are instruments and sources of
    quotes that set the dates too, though they are not held.
    """

    def __init__(self, book, name, added=()):
        super().__init__(book, name)
        self.added = set(added)
        self.currency = book.currency_of_portfolio(name)
        self.ids = [*self.instruments, *SERIES]
        quoted = [series.risk_type for series in SERIES.values()]
        self.risk_types = np.array(["price"] * len(self.instruments) + quoted)
        self.is_price = self.risk_types == "price"

    def with_underlyings(self, is_held):
        held = np.array(self.instruments)[is_held]
        priced = [self.book.terms[name] for name in held if name in self.book.terms]
        return is_held | np.isin(self.instruments, [each.underlying for each in priced])

    def sources_under(self, is_held):
        held = np.array(self.instruments)[is_held].tolist()
        return {
            each for name in held for each in sources_of(self.book, name, self.currency)
        }

    @cached_property
    def is_in_use(self):
        return self.is_held | np.isin(self.instruments, list(self.added))

    def needed_with(self, is_added=False):
        return self.with_underlyings(self.is_in_use | is_added) @ self.series > 0

    @cached_property
    def is_shrunk_on(self):
        return self.with_underlyings(super().is_shrunk_on)

    @cached_property
    def past(self):
        added = self.added - set(self.instruments)
        return QuotedPast(self.book, self.sources_under(self.is_in_use) | added)

    def has_every_return(self, is_held):
        if not super().has_every_return(self.with_underlyings(is_held)):
            return False
        ends = np.ravel(self.steps)
        quotes = self.book.quotes
        return all(quotes.has(each)[ends].all() for each in self.sources_under(is_held))

    def regression(self, needed):
        """Each price is fitted on its own dates, whatever the quotes lack."""
        exposures, _, specific = Analysis(self.book, self.name).regression(
            needed | True
        )
        return exposures, self.past.factor_covariance(needed), specific

    def quote_moves(self, before, after):
        """From rows of levels, with currencies in the portfolio's."""
        at = [list(SERIES).index(self.currency)]
        before, after = (
            np.where(IS_CURRENCY, levels / levels[:, at], levels)
            for levels in (before, after)
        )
        return np.nan_to_num(np.where(IS_RELATIVE, after / before - 1, after - before))

    @cached_property
    def past_moves(self):
        """Dates by drivers."""
        starts, ends = np.transpose(self.steps)
        levels = self.book.quotes.levels
        return np.hstack([self.returns, self.quote_moves(levels[starts], levels[ends])])

    @cached_property
    def given_less_past_means(self):
        """A quote keeps its past mean. A price's is as given, less its currency's."""
        past = np.zeros(len(self.ids))
        if self.market.history:
            past = self.in_model_periods(self.past_moves.mean(axis=0))
        currencies = map(self.book.currency_of, self.instruments)
        at = [self.ids.index(whole_currency(each)) for each in currencies]
        of_prices = self.means - past[at] - past[self.is_price]
        return np.append(of_prices, np.zeros(len(SERIES)))

    @cached_property
    def factor_returns(self):
        factors = self.past.factors
        growth = [
            (1 + factors[start + 1 : end + 1]).prod(0) for start, end in self.steps
        ]
        return np.array(growth) - 1

    @cached_property
    def supplied_model(self):
        """The drivers' exposures and specific covariance, to first order."""
        quotes = self.book.quotes
        exposures, _, specific = self.factor_model
        is_risky = np.array(list(SERIES)) != self.book.currency
        rebased = np.eye(len(SERIES))
        rebased[IS_CURRENCY, list(SERIES).index(self.currency)] -= 1
        rebased *= is_risky
        whole = np.zeros((len(self.ids), len(self.ids)))
        whole[np.ix_(self.is_price, self.is_price)] = specific
        of_quotes = rebased * quotes.specific_risks**2 @ rebased.T
        whole[np.ix_(~self.is_price, ~self.is_price)] = of_quotes
        return np.vstack([exposures, rebased @ quotes.exposures]), whole

    def factor_model_through(self, slopes, revalue):
        """Exposures, V and the specific covariance, of profits with those slopes B."""
        exposures, factor_covariance, specific = self.factor_model
        if not self.market.is_estimated:
            exposures, specific = self.supplied_model
            return slopes @ exposures, factor_covariance, slopes @ specific @ slopes.T
        by_price = slopes[:, self.is_price]
        rest = revalue(self.past_moves) - self.returns @ by_price.T
        design = np.column_stack([np.ones(len(rest)), self.factor_returns])
        fit = np.linalg.lstsq(design, rest)[0]
        residuals = rest - design @ fit
        of_the_rest = residuals.T @ residuals / (len(rest) - len(fit))
        specific = by_price @ specific @ by_price.T + of_the_rest
        return by_price @ exposures + fit[1:].T, factor_covariance, specific

    def covariance_through(self, slopes, revalue):
        """For one period of the model, of the profits that `revalue` gives."""
        if self.market.kind != "history":
            exposures, factors, specific = self.factor_model_through(slopes, revalue)
            return exposures @ factors @ exposures.T + specific
        age = np.arange(len(self.steps))[::-1]
        date_weights = 0.5 ** (age / (self.market.half_life or np.inf))
        profits = revalue(self.past_moves)
        if not self.market.shrinkage or not (self.is_shrunk_on @ self.series).any():
            return np.cov(profits, rowvar=False, aweights=date_weights)
        by_price = slopes[:, self.is_price]
        kept, target = self.shrinkage(self.steps)
        # The prices' part of each profit is scaled down, and the target added.
        profits = profits - (1 - np.sqrt(kept)) * self.returns @ by_price.T
        return np.cov(profits, rowvar=False) + by_price @ target @ by_price.T

    @cached_property
    def driver_covariance(self):
        return self.covariance_through(np.eye(len(self.ids)), lambda moves: moves)
