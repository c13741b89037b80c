"""A supplied covariance matrix, or a correlation matrix with volatilities."""

from collections.abc import Set
from itertools import compress

import numpy as np

from riskbudget.config.settings import Settings
from riskbudget.domain.models import BookModel
from riskbudget.load.input_files import InputFiles, paths_of
from riskbudget.load.instruments import MOST_TYPICAL_VOLATILITY, Instruments
from riskbudget.load.matrices import MatrixInput, read_matrix
from riskbudget.load.units import check_fractions
from riskbudget.risk.models.dense import DenseModel


def read_covariance_model(
    files: InputFiles,
    settings: Settings,
    instruments: Instruments | None,
    needed: Set[str],
) -> BookModel:
    """Return the model in annual units. `instruments` is None if it was refused."""
    if settings.model.correlation:
        return _from_correlation(files, settings, instruments)
    return _from_covariance(files, settings, needed)


def _from_covariance(
    files: InputFiles, settings: Settings, needed: Set[str]
) -> BookModel:
    entries = settings.model.covariance
    ids, covariance, is_semidefinite = read_matrix(
        files, entries, MatrixInput.COVARIANCE, settings.model.repair
    )
    model = DenseModel(covariance * settings.model_period.per_year)
    volatilities = np.sqrt(model.variances[[name in needed for name in ids]])
    check_fractions(entries, "volatility", volatilities, MOST_TYPICAL_VOLATILITY)
    return BookModel(
        source=paths_of(entries),
        date=files.oldest_date("covariance"),
        ids=ids,
        covariance=model,
        is_semidefinite=is_semidefinite,
    )


def _from_correlation(
    files: InputFiles, settings: Settings, instruments: Instruments | None
) -> BookModel:
    """Return Σᵢⱼ = ρᵢⱼσᵢσⱼ, for the instruments that have a volatility."""
    entries = settings.model.correlation
    ids, correlation, is_semidefinite = read_matrix(
        files, entries, MatrixInput.CORRELATION, settings.model.repair
    )
    # Without the instruments the run is refused, and only the ids still matter.
    volatilities = np.ones(len(ids))
    if instruments:
        volatilities = instruments.figures("volatility", ids)
    known = volatilities >= 0
    covariance = correlation * np.outer(volatilities, volatilities)
    annual = covariance[np.ix_(known, known)] * settings.model_period.per_year
    return BookModel(
        source=paths_of(entries),
        date=files.oldest_date("correlation", "instruments"),
        ids=list(compress(ids, known)),
        covariance=DenseModel(annual),
        gaps=dict.fromkeys(compress(ids, ~known), "has no volatility in instruments"),
        is_semidefinite=is_semidefinite,
    )
