"""The totals of earlier runs, as they were reported, beside tonight's."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from riskbudget.analytics.attribution.beta import BetaResult
from riskbudget.analytics.attribution.instruments import ViewRisk
from riskbudget.analytics.change.landmarks import landmarks
from riskbudget.analytics.markets.rate_risk import RateRisk, rate_risk_of
from riskbudget.analytics.modelled import ModelledPortfolio
from riskbudget.domain.arrays import Dates, Mask, Vector
from riskbudget.domain.periods import Horizon
from riskbudget.domain.views import View
from riskbudget.market.revaluation.market import RevaluedMarket
from riskbudget.risk.measures.definition import Measure


@dataclass(frozen=True)
class TrendSeries:
    """One risk on some dates, with the portfolio's other figures then. NaN is none."""

    view: View
    measure: str
    dates: Dates
    risk: Vector
    risk_amount: Vector
    net_asset_value: Vector
    beta: Vector
    funding_ratio: Vector
    hedge_ratio: Vector
    is_last: Mask
    is_quarter_ago: Mask
    is_year_ago: Mask


def trend_of(
    modelled: ModelledPortfolio,
    earlier_totals: pl.DataFrame | None,
    risks: Mapping[View, ViewRisk],
    beta: BetaResult | None,
) -> list[TrendSeries]:
    """Return the earlier figures, and then tonight's. With no earlier run, nothing."""
    if earlier_totals is None:
        return []
    return [*_earlier(modelled, earlier_totals), *_tonight(modelled, risks, beta)]


def _earlier(
    modelled: ModelledPortfolio, totals: pl.DataFrame
) -> Iterator[TrendSeries]:
    """Yield each earlier figure whose measure was then defined as it is tonight."""
    measures = modelled.settings.all_measures
    is_comparable = [
        _is_defined_alike(row, measures.get(row["measure"]))
        and _is_same_currency(row["currency"], modelled.portfolio.currency)
        for row in totals.iter_rows(named=True)
    ]
    marks = landmarks(modelled.book.as_of, set(totals["date"]))
    for past in totals.filter(is_comparable).partition_by("view", "measure"):
        dates = past["date"]
        yield TrendSeries(
            view=View(past["view"][0]),
            measure=past["measure"][0],
            dates=dates.to_numpy(),
            risk=past["risk"].to_numpy(),
            risk_amount=past["risk_amount"].to_numpy(),
            net_asset_value=past["value"].to_numpy(),
            beta=past["beta"].to_numpy(),
            funding_ratio=past["funding_ratio"].to_numpy(),
            hedge_ratio=past["hedge_ratio"].to_numpy(),
            is_last=dates.eq_missing(marks.last).to_numpy(),
            is_quarter_ago=dates.eq_missing(marks.quarter_ago).to_numpy(),
            is_year_ago=dates.eq_missing(marks.year_ago).to_numpy(),
        )


def _is_same_currency(then: str | None, now: str | None) -> bool:
    """Return False only where both runs converted, and to different currencies."""
    return then is None or now is None or then == now


def _is_defined_alike(then: Mapping[str, Any], now: Measure | None) -> bool:
    """Return whether a row of an earlier table `measures` describes this measure."""
    if now is None:
        return False
    return bool(
        then["kind"] == now.kind
        and then["method"] == now.method.name
        and then["confidence"] in (None, now.confidence)  # Volatility has none.
        and then["mean"] == now.counts_mean
        and then["smoothing"] == now.options.get("smoothing")
        and then.get("degrees") == now.options.get("degrees")
        and Horizon.parse(then["horizon"]).years == now.horizon.years
    )


def _tonight(
    modelled: ModelledPortfolio, risks: Mapping[View, ViewRisk], beta: BetaResult | None
) -> Iterator[TrendSeries]:
    portfolio = modelled.portfolio
    value = np.array([portfolio.net_asset_value or math.nan])
    rate_risk = RateRisk()
    if isinstance(modelled.market, RevaluedMarket):
        rate_risk = rate_risk_of(modelled, modelled.market)
    no_landmark = np.array([False])
    for view, risk in risks.items():
        for name, found in risk.by_measure.items():
            total = np.array([found.attribution.total])
            yield TrendSeries(
                view=view,
                measure=name,
                dates=np.array([modelled.book.as_of], dtype="datetime64[D]"),
                risk=total,
                risk_amount=total * value,
                net_asset_value=value,
                beta=np.array([beta.split.beta if beta else math.nan]),
                funding_ratio=np.array([portfolio.funding_ratio or math.nan]),
                hedge_ratio=np.array([rate_risk.hedge_ratio]),
                is_last=no_landmark,
                is_quarter_ago=no_landmark,
                is_year_ago=no_landmark,
            )
