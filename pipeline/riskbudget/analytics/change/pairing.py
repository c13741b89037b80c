"""Sets a portfolio beside its earlier self, each in both dates' markets."""

import numpy as np

from riskbudget.analytics.change.comparison import Comparison, InMarket, OnOneDate
from riskbudget.analytics.change.earlier import BookOnOneDate, JointBooks
from riskbudget.analytics.change.repricing import repriced
from riskbudget.analytics.change.setup import Crossed, crossed, setup_changes
from riskbudget.analytics.modelled import ModelledPortfolio
from riskbudget.domain.arrays import Indices
from riskbudget.domain.holdings import Holdings
from riskbudget.domain.labels import Labels
from riskbudget.domain.lookup import Lookup
from riskbudget.market.data import MarketData
from riskbudget.market.portfolio_market import PortfolioMarket
from riskbudget.market.revaluation.market import portfolio_market


def comparison_of(
    current: ModelledPortfolio, books: JointBooks | None
) -> Comparison | None:
    """Return the portfolio beside its earlier self, or None if it had none like it."""
    name = current.name
    if books is None or name not in books.previous.portfolios:
        return None
    previous = books.previous.modelled.portfolio(name)
    if _differ_in_currency(previous, current):
        return None  # Risks in two currencies are not one figure.
    universes = [
        books.previous.joint_codes[previous.codes],
        books.current.joint_codes[current.codes],
    ]
    changes = setup_changes(name, books)
    previous_crossed = current_crossed = None
    if changes:
        previous_crossed = crossed(name, books.previous, setup=books.current)
        current_crossed = crossed(name, books.current, setup=books.previous)
        universes.append(books.current.joint_codes[previous_crossed.modelled.codes])
        universes.append(books.previous.joint_codes[current_crossed.modelled.codes])
    codes = np.unique(np.concatenate(universes))

    then = _in_market(previous, books.previous, codes)
    now = _in_market(current, books.current, codes)
    if len(books.with_other_stand_ins):
        joint = Lookup.complete(codes)
        market_now = _market_at(books.current_data_as_then, joint, holder=then)
        market_then = _market_at(books.previous_data_as_now, joint, holder=now)
    else:
        market_now = _set_for(then, now.market)
        market_then = _set_for(now, then.market)
    return Comparison(
        books=books,
        instruments=Labels(books.ids, codes),
        setup_changes=changes,
        previous=OnOneDate(
            modelled=previous,
            own=then,
            other=InMarket(
                _repriced(then, previous, books.previous, books.current, codes),
                market_now,
            ),
            crossed=_crossed_in_market(previous_crossed, books.current, codes),
            crossing=previous_crossed,
        ),
        current=OnOneDate(
            modelled=current,
            own=now,
            other=InMarket(
                _repriced(now, current, books.current, books.previous, codes),
                market_then,
            ),
            crossed=_crossed_in_market(current_crossed, books.previous, codes),
            crossing=current_crossed,
        ),
    )


def _differ_in_currency(one: ModelledPortfolio, other: ModelledPortfolio) -> bool:
    """Return whether both convert, to different currencies. A mere label may change."""
    currencies = {one.portfolio.currency, other.portfolio.currency}
    return len(currencies - {None}) > 1


def _repriced(
    held: InMarket,
    modelled: ModelledPortfolio,
    book: BookOnOneDate,
    other: BookOnOneDate,
    codes: Indices,
) -> Holdings:
    """Return the same holdings, with their quantities at the other date's prices."""
    moved = repriced(modelled, modelled.market_data, other.modelled.market_data)
    if moved is modelled:
        return held.holdings
    return moved.holdings.over(_places(modelled, book, codes))


def _places(modelled: ModelledPortfolio, book: BookOnOneDate, codes: Indices) -> Lookup:
    """Return where each of the joint `codes` stands in a portfolio's universe."""
    is_own = np.isin(codes, book.joint_codes[modelled.codes], kind="table")
    return Lookup(is_own, np.arange(len(modelled.codes)))


def _in_market(
    modelled: ModelledPortfolio, book: BookOnOneDate, codes: Indices
) -> InMarket:
    """Return a portfolio of that book over the joint `codes`, in its own market."""
    places = _places(modelled, book, codes)
    for_shrinkage = book.joint_codes[modelled.shrinkage_codes]
    market = portfolio_market(
        modelled.market_data,
        Lookup.complete(codes).through(book.codes),
        currency=modelled.portfolio.currency,
        sets_dates=places.take(modelled.market.sets_dates, otherwise=False),
        sets_shrinkage=np.isin(codes, for_shrinkage, kind="table"),
    )
    return InMarket(modelled.holdings.over(places), market, modelled.portfolio.currency)


def _crossed_in_market(
    crossing: Crossed | None, book: BookOnOneDate, codes: Indices
) -> InMarket | None:
    return _in_market(crossing.modelled, book, codes) if crossing else None


def _set_for(holder: InMarket, market: PortfolioMarket) -> PortfolioMarket:
    """Return the data of `market`, as the holdings of `holder` would set it."""
    if market.data.history is None:
        return market  # Nothing is estimated, so the holdings make no difference.
    return _market_at(market.data, market.codes, holder)


def _market_at(data: MarketData, codes: Lookup, holder: InMarket) -> PortfolioMarket:
    is_covered = codes.take(data.covered, otherwise=False)
    return portfolio_market(
        data,
        codes,
        currency=holder.currency,
        sets_dates=holder.market.sets_dates & is_covered,
        sets_shrinkage=holder.market.sets_shrinkage,
    )
