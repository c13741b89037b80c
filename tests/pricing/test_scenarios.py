"""Shocks and past spans in a run that revalues."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

from riskbudget import analyse
from tests.pricing.models import local_covariance, model
from tests.pricing.oracle import Oracle
from tests.pricing.synthetic import (
    AS_OF,
    BOOK,
    CURRENCIES,
    TERMS,
    config_on,
    lines,
    market,
    mostly_slow,
    moves_between,
    profits,
    shock,
    tenors_of,
)
from tests.support import World, by, dense, positions, refusal

LEVELS = market(61)
TODAY = LEVELS.iloc[-1]


def assert_profits(tables, scenario, moves, held=BOOK):
    expected = Oracle(TODAY, TERMS).profits(held, dict(moves))
    assert profits(tables, scenario) == pytest.approx(expected, rel=1e-8, abs=1e-5)


def test_shocks_that_hold_the_rest_still():
    dollar_rates = dict.fromkeys(tenors_of("USD"), -0.02)
    cases = [
        ({"USD rates": -0.02, "USD": -0.1}, dollar_rates | {"USD": -0.1}),
        ({"USD 10Y": 0.01, "USD rates": -0.02}, dollar_rates | {"USD 10Y": 0.01}),
        ({"USD rates": -0.02, "USD 10Y": 0.01}, dollar_rates | {"USD 10Y": 0.01}),
        ({"EUR rates": -0.05}, dict.fromkeys(tenors_of("EUR"), -0.05)),
        ({"US share": -0.3, "VIX volatility": 1.5, "IG spread": 0.03}, None),
        ({"EUR": 0.25}, dict.fromkeys(CURRENCIES, -0.2)),
        ({"JPY": 0.1, "EUR": 0.25}, dict.fromkeys(CURRENCIES, -0.2) | {"JPY": -0.12}),
    ]
    scenarios = [shock(f"S{at}", shocks) for at, (shocks, _) in enumerate(cases)]
    tables = analyse(config_on(LEVELS, BOOK, TERMS, scenarios=scenarios))
    for at, (shocks, moves) in enumerate(cases):
        assert_profits(tables, f"S{at}", moves or shocks)
    assert not tables["scenario_totals"]["propagated"].any()


def expected_moves(shocks):
    covariance = local_covariance(LEVELS)
    named = list(shocks)
    sizes = np.linalg.solve(covariance.loc[named, named], list(shocks.values()))
    return covariance[named] @ sizes


@pytest.mark.parametrize(
    "kind", mostly_slow(["sample", "covariance", "factor"], ["sample", "covariance"])
)
def test_shocks_move_the_other_drivers_by_their_regression(kind):
    cases = {
        "Share": {"Euro share": -0.15},
        "Foreign share": {"US share": -0.15},
        "Mixed": {"USD": 0.05, "IG spread": 0.004, "EUR 5Y": -0.003},
    }
    scenarios = [shock(name, each, True) for name, each in cases.items()]
    scenarios.append({"name": "Curve", "shocks": {"USD rates": 0.01}})
    tables = analyse(
        config_on(LEVELS, BOOK, TERMS, scenarios=scenarios, model=model(kind, LEVELS))
    )
    cases["Curve"] = dict.fromkeys(tenors_of("USD"), 0.01)
    for name, shocks in cases.items():
        assert_profits(tables, name, expected_moves(shocks))
    assert tables["scenario_totals"]["propagated"].all()


@pytest.mark.slow
def test_a_shock_to_what_is_not_held_reaches_what_is():
    cases = {"Quote": {"VIX volatility": 0.5}, "Price": {"UK share": -0.2}}
    held = {"Bund": 1e6, "Credit": 1e6}
    scenarios = [shock(name, each, True) for name, each in cases.items()]
    scenarios.append(shock("Still", cases["Quote"] | cases["Price"]))
    tables = analyse(config_on(LEVELS, held, TERMS, scenarios=scenarios))
    for name, shocks in cases.items():
        assert_profits(tables, name, expected_moves(shocks), held)
    assert profits(tables, "Still") == {"Bund": 0, "Credit": 0}


def test_a_run_with_no_market_may_hold_the_rest_still():
    scenarios = [shock("Still", {"A": -0.2}), shock("Moved", {"A": -0.2}, True)]
    held = positions("value", Fund={"A": 600, "B": 400})
    tables = analyse(
        dense("AB", [[0.04, 0.03], [0.03, 0.09]], held, scenarios=scenarios)
    )
    assert profits(tables, "Still") == pytest.approx({"A": -120, "B": 0})
    assert profits(tables, "Moved") == pytest.approx({"A": -120, "B": -60})


def test_a_factor_that_is_shocked_alone_moves_each_by_its_exposure():
    world = World()
    tables = analyse(world.config(scenarios=[shock("S", {"Size": 0.1})]))
    found = by(tables["scenarios"], "instrument", "shock", view="absolute")
    assert [found[name] for name in world.ids] == pytest.approx(
        0.1 * world.exposures[:, 1]
    )


@pytest.mark.parametrize(
    ("shocks", "says"),
    [
        ({"Credit": -0.1}, "has no price of its own"),
        ({"USD 7Y": 0.01}, 'has no tenor "7Y"'),
        ({"USD rates": -0.5}, "would move by -50 points"),
        ({"USD": -1}, "would fall by more than 99%"),
        ({"IG sprad": 0.01}, "IG spread"),
    ],
)
def test_a_shock_that_cannot_be_meant_is_refused(shocks, says):
    scenarios = [shock("S", shocks)]
    assert says in refusal(config_on(LEVELS, {"Credit": 1}, TERMS, scenarios=scenarios))


def span(start, end):
    return [{"name": "Span", "start": start, "end": end}]


@pytest.mark.parametrize("period", mostly_slow(["day", "week"], ["day"]))
def test_a_past_span_revalues_once_at_the_moves_from_end_to_end(period):
    """It starts on a Monday and ends on a Sunday, and lies before the window."""
    config = config_on(
        LEVELS, BOOK, TERMS, scenarios=span(dt.date(2026, 7, 20), dt.date(2026, 8, 16))
    )
    config["history"] |= {"period": period, "window": 20}
    moves = moves_between(LEVELS.loc["2026-07-17"], LEVELS.loc["2026-08-14"])
    assert_profits(analyse(config), "Span", moves)


@pytest.mark.slow
def test_a_past_span_needs_no_prices_where_all_is_priced():
    held = {name: BOOK[name] for name in ("Credit", "Swap", "Dollars")}
    config = config_on(LEVELS, held, TERMS, scenarios=span(dt.date(2026, 9, 2), AS_OF))
    config["history"] = {"period": "day"}
    moves = moves_between(LEVELS.loc["2026-09-01"], TODAY)
    assert_profits(analyse(config), "Span", moves, held)


def test_a_span_that_a_quote_does_not_cover_is_refused():
    levels = LEVELS.copy()
    levels.loc[: pd.Timestamp("2026-07-31"), "IG spread"] = np.nan
    scenarios = span(dt.date(2026, 7, 20), AS_OF)
    said = refusal(config_on(levels, {"Credit": 1e6}, TERMS, scenarios=scenarios))
    assert '"IG spread" has no quote in the ten weekdays before 2026-07-20' in said


@pytest.mark.parametrize("propagate", [False, True])
def test_a_fall_of_its_own_currency_is_the_market_that_the_other_portfolios_see(
    propagate,
):
    """The same holdings, in euros and in dollars. Only the unit differs."""
    held = {"US share": 100, "UK share": 2000}
    tables = analyse(
        config_on(
            LEVELS,
            lines(Fund=held, American=held),
            portfolios=[{"name": "Fund"}, {"name": "American", "currency": "USD"}],
            scenarios=[shock("Fall", {"USD": -0.02, "GBP": -0.02}, propagate)],
        )
    )
    profit = by(tables["scenario_totals"], "portfolio", "profit")
    expected = (1 + profit["Fund"]) / 0.98 - 1
    assert profit["American"] == pytest.approx(expected, abs=1e-3 * propagate + 1e-12)


def test_a_span_of_daily_prices_names_weekly_quotes():
    levels = LEVELS.copy()
    levels.loc[levels.index.day_of_week != 4, list(CURRENCIES)] = np.nan
    scenarios = span(dt.date(2026, 8, 6), dt.date(2026, 8, 20))
    config = config_on(levels, {"US share": 10}, scenarios=scenarios)
    config["history"]["period"] = "week"
    caveat = analyse(config)["scenario_totals"]["caveat"].item()
    assert '"USD" is taken from 2026-07-31 to 2026-08-14' in caveat
