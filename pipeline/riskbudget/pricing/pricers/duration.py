"""A stand-in that is known by its duration alone: a fund, or a bond with options."""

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
    SPREAD_SERIES,
    Check,
    Figure,
    Need,
    Priced,
    Pricer,
    Remark,
    Term,
    TermKind,
    all_of,
    curve_and_spread,
    curves_of,
)

DURATION = Term("duration", TermKind.NUMBER, is_required=True)
SPREAD_DURATION = Term("spread_duration", TermKind.NUMBER)

_MOST_YEARS = 100


class Duration(Pricer):
    """It returns −D·Δz − Dₛ·Δs, with the zero rate z at D years. Its value is given."""

    name = "duration"
    terms = (DURATION, SPREAD_DURATION, CURVE, SPREAD_SERIES)
    quantity = None

    def needs(self, terms: Terms, market: Market) -> list[Need]:
        """Return its curve, and any spread series."""
        return curve_and_spread(terms)

    def checks(self, terms: Terms, market: Market) -> Iterator[Check]:
        """Yield what is wrong with its durations."""
        for term in (DURATION, SPREAD_DURATION):
            yield Check(
                np.abs(terms.numbers(term.name)) > _MOST_YEARS,
                Flaw(f"has a {term.name} over {_MOST_YEARS}", "Give it in years."),
            )
        has_series = ~terms.lacks(SPREAD_SERIES.name)
        yield Check(
            has_series & terms.lacks(SPREAD_DURATION.name),
            Flaw(
                "has a spread_series but no spread_duration", "Give both, or neither."
            ),
        )
        yield Check(
            ~has_series & (np.abs(terms.numbers(SPREAD_DURATION.name)) > 0),
            Flaw(
                "has a spread_duration but no spread_series", "Give both, or neither."
            ),
        )

    def price(self, terms: Terms, market: Market, marks: Vector) -> Priced:
        """Return the stand-ins, each for one unit of value."""
        durations = terms.numbers(DURATION.name)
        return Priced(
            values=np.ones(len(terms)),
            exposures=np.ones(len(terms)),
            revaluer=_Durations(
                durations=durations,
                spread_durations=np.nan_to_num(terms.numbers(SPREAD_DURATION.name)),
                curves=curves_of(terms),
                spread_series=terms.texts(SPREAD_SERIES.name),
            ),
            figures={Figure.MODIFIED_DURATION: durations},
            approximations=[
                Remark(
                    all_of(terms),
                    "A holding that is known by its duration moves with one point of "
                    "the curve, and has no convexity and no default risk.",
                )
            ],
        )


@dataclass(frozen=True)
class _Durations:
    durations: Vector
    spread_durations: Vector
    curves: Texts
    spread_series: Texts

    def take(self, rows: Indices) -> "_Durations":
        return _Durations(*(column[rows] for column in vars(self).values()))

    def profits(self, moved: MovedMarket) -> Matrix:
        rate_changes = moved.rate_changes(self.curves, np.abs(self.durations))
        spread_changes = moved.moves_of(RiskType.SPREAD, self.spread_series)
        from_rates = -self.durations[:, None] * rate_changes
        return from_rates - self.spread_durations[:, None] * spread_changes
