"""Doubts that only a whole portfolio's returns can raise."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.special import ndtri

from riskbudget.analytics.modelled import ModelledPortfolio
from riskbudget.analytics.quality.dates import is_cut_short
from riskbudget.analytics.quality.finding import Finding
from riskbudget.domain.periods import Period
from riskbudget.domain.quality import QualityCheck
from riskbudget.domain.views import View
from riskbudget.errors.wording import quoted
from riskbudget.market.histories.cash import is_cash_like
from riskbudget.market.histories.doubts import NOTABLE_CORRELATION, STANDARD_ERRORS
from riskbudget.risk.serial import lagged_correlations

_MOST_RATIO = 1.5
"""The model's volatility may be so many times the history's, or that much less."""

_NO_RISK = 5e-5
"""Under this, a volatility prints as 0.00%."""

_VOLATILITY_NAMES = {
    View.ABSOLUTE: "the volatility",
    View.BENCHMARK: "the benchmark's volatility",
    View.RELATIVE: "the tracking error",
    View.SURPLUS: "the surplus risk",
}

_LARGER_HOLDINGS = 10
_FALSE_ALARMS = 0.01
"""The chance that any pair of them passes for one that lags, in sound data."""

_FEWEST_DATES_FOR_A_LAG = 20


def history_volatility(modelled: ModelledPortfolio, view: View) -> float:
    """Return the view's annual volatility straight from the history, if it has all."""
    market = modelled.market
    weights = modelled.weights.views[view]
    if not market.has_history.any() or not market.has_history[weights != 0].all():
        return math.nan
    if is_cut_short(modelled):
        return math.nan  # A few days are no opinion.
    return market.history_volatility(weights).total


def second_opinions(modelled: ModelledPortfolio) -> Iterator[Finding]:
    """Yield each view whose volatility in the model is far from that in the history."""
    market = modelled.market
    for view, weights in modelled.weights.views.items():
        in_history = history_volatility(modelled, view)
        if math.isnan(in_history):
            continue
        in_model = market.volatility(weights).total
        lower, higher = sorted([in_model, in_history])
        if higher > max(_MOST_RATIO * lower, _NO_RISK):
            past = f"{len(market.dates):,} {market.sample.whole.period}s of returns"
            what = (
                f"the model puts {_VOLATILITY_NAMES[view]} at {in_model:.2%}, "
                f"but {past} put it at {in_history:.2%}"
            )
            yield Finding(
                QualityCheck.SECOND_OPINION, what, view=view, figure=in_history
            )


def lags(modelled: ModelledPortfolio) -> Iterator[Finding]:
    """Yield each of the larger holdings that follows another by a day."""
    market = modelled.market
    sample = market.sample
    date_count = len(sample.dates)
    if sample.whole.period is not Period.DAY or date_count < _FEWEST_DATES_FOR_A_LAG:
        return
    places = _larger_holdings(modelled)
    pair_count = len(places) * (len(places) - 1)
    if not pair_count:
        return
    # Of many pairs, one would pass three standard errors by chance.
    errors = max(STANDARD_ERRORS, ndtri(1 - _FALSE_ALARMS / pair_count))
    least = max(NOTABLE_CORRELATION, errors / date_count**0.5)

    correlations = np.nan_to_num(
        lagged_correlations(sample.explained_returns[:, places])
    )
    np.fill_diagonal(correlations, 0)
    ids = modelled.ids_where(np.array(places))
    for follower, leader in enumerate(correlations.argmax(axis=1).tolist()):
        found = correlations[follower, leader]
        if found > least:
            yield Finding(
                check=QualityCheck.LAG,
                what=f"follows {quoted(ids[leader])} by a day, "
                f"with a correlation of {found:.2f}",
                instrument=ids[follower],
                figure=found,
                weight=modelled.largest_weights[places[follower]],
            )


def _larger_holdings(modelled: ModelledPortfolio) -> list[int]:
    """Return the places of the largest that are not cash, one for each series."""
    market = modelled.market
    sample = market.sample
    sizes = modelled.largest_weights * (market.has_history & sample.series_of.found)
    by_series: dict[int, int] = {}
    for place in np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)].tolist():
        returns = sample.explained_returns[:, place]
        if not is_cash_like(returns, sample.calendar.per_year):
            by_series.setdefault(int(sample.coverage.series[place]), place)
        if len(by_series) == _LARGER_HOLDINGS:
            break
    return list(by_series.values())
