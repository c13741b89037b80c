"""A factor model, Σ = FᵀVF + Y (Nematrian). The N × N matrix is never formed."""

from dataclasses import dataclass

import numpy as np

from riskbudget.domain.arrays import Matrix, Sparse, Vector
from riskbudget.domain.lookup import Lookup
from riskbudget.domain.models import RiskModel


@dataclass(frozen=True)
class FactorModel:
    """`exposures` is Fᵀ (N × K), `factor_covariance` V (K × K), and `specific` Y.

    `variances` is diag Σ (N), which `of` works out once.
    """

    exposures: Matrix
    factor_covariance: Matrix
    specific: RiskModel
    variances: Vector

    @classmethod
    def of(
        cls, exposures: Matrix, factor_covariance: Matrix, specific: RiskModel
    ) -> "FactorModel":
        """Return the model of Fᵀ, V and Y."""
        common = np.einsum("ik,ik->i", exposures @ factor_covariance, exposures)
        variances = np.maximum(common + specific.variances, 0)
        return cls(exposures, factor_covariance, specific, variances)

    def covariance_with(self, weights: Vector) -> Vector:
        """Return Σ·w = FᵀV(Fw) + Yw (N)."""
        factor_exposures = weights @ self.exposures
        common: Vector = self.exposures @ (self.factor_covariance @ factor_exposures)
        return common + self.specific.covariance_with(weights)

    def variances_of(self, parts: Sparse) -> Vector:
        """Return xᵀVx + pᵀYp (G), with x = Fp, for each row p of `parts` (G × N)."""
        factor_exposures = parts @ self.exposures
        covariances = factor_exposures @ self.factor_covariance
        common: Vector = np.einsum("gk,gk->g", covariances, factor_exposures)
        return common + self.specific.variances_of(parts)

    def take(self, instruments: Lookup) -> "FactorModel":
        """Return the model of these instruments. One not found is riskless."""
        return FactorModel(
            exposures=instruments.take(self.exposures, otherwise=0),
            factor_covariance=self.factor_covariance,
            specific=self.specific.take(instruments),
            variances=instruments.take(self.variances, otherwise=0),
        )

    def scaled(self, betas: Vector, added: Vector) -> "FactorModel":
        """Return the model of βᵢrᵢ + eᵢ, where each eᵢ has the `added` variance."""
        return FactorModel(
            exposures=self.exposures * betas[:, None],
            factor_covariance=self.factor_covariance,
            specific=self.specific.scaled(betas, added),
            variances=self.variances * betas**2 + added,
        )
