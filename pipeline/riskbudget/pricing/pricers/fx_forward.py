"""A currency forward: one unit of `currency` bought, for `strike` of another."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from riskbudget.domain.arrays import Indices, Matrix, Vector
from riskbudget.domain.drivers import RiskType
from riskbudget.domain.terms import Flaw, Terms, Texts
from riskbudget.pricing.market import Market
from riskbudget.pricing.moved import MovedMarket
from riskbudget.pricing.pricer import (
    CURVE,
    MATURITY,
    STRIKE,
    Check,
    Need,
    Priced,
    Pricer,
    Remark,
    Term,
    TermKind,
    check_positive,
    check_unexpired,
    curves_of,
    has_curve,
    whole_currencies,
)

COUNTER_CURRENCY = Term("counter_currency", TermKind.CURRENCY, is_required=True)
COUNTER_CURVE = Term("counter_curve", TermKind.NAME)

_NOTABLE_GAP = np.log(1.1)
_IMPOSSIBLE_GAP = np.log(3)
"""How far a strike may be from today's rate, as the logarithm of their ratio."""

_WHICH_WAY = "The strike is units of counter_currency for one of currency."


class FxForward(Pricer):
    """V = exp(−z·T) − K·exp(−z′·T)·X, where X is the price of the counter currency.

    Both legs are discounted, or if either has no curve, neither.
    """

    name = "fx_forward"
    terms = (COUNTER_CURRENCY, STRIKE, MATURITY.required, CURVE, COUNTER_CURVE)
    quantity = "the amount of its currency that is bought"
    is_derivative = True

    def needs(self, terms: Terms, market: Market) -> list[Need]:
        """Return the counter currency, and both curves if there are both."""
        curves, counter_curves = _curves(terms, market)
        return [
            Need(RiskType.CURRENCY, terms.texts(COUNTER_CURRENCY.name)),
            Need(RiskType.RATES, curves),
            Need(RiskType.RATES, counter_curves),
        ]

    def checks(self, terms: Terms, market: Market) -> Iterator[Check]:
        """Yield what is wrong with its strike, maturity or currencies."""
        yield check_positive(terms, STRIKE)
        yield check_unexpired(terms, market)
        bought = whole_currencies(terms.texts("currency"))
        yield Check(
            bought == whole_currencies(terms.texts(COUNTER_CURRENCY.name)),
            Flaw(
                "has one currency on both legs",
                "Give the one that is bought as currency, and counter_currency.",
            ),
        )

    def price(self, terms: Terms, market: Market, marks: Vector) -> Priced:
        """Return the forwards. Their exposure is the amount that is bought."""
        currencies = terms.texts("currency")
        counters = terms.texts(COUNTER_CURRENCY.name)
        spots = market.exchange_rates(currencies) / market.exchange_rates(counters)
        strikes = terms.numbers(STRIKE.name)

        times = market.years_to(terms.dates(MATURITY.name))
        curves, counter_curves = _curves(terms, market)
        bought = np.exp(-market.zero_rates(curves, times) * times)
        sold = (
            strikes / spots * np.exp(-market.zero_rates(counter_curves, times) * times)
        )

        gaps = np.abs(np.log(strikes / spots))
        gaps_if_inverted = np.abs(np.log(strikes * spots))
        too_far = Flaw("has a strike over three times from today's rate", _WHICH_WAY)
        return Priced(
            values=bought - sold,
            exposures=np.ones(len(terms)),
            revaluer=_Forwards(
                bought=bought,
                sold=sold,
                times=times,
                currencies=currencies,
                counters=counters,
                curves=curves,
                counter_curves=counter_curves,
            ),
            checks=[Check(gaps > _IMPOSSIBLE_GAP, too_far)],
            doubts=[
                Remark(
                    (gaps > _NOTABLE_GAP) & (gaps_if_inverted < gaps / 2),
                    f"has a strike that looks upside down. {_WHICH_WAY}",
                )
            ],
            approximations=[
                Remark(
                    curves == "",
                    "A currency forward's legs are undiscounted, for want of a curve "
                    "in both currencies.",
                ),
                Remark(
                    curves != "",
                    "A currency forward is valued on its two currencies' own curves: "
                    "there is no cross-currency basis.",
                ),
            ],
        )


def _curves(terms: Terms, market: Market) -> tuple[Texts, Texts]:
    """Return the curves of both legs, or empty names. One that is named is needed."""
    curves = curves_of(terms)
    counters = whole_currencies(terms.texts(COUNTER_CURRENCY.name))
    is_named = ~terms.lacks(COUNTER_CURVE.name)
    counter_curves = np.where(is_named, terms.texts(COUNTER_CURVE.name), counters)

    is_discounted = has_curve(curves, market) & has_curve(counter_curves, market)
    is_discounted |= is_named | (~terms.lacks(CURVE.name) & ~has_curve(curves, market))
    return np.where(is_discounted, curves, ""), np.where(
        is_discounted, counter_curves, ""
    )


@dataclass(frozen=True)
class _Forwards:
    """`bought` and `sold` are what the legs are worth, in the bought currency."""

    bought: Vector
    sold: Vector
    times: Vector
    currencies: Texts
    counters: Texts
    curves: Texts
    counter_curves: Texts

    def take(self, rows: Indices) -> "_Forwards":
        return _Forwards(*(column[rows] for column in vars(self).values()))

    def profits(self, moved: MovedMarket) -> Matrix:
        times = self.times[:, None]
        of_bought = np.expm1(-moved.rate_changes(self.curves, self.times) * times)
        of_sold = np.expm1(-moved.rate_changes(self.counter_curves, self.times) * times)

        own_moves = moved.moves_of(RiskType.CURRENCY, self.currencies)
        counter_moves = moved.moves_of(RiskType.CURRENCY, self.counters)
        cross_moves = (counter_moves - own_moves) / (1 + own_moves)
        of_sold += cross_moves + of_sold * cross_moves
        return self.bought[:, None] * of_bought - self.sold[:, None] * of_sold
