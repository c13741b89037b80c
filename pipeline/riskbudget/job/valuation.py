"""The stage that converts and prices, between the inputs and the book."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import polars as pl

from riskbudget.config.settings import Settings
from riskbudget.domain.listing import Listing
from riskbudget.domain.terms import Terms
from riskbudget.errors import Problem, refuse_if_any
from riskbudget.errors.diagnostics import Diagnostics
from riskbudget.errors.wording import quoted
from riskbudget.load.inputs import Inputs
from riskbudget.load.portfolio_currencies import check_inherited, portfolio_terms
from riskbudget.load.portfolio_tree import PortfolioTree, portfolio_tree
from riskbudget.load.position_rows import in_order_by_portfolio
from riskbudget.load.positions import check_unpriced_rows
from riskbudget.market.valuation.stage import PricingInputs, value_positions
from riskbudget.market.valuation.valuation import Valuation


@dataclass(frozen=True)
class ValuedTree:
    """The portfolios, with every line in the run's currency."""

    tree: PortfolioTree
    valuation: Valuation


def valued_tree(
    inputs: Inputs, settings: Settings, diagnostics: Diagnostics
) -> ValuedTree | None:
    """Return the portfolios sized, or refuse them. None if an input was refused."""
    listed = inputs.portfolios
    history = settings.history
    lacks_history = history and history.prices and inputs.history is None
    if not (listed and inputs.instruments and inputs.quotes) or inputs.terms is None:
        return None
    if lacks_history:
        return None

    rows = listed.rows
    portfolios = portfolio_terms(listed, settings.currency)
    diagnostics.record(check_inherited(listed, portfolios, settings.currency))
    diagnostics.record(check_unpriced_rows(rows, set(inputs.terms.ids)))

    refuse_if_any(_check_mapped_terms(inputs, inputs.terms))

    listing = Listing(
        rows=pl.concat(rows.by_portfolio.values()),
        portfolios=portfolios,
        currencies=inputs.instruments.given("currency"),
        prices=inputs.instruments.given("price"),
        price_date=inputs.instruments.date or rows.as_of,
        riskless=frozenset(settings.inputs.riskless),
        traded=inputs.traded,
    )
    pricing = PricingInputs(
        as_of=rows.as_of,
        currency=settings.currency,
        terms=inputs.terms,
        quotes=inputs.quotes,
        history=inputs.history,
        splits=inputs.splits,
    )
    valued = value_positions(listing, pricing)
    diagnostics.record(valued.warnings)

    by_portfolio = in_order_by_portfolio(valued.rows.select(listing.rows.columns))
    sized = replace(rows, by_portfolio=by_portfolio, reporting=valued.reporting)
    return ValuedTree(portfolio_tree(sized, settings, diagnostics), valued.valuation)


def _check_mapped_terms(inputs: Inputs, terms: Terms) -> Iterator[Problem]:
    """Yield the terms that `mapping` would put in the place of a series' own risk."""
    sources = filter(None, [inputs.history, inputs.supplied_model])
    with_figures = {name for source in sources for name in source.ids}
    for name, listed_as in terms.frame.select("instrument", "listed_as").iter_rows():
        if name != listed_as and name in with_figures:
            yield Problem(
                f"instrument {quoted(listed_as)}",
                f"has terms, and is mapped to {quoted(name)}, which has figures too",
                "Remove its terms, or its row of mapping.",
            )
