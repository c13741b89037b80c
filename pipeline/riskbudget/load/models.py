"""The risk model of each kind, in annual units."""

from collections.abc import Set
from dataclasses import dataclass, field

import numpy as np
import polars as pl
from scipy import sparse

from riskbudget.config.base import PERIODS_A_YEAR, Input
from riskbudget.config.settings import Settings
from riskbudget.domain.arrays import Matrix, Sparse, Vector, centred
from riskbudget.errors import refusal
from riskbudget.errors.diagnostics import Diagnostics
from riskbudget.errors.wording import listing, near_misses, quoted
from riskbudget.load.classifications import Classification, read_factor_types
from riskbudget.load.history import History, period_numbers, read_history
from riskbudget.load.ids import ABSENT, positions_in
from riskbudget.load.input_files import InputFiles, is_long, paths_of
from riskbudget.load.instruments import Instruments
from riskbudget.load.matrices import read_matrix
from riskbudget.load.panels import Needs, Panel, read_panel
from riskbudget.load.reader.header import Shape
from riskbudget.load.records import Records, among
from riskbudget.load.units import check_fractions
from riskbudget.risk.definite import is_semidefinite
from riskbudget.risk.estimation import Regression, regress
from riskbudget.risk.models import DenseModel, FactorModel

_EXPOSURES = Shape(
    "exposures", (("instrument", "factor", "exposure"),), key="instrument"
)
_SPECIFIC_RISK = Shape("specific_risk", (("instrument", "specific_risk"),))
_SPECIFIC_COVARIANCE = Shape(
    "specific_covariance", (("instrument_1", "instrument_2", "covariance"),)
)


@dataclass(frozen=True)
class Model:
    """`operator` has a row for each id and a last, riskless one. It is None for a model that each portfolio
    estimates over its own dates. `gaps` says why an id that the files mention is not covered, and `bare`
    lists those with a specific risk but no row of exposures.
    """

    name: str
    ids: list[str]
    operator: DenseModel | FactorModel | None
    factors: list[str] = field(default_factory=list)
    factor_types: Classification | None = None
    regression: Regression | None = None
    gaps: dict[str, str] = field(default_factory=dict)
    bare: list[str] = field(default_factory=list)
    semidefinite: bool = True


def covariance_model(
    files: InputFiles,
    settings: Settings,
    instruments: Instruments | None,
    needed: Set[str],
) -> Model:
    given, periods = settings.model, PERIODS_A_YEAR[settings.period]
    entries = given.covariance or given.correlation
    ids, matrix, semidefinite = read_matrix(
        files,
        entries,
        "covariance" if given.covariance else "correlation",
        given.repair,
    )
    gaps = {}
    if given.covariance:
        check_fractions(
            entries,
            "volatility",
            np.sqrt(matrix.diagonal()[[name in needed for name in ids]] * periods),
            2,
        )
    elif instruments is not None:
        volatilities = instruments.figures("volatility", ids)
        known = volatilities >= 0
        gaps = {
            name: "has no volatility in instruments"
            for name, has in zip(ids, known, strict=True)
            if not has
        }
        ids, matrix = (
            [name for name in ids if name not in gaps],
            (matrix * np.outer(volatilities, volatilities))[np.ix_(known, known)],
        )
    return Model(
        paths_of(entries),
        ids,
        DenseModel(np.pad(matrix * periods, (0, 1))),
        gaps=gaps,
        semidefinite=semidefinite,
    )


def factor_model(files: InputFiles, settings: Settings, needed: Set[str]) -> Model:
    given, periods, failures = (
        settings.model,
        PERIODS_A_YEAR[settings.period],
        Diagnostics(),
    )
    with failures.collecting():
        factors, covariance, semidefinite = read_matrix(
            files, given.factor_covariance, "factor_covariance", given.repair
        )
        types = read_factor_types(
            files,
            given.factor_classification,
            _unreserved(factors, given.factor_covariance),
        )
    with failures.collecting():
        tables = files.latest(given.exposures, _EXPOSURES)
        panel = read_panel(tables, _EXPOSURES, Needs(rows=needed, complete=True))
    with failures.collecting():
        ids, risks = _specific_risks(files, given.specific_risk, needed, periods)
        specific = _specific_covariance(files, given.specific_covariance, ids, risks)
    failures.stop_if_refused()
    if hint := near_misses(
        sorted(set(panel.rows) - set(ids) - needed), needed & set(ids)
    ):
        raise refusal(
            paths_of(given.exposures),
            "spells an id in another way than the specific risks do",
            f"Correct it.{hint}",
        )
    rows = positions_in(panel.rows, ids)
    exposures = _exposures(panel, factors, needed, given.exposures)[rows]
    covered = ~np.isnan(exposures).any(axis=1) & (
        (rows != ABSENT) | all(is_long(table, _EXPOSURES) for table in tables)
    )
    gaps = dict.fromkeys(
        set(panel.rows) - set(ids), f"has no row in {paths_of(given.specific_risk)}"
    )
    gaps |= {
        ids[at]: f"has no row in {paths_of(given.exposures)}"
        for at in np.flatnonzero(~covered)
    }
    bare = [ids[at] for at in np.flatnonzero(covered & (rows == ABSENT))]
    operator = _padded(
        exposures[covered],
        covariance * periods,
        specific[covered][:, covered] * periods,
    )
    ids = [name for name in ids if name not in gaps]
    check_fractions(
        given.factor_covariance,
        "volatility",
        np.sqrt(operator.variances[:-1][[name in needed for name in ids]]),
        2,
    )
    return Model(
        paths_of(given.exposures),
        ids,
        operator,
        factors,
        types,
        gaps=gaps,
        bare=bare,
        semidefinite=semidefinite,
    )


def regression_model(files: InputFiles, settings: Settings, history: History) -> Model:
    assert settings.history is not None
    unlimited = settings.history.model_copy(update={"window": None})
    given = read_history(
        files, unlimited, settings.factor_returns, "factor_returns", None
    )
    factors, periods = (
        _unreserved(given.ids, settings.factor_returns),
        PERIODS_A_YEAR[history.period],
    )
    # Periods are matched, not days: one file's month may end on a Friday and the other's on the Sunday.
    complete = np.flatnonzero(~np.isnan(given.series).any(axis=0))
    ours, theirs = (
        period_numbers(dates, history.period)
        for dates in (history.dates[history.first :], given.dates[complete])
    )
    _, here, there = np.intersect1d(ours, theirs, return_indices=True)
    if len(here) < len(factors) + 2:
        what = f"shares {len(here)} complete dates with {history.name}, and {len(factors)} factors need {len(factors) + 2}"
        raise refusal(given.name, what, "Supply a longer history, or fewer factors.")
    if len(here) < len(ours):
        files.diagnostics.warn(
            f"The regression leaves out {len(ours) - len(here):,} of {len(ours):,} dates, "
            f"on which {given.name} lacks a return."
        )
    returns = given.series[:-1, complete[there]].T
    fit, deviations = (
        regress(history.series[:-1, history.first + here].T, returns),
        centred(returns),
    )
    fitted = ~np.isnan(fit.residual_variances)
    gaps = {
        history.ids[
            at
        ]: f"cannot be fitted: it needs {len(factors) + 2} dates on which the factors are not collinear"
        for at in np.flatnonzero(~fitted)
    }
    fit = Regression(
        fit.slopes[fitted],
        fit.residual_variances[fitted],
        fit.r_squared[fitted],
        fit.observations[fitted],
    )
    covariance = deviations.T @ deviations * periods / (len(returns) - 1)
    operator = _padded(
        fit.slopes,
        covariance,
        sparse.diags_array(fit.residual_variances * periods).tocsr(),
    )
    types = read_factor_types(files, settings.model.factor_classification, factors)
    return Model(
        history.name,
        [name for name in history.ids if name not in gaps],
        operator,
        factors,
        types,
        fit,
        gaps,
    )


def _unreserved(factors: list[str], entries: Input) -> list[str]:
    if "specific" in factors:
        raise refusal(
            paths_of(entries),
            'the factor name "specific" is kept for specific risk',
            "Rename the factor.",
        )
    return factors


def _padded(exposures: Matrix, covariance: Matrix, specific: Sparse) -> FactorModel:
    specific.resize((len(exposures) + 1, len(exposures) + 1))
    return FactorModel.of(np.pad(exposures, ((0, 1), (0, 0))), covariance, specific)


def _exposures(
    panel: Panel, factors: list[str], needed: Set[str], entries: Input
) -> Matrix:
    """(rows + 1) × factors, the last row all zero. A row that cannot be used is NaN."""
    values, columns = (
        np.where(panel.stated, panel.values, 0),
        positions_in(factors, panel.columns),
    )
    strays = values[:, columns == ABSENT] != 0
    unknown = np.array(panel.columns, dtype=object)[columns == ABSENT]
    if lacking := list(
        unknown[strays[[row in needed for row in panel.rows]].any(axis=0)]
    ):
        raise refusal(
            paths_of(entries),
            f"the factor covariance lacks {listing(lacking)}",
            f"Add them, or correct the names.{near_misses(lacking, factors)}",
        )
    exposures = np.zeros((len(panel.rows) + 1, len(factors)))
    exposures[:-1, columns[columns != ABSENT]] = values[:, columns != ABSENT]
    exposures[:-1][strays.any(axis=1)] = np.nan
    return exposures


def _specific_risks(
    files: InputFiles, entries: Input, needed: Set[str], periods: int
) -> tuple[list[str], Vector]:
    records = Records.of(
        files.latest(entries, _SPECIFIC_RISK), ["instrument"], ["specific_risk"]
    )
    records.require_text("instrument")
    records.require_unique("instrument")
    used, risk = (
        records.filter(among("instrument", set(needed))),
        pl.col("specific_risk"),
    )
    used.require_number("specific_risk")
    used.refuse(risk < 0, "specific_risk", "zero or more", "Correct the cell.")
    records.diagnostics.stop_if_refused()
    check_fractions(
        entries,
        "specific risk",
        used.frame["specific_risk"].to_numpy() * periods**0.5,
        2,
    )
    frame = records.frame.filter(risk.is_finite(), risk >= 0).sort("instrument")
    return frame["instrument"].to_list(), frame["specific_risk"].to_numpy()


def _specific_covariance(
    files: InputFiles, entries: Input, ids: list[str], risks: Vector
) -> Sparse:
    keys, figure = ["instrument_1", "instrument_2"], pl.col("covariance")
    records = Records.of(
        files.latest(entries, _SPECIFIC_COVARIANCE), keys, ["covariance"]
    )
    records.require_text(*keys)
    records.require_number("covariance")
    records.require_unique(*keys)
    for key in keys:
        records.refuse(
            ~among(key, ids),
            key,
            "an instrument that has a specific risk",
            "Correct the id, or remove the row.",
        )
    records.refuse(
        pl.col(keys[0]) == pl.col(keys[1]),
        keys[1],
        "another instrument",
        "Variances come from specific_risk: remove the row.",
    )
    records = records.with_columns(
        low=pl.min_horizontal(keys), high=pl.max_horizontal(keys)
    )
    differs = (figure.max() - figure.min() > 1e-6 * figure.abs().max()).over(
        "low", "high"
    )
    records.refuse(
        differs,
        "covariance",
        "the same covariance both ways, as the matrix is symmetric",
        "Make the two rows agree.",
    )
    records.diagnostics.stop_if_refused()
    pairs = records.frame.sort("low", "high", "covariance").unique(
        ["low", "high"], keep="first", maintain_order=True
    )
    places = positions_in(ids, pairs["low"]), positions_in(ids, pairs["high"])
    links = sparse.csr_array(
        (pairs["covariance"].to_numpy(), places), shape=(len(ids), len(ids))
    )
    matrix = sparse.csr_array(links + links.T + sparse.diags_array(risks**2))
    if len(pairs):
        _check_blocks(matrix, ids, entries)
    return matrix


def _check_blocks(matrix: Sparse, ids: list[str], entries: Input) -> None:
    """Linked instruments form small blocks, and the whole is semidefinite if each block is."""
    from scipy.sparse import csgraph

    _, blocks = csgraph.connected_components(matrix, directed=False)
    order = np.argsort(blocks, kind="stable")
    ordered, edges = (
        matrix[order][:, order],
        np.append(0, np.cumsum(np.bincount(blocks))),
    )
    for block in np.flatnonzero(np.diff(edges) > 1):
        span = slice(edges[block], edges[block + 1])
        if not _block_is_semidefinite(ordered[span, span]):
            what = (
                f"the specific covariance of {quoted(ids[order[span][0]])} and what it is linked to has a negative "
                "eigenvalue"
            )
            raise refusal(
                paths_of(entries),
                what,
                "A covariance cannot exceed the product of the two specific risks. Check the units.",
            )


def _block_is_semidefinite(block: Sparse) -> bool:
    if block.shape[0] <= 2000:
        return is_semidefinite(block.toarray(), 1e-6)
    from scipy.sparse.linalg import splu

    # Without row exchanges, the pivots of a symmetric matrix have the signs of its eigenvalues.
    shifted = sparse.csc_array(
        block + sparse.diags_array(1e-6 * block.diagonal() + 1e-300)
    )
    factors = splu(
        shifted, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
    )
    return bool((factors.U.diagonal() > 0).all())
