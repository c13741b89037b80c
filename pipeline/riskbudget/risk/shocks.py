"""Shocks to some instruments or factors, carried to the rest by the covariance."""

from dataclasses import dataclass

import numpy as np

from riskbudget.domain.arrays import Indices, Mask, Matrix, Vector
from riskbudget.domain.lookup import Lookup
from riskbudget.domain.models import RiskModel
from riskbudget.risk.arithmetic import ratio
from riskbudget.risk.models.factor import FactorModel

_SINGULAR = 1e-12
"""Shocked instruments move as one if a singular value is this part of the largest."""

_RELATIVE_MISS = 1e-7
_ABSOLUTE_MISS = 1e-10
"""How far a shocked instrument's implied return may be from its shock."""


_SURPRISE_RATIO = 2.5
"""A shock contradicts the others if, given them, it is this many times as far from
its mean as any one shock would move it, in deviations. Equal and opposite shocks reach
that at a correlation of 0.72, and a shock beside an unmoved series at 0.92.
"""

_LEAST_PRECISION = 2
"""Only a series whose variance the others halve, or more, can contradict them."""

_LARGE_SURPRISE = 3
_LARGE_SURPRISE_RATIO = 1.5
"""Beyond so many annual deviations, this lower ratio is enough."""


@dataclass(frozen=True)
class Propagation:
    """Each instrument's return (N), and which shocks (S) contradict the others."""

    returns: Vector
    is_contradictory: Mask


def propagate(model: RiskModel, shocked: Indices, shocks: Vector) -> Propagation | None:
    """Return each instrument's return, Σ[·, S]·Σ[S, S]⁻¹·s, for an annual model.

    S are the rows `shocked`, and s their returns `shocks`. The answer is None where
    the model cannot produce those returns together.
    """
    count = len(model.variances)
    unit_positions = [np.eye(1, count, row)[0] for row in shocked]
    covariances = np.column_stack([*map(model.covariance_with, unit_positions)])
    loadings = np.linalg.lstsq(covariances[shocked], shocks, rcond=_SINGULAR)[0]
    returns = covariances @ loadings
    if not np.allclose(
        returns[shocked], shocks, rtol=_RELATIVE_MISS, atol=_ABSOLUTE_MISS
    ):
        return None
    returns[shocked] = shocks
    return Propagation(returns, _contradictory(covariances[shocked], shocks))


def _contradictory(covariance: Matrix, shocks: Vector) -> Mask:
    """Return which shocks (S) are far from what the others imply, by Σ[S, S].

    With the shocks in deviations z, and the inverse P of their correlations, shock i is
    (Pz)ᵢ/√Pᵢᵢ deviations from its mean given the others. If that is much more than any
    ρᵢⱼzⱼ, the answer rests on the slight differences between series that move as one.
    """
    deviations = np.sqrt(covariance.diagonal())
    scales = np.nan_to_num(ratio(1, deviations))
    alone = shocks * scales
    correlation = covariance * np.outer(scales, scales)
    precision = np.linalg.pinv(correlation, rcond=_SINGULAR, hermitian=True)
    spreads = np.sqrt(np.abs(precision.diagonal()))
    surprises = np.abs(np.nan_to_num(ratio(precision @ alone, spreads)))

    is_large = surprises > _LARGE_SURPRISE
    most_ratio = np.where(is_large, _LARGE_SURPRISE_RATIO, _SURPRISE_RATIO)
    largest_moves = np.abs(correlation * alone).max(axis=1)
    is_explained = precision.diagonal() >= _LEAST_PRECISION
    return np.asarray(is_explained & (surprises > most_ratio * largest_moves))


def with_factors(model: FactorModel) -> FactorModel:
    """Return the model with its K factors appended as instruments.

    One formula then shocks both.
    """
    factor_count = len(model.factor_covariance)
    exposures = np.vstack([model.exposures, np.eye(factor_count)])
    count = len(model.exposures)
    is_instrument = np.arange(count + factor_count) < count
    specific = model.specific.take(Lookup(is_instrument, np.arange(count)))
    return FactorModel.of(exposures, model.factor_covariance, specific)
