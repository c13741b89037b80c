"""The synthetic companies, their shares and bonds, and their sectors."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import polars as pl

CASH = "Cash"
COMPANY_COUNT = 200

_SECTOR_PROBABILITIES = {
    "Technology": 0.25,
    "Financials": 0.2,
    "Health care": 0.15,
    "Industrials": 0.15,
    "Consumer": 0.15,
    "Energy": 0.1,
}
SECTORS = list(_SECTOR_PROBABILITIES)

_BORROWER_COUNT = 40
"""The first companies, which have a bond of each term."""

_BOND_TERMS = (3, 7, 12)
"""In years from `_FIRST_YEAR`."""

_FIRST_YEAR = 2026

_COMPANIES_PER_CONGLOMERATE = 10


class _Instrument(NamedTuple):
    """A share or a bond. `company` counts from 0, and a share's `term` is 0."""

    instrument: str
    name: str
    issuer: str
    sector: str
    company: int
    term: int


def draw_instruments(random: np.random.Generator) -> pl.DataFrame:
    """Return a row for each share and bond, with the columns of `_Instrument`."""
    probabilities = list(_SECTOR_PROBABILITIES.values())
    sectors = random.choice(SECTORS, COMPANY_COUNT, p=probabilities)
    rows: list[_Instrument] = []
    for company, sector in enumerate(sectors.tolist()):
        rows += _instruments_of(company, sector)
    return pl.DataFrame(rows, schema=_Instrument._fields, orient="row")


def _instruments_of(company: int, sector: str) -> Iterator[_Instrument]:
    """Yield a company's share, and then any bonds."""
    number = f"{company + 1:03}"
    issuer = f"Synthetic {sector} {number}"
    share = _Instrument(
        instrument=f"EQ{number}",
        name=issuer,
        issuer=issuer,
        sector=sector,
        company=company,
        term=0,
    )
    yield share
    if company < _BORROWER_COUNT:
        for term in _BOND_TERMS:
            yield share._replace(
                instrument=f"BD{number}-{term:02}",
                name=f"{issuer} {_FIRST_YEAR + term} bond",
                term=term,
            )


def names_and_issuers(instruments: pl.DataFrame) -> pl.DataFrame:
    """Return the `instruments` input, which also has cash."""
    securities = instruments.select("instrument", "name", "issuer")
    cash = pl.DataFrame({"instrument": CASH, "name": CASH, "issuer": CASH})
    return pl.concat([securities, cash])


def sector_classification(instruments: pl.DataFrame) -> pl.DataFrame:
    """Return the `classifications` input: each instrument's part in each sector."""
    rows = [(CASH, "sector", CASH, 1.0)]
    securities = instruments.select("instrument", "sector", "company")
    for instrument, sector, company in securities.iter_rows():
        for group, weight in _sector_weights(company, sector).items():
            rows.append((instrument, "sector", group, weight))
    return pl.DataFrame(
        rows, schema=["instrument", "classification", "group", "weight"], orient="row"
    )


def _sector_weights(company: int, sector: str) -> dict[str, float]:
    """Return a company's sectors. A conglomerate has 30% in the next sector."""
    is_conglomerate = company % _COMPANIES_PER_CONGLOMERATE == 0
    if not is_conglomerate:
        return {sector: 1.0}
    next_index = (SECTORS.index(sector) + 1) % len(SECTORS)
    return {sector: 0.7, SECTORS[next_index]: 0.3}
