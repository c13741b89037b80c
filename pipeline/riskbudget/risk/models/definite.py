"""Whether a symmetric matrix can be a covariance, and the nearest one that can."""

import numpy as np
from scipy import sparse

from riskbudget.domain.arrays import Matrix, Sparse

_RISKLESS_SCALE = 1e-6
"""A row with no variance is scaled by this part of the largest deviation."""

_BLOCK_TOLERANCE = 1e-6
"""Specific risks and their links are often given to six digits."""

_LARGEST_DENSE_BLOCK = 2000
"""A larger block of linked instruments is tested without being made dense."""

_MOST_PROJECTIONS = 1000
_UNIT_DIAGONAL = 1e-10
"""The projections stop once the diagonal is this close to 1."""


def as_correlation(matrix: Matrix) -> Matrix:
    """Return the matrix scaled to a unit diagonal.

    A fault among small variances is then not hidden by large ones.
    """
    scales = np.sqrt(np.abs(matrix.diagonal()))
    scales[scales == 0] = (scales.max() or 1) * _RISKLESS_SCALE
    return matrix / scales / scales[:, None]


def is_semidefinite(matrix: Matrix, tolerance: float = 1e-9) -> bool:
    """Return whether no eigenvalue of the correlation matrix is under −tolerance."""
    shifted = as_correlation(matrix)
    shifted[np.diag_indices_from(shifted)] += tolerance
    try:
        np.linalg.cholesky(shifted)
    except np.linalg.LinAlgError:
        return False
    return True


def nearest_covariance(matrix: Matrix) -> Matrix:
    """Return the nearest semidefinite matrix in the Frobenius norm.

    That is the matrix with its negative eigenvalues set to zero.
    """
    eigenvalues, eigenvectors = np.linalg.eigh((matrix + matrix.T) / 2)
    root = eigenvectors * np.sqrt(np.maximum(eigenvalues, 0))
    return np.asarray(root @ root.T)


def nearest_correlation(matrix: Matrix) -> Matrix:
    """Return the nearest semidefinite matrix with a unit diagonal.

    The method is Higham's (2002): project on each of the two conditions in turn.
    """
    unit_diagonal = matrix.copy()
    correction = np.zeros_like(matrix)
    for _ in range(_MOST_PROJECTIONS):
        corrected = unit_diagonal - correction
        semidefinite = nearest_covariance(corrected)
        correction = semidefinite - corrected
        unit_diagonal = semidefinite.copy()
        np.fill_diagonal(unit_diagonal, 1)
        if np.abs(semidefinite.diagonal() - 1).max() < _UNIT_DIAGONAL:
            break
    return as_correlation(semidefinite)


def first_indefinite_row(matrix: Sparse) -> int | None:
    """Return a row of the first linked block that is not semidefinite, if any is not.

    Linked instruments form small blocks, and the whole is semidefinite if each is.
    """
    from scipy.sparse import csgraph  # Slow to import, and most models need none.

    _, block_of_row = csgraph.connected_components(matrix, directed=False)
    order = np.argsort(block_of_row, kind="stable")
    ordered = matrix[order][:, order]
    edges = np.append(0, np.cumsum(np.bincount(block_of_row)))
    for block in np.flatnonzero(np.diff(edges) > 1):
        rows = slice(edges[block], edges[block + 1])
        if not _block_is_semidefinite(ordered[rows, rows]):
            return int(order[rows.start])
    return None


def _block_is_semidefinite(block: Sparse) -> bool:
    if block.shape[0] <= _LARGEST_DENSE_BLOCK:
        return is_semidefinite(block.toarray(), _BLOCK_TOLERANCE)
    from scipy.sparse.linalg import splu

    # The floor keeps the pivot of a riskless row above zero.
    shift = sparse.diags_array(_BLOCK_TOLERANCE * block.diagonal() + 1e-300)
    # Without row exchanges, a symmetric matrix's pivots have its eigenvalues' signs.
    factors = splu(
        sparse.csc_array(block + shift),
        permc_spec="MMD_AT_PLUS_A",
        diag_pivot_thresh=0,
        options={"SymmetricMode": True},
    )
    return bool((factors.U.diagonal() > 0).all())
