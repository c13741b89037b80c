"""Risk before and after a trade: the marginals' estimate beside the exact figure."""

import math
from dataclasses import dataclass

import numpy as np

from riskbudget.analytics.modelled import ModelledPortfolio
from riskbudget.analytics.trading.trades import Trade
from riskbudget.domain.arrays import Vector
from riskbudget.domain.views import View
from riskbudget.risk.euler import Attribution, attribute


@dataclass(frozen=True)
class ContributionMove:
    """An instrument's contribution, before and after."""

    instrument: str
    before: float
    after: float


@dataclass(frozen=True)
class TradeEffect:
    """One risk before and after. `estimate` is mᵀΔw, the change expected (Zivot).

    `moves` are in order of size. `valid` is false if either figure is unreliable.
    """

    view: View
    measure: str
    before: float
    estimate: float
    after: float
    valid: bool
    moves: list[ContributionMove]


def effects_of(modelled: ModelledPortfolio, trade: Trade) -> list[TradeEffect]:
    """Return the effect of a trade on each measure, in each view.

    The risk after it is as a run would give it, on the estimates of what is then held.
    """
    market_after = modelled.market_after(trade.after.exposures)
    ids = modelled.instruments.to_list()
    effects = []
    for view, weights in modelled.weights.views.items():
        if view is View.BENCHMARK:
            continue  # No trade moves it.
        cash = modelled.holdings.cash(view)
        new_weights = trade.after.exposures.views[view]
        new_cash = trade.after.cash(view) - _borrowed(trade, new_weights - weights)
        for measure in modelled.settings.all_measures.values():
            if view not in measure.method.views:
                continue
            before = attribute(modelled.market.risk_function(measure), weights, cash)
            after = attribute(
                market_after.risk_function(measure), new_weights, new_cash
            )
            if math.isnan(before.total) and math.isnan(after.total):
                continue
            effect = TradeEffect(
                view=view,
                measure=measure.name,
                before=before.total,
                estimate=_estimate(before, new_weights - weights, new_cash - cash),
                after=after.total,
                valid=before.valid and after.valid,
                moves=_moves(ids, before, after),
            )
            effects.append(effect)
    return effects


def _borrowed(trade: Trade, change: Vector) -> Vector:
    """Return the cash that pays for the trade, shared among the instruments traded."""
    sizes = np.abs(change)
    return np.asarray(trade.unpaid * sizes / (sizes.sum() or 1))


def _estimate(before: Attribution, change: Vector, change_of_cash: Vector) -> float:
    """Return mᵀΔw, with the offsetting cash. With no risk there are no marginals."""
    risk = before.risk
    if not risk.total:
        return math.nan
    return float(risk.marginal @ change + risk.cash_marginal * change_of_cash.sum())


def _moves(
    ids: list[str], before: Attribution, after: Attribution
) -> list[ContributionMove]:
    sizes = np.abs(after.contribution - before.contribution)
    return [
        ContributionMove(
            instrument=ids[place],
            before=float(before.contribution[place]),
            after=float(after.contribution[place]),
        )
        for place in np.argsort(-sizes, kind="stable")
    ]
