"""Risk by factor and by factor type. The formulas are in risk/factors.py."""

from dataclasses import dataclass

import numpy as np

from riskbudget.analytics.attribution.instruments import ViewRisk
from riskbudget.analytics.modelled import ModelledPortfolio
from riskbudget.domain.arrays import Matrix, Vector
from riskbudget.domain.labels import Labels
from riskbudget.domain.views import View
from riskbudget.risk.arithmetic import ratio
from riskbudget.risk.factors import (
    marginals_by_type,
    split_by_factor,
    type_volatilities,
)
from riskbudget.risk.models.factor import FactorModel


@dataclass(frozen=True)
class FactorParts:
    """A risk split among `names`: factors or types, and last `specific`.

    That holds the rest, with the expected return where the measure counts it. It has
    no exposure.
    """

    names: Labels
    exposure: Vector
    contribution: Vector
    share: Vector


@dataclass(frozen=True)
class FactorResult:
    """One measure by factor, with their marginals; and by type, with each one alone."""

    measure: str
    by_factor: FactorParts
    factor_marginals: Vector
    by_type: FactorParts
    type_standalones: Vector


@dataclass(frozen=True)
class InstrumentFactorTypes:
    """Annual volatility by type and instrument. Each matrix is `types` × N.

    `marginal` and `contribution` are from moving with the portfolio's bets of a type.
    """

    types: Labels
    marginal: Matrix
    contribution: Matrix
    own_exposure_contribution: Matrix


def risk_by_factor(modelled: ModelledPortfolio, risk: ViewRisk) -> list[FactorResult]:
    """Return the split of each measure that is a multiple k of σ, less any mean.

    Factor j contributes k·xⱼ(Vx)ⱼ/σ, and the types T times those.
    """
    model = modelled.market.model
    factors = modelled.market_data.model.factors
    if factors is None or not isinstance(model, FactorModel):
        return []
    volatility = risk.volatility.total
    split = split_by_factor(model, risk.weights, volatility)
    marginals = split.marginal if volatility else np.full_like(split.marginal, np.nan)
    types = factors.type_matrix
    type_exposures = types @ split.exposure
    type_standalones = type_volatilities(model, types, risk.weights)

    results = []
    for name, found in risk.by_measure.items():
        multiple = modelled.market.volatility_multiple(found.measure)
        if multiple is None:
            continue
        total = found.attribution.total
        by_factor = multiple * split.contribution if total else np.zeros_like(marginals)
        specific = total - by_factor.sum()
        factor_contributions = np.append(by_factor, specific)
        type_contributions = np.append(types @ by_factor, specific)
        result = FactorResult(
            measure=name,
            by_factor=_parts(
                factors.labels, split.exposure, factor_contributions, total
            ),
            factor_marginals=np.append(multiple * marginals, np.nan),
            by_type=_parts(
                factors.type_labels, type_exposures, type_contributions, total
            ),
            type_standalones=multiple * type_standalones,
        )
        results.append(result)
    return results


def _parts(
    names: Labels, exposure: Vector, contribution: Vector, total: float
) -> FactorParts:
    return FactorParts(
        names=names,
        exposure=np.append(exposure, np.nan),
        contribution=contribution,
        share=ratio(contribution, total),
    )


def instrument_factor_types(
    modelled: ModelledPortfolio, risk: ViewRisk
) -> InstrumentFactorTypes | None:
    """Return the split of tracking error or, with no benchmark, of volatility.

    It is large, so no other view has one.
    """
    model = modelled.market.model
    factors = modelled.market_data.model.factors
    main_view = View.RELATIVE if modelled.portfolio.benchmark else View.ABSOLUTE
    if risk.view is not main_view or not factors or not isinstance(model, FactorModel):
        return None
    volatility = risk.volatility.total
    marginals = marginals_by_type(model, factors.type_matrix, risk.weights, volatility)
    with_bets = marginals.with_bets
    return InstrumentFactorTypes(
        types=factors.type_labels,
        marginal=with_bets if volatility else np.full_like(with_bets, np.nan),
        contribution=with_bets * risk.weights,
        own_exposure_contribution=marginals.through_own_exposures * risk.weights,
    )
