"""The synthetic book that the benchmarks run on: a large factor model, and many
portfolios on one benchmark.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

STYLES, INDUSTRIES, COUNTRIES = 20, 50, 30
FACTORS = [
    f"{kind} {at:02}"
    for kind, count in (
        ("Style", STYLES),
        ("Industry", INDUSTRIES),
        ("Country", COUNTRIES),
    )
    for at in range(count)
]
CONFIG = """
as_of = 2026-09-30
[inputs]
positions = "positions.parquet"
instruments = "instruments.parquet"
classify_by = ["industry"]
[model]
kind = "factor"
period = "year"
exposures = "exposures.parquet"
factor_covariance = "factor_covariance.parquet"
specific_risk = "specific_risk.parquet"
factor_classification = "factor_classification.parquet"
[[portfolios]]
name = "Fund *"
benchmark = "Index"
"""
HISTORY = """
[history]
returns = "returns.parquet"
period = "day"
[[measures]]
name = "es"
kind = "es"
method = "historical"
"""


@dataclass
class Book:
    config: Path
    exposures: np.ndarray
    covariance: np.ndarray
    specific: np.ndarray
    holdings: dict[str, tuple[np.ndarray, np.ndarray]]


def build(
    folder, instruments=10_000, portfolios=1_000, days=0, held=200, indexed=2_000
):
    random = np.random.default_rng(8)
    folder.mkdir(parents=True)
    ids = pl.Series([f"ID{at:07}" for at in range(instruments)])
    industries, countries = (
        random.integers(INDUSTRIES, size=instruments),
        random.integers(COUNTRIES, size=instruments),
    )
    exposures = np.hstack(
        [
            random.normal(size=(instruments, STYLES)),
            np.eye(INDUSTRIES)[industries],
            np.eye(COUNTRIES)[countries],
        ]
    )
    covariance = np.cov(
        random.normal(size=(400, len(FACTORS))) * 0.03
        + random.normal(size=(400, 1)) * 0.02,
        rowvar=False,
    )
    specific = random.uniform(0.15, 0.4, instruments)
    sizes = {"Index": indexed} | {f"Fund {at:05}": held for at in range(portfolios)}
    holdings = {
        name: (
            random.choice(instruments, size, replace=False),
            random.lognormal(12, 1, size),
        )
        for name, size in sizes.items()
    }
    rows, columns = np.nonzero(exposures)
    tables = {
        "positions": pl.concat(
            pl.DataFrame(
                {"portfolio": name, "instrument": ids.gather(codes), "value": values}
            )
            for name, (codes, values) in holdings.items()
        ),
        "instruments": pl.DataFrame(
            {
                "instrument": ids,
                "industry": pl.Series(FACTORS).gather(STYLES + industries),
            }
        ),
        "exposures": pl.DataFrame(
            {
                "instrument": ids.gather(rows),
                "factor": pl.Series(FACTORS).gather(columns),
                "exposure": exposures[rows, columns],
            }
        ),
        "factor_covariance": pl.DataFrame(
            {"factor": FACTORS} | dict(zip(FACTORS, covariance, strict=True))
        ),
        "specific_risk": pl.DataFrame({"instrument": ids, "specific_risk": specific}),
        "factor_classification": pl.DataFrame(
            {"factor": FACTORS, "factor_type": [name.split()[0] for name in FACTORS]}
        ),
    }
    if days:
        dates = np.busday_offset("2026-09-30", np.arange(1 - days, 1))
        tables["returns"] = pl.DataFrame(
            {"date": dates}
            | dict(
                zip(ids, random.standard_t(5, (instruments, days)) / 100, strict=True)
            )
        )
    for name, table in tables.items():
        table.write_parquet(folder / f"{name}.parquet")
    (folder / "config.toml").write_text(CONFIG + HISTORY * bool(days))
    return Book(folder / "config.toml", exposures, covariance, specific, holdings)
