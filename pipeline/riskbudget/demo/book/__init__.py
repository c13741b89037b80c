"""A synthetic book: equity and bond funds on a factor model, with a weekly history.

All random numbers come from one seeded generator. The order of the draws, here and in
the functions that are handed it, therefore decides the bytes of every file.
"""

import datetime as dt
from collections.abc import Mapping

import numpy as np
import polars as pl

from riskbudget.demo.book.funds import draw_positions
from riskbudget.demo.book.history import WEEKS, draw_history
from riskbudget.demo.book.instruments import (
    draw_instruments,
    names_and_issuers,
    sector_classification,
)
from riskbudget.demo.book.model import FACTORS, SyntheticModel, draw_model, factor_types
from riskbudget.domain.arrays import Matrix

_SEED = 2026

_COVARIANCE_LEVELS = {
    dt.date(2025, 12, 19): 0.85,
    dt.date(2026, 6, 19): 0.9,
    dt.date(2026, 9, 18): 1.05,
    dt.date(2026, 12, 11): 0.97,
    dt.date(2026, 12, 18): 1.0,
}
"""Each date's factor covariance, as a multiple of the last date's."""

DATES = list(_COVARIANCE_LEVELS)

_DECIMALS = 12
"""Of the figures in a matrix, as it is written."""


def inputs() -> dict[str, pl.DataFrame]:
    """Return the example's input tables, by the stems of their files."""
    random = np.random.default_rng(_SEED)
    instruments = draw_instruments(random)
    model = draw_model(instruments, random)
    history = draw_history(instruments, model, random)
    positions = draw_positions(instruments, model, DATES, random)

    ids = instruments["instrument"].to_list()
    weeks = {"date": _history_dates()}
    return {
        "positions": positions,
        "instruments": names_and_issuers(instruments),
        "classifications": sector_classification(instruments),
        "exposures": _wide_table({"instrument": ids}, FACTORS, model.exposures),
        "factor_covariance": _factor_covariances(model),
        "specific_risk": pl.DataFrame(
            {"instrument": ids, "specific_risk": model.specific_risks}
        ),
        "specific_covariance": _specific_covariances(instruments, model),
        "factor_classification": factor_types(),
        "returns": _wide_table(weeks, ids, history.instrument_returns),
        "factor_returns": _wide_table(weeks, FACTORS, history.factor_returns),
    }


def _history_dates() -> list[dt.date]:
    """Return the end of each week, oldest first, up to the book's last date."""
    weeks_back = reversed(range(WEEKS))
    return [DATES[-1] - dt.timedelta(weeks=count) for count in weeks_back]


def _factor_covariances(model: SyntheticModel) -> pl.DataFrame:
    """Return the factor covariance of each date, one below the other."""
    tables = []
    for date, level in _COVARIANCE_LEVELS.items():
        keys = {"date": date, "factor": FACTORS}
        tables.append(_wide_table(keys, FACTORS, model.factor_covariance * level))
    return pl.concat(tables)


def _specific_covariances(
    instruments: pl.DataFrame, model: SyntheticModel
) -> pl.DataFrame:
    """Return the weekly specific covariance of each pair of one issuer's bonds."""
    with_risk = instruments.with_columns(issuer_risk=model.issuer_risks)
    bonds = with_risk.filter(pl.col("term") > 0)
    pairs = bonds.join(bonds, on="company", suffix="_2")
    distinct_pairs = pairs.filter(pl.col("instrument") < pl.col("instrument_2"))
    covariances = distinct_pairs.select(
        instrument_1="instrument",
        instrument_2="instrument_2",
        covariance=pl.col("issuer_risk") * pl.col("issuer_risk_2"),
    )
    return covariances.sort("instrument_1", "instrument_2")


def _wide_table(
    keys: Mapping[str, object], column_names: list[str], matrix: Matrix
) -> pl.DataFrame:
    """Return the key columns, and then a named column for each of the matrix's."""
    rounded = matrix.round(_DECIMALS)
    columns = dict(zip(column_names, rounded.T, strict=True))
    return pl.DataFrame({**keys, **columns})
