"""The beta-adjusted attribution of tracking error, and implied alphas."""

import math

import numpy as np

from riskbudget.attribute.factors import FactorNames
from riskbudget.attribute.study import Study
from riskbudget.domain.arrays import ratio
from riskbudget.risk.beta import BetaSplit, implied_alphas, split_by_beta
from riskbudget.risk.factors import split_by_factor
from riskbudget.risk.models import FactorModel
from riskbudget.tables.rows import Rows


def add_beta(study: Study, factors: FactorNames | None, rows: Rows) -> BetaSplit:
    active, benchmark, listed = (
        study.views["relative"],
        study.views["benchmark"],
        study.listed["relative"],
    )
    split, instruments = (
        split_by_beta(study.market.volatility, active, benchmark),
        study.instruments("relative"),
    )
    information_ratio, residual = (
        study.portfolio.settings.information_ratio,
        split.residual_contributions.sum(),
    )
    rows.add(
        "beta_totals",
        beta=split.beta,
        beta_marginal=split.beta_marginal,
        beta_contribution=split.beta_contributions.sum(),
        residual_contribution=residual,
        risk_aversion=ratio(information_ratio, split.tracking_error),
    )
    rows.add(
        "beta_adjusted",
        instrument=instruments,
        weight=active[listed],
        beta=split.betas[listed],
        beta_marginal=split.betas[listed] * split.beta_marginal,
        residual_marginal=split.residual_marginals[listed],
        beta_contribution=split.beta_contributions[listed],
        residual_contribution=split.residual_contributions[listed],
    )
    alphas = implied_alphas(
        study.attribution("relative").marginal, benchmark, information_ratio
    )
    rows.add("implied_alphas", instrument=instruments, implied_alpha=alphas[listed])
    if (
        factors
        and isinstance(model := study.market.model, FactorModel)
        and not math.isnan(split.beta)
    ):
        # Dividing by the tracking error, not the residual's own risk, makes these sum to the residual contribution.
        parts = split_by_factor(model, split.residual_weights, split.tracking_error)
        rows.add(
            "beta_factors",
            factor=factors.factors,
            exposure=np.append(parts.exposure, np.nan),
            residual_contribution=np.append(
                parts.contribution, residual - parts.contribution.sum()
            ),
        )
    return split
