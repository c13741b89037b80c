"""Shocks in a run that revalues: the drivers move, and everything is priced again."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from riskbudget.analytics.modelled import ModelledPortfolio
from riskbudget.analytics.quality.dates import LEAST_PART_OF_DATES
from riskbudget.analytics.stress.shocks import (
    FEWEST_DATES_FOR_A_SHOCK,
    NOTABLE_PART_OF_DATES,
    ScenarioMoves,
    check_dates,
    contradiction,
    scenario_refusal,
    shocked_instruments,
)
from riskbudget.domain.arrays import Vector
from riskbudget.domain.drivers import Driver, RiskType, Source, Tenor
from riskbudget.domain.scenarios import Shocks
from riskbudget.errors.wording import listing, quoted, suggestion
from riskbudget.market.revaluation.market import RevaluedMarket
from riskbudget.market.revaluation.revaluation import Scenarios
from riskbudget.risk.measures.definition import LOWEST_MOVE
from riskbudget.risk.shocks import propagate

_LARGEST_RATE_SHOCK = 0.2
"""A larger move of a rate or a spread is taken to be in points."""

_TOTAL_LOSS = -1.0


@dataclass(frozen=True)
class _Named:
    """What the shocks move: `quotes`, `prices` by id, and `factors` by name.

    `together` are the quotes that move as a part of a wider shock.
    """

    quotes: dict[Driver, float]
    together: set[Driver]
    prices: dict[str, float]
    factors: dict[str, float]
    codes: dict[str, int]
    remarks: list[str]

    @property
    def moves(self) -> dict[Driver, float]:
        """Return the move of each driver that is named."""
        of_prices = {
            Driver(Source(RiskType.PRICE, name)): move
            for name, move in self.prices.items()
        }
        return of_prices | self.quotes


def revalued_at_shocks(
    modelled: ModelledPortfolio, market: RevaluedMarket, shocks: Shocks
) -> ScenarioMoves:
    """Return each instrument's return (N) at the shocks, or refuse them."""
    named = _named(modelled, market, shocks)
    remarks = list(named.remarks)
    drivers = market.drivers.drivers

    if shocks.propagates and (named.moves or named.factors):
        expected, doubts = _propagated(modelled, named, shocks)
        remarks += doubts
        moves = np.array([expected[driver] for driver in drivers])
    else:
        moves = _with_the_rest_still(market, named)

    is_price = market.revaluation.is_of_type(RiskType.PRICE)
    lowest = np.where(is_price, _TOTAL_LOSS, LOWEST_MOVE)
    is_stopped = market.drivers.is_relative & (moves < lowest)
    if ids := [driver.id for driver in compress(drivers, is_stopped)]:
        remarks.append(
            f"{listing(ids, 5)} would move by a total loss or more, so the fall is "
            "stopped at −100% for a price, and −99% for the rest"
        )
    moves = np.where(is_stopped, lowest, moves)
    return ScenarioMoves(
        market.revaluation.returns(Scenarios(moves[None]))[0], tuple(remarks)
    )


def _named(
    modelled: ModelledPortfolio, market: RevaluedMarket, shocks: Shocks
) -> _Named:
    """Return what each name stands for. A tenor's own shock replaces its curve's."""
    known = _quotes_by_id(market)
    of_quotes = {name: move for name, move in shocks.returns.items() if name in known}
    others = {name: move for name, move in shocks.returns.items() if name not in known}
    _require_plain(modelled, shocks, known)

    codes = shocked_instruments(modelled, replace(shocks, returns=others), list(known))
    quotes: dict[Driver, float] = {}
    together: set[Driver] = set()
    for name, move in of_quotes.items():
        is_wide = len(known[name]) > 1
        for driver in known[name]:
            if not is_wide or driver not in quotes:
                quotes[driver] = move
                (together.add if is_wide else together.discard)(driver)

    remarks = []
    if market.currency in of_quotes:
        against = _currencies_against(modelled, market, shocks, known)
        together |= set(against) - quotes.keys()
        own_move = of_quotes[market.currency]
        for driver in filter(_is_currency, dict.fromkeys([*against, *quotes])):
            quotes[driver] = (1 + quotes.get(driver, 0)) / (1 + own_move) - 1
        remarks.append(_own_currency_in_words(market.currency, against))

    prices = {name: others[name] for name in codes}
    prices |= {
        name: of_quotes[name] for name in market.drivers.prices.ids if name in of_quotes
    }
    factors = {name: move for name, move in others.items() if name not in codes}
    return _Named(quotes, together, prices, factors, codes=codes, remarks=remarks)


def _is_currency(driver: Driver) -> bool:
    return driver.risk_type is RiskType.CURRENCY


def _currencies_against(
    modelled: ModelledPortfolio,
    market: RevaluedMarket,
    shocks: Shocks,
    known: dict[str, list[Driver]],
) -> list[Driver]:
    """Return the currencies against which the portfolio's own takes its shock.

    A shock that spreads is against the run's currency, as it is for any portfolio in
    that one. Any other is against all that are held.
    """
    of_run = market.data.revaluing.currency
    if shocks.propagates and of_run != market.currency:
        return known[of_run]
    has_weight = modelled.weights.has_weight
    return [
        driver
        for driver in filter(_is_currency, market.drivers.quotes)
        if market.needs_any([driver.source])[has_weight].any()
    ]


def _own_currency_in_words(currency: str, against: list[Driver]) -> str:
    if not against:
        return f"{currency} is its own currency, and it holds no other to move against"
    others = listing(driver.id for driver in against)
    return f"{currency} is its own currency, and moves against {others}"


def _quotes_by_id(market: RevaluedMarket) -> dict[str, list[Driver]]:
    """Return the drivers that each name moves: one, or a whole curve's."""
    quotes = market.data.revaluing.book.market.quotes
    known: dict[str, list[Driver]] = (
        {market.currency: []} if quotes.quotes.pairs else {}
    )
    for source in quotes.sources:
        if levels := quotes.levels(source, market.currency):
            known[source.id] = list(levels.drivers)
            known |= {driver.id: [driver] for driver in levels.drivers}
    return known


def _require_plain(
    modelled: ModelledPortfolio, shocks: Shocks, known: dict[str, list[Driver]]
) -> None:
    """Refuse a name that is no driver, or may be two, and a move in the wrong units."""
    data = modelled.market_data
    book = data.revaluing.book
    for name, move in shocks.returns.items():
        curve, _, label = name.rpartition(" ")
        if name not in known:
            if name in book.types or name in data.stand_ins.riskless:
                what = f"{quoted(name)} has no price of its own to shock"
                fix = 'Shock its underlying, or a driver such as "USD" or "USD rates".'
                raise scenario_refusal(shocks, what, fix)
            if book.market.has_curve(curve) and Tenor.parse(label):
                what = f"the curve {quoted(curve)} has no tenor {quoted(label)}"
                raise scenario_refusal(shocks, what, suggestion(name, known))
            continue

        is_a_share = name in data.model.ids and name not in data.stand_ins.riskless
        if is_a_share and data.is_model_estimated:
            what = f"{quoted(name)} is both an instrument and a driver"
            raise scenario_refusal(shocks, what, "Rename the instrument.")

        is_relative = all(driver.risk_type.is_relative for driver in known[name])
        if not is_relative and abs(move) > _LARGEST_RATE_SHOCK:
            what = f"{quoted(name)} would move by {move * 100:g} points"
            raise scenario_refusal(shocks, what, "Write -0.02 for a fall of 2 points.")
        if is_relative and move < LOWEST_MOVE:
            what = f"{quoted(name)} would fall by more than 99%"
            raise scenario_refusal(shocks, what, "Write -0.10 for a fall of 10%.")


def _with_the_rest_still(market: RevaluedMarket, named: _Named) -> Vector:
    """Return the drivers' moves (K): their shocks, or else what factors give them."""
    drivers = market.drivers
    moves = np.zeros(len(drivers.drivers))
    if named.factors:
        of_factors = [
            named.factors.get(name, 0) for name in drivers.model.names.factors
        ]
        moves = drivers.model.exposures @ np.array(of_factors, dtype=np.float64)

    # A holding follows its proxy, as it has no price of its own to stand still.
    for place, name in enumerate(drivers.prices.ids):
        proxy = market.data.stand_ins.in_model.get(name)
        if proxy and proxy.name in named.prices:
            moves[place] = proxy.beta * named.prices[proxy.name]

    shocked = named.moves
    return np.array(
        [shocked.get(*each) for each in zip(drivers.drivers, moves, strict=True)]
    )


def _propagated(
    modelled: ModelledPortfolio, named: _Named, shocks: Shocks
) -> tuple[dict[Driver, float], list[str]]:
    """Return each driver's move, Σ[·, S]·Σ[S, S]⁻¹·s, and a clause on each doubt."""
    sources = tuple(dict.fromkeys(driver.source for driver in named.quotes))
    wider = modelled.including(np.array(list(named.codes.values()), dtype=np.intp))
    remarks = list(check_dates(modelled, wider, shocks, named.codes))
    if not set(sources) <= set(wider.revalued.quoted.setting):
        wider = replace(wider, shocked_sources=sources)
        remarks += _check_sources(modelled, wider, shocks)

    drivers = wider.revalued.drivers.drivers
    model = wider.revalued.drivers.model.with_factors(list(named.factors))
    shocked = [driver for driver in named.moves if driver in drivers]
    rows = [*map(drivers.index, shocked), *range(len(drivers), len(model.ids))]
    sizes = [*(named.moves[driver] for driver in shocked), *named.factors.values()]

    found = propagate(model.covariance, np.array(rows), np.array(sizes))
    if found is None:
        raise scenario_refusal(
            shocks,
            f"in this model {listing(shocks.returns)} cannot move by those amounts",
            "Set propagate = false, or shock only what the model has, and only one of "
            "any that move as one.",
        )

    names = [
        *(None if each in named.together else each.id for each in shocked),
        *named.factors,
    ]
    if doubted := list(filter(None, compress(names, found.is_contradictory))):
        remarks.append(contradiction(doubted))
    return dict(zip(drivers, found.returns.tolist(), strict=False)), remarks


def _check_sources(
    modelled: ModelledPortfolio, wider: ModelledPortfolio, shocks: Shocks
) -> Iterator[str]:
    """Refuse shocked quotes that leave too few dates. Yield a remark on fewer."""
    if not modelled.market_data.is_model_estimated:
        return
    own = len(modelled.market.dates)
    count = len(wider.market.dates)
    ids = listing(source.id for source in wider.shocked_sources)
    basis = f"{count:,} of the {own:,} dates that {quoted(modelled.name)} has"

    one_year = modelled.market.sample.calendar.per_year
    if count < min(
        max(FEWEST_DATES_FOR_A_SHOCK, min(one_year, LEAST_PART_OF_DATES * own)), own
    ):
        raise scenario_refusal(
            shocks,
            f"{ids} leaves too few dates to estimate from: {basis}",
            "Supply a longer history, or set propagate = false.",
        )
    if count < NOTABLE_PART_OF_DATES * own:
        yield f"the moves are estimated from {basis}, because of {ids}"
