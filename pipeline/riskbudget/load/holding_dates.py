"""Which snapshot each row of a dated file of holdings belongs to.

Mostly that is the row's own date. But a broker's export may have the date of each
holding's last quote, and is one snapshot all the same.
"""

import datetime as dt
import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import polars as pl

from riskbudget.errors.diagnostics import DataWarning
from riskbudget.errors.wording import listing, quoted
from riskbudget.load.holding_names import NO_ID, with_cells_in_use, with_ids
from riskbudget.load.input_files import dates_of, distinct_dates
from riskbudget.load.reader.forms import position_of
from riskbudget.load.reader.table import Table
from riskbudget.load.total_labels import is_label, reads_like_total

_A_FEW_DAYS = dt.timedelta(days=6)
"""Quotes differ by a weekend and some holidays. A week apart, dates are a history's."""

_FEW_KEPT = 0.5
"""A history has more than this share of its holdings on two dates so close."""

_IF_QUOTES = (
    "If the dates are those of quotes, and all of it is held, rename their column."
)

_NO_DIGITS = r"^\D*$"
_HOLDING = ("portfolio", "instrument")
_HOLDINGS_NAMED = 5


def as_holdings(table: Table) -> Table:
    """Return the table with an id in every row, and a date in every total."""
    return _with_dated_totals(with_ids(table))


def _with_dated_totals(table: Table) -> Table:
    """Return the table with the date of the row above in each undated total.

    The last row here is one. A total on the first row takes the date below it.

        date,instrument,value
        2026-09-30,A,600
        Total,,600
    """
    date_position = table.find("date")
    id_position = position_of(table, "instrument")
    if date_position is None or id_position is None:
        return table
    dates = table.cells(date_position)
    is_undated = dates.cast(pl.String).str.contains(_NO_DIGITS).fill_null(True)
    undated_rows = is_undated.arg_true()
    ids = table.only(is_undated.to_numpy()).text(id_position)
    total_rows = undated_rows.filter(ids.str.starts_with(NO_ID) | reads_like_total(ids))
    if total_rows.is_empty():
        return table
    blanked = table.text(date_position).clone().scatter(total_rows, None)
    nearest = blanked.forward_fill().backward_fill().gather(total_rows)
    dated = with_cells_in_use(
        table, date_position, blanked.scatter(total_rows, nearest)
    )
    # The label moves to a last, unnamed column, where the check of totals finds it.
    return dated.with_column("", table.columns[date_position])


@dataclass(frozen=True)
class SnapshotDates:
    """`by_table` has the date of each row's snapshot, as `dates_of` would give it.

    `without_repeats` has the holdings of each table that has a portfolio on several
    dates, yet no holding on two: its portfolio, instrument, date and snapshot.
    """

    by_table: Mapping[int, pl.Series]
    without_repeats: Mapping[int, pl.DataFrame]

    def check(self, tables: list[Table], as_of: dt.date) -> Iterator[DataWarning]:
        """Yield a warning wherever the dates may be those of quotes."""
        for index, dates in self.by_table.items():
            if index not in self.without_repeats:
                yield from _check_turnover(tables[index], dates, as_of)
        for index, holdings in self.without_repeats.items():
            is_taken = pl.col("snapshot") == as_of
            current = holdings.filter(is_taken.any().over("portfolio"))
            older = current.filter(pl.col("date") != as_of).sort("date", "instrument")
            for rows in older.partition_by("portfolio"):
                yield _warning(tables[index], rows, as_of)

    def has_quotes_of(self, date: dt.date) -> bool:
        """Return whether rows of that date were taken into a later snapshot."""
        is_moved = (pl.col("date") == date) & (pl.col("snapshot") != date)
        return any(len(rows.filter(is_moved)) for rows in self.without_repeats.values())


def snapshot_dates(tables: list[Table]) -> SnapshotDates:
    """Return the dates of the rows, with those of quotes moved to their latest.

    A file has the dates of quotes if one of its portfolios has dates a few days apart,
    yet none of its holdings stands on two. It has not if that would join two files'
    rows of one holding from different dates: those are the parts of a history.
    """
    written = dates_of(tables)
    by_file: dict[str, list[int]] = {}
    for index in written:
        by_file.setdefault(tables[index].name, []).append(index)
    quotes: dict[int, pl.DataFrame] = {}
    for sections in by_file.values():
        quotes |= _as_quotes(tables, {index: written[index] for index in sections})
    if quotes and len(by_file) > 1 and _end_together(written):
        # Files that repeat no holding of one another are the parts of one snapshot.
        quotes = _as_quotes(tables, written) or quotes

    moved = {index: rows["snapshot"] for index, rows in quotes.items()}
    without_repeats = {index: _holdings(rows) for index, rows in quotes.items()}
    if moved and _joins_other_dates(tables, written, moved):
        unmoved = {
            index: holdings.with_columns(snapshot="date")
            for index, holdings in without_repeats.items()
        }
        return SnapshotDates(written, unmoved)
    return SnapshotDates(written | moved, without_repeats)


def _end_together(written: Mapping[int, pl.Series]) -> bool:
    """Return whether the tables' last dates are all within a few days."""
    ends = [max(dates.unique()) for dates in written.values() if len(dates)]
    return bool(max(ends) - min(ends) <= _A_FEW_DAYS)


def _as_quotes(
    tables: list[Table], written: Mapping[int, pl.Series]
) -> dict[int, pl.DataFrame]:
    """Return each table's rows with their snapshot, or nothing for a history."""
    if len(distinct_dates(written)) < 2:
        return {}
    if any(_repeats_first_id(tables[at], dates) for at, dates in written.items()):
        return {}
    parts = [_rows_of(tables[index], dates) for index, dates in written.items()]
    rows = pl.concat(parts)
    if not _is_spread_without_repeats(rows):
        return {}
    rows = rows.with_columns(snapshot=_snapshots(rows))
    starts = itertools.accumulate(map(len, parts), initial=0)
    return {
        index: rows.slice(start, len(part))
        for index, start, part in zip(written, starts, parts, strict=False)
    }


def record_dates(tables: list[Table], dates: SnapshotDates, taken: dt.date) -> None:
    """Record for `check` how many rows are of other dates than the one `taken`."""
    for index, snapshots in dates.by_table.items():
        facts = tables[index].reading.facts
        if left_out := (snapshots != taken).sum():
            facts["other dates"] = f"{left_out:,} of {len(snapshots):,} rows, left out"
        elif index in dates.without_repeats:
            facts["other dates"] = f"those of quotes; all rows count as of {taken}"


def _rows_of(table: Table, dates: pl.Series) -> pl.DataFrame:
    """Return each row's portfolio, instrument and date."""
    portfolio_position = table.find("portfolio")
    portfolio: pl.Series | pl.Expr = pl.lit(table.options.portfolio or "")
    if portfolio_position is not None and not table.options.portfolio:
        portfolio = table.text(portfolio_position).fill_null("")
    ids = table.text(position_of(table, "instrument") or 0)
    rows = pl.DataFrame({"instrument": ids, "date": dates})
    return rows.with_columns(portfolio=portfolio)


def _holdings(rows: pl.DataFrame) -> pl.DataFrame:
    """Return the distinct rows, less totals and rows with neither id nor name."""
    distinct = rows.unique(maintain_order=True)
    labels = distinct["instrument"].str.strip_prefix(NO_ID).str.strip_chars()
    return distinct.filter((labels != "") & ~is_label(labels))


def _is_spread_without_repeats(rows: pl.DataFrame) -> bool:
    """Return whether a portfolio has several dates, yet no holding stands on two."""
    if not rows.select("portfolio", "date").unique()["portfolio"].is_duplicated().any():
        return False
    return not _has_repeats(rows)


def _has_repeats(rows: pl.DataFrame) -> bool:
    return _holdings(rows).select(_HOLDING).is_duplicated().any()


def _repeats_first_id(table: Table, dates: pl.Series) -> bool:
    """Return whether that id stands on two dates, which spares a large history more."""
    if not len(table):
        return False
    ids = table.cells(position_of(table, "instrument") or 0)
    is_first = ids.eq_missing(ids[0]).to_numpy()
    return _has_repeats(_rows_of(table.only(is_first), dates.filter(is_first)))


def _snapshots(rows: pl.DataFrame) -> pl.Expr:
    """Return each row's snapshot: its own date, unless the dates are those of quotes.

    A portfolio with nothing recent does not join the others, but keeps its own latest.
    One old quote is a suspended share. Where half are old, the dates are a history's.
    """
    date = pl.col("date")
    dates = rows.select("portfolio", "date").unique().sort("date")
    is_close = date.diff().over("portfolio") <= _A_FEW_DAYS
    if dates.filter(is_close).is_empty():
        return date
    own_latest = date.max().over("portfolio")
    is_recent = date.max() - own_latest <= _A_FEW_DAYS
    latest = pl.when(is_recent).then(date.max()).otherwise(own_latest)
    share_old = (date.max() - date > _A_FEW_DAYS).mean().over("portfolio")
    return pl.when(share_old < 1 / 2).then(latest).otherwise(date)


def _joins_other_dates(
    tables: list[Table], written: dict[int, pl.Series], moved: dict[int, pl.Series]
) -> bool:
    """Return whether some snapshot would have one holding from two dates."""
    parts = []
    for index, dates in written.items():
        rows = _rows_of(tables[index], dates)
        parts.append(rows.with_columns(snapshot=moved.get(index, dates)))
    holdings = _holdings(pl.concat(parts))
    return holdings.select(*_HOLDING, "snapshot").is_duplicated().any()


def _warning(table: Table, older: pl.DataFrame, as_of: dt.date) -> DataWarning:
    """Return the warning about one portfolio's rows of other dates, oldest first."""
    portfolio = older["portfolio"][0]
    first = older["date"][0]
    last = older["date"][-1]
    span = f"{first}" if first == last else f"{first} to {last}"
    ids = listing(older["instrument"], _HOLDINGS_NAMED)
    found = (
        f"{table.name} has {ids} of {quoted(portfolio)} dated {span}, "
        "and no holding on two dates."
    )
    if (older["snapshot"] == as_of).all():
        done = (
            "Those are taken for the dates of the quotes, and the file for one "
            f"snapshot as of {as_of}."
        )
    else:
        done = f"Only the rows dated {as_of} count. {_IF_QUOTES}"
    return DataWarning.about(portfolio, f"{found} {done}")


def _check_turnover(
    table: Table, dates: pl.Series, as_of: dt.date
) -> Iterator[DataWarning]:
    """Yield a warning for each portfolio that keeps few holdings over a few days.

    Its dates may be those of quotes, though some holding of the file stands on two.
    """
    is_recent = dates.is_between(as_of - _A_FEW_DAYS, as_of)
    recent_dates = dates.filter(is_recent)
    if recent_dates.n_unique() < 2:
        return
    rows = _rows_of(table.only(is_recent.to_numpy()), recent_dates)
    holdings = rows.group_by(_HOLDING).agg(
        is_held=pl.col("date").max() == as_of, was_held=pl.col("date").min() < as_of
    )
    is_kept = pl.col("is_held") & pl.col("was_held")
    is_in_doubt = pl.col("is_held").any() & (is_kept.mean() < _FEW_KEPT)
    gone = holdings.filter(is_in_doubt.over("portfolio"), ~pl.col("is_held"))
    for rows in gone.sort(_HOLDING).partition_by("portfolio"):
        portfolio = rows["portfolio"][0]
        yield DataWarning.about(
            portfolio,
            f"{table.name} has {listing(rows['instrument'], _HOLDINGS_NAMED)} of "
            f"{quoted(portfolio)} only on the days just before {as_of}, so they are "
            f"left out. {_IF_QUOTES}",
        )
