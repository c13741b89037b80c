"""Best hedges, concentration, and the short cuts that do not add up (AMP; Zivot)."""

from dataclasses import dataclass

import numpy as np

from riskbudget.domain.arrays import Vector, ratio
from riskbudget.risk.models import deviation
from riskbudget.risk.normal import Volatility


@dataclass(frozen=True)
class Sizing:
    best_hedge_weight: Vector
    best_hedge_risk: Vector
    independent_share: Vector
    drop_one: Vector
    drop_one_rebalanced: Vector


def size_bets(volatility: Volatility, weights: Vector) -> Sizing:
    """Closed forms in Σw and diag Σ. A riskless instrument has no best hedge."""
    risk, variances = volatility(weights), volatility.model.variances
    covariances, own = risk.marginal * risk.total, weights**2 * variances
    undiversified, net = 4 * np.abs(weights) @ volatility.deviations, weights.sum()
    step = ratio(covariances, variances)
    without = deviation(risk.total**2 - 2 * weights * covariances + own, undiversified)
    others = np.where(np.abs(net - weights) > 1e-12, net - weights, 0)
    return Sizing(
        best_hedge_weight=weights - step,
        best_hedge_risk=deviation(risk.total**2 - step * covariances, undiversified),
        independent_share=ratio(own, own.sum()),
        drop_one=risk.total - without,
        drop_one_rebalanced=risk.total - without * np.abs(ratio(net, others)),
    )


def concentration(shares: Vector, levels: tuple[float, ...]) -> list[int | None]:
    """How few of the largest shares reach each level; None where there is no risk to share."""
    reached = np.cumsum(np.sort(shares)[::-1])
    return [
        int(np.argmax(reached >= level - 1e-12)) + 1 if np.any(reached > 0) else None
        for level in levels
    ]
