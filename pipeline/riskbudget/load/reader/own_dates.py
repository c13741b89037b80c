"""A wide history with several columns of dates, in which each series has its own.

For example:

    Date,A,Date,B
    2026-09-29,99,2026-09-30,54
    2026-09-30,98,,
"""

from dataclasses import replace

import numpy as np
import polars as pl

from riskbudget.domain.arrays import Indices, Mask
from riskbudget.errors import refusal
from riskbudget.errors.wording import listing
from riskbudget.load.reader.cells import STATISTIC_WORD, TOTAL_WORD, is_figure
from riskbudget.load.reader.column_names import has_percent_mark, without_percent_mark
from riskbudget.load.reader.columns import Columns
from riskbudget.load.reader.date_owners import dates_of_series
from riskbudget.load.reader.date_search import (
    find_date_columns,
    first_cells,
    mostly_dates,
    reads_as_date,
)
from riskbudget.load.reader.fields import series_dated_by
from riskbudget.load.reader.grid import Column, as_text
from riskbudget.load.reader.shape import Shape
from riskbudget.load.reader.table import Origins, Table


def with_own_dates(table: Table, shape: Shape) -> Table:
    """Return a history with one column of dates: the long form, if it had several.

    A column of dates that no series follows is left out.
    """
    _, id_column, _ = shape.forms[0]
    if not len(table) or table.candidates(id_column):
        return table
    named = table.candidates("date")
    key = named[0] if named else 0
    first = first_cells(table)
    dated = sorted({*find_date_columns(table, key, first), *named[1:]})
    dated = [at for at in dated if table.headers[at] not in table.options.exclude]
    if not dated:
        return table
    if named or _starts_with_dates(table, first.get(0, "")):
        dated = sorted([key, *dated])
    not_series = set(dated)
    series = [
        at for at, name in enumerate(table.headers) if name and at not in not_series
    ]
    owners = dates_of_series(table, series, dated, key, first.keys())
    in_use = set(owners.values())
    if in_use <= {key}:
        left_out = not_series - {key}
        headers = [
            "" if at in left_out else name for at, name in enumerate(table.headers)
        ]
        return replace(table, headers=headers)
    fact = f"{len(in_use):,}; each of {len(series):,} series is read on its own"
    table.reading.facts["date columns"] = fact
    return _as_long_form(table, owners, shape)


def _starts_with_dates(table: Table, first_cell: str) -> bool:
    """Return whether the first column is neither prices nor pandas' row numbers."""
    if table.headers[0] in map(series_dated_by, table.headers[1:]):
        return False
    if is_figure(first_cell) and "." in first_cell:
        # A price such as 99.7964 has the form of the month 09.2026.
        return mostly_dates(table, 0)
    if first_cell and reads_as_date(first_cell, table.options.date_format):
        return True
    is_price = is_figure(first_cell) and not first_cell.isdigit()
    return bool(table.headers[0]) and not is_price


def _as_long_form(table: Table, owners: dict[int, int], shape: Shape) -> Table:
    """Return a row for each series and line that has a date or a figure."""
    series = list(owners)
    headers = [table.headers[position] for position in series]
    dates = _stacked_as_text(table, list(owners.values())).cells
    figures = _stacked_figures(table, series)
    has_date = _has_digits(dates)
    kept = np.flatnonzero(has_date | _has_digits(figures.cells))
    index_of_series, row = np.divmod(kept, len(table))
    dates = dates.gather(kept)
    if not has_date[kept].all():
        dates = _with_labels_shared(dates, row)
    stored = None if figures.stored_numbers is None else figures.stored_numbers[kept]
    ids = pl.Series([without_percent_mark(header) for header in headers])
    columns = [
        Column(dates),
        Column(ids.gather(index_of_series)),
        Column(figures.cells.gather(kept), stored),
    ]
    date, id_column, figure = shape.forms[0]
    origins = Origins(
        rows=table.rows[row],
        series=index_of_series,
        headers=[[table.headers[at] for at in owners.values()], headers, headers],
    )
    return replace(
        table,
        options=table.options.model_copy(update={"columns": {}}),
        headers=[date, id_column, figure + _percent_mark(table, headers)],
        columns=Columns.of(columns),
        rows=np.arange(len(kept)),
        not_data=(),
        origins=origins,
    )


def _has_digits(cells: pl.Series) -> Mask:
    """Return which cells have one. A remark with neither date nor figure is no loss."""
    if cells.dtype.is_float():
        return cells.is_not_nan().fill_null(False).to_numpy()
    return cells.str.contains(r"\d").fill_null(False).to_numpy()


def _stacked_figures(table: Table, positions: list[int]) -> Column:
    if any(map(table.columns.is_text, positions)):
        return _stacked_as_text(table, positions)
    return table.columns.stacked(positions, table.rows)


def _stacked_as_text(table: Table, positions: list[int]) -> Column:
    if all(map(table.columns.is_text, positions)):
        return table.columns.stacked(positions, table.rows)
    parts = [as_text(table.cells(position)) for position in positions]
    return Column(pl.concat(parts, rechunk=True))


def _with_labels_shared(dates: pl.Series, rows: Indices) -> pl.Series:
    """Return the dates, with a line's label such as "Average" where it has none."""
    date = pl.col("date")
    label = date.filter(date.str.contains(f"{STATISTIC_WORD}|{TOTAL_WORD}")).first()
    frame = pl.DataFrame({"date": dates, "row": rows})
    return frame.select(date.fill_null(label.over("row"))).to_series()


def _percent_mark(table: Table, headers: list[str]) -> str:
    """Return the mark for the one column of figures, if every series has it."""
    marked = [header for header in headers if has_percent_mark(header)]
    if marked and len(marked) < len(headers) and not table.options.percent:
        raise refusal(
            table.name,
            f"has several columns of dates, and only {listing(marked)} in percent",
            "Give all the series in one unit, or those in a file of their own.",
        )
    return " (%)" if marked else ""
