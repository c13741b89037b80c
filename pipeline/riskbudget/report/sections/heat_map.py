"""Contributions by position and factor type, as a table shaded by their size."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from riskbudget.domain.arrays import Vector
from riskbudget.domain.groups import SPECIFIC
from riskbudget.domain.measures import ANNUAL_VOLATILITY
from riskbudget.domain.views import View
from riskbudget.report.blocks import Cell, Row, Table
from riskbudget.report.context import ReportContext
from riskbudget.report.look import tint
from riskbudget.report.printed_tables.columns import PrintedColumn
from riskbudget.report.printed_tables.figure_table import RowKind, figure_table
from riskbudget.report.printed_tables.widths import shortened_heading
from riskbudget.report.wording.terms import SPECIFIC_LABEL

_MOST_TYPES = 6
_DARKEST_TINT = 0.45

_NOTE = (
    "Contributions, by the portfolio's bets that each position moves with. Darker is "
    "larger, of either sign."
)


@dataclass(frozen=True)
class _TypeColumn:
    """Each position's contribution through one factor type, or through several."""

    heading: str
    contributions: Vector


def heat_map(context: ReportContext, by_type: pl.DataFrame) -> Table:
    """Return the table, from the labelled rows of `instrument_factor_types`.

    Those are of one view, and every type has the same positions in the same order.
    """
    types = sorted(by_type.partition_by("factor_type"), key=_gross_size, reverse=True)
    type_columns = _type_columns(types)
    frame = pl.DataFrame({"label": types[0]["label"], "all": _sum(type_columns)})
    columns = []
    for index, type_column in enumerate(type_columns):
        name = f"type_{index}"
        frame = frame.with_columns(pl.Series(name, type_column.contributions))
        columns.append(PrintedColumn(name, type_column.heading))
    view = View(by_type["view"][0])
    risk = context.measure_names.in_sentence(ANNUAL_VOLATILITY, view)
    table = figure_table(
        frame,
        [*columns, PrintedColumn("all", "All types")],
        context.style,
        title=f"Which positions carry each kind of {risk}",
        label_heading="Position",
        note=_NOTE,
        source="heat",
        ranked_by="all",
        most_rows=context.look.supporting_rows,
        same_precision=True,
    )
    return replace(table, rows=_shaded(table.rows, context.look.accent), data=None)


def _gross_size(type_rows: pl.DataFrame) -> float:
    """Return the sum of a type's contributions, whatever their signs."""
    return float(abs(type_rows["contribution"].to_numpy()).sum())


def _type_columns(types: list[pl.DataFrame]) -> list[_TypeColumn]:
    """Return a column for each of the first types, and one that sums the others."""
    columns = [_type_column(type_rows) for type_rows in types]
    shown = columns[:_MOST_TYPES]
    if others := columns[_MOST_TYPES:]:
        shown.append(_TypeColumn(f"All other ({len(others)})", _sum(others)))
    return shown


def _type_column(type_rows: pl.DataFrame) -> _TypeColumn:
    factor_type = type_rows["factor_type"][0]
    if factor_type == SPECIFIC:
        heading = SPECIFIC_LABEL
    else:
        heading = shortened_heading(factor_type, width=50, most_lines=3)
    return _TypeColumn(heading, type_rows["contribution"].to_numpy())


def _sum(columns: list[_TypeColumn]) -> Vector:
    """Return each position's sum over the columns."""
    total = np.zeros(len(columns[0].contributions))
    for column in columns:
        total += column.contributions
    return total


def _shaded(rows: list[Row], accent: str) -> list[Row]:
    """Return the rows with each position's cells shaded, against the largest."""
    positions = [row for row in rows if row.kind == RowKind.SINGLE]
    all_other = [row for row in rows if row.kind == RowKind.ALL_OTHER]
    sizes = [_size(cell) for row in positions for cell in _type_cells(row)]
    largest = max(sizes, default=0) or 1
    shaded = [_shaded_row(row, largest, accent) for row in positions]
    return shaded + all_other


def _shaded_row(row: Row, largest: float, accent: str) -> Row:
    shaded = []
    for cell in _type_cells(row):
        strength = _DARKEST_TINT * _size(cell) / largest
        shaded.append(replace(cell, shade=tint(accent, strength)))
    return Row([row.cells[0], *shaded, row.cells[-1]])


def _type_cells(row: Row) -> list[Cell]:
    """Return the cells between the label and the sum over all types."""
    return row.cells[1:-1]


def _size(cell: Cell) -> float:
    return abs(cell.value or 0)
