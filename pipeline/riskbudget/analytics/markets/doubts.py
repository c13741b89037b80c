"""Doubts on revalued figures, such as a convexity that a tail measure misses."""

import math
from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np

from riskbudget.analytics.attribution.instruments import ViewRisk
from riskbudget.analytics.markets.rate_risk import why_rates_are_unseen
from riskbudget.analytics.modelled import ModelledPortfolio
from riskbudget.domain.arrays import Vector
from riskbudget.domain.measures import MeasureKind
from riskbudget.domain.views import View
from riskbudget.errors.wording import quoted
from riskbudget.market.revaluation.market import RevaluedMarket
from riskbudget.market.revaluation.revaluation import Scenarios
from riskbudget.risk.cache import Cache
from riskbudget.risk.measures.definition import LOWEST_MOVE, Measure, stopped
from riskbudget.risk.measures.outcomes import RankedLosses
from riskbudget.risk.models.draws import Streams

_TRIAL_DRAWS = Streams(seed=0, count=500)
"""With their opposites, enough to show a convexity that matters."""

_FEWEST_IN_TAIL = 10

_LARGE_CONVEXITY = 0.1
_LEAST_GAP = 1e-4
"""Revaluing must move the tail by both: a part of it, and a part of the whole value."""


def revaluation_warnings(
    modelled: ModelledPortfolio, risks: Mapping[View, ViewRisk]
) -> Iterator[str]:
    """Yield warnings on unseen rate risk, on convexity, and on moves that stop."""
    market = modelled.market
    if isinstance(market, RevaluedMarket) and (
        unseen := why_rates_are_unseen(modelled, market)
    ):
        yield (
            f"In {quoted(modelled.name)}, {unseen}. Its risk counts under price, and "
            'not under rates. Give it terms of the type "duration".'
        )

    trials: Cache[float, dict[View, tuple[Vector, Vector]]] = Cache()
    for measure in modelled.settings.all_measures.values():
        subject = f"{quoted(measure.name)} of {quoted(modelled.name)}"
        measured = [view for view in risks if measure.name in risks[view].by_measure]

        if views := [view for view in measured if _is_stopped(modelled, view, measure)]:
            yield (
                f"In the tail of {subject} ({', '.join(views)} view), a move over the "
                "horizon would pass −99%, and is stopped there. Try a shorter horizon, "
                "or a bootstrap."
            )

        is_scaled = (
            measure.kind is not MeasureKind.VOLATILITY and not measure.method.revalues
        )
        if not is_scaled or not isinstance(market, RevaluedMarket):
            continue
        if not market.revaluation.has_terms.any():
            continue
        years = market.on_model_calendar(measure).horizon.years
        profits = trials.get(
            years, partial(_trial_profits, market, modelled.weights.views, years)
        )
        if views := [view for view in measured if _differ(*profits[view], measure)]:
            yield (
                f"{subject} ({', '.join(views)} view) misses a large convexity: "
                "revaluing over its horizon moves the tail by more than a tenth. "
                'Use method = "monte-carlo".'
            )


def _is_stopped(modelled: ModelledPortfolio, view: View, measure: Measure) -> bool:
    """Return whether one of the view's drivers is at its lowest move in the tail."""
    market = modelled.market
    if not measure.method.revalues:
        return False
    function = market.risk_function(measure)
    weights = modelled.weights.views[view]

    if isinstance(market, RevaluedMarket):
        moves = market.drivers.scenarios_for(measure).moves
        is_in_view = (np.abs(weights) @ abs(market.revaluation.loadings)) > 0
        is_watched = is_in_view & market.drivers.is_relative
    elif isinstance(function, RankedLosses) and not measure.method.reads_history:
        moves = function.outcomes.rows(np.arange(function.outcomes.shape[0]))
        is_watched = weights != 0
    else:
        return False

    is_stopped = ((moves == LOWEST_MOVE) & is_watched).any(axis=1)
    if not is_stopped.any() or not isinstance(function, RankedLosses):
        return False
    worst_first = np.argsort(function.outcomes.of_weights(weights), kind="stable")
    in_tail = math.ceil(measure.tail.probability * len(moves)) + 1
    return bool(is_stopped[worst_first[:in_tail]].any())


def _trial_profits(
    market: RevaluedMarket, views: Mapping[View, Vector], years: float
) -> dict[View, tuple[Vector, Vector]]:
    """Return each view's profits under some moves: to first order, and revalued."""
    draws = years**0.5 * market.drivers.model.draw(_TRIAL_DRAWS)
    moves = stopped(np.vstack([draws, -draws]), market.drivers.is_relative)
    returns = market.revaluation.returns(Scenarios(moves))
    loadings = market.revaluation.loadings
    return {
        view: (moves @ (weights @ loadings), returns @ weights)
        for view, weights in views.items()
    }


def _differ(linear: Vector, revalued: Vector, measure: Measure) -> bool:
    """Return whether the means of the two sets of profits' tails are far apart."""
    count = max(round(measure.tail.probability * len(linear)), _FEWEST_IN_TAIL)
    tails = np.array([np.sort(each)[:count].mean() for each in (linear, revalued)])
    gap = abs(tails[1] - tails[0])
    return bool(gap > max(_LARGE_CONVEXITY * np.abs(tails).max(), _LEAST_GAP))
