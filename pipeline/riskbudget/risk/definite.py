"""Whether a symmetric matrix can be a covariance, and the nearest one that can."""

import numpy as np

from riskbudget.domain.arrays import Matrix


def as_correlation(matrix: Matrix) -> Matrix:
    """Scaled to a unit diagonal, so that a fault among small variances is not hidden by large ones."""
    scales = np.sqrt(np.abs(matrix.diagonal()))
    scales[scales == 0] = (scales.max() or 1) * 1e-6
    return matrix / scales / scales[:, None]


def is_semidefinite(matrix: Matrix, tolerance: float = 1e-9) -> bool:
    """True if no eigenvalue of the correlation matrix is under −tolerance."""
    shifted = as_correlation(matrix)
    shifted[np.diag_indices_from(shifted)] += tolerance
    try:
        np.linalg.cholesky(shifted)
    except np.linalg.LinAlgError:
        return False
    return True


def nearest_covariance(matrix: Matrix) -> Matrix:
    """The nearest semidefinite matrix in the Frobenius norm: negative eigenvalues become zero."""
    values, vectors = np.linalg.eigh((matrix + matrix.T) / 2)
    root = vectors * np.sqrt(np.maximum(values, 0))
    return np.asarray(root @ root.T)


def nearest_correlation(matrix: Matrix) -> Matrix:
    """The nearest with a unit diagonal as well, by Higham's alternating projections (2002)."""
    current, correction = matrix.copy(), np.zeros_like(matrix)
    for _ in range(1000):
        shifted = current - correction
        valid = nearest_covariance(shifted)
        correction, current = valid - shifted, valid.copy()
        np.fill_diagonal(current, 1)
        if np.abs(valid.diagonal() - 1).max() < 1e-10:
            break
    return as_correlation(valid)
