"""Risk before and after a trade: the marginals' estimate beside the exact figure."""

import math
from dataclasses import dataclass

import numpy as np

from riskbudget.analytics.modelled import ModelledPortfolio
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


def effects_of(modelled: ModelledPortfolio, trade: Vector) -> list[TradeEffect]:
    """Return the effect of a change in the lines on each measure, in each view."""
    held = modelled.weights
    traded = held.with_lines(held.lines + trade)
    ids = modelled.instruments.to_list()
    effects = []
    for view, weights in held.views.items():
        if view is View.BENCHMARK:
            continue  # No trade moves it.
        new_weights = traded.views[view]
        for measure in modelled.settings.all_measures.values():
            if view not in measure.method.views:
                continue
            risk_function = modelled.market.risk_function(measure)
            before = attribute(risk_function, weights)
            after = attribute(risk_function, new_weights)
            if math.isnan(before.total) and math.isnan(after.total):
                continue
            effect = TradeEffect(
                view=view,
                measure=measure.name,
                before=before.total,
                estimate=float(before.marginal @ (new_weights - weights)),
                after=after.total,
                valid=before.valid and after.valid,
                moves=_moves(ids, before, after),
            )
            effects.append(effect)
    return effects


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
