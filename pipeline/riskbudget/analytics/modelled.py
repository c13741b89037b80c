"""What every analysis starts from: a book, or a portfolio, with its market data."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from riskbudget.config.settings import Settings
from riskbudget.domain.arrays import Indices, Mask
from riskbudget.domain.book import Book
from riskbudget.domain.classification import ClassificationMatrix
from riskbudget.domain.labels import Labels
from riskbudget.domain.lookup import Lookup
from riskbudget.domain.portfolio import Benchmark, Portfolio, Positions
from riskbudget.domain.views import View
from riskbudget.domain.weights import PortfolioWeights, Size
from riskbudget.market.data import MarketData
from riskbudget.market.portfolio_market import PortfolioMarket


@dataclass(frozen=True)
class ModelledBook:
    """The settings, the book and the market data of one date."""

    settings: Settings
    book: Book
    market_data: MarketData

    def portfolio(self, name: str) -> "ModelledPortfolio":
        """Return one of the book's portfolios."""
        return self._modelled(self.book.portfolios[name])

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
        return self._modelled(portfolio)

    def _modelled(self, portfolio: Portfolio) -> "ModelledPortfolio":
        return ModelledPortfolio(
            settings=self.settings,
            book=self.book,
            market_data=self.market_data,
            portfolio=portfolio,
            codes=portfolio.universe(self.market_data.covered),
        )


@dataclass(frozen=True)
class ModelledPortfolio:
    """A portfolio on its universe: the N instruments `codes`, which rise.

    Those are all that it, its benchmarks and its liabilities hold, and that the model
    covers. Every vector by instrument, here and in the results, is in their order.
    """

    settings: Settings
    book: Book
    market_data: MarketData
    portfolio: Portfolio
    codes: Indices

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
    def weights(self) -> PortfolioWeights:
        """Return the exposures in each view: the weights w that risk is measured on."""
        return PortfolioWeights.of(self.portfolio, self.codes, Size.EXPOSURE)

    @cached_property
    def values(self) -> PortfolioWeights:
        """Return what the same positions are worth, in each view.

        No output table holds these: its weights and amounts are all exposures.
        """
        return PortfolioWeights.of(self.portfolio, self.codes, Size.VALUE)

    @cached_property
    def market(self) -> PortfolioMarket:
        """Return the model, the history and the measures of the universe."""
        return PortfolioMarket(
            self.market_data,
            Lookup.complete(self.codes),
            sets_dates=np.ones(len(self.codes), dtype=np.bool_),
            sets_shrinkage=np.isin(self.codes, self.shrinkage_codes, kind="table"),
        )

    @property
    def shrinkage_codes(self) -> Indices:
        """Return the codes that settle any shrinkage: its own and its benchmark's.

        Some may be outside the universe, and yet covered by another date's model.
        """
        codes = self.portfolio.positions.codes
        if benchmark := self.portfolio.benchmark:
            return np.concatenate([codes, benchmark.positions.codes])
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

    def including(self, codes: Indices) -> "ModelledPortfolio":
        """Return the portfolio on a universe that has these instruments too."""
        wider = np.union1d(self.codes, codes)
        return self if len(wider) == len(self.codes) else replace(self, codes=wider)

    def _marked(self, positions: Positions) -> Mask:
        return np.isin(self.codes, positions.codes, kind="table")
