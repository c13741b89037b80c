"""Volatility split by factor and factor type (Nematrian). `types` is T (types × factors); its columns sum to 1."""

from dataclasses import dataclass

import numpy as np

from riskbudget.domain.arrays import Matrix, Vector
from riskbudget.risk.models import FactorModel


@dataclass(frozen=True)
class FactorSplit:
    """Exposures x = Fw, marginals Vx/σ, and the specific marginals Yw/σ by instrument. All zero at zero risk."""

    exposure: Vector
    marginal: Vector
    specific_marginal: Vector

    @property
    def contribution(self) -> Vector:
        return self.exposure * self.marginal


def split_by_factor(
    model: FactorModel, weights: Vector, volatility: float
) -> FactorSplit:
    exposure, scale = weights @ model.exposures, 1 / volatility if volatility else 0.0
    return FactorSplit(
        exposure,
        model.factor_covariance @ exposure * scale,
        model.specific @ weights * scale,
    )


def type_volatilities(model: FactorModel, types: Matrix, weights: Vector) -> Vector:
    """The volatility of each type's exposures T[k]∘x alone, and last the specific volatility."""
    parts = types * (weights @ model.exposures)
    variances = np.einsum("tk,tk->t", parts @ model.factor_covariance, parts)
    return np.asarray(
        np.sqrt(
            np.maximum(np.append(variances, weights @ (model.specific @ weights)), 0)
        )
    )


def instrument_by_type(
    model: FactorModel, types: Matrix, weights: Vector, volatility: float
) -> tuple[Matrix, Matrix]:
    """Two marginals, each (types + specific) × N, with the same row and column sums once weighted.

    The first, FᵀV(T[k]∘x)/σ, is how a position moves with the portfolio's bets of a type. The second,
    Fᵀ(T[k]∘Vx)/σ, is what comes through the position's own exposures of that type.
    """
    split = split_by_factor(model, weights, volatility)
    bets = (
        (types * split.exposure)
        @ model.factor_covariance
        * (1 / volatility if volatility else 0.0)
    )
    with_bets, through_own = np.split(
        np.vstack([bets, types * split.marginal]) @ model.exposures.T, 2
    )
    return np.vstack([with_bets, split.specific_marginal]), np.vstack(
        [through_own, split.specific_marginal]
    )
