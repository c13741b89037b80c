"""A file of holdings that is read again, for its names and groups.

Such a file has totals, lots, rows with no id and the dates of quotes, none of which is
a fault in it. A file of instruments alone must still list each id once.
"""

import datetime as dt
from collections.abc import Sequence

import polars as pl

from riskbudget.config.file_options import Input
from riskbudget.config.inputs import InputSettings
from riskbudget.load.holding_dates import as_holdings, record_dates, snapshot_dates
from riskbudget.load.holding_names import with_names
from riskbudget.load.input_files import DatedTables, InputFiles, distinct_dates
from riskbudget.load.reader.shape import Shape
from riskbudget.load.reader.table import Table
from riskbudget.load.records import Records
from riskbudget.load.shared_ids import SEVERAL_COLUMNS, plain_name

_NAMES_JOINED = 3


def instrument_rows(
    files: InputFiles, inputs: InputSettings, shape: Shape, figures: Sequence[str]
) -> tuple[Records, DatedTables]:
    """Return one record for each id of `instruments`, and the tables behind them.

    A record has the `instrument`, its `name` and the `figures`. Its log has the faults.
    """
    tables = open_descriptions(files, inputs.instruments, inputs.positions, shape)
    records = Records.of(tables.current, text=["instrument", "name"], numbers=figures)
    if tables.lists_holdings:
        records = _one_for_each_id(with_names(records), figures)
    records.require_text("instrument")
    records.require_unique(
        "instrument",
        fix="Keep one of the rows. If they are different securities, take the id from "
        f"several columns: {SEVERAL_COLUMNS}.",
    )
    return records, tables


def open_descriptions(
    files: InputFiles, entries: Input, positions: Input, shape: Shape
) -> DatedTables:
    """Return an input's tables. A file of the `positions` is dated as it is there."""
    every_date = files.open(entries, shape)
    paths = {entry.path for entry in entries}
    if paths.isdisjoint(entry.path for entry in positions):
        current = files.current(every_date, shape)
        return DatedTables(current, every_date, lists_holdings=False)
    every_date = [as_holdings(table) for table in every_date]
    current = _latest_snapshot(files, every_date, shape)
    return DatedTables(current, every_date, lists_holdings=True)


def _latest_snapshot(
    files: InputFiles, tables: list[Table], shape: Shape
) -> list[Table]:
    """Return the rows of the latest snapshot up to the as-of date."""
    dates = snapshot_dates(tables)
    as_of = files.as_of or dt.date.max
    dates_so_far = [date for date in distinct_dates(dates.by_table) if date <= as_of]
    if not dates_so_far:
        return files.current(tables, shape)
    latest = max(dates_so_far)
    files.dates[shape.name] = latest
    record_dates(tables, dates, latest)
    return files.on(tables, dates.by_table, latest)


def _one_for_each_id(records: Records, figures: Sequence[str]) -> Records:
    """Return each id's first row, with its first few names: "Sanofi / Santander"."""
    for column in figures:
        figure = pl.col(column)
        records.refuse(
            figure.drop_nulls().n_unique().over("instrument") > 1,
            column,
            "one figure for all the rows of an instrument",
            "Make them agree.",
        )
        records = records.with_columns(**{column: figure.max().over("instrument")})
    spellings = pl.col("name").drop_nulls().sort()
    distinct = spellings.filter(plain_name(spellings).is_first_distinct())
    names = distinct.head(_NAMES_JOINED).str.join(" / ")
    records = records.with_columns(name=names.over("instrument").replace("", None))
    return records.filter(pl.col("instrument").is_first_distinct())
