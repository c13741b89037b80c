"""Synthetic daily prices, and configs on them."""

import datetime as dt

import numpy as np
import pandas as pd

from riskbudget import analyse
from tests.support import positions

AS_OF = dt.date(2026, 9, 30)


def weekdays(count):
    return pd.bdate_range(end=AS_OF, periods=count, name="date")


def walk(dates, ids="ABC", seed=0, common=0.01, own=0.01):
    """Prices that share one factor, as a pandas frame by date."""
    random = np.random.default_rng(seed)
    market = random.normal(0, common, (len(dates), 1))
    returns = market + random.normal(0, own, (len(dates), len(ids)))
    return pd.DataFrame(100 * np.cumprod(1 + returns, axis=0), dates, list(ids))


def coin(dates, seed=9):
    every_day = pd.date_range(dates[0], dates[-1], name="date")
    return walk(every_day, ["Coin"], seed, own=0.03)


def config_on(figures, held, kind="prices", inputs=(), history=(), **more):
    """`held` is one portfolio's weights, or several portfolios' by name."""
    if not isinstance(next(iter(held.values())), dict):
        held = {"Fund": held}
    if isinstance(figures, pd.DataFrame):
        figures = figures.sort_index().reset_index()
    return {
        "as_of": AS_OF,
        "inputs": {"positions": positions(**held), **dict(inputs)},
        "model": {"kind": "history"},
        "history": {kind: figures, "period": "day", **dict(history)},
    } | more


def run_on(*arguments, **options):
    return analyse(config_on(*arguments, **options))


def volatility_of(returns, held, per_year=252):
    """By pandas, over the dates on which all that is held has a return."""
    profits = returns[list(held)].dropna() @ pd.Series(held)
    return profits.std() * per_year**0.5


def shared_returns(prices, held):
    return prices[list(held)].dropna().pct_change().iloc[1:]


def findings(tables, check):
    if "data_quality" not in tables:
        return []
    return tables["data_quality"].filter(check=check).to_dicts()


def proxies(*rows):
    columns = ["instrument", "proxy", "beta", "specific_risk"][: len(rows[0])]
    return {"proxies": pd.DataFrame(rows, columns=columns)}


def span(start, end):
    return [{"name": "Past", "start": str(start)[:10], "end": str(end)[:10]}]


def profit(tables):
    return tables["scenario_totals"].filter(view="absolute")["profit"].item()
