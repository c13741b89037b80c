"""A call or a put on something that has a price, taken as European."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from riskbudget.domain.arrays import Indices, Matrix, Vector
from riskbudget.domain.drivers import RiskType
from riskbudget.domain.terms import Flaw, Terms, Texts
from riskbudget.pricing.black_scholes import Options
from riskbudget.pricing.market import Market
from riskbudget.pricing.moved import MovedMarket
from riskbudget.pricing.pricer import (
    CURVE,
    MATURITY,
    MULTIPLIER,
    STRIKE,
    UNDERLYING,
    Check,
    Figure,
    Need,
    Priced,
    Pricer,
    Remark,
    Term,
    TermKind,
    all_of,
    check_positive,
    check_unexpired,
    curves_of,
    has_curve,
)

RIGHT = Term("right", TermKind.WORD, is_required=True)
VOLATILITY_SERIES = Term("volatility_series", TermKind.NAME)
DIVIDEND_YIELD = Term("dividend_yield", TermKind.RATE, default=0)

_SIGNS = {"call": 1.0, "c": 1.0, "put": -1.0, "p": -1.0}

_LEAST_DELTA = 1e-6
"""An option far from the money can still lose much, so its exposure is never zero."""

_LEAST_TRADABLE_DELTA = 0.05
"""Under this, a small trade in exposure is a great many contracts."""

_MOST_MONEYNESS = 50
"""A strike that is so many times from the price is in another unit, such as pence."""

_USUAL_VOLATILITIES = (0.02, 1.5)
_MOST_TIMES_THE_SERIES = 4


class Option(Pricer):
    """Black–Scholes–Merton. Its exposure is its delta times its underlying."""

    name = "option"
    terms = (
        *(UNDERLYING, RIGHT, STRIKE, MATURITY.required),
        *(replace(MULTIPLIER, default=1), VOLATILITY_SERIES, DIVIDEND_YIELD, CURVE),
    )
    quantity = "the number of contracts"
    is_derivative = True
    takes_marks = True
    may_go_uncovered = False

    def needs(self, terms: Terms, market: Market) -> list[Need]:
        """Return its underlying, and any volatility series and curve."""
        return [
            Need(RiskType.PRICE, terms.texts(UNDERLYING.name)),
            Need(RiskType.VOLATILITY, terms.texts(VOLATILITY_SERIES.name)),
            Need(RiskType.RATES, _curves(terms, market)),
        ]

    def checks(self, terms: Terms, market: Market) -> Iterator[Check]:
        """Yield what is wrong with its right, strike, multiplier or maturity."""
        yield Check(
            ~np.isin(terms.texts(RIGHT.name), ["", *_SIGNS]),
            Flaw("has an unknown right", "Write call or put."),
        )
        yield check_positive(terms, STRIKE)
        yield check_positive(terms, MULTIPLIER)
        yield check_unexpired(terms, market)

    def price(self, terms: Terms, market: Market, marks: Vector) -> Priced:
        """Return one contract of each: at its mark, or else at its series' level."""
        underlyings = terms.texts(UNDERLYING.name)
        series = terms.texts(VOLATILITY_SERIES.name)
        curves = _curves(terms, market)
        multipliers = terms.numbers(MULTIPLIER.name)
        times = market.years_to(terms.dates(MATURITY.name))

        levels = market.series_levels(RiskType.VOLATILITY, series)
        at_levels = Options(
            signs=np.array([_SIGNS[right] for right in terms.texts(RIGHT.name)]),
            spots=market.prices_in(underlyings, terms.texts("currency")),
            strikes=terms.numbers(STRIKE.name),
            times=times,
            rates=market.zero_rates(curves, times),
            dividend_yields=terms.numbers(DIVIDEND_YIELD.name),
            volatilities=levels,
        )
        implied = at_levels.implied_volatilities(marks / multipliers)
        volatilities = np.where(np.isnan(marks), levels, implied)
        options = replace(at_levels, volatilities=np.nan_to_num(volatilities))

        deltas = options.deltas
        sizes = options.signs * np.maximum(np.abs(deltas), _LEAST_DELTA)
        return Priced(
            values=multipliers * options.values,
            exposures=multipliers * sizes * options.spots,
            revaluer=_Options(options, multipliers, underlyings, series, curves),
            figures={
                Figure.IMPLIED_VOLATILITY: np.where(times > 0, volatilities, np.nan),
                Figure.DELTA: deltas,
                Figure.GAMMA: options.gammas,
                Figure.VEGA: options.vegas,
            },
            checks=list(_checks(options, marks, volatilities)),
            doubts=[_doubt(implied, levels)],
            approximations=_approximations(terms, series, curves),
            is_tradable=np.abs(deltas) >= _LEAST_TRADABLE_DELTA,
        )


def _curves(terms: Terms, market: Market) -> Texts:
    """Return the curve that is named, or else the currency's if there is one."""
    curves = curves_of(terms)
    return np.where(has_curve(curves, market) | ~terms.lacks(CURVE.name), curves, "")


def _checks(options: Options, marks: Vector, volatilities: Vector) -> Iterator[Check]:
    """Yield the flaws that pricing shows. On its last day it needs no volatility."""
    lacks_volatility = np.isnan(volatilities) & (options.times > 0)
    yield Check(
        lacks_volatility & np.isnan(marks),
        Flaw(
            "has neither a value nor a volatility_series",
            "Give its value beside its quantity, or name a series.",
        ),
    )
    yield Check(
        lacks_volatility & ~np.isnan(marks),
        Flaw(
            "has a value that no volatility can give",
            "Check its multiplier and its sign. If it is worthless, or worth no more "
            "than a European option at no volatility, leave the value empty.",
        ),
    )
    yield Check(
        np.abs(np.log(options.strikes / options.spots)) > np.log(_MOST_MONEYNESS),
        Flaw(
            f"has a strike over {_MOST_MONEYNESS} times from its underlying's price",
            "Give the strike in the option's currency, which may be GBp.",
        ),
    )


def _doubt(implied: Vector, levels: Vector) -> Remark:
    is_unusual = (implied < _USUAL_VOLATILITIES[0]) | (implied > _USUAL_VOLATILITIES[1])
    is_far = np.abs(np.log(implied / levels)) > np.log(_MOST_TIMES_THE_SERIES)
    return Remark(
        is_unusual | is_far,
        "has a value that implies a volatility under 2%, over 150%, or four times from "
        "its series'. Check its multiplier and its currency.",
    )


def _approximations(terms: Terms, series: Texts, curves: Texts) -> list[Remark]:
    return [
        Remark(all_of(terms), "American options are taken as European."),
        Remark(
            series != "",
            "One volatility series serves every strike and expiry: the smile and the "
            "term structure keep their shape.",
        ),
        Remark(
            series == "",
            "An option with no volatility series keeps its volatility: there is no "
            "volatility risk.",
        ),
        Remark(
            curves == "", "An option with no curve is undiscounted: its rate is zero."
        ),
    ]


@dataclass(frozen=True)
class _Options:
    today: Options
    multipliers: Vector
    underlyings: Texts
    volatility_series: Texts
    curves: Texts

    def take(self, rows: Indices) -> "_Options":
        return _Options(
            Options(*(column[rows] for column in vars(self.today).values())),
            self.multipliers[rows],
            self.underlyings[rows],
            self.volatility_series[rows],
            self.curves[rows],
        )

    def profits(self, moved: MovedMarket) -> Matrix:
        today = Options(*(column[:, None] for column in vars(self.today).values()))
        returns = moved.moves_of(RiskType.PRICE, self.underlyings)
        rises = moved.moves_of(RiskType.VOLATILITY, self.volatility_series)
        after = replace(
            today,
            spots=today.spots * (1 + returns),
            volatilities=today.volatilities * (1 + rises),
            rates=today.rates + moved.rate_changes(self.curves, self.today.times),
        )
        return self.multipliers[:, None] * (after.values - today.values)
