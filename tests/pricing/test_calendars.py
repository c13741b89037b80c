"""The dates that prices and quotes share. No quote is carried forward."""

import numpy as np
import pandas as pd
import pytest

from riskbudget import analyse
from tests.pricing.oracle import Oracle
from tests.pricing.synthetic import (
    SHARES,
    TERMS,
    amounts,
    config_on,
    lines,
    market,
    past_moves,
    table,
    tenors_of,
)
from tests.support import by

HELD = {"US share": 5000, "Bund": 1e6}
EURO_RATES = tenors_of("EUR")


def with_holidays(count):
    """Each of the share, the dollar and the curve has holidays of its own."""
    levels = market(count)
    for columns, first in [("US share", 4), ("USD", 9), (EURO_RATES, 15), ("JPY", 2)]:
        levels.loc[levels.index[first:-2:19], columns] = np.nan
    return levels


def shared(levels, columns=("US share", "USD", *EURO_RATES)):
    return levels.dropna(subset=list(columns)).ffill().bfill()


def assert_history(tables, levels, moves, per_year, held=HELD, portfolio="Fund"):
    row = tables["portfolios"].filter(portfolio=portfolio).row(0, named=True)
    assert (row["observations"], row["dates_per_year"]) == (len(moves), per_year)
    past = Oracle(levels.ffill().iloc[-1], TERMS).history(held, moves).sum(axis=1)
    found = amounts(tables, portfolio=portfolio)["volatility"]
    assert found == pytest.approx(per_year**0.5 * past.std(), rel=1e-10)


def test_from_daily_prices_each_portfolios_returns_span_its_own_holidays():
    levels = with_holidays(45)
    others = {"Bonds": {"Bund": 1e6}, "Cash": {"Dollars": 1e6}}
    tables = analyse(config_on(levels, lines(Fund=HELD, **others), TERMS))

    assert_history(tables, levels, past_moves(shared(levels)), 252)
    for name, columns in [("Bonds", EURO_RATES), ("Cash", ["USD"])]:
        moves = past_moves(shared(levels, columns))
        assert_history(tables, levels, moves, 252, others[name], name)


@pytest.mark.slow
def test_a_window_counts_the_shared_dates():
    levels = with_holidays(45)
    config = config_on(levels, HELD, TERMS)
    config["history"]["window"] = 25
    assert_history(analyse(config), levels, past_moves(shared(levels))[-25:], 252)


def by_value(levels):
    return HELD | {"US share": {"value": 5000 * 200 * levels["USD"].iloc[-1]}}


def test_a_daily_return_needs_a_quote_on_its_date_and_on_the_one_before():
    levels = with_holidays(45)
    traded = levels.dropna(subset="US share")
    returns = past_moves(traded)
    config = config_on(levels, by_value(levels), TERMS)
    config["history"] = {"returns": table(returns[list(SHARES)]), "period": "day"}
    moves = returns.dropna(subset=["USD", *EURO_RATES]).fillna(0)
    assert_history(analyse(config), levels, moves, 252)


@pytest.mark.parametrize(
    ("period", "rule", "per_year", "count"),
    [
        pytest.param("week", "W", 52, 120, marks=pytest.mark.slow),
        ("month", "ME", 12, 330),
    ],
)
@pytest.mark.parametrize("given", ["prices", "returns", "nothing"])
def test_a_longer_period_takes_each_series_last_quote(
    period, rule, per_year, count, given
):
    """The run is on a Friday that ends a month."""
    end = pd.Timestamp("2026-07-31")
    levels = market(count, end=end)
    levels.loc["2026-05-29", "USD"] = np.nan
    levels.loc["2026-04-30":"2026-05-01", EURO_RATES] = np.nan
    moves = past_moves(levels.resample(rule).last())

    held = {"Dollars": 1e6, "Bund": 1e6} if given == "nothing" else by_value(levels)
    config = config_on(levels, held, TERMS)
    if given == "prices":
        config["history"]["period"] = period
    elif given == "returns":
        dates = moves.index - pd.Timedelta(days=2 * (period == "week"))
        returns = table(moves[list(SHARES)].set_axis(dates))
        config["history"] = {"returns": returns, "period": period}
    else:
        config["history"] = {"period": period}
    tables = analyse(config)

    row = tables["portfolios"].row(0, named=True)
    assert (row["observations"], row["dates_per_year"]) == (len(moves), per_year)
    past = Oracle(levels.iloc[-1], TERMS, end.date()).history(held, moves).sum(axis=1)
    assert amounts(tables)["volatility"] == pytest.approx(per_year**0.5 * past.std())


def test_with_no_price_file_the_quotes_set_the_dates():
    levels = with_holidays(45)
    held = {"Dollars": 1e6, "Bund": 1e6}
    config = config_on(levels, held, TERMS, history={"period": "day", "window": 30})
    moves = past_moves(shared(levels, ["USD", *EURO_RATES]))[-30:]
    assert_history(analyse(config), levels, moves, 252, held)


def test_a_move_across_more_than_ten_weekdays_is_left_out():
    levels = market(60)
    levels.loc[levels.index[20:32], "USD"] = np.nan
    moves = past_moves(levels).dropna()
    assert_history(analyse(config_on(levels, HELD, TERMS)), levels, moves, 252)


def test_portfolios_on_different_dates_do_not_share_a_bonds_returns():
    levels = market(45)
    levels.loc[levels.index[10], "US share"] = np.nan
    levels.loc[levels.index[11], "Euro share"] = np.nan
    books = {"Fund": HELD, "Other": {"Euro share": 100, "Bund": 1e6}}
    tables = analyse(config_on(levels, lines(**books), TERMS))

    assert set(by(tables["portfolios"], "portfolio", "observations").values()) == {43}
    for name, share in [("Fund", "US share"), ("Other", "Euro share")]:
        moves = past_moves(shared(levels, [share]))
        assert_history(tables, levels, moves, 252, books[name], name)


def by_the_period(prices, period):
    levels = market(300)
    config = config_on(levels, {"US share": {"value": 1e6}})
    shares = prices(levels)
    config["history"] = {"prices": table(shares[["US share"]]), "period": period}
    return analyse(config), (shares["US share"] * shares["USD"]).pct_change().std()


def mid_month(levels):
    later = levels[levels.index.day >= 15]
    return later.groupby(later.index.to_period("M")).head(1).iloc[1:]


@pytest.mark.parametrize(
    ("prices", "period", "per_year"),
    [
        (lambda levels: levels[levels.index.day_of_week == 2], "week", 52),
        (mid_month, "month", 12),
    ],
)
def test_prices_inside_their_periods_take_that_days_quotes(prices, period, per_year):
    tables, deviation = by_the_period(prices, period)
    expected = 1e6 * deviation * per_year**0.5
    assert amounts(tables)["volatility"] == pytest.approx(expected)
    assert "data_quality" not in tables


def test_prices_on_mondays_may_be_labels_and_are_doubted():
    tables, _ = by_the_period(lambda each: each[each.index.day_of_week == 0], "week")
    assert "quote_timing" in tables["data_quality"]["check"]


def test_a_wednesday_price_beside_a_daily_one_is_doubted():
    levels = market(100)
    levels.loc[levels.index.day_of_week != 2, "US share"] = None
    config = config_on(
        levels, {"US share": {"value": 1e6}, "Euro share": {"value": 1.0}}
    )
    config["history"]["period"] = "week"
    assert "quote_timing" in analyse(config)["data_quality"]["check"]
