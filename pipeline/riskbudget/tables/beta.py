"""The rows of the beta-adjusted tracking error."""

from collections.abc import Iterator

from riskbudget.analytics.attribution.beta import BetaResult
from riskbudget.analytics.attribution.instruments import ViewRisk
from riskbudget.analytics.rollup.rollups import BetaRollup
from riskbudget.tables.rows import Rows, rows


def beta_rows(result: BetaResult, relative: ViewRisk) -> Iterator[Rows]:
    """Yield `beta_totals`, `beta_adjusted`, `implied_alphas` and `beta_factors`."""
    split = result.split
    listed = relative.listed
    yield rows(
        "beta_totals",
        beta=split.beta,
        beta_marginal=split.beta_marginal,
        beta_contribution=result.beta_contribution,
        residual_contribution=result.residual_contribution,
        risk_aversion=result.risk_aversion,
    )
    yield rows(
        "beta_adjusted",
        instrument=relative.instruments,
        weight=relative.weights[listed],
        beta=split.instrument_betas[listed],
        beta_marginal=split.beta_marginals[listed],
        residual_marginal=split.residual_marginals[listed],
        beta_contribution=split.beta_contributions[listed],
        residual_contribution=split.residual_contributions[listed],
    )
    yield rows(
        "implied_alphas",
        instrument=relative.instruments,
        implied_alpha=result.implied_alphas[listed],
    )
    if by_factor := result.residual_by_factor:
        yield rows(
            "beta_factors",
            factor=by_factor.factors,
            exposure=by_factor.exposure,
            residual_contribution=by_factor.contribution,
        )


def beta_rollup_rows(rollups: list[BetaRollup]) -> Iterator[Rows]:
    """Yield the rows of `beta_rollups`."""
    for rollup in rollups:
        yield rows(
            "beta_rollups",
            classification=rollup.classification,
            group=rollup.groups,
            weight=rollup.weight,
            beta_contribution=rollup.beta_contribution,
            residual_contribution=rollup.residual_contribution,
        )
