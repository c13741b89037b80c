"""A covariance matrix that is held whole."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from riskbudget.domain.arrays import Matrix, Sparse, Vector
from riskbudget.domain.lookup import Lookup

_NO_VARIANCE = 1e-12
"""An eigenvalue of the correlations that is no larger is rounding error."""


@dataclass(frozen=True)
class DenseModel:
    """Σ itself (N × N)."""

    covariance: Matrix

    @cached_property
    def variances(self) -> Vector:
        """Return diag Σ (N)."""
        return self.covariance.diagonal().copy()

    @cached_property
    def root(self) -> Matrix:
        """Return L (N × N) with LᵀL = Σ: the correlations' symmetric root, times σ.

        That root is unique, and moves little when Σ does. A negative eigenvalue, which
        rounding leaves, counts as zero.
        """
        deviations = np.sqrt(np.maximum(self.variances, 0))
        scales = np.where(deviations > 0, deviations, np.inf)
        eigenvalues, vectors = np.linalg.eigh(
            self.covariance / np.outer(scales, scales)
        )
        roots = np.sqrt(np.where(eigenvalues > _NO_VARIANCE, eigenvalues, 0))
        return np.asarray((vectors * roots) @ vectors.T * deviations)

    def covariance_with(self, weights: Vector) -> Vector:
        """Return Σ·w (N)."""
        return self.covariance @ weights

    def variances_of(self, parts: Sparse) -> Vector:
        """Return pᵀΣp (G) for each row p of `parts` (G × N)."""
        products = parts.multiply(parts @ self.covariance)
        return np.asarray(products.sum(axis=1), dtype=np.float64)

    def take(self, instruments: Lookup) -> "DenseModel":
        """Return the model of these instruments. One not found is riskless."""
        among_found = self.covariance[np.ix_(instruments.places, instruments.places)]
        if instruments.found.all():
            return DenseModel(among_found)
        covariance = np.zeros((len(instruments), len(instruments)))
        covariance[np.ix_(instruments.found, instruments.found)] = among_found
        return DenseModel(covariance)

    def scaled(self, betas: Vector, added: Vector) -> "DenseModel":
        """Return the model of βᵢrᵢ + eᵢ, where each eᵢ has the `added` variance."""
        return DenseModel(self.covariance * np.outer(betas, betas) + np.diag(added))
