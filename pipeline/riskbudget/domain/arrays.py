"""Array types, and division that leaves the undefined as NaN (which the tables store as null)."""

from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

Vector: TypeAlias = NDArray[np.float64]
Matrix: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]
Sparse: TypeAlias = sparse.csr_array


def ratio(numerator: ArrayLike, denominator: ArrayLike) -> Vector:
    below = np.asarray(denominator, dtype=np.float64)
    return np.asarray(numerator / np.where(below == 0, np.nan, below), dtype=np.float64)


def scale_columns(matrix: Sparse, scales: Vector) -> Sparse:
    """`matrix · diag(scales)`."""
    scaled = sparse.csr_array(
        (
            matrix.data * scales[matrix.indices],
            matrix.indices.copy(),
            matrix.indptr.copy(),
        ),
        shape=matrix.shape,
    )
    scaled.eliminate_zeros()
    return scaled


def row_sums(matrix: Sparse, entries: Vector) -> Vector:
    """Sums `entries`, one for each stored cell of `matrix`, by row. It saves building a matrix of them."""
    rows = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
    return np.bincount(rows, entries, matrix.shape[0]).astype(np.float64)


def centred(returns: Matrix) -> Matrix:
    """Each column less its mean. Starting from the first row makes a constant column exactly zero."""
    shifted = returns - returns[0]
    shifted -= shifted.mean(axis=0)
    return np.asarray(shifted)
