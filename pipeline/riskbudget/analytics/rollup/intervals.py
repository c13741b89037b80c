"""How far each share of a risk that is read off the history could be from the truth."""

from dataclasses import dataclass

import numpy as np

from riskbudget.analytics.attribution.instruments import ViewRisk
from riskbudget.analytics.modelled import ModelledPortfolio
from riskbudget.analytics.rollup.groupings import Grouping
from riskbudget.domain.arrays import Matrix, Vector
from riskbudget.domain.groups import BuiltInClassification
from riskbudget.domain.labels import Labels
from riskbudget.market.portfolio_market import PortfolioMarket
from riskbudget.risk.arithmetic import ratio
from riskbudget.risk.measures.definition import HistoryMethod, Measure

_RESAMPLES = 200
_PERCENTILES = (0.05, 0.95)

_STREAM = 1
"""Beside the seed, it keeps these draws apart from the measure's own."""


@dataclass(frozen=True)
class ShareIntervals:
    """Each group's share, with its 5th and 95th percentiles under resampling."""

    measure: str
    classification: str
    groups: Labels
    share: Vector
    low: Vector
    high: Vector


def share_intervals(
    modelled: ModelledPortfolio, risk: ViewRisk, groupings: list[Grouping]
) -> list[ShareIntervals]:
    """Return the intervals by instrument and by group, of each measure that asks."""
    intervals = []
    for name, found in risk.by_measure.items():
        measure = found.measure
        if not measure.has_interval or not isinstance(measure.method, HistoryMethod):
            continue
        resampled = _resampled_betas(measure, modelled.market, risk)
        # A share is a weight times its beta, mᵢ/R. The first column is the real one.
        betas = np.column_stack([found.attribution.beta, *resampled])

        shares = (risk.weights[:, None] * betas)[risk.listed]
        by_instrument = BuiltInClassification.INSTRUMENT
        intervals.append(_intervals(name, by_instrument, risk.instruments, shares))
        for grouping in groupings:
            shares = grouping.sum_of(betas)
            by_group = grouping.classification
            intervals.append(_intervals(name, by_group, grouping.groups, shares))
    return intervals


def _resampled_betas(
    measure: Measure, market: PortfolioMarket, risk: ViewRisk
) -> list[Vector]:
    """Return mᵢ/R (N) on many histories of whole dates, drawn with replacement."""
    date_count = len(market.returns)
    random = np.random.default_rng([measure.seed, _STREAM])
    betas = []
    for dates in random.integers(date_count, size=(_RESAMPLES, date_count)):
        resampled = market.resampled(measure, dates)(risk.weights)
        betas.append(ratio(resampled.marginal, resampled.total))
    return betas


def _intervals(
    measure: str, classification: str, groups: Labels, shares: Matrix
) -> ShareIntervals:
    low, high = np.quantile(shares[:, 1:], _PERCENTILES, axis=1)
    return ShareIntervals(
        measure=measure,
        classification=classification,
        groups=groups,
        share=shares[:, 0],
        low=low,
        high=high,
    )
