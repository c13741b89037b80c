"""A hedge stays a hedge under every model and method, and each model is its formula."""

import datetime as dt

import numpy as np
import pandas as pd
import polars as pl
import pytest
from sklearn.covariance import LedoitWolf

from riskbudget import analyse
from tests.pricing.models import (
    HALF_LIFE,
    KINDS,
    factor_returns,
    local_covariance,
    model,
    rows_in_euros,
    supplied,
)
from tests.pricing.oracle import Oracle
from tests.pricing.synthetic import (
    BOOK,
    SHARES,
    TERMS,
    after,
    amounts,
    cash_flows,
    config_on,
    forward,
    future,
    lines,
    market,
    measure,
    mostly_slow,
    option,
    past_moves,
    rows,
    swap,
    tenors_of,
)
from tests.support import by, refusal

LEVELS = market(41)
TODAY = LEVELS.iloc[-1]
MOVES = past_moves(LEVELS)

COUPONS = {dt.date(year, 3, 20): 3e4 for year in range(2027, 2042)}
HEDGES = {
    "UK future": future("UK share", 100, "GBp"),
    "Pound forward": forward("GBP", "EUR", 1.18),
    "Receiver": swap("USD", coupon=0.03, frequency=1, maturity=max(COUPONS)),
    "Owed": cash_flows(COUPONS | {max(COUPONS): 1.03e6}, "USD"),
    "Long put": option("US share", "put", 210),
    "Long call": option("US share", "call", 210),
    "Strike": cash_flows({after(120): 210.0}, "USD"),
}
ACCRUED = 3e4 * 190 / 360
HELD = lines(
    Hedged={"UK share": 1e5, "UK future": -1000, "Pound forward": -7.5e5},
    Matched={"Dollars": 1e6 + ACCRUED, "Receiver": 1e6},
    Members={"Owed": 1},
    Insured={"US share": 5000, "Long put": 5000},
    Fiduciary={"Strike": 5000, "Long call": 5000},
)
DRAWN = {"horizon": "10 days", "draws": 400, "mean": True}
EVERY_METHOD = [
    measure("normal", mean=True),
    measure("lognormal"),
    measure("cornish-fisher"),
    measure("historical", horizon="10 days"),
    measure("bootstrap", **DRAWN),
    measure("monte-carlo", **DRAWN),
    measure("monte-carlo", "var", "t", degrees=4, **DRAWN),
]


@pytest.mark.parametrize(
    "kind", mostly_slow(KINDS, ["ledoit-wolf", "regression", "factor"])
)
def test_a_hedge_leaves_no_risk(kind):
    portfolios = [
        {"name": "Hedged"},
        {"name": "Matched", "liabilities": "Members"},
        {"name": "Insured", "benchmark": "Fiduciary"},
    ]
    settings = {"portfolios": portfolios, "measures": EVERY_METHOD}
    tables = analyse(
        config_on(LEVELS, HELD, HEDGES, model=model(kind, LEVELS), **settings)
    )

    views = {"Hedged": "absolute", "Matched": "surplus", "Insured": "relative"}
    for portfolio, view in views.items():
        totals = tables["totals"].filter(portfolio=portfolio, view=view)
        assert len(totals) >= len(EVERY_METHOD)
        for name, risk, apart in totals["measure", "risk", "standalone"].rows():
            assert abs(risk) < 1e-7, (portfolio, name)
            assert name == "lognormal" or apart > 0.005, (portfolio, name)

    matched = tables["portfolios"].filter(portfolio="Matched")
    assert matched["hedge_ratio", "funding_ratio"].row(0) == pytest.approx((1, 1))


def test_a_given_expected_return_leaves_a_hedge_a_hedge():
    """The share and the pound covary by under 0.3% a year, which may be left."""
    given = {"instrument": "UK share", "currency": "GBp", "expected_return": 0.07 / 252}
    year = {"mean": True, "horizon": "1 year"}
    measures = [measure("normal", **year), measure("monte-carlo", draws=400, **year)]
    held = HELD.filter(portfolio="Hedged")
    inputs = {"instruments": rows([given])}
    tables = analyse(config_on(LEVELS, held, HEDGES, inputs, measures=measures))
    assert tables["totals"]["risk"].abs().max() < 0.003
    assert tables["totals"]["expected_return"].abs().max() < 0.003


@pytest.fixture(scope="module")
def past():
    return Oracle(TODAY, TERMS).history(BOOK, MOVES).sum(axis=1)


@pytest.fixture(scope="module")
def slopes():
    return Oracle(TODAY, TERMS).slopes(BOOK, list(LEVELS)).sum(axis=1)


def daily_variance(kind, past, slopes):
    """Returns the book's, by the manual's formula on QuantLib's profits and slopes."""
    prices = MOVES[list(SHARES)]
    on_prices = slopes[list(SHARES)]
    if kind == "half-life":
        weights = 0.5 ** (np.arange(len(past))[::-1] / HALF_LIFE)
        return np.cov(past, aweights=weights)
    if kind == "regression":
        factor = factor_returns(LEVELS)["Market"]
        parts = (prices * on_prices).assign(rest=past - prices @ on_prices)
        betas = parts.apply(factor.cov) / factor.var()
        residuals = parts - np.outer(factor, betas)
        return betas.sum() ** 2 * factor.var() + residuals.var(ddof=2).sum()
    return slopes @ MOVES.cov() @ slopes


@pytest.mark.parametrize(
    "kind",
    mostly_slow(
        ["half-life", "regression", "covariance", "factor"],
        ["half-life", "regression", "covariance"],
    ),
)
def test_the_volatility_of_the_whole_book(kind, past, slopes):
    tables = analyse(config_on(LEVELS, BOOK, TERMS, model=model(kind, LEVELS)))
    expected = np.sqrt(252 * daily_variance(kind, past, slopes))
    assert amounts(tables)["volatility"] == pytest.approx(expected, rel=1e-7)
    by_type = tables["risk_types"].filter(measure="volatility")
    assert by_type["contribution_amount"].sum() == pytest.approx(expected, rel=1e-7)


def test_shrinkage_touches_the_prices_alone(past):
    in_euros = {"instruments": rows([{"instrument": "Euro share", "currency": "EUR"}])}
    shares = dict(zip(SHARES, [1e4, 3e3, -500.0], strict=True))
    bonds = {name: BOOK[name] for name in ("Bund", "Credit")}
    config = config_on(
        LEVELS,
        lines(Shares=shares, Bonds=bonds),
        TERMS,
        in_euros,
        model=model("ledoit-wolf", LEVELS),
    )
    tables = analyse(config)

    values = pd.Series(shares) * TODAY[list(SHARES)]
    shrunk = LedoitWolf().fit(MOVES[list(SHARES)]).covariance_
    found = amounts(tables, portfolio="Shares")["volatility"]
    assert found == pytest.approx(np.sqrt(252 * values @ shrunk @ values))

    of_bonds = Oracle(TODAY, TERMS).history(bonds, MOVES).sum(axis=1)
    found = amounts(tables, portfolio="Bonds")["volatility"]
    assert found == pytest.approx(252**0.5 * of_bonds.std())


@pytest.mark.parametrize("listed", [["USD rates"], ["USD 2Y", "USD 10Y"]])
def test_a_tenor_that_a_supplied_model_lacks_follows_those_that_it_has(listed):
    ids = [*listed, "USD"]
    covariance = pd.DataFrame(np.diag([1e-4] * len(listed) + [0.01]), ids, ids)
    held = {"Treasury": 1e6}
    tables = analyse(config_on(LEVELS, held, TERMS, model=supplied(covariance)))

    slopes = Oracle(TODAY, TERMS).slopes(held, [*tenors_of("USD"), "USD"])["Treasury"]
    on_rates = slopes.to_numpy()[:-1]
    on_the_last = np.array([0, 0, 0, 0, 3 / 8, 1, 1]) if len(listed) > 1 else 1
    on_rows = [(on_rates * on_the_last).sum(), (on_rates * (1 - on_the_last)).sum()]
    variance = 1e-4 * np.square(on_rows).sum() + 0.01 * slopes["USD"] ** 2
    assert amounts(tables)["volatility"] == pytest.approx(variance**0.5)


def test_a_supplied_model_serves_a_portfolio_in_another_currency():
    held = {"US share": 1000, "Euro share": 3000, "UK share": 10_000, "Euros": 5e4}
    config = config_on(
        LEVELS,
        held,
        model=model("covariance", LEVELS),
        portfolios=[{"name": "Fund", "currency": "USD"}],
    )
    dollars = pd.Series(Oracle(TODAY).values(held)) / TODAY["USD"]
    slopes = dollars[list(SHARES)].reindex(LEVELS.columns, fill_value=0)
    slopes["GBP"] = dollars["UK share"]
    slopes["USD"] = dollars["US share"] - dollars.sum()
    expected = np.sqrt(slopes @ local_covariance(LEVELS) @ slopes)
    assert amounts(analyse(config))["volatility"] == pytest.approx(expected)


def without(*drivers):
    mixing = rows_in_euros(LEVELS).drop(list(drivers))
    return supplied(mixing @ local_covariance(LEVELS) @ mixing.T)


def test_a_share_keeps_its_whole_row_where_the_model_lacks_its_currency():
    tables = analyse(config_on(LEVELS, {"US share": 1000}, model=without("USD")))
    expected = 252**0.5 * (MOVES["US share"] + MOVES["USD"]).std()
    types = by(tables["risk_types"], "risk_type", "contribution", measure="volatility")
    assert types["price"] == pytest.approx(expected)
    assert "counts under price" in " ".join(tables["approximations"]["approximation"])


def test_any_other_driver_that_a_supplied_model_lacks_is_refused():
    lacking = ["JPY", "IG spread", "VIX volatility"]
    config = config_on(LEVELS, BOOK, TERMS, model=without(*lacking, *tenors_of("EUR")))
    said = refusal(config)
    for name in [*lacking, "EUR rates"]:
        assert f'lacks the driver "{name}"' in said


def test_a_supplied_rate_in_points_is_refused():
    covariance = pd.DataFrame([[0.81]], ["EUR rates"], ["EUR rates"])
    config = config_on(LEVELS, {"Bund": 1e6}, TERMS, model=supplied(covariance))
    assert "over 10 points in a year" in refusal(config)


def test_with_no_history_a_derivative_expects_its_underlyings_return():
    terms = {"Future": future("Euro share", 10, "EUR")}
    terms["Call"] = option("Euro share", "call", 52)
    described = pl.DataFrame(
        {"instrument": ["Euro share"], "price": [50.0], "expected_return": [0.06]}
    )
    held = {"Euros": 1e6, "Future": 400, "Call": 9000}
    config = config_on(LEVELS, held, terms, {"instruments": described}, model=without())
    del config["history"]
    totals = analyse(config)["totals"].filter(measure="volatility")

    oracle = Oracle(TODAY, terms)
    exposure = oracle.slopes(held, ["Euro share"]).sum().sum()
    expected = 0.06 * exposure / sum(oracle.values(held).values())
    assert totals["expected_return"].item() == pytest.approx(expected)


@pytest.mark.parametrize(("proxy", "beta"), [("US share", 0.5), ("UK share", 1.0)])
def test_a_proxy_in_a_supplied_model_brings_its_price_and_not_its_currency(proxy, beta):
    levels = market(41)
    currencies = SHARES | {"Private": "USD"}
    described = [
        {"instrument": name, "currency": currencies[name]} for name in currencies
    ]
    inputs = {
        "instruments": rows(described),
        "proxies": rows([{"instrument": "Private", "proxy": proxy, "beta": beta}]),
    }
    held = {"Private": {"value": 1.0}}
    config = config_on(levels, held, inputs=inputs, model=model("covariance", levels))
    moves = past_moves(levels)
    expected = 252**0.5 * (beta * moves[proxy] + moves["USD"]).std()
    assert amounts(analyse(config))["volatility"] == pytest.approx(expected)
