"""Risk, risk types and scenarios of a priced book, recomputed from docs/pricing.md."""

import datetime as dt
from functools import cached_property

import numpy as np

from tests.books.dense import (
    DUST,
    VOLATILITY,
    Analysis,
    Weights,
    counts_mean,
    drawn,
    method_of,
    scaled,
)
from tests.books.priced.drivers import Drivers
from tests.books.priced.pricers import Pricer
from tests.books.priced.quotes import FX, RELATIVE, SERIES, TENORS, whole_currency

RISK_TYPES = ["price", "currency", "rates", "spread", "volatility"]
LOWEST_MOVE = -0.99
# Of the five-point differences that give B. Their error goes with its fourth power.
BUMP = 1e-4


class Revalued(Analysis):
    """Figures of whatever `revalue` gives the returns of: states by instruments."""

    drivers: Drivers

    def revalue(self, moves):
        raise NotImplementedError

    @cached_property
    def slopes(self):
        """B: instruments by drivers."""
        bumps = BUMP * np.eye(len(self.drivers.ids))
        states = np.vstack([bumps, -bumps, 2 * bumps, -2 * bumps])
        up, down, far_up, far_down = np.split(self.revalue(states), 4)
        return (8 * (up - down) - (far_up - far_down)).T / (12 * BUMP)

    @cached_property
    def returns(self):
        return self.revalue(self.drivers.past_moves)

    @cached_property
    def factor_model(self):
        return self.drivers.factor_model_through(self.slopes, self.revalue)

    @cached_property
    def covariance(self):
        return self.drivers.covariance_through(self.slopes, self.revalue)

    @cached_property
    def driven_means(self):
        """The past's, moved by the given means of the prices."""
        past = self.past_means if self.market.history else 0.0
        return past + self.slopes @ self.drivers.given_less_past_means

    @cached_property
    def known_outcomes(self):
        return {}

    def outcomes(self, measure):
        if measure["name"] not in self.known_outcomes:
            moves = scaled(measure, self.drivers.past_moves, self.horizon(measure))
            self.known_outcomes[measure["name"]] = self.revalue(self.floored(moves))
        return self.known_outcomes[measure["name"]]

    def floored(self, moves, floor=LOWEST_MOVE):
        is_relative = np.isin(self.drivers.risk_types, RELATIVE)
        return np.where(is_relative, np.maximum(moves, floor), moves)


class PricedAnalysis(Revalued):
    """Its `value` is in its own currency."""

    def __init__(self, book, name):
        super().__init__(book, name)
        self.drivers = Drivers(book, name)
        self.rate = book.today.rate(book.currency, self.drivers.currency)
        self.value = self.value and self.value * self.rate
        self.types_by_view = {}

    def revalue(self, moves):
        pricer = Pricer(self.book, dict(zip(self.drivers.ids, moves.T, strict=True)))
        returns = np.zeros((len(moves), len(self.instruments)))
        for at in np.flatnonzero(self.is_covered & self.is_listed):
            returns[:, at] = pricer.returns(self.instruments[at])
        return returns

    @cached_property
    def is_listed(self):
        lines = [line for each in self.book.portfolios.values() for line in each.lines]
        listed = [self.book.model_id(line.instrument) for line in lines]
        return np.isin(self.instruments, listed)

    @cached_property
    def series(self):
        """A derivative has its underlying's. A bond and foreign cash have their own."""
        book = self.book
        is_foreign = [
            book.currency_of(name) != self.drivers.currency for name in self.instruments
        ]
        is_cash = np.isin(self.instruments, book.riskless)
        is_own = np.isin(self.instruments, list(book.terms)) | (is_cash & is_foreign)
        return self.rests_on @ np.hstack([self.drivers.series, np.diag(is_own)])

    @cached_property
    def rests_on(self):
        """Instruments by instruments: 1 at its underlying, or else at itself."""
        terms = self.book.terms
        bases = [
            (name in terms and terms[name].underlying) or name
            for name in self.instruments
        ]
        return np.equal.outer(bases, self.instruments).astype(float)

    def after_hedges(self, exposure):
        same_base = self.rests_on @ self.rests_on.T
        longs = same_base @ np.maximum(exposure, 0)
        shorts = same_base @ np.maximum(-exposure, 0)
        own_side = np.where(exposure > 0, longs, shorts)
        return exposure * (1 - np.minimum(longs, shorts) / np.maximum(own_side, DUST))

    @cached_property
    def means(self):
        """Foreign cash that is given none has its currency's past mean."""
        given = self.market.expected_returns
        if not given or not self.market.history:
            return super().means
        lacking = [name for name in self.book.riskless if name not in given]
        return np.where(
            np.isin(self.instruments, lacking), self.past_means, super().means
        )

    def has_every_return(self, is_held):
        return self.drivers.has_every_return(is_held)

    def dates_with(self, is_added):
        added = [
            name for name, is_in in np.broadcast(self.instruments, is_added) if is_in
        ]
        return Drivers(self.book, self.name, added).dates_with(False)

    def simulated(self, measure, random, count):
        """None where the mean counts: the docs do not give that of each driver."""
        if counts_mean(measure):
            return None
        covariance = self.horizon(measure) * self.drivers.driver_covariance
        return self.revalue(self.floored(drawn(measure, covariance, random, count)))

    def by_type(self, view):
        if view not in self.types_by_view:
            self.types_by_view[view] = RiskTypes(self, self.views[view])
        return self.types_by_view[view]

    def sensitivities(self, weights):
        """By driver: the profit on a rise of 1% or one basis point."""
        rises = np.where(np.isin(self.drivers.risk_types, RELATIVE), 1e-2, 1e-4)
        profits = dict(
            zip(self.drivers.ids, weights @ self.slopes * rises, strict=True)
        )
        del profits[self.drivers.currency]
        return profits

    def duration(self, weights):
        return -(weights @ self.slopes)[self.drivers.risk_types == "rates"].sum()

    def hedge_ratio(self):
        """On the curves of the liabilities' currencies; 0 if there are none."""
        book, liabilities = self.book, self.sides["liabilities"]
        curves_of = {name: self.curves_under(name) for name in book.terms}
        names = np.array(self.instruments)
        owed = [name for name in names[liabilities.is_held] if curves_of.get(name)]
        currencies = set(map(book.currency_of, owed))
        # A curve is also of the currency of any holding that it alone discounts.
        curves = currencies | {
            curves_of[name][0]
            for name in names[self.sides["portfolio"].is_held | liabilities.is_held]
            if len(curves_of.get(name, [])) == 1
            and book.currency_of(name) in currencies
        }
        rates = [f"{curve} {tenor}" for curve in curves for tenor in TENORS]
        profits = self.slopes @ np.isin(self.drivers.ids, rates)
        of_assets = self.sides["portfolio"].exposure @ profits
        return of_assets / (liabilities.exposure @ profits) if curves else 0.0

    def is_type_unseen(self, view, risk_type):
        """Whether a price moves like a bond, or a tenth of the type is uncovered."""
        if risk_type == "rates":
            return self.may_hide_rate_risk(view)
        book = self.book
        sizes = np.abs(self.views[view].exposure)
        if risk_type == "currency":
            codes = [
                whole_currency(book.currency_of(name)) for name in self.instruments
            ]
            sizes = sizes * (np.array(codes) != self.drivers.currency)
        elif risk_type == "price":
            has_no_price = np.isin(self.instruments, [*book.terms, *book.riskless])
            sizes = sizes * (self.rests_on @ ~has_no_price)
        else:
            return False
        return sizes[~self.is_covered].sum() > 0.1 * sizes.sum()

    def may_hide_rate_risk(self, view):
        drivers, book = self.drivers, self.book
        names = np.array(self.instruments)[self.is_held]
        if not any(self.curves_under(name) for name in names if name in book.terms):
            has_no_price = np.isin(self.instruments, [*book.terms, *book.riskless])
            return (self.rests_on @ ~has_no_price)[self.is_held & self.is_covered].any()
        if self.market.is_estimated and len(drivers.past_moves) < 30:
            return False
        covariance = drivers.driver_covariance
        in_view = np.abs(self.views[view].exposure) > DUST
        held = np.flatnonzero(drivers.with_underlyings(in_view))
        for curve in drivers.sources_under(self.is_held):
            level = np.isin(drivers.ids, [f"{curve} {tenor}" for tenor in TENORS])
            with_level = covariance @ level
            deviations = np.sqrt(np.diag(covariance) * (with_level @ level))
            if (with_level < -0.6 * deviations - DUST)[held].any():
                return True
        return False

    def curves_under(self, name):
        underlying = self.book.terms[name].underlying
        priced = underlying if underlying in self.book.terms else name
        return self.book.today.curves_of(priced)

    # Scenarios

    def moves(self, scenario):
        """Each instrument's return; None where the docs do not fix it."""
        if "shocks" not in scenario:
            moves = self.moves_over(scenario)
        elif scenario.get("propagate", True):
            moves = self.propagated(scenario["shocks"])
        else:
            moves = self.shocked_alone(scenario)
        return None if moves is None else self.revalue(moves[None])[0]

    def moves_over(self, span):
        quotes = self.book.quotes
        before = quotes.latest(span["start"] - dt.timedelta(days=1))
        quoted = self.drivers.quote_moves(
            before[None], quotes.latest(span["end"])[None]
        )
        return np.append(self.drivers.moves(span), quoted)

    def shocked_alone(self, scenario):
        shocks = by_driver(scenario["shocks"])
        if set(shocks) <= set(self.market.factors):
            return self.moves_with_factors(shocks, alone=True)
        of_series = [shocks.get(name, 0.0) for name in self.market.instruments]
        quoted = {driver: shocks.get(driver, 0.0) for driver in SERIES}
        own_shock = quoted[self.drivers.currency]
        for driver, series in SERIES.items():
            if series.source == FX:
                quoted[driver] = (1 + quoted[driver]) / (1 + own_shock) - 1
        return np.append(self.drivers.loadings @ of_series, list(quoted.values()))

    def moves_with_factors(self, shocks, alone=False):
        slopes = np.eye(len(self.drivers.ids))
        exposures, covariance, _ = self.drivers.factor_model_through(slopes, np.asarray)
        if alone:
            covariance = np.eye(len(covariance))
        at = [self.market.factors.index(factor) for factor in shocks]
        moves = exposures @ expected_moves(covariance, at, shocks)
        return self.floored(moves, -1)

    def propagated(self, shocks):
        shocks = by_driver(shocks)
        if set(shocks) <= set(self.market.factors):
            return self.moves_with_factors(shocks)
        if self.drivers.currency in shocks:
            return None  # The docs do not say which of the others are then shocked.
        added = [SERIES[each].source if each in SERIES else each for each in shocks]
        drivers = Drivers(self.book, self.name, added)
        at = [drivers.ids.index(driver) for driver in shocks]
        return self.floored(expected_moves(drivers.driver_covariance, at, shocks), -1)


def expected_moves(covariance, at, shocks):
    sizes = list(shocks.values())
    return covariance[:, at] @ np.linalg.solve(covariance[np.ix_(at, at)], sizes)


def by_driver(shocks):
    """A whole curve's shock goes to each tenor that has none of its own."""
    curves = [name for name in shocks if name.endswith(" rates")]
    of_tenors = {
        name.replace("rates", tenor): shocks[name]
        for name in curves
        for tenor in TENORS
    }
    return of_tenors | {name: shocks[name] for name in shocks if name not in curves}


class RiskTypes(Revalued):
    """One view, with the types as its instruments. Each has a weight of 1."""

    def __init__(self, analysis, weights):
        self.analysis = analysis
        self.book, self.market = analysis.book, analysis.market
        self.drivers = analysis.drivers
        self.weights = weights
        self.instruments = [*RISK_TYPES, "interaction"]
        self.is_covered = np.full(len(self.instruments), True)
        self.whole = Weights(*np.ones((3, len(self.instruments))))

    def revalue(self, moves):
        alone = [moves * (self.drivers.risk_types == each) for each in RISK_TYPES]
        profits = (
            self.analysis.revalue(np.vstack([*alone, moves])) @ self.weights.exposure
        )
        *parts, total = np.split(profits, len(self.instruments))
        return np.column_stack([*parts, total - sum(parts)])

    @cached_property
    def means(self):
        if not self.market.expected_returns:
            return super().means
        analysis = self.analysis
        added = (analysis.means - analysis.driven_means) * self.weights.exposure
        others = [*self.book.terms, *self.book.riskless]
        is_share = ~np.isin(analysis.instruments, others)
        to_price = added[is_share].sum() * self.only("price")
        to_interaction = added[~is_share].sum() * self.only("interaction")
        return self.driven_means + to_price + to_interaction

    def capital(self, weights):
        return self.analysis.capital(self.weights)

    def standalone_of(self, measure, risk_type):
        return self.risk(measure, self.whole * self.only(risk_type))

    def contribution_of(self, measure, risk_type):
        part = self.whole * self.only(risk_type)
        contribution = self.contribution(measure, self.whole, part)
        if method_of(measure) != "lognormal":
            return contribution
        of_exposures = self.contribution(measure, self.whole, self.whole)
        on_capital = self.risk(measure, self.whole) - of_exposures
        volatility = self.risk(VOLATILITY, self.whole)
        share = self.contribution(VOLATILITY, self.whole, part) / volatility
        return contribution + on_capital * share
