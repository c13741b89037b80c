"""Volatility split by factor and by factor type (Nematrian).

The model is Σ = FᵀVF + Y, and x = Fw are the portfolio's factor exposures. `types` is
the matrix T (types × K), whose columns sum to 1. `volatility` is σ.
"""

from dataclasses import dataclass

import numpy as np

from riskbudget.domain.arrays import Matrix, Vector
from riskbudget.risk.models.factor import FactorModel


@dataclass(frozen=True)
class FactorSplit:
    """Marginals are zero at zero risk."""

    exposure: Vector
    """x = Fw (K)."""

    marginal: Vector
    """Vx/σ (K)."""

    specific_marginal: Vector
    """Yw/σ (N)."""

    @property
    def contribution(self) -> Vector:
        """Return xⱼ(Vx)ⱼ/σ (K). With the specific part wᵀYw/σ, they sum to σ."""
        return self.exposure * self.marginal


@dataclass(frozen=True)
class TypeMarginals:
    """Two splits of each instrument's marginal by type. Both are (types + 1) × N.

    The last row of each is the specific marginal. Times the weights, they have the
    same row sums and the same column sums.
    """

    with_bets: Matrix
    """FᵀV(T[k]∘x)/σ: how a position moves with the portfolio's bets of type k."""

    through_own_exposures: Matrix
    """Fᵀ(T[k]∘Vx)/σ: what comes through the position's own exposures of type k."""


def split_by_factor(
    model: FactorModel, weights: Vector, volatility: float
) -> FactorSplit:
    """Return the factor exposures and the marginals of the weights (N)."""
    exposure = weights @ model.exposures
    per_volatility = _reciprocal(volatility)
    return FactorSplit(
        exposure=exposure,
        marginal=model.factor_covariance @ exposure * per_volatility,
        specific_marginal=model.specific.covariance_with(weights) * per_volatility,
    )


def type_volatilities(model: FactorModel, types: Matrix, weights: Vector) -> Vector:
    """Return the volatility of each type's exposures T[k]∘x alone, and last √(wᵀYw)."""
    exposures = types * (weights @ model.exposures)
    by_type = np.einsum("tk,tk->t", exposures @ model.factor_covariance, exposures)
    specific = weights @ model.specific.covariance_with(weights)
    variances = np.append(by_type, specific)
    return np.asarray(np.sqrt(np.maximum(variances, 0)))


def marginals_by_type(
    model: FactorModel, types: Matrix, weights: Vector, volatility: float
) -> TypeMarginals:
    """Return each instrument's marginal volatility, split by factor type."""
    split = split_by_factor(model, weights, volatility)
    bets = types * split.exposure
    bet_marginals = bets @ model.factor_covariance * _reciprocal(volatility)
    own_marginals = types * split.marginal

    # One product with F serves both splits.
    both = np.vstack([bet_marginals, own_marginals]) @ model.exposures.T
    with_bets, through_own = np.split(both, 2)
    return TypeMarginals(
        with_bets=np.vstack([with_bets, split.specific_marginal]),
        through_own_exposures=np.vstack([through_own, split.specific_marginal]),
    )


def _reciprocal(volatility: float) -> float:
    return 1 / volatility if volatility else 0.0
