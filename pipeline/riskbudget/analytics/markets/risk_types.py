"""Each measure's risk, split by the kind of driver."""

from dataclasses import dataclass

import numpy as np

from riskbudget.analytics.attribution.instruments import ViewRisk
from riskbudget.domain.arrays import Vector
from riskbudget.domain.drivers import RiskType
from riskbudget.domain.labels import Labels
from riskbudget.market.revaluation.market import RevaluedMarket
from riskbudget.risk.arithmetic import ratio


@dataclass(frozen=True)
class RiskByType:
    """The `contribution`s sum to the measure's risk. `standalone` is each one alone."""

    measure: str
    types: Labels
    contribution: Vector
    share: Vector
    standalone: Vector


def risk_by_type(market: RevaluedMarket, risk: ViewRisk) -> list[RiskByType]:
    """Return each measure's split among the types that the view has drivers of."""
    by_type = market.by_type
    in_view = {RiskType.INTERACTION}
    if market.price_of.found[risk.listed].any():
        in_view.add(RiskType.PRICE)
    for source, places in market.needing.items():
        if np.isin(places, risk.listed).any():
            in_view.add(source.risk_type)
    is_listed = np.array([each in in_view for each in by_type.types])
    types = Labels.of(by_type.types)[is_listed]

    results = []
    for name, found in risk.by_measure.items():
        total = found.attribution.total
        split = by_type.split(risk.weights, risk.capital, found.measure)
        contribution = split.contribution[is_listed] if total else np.zeros(len(types))
        result = RiskByType(
            measure=name,
            types=types,
            contribution=contribution,
            share=ratio(contribution, total),
            standalone=split.standalone[is_listed],
        )
        results.append(result)
    return results
