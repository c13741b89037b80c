"""VaR and ES read off the past returns, in order from the worst."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import betainc

from riskbudget.domain.arrays import Matrix, Sparse, Vector
from riskbudget.domain.measures import MeasureKind
from riskbudget.risk.measures.definition import ChoiceSetting, HistoryMethod, Measure
from riskbudget.risk.measures.function import ROUNDING, Risk, RiskFunction, UnitRisks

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
    label = "historical"
    sentence = "It is read off past returns"

    def from_history(
        self, measure: Measure, returns: Matrix, periods: float
    ) -> "RankedLosses":
        """Return the risk function on `returns` (T × N), over h `periods`.

        A return r becomes √h·(r − r̄) + h·r̄, without the last term unless the mean
        counts.
        """
        scale = periods**0.5
        counted_periods = periods if measure.counts_mean else 0
        return RankedLosses(
            outcomes=returns,
            rank_weights=rank_weights(measure, len(returns)),
            scale=scale,
            drift=returns.mean(axis=0) * (counted_periods - scale),
        )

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


@dataclass(frozen=True)
class RankedLosses(RiskFunction):
    """R = −(`scale`·qᵀsort(Xw) + wᵀ`drift`).

    `outcomes` is X (T × N): each row is a return for every instrument. `rank_weights`
    is q (T), and `drift` (N) is added to every outcome.
    """

    outcomes: Matrix
    rank_weights: Vector
    scale: float
    drift: Vector

    def __call__(self, weights: Vector) -> Risk:
        """Return R, and the marginals: the same q on each instrument's own returns."""
        worst_first = np.argsort(self.outcomes @ weights, kind="stable")
        counted = np.flatnonzero(self.rank_weights)
        tail_outcomes = self.outcomes[worst_first[counted]]
        tail_returns = self.rank_weights[counted] @ tail_outcomes
        marginal = -self.scale * tail_returns - self.drift
        total = float(weights @ marginal)
        is_risk = abs(total) > ROUNDING * np.abs(weights).sum()
        return Risk(total if is_risk else 0.0, marginal)

    def standalone(self, parts: Sparse) -> Vector:
        """Return R (G) for each row of `parts` (G × N), each in its own order."""
        worst_first = np.sort(parts @ self.outcomes.T, axis=1)
        tail_returns = worst_first @ self.rank_weights
        return np.asarray(-self.scale * tail_returns - parts @ self.drift)

    @cached_property
    def unit_risks(self) -> UnitRisks:
        """Return the loss in each instrument's worst returns, or if short its best."""
        worst_first = np.sort(self.outcomes, axis=0)
        worst = self.rank_weights @ worst_first
        best = self.rank_weights[::-1].copy() @ worst_first
        return UnitRisks(
            long=-self.scale * worst - self.drift,
            short=self.scale * best + self.drift,
        )
