"""Where the risk comes from: positions, groups and sleeves, and the liabilities."""

from riskbudget.domain.views import View
from riskbudget.report.blocks import Block, Table, Text
from riskbudget.report.context import ReportContext
from riskbudget.report.printed_tables.columns import PrintedColumn
from riskbudget.report.printed_tables.figure_table import figure_table
from riskbudget.report.ranking import largest_first
from riskbudget.report.records import TotalRecord
from riskbudget.report.sections.groups import groups_table
from riskbudget.report.sections.positions import positions_table
from riskbudget.report.style import Style

_POSITIONS_NOTE = (
    "A position's contribution is its weight × its own volatility × its correlation "
    "with the portfolio. Correlation runs from 1 (moves with it) to −1 (moves against "
    "it, and so hedges it)."
)
_SURPLUS_NOTE = (
    "Net weight is what the assets hold, less what would match the liabilities."
)

_MOST_SHORT_CUT_ROWS = 5
_SHORT_CUT_NOTE = (
    "Some systems ignore correlation, or measure a position by removing it. Those "
    "short cuts are not contributions: they do not add up to the risk, and can have "
    "the wrong sign."
)
_SHORT_CUT_COLUMNS = (
    PrintedColumn("share", "True share", decimals=1, adds=False),
    PrintedColumn(
        "independent_share", "Short cut: share if unrelated", decimals=1, adds=False
    ),
    PrintedColumn("contribution", "True contribution", adds=False),
    PrintedColumn("drop_one", "Short cut: drop it", adds=False),
    PrintedColumn("drop_one_rebalanced", "Short cut: drop and rebalance", adds=False),
)


def sources(context: ReportContext) -> list[Block]:
    """Return volatility by position and by group, then surplus risk by position."""
    tables = context.tables
    blocks: list[Block] = []
    if tables.volatility.risk:
        blocks.append(_own_positions(context))
        for classification in tables.classifications(View.ABSOLUTE):
            blocks.append(groups_table(context, View.ABSOLUTE, classification))
        blocks.append(_short_cuts(context))
    surplus = tables.total(View.SURPLUS)
    if surplus is not None and surplus.risk:
        blocks.append(_surplus_positions(context, surplus))
    return blocks


def _own_positions(context: ReportContext) -> Table:
    return positions_table(
        context,
        View.ABSOLUTE,
        title=_concentration_title(context),
        note=_POSITIONS_NOTE,
        most_rows=context.look.main_rows,
    )


def _concentration_title(context: ReportContext) -> str:
    """Return how few positions carry half, 80% and 95% of the volatility."""
    style = context.style
    counts = context.tables.first("concentration", view=View.ABSOLUTE)
    if counts["positions"] < 2:
        return "One position carries all of the risk"
    held = style.number(counts["positions"], 0)
    half = _so_many_carry(counts["carry_50"], style, among=f" of {held} positions")
    most = _so_many_carry(counts["carry_80"], style)
    nearly_all = _so_many_carry(counts["carry_95"], style)
    return f"{half} half of the risk, {most} 80%, and {nearly_all} 95%"


def _so_many_carry(count: int | None, style: Style, among: str = "") -> str:
    """Return words such as "3 carry", or "1 of 40 positions carries"."""
    verb = "carries" if count == 1 else "carry"
    return f"{style.number(count, 0)}{among} {verb}"


def _short_cuts(context: ReportContext) -> Block:
    """Return the largest positions' contributions, beside other systems' figures."""
    sizing = context.tables.rows("sizing", view=View.ABSOLUTE).select(
        "instrument", "independent_share", "drop_one", "drop_one_rebalanced"
    )
    positions = context.tables.contributions(View.ABSOLUTE)
    positions = positions.join(sizing, on="instrument", maintain_order="left")
    if len(positions) < 2:
        return Text.of("With one position, its risk is the portfolio's.")
    row_count = min(context.look.supporting_rows, _MOST_SHORT_CUT_ROWS)
    return figure_table(
        largest_first(positions, "contribution").head(row_count),
        _SHORT_CUT_COLUMNS,
        context.style,
        title="Why other systems may show other figures for the largest positions",
        label_heading="Position",
        note=_SHORT_CUT_NOTE,
        source=f"sizing/{View.ABSOLUTE}",
        total=None,
    )


def _surplus_positions(context: ReportContext, surplus: TotalRecord) -> Table:
    risk = context.style.percent(surplus.risk)
    return positions_table(
        context,
        View.SURPLUS,
        title=f"Against the liabilities, risk is {risk} of the assets",
        note=_SURPLUS_NOTE,
        most_rows=context.look.supporting_rows,
    )
