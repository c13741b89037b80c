"""What is held as the files list it, before anything is converted or priced."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass

import polars as pl


@dataclass(frozen=True)
class PortfolioTerms:
    """Its values are in `currency`. Its holdings are `reported_in` these currencies."""

    currency: str
    reported_in: frozenset[str]
    stated_value: float | None
    sleeves: frozenset[str]


@dataclass(frozen=True)
class Listing:
    """`rows` has every position. `portfolios` are those that the run uses.

    A row has its `portfolio`, `instrument` and `in_money`; and, where they are given,
    its `given_value`, `given_exposure`, `weight`, `quantity` and `value_currency`.
    `is_at_price` says that its value is its quantity times a price per 100 beside it.

    `currencies` and `prices` are those that `instruments` gives, on `price_date`.
    `traded` are needed though they may not be held.
    """

    rows: pl.DataFrame
    portfolios: Mapping[str, PortfolioTerms]
    currencies: Mapping[str, str]
    prices: Mapping[str, float]
    price_date: dt.date
    riskless: frozenset[str]
    traded: frozenset[str]
