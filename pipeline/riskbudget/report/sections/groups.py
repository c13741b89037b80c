"""Volatility by the groups of one classification."""

from functools import partial

import polars as pl

from riskbudget.domain.groups import BuiltInClassification
from riskbudget.domain.measures import ANNUAL_VOLATILITY
from riskbudget.domain.views import View
from riskbudget.report.blocks import Table
from riskbudget.report.context import ReportContext
from riskbudget.report.portfolio_tables import PortfolioTables
from riskbudget.report.printed_tables.columns import PrintedColumn, Unit
from riskbudget.report.printed_tables.figure_table import figure_table
from riskbudget.report.ranking import highest, largest_first
from riskbudget.report.sections.positions import value_column
from riskbudget.report.style import capitalised, joined
from riskbudget.report.wording.measures import TAIL_NAMES
from riskbudget.report.wording.terms import classification_in_words, weight_heading

_SLEEVE_NOTES = {
    View.ABSOLUTE: "Direct is what the portfolio holds itself.",
    View.RELATIVE: (
        "Each manager's row is its departure from its own benchmark. "
        "Allocation is the choice among managers and markets."
    ),
}


def groups_table(context: ReportContext, view: View, classification: str) -> Table:
    """Return the rows of `rollups` for annual volatility, largest first.

    The absolute view has the first VaR and the first ES beside them.
    """
    tables = context.tables
    groups = _groups(tables, view, classification)
    columns = _columns(tables, view, classification)
    tails = _first_tail_measures(tables) if view is View.ABSOLUTE else {}
    rollups = tables.rows("rollups", view=view, classification=classification)
    for heading, measure in tails.items():
        contribution = pl.col("contribution").alias(heading)
        contributions = rollups.filter(measure=measure).select("group", contribution)
        groups = groups.join(contributions, on="group", maintain_order="left")
        columns.append(PrintedColumn(heading, heading))
    return figure_table(
        groups,
        columns,
        context.style,
        title=_title(context, groups, view, classification),
        label_heading=capitalised(classification_in_words(classification)),
        note=_note(context, view, classification, list(tails.values())),
        source=f"rollups/{view}/{ANNUAL_VOLATILITY}/{classification}",
        ranked_by="contribution",
        most_rows=_most_rows(context, view, classification),
        members=partial(_members, tables, view, classification),
    )


def _groups(tables: PortfolioTables, view: View, classification: str) -> pl.DataFrame:
    """Return the groups that hold anything, with their `correlation` derived."""
    groups = tables.rows(
        "rollups", view=view, measure=ANNUAL_VOLATILITY, classification=classification
    )
    holds_anything = (pl.col("weight") != 0) | (pl.col("standalone") != 0)
    holds_anything |= pl.col("capital_share") != 0
    is_only_group = pl.len() == 1
    has_risk = pl.col("standalone") > 0
    correlation = pl.col("contribution") / pl.col("standalone")
    return groups.filter(holds_anything | is_only_group).with_columns(
        label="group",
        value="market_value",
        correlation=pl.when(has_risk).then(correlation),
    )


def _columns(
    tables: PortfolioTables, view: View, classification: str
) -> list[PrintedColumn]:
    columns = []
    if view is View.ABSOLUTE:
        columns.append(value_column(tables))
    # A manager's bets net to nothing, so their weight says nothing.
    if (view, classification) != (View.RELATIVE, BuiltInClassification.SLEEVE):
        heading = weight_heading(view, has_derivatives=tables.has_derivatives)
        columns.append(PrintedColumn("weight", heading, decimals=1))
    return [
        *columns,
        PrintedColumn("standalone", "Risk held alone", adds=False),
        PrintedColumn("correlation", "Correlation", Unit.NUMBER, adds=False),
        PrintedColumn("contribution", "Contribution"),
        PrintedColumn("share", "Share of risk", decimals=1),
    ]


def _first_tail_measures(tables: PortfolioTables) -> dict[str, str]:
    """Return the names of the first VaR and the first ES, by their headings."""
    first_of_kind: dict[str, str] = {}
    for name, measure in tables.tail_measures.items():
        heading = capitalised(TAIL_NAMES[measure.kind])
        if heading not in first_of_kind and tables.total(View.ABSOLUTE, name):
            first_of_kind[heading] = name
    return first_of_kind


def _title(
    context: ReportContext, groups: pl.DataFrame, view: View, classification: str
) -> str:
    grouping = classification_in_words(classification)
    top = highest(groups, "share")
    share = context.style.share(top["share"])
    risk = context.measure_names.in_sentence(ANNUAL_VOLATILITY, view)
    return f"By {grouping}, {top['label']} is {share} of the {risk}"


def _note(
    context: ReportContext, view: View, classification: str, tail_measures: list[str]
) -> str:
    """Return the note. The columns of VaR and ES are explained in the first table."""
    notes = []
    if classification == BuiltInClassification.SLEEVE:
        notes.append(_SLEEVE_NOTES[view])
    is_first_table = classification == context.tables.classifications(view)[0]
    if tail_measures and is_first_table:
        names = [context.measure_names.in_sentence(name) for name in tail_measures]
        notes.append(f"On the right is each group's contribution to {joined(names)}.")
    return " ".join(notes)


def _most_rows(context: ReportContext, view: View, classification: str) -> int:
    is_main = classification == context.tables.main_classification(view)
    if view is View.ABSOLUTE and is_main:
        return context.look.main_rows
    return context.look.supporting_rows


def _members(tables: PortfolioTables, view: View, classification: str) -> pl.DataFrame:
    """Return each group's positions, scaled by the fraction of them that it has."""
    memberships = tables.rows("memberships", classification=classification)
    positions = tables.contributions(view)
    members = memberships.join(positions, on="instrument", maintain_order="left")
    sizes = ("value", "market_value", "weight")
    whole = pl.col(*sizes, "standalone", "contribution", "share")
    parts = members.select("group", "label", whole * pl.col("fraction"))
    return largest_first(parts, "contribution")
