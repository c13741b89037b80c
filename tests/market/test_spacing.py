"""Files that are finer than the period, and series that are coarser."""

import numpy as np
import pandas as pd
import pytest

from tests.market.prices import (
    coin,
    config_on,
    findings,
    profit,
    proxies,
    run_on,
    span,
    volatility_of,
    walk,
    weekdays,
)
from tests.support import refusal, risk, warnings_of

HELD = {"A": 0.6, "B": 0.4}
RULES = {"week": ("W-SUN", 52), "month": ("ME", 12), "quarter": ("QE", 4)}


def observations(tables):
    return tables["portfolios"]["observations"].item()


@pytest.mark.parametrize("period", RULES)
def test_daily_prices_give_the_last_of_each_period_that_is_over(period):
    rule, per_year = RULES[period]
    prices = walk(weekdays(700))
    prices = prices.mask(np.random.default_rng(0).random(prices.shape) < 0.05)
    last = prices.resample(rule).last()
    if period == "week":
        last = last.iloc[:-1]  # The as-of date is a Wednesday.
    tables = run_on(prices, HELD, history={"period": period})
    assert risk(tables) == pytest.approx(
        volatility_of(last.pct_change(), HELD, per_year)
    )
    assert not warnings_of(tables)


@pytest.mark.parametrize("period", RULES)
def test_daily_returns_are_compounded_over_whole_periods(period):
    rule, per_year = RULES[period]
    prices = walk(pd.bdate_range("2024-01-10", "2026-09-30", name="date"))
    last = prices.resample(rule).last().iloc[: -1 if period == "week" else None]
    returns = prices.pct_change().join(coin(prices.index).pct_change(), how="outer")
    tables = run_on(returns, HELD, "returns", history={"period": period})
    assert risk(tables) == pytest.approx(
        volatility_of(last.pct_change(), HELD, per_year)
    )


def test_a_month_that_lacks_a_daily_return_is_missing():
    prices = walk(pd.bdate_range("2024-01-10", "2026-09-30", name="date"))
    returns = prices.pct_change()
    returns.loc["2025-05-14", "A"] = np.nan
    monthly = prices.resample("ME").last().pct_change().drop(pd.Timestamp("2025-05-31"))
    tables = run_on(returns, HELD, "returns", history={"period": "month"})
    assert risk(tables) == pytest.approx(volatility_of(monthly, HELD, 12))
    assert 'gaps or late starts in "A"' in warnings_of(tables)


def mixed_returns():
    """A by the month, with one lacking, and B by the quarter."""
    prices = walk(pd.date_range(end="2026-09-30", periods=61, freq="ME", name="date"))
    quarterly = prices.resample("QE").last().pct_change()
    returns = prices.pct_change().assign(B=quarterly["B"])
    returns.loc["2025-05-31", "A"] = np.nan
    return returns, quarterly.drop(pd.Timestamp("2025-06-30"))


def test_each_series_is_compounded_at_its_own_spacing():
    returns, quarterly = mixed_returns()
    tables = run_on(returns, HELD, "returns", history={"period": "quarter"})
    assert risk(tables) == pytest.approx(volatility_of(quarterly, HELD, 4))


@pytest.mark.parametrize("more", [{}, {"fill": "regression"}])
def test_a_coarser_series_is_refused_by_name(more):
    history = {"period": "month"} | more
    said = refusal(config_on(mixed_returns()[0], HELD, "returns", history=history))
    assert all(part in said for part in ('"B"', 'period = "quarter"', "proxy"))


def test_a_proxy_takes_the_whole_place_of_a_coarser_series():
    returns, _ = mixed_returns()
    tables = run_on(
        returns, HELD, "returns", proxies(("B", "C")), history={"period": "month"}
    )
    expected = volatility_of(returns, {"A": 0.6, "C": 0.4}, 12)
    assert risk(tables) == pytest.approx(expected)


def test_series_are_matched_by_period_whichever_day_they_are_stamped_with():
    prices = walk(pd.date_range(end="2026-09-30", periods=40, freq="ME", name="date"))
    early = prices[["B"]].set_axis(prices.index - pd.offsets.MonthBegin())
    file = prices[["A"]].join(early, how="outer")
    tables = run_on(file, HELD, history={"period": "month"})
    assert risk(tables) == pytest.approx(volatility_of(prices.pct_change(), HELD, 12))


@pytest.mark.parametrize("kind", ["prices", "returns"])
def test_of_two_rows_for_the_running_month_the_later_counts_once_it_is_over(kind):
    prices = walk(pd.date_range(end="2026-09-01", periods=30, freq="MS", name="date"))
    figures = prices if kind == "prices" else prices.pct_change().iloc[1:]
    for day, count in (("2026-09-30", 29), ("2026-09-23", 28)):
        file = figures.copy()
        file.loc[pd.Timestamp(day)] = file.iloc[-1]
        file.iloc[-2] *= 1.04
        tables = run_on(file, HELD, kind, history={"period": "month"}, as_of=day)
        expected = volatility_of(prices.pct_change().iloc[: count + 1], HELD, 12)
        assert (observations(tables), risk(tables)) == (count, pytest.approx(expected))


def test_two_returns_in_an_earlier_month_are_refused():
    returns, _ = mixed_returns()
    returns.loc[pd.Timestamp("2024-03-15")] = 0.01
    config = config_on(returns, {"A": 1}, "returns", history={"period": "month"})
    assert "2024-03-15 and 2024-03-31 fall in one month" in refusal(config)


def test_daily_returns_of_two_markets_are_each_compounded_over_their_own_days():
    prices = walk(pd.bdate_range("2024-01-10", "2026-09-30", name="date"))
    random = np.random.default_rng(0)
    for name in HELD:
        prices.loc[random.choice(prices.index[30:-30], 25), name] = np.nan
    returns = prices.apply(lambda series: series.dropna().pct_change())
    tables = run_on(returns, HELD, "returns", history={"period": "month"})
    monthly = prices.resample("ME").last().pct_change()
    assert risk(tables) == pytest.approx(volatility_of(monthly, HELD, 12))


def test_returns_whose_spacing_changes_are_named():
    prices = walk(pd.bdate_range("2022-01-03", "2026-09-30", name="date"))
    for rule, later in (("BME", "B"), ("BQE", "BME")):
        earlier = prices.loc[:"2024-12-31"].resample(rule).last()
        both = pd.concat([earlier, prices.loc["2025-01-01":].resample(later).last()])
        tables = run_on(
            both.pct_change(), {"A": 1}, "returns", history={"period": "month"}
        )
        assert [row["instrument"] for row in findings(tables, "uneven")] == ["A"]


def test_a_lone_return_in_a_finer_file_is_not_taken_for_a_whole_periods():
    returns, _ = mixed_returns()
    returns.iloc[:-1, 2] = np.nan
    config = config_on(
        returns, {"A": 0.5, "C": 0.5}, "returns", history={"period": "quarter"}
    )
    assert 'lacks "C"' in refusal(config)


def test_a_span_of_broken_months_is_not_given_another_spans_profit():
    prices = walk(pd.date_range(end="2026-09-30", periods=40, freq="ME", name="date"))
    options = {
        "history": {"period": "month"},
        "scenarios": span("2026-02-20", "2026-03-23"),
    }
    assert "span of whole months" in refusal(config_on(prices, HELD, **options))
    tables = run_on(prices.pct_change(), HELD, "returns", **options)
    assert (
        "dated 2026-02-28 to 2026-02-28" in tables["scenario_totals"]["caveat"].item()
    )

    moves = prices.loc["2026-03-31"] / prices.loc["2026-01-31"] - 1
    for start in ("2026-02-01", "2026-02-28"):
        options["scenarios"] = span(start, "2026-03-31")
        assert profit(run_on(prices, HELD, **options)) == pytest.approx(
            moves[list(HELD)] @ pd.Series(HELD)
        )
