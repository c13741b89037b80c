"""Normal draws with a model's covariance.

Each independent shock has a name, and a stream of its own. So an instrument's draws do
not depend on which others are drawn, and tonight's are last night's but for the news.
"""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from riskbudget.domain.arrays import Indices, Matrix
from riskbudget.domain.models import RiskModel
from riskbudget.risk.models.dense import DenseModel
from riskbudget.risk.models.factor import FactorModel
from riskbudget.risk.models.history import HistoryModel
from riskbudget.risk.models.loaded import SummedModel
from riskbudget.risk.models.specific import SparseCovariance

_SHOCKS_AT_ONCE = 64
"""Bounds the memory that the streams take."""


@dataclass(frozen=True)
class Streams:
    """`count` random draws for any name, all set by the `seed`."""

    seed: int
    count: int

    def generator(self, name: str) -> np.random.Generator:
        """Return the name's own source of random numbers."""
        digest = hashlib.sha256(f"{self.seed}\n{name}".encode()).digest()
        return np.random.default_rng(int.from_bytes(digest))

    def mixed(self, purpose: str, names: Sequence[str], loadings: Matrix) -> Matrix:
        """Return Lᵀ·Z (K × count), for a standard normal row of Z for each name.

        `loadings` is L (names × K), so the covariance is LᵀL.
        """
        mixed = np.zeros((loadings.shape[1], self.count))
        in_use = np.flatnonzero(loadings.any(axis=1))
        for start in range(0, len(in_use), _SHOCKS_AT_ONCE):
            shocks = in_use[start : start + _SHOCKS_AT_ONCE]
            streams = [self.generator(f"{purpose}\n{names[shock]}") for shock in shocks]
            normals = [stream.standard_normal(self.count) for stream in streams]
            mixed += loadings[shocks].T @ np.array(normals)
        return mixed


@dataclass(frozen=True)
class ShockNames:
    """The names of a model's `rows`, of its `factors`, and of its sample's `dates`."""

    rows: Sequence[str]
    factors: Sequence[str] = ()
    dates: Sequence[str] = ()


def drawn(
    model: RiskModel, rows: Indices, names: ShockNames, streams: Streams
) -> Matrix:
    """Return draws (rows × count) of some of the model's rows, with a mean of zero."""
    match model:
        case DenseModel():
            return streams.mixed("row", names.rows, model.root[:, rows])
        case FactorModel():
            loadings = (
                DenseModel(model.factor_covariance).root @ model.exposures[rows].T
            )
            common = streams.mixed("factor", names.factors, loadings)
            return common + drawn(model.specific, rows, names, streams)
        case HistoryModel():
            sampled = streams.mixed("date", names.dates, model.deviations[:, rows])
            return sampled + drawn(model.shrinkage, rows, names, streams)
        case SummedModel():
            first = drawn(model.first, rows, names, streams)
            return first + drawn(model.second, rows, names, streams)
        case SparseCovariance():
            return _of_sparse(model, rows, names.rows, streams)
    raise TypeError(f"cannot draw from a {type(model).__name__}")


def _of_sparse(
    model: SparseCovariance, rows: Indices, names: Sequence[str], streams: Streams
) -> Matrix:
    """Return the draws of each set of linked rows, from that set's own matrix."""
    draws = np.zeros((len(rows), streams.count))
    if not model.variances[rows].any():
        return draws

    # It takes a noticeable time to import, and most nights draw nothing.
    from scipy.sparse.csgraph import connected_components

    _, set_of = connected_components(model.matrix != 0, directed=False)
    for number in np.unique(set_of[rows[model.variances[rows] > 0]]):
        linked = np.flatnonzero(set_of == number)
        root = DenseModel(model.matrix[linked][:, linked].toarray()).root

        wanted = np.flatnonzero(set_of[rows] == number)
        loadings = root[:, np.searchsorted(linked, rows[wanted])]
        own_names = [names[row] for row in linked.tolist()]
        draws[wanted] = streams.mixed("own", own_names, loadings)
    return draws
