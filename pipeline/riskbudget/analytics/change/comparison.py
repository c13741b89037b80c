"""One portfolio on two dates, and the split of any figure's change between them.

With the weights w₀, w₁ and the models M₀, M₁ of the two dates:

    from_model = the mean, over w₀ and w₁, of figure(M₁, w) − figure(M₀, w)
    from_positions = figure(M₁, w₁) − figure(M₀, w₀) − from_model

So from_positions is the mean, over both models, of figure(M, w₁) − figure(M, w₀). An
instrument that only one model covers is left out of w in the first line, and so its
whole effect counts under positions.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Generic, TypeVar

import numpy as np

from riskbudget.analytics.change.earlier import JointBooks
from riskbudget.analytics.modelled import ModelledPortfolio
from riskbudget.domain.arrays import Indices, Mask, Vector
from riskbudget.domain.classification import ClassificationMatrix
from riskbudget.domain.labels import Labels
from riskbudget.domain.lookup import Lookup
from riskbudget.domain.views import View
from riskbudget.domain.weights import PortfolioWeights
from riskbudget.market.portfolio_market import PortfolioMarket
from riskbudget.risk.measures.definition import Measure

Figure = TypeVar("Figure", float, Vector)


@dataclass(frozen=True)
class Change(Generic[Figure]):
    """previous + from_positions + from_model = current."""

    previous: Figure
    from_positions: Figure
    from_model: Figure
    current: Figure


@dataclass(frozen=True)
class OnOneDate:
    """One date's weights over the joint instruments, in its own market and the other's.

    `involved` marks that date's universe. It settles the dates of an estimate in both
    markets, so a purchase that shortens the history counts under positions.
    """

    weights: PortfolioWeights
    involved: Mask
    own_market: PortfolioMarket
    other_market: PortfolioMarket

    def model_effect(
        self,
        figure: Callable[[PortfolioMarket, PortfolioWeights], Figure],
        as_reported: Figure,
        matched: Mask,
    ) -> Figure:
        """Return the figure in the other market less its own, on matched weights."""
        if not matched[self.involved].any():
            return 0 * as_reported
        if matched.all():
            return figure(self.other_market, self.weights) - as_reported
        weights = self.weights.over(Lookup(matched, np.flatnonzero(matched)))
        return figure(self.other_market, weights) - figure(self.own_market, weights)


@dataclass(frozen=True)
class Comparison:
    """A portfolio on both dates, over the `instruments` of either date's universe."""

    books: JointBooks
    instruments: Labels
    previous: OnOneDate
    current: OnOneDate

    @cached_property
    def classifications(self) -> Mapping[str, ClassificationMatrix]:
        """Return each classification's matrix U for the instruments."""
        return {
            name: classification.among(self.instruments.codes)
            for name, classification in self.books.classifications.items()
        }

    def matched(self, view: View, measure: Measure) -> Mask | None:
        """Return the instruments that the other date's data can measure too.

        The answer is None if the earlier date had no such view, or cannot give the
        measure even for its own holdings.
        """
        previous = self.previous
        if view not in previous.weights.views:
            return None
        if not previous.own_market.can_measure(measure)[previous.involved].all():
            return None
        unmatched = np.zeros(len(self.instruments), dtype=np.bool_)
        for date in (previous, self.current):
            unmatched |= date.involved & ~date.other_market.can_measure(measure)
        return ~unmatched

    def split(
        self,
        figure: Callable[[PortfolioMarket, PortfolioWeights], Figure],
        matched: Mask,
    ) -> Change[Figure]:
        """Return the change in a figure, or a vector of them, split by its cause."""
        previous = figure(self.previous.own_market, self.previous.weights)
        current = figure(self.current.own_market, self.current.weights)
        on_previous_weights = self.previous.model_effect(figure, previous, matched)
        # For tonight's weights the other market is the older, so the sign turns.
        on_current_weights = -self.current.model_effect(figure, current, matched)
        from_model = (on_previous_weights + on_current_weights) / 2
        return Change(
            previous=previous,
            from_positions=current - previous - from_model,
            from_model=from_model,
            current=current,
        )


def comparison_of(
    current: ModelledPortfolio, books: JointBooks | None
) -> Comparison | None:
    """Return the portfolio beside its earlier self, or None if it had none."""
    if books is None or current.name not in books.previous.book.portfolios:
        return None
    previous = books.previous.portfolio(current.name)
    previous_codes = _joint_codes(previous.codes, books.in_previous)
    current_codes = _joint_codes(current.codes, books.in_current)
    codes = np.union1d(previous_codes, current_codes)

    previous_places = _places_in(previous_codes, codes)
    current_places = _places_in(current_codes, codes)
    then = _market(previous, codes, books.in_previous)
    now = _market(current, codes, books.in_current)
    return Comparison(
        books=books,
        instruments=Labels(books.ids, codes),
        previous=OnOneDate(
            weights=previous.weights.over(previous_places),
            involved=previous_places.found,
            own_market=then,
            other_market=_for_holdings_of(then, market=now),
        ),
        current=OnOneDate(
            weights=current.weights.over(current_places),
            involved=current_places.found,
            own_market=now,
            other_market=_for_holdings_of(now, market=then),
        ),
    )


def _joint_codes(codes: Indices, in_its_book: Lookup) -> Indices:
    """Return the joint code of each of a book's own. Both lists of ids are sorted."""
    return np.flatnonzero(in_its_book.found)[codes]


def _places_in(own_codes: Indices, codes: Indices) -> Lookup:
    """Return where each of `codes` stands among `own_codes`. Both rise."""
    return Lookup(np.isin(codes, own_codes, kind="table"), np.arange(len(own_codes)))


def _market(
    modelled: ModelledPortfolio, codes: Indices, in_its_book: Lookup
) -> PortfolioMarket:
    """Return one date's market for the joint `codes`, as its own holdings set it."""
    universe = _joint_codes(modelled.codes, in_its_book)
    for_shrinkage = _joint_codes(modelled.shrinkage_codes, in_its_book)
    return PortfolioMarket(
        modelled.market_data,
        Lookup.complete(codes).through(in_its_book),
        sets_dates=np.isin(codes, universe, kind="table"),
        sets_shrinkage=np.isin(codes, for_shrinkage, kind="table"),
    )


def _for_holdings_of(
    holder: PortfolioMarket, market: PortfolioMarket
) -> PortfolioMarket:
    """Return the data of `market`, as the holdings behind `holder` would set it."""
    if market.data.history is None:
        return market  # Nothing is estimated, so the holdings make no difference.
    return PortfolioMarket(
        market.data,
        market.codes,
        sets_dates=holder.sets_dates & market.in_model.covered,
        sets_shrinkage=holder.sets_shrinkage,
    )
