"""Models estimated from a history of returns (T × N, oldest first)."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from riskbudget.domain.arrays import Mask, Matrix, Vector, centred, ratio
from riskbudget.risk.models import HistoryModel


def sample_model(
    returns: Matrix, scale: float = 1, half_life: float | None = None
) -> HistoryModel:
    """`scale` times the sample covariance, over T − 1.

    With `half_life`, dates get weights p that halve at that age and sum to 1, and the divisor is 1 − Σp².
    """
    count, size = returns.shape
    weights = (
        np.ones(count)
        if half_life is None
        else 0.5 ** (np.arange(count)[::-1] / half_life)
    )
    weights /= weights.sum()
    deviations = returns - returns[0]
    deviations -= weights @ deviations
    deviations *= np.sqrt(scale * weights / (1 - weights @ weights))[:, None]
    return HistoryModel(deviations, sparse.csr_array((size, size)))


def ledoit_wolf_model(
    returns: Matrix, scale: float = 1, among: Mask | None = None
) -> HistoryModel:
    """(1 − δ)S + δ·mean(diag S)·I, with S over T (Ledoit and Wolf, 2004).

    The intensity δ and the target come from the columns `among` (default: all). A constant column stays riskless.
    """
    deviations = centred(returns)
    moving = deviations.any(axis=0)
    intensity, target = _shrinkage(
        deviations[:, moving if among is None else moving & among]
    )
    ridge = sparse.diags_array(scale * intensity * target * moving).tocsr()
    return HistoryModel(
        deviations * np.sqrt(scale * (1 - intensity) / len(returns)), ridge
    )


def _shrinkage(deviations: Matrix) -> tuple[float, float]:
    count, size = deviations.shape
    if not size:
        return 0.0, 0.0
    norms = np.einsum("ti,ti->t", deviations, deviations)
    target = norms.sum() / (count * size)
    # Both Gram matrices have the same norm, so take the smaller.
    gram = deviations.T @ deviations if size < count else deviations @ deviations.T
    squares = np.square(gram).sum() / count**2
    distance = squares - size * target**2
    noise = (norms @ norms / count - squares) / count
    return (
        float(np.clip(noise / distance, 0, 1)) if distance > 1e-14 * squares else 0.0
    ), float(target)


@dataclass(frozen=True)
class Regression:
    """One row for each instrument; NaN where it has too few dates, or the factors are collinear over them."""

    slopes: Matrix
    residual_variances: Vector
    r_squared: Vector
    observations: Vector


def regress(returns: Matrix, factors: Matrix) -> Regression:
    """Least squares on `factors` (T × K) with an intercept, each column over its own non-NaN dates.

    Residual variances divide by the degrees of freedom, T − K − 1.
    """
    size, width = returns.shape[1], factors.shape[1]
    present = ~np.isnan(returns)
    slopes, residuals, fits = (
        np.full((size, width), np.nan),
        np.full(size, np.nan),
        np.full(size, np.nan),
    )
    alike: dict[bytes, list[int]] = {}
    for column in range(size):
        alike.setdefault(np.packbits(present[:, column]).tobytes(), []).append(column)
    for columns in alike.values():
        dates = present[:, columns[0]]
        freedom = dates.sum() - width - 1
        if freedom < 1:
            continue
        causes, effects = centred(factors[dates]), centred(returns[:, columns][dates])
        solution, _, rank, _ = np.linalg.lstsq(causes, effects, rcond=1e-10)
        if rank == width:
            unexplained = np.square(effects - causes @ solution).sum(axis=0)
            slopes[columns], residuals[columns] = solution.T, unexplained / freedom
            fits[columns] = 1 - ratio(unexplained, np.square(effects).sum(axis=0))
    return Regression(slopes, residuals, fits, present.sum(axis=0).astype(np.float64))
