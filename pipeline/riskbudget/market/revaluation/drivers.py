"""One portfolio's drivers: their past moves, their model, and a measure's scenarios."""

from collections.abc import Hashable
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from riskbudget.domain.arrays import Mask, Matrix, Vector
from riskbudget.domain.currencies import whole_currency
from riskbudget.domain.drivers import Driver, RiskType, Source
from riskbudget.market.driver_model import DriverModel
from riskbudget.market.portfolio_market import PortfolioMarket
from riskbudget.market.revaluation.models import estimated_drivers
from riskbudget.market.revaluation.quoted_dates import QuotedDates, QuotedSample
from riskbudget.market.revaluation.revaluation import Scenarios
from riskbudget.risk.cache import Cache
from riskbudget.risk.measures.definition import Forecast, HistoryMethod, Measure


class DriverMarket:
    """The market of P `prices`, and the `quoted` sources in a reporting `currency`."""

    def __init__(
        self, prices: PortfolioMarket, quoted: QuotedDates, currency: str
    ) -> None:
        self.prices = prices
        self.quoted = quoted
        self.currency = currency
        self._scenarios: Cache[Hashable, Scenarios] = Cache()

        self.price_count = len(prices.ids)
        self.drivers = [Driver(Source(RiskType.PRICE, name)) for name in prices.ids]
        for levels in quoted.levels.values():
            self.drivers += levels.drivers

    @property
    def quotes(self) -> list[Driver]:
        """Return the drivers that are no prices."""
        return self.drivers[self.price_count :]

    @cached_property
    def is_relative(self) -> Mask:
        """Return which drivers (K) move by returns."""
        return np.array([each.risk_type.is_relative for each in self.drivers], np.bool_)

    # The past.

    @cached_property
    def sample(self) -> QuotedSample:
        """Return the prices' past returns, and the quotes on the same dates."""
        sample = self.prices.sample
        if not isinstance(sample, QuotedSample):
            raise TypeError("The prices' market must know of the quotes.")
        return sample

    @cached_property
    def explained(self) -> Scenarios:
        """Return the past moves (T × K), less any proxy's independent part."""
        return self._with_quotes(self.sample.explained_returns, "explained")

    @cached_property
    def past(self) -> Scenarios:
        """Return the past moves (T × K), oldest first."""
        if self.sample.returns is self.sample.explained_returns:
            return self.explained
        return self._with_quotes(self.sample.returns, "drawn")

    def _with_quotes(self, returns: Matrix, kind: str) -> Scenarios:
        sample = self.sample
        moves = [returns.T, *map(sample.moves_of, self.quoted.levels)]
        by_driver = np.ascontiguousarray(np.vstack(moves))
        if not sample.has_history.all() or self.lacking_sources:
            return Scenarios(by_driver.T)  # Another portfolio may lack less.

        steps = tuple(
            (source, found.before.tobytes(), found.after.tobytes())
            for source, found in sample.steps.items()
        )
        follow_dates = sample.whole.spans_holidays
        calendar = sample.calendar
        dates = sample.whole.dates
        return Scenarios(
            by_driver.T,
            key=(
                *(kind, self.currency, self.prices.data.stand_ins.key),
                *(dates[calendar.starts].tobytes(), dates[calendar.ends].tobytes()),
                *(calendar.per_year, None if follow_dates else steps),
            ),
        )

    @cached_property
    def lacking_sources(self) -> list[Source]:
        """Return the sources that lack a move on any of the dates."""
        steps = self.sample.steps
        return [source for source in steps if not steps[source].are_found.all()]

    # The model.

    @cached_property
    def model(self) -> DriverModel:
        """Return the annual covariance of the drivers."""
        data = self.prices.data
        ids = [driver.id for driver in self.quotes]
        if data.is_model_estimated:
            moves = self.explained.moves[:, self.price_count :]
            return estimated_drivers(self.prices, ids, moves)

        listed = data.listed_drivers
        model = self.prices.driver_model
        betas = sparse.diags_array(self.prices.in_model.betas)
        of_currencies = betas @ listed.of_currencies(self._row_currencies)
        model = replace(model, mixing=sparse.csr_array(model.mixing - of_currencies))
        return model.with_drivers(ids, listed.of_quotes(self.quotes, self.currency))

    @property
    def _row_currencies(self) -> list[str]:
        """Return the currency in each price's row: a proxy's, if that has one given."""
        data = self.prices.data
        codes = dict(zip(self.prices.ids, self._price_currencies, strict=True))
        for name, proxy in data.stand_ins.in_model.items():
            if name in codes and proxy.name in data.revaluing.currencies:
                codes[name] = whole_currency(data.revaluing.currencies[proxy.name])
        return [codes[name] for name in self.prices.ids]

    @cached_property
    def past_means(self) -> Vector:
        """Return the past moves' annual means (K), or zeros if there are none."""
        if not self.has_past:
            return np.zeros(len(self.drivers))
        return np.asarray(
            self.explained.moves.mean(axis=0) * self.sample.calendar.per_year
        )

    @property
    def has_past(self) -> bool:
        """Return whether there are any past moves."""
        return bool(len(self.prices.dates))

    @cached_property
    def means(self) -> Vector:
        """Return μ (K), annual: the past means, but for prices that have one given.

        That is in the reporting currency, so the price has it less its currency's.
        """
        past = dict(zip(self.drivers, self.past_means, strict=True))
        of_currencies = [
            past.get(Driver(Source(RiskType.CURRENCY, code)), 0.0)
            for code in self._price_currencies
        ]
        given = self.prices.given_returns - np.array(of_currencies)
        given = np.pad(given, (0, len(self.quotes)), constant_values=np.nan)
        return np.where(np.isnan(given), self.past_means, given)

    @cached_property
    def _price_currencies(self) -> list[str]:
        valuation = self.prices.data.revaluing
        return [whole_currency(valuation.currency_of(name)) for name in self.prices.ids]

    # The measures.

    def scenarios_for(self, measure: Measure) -> Scenarios:
        """Return the moves over the horizon of a measure whose method `revalues`."""
        how = (
            *(measure.method.name, measure.horizon, measure.counts_mean, measure.seed),
            *measure.options.items(),
        )
        return self._scenarios.get(how, lambda: self._scenarios_for(measure, how))

    def _scenarios_for(self, measure: Measure, how: Hashable) -> Scenarios:
        method = measure.method
        if isinstance(method, HistoryMethod):
            past = self.past
            periods = self.prices.periods_in(measure)
            moves = method.horizon_moves(measure, past.moves, self.is_relative, periods)
            if moves is past.moves:
                return past
            return Scenarios(moves, key=past.key and (past.key, how))

        means = self.means if measure.counts_mean else np.zeros(len(self.drivers))
        forecast = Forecast(self.model.draw, means, self.is_relative)
        years = self.prices.on_model_calendar(measure).horizon.years
        return Scenarios(method.horizon_moves(measure, forecast, years))
