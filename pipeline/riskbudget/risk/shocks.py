"""Shocks to some instruments or factors, carried to the rest through the covariance."""

import numpy as np
from scipy import sparse

from riskbudget.domain.arrays import Indices, Vector
from riskbudget.risk.models import FactorModel, RiskModel


def propagate(model: RiskModel, shocked: Indices, shocks: Vector) -> Vector | None:
    """Σ[·, S] Σ[S, S]⁻¹ s, or None where the model cannot produce these shocks together."""
    size = len(model.variances)
    columns = np.column_stack(
        [model.covariance_with(np.eye(1, size, row)[0]) for row in shocked]
    )
    moves = columns @ np.linalg.lstsq(columns[shocked], shocks, rcond=1e-12)[0]
    if not np.allclose(moves[shocked], shocks, rtol=1e-7, atol=1e-10):
        return None
    moves[shocked] = shocks
    return np.asarray(moves)


def with_factors(model: FactorModel) -> FactorModel:
    """The model with each factor appended as an instrument, so that one formula shocks both."""
    count = len(model.factor_covariance)
    specific = sparse.csr_array(
        sparse.block_diag([model.specific, sparse.csr_array((count, count))])
    )
    return FactorModel.of(
        np.vstack([model.exposures, np.eye(count)]), model.factor_covariance, specific
    )
