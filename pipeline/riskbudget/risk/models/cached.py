"""A model that keeps its last answers."""

from riskbudget.domain.arrays import Sparse, Vector
from riskbudget.domain.lookup import Lookup
from riskbudget.domain.models import RiskModel
from riskbudget.risk.cache import Cache


class CachedModel:
    """Gives the answers of `model`, and keeps the last of each kind.

    Volatility, normal VaR and normal ES ask about the same weights in turn.
    """

    def __init__(self, model: RiskModel) -> None:
        self._model = model
        self._covariances: Cache[bytes, Vector] = Cache(size=1)
        self._variances: Cache[tuple[bytes, ...], Vector] = Cache(size=1)

    @property
    def variances(self) -> Vector:
        """Return diag Σ (N)."""
        return self._model.variances

    def covariance_with(self, weights: Vector) -> Vector:
        """Return Σ·w (N)."""
        key = weights.tobytes()
        return self._covariances.get(key, lambda: self._model.covariance_with(weights))

    def variances_of(self, parts: Sparse) -> Vector:
        """Return pᵀΣp (G) for each row p of `parts` (G × N)."""
        key = (parts.data.tobytes(), parts.indices.tobytes(), parts.indptr.tobytes())
        return self._variances.get(key, lambda: self._model.variances_of(parts))

    def take(self, instruments: Lookup) -> RiskModel:
        """Return the model of these instruments. One not found is riskless."""
        return self._model.take(instruments)

    def scaled(self, betas: Vector, added: Vector) -> RiskModel:
        """Return the model of βᵢrᵢ + eᵢ, where each eᵢ has the `added` variance."""
        return self._model.scaled(betas, added)
