"""Who bears a loss of a given size (Qian). Means and deviations are those of one period."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from riskbudget.domain.arrays import Matrix, Vector, ratio
from riskbudget.risk.lognormal import continuous, net_value


@dataclass(frozen=True)
class ExpectedShares:
    suboptimality: Vector
    share: Vector
    deviation: Vector


def expected_shares(
    weights: Vector,
    means: Vector,
    variances: Vector,
    shares: Vector,
    volatility: float,
    loss: float,
) -> ExpectedShares:
    """Dᵢ = wᵢμᵢ − pᵢwᵀμ; the share pᵢ + Dᵢ/L at L = −loss; and its deviation √(wᵢ²Σᵢᵢ − pᵢ²σ²)/|L|."""
    suboptimality = weights * means - shares * (weights @ means)
    spread = np.sqrt(np.maximum(weights**2 * variances - (shares * volatility) ** 2, 0))
    return ExpectedShares(suboptimality, shares - suboptimality / loss, spread / loss)


def normal_probability(mean: float, volatility: float, loss: float) -> float:
    """The chance of losing at least `loss`."""
    if math.isnan(mean):
        return math.nan
    return (
        float(ndtr((-loss - mean) / volatility)) if volatility else float(-mean >= loss)
    )


def lognormal_probability(
    weights: Vector, mean: float, volatility: float, loss: float
) -> float:
    net = float(net_value(weights.sum(), np.abs(weights).sum()))
    if math.isnan(net):
        return math.nan
    centre, spread = continuous(mean / net, volatility / net)
    return (
        0.0
        if loss >= net
        else normal_probability(float(centre), float(spread), -math.log1p(-loss / net))
    )


def realised_shares(
    returns: Matrix, weights: Vector, low: float, high: float
) -> tuple[int, Vector, Vector]:
    """The count of periods with low ≤ loss < high, and the mean and sample deviation of wᵢrᵢ/r over them."""
    series = returns @ weights
    losses = period_losses(returns, weights)
    inside = (losses >= low) & (losses < high) & (losses > 0)
    shares = ratio(returns[inside] * weights, series[inside, None])
    count, undefined = len(shares), np.full_like(weights, np.nan)
    return (
        count,
        shares.mean(axis=0) if count else undefined,
        shares.std(axis=0, ddof=1) if count > 1 else undefined,
    )


def period_losses(returns: Matrix, weights: Vector) -> Vector:
    """Rounded, so that a loss of exactly a round level falls on the same side of it on every machine."""
    return np.round(-(returns @ weights), 14)
