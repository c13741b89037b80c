"""The chance of a loss of a given size, and who bears it (Qian).

A `loss` is a positive fraction of the net asset value. It, and every mean and
deviation here, is over one period. pᵢ are shares of volatility, as in Qian.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from riskbudget.domain.arrays import Matrix, Vector
from riskbudget.risk.arithmetic import centred, ratio
from riskbudget.risk.measures.cornish_fisher import (
    CornishFisher,
    Expansion,
    moments_of,
    quantile_polynomial,
)
from riskbudget.risk.measures.function import ROUNDING
from riskbudget.risk.measures.lognormal import continuous_moments, positive_net_weight

_LOSS_DECIMALS = 14
"""So rounded, a loss at a round level is on the same side of it on every machine."""

_REAL_ROOT = 1e-9
"""A root with a smaller imaginary part is real."""


@dataclass(frozen=True)
class PeriodMoments:
    """A portfolio over one period: w, μ, diag Σ, the shares of volatility p, and σ.

    `capital` is Σw plus the cash that offsets any derivatives.
    """

    weights: Vector
    means: Vector
    variances: Vector
    shares: Vector
    volatility: float
    capital: float

    @property
    def mean(self) -> float:
        """Return wᵀμ."""
        return float(self.weights @ self.means)


@dataclass(frozen=True)
class ExpectedShares:
    """Each position's part (N) in a portfolio return of L = −loss."""

    suboptimality: Vector
    """Dᵢ = wᵢμᵢ − pᵢwᵀμ."""

    share: Vector
    """pᵢ + Dᵢ/L."""

    deviation: Vector
    """√(wᵢ²Σᵢᵢ − pᵢ²σ²)/|L|."""


@dataclass(frozen=True)
class RealisedShares:
    """The mean and sample deviation (N) of wᵢrᵢ/r, over `count` past losses."""

    count: int
    mean: Vector
    deviation: Vector


def expected_shares(portfolio: PeriodMoments, loss: float) -> ExpectedShares:
    """Return each position's expected share of the loss, for normal returns."""
    weights = portfolio.weights
    suboptimality = weights * portfolio.means - portfolio.shares * portfolio.mean
    own_variances = weights**2 * portfolio.variances
    explained = (portfolio.shares * portfolio.volatility) ** 2
    unexplained = np.sqrt(np.maximum(own_variances - explained, 0))
    return ExpectedShares(
        suboptimality=suboptimality,
        share=portfolio.shares - suboptimality / loss,
        deviation=unexplained / loss,
    )


def cornish_fisher_shares(
    returns: Matrix, periods: float, weights: Vector, loss: float
) -> Vector:
    """Return the shares (N) of the Cornish–Fisher VaR that equals the loss.

    The loss is over so many `periods` of `returns` (T × N), and the mean counts. The
    shares are NaN where no rising z̃ reaches it.
    """
    undefined = np.full_like(weights, math.nan)
    means = returns.mean(axis=0)
    moments = moments_of(centred(returns @ weights), periods)
    deviation, skewness, kurtosis = map(float, moments)
    if deviation <= ROUNDING:
        return undefined

    # VaR = −wᵀμ − z̃σ equals the loss where z̃ + (loss + wᵀμ)/σ is zero.
    cubic = quantile_polynomial(skewness, kurtosis)
    cubic[-1] += (loss + periods * float(weights @ means)) / deviation
    roots = [float(z.real) for z in np.roots(cubic) if abs(z.imag) < _REAL_ROOT]
    rising = [z for z in roots if np.polyval(np.polyder(cubic), z) > 0]
    if not rising:
        return undefined

    expansion = Expansion.at_quantile(min(rising, key=abs))
    risk = CornishFisher(returns, means, expansion, periods)(weights)
    return weights * risk.marginal / risk.total


def realised_shares(
    returns: Matrix, weights: Vector, low: float, high: float
) -> RealisedShares:
    """Return each position's share of the past losses with low ≤ loss < high."""
    losses = _past_losses(returns, weights)
    inside = (losses >= low) & (losses < high) & (losses > 0)
    portfolio_returns = (returns @ weights)[inside, None]
    shares = ratio(returns[inside] * weights, portfolio_returns)
    count = len(shares)
    undefined = np.full_like(weights, np.nan)
    return RealisedShares(
        count=count,
        mean=shares.mean(axis=0) if count else undefined,
        deviation=shares.std(axis=0, ddof=1) if count > 1 else undefined,
    )


def normal_probability(mean: float, volatility: float, loss: float) -> float:
    """Return the chance of losing at least so much: Φ((−loss − mean)/σ)."""
    if math.isnan(mean):
        return math.nan
    if not volatility:
        return float(-mean >= loss)
    return float(ndtr((-loss - mean) / volatility))


def lognormal_probability(portfolio: PeriodMoments, loss: float) -> float:
    """Return the same chance as Φ((ln(1 − loss/W) − μ_C)/σ_C), for the capital W.

    It is NaN unless W is positive.
    """
    gross = np.abs(portfolio.weights).sum()
    net = float(positive_net_weight(portfolio.capital, gross))
    if math.isnan(net):
        return math.nan
    if loss >= net:
        return 0.0
    log_mean, log_deviation = continuous_moments(
        portfolio.mean / net, portfolio.volatility / net
    )
    log_loss = -math.log1p(-loss / net)
    return normal_probability(float(log_mean), float(log_deviation), log_loss)


def historical_probability(returns: Matrix, weights: Vector, loss: float) -> float:
    """Return the share of past periods that lost at least so much; NaN with none."""
    if not len(returns):
        return math.nan
    return float(np.mean(_past_losses(returns, weights) >= loss))


def compounded(returns: Matrix, periods: int) -> Matrix:
    """Return the returns over whole spans of so many dates.

    The spans do not overlap, and are counted back from the last date.
    """
    if periods == 1:
        return returns
    span_count = len(returns) // periods
    whole = returns[len(returns) - span_count * periods :]
    spans = whole.reshape(span_count, periods, returns.shape[1])
    return np.asarray(np.prod(1 + spans, axis=1) - 1)


def _past_losses(returns: Matrix, weights: Vector) -> Vector:
    return np.round(-(returns @ weights), _LOSS_DECIMALS)
