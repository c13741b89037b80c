"""Rows of a table that are not data: its units, and statistics under dated rows."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import polars as pl

from riskbudget.domain.arrays import Indices
from riskbudget.errors.wording import listing
from riskbudget.load.reader.cells import STATISTIC_WORD, TOTAL_WORD, is_figure
from riskbudget.load.reader.column_names import has_percent_mark
from riskbudget.load.reader.fields import mentions_percent, says_percent
from riskbudget.load.reader.shape import Shape
from riskbudget.load.reader.table import Table
from riskbudget.load.reader.units import are_units, is_percent, is_scaled, is_unit

_ROWS_COMPARED = 7
"""How many rows under a row of units are searched for a figure."""

_LABEL_COLUMNS = 4
"""How many first columns may hold the label of a row that has no date."""

_TICKER = r"^[A-Z]{1,4}$"
"""LOW, MAX and SUM are companies too."""

_LABELS_SHOWN = 4


def without_units_row(table: Table, shape: Shape) -> Table:
    """Return the table less a first row of units, with a warning.

    A unit of percent then counts as it does in the header, unless `percent` is false.
    """
    positions = range(len(table.headers))
    if not len(table) or not are_units(_cell(table, 0, at) for at in positions):
        return table
    cells = {position: _cell(table, 0, position) for position in positions}
    units = {position: cell for position, cell in cells.items() if is_unit(cell)}
    # A holding "USD" that lacks its value has no unit above the figures.
    in_words = [position for position, unit in units.items() if unit.strip("-–—")]
    if not any(_has_figures(table, position) for position in in_words or units):
        return table
    shown = listing(dict.fromkeys(units.values()), _LABELS_SHOWN)
    message = f"{table.where(0)} holds units ({shown}), and is not read as data."
    headers = list(table.headers)
    in_percent = [position for position, unit in units.items() if is_percent(unit)]
    if in_percent and heeds_percent(table, shape):
        message += " Figures in percent are divided by 100."
        for position in in_percent:
            if headers[position] and not has_percent_mark(headers[position]):
                headers[position] += " (%)"
    if any(map(is_scaled, units.values())):
        message += " Multiples such as thousands are not applied."
    table.diagnostics.warn(message)
    table.reading.facts["units row"] = (
        f"{table.lines_in_words(np.array([0]))}, left out"
    )
    return replace(table.without(np.array([0])), headers=headers)


def heeds_percent(table: Table, shape: Shape) -> bool:
    """Return whether a % in a further row of the header divides the figures by 100.

    A bond's price in percent of par is a price like any other.
    """
    return table.options.percent is not False and shape.name != "prices"


def warn_of_percent_in_words(table: Table, shape: Shape, fields: Iterable[str]) -> None:
    """Warn of fields such as "pct_chg", which hold fractions as often as percent.

    The figures of pandas' `pct_change` are known to be fractions.
    """
    if table.options.percent is not None or not heeds_percent(table, shape):
        return
    doubtful = [
        field
        for field in dict.fromkeys(fields)
        if mentions_percent(field) and not says_percent(field) and field != "pct_change"
    ]
    if doubtful:
        table.diagnostics.warn(
            f"{table.name}: the figures under {listing(doubtful, 5)} are read as "
            "fractions. If they are in percent, set percent = true; if not, "
            "percent = false."
        )


def without_statistics(table: Table, shape: Shape) -> Table:
    """Return the table less the rows that have a word such as Average for a date.

    They get a warning. A total of positions stays, to be checked against the sum.
    """
    position = table.find("date")
    if position is None and shape.is_history and table.headers:
        position = 0
    if position is None or not table.columns.is_text(position):
        return table
    labels = _labels(table, position, shape)
    is_statistic = labels.str.contains(STATISTIC_WORD)
    if not shape.has_totals:
        is_statistic |= labels.str.contains(TOTAL_WORD)
    rows: Indices = np.flatnonzero(is_statistic.fill_null(False).to_numpy())
    if not len(rows) or len(rows) == len(table):
        return table
    lines = table.lines_in_words(rows)
    shown = listing(labels.gather(rows).unique(maintain_order=True), _LABELS_SHOWN)
    table.diagnostics.warn(
        f"{table.name}: left out {lines} ({shown}), as a summary of the dated rows."
    )
    table.reading.facts["summary rows"] = f"{lines}, left out"
    return table.without(rows)


def _labels(table: Table, date_position: int, shape: Shape) -> pl.Series:
    """Return each row's date cell, or where that is empty, a label that stands alone.

    A name such as "High Yield Fund" is no label: its missing date is a fault.
    """
    labels = table.cells(date_position)
    if not labels.has_nulls() or not (shape.is_history or shape.has_totals):
        return labels
    whole_label = f"^(?:{STATISTIC_WORD}|{TOTAL_WORD}):?$"
    for position in range(min(len(table.headers), _LABEL_COLUMNS)):
        if table.columns.is_text(position):
            cells = table.cells(position)
            is_label = cells.str.contains(whole_label) & ~cells.str.contains(_TICKER)
            others = cells.set(~is_label.fill_null(False), None)
            labels = labels.zip_with(labels.is_not_null(), others)
    return labels


def _cell(table: Table, row: int, position: int) -> str:
    cell = table.cell(row, position)
    return "" if cell is None else str(cell)


def _has_figures(table: Table, position: int) -> bool:
    rows = range(1, min(len(table), 1 + _ROWS_COMPARED))
    return any(is_figure(_cell(table, row, position)) for row in rows)
