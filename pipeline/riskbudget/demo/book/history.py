"""Ten years of weekly returns, drawn from the synthetic model.

The draws are normal, but one week in eight is turbulent. The variance is then the
model's, and the tails are fat.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl

from riskbudget.demo.book.instruments import COMPANY_COUNT
from riskbudget.demo.book.model import FACTORS, WEEKS_PER_YEAR, SyntheticModel
from riskbudget.domain.arrays import Matrix

WEEKS = 520

_TURBULENT_PROBABILITY = 1 / 8
_TURBULENT_SCALE = 2.0
_CALM_SCALE = (4 / 7) ** 0.5
"""Keeps the variance as it is: 1/8 × 2² + 7/8 × 4/7 = 1."""

_ANNUAL_MEAN_RETURNS = {"Market": 0.08, "Rates": 0.004, "Credit": 0.002}
"""The other factors earn nothing."""


@dataclass(frozen=True)
class SyntheticHistory:
    """Weekly returns, oldest first, of the factors (T × K) and instruments (T × N)."""

    factor_returns: Matrix
    instrument_returns: Matrix


def draw_history(
    instruments: pl.DataFrame, model: SyntheticModel, random: np.random.Generator
) -> SyntheticHistory:
    """Return the factors' returns, and the instruments' that follow from them."""
    is_turbulent = random.random((WEEKS, 1)) < _TURBULENT_PROBABILITY
    scales = np.where(is_turbulent, _TURBULENT_SCALE, _CALM_SCALE)
    factor_draws = _draw_factor_returns(model, random)
    factor_returns = _with_intended_means(factor_draws * scales)
    specific_returns = _draw_specific_returns(instruments, model, random) * scales
    instrument_returns = factor_returns @ model.exposures.T + specific_returns
    return SyntheticHistory(factor_returns, instrument_returns)


def _draw_factor_returns(model: SyntheticModel, random: np.random.Generator) -> Matrix:
    """Return normal draws (T × K) with the model's covariance."""
    independent = random.normal(size=(WEEKS, len(FACTORS)))
    return independent @ np.linalg.cholesky(model.factor_covariance).T


def _with_intended_means(factor_returns: Matrix) -> Matrix:
    """Return the returns (T × K), shifted so that each factor has its mean exactly."""
    annual_means = np.array([_ANNUAL_MEAN_RETURNS.get(name, 0) for name in FACTORS])
    shifts = annual_means / WEEKS_PER_YEAR - factor_returns.mean(axis=0)
    return np.asarray(factor_returns + shifts)


def _draw_specific_returns(
    instruments: pl.DataFrame, model: SyntheticModel, random: np.random.Generator
) -> Matrix:
    """Return normal draws (T × N): each instrument's own, plus its issuer's."""
    own_draws = random.normal(size=(WEEKS, len(instruments)))
    company_draws = random.normal(size=(WEEKS, COMPANY_COUNT))
    issuer_draws = company_draws[:, instruments["company"].to_numpy()]
    return own_draws * model.own_risks + issuer_draws * model.issuer_risks
