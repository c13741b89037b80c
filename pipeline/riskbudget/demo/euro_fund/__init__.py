"""A synthetic pension fund that reports in euros.

It holds global shares, bonds, a swap, currency forwards and a put, against pensions
that are cash flows. Its terms ship beside its config.
"""

import datetime as dt

import numpy as np
import polars as pl

from riskbudget.demo.euro_fund.markets import LAST_DATE, market_tables

DATES = [dt.date(2026, 6, 30), dt.date(2026, 8, 31), LAST_DATE]

_INSTRUMENTS = {
    "Euro area shares": ("Equity", "EUR", 260_000),
    "US shares": ("Equity", "USD", 42_000),
    "UK shares": ("Equity", "GBp", 4_200_000),
    "Japanese shares": ("Equity", "JPY", 2_300_000),
    "Euro government 2.5% 2035": ("Government bonds", "EUR", 150e6),
    "Euro government 3.25% 2054": ("Government bonds", "EUR", 130e6),
    "US government 4.25% 2035": ("Government bonds", "USD", 70e6),
    "Euro corporate 3.5% 2031": ("Credit", "EUR", 70e6),
    "Euro corporate 4.125% 2038": ("Credit", "EUR", 60e6),
    "Mortgage fund": ("Credit", "EUR", None),
    "Euro cash": ("Cash", "EUR", 30e6),
    "Dollar cash": ("Cash", "USD", 10e6),
    "Receiver swap 2056": ("Hedges", "EUR", 260e6),
    "Dollar forward": ("Hedges", "USD", -200e6),
    "Yen forward": ("Hedges", "JPY", -3.5e9),
    "Put on US shares": ("Hedges", "USD", 150),
}
"""Each one's asset class, its currency, and the quantity that is held last."""

_VALUES = {"Mortgage fund": 50e6}

_EARLIER_QUANTITIES = {"Receiver swap 2056": 200e6, "Dollar forward": -240e6}

_PENSIONS = "Pensions"
_YEARS_OF_PENSIONS = 70
_LARGEST_YEAR = 42e6
_PEAK_YEAR = 10
_YEARS_OF_DECLINE = 19


def inputs() -> dict[str, pl.DataFrame]:
    """Return the example's input tables, by the stems of their files."""
    markets = market_tables()
    return markets | {
        "positions": pl.concat(map(_positions, DATES)),
        "instruments": pl.concat(
            _instruments(date, markets["prices"]) for date in DATES
        ),
        "pensions": _pensions(),
    }


def _positions(date: dt.date) -> pl.DataFrame:
    quantities = {name: held for name, (_, _, held) in _INSTRUMENTS.items()}
    if date < LAST_DATE:
        quantities |= _EARLIER_QUANTITIES

    rows = [
        (date, "Fund", name, held, _VALUES.get(name))
        for name, held in quantities.items()
    ]
    rows.append((date, "Liabilities", _PENSIONS, 1, None))
    names = {"date": pl.Date, "portfolio": pl.String, "instrument": pl.String}
    sizes = {"quantity": pl.Float64, "value": pl.Float64}
    return pl.DataFrame(rows, schema=names | sizes, orient="row").cast(
        dict.fromkeys(sizes, pl.Int64)
    )


def _instruments(date: dt.date, prices: pl.DataFrame) -> pl.DataFrame:
    on_date = prices.filter(date=date).row(0, named=True)
    rows = [
        (date, name, asset_class, currency, on_date.get(name))
        for name, (asset_class, currency, _) in _INSTRUMENTS.items()
    ]
    rows.append((date, _PENSIONS, "Liabilities", "EUR", None))
    columns = ["date", "instrument", "asset_class", "currency", "price"]
    return pl.DataFrame(rows, schema=columns, orient="row")


def _pensions() -> pl.DataFrame:
    """Return a payment for each year. They rise for a decade, and then die away."""
    years = np.arange(_YEARS_OF_PENSIONS)
    shape = np.exp(-np.square((years - _PEAK_YEAR) / _YEARS_OF_DECLINE) / 2)
    return pl.DataFrame(
        {
            "instrument": _PENSIONS,
            "payment_date": [dt.date(2027 + year, 6, 15) for year in years.tolist()],
            "amount": (_LARGEST_YEAR * shape).round(-3).astype(np.int64),
        }
    )
