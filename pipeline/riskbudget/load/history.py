"""The files of past returns or prices, as dated series. A gap stays a gap."""

import datetime as dt
from collections.abc import Set
from itertools import compress

import numpy as np
import polars as pl

from riskbudget.config.file_options import Input
from riskbudget.config.inputs import HistorySettings
from riskbudget.config.settings import Settings
from riskbudget.domain.history import DatedSeries, SeriesKind
from riskbudget.domain.periods import Period
from riskbudget.errors import refusal
from riskbudget.errors.wording import listing
from riskbudget.load.factor_types import require_free_names
from riskbudget.load.input_files import InputFiles, paths_of
from riskbudget.load.panels import Needs, key_position, read_panel
from riskbudget.load.reader.shape import Shape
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


def read_history(
    files: InputFiles, settings: Settings, needed: Set[str]
) -> DatedSeries | None:
    """Return the returns or prices of [history]. Only `needed` ids can be at fault."""
    history = settings.history
    if history is None:
        return None
    needed = needed - set(settings.inputs.riskless)
    if history.prices:
        return _read(files, history.prices, SeriesKind.PRICES, history, needed)
    returns = _read(files, history.returns, SeriesKind.RETURNS, history, needed)
    _check_returns(returns, history.returns, history.period)
    return returns


def read_factor_returns(files: InputFiles, settings: Settings) -> DatedSeries | None:
    """Return the factors' returns, if the model is a regression on them."""
    history = settings.history
    entries = settings.factor_returns
    if history is None or not entries:
        return None
    returns = _read(files, entries, SeriesKind.FACTOR_RETURNS, history, needed=None)
    _check_returns(returns, entries, history.period)
    require_free_names(returns.ids, entries)
    return returns


def _read(
    files: InputFiles,
    entries: Input,
    kind: SeriesKind,
    history: HistorySettings,
    needed: Set[str] | None,
) -> DatedSeries:
    """Return the figures from the start to the as-of date. `needed` None is all ids."""
    earliest = history.start or dt.date.min
    if history.start and kind is SeriesKind.PRICES:
        # The first return needs the price before it, which may be a year back.
        earliest = dt.date(history.start.year - 1, 1, 1)

    shape = Shape(name=str(kind), forms=(_LONG_FORMS[kind],), key="date")
    tables = []
    row_dates = []
    for table in files.open(entries, shape):
        dates = table.dates(key_position(table, shape))
        inside = dates.is_between(earliest, files.as_of or dt.date.max)
        if inside.any():
            tables.append(table.only(inside.to_numpy()))
            row_dates.append(dates.filter(inside).cast(pl.String))
    if not tables:
        what = f"has no rows dated {files.as_of} or earlier"
        if history.start:
            what += f" and {history.start} or later"
        raise refusal(paths_of(entries), what, "Check as_of and start.")

    panel = read_panel(tables, shape, Needs(columns=needed), row_dates)
    return DatedSeries(
        source=paths_of(entries),
        kind=kind,
        ids=panel.columns,
        dates=np.array(panel.rows, dtype="datetime64[D]"),
        values=panel.values,
        used=np.array([needed is None or name in needed for name in panel.columns]),
    )


def _check_returns(series: DatedSeries, entries: Input, period: Period) -> None:
    """Refuse figures that are more likely prices, markers or percentages."""
    counts = np.count_nonzero(~np.isnan(series.values), axis=0)
    like_prices = (series.lowest > _LOWEST_PRICE) & (counts >= _FEWEST_PRICES)
    suspects = list(compress(series.ids, series.used & like_prices))
    is_vouched_for = any(entry.percent is False for entry in entries)
    if suspects and not is_vouched_for:
        raise refusal(
            series.source,
            f"every return of {listing(suspects)} is above 50%, as prices would be",
            "Give prices under the key prices. "
            "For returns in percent, set percent = true.",
        )

    series.require_no_total_loss()

    squares = np.nansum(np.square(series.values[:, series.used]), axis=0)
    mean_squares = squares / np.maximum(counts[series.used], 1)
    annual_moves = np.sqrt(mean_squares * period.per_year)
    most = max(_MOST_TYPICAL_MOVE * period.per_year**0.5, _MOST_TYPICAL_ANNUAL_MOVE)
    check_fractions(entries, "volatility", annual_moves, most)
