"""The first-order profit on a small rise in each driver: Bᵀw, for the loadings B."""

from dataclasses import dataclass

import numpy as np

from riskbudget.analytics.attribution.instruments import ViewRisk
from riskbudget.analytics.modelled import ModelledPortfolio
from riskbudget.domain.arrays import Vector
from riskbudget.domain.labels import Labels
from riskbudget.market.revaluation.market import RevaluedMarket


@dataclass(frozen=True)
class Sensitivities:
    """`profit` is on a rise of 1% or one basis point, over the net asset value.

    `unhedged` is the same without the derivatives. `tenors` are years, or NaN.
    """

    risk_types: Labels
    drivers: Labels
    curves: Labels
    tenors: Vector
    profit: Vector
    unhedged: Vector


def sensitivities_of(
    modelled: ModelledPortfolio, market: RevaluedMarket, risk: ViewRisk
) -> Sensitivities:
    """Return the view's sensitivity to each driver of an instrument that it lists."""
    prices = set(
        market.price_of.places[
            np.isin(np.flatnonzero(market.price_of.found), risk.listed)
        ].tolist()
    )
    sources = {
        source
        for source, places in market.needing.items()
        if np.isin(places, risk.listed).any()
    }
    columns = [
        column
        for column, driver in enumerate(market.drivers.drivers)
        if column in prices or driver.source in sources
    ]
    drivers = [market.drivers.drivers[column] for column in columns]

    rises = np.array([driver.risk_type.unit_rise for driver in drivers])
    loadings = market.revaluation.loadings
    funded = np.where(modelled.is_derivative, 0, risk.weights)
    return Sensitivities(
        risk_types=Labels.of([driver.risk_type for driver in drivers]),
        drivers=Labels.of([driver.id for driver in drivers]),
        curves=Labels.of([driver.source.name for driver in drivers]),
        tenors=np.array(
            [each.tenor.years if each.tenor else np.nan for each in drivers]
        ),
        profit=(risk.weights @ loadings)[columns] * rises,
        unhedged=(funded @ loadings)[columns] * rises,
    )
