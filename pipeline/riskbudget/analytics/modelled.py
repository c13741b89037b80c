"""What every analysis starts from: a book, or a portfolio, with its market data."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from riskbudget.analytics.coverage import PortfolioCoverage
from riskbudget.config.settings import Settings
from riskbudget.domain.arrays import Indices, Mask, Vector
from riskbudget.domain.book import Book
from riskbudget.domain.classification import ClassificationMatrix
from riskbudget.domain.drivers import Source
from riskbudget.domain.holdings import Holdings
from riskbudget.domain.labels import Labels
from riskbudget.domain.lookup import Lookup
from riskbudget.domain.portfolio import (
    NO_WEIGHT,
    Benchmark,
    Portfolio,
    Positions,
    Sleeve,
    SleeveKind,
)
from riskbudget.domain.views import View
from riskbudget.domain.weights import PortfolioWeights
from riskbudget.market.data import MarketData
from riskbudget.market.portfolio_market import PortfolioMarket
from riskbudget.market.revaluation.market import RevaluedMarket, portfolio_market


@dataclass(frozen=True)
class ModelledBook:
    """The settings, the book and the market data of one date."""

    settings: Settings
    book: Book
    market_data: MarketData

    def portfolio(self, name: str) -> "ModelledPortfolio":
        """Return one of the book's portfolios."""
        return self.modelled(self.book.portfolios[name])

    def benchmark_alone(self, benchmark: Benchmark) -> "ModelledPortfolio":
        """Return a portfolio that holds just the benchmark, whoever else uses it."""
        portfolio = Portfolio(
            name=benchmark.name,
            net_asset_value=None,
            direct=benchmark.positions,
            sleeves=(),
            positions=benchmark.positions,
            benchmark=benchmark,
            liabilities=None,
            information_ratio=np.nan,
            related=frozenset([benchmark.name]),
        )
        return self.modelled(portfolio)

    def modelled(self, portfolio: Portfolio) -> "ModelledPortfolio":
        """Return any portfolio of this book's codes, with this market data."""
        on_all_covered = ModelledPortfolio(
            settings=self.settings,
            book=self.book,
            market_data=self.market_data,
            portfolio=portfolio,
            codes=portfolio.universe(self.market_data.covered),
        )
        return _without_unmeasurable_extras(on_all_covered)


@dataclass(frozen=True)
class ModelledPortfolio:
    """A portfolio on its universe: the N instruments `codes`, which rise.

    Those are all that it, its benchmarks and its liabilities hold, and that the model
    covers. Every vector by instrument, here and in the results, is in their order.

    `added` are the codes that are wanted beside those, for a trade or a shock.
    `unsplit_sleeves` have a benchmark of their own that cannot be measured here.
    """

    settings: Settings
    book: Book
    market_data: MarketData
    portfolio: Portfolio
    codes: Indices
    added: Indices = field(default_factory=lambda: np.empty(0, dtype=np.intp))
    unsplit_sleeves: frozenset[str] = frozenset()
    shocked_sources: tuple[Source, ...] = ()
    """The quotes that are wanted for a shock, though nothing held may need them."""

    @property
    def name(self) -> str:
        """Return the portfolio's name."""
        return self.portfolio.name

    @cached_property
    def instruments(self) -> Labels:
        """Return the ids of the universe."""
        return Labels(self.book.ids, self.codes)

    def ids_where(self, chosen: Mask | Indices) -> list[str]:
        """Return the ids of some instruments of the universe."""
        return self.instruments[chosen].to_list()

    def covered_code_of(self, instrument: str) -> int | None:
        """Return the code of an id that the model covers, held or not; else None."""
        code = self.book.code_of(instrument)
        if code is None or not self.market_data.covered[code]:
            return None
        return code

    @cached_property
    def is_derivative(self) -> Mask:
        """Return the instruments whose terms are those of a derivative."""
        return self.market_data.is_derivative[self.codes]

    @property
    def is_inverse(self) -> Mask:
        """Return those of them whose weight is negative when they are bought."""
        return self.market_data.is_inverse[self.codes]

    @cached_property
    def holdings(self) -> Holdings:
        """Return the exposures, with the capital behind them."""
        return Holdings.of(self.portfolio, self.codes, self.is_derivative)

    @property
    def weights(self) -> PortfolioWeights:
        """Return the exposures in each view: the weights w that risk is measured on."""
        return self.holdings.exposures

    @property
    def values(self) -> PortfolioWeights:
        """Return what the same positions are worth, in each view."""
        return self.holdings.values

    @cached_property
    def largest_weights(self) -> Vector:
        """Return each instrument's largest weight in any view, without its sign."""
        return np.asarray(np.abs(list(self.weights.views.values())).max(axis=0))

    @cached_property
    def coverage(self) -> PortfolioCoverage:
        """Return what the figures leave unknown."""
        return PortfolioCoverage(
            self.book, self.market_data, self.portfolio, self.codes
        )

    @cached_property
    def market(self) -> PortfolioMarket:
        """Return the model, the history and the measures of the universe."""
        is_added = np.isin(self.codes, self.added)
        return self._market(self.weights, self.weights.is_held | is_added)

    @property
    def revalued(self) -> RevaluedMarket:
        """Return the same, in a run that revalues."""
        if not isinstance(self.market, RevaluedMarket):
            raise TypeError("Nothing is converted or priced.")
        return self.market

    @property
    def uses_history(self) -> bool:
        """Return whether any of its figures comes from the history."""
        return bool(self.settings.history_readers) or self.uses_shared_dates

    @property
    def uses_shared_dates(self) -> bool:
        """Return whether any rests on the dates that all its holdings share."""
        settings = self.settings
        if settings.history is None:
            return False
        market = self.market
        if any(map(market.uses_history_for, settings.all_measures.values())):
            return True
        if settings.backtest or settings.losses.levels or settings.losses.bins:
            return True
        lacks_returns = bool(np.isnan(market.given_returns[market.sets_dates]).any())
        return lacks_returns and bool(settings.measures_counting_returns)

    def market_after(self, traded: PortfolioWeights) -> PortfolioMarket:
        """Return the market that a run would use after a trade.

        A purchase can shorten the history, and a sale lengthen it. Both move shrinkage.
        """
        after = self._market(traded, sets_dates=traded.is_held)
        return self.market if after.is_set_like(self.market) else after

    def _market(self, weights: PortfolioWeights, sets_dates: Mask) -> PortfolioMarket:
        sets_shrinkage = np.abs(weights.views[View.ABSOLUTE]) > NO_WEIGHT
        if weights.benchmark is not None:
            sets_shrinkage |= np.abs(weights.benchmark) > NO_WEIGHT
        return portfolio_market(
            self.market_data,
            Lookup.complete(self.codes),
            currency=self.portfolio.currency,
            shocked=self.shocked_sources,
            sets_dates=sets_dates,
            sets_shrinkage=sets_shrinkage,
        )

    @property
    def shrinkage_codes(self) -> Indices:
        """Return the codes that settle any shrinkage: its own and its benchmark's.

        Some may be outside the universe, and yet covered by another date's model.
        """
        codes = self.portfolio.positions.held
        if benchmark := self.portfolio.benchmark:
            return np.concatenate([codes, benchmark.positions.held])
        return codes

    @cached_property
    def listed(self) -> Mapping[View, Indices]:
        """Return the places of the instruments that each view lists.

        Those are all of either side, with a weight or not.
        """
        held = self._marked(self.portfolio.positions)
        marks = {View.ABSOLUTE: held}
        if benchmark := self.portfolio.benchmark:
            marks[View.BENCHMARK] = self._marked(benchmark.positions)
            marks[View.RELATIVE] = held | marks[View.BENCHMARK]
        if liabilities := self.portfolio.liabilities:
            marks[View.SURPLUS] = held | self._marked(liabilities.positions)
        return {view: np.flatnonzero(mark) for view, mark in marks.items()}

    @cached_property
    def classifications(self) -> Mapping[str, ClassificationMatrix]:
        """Return each classification's matrix U for the universe."""
        return {
            name: classification.among(self.codes)
            for name, classification in self.book.classifications.items()
        }

    @property
    def line_names(self) -> list[str]:
        """Return the name of each of `weights.lines`: instruments, then sleeves."""
        return [*self.instruments.to_list(), *self.weights.sleeves]

    @property
    def is_resizable(self) -> Mask:
        """Return which of `weights.lines` a remedy may trade.

        An overlay or a margin account is not, nor an option that is far from the money.
        """
        of_sleeves = [each.kind is SleeveKind.FUND for each in self.portfolio.sleeves]
        return np.append(
            self.market_data.is_tradable[self.codes],
            np.array(of_sleeves, dtype=np.bool_),
        )

    def including(self, codes: Indices) -> "ModelledPortfolio":
        """Return the portfolio on a universe that has these instruments too."""
        is_held = np.isin(codes, self.codes[self.market.sets_dates])
        if is_held.all():
            return self
        added = np.union1d(self.added, codes)
        return replace(self, codes=np.union1d(self.codes, codes), added=added)

    def _marked(self, positions: Positions) -> Mask:
        return np.isin(self.codes, positions.codes, kind="table")


def _without_unmeasurable_extras(modelled: ModelledPortfolio) -> ModelledPortfolio:
    """Return the portfolio less what it does not hold, and the data cannot measure.

    A line of size zero, or a sleeve's own benchmark, must change no total. So neither
    has a say in the dates that are used, and it has figures only if it has them all.
    """
    is_held = modelled.weights.is_held
    if is_held.all() or not is_held.any():
        return modelled
    is_dropped = ~is_held & ~_is_measurable(modelled)
    if not is_dropped.any():
        return modelled

    dropped = modelled.codes[is_dropped]
    unsplit = frozenset(
        name
        for name, sleeve in modelled.portfolio.every_sleeve.items()
        if sleeve.benchmark and np.isin(sleeve.benchmark.positions.held, dropped).any()
    )

    def if_measurable(sleeve: Sleeve) -> Sleeve:
        return replace(sleeve, benchmark=None) if sleeve.name in unsplit else sleeve

    return replace(
        modelled,
        portfolio=modelled.portfolio.with_sleeves(if_measurable),
        codes=modelled.codes[~is_dropped],
        unsplit_sleeves=unsplit,
    )


def _is_measurable(modelled: ModelledPortfolio) -> Mask:
    settings = modelled.settings
    market = modelled.market
    needs = [market.can_measure(measure) for measure in settings.all_measures.values()]
    if settings.history_readers:
        needs.append(market.has_history)
    if settings.losses.levels:
        needs.append(~np.isnan(market.expected_returns))
    return np.asarray(np.all(needs, axis=0))
