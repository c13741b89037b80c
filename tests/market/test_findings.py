"""Doubtful prices, their corrections, and the second opinion on the model."""

import datetime as dt

import numpy as np
import pandas as pd
import polars as pl
import pytest
from pypdf import PdfReader
from sklearn.covariance import ledoit_wolf

import riskbudget
from tests.market.prices import (
    config_on,
    findings,
    run_on,
    shared_returns,
    span,
    volatility_of,
    walk,
    weekdays,
)
from tests.support import cli, refusal, risk, save, square, warnings_of

HELD = {"A": 0.6, "B": 0.4}
DATE = "2026-06-16"


def prices_with(factor, until=None):
    """A's prices are so many times too large, from the date or for just that day."""
    prices = walk(weekdays(300), "ABCD")
    prices.loc[DATE:until, "A"] *= factor
    return prices


def checks(tables):
    if "data_quality" not in tables:
        return []
    return tables["data_quality"].filter(warning=True)["check"].to_list()


@pytest.mark.parametrize("period", ["day", "week", "month"])
@pytest.mark.parametrize("factor", [1 / 2, 1 / 3, 1 / 20, 4, 10])
def test_a_split_is_named_with_its_day_and_is_corrected_if_listed(factor, period):
    history = {"period": period}
    tables = run_on(prices_with(factor), HELD, history=history)
    assert checks(tables) == ["split"]
    assert all(part in warnings_of(tables) for part in ('"A"', DATE, "split"))

    splits = pd.DataFrame(
        {"instrument": ["A"], "ex_date": [DATE], "ratio": [1 / factor]}
    )
    tables = run_on(
        prices_with(factor), HELD, inputs={"splits": splits}, history=history
    )
    assert not warnings_of(tables)
    assert risk(tables) == pytest.approx(
        risk(run_on(prices_with(1), HELD, history=history))
    )


def test_a_split_that_is_corrected_twice_shows_as_one():
    splits = pd.DataFrame({"instrument": ["A"], "ex_date": [DATE], "ratio": [2]})
    assert checks(run_on(prices_with(1), HELD, inputs={"splits": splits})) == ["split"]


@pytest.mark.parametrize("ratio", [0, -2, None])
def test_a_split_needs_a_positive_ratio(ratio):
    splits = pd.DataFrame({"instrument": "A", "ex_date": [DATE], "ratio": [ratio]})
    config = config_on(prices_with(1), HELD, inputs={"splits": splits.astype(str)})
    assert "ratio" in refusal(config)


def test_a_crash_of_the_whole_market_is_no_split():
    prices = walk(weekdays(300), "ABCD")
    prices.loc[DATE:] /= 2
    assert checks(run_on(prices, HELD)) == []


def test_a_finding_reaches_only_the_portfolios_and_dates_that_use_it():
    prices = prices_with(0.5)
    tables = run_on(prices, {"Fund": HELD, "Other": {"B": 1}})
    assert tables["warnings"]["portfolio"].to_list() == ["Fund"]
    assert checks(run_on(prices, HELD, history={"window": 60})) == []
    scenarios = span("2026-06-01", "2026-06-30")
    tables = run_on(prices, HELD, history={"window": 60}, scenarios=scenarios)
    assert checks(tables) == ["split"]


@pytest.mark.parametrize("factor", [100, 0.01])
@pytest.mark.parametrize("until", [None, DATE])
def test_pence_for_pounds_is_refused_unless_the_file_vouches(factor, until):
    prices = prices_with(factor, until)
    assert f'{DATE}, "A"' in refusal(config_on(prices, HELD))
    tables = run_on({"path": prices.reset_index(), "jumps": True}, HELD)
    assert risk(tables) == pytest.approx(
        volatility_of(shared_returns(prices, HELD), HELD)
    )
    assert len(findings(tables, "vouched")) == 1


def test_a_file_vouches_for_its_own_series_alone():
    prices = prices_with(100).reset_index()
    files = [{"path": prices[["date", "B"]], "jumps": True}, prices[["date", "A"]]]
    assert "hundredfold" in refusal(config_on(files, HELD))


@pytest.mark.parametrize("factor", [1.25, 0.75, 2, 0.1, 10])
def test_one_bad_price_is_named_once_and_is_no_split(factor):
    tables = run_on(prices_with(factor, until=DATE), HELD)
    assert checks(tables) == ["spike"]
    assert findings(tables, "spike")[0]["date"] == dt.date(2026, 6, 16)
    # By the month, no figure rests on that day's price.
    monthly = run_on(prices_with(factor, until=DATE), HELD, history={"period": "month"})
    assert checks(monthly) == []


def test_a_fall_and_a_rebound_of_the_whole_market_is_no_bad_price():
    prices = walk(weekdays(300), "ABCD")
    prices.loc[DATE] *= 0.8
    assert checks(run_on(prices, HELD)) == []


@pytest.mark.parametrize(("dates", "expected"), [(9, []), (10, ["unchanged"])])
def test_a_frozen_price_is_named(dates, expected):
    prices = walk(weekdays(300))
    prices.iloc[100 : 100 + dates, 0] = prices.iloc[100, 0]
    assert checks(run_on(prices, HELD)) == expected
    assert checks(run_on(prices.asfreq("D").ffill(), HELD)) == expected


def test_cash_may_stand_still_or_creep_but_a_share_may_not():
    prices = walk(weekdays(300)).assign(Fund1=1.0, Dead=57.3)
    prices["Deposit"] = 100 * 1.003 ** (np.arange(300) // 21)
    prices["Bills"] = 100 * np.cumprod(1 + np.linspace(0, 0.0002, 300))
    prices["Halted"] = prices["B"].iloc[:3].reindex(prices.index).ffill()
    prices["USD"] = prices["EUR"] = prices["GBP"] = 1.0
    ids = ["A", "Fund1", "Deposit", "Bills", "Dead", "Halted", "USD", "EUR"]
    held = dict.fromkeys(ids, 1 / 8)
    tables = run_on(prices, held)
    assert tables["data_quality"]["instrument"].to_list() == ["Dead", "Halted"]


@pytest.mark.parametrize(
    ("ids", "is_rate"),
    [
        (["2 Yr", "10 Yr", "A"], True),
        (["DGS10", "A", "B"], True),
        (["USD", "JPY", "GBP"], True),
        (["EURUSD=X", "A", "B"], True),
        (["5Y", "10Y", "30Y"], True),
        (["3M", "A", "B"], False),
        (["NOK", "A", "B"], False),
        (["US 10Y TR", "US 3m TR", "B"], False),
    ],
)
def test_a_yield_or_an_exchange_rate_is_told_by_its_header(ids, is_rate):
    tables = run_on(walk(weekdays(60), ids), {ids[0]: 1})
    assert ("[market]" in warnings_of(tables)) == is_rate


def appraised():
    dates = pd.date_range(end="2026-09-30", periods=121, freq="ME", name="date")
    returns = walk(dates, common=0.03, own=0.03).pct_change().iloc[1:]
    return returns.assign(A=returns["A"].ewm(alpha=0.25, adjust=False).mean())


@pytest.mark.parametrize("window", [120, 60])
def test_smoothed_returns_are_named_and_unsmoothed_over_the_window(window):
    history = {"period": "month", "window": window}
    tables = run_on(appraised(), HELD, "returns", history=history)
    assert checks(tables) == ["smoothed"]
    assert "unsmooth" in warnings_of(tables)

    returns = appraised().iloc[-window:].copy()
    deviations = (returns["A"] - returns["A"].mean()).to_numpy()
    lags = np.correlate(deviations, deviations, "full")
    rho = lags[window] / lags[window - 1]
    returns["A"] = (returns["A"] - rho * returns["A"].shift()) / (1 - rho)
    tables = run_on(appraised(), HELD, "returns", history=history | {"unsmooth": ["A"]})
    assert risk(tables) == pytest.approx(volatility_of(returns, HELD, 12))
    assert tables["portfolios"]["observations"].item() == window - 1
    assert not warnings_of(tables)


def test_a_misspelt_series_to_unsmooth_is_refused():
    history = {"period": "month", "unsmooth": ["a"]}
    said = refusal(config_on(appraised(), HELD, "returns", history=history))
    assert 'Did you mean "A"?' in said


def test_a_market_that_closes_earlier_is_named_and_weeks_cure_it():
    prices = walk(weekdays(600))
    prices["B"] = prices["B"].shift()
    assert '"B" follows "A" by a day' in warnings_of(run_on(prices, HELD))
    assert 'period = "week"' in warnings_of(run_on(prices, HELD))
    assert checks(run_on(prices, HELD, history={"period": "week"})) == []


def test_sound_prices_with_fat_tails_and_holidays_stay_quiet():
    random = np.random.default_rng(0)
    ids = [f"S{number}" for number in range(200)]
    dates = weekdays(750)
    returns = 0.007 * random.standard_t(5, (750, 1)) + 0.01 * random.standard_t(
        5, (750, 200)
    )
    prices = pd.DataFrame(50 * np.cumprod(1 + returns, axis=0), dates, ids).round(2)
    prices.iloc[random.choice(750, 25), :100] = np.nan
    held = {f"P{first}": dict.fromkeys(ids[first::10], 0.05) for first in range(10)}
    assert not warnings_of(run_on(prices, held))


def with_supplied_model(multiple):
    prices = walk(weekdays(300), "AB")
    covariance = 252 * multiple**2 * prices.pct_change().cov()
    model = {
        "kind": "covariance",
        "period": "year",
        "covariance": square("AB", covariance),
    }
    in_history = volatility_of(prices.pct_change(), HELD)
    return config_on(prices, HELD, model=model), in_history


@pytest.mark.parametrize(
    ("multiple", "warns"), [(1.49, False), (1.51, True), (0.67, False), (0.66, True)]
)
def test_the_second_opinion_gives_both_figures(multiple, warns):
    config, in_history = with_supplied_model(multiple)
    tables = riskbudget.analyse(config)
    assert tables["totals"]["history_risk"][0] == pytest.approx(in_history)
    for figure in (in_history, multiple * in_history):
        assert (f"{figure:.2%}" in warnings_of(tables)) == warns


def test_page_one_and_check_show_what_is_doubtful(tmp_path):
    config, in_history = with_supplied_model(0.3)
    config["history"]["prices"] = pl.from_pandas(config["history"]["prices"])
    path = save(config, tmp_path)
    last_lines = cli("check", path).stdout.splitlines()[-3:]
    assert last_lines[0] == 'data quality: "Fund"'
    assert f"{in_history:.2%}" in last_lines[1]

    pages = PdfReader(riskbudget.run(path, formats="pdf") / "fund.pdf").pages
    page_one = " ".join(pages[0].extract_text().split())
    assert "Model and history disagree" in page_one
    assert f"put it at {in_history:.2%}" in page_one
    assert "Quality of the data" in "".join(page.extract_text() for page in pages)


def test_shrinking_correlations_keeps_every_variance():
    prices = walk(weekdays(25), "ABCDEFGH")
    returns = prices.pct_change().iloc[1:] * np.geomspace(0.01, 2, 8)
    held = dict.fromkeys(returns, 1 / 8)
    model = {"kind": "history", "shrinkage": "correlation"}
    tables = run_on(returns, held, "returns", model=model)
    correlation, intensity = ledoit_wolf(returns / returns.std(ddof=0))
    assert 0.05 < intensity < 0.95
    risks = (returns.std() * 252**0.5 / 8).to_numpy()
    assert risk(tables) == pytest.approx((risks @ correlation @ risks) ** 0.5)
    alone = tables["contributions"].filter(measure="volatility")["standalone"]
    assert alone.to_list() == pytest.approx(risks)


def test_a_few_days_are_no_second_opinion():
    config, _ = with_supplied_model(1)
    config["history"]["prices"].loc[:296, "B"] = np.nan
    tables = riskbudget.analyse(config)
    assert tables["totals"]["history_risk"][0] is None
    assert not warnings_of(tables)


def test_a_yield_of_zero_is_refused_as_a_yield():
    yields = walk(weekdays(60), ["1 Mo", "10 Yr"])
    yields.iloc[30, 0] = 0
    assert "[market]" in refusal(config_on(yields, {"1 Mo": 1}))
