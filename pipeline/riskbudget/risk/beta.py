"""Tracking error split into beta and residual, and implied alphas (Nematrian).

The symbols are those of "Beta and implied alphas" in docs/methods.md.
"""

from dataclasses import dataclass

import numpy as np

from riskbudget.domain.arrays import Vector
from riskbudget.risk.arithmetic import ratio
from riskbudget.risk.measures.volatility import Volatility


@dataclass(frozen=True)
class BetaSplit:
    """Each vector has N entries. Risks are annual fractions of the net asset value.

    With a riskless benchmark there is no beta, and all that follows from it is NaN.
    At zero tracking error the marginals are NaN, and the contributions zero.
    """

    tracking_error: float
    """σₐ = √(aᵀΣa)."""

    instrument_betas: Vector
    """βᵢ = (Σb)ᵢ/σ_b²."""

    beta: float
    """β = Σpᵢβᵢ."""

    beta_marginal: float
    """M = (β − 1)σ_b²/σₐ."""

    beta_marginals: Vector
    """βᵢM."""

    residual_marginals: Vector
    """mᵢ − βᵢM, where mᵢ = (Σa)ᵢ/σₐ."""

    beta_contributions: Vector
    """aᵢβᵢM."""

    residual_contributions: Vector
    """aᵢ(mᵢ − βᵢM). With the beta contributions, they sum to σₐ."""

    residual_weights: Vector
    """a − (β − 1)b: the bets that remain once the beta is hedged back to 1."""


def split_by_beta(
    volatility: Volatility, active: Vector, benchmark: Vector
) -> BetaSplit:
    """Return the split of the active weights a = p − b, for the benchmark's b (N)."""
    tracking_error = volatility(active)
    benchmark_risk = volatility(benchmark)

    # The benchmark's marginals are Σb/σ_b, so βᵢ = (Σb)ᵢ/σ_b² is those over σ_b.
    instrument_betas = ratio(benchmark_risk.marginal, benchmark_risk.total)
    # The benchmark's own beta Σbᵢβᵢ is 1, so Σaᵢβᵢ = Σpᵢβᵢ − 1 = β − 1.
    active_beta = float(active @ instrument_betas)

    benchmark_variance = benchmark_risk.total**2
    beta_marginal = float(ratio(active_beta * benchmark_variance, tracking_error.total))
    beta_marginals = instrument_betas * beta_marginal
    residual_marginals = tracking_error.marginal - beta_marginals

    if tracking_error.total:
        beta_contributions = active * instrument_betas * beta_marginal
        residual_contributions = active * residual_marginals
    else:
        beta_contributions = np.zeros_like(active)
        residual_contributions = np.zeros_like(active)

    return BetaSplit(
        tracking_error=tracking_error.total,
        instrument_betas=instrument_betas,
        beta=1 + active_beta,
        beta_marginal=beta_marginal,
        beta_marginals=beta_marginals,
        residual_marginals=residual_marginals,
        beta_contributions=beta_contributions,
        residual_contributions=residual_contributions,
        residual_weights=active - active_beta * benchmark,
    )


def implied_alphas(
    marginals: Vector, benchmark: Vector, capital: float, information_ratio: float
) -> Vector:
    """Return αᵢ = C + IR·mᵢ (N), annual, for the marginals m of the tracking error.

    C = −IR·Σbᵢmᵢ/W, which makes the benchmark's own alpha zero. Its `capital` W is Σbᵢ
    plus the cash that offsets any derivatives in it.
    """
    benchmark_marginal = ratio(benchmark @ marginals, capital)
    return information_ratio * (marginals - benchmark_marginal)


def implied_risk_aversion(information_ratio: float, tracking_error: float) -> float:
    """Return λ = IR/σₐ, and NaN at zero tracking error.

    At that λ the bets maximise αᵀa − ½λσₐ². `risk.solvers.mean_variance` has no ½, so
    its λ for the same investor is half of this.
    """
    return float(ratio(information_ratio, tracking_error))
