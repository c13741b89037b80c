"""A factor model's specific covariance Y: each instrument's own risk, and any links."""

from collections.abc import Set
from dataclasses import dataclass

import polars as pl
from scipy import sparse

from riskbudget.config.file_options import Input
from riskbudget.config.settings import Settings
from riskbudget.domain.arrays import Sparse
from riskbudget.domain.lookup import places_in
from riskbudget.errors import refusal
from riskbudget.errors.wording import quoted
from riskbudget.load.input_files import InputFiles, paths_of
from riskbudget.load.instruments import MOST_TYPICAL_VOLATILITY
from riskbudget.load.reader.shape import Shape
from riskbudget.load.records import Records, among
from riskbudget.load.units import check_fractions
from riskbudget.risk.models.definite import first_indefinite_row

_PAIR = ("instrument_1", "instrument_2")
_RISKS = Shape(name="specific_risk", forms=(("instrument", "specific_risk"),))
_LINKS = Shape(name="specific_covariance", forms=((*_PAIR, "covariance"),))

_SAME_BOTH_WAYS = 1e-6
"""A pair's two covariances may differ by this part, as rounded figures do."""


@dataclass(frozen=True)
class SpecificRisk:
    """Y over one period of the model, with a row for each of the sorted `ids`."""

    ids: list[str]
    matrix: Sparse


def read_specific_risk(
    files: InputFiles, settings: Settings, needed: Set[str]
) -> SpecificRisk:
    """Return Y. An id that is not needed, and whose risk is faulty, is left out."""
    risks = _read_risks(files, settings, needed)
    ids = risks["instrument"].to_list()
    variances = risks["specific_risk"].to_numpy() ** 2

    entries = settings.model.specific_covariance
    pairs = _read_pairs(files, entries, ids)
    places = (places_in(ids, pairs["low"]), places_in(ids, pairs["high"]))
    covariances = pairs["covariance"].to_numpy()
    links = sparse.csr_array((covariances, places), shape=(len(ids), len(ids)))
    matrix = sparse.csr_array(links + links.T + sparse.diags_array(variances))

    faulty_row = first_indefinite_row(matrix) if len(pairs) else None
    if faulty_row is not None:
        raise refusal(
            paths_of(entries),
            f"the specific covariance of {quoted(ids[faulty_row])} "
            "and what it is linked to has a negative eigenvalue",
            "A covariance cannot exceed the product of the two specific risks. "
            "Check the units.",
        )
    return SpecificRisk(ids, matrix)


def _read_risks(
    files: InputFiles, settings: Settings, needed: Set[str]
) -> pl.DataFrame:
    """Return the sound rows of instrument and specific_risk, in order of id."""
    entries = settings.model.specific_risk
    tables = files.latest(entries, _RISKS)
    records = Records.of(tables, text=["instrument"], numbers=["specific_risk"])
    records.require_text("instrument")
    records.require_unique("instrument")

    risk = pl.col("specific_risk")
    in_use = records.filter(among("instrument", set(needed)))
    in_use.require_number("specific_risk")
    in_use.refuse(risk < 0, "specific_risk", "zero or more", "Correct the cell.")
    records.diagnostics.stop_if_refused()

    periods = settings.model_period.per_year
    annual = in_use.frame["specific_risk"].to_numpy() * periods**0.5
    check_fractions(entries, "specific risk", annual, MOST_TYPICAL_VOLATILITY)
    return records.frame.filter(risk.is_finite(), risk >= 0).sort("instrument")


def _read_pairs(files: InputFiles, entries: Input, ids: list[str]) -> pl.DataFrame:
    """Return each linked pair once, as the columns low, high and covariance."""
    tables = files.latest(entries, _LINKS)
    records = Records.of(tables, text=_PAIR, numbers=["covariance"])
    records.require_text(*_PAIR)
    records.require_number("covariance")
    records.require_unique(*_PAIR)
    for column in _PAIR:
        records.refuse(
            ~among(column, ids),
            column,
            "an instrument that has a specific risk",
            "Correct the id, or remove the row.",
        )
    records.refuse(
        pl.col("instrument_1") == pl.col("instrument_2"),
        "instrument_2",
        "another instrument",
        "Variances come from specific_risk: remove the row.",
    )

    records = records.with_columns(
        low=pl.min_horizontal(_PAIR), high=pl.max_horizontal(_PAIR)
    )
    covariance = pl.col("covariance")
    difference = covariance.max() - covariance.min()
    differs = difference > _SAME_BOTH_WAYS * covariance.abs().max()
    records.refuse(
        differs.over("low", "high"),
        "covariance",
        "the same covariance both ways, as the matrix is symmetric",
        "Make the two rows agree.",
    )
    records.diagnostics.stop_if_refused()
    ordered = records.frame.sort("low", "high", "covariance")
    return ordered.unique(["low", "high"], keep="first", maintain_order=True)
