"""Risk by group: a group's contribution is its weights times the marginals."""

from dataclasses import dataclass

import numpy as np

from riskbudget.analytics.attribution.beta import BetaResult
from riskbudget.analytics.attribution.instruments import ViewRisk
from riskbudget.analytics.modelled import ModelledPortfolio
from riskbudget.analytics.rollup.groupings import Grouping
from riskbudget.domain.arrays import Vector
from riskbudget.domain.labels import Labels
from riskbudget.risk.arithmetic import ratio


@dataclass(frozen=True)
class Rollup:
    """One measure by one classification. `standalone` is each group's risk alone.

    `weight` is its exposure and `value` its worth, over the net asset value.
    """

    measure: str
    classification: str
    groups: Labels
    weight: Vector
    value: Vector
    standalone: Vector
    contribution: Vector
    share: Vector


@dataclass(frozen=True)
class BetaRollup:
    """The two parts of the tracking error, by one classification."""

    classification: str
    groups: Labels
    weight: Vector
    beta_contribution: Vector
    residual_contribution: Vector


def rollups_of(
    modelled: ModelledPortfolio, risk: ViewRisk, groupings: list[Grouping]
) -> list[Rollup]:
    """Return the view's risk by each grouping and each measure."""
    rollups = []
    for grouping in groupings:
        weights = grouping.weights
        for name, found in risk.by_measure.items():
            whole = found.attribution.risk
            contribution = _contributions(grouping, whole.marginal, whole.total)
            if whole.total:
                contribution += grouping.cash[grouping.listed] * whole.cash_marginal
            function = modelled.market.risk_function(found.measure)
            standalone = function.standalone_with_cash(grouping.parts, grouping.cash)
            rollup = Rollup(
                measure=name,
                classification=grouping.classification,
                groups=grouping.groups,
                weight=weights,
                value=grouping.values,
                standalone=standalone[grouping.listed],
                contribution=contribution,
                share=ratio(contribution, whole.total),
            )
            rollups.append(rollup)
    return rollups


def beta_rollups(beta: BetaResult, groupings: list[Grouping]) -> list[BetaRollup]:
    """Return ΣaᵢβᵢM and Σaᵢ(mᵢ − βᵢM) by each of the relative view's groupings."""
    split = beta.split
    total = split.tracking_error
    return [
        BetaRollup(
            classification=grouping.classification,
            groups=grouping.groups,
            weight=grouping.weights,
            beta_contribution=_contributions(grouping, split.beta_marginals, total),
            residual_contribution=_contributions(
                grouping, split.residual_marginals, total
            ),
        )
        for grouping in groupings
    ]


def _contributions(grouping: Grouping, marginals: Vector, total: float) -> Vector:
    """Return each group's contribution, and zeros where there is no risk."""
    if not total:
        return np.zeros(len(grouping.listed))
    return grouping.sum_of(marginals)
