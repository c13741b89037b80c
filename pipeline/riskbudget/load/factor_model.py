"""A supplied factor model, Σ = FᵀVF + Y, from its files."""

from collections.abc import Set
from dataclasses import dataclass
from itertools import compress

import numpy as np

from riskbudget.config.file_options import Input
from riskbudget.config.inputs import ModelSettings
from riskbudget.config.settings import Settings
from riskbudget.domain.arrays import Mask, Matrix
from riskbudget.domain.lookup import Lookup
from riskbudget.domain.models import BookModel, Factors
from riskbudget.errors import refusal
from riskbudget.errors.diagnostics import Diagnostics
from riskbudget.errors.wording import listing, near_misses
from riskbudget.load.factor_types import read_factor_types, require_free_names
from riskbudget.load.input_files import InputFiles, paths_of
from riskbudget.load.instruments import MOST_TYPICAL_VOLATILITY
from riskbudget.load.matrices import MatrixInput, read_matrix
from riskbudget.load.panels import Needs, Panel, read_panel
from riskbudget.load.reader.forms import is_long
from riskbudget.load.reader.shape import Shape
from riskbudget.load.specific_risk import read_specific_risk
from riskbudget.load.units import check_fractions
from riskbudget.risk.models.factor import FactorModel
from riskbudget.risk.models.specific import SparseCovariance

_EXPOSURES = Shape(
    name="exposures", forms=(("instrument", "factor", "exposure"),), key="instrument"
)
_PARTS = ("exposures", "factor_covariance", "specific_risk", "specific_covariance")


@dataclass(frozen=True)
class _FactorCovariance:
    """V (K × K), over one period of the model."""

    factors: Factors
    matrix: Matrix
    is_semidefinite: bool


@dataclass(frozen=True)
class _Exposures:
    """In the long form, an instrument with no row has exposures of zero."""

    panel: Panel
    is_long: bool


def read_factor_model(
    files: InputFiles, settings: Settings, needed: Set[str]
) -> BookModel:
    """Return the model in annual units. Only the ids in `needed` can be at fault."""
    given = settings.model
    faults = Diagnostics()
    factor_part = faults.attempt(_read_factor_covariance, files, given)
    exposure_part = faults.attempt(_read_exposures, files, given.exposures, needed)
    specific_part = faults.attempt(read_specific_risk, files, settings, needed)
    factor_covariance = faults.require(factor_part)
    exposures = faults.require(exposure_part)
    specific = faults.require(specific_part)

    ids = specific.ids
    panel = exposures.panel
    _require_one_spelling(panel.rows, ids, needed, given.exposures)
    rows = Lookup.of(ids, among=panel.rows)
    by_row = _by_factor(panel, factor_covariance.factors.names, needed, given.exposures)
    by_id = rows.take(by_row, otherwise=0)
    is_usable = ~np.isnan(by_id).any(axis=1)
    covered = is_usable & (rows.found | exposures.is_long)

    periods = settings.model_period.per_year
    model = FactorModel.of(
        exposures=by_id[covered],
        factor_covariance=factor_covariance.matrix * periods,
        specific=SparseCovariance(specific.matrix[covered][:, covered] * periods),
    )
    covered_ids = list(compress(ids, covered))
    volatilities = np.sqrt(model.variances[[name in needed for name in covered_ids]])
    check_fractions(
        given.factor_covariance, "volatility", volatilities, MOST_TYPICAL_VOLATILITY
    )
    return BookModel(
        source=paths_of(given.exposures),
        date=files.oldest_date(*_PARTS),
        ids=covered_ids,
        covariance=model,
        factors=factor_covariance.factors,
        gaps=_gaps(panel.rows, ids, covered, given),
        without_exposures=tuple(compress(ids, covered & ~rows.found)),
        is_semidefinite=factor_covariance.is_semidefinite,
    )


def _read_factor_covariance(
    files: InputFiles, given: ModelSettings
) -> _FactorCovariance:
    names, matrix, is_semidefinite = read_matrix(
        files, given.factor_covariance, MatrixInput.FACTOR_COVARIANCE, given.repair
    )
    require_free_names(names, given.factor_covariance)
    types = read_factor_types(files, given.factor_classification, names)
    return _FactorCovariance(Factors(names, types), matrix, is_semidefinite)


def _read_exposures(files: InputFiles, entries: Input, needed: Set[str]) -> _Exposures:
    tables = files.latest(entries, _EXPOSURES)
    panel = read_panel(tables, _EXPOSURES, Needs(rows=needed, complete=True))
    return _Exposures(panel, all(is_long(table, _EXPOSURES) for table in tables))


def _require_one_spelling(
    exposed: list[str], with_specific_risk: list[str], needed: Set[str], entries: Input
) -> None:
    """Refuse exposures under a near miss of a needed id, which would read as zeros."""
    strays = sorted(set(exposed) - set(with_specific_risk) - set(needed))
    if hint := near_misses(strays, needed & set(with_specific_risk)):
        raise refusal(
            paths_of(entries),
            "spells an id in another way than the specific risks do",
            f"Correct it.{hint}",
        )


def _by_factor(
    panel: Panel, factors: list[str], needed: Set[str], entries: Input
) -> Matrix:
    """Return the panel's rows × `factors`, and NaN in a row that cannot be used.

    A row cannot be used if it is exposed to a factor that the covariance lacks.
    """
    values = np.where(panel.stated, panel.values, 0)
    columns = Lookup.of(panel.columns, among=factors)
    unknown_factors = list(compress(panel.columns, ~columns.found))
    exposed_to_unknown = values[:, ~columns.found] != 0

    is_needed = [name in needed for name in panel.rows]
    lacking = list(compress(unknown_factors, exposed_to_unknown[is_needed].any(axis=0)))
    if lacking:
        raise refusal(
            paths_of(entries),
            f"the factor covariance lacks {listing(lacking)}",
            f"Add them, or correct the names.{near_misses(lacking, factors)}",
        )

    exposures = np.zeros((len(panel.rows), len(factors)))
    exposures[:, columns.places] = values[:, columns.found]
    exposures[exposed_to_unknown.any(axis=1)] = np.nan
    return exposures


def _gaps(
    exposed: list[str],
    with_specific_risk: list[str],
    covered: Mask,
    given: ModelSettings,
) -> dict[str, str]:
    """Return why each id that only one of the two files can serve is not covered."""
    gaps = {}
    for name in set(exposed) - set(with_specific_risk):
        gaps[name] = f"has no row in {paths_of(given.specific_risk)}"
    for name in compress(with_specific_risk, ~covered):
        gaps[name] = f"has no row in {paths_of(given.exposures)}"
    return gaps
