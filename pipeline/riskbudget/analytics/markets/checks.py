"""Refuses a portfolio whose drivers the model cannot serve."""

from collections.abc import Iterator

import numpy as np

from riskbudget.analytics.modelled import ModelledPortfolio
from riskbudget.domain.drivers import RiskType
from riskbudget.errors import Problem
from riskbudget.errors.diagnostics import DataWarning, Diagnostic
from riskbudget.errors.wording import listing, quoted
from riskbudget.market.revaluation.market import RevaluedMarket
from riskbudget.market.revaluation.models import can_be_regressed

_MOST_RATE_VOLATILITY = 0.1
"""A rate or a spread that moves by more in a year has been given in points."""

_MOST_DRAWN_MOVES = 400_000_000
"""Draws times drivers, which take 8 bytes each."""


def check_drivers(modelled: ModelledPortfolio) -> Iterator[Diagnostic]:
    """Yield a problem for each driver that is held, and that the model cannot serve."""
    market = modelled.market
    where = f"portfolio {quoted(modelled.name)}"
    yield from _check_draws(modelled, where)
    if not isinstance(market, RevaluedMarket):
        return

    data = market.data
    for source, is_needing in market.unlisted.items():
        if ids := modelled.ids_where(is_needing & market.sets_dates):
            example = quoted(source.id)
            if source.risk_type is RiskType.RATES:
                example += f", or tenors such as {quoted(f'{source.name} 10Y')}"
            yield Problem(
                data.model.source,
                f"the model lacks the driver {quoted(source.id)}, which moves "
                f"{listing(ids, 50)} in {where}",
                f"Add a row for {example}, or estimate the model from a history.",
            )

    if not data.is_model_estimated:
        yield from _check_listed(modelled, market)
        return

    is_revalued = market.revaluation.has_terms | market.revaluation.is_foreign
    needs_a_fit = data.sources.factors and is_revalued[market.sets_dates].any()
    if needs_a_fit and not can_be_regressed(market.drivers.prices):
        yield Problem(
            where,
            "the factors lack returns on too many of its dates to fit its currencies "
            "and priced instruments",
            "Supply a longer history, or fewer factors.",
        )


def _check_draws(modelled: ModelledPortfolio, where: str) -> Iterator[Problem]:
    market = modelled.market
    count = len(
        market.drivers.drivers if isinstance(market, RevaluedMarket) else market.codes
    )
    for measure in modelled.settings.all_measures.values():
        draws = measure.method.draw_count(measure)
        if not measure.method.reads_history and draws * count > _MOST_DRAWN_MOVES:
            yield Problem(
                where,
                f"measure {quoted(measure.name)} would draw {count:,} drivers "
                f"{draws:,} times, which is over the limit of {_MOST_DRAWN_MOVES:,}",
                "Lower draws.",
            )


def _check_listed(
    modelled: ModelledPortfolio, market: RevaluedMarket
) -> Iterator[Diagnostic]:
    """Yield what speaks against a supplied model's rows for the drivers."""
    drivers = market.drivers
    deviations = np.sqrt(drivers.model.covariance.variances)
    too_large = [
        driver.id
        for driver, deviation in zip(drivers.drivers, deviations, strict=True)
        if not driver.risk_type.is_relative and deviation > _MOST_RATE_VOLATILITY
    ]
    if too_large:
        yield Problem(
            market.data.model.source,
            f"{listing(too_large)} moves by over 10 points in a year",
            "The move of a rate or a spread is a fraction: 0.01 is one point.",
        )

    held_prices = set(
        modelled.ids_where(market.revaluation.is_a_price & market.sets_dates)
    )
    if both := sorted(held_prices & {driver.id for driver in drivers.quotes}):
        yield DataWarning.about(
            modelled.name,
            f"In {quoted(modelled.name)}, {listing(both)} is both a holding and a "
            "driver, and the model's one row serves for both. If they differ, rename "
            "the holding.",
        )
