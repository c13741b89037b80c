"""Holidays, weekends, the length of a year, windows and past spans."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from riskbudget import analyse
from tests.market.prices import (
    coin,
    config_on,
    findings,
    profit,
    run_on,
    shared_returns,
    span,
    volatility_of,
    walk,
    weekdays,
)
from tests.support import refusal, risk, warnings_of

HELD = {"A": 0.5, "B": 0.3, "C": 0.2}
ES = {"name": "es", "kind": "es", "method": "historical", "confidence": 0.9}


def with_holidays(prices, random, share):
    return prices.mask(random.random(prices.shape) < share)


def with_weekends_filled(prices):
    every_day = prices.asfreq("D")
    is_weekend = every_day.index.day_of_week > 4
    every_day[is_weekend] = every_day.ffill(limit=2)[is_weekend]
    # A Friday's holiday stays one over the weekend.
    fridays = every_day.index - pd.to_timedelta(every_day.index.day_of_week - 4, "D")
    is_closed = every_day.reindex(fridays).isna().to_numpy() & is_weekend[:, None]
    return every_day.mask(is_closed)


def with_unheld_columns(prices, random):
    older = pd.bdate_range(prices.index[0] - pd.Timedelta(days=90), prices.index[-1])
    abroad = with_holidays(walk(older, ["Abroad"], seed=5), random, 0.1)
    monthly = walk(older, ["Monthly"], seed=6).resample("MS").first()
    others = [coin(prices.index), abroad, monthly]
    return prices.join(others, how="outer").rename_axis("date")


def year_of(returns, first_date):
    years = (returns.index[-1] - first_date).days / 365.25
    observed = len(returns) / years
    return observed if years >= 0.5 and abs(observed / 252 - 1) > 0.05 else 252


@pytest.mark.parametrize("seed", range(24))
def test_holidays_weekends_and_unheld_columns_move_figures_only_as_documented(seed):
    random = np.random.default_rng(seed)
    clean = walk(weekdays(int(random.integers(90, 500))), seed=seed)
    prices = with_holidays(clean, random, random.choice([0, 0.01, 0.06]))
    shared = prices.dropna()
    window = int(random.integers(40, len(shared) - 5)) if seed % 2 else len(shared) - 1
    returns = shared_returns(prices, HELD).iloc[-window:]
    per_year = year_of(returns, shared.index[-window - 1])
    start, end = np.sort(random.choice(clean.index[12:-12], 2, replace=False))
    last_prices = prices.ffill()
    moves = last_prices.loc[end] / last_prices.loc[: start - 1].iloc[-1] - 1
    losses = np.sort(returns @ pd.Series(HELD))
    tail = np.clip(0.1 * window - np.arange(window), 0, 1)

    files = [prices, with_weekends_filled(prices), with_unheld_columns(prices, random)]
    files.append(with_unheld_columns(files[1], random))
    for file in files:
        held = {"Fund": HELD} | ({"Coins": {"Coin": 1}} if "Coin" in file else {})
        history = {"window": window} if seed % 2 else {}
        tables = run_on(
            file, held, history=history, measures=[ES], scenarios=span(start, end)
        )
        tables = {name: each.filter(portfolio="Fund") for name, each in tables.items()}
        assert tables["portfolios"]["observations"].item() == window
        assert risk(tables) == pytest.approx(volatility_of(returns, HELD, per_year))
        assert risk(tables, measure="es") == pytest.approx(
            -np.average(losses, weights=tail)
        )
        assert profit(tables) == pytest.approx(moves @ pd.Series(HELD))
        assert not warnings_of(tables)


def test_a_coin_has_a_year_of_its_own_and_a_horizon_in_its_own_days():
    prices = coin(weekdays(300))
    returns = prices["Coin"].pct_change()
    measures = [
        {"name": name, "kind": "var", "horizon": name}
        for name in ("10 days", "1 month")
    ]
    tables = run_on(prices, {"Coin": 1}, measures=measures)
    one_day = stats.norm.ppf(0.95) * returns.std()
    assert tables["portfolios"]["dates_per_year"].item() == pytest.approx(365.25)
    assert risk(tables) == pytest.approx(returns.std() * 365.25**0.5)
    assert risk(tables, measure="10 days") == pytest.approx(one_day * 10**0.5)
    assert risk(tables, measure="1 month") == pytest.approx(
        one_day * (365.25 / 12) ** 0.5
    )


def test_a_coins_daily_expected_return_counts_on_each_of_its_days():
    given = pd.DataFrame({"instrument": ["Coin"], "expected_return": [0.001]})
    tables = run_on(coin(weekdays(300)), {"Coin": 1}, inputs={"instruments": given})
    assert tables["totals"]["expected_return"][0] == pytest.approx(0.36525)


def test_beside_shares_a_coins_weekend_counts_on_monday():
    prices = walk(weekdays(300)).join(coin(weekdays(300)), how="outer")
    held = {"A": 0.7, "Coin": 0.3}
    expected = volatility_of(shared_returns(prices, held), held)
    assert risk(run_on(prices, held)) == pytest.approx(expected)


def test_a_return_across_more_than_ten_weekdays_is_left_out():
    for blanks, lost in ((9, 9), (10, 11)):
        prices = walk(weekdays(200))
        prices.iloc[50 : 50 + blanks, 0] = np.nan
        tables = run_on(prices, HELD)
        assert tables["portfolios"]["observations"].item() == 199 - lost
        assert ('late starts in "A"' in warnings_of(tables)) == (blanks == 10)
    returns = shared_returns(prices, HELD).drop(prices.index[60])
    assert risk(tables) == pytest.approx(volatility_of(returns, HELD))


def test_a_date_dropped_from_a_file_of_returns_counts_as_no_time():
    returns = walk(weekdays(400)).pct_change().iloc[1:]
    returns.iloc[::4, 0] = np.nan
    tables = run_on(returns, HELD, "returns")
    assert risk(tables) == pytest.approx(volatility_of(returns, HELD))
    assert "uses 299 of the history's 399 dates" in warnings_of(tables)


def test_weekends_of_zero_returns_are_dropped():
    returns = walk(weekdays(300)).pct_change().iloc[1:]
    found = risk(run_on(returns.asfreq("D", fill_value=0.0), HELD, "returns"))
    assert found == pytest.approx(volatility_of(returns, HELD))


def test_a_series_that_ends_later_does_not_shift_another_portfolios_window():
    prices = walk(weekdays(200))
    prices.iloc[-30:, 0] = np.nan
    held = {"Fund": {"A": 1}, "Other": {"B": 1}}
    tables = run_on(prices, held, history={"window": 100})
    expected = prices["A"].dropna().pct_change()[-100:].std() * 252**0.5
    assert risk(tables, portfolio="Fund") == pytest.approx(expected)


@pytest.mark.parametrize("bad", [0, -1, "oops"])
@pytest.mark.parametrize("setting", ["start", "window"])
def test_only_the_rows_in_use_are_judged(bad, setting):
    clean = walk(weekdays(200))
    history = {"start": {"start": clean.index[100].date()}, "window": {"window": 100}}
    expected = volatility_of(shared_returns(clean, HELD).iloc[-100:], HELD)

    def with_bad_price(row, **more):
        prices = clean.astype(str)
        prices.iloc[row, 1] = str(bad)
        return config_on(prices, HELD, history=history[setting], **more)

    assert risk(analyse(with_bad_price(97))) == pytest.approx(expected)
    for row in (99, 150, 199):  # The base, the middle and the end.
        assert "expected a" in refusal(with_bad_price(row))
    if setting == "window":
        in_a_span = with_bad_price(20, scenarios=span(*clean.index[[10, 20]]))
        assert "expected a" in refusal(in_a_span)


def test_a_span_holds_across_a_suspension_but_not_from_a_stale_price():
    prices = walk(weekdays(200))
    dates = prices.index
    prices.iloc[50:90, 0] = np.nan
    moves = prices.iloc[100] / prices.iloc[39] - 1
    found = profit(run_on(prices, HELD, scenarios=span(dates[40], dates[100])))
    assert found == pytest.approx(moves @ pd.Series(HELD))
    run_on(prices, HELD, scenarios=span(dates[40], dates[59]))
    for start, end in ((40, 60), (60, 100)):
        config = config_on(prices, HELD, scenarios=span(dates[start], dates[end]))
        assert '"A" lacks a return in the span' in refusal(config)


def test_a_span_takes_daily_prices_though_the_period_is_a_month():
    prices = walk(weekdays(400))
    scenarios = span("2026-02-20", "2026-03-23")
    tables = run_on(prices, HELD, history={"period": "month"}, scenarios=scenarios)
    moves = prices.loc["2026-03-23"] / prices.loc["2026-02-19"] - 1
    assert profit(tables) == pytest.approx(moves @ pd.Series(HELD))


def test_a_span_after_the_last_price_is_refused_and_not_a_profit_of_zero():
    prices = walk(weekdays(200)).iloc[:-4]
    config = config_on(prices, HELD, scenarios=span("2026-09-28", "2026-09-30"))
    assert "does not cover" in refusal(config)
    tables = run_on(prices, HELD, scenarios=span("2026-09-01", "2026-09-30"))
    assert "ends on 2026-09-24" in tables["scenario_totals"]["caveat"].item()


def test_a_regression_spans_the_holidays_of_both_sides():
    dates = weekdays(300)
    index = walk(dates, ["Market"], seed=1)
    prices = walk(dates, "A", seed=1).drop(dates[[20, 21, 90]])
    index = index.drop(dates[[50, 140]])
    factors = index.pct_change().iloc[1:].reset_index()
    model = {"kind": "regression", "factor_returns": factors}
    tables = run_on(prices, {"A": 1}, model=model)
    both = prices.join(index, how="inner").pct_change().iloc[1:]
    slope = stats.linregress(both["Market"], both["A"]).slope
    assert tables["factors"]["exposure"][0] == pytest.approx(slope)
    assert not findings(tables, "shortened")


@pytest.mark.parametrize("ids", [["A"], ["A", "B"]])
@pytest.mark.parametrize("period", ["day", "month"])
def test_a_gap_in_the_only_holding_is_named(period, ids):
    dates = weekdays(60)
    if period == "month":
        dates = pd.date_range(end="2026-09-30", periods=60, freq="ME", name="date")
    returns = walk(dates, ids).pct_change().iloc[1:]
    returns.iloc[20:22, 0] = np.nan
    tables = run_on(returns, {"A": 1}, "returns", history={"period": period})
    assert f'"A" has a gap before "{returns.index[22].date()}"' in warnings_of(tables)


def test_holidays_that_leave_few_dates_a_year_are_a_warning():
    prices = with_holidays(walk(weekdays(600)), np.random.default_rng(0), 0.15)
    assert '(period = "week" avoids that)' in warnings_of(run_on(prices, HELD))
