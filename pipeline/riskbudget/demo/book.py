"""A synthetic book: equity and bond funds on a factor model, with ten years of fat-tailed weekly returns."""

import datetime as dt

import numpy as np
import polars as pl

from riskbudget.domain.arrays import Matrix, Vector

DATES = [
    dt.date(2025, 12, 19),
    dt.date(2026, 6, 19),
    dt.date(2026, 9, 18),
    dt.date(2026, 12, 11),
    dt.date(2026, 12, 18),
]

_SECTORS = [
    "Technology",
    "Financials",
    "Health care",
    "Industrials",
    "Consumer",
    "Energy",
]
_STYLES = ["Value", "Momentum", "Size", "Quality"]
_VOLATILITIES = (
    {"Market": 0.15}
    | dict.fromkeys(_SECTORS, 0.08)
    | dict.fromkeys(_STYLES, 0.04)
    | {"Rates": 0.008, "Credit": 0.007}
)
_FACTORS = list(_VOLATILITIES)
_COMPANIES, _BORROWERS, _TERMS, _WEEKS = 200, 40, (3, 7, 12), 520
_ISSUER_RISK, _ISSUE_RISK = 0.004, 0.001
"""Of a bond, for each year to maturity: what its issuer's other bonds share, and what they do not."""


def inputs() -> dict[str, pl.DataFrame]:
    random = np.random.default_rng(2026)
    instruments = _instruments(random)
    ids, terms = instruments["instrument"].to_list(), instruments["term"].to_numpy()
    exposures, covariance = _exposures(instruments, random), _factor_covariance()
    own = (
        np.where(terms > 0, terms * _ISSUE_RISK, random.uniform(0.16, 0.34, len(ids)))
        / 52**0.5
    )
    shared = terms * _ISSUER_RISK / 52**0.5
    factor_returns, returns = _history(
        exposures, covariance, own, shared, instruments["company"].to_numpy(), random
    )
    dates = {
        "date": [DATES[-1] - dt.timedelta(weeks=back) for back in range(_WEEKS)][::-1]
    }
    bonds = (
        instruments.with_columns(shared=shared)
        .filter(pl.col("term") > 0)
        .select("company", "instrument", "shared")
    )
    links = bonds.join(bonds, on="company", suffix="_2").filter(
        pl.col("instrument") < pl.col("instrument_2")
    )
    levels = zip(DATES, (0.85, 0.9, 1.05, 0.97, 1.0), strict=True)
    return {
        "positions": _positions(instruments, exposures, random),
        "instruments": pl.concat(
            [
                instruments.select("instrument", "name", "issuer"),
                pl.DataFrame({"instrument": "Cash", "name": "Cash", "issuer": "Cash"}),
            ]
        ),
        "classifications": _sectors(instruments),
        "exposures": _wide({"instrument": ids}, _FACTORS, exposures),
        "factor_covariance": pl.concat(
            _wide({"date": date, "factor": _FACTORS}, _FACTORS, covariance * level)
            for date, level in levels
        ),
        "specific_risk": pl.DataFrame(
            {"instrument": ids, "specific_risk": np.hypot(own, shared)}
        ),
        "specific_covariance": links.select(
            pl.col("instrument").alias("instrument_1"),
            "instrument_2",
            covariance=pl.col("shared") * pl.col("shared_2"),
        ).sort("instrument_1", "instrument_2"),
        "factor_classification": _factor_types(),
        "returns": _wide(dates, ids, returns),
        "factor_returns": _wide(dates, _FACTORS, factor_returns),
    }


def _wide(
    keys: dict[str, object] | dict[str, list[dt.date]], names: list[str], values: Matrix
) -> pl.DataFrame:
    return pl.DataFrame({**keys, **dict(zip(names, values.round(12).T, strict=True))})


def _instruments(random: np.random.Generator) -> pl.DataFrame:
    sectors, rows = (
        random.choice(
            _SECTORS, _COMPANIES, p=[0.25, 0.2, 0.15, 0.15, 0.15, 0.1]
        ).tolist(),
        [],
    )
    for company, sector in enumerate(sectors):
        issuer = f"Synthetic {sector} {company + 1:03}"
        rows.append((f"EQ{company + 1:03}", issuer, issuer, sector, company, 0))
        for term in _TERMS if company < _BORROWERS else ():
            rows.append(
                (
                    f"BD{company + 1:03}-{term:02}",
                    f"{issuer} {2026 + term} bond",
                    issuer,
                    sector,
                    company,
                    term,
                )
            )
    return pl.DataFrame(
        rows,
        schema=["instrument", "name", "issuer", "sector", "company", "term"],
        orient="row",
    )


def _exposures(instruments: pl.DataFrame, random: np.random.Generator) -> Matrix:
    size, terms = len(instruments), instruments["term"].to_numpy()
    sectors = instruments["sector"].to_numpy()[:, None] == np.array(_SECTORS)
    shares = np.column_stack(
        [random.normal(1, 0.2, size), sectors, random.normal(size=(size, len(_STYLES)))]
    )
    return np.column_stack(
        [
            shares * (terms == 0)[:, None],
            0.85 * terms,
            0.85 * terms * random.uniform(0.5, 1.5, size),
        ]
    )


def _factor_covariance() -> Matrix:
    """Weekly. Rates and Credit are the return for each year of duration."""
    correlation = np.eye(len(_FACTORS))
    for one, other, value in (
        ("Market", "Credit", 0.5),
        ("Market", "Rates", -0.2),
        ("Rates", "Credit", -0.3),
        ("Value", "Momentum", -0.4),
    ):
        pair = [_FACTORS.index(one), _FACTORS.index(other)]
        correlation[pair, pair[::-1]] = value
    volatilities = np.array(list(_VOLATILITIES.values()))
    return np.asarray(correlation * np.outer(volatilities, volatilities) / 52)


def _history(
    exposures: Matrix,
    covariance: Matrix,
    own: Vector,
    shared: Vector,
    companies: Vector,
    random: np.random.Generator,
) -> tuple[Matrix, Matrix]:
    """Normal draws, with one week in eight turbulent: the variance is the model's, and the tails are fat."""
    scale = np.where(random.random((_WEEKS, 1)) < 1 / 8, 2.0, (4 / 7) ** 0.5)
    factors = (
        random.normal(size=(_WEEKS, len(_FACTORS)))
        @ np.linalg.cholesky(covariance).T
        * scale
    )
    factors += np.array(
        [
            {"Market": 0.08, "Rates": 0.004, "Credit": 0.002}.get(name, 0)
            for name in _FACTORS
        ]
    ) / 52 - factors.mean(axis=0)
    specific = (
        random.normal(size=(_WEEKS, len(own))) * own
        + random.normal(size=(_WEEKS, _COMPANIES))[:, companies.astype(int)] * shared
    )
    return factors, factors @ exposures.T + specific * scale


def _positions(
    instruments: pl.DataFrame, exposures: Matrix, random: np.random.Generator
) -> pl.DataFrame:
    size, is_share = len(instruments), instruments["term"].to_numpy() == 0
    capital, luck = random.lognormal(0, 0.7, size), random.normal(size=size)
    momentum, value = (
        exposures[:, _FACTORS.index(name)] for name in ("Momentum", "Value")
    )
    growth = (
        momentum
        - value
        + luck
        + 1.5 * (instruments["sector"].to_numpy() == "Technology")
    )
    # Each fund's relative sizes, its value, and the part held in cash.
    funds = {
        "Equity index": (capital * is_share, 100, 0),
        "Bond index": (capital * ~is_share, 100, 0),
        "Growth fund": (capital**0.5 * is_share * (growth > 1.1), 850e6, 0.02),
        "Long-short fund": (
            is_share * ((value + luck > 1) - 0.6 * (value + luck < -1.2)),
            240e6,
            0.45,
        ),
        "Credit fund": (
            capital * ~is_share * (luck > -0.3) * instruments["term"].to_numpy() ** 0.3,
            420e6,
            0.03,
        ),
    }
    frames = []
    for date in DATES:
        for name, (sizes, worth, cash) in funds.items():
            drifted = sizes * random.lognormal(0, 0.08 if cash else 0.02, size)
            values = (
                np.append(drifted / drifted.sum() * (1 - cash), cash)
                * worth
                * (1 - (DATES[-1] - date).days / 6000)
            )
            lines = {
                "date": date,
                "portfolio": name,
                "instrument": [*instruments["instrument"], "Cash"],
                "value": values.round(2 if cash else 6),
            }
            frames.append(pl.DataFrame(lines).filter(pl.col("value") != 0))
    return pl.concat(frames)


def _sectors(instruments: pl.DataFrame) -> pl.DataFrame:
    """Every tenth company is a conglomerate, 30% of it in the next sector."""
    rows = [("Cash", "sector", "Cash", 1.0)]
    for instrument, sector, company in instruments.select(
        "instrument", "sector", "company"
    ).iter_rows():
        second = _SECTORS[(_SECTORS.index(sector) + 1) % len(_SECTORS)]
        parts = {sector: 1.0} if company % 10 else {sector: 0.7, second: 0.3}
        rows += [
            (instrument, "sector", group, weight) for group, weight in parts.items()
        ]
    return pl.DataFrame(
        rows, schema=["instrument", "classification", "group", "weight"], orient="row"
    )


def _factor_types() -> pl.DataFrame:
    rows = [
        ("Market", "Market", 1.0),
        ("Rates", "Fixed income", 1.0),
        ("Credit", "Fixed income", 0.7),
        ("Credit", "Market", 0.3),
    ]
    rows += [(name, "Sector", 1.0) for name in _SECTORS] + [
        (name, "Style", 1.0) for name in _STYLES
    ]
    return pl.DataFrame(rows, schema=["factor", "factor_type", "weight"], orient="row")
