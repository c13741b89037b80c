"""Forwards, futures and options, against QuantLib on random terms."""

import itertools

import numpy as np
import pytest

from riskbudget import analyse
from tests.pricing.oracle import Oracle
from tests.pricing.synthetic import (
    AS_OF,
    RATES,
    SHARES,
    TERMS,
    after,
    config_on,
    forward,
    future,
    market,
    mostly_slow,
    option,
    profits,
    shock,
    valued,
)
from tests.support import warnings_of

LEVELS = market(12)
TODAY = LEVELS.iloc[-1]
FUNDS = {"Euros": 1e8}

MOVES = {
    **{"Euro share": -0.2, "US share": 0.15, "UK share": -0.07, "VIX volatility": 0.6},
    **{"USD": -0.1, "GBP": 0.05, "JPY": 0.2},
    **{"USD 6M": 0.01, "USD 2Y": -0.003, "USD 10Y": 0.004, "EUR 1Y": -0.015},
}


def run(held, terms, levels=LEVELS, moves=MOVES):
    scenarios = [shock("S", moves)]
    return analyse(config_on(levels, held | FUNDS, terms, scenarios=scenarios))


def assert_values_and_profits(tables, oracle, held):
    held = held | FUNDS
    assert valued(tables, "value") == pytest.approx(oracle.values(held), abs=1e-5)
    assert profits(tables, "S") == pytest.approx(oracle.profits(held, MOVES), abs=1e-5)


def test_forwards_between_every_two_currencies():
    """Those between dollars and euros are discounted, and no others."""
    random = np.random.default_rng(0)
    rate = Oracle(TODAY).rate
    terms = {}
    for bought, sold in itertools.permutations(["EUR", "USD", "GBP", "JPY"], 2):
        for days in (0, *random.integers(1, 1500, 3)):
            strike = rate(bought) / rate(sold) * random.uniform(0.92, 1.08)
            terms[f"F{len(terms)}"] = forward(
                bought, sold, strike, maturity=after(days)
            )
    held = {name: random.uniform(-1e6, 1e6) for name in terms}

    tables = run(held, terms)
    assert_values_and_profits(tables, Oracle(TODAY, terms), held)
    bought = {name: held[name] * rate(own["currency"]) for name, own in terms.items()}
    assert valued(tables, "exposure", derivative=True) == pytest.approx(bought)


@pytest.mark.slow
def test_a_forward_is_the_same_written_from_either_side():
    terms = {"Buy": forward("USD", "EUR", 0.8), "Sell": forward("EUR", "USD", 1.25)}
    tables = run({"Buy": 1e6, "Sell": -8e5}, terms)
    for figures in (valued(tables, "value"), profits(tables, "S")):
        assert abs(figures["Buy"]) > 1e4
        assert figures["Buy"] == pytest.approx(figures["Sell"], rel=1e-12)


def test_futures_at_home_abroad_in_pence_and_on_bonds():
    terms = {name: TERMS[name] for name in ("Bund", "Credit")}
    terms |= {f"On {name}": future(name, 25, code) for name, code in SHARES.items()}
    terms["On Bund"] = future("Bund", 1e5, "EUR")
    terms["On Credit"] = future("Credit", 2e5, "USD", maturity=AS_OF)
    held = {name: -7.0 for name in terms if name.startswith("On")}

    tables = run(held, terms)
    oracle = Oracle(TODAY, terms)
    assert_values_and_profits(tables, oracle, held)
    notionals = {
        name: oracle.value(terms[name]["underlying"], -7 * terms[name]["multiplier"])
        for name in held
    }
    assert valued(tables, "exposure", derivative=True) == pytest.approx(notionals)


def test_a_derivative_in_pounds_on_a_share_in_pence():
    terms = {
        "Future": future("UK share", 10, "GBP"),
        "Call": option("UK share", "call", 7.6, currency="GBP"),
    }
    in_pence = {
        "Future": future("UK share", 10, "GBp"),
        "Call": option("UK share", "call", 760),
    }
    held = {"Future": 300, "Call": 5000}
    assert_values_and_profits(run(held, terms), Oracle(TODAY, in_pence), held)


def random_options(seed):
    """Returns the terms, and a volatility at which each has some time value."""
    random = np.random.default_rng(seed)
    terms, volatilities = {}, {}
    for number in range(120):
        underlying = list(SHARES)[number % 3]
        days = int(np.exp(random.uniform(0, 7.5)))
        volatility = random.uniform(0.1, 0.7)
        distance = random.uniform(-2, 2) * volatility * (days / 365) ** 0.5
        volatilities[f"O{number}"] = volatility
        terms[f"O{number}"] = option(
            underlying,
            ["call", "put"][number % 2],
            TODAY[underlying] * np.exp(distance),
            maturity=after(days),
            multiplier=float(random.choice([1, 10, 100])),
            dividend_yield=random.uniform(0, 0.05),
        )
    return terms, volatilities


def assert_greeks(tables, oracle, held):
    options = {name: oracle.option(name) for name in held}
    for greek in ("delta", "gamma", "vega"):
        expected = {name: getattr(each, greek)() for name, each in options.items()}
        found = valued(tables, greek, type="option")
        assert found == pytest.approx(expected, rel=1e-9, abs=1e-12)

    volatilities = {name: oracle.volatility(name) for name in held}
    found = valued(tables, "implied_volatility", type="option")
    assert found == pytest.approx(volatilities, rel=1e-10)


@pytest.mark.parametrize("shift", mostly_slow([0, -0.042], [-0.042]))
def test_options_at_their_series_level(shift):
    levels = LEVELS.copy()
    levels[RATES] += shift
    terms, _ = random_options(1)
    held = dict(zip(terms, itertools.cycle([30, -20, 10, 5, -1]), strict=False))

    tables = run(held, terms, levels)
    oracle = Oracle(levels.iloc[-1], terms)
    assert_values_and_profits(tables, oracle, held)
    assert_greeks(tables, oracle, held)


def test_a_value_implies_the_volatility_that_quantlib_priced_it_at():
    terms, volatilities = random_options(2)
    for name in list(terms)[::5]:
        terms[name]["volatility_series"] = None
    oracle = Oracle(TODAY, terms, own=volatilities)
    held = dict(zip(terms, itertools.cycle([30.0, -20.0, 10.0]), strict=False))
    marked = {
        name: {"quantity": held[name], "value": value}
        for name, value in oracle.values(held).items()
    }

    tables = run(marked, terms)
    assert_values_and_profits(tables, oracle, held)
    assert_greeks(tables, oracle, held)
    exposures = {
        name: oracle.value(own["underlying"], held[name] * own["multiplier"])
        * oracle.option(name).delta()
        for name, own in terms.items()
    }
    assert valued(tables, "exposure", type="option") == pytest.approx(exposures)


def test_on_its_last_day_an_option_is_worth_what_exercise_gives():
    """The share falls from 50 to 40."""
    terms = {
        f"{right} {strike}": option(
            "Euro share", right, strike, maturity=AS_OF, volatility_series=None
        )
        for right in ("call", "put")
        for strike in (35, 45, 50, 55)
    }
    tables = run(dict.fromkeys(terms, 100), terms)

    def exercised(own, price):
        gain = price - own["strike"]
        return 100 * max(gain if own["right"] == "call" else -gain, 0)

    for name, own in terms.items():
        gain = exercised(own, 40) - exercised(own, 50)
        assert valued(tables, "value")[name] == pytest.approx(exercised(own, 50))
        assert profits(tables, "S")[name] == pytest.approx(gain, abs=1e-8)
        assert valued(tables, "implied_volatility")[name] is None
    deltas = valued(tables, "delta")
    assert [deltas[name] for name in ("call 45", "call 55", "put 55")] == [1, 0, -1]


def test_an_option_far_from_the_money_keeps_its_loss_in_a_crash():
    terms = {"Put": option("Euro share", "put", 30, maturity=after(10))}
    held = {"Put": -1e5}
    crash = {"Euro share": -0.5}
    expected = Oracle(TODAY, terms).profits(held, crash)["Put"]
    assert expected < -4e5
    found = profits(run(held, terms, moves=crash), "S")["Put"]
    assert found == pytest.approx(expected, rel=1e-10)


@pytest.mark.slow
def test_a_total_loss_of_the_underlying_leaves_a_put_its_discounted_strike():
    terms = {right: option("Euro share", right, 50) for right in ("call", "put")}
    oracle = Oracle(TODAY, terms)
    tables = run({"call": 1, "put": 1}, terms, moves={"Euro share": -1.0})
    strike = 50 * oracle.curves["EUR"].discount(120 / 365)
    assert profits(tables, "S") == pytest.approx(
        {"call": -oracle.price("call"), "put": strike - oracle.price("put"), "Euros": 0}
    )


def test_a_derivative_may_be_sized_by_its_exposure_or_its_weight():
    terms = {"Future": future("US share", 50, "USD")}
    gain = 0.15 * 0.9
    by_exposure = run({"Future": {"value": 0.0, "exposure": 2e6}}, terms)
    assert profits(by_exposure, "S")["Future"] == pytest.approx(2e6 * gain)

    held = {"Future": {"weight": 0.4}, "Euros": {"weight": 1.0}}
    tables = analyse(config_on(LEVELS, held, terms, scenarios=[shock("S", MOVES)]))
    assert tables["scenario_totals"]["profit"].item() == pytest.approx(0.4 * gain)
    assert "given by a weight" in warnings_of(tables)


def test_a_derivative_by_weight_is_worth_what_it_is_by_quantity():
    held = {"US share": {"weight": 1.0}, "US future": {"weight": 0.9}}
    portfolios = [{"name": "Fund", "value": 1e6}]
    tables = analyse(config_on(LEVELS, held, TERMS, portfolios=portfolios))
    assert valued(tables, "value") == pytest.approx({"US share": 1e6, "US future": 0})
