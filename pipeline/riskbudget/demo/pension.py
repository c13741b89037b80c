"""The pension plan of Asad-Syed, Muralidhar and Pasquariello (AMP).

The last date's weights, the policy, the volatilities and the correlations are the
paper's. The value, the managers, the liabilities, the expected returns and the earlier
dates are synthetic.
"""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl

# From the paper, in the order of ASSETS. Weights are in percent; volatilities annual.
ASSETS = [
    "US equity",
    "Non-US equity",
    "Emerging equity",
    "US bonds",
    "Non-US bonds",
    "High yield",
    "Private equity",
    "Cash",
]
PLAN = [32, 29, 8, 9, 8, 4, 8, 2]
POLICY = [30, 35, 5, 7, 10, 2, 10, 1]
VOLATILITIES = [0.15, 0.195, 0.233, 0.052, 0.045, 0.098, 0.27, 0.01]
CORRELATIONS = [
    [1.0, 0.5, 0.3, 0.4, 0.4, 0.5, 0.4, -0.08],
    [0.5, 1.0, 0.3, 0.2, 0.3, 0.2, 0.1, -0.13],
    [0.3, 0.3, 1.0, 0.3, 0.3, 0.2, 0.1, -0.1],
    [0.4, 0.2, 0.3, 1.0, 0.4, 0.3, 0.0, -0.02],
    [0.4, 0.3, 0.3, 0.4, 1.0, 0.3, 0.0, -0.05],
    [0.5, 0.2, 0.2, 0.3, 0.3, 1.0, 0.0, -0.07],
    [0.4, 0.1, 0.1, 0.0, 0.0, 0.0, 1.0, 0.0],
    [-0.08, -0.13, -0.1, -0.02, -0.05, -0.07, 0.0, 1.0],
]


class _Profile(NamedTuple):
    """The synthetic facts about an asset. `holder` is the portfolio that holds it."""

    asset_class: str
    holder: str
    expected_return: float


_PROFILES = {
    "US equity": _Profile("Equity", "Equity manager", 0.07),
    "Non-US equity": _Profile("Equity", "Equity manager", 0.08),
    "Emerging equity": _Profile("Equity", "Equity manager", 0.09),
    "US bonds": _Profile("Bonds", "Bond manager", 0.04),
    "Non-US bonds": _Profile("Bonds", "Bond manager", 0.035),
    "High yield": _Profile("Bonds", "Bond manager", 0.055),
    "Private equity": _Profile("Equity", "Plan", 0.10),
    "Cash": _Profile("Cash", "Plan", 0.03),
}
_MANAGERS_BENCHMARKS = {"Equity manager": "Equity index", "Bond manager": "Bond index"}
_LIABILITIES = {"US bonds": 880e6, "Non-US bonds": 130e6, "US equity": 50e6}


@dataclass(frozen=True)
class _Valuation:
    """The plan on one date.

    `bets` is the part of the paper's active weights that is in place, and `volatility`
    the multiple of the paper's volatilities.
    """

    date: dt.date
    bets: float
    value: float
    volatility: float


_VALUATIONS = [
    _Valuation(dt.date(2025, 9, 30), bets=0.55, value=930e6, volatility=0.94),
    _Valuation(dt.date(2025, 12, 31), bets=0.62, value=955e6, volatility=0.92),
    _Valuation(dt.date(2026, 3, 31), bets=0.70, value=940e6, volatility=0.99),
    _Valuation(dt.date(2026, 6, 30), bets=0.76, value=975e6, volatility=0.97),
    _Valuation(dt.date(2026, 8, 31), bets=0.85, value=990e6, volatility=0.98),
    _Valuation(dt.date(2026, 9, 30), bets=1.0, value=1000e6, volatility=1.0),
]
DATES = [valuation.date for valuation in _VALUATIONS]


class _Line(NamedTuple):
    """A row of the positions table, without its date."""

    portfolio: str
    instrument: str
    value: float


def inputs() -> dict[str, pl.DataFrame]:
    """Return the example's input tables, by the stems of their files."""
    positions = [_positions(valuation) for valuation in _VALUATIONS]
    instruments = [_instruments(valuation) for valuation in _VALUATIONS]
    correlations = dict(zip(ASSETS, CORRELATIONS, strict=True))
    return {
        "positions": pl.concat(positions),
        "instruments": pl.concat(instruments),
        "correlation": pl.DataFrame({"instrument": ASSETS, **correlations}),
    }


def _positions(valuation: _Valuation) -> pl.DataFrame:
    """Return the lines of the plan, its managers, benchmarks and liabilities."""
    holdings = list(_holdings(valuation))
    lines = [*holdings, *_sleeves(holdings), *_benchmarks(), *_liabilities()]
    return pl.DataFrame(
        [(valuation.date, *line) for line in lines],
        schema=["date", "portfolio", "instrument", "value"],
        orient="row",
    )


def _holdings(valuation: _Valuation) -> Iterator[_Line]:
    """Yield each asset's value, in whole units of money, under whoever holds it."""
    active_percents = np.subtract(PLAN, POLICY)
    percents = np.array(POLICY) + valuation.bets * active_percents
    values = np.round(percents * valuation.value / 100)
    for asset, value in zip(ASSETS, values.tolist(), strict=True):
        yield _Line(_PROFILES[asset].holder, asset, value)


def _sleeves(holdings: list[_Line]) -> Iterator[_Line]:
    """Yield the plan's line for each manager, at the value of all that it holds."""
    for manager in _MANAGERS_BENCHMARKS:
        value = sum(line.value for line in holdings if line.portfolio == manager)
        yield _Line("Plan", manager, value)


def _benchmarks() -> Iterator[_Line]:
    """Yield the policy, and each manager's part of it as that manager's benchmark."""
    for asset, percent in zip(ASSETS, POLICY, strict=True):
        yield _Line("Policy", asset, float(percent))
        holder = _PROFILES[asset].holder
        if holder in _MANAGERS_BENCHMARKS:
            yield _Line(_MANAGERS_BENCHMARKS[holder], asset, float(percent))


def _liabilities() -> Iterator[_Line]:
    for asset, value in _LIABILITIES.items():
        yield _Line("Liabilities", asset, value)


def _instruments(valuation: _Valuation) -> pl.DataFrame:
    """Return each asset's class, and its annual volatility and expected return."""
    profiles = [_PROFILES[asset] for asset in ASSETS]
    return pl.DataFrame(
        {
            "date": valuation.date,
            "instrument": ASSETS,
            "asset_class": [profile.asset_class for profile in profiles],
            "volatility": np.multiply(VOLATILITIES, valuation.volatility),
            "expected_return": [profile.expected_return for profile in profiles],
        }
    )
