"""Foreign holdings, and portfolios that are reported in other currencies."""

import numpy as np
import polars as pl
import pytest

from riskbudget import analyse
from tests.pricing.oracle import Oracle
from tests.pricing.synthetic import (
    BOOK,
    SHARES,
    TERMS,
    amounts,
    config_on,
    lines,
    market,
    measure,
    past_moves,
    profits,
    quotes,
    rows,
    seen_from,
    shock,
    shortfall,
    valued,
)
from tests.support import by, refusal, risk, warnings_of

LEVELS = market(41)
TODAY = LEVELS.iloc[-1]
MOVES = past_moves(LEVELS)
YEAR = 252**0.5


def returns_in(currency):
    """Returns each share's and each currency's, from prices converted on each date."""
    levels = seen_from(currency, LEVELS)
    for name, code in SHARES.items():
        levels[name] *= levels[code.upper()]
    levels["Euros"], levels["Dollars"] = levels["EUR"], levels["USD"]
    return levels.pct_change().iloc[1:]


def volatility(values, currency="EUR"):
    return (
        YEAR * sum(returns_in(currency)[name] * values[name] for name in values).std()
    )


def described(**currencies):
    records = [
        {"instrument": name.replace("_", " "), "currency": code}
        for name, code in currencies.items()
    ]
    return {"instruments": rows(records)}


@pytest.mark.parametrize(("code", "pounds"), [("GBp", 7.5), ("GBX", 7.5), ("gbp", 750)])
def test_pence_are_hundredths_of_a_pound(code, pounds):
    config = config_on(LEVELS, {"UK share": 1000}, inputs=described(UK_share=code))
    tables = analyse(config)
    value = {"UK share": 1000 * pounds * 1.2}
    assert valued(tables, "value") == pytest.approx(value)
    assert amounts(tables)["volatility"] == pytest.approx(volatility(value))


def test_a_value_is_in_its_portfolios_currency_unless_its_row_says_otherwise():
    held = {
        "US share": {"value": 1e6},
        "Euro share": {"value": 9e5, "value_currency": "EUR"},
        "UK share": {"value": 3e7, "value_currency": "GBp"},
        "Euros": 4.5e5,
    }
    budget = {"portfolio": "Fund", "basis": "amount", "limit": 1e6}
    portfolios = [{"name": "Fund", "currency": "USD"}]
    tables = analyse(config_on(LEVELS, held, portfolios=portfolios, budgets=[budget]))

    dollars = {"US share": 1e6, "Euro share": 1e6, "UK share": 4e5, "Euros": 5e5}
    assert valued(tables, "value") == pytest.approx(dollars)
    assert valued(tables, "exchange_rate")["Euros"] == pytest.approx(1 / 0.9)
    assert tables["portfolios"]["currency", "value"].row(0) == (
        "USD",
        pytest.approx(2.9e6),
    )
    assert tables["budgets"]["actual"].item() == pytest.approx(
        volatility(dollars, "USD")
    )


def test_the_same_book_in_three_currencies_in_one_run():
    """They share a store of revalued returns, which must not mix them up."""
    held = {name: size for name, size in BOOK.items() if name != "Bond fund"}
    codes = ["EUR", "USD", "JPY"]
    config = config_on(
        LEVELS,
        lines(**{f"In {code}": held for code in codes}),
        TERMS,
        portfolios=[{"name": f"In {code}", "currency": code} for code in codes],
        measures=[measure("historical")],
        scenarios=[shock("S", {"GBP": -0.1, "EUR rates": 0.01})],
    )
    tables = analyse(config)

    for code in codes:
        levels = seen_from(code, LEVELS)
        oracle = Oracle(levels.iloc[-1], TERMS)
        where = {"portfolio": f"In {code}"}
        assert valued(tables, "value", **where) == pytest.approx(oracle.values(held))

        past = oracle.history(held, past_moves(levels)).sum(axis=1)
        expected = {"volatility": YEAR * past.std(), "historical": shortfall(past)}
        assert amounts(tables, **where) == pytest.approx(expected, rel=1e-9)

        moves = {name: 0.01 for name in levels if name.startswith("EUR ")}
        expected = oracle.profits(held, moves | {"GBP": -0.1})
        assert profits(tables, "S", **where) == pytest.approx(expected, abs=1e-3)


def test_a_benchmark_and_liabilities_take_the_currency_of_their_portfolio():
    held = lines(
        Fund={"US share": {"value": 6e5}, "Euro share": {"value": 4e5}},
        Index={"UK share": {"value": 50.0}, "US share": 0.25},
        Members={"Euro share": {"value": 8e5}},
    )
    entry = {"name": "Fund", "benchmark": "Index", "liabilities": "Members"}
    tables = analyse(config_on(LEVELS, held, portfolios=[entry | {"currency": "USD"}]))

    assert tables["portfolios"]["funding_ratio"].item() == pytest.approx(1.25)
    for view, dollars in {
        "relative": {"US share": 1e5, "Euro share": 4e5, "UK share": -5e5},
        "surplus": {"US share": 6e5, "Euro share": -4e5},
    }.items():
        found = amounts(tables, view)["volatility"]
        assert found == pytest.approx(volatility(dollars, "USD"))


def test_liabilities_with_a_currency_of_their_own_are_converted():
    held = lines(
        Fund={"Euro share": {"value": 1e6}}, Members={"Dollars": {"value": 1e6}}
    )
    portfolios = [
        {"name": "Fund", "liabilities": "Members"},
        {"name": "Members", "currency": "USD"},
    ]
    tables = analyse(config_on(LEVELS, held, portfolios=portfolios))
    ratios = by(tables["portfolios"], "portfolio", "funding_ratio")
    assert ratios["Fund"] == pytest.approx(1 / 0.9)
    assert amounts(tables, "surplus")["volatility"] == pytest.approx(
        volatility({"Euro share": 1e6, "Dollars": -9e5})
    )
    assert risk(tables, portfolio="Members") == 0


def test_a_sleeve_in_another_currency_is_seen_from_its_holders():
    held = lines(
        Fund={"Sleeve": {"value": 4.5e5}, "Euro share": {"value": 5.5e5}},
        Sleeve={"US share": {"value": 6e5}, "UK share": 40_000},
    )
    portfolios = [{"name": "Fund"}, {"name": "Sleeve", "currency": "USD"}]
    tables = analyse(config_on(LEVELS, held, portfolios=portfolios))

    euros = {"US share": 2.7e5, "UK share": 1.8e5, "Euro share": 5.5e5}
    found = by(tables["totals"], "portfolio", "risk_amount", measure="volatility")
    assert found == pytest.approx(
        {
            "Fund": volatility(euros),
            "Sleeve": volatility({"US share": 6e5, "UK share": 4e5}, "USD"),
        }
    )


@pytest.mark.slow
def test_beside_weights_a_quantity_is_a_part_of_the_stated_value():
    held = {"US share": {"weight": 1.0}, "US future": -40}
    entry = {"name": "Fund", "currency": "GBP"}
    config = config_on(LEVELS, held, TERMS, portfolios=[entry | {"value": 1e6}])
    exposure = -40 * 50 * 200 * 0.9 / 1.2
    assert valued(analyse(config), "exposure") == pytest.approx(
        {"US share": 1e6, "US future": exposure}
    )
    assert "whose other lines are weights" in refusal(config | {"portfolios": [entry]})


@pytest.mark.slow
def test_a_bonds_value_in_another_currency_sets_its_spread():
    oracle = Oracle(TODAY, TERMS, own={"Credit": 0.03})
    pounds = oracle.value("Credit", 1e6) / 1.2
    held = {"Credit": {"quantity": 1e6, "value": pounds, "value_currency": "GBP"}}
    tables = analyse(config_on(LEVELS, held, TERMS))
    assert valued(tables, "spread") == pytest.approx({"Credit": 0.03})


def test_a_proxy_stands_in_for_the_price_in_the_holdings_own_currency():
    inputs = described(Private="JPY", US_share="USD")
    inputs["proxies"] = pl.DataFrame({"instrument": ["Private"], "proxy": ["US share"]})
    tables = analyse(config_on(LEVELS, {"Private": {"value": 1e6}}, inputs=inputs))
    returns = (1 + MOVES["US share"]) * (1 + MOVES["JPY"]) - 1
    assert risk(tables) == pytest.approx(YEAR * returns.std())


def test_a_price_in_instruments_replaces_the_historys_latest():
    given = rows([{"instrument": "US share", "currency": "USD", "price": 180.0}])
    held = {"US share": 100, "Put": 3}
    terms = {"Put": TERMS["Put"]}
    tables = analyse(config_on(LEVELS, held, terms, {"instruments": given}))
    oracle = Oracle(dict(TODAY) | {"US share": 180}, terms)
    assert valued(tables, "value") == pytest.approx(oracle.values(held))


def test_without_exchange_rates_a_foreign_value_is_taken_as_it_is_with_a_warning():
    config = config_on(LEVELS, {"US share": {"value": 1e6}})
    config["market"] = {"spreads": quotes(LEVELS)["spreads"]}
    tables = analyse(config)
    assert amounts(tables)["volatility"] == pytest.approx(
        1e6 * YEAR * MOVES["US share"].std()
    )
    assert "in a foreign currency, whose risk is left out" in warnings_of(tables)


def test_without_exchange_rates_a_foreign_quantity_is_refused():
    config = config_on(LEVELS, {"US share": 100})
    config["market"] = {"spreads": quotes(LEVELS)["spreads"]}
    assert 'needs an exchange rate for "USD"' in refusal(config)


def test_a_run_that_does_not_revalue_reads_no_quantity_and_no_currency():
    config = config_on(LEVELS, {"UK share": {"value": 1e6, "quantity": 3.0}})
    del config["market"]
    tables = analyse(config)
    assert risk(tables) == pytest.approx(YEAR * MOVES["UK share"].std())
    assert not {"valuations", "risk_types", "sensitivities"} & tables.keys()


def test_what_has_no_currency_is_in_the_runs_unless_that_is_unlikely():
    inputs = described(Euro_share="EUR") | {"riskless": ["USD cash"]}
    tables = analyse(config_on(LEVELS, {"US share": 10}, inputs=inputs))
    assert valued(tables, "value") == pytest.approx({"US share": 2000})
    assert "has no currency, and is taken to be in EUR" in warnings_of(tables)

    held = lines(Fund={"USD cash": 10, "Euro share": 1}, Abroad={"US share": 10})
    portfolios = [{"name": "Fund"}, {"name": "Abroad", "currency": "USD"}]
    said = refusal(config_on(LEVELS, held, inputs=inputs, portfolios=portfolios))
    assert '"US share": has no currency, and no portfolio that holds it' in said
    assert '"USD cash": is cash that is named for a currency' in said


def test_a_portfolio_in_a_currency_with_no_rate_is_refused():
    portfolios = [{"name": "Fund", "currency": "CHF"}]
    said = refusal(config_on(LEVELS, {"US share": 10}, portfolios=portfolios))
    assert 'portfolio "Fund": needs an exchange rate for "CHF"' in said


@pytest.mark.slow
def test_the_backtest_is_on_converted_returns():
    config = config_on(
        LEVELS,
        {"US share": 10},
        backtest={"window": 30},
        measures=[measure("normal", "var")],
    )
    found = analyse(config)["backtest_periods"]["profit"]
    np.testing.assert_allclose(found, returns_in("EUR")["US share"][30:], atol=1e-14)
