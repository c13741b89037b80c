"""The synthetic funds and their benchmarks, and what they hold on each date."""

import datetime as dt
from dataclasses import dataclass

import numpy as np
import polars as pl

from riskbudget.demo.book.instruments import CASH
from riskbudget.demo.book.model import SyntheticModel
from riskbudget.domain.arrays import Vector

_DAYS_OF_GROWTH = 6000
"""Values rise to the last date in a straight line, from zero this many days before."""


@dataclass(frozen=True)
class _Fund:
    """A fund or an index, which is worth `value` on the last date.

    `sizes` (N) are in proportion to its holdings, and `cash` is the part held in cash.
    On each date, the logarithm of each size is moved by a normal draw of deviation
    `drift`. Its values are rounded to `decimals`.
    """

    name: str
    sizes: Vector
    value: float
    cash: float
    drift: float = 0.08
    decimals: int = 2

    @classmethod
    def index(cls, name: str, sizes: Vector) -> "_Fund":
        """Return a benchmark, which is worth 100, has no cash and drifts little."""
        return cls(name, sizes, value=100, cash=0, drift=0.02, decimals=6)


def draw_positions(
    instruments: pl.DataFrame,
    model: SyntheticModel,
    dates: list[dt.date],
    random: np.random.Generator,
) -> pl.DataFrame:
    """Return the `positions` input: every fund's lines on each date, oldest first."""
    funds = _draw_funds(instruments, model, random)
    ids = [*instruments["instrument"], CASH]
    tables = []
    for date in dates:
        days_before_last = (dates[-1] - date).days
        for fund in funds:
            columns = {
                "date": date,
                "portfolio": fund.name,
                "instrument": ids,
                "value": _draw_values(fund, days_before_last, random),
            }
            held = pl.DataFrame(columns).filter(pl.col("value") != 0)
            tables.append(held)
    return pl.concat(tables)


def _draw_values(
    fund: _Fund, days_before_last: int, random: np.random.Generator
) -> Vector:
    """Return the value of each instrument, and last of cash, on one date (N + 1)."""
    drifts = random.lognormal(mean=0, sigma=fund.drift, size=len(fund.sizes))
    sizes = fund.sizes * drifts
    invested_weights = sizes / sizes.sum() * (1 - fund.cash)
    weights = np.append(invested_weights, fund.cash)
    part_of_last_value = 1 - days_before_last / _DAYS_OF_GROWTH
    values = weights * fund.value * part_of_last_value
    return np.asarray(values.round(fund.decimals))


def _draw_funds(
    instruments: pl.DataFrame, model: SyntheticModel, random: np.random.Generator
) -> list[_Fund]:
    """Return two indices weighted by market value, and three funds that pick."""
    market_values = random.lognormal(mean=0, sigma=0.7, size=len(instruments))
    opinions = random.normal(size=len(instruments))

    terms = instruments["term"].to_numpy()
    is_share = terms == 0
    share_values = np.where(is_share, market_values, 0.0)
    bond_values = np.where(is_share, 0.0, market_values)

    growth = _growth_sizes(instruments, model, share_values, opinions)
    long_short = np.where(is_share, _long_short_sizes(model, opinions), 0.0)
    # The credit fund leans towards long bonds, and avoids those that it likes least.
    credit = np.where(opinions > -0.3, bond_values * terms**0.3, 0.0)
    return [
        _Fund.index("Equity index", share_values),
        _Fund.index("Bond index", bond_values),
        _Fund("Growth fund", growth, value=850e6, cash=0.02),
        _Fund("Long-short fund", long_short, value=240e6, cash=0.45),
        _Fund("Credit fund", credit, value=420e6, cash=0.03),
    ]


def _growth_sizes(
    instruments: pl.DataFrame,
    model: SyntheticModel,
    share_values: Vector,
    opinions: Vector,
) -> Vector:
    """Return sizes (N) that favour momentum and technology, and shun value."""
    is_technology = instruments["sector"].to_numpy() == "Technology"
    sector_bonus = np.where(is_technology, 1.5, 0.0)
    style_scores = model.exposures_to("Momentum") - model.exposures_to("Value")
    scores = style_scores + opinions + sector_bonus
    return np.where(scores > 1.1, share_values**0.5, 0.0)


def _long_short_sizes(model: SyntheticModel, opinions: Vector) -> Vector:
    """Return equal longs in the cheapest, and smaller shorts in the dearest (N)."""
    scores = model.exposures_to("Value") + opinions
    sizes = np.zeros_like(scores)
    sizes[scores > 1] = 1.0
    sizes[scores < -1.2] = -0.6
    return sizes
