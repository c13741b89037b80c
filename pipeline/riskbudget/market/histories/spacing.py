"""Series whose figures are further apart than the period. No resampling mends that."""

import datetime as dt
from collections.abc import Iterator, Mapping

import numpy as np

from riskbudget.config.inputs import HistorySettings
from riskbudget.domain.arrays import Dates
from riskbudget.domain.history import DatedSeries
from riskbudget.domain.periods import Period, usual_step
from riskbudget.errors import Problem
from riskbudget.errors.wording import listing
from riskbudget.market.calendar import periods_apart
from riskbudget.risk.arithmetic import rows_that_are_alike

_FEWEST_FIGURES = 4
"""With fewer, gaps cannot be told from a longer period."""


def coarser_series(series: DatedSeries, settings: HistorySettings) -> dict[int, Dates]:
    """Return, by row, the dates of each series that has no two in consecutive periods.

    Its dates from `start` are judged, and also those that the window can reach.
    """
    is_from_start = series.dates >= np.datetime64(settings.start or dt.date.min)
    coarser: dict[int, Dates] = {}
    for rows in rows_that_are_alike(series.has_figure):
        dates = series.dates[series.has_figure[rows[0]] & is_from_start]
        for judged in (dates, _in_last_periods(dates, settings)):
            has_enough = len(judged) >= _FEWEST_FIGURES
            if has_enough and (periods_apart(judged, settings.period) > 1).all():
                coarser |= dict.fromkeys(rows.tolist(), judged)
    return coarser


def _in_last_periods(dates: Dates, settings: HistorySettings) -> Dates:
    if settings.window is None or not len(dates):
        return dates
    from_first = np.append(0, np.cumsum(periods_apart(dates, settings.period)))
    return np.asarray(dates[from_first >= from_first[-1] - settings.window])


def too_coarse(
    source: str, dates_by_id: Mapping[str, Dates], period: Period, *, has_proxies: bool
) -> Iterator[Problem]:
    """Yield a problem for each spacing among these. Factors can have no proxy."""
    by_spacing: dict[Period | None, list[str]] = {}
    for name, dates in dates_by_id.items():
        by_spacing.setdefault(Period.between(dates), []).append(name)
    for names in by_spacing.values():
        dates = dates_by_id[names[0]]
        remedies = _advice(dates)
        if has_proxies:
            remedies += " Or name a proxy, which then stands in on every date."
        what = f"for {listing(names)}, {_mismatch(dates, period)}"
        yield Problem(source, what, remedies)


def check_short_file(series: DatedSeries, period: Period) -> Iterator[Problem]:
    """Yield a problem if all the figures in use, taken together, are too far apart."""
    dates = series.dates[series.has_figure[series.used].any(axis=0)]
    if usual_step(dates) > period.spacing.most:
        yield Problem(series.source, _mismatch(dates, period), _advice(dates))


def _mismatch(dates: Dates, period: Period) -> str:
    step = usual_step(dates)
    return f'the dates are mostly {step} days apart, but period is "{period}"'


def _advice(dates: Dates) -> str:
    if spacing := Period.between(dates):
        return f'Set period = "{spacing}" under [history].'
    return "Correct the dates, or period under [history]."
