"""A synthetic market, a synthetic book, and the config of a run on them.

The market is one frame of `levels`, with a column for each driver under its id. A
currency's level is its price in euros. USD has par yields, and EUR zero rates.
"""

import datetime as dt

import numpy as np
import pandas as pd
import polars as pl
import pytest

from tests.support import by

AS_OF = dt.date(2026, 9, 30)

TENORS = {"3M": 3, "6M": 6, "1Y": 12, "2Y": 24, "5Y": 60, "10Y": 120, "30Y": 360}
CURVES = {"USD": "par", "EUR": "zero"}
CURRENCIES = {"USD": 0.9, "GBP": 1.2, "JPY": 0.006}
SHARES = {"Euro share": "EUR", "US share": "USD", "UK share": "GBp"}
CASH = {"Euros": "EUR", "Dollars": "USD"}


def tenors_of(curve):
    return [f"{curve} {tenor}" for tenor in TENORS]


RATES = [*tenors_of("USD"), *tenors_of("EUR")]
ABSOLUTE = [*RATES, "IG spread"]


def market(count=60, seed=0, end=AS_OF):
    """Returns the levels on `count` weekdays, after `count` − 1 correlated moves."""
    random = np.random.default_rng(seed)
    common = random.normal(size=count)

    def walk(size, loading=0.0):
        steps = size * (loading * common + random.normal(size=count))
        return steps.cumsum() - steps.sum()

    levels = {}
    for name, price in zip(SHARES, [50, 200, 750], strict=True):
        levels[name] = price * np.exp(walk(0.008, 1))
    for code, price in CURRENCIES.items():
        levels[code] = price * np.exp(walk(0.005, -0.3))
    for curve, short in [("USD", 0.035), ("EUR", 0.02)]:
        parallel = walk(0.0005, 0.3)
        for place, name in enumerate(tenors_of(curve)):
            levels[name] = short + 0.002 * place + parallel + walk(0.0001)
    levels["IG spread"] = 0.012 + walk(0.0002, -0.5)
    levels["VIX volatility"] = 0.2 * np.exp(walk(0.03, -1))
    return pd.DataFrame(levels, pd.bdate_range(end=end, periods=count, name="date"))


def moves_between(before, after):
    """Returns relative moves, and for rates and spreads absolute ones."""
    moves = after / before - 1
    moves[ABSOLUTE] = (after - before)[ABSOLUTE]
    return moves


def past_moves(levels):
    return moves_between(levels.shift(), levels).iloc[1:]


def seen_from(currency, levels):
    """Returns the levels with each currency's price in another than the euro."""
    levels = levels.assign(EUR=1.0)
    codes = [*CURRENCIES, "EUR"]
    levels[codes] = levels[codes].div(levels[currency], axis=0)
    return levels


def table(frame):
    dates = {"date": frame.index.to_numpy().astype("datetime64[D]")}
    columns = {name: frame[name].to_numpy() for name in frame}
    return pl.DataFrame(dates | columns).fill_nan(None)


def quotes(levels):
    """Returns the table [market]."""

    def curve(name):
        rates = levels[tenors_of(name)].set_axis(list(TENORS), axis=1)
        return {"path": table(rates), "curve": name, "quotes": CURVES[name]}

    return {
        "fx": {"path": table(1 / levels[list(CURRENCIES)]), "per": "EUR"},
        "curves": [curve(name) for name in CURVES],
        "spreads": table(levels["IG spread"].to_frame("IG")),
        "volatilities": table(levels["VIX volatility"].to_frame("VIX")),
    }


def rows(records):
    return pl.DataFrame(records, infer_schema_length=None)


def lines(**portfolios):
    """Returns positions. A number is a quantity, and a dict has any columns."""
    records = []
    for portfolio, held in portfolios.items():
        for name, size in held.items():
            cells = size if isinstance(size, dict) else {"quantity": float(size)}
            records.append({"portfolio": portfolio, "instrument": name} | cells)
    return rows(records)


def files_of(terms):
    """Returns the inputs `terms` and `cash_flows`."""
    records, payments = [], []
    for name, own in terms.items():
        cells = {"instrument": name} | own
        for date, amount in cells.pop("payments", {}).items():
            payments.append(
                {"instrument": name, "payment_date": date, "amount": amount}
            )
        records.append(cells)
    files = {"terms": records, "cash_flows": payments}
    return {key: rows(found) for key, found in files.items() if found}


def config_on(levels, held, terms=(), inputs=(), **more):
    """Returns a run in euros. `held` are the Fund's lines, or all the positions.

    To be quick, it has only the terms of what is held and of its underlyings, with no
    terms only exchange rates, and by default no tail measure.
    """
    positions = lines(Fund=held) if isinstance(held, dict) else held
    terms = dict(terms)
    ids = set(positions["instrument"])
    ids |= {terms[name].get("underlying") for name in ids & terms.keys()}
    described = [
        {"instrument": name, "currency": code} for name, code in (SHARES | CASH).items()
    ]
    files = {
        "positions": positions,
        "instruments": rows(described),
        "riskless": list(CASH),
        **files_of({name: own for name, own in terms.items() if name in ids}),
        **dict(inputs),
    }
    quoted = quotes(levels)
    return {
        "as_of": levels.index[-1].date(),
        "currency": "EUR",
        "inputs": files,
        "market": quoted if "terms" in files else {"fx": quoted["fx"]},
        "model": {"kind": "history"},
        "history": {"prices": table(levels[list(SHARES)]), "period": "day"},
        "measures": [{"name": "daily", "kind": "volatility", "horizon": "1 day"}],
    } | more


def mostly_slow(cases, quick):
    """Returns the cases, of which all but the `quick` ones are left to `make slow`."""
    marks = {True: (), False: pytest.mark.slow}
    return [pytest.param(case, marks=marks[case in quick]) for case in cases]


def after(days):
    return AS_OF + dt.timedelta(days=int(days))


def bond(currency="EUR", **more):
    usual = {"coupon": 0.04, "maturity": dt.date(2034, 2, 15)}
    return {"type": "bond", "currency": currency} | usual | more


def swap(currency="EUR", **more):
    return bond(currency, **more) | {"type": "swap"}


def cash_flows(payments, currency="EUR", **more):
    return {"type": "cash_flows", "currency": currency, "payments": payments} | more


def duration(years, currency="EUR", **more):
    return {"type": "duration", "currency": currency, "duration": years} | more


def future(underlying, multiplier, currency, **more):
    usual = {"underlying": underlying, "multiplier": float(multiplier)}
    return {"type": "future", "currency": currency} | usual | more


def forward(currency, counter, strike, **more):
    usual = {"counter_currency": counter, "strike": strike, "maturity": after(200)}
    return {"type": "fx_forward", "currency": currency} | usual | more


def option(underlying, right, strike, **more):
    return {
        "type": "option",
        "currency": SHARES.get(underlying),
        "underlying": underlying,
        "right": right,
        "strike": float(strike),
        "maturity": after(120),
        "volatility_series": "VIX",
    } | more


PENSIONS = {dt.date(2027 + 3 * step, 6, 30): 4e5 - 2e4 * step for step in range(13)}

TERMS = {
    "Bund": bond(frequency=1, day_count="ACT/ACT"),
    "Credit": bond("USD", coupon=0.055, maturity=after(4400), spread_series="IG"),
    "Treasury": bond("USD", maturity=dt.date(2033, 8, 31), day_count="ACT/ACT"),
    "Pensions": cash_flows(PENSIONS, spread_series="IG"),
    "Bond fund": duration(6.5, "USD", spread_duration=4.0, spread_series="IG"),
    "Swap": swap("USD", coupon=0.03, maturity=dt.date(2046, 3, 20)),
    "US future": future("US share", 50, "USD"),
    "Note future": future("Treasury", 100_000, "USD"),
    "Dollar forward": forward("USD", "EUR", 0.88),
    "Cross forward": forward("GBP", "JPY", 195.0),
    "Put": option("US share", "put", 190, multiplier=100.0, dividend_yield=0.015),
    "Call": option("UK share", "call", 760, multiplier=1000.0),
}
BOOK = {
    "Euro share": 40_000,
    "US share": 10_000,
    "UK share": 150_000,
    "Euros": 500_000,
    "Dollars": 800_000,
    "Bund": 2e6,
    "Credit": 3e6,
    "Treasury": 1e6,
    "Pensions": 0.5,
    "Bond fund": {"value": 9e5},
    "Swap": -1.5e6,
    "US future": -60,
    "Note future": 12,
    "Dollar forward": -2e6,
    "Cross forward": 7e5,
    "Put": 80,
    "Call": -90,
}
"""One of everything."""


def shock(name, shocks, propagate=False):
    return {"name": name, "shocks": shocks, "propagate": propagate}


def measure(method, kind="es", name=None, **more):
    return {"name": name or method, "kind": kind, "method": method} | more


def valued(tables, column, **where):
    return by(tables["valuations"], "instrument", column, **where)


def profits(tables, scenario, view="absolute", **where):
    where |= {"scenario": scenario, "view": view}
    return by(tables["scenarios"], "instrument", "profit_amount", **where)


def amounts(tables, view="absolute", **where):
    """Returns each measure's risk, in money."""
    return by(tables["totals"], "measure", "risk_amount", view=view, **where)


def shortfall(outcomes, confidence=0.95):
    """Returns the mean loss in the tail, whose last outcome counts fractionally."""
    count = (1 - confidence) * len(outcomes)
    parts = np.clip(count - np.arange(len(outcomes)), 0, 1)
    return -np.sort(outcomes) @ parts / count
