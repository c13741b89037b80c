"""Positions whose value, exposure and quantity must agree with their terms."""

import datetime as dt

import pytest

from riskbudget import analyse
from tests.pricing.oracle import Oracle
from tests.pricing.synthetic import (
    BOOK,
    SHARES,
    TERMS,
    config_on,
    market,
    moves_between,
    profits,
    table,
    valued,
)
from tests.support import warnings_of

LEVELS = market(30)
AT_ODDS = "far from what its terms and its size give"


def run_on(name, line):
    return analyse(config_on(LEVELS, {"Euros": 1e6, name: line}, TERMS))


def test_a_derivative_by_exposure_is_worth_what_it_is_by_quantity():
    by_quantity = run_on("Swap", 1e6)
    by_exposure = run_on("Swap", {"exposure": 1e6 * LEVELS["USD"].iloc[-1]})
    assert valued(by_exposure, "value") == pytest.approx(valued(by_quantity, "value"))
    assert AT_ODDS not in warnings_of(by_exposure)


def test_a_swap_that_is_written_the_wrong_way_round_is_doubted():
    value = valued(run_on("Swap", 1e6), "value")["Swap"]
    right = run_on("Swap", {"quantity": 1e6, "value": 1.1 * value})
    wrong = run_on("Swap", {"quantity": 1e6, "value": -0.1 * value})
    assert AT_ODDS not in warnings_of(right)
    assert AT_ODDS in warnings_of(wrong)


@pytest.mark.parametrize(
    ("name", "line"),
    [
        ("US future", {"quantity": 10.0, "value": 9e4}),  # Its notional.
        ("Put", {"value": 1e4, "exposure": 1e5}),  # A bought put's is negative.
    ],
)
def test_a_value_that_does_not_fit_a_derivatives_size_is_doubted(name, line):
    assert AT_ODDS in warnings_of(run_on(name, line))


@pytest.mark.parametrize("has_daily_quotes", [True, False])
def test_beside_monthly_returns_a_span_takes_the_quotes_of_those_months(
    has_daily_quotes,
):
    """It starts on the date of its first return, which is all of April's."""
    daily = market(400)
    monthly = daily.groupby(daily.index.to_period("M")).tail(1)
    span = {"name": "Span", "start": dt.date(2026, 4, 30), "end": dt.date(2026, 8, 31)}
    held = {name: BOOK[name] for name in ("Credit", "Dollars")}
    config = config_on(
        daily if has_daily_quotes else monthly,
        held | {"US share": {"value": 1e6}},
        TERMS,
        scenarios=[span],
    )
    returns = monthly[list(SHARES)].pct_change().iloc[1:]
    config["history"] = {"returns": table(returns), "period": "month"}

    moves = moves_between(daily.loc["2026-03-31"], daily.loc["2026-08-31"])
    expected = Oracle(daily.iloc[-1], TERMS).profits(held, dict(moves))
    expected["US share"] = 1e6 * ((1 + moves["US share"]) * (1 + moves["USD"]) - 1)
    assert profits(analyse(config), "Span") == pytest.approx(expected)
