"""The night's positions: the as-of date, and each portfolio's lines as weights."""

import datetime as dt
import math
from dataclasses import dataclass

import numpy as np
import polars as pl

from riskbudget.config.base import DATE_IN_PATH, Input
from riskbudget.config.settings import Settings
from riskbudget.domain.arrays import Vector
from riskbudget.errors import refusal
from riskbudget.errors.diagnostics import Diagnostics
from riskbudget.errors.wording import listing, quoted
from riskbudget.load.input_files import InputFiles, dates_of, distinct, paths_of
from riskbudget.load.position_checks import check_dates, check_unread_columns
from riskbudget.load.reader.header import Shape
from riskbudget.load.reader.table import Table
from riskbudget.load.records import Records
from riskbudget.load.total_rows import without_totals

POSITIONS = Shape(
    "positions",
    (("instrument", "value"), ("instrument", "weight")),
    ("portfolio", "exposure"),
)


@dataclass(frozen=True)
class Lines:
    """A portfolio as its file lists it, in order of name and with lots summed. A line may name a sleeve."""

    names: pl.Series
    weights: Vector
    value: float | None


@dataclass(frozen=True)
class Positions:
    """`records` has the rows of the as-of date, and `every_date` the files whole."""

    as_of: dt.date
    records: Records
    every_date: list[Table]
    by_portfolio: dict[str, pl.DataFrame]
    total_labels: set[str]

    def known_portfolios(self) -> set[str]:
        return {
            *Records.of(self.every_date, ["portfolio"])
            .frame["portfolio"]
            .drop_nulls()
            .unique(),
            *self.by_portfolio,
        }


def position_dates(files: InputFiles, entries: Input) -> list[dt.date]:
    """Every date that has positions, by the paths if they are dated and else by the rows."""
    if dated := [entry for entry in entries if DATE_IN_PATH.search(entry.path)]:
        return sorted(
            {date for entry in dated for date in files.source.dates(entry.path)}
        )
    return distinct(
        dates_of([table.dated_throughout() for table in files.open(entries, POSITIONS)])
    )


def read_positions(
    files: InputFiles, settings: Settings, mapping: dict[str, str]
) -> Positions:
    entries = settings.inputs.positions
    if files.as_of is None and any(
        DATE_IN_PATH.search(entry.path) for entry in entries
    ):
        files.as_of = max(position_dates(files, entries), default=None)
    tables = [table.dated_throughout() for table in files.open(entries, POSITIONS)]
    as_of, tonight = _tonight(files, tables)
    records = Records.of(
        tonight, ["portfolio", "instrument"], ["weight"], ["value", "exposure"]
    )
    records, total_labels = without_totals(records)
    records = _owned(records).with_columns(
        instrument=pl.col("instrument").replace(mapping)
    )
    records = _with_figures(records, files.diagnostics)
    records.require_text("portfolio", "instrument")
    files.diagnostics.problems += records.diagnostics.problems
    # Sorted by figure as well, so that the order of the rows cannot move the last digit of a sum.
    frame = records.frame.drop_nulls(["portfolio", "instrument"]).sort(
        "portfolio", "instrument", "size", "value"
    )
    if frame.is_empty():
        raise refusal(paths_of(entries), "has no positions", "Export it again.")
    parts = frame.partition_by("portfolio", as_dict=True)
    return Positions(
        as_of,
        records,
        tables,
        {str(key[0]): part for key, part in parts.items()},
        total_labels,
    )


def _tonight(files: InputFiles, tables: list[Table]) -> tuple[dt.date, list[Table]]:
    dated = dates_of(tables)
    every = distinct(dated)
    as_of = files.as_of = files.as_of or max(every, default=None)
    if as_of is None:
        raise refusal(
            paths_of(tables),
            "has no date column, and there is no as-of date",
            "Set as_of in the config, or pass --as-of.",
        )
    earlier = max((date for date in every if date < as_of), default=None)
    if every and as_of not in every:
        what = (
            f"has no positions dated {as_of}; the nearest date is {earlier or every[0]}"
        )
        raise refusal(
            paths_of(tables),
            what,
            "Supply that date's positions, or choose another with --as-of.",
        )
    check_dates(tables, dated, as_of, files.diagnostics)
    return as_of, files.on(tables, dated, as_of)


def _owned(records: Records) -> Records:
    """Gives a file's rows to the portfolio that its entry names."""
    owners = {}
    for index, table in enumerate(records.tables):
        own = (
            records.frame.filter(_table=index)["portfolio"].drop_nulls().unique().sort()
        )
        if table.options.portfolio and len(own) > 1:
            records.diagnostics.refuse(
                table.name,
                f"holds the portfolios {listing(own)}, but its entry names one",
                "Remove portfolio from the entry.",
            )
        elif table.options.portfolio:
            owners[index] = table.options.portfolio
        elif table.find("portfolio") is None:
            raise refusal(
                table.name,
                "has no column portfolio",
                'Add one, or name it: { path = "…", portfolio = "Fund" }.',
            )
    if not owners:
        return records
    return records.with_columns(
        portfolio=pl.col("_table").replace_strict(
            owners, default=pl.col("portfolio"), return_dtype=pl.String
        )
    )


def _with_figures(records: Records, diagnostics: Diagnostics) -> Records:
    """Adds `size`: what counts for risk, as an amount where the portfolio has values and else as a weight."""
    for index, table in enumerate(records.tables):
        if "weight" in table.options.columns and "value" not in table.options.columns:
            records = records.with_columns(
                value=pl.when(pl.col("_table") != index).then("value")
            )
    has_value, has_exposure = (
        pl.col("value").is_not_null(),
        pl.col("exposure").is_not_null(),
    )
    valued = (has_value | ~records.having("weight")).any().over("portfolio")
    records = records.with_columns(valued=valued)
    records.require_number("value", pl.col("valued") & (has_value | ~has_exposure))
    records.require_number("weight", ~pl.col("valued"))
    records.require_number("exposure", optional=True)
    records.refuse(
        has_exposure & ~pl.col("valued"),
        "exposure",
        "no exposure beside a weight",
        "Give values, or put the exposure in the weight.",
    )
    records = records.with_columns(
        size=pl.when("valued")
        .then(pl.coalesce("exposure", "value"))
        .otherwise("weight")
    )
    for (index,), own in records.frame.partition_by("_table", as_dict=True).items():
        table = records.tables[int(str(index))]
        kept = table.only(np.isin(np.arange(len(table)), own["_row"].to_numpy()))
        check_unread_columns(
            kept, own["value"].to_numpy(), own["size"].to_numpy(), diagnostics
        )
    return records


def lines_of(
    positions: Positions, name: str, value: float | None, diagnostics: Diagnostics
) -> Lines:
    """Weights are sizes over the net asset value, and are never rescaled."""
    frame = positions.by_portfolio[name]
    where = (
        f"{positions.records.tables[frame['_table'][0]].name}, portfolio {quoted(name)}"
    )
    starts = np.flatnonzero(frame["instrument"].is_first_distinct().to_numpy())
    sizes = frame["size"].to_numpy()
    if not np.isfinite(sizes).all():
        return Lines(frame["instrument"].gather(starts), np.zeros(len(starts)), value)
    weights, total = np.add.reduceat(sizes, starts), math.fsum(sizes)
    if frame["valued"][0]:
        values = np.nan_to_num(frame["value"].to_numpy(), posinf=0)
        net = math.fsum(values)
        if value is None and net <= 1e-12 * np.abs(values).sum():
            diagnostics.refuse(
                where,
                f"the net value is {net:,.2f}, so there are no weights",
                "Give its net asset value as value under [[portfolios]].",
            )
            value = 1
        value = value or net
        weights, total = weights / value, net / value
    elif abs(total) > 50 or (abs(total - 1) > 1e-3 and np.abs(sizes).sum() > 50):
        fix = 'Weights are fractions. For percentages write positions = { path = "…", percent = true }.'
        diagnostics.refuse(where, f"the weights sum to {total:g}", fix)
    if abs(total - 1) > 1e-3 + 1e-12:
        diagnostics.warn(
            f"The weights of {quoted(name)} sum to {total:.2%}, not 100%. They are used as given.",
            [name],
        )
    return Lines(frame["instrument"].gather(starts), weights, value)
