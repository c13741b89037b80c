"""The synthetic factor model, of N instruments and K factors. Its period is a week."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from riskbudget.demo.book.instruments import SECTORS
from riskbudget.domain.arrays import Matrix, Vector

WEEKS_PER_YEAR = 52

_STYLES = ["Value", "Momentum", "Size", "Quality"]

_ANNUAL_VOLATILITIES = {
    "Market": 0.15,
    **dict.fromkeys(SECTORS, 0.08),
    **dict.fromkeys(_STYLES, 0.04),
    "Rates": 0.008,
    "Credit": 0.007,
}
"""Of each factor. Rates and Credit are the return for each year of duration."""

FACTORS = list(_ANNUAL_VOLATILITIES)

_CORRELATIONS = {
    ("Market", "Credit"): 0.5,
    ("Market", "Rates"): -0.2,
    ("Rates", "Credit"): -0.3,
    ("Value", "Momentum"): -0.4,
}
"""All other pairs of factors are uncorrelated."""

_DURATION_PER_YEAR_OF_TERM = 0.85

_ISSUER_RISK = 0.004
"""A bond's annual risk for each year of its term, shared with its issuer's others."""

_ISSUE_RISK = 0.001
"""A bond's annual risk for each year of its term, shared with nothing."""


@dataclass(frozen=True)
class SyntheticModel:
    """Exposures (N × K), their factors' covariance (K × K), and specific risk.

    Specific risk has two independent parts, as weekly volatilities (N each): what an
    instrument has alone, and what a bond shares with its issuer's other bonds.
    """

    exposures: Matrix
    factor_covariance: Matrix
    own_risks: Vector
    issuer_risks: Vector

    @property
    def specific_risks(self) -> Vector:
        """Return each instrument's whole specific volatility (N), weekly."""
        return np.hypot(self.own_risks, self.issuer_risks)

    def exposures_to(self, factor: str) -> Vector:
        """Return each instrument's exposure (N) to one factor."""
        return self.exposures[:, FACTORS.index(factor)]


def draw_model(
    instruments: pl.DataFrame, random: np.random.Generator
) -> SyntheticModel:
    """Return a model with random exposures, and random specific risks for shares."""
    exposures = _draw_exposures(instruments, random)
    terms = instruments["term"].to_numpy()
    annual_share_risks = random.uniform(low=0.16, high=0.34, size=len(instruments))
    annual_own_risks = np.where(terms > 0, terms * _ISSUE_RISK, annual_share_risks)
    annual_issuer_risks = terms * _ISSUER_RISK
    return SyntheticModel(
        exposures=exposures,
        factor_covariance=_factor_covariance(),
        own_risks=annual_own_risks / WEEKS_PER_YEAR**0.5,
        issuer_risks=annual_issuer_risks / WEEKS_PER_YEAR**0.5,
    )


def _draw_exposures(instruments: pl.DataFrame, random: np.random.Generator) -> Matrix:
    """Return the exposures (N × K), with the columns in the order of FACTORS.

    Shares have the market, their sector and the styles. Bonds have rates and credit.
    """
    count = len(instruments)
    terms = instruments["term"].to_numpy()
    sectors = instruments["sector"].to_numpy()

    betas = random.normal(loc=1, scale=0.2, size=count)
    is_in_sector = sectors[:, np.newaxis] == np.array(SECTORS)
    styles = random.normal(size=(count, len(_STYLES)))
    as_if_shares = np.column_stack([betas, is_in_sector, styles])
    one_for_shares = np.where(terms == 0, 1.0, 0.0)
    equity_exposures = as_if_shares * one_for_shares[:, np.newaxis]

    durations = _DURATION_PER_YEAR_OF_TERM * terms
    credit_durations = durations * random.uniform(low=0.5, high=1.5, size=count)
    return np.column_stack([equity_exposures, durations, credit_durations])


def _factor_covariance() -> Matrix:
    """Return the weekly covariance of the factors (K × K)."""
    correlations = np.eye(len(FACTORS))
    for (one, other), correlation in _CORRELATIONS.items():
        row = FACTORS.index(one)
        column = FACTORS.index(other)
        correlations[row, column] = correlation
        correlations[column, row] = correlation
    volatilities = np.array(list(_ANNUAL_VOLATILITIES.values()))
    annual_covariance = correlations * np.outer(volatilities, volatilities)
    return np.asarray(annual_covariance / WEEKS_PER_YEAR)


def factor_types() -> pl.DataFrame:
    """Return the `factor_classification` input: each factor's part in each type."""
    rows = [
        ("Market", "Market", 1.0),
        ("Rates", "Fixed income", 1.0),
        ("Credit", "Fixed income", 0.7),
        ("Credit", "Market", 0.3),
    ]
    rows += [(sector, "Sector", 1.0) for sector in SECTORS]
    rows += [(style, "Style", 1.0) for style in _STYLES]
    return pl.DataFrame(rows, schema=["factor", "factor_type", "weight"], orient="row")
