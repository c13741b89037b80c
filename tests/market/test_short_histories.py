"""New listings and long gaps: refused, proxied or filled."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

import riskbudget
from riskbudget import analyse
from tests.market.prices import (
    config_on,
    findings,
    profit,
    proxies,
    run_on,
    shared_returns,
    span,
    volatility_of,
    walk,
    weekdays,
)
from tests.support import World, by, refusal, risk, save, tables_of, warnings_of

HELD = {"A": 0.5, "B": 0.3, "C": 0.2}
FILL = {"fill": "regression"}
MANY = [f"S{number:02}" for number in range(24)]
HISTORICAL = [{"name": "var", "kind": "var", "method": "historical", "mean": False}]


def listed(prices, **dates_ago):
    prices = prices.copy()
    for name, count in dates_ago.items():
        prices.loc[prices.index[:-count], name] = np.nan
    return prices


def test_a_new_listing_may_not_cut_the_history_to_next_to_nothing():
    prices = walk(weekdays(801))
    said = refusal(config_on(listed(prices, C=200), HELD))
    assert all(part in said for part in ('"C"', "199 dates", "proxies", "fill"))
    assert "uses 200 of" in warnings_of(run_on(listed(prices, C=201), HELD))
    # Nor is it a cut where most of the weight is as new.
    assert "uses 29 of" in warnings_of(run_on(listed(prices, A=30, B=30), HELD))


def test_a_proxy_stands_in_before_the_listing_alone():
    prices = walk(weekdays(500))
    returns = prices.pct_change()
    returns.iloc[:-3, 2] = 1.2 * returns.iloc[:-3, 1]
    tables = run_on(listed(prices, C=4), HELD, inputs=proxies(("C", "B", 1.2)))
    assert risk(tables) == pytest.approx(volatility_of(returns, HELD))
    (found,) = findings(tables, "proxied")
    assert found["finding"] == 'takes 496 of its 499 returns from "B"'
    share = by(tables["contributions"], "instrument", "share", measure="volatility")
    assert tables["totals"]["estimated_share"][0] == pytest.approx(
        share["C"] * 496 / 499
    )


@pytest.mark.parametrize(
    "remedy",
    [{"inputs": proxies(("C", "B"))}, {"history": FILL}],
    ids=["proxy", "fill"],
)
def test_a_holiday_is_neither_proxied_nor_filled(remedy):
    prices = walk(weekdays(300))
    prices.iloc[[0, 40, 41, 42, 200, 299], 2] = np.nan
    tables = run_on(prices, HELD, **remedy)
    assert risk(tables) == pytest.approx(
        volatility_of(shared_returns(prices, HELD), HELD)
    )
    assert not warnings_of(tables)


def test_a_proxys_own_gap_is_closed_first():
    prices = walk(weekdays(400))
    returns = prices.pct_change()
    returns.iloc[:-199, 1] = returns.iloc[:-199, 0]
    returns.iloc[:-49, 2] = returns.iloc[:-49, 1]
    inputs = proxies(("B", "A"), ("C", "B"))
    tables = run_on(listed(prices, B=200, C=50), {"C": 1}, inputs=inputs)
    assert risk(tables) == pytest.approx(volatility_of(returns, {"C": 1}))


@pytest.mark.parametrize("own_prices", [0, 101])
def test_an_estimate_adds_the_specific_variance_of_the_proxied_dates(own_prices):
    prices = walk(weekdays(401))
    returns = prices.pct_change()
    proxied = 400 - max(own_prices - 1, 0)
    returns.iloc[: proxied + 1, 2] = 1.3 * returns.iloc[: proxied + 1, 1]
    file = listed(prices, C=own_prices) if own_prices else prices[["A", "B"]]
    tables = run_on(file, HELD, inputs=proxies(("C", "B", 1.3, 0.15)))
    variance = volatility_of(returns, HELD) ** 2 + (0.2 * 0.15) ** 2 * proxied / 400
    assert risk(tables) == pytest.approx(variance**0.5)


@pytest.mark.parametrize("kind", ["factor", "covariance"])
def test_a_supplied_model_takes_the_beta_and_the_specific_risk(kind):
    world = World()
    config = world.config(kind, portfolios=[])
    weights = {"I0000": 0.5, "New": 0.3, "Loan": 0.2}
    rows = [("New", "I0001", 1.3, 0.15), ("Loan", "Cash", 1.0, 0.04)]
    config["inputs"] = config_on(None, weights, inputs=proxies(*rows))["inputs"]
    config["inputs"]["riskless"] = ["Cash"]
    through = np.array([0.5, 0.3 * 1.3])
    variance = through @ world.covariance[:2, :2] @ through
    variance += (0.3 * 0.15) ** 2 + (0.2 * 0.04) ** 2
    assert risk(analyse(config)) == pytest.approx(variance**0.5)


def test_a_historical_measure_draws_the_independent_part_alike_for_all():
    inputs = proxies(("New", "A", 0.0, 0.16), ("Other", "A", 0.0, 0.16))
    held = {"One": {"New": 1}, "Two": {"New": 0.5, "Other": 0.5}}
    tables = run_on(walk(weekdays(4000)), held, inputs=inputs, measures=HISTORICAL)
    one_day = 1.645 * 0.16 / 252**0.5
    # The 5% quantile of 4,000 draws has a standard error of 2%.
    assert risk(tables, "absolute", "var", portfolio="One") == pytest.approx(
        one_day, 0.07
    )
    assert risk(tables, "absolute", "var", portfolio="Two") == pytest.approx(
        one_day / 2**0.5, 0.07
    )
    alone = by(
        tables["contributions"],
        "portfolio",
        "standalone",
        measure="var",
        instrument="New",
    )
    assert alone["One"] == pytest.approx(2 * alone["Two"])


def test_a_draw_belongs_to_its_date():
    def profits(prices, as_of):
        tables = run_on(
            prices,
            {"New": 1},
            inputs=proxies(("New", "A", 1.0, 0.2)),
            measures=HISTORICAL,
            backtest={"window": 30},
            as_of=as_of,
        )
        return by(tables["backtest_periods"], "date", "profit")

    prices = walk(weekdays(120))
    earlier = profits(prices, "2026-09-15")
    later = profits(prices.iloc[20:], "2026-09-30")
    assert len(shared := earlier.keys() & later.keys()) > 50
    assert all(earlier[date] == later[date] for date in shared)


def test_a_bet_that_is_mostly_its_proxy_has_no_known_tracking_error():
    tables = run_on(
        listed(walk(weekdays(300)), C=4),
        {"Fund": {"C": 1}, "Index": {"B": 1}},
        inputs=proxies(("C", "B")),
        portfolios=[{"name": "Fund", "benchmark": "Index"}],
        budgets=[{"portfolio": "Fund", "view": "relative", "limit": 0.05}],
    )
    assert tables["budgets"]["status"].item() == "warning"
    assert "a proxy cancels" in tables["budgets"]["reason"].item()


# In the synthetic market, each share has √2% a day, and any two a correlation of ½.
def true_volatility(count):
    return 0.01 * (252 * (1 + 1 / count)) ** 0.5


@pytest.mark.parametrize("own_prices", [1, 3, 250])
@pytest.mark.parametrize("count", [1, 6])
def test_filled_series_keep_their_variance_and_their_correlation(count, own_prices):
    held = dict.fromkeys(MANY[:count], 1 / count)
    prices = listed(walk(weekdays(2000), MANY), **dict.fromkeys(held, own_prices))
    tables = run_on(prices, held, history=FILL)
    assert risk(tables) == pytest.approx(true_volatility(count), rel=0.08)
    assert tables["portfolios"]["observations"].item() == 1999
    assert all(name in warnings_of(tables) for name in held)
    assert ("typical" in warnings_of(tables)) == (own_prices < 20)


def test_a_filled_series_moves_with_the_others():
    prices = walk(weekdays(2000), MANY)
    prices["Geared"] = (
        100 * (1 + 2 * prices.pct_change().mean(axis=1).fillna(0)).cumprod()
    )
    hedged = {"Geared": 0.5, "Cash": 1.5} | dict.fromkeys(MANY, -1 / 24)
    inputs = {"riskless": ["Cash"]}
    tables = run_on(listed(prices, Geared=200), hedged, inputs=inputs, history=FILL)
    assert risk(tables) < 0.05  # Filled at random, it would be 0.22.


def test_an_old_unrelated_column_does_not_make_the_filled_ones_independent():
    dates = weekdays(3000)
    prices = listed(walk(dates, MANY), **dict.fromkeys(MANY, 600))
    prices["Gold"] = walk(dates, ["Gold"], seed=3)["Gold"]
    tables = run_on(prices, dict.fromkeys(MANY, 1 / 24), history=FILL)
    assert risk(tables) == pytest.approx(true_volatility(24), rel=0.08)


@pytest.mark.parametrize("months", [15, 40])
def test_bills_that_start_late_are_filled_like_bills(months):
    dates = pd.date_range(end="2026-09-30", periods=120, freq="ME", name="date")
    returns = walk(dates, MANY, common=0.04, own=0.04).pct_change()
    returns["Bills"] = 0.003 + np.random.default_rng(0).normal(0, 0.0001, 120)
    history = FILL | {"period": "month"}
    tables = run_on(
        listed(returns, Bills=months), {"Bills": 1}, "returns", history=history
    )
    assert risk(tables) == pytest.approx(0.0001 * 12**0.5, rel=0.3)


def test_what_has_no_figure_at_all_is_not_filled():
    prices = walk(weekdays(300)).assign(C=np.nan)
    assert 'lacks "C"' in refusal(config_on(prices, HELD, history=FILL))


@pytest.mark.parametrize(
    "remedy",
    [{"inputs": proxies(("C", "B"))}, {"history": FILL}],
    ids=["proxy", "fill"],
)
def test_the_age_is_that_of_the_last_real_figure(remedy):
    prices = walk(weekdays(300))
    prices.loc["2026-07-01":, "C"] = np.nan
    tables = run_on(prices, HELD, **remedy)
    assert tables["portfolios"]["observations"].item() == 299
    assert str(tables["portfolios"]["model_date"].item()) == "2026-06-30"
    model = {"kind": "history", "max_age_days": 10}
    assert '"C" on 2026-06-30' in refusal(
        config_on(prices, HELD, model=model, **remedy)
    )


def test_a_span_before_the_listing_takes_the_proxy_and_says_so():
    prices = walk(weekdays(400))
    moves = prices.loc["2026-03-23"] / prices.loc["2026-02-19"] - 1
    tables = run_on(
        listed(prices, C=60),
        HELD,
        inputs=proxies(("C", "B")),
        history={"period": "month"},
        scenarios=span("2026-02-20", "2026-03-23"),
    )
    assert profit(tables) == pytest.approx(0.5 * moves["A"] + 0.5 * moves["B"])
    assert '"C" is proxied or filled' in tables["scenario_totals"]["caveat"].item()


def test_a_regression_on_few_dates_is_named():
    prices = walk(weekdays(200), "ABCFG")
    factors = prices[["F", "G"]].pct_change().iloc[1:].reset_index()
    model = {"kind": "regression", "factor_returns": factors}
    tables = run_on(listed(prices, B=11, C=10), HELD, model=model)
    assert [row["instrument"] for row in findings(tables, "few_dates")] == ["C"]


def test_a_chain_of_proxies_carries_each_independent_part():
    prices = walk(weekdays(401))
    inputs = proxies(("B", "A", 1.0, 0.4), ("C", "B", 0.5, 0.1))
    file = listed(prices, B=101, C=51)
    returns = prices.pct_change()
    returns.iloc[:301, 1] = returns.iloc[:301, 0]
    returns.iloc[:351, 2] = 0.5 * returns.iloc[:351, 1]
    variance = volatility_of(returns, HELD) ** 2
    variance += ((0.3 + 0.2 * 0.5) * 0.4) ** 2 * 300 / 400 + (
        0.2 * 0.1
    ) ** 2 * 350 / 400
    assert risk(run_on(file, HELD, inputs=inputs)) == pytest.approx(variance**0.5)


def test_in_a_regression_a_listing_shares_its_proxys_residuals():
    prices = walk(weekdays(300), "AF").assign(New=lambda frame: frame["A"])
    factors = prices[["F"]].pct_change().iloc[1:].reset_index()
    model = {"kind": "regression", "factor_returns": factors}
    held = {"Fund": {"A": 0.5, "New": 0.5}, "Plain": {"A": 1}}
    tables = run_on(
        listed(prices, New=4), held, inputs=proxies(("New", "A")), model=model
    )
    expected = risk(tables, portfolio="Plain")
    assert risk(tables, portfolio="Fund") == pytest.approx(expected, rel=0.003)


def test_a_gap_that_begins_on_the_proxys_holiday_counts_that_day_once():
    prices = walk(weekdays(200), "A").assign(B=lambda frame: frame["A"])
    expected = prices["A"].iloc[150] / prices["A"].iloc[49] - 1
    prices.iloc[101:, 0] = prices.iloc[100, 1] = np.nan
    scenarios = span(*prices.index[[50, 150]])
    tables = run_on(prices, {"A": 1}, inputs=proxies(("A", "B")), scenarios=scenarios)
    assert profit(tables) == pytest.approx(expected)


@pytest.mark.parametrize("remedy", [{"inputs": proxies(("C", "B"))}, {"history": FILL}])
def test_a_holiday_in_daily_returns_is_not_filled_either(remedy):
    prices = walk(weekdays(200))
    returns = prices.pct_change().assign(
        C=prices["C"].drop(prices.index[100]).pct_change()
    )
    scenarios = span(*prices.index[[50, 150]])
    tables = run_on(returns, {"C": 1}, "returns", scenarios=scenarios, **remedy)
    assert profit(tables) == pytest.approx(
        prices["C"].iloc[150] / prices["C"].iloc[49] - 1
    )


@pytest.mark.parametrize("own_prices", [0, 3])
def test_in_a_span_a_beta_applies_to_each_return(own_prices):
    prices = walk(weekdays(200))
    file = listed(prices, C=own_prices) if own_prices else prices[["B"]]
    scenarios = span(*prices.index[[50, 150]])
    tables = run_on(
        file, {"C": 1}, inputs=proxies(("C", "B", -2.0)), scenarios=scenarios
    )
    expected = (1 - 2 * prices["B"].pct_change().iloc[50:151]).prod() - 1
    assert profit(tables) == pytest.approx(expected)


def test_a_proxy_is_judged_only_where_it_stands_in():
    prices = walk(weekdays(300), "ABCM")
    prices.iloc[250:, 1] *= 100
    prices["M"] = prices["M"].resample("BME").last()
    inputs = proxies(("A", "M"), ("C", "B"))
    held = {"A": 0.5, "C": 0.5}
    assert findings(run_on(listed(prices, C=100), held, inputs=inputs), "proxied")
    assert "hundredfold" in refusal(
        config_on(listed(prices, C=20), held, inputs=inputs)
    )


def test_a_misspelt_proxy_is_named():
    prices = listed(walk(weekdays(300)), C=4)
    inputs = proxies(("C", "Typo"))
    assert '"Typo", the proxy of "C"' in refusal(config_on(prices, HELD, inputs=inputs))
    assert '"Typo"' in warnings_of(run_on(prices, HELD, inputs=inputs, history=FILL))


def test_a_small_file_keeps_the_correlation_of_twins():
    prices = walk(weekdays(1200), "ABC")
    bonds = walk(
        prices.index, ["Gilts", "Fund of gilts"], seed=4, common=0.005, own=0.0002
    )
    held = {"Gilts": -1, "Fund of gilts": 1, "Cash": 1}
    file = listed(prices.join(bonds), **{"Fund of gilts": 250})
    tables = run_on(file, held, inputs={"riskless": ["Cash"]}, history=FILL)
    assert risk(tables) < 0.01  # Truly 0.0045, and 0.11 if they were unrelated.


def test_resampling_makes_no_holding_older_or_more_recent_than_it_is():
    prices = walk(weekdays(400)).loc[:"2026-09-28"]
    options = {
        "history": {"period": "month"},
        "model": {"kind": "history", "max_age_days": 7},
    }
    assert not warnings_of(run_on(prices, HELD, as_of="2026-09-28", **options))
    prices.loc["2026-09-02":, "A"] = np.nan
    for as_of in ("2026-09-28", "2026-09-30"):
        assert '"A" on 2026-09-01' in refusal(
            config_on(prices, HELD, as_of=as_of, **options)
        )


def test_a_change_of_proxy_further_down_a_chain_is_no_trade(tmp_path):
    prices = listed(walk(weekdays(300), "ABCD"), B=5, C=5)
    for as_of, proxy in (("2026-09-30", "A"), ("2026-10-01", "D")):
        inputs = proxies(("B", proxy, 2.0), ("C", "B", 1.0))
        config = config_on(prices, {"C": 1}, inputs=inputs, as_of=as_of)
        config["history"]["prices"] = pl.from_pandas(config["history"]["prices"])
        config["inputs"]["proxies"] = pl.from_pandas(inputs["proxies"])
        folder = riskbudget.run(save(config, tmp_path), formats="none")
    change = tables_of(folder)["changes"].row(0, named=True)
    assert change["from_setup"] == pytest.approx(change["current"] - change["previous"])
    assert change["setup"] == "proxy"
