"""One date's portfolios as another date's `mapping` and overlays would make them."""

from dataclasses import replace

import polars as pl

from riskbudget.config.settings import Settings
from riskbudget.domain.portfolio import Portfolio
from riskbudget.domain.setup import Remade, SetupPart
from riskbudget.errors import Problem
from riskbudget.errors.diagnostics import Diagnostics
from riskbudget.load.portfolio_tree import PortfolioTree, portfolio_tree
from riskbudget.load.portfolios import portfolios_of
from riskbudget.load.position_rows import PositionRows, in_order_by_portfolio
from riskbudget.load.records import among

_LINE = ("portfolio", "listed_as")


def remade_portfolios(
    tree: PortfolioTree, settings: Settings, other: PortfolioTree, ids: list[str]
) -> dict[str, Remade]:
    """Return the portfolios with a line that `other` has too, but reads otherwise.

    Such a line takes the other's id, or its kind of sleeve. A code is a place in `ids`,
    which has both dates'.
    """
    rows, remapped = _remapped(tree.rows, other.rows, ids)
    redeclared = {
        name
        for name in tree.lines.keys() & other.lines.keys()
        if tree.sleeve_kinds.get(name) != other.sleeve_kinds.get(name)
    }
    if not remapped and not redeclared:
        return {}

    # The same lines have had their warnings, under their own set-up.
    new_tree = portfolio_tree(rows, settings, Diagnostics())
    kinds = {
        name: kind
        for name, kind in {**tree.sleeve_kinds, **other.sleeve_kinds}.items()
        if name not in redeclared or name in other.sleeve_kinds
    }
    portfolios = portfolios_of(replace(new_tree, sleeve_kinds=kinds), ids)
    if any(isinstance(each, Problem) for each in portfolios.diagnostics):
        redeclared = set()  # These lines cannot be sized in the other way.
        portfolios = portfolios_of(new_tree, ids)

    remade = {}
    changed = {SetupPart.MAPPING: remapped, SetupPart.OVERLAY: redeclared}
    for name, portfolio in portfolios.by_name.items():
        behind = _behind(portfolio, new_tree)
        if parts := frozenset(part for part in changed if changed[part] & behind):
            remade[name] = Remade(portfolio, parts)
    return remade


def _remapped(
    own: PositionRows, other: PositionRows, ids: list[str]
) -> tuple[PositionRows, set[str]]:
    """Return the rows under the other's ids, and the portfolios that this changes."""
    other_ids = _every_row(other).select(*_LINE, other_id="instrument").unique()
    rows = _every_row(own).join(other_ids, on=_LINE, how="left", maintain_order="left")

    portfolios = {*own.by_portfolio, *other.by_portfolio}
    is_sleeve = among("instrument", portfolios) | among("other_id", portfolios)
    is_another = pl.col("other_id") != pl.col("instrument")
    is_remapped = is_another & among("other_id", set(ids)) & ~is_sleeve
    holders = set(rows.filter(is_remapped)["portfolio"])
    if not holders:
        return own, holders
    new_id = pl.when(is_remapped).then("other_id").otherwise("instrument")
    by_portfolio = in_order_by_portfolio(rows.with_columns(instrument=new_id))
    return replace(own, by_portfolio=by_portfolio), holders


def _every_row(rows: PositionRows) -> pl.DataFrame:
    return pl.concat(rows.by_portfolio.values())


def _behind(portfolio: Portfolio, tree: PortfolioTree) -> set[str]:
    """Return every portfolio whose lines count in its figures."""
    names = set(portfolio.related)
    for name, sleeve in portfolio.every_sleeve.items():
        if sleeve.benchmark:
            names |= tree.related(name)
    return names
