"""Rates, credit and currencies: the ladder, the exposures, and the derivatives."""

import polars as pl

from riskbudget.domain.drivers import RiskType
from riskbudget.domain.measures import ANNUAL_VOLATILITY
from riskbudget.domain.views import View
from riskbudget.report.blocks import Block, Table
from riskbudget.report.context import ReportContext
from riskbudget.report.printed_tables.columns import PrintedColumn, Unit
from riskbudget.report.printed_tables.figure_table import figure_table
from riskbudget.report.ranking import highest
from riskbudget.report.sections.market_charts import currency_chart, ladder_chart
from riskbudget.report.wording.terms import RISK_TYPE_LABELS, VIEW_HEADINGS

_RISK_HEADINGS = {
    View.ABSOLUTE: "Volatility",
    View.RELATIVE: "Tracking error",
    View.SURPLUS: "Surplus risk",
}

_TYPES_NOTE = (
    "Each kind is the profit when only its own markets move. Their interaction is the "
    "rest, such as a currency's move on a share's gain. A negative part is a hedge."
)
_SENSITIVITIES_NOTE = (
    "The profit if that alone rises: a whole curve or a spread by one basis point "
    "(0.01 points), and a currency, a volatility or all prices by 1%."
)
_DERIVATIVES_NOTE = (
    "The exposure is a swap's or a future's notional, a forward's bought leg, and an "
    "option's delta times its underlying."
)

_SUBJECTS = {
    RiskType.CURRENCY: "{} (+1%)",
    RiskType.RATES: "{} rates (+1 basis point)",
    RiskType.SPREAD: "{} spread (+1 basis point)",
    RiskType.VOLATILITY: "{} volatility (+1%)",
}


def markets(context: ReportContext) -> list[Block]:
    """Return the charts and the tables, if anything rests on a quote or has terms."""
    tables = context.tables
    kinds = set(tables.rows("sensitivities")["risk_type"])
    derivatives = tables.labelled_rows("valuations", side="portfolio", derivative=True)
    if kinds <= {RiskType.PRICE} and derivatives.is_empty():
        return []

    blocks = [
        ladder_chart(context),
        currency_chart(context),
        _types_table(context),
        _sensitivities_table(context),
        _derivatives_table(context, derivatives),
    ]
    return [block for block in blocks if block]


def _views(context: ReportContext) -> list[View]:
    return [view for view in _RISK_HEADINGS if context.tables.total(view)]


def _types_table(context: ReportContext) -> Table | None:
    """Return each kind's contribution and share, in each view that has any risk."""
    frame = pl.DataFrame({"risk_type": [str(each) for each in RiskType]})
    columns = []
    for view in _views(context):
        rows = context.tables.rows("risk_types", view=view, measure=ANNUAL_VOLATILITY)
        if rows["share"].count():
            figures = pl.col("contribution", "share").name.prefix(f"{view}_")
            own = rows.select("risk_type", figures)
            frame = frame.join(own, on="risk_type", how="left", maintain_order="left")
            columns += [
                PrintedColumn(f"{view}_contribution", _RISK_HEADINGS[view]),
                PrintedColumn(f"{view}_share", "Share", decimals=1),
            ]
    if not columns:
        return None

    # A view that has no driver of a kind has no risk of it.
    frame = frame.filter(pl.any_horizontal(pl.exclude("risk_type").is_not_null()))
    frame = frame.fill_null(0).with_columns(
        label=pl.col("risk_type").replace(RISK_TYPE_LABELS)
    )
    top = highest(frame, columns[0].name)
    return figure_table(
        frame,
        columns,
        context.style,
        title=f"{top['label']}: the largest part of the {columns[0].heading.lower()}",
        label_heading="Kind of risk",
        note=_TYPES_NOTE,
        source="risk_types",
    )


def _sensitivities_table(context: ReportContext) -> Table:
    """Return each view's sensitivity to each curve, each series, and all prices."""
    tables = context.tables
    has_amounts = tables.portfolio["value"] is not None
    figure = "profit_amount" if has_amounts else "profit"
    views = _views(context)

    profits: dict[str, dict[str, float]] = {}
    rows = tables.rows("sensitivities").filter(pl.col("view").is_in(views))
    for risk_type in RiskType:
        for row in rows.filter(risk_type=risk_type).iter_rows(named=True):
            label = _SUBJECTS.get(risk_type, "All prices (+1%)").format(row["series"])
            by_view = profits.setdefault(label, dict.fromkeys(views, 0.0))
            by_view[row["view"]] += row[figure]

    frame = pl.DataFrame([{"label": label, **profits[label]} for label in profits])
    unit = Unit.AMOUNT if has_amounts else Unit.PERCENT
    columns = [
        PrintedColumn(view.value, VIEW_HEADINGS[view], unit, adds=False)
        for view in views
    ]
    is_long = len(frame) > context.look.main_rows + 1
    return figure_table(
        frame,
        columns,
        context.style,
        title="What a small rise in each market would do",
        label_heading="Market",
        note=_SENSITIVITIES_NOTE,
        source="sensitivities",
        ranked_by=views[0].value if is_long else None,
        most_rows=context.look.main_rows,
        total=None,
    )


def _derivatives_table(
    context: ReportContext, derivatives: pl.DataFrame
) -> Table | None:
    if derivatives.is_empty():
        return None
    risks = context.tables.contributions(View.ABSOLUTE).select(
        "instrument", "contribution"
    )
    frame = derivatives.join(
        risks, on="instrument", maintain_order="left"
    ).with_columns(pl.col("type").str.replace_all("_", " ").str.replace("^fx", "FX"))
    columns = [
        PrintedColumn("type", "Type", Unit.TEXT),
        PrintedColumn("value", "Value", Unit.AMOUNT),
        PrintedColumn("exposure", "Exposure", Unit.AMOUNT, adds=False),
        PrintedColumn("weight", "Weight", decimals=1, adds=False),
        PrintedColumn("contribution", "Contribution to volatility"),
    ]
    return figure_table(
        frame,
        columns,
        context.style,
        title="The largest derivatives",
        label_heading="Position",
        note=_DERIVATIVES_NOTE,
        source="valuations",
        ranked_by="weight",
        most_rows=context.look.supporting_rows,
    )
