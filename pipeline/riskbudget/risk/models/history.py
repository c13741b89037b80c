"""A covariance estimated from past returns, which are T × N with the oldest first."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from riskbudget.domain.arrays import Mask, Matrix, Sparse, Vector
from riskbudget.domain.lookup import Lookup
from riskbudget.risk.arithmetic import centred
from riskbudget.risk.models.specific import SparseCovariance

_AT_TARGET = 1e-14
"""A sample covariance this close to the target, as a part of its size, is on it."""


@dataclass(frozen=True)
class HistoryModel:
    """Σ = DᵀD + Y. The N × N matrix is never formed.

    `deviations` is D (T × N): the returns, centred and scaled. `shrinkage` is Y.
    """

    deviations: Matrix
    shrinkage: SparseCovariance

    @cached_property
    def variances(self) -> Vector:
        """Return diag Σ (N)."""
        sampled: Vector = np.einsum("ti,ti->i", self.deviations, self.deviations)
        return sampled + self.shrinkage.variances

    def covariance_with(self, weights: Vector) -> Vector:
        """Return Σ·w = Dᵀ(Dw) + Yw (N)."""
        sampled: Vector = (self.deviations @ weights) @ self.deviations
        return sampled + self.shrinkage.covariance_with(weights)

    def variances_of(self, parts: Sparse) -> Vector:
        """Return |Dp|² + pᵀYp (G) for each row p of `parts` (G × N)."""
        series = parts @ self.deviations.T
        sampled: Vector = np.einsum("gt,gt->g", series, series)
        return sampled + self.shrinkage.variances_of(parts)

    def take(self, instruments: Lookup) -> "HistoryModel":
        """Return the model of these instruments. One not found is riskless."""
        if instruments.changes_nothing(self.deviations.shape[1]):
            return self
        deviations = instruments.take_columns(self.deviations, otherwise=0)
        return HistoryModel(deviations, self.shrinkage.take(instruments))

    def scaled(self, betas: Vector, added: Vector) -> "HistoryModel":
        """Return the model of βᵢrᵢ + eᵢ, where each eᵢ has the `added` variance."""
        return HistoryModel(
            self.deviations * betas, self.shrinkage.scaled(betas, added)
        )


def weights_of_dates(date_count: int, half_life: float | None) -> Vector:
    """Return q (T), which sums to 1: equal, or halving at the age of `half_life`."""
    if half_life is None:
        date_weights = np.ones(date_count)
    else:
        ages = np.arange(date_count)[::-1]
        date_weights = 0.5 ** (ages / half_life)
    return np.asarray(date_weights / date_weights.sum())


def sample_model(
    returns: Matrix, scale: float = 1, half_life: float | None = None
) -> HistoryModel:
    """Return `scale` times the sample covariance, Σₜ qₜ(rₜ − r̄)(rₜ − r̄)ᵀ / (1 − Σq²).

    The dates' weights q sum to 1, and r̄ is the mean under them. They are equal, which
    is the usual division by T − 1, or else halve at the age of `half_life` periods.
    With the number of periods in a year as `scale`, the model is annual.
    """
    date_count, instrument_count = returns.shape
    date_weights = weights_of_dates(date_count, half_life)

    # Starting from the first row makes a constant column exactly zero.
    deviations = returns - returns[0]
    deviations -= date_weights @ deviations
    divisor = 1 - date_weights @ date_weights
    deviations *= np.sqrt(scale * date_weights / divisor)[:, None]
    no_shrinkage = SparseCovariance.of_variances(np.zeros(instrument_count))
    return HistoryModel(deviations, no_shrinkage)


def ledoit_wolf_model(
    returns: Matrix, scale: float = 1, among: Mask | None = None
) -> HistoryModel:
    """Return `scale` times (1 − δ)S + δ·m·I (Ledoit and Wolf, 2004).

    S is the sample covariance divided by T, and m the mean of its diagonal. δ and m
    come from the columns `among`, by default all. A constant column stays riskless.
    """
    deviations = centred(returns)
    moves = np.asarray(deviations.any(axis=0))
    counted = moves if among is None else moves & among
    intensity, mean_variance = _shrinkage(deviations[:, counted])

    kept = deviations * np.sqrt(scale * (1 - intensity) / len(returns))
    added = np.where(moves, scale * intensity * mean_variance, 0.0)
    return HistoryModel(kept, SparseCovariance.of_variances(added))


def shrunk_correlation_model(
    returns: Matrix, scale: float = 1, among: Mask | None = None
) -> HistoryModel:
    """Return `scale` times (1 − δ)S + δ·diag(S), which keeps every sample variance.

    δ is Ledoit and Wolf's for the standardised returns of the columns `among`, whose
    target is the identity.
    """
    sample = sample_model(returns, scale)
    moves = sample.variances > 0
    counted = moves if among is None else moves & among
    standardised = sample.deviations[:, counted] / np.sqrt(sample.variances[counted])
    intensity, _ = _shrinkage(standardised)

    kept = sample.deviations * np.sqrt(1 - intensity)
    added = intensity * sample.variances
    return HistoryModel(kept, SparseCovariance.of_variances(added))


def _shrinkage(deviations: Matrix) -> tuple[float, float]:
    """Return δ = b²/d², kept between 0 and 1, and m, from centred returns x (T × N).

    d² = |S − mI|² is the distance to the target, and b² = Σₜ|xₜxₜᵀ − S|²/T² the noise
    in S, both in the Frobenius norm.
    """
    date_count, instrument_count = deviations.shape
    if not instrument_count:
        return 0.0, 0.0
    squares_by_date = np.einsum("ti,ti->t", deviations, deviations)
    mean_variance = squares_by_date.sum() / (date_count * instrument_count)

    # Both Gram matrices have the same norm, so take the smaller.
    if instrument_count < date_count:
        gram = deviations.T @ deviations
    else:
        gram = deviations @ deviations.T
    squared_norm = np.square(gram).sum() / date_count**2

    distance = squared_norm - instrument_count * mean_variance**2
    if distance <= _AT_TARGET * squared_norm:
        return 0.0, float(mean_variance)
    mean_fourth_power = squares_by_date @ squares_by_date / date_count
    noise = (mean_fourth_power - squared_norm) / date_count
    return float(np.clip(noise / distance, 0, 1)), float(mean_variance)
