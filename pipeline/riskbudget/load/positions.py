"""The positions files: which date they are for, and each portfolio's rows."""

import datetime as dt
from collections.abc import Iterator, Mapping, Set

import numpy as np
import polars as pl

from riskbudget.config.file_options import Input
from riskbudget.errors import Problem, refusal
from riskbudget.errors.diagnostics import Diagnostic
from riskbudget.errors.wording import listing
from riskbudget.files.dated_paths import DATE_IN_PATH
from riskbudget.load.holding_dates import (
    SnapshotDates,
    as_holdings,
    record_dates,
    snapshot_dates,
)
from riskbudget.load.holding_names import NO_ID, with_names, with_shorts_apart
from riskbudget.load.input_files import (
    DatedTables,
    InputFiles,
    distinct_dates,
    paths_of,
)
from riskbudget.load.position_checks import check_dates, check_unread_columns
from riskbudget.load.position_rows import PositionRows, in_order_by_portfolio
from riskbudget.load.quantities import (
    AS_LISTED,
    BY_QUANTITY,
    check_figures_or_quantities,
    with_listed_sizes,
    with_quantities,
)
from riskbudget.load.reader.forms import position_of
from riskbudget.load.reader.shape import Shape
from riskbudget.load.reader.table import Table
from riskbudget.load.records import Records, among
from riskbudget.load.shared_ids import check_shared_ids
from riskbudget.load.summary_rows import check_unmarked_summaries, each_holding_once
from riskbudget.load.total_rows import without_totals
from riskbudget.load.unvalued_rows import without_unvalued

POSITIONS = Shape(
    name="positions",
    forms=(("instrument", "value"), ("instrument", "weight")),
    optional=("portfolio", "exposure"),
)


def read_positions(
    files: InputFiles,
    entries: Input,
    mapping: Mapping[str, str],
    *,
    revalues: bool = False,
) -> PositionRows:
    """Return the rows of the as-of date, under the model's ids.

    If `files` has no as-of date yet, it gets the latest date that has positions.
    Quantities are read only in a run that `revalues`.
    """
    if files.as_of is None and _dated_paths(entries):
        files.as_of = max(position_dates(files, entries), default=None)
    every_date = _open(files, entries, revalues)
    dates = snapshot_dates(every_date)
    files.as_of = files.as_of or max(distinct_dates(dates.by_table), default=None)
    as_of = _checked_as_of(files.as_of, dates, paths_of(every_date))
    files.diagnostics.record(dates.check(every_date, as_of))
    files.diagnostics.record(check_dates(every_date, dates.by_table, as_of))
    record_dates(every_date, dates, as_of)
    current = files.on(every_date, dates.by_table, as_of)

    records = Records.of(
        current,
        text=["portfolio", "instrument"],
        numbers=["weight"],
        amounts=["value", "exposure"],
    )
    if revalues:
        records = with_quantities(records)
    records = each_holding_once(with_names(records))
    records, total_labels, wrong_totals = without_totals(records)
    records = _with_owners(records)
    records = without_unvalued(_with_units(records))
    if revalues:
        check_figures_or_quantities(records)
    else:
        _check_figures(records)
    _check_exposures(records)
    files.diagnostics.record(check_unmarked_summaries(records))
    if revalues:
        records = with_listed_sizes(records)
    else:
        records = records.with_columns(exposure=_EXPOSURE)
    records = with_shorts_apart(records)
    as_listed = pl.col("instrument")
    records = records.with_columns(
        listed_as=as_listed, instrument=as_listed.replace(mapping)
    )
    files.diagnostics.record(check_shared_ids(records.frame))
    if not revalues:
        files.diagnostics.record(_check_other_columns(records.frame, current))
    records.require_text("portfolio")
    # Logged and not raised, so that the sound rows can still be checked.
    files.diagnostics.record(records.diagnostics.problems)

    return PositionRows(
        as_of=as_of,
        by_portfolio=_by_portfolio(records.frame, paths_of(entries)),
        tables=DatedTables(current, every_date, lists_holdings=True),
        total_labels=frozenset(total_labels),
        wrong_totals=wrong_totals,
        nameless=_nameless(records),
    )


def position_dates(
    files: InputFiles, entries: Input, *, revalues: bool = False
) -> list[dt.date]:
    """Return every date that has positions: by the paths if dated, else by the rows."""
    dated_paths = _dated_paths(entries)
    if not dated_paths:
        return distinct_dates(snapshot_dates(_open(files, entries, revalues)).by_table)
    return sorted({date for path in dated_paths for date in files.source.dates(path)})


_EXPOSURE = (
    pl.when("in_money").then(pl.coalesce("exposure", "value")).otherwise("weight")
)
"""A line with no exposure of its own is exposed by its value."""

_VALUE = pl.when("in_money").then(pl.col("value").fill_null(0)).otherwise("weight")
"""A line that gives only an exposure, as a future's may, has no value."""


def _dated_paths(entries: Input) -> list[str]:
    return [entry.path for entry in entries if DATE_IN_PATH.search(entry.path)]


def _open(files: InputFiles, entries: Input, revalues: bool) -> list[Table]:
    shape = BY_QUANTITY if revalues else POSITIONS
    return [as_holdings(table) for table in files.open(entries, shape)]


def _checked_as_of(
    as_of: dt.date | None, snapshots: SnapshotDates, paths: str
) -> dt.date:
    """Return the as-of date, which must be a snapshot's if the rows are dated."""
    dates = distinct_dates(snapshots.by_table)
    if as_of is None:
        raise refusal(
            paths,
            "has no date column, and there is no as-of date",
            "Set as_of in the config, or pass --as-of.",
        )
    if as_of not in dates and snapshots.has_quotes_of(as_of):
        raise refusal(
            paths,
            f"has no holding on two dates, so {as_of} is taken for the date of some "
            f"quotes in a snapshot of {min(date for date in dates if date > as_of)}",
            "Run as of that date. If it is a history, take one date's rows with the "
            "option where.",
        )
    if dates and as_of not in dates:
        nearest = max((date for date in dates if date < as_of), default=dates[0])
        raise refusal(
            paths,
            f"has no positions dated {as_of}; the nearest date is {nearest}",
            "Supply that date's positions, or choose another with --as-of.",
        )
    return as_of


def _with_owners(records: Records) -> Records:
    """Return the rows, each file's given to the portfolio that its entry names."""
    owners = {}
    for index, table in enumerate(records.tables):
        named_in_rows = records.frame.filter(_table=index)["portfolio"]
        named_in_rows = named_in_rows.drop_nulls().unique().sort()
        if table.options.portfolio and len(named_in_rows) > 1:
            records.diagnostics.refuse(
                table.name,
                f"holds the portfolios {listing(named_in_rows)}, "
                "but its entry names one",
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
    owner = pl.col("_table").replace_strict(
        owners, default=pl.col("portfolio"), return_dtype=pl.String
    )
    return records.with_columns(portfolio=owner)


def _with_units(records: Records) -> Records:
    """Return the rows with `in_money`: a portfolio with any value uses its values."""
    for index, table in enumerate(records.tables):
        chosen = table.options.columns
        if "weight" in chosen and "value" not in chosen:
            # The entry names the weight, so a column of values there is not meant.
            in_other_tables = pl.when(pl.col("_table") != index).then("value")
            records = records.with_columns(value=in_other_tables)

    is_amount = pl.col("value").is_not_null() | ~records.having("weight")
    if "quantity" in records.frame.columns:
        is_amount |= pl.col("weight").is_null().all()
    return records.with_columns(in_money=is_amount.any().over("portfolio"))


def _check_figures(records: Records) -> None:
    """Log a problem for each figure that is needed, and is missing or unreadable."""
    has_value = pl.col("value").is_not_null()
    has_exposure = pl.col("exposure").is_not_null()
    in_money = pl.col("in_money")
    records.require_number("value", in_money & (has_value | ~has_exposure))
    records.require_number("weight", ~in_money)


def _check_exposures(records: Records) -> None:
    records.require_number("exposure", optional=True)
    records.refuse(
        pl.col("exposure").is_not_null() & ~pl.col("in_money"),
        "exposure",
        "no exposure beside a weight",
        "Give values, or put the exposure in the weight.",
    )


def _nameless(records: Records) -> dict[str, Problem]:
    """Return a problem for each portfolio's first holding with neither id nor name."""
    rows = records.frame.filter(pl.col("instrument") == NO_ID, pl.col("exposure") != 0)
    problems = {}
    for row in rows.unique("portfolio", keep="first").iter_rows(named=True):
        table = records.tables[row["_table"]]
        problems[row["portfolio"]] = Problem(
            table.where(row["_row"], position_of(table, "instrument")),
            "expected an id, found an empty cell or dashes, and no name either",
            "Fill the cell, or let the holding go uncovered with max_uncovered.",
        )
    return problems


def check_unpriced_rows(rows: PositionRows, priced: Set[str]) -> Iterator[Diagnostic]:
    """Yield the same signs in a run that revalues. Terms answer for the `priced`."""
    every_row = pl.concat(rows.by_portfolio.values()).sort("_table", "_row")
    has_terms = among("instrument", set(priced))
    as_listed = every_row.with_columns(
        value=pl.when(~has_terms).then("given_value"),
        exposure=pl.when(has_terms)
        .then(pl.col("quantity").sign())
        .otherwise("exposure"),
    )
    for is_priced in (False, True):
        of_a_kind = as_listed.filter(has_terms == is_priced)
        for found in _check_other_columns(of_a_kind, rows.tables.current):
            if not is_priced or isinstance(found, Problem):
                yield found


def _check_other_columns(
    frame: pl.DataFrame, tables: list[Table]
) -> Iterator[Diagnostic]:
    """Yield any sign that a column which is not read changes what the figures mean."""
    for rows in frame.partition_by("_table"):
        table = tables[rows["_table"][0]]
        is_position = np.isin(np.arange(len(table)), rows["_row"].to_numpy())
        values = rows["value"].to_numpy()
        exposures = rows["exposure"].to_numpy()
        positions = table.only(is_position)
        yield from check_unread_columns(positions, values, exposures)


def _by_portfolio(rows: pl.DataFrame, paths: str) -> dict[str, pl.DataFrame]:
    named = rows.drop_nulls("portfolio")
    if named.is_empty():
        raise refusal(paths, "has no positions", "Export it again.")
    columns = ["portfolio", "instrument", "listed_as", "exposure", "in_money", "_table"]
    if "quantity" in named.columns:
        return in_order_by_portfolio(named.select(*columns, "value", *AS_LISTED))
    return in_order_by_portfolio(named.select(*columns, value=_VALUE))
