"""Factor exposures and specific risks, fitted to each instrument's past returns."""

from dataclasses import dataclass

import numpy as np

from riskbudget.domain.arrays import Matrix, Vector
from riskbudget.risk.arithmetic import centred, ratio

_COLLINEAR = 1e-10
"""Factors with a singular value under this part of the largest are collinear."""


@dataclass(frozen=True)
class Regression:
    """`slopes` is N × K, `residuals` T × N, and the rest N, for one period."""

    slopes: Matrix
    residuals: Matrix
    residual_variances: Vector
    r_squared: Vector


def regress(returns: Matrix, factors: Matrix) -> Regression | None:
    """Return the least-squares fit of `returns` (T × N) on `factors` (T × K).

    The fit has an intercept, and residual variances divide by the degrees of freedom,
    T − K − 1. There is none with too few dates, or with collinear factors.
    """
    date_count, factor_count = factors.shape
    freedom = date_count - factor_count - 1
    if freedom < 1:
        return None
    # Centring both sides takes the place of the intercept.
    causes = centred(factors)
    effects = centred(returns)
    solution, _, rank, _ = np.linalg.lstsq(causes, effects, rcond=_COLLINEAR)
    if rank < factor_count:
        return None
    residuals = effects - causes @ solution
    unexplained = np.square(residuals).sum(axis=0)
    return Regression(
        slopes=np.asarray(solution.T, dtype=np.float64),
        residuals=residuals,
        residual_variances=unexplained / freedom,
        r_squared=1 - ratio(unexplained, np.square(effects).sum(axis=0)),
    )
