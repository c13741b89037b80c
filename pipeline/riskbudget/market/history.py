"""Dated series to a history: returns of one period each. No gap is filled."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from riskbudget.domain.arrays import Mask
from riskbudget.domain.history import DatedSeries, History, SeriesKind
from riskbudget.domain.periods import Period
from riskbudget.errors import refusal
from riskbudget.errors.diagnostics import DataWarning
from riskbudget.errors.wording import listing, quoted
from riskbudget.market.calendar import USUAL_SPACING, follows_gap, period_numbers


def history_of(
    series: DatedSeries, period: Period, start: dt.date | None, window: int | None
) -> History:
    """Return the returns dated `start` or later. Estimates use the last `window`."""
    series = _without_idle_dates(series, period)
    _require_spacing(series, period)

    from_prices = series.kind is SeriesKind.PRICES
    after_gaps = series.dates[:0]
    if from_prices:
        spans_gap = follows_gap(series.dates, period)
        after_gaps = series.dates[1:][spans_gap]
        series = _on_dates(_returns_from_prices(series), ~spans_gap)
    if start:
        series = _on_dates(series, series.dates >= np.datetime64(start))

    date_count = len(series.dates)
    if not date_count:
        raise refusal(
            series.source,
            "has too few dates to give a return",
            "Supply a longer history.",
        )
    if from_prices:
        series.require_no_total_loss()
    return History(
        source=series.source,
        period=period,
        from_prices=from_prices,
        ids=series.ids,
        dates=series.dates,
        returns=np.ascontiguousarray(series.values.T),
        window_start=max(date_count - (window or date_count), 0),
        after_gaps=after_gaps,
    )


def check_length(history: History, window: int | None) -> Iterator[DataWarning]:
    """Yield a warning of returns that were left out, and of a window not filled."""
    if len(history.after_gaps):
        yield DataWarning(
            f"{history.source} has a gap before {listing(history.after_gaps, 5)}. "
            f"A return across a gap is not one {history.period}'s, and is left out."
        )
    if window and len(history.dates) < window:
        yield DataWarning(
            f"{history.source} has {len(history.dates):,} {history.period}s of "
            f"returns, fewer than the window of {window:,}."
        )


def _on_dates(series: DatedSeries, kept: Mask) -> DatedSeries:
    return replace(series, dates=series.dates[kept], values=series.values[kept])


def _without_idle_dates(series: DatedSeries, period: Period) -> DatedSeries:
    """Return the series without the dates that only an unheld calendar brings in."""
    is_idle = np.isnan(series.values[:, series.used]).all(axis=1)
    if not is_idle.any() or is_idle.all():
        return series
    if period is Period.DAY:
        is_surplus = ~np.is_busday(series.dates)
    else:
        # A period keeps the dates that are in use, or with none, its last.
        periods = period_numbers(series.dates, period)
        is_followed = np.append(np.diff(periods) == 0, False)
        is_surplus = np.isin(periods, periods[~is_idle]) | is_followed
    # Later dates would move the window, and hide that what is held has stopped.
    is_surplus |= series.dates > series.dates[~is_idle][-1]
    return _on_dates(series, ~(is_idle & is_surplus))


def _require_spacing(series: DatedSeries, period: Period) -> None:
    """Refuse dates that are not one period apart, gaps aside."""
    dates = series.dates
    if len(dates) < 2:
        return
    steps = np.diff(dates).astype(np.intp)
    # The lower quartile, so that gaps do not pass for a longer period.
    usual_step = int(np.quantile(steps, 0.25, method="lower"))
    expected = USUAL_SPACING[period]
    if usual_step > expected.most or np.median(steps) < expected.fewest:
        days = "days" if usual_step > 1 else "day"
        raise refusal(
            series.source,
            f'the dates are mostly {usual_step} {days} apart, but period is "{period}"',
            _advice_on_spacing(usual_step),
        )

    repeats = np.flatnonzero(np.diff(period_numbers(dates, period)) == 0)
    if len(repeats):
        first = repeats[0]
        raise refusal(
            series.source,
            f"{dates[first]} and {dates[first + 1]} fall in one {period}, "
            f'but period is "{period}"',
            f"Give one date for each {period}, the same for every instrument.",
        )


def _advice_on_spacing(step: int) -> str:
    for period, spacing in USUAL_SPACING.items():
        if spacing.fewest <= step <= spacing.most:
            return f'Set period = "{period}" under [history].'
    return "Correct the dates, or period under [history]."


def _returns_from_prices(series: DatedSeries) -> DatedSeries:
    """Return rₜ = Pₜ/Pₜ₋₁ − 1, which is NaN where either price is missing."""
    faults = np.argwhere((series.values <= 0) & series.used)
    if len(faults):
        row, column = faults[0]
        raise refusal(
            f"{series.source}, {series.dates[row]}, {quoted(series.ids[column])}",
            f"expected a positive price, found {series.values[row, column]:g}",
            "If the file holds returns, give it as returns. "
            "If that figure means no price, list it under missing.",
        )
    prices = np.where(series.values > 0, series.values, np.nan)
    returns = prices[1:] / prices[:-1] - 1
    return replace(
        series, kind=SeriesKind.RETURNS, dates=series.dates[1:], values=returns
    )
