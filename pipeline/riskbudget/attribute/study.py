"""One portfolio with its market: what every table is computed from."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from riskbudget.attribute.market import Market
from riskbudget.attribute.stance import Stance
from riskbudget.config.analysis import MeasureSettings
from riskbudget.domain.arrays import Indices, Sparse, Vector
from riskbudget.load.book import Book
from riskbudget.load.portfolios import Portfolio
from riskbudget.risk.measure import Attribution, attribute
from riskbudget.tables.rows import Labels


@dataclass(frozen=True)
class Study:
    book: Book
    portfolio: Portfolio
    codes: Indices
    _attributions: dict[tuple[str, str], Attribution] = field(default_factory=dict)

    @classmethod
    def of(cls, book: Book, name: str, also: Indices | None = None) -> "Study":
        portfolio = book.portfolios[name]
        codes = portfolio.universe(book.covered)
        return cls(book, portfolio, codes if also is None else np.union1d(codes, also))

    def of_benchmark(self) -> "Study":
        """The benchmark held exactly, with a value of 1."""
        held = self.portfolio.benchmark
        assert held is not None
        portfolio = replace(
            self.portfolio,
            value=1.0,
            direct=held,
            sleeves=(),
            holdings=held,
            liabilities=None,
        )
        return Study(self.book, portfolio, portfolio.universe(self.book.covered))

    @cached_property
    def market(self) -> Market:
        return Market(
            self.book, self.codes, core=np.isin(self.codes, self.core, kind="table")
        )

    @cached_property
    def core(self) -> Indices:
        """The codes of the portfolio and its benchmark, without the liabilities and the sleeves' benchmarks."""
        return np.concatenate(
            [
                side.codes
                for side in (self.portfolio.holdings, self.portfolio.benchmark)
                if side
            ]
        )

    @cached_property
    def stance(self) -> Stance:
        return Stance.of(self.portfolio, self.codes)

    @property
    def views(self) -> dict[str, Vector]:
        return self.stance.views

    @property
    def value(self) -> float:
        """NaN where there is none, which makes every amount null."""
        return self.portfolio.value or math.nan

    @cached_property
    def listed(self) -> dict[str, Indices]:
        """The places of the instruments that each view lists: all those of either side, with a weight or not."""
        sides = {
            "absolute": self.portfolio.holdings,
            "benchmark": self.portfolio.benchmark,
            "surplus": self.portfolio.liabilities,
        }
        held = {
            view: np.isin(self.codes, side.codes, kind="table")
            for view, side in sides.items()
            if side
        }
        marks = held | {
            view: held["absolute"] | held[other]
            for view, other in (("relative", "benchmark"), ("surplus", "surplus"))
            if other in held
        }
        return {view: np.flatnonzero(mark) for view, mark in marks.items()}

    def instruments(self, view: str) -> Labels:
        return Labels(self.book.ids, self.codes[self.listed[view]])

    @cached_property
    def classifications(self) -> dict[str, tuple[Labels, Sparse]]:
        """Each classification's groups, and its matrix U (groups × instruments)."""
        among = {
            name: (found.groups, *found.among(self.codes))
            for name, found in self.book.classifications.items()
        }
        return {
            name: (Labels(texts, groups), matrix)
            for name, (texts, groups, matrix) in among.items()
        }

    def attribution(self, view: str, measure: str = "volatility") -> Attribution:
        if (view, measure) not in self._attributions:
            built = self.market.measure(self.book.settings.all_measures[measure])
            self._attributions[view, measure] = attribute(built, self.views[view])
        return self._attributions[view, measure]

    def measures(self, view: str) -> Iterator[MeasureSettings]:
        """Those defined in this view."""
        for measure in self.book.settings.all_measures.values():
            if is_offered(measure, view) and not math.isnan(
                self.attribution(view, measure.name).total
            ):
                yield measure

    def expected_return(self, view: str) -> float:
        held = self.views[view] != 0
        return float(self.views[view][held] @ self.market.means[held])


def is_offered(measure: MeasureSettings, view: str) -> bool:
    return measure.method != "lognormal" or view in ("absolute", "benchmark")
