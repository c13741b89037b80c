"""What each instrument is worth, and the approximations that its figures rest on."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from riskbudget.analytics.markets.rate_risk import RateRisk, rate_risk_of
from riskbudget.analytics.modelled import ModelledPortfolio
from riskbudget.domain.arrays import Indices, Mask, Vector
from riskbudget.domain.drivers import RiskType, Source
from riskbudget.domain.labels import Labels
from riskbudget.domain.views import View
from riskbudget.market.revaluation.market import RevaluedMarket
from riskbudget.pricing.pricer import Figure

_NO_TIME_PASSES = (
    "Holdings are revalued with no time passing: there is no carry and no time decay."
)
_FIRST_ORDER = (
    "In the supplied model, priced instruments and foreign cash count by their "
    "first-order sensitivities, so volatility and normal measures have no convexity."
)
_TENORS_INTERPOLATED = (
    "A tenor that the model lacks moves as those on either side of it, or as its whole "
    "curve."
)
_CURRENCY_IN_PRICE = (
    "The model lacks the currency of some foreign holdings, so in its measures their "
    "currency risk counts under price."
)


@dataclass(frozen=True)
class Valuations:
    """Some instruments, each as the first `side` that lists it has it.

    `values` and `exposures` are fractions of the net asset value. `prices` are of one
    unit, in the instrument's currency, whose `exchange_rates` are in the reporting one.
    """

    instruments: Labels
    sides: Labels
    types: list[str | None]
    is_derivative: Mask
    is_inverse: Mask
    currencies: Labels
    values: Vector
    exposures: Vector
    prices: Vector
    exchange_rates: Vector
    figures: Mapping[Figure, Vector]


@dataclass(frozen=True)
class Approximation:
    """A sentence, with the count and the gross weight of the holdings that it is of."""

    words: str
    count: int
    weight: float


@dataclass(frozen=True)
class Priced:
    """All that pricing adds to a portfolio's description."""

    valuations: Valuations
    rate_risk: RateRisk
    approximations: list[Approximation]


def priced_of(modelled: ModelledPortfolio) -> Priced | None:
    """Return the valuations and their approximations, in a run that revalues."""
    market = modelled.market
    if not isinstance(market, RevaluedMarket):
        return None

    approximations = []
    for words, is_marked in _approximations(modelled, market):
        is_held = is_marked & modelled.weights.is_held
        if is_held.any():
            weight = float(modelled.largest_weights[is_held].sum())
            approximations.append(Approximation(words, int(is_held.sum()), weight))
    return Priced(
        _valuations(modelled, market), rate_risk_of(modelled, market), approximations
    )


def _valuations(modelled: ModelledPortfolio, market: RevaluedMarket) -> Valuations:
    places, sides, values, exposures = _by_first_side(modelled)
    valuation = market.data.revaluing
    book = valuation.book
    today = book.market
    ids = [market.ids[place] for place in places.tolist()]
    priced = [book.instruments.get(name) for name in ids]

    prices = np.full(len(ids), np.nan)
    figures = {figure: np.full(len(ids), np.nan) for figure in Figure}
    for row, (name, instrument) in enumerate(zip(ids, priced, strict=True)):
        if instrument:
            prices[row] = instrument.value
            for figure, found in book.by_type[instrument.pricer.name].figures.items():
                figures[figure][row] = found[instrument.row]
        elif not today.flaw_of(Source(RiskType.PRICE, name)):
            prices[row] = today.prices[name].value

    currencies = [valuation.currency_of(name) for name in ids]
    rates = today.exchange_rates(np.array(currencies, dtype=object))
    return Valuations(
        instruments=modelled.instruments[places],
        sides=sides,
        types=[each.pricer.name if each else None for each in priced],
        is_derivative=modelled.is_derivative[places],
        is_inverse=modelled.is_inverse[places],
        currencies=Labels.of(currencies),
        values=values,
        exposures=exposures,
        prices=prices,
        exchange_rates=rates / today.exchange_rate(market.currency),
        figures=figures,
    )


def _by_first_side(
    modelled: ModelledPortfolio,
) -> tuple[Indices, Labels, Vector, Vector]:
    """Return the places of all that is listed, and its sides, values and exposures."""
    weights = modelled.weights
    values = modelled.values
    listed = modelled.listed
    sizes = {
        "portfolio": (
            View.ABSOLUTE,
            values.views[View.ABSOLUTE],
            weights.views[View.ABSOLUTE],
        ),
        "liabilities": (View.SURPLUS, values.liabilities, weights.liabilities),
        "benchmark": (View.BENCHMARK, values.benchmark, weights.benchmark),
    }

    count = len(modelled.codes)
    side_of = np.full(count, len(sizes))
    found = np.zeros((2, count))
    for side, (view, own_values, exposures) in enumerate(sizes.values()):
        if own_values is not None and exposures is not None:
            new = listed[view][side_of[listed[view]] == len(sizes)]
            side_of[new] = side
            found[:, new] = own_values[new], exposures[new]

    places = np.flatnonzero(side_of < len(sizes))
    sides = Labels.of(list(sizes))[side_of[places]]
    return places, sides, found[0, places], found[1, places]


def _approximations(
    modelled: ModelledPortfolio, market: RevaluedMarket
) -> Iterator[tuple[str, Mask]]:
    """Yield each sentence, with the instruments (N) that it is true of."""
    book = market.data.revaluing.book
    revaluation = market.revaluation
    yield _NO_TIME_PASSES, revaluation.has_terms

    for words, ids in book.remarks_on(market.ids, doubts=False).items():
        marked = set(ids)
        yield words, np.array([name in marked for name in market.ids])

    if not market.data.is_model_estimated:
        listed = market.data.listed_drivers
        is_foreign_cash = revaluation.is_foreign & ~revaluation.is_a_price
        yield _FIRST_ORDER, revaluation.has_terms | is_foreign_cash

        curves = {
            each.source
            for each in market.drivers.quotes
            if listed.is_interpolated(each)
        }
        yield _TENORS_INTERPOLATED, market.needs_any(list(curves))
        yield _CURRENCY_IN_PRICE, market.has_currency_in_price
