"""How a portfolio's calendar came about, and whether it leaves enough dates."""

from collections.abc import Iterator

import numpy as np

from riskbudget.analytics.modelled import ModelledPortfolio
from riskbudget.analytics.quality.finding import Finding
from riskbudget.domain.periods import Period
from riskbudget.domain.quality import QualityCheck
from riskbudget.domain.views import View
from riskbudget.errors import Problem
from riskbudget.errors.wording import listing, quoted
from riskbudget.market.calendar import is_weekend
from riskbudget.market.histories.filling import DATES_FOR_EACH_FACTOR
from riskbudget.market.histories.sample import Sample
from riskbudget.market.histories.shared_dates import calendar_of, idle_weekends
from riskbudget.market.revaluation.quoted_dates import QuotedSample

LEAST_PART_OF_DATES = 0.25
"""No short series may leave under a year, and under this part of the usual dates."""

_FEW_DATES_A_YEAR = 0.75
"""Holidays that leave under this part of a year's days change what a day means."""

_ROUNDING = 1e-12


def is_cut_short(modelled: ModelledPortfolio) -> bool:
    """Return whether a few short series leave next to nothing of the history."""
    sample = modelled.market.sample
    count = len(sample.dates)
    if count >= sample.calendar.per_year:
        return False
    return count < LEAST_PART_OF_DATES * _dates_of_half_the_weight(modelled)


def check_shared_dates(modelled: ModelledPortfolio) -> Iterator[Problem]:
    """Yield a problem if some figure would rest on a history that is cut so short."""
    if modelled.uses_shared_dates and is_cut_short(modelled):
        count = len(modelled.market.dates)
        usual = _dates_of_half_the_weight(modelled)
        with_prices = modelled.ids_where(modelled.market.sample.series_of.found)
        cause = (
            why_shortened(modelled) or f"the short history of {listing(with_prices, 5)}"
        )
        remedies = 'Name proxies for them, or set fill = "regression" under [history]. '
        if modelled.market.sample.whole.period is Period.DAY:
            remedies += 'Where many series each lack a few days, set period = "week". '
        sample = modelled.market.sample
        if isinstance(sample, QuotedSample) and sample.quotes_lacking:
            remedies = (
                "A quote needs its missing dates, or a longer period; a currency is "
                f"quoted where the reporting one is too. For prices: {remedies}"
            )
        yield Problem(
            f"portfolio {quoted(modelled.name)}",
            f"only {count:,} dates have a return for everything held, where half of "
            f"its weight has {usual:,}, because of {cause}",
            f"{remedies}For so short a history on purpose, set window.",
        )


def _dates_of_half_the_weight(modelled: ModelledPortfolio) -> int:
    """Return on how many dates half of the gross weight, cash aside, has a figure."""
    sample = modelled.market.sample
    sizes = np.abs(modelled.weights.views[View.ABSOLUTE]) * sample.series_of.found
    lacking = sizes @ sample.lacking
    count = int(np.count_nonzero(lacking <= sizes.sum() / 2 + _ROUNDING))

    # The quotes go back further than the prices, and may move most of the portfolio.
    quoted = modelled.market.quoted
    if quoted and quoted.setting and len(sample.setting):
        is_priced = ~sample.series_of.found & ~modelled.market.in_model.riskless
        if np.abs(modelled.weights.views[View.ABSOLUTE]) @ is_priced > sizes.sum():
            return max(count, len(calendar_of(quoted.own_past(sample.past).own).ends))
    return count


def why_shortened(modelled: ModelledPortfolio) -> str:
    """Return words that name the instruments with most gaps; none if none has any."""
    market = modelled.market
    gap_counts = market.sample.lacking.sum(axis=1) * market.sets_dates
    worst_first = np.argsort(-gap_counts, kind="stable")
    with_gaps = worst_first[: np.count_nonzero(gap_counts)]

    price_ids = modelled.market_data.price_ids
    counts = {
        price_ids[modelled.codes[place]]: gap_counts[place] for place in with_gaps
    }
    counts |= market.sample.quotes_lacking
    if not counts:
        return ""
    ids = sorted(counts, key=lambda name: -counts[name])
    cause = f"gaps or late starts in {listing(ids, 5)}"
    remarks = filter(None, map(modelled.market_data.why_not_proxied, ids))
    if remark := next(remarks, None):
        return f"{cause} ({remark})"
    return cause


def date_findings(modelled: ModelledPortfolio) -> Iterator[Finding]:
    """Yield what has cost the portfolio dates, and what its calendar is."""
    sample = modelled.market.sample
    quoted = modelled.market.quoted
    has_quotes = quoted is not None and bool(quoted.setting)
    if not has_quotes and not sample.series_of.found[modelled.market.sets_dates].any():
        return  # Cash alone has no calendar of its own.
    for what, figure in _lost_dates(modelled):
        yield Finding(QualityCheck.SHORTENED, what, figure=figure)
    yield from _few_dates_for_factors(modelled)
    for what, figure in _calendar_in_words(sample):
        yield Finding(QualityCheck.CALENDAR, what, figure=figure)


def _lost_dates(modelled: ModelledPortfolio) -> Iterator[tuple[str, float]]:
    """Yield a clause on each way in which dates are lost, and their count."""
    market = modelled.market
    history = market.sample.whole
    calendar = market.sample.calendar
    dates = calendar.dates
    available = len(calendar.window)
    cause = why_shortened(modelled)
    if cause and len(dates):
        what = (
            f"it uses {len(dates):,} of the history's {available:,} dates, "
            f"{dates[0]} to {dates[-1]}, because of {cause}"
        )
        yield what, available - len(dates)
    elif len(market.sample.after_gaps):
        after_gaps = market.sample.after_gaps
        held = market.sets_dates & market.sample.series_of.found
        ids = modelled.ids_where(held)
        if market.quoted:
            ids += [source.id for source in market.quoted.setting]
        what = (
            f"the history of {listing(ids, 5)} has a gap before "
            f"{listing(after_gaps, 5)}, and the returns that it lacks are left out"
        )
        yield what, len(after_gaps)
    usual = history.period.per_year
    if calendar.per_year < _FEW_DATES_A_YEAR * usual:
        what = (
            f"its holdings share only {calendar.per_year:.0f} dates a year, so a day "
            f"of any horizon is {usual / calendar.per_year:.1f} trading days "
            '(period = "week" avoids that)'
        )
        yield what, usual - calendar.per_year
    if history.window and available < history.window:
        what = (
            f"the history has {available:,} {history.period}s of returns, "
            f"fewer than the window of {history.window:,}"
        )
        yield what, history.window - available
    if factors := modelled.market_data.sources.factors:
        left_out = factors.count_lacking(history.dates[calendar.window], history)
        if left_out:
            what = (
                f"the regression leaves out {left_out:,} of {available:,} dates, "
                "on which the factors lack a return"
            )
            yield what, left_out


def _few_dates_for_factors(modelled: ModelledPortfolio) -> Iterator[Finding]:
    """Yield each holding that a regression has fitted on too few dates."""
    model = modelled.market_data.model
    if model.fit is None or model.factors is None:
        return
    market = modelled.market
    factor_count = len(model.factors.names)
    counts = market.in_model.rows.take(model.fit.observations, otherwise=np.inf)
    is_thin = (counts < DATES_FOR_EACH_FACTOR * factor_count) & market.sets_dates
    places = np.flatnonzero(is_thin)
    for place, name in zip(places, modelled.ids_where(places), strict=True):
        yield Finding(
            check=QualityCheck.FEW_DATES,
            what=f"is fitted on {counts[place]:,.0f} dates, under five for each factor",
            instrument=name,
            figure=counts[place],
            weight=modelled.largest_weights[place],
        )


def _calendar_in_words(sample: Sample) -> Iterator[tuple[str, float]]:
    """Yield a clause on each rule of the calendar that has had an effect."""
    history = sample.setting_history
    calendar = sample.calendar
    period = history.period
    if finer := int(sample.past.is_resampled[sample.rows[sample.setting]].sum()):
        what = f"{finer:,} of the series are resampled to one return a {period}"
        if not history.from_prices:
            what += ", and a day that one lacks is its holiday unless its market traded"
        yield what, finer
    if period is not Period.DAY or not len(calendar.ends):
        return

    is_in_window = np.zeros(len(history.dates), dtype=np.bool_)
    is_in_window[calendar.ends[0] : calendar.ends[-1]] = True
    has_figure = history.has_figure.any(axis=0) & is_in_window
    if idle := int(np.count_nonzero(idle_weekends(history) & has_figure)):
        yield f"Saturdays and Sundays with no move are dropped, {idle:,} in all", idle
    if history.spans_holidays:
        is_holiday = has_figure & ~history.has_figure.all(axis=0)
        is_holiday[calendar.window] = False
        if count := int(np.count_nonzero(is_holiday & ~is_weekend(history.dates))):
            what = f"the next return spans a holiday on {count:,} of the weekdays"
            yield what, count
    if calendar.per_year != period.per_year:
        what = f"a year has {calendar.per_year:.0f} dates, as observed, and not 252"
        yield what, calendar.per_year
