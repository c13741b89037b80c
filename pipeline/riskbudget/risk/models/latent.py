"""A few common factors of series that have gaps, found from the series alone.

The model is zᵢₜ = aᵢ + bᵢᵀfₜ + eᵢₜ, with K factors fₜ that are standard normal, and an
independent eᵢₜ of variance ψᵢ. It starts from the principal components. Two regressions
then alternate, which is the EM algorithm for factor analysis: each date's factors on
the series that it has, and each series on the factors of its own dates.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from riskbudget.domain.arrays import Mask, Matrix, Vector

_ROUNDS = 20
"""A fixed number, so that the fit moves smoothly with the data from night to night."""

_SPARE_COMPONENTS = 10
_POWER_STEPS = 3
"""The components are only a start, so a few steps of subspace iteration will do."""

_LEAST_UNEXPLAINED = 1e-3
"""The least ψ, as a part of a series' variance. At zero it would be a factor itself."""


@dataclass(frozen=True)
class Loadings:
    """`intercepts` a (N), `slopes` b (N × K), and the `unexplained` variances ψ (N)."""

    intercepts: Vector
    slopes: Matrix
    unexplained: Vector


@dataclass(frozen=True)
class LatentFactors:
    """Given a date's returns, its factors have `means` (T × K) and `covariances`.

    Those (T × K × K) are near zero where many series have a return, and the identity
    where none has.
    """

    means: Matrix
    covariances: NDArray[np.float64]

    def drawn(self, normals: Matrix) -> Matrix:
        """Return factors (T × K) of that distribution, from standard `normals`."""
        roots = np.linalg.cholesky(self.covariances)
        return np.asarray(self.means + np.einsum("tkl,tl->tk", roots, normals))


def fit_latent_factors(
    standardised: Matrix, is_observed: Mask, factor_count: int
) -> tuple[Loadings, LatentFactors]:
    """Return the fit to N × T returns, each series of mean 0 and variance 1.

    They must be zero where they are not observed.
    """
    observed = is_observed.astype(np.float64)
    components = _principal_components(standardised, factor_count)
    certain = np.zeros((len(components), factor_count, factor_count))
    loadings = _loadings(standardised, observed, LatentFactors(components, certain))
    # A component is partly each series itself, and so explains too much of it.
    cautious = np.maximum(loadings.unexplained, 1 / (1 + len(standardised)))
    loadings = Loadings(loadings.intercepts, loadings.slopes, cautious)
    for _ in range(_ROUNDS):
        factors = _of_unit_variance(_factors(standardised, observed, loadings))
        loadings = _loadings(standardised, observed, factors)
    return loadings, _factors(standardised, observed, loadings)


def _principal_components(standardised: Matrix, count: int) -> Matrix:
    """Return the leading components (T × K), each of unit variance."""
    series_count, date_count = standardised.shape
    width = min(count + _SPARE_COMPONENTS, series_count)
    mixtures = np.random.default_rng(0).standard_normal((series_count, width))
    basis, _ = np.linalg.qr(standardised.T @ mixtures)
    for _ in range(_POWER_STEPS):
        basis, _ = np.linalg.qr(standardised.T @ (standardised @ basis))
    _, _, rotation = np.linalg.svd(standardised @ basis, full_matrices=False)
    return np.asarray(basis @ rotation[:count].T * date_count**0.5)


def _factors(
    standardised: Matrix, observed: Matrix, loadings: Loadings
) -> LatentFactors:
    """Return Cₜ = (I + Σbᵢbᵢᵀ/ψᵢ)⁻¹ and Cₜ·Σbᵢ(zᵢₜ − aᵢ)/ψᵢ, by each date's series."""
    slopes = loadings.slopes
    count = slopes.shape[1]
    weighted = slopes / loadings.unexplained[:, None]
    products = np.einsum("ik,il->ikl", weighted, slopes).reshape(len(slopes), -1)
    precisions = np.eye(count) + (observed.T @ products).reshape(-1, count, count)
    covariances = np.linalg.inv(precisions)
    evidence = standardised.T @ weighted
    evidence -= observed.T @ (weighted * loadings.intercepts[:, None])
    return LatentFactors(np.einsum("tkl,tl->tk", covariances, evidence), covariances)


def _of_unit_variance(factors: LatentFactors) -> LatentFactors:
    """Return the factors rescaled to the variance assumed, which saves many rounds."""
    means = factors.means
    moments = means.T @ means / len(means) + factors.covariances.mean(axis=0)
    rescaling = np.linalg.inv(np.linalg.cholesky(moments))
    covariances = rescaling @ factors.covariances @ rescaling.T
    return LatentFactors(means @ rescaling.T, covariances)


def _loadings(
    standardised: Matrix, observed: Matrix, factors: LatentFactors
) -> Loadings:
    """Return each series' least-squares fit on (1, fₜ), over its own dates."""
    date_count, count = factors.means.shape
    causes = np.column_stack([np.ones(date_count), factors.means])
    products = np.einsum("tk,tl->tkl", causes, causes)
    products[:, 1:, 1:] += factors.covariances
    moments = observed @ products.reshape(date_count, -1)
    moments = moments.reshape(-1, count + 1, count + 1)
    with_returns = standardised @ causes
    inverses = np.linalg.pinv(moments, hermitian=True)
    solutions = np.einsum("ikl,il->ik", inverses, with_returns)

    date_counts = moments[:, 0, 0]
    explained = np.einsum("ik,ik->i", solutions, with_returns) / date_counts
    unexplained = np.maximum(1 - explained, _LEAST_UNEXPLAINED)
    return Loadings(solutions[:, 0], solutions[:, 1:], unexplained)
