"""A wide history with several columns of dates, in which each series has its own.

For example:

    Date,A,Date,B
    2026-09-29,99,2026-09-30,54
    2026-09-30,98,,
"""

import re
from dataclasses import replace

import numpy as np
import polars as pl

from riskbudget.domain.arrays import Indices, Mask
from riskbudget.errors import refusal
from riskbudget.errors.wording import listing
from riskbudget.load.reader.cells import STATISTIC_WORD, TOTAL_WORD
from riskbudget.load.reader.column_names import has_percent_mark, without_percent_mark
from riskbudget.load.reader.columns import Columns
from riskbudget.load.reader.date_search import (
    find_date_columns,
    is_given,
    reads_as_date,
)
from riskbudget.load.reader.fields import is_date_header
from riskbudget.load.reader.grid import Column, as_text
from riskbudget.load.reader.shape import Shape
from riskbudget.load.reader.table import Origins, Table

_WORD_FOR_DATE = re.compile(r"(?i)^(dates?|datum)[ ._:-]+|[ ._:-]+(dates?|datum)$")
"""What "Date B" and "B_date" have beside the name of their series."""


def with_own_dates(table: Table, shape: Shape) -> Table:
    """Return a history with one column of dates: the long form, if it had several.

    A column of dates that no series follows is left out.
    """
    _, id_column, _ = shape.forms[0]
    if not len(table) or table.candidates(id_column):
        return table
    named = table.candidates("date")
    key = named[0] if named else 0
    dated = sorted({*find_date_columns(table, key), *named[1:]})
    if not dated:
        return table
    if named or _starts_with_dates(table):
        dated = sorted([key, *dated])
    not_series = set(dated)
    series = [
        at for at, name in enumerate(table.headers) if name and at not in not_series
    ]
    owners = _owners(table, series, dated, key)
    in_use = set(owners.values())
    idle = [position for position in dated if position not in in_use | {key}]
    _check_idle(table, idle, key)
    if in_use <= {key}:
        left_out = set(idle)
        headers = [
            "" if at in left_out else name for at, name in enumerate(table.headers)
        ]
        return replace(table, headers=headers)
    fact = f"{len(in_use):,}; each of {len(series):,} series is read on its own"
    table.reading.facts["date columns"] = fact
    return _as_long_form(table, owners, shape)


def _starts_with_dates(table: Table) -> bool:
    """Return whether the first column is not just the row numbers of pandas."""
    first = table.text(0).drop_nulls().head(1)
    is_dated = any(reads_as_date(cell, table.options.date_format) for cell in first)
    return is_dated or bool(table.headers[0])


def _owners(
    table: Table, series: list[int], dated: list[int], key: int
) -> dict[int, int]:
    """Return the column of dates of each series.

    It is the one whose header names the series, or else the nearest to its left. Where
    series and dates take turns and a series comes first, it is the one to its right.
    """
    by_name = {_WORD_FOR_DATE.sub("", table.headers[at]): at for at in dated}
    calendars = [at for at in dated if at == key or _is_calendar(table, at)] or dated
    dates_follow = [position + 1 for position in series] == calendars
    is_calendar = set(calendars)
    owners = {}
    nearest = calendars[0]
    is_new_run = True
    for position in sorted([*series, *calendars]):
        if position in is_calendar:
            # Of several side by side, such as Start and End, one serves.
            nearest = position if is_new_run or position == key else nearest
            is_new_run = False
        else:
            by_place = position + 1 if dates_follow else nearest
            name = without_percent_mark(table.headers[position])
            owners[position] = by_name.get(name, by_place)
            is_new_run = True
    return owners


def _is_calendar(table: Table, position: int) -> bool:
    """Return whether a column is more than one date repeated, as a download's is."""
    if is_date_header(table.headers[position]):
        return True
    cells = table.cells(position).drop_nulls()
    return len(cells) == 1 or cells.n_unique() > 1


def _check_idle(table: Table, idle: list[int], key: int) -> None:
    """Record the dates that no series has. Refuse those that look meant for one."""
    if not idle:
        return
    rivals = [
        table.headers[position]
        for position in idle
        if is_date_header(table.headers[position])
        and "date" in table.headers[position].casefold()
        and "date" not in table.options.columns
        and table.text(position).ne(table.text(key)).any()
    ]
    if rivals:
        raise refusal(
            table.name,
            f"cannot tell which series the further dates in {listing(rivals)} are for",
            'Put each series just after its dates, or name them after it: "Date AAPL".',
        )
    headers = listing(table.headers[position] for position in idle)
    table.reading.facts["other dates"] = f"{headers}, left out"


def _as_long_form(table: Table, owners: dict[int, int], shape: Shape) -> Table:
    """Return a row for each series and line that has a date or a figure."""
    series = list(owners)
    headers = [table.headers[position] for position in series]
    dates = _stacked_as_text(table, list(owners.values())).cells
    figures = _stacked_figures(table, series)
    has_date = is_given(dates)
    kept = np.flatnonzero(has_date | _has_figure(figures.cells))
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


def _has_figure(cells: pl.Series) -> Mask:
    """Return which cells have a digit. A remark beside no date is no loss."""
    if cells.dtype.is_float():
        return is_given(cells)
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
