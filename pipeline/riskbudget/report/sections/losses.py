"""In a loss: how likely it is, who bears it, and the scenarios."""

import polars as pl

from riskbudget.domain.views import View
from riskbudget.report.blocks import Block, Chart, Table
from riskbudget.report.charts.loss_shares import loss_share_chart
from riskbudget.report.context import ReportContext
from riskbudget.report.printed_tables.columns import PrintedColumn
from riskbudget.report.printed_tables.figure_table import figure_table
from riskbudget.report.ranking import highest
from riskbudget.report.sections.scenarios import scenario_tables
from riskbudget.report.style import Style

_PROBABILITY_COLUMNS = (
    PrintedColumn("normal", "If returns are normal", adds=False),
    PrintedColumn("lognormal", "If they are lognormal", adds=False),
    PrintedColumn("historical", "In the past", adds=False),
)
"""Those of `loss_probabilities`, which has them whatever methods the measures use."""

_SHARE_COLUMNS = (
    PrintedColumn("expected_share", "Expected share", decimals=1),
    PrintedColumn("share_deviation", "Give or take", decimals=1, adds=False),
    PrintedColumn("cornish_fisher_share", "Share with fat tails", decimals=1),
    PrintedColumn("suboptimality", "Return above its share of risk"),
)
_SHARES_NOTE = (
    "Any one loss will split differently: give or take is one standard deviation. The "
    "last column is zero throughout in an optimal portfolio."
)


def losses(context: ReportContext) -> list[Block]:
    """Return the blocks on losses of given sizes, and then those on scenarios."""
    blocks: list[Block] = []
    if context.tables.volatility.risk:
        if not context.tables.rows("loss_probabilities").is_empty():
            blocks.append(_probabilities_table(context))
            blocks.append(_shares_table(context))
        if chart := _largest_position_chart(context):
            blocks.append(chart)
    blocks += scenario_tables(context)
    return blocks


def _probabilities_table(context: ReportContext) -> Table:
    """Return the chance of each loss, over one period of the model."""
    chances = context.tables.rows("loss_probabilities", view=View.ABSOLUTE)
    labels = [f"{context.style.level(loss)} or more" for loss in chances["loss"]]
    period = context.tables.portfolio["model_period"]
    return figure_table(
        chances.with_columns(label=pl.Series(labels)),
        _PROBABILITY_COLUMNS,
        context.style,
        title=f"The chance of a loss in one {period}",
        label_heading="Loss",
        source="loss_probabilities",
        total=None,
    )


def _shares_table(context: ReportContext) -> Table:
    """Return each position's expected share of the largest of the losses."""
    shares = context.tables.labelled_rows("loss_contributions", view=View.ABSOLUTE)
    largest_loss = max(shares["loss"])
    return figure_table(
        shares.filter(loss=largest_loss),
        _SHARE_COLUMNS,
        context.style,
        title=f"Who would bear a loss of {context.style.level(largest_loss)}",
        label_heading="Position",
        note=_SHARES_NOTE,
        source="loss_contributions",
        ranked_by="expected_share",
        most_rows=context.look.supporting_rows,
    )


def _largest_position_chart(context: ReportContext) -> Chart | None:
    """Return the shares of a loss for the position with the most of the volatility.

    There is no chart for a single predicted share with no past ones.
    """
    tables = context.tables
    position = highest(tables.contributions(View.ABSOLUTE), "share")
    where = {"view": View.ABSOLUTE, "instrument": position["instrument"]}
    predicted = tables.rows("loss_contributions", **where)
    realised = tables.rows("realised_losses", **where).drop_nulls("mean_share")
    if len(predicted) < 2 and realised.is_empty():
        return None
    clauses = []
    notes = []
    if not predicted.is_empty():
        clauses.append(_predicted_clause(predicted, context.style))
        notes.append("The band is one standard deviation around the prediction.")
    if not realised.is_empty():
        clauses.append(_realised_clause(realised, context.style))
        count = context.style.number(sum(realised["count"]), 0)
        notes.append(
            f"Diamonds are means over {count} past losses, in ranges, with their "
            "spread."
        )
    title = f"{position['label']} {', and '.join(clauses)}"
    note = " ".join(notes)
    return loss_share_chart(predicted, realised, context.look, title=title, note=note)


def _predicted_clause(predicted: pl.DataFrame, style: Style) -> str:
    worst = highest(predicted, "loss")
    share = style.share(worst["expected_share"])
    return f"should bear {share} of a {style.level(worst['loss'])} loss"


def _realised_clause(realised: pl.DataFrame, style: Style) -> str:
    worst = highest(realised, "low")
    share = style.share(worst["mean_share"])
    low = style.level(worst["low"])
    high = style.level(worst["high"])
    return f"bore {share} of past losses of {low} to {high}"
