"""Factor exposures and specific risks, fitted to each instrument's past returns."""

from dataclasses import dataclass

import numpy as np

from riskbudget.domain.arrays import Mask, Matrix, Vector
from riskbudget.risk.arithmetic import centred, ratio

_COLLINEAR = 1e-10
"""Factors with a singular value under this part of the largest are collinear."""


@dataclass(frozen=True)
class Regression:
    """`slopes` is N × K, and the rest have N entries. Variances are of one period.

    An instrument with too few dates, or over whose dates the factors are collinear,
    has NaN for all but its count of `observations`.
    """

    slopes: Matrix
    residual_variances: Vector
    r_squared: Vector
    observations: Vector


def regress(returns: Matrix, factors: Matrix) -> Regression:
    """Return the least-squares fit of `returns` (T × N) on `factors` (T × K).

    The fit has an intercept, and each instrument's is over the dates on which it has
    a return. Residual variances divide by the degrees of freedom, T − K − 1.
    """
    instrument_count = returns.shape[1]
    factor_count = factors.shape[1]
    present = ~np.isnan(returns)
    slopes = np.full((instrument_count, factor_count), np.nan)
    residual_variances = np.full(instrument_count, np.nan)
    r_squared = np.full(instrument_count, np.nan)

    for columns in _columns_with_the_same_dates(present):
        dates = present[:, columns[0]]
        freedom = dates.sum() - factor_count - 1
        if freedom < 1:
            continue
        # Centring both sides takes the place of the intercept.
        causes = centred(factors[dates])
        effects = centred(returns[:, columns][dates])
        solution, _, rank, _ = np.linalg.lstsq(causes, effects, rcond=_COLLINEAR)
        if rank < factor_count:
            continue
        unexplained = np.square(effects - causes @ solution).sum(axis=0)
        slopes[columns] = solution.T
        residual_variances[columns] = unexplained / freedom
        r_squared[columns] = 1 - ratio(unexplained, np.square(effects).sum(axis=0))

    observations = present.sum(axis=0).astype(np.float64)
    return Regression(slopes, residual_variances, r_squared, observations)


def _columns_with_the_same_dates(present: Mask) -> list[list[int]]:
    """Return the columns in sets, each of which can be fitted in one go."""
    by_dates: dict[bytes, list[int]] = {}
    for column in range(present.shape[1]):
        dates = np.packbits(present[:, column]).tobytes()
        by_dates.setdefault(dates, []).append(column)
    return list(by_dates.values())
