"""Models that are built from others: linear claims on drivers, and independent sums."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from riskbudget.domain.arrays import Sparse, Vector
from riskbudget.domain.lookup import Lookup
from riskbudget.domain.models import RiskModel
from riskbudget.risk.models.factor import FactorModel
from riskbudget.risk.models.specific import SparseCovariance

_ROWS_AT_ONCE = 1000
"""Bounds the memory that a dense model of the drivers takes for its variances."""


@dataclass(frozen=True)
class LoadedModel:
    """Σ = B·M·Bᵀ, for the `loadings` B (N × K) on `drivers` whose covariance is M."""

    loadings: Sparse
    drivers: RiskModel

    @cached_property
    def variances(self) -> Vector:
        """Return diag Σ (N)."""
        variances = np.zeros(self.loadings.shape[0])
        for start in range(0, len(variances), _ROWS_AT_ONCE):
            rows = slice(start, start + _ROWS_AT_ONCE)
            variances[rows] = self.drivers.variances_of(self.loadings[rows])
        return np.maximum(variances, 0)

    def covariance_with(self, weights: Vector) -> Vector:
        """Return Σ·w = B·M·(Bᵀw) (N)."""
        exposures = self.loadings.T @ weights
        return np.asarray(self.loadings @ self.drivers.covariance_with(exposures))

    def variances_of(self, parts: Sparse) -> Vector:
        """Return pᵀΣp (G) for each row p of `parts` (G × N)."""
        return self.drivers.variances_of(sparse.csr_array(parts @ self.loadings))

    def take(self, instruments: Lookup) -> "LoadedModel":
        """Return the model of these instruments. One not found is riskless."""
        chosen = selection(instruments, self.loadings.shape[0])
        return LoadedModel(sparse.csr_array(chosen @ self.loadings), self.drivers)

    def scaled(self, betas: Vector, added: Vector) -> "SummedModel":
        """Return the model of βᵢrᵢ + eᵢ, where each eᵢ has the `added` variance."""
        loadings = sparse.csr_array(sparse.diags_array(betas) @ self.loadings)
        own = SparseCovariance.of_variances(added)
        return SummedModel(LoadedModel(loadings, self.drivers), own)


@dataclass(frozen=True)
class SummedModel:
    """Σ = Σ₁ + Σ₂: the covariance of the sum of two independent parts."""

    first: RiskModel
    second: RiskModel

    @cached_property
    def variances(self) -> Vector:
        """Return diag Σ (N)."""
        return self.first.variances + self.second.variances

    def covariance_with(self, weights: Vector) -> Vector:
        """Return Σ·w (N)."""
        of_first = self.first.covariance_with(weights)
        return of_first + self.second.covariance_with(weights)

    def variances_of(self, parts: Sparse) -> Vector:
        """Return pᵀΣp (G) for each row p of `parts` (G × N)."""
        return self.first.variances_of(parts) + self.second.variances_of(parts)

    def take(self, instruments: Lookup) -> "SummedModel":
        """Return the model of these instruments. One not found is riskless."""
        return SummedModel(self.first.take(instruments), self.second.take(instruments))

    def scaled(self, betas: Vector, added: Vector) -> "SummedModel":
        """Return the model of βᵢrᵢ + eᵢ, where each eᵢ has the `added` variance."""
        second = self.second.scaled(betas, np.zeros_like(added))
        return SummedModel(self.first.scaled(betas, added), second)


def loaded_on(drivers: RiskModel, loadings: Sparse) -> RiskModel:
    """Return B·M·Bᵀ, for the `loadings` B (N × K). A factor model stays one."""
    if not isinstance(drivers, FactorModel):
        return LoadedModel(loadings, drivers)
    return FactorModel.of(
        exposures=loadings @ drivers.exposures,
        factor_covariance=drivers.factor_covariance,
        specific=LoadedModel(loadings, drivers.specific),
    )


def selection(items: Lookup, count: int) -> Sparse:
    """Return a matrix (items × `count`) with a 1 at the place of each that is found."""
    cells = (np.flatnonzero(items.found), items.places)
    ones = np.ones(len(items.places))
    return sparse.csr_array((ones, cells), shape=(len(items), count))
