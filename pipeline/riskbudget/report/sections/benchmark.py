"""The bets against the benchmark: their risk, beta, implied alphas and best hedges."""

import polars as pl

from riskbudget.domain.views import View
from riskbudget.report.blocks import Block, Table, Text
from riskbudget.report.context import ReportContext
from riskbudget.report.printed_tables.columns import PrintedColumn, Unit
from riskbudget.report.printed_tables.figure_table import figure_table
from riskbudget.report.ranking import highest, largest_first
from riskbudget.report.sections.groups import groups_table
from riskbudget.report.sections.positions import positions_table
from riskbudget.report.style import capitalised
from riskbudget.report.wording.terms import classification_in_words

_BETS_NOTE = (
    "A bet, or active weight, is the portfolio's weight less the benchmark's. A hedge "
    "is a bet that lowers the tracking error."
)
_BETA_NOTE = (
    "Beta is how far the portfolio moves when the benchmark moves by 1. The residual "
    "is what remains once that is taken out, and unlike the split above it hardly "
    "changes with a little more or less cash."
)
_BETA_PARTS = (
    PrintedColumn("beta_contribution", "From beta"),
    PrintedColumn("residual_contribution", "Residual"),
    PrintedColumn("both", "Tracking error"),
)
_SIZING_COLUMNS = (
    PrintedColumn("weight", "Active weight", adds=False),
    PrintedColumn("implied_alpha", "Implied alpha", adds=False),
    PrintedColumn("best_hedge_weight", "Best hedge: active weight", adds=False),
    PrintedColumn("best_hedge_risk", "Tracking error there", adds=False),
)


def benchmark(context: ReportContext) -> list[Block]:
    """Return tracking error by position, by group and by beta, then the bets' sizes."""
    total = context.tables.total(View.RELATIVE)
    if total is None or not total.risk:
        return []
    blocks: list[Block] = [_bets(context, total.risk)]
    for classification in context.tables.classifications(View.RELATIVE):
        blocks.append(groups_table(context, View.RELATIVE, classification))
    blocks.append(_beta_and_residual(context, total.risk))
    blocks.append(_sizing(context))
    return blocks


def _bets(context: ReportContext, tracking_error: float) -> Table:
    """Return the tracking error by position."""
    top = highest(context.tables.contributions(View.RELATIVE), "share")
    on_or_against = "on" if context.tables.is_long(top) else "against"
    title = (
        f"Tracking error is {context.style.percent(tracking_error)}, and the largest "
        f"bet is {on_or_against} {top['label']}"
    )
    return positions_table(
        context,
        View.RELATIVE,
        title=title,
        note=_BETS_NOTE,
        most_rows=context.look.main_rows,
    )


def _beta_and_residual(context: ReportContext, tracking_error: float) -> Block:
    """Return the two parts by the main classification, or with none, by position."""
    tables = context.tables
    if tables.first("beta_totals")["beta"] is None:
        return Text.of(
            "The benchmark has no risk of its own, so there is no beta to it."
        )
    columns = [PrintedColumn("weight", "Active weight")]
    if classification := tables.main_classification(View.RELATIVE):
        rollups = tables.rows("beta_rollups", classification=classification)
        frame = rollups.rename({"group": "label"})
        source = f"beta_rollups/{classification}"
    else:
        frame = tables.labelled_rows("beta_adjusted")
        source = "beta_adjusted"
        columns.append(PrintedColumn("beta", "Beta", Unit.NUMBER, adds=False))
    both = pl.col("beta_contribution") + pl.col("residual_contribution")
    grouping = classification_in_words(tables.main_grouping(View.RELATIVE))
    return figure_table(
        frame.with_columns(both=both),
        [*columns, *_BETA_PARTS],
        context.style,
        title=_beta_title(context, tracking_error),
        label_heading=capitalised(grouping),
        note=_BETA_NOTE,
        source=source,
        ranked_by="residual_contribution",
        most_rows=context.look.supporting_rows,
    )


def _beta_title(context: ReportContext, tracking_error: float) -> str:
    beta_totals = context.tables.first("beta_totals")
    beta = context.style.number(beta_totals["beta"])
    share = context.style.share(beta_totals["beta_contribution"] / tracking_error)
    return f"A beta of {beta} explains {share} of the tracking error"


def _sizing(context: ReportContext) -> Table:
    """Return the implied alphas and the best hedges of the largest bets."""
    tables = context.tables
    alphas = tables.rows("implied_alphas").select("instrument", "implied_alpha")
    hedges = tables.rows("sizing", view=View.RELATIVE).select(
        "instrument", "best_hedge_weight", "best_hedge_risk"
    )
    bets = tables.contributions(View.RELATIVE)
    bets = bets.join(alphas, on="instrument", maintain_order="left")
    bets = bets.join(hedges, on="instrument", maintain_order="left")
    return figure_table(
        largest_first(bets, "contribution").head(context.look.supporting_rows),
        _SIZING_COLUMNS,
        context.style,
        title="What the largest bets must earn, and how they could be resized",
        label_heading="Position",
        note=_sizing_note(context),
        source="bets",
        total=None,
    )


def _sizing_note(context: ReportContext) -> str:
    tables = context.tables
    ratio = context.style.number(tables.portfolio["information_ratio"])
    aversion = context.style.number(tables.first("beta_totals")["risk_aversion"], 1)
    return (
        "Implied alpha is the yearly return over the benchmark that a position must "
        f"earn to justify these bets, at an information ratio of {ratio} (a risk "
        f"aversion λ of {aversion}). The best hedge is the active weight with the "
        "least tracking error, all else unchanged."
    )
