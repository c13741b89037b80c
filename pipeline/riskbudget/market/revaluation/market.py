"""One portfolio's market in a run that converts or prices."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from riskbudget.domain.arrays import Indices, Mask, Matrix, Vector
from riskbudget.domain.drivers import RiskType, Source
from riskbudget.domain.lookup import Lookup
from riskbudget.domain.models import RiskModel
from riskbudget.market.data import MarketData
from riskbudget.market.portfolio_market import PortfolioMarket
from riskbudget.market.revaluation.drivers import DriverMarket
from riskbudget.market.revaluation.figures import InstrumentClaims
from riskbudget.market.revaluation.quoted_dates import QuotedDates
from riskbudget.market.revaluation.revaluation import Revaluation, Scenarios
from riskbudget.market.revaluation.risk_types import TypeReturns
from riskbudget.risk.measures.definition import HistoryMethod, Measure
from riskbudget.risk.measures.function import RiskFunction
from riskbudget.risk.measures.outcomes import HeldOutcomes
from riskbudget.risk.measures.volatility import Volatility


def portfolio_market(
    data: MarketData,
    codes: Lookup,
    *,
    currency: str | None,
    sets_dates: Mask,
    sets_shrinkage: Mask,
    shocked: Sequence[Source] = (),
) -> PortfolioMarket:
    """Return the market of some instruments, as `PortfolioMarket` describes it.

    A run that revalues reports in `currency`. The `shocked` quotes count as held.
    """
    if data.valuation is None:
        return PortfolioMarket(
            data, codes, sets_dates=sets_dates, sets_shrinkage=sets_shrinkage
        )
    return RevaluedMarket(
        data,
        codes,
        currency=currency or data.valuation.currency,
        sets_dates=sets_dates,
        sets_shrinkage=sets_shrinkage,
        shocked=shocked,
    )


class RevaluedMarket(PortfolioMarket):
    """Every return is a profit in the reporting `currency`, over the exposure.

    In its `sample` and its coverage, an instrument has the price that it rests on.
    """

    def __init__(
        self,
        data: MarketData,
        codes: Lookup,
        *,
        currency: str,
        sets_dates: Mask,
        sets_shrinkage: Mask,
        shocked: Sequence[Source],
    ) -> None:
        super().__init__(
            data, codes, sets_dates=sets_dates, sets_shrinkage=sets_shrinkage
        )
        self.currency = currency

        quotes = data.revaluing.book.market.quotes
        self.needing = self._instruments_by_source()
        setting = {
            each for each, rows in self.needing.items() if sets_dates[rows].any()
        }
        sources = sorted({*self.needing, *shocked})
        levels = {source: quotes.levels(source, currency) for source in sources}
        found = {source: each for source, each in levels.items() if each}
        self.quoted: QuotedDates = QuotedDates(
            found,
            setting=[each for each in found if each in setting or each in shocked],
        )

    def _instruments_by_source(self) -> dict[Source, Indices]:
        """Return the places of the instruments that each source of quotes moves."""
        valuation = self.data.revaluing
        places: dict[Source, list[int]] = {}
        for place in np.flatnonzero(self.in_model.covered).tolist():
            for source in valuation.quotes_behind(self.ids[place]):
                places.setdefault(source, []).append(place)
        places.pop(Source(RiskType.CURRENCY, self.currency), None)
        return {source: np.array(rows) for source, rows in places.items()}

    def needs_any(self, sources: Sequence[Source]) -> Mask:
        """Return the instruments that any of these sources moves."""
        needs = np.zeros(len(self.codes), dtype=np.bool_)
        for source in sources:
            needs[self.needing.get(source, [])] = True
        return needs

    # The parts.

    @cached_property
    def price_of(self) -> Lookup:
        """Return the place among the drivers of any price behind each instrument."""
        codes = self.codes.through(self.data.price_codes).only(self.in_model.covered)
        return Lookup(codes.found, np.unique(codes.places, return_inverse=True)[1])

    @cached_property
    def drivers(self) -> DriverMarket:
        """Return the market of the prices and the quotes that move the instruments."""
        price_of = self.price_of
        codes = np.unique(
            self.codes.only(price_of.found).through(self.data.price_codes).places
        )

        def of_any(marks: Mask) -> Mask:
            return np.bincount(price_of.only(marks).places, minlength=len(codes)) > 0

        prices = PortfolioMarket(
            self.data,
            Lookup.complete(codes),
            sets_dates=of_any(self.sets_dates),
            sets_shrinkage=of_any(self.sets_shrinkage),
            quoted=self.quoted,
        )
        return DriverMarket(prices, self.quoted, self.currency)

    @cached_property
    def revaluation(self) -> Revaluation:
        """Return the function from the drivers' moves to the instruments' returns."""
        return Revaluation(self.data.revaluing, self.ids, self.drivers.drivers)

    @cached_property
    def claims(self) -> InstrumentClaims:
        """Return the instruments' model and measures."""
        return InstrumentClaims(self.drivers, self.revaluation, self._stated_returns)

    @cached_property
    def by_type(self) -> TypeReturns:
        """Return the same by risk type."""
        return TypeReturns(self.claims)

    # What a `PortfolioMarket` answers.

    def _build(self, measure: Measure) -> RiskFunction:
        return self.claims.risk_function(measure)

    def resampled(self, measure: Measure, dates: Indices) -> RiskFunction:
        """Return a measure that reads the history, on some of its dates."""
        method = measure.method
        drivers = self.drivers
        is_as_it_was = (
            not method.revalues or drivers.scenarios_for(measure) is drivers.past
        )
        if is_as_it_was or not isinstance(method, HistoryMethod):
            return super().resampled(measure, dates)

        periods = self.periods_in(measure)
        past = drivers.past.moves[dates]
        moves = method.horizon_moves(measure, past, drivers.is_relative, periods)
        outcomes = HeldOutcomes(self.revaluation.returns(Scenarios(moves)))
        return method.from_outcomes(measure, outcomes, np.zeros(len(self.codes)))

    def can_measure(self, measure: Measure) -> Mask:
        """Return the instruments for which the data has all that the measure needs."""
        return super().can_measure(measure) & ~self.lacks_drivers

    @cached_property
    def unlisted(self) -> dict[Source, Mask]:
        """Return each source that a supplied model lacks, with those that need it.

        A share's own row has its currency's risk, so it can do without that.
        """
        if self.data.is_model_estimated:
            return {}
        listed = self.data.listed_drivers
        has_own_row = self.revaluation.is_a_price & self.in_model.rows.found
        unlisted = {
            source: self.needs_any([source]) & ~has_own_row
            for source in self.needing
            if not listed.lists(source)
        }
        reporting = Source(RiskType.CURRENCY, self.currency)
        if not listed.lists(reporting):
            is_local = ~self.revaluation.is_foreign & ~self.price_of.found
            unlisted[reporting] = ~is_local | self.needs_any(self._currencies)
        return unlisted

    @property
    def has_currency_in_price(self) -> Mask:
        """Return those whose currency risk a supplied model cannot set apart."""
        if self.data.is_model_estimated:
            return self.needs_any([])
        listed = self.data.listed_drivers
        return self.needs_any(
            [each for each in self._currencies if not listed.lists(each)]
        )

    @property
    def _currencies(self) -> list[Source]:
        return [each for each in self.needing if each.risk_type is RiskType.CURRENCY]

    @cached_property
    def lacks_drivers(self) -> Mask:
        """Return the instruments with a source that the quotes or the model lack."""
        unquoted = [each for each in self.needing if each not in self.quoted.levels]
        return np.asarray(
            np.any([self.needs_any(unquoted), *self.unlisted.values()], 0)
        )

    @property
    def model(self) -> RiskModel:
        """Return the annual covariance Σ of the instruments."""
        return self.claims.model

    @property
    def volatility(self) -> Volatility:
        """Return the function from weights (N) to annual volatility."""
        return self.claims.volatility

    @cached_property
    def history_volatility(self) -> Volatility:
        """Return annual volatility straight from the history, with any half-life."""
        estimator = self.data.estimator
        if self.data.model.covariance is None and not estimator.shrinkage:
            return self.volatility
        return Volatility(self.claims.sampled(replace(estimator, shrinkage=None)))

    @cached_property
    def _stated_returns(self) -> Vector:
        """Return those that `instruments` gives, and zero for cash in this currency."""
        given = self.codes.take(self.data.expected_returns, otherwise=np.nan)
        is_foreign_cash = self.in_model.riskless & self.revaluation.is_foreign
        return np.where(is_foreign_cash & np.isnan(given), np.nan, self._as_given())

    @cached_property
    def given_returns(self) -> Vector:
        """Return the same. With no history, a derivative has its underlying's.

        Quotes are then expected to stand still.
        """
        stated = self._stated_returns
        if self.drivers.has_past:
            return stated
        is_derivative = self.codes.take(self.data.is_derivative, otherwise=False)
        of_price = self.price_of.take(self.drivers.prices.given_returns, otherwise=0)
        is_driven = (is_derivative | self.in_model.riskless) & ~np.isnan(of_price)
        return np.where(np.isnan(stated) & is_driven, self.claims.driven_means, stated)

    @cached_property
    def expected_returns(self) -> Vector:
        """Return μ (N), annual: as given, else the history's mean, else NaN."""
        from_history = np.isnan(self.given_returns) & self.has_history
        if not from_history.any():
            return self.given_returns
        return np.where(from_history, self.claims.driven_means, self.given_returns)

    @cached_property
    def has_history(self) -> Mask:
        """Return the instruments whose drivers all have a move on each of the dates."""
        has_prices = super().has_history
        if not has_prices.any():
            return has_prices
        return has_prices & ~self.needs_any(self.drivers.lacking_sources)

    @property
    def returns(self) -> Matrix:
        """Return the returns of one period each (T × N), oldest first."""
        return self.claims.returns_in(self.drivers.past)

    def compounded_returns(self, dates: int) -> Matrix:
        """Return the returns at the moves over whole spans of so many dates."""
        if dates == 1:
            return self.returns
        past = self.drivers.past.moves
        count = len(past) // dates
        spans = past[len(past) - count * dates :].reshape(count, dates, past.shape[1])
        compounded = np.prod(1 + spans, axis=1) - 1
        moves = np.where(self.drivers.is_relative, compounded, spans.sum(axis=1))
        return self.revaluation.returns(Scenarios(moves))
