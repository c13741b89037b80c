"""How often past losses exceeded value at risk, and what the tests make of that."""

from riskbudget.domain.budgets import BudgetStatus
from riskbudget.domain.measures import BaselZone
from riskbudget.domain.views import View
from riskbudget.report.blocks import Block, Cell, Chart, Heading, Row, Table
from riskbudget.report.charts.backtest import backtest_chart
from riskbudget.report.context import ReportContext
from riskbudget.report.printed_tables.cells import number_cell, status_cell, text_cell
from riskbudget.report.printed_tables.columns import PrintedColumn, Unit
from riskbudget.report.printed_tables.plain_table import plain_table
from riskbudget.report.records import Record
from riskbudget.report.wording.terms import STATUS_SHAPES

_SIGNIFICANCE = 0.05
"""The p-value that the note tells the reader to judge by."""

_TEST_COLUMNS = (
    PrintedColumn("observations", "Periods", Unit.NUMBER, decimals=0),
    PrintedColumn("exceptions", "Exceeded", Unit.NUMBER, decimals=0),
    PrintedColumn("expected", "Expected", Unit.NUMBER, decimals=1),
    PrintedColumn("kupiec_p", "Count test (Kupiec)", Unit.NUMBER, decimals=3),
    PrintedColumn(
        "christoffersen_p", "Cluster test (Christoffersen)", Unit.NUMBER, decimals=3
    ),
)

_ZONE_STATUSES = {
    BaselZone.GREEN: BudgetStatus.OK,
    BaselZone.YELLOW: BudgetStatus.WARNING,
    BaselZone.RED: BudgetStatus.BREACH,
}
"""A zone is shown with the shape and the colour of a budget's status."""


def backtest_blocks(context: ReportContext) -> list[Block]:
    """Return a chart of the first measure that was tested, and a table of all."""
    backtests = context.tables.rows("backtests", view=View.ABSOLUTE).rows(named=True)
    if not backtests:
        return []
    return [_chart(context, backtests[0]), _table(context, backtests)]


def _chart(context: ReportContext, backtest: Record) -> Chart:
    period = context.tables.portfolio["history_period"]
    observations = context.style.number(backtest["observations"], 0)
    expected = context.style.number(backtest["expected"], 0)
    title = (
        f"Losses exceeded value at risk in {backtest['exceptions']} of {observations} "
        f"past {period}s, where {expected} were expected"
    )
    note = (
        f"Today's positions through the past, against a forecast for one {period} "
        f"made only from the {period}s before it. Dots are losses beyond it."
    )
    periods = context.tables.rows(
        "backtest_periods", view=View.ABSOLUTE, measure=backtest["measure"]
    )
    return backtest_chart(periods, context.look, title=title, note=note)


def _table(context: ReportContext, backtests: list[Record]) -> Table:
    headings = [
        Heading("Value at risk", is_text=True),
        *(Heading(column.heading, column=column.name) for column in _TEST_COLUMNS),
        Heading("Zone", is_text=True),
    ]
    rows = [_row(context, backtest) for backtest in backtests]
    note = (
        f"A test below {context.style.number(_SIGNIFICANCE)} means that the "
        "exceptions are too many, too few or too bunched to be chance. Yellow and red "
        "mean too many."
    )
    title = "Can value at risk be trusted?"
    return plain_table(headings, rows, title=title, note=note, source="backtests")


def _row(context: ReportContext, backtest: Record) -> Row:
    style = context.style
    measure = context.tables.tail_measures[backtest["measure"]]
    confidence = style.level(measure.confidence)
    name = f"{confidence}, {measure.method.title()} [{measure.measure}]"
    figures = [
        number_cell(backtest[column.name], style, decimals=column.decimals)
        for column in _TEST_COLUMNS
    ]
    zone = BaselZone(backtest["zone"])
    return Row([text_cell(name), *figures, _zone_cell(zone)])


def _zone_cell(zone: BaselZone) -> Cell:
    status = _ZONE_STATUSES[zone]
    return status_cell(status, f"{STATUS_SHAPES[status]} {zone.capitalize()}")
