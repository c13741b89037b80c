"""Risk models. A model is a covariance operator: it answers Σ·w and diag Σ, however Σ is stored."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from riskbudget.domain.arrays import Indices, Matrix, Sparse, Vector, row_sums


class RiskModel(Protocol):
    @property
    def variances(self) -> Vector:
        """diag Σ."""

    def covariance_with(self, weights: Vector) -> Vector:
        """Σ·w."""

    def variances_of(self, parts: Sparse) -> Vector:
        """pᵀΣp for each row p of `parts` (G × N)."""

    def take(self, rows: Indices) -> Self:
        """The model of these instruments, in this order. A row may repeat."""


@dataclass(frozen=True)
class DenseModel:
    """Σ held whole (N × N)."""

    covariance: Matrix

    @cached_property
    def variances(self) -> Vector:
        return self.covariance.diagonal().copy()

    def covariance_with(self, weights: Vector) -> Vector:
        return self.covariance @ weights

    def variances_of(self, parts: Sparse) -> Vector:
        return np.asarray(
            parts.multiply(parts @ self.covariance).sum(axis=1), dtype=np.float64
        )

    def take(self, rows: Indices) -> "DenseModel":
        return DenseModel(self.covariance[np.ix_(rows, rows)])


@dataclass(frozen=True)
class FactorModel:
    """Σ = FᵀVF + Y (Nematrian), with `exposures` Fᵀ (N × K), V (K × K) and a sparse Y (N × N)."""

    exposures: Matrix
    factor_covariance: Matrix
    specific: Sparse
    variances: Vector

    @classmethod
    def of(
        cls, exposures: Matrix, factor_covariance: Matrix, specific: Sparse
    ) -> "FactorModel":
        variances = (
            np.einsum("ik,ik->i", exposures @ factor_covariance, exposures)
            + specific.diagonal()
        )
        return cls(exposures, factor_covariance, specific, np.maximum(variances, 0))

    def covariance_with(self, weights: Vector) -> Vector:
        covariances: Vector = self.exposures @ (
            self.factor_covariance @ (weights @ self.exposures)
        )
        return np.asarray(covariances + self.specific @ weights)

    def variances_of(self, parts: Sparse) -> Vector:
        exposures = parts @ self.exposures
        common: Vector = np.einsum(
            "gk,gk->g", exposures @ self.factor_covariance, exposures
        )
        return common + _quadratic_forms(parts, self.specific)

    def take(self, rows: Indices) -> "FactorModel":
        own, places = self._own_variances, np.arange(len(rows) + 1)
        # Most models link no instruments, and picking a sparse matrix's columns costs as much as all the rest.
        if (
            own is not None
            and np.bincount(rows[own[rows] > 0] % len(own), minlength=1).max() < 2
        ):
            specific = sparse.csr_array(
                (own[rows], places[:-1], places), shape=(len(rows), len(rows))
            )
        else:
            specific = self.specific[rows][:, rows]
        return FactorModel(
            self.exposures.take(rows, axis=0),
            self.factor_covariance,
            specific,
            self.variances[rows],
        )

    @cached_property
    def _own_variances(self) -> Vector | None:
        return _diagonal_of(self.specific)


@dataclass(frozen=True)
class HistoryModel:
    """Σ = DᵀD + Y, with scaled, centred returns D (T × N) and the sparse Y that shrinkage adds."""

    deviations: Matrix
    ridge: Sparse

    @cached_property
    def variances(self) -> Vector:
        return np.asarray(
            np.einsum("ti,ti->i", self.deviations, self.deviations)
            + self.ridge.diagonal()
        )

    def covariance_with(self, weights: Vector) -> Vector:
        covariances: Vector = (self.deviations @ weights) @ self.deviations
        return np.asarray(covariances + self.ridge @ weights)

    def variances_of(self, parts: Sparse) -> Vector:
        series = parts @ self.deviations.T
        common: Vector = np.einsum("gt,gt->g", series, series)
        return common + _quadratic_forms(parts, self.ridge)

    def take(self, rows: Indices) -> "HistoryModel":
        return HistoryModel(self.deviations[:, rows], self.ridge[rows][:, rows])


def _diagonal_of(matrix: Sparse) -> Vector | None:
    """None if the matrix has anything else."""
    diagonal: Vector = matrix.diagonal()
    return (
        diagonal
        if np.count_nonzero(diagonal) == np.count_nonzero(matrix.data)
        else None
    )


def _quadratic_forms(parts: Sparse, matrix: Sparse) -> Vector:
    if (diagonal := _diagonal_of(matrix)) is not None:
        return row_sums(parts, parts.data**2 * diagonal[parts.indices])
    return np.asarray(
        (parts @ matrix).multiply(parts) @ np.ones(parts.shape[1]), dtype=np.float64
    )


def deviation(variance: ArrayLike, undiversified: ArrayLike) -> Vector:
    """√variance: zero where it is only the rounding error of a perfect hedge, and NaN where truly negative.

    `undiversified` is Σ|wᵢ|σᵢ, which sets the size of that error.
    """
    found, size = np.asarray(variance, dtype=np.float64), np.square(undiversified)
    cleaned = np.where(
        found > 1e-15 * size, found, np.where(found >= -1e-9 * size, 0.0, np.nan)
    )
    return np.sqrt(cleaned)
