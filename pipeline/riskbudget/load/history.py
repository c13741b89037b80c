"""Histories of returns, given as such or as prices. A gap stays a gap."""

import datetime as dt
from collections.abc import Set
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from riskbudget.config.analysis import HistorySettings
from riskbudget.config.base import PERIODS_A_YEAR, Input, Period
from riskbudget.domain.arrays import Indices, Mask, Matrix
from riskbudget.errors import refusal
from riskbudget.errors.wording import listing, quoted
from riskbudget.load.input_files import InputFiles, paths_of
from riskbudget.load.panels import Needs, key_position, read_panel
from riskbudget.load.reader.header import Shape
from riskbudget.load.units import check_fractions

Dates = np.typing.NDArray[np.datetime64]

USUAL_DAYS = {
    "day": (1, 4),
    "week": (5, 9),
    "month": (26, 35),
    "quarter": (85, 97),
    "year": (358, 372),
}
_LONGEST_HOLIDAY = 3
"""Weekdays from one daily price to the next. A return across more is not one day's."""


@dataclass(frozen=True)
class History:
    """`series` is (ids + 1) × dates, NaN where there is no return; the last row is a riskless one of zeros.

    It runs up to the as-of date. Estimates use the dates from `first` on.
    """

    name: str
    period: Period
    ids: list[str]
    dates: Dates
    series: Matrix
    first: int

    @cached_property
    def jumps(self) -> Mask:
        """The rows with a move of five times, up or down, from `first` on: more often a split or a unit than real."""
        recent = self.series[:, self.first :]
        return np.asarray(
            (np.fmax.reduce(recent, axis=1) >= 4)
            | (np.fmin.reduce(recent, axis=1) <= -0.8)
        )

    @cached_property
    def missing(self) -> Mask:
        """Where `series` has no return, from `first` on."""
        return np.isnan(self.series[:, self.first :])


def period_numbers(dates: Dates, period: Period) -> Indices:
    """Consecutive periods get consecutive numbers. Days are calendar days, and weeks begin on Monday."""
    if period in ("day", "week"):
        return (dates.astype(np.intp) + 3) // (7 if period == "week" else 1)
    return dates.astype("datetime64[M]").astype(np.intp) // (
        12 // PERIODS_A_YEAR[period]
    )


def follows_gap(dates: Dates, period: Period) -> Mask:
    """For each date but the first, whether periods are missing before it."""
    if period == "day":
        return np.busday_count(dates[:-1], dates[1:]) > _LONGEST_HOLIDAY
    if period == "week":
        return np.diff(dates).astype(np.intp) > 11
    return np.diff(period_numbers(dates, period)) > 1


def read_history(
    files: InputFiles,
    settings: HistorySettings,
    entries: Input,
    name: str,
    needed: Set[str] | None,
) -> History:
    """`name` is returns, prices or factor_returns. Only the columns in `needed` (None: all) can be at fault."""
    key = "factor" if name == "factor_returns" else "instrument"
    shape = Shape(
        name, (("date", key, "price" if name == "prices" else "return"),), key="date"
    )
    where, period = paths_of(entries), settings.period
    # A year of earlier prices is read too, for the return that ends on the first date.
    start = settings.start or dt.date.min
    earliest = (
        dt.date(start.year - 1, 1, 1) if name == "prices" and settings.start else start
    )
    tables, labels = [], []
    for table in files.open(entries, shape):
        dates = table.dates(key_position(table, shape))
        inside = dates.is_between(earliest, files.as_of or dt.date.max)
        if inside.any():
            tables.append(table.only(inside.to_numpy()))
            labels.append(dates.filter(inside).cast(pl.String))
    if not tables:
        raise refusal(
            where,
            f"has no rows dated {files.as_of} or earlier"
            + f" and {start} or later" * bool(settings.start),
            "Check as_of and start.",
        )
    panel = read_panel(tables, shape, Needs(columns=needed), labels)
    used = np.array([needed is None or column in needed for column in panel.columns])
    days, values = _without_idle_dates(
        np.array(panel.rows, dtype="datetime64[D]"), panel.values, used, period
    )
    _check_spacing(days, period, where)
    if name == "prices":
        days, values = _returns_from(
            days, values, panel.columns, used, period, where, files
        )
    days, values = (
        days[days >= np.datetime64(start)],
        values[days >= np.datetime64(start)],
    )
    if not len(days):
        raise refusal(
            where, "has too few dates to give a return", "Supply a longer history."
        )
    first = max(len(days) - (settings.window or len(days)), 0)
    _check_returns(
        values[:, used],
        days,
        [column for column, use in zip(panel.columns, used, strict=True) if use],
        entries,
        name,
        period,
    )
    if settings.window and len(days) < settings.window:
        files.diagnostics.warn(
            f"{where} has {len(days):,} {period}s of returns, fewer than the window of {settings.window:,}."
        )
    files.dates[name] = days[-1].item()
    series = np.zeros((len(panel.columns) + 1, len(days)))
    series[:-1] = values.T
    return History(where, period, panel.columns, days, series, first)


def _without_idle_dates(
    dates: Dates, values: Matrix, used: Mask, period: Period
) -> tuple[Dates, Matrix]:
    """Drops the dates that only instruments on another calendar, which nothing holds, have brought in."""
    idle = np.isnan(values[:, used]).all(axis=1)
    if not idle.any() or idle.all():
        return dates, values
    numbers = period_numbers(dates, period)
    spare = (
        ~np.is_busday(dates) if period == "day" else np.isin(numbers, numbers[~idle])
    )
    return dates[~(idle & spare)], values[~(idle & spare)]


def _check_spacing(dates: Dates, period: Period, where: str) -> None:
    if len(dates) < 2:
        return
    steps, (fewest, most) = np.diff(dates).astype(np.intp), USUAL_DAYS[period]
    # The lower quartile, so that gaps do not pass for a longer period.
    usual = int(np.quantile(steps, 0.25, method="lower"))
    if usual > most or np.median(steps) < fewest:
        fitting = [
            name for name, (low, high) in USUAL_DAYS.items() if low <= usual <= high
        ]
        fix = (
            f'Set period = "{fitting[0]}" under [history].'
            if fitting
            else "Correct the dates, or period under [history]."
        )
        raise refusal(
            where,
            f'the dates are mostly {usual} day{"s" * (usual > 1)} apart, but period is "{period}"',
            fix,
        )
    if len(twice := np.flatnonzero(np.diff(period_numbers(dates, period)) == 0)):
        what = f'{dates[twice[0]]} and {dates[twice[0] + 1]} fall in one {period}, but period is "{period}"'
        raise refusal(
            where,
            what,
            f"Give one date for each {period}, the same for every instrument.",
        )


def _returns_from(
    dates: Dates,
    prices: Matrix,
    ids: list[str],
    used: Mask,
    period: Period,
    where: str,
    files: InputFiles,
) -> tuple[Dates, Matrix]:
    if len(faults := np.argwhere((prices <= 0) & used)):
        row, column = faults[0]
        fix = "If the file holds returns, give it as returns. If that figure means no price, list it under missing."
        raise refusal(
            f"{where}, {dates[row]}, {quoted(ids[column])}",
            f"expected a positive price, found {prices[row, column]:g}",
            fix,
        )
    prices = np.where(prices > 0, prices, np.nan)
    returns, gaps = prices[1:] / prices[:-1] - 1, follows_gap(dates, period)
    if gaps.any():
        files.diagnostics.warn(
            f"{where} has a gap before {listing(dates[1:][gaps], 5)}. "
            f"A return across a gap is not one {period}'s, and is left out."
        )
    return dates[1:][~gaps], returns[~gaps]


def _check_returns(
    returns: Matrix,
    dates: Dates,
    ids: list[str],
    entries: Input,
    name: str,
    period: Period,
) -> None:
    where, counts = paths_of(entries), np.count_nonzero(~np.isnan(returns), axis=0)
    lowest = np.fmin.reduce(returns, axis=0, initial=np.inf)
    if (
        name != "prices"
        and len(levels := np.flatnonzero((lowest > 0.5) & (counts > 2)))
        and not any(entry.percent is False for entry in entries)
    ):
        what = f"every return of {listing(ids[at] for at in levels)} is above 50%, as prices would be"
        raise refusal(
            where,
            what,
            "Give prices under the key prices. For returns in percent, set percent = true.",
        )
    # −99.99 and −99.9 are the usual markers for no return in a file of percentages.
    if len(
        ruined := np.flatnonzero(
            (lowest < -1) | np.isin(lowest.round(9), (-0.9999, -0.999))
        )
    ):
        date = dates[np.nanargmin(returns[:, ruined[0]])]
        fix = "For returns in percent, set percent = true. If that figure means no return, list it under missing."
        raise refusal(
            f"{where}, {date}, {quoted(ids[ruined[0]])}",
            f"the return {lowest[ruined[0]]:g} loses about everything, or more",
            fix,
        )
    if name != "prices":
        size = np.sqrt(
            np.nansum(np.square(returns), axis=0)
            / np.maximum(counts, 1)
            * PERIODS_A_YEAR[period]
        )
        # No market typically moves 35% in a day, a week or a month, nor 100% in a year.
        check_fractions(
            entries, "volatility", size, max(0.35 * PERIODS_A_YEAR[period] ** 0.5, 1)
        )
