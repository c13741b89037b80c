"""VaR and ES read off the past returns, in order from the worst."""

import numpy as np
from scipy.special import betainc

from riskbudget.domain.arrays import Mask, Matrix, Vector
from riskbudget.domain.measures import MeasureKind
from riskbudget.risk.measures.definition import (
    ChoiceSetting,
    HistoryMethod,
    Measure,
    stopped,
)
from riskbudget.risk.measures.outcomes import HeldOutcomes, Outcomes, RankedLosses

SMOOTHING = ChoiceSetting(
    name="smoothing", choices=("harrell-davis",), kinds=frozenset({MeasureKind.VAR})
)

_RANK_DECIMALS = 9
"""A rank is rounded to these, so that (1 − 0.95)·100 is 5 and not a little more."""


class HistoricalMethod(HistoryMethod):
    """VaR is a quantile of the portfolio's past returns, and ES the mean beyond it."""

    name = "historical"
    settings = (SMOOTHING,)
    counts_mean = True
    revalues = True
    label = "historical"
    sentence = "It is read off past returns"

    def from_history(
        self, measure: Measure, returns: Matrix, periods: float
    ) -> RankedLosses:
        """Return the risk function on `returns` (T × N), over h `periods`.

        A return r becomes √h·(r − r̄) + h·r̄, without the last term unless the mean
        counts.
        """
        scale = periods**0.5
        counted_periods = periods if measure.counts_mean else 0
        return RankedLosses(
            outcomes=HeldOutcomes(returns),
            rank_weights=rank_weights(measure, len(returns)),
            scale=scale,
            drift=returns.mean(axis=0) * (counted_periods - scale),
        )

    def horizon_moves(
        self, measure: Measure, moves: Matrix, is_relative: Mask, periods: float
    ) -> Matrix:
        """Return the drivers' past `moves` (T × K), scaled as returns are above."""
        if periods == 1 and measure.counts_mean:
            return moves
        means = moves.mean(axis=0)
        counted_periods = periods if measure.counts_mean else 0
        scaled = periods**0.5 * (moves - means) + counted_periods * means
        return stopped(scaled, is_relative)

    def from_outcomes(
        self, measure: Measure, outcomes: Outcomes, drift: Vector
    ) -> RankedLosses:
        """Return the risk function on the revalued past periods."""
        ranks = rank_weights(measure, outcomes.shape[0])
        return RankedLosses(outcomes, ranks, 1.0, drift)

    def observations_needed(self, measure: Measure, periods: float) -> int:
        """Return the fewest dates that put one in the tail."""
        return measure.tail.observations_needed


def rank_weights(measure: Measure, count: int) -> Vector:
    """Return q: the weight of each of `count` outcomes, worst first. They sum to 1.

    ES is the mean of the worst (1 − c)T, the last one counted fractionally. VaR is the
    linearly interpolated quantile or, with smoothing, Harrell and Davis's.
    """
    tail = measure.tail
    ranks = np.arange(count, dtype=np.float64)
    if tail.is_shortfall:
        tail_size = round(tail.probability * count, _RANK_DECIMALS)
        return np.clip(tail_size - ranks, 0, 1) / tail_size
    if measure.options[SMOOTHING.name]:
        # The chance that a Beta(a, b) variable falls in each rank's 1/T of [0, 1].
        a = (count + 1) * tail.probability
        b = (count + 1) * tail.confidence
        edges = np.arange(count + 1) / count
        return np.asarray(np.diff(betainc(a, b, edges)), dtype=np.float64)
    quantile_rank = round(tail.probability * (count - 1), _RANK_DECIMALS)
    return np.asarray(np.maximum(1 - np.abs(ranks - quantile_rank), 0))
