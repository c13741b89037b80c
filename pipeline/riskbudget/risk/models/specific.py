"""The sparse part Y of a covariance: specific risk, or what shrinkage adds."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from riskbudget.domain.arrays import Indices, Sparse, Vector
from riskbudget.domain.lookup import Lookup
from riskbudget.risk.arithmetic import row_sums


@dataclass(frozen=True)
class Loading:
    """An instrument carries these `sizes` of some independent `shocks`, by number.

    Each shock has a variance of 1.
    """

    instrument: int
    shocks: Indices
    sizes: Vector


@dataclass(frozen=True)
class SparseCovariance:
    """Y (N × N). Off its diagonal, it links a few instruments, such as one issuer's."""

    matrix: Sparse

    @classmethod
    def of_variances(cls, variances: Vector) -> "SparseCovariance":
        """Return diag(variances), in which no instruments are linked."""
        count = len(variances)
        layout = (variances, np.arange(count), np.arange(count + 1))
        return cls(sparse.csr_array(layout, shape=(count, count)))

    @classmethod
    def of_shocks(cls, count: int, loadings: Sequence[Loading]) -> "SparseCovariance":
        """Return M·Mᵀ for `count` instruments, where the loadings are M's entries.

        Two instruments are linked as far as they carry the same shocks.
        """
        if not loadings:
            return cls.of_variances(np.zeros(count))
        rows = [np.full(len(each.shocks), each.instrument) for each in loadings]
        shocks = np.concatenate([each.shocks for each in loadings])
        _, columns = np.unique(shocks, return_inverse=True)
        sizes = np.concatenate([each.sizes for each in loadings])
        shape = (count, columns.max(initial=0) + 1)
        matrix = sparse.csr_array((sizes, (np.concatenate(rows), columns)), shape=shape)
        return cls(sparse.csr_array(matrix @ matrix.T))

    def plus(self, other: "SparseCovariance") -> "SparseCovariance":
        """Return the covariance of the sum of two independent parts."""
        return SparseCovariance(sparse.csr_array(self.matrix + other.matrix))

    @cached_property
    def variances(self) -> Vector:
        """Return diag Y (N)."""
        return np.asarray(self.matrix.diagonal())

    @cached_property
    def _has_links(self) -> bool:
        on_diagonal = np.count_nonzero(self.variances)
        return bool(np.count_nonzero(self.matrix.data) != on_diagonal)

    def covariance_with(self, weights: Vector) -> Vector:
        """Return Y·w (N)."""
        return np.asarray(self.matrix @ weights)

    def variances_of(self, parts: Sparse) -> Vector:
        """Return pᵀYp (G) for each row p of `parts` (G × N)."""
        if not self._has_links:
            return row_sums(parts, parts.data**2 * self.variances[parts.indices])
        products = (parts @ self.matrix).multiply(parts)
        return np.asarray(products @ np.ones(parts.shape[1]), dtype=np.float64)

    def take(self, instruments: Lookup) -> "SparseCovariance":
        """Return Y for these instruments. One not found is riskless.

        Two that have the same row, as an instrument and its proxy do, are linked.
        """
        shares_a_row = np.bincount(instruments.places, minlength=1).max() > 1
        if not self._has_links and not shares_a_row:
            # Most models link nothing, and picking sparse columns is slow.
            return SparseCovariance.of_variances(instruments.take(self.variances, 0))
        rows = instruments.places
        among_found = self.matrix[rows][:, rows]
        # Spread out, with an empty row and column for each instrument not found.
        count = len(instruments)
        columns = np.flatnonzero(instruments.found)[among_found.indices]
        cells_in_row = np.zeros(count, dtype=np.intp)
        cells_in_row[instruments.found] = np.diff(among_found.indptr)
        row_starts = np.append(0, np.cumsum(cells_in_row))
        layout = (among_found.data, columns, row_starts)
        return SparseCovariance(sparse.csr_array(layout, shape=(count, count)))

    def scaled(self, betas: Vector, added: Vector) -> "SparseCovariance":
        """Return the model of βᵢrᵢ + eᵢ, where each eᵢ has the `added` variance."""
        scales = sparse.diags_array(betas)
        matrix = scales @ self.matrix @ scales + sparse.diags_array(added)
        return SparseCovariance(sparse.csr_array(matrix))
