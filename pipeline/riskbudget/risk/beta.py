"""Tracking error split into the bet on the benchmark's direction and the residual; implied alphas (Nematrian)."""

from dataclasses import dataclass

import numpy as np

from riskbudget.domain.arrays import Vector, ratio
from riskbudget.risk.normal import Volatility


@dataclass(frozen=True)
class BetaSplit:
    """Everything is NaN for a riskless benchmark. At zero tracking error the marginals are, and contributions zero."""

    tracking_error: float
    beta: float
    beta_marginal: float
    betas: Vector
    residual_marginals: Vector
    beta_contributions: Vector
    residual_contributions: Vector
    residual_weights: Vector


def split_by_beta(
    volatility: Volatility, active: Vector, benchmark: Vector
) -> BetaSplit:
    """βᵢ = (Σb)ᵢ/σ_b², M = (β − 1)σ_b²/σ_a, and the residual marginal mᵢ − βᵢM."""
    tracking, market = volatility(active), volatility(benchmark)
    betas = ratio(market.marginal, market.total)
    tilt = float(active @ betas)
    marginal = float(ratio(tilt * market.total**2, tracking.total))
    residuals = tracking.marginal - betas * marginal
    nothing = np.zeros_like(active)
    return BetaSplit(
        tracking_error=tracking.total,
        beta=1 + tilt,
        beta_marginal=marginal,
        betas=betas,
        residual_marginals=residuals,
        beta_contributions=active * betas * marginal if tracking.total else nothing,
        residual_contributions=active * residuals if tracking.total else nothing,
        residual_weights=active - tilt * benchmark,
    )


def implied_alphas(
    marginals: Vector, benchmark: Vector, information_ratio: float
) -> Vector:
    """αᵢ = C + IR·mᵢ, with C such that the benchmark's alpha is zero."""
    return information_ratio * (
        marginals - ratio(benchmark @ marginals, benchmark.sum())
    )
