"""The files of past returns or prices, as dated series. A gap stays a gap."""

import datetime as dt
from collections.abc import Set
from dataclasses import dataclass
from itertools import compress

import numpy as np
import polars as pl

from riskbudget.config.file_options import Input
from riskbudget.config.inputs import HistorySettings
from riskbudget.config.settings import Settings
from riskbudget.domain.arrays import Dates, Mask
from riskbudget.domain.history import DatedSeries, SeriesKind, Unreadable
from riskbudget.domain.periods import Period
from riskbudget.errors import InputError, refusal
from riskbudget.errors.wording import listing
from riskbudget.load.factor_types import require_free_names
from riskbudget.load.input_files import InputFiles, paths_of
from riskbudget.load.panels import Needs, Panel, key_position, read_panel
from riskbudget.load.reader.shape import Shape
from riskbudget.load.reader.table import Table
from riskbudget.load.units import check_fractions

_LONG_FORMS = {
    SeriesKind.RETURNS: ("date", "instrument", "return"),
    SeriesKind.PRICES: ("date", "instrument", "price"),
    SeriesKind.FACTOR_RETURNS: ("date", "factor", "return"),
}

_LOWEST_PRICE = 0.5
_FEWEST_PRICES = 3
"""So many figures or more, none of them as low as that, are taken for prices."""

_MOST_TYPICAL_MOVE = 0.35
_MOST_TYPICAL_ANNUAL_MOVE = 1
"""No market typically moves 35% in a day, a week or a month, nor 100% in a year."""

_MARKERS_BELOW = -99


@dataclass(frozen=True)
class _DatedRows:
    """An input's `tables`, and the `dates` of each one's rows, as text."""

    shape: Shape
    tables: list[Table]
    dates: list[pl.Series]
    goes_on: bool = False

    def panel(self, needs: Needs) -> Panel:
        """Return their figures, or refuse those that are needed and faulty."""
        return read_panel(self.tables, self.shape, needs, self.dates)


def read_history(
    files: InputFiles, settings: Settings, needed: Set[str]
) -> DatedSeries | None:
    """Return the returns or prices of [history]. Only `needed` ids can be at fault."""
    history = settings.history
    if history is None or not (history.prices or history.returns):
        return None
    needed = needed - set(settings.inputs.riskless)
    if history.prices:
        return _read(files, history.prices, SeriesKind.PRICES, history, needed)
    returns = _read(files, history.returns, SeriesKind.RETURNS, history, needed)
    _check_units(returns, history.returns, history)
    return returns


def read_factor_returns(files: InputFiles, settings: Settings) -> DatedSeries | None:
    """Return the factors' returns, if the model is a regression on them."""
    history = settings.history
    entries = settings.factor_returns
    if history is None or not entries:
        return None
    returns = _read(files, entries, SeriesKind.FACTOR_RETURNS, history, needed=None)
    _check_units(returns, entries, history)
    require_free_names(returns.ids, entries)
    return returns


def _read(
    files: InputFiles,
    entries: Input,
    kind: SeriesKind,
    history: HistorySettings,
    needed: Set[str] | None,
) -> DatedSeries:
    """Return the figures up to the as-of date. `needed` None is all ids."""
    shape = Shape(name=str(kind), forms=(_LONG_FORMS[kind],), key="date")
    rows = _rows_in_reach(files, entries, shape, history.start)
    unreadable = None
    try:
        panel = rows.panel(Needs(columns=needed))
    except InputError as error:
        if not history.start and not history.window:
            raise
        # Only a row that is in use is judged, and each portfolio has its own.
        panel = rows.panel(Needs(rows=set(), columns=needed))
        panel.values[panel.faulty] = np.nan
        unreadable = Unreadable(panel.faulty.T, error.problems)

    ids = panel.columns
    return DatedSeries(
        source=paths_of(entries),
        kind=kind,
        ids=ids,
        dates=np.array(panel.rows, dtype="datetime64[D]"),
        values=np.ascontiguousarray(panel.values.T),
        used=np.array([needed is None or name in needed for name in ids]),
        may_jump=_may_jump(ids, rows),
        unreadable=unreadable,
        goes_on=rows.goes_on,
    )


def _rows_in_reach(
    files: InputFiles, entries: Input, shape: Shape, start: dt.date | None
) -> _DatedRows:
    """Return the rows up to the as-of date, less those long before `start`."""
    # The first return needs the figures before its date, which may be a year back.
    earliest = dt.date(start.year - 1, 1, 1) if start else dt.date.min
    tables = []
    row_dates = []
    reaches_start = goes_on = False
    for table in files.open(entries, shape):
        dates = table.dates(key_position(table, shape))
        inside = dates.is_between(earliest, files.as_of or dt.date.max)
        goes_on |= (dates > (files.as_of or dt.date.max)).any()
        if inside.any():
            tables.append(table.only(inside.to_numpy()))
            row_dates.append(dates.filter(inside).cast(pl.String))
            reaches_start |= (dates.filter(inside) >= (start or earliest)).any()
    if not reaches_start:
        what = f"has no rows dated {files.as_of} or earlier"
        if start:
            what += f" and {start} or later"
        raise refusal(paths_of(entries), what, "Check as_of and start.")
    return _DatedRows(shape, tables, row_dates, goes_on)


def _may_jump(ids: list[str], rows: _DatedRows) -> Mask:
    """Return which ids are in a file that has the option `jumps`."""
    vouches = [table.options.jumps for table in rows.tables]
    if all(vouches) or not any(vouches):
        return np.full(len(ids), all(vouches))
    tables = list(compress(rows.tables, vouches))
    dates = list(compress(rows.dates, vouches))
    vouched = _DatedRows(rows.shape, tables, dates).panel(Needs(columns=set()))
    return np.isin(ids, vouched.columns)


def _check_units(series: DatedSeries, entries: Input, history: HistorySettings) -> None:
    """Refuse returns that are more likely prices or percentages."""
    is_from_start = series.dates >= np.datetime64(history.start or dt.date.min)
    returns = series.values[series.used][:, is_from_start]
    counts = np.count_nonzero(~np.isnan(returns), axis=1)
    lowest = np.fmin.reduce(returns, axis=1, initial=np.inf)
    like_prices = (lowest > _LOWEST_PRICE) & (counts >= _FEWEST_PRICES)
    suspects = list(compress(compress(series.ids, series.used), like_prices))
    is_vouched_for = any(entry.percent is False for entry in entries)
    if suspects and not is_vouched_for:
        raise refusal(
            series.source,
            f"every return of {listing(suspects)} is above 50%, as prices would be",
            "Give prices under the key prices. "
            "For returns in percent, set percent = true.",
        )

    # A marker such as −99.99 has a refusal of its own, where its row is in use.
    is_move = returns > _MARKERS_BELOW
    mean_squares = np.sum(np.square(returns), axis=1, where=is_move)
    mean_squares /= np.maximum(counts, 1)
    per_year = _returns_per_year(series.dates, history.period)
    annual_moves = np.sqrt(mean_squares * per_year)
    most = max(_MOST_TYPICAL_MOVE * per_year**0.5, _MOST_TYPICAL_ANNUAL_MOVE)
    check_fractions(entries, "volatility", annual_moves, most)


def _returns_per_year(dates: Dates, period: Period) -> int:
    """Return how many a year has: of the period, or of the file's if that is finer."""
    spacing = Period.between(dates) or period
    return max(spacing.per_year, period.per_year)
