"""The series of [market], as read up to the as-of date. Rates are fractions."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np

from riskbudget.domain.arrays import Dates, Matrix, Vector
from riskbudget.domain.drivers import Tenor


class CurveKind(StrEnum):
    """What a curve's rates are."""

    ZERO = "zero"
    """Zero rates, compounded continuously."""

    PAR = "par"
    """The coupons, paid half-yearly, at which bonds are worth their face."""


class Pair(NamedTuple):
    """Quoted as units of `counter` for one of `base`, as EURUSD is."""

    base: str
    counter: str


@dataclass(frozen=True)
class QuoteSeries:
    """A figure for each of some rising dates."""

    dates: Dates
    values: Vector


@dataclass(frozen=True)
class CurveQuotes:
    """`rates` is tenors × dates, with NaN where there is none. Both axes rise."""

    kind: CurveKind
    tenors: tuple[Tenor, ...]
    dates: Dates
    rates: Matrix


@dataclass(frozen=True)
class Quotes:
    """All the series, by name."""

    pairs: Mapping[Pair, QuoteSeries] = field(default_factory=dict)
    curves: Mapping[str, CurveQuotes] = field(default_factory=dict)
    spreads: Mapping[str, QuoteSeries] = field(default_factory=dict)
    volatilities: Mapping[str, QuoteSeries] = field(default_factory=dict)

    @cached_property
    def dates(self) -> Dates:
        """Return every date on which there is any quote."""
        kinds = (self.pairs, self.curves, self.spreads, self.volatilities)
        every = [series.dates for kind in kinds for series in kind.values()]
        return np.unique(np.concatenate([np.empty(0, "datetime64[D]"), *every]))
