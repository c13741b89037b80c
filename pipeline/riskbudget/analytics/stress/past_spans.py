"""A scenario of a past span: each instrument's return over it, and doubts on them."""

from collections.abc import Iterator

import numpy as np

from riskbudget.analytics.modelled import ModelledPortfolio
from riskbudget.analytics.stress.shocks import ScenarioMoves, scenario_refusal
from riskbudget.domain.arrays import Dates, Mask, Vector
from riskbudget.domain.periods import Period
from riskbudget.domain.scenarios import PastSpan
from riskbudget.errors import InputError
from riskbudget.errors.wording import listing
from riskbudget.market.calendar import weekday_numbers
from riskbudget.market.histories.sample import Sample
from riskbudget.market.histories.spans import between_own_prices, compounded, is_inside

_TOTAL_LOSS = -1.0


def returns_over(modelled: ModelledPortfolio, span: PastSpan) -> ScenarioMoves:
    """Return each instrument's return (N) over the span, or refuse it.

    The span may lie before the window. It is taken from the figures as reported, and
    as finely as all that are held have them. A proxy's independent part is left out.
    """
    sample = modelled.market.sample
    has_weight = modelled.weights.has_weight
    is_held = np.zeros(len(sample.rows), dtype=np.bool_)
    is_held[sample.series_of.only(has_weight).places] = True
    period = _finest_period(sample, is_held)
    history = modelled.market_data.history_by(period).take(sample.rows)

    by_series = compounded(history, span, is_held)
    inside = is_inside(history.dates, span)
    is_estimated = np.asarray(history.is_estimated[:, inside].any(axis=1))
    series = sample.past.series
    if series.are_prices:
        # A series' own prices hold across any gap inside the span.
        own = between_own_prices(series, sample.rows, span)
        has_own = ~np.isnan(own)
        if period is Period.DAY or has_own[is_held].all():
            by_series = np.where(has_own, own, by_series)
            is_estimated &= ~has_own

    held = history.take(np.flatnonzero(is_held))
    dates = held.latest_stamps[held.has_figure.any(axis=0)]
    if is_held.any() and not _is_covered(modelled, span, dates, by_series[is_held]):
        raise _not_covered(span, dates[held.is_from_start(dates)], period)
    if span.end > modelled.book.as_of:
        raise _not_covered(span, sample.past.dates_in_use, period)

    coverage = sample.coverage
    returns = sample.series_of.take(by_series, otherwise=0)
    if not coverage.is_as_its_rows:
        returns = np.maximum(coverage.betas * returns, _TOTAL_LOSS)
    has_gap = (np.isnan(returns) | ~coverage.covered) & has_weight
    if has_gap.any():
        raise scenario_refusal(
            span,
            f"{listing(modelled.ids_where(has_gap))} lacks a return in the span",
            'Supply its figures, name a proxy, set fill = "regression" under '
            "[history], or choose another span.",
        )
    rests_on_estimates = (
        sample.series_of.take(is_estimated, otherwise=False) & has_weight
    )
    caveats = _caveats(modelled, span, dates, rests_on_estimates, period)
    return ScenarioMoves(returns, tuple(caveats))


def _finest_period(sample: Sample, is_held: Mask) -> Period:
    """Return the longest of the held series' own spacings, or else the history's."""
    past = sample.past
    periods = [past.period]
    # A series with one figure has no spacing.
    rows = [
        row for row in sample.rows[is_held] if past.series.has_figure[row].sum() > 1
    ]
    if rows:
        periods = [past.spacings[row] or past.period for row in rows]
    longest = min(periods, key=lambda period: period.per_year)
    return longest if longest.per_year >= past.period.per_year else past.period


def _is_covered(
    modelled: ModelledPortfolio, span: PastSpan, dates: Dates, returns: Vector
) -> bool:
    """Return whether any held series has the span, with no figure before `start`."""
    inside = dates[is_inside(dates, span)]
    is_from_start = modelled.market.sample.whole.is_from_start(inside).all()
    return bool(len(inside) and is_from_start and not np.isnan(returns).all())


def _not_covered(span: PastSpan, dates: Dates, period: Period) -> InputError:
    extent = f"runs from {dates[0]} to {dates[-1]}, and " if len(dates) else ""
    return scenario_refusal(
        span,
        f"the history {extent}does not cover every {period} "
        f"from {span.start} to {span.end}",
        "Fill the history, or choose a span inside it that ends by the as-of date.",
    )


def _caveats(
    modelled: ModelledPortfolio,
    span: PastSpan,
    dates: Dates,
    rests_on_estimates: Mask,
    period: Period,
) -> Iterator[str]:
    if rests_on_estimates.any():
        ids = listing(modelled.ids_where(rests_on_estimates), 5)
        yield f"the return of {ids} is proxied or filled, as it has no figures for then"
    if period is Period.DAY and len(dates):
        last, end = weekday_numbers(np.append(dates[-1], np.datetime64(span.end)))
        if last < end:
            yield f"the history ends on {dates[-1]}, before the span does"
