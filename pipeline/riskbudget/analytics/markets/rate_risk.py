"""Durations and the hedge ratio, and the rate risk that they cannot see."""

import math
from dataclasses import dataclass

import numpy as np

from riskbudget.analytics.modelled import ModelledPortfolio
from riskbudget.domain.arrays import Mask
from riskbudget.domain.budgets import MOST_UNKNOWN
from riskbudget.domain.drivers import RiskType, Source
from riskbudget.domain.views import View
from riskbudget.errors.wording import listing
from riskbudget.market.revaluation.market import RevaluedMarket
from riskbudget.risk.arithmetic import ratio

_BOND_LIKE_CORRELATION = -0.6
_FEWEST_DATES = 30
"""With so many, a correlation that low is no accident."""

_INSTRUMENTS_NAMED = 3


@dataclass(frozen=True)
class RateRisk:
    """Durations, in years, to a rise of every quoted rate together. NaN is none.

    `hedge_ratio` is the assets' profit on a rise of the rates in the liabilities'
    currencies, over the liabilities'. `doubt` is a clause on what all three leave out.
    """

    duration: float = math.nan
    liability_duration: float = math.nan
    hedge_ratio: float = math.nan
    doubt: str | None = None


def rate_risk_of(modelled: ModelledPortfolio, market: RevaluedMarket) -> RateRisk:
    """Return the durations and the hedge ratio, if anything depends on a curve."""
    is_a_rate = market.revaluation.is_of_type(RiskType.RATES)
    if not is_a_rate.any():
        return RateRisk()
    loadings = market.revaluation.loadings
    durations = -(loadings @ is_a_rate.astype(np.float64))
    doubt = why_rates_are_unseen(modelled, market) or _why_uncovered(modelled)

    assets = modelled.weights.views[View.ABSOLUTE]
    owed = modelled.weights.liabilities
    liabilities = modelled.portfolio.liabilities
    duration = float(assets @ durations)
    if liabilities is None or owed is None or not owed @ durations:
        return RateRisk(duration, doubt=doubt)

    curves = _curves_of_currencies(modelled, market, is_owed=owed != 0)
    is_hedged = np.array([each.source in curves for each in market.drivers.drivers])
    at_home = loadings @ is_hedged.astype(np.float64)
    return RateRisk(
        duration=duration,
        liability_duration=float(owed @ durations) * liabilities.funding_ratio,
        hedge_ratio=float(assets @ at_home / (owed @ at_home)),
        doubt=doubt,
    )


def _is_own(modelled: ModelledPortfolio) -> Mask:
    """Return the assets and the liabilities, but not what only a benchmark holds."""
    weights = modelled.weights
    is_owed = False if weights.liabilities is None else weights.liabilities != 0
    return np.asarray((weights.views[View.ABSOLUTE] != 0) | is_owed)


def has_only_prices(market: RevaluedMarket) -> bool:
    """Return whether something rests on a price, and nothing on a curve."""
    return not _curves(market) and bool(market.price_of.found[market.sets_dates].any())


def _curves(market: RevaluedMarket) -> list[Source]:
    return [each for each in market.quoted.setting if each.risk_type is RiskType.RATES]


def _curves_of_currencies(
    modelled: ModelledPortfolio, market: RevaluedMarket, is_owed: Mask
) -> set[Source]:
    """Return the liabilities' curves, and the others of the same currencies.

    A curve is of the currency that it is named for, and of what it alone discounts.
    """
    needs = {curve: market.needs_any([curve]) for curve in _curves(market)}
    counts = np.sum(list(needs.values()), axis=0)
    currencies = np.array(
        [market.data.revaluing.currency_of(each) for each in market.ids]
    )
    at_home = set(currencies[is_owed & (counts > 0)])

    is_witness = (counts == 1) & np.isin(currencies, list(at_home))
    is_witness &= _is_own(modelled)
    return {
        curve
        for curve, needing in needs.items()
        if curve.name in at_home or (needing & (is_owed | is_witness)).any()
    }


def why_rates_are_unseen(
    modelled: ModelledPortfolio, market: RevaluedMarket, view: View | None = None
) -> str | None:
    """Return a clause on the holdings that move like bonds, but have only a price.

    They are those of a view, or else the assets and the liabilities.
    """
    drivers = market.drivers
    is_estimated = market.data.is_model_estimated
    if not drivers.price_count or not _curves(market):
        return None
    if is_estimated and len(market.dates) < _FEWEST_DATES:
        return None

    model = drivers.model.covariance
    is_bond_like = np.zeros(len(drivers.drivers), dtype=np.bool_)
    for curve in _curves(market):
        level = np.array([each.source == curve for each in drivers.drivers], np.float64)
        covariances = model.covariance_with(level)
        deviations = np.sqrt(np.maximum(model.variances * (level @ covariances), 0))
        is_bond_like |= ratio(covariances, deviations) < _BOND_LIKE_CORRELATION

    is_counted = modelled.weights.views[view] != 0 if view else _is_own(modelled)
    is_unseen = market.price_of.take(is_bond_like, False) & is_counted
    if ids := modelled.ids_where(is_unseen):
        names = listing(ids, _INSTRUMENTS_NAMED)
        return f"{names} moves like a bond, but has only a price and so no duration"
    return None


def _why_uncovered(modelled: ModelledPortfolio) -> str | None:
    coverage = modelled.coverage
    sides = {
        "assets": coverage.exposures.views[View.ABSOLUTE],
        "liabilities": coverage.exposures.liabilities,
    }
    for side, weights in sides.items():
        if weights is not None and weights.any():
            share = np.abs(weights[coverage.is_left_out]).sum() / np.abs(weights).sum()
            if share > MOST_UNKNOWN:
                return f"the model lacks {share:.1%} of the {side}"
    return None
