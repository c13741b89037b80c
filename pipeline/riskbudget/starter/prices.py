"""The price files: their form, the ids that they have, and their period."""

import datetime as dt
import re
from collections.abc import Set
from dataclasses import dataclass

import numpy as np
import polars as pl

from riskbudget.domain.arrays import Dates, Mask
from riskbudget.domain.periods import Period
from riskbudget.errors.diagnostics import Diagnostics
from riskbudget.errors.wording import listing, quoted
from riskbudget.files.sources import Source
from riskbudget.load.input_files import InputFiles
from riskbudget.load.panels import Needs, key_position, read_panel
from riskbudget.load.reader.cells import is_date
from riskbudget.load.reader.read import read_table
from riskbudget.load.reader.shape import Shape
from riskbudget.load.reader.table import Table
from riskbudget.starter import headers
from riskbudget.starter.doubts import read_despite_doubts
from riskbudget.starter.draft import Setting, gap, options_of
from riskbudget.starter.sizes import figures

_PRICES = Shape(name="prices", forms=(("date", "instrument", "price"),), key="date")

_FEWEST_PRICES = 2
"""With fewer, a series has no return."""

_FEWEST_FOR_SPACING = 4
"""With fewer, one gap could pass for a series' spacing."""

_LIKE_A_TICKER = re.compile(r"[A-Z]{1,4}")


@dataclass(frozen=True)
class PricedDates:
    """`has_price` (dates × ids) marks where the files have a figure."""

    ids: list[str]
    dates: Dates
    has_price: Mask


@dataclass(frozen=True)
class Prices:
    """The `entry` that reads the prices, and their `series` if it can as yet."""

    entry: list[Setting]
    series: PricedDates | None

    @property
    def has_sure_dates(self) -> bool:
        """Return whether the series are read, with no doubt about day and month."""
        keys = {setting.key for setting in self.entry if setting.is_gap}
        return self.series is not None and "date_format" not in keys

    def ids(self, as_of: dt.date | None = None) -> set[str]:
        """Return the ids that have enough prices for a return, up to that date."""
        if self.series is None:
            return set()
        has_price = self.series.has_price
        if as_of and self.has_sure_dates:
            has_price = has_price[self.series.dates <= np.datetime64(as_of)]
        counts = has_price.sum(axis=0)
        pairs = zip(self.series.ids, counts, strict=True)
        return {name for name, count in pairs if count >= _FEWEST_PRICES}


def look_at_prices(source: Source, path: str) -> Prices:
    """Return how to read the file or folder. One that holds no prices is refused."""

    def read(gaps: list[Setting], log: Diagnostics) -> Prices:
        files = source.files(path)
        options = options_of([Setting("path", path), *gaps])
        first = read_table(files[0], _PRICES, options, Diagnostics())
        entry = [Setting("path", path), *_form(first)]
        tables = InputFiles(source, None, log).open(
            (options_of(entry + gaps),), _PRICES
        )
        return Prices(entry, _priced_dates(tables))

    prices, gaps = read_despite_doubts(read)
    prices = prices or Prices([Setting("path", path)], series=None)
    return Prices(prices.entry + gaps, prices.series)


def _priced_dates(tables: list[Table]) -> PricedDates:
    """Return where there are prices. A faulty one is for a run to refuse."""
    tables = [table for table in tables if len(table)]
    dates = [table.dates(key_position(table, _PRICES)) for table in tables]
    labels = [each.cast(pl.String) for each in dates]
    panel = read_panel(tables, _PRICES, Needs(columns=set()), labels)
    return PricedDates(
        ids=panel.columns,
        dates=np.array(panel.rows, dtype="datetime64[D]"),
        has_price=np.isfinite(panel.values) | panel.faulty,
    )


def period_of(prices: Prices, held: Set[str]) -> Setting:
    """Return the period: the spacing of the coarsest series that is `held`."""
    choices = listing(Period)
    if prices.series is None or not prices.has_sure_dates:
        return gap("period", f"The prices' spacing, once they can be read: {choices}.")
    by_period = _ids_by_period(prices.series, held)
    if not by_period:
        return gap("period", f"The prices have no usual spacing. One of {choices}.")
    period = min(by_period, key=lambda each: each.per_year)
    first, last = prices.series.dates[[0, -1]]
    reason = f"The prices are a {period} apart, from {first} to {last}."
    if len(by_period) > 1:
        reason = (
            f"The prices of {listing(by_period[period], 5)} are a {period} apart, so "
            "the others are resampled. With a proxy for those, it can be shorter."
        )
    return Setting("period", str(period), reason)


def _ids_by_period(series: PricedDates, held: Set[str]) -> dict[Period, list[str]]:
    """Return the ids by their median spacing: the held ones or, failing that, all."""
    is_priced = series.has_price
    counts = is_priced.sum(axis=0)
    is_held = np.array([name in held for name in series.ids])
    counts = counts * is_held if (counts * is_held).any() else counts
    fewest = max(min(_FEWEST_FOR_SPACING, counts.max()), _FEWEST_PRICES)
    by_period: dict[Period, list[str]] = {}
    for column in np.flatnonzero(counts >= fewest).tolist():
        days = np.median(np.diff(series.dates[is_priced[:, column]]).astype(np.intp))
        for period in Period:
            if period.spacing.fewest <= days <= period.spacing.most:
                by_period.setdefault(period, []).append(series.ids[column])
    return by_period


def _form(table: Table) -> list[Setting]:
    """Return the options for a table that is not a column for each id."""
    if set(_PRICES.forms[0]).issubset(table.headers):
        return []  # The reader gives this form to series on dates of their own, too.
    price_positions = headers.positions_named(table.headers, headers.PRICES)
    id_positions = [
        position
        for position in headers.positions_named(table.headers, headers.IDS)
        if np.isnan(figures(table, position)).any() or _has_repeated_dates(table)
    ]
    if price_positions and id_positions:
        header = table.headers[id_positions[0]]
        owner = Setting("columns.instrument", header, "A row for each id and date.")
    elif price_positions and not _is_among_tickers(table, price_positions[0]):
        reason = "Each file has one instrument, which is taken from its name."
        owner = Setting("instrument", "{file}", reason)
    else:
        return []
    return [owner, _price(table, price_positions[0]), *_date(table)]


def _has_repeated_dates(table: Table) -> bool:
    """Return whether dates recur, as they do where each id has a row of its own."""
    return table.text(key_position(table, _PRICES)).is_duplicated().any()


def _is_among_tickers(table: Table, position: int) -> bool:
    """Return whether a header such as "NAV" heads one instrument among others."""
    other_count = len(table.headers) - 2
    return other_count > 0 and bool(_LIKE_A_TICKER.fullmatch(table.headers[position]))


def _price(table: Table, position: int) -> Setting:
    header = table.headers[position]
    reason = "These count dividends and splits."
    if not headers.positions_named([header], headers.ADJUSTED_PRICES):
        reason = (
            f"Make sure that {quoted(header)} is adjusted for dividends and splits."
        )
    return Setting("columns.price", header, reason)


def _date(table: Table) -> list[Setting]:
    """Return the column of dates, unless the reader knows it by its header."""
    if table.find("date") is not None:
        return []
    dated = [
        position
        for position in range(len(table.headers))
        if len(table) and is_date(str(table.cell(0, position)))
    ]
    position = dated[0] if dated else key_position(table, _PRICES)
    header = table.headers[position]
    return [Setting("columns.date", header, "It holds dates.")] if header else []
