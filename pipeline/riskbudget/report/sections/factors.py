"""Risk by factor type and by factor, and how well the factors fit."""

import polars as pl

from riskbudget.domain.groups import SPECIFIC
from riskbudget.domain.measures import ANNUAL_VOLATILITY
from riskbudget.domain.views import View
from riskbudget.report.blocks import Block, Table
from riskbudget.report.context import ReportContext
from riskbudget.report.portfolio_tables import PortfolioTables
from riskbudget.report.printed_tables.columns import PrintedColumn, Unit
from riskbudget.report.printed_tables.figure_table import figure_table
from riskbudget.report.ranking import highest
from riskbudget.report.sections.heat_map import heat_map
from riskbudget.report.wording.terms import SPECIFIC_LABEL

_RISK_HEADINGS = {View.ABSOLUTE: "Volatility", View.RELATIVE: "Tracking error"}
_EXPOSURE_HEADINGS = {View.ABSOLUTE: "Exposure", View.RELATIVE: "Active exposure"}

_TYPES_NOTE = (
    "A factor is a force that moves many holdings at once, such as a market or an "
    "industry. Specific risk belongs to single issuers."
)
_FIT_NOTE = (
    "The share of each holding's past variance that the factors explain, poorest fit "
    "first."
)
_FIT_COLUMNS = (
    PrintedColumn("r_squared", "Explained (R²)", decimals=0, adds=False),
    PrintedColumn("observations", "Dates", Unit.NUMBER, decimals=0, adds=False),
)


def factors(context: ReportContext) -> list[Block]:
    """Return the tables of a factor model, for volatility and for tracking error."""
    tables = context.tables
    views = [view for view in _RISK_HEADINGS if _has_factor_risk(tables, view)]
    if not views:
        return []
    blocks: list[Block] = [_types_table(context, views), _factors_table(context, views)]
    by_type = tables.labelled_rows("instrument_factor_types")
    if not by_type.is_empty() and by_type["view"][0] in views:
        blocks.append(heat_map(context, by_type))
    fits = tables.labelled_rows("instruments").drop_nulls("r_squared")
    if not fits.is_empty():
        blocks.append(_fit_table(context, fits))
    return blocks


def _has_factor_risk(tables: PortfolioTables, view: View) -> bool:
    total = tables.total(view)
    if total is None or not total.risk:
        return False
    return not tables.rows("factors", view=view).is_empty()


def _types_table(context: ReportContext, views: list[View]) -> Table:
    types = _side_by_side(context.tables, "factor_types", "factor_type", views)
    columns = []
    for view in views:
        columns += _risk_columns(view)
    top = highest(types, f"{views[0]}_share")
    return figure_table(
        types,
        columns,
        context.style,
        title=f"{top['label']} is the largest kind of risk",
        label_heading="Factor type",
        note=_TYPES_NOTE,
        source="factor_types",
        ranked_by=_largest_share(views),
        most_rows=context.look.supporting_rows,
    )


def _factors_table(context: ReportContext, views: list[View]) -> Table:
    frame = _side_by_side(context.tables, "factors", "factor", views)
    columns = []
    for view in views:
        heading = _EXPOSURE_HEADINGS[view]
        exposure = PrintedColumn(f"{view}_exposure", heading, Unit.NUMBER, adds=False)
        columns += [exposure, *_risk_columns(view)]
    if View.RELATIVE in views:
        beta_factors = context.tables.rows("beta_factors")
        residuals = beta_factors.select("factor", "residual_contribution")
        frame = frame.join(residuals, on="factor", how="left", maintain_order="left")
        columns.append(PrintedColumn("residual_contribution", "Residual, after beta"))
    return figure_table(
        frame,
        columns,
        context.style,
        title="The largest factors",
        label_heading="Factor",
        source="factors",
        ranked_by=_largest_share(views),
        most_rows=context.look.supporting_rows,
    )


def _side_by_side(
    tables: PortfolioTables, table: str, name_column: str, views: list[View]
) -> pl.DataFrame:
    """Return a row for each name, with columns such as `absolute_share` by view."""
    figures = pl.col("exposure", "contribution", "share")
    frames = []
    for view in views:
        rows = tables.rows(table, view=view, measure=ANNUAL_VOLATILITY)
        frames.append(rows.select(name_column, figures.name.prefix(f"{view}_")))
    combined, *others = frames
    for other in others:
        combined = combined.join(other, on=name_column, maintain_order="left")
    label = pl.col(name_column).replace(SPECIFIC, SPECIFIC_LABEL)
    return combined.with_columns(label=label)


def _risk_columns(view: View) -> list[PrintedColumn]:
    return [
        PrintedColumn(f"{view}_contribution", _RISK_HEADINGS[view]),
        PrintedColumn(f"{view}_share", "Share", decimals=1),
    ]


def _largest_share(views: list[View]) -> pl.Expr:
    """Return a row's largest share in any of the views, whatever its sign."""
    return pl.max_horizontal(pl.col(f"{view}_share").abs() for view in views)


def _fit_table(context: ReportContext, fits: pl.DataFrame) -> Table:
    unexplained = 1 - pl.col("r_squared")
    return figure_table(
        fits,
        _FIT_COLUMNS,
        context.style,
        title="How well the factors fit",
        label_heading="Position",
        note=_FIT_NOTE,
        ranked_by=unexplained,
        most_rows=context.look.main_rows,
        total=None,
    )
