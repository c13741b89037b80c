"""Which instruments are on which others."""

from collections.abc import Set

import polars as pl

from riskbudget.domain.terms import Terms
from riskbudget.pricing.catalogue import PRICERS
from riskbudget.pricing.pricer import UNDERLYING


def underlyings_of(terms: Terms) -> list[tuple[str, str]]:
    """Return each instrument that has an underlying, with that."""
    types = [name for name, pricer in PRICERS.items() if UNDERLYING in pricer.terms]
    rows = terms.frame.filter(pl.col("type").is_in(types))
    return rows.select("instrument", UNDERLYING.name).drop_nulls().rows()


def with_underlyings(ids: Set[str], terms: Terms) -> set[str]:
    """Return the ids, and the underlying of each that has one."""
    return {*ids, *(under for name, under in underlyings_of(terms) if name in ids)}
