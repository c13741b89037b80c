"""Zivot's report table, for each VaR and ES measure."""

import polars as pl

from riskbudget.domain.groups import BuiltInClassification
from riskbudget.domain.views import View
from riskbudget.report.blocks import Block, Cell, Heading, Row, Table, Text
from riskbudget.report.context import ReportContext
from riskbudget.report.portfolio_tables import PortfolioTables
from riskbudget.report.printed_tables.cells import (
    marked_unreliable,
    number_cell,
    text_cell,
)
from riskbudget.report.printed_tables.columns import PrintedColumn, Unit
from riskbudget.report.printed_tables.figure_table import figure_table
from riskbudget.report.printed_tables.plain_table import plain_table
from riskbudget.report.records import Record, TotalRecord
from riskbudget.report.sections.positions import value_column, with_own_volatility
from riskbudget.report.style import Style
from riskbudget.report.wording.terms import (
    UNRELIABLE_MARK,
    UNRELIABLE_NOTE,
    VIEW_HEADINGS,
    risk_with_amount,
    weight_heading,
)

_INTRODUCTION = (
    "Each table splits one measure of loss among the positions. Held alone is a "
    "position's loss with nothing to offset it. Marginal is the loss added by one "
    "more unit of it. The contributions add up to the portfolio's loss, and what they "
    "save on the positions held alone is the diversification benefit. Return and "
    "volatility are annual."
)
_INTERVAL_NOTE = (
    "Low and high bound a 90% interval: shares that overlap may differ by chance alone."
)
_SENSITIVITY_NOTE = (
    "Held alone is the position's VaR assignment. Chow and Kritzman's sensitivities "
    "do not add up."
)


def value_at_risk(context: ReportContext) -> list[Block]:
    """Return a table of positions for each measure, then one that compares views."""
    tables = context.tables
    candidates = [tables.total(View.ABSOLUTE, name) for name in tables.tail_measures]
    totals = [total for total in candidates if total is not None]
    if not any(total.risk for total in totals):
        return []
    first, *others = totals
    blocks: list[Block] = [Text.of(_INTRODUCTION)]
    blocks.append(_positions_table(context, first, context.look.main_rows))
    for total in others:
        blocks.append(_positions_table(context, total, context.look.supporting_rows))
    views = [view for view in VIEW_HEADINGS if tables.total(view)]
    if len(views) > 1:
        measures = [total.measure for total in totals]
        blocks.append(_views_table(context, measures, views))
    return blocks


def _positions_table(
    context: ReportContext, total: TotalRecord, most_rows: int
) -> Table:
    """Return one measure's rows of `contributions`, largest first.

    Risks are in money if the portfolio has a value, and else in percentages.
    """
    value = context.tables.portfolio["value"]
    if value is None:
        standalone = PrintedColumn("standalone", "Held alone")
        contribution = PrintedColumn("contribution", "Contribution")
    else:
        standalone = PrintedColumn("standalone_amount", "Held alone", Unit.AMOUNT)
        contribution = PrintedColumn("contribution_amount", "Contribution", Unit.AMOUNT)
    positions = _positions(context.tables, total.measure)
    portfolio_row = {
        "label": "Portfolio",
        "expected_return": total.expected_return,
        "volatility": context.tables.volatility.risk,
    }
    return figure_table(
        positions,
        _columns(context.tables, standalone, contribution),
        context.style,
        title=_title(context, total),
        label_heading="Position",
        note=_note(positions, total),
        source=f"contributions/{View.ABSOLUTE}/{total.measure}",
        ranked_by=contribution.name,
        most_rows=most_rows,
        total=portfolio_row,
        after_total=_diversification_row(total, value, standalone.name),
    )


def _positions(tables: PortfolioTables, measure: str) -> pl.DataFrame:
    """Return the contributions, with whatever else the tables know of each position."""
    view = View.ABSOLUTE
    positions = with_own_volatility(tables.contributions(view, measure), tables, view)
    sensitivities = tables.rows("var_sensitivities", view=view, measure=measure)
    intervals = tables.rows(
        "share_intervals",
        view=view,
        measure=measure,
        classification=BuiltInClassification.INSTRUMENT,
    )
    for more in (
        tables.rows("instruments").select("instrument", "expected_return"),
        sensitivities.select("instrument", "sensitivity"),
        intervals.select("share_low", "share_high", instrument="group"),
    ):
        positions = positions.join(
            more, on="instrument", how="left", maintain_order="left"
        )
    if positions["expected_return"].abs().sum():
        return positions
    # Emptied, the column is left out, and does not show a zero in every row.
    return positions.with_columns(expected_return=None)


def _columns(
    tables: PortfolioTables, standalone: PrintedColumn, contribution: PrintedColumn
) -> list[PrintedColumn]:
    weight = weight_heading(View.ABSOLUTE, has_derivatives=tables.has_derivatives)
    return [
        value_column(tables),
        PrintedColumn("weight", weight, decimals=1),
        PrintedColumn("expected_return", "Expected return", decimals=1, adds=False),
        PrintedColumn("volatility", "Volatility", decimals=1, adds=False),
        standalone,
        PrintedColumn("marginal", "Marginal", adds=False),
        PrintedColumn("sensitivity", "Sensitivity", adds=False),
        contribution,
        PrintedColumn("share", "Share", decimals=1),
        PrintedColumn("share_low", "Share, low", decimals=1, adds=False),
        PrintedColumn("share_high", "Share, high", decimals=1, adds=False),
    ]


def _diversification_row(
    total: TotalRecord, portfolio_value: float | None, column: str
) -> Record | None:
    """Return the sum of the stand-alone risks less the total, under `column`."""
    if total.standalone is None:
        return None
    benefit = total.standalone - total.risk
    if portfolio_value:
        benefit *= portfolio_value
    return {"label": "Diversification benefit", column: benefit}


def _title(context: ReportContext, total: TotalRecord) -> str:
    name = context.measure_names.as_label(total.measure)
    title = f"{name}: {risk_with_amount(total, context.style)}"
    return title if total.valid else title + UNRELIABLE_MARK


def _note(positions: pl.DataFrame, total: TotalRecord) -> str:
    notes = []
    if not total.valid:
        notes.append(UNRELIABLE_NOTE)
    if positions["share_low"].is_not_null().any():
        notes.append(_INTERVAL_NOTE)
    if positions["sensitivity"].is_not_null().any():
        notes.append(_SENSITIVITY_NOTE)
    if total.risk < 0:
        notes.append("A negative figure is a gain.")
    return " ".join(notes)


def _views_table(
    context: ReportContext, measures: list[str], views: list[View]
) -> Table:
    """Return the totals, with a row for each measure and a column for each view."""
    headings = [Heading("Measure", is_text=True)]
    for view in views:
        headings.append(Heading(VIEW_HEADINGS[view], unit="%", column=view.value))
    rows = []
    for measure in measures:
        totals = [context.tables.total(view, measure) for view in views]
        name = text_cell(context.measure_names.as_label(measure))
        figures = [_risk_cell(total, context.style) for total in totals]
        rows.append(Row([name, *figures]))
    texts = [cell.text for row in rows for cell in row.cells]
    has_mark = any(UNRELIABLE_MARK.strip() in text for text in texts)
    note = UNRELIABLE_NOTE if has_mark else ""
    title = "The same losses from each point of view"
    return plain_table(headings, rows, title=title, note=note, source="views")


def _risk_cell(total: TotalRecord | None, style: Style) -> Cell:
    """Return the risk as a percentage, or a dash if the view lacks the measure."""
    if total is None:
        return number_cell(None, style)
    cell = number_cell(total.risk, style, factor=100)
    return cell if total.valid else marked_unreliable(cell)
