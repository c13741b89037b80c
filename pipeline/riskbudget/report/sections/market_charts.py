"""The ladder of key rates, and currency exposure before and after hedges."""

import polars as pl

from riskbudget.domain.drivers import RiskType
from riskbudget.domain.views import View
from riskbudget.report.blocks import Chart
from riskbudget.report.charts.paired_bars import BarPair, paired_bars
from riskbudget.report.context import ReportContext
from riskbudget.report.printed_tables.figure_table import all_other_label, rows_shown
from riskbudget.report.style import SMALLEST_SHOWN

_MOST_BARS = 10

_SHORTEST_BAR = 5e-4
"""A shorter one would be labelled 0.0%."""

_BASIS_POINTS_IN_A_POINT = 100
_PERCENT_IN_THE_WHOLE = 100


def ladder_chart(context: ReportContext) -> Chart | None:
    """Return the loss on a rise of one point in each rate: beside the liabilities'."""
    tables = context.tables
    loss = -_BASIS_POINTS_IN_A_POINT * pl.col("profit")
    assets = tables.rows("sensitivities", view=View.ABSOLUTE, risk_type=RiskType.RATES)
    surplus = tables.rows("sensitivities", view=View.SURPLUS, risk_type=RiskType.RATES)

    rungs = assets.select("driver", lower=loss, upper=None)
    if tables.portfolio["hedge_ratio"] is not None:
        rungs = surplus.select("driver", net=loss).join(
            rungs, on="driver", how="left", maintain_order="left"
        )
        lower = pl.col("lower").fill_null(0)
        rungs = rungs.select("driver", lower, upper=lower - pl.col("net"))

    pairs = _largest(rungs, context)
    if not pairs:
        return None
    return paired_bars(
        pairs,
        context.look,
        names=("liabilities", "assets"),
        title=_ladder_title(context),
        note=f"{_durations(context)} Each bar is the fall in value if that rate alone "
        "rises by one point, as a share of the assets, before convexity. Holdings with "
        "only a price history are not counted.",
    )


def _ladder_title(context: ReportContext) -> str:
    portfolio = context.tables.portfolio
    style = context.style
    if caveat := portfolio["duration_caveat"]:
        return f"Interest-rate risk is known only in part: {caveat}"
    if portfolio["hedge_ratio"] is not None:
        ratio = style.percent(portfolio["hedge_ratio"], 1)
        return f"The assets hedge {ratio} of the liabilities' interest-rate risk"
    costs_or_earns = "cost" if portfolio["duration"] >= 0 else "earn"
    size = style.percent(abs(portfolio["duration"]) / _PERCENT_IN_THE_WHOLE, 1)
    return f"A rise of one point in all rates would {costs_or_earns} about {size}"


def _durations(context: ReportContext) -> str:
    portfolio = context.tables.portfolio
    own = context.style.number(portfolio["duration"], 1)
    if portfolio["liability_duration"] is None:
        return f"The duration is {own} years."
    owed = context.style.number(portfolio["liability_duration"], 1)
    return (
        f"The duration of the assets is {own} years, and of the liabilities {owed}. "
        "Only rates in the liabilities' currency count as a hedge."
    )


def currency_chart(context: ReportContext) -> Chart | None:
    """Return each foreign currency's exposure, without derivatives and with them."""
    rows = context.tables.rows(
        "sensitivities", view=View.ABSOLUTE, risk_type=RiskType.CURRENCY
    )
    exposures = rows.select(
        "driver",
        upper=_PERCENT_IN_THE_WHOLE * pl.col("unhedged_profit"),
        lower=_PERCENT_IN_THE_WHOLE * pl.col("profit"),
    ).sort(pl.col("upper").abs(), descending=True, maintain_order=True)

    style = context.style
    before, after = exposures.select(pl.sum("upper", "lower")).row(0)
    title = (
        f"Foreign currencies are {style.share(before)} before hedges, "
        f"and {style.share(after)} after"
    )
    names = ("before hedges", "after hedges")
    if ((exposures["upper"] - exposures["lower"]).abs() < SMALLEST_SHOWN).all():
        exposures = exposures.with_columns(upper=None)
        title = f"Foreign currencies are {style.share(after)}, and none is hedged"
        names = ("", "of the value")

    pairs = _largest(exposures, context)
    if not pairs:
        return None
    return paired_bars(
        pairs,
        context.look,
        names=names,
        title=title,
        note="Each currency's net exposure, as a share of the portfolio's value. Every "
        "derivative counts as a hedge.",
    )


def _largest(bars: pl.DataFrame, context: ReportContext) -> list[BarPair]:
    """Return the largest pairs in their own order, and one that sums the others."""
    size = pl.max_horizontal(pl.col("upper", "lower").cast(pl.Float64).abs())
    bars = bars.filter(size >= SMALLEST_SHOWN)
    visible = len(bars.filter(size >= _SHORTEST_BAR))
    shown = rows_shown(visible, _MOST_BARS)
    is_shown = size.rank("ordinal", descending=True) <= shown

    records = bars.filter(is_shown).select("driver", "upper", "lower").rows()
    pairs = [BarPair(*record) for record in records]
    others = bars.filter(~is_shown)
    upper = float(others["upper"].sum()) if others["upper"].count() else None
    lower = float(others["lower"].sum())
    if max(abs(upper or 0), abs(lower)) >= _SHORTEST_BAR or shown < visible:
        label = all_other_label(len(others), context.style)
        pairs.append(BarPair(label, upper, lower))
    return pairs
