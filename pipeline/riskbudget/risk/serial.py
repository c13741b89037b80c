"""Serial correlation: how a return follows those of the period before it."""

import numpy as np

from riskbudget.domain.arrays import Matrix, Vector
from riskbudget.risk.arithmetic import centred, ratio


def autocorrelations(returns: Matrix, follows: Vector) -> Vector:
    """Return ρ = Σ(rₜ − r̄)(rₜ₋₁ − r̄) / Σ(rₜ − r̄)² (N) of `returns` (T × N).

    That is the lag-one figure of R's `acf`, and NaN for a constant series. `follows`
    (T − 1) is 1 where a date comes straight after the one before, and 0 after a gap.
    """
    deviations = centred(returns)
    lagged = np.einsum("t,ti,ti->i", follows, deviations[1:], deviations[:-1])
    return ratio(lagged, np.einsum("ti,ti->i", deviations, deviations))


def unsmoothed(returns: Vector, autocorrelation: float) -> Vector:
    """Return Geltner's (rₜ − ρrₜ₋₁)/(1 − ρ), for each date but the first (T − 1)."""
    return (returns[1:] - autocorrelation * returns[:-1]) / (1 - autocorrelation)


def lagged_correlations(returns: Matrix) -> Matrix:
    """Return the N × N correlations of i's return with j's of the date before."""
    later = centred(returns[1:])
    earlier = centred(returns[:-1])
    sizes = np.outer(np.linalg.norm(later, axis=0), np.linalg.norm(earlier, axis=0))
    return ratio(later.T @ earlier, sizes)
