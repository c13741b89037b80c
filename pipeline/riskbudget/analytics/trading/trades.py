"""A trade, as a change in each of a portfolio's lines."""

import math
from collections.abc import Collection, Iterable, Iterator

import numpy as np

from riskbudget.analytics.modelled import ModelledPortfolio
from riskbudget.domain.arrays import Vector
from riskbudget.domain.views import View
from riskbudget.errors import refusal
from riskbudget.errors.diagnostics import DataWarning
from riskbudget.errors.wording import listing, near_misses, quoted

_ROUNDING = 1e-12

_NETS_TO_ZERO = 1e-9
"""Purchases and sales that differ by a smaller weight pay for each other."""


def with_traded(
    modelled: ModelledPortfolio, names: Collection[str]
) -> ModelledPortfolio:
    """Return the portfolio on a universe that has all of these, or refuse one."""
    model = modelled.market_data.model
    codes = []
    lacking = []
    for name in sorted(set(names) - set(modelled.weights.sleeves)):
        code = modelled.covered_code_of(name)
        if code is not None:
            codes.append(code)
        else:
            lacking.append(name)
    if lacking:
        raise refusal(
            model.source,
            f"the model lacks {listing(lacking)}, so a trade in it has no known risk",
            f"Add it to the model, or name a proxy.{near_misses(lacking, model.ids)}",
        )
    return modelled.including(np.array(codes, dtype=np.intp))


def trade_of(
    modelled: ModelledPortfolio, orders: Iterable[tuple[str, float]]
) -> Vector:
    """Return the change in each line, from names and the weight to buy of each."""
    place_of = {name: place for place, name in enumerate(modelled.line_names)}
    trade = np.zeros_like(modelled.weights.lines)
    for name, weight in orders:
        trade[place_of[name]] += weight
    return trade


def funded_by_the_others(
    modelled: ModelledPortfolio, name: str, weight: float
) -> Vector:
    """Return the trade that buys one line, or sells it for a negative `weight`.

    The other lines take the other side, in proportion to their weights.
    """
    trade = trade_of(modelled, [(name, weight)])
    others = np.where(trade == 0, modelled.weights.lines, 0)
    # What the model does not cover takes its part too, though no risk comes of that.
    direct = modelled.portfolio.direct
    uncovered = direct.exposures[~modelled.market_data.covered[direct.codes]]
    net_weight = others.sum() + uncovered.sum()
    if net_weight <= _ROUNDING:
        raise refusal(
            f"portfolio {quoted(modelled.name)}",
            f"the holdings other than {quoted(name)} "
            "have no positive net weight to spread over",
            "Give both --from and --to.",
        )
    return np.asarray(trade - weight * others / net_weight)


def check_dates_used(
    held: ModelledPortfolio, with_purchases: ModelledPortfolio
) -> Iterator[DataWarning]:
    """Yield a warning if what is bought shortens the history."""
    if len(with_purchases.market.window_places) < len(held.market.window_places):
        yield DataWarning(
            "Before and after are both estimated with what is bought, "
            f"so before can differ from the report of {quoted(held.name)}."
        )


def check_funding(weights: Iterable[float]) -> Iterator[DataWarning]:
    """Yield a warning if the purchases and the sales differ."""
    net = math.fsum(weights)
    if abs(net) > _NETS_TO_ZERO:
        yield DataWarning(
            f"The trades net to {net:+.2%} of the portfolio. "
            "The difference is taken as riskless cash."
        )


def check_shorts(modelled: ModelledPortfolio, trade: Vector) -> Iterator[DataWarning]:
    """Yield a warning if the trade opens a short position, looking through sleeves."""
    before = modelled.weights
    after = before.with_lines(before.lines + trade)
    was_long = before.views[View.ABSOLUTE] >= 0
    is_short = after.views[View.ABSOLUTE] < -_ROUNDING
    if np.any(was_long & is_short):
        yield DataWarning(
            "The trade sells more than the portfolio holds, "
            "and so leaves a short position."
        )
