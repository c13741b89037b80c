"""Losses of a given size, over one period of the model. See risk/losses.py."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from riskbudget.analytics.attribution.instruments import ViewRisk
from riskbudget.analytics.modelled import ModelledPortfolio
from riskbudget.domain.arrays import Matrix, Vector
from riskbudget.domain.views import FUNDED_VIEWS
from riskbudget.errors import Problem
from riskbudget.errors.wording import listing
from riskbudget.market.portfolio_market import PortfolioMarket
from riskbudget.risk import losses
from riskbudget.risk.losses import ExpectedShares, PeriodMoments, RealisedShares

_DATES_FOR_KURTOSIS = 4


@dataclass(frozen=True)
class LossResult:
    """The chance of losing at least `loss`, three ways, and who would bear it."""

    loss: float
    normal_probability: float
    lognormal_probability: float
    historical_probability: float
    expected: ExpectedShares
    cornish_fisher_share: Vector


@dataclass(frozen=True)
class RealisedLosses:
    """Who bore the past losses with `low` ≤ loss < `high`."""

    low: float
    high: float
    shares: RealisedShares


def check_losses(modelled: ModelledPortfolio) -> Iterator[Problem]:
    """Yield a problem if levels are asked for, and an expected return is lacking."""
    if not modelled.settings.losses.levels:
        return
    if lacking := modelled.ids_where(np.isnan(modelled.market.expected_returns)):
        yield Problem(
            "config, losses.levels",
            f"counts expected returns, and there is none for {listing(lacking)}",
            "Add expected_return to instruments (zeros if need be), "
            "or add a [history].",
        )


def losses_of(modelled: ModelledPortfolio, risk: ViewRisk) -> list[LossResult]:
    """Return the result at each level of [losses]."""
    levels = modelled.settings.losses.levels
    if not levels:
        return []
    market = modelled.market
    periods = market.model_periods_per_year
    moments = PeriodMoments(
        weights=risk.weights,
        means=market.expected_returns / periods,
        variances=market.model.variances / periods,
        shares=risk.volatility.share,
        volatility=risk.volatility.total / periods**0.5,
        capital=risk.capital,
    )
    past = _past_model_periods(market)

    results = []
    for loss in levels:
        lognormal = math.nan
        if risk.view in FUNDED_VIEWS:
            lognormal = losses.lognormal_probability(moments, loss)
        result = LossResult(
            loss=loss,
            normal_probability=losses.normal_probability(
                moments.mean, moments.volatility, loss
            ),
            lognormal_probability=lognormal,
            historical_probability=losses.historical_probability(
                past, risk.weights, loss
            ),
            expected=losses.expected_shares(moments, loss),
            cornish_fisher_share=_cornish_fisher_shares(market, risk.weights, loss),
        )
        results.append(result)
    return results


def realised_losses_of(
    modelled: ModelledPortfolio, risk: ViewRisk
) -> list[RealisedLosses]:
    """Return the result in each bin of [losses]."""
    edges = modelled.settings.losses.bins
    if not edges:
        return []
    past = _past_model_periods(modelled.market)
    return [
        RealisedLosses(low, high, losses.realised_shares(past, risk.weights, low, high))
        for low, high in itertools.pairwise(edges)
    ]


def _dates_per_model_period(market: PortfolioMarket) -> float:
    if market.sample.whole.period is market.data.model_period:
        return 1.0
    return market.sample.calendar.per_year / market.data.model_period.per_year


def _past_model_periods(market: PortfolioMarket) -> Matrix:
    """Return the past returns over whole periods of the model, which may be none."""
    if market.has_whole_history:
        periods = market.data.model_period.per_year
        if not market.sample.whole.period.per_year % periods:
            dates = round(_dates_per_model_period(market))
            return market.compounded_returns(dates)
    return np.empty((0, len(market.codes)))


def _cornish_fisher_shares(
    market: PortfolioMarket, weights: Vector, loss: float
) -> Vector:
    if not market.has_whole_history or len(market.dates) < _DATES_FOR_KURTOSIS:
        return np.full_like(weights, np.nan)
    periods = _dates_per_model_period(market)
    return losses.cornish_fisher_shares(market.returns, periods, weights, loss)
