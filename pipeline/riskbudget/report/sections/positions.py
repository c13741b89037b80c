"""Volatility by position: the table of weight × volatility × correlation, w·σ·ρ."""

import polars as pl

from riskbudget.domain.measures import ANNUAL_VOLATILITY
from riskbudget.domain.views import View
from riskbudget.report.blocks import Table
from riskbudget.report.context import ReportContext
from riskbudget.report.portfolio_tables import PortfolioTables
from riskbudget.report.printed_tables.columns import PrintedColumn, Unit
from riskbudget.report.printed_tables.figure_table import figure_table
from riskbudget.report.wording.terms import weight_heading


def positions_table(
    context: ReportContext, view: View, *, title: str, note: str, most_rows: int
) -> Table:
    """Return the view's rows of `contributions` for annual volatility, largest first.

    Each figure is the column of that name, but for `volatility`, which is derived.
    """
    positions = context.tables.contributions(view)
    positions = with_own_volatility(positions, context.tables, view)
    is_hedge = pl.col("contribution") < 0
    positions = positions.with_columns(role=pl.when(is_hedge).then(pl.lit("▼ hedge")))
    heading = weight_heading(view, has_derivatives=context.tables.has_derivatives)
    columns = [
        PrintedColumn("weight", heading),
        PrintedColumn("volatility", "Own volatility", decimals=1, adds=False),
        PrintedColumn("correlation", "Correlation", Unit.NUMBER, adds=False),
        PrintedColumn("contribution", "Contribution"),
        PrintedColumn("share", "Share of risk", decimals=1),
        PrintedColumn("role", "", Unit.TEXT),
    ]
    return figure_table(
        positions,
        columns,
        context.style,
        title=title,
        label_heading="Position",
        note=note,
        source=f"contributions/{view}/{ANNUAL_VOLATILITY}",
        ranked_by="contribution",
        most_rows=most_rows,
    )


def value_column(tables: PortfolioTables) -> PrintedColumn:
    """Return the column of what positions are worth. Without derivatives, both do."""
    name = "market_value" if tables.has_derivatives else "value"
    return PrintedColumn(name, "Value", Unit.AMOUNT)


def with_own_volatility(
    positions: pl.DataFrame, tables: PortfolioTables, view: View
) -> pl.DataFrame:
    """Return the positions with each one's annual `volatility`: standalone / |weight|.

    That is taken from `view`, or where the weight there is zero, from the first view
    in which it is not.
    """
    every_view = tables.rows("contributions", measure=ANNUAL_VOLATILITY)
    held = every_view.filter(pl.col("weight") != 0)
    this_view_first = held.sort(pl.col("view") != view, maintain_order=True)
    once_each = this_view_first.unique("instrument", keep="first", maintain_order=True)
    volatilities = once_each.select(
        "instrument", volatility=pl.col("standalone") / pl.col("weight").abs()
    )
    return positions.join(
        volatilities, on="instrument", how="left", maintain_order="left"
    )
