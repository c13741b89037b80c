"""Shocks to some instruments or factors, carried to the rest by the covariance."""

import numpy as np
from scipy import sparse

from riskbudget.domain.arrays import Indices, Vector
from riskbudget.domain.models import RiskModel
from riskbudget.risk.models.factor import FactorModel
from riskbudget.risk.models.specific import SparseCovariance

_SINGULAR = 1e-12
"""Shocked instruments move as one if a singular value is this part of the largest."""

_RELATIVE_MISS = 1e-7
_ABSOLUTE_MISS = 1e-10
"""How far a shocked instrument's implied return may be from its shock."""


def propagate(model: RiskModel, shocked: Indices, shocks: Vector) -> Vector | None:
    """Return each instrument's return (N), Σ[·, S]·Σ[S, S]⁻¹·s.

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
    return np.asarray(returns)


def with_factors(model: FactorModel) -> FactorModel:
    """Return the model with its K factors appended as instruments.

    One formula then shocks both.
    """
    factor_count = len(model.factor_covariance)
    exposures = np.vstack([model.exposures, np.eye(factor_count)])
    no_specific_risk = sparse.csr_array((factor_count, factor_count))
    blocks = sparse.block_diag([model.specific.matrix, no_specific_risk])
    specific = SparseCovariance(sparse.csr_array(blocks))
    return FactorModel.of(exposures, model.factor_covariance, specific)
