"""One date's portfolios as another date's `mapping` would have made them."""

from dataclasses import replace

import polars as pl

from riskbudget.config.settings import Settings
from riskbudget.domain.portfolio import Portfolio
from riskbudget.errors.diagnostics import Diagnostics
from riskbudget.load.portfolio_tree import PortfolioTree, portfolio_tree
from riskbudget.load.portfolios import portfolios_of
from riskbudget.load.positions import PositionRows, in_order_by_portfolio
from riskbudget.load.records import among

_LINE = ("portfolio", "listed_as")


def remapped_portfolios(
    tree: PortfolioTree, settings: Settings, other: PositionRows, ids: list[str]
) -> dict[str, Portfolio]:
    """Return the portfolios with a line that `other` has too, but maps to another id.

    Such lines take that id. A code is a place in `ids`, which has both dates'.
    """
    rows = _every_row(tree.rows)
    other_ids = _every_row(other).select(*_LINE, other_id="instrument").unique()
    rows = rows.join(other_ids, on=_LINE, how="left", maintain_order="left")

    portfolios = {*tree.rows.by_portfolio, *other.by_portfolio}
    is_sleeve = among("instrument", portfolios) | among("other_id", portfolios)
    is_another = pl.col("other_id") != pl.col("instrument")
    is_remapped = is_another & among("other_id", set(ids)) & ~is_sleeve
    holders = set(rows.filter(is_remapped)["portfolio"])
    if not holders:
        return {}

    new_id = pl.when(is_remapped).then("other_id").otherwise("instrument")
    by_portfolio = in_order_by_portfolio(rows.with_columns(instrument=new_id))
    new_rows = replace(tree.rows, by_portfolio=by_portfolio)
    # The same lines have had their warnings, under their own ids.
    new_tree = portfolio_tree(new_rows, settings, Diagnostics())
    return {
        name: portfolio
        for name, portfolio in portfolios_of(new_tree, ids).by_name.items()
        if holders & _behind(portfolio, new_tree)
    }


def _every_row(rows: PositionRows) -> pl.DataFrame:
    return pl.concat(rows.by_portfolio.values())


def _behind(portfolio: Portfolio, tree: PortfolioTree) -> set[str]:
    """Return every portfolio whose lines count in its figures."""
    names = set(portfolio.related)
    for name, sleeve in portfolio.every_sleeve.items():
        if sleeve.benchmark:
            names |= tree.related(name)
    return names
