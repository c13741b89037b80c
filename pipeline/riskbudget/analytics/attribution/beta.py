"""The beta-adjusted split of tracking error. The formulas are in risk/beta.py."""

import math
from dataclasses import dataclass

import numpy as np

from riskbudget.analytics.attribution.instruments import ViewRisk
from riskbudget.analytics.modelled import ModelledPortfolio
from riskbudget.domain.arrays import Vector
from riskbudget.domain.labels import Labels
from riskbudget.domain.views import View
from riskbudget.risk.beta import (
    BetaSplit,
    implied_alphas,
    implied_risk_aversion,
    split_by_beta,
)
from riskbudget.risk.factors import split_by_factor
from riskbudget.risk.models.factor import FactorModel


@dataclass(frozen=True)
class ResidualByFactor:
    """The residual contribution by factor. The last, `specific`, holds the rest."""

    factors: Labels
    exposure: Vector
    contribution: Vector


@dataclass(frozen=True)
class BetaResult:
    """The two contributions are the sums over the instruments, and add up to σₐ."""

    split: BetaSplit
    beta_contribution: float
    residual_contribution: float
    implied_alphas: Vector
    risk_aversion: float
    residual_by_factor: ResidualByFactor | None


def beta_adjusted(modelled: ModelledPortfolio, relative: ViewRisk) -> BetaResult:
    """Return the tracking error split into beta and residual, and implied alphas."""
    benchmark = modelled.weights.views[View.BENCHMARK]
    split = split_by_beta(modelled.market.volatility, relative.weights, benchmark)
    information_ratio = modelled.portfolio.information_ratio
    marginals = relative.volatility.marginal
    capital = modelled.holdings.capital.views[View.BENCHMARK].sum()
    return BetaResult(
        split=split,
        beta_contribution=split.beta_contributions.sum(),
        residual_contribution=split.residual_contributions.sum(),
        implied_alphas=implied_alphas(marginals, benchmark, capital, information_ratio),
        risk_aversion=implied_risk_aversion(information_ratio, split.tracking_error),
        residual_by_factor=_residual_by_factor(modelled, split),
    )


def _residual_by_factor(
    modelled: ModelledPortfolio, split: BetaSplit
) -> ResidualByFactor | None:
    """Return xⱼ(Vx)ⱼ/σₐ, for the exposures x of the residual weights a − (β − 1)b.

    Those weights have the variance σₐ times the residual contribution. So dividing by
    σₐ, and not by their own volatility, makes the parts sum to that contribution.
    """
    model = modelled.market.model
    factors = modelled.market_data.model.factors
    if not factors or not isinstance(model, FactorModel) or math.isnan(split.beta):
        return None
    parts = split_by_factor(model, split.residual_weights, split.tracking_error)
    specific = split.residual_contributions.sum() - parts.contribution.sum()
    return ResidualByFactor(
        factors=factors.labels,
        exposure=np.append(parts.exposure, np.nan),
        contribution=np.append(parts.contribution, specific),
    )
