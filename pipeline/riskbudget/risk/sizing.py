"""Best hedges, concentration, and the short cuts that do not add up.

The sources are Asad-Syed, Muralidhar and Pasquariello, and Zivot.
"""

from dataclasses import dataclass

import numpy as np

from riskbudget.domain.arrays import Vector
from riskbudget.risk.arithmetic import ratio, standard_deviation
from riskbudget.risk.measures.volatility import Volatility

_ROUNDING = 1e-12
"""A sum of weights or of shares is known to within this."""

_CANCELLATION = 4
"""Widens the rounding error of σ, since each variance here is a difference of terms."""


@dataclass(frozen=True)
class Sizing:
    """One figure for each instrument (N), on annual volatility σ."""

    best_hedge_weight: Vector
    """wᵢ − (Σw)ᵢ/Σᵢᵢ, where σ is least. NaN for a riskless instrument."""

    best_hedge_risk: Vector
    """σ at that weight: √(σ² − (Σw)ᵢ²/Σᵢᵢ)."""

    independent_share: Vector
    """wᵢ²Σᵢᵢ/Σⱼwⱼ²Σⱼⱼ: the share of variance if nothing were correlated."""

    drop_one: Vector
    """σ less the volatility without i, which is √(σ² − 2wᵢ(Σw)ᵢ + wᵢ²Σᵢᵢ)."""

    drop_one_rebalanced: Vector
    """The same, with the other weights scaled back to the capital that all had."""


def size_bets(volatility: Volatility, weights: Vector, capital: Vector) -> Sizing:
    """Return the sizing figures of the weights (N), from Σw and diag Σ alone.

    `capital` (N) is what dropping each position would free.
    """
    risk = volatility(weights)
    variance = risk.total**2
    covariances = risk.marginal * risk.total
    own_variances = weights**2 * volatility.model.variances
    error_scale = _CANCELLATION * np.abs(weights) @ volatility.deviations

    hedge = ratio(covariances, volatility.model.variances)
    hedged_variance = variance - hedge * covariances

    variance_without = variance - 2 * weights * covariances + own_variances
    risk_without = standard_deviation(variance_without, error_scale)
    net = capital.sum()
    others = np.where(np.abs(net - capital) > _ROUNDING, net - capital, 0)
    scaling_back = np.abs(ratio(net, others))

    return Sizing(
        best_hedge_weight=weights - hedge,
        best_hedge_risk=standard_deviation(hedged_variance, error_scale),
        independent_share=ratio(own_variances, own_variances.sum()),
        drop_one=risk.total - risk_without,
        drop_one_rebalanced=risk.total - risk_without * scaling_back,
    )


def concentration(shares: Vector, levels: tuple[float, ...]) -> list[int | None]:
    """Return how few of the largest shares reach each level; None with no risk."""
    reached = np.cumsum(np.sort(shares)[::-1])
    if not np.any(reached > 0):
        return [None for _ in levels]
    return [int(np.argmax(reached >= level - _ROUNDING)) + 1 for level in levels]
